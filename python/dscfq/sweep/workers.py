"""Where a sweep's runs take place: in local processes, or on a Dask cluster.

Both take named jobs, and yield each one's name and result as it ends. Closing the generator ends the rest.
"""

import os
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import wait
from typing import Any, Final

from dscfq.engines.processes import Child
from dscfq.errors import InputError, RunError

Jobs = Mapping[str, Callable[[], Any]]
Results = Generator[tuple[str, Any], None, None]

_POLL_S: Final = 0.2
"""A signal that lands on another thread does not end a wait."""
_CONNECT_S: Final = 10
_CLOSE_S: Final = 1


class _Run(Child):
    def fileno(self) -> int:
        return self._pipe.fileno()


def in_processes(jobs: Jobs, processes: int | None = None) -> Results:
    """A process for each job, so that one which is killed can be named, and memory goes back at once."""
    processes = processes or len(os.sched_getaffinity(0))
    waiting = iter(jobs.items())
    running: dict[int, _Run] = {}
    try:
        while True:
            for name, job in islice(waiting, processes - len(running)):
                run = _Run(name, job)
                running[run.fileno()] = run
            if not running:
                return
            for ready in wait(list(running), _POLL_S):
                assert isinstance(ready, int)
                run = running[ready]
                try:
                    result = run.result(0)
                except RunError as error:
                    raise RunError(f"run {str(error).removeprefix('node ')}") from None
                running.pop(ready).end(0)
                yield run.name, result
    finally:
        for run in running.values():
            run.end(0)


def on_cluster(jobs: Jobs, address: str) -> Results:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install the extra gr-dscfq[dask]") from None
    try:
        if not address.strip():
            raise ValueError("it is empty")
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address!r} is not a scheduler's address: {error}") from None
    except OSError as error:
        raise RunError(f"no Dask scheduler answers at {address!r}: {error}") from None
    try:
        names = {client.submit(job, pure=False): name for name, job in jobs.items()}
        for future in distributed.as_completed(names, loop=client.loop):
            name = names.pop(future)
            try:
                result = future.result()
            except Exception as error:  # anything that a worker raised, or the loss of the cluster
                raise RunError(f"run {name!r} failed on the cluster: {error!r}") from None
            yield name, result
    finally:
        with suppress(OSError):
            client.close(timeout=_CLOSE_S)
