"""Who is next under timed handover? A node's own tag, and those that it has heard announced.

A tag is a virtual time, in bytes per unit weight, and the smallest goes next. With each turn a node's tag
grows by its train's bytes over its weight. A chain has no idle slots, so the time now is the tag of the
latest turn.
"""

import math
from collections import deque
from typing import Final

from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.train_fields import Lead

MEMORY_TURNS: Final = 32
"""A node that is not named, though it has packets, is owed the turns that it missed among so many."""
JOINING_TURNS: Final = 4
"""The turns that go by before a node that asks can be named. One node may take them all."""

Place = tuple[float, int]
"""A tag, and the address that breaks ties."""


class Roster:
    def __init__(self, address: int) -> None:
        self.now = 0.0
        self.tag = 0.0
        """Of this node's next turn."""
        self._address = address
        self._step = 0.0  # what its last train added
        self._others: dict[int, float] = {}
        self._recent: deque[float] = deque(maxlen=MEMORY_TURNS)

    @property
    def place(self) -> Place:
        return self.tag, self._address

    def join(self) -> None:
        """The node has packets again. It cannot claim the time in which it had none."""
        self.tag = max(self.tag, self.now)

    def charge(self, size_bytes: int, weight: float) -> None:
        if size_bytes:
            self._step = size_bytes / weight
            self.tag += self._step

    def reweigh(self, old: float, new: float) -> None:
        """The bytes that are still owed stay the same."""
        self._step *= old / new
        if self.tag > self.now:
            self.tag = self.now + (self.tag - self.now) * old / new

    def announced(self, src: int, tag: float) -> None:
        if tag == math.inf:
            self._others.pop(src, None)
        elif src in self._others or len(self._others) < MAX_PEERS:
            self._others[src] = tag

    def lead_heard(self, src: int, lead: Lead) -> None:
        """Also for the node's own leads. The successor announces itself again, unless it is dead."""
        if src != self._address:
            self.announced(src, lead.next_tag)
        self._others.pop(lead.successor, None)
        self.now = lead.tag
        self._recent.append(lead.tag)
        # A node that has missed much, or whose virtual clock is another network's, falls into step.
        self.tag = min(max(self.tag, min(self._recent)), max(self._recent) + JOINING_TURNS * self._step)

    def first(self, with_own: bool) -> Place | None:
        places = [(tag, address) for address, tag in self._others.items()]
        return min(places + [self.place] * with_own, default=None)

    def ahead(self) -> int:
        """How many of the others go before this node."""
        own = self.place
        return sum((tag, address) < own for address, tag in self._others.items())
