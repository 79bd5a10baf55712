"""When may this node send? Class II counts idle slots; class I contends by pulses.

Class I pulse     SIFS + 1 slot after the medium is free
Class I winner    1 silent slot after its own pulse
Class II          SIFS + (2 + B) slots after the medium is free
"""

from collections.abc import Iterator
from random import Random
from typing import Final

from dscfq.errors import RunError
from dscfq.mac.events import Promise
from dscfq.mac.plugins import checked_between, checked_slots
from dscfq.mac.resolver import LONGEST_PULSE_SLOTS, MOST_PULSES, Attempt
from dscfq.mac.settings import Settings
from dscfq.mac.slots import GUARD_SLOTS, MediumState
from dscfq.mac.splitting import find_resolver
from dscfq.mac.timing import NEVER

IDLE: Final = 0
COUNTING: Final = 1
"""Class II."""
CONTENDING: Final = 2
"""Class I, waiting to pulse."""
PULSED: Final = 3
"""Listening to the slot after its own pulse."""
SENDING: Final = 4
"""It has won, and the exchange is under way."""
STANDING_BACK: Final = 5
"""Counting down the wait that the resolver chose instead of pulses."""

_STAND_BACK_STRETCH: Final = 64
"""At a small α a busy medium has hardly an idle slot. The wait is over after this many times its length."""


