"""The nodes of the event-level medium that hear exactly the same, and which of them acts next."""

import sys
from collections.abc import Iterator
from heapq import heappop, heappush

from dscfq.mac.access import COUNTING, IDLE, PULSED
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
        self.heedless: set[int] = set()
        """The active nodes that have a deadline even while the medium is busy."""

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
        station = node.station
        address, state = station.address, station.access.state
        heedless = state == PULSED or station.has_plans
        if state == IDLE and not heedless:
            self.unfile(address)
        elif state == COUNTING and not heedless:
            self._file_by_turn(node, address, station.access.turn)
        else:
            self.filed.pop(address, None)
            self.active[address] = node
            if heedless:
                self.heedless.add(address)
            else:
                self.heedless.discard(address)

    def unfile(self, address: int) -> None:
        self.active.pop(address, None)
        self.filed.pop(address, None)
        self.heedless.discard(address)

    def _file_by_turn(self, node: MacEntity, address: int, turn: int) -> None:
        self.active.pop(address, None)
        self.heedless.discard(address)
        if self.filed.get(address) != turn:
            self.filed[address] = turn
            heappush(self.counting, (turn, address, next(self._order), node))
            if len(self.counting) > 8 * len(self.nodes):  # turns that keep moving leave stale entries
                self.counting[:] = sorted(
                    {e[1]: e for e in self.counting if self.filed.get(e[1]) == e[0]}.values()
                )

    def decide(self, now: int) -> int:
        """Let every node whose deadline has come act. Returns the next deadline, or a time before it."""
        if not self.heedless:
            if self.energy:
                return NEVER
            if self.active and now < (first := self.timer.medium.energy_end + self.timer.first_decision):
                return first  # mostly an answer begins before then, and nobody need be asked
        soonest, counting = NEVER, self.counting
        while counting and not self.energy:
            turn, address, _, node = counting[0]
            if self.filed.get(address) == turn and node.stop > now:
                if (deadline := node.station.access.deadline()) > now:
                    soonest = deadline
                    break
                del self.filed[address]
                self.active[address] = node
            heappop(counting)
        for node in [*self.active.values()]:
            deadline = node.station.deadline()
            if deadline <= now:
                deadline = node.advance(now)
                self.file(node)
            if deadline < soonest:
                soonest = deadline
        return soonest
