"""Where the processes of an emulation run.

Most rounds wake one node, so one piece of work passes from thread to thread: the channel's, ZMQ's and the
node's. Waking a thread on another core, or letting it push in before the last has let go, only adds cost.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Final

NODES_PER_CORE: Final = 16
"""With more, the bystanders' listening is worth a further core."""


def cores_for(nodes: int) -> list[int]:
    """They begin with the present core, so that runs side by side tend to keep apart."""
    allowed = sorted(os.sched_getaffinity(0))
    present = ctypes.CDLL(None).sched_getcpu()
    first = allowed.index(present) if present in allowed else 0
    return (allowed[first:] + allowed[:first])[: -(-nodes // NODES_PER_CORE)]


@contextmanager
def on_core(core: int) -> Iterator[None]:
    """For this thread, and for good for the threads and processes that it starts meanwhile."""
    allowed, policy, priority = os.sched_getaffinity(0), os.sched_getscheduler(0), os.sched_getparam(0)
    with suppress(OSError):
        os.sched_setaffinity(0, {core})
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    try:
        yield
    finally:
        with suppress(OSError):
            os.sched_setaffinity(0, allowed)
            os.sched_setscheduler(0, policy, priority)
