"""Under timed handover a block ACK comes a turn after its train. These are the trains that wait for one."""

from collections import Counter, deque
from typing import NamedTuple

from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.timing import NEVER


class Flight(NamedTuple):
    dst: int
    end: int
    overdue: int


class InFlight:
    def __init__(self) -> None:
        self.unanswered: Counter[int] = Counter()
        """For each receiver, its trains in a row that got no block ACK."""
        self._flights: deque[Flight] = deque()

    @property
    def overdue(self) -> int:
        """When the oldest is taken for unanswered."""
        return self._flights[0].overdue if self._flights else NEVER

    def awaits(self, dst: int) -> bool:
        return any(flight.dst == dst for flight in self._flights)

    def sent(self, flight: Flight) -> None:
        self._flights.append(flight)

    def answered(self, dst: int, heard_until: int) -> None:
        self._flights = deque(f for f in self._flights if f.dst != dst or f.end > heard_until)
        del self.unanswered[dst]

    def expire(self) -> Flight:
        flight = self._flights.popleft()
        if len(self.unanswered) >= MAX_PEERS:
            self.unanswered.clear()
        self.unanswered[flight.dst] += 1
        return flight