class Access:
    def __init__(self, settings: Settings, medium: MediumState, rng: Random) -> None:
        profile = settings.profile
        self.medium = medium
        self._resolver = find_resolver(settings.resolver)(settings.branches, rng)
        self._slot = profile.slot_samples
        self._turnaround = profile.turnaround_samples
        self._edge_delay = 2 * profile.window_samples
        self._class_one_gap = profile.sifs_samples + profile.slot_samples
        self._class_two_gap = profile.sifs_samples + GUARD_SLOTS * profile.slot_samples
        self.state = IDLE
        self.turn = 0
        """The idle slot at which a class II packet goes."""
        self.own_end = 0
        """The end of this node's last burst, which the slot timer learns of only as it happens."""
        self._not_before = self._stand_back_end = 0
        self._attempt: Attempt | None = None
        self._pulses: Iterator[int] = iter(())
        self._pulse_end = self._pulses_left = 0

    def idle_slots(self, now: int) -> int:
        medium = self.medium
        waited = now - medium.free_at - self._class_two_gap
        if medium.busy or waited <= 0:
            return medium.idle_slots
        return medium.idle_slots + waited // self._slot

    def pulse_before(self, attempt: Attempt | None) -> None:
        """The resolver's pulses for this attempt go before the next frame. With None, no pulses do."""
        self._attempt = attempt

    @property
    def was_outlasted(self) -> bool:
        """Whether another's pulse has been longer than this node's since its last failure."""
        return self._attempt is not None and self._attempt.outlasted > 0

    def count_to(self, turn: int, now: int) -> None:
        self.state = COUNTING
        self.turn = turn
        self._not_before = now + self._turnaround

    def resolve(self, attempt: Attempt, now: int) -> None:
        """After a failure, contend as class I or stand back, as the resolver says."""
        slots = self._resolver.stand_back_slots(attempt)
        if slots is None:
            self.state, self._attempt = CONTENDING, attempt
            return
        slots = checked_slots(self._resolver, slots)
        self.count_to(self.idle_slots(now) + slots, now)
        self.state, self._attempt = STANDING_BACK, None
        self._stand_back_end = now + _STAND_BACK_STRETCH * slots * self._slot

    def deadline(self) -> int:
        """When the next decision is due, if nothing more is heard. It is asked too often to afford `max`."""
        state, medium = self.state, self.medium
        if state == PULSED:
            return self._pulse_end + self._slot - self._turnaround
        if medium.busy or state == IDLE:
            return NEVER
        if state == COUNTING:
            return self._class_two_start(medium.free_at) - self._turnaround
        if state == STANDING_BACK:
            if medium.free_at >= self._stand_back_end:
                return max(medium.free_at, self.own_end) + self._class_two_gap - self._turnaround
            return self._class_two_start(medium.free_at) - self._turnaround
        # A missing answer shows as silence at SIFS, in time for the pulse.
        free_at = medium.energy_end if state == SENDING else medium.free_at
        if free_at < self.own_end:
            free_at = self.own_end
        return free_at + self._class_one_gap - self._turnaround

    def promise(self, now: int, next_packet: int) -> Promise:
        """What holds whatever energy and frames for others are heard."""
        state, medium = self.state, self.medium
        soonest = now + self._turnaround
        if state == IDLE:
            return Promise(now, min(max(now, next_packet) + self._turnaround, NEVER), self._class_two_gap, 0)
        if state == PULSED:
            return Promise(now, self._pulse_end + self._slot, 0, 0)
        if medium.in_doubt:
            return Promise(now, soonest, 0, 0)
        free_at = medium.free_at
        if medium.loose_nav:  # an answer may end it at any time, or may just have
            free_at = min(free_at, max(medium.energy_end, now - self._slot))
        if free_at > medium.energy_end:
            free_at -= self._slot // 2  # the NAV gives way to energy that ends a little before it
        if medium.busy:
            free_at = max(free_at, now - self._edge_delay)
        if state == COUNTING:
            until = self._class_two_start(free_at, aligned=False)
            return Promise(
                now, max(until, soonest), self._class_two_gap, max(0, self.turn - medium.idle_slots)
            )
        if state == STANDING_BACK:
            until = min(self._class_two_start(free_at, aligned=False), self._stand_back_end)
            return Promise(now, max(until, free_at + self._class_two_gap, soonest), self._class_two_gap, 0)
        until = max(free_at, self.own_end) + self._class_one_gap
        return Promise(now, max(until, soonest), self._class_one_gap, 0)

    def _class_two_start(self, free_at: int, aligned: bool = True) -> int:
        origin = free_at + self._class_two_gap
        slots = self.turn - self.medium.idle_slots
        if aligned and self._not_before > origin:
            slots = max(slots, -((origin - self._not_before) // self._slot))
        start = origin + slots * self._slot if slots > 0 else origin
        after_own = self.own_end + self._class_two_gap
        return start if start > after_own else after_own

    def decide(self, start: int) -> int:
        """The deadline has come. Returns the slots to pulse from `start`, or 0.

        With 0 the state says whether the node has won or must contend again.
        """
        if (attempt := self._attempt) is not None:
            if self.state != PULSED:
                self._ask_for_pulses(attempt)
            elif self._outlasted():
                attempt.outlasted += 1
                self.state = CONTENDING
                return 0
            for slots in self._pulses:
                return self._pulse(start, slots)
        self.state = SENDING
        return 0

    def _outlasted(self) -> bool:
        medium, limit = self.medium, self._pulse_end + self._slot // 2
        return medium.busy or medium.energy_end > limit or self.own_end > limit

    def _ask_for_pulses(self, attempt: Attempt) -> None:
        pulses = self._resolver.pulse_slots(attempt)
        try:
            self._pulses, self._pulses_left = iter(pulses), MOST_PULSES
        except TypeError:
            name = type(self._resolver).__name__
            raise RunError(f"{name} must yield its pulses or list them, not give {pulses!r}") from None

    def _pulse(self, start: int, slots: int) -> int:
        if not self._pulses_left:
            raise RunError(f"{type(self._resolver).__name__} must give at most {MOST_PULSES} pulses in a row")
        slots = checked_between(self._resolver, "a pulse's slots", slots, 1, LONGEST_PULSE_SLOTS)
        self._pulses_left -= 1
        self.state = PULSED
        self._pulse_end = start + slots * self._slot
        return slots
