"""Slot timing: from the edges of energy and the frames heard to a count of idle slots.

There is no tick. The count is worked out when the medium turns busy, from how long it was free:

    energy | NAV | SIFS | slot | slot | idle | idle | idle | energy
                 ^free_at             ^origin              ^ three more idle slots

A node's own bursts, and any time in which its radio was blind, come in as energy.

Where slots are long, other people's signals come many times in each, and the medium would never be idle. So
energy is *in doubt* until it shows itself to be ours: by a preamble, or by lasting as only a pulse does. If
it ends first it was a *blip*, and the count goes on as if nothing had been heard.
"""

from dataclasses import dataclass
from typing import NamedTuple

from dscfq.mac.airtime import Airtime
from dscfq.mac.frames import ACK, BLOCK_ACK, CTS, DATA, RTS, Frame
from dscfq.mac.timing import Profile

GUARD_SLOTS = 2
"""Slots after SIFS that are not idle: class I starts after the first, class II after the second."""


@dataclass(slots=True)
class MediumState:
    """What a node knows of the channel. The slot timer writes it and the station reads it."""

    busy: bool = False
    energy_end: int = 0
    free_at: int = 0
    """The end of the last energy or of the NAV. All gaps count from here."""
    idle_slots: int = 0
    """The count at `free_at`."""
    collisions: int = 0
    """How many class II starts were followed by pulses."""
    hidden_answers: int = 0
    """CTS and ACK frames that answered a frame which was not heard: a sign of hidden nodes."""
    insane_durations: int = 0
    """Frames that would have reserved more than any exchange needs."""
    in_doubt: bool = False
    """The medium is busy with what may turn out to be a blip."""
    blips: int = 0
    hidden_senders: bool = False
    """Some senders cannot hear each other: an answer has followed silence, or an invitation was heard."""
    loose_nav: bool = False
    """The NAV is an invitation's, and the answer to the invited DATA will end it early."""
    outsider_slot: int = -1
    """The count at the last sign of a sender that takes no part in timed handover; -1 before any."""


class _BeforeEnergy(NamedTuple):
    """What the start of energy changes, kept for as long as it may be a blip."""

    began: int
    free_at: int
    idle_slots: int
    collisions: int
    nav: int
    answer_due: int | None
    resolving: bool


class SlotTimer:
    def __init__(self, profile: Profile, start: int = 0) -> None:
        self._slot = profile.slot_samples
        self._half_slot = profile.slot_samples // 2
        self._sifs = profile.sifs_samples
        self._guard = profile.sifs_samples + GUARD_SLOTS * profile.slot_samples
        slowest = Airtime(profile)
        self._unit = slowest.duration_unit
        self._longest = slowest.longest_duration, slowest.longest_in_train
        self._nav = start + profile.listen_samples
        self._holder = 0
        self._answer_due: int | None = None  # an RTS reserves only once energy follows it at SIFS
        self._rts_nav = 0
        self._resolving = False
        self._blip_samples = profile.blip_samples
        self._edge_delay = 2 * profile.window_samples
        self.first_decision = profile.sifs_samples + profile.slot_samples - profile.turnaround_samples
        """No node that waits for the medium decides anything sooner after energy."""
        self._silence = 0  # before the latest energy
        self._before: _BeforeEnergy | None = None
        self.medium = MediumState(energy_end=start, free_at=self._nav)

    def energy_began(self, at: int) -> None:
        medium = self.medium
        if medium.busy:
            return
        medium.busy = True
        self._silence = at - medium.energy_end
        # Energy right after ours continues it: a node that collided hears only the rest of the other frame.
        if self._blip_samples and at > medium.energy_end + 2 * self._edge_delay:
            counts = medium.free_at, medium.idle_slots, medium.collisions
            self._before = _BeforeEnergy(at, *counts, self._nav, self._answer_due, self._resolving)
            medium.in_doubt = True
        slots = self._idle_slots_by(at)
        if slots >= 0:
            medium.idle_slots += slots
            self._resolving = False
        elif slots == -1 and not self._resolving:
            medium.collisions += 1
            self._resolving = True
        if self._answer_due is not None and at >= self._answer_due - self._half_slot:
            if at < self._answer_due + self._half_slot:
                self._reserve(self._rts_nav)
            self._answer_due = None

    def energy_is_ours(self) -> None:
        """A preamble has come, or the radio has gone blind."""
        self._before, self.medium.in_doubt = None, False

    def energy_ended(self, at: int) -> None:
        medium = self.medium
        medium.busy = False
        if (before := self._before) is not None:
            self._before, medium.in_doubt = None, False
            if at - before.began < self._blip_samples:
                self._forget_blip(before, at)
                return
        if at > medium.energy_end:
            medium.energy_end = at
        # Energy is what all nodes time alike, so it wins over a NAV that ends about then.
        medium.free_at = self._nav if self._nav > medium.energy_end + self._half_slot else medium.energy_end

    def heard(self, frame: Frame, end: int) -> bool:
        """Take a frame's reservation. Returns whether the medium was free of anyone else's."""
        if self._before is not None:
            self.energy_is_ours()
        if frame.kind == ACK or (frame.kind == DATA and (frame.duration or not frame.in_train)):
            self.medium.outsider_slot = self.medium.idle_slots
        if frame.kind in (CTS, ACK, BLOCK_ACK):
            self._answer_heard(frame, end)
        holder = frame.src or frame.dst
        reserved = self._nav > end or (self._answer_due is not None and self._answer_due > end)
        clear = not reserved or holder == self._holder
        if not frame.src and self._nav < end - self._half_slot:
            self.medium.hidden_answers += 1
        if frame.duration > self._longest[frame.in_train][frame.kind]:
            self.medium.insane_durations += 1
            return clear
        if not frame.duration:
            return clear
        until = end + frame.duration * self._unit
        if frame.kind != RTS:
            if until > self._nav:
                if not self.medium.busy:  # decoded but not sensed: no edge has counted the silence before it
                    self.medium.idle_slots += max(0, self._idle_slots_by(end))
                self._holder = holder
                self._reserve(until)
        elif clear:
            self._holder = holder
            self._answer_due = end + self._sifs
            self._rts_nav = until
        return clear

    def _answer_heard(self, frame: Frame, end: int) -> None:
        medium = self.medium
        if frame.invited or self._silence > self._sifs + self._half_slot:
            medium.hidden_senders = True
        if frame.kind == CTS:
            medium.loose_nav = medium.loose_nav or frame.invited
        elif medium.loose_nav and frame.dst == self._holder:
            medium.loose_nav, self._nav = False, end
            medium.free_at = max(medium.energy_end, end)

    def _forget_blip(self, before: _BeforeEnergy, end: int) -> None:
        """Nobody decides to send while energy is in doubt. If the moment of deciding for a slot fell in the
        blip, that slot is not counted: all who heard the blip go one slot later, in the same order."""
        medium = self.medium
        began, medium.free_at, medium.idle_slots, medium.collisions = before[:4]
        self._nav, self._answer_due, self._resolving = before.nav, before.answer_due, before.resolving
        medium.blips += 1
        known, first = end + self._edge_delay, medium.free_at + self.first_decision
        if known >= first and known - (known - first) % self._slot >= began:
            medium.free_at += self._slot

    def _idle_slots_by(self, at: int) -> int:
        return (at - self.medium.free_at - self._guard + self._half_slot) // self._slot

    def _reserve(self, until: int) -> None:
        if until > self._nav:
            self._nav = until
            if until > self.medium.free_at:
                self.medium.free_at = until
