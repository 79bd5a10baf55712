"""When a run is over, judged from the events of all its nodes."""

import math
from collections.abc import MutableSequence
from typing import Final

from dscfq.errors import RunError
from dscfq.mac.events import QUEUE_FULL, Delivered, Event, Outcome
from dscfq.scenario.reader import Scenario

HOPELESS_PACKETS: Final = 2000
"""A run that counts deliveries fails after this many packets in a row that reach nobody."""
JAMMED_S: Final = 10.0
JAMMED_SLOTS: Final = 2000
"""It also fails if interferers leave no room for a packet in this time, and so many slots more."""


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
        self._finished, self._finished_s = 0, 0.0
        self._patience_s = _patience_s(scenario)

    def progress(self, now_s: float) -> float:
        """From 0 to 1, at which the run ends."""
        delivered, finished = sum(self._cells[0::2]), sum(self._cells[1::2])
        if delivered > self._delivered:
            self._delivered, self._finished_then = delivered, finished
        elif self._duration_s is None and finished - self._finished_then > HOPELESS_PACKETS:
            raise RunError(f"{HOPELESS_PACKETS} packets in a row reached nobody, so the run would never end")
        if finished > self._finished:
            self._finished, self._finished_s = finished, now_s
        elif now_s - self._finished_s > self._patience_s:
            raise RunError(
                f"no packet got through the interferers in {self._patience_s:.3g} s of air, "
                "so the run might never end: set duration_s"
            )
        return max(
            delivered / self._packets if self._packets else 0,
            now_s / self._duration_s if self._duration_s else 0,
        )


def _patience_s(scenario: Scenario) -> float:
    """How long a run that counts deliveries may go without a packet."""
    if scenario.duration_s is not None or not scenario.interferers:
        return math.inf
    senders = [member for member in scenario.members if member.sends]
    changes_s = [member.start_s for member in senders]
    changes_s += [each.stop_s for each in scenario.interferers if each.stop_s < math.inf]
    backoff_slots = max(scenario.mac.alpha * member.bytes[1] / member.weight for member in senders)
    slot_s = scenario.profile.slot_samples / scenario.profile.sample_rate
    arrivals_s = 20 / min(member.rate_pps for member in senders)
    return max(changes_s) + arrivals_s + JAMMED_S + (JAMMED_SLOTS + 10 * backoff_slots) * slot_s
