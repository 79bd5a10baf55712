"""DSCFQ's tags, with each node's next turn told to all, so that nodes in one idle slot need not collide.

Everyone keeps the same line of announced turns, sorted by time and then by address. A node goes at its
turn plus one slot for each node still ahead of it. Each DATA frame takes its sender out of the line, so
when a turn comes nobody is ahead, and a node that stays silent costs the next one a single idle slot.
"""

from bisect import bisect_left, insort
from random import Random
from typing import Final

from dscfq.mac.policies.dscfq import Dscfq, slots_per_byte
from dscfq.mac.policy import PolicyView
from dscfq.mac.sequence import MAX_PEERS

SLOT: Final = 1 << 24
"""Places in the line are in this many parts of a slot, so that rescaling rounds next to nothing."""
CREDIT_SLOTS: Final = 16
"""So much of a wait for silent nodes is taken off the next backoff."""

NOTHING_NEXT: Final = 1
_FINE: Final = 128
_COARSE: Final = 0x8000
_LAST: Final = 1 << 48
"""An address after all others."""

Place = tuple[int, int]


def encode(ahead: int) -> int:
    """16 bits: 128ths of a slot up to 255 slots, then whole slots. Rounding down keeps the slot exact."""
    fine = 2 + max(0, ahead) * _FINE // SLOT
    if fine < _COARSE:
        return fine
    return _COARSE + ahead // SLOT if ahead // SLOT < _COARSE else NOTHING_NEXT


def decode(field: int) -> int:
    return (field - 2) * SLOT // _FINE if field < _COARSE else (field - _COARSE) * SLOT


class Line:
    """The turns that other nodes have announced."""

    def __init__(self) -> None:
        self._places: list[Place] = []
        self._of: dict[int, Place] = {}
        self._since = 0

    def turn_of(self, place: Place) -> int:
        return max(place[0] // SLOT, self._since) + bisect_left(self._places, place)

    def catch_up(self, slot: int) -> None:
        """Forget those who let their turn pass in silence."""
        silent = 0
        for time, address in self._places:
            if max(time // SLOT, self._since) + silent >= slot:
                break
            del self._of[address]
            silent += 1
        del self._places[:silent]
        self._since = slot

    def move(self, address: int, time: int | None) -> None:
        if (old := self._of.pop(address, None)) is not None:
            del self._places[bisect_left(self._places, old)]
        if time is not None and len(self._of) < MAX_PEERS:
            self._of[address] = time, address
            insort(self._places, self._of[address])

    def rescale(self, slot: int, new: int, old: int) -> None:
        self._places = sorted(rescaled(place, slot, new, old) for place in self._places)
        self._of = {place[1]: place for place in self._places}


def rescaled(place: Place, slot: int, new: int, old: int) -> Place:
    """The same integer arithmetic on every node, so that they still agree."""
    return slot * SLOT + (place[0] - slot * SLOT) * new // old, place[1]


class Announced(Dscfq):
    invitable = True

    def __init__(self, weight: float, alpha: float, rng: Random) -> None:
        super().__init__(weight, alpha, rng)
        self._line = Line()
        self._tag = 0
        """The slot that DSCFQ gives the last packet that has been tagged."""
        self._tagged_ahead = False
        self._credit_slots = CREDIT_SLOTS
        self._place: Place | None = None
        """That packet's place in the others' lines."""
        self._announced_in = 0
        """The idle slot from which that place was counted."""

    def turn_for_new_head(self, view: PolicyView) -> int:
        slot = view.idle_slot
        self._follow_count(slot)
        if not self._tagged_ahead:
            self._tag, self._place = max(self._tag, slot) + self.backoff(view.size_bytes), None
        self._tagged_ahead, self._credit_slots = False, CREDIT_SLOTS
        self._line.catch_up(slot)
        return self._turn_in_line()

    def piggyback_for_data(self, view: PolicyView) -> int:
        slot, next_bytes = view.idle_slot, view.next_bytes
        self._line.catch_up(slot)
        if not next_bytes:
            return NOTHING_NEXT
        if not self._tagged_ahead:  # a retry repeats what it said
            self._tag = max(self._tag, slot - self._credit_slots) + self.backoff(next_bytes)
            self._tagged_ahead = True
        field = encode((self._tag - slot) * SLOT + self._remainder * SLOT // self._per_slot)
        self._place = None if field == NOTHING_NEXT else (slot * SLOT + decode(field), view.address)
        self._announced_in = slot
        return field

    def on_piggyback_heard(self, view: PolicyView, src: int, bits: int) -> int:
        slot = view.idle_slot
        self._line.catch_up(slot)
        self._follow_count(slot)
        self._line.move(src, None if bits == NOTHING_NEXT else slot * SLOT + decode(bits))
        return self._turn_in_line()

    def on_standing_back(self, view: PolicyView) -> None:
        self._credit_slots, self._place = 0, None

    def on_weight_or_alpha(self, view: PolicyView, weight: float, alpha: float) -> int:
        slot = view.idle_slot
        self._line.catch_up(slot)
        if weight != self.weight:
            self._place = None
        if alpha != self.alpha:
            new, old = slots_per_byte(alpha, self.alpha)
            self._line.rescale(slot, new, old)
            self._place = self._place and rescaled(self._place, slot, new, old)
        self._tag = self._rescaled_turn(max(self._tag, slot - CREDIT_SLOTS), slot, weight, alpha) or 0
        return self._turn_in_line()

    def _follow_count(self, slot: int) -> None:
        """A frame is decided on before the slot in which it starts. A node that has just been switched on
        has other slot boundaries, so a frame may start in between, and stop the count short of that slot.

        The others count the announcement from where the count stopped, and so must this node.
        """
        if self._place is not None and slot < self._announced_in:
            self._place = self._place[0] - (self._announced_in - slot) * SLOT, self._place[1]
            self._announced_in = slot

    def _turn_in_line(self) -> int:
        """A packet that nobody has been told of goes last in its slot."""
        return self._line.turn_of(self._place or ((self._tag + 1) * SLOT - 1, _LAST))
