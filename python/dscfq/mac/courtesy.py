"""How a chain of handovers shares the air with nodes of other policies, which wait for idle slots.

A chain leaves no idle slot, so now and then it pauses for a few. If an *outsider* is heard, its nodes turn
*courteous*: a turn then waits for the idle slot that its tag gives, as under plain DSCFQ.
"""

import math
from typing import Final

from dscfq.mac.frames import MAX_MSDU_BYTES
from dscfq.mac.slots import MediumState
from dscfq.mac.timing import Profile

_USUAL_BYTES: Final = 1508
"""A pause is long enough for a packet of this size at weight 1. A longer wait goes on in the next pause."""
_LONGEST_PAUSE_SLOTS: Final = 16
_RESTART_SLOTS: Final = 6
"""What a pause costs beyond its idle slots: the gap before them, and RTS and CTS after."""
_PAUSES_APART: Final = 20
"""In lengths of a pause, which so takes a twentieth of the air."""
_PATIENCE_PACKETS: Final = 4
"""Courtesy lasts for the idle slots of so many of the largest packets at weight 1."""


class Courtesy:
    def __init__(self, profile: Profile, medium: MediumState, alpha: float, start: int) -> None:
        self.alpha = alpha
        self._slot, self._medium = profile.slot_samples, medium
        self._paused_at, self._paused_slot = start, medium.idle_slots
        self._held_until = medium.idle_slots + self._pause_slots
        """A node that is switched on begins with a pause."""
        self._lead_slot, self._lead_tag = medium.idle_slots, 0.0

    @property
    def _pause_slots(self) -> int:
        return min(_LONGEST_PAUSE_SLOTS, math.floor(self.alpha * _USUAL_BYTES) + 1)

    def _courteous_until(self) -> int:
        """An idle slot."""
        heard = self._medium.outsider_slot
        patience = max(_LONGEST_PAUSE_SLOTS, math.ceil(_PATIENCE_PACKETS * self.alpha * MAX_MSDU_BYTES))
        return -1 if heard < 0 else heard + patience

    def is_courteous(self, idle_slot: int) -> bool:
        return idle_slot < self._courteous_until()

    def lead_heard(self, now: int, idle_slot: int, tag: float, pause_slots: int) -> None:
        self._lead_slot, self._lead_tag, self._held_until = idle_slot, tag, idle_slot + pause_slots
        if pause_slots:
            self._paused_at, self._paused_slot = now, self._held_until

    def pause_due(self, now: int, idle_slot: int) -> int:
        """The idle slots to leave after a turn that begins now; mostly 0."""
        slots = self._pause_slots
        if idle_slot >= self._paused_slot + slots:  # the air has been idle for as long anyway
            self._paused_at, self._paused_slot = now, idle_slot
        return slots if now > self._paused_at + _PAUSES_APART * (slots + _RESTART_SLOTS) * self._slot else 0

    def slots_between(self, tag: float, later_tag: float) -> int:
        return math.floor(self.alpha * later_tag) - math.floor(self.alpha * tag)

    def first_slot(self, tag: float) -> int:
        """The idle slot from which a turn with this tag may open a chain."""
        by_tag = self._lead_slot + self.slots_between(self._lead_tag, tag)
        return max(self._held_until, min(by_tag, self._courteous_until()))
