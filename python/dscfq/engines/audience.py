"""The nodes of the event-level medium that hear exactly the same, and which of them acts next."""

import sys
from collections.abc import Iterator
from heapq import heappop, heappush

from dscfq.mac.access import COUNTING, IDLE
from dscfq.mac.entity import MacEntity
from dscfq.mac.slots import SlotTimer
from dscfq.mac.timing import NEVER


def counter() -> Iterator[int]:
    """Unlike `itertools.count`, it can be pickled in every version of Python."""
    return iter(range(sys.maxsize))


class Audience:
    """The nodes behind one slot timer."""

    def __init__(self, timer: SlotTimer, name: str, start: int) -> None:
        self.timer = timer
        self.name = name
        self.start = start
        self.energy = 0
        self.nodes: dict[int, MacEntity] = {}
        self.active: dict[int, MacEntity] = {}
        self.counting: list[tuple[int, int, int, MacEntity]] = []
        self._order = counter()
        self.filed: dict[int, int] = {}

    def more_energy(self, now: int) -> None:
        self.energy += 1
        if self.energy == 1:
            self.timer.energy_began(now)

    def less_energy(self, now: int) -> None:
        self.energy -= 1
        if not self.energy:
            self.timer.energy_ended(now)

    def file(self, node: MacEntity) -> None:
        """Put a node that has just acted where its next deadline will be found."""
        address, access = node.station.address, node.station.access
        planned = node.station.has_plans
        if access.state == COUNTING and not planned:
            self.active.pop(address, None)
            if self.filed.get(address) != access.turn:
                self.filed[address] = access.turn
                heappush(self.counting, (access.turn, address, next(self._order), node))
                if len(self.counting) > 8 * len(self.nodes):  # turns that keep moving leave stale entries
                    self.counting[:] = sorted(
                        {e[1]: e for e in self.counting if self.filed.get(e[1]) == e[0]}.values()
                    )
        else:
            self.filed.pop(address, None)
            if access.state == IDLE and not planned:
                self.active.pop(address, None)
            else:
                self.active[address] = node

    def decide(self, now: int) -> int:
        """Let every node whose deadline has come act. Returns the next deadline."""
        soonest = NEVER
        counting = self.counting
        while counting and not self.energy:
            turn, _, _, node = counting[0]
            station = node.station
            if self.filed.get(station.address) != turn or node.stop <= now:
                heappop(counting)
                continue
            soonest = station.deadline()
            if soonest > now:
                break
            soonest = NEVER
            heappop(counting)
            del self.filed[station.address]
            self.active[station.address] = node
        if self.active:
            for node in list(self.active.values()):
                deadline = node.station.deadline()
                if deadline <= now:
                    node.advance(now)
                    self.file(node)
                    deadline = node.station.deadline()
                if deadline < soonest:
                    soonest = deadline
        return soonest
