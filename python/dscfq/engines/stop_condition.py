"""When a run is over, judged from the events of all its nodes."""

from collections.abc import MutableSequence
from typing import Final

from dscfq.errors import RunError
from dscfq.mac.events import QUEUE_FULL, Delivered, Event, Outcome
from dscfq.scenario.reader import Scenario

HOPELESS_PACKETS: Final = 2000
"""A run that counts deliveries fails after this many packets in a row that reach nobody."""


class Tally:
    """One node's counts, in two cells of a table that processes may share."""

    def __init__(self, cells: MutableSequence[int], index: int) -> None:
        self._cells, self._delivered, self._finished = cells, 2 * index, 2 * index + 1

    def record(self, event: Event) -> None:
        if type(event) is Delivered:
            self._cells[self._delivered] += 1
        elif type(event) is Outcome and event.status != QUEUE_FULL:
            self._cells[self._finished] += 1


class StopCondition:
    def __init__(self, scenario: Scenario, cells: MutableSequence[int]) -> None:
        self._packets, self._duration_s = scenario.packets, scenario.duration_s
        self._cells = cells
        self._delivered = self._finished_then = 0

    def progress(self, now_s: float) -> float:
        """From 0 to 1, at which the run ends."""
        delivered, finished = sum(self._cells[0::2]), sum(self._cells[1::2])
        if delivered > self._delivered:
            self._delivered, self._finished_then = delivered, finished
        elif self._duration_s is None and finished - self._finished_then > HOPELESS_PACKETS:
            raise RunError(f"{HOPELESS_PACKETS} packets in a row reached nobody, so the run would never end")
        return max(
            delivered / self._packets if self._packets else 0,
            now_s / self._duration_s if self._duration_s else 0,
        )
