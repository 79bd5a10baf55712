"""Child processes that cannot outlive their parent, and that report how they ended."""

import ctypes
import multiprocessing
import os
import signal
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any, Final

from dscfq.errors import InputError, RunError

_PR_SET_PDEATHSIG: Final = 1
_STOP_S: Final = 1.0
_SIGNALS: Final = {number.value: number.name for number in signal.Signals}


class Child:
    """Forked, so that imports and compiled kernels are loaded once and their memory is shared."""

    def __init__(self, name: str, job: Callable[[], Any]) -> None:
        context = multiprocessing.get_context("fork")
        self.name = name
        self._pipe, theirs = context.Pipe(duplex=False)
        self._process = context.Process(target=_run, args=(job, theirs, os.getpid()), daemon=True)
        self._process.start()
        theirs.close()

    def check(self, patience_s: float = 0.0) -> None:
        """Raises if the child has ended, which it should not have."""
        if self._pipe.poll(patience_s):
            self.result(0)
            raise RunError(f"node {self.name!r} ended before the run did")

    def result(self, timeout_s: float) -> Any:
        if not self._pipe.poll(timeout_s):
            raise RunError(f"node {self.name!r} did not finish")
        try:
            failed, value = self._pipe.recv()
        except EOFError:
            self._process.join(_STOP_S)
            code = self._process.exitcode or 0
            how = (
                f"was killed by {_SIGNALS.get(-code, f'signal {-code}')}"
                if code < 0
                else f"exited with {code}"
            )
            raise RunError(f"node {self.name!r} {how}") from None
        if failed:
            raise RunError(f"node {self.name!r} failed: {value}")
        return value

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def end(self, patience_s: float) -> None:
        self._process.join(max(0, patience_s))
        self._process.kill()
        self._process.join()
        self._pipe.close()


def _run(job: Callable[[], Any], pipe: Connection, parent: int) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, _terminated)
    try:
        if os.getppid() == parent:
            pipe.send((False, job()))
    except (InputError, RunError, OSError) as error:
        pipe.send((True, str(error)))
    except Exception as error:
        traceback.print_exc()
        pipe.send((True, f"{type(error).__name__}: {error}"))
    finally:
        os._exit(0)


def _terminated(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise RunError("it was sent SIGTERM")
