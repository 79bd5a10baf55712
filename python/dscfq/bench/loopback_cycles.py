"""Opens and closes a `Loopback` again and again, as a test suite does.

It uses only the public API, so it can measure another version of gr-dscfq too.
"""

import resource
import time
from pathlib import Path

import dscfq

WARM_UP_CYCLES = 10


def _cycle() -> float:
    """Two nodes and one packet. Returns the seconds that closing took."""
    with dscfq.Loopback() as network:
        sender, receiver = network.open("a"), network.open("b")
        sender.send(b"hello", to="b")
        if receiver.receive(1.0) is None:
            raise RuntimeError("the packet did not arrive")
        began_s = time.perf_counter()
    return time.perf_counter() - began_s


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 2**20


def measure(cycles: int) -> list[float]:
    """The resident memory before and after in MB, then the ms of a whole cycle and of its closing."""
    for _ in range(WARM_UP_CYCLES):
        _cycle()
    before_mb, began_s = _resident_mb(), time.perf_counter()
    closing_s = sum(_cycle() for _ in range(cycles))
    cycle_s = (time.perf_counter() - began_s) / cycles
    return [before_mb, _resident_mb(), 1e3 * cycle_s, 1e3 * closing_s / cycles]
