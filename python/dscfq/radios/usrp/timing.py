"""A USRP's time as the host sees it: its clock, and which bursts can still reach the antenna."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Final

from dscfq.errors import InputError
from dscfq.mac.handover import Layout
from dscfq.mac.timing import Profile, derive_profile
from dscfq.radios.stream import Gaps, RadioCounts

ECHO_SAMPLES: Final = 200
"""A device hears its own burst up to 160 samples after the time that it was stamped with."""

FILTER_SAMPLES: Final = 32
"""The shortest tail. A transmitter switches off with the last samples still in its filters."""

_DRIFT: Final = 1e-4
"""The most by which the device's clock and the host's run apart."""
_HOST_S: Final = 2e-4
"""No host takes a sample through the node's blocks in less."""
STEPS: Final = 4
"""Received samples are passed on this often in a turnaround. Each step costs as much CPU, however short."""
_SHORTEST_STEP_S: Final = 5e-4
"""Shorter steps leave the blocks no idle time, and so delay a burst by more than they save."""
LONGEST_STEP_S: Final = 0.01
_KEPT_BURSTS: Final = 4096


@dataclass(frozen=True)
class Padding:
    """Zeros around each burst, in which the amplifier settles and the filters empty."""

    lead_samples: int
    tail_samples: int

    @property
    def deaf_after_samples(self) -> int:
        return self.tail_samples + ECHO_SAMPLES


def step_samples(profile: Profile) -> int:
    turnaround = profile.turnaround_samples
    shortest = min(profile.samples(_SHORTEST_STEP_S), turnaround // 4)
    return max(1, shortest, min(turnaround // STEPS, profile.samples(LONGEST_STEP_S)))


def check_timing(profile: Profile, padding: Padding, round_trip_s: float = 0.0) -> None:
    """Refuses a profile on which every burst would be late, or a longer pulse would go unheard."""
    rate = profile.sample_rate
    fixed_s = padding.lead_samples / rate + round_trip_s + _HOST_S
    deaf = padding.deaf_after_samples
    if profile.turnaround_samples - step_samples(profile) < fixed_s * rate:
        trip = f", of which {round_trip_s * 1e6:.0f} µs are the way to it and back" if round_trip_s else ""
        fault = (
            f"turnaround_us = {profile.microseconds(profile.turnaround_samples):.10g} is too short for "
            f"this USRP, which needs over {fixed_s * 1e6:.0f} µs{trip}"
        )
    elif profile.slot_samples - profile.turnaround_samples - profile.window_samples < deaf:
        fault = (
            f"slot_us = {profile.microseconds(profile.slot_samples):.10g} is too short for this USRP, "
            f"which hears itself for {profile.microseconds(deaf):.0f} µs after a burst"
        )
    else:
        return
    turnaround_s = max(profile.turnaround_samples / rate, math.ceil(2e3 * fixed_s + 2) / 1e3)
    works = derive_profile(rate, turnaround_s, max(profile.misalignment_samples, 2 * deaf) / rate)
    values = ", ".join(
        f"{key}_us = {works.microseconds(getattr(works, key + '_samples')):.10g}"
        for key in ("turnaround", "window", "misalignment", "slot", "sifs")
    )
    raise InputError(f"{fault}: use {values} on every node, or what `dscfq calibrate` measures")


def handover_fault(profile: Profile, padding: Padding) -> str | None:
    """Under timed handover the zeros around a burst must fit in the silence between two."""
    layout, lead = Layout(profile), padding.lead_samples
    needed = max(lead + max(padding.tail_samples, ECHO_SAMPLES), padding.deaf_after_samples)
    if not layout.is_possible or needed <= layout.guard:
        return None
    lead_us, tail_us, needed_us, guard_us = map(
        profile.microseconds, (lead, padding.tail_samples, needed, layout.guard)
    )
    return (
        f"with lead_us = {lead_us:g} and tail_us = {tail_us:g} this USRP needs {needed_us:g} µs between two "
        f"bursts, and the policy pipelined leaves {guard_us:g}: shorten them, or give every node a profile "
        f"with misalignment_us = {math.ceil(needed_us)} and a slot and SIFS that are longer by as much"
    )


class DeviceClock:
    """Converts between the device's time and the node's samples, and relates both to the host's clock."""

    def __init__(self, rate: float, first_sample: int) -> None:
        """`rate` is the granted one. `first_sample` is the node's time at the first timestamp."""
        self.rate = rate
        self.round_trip_s = math.inf
        """The least time from the antenna to the host and back."""
        self._first = first_sample
        self._origin: tuple[int, float] | None = None
        self._ahead_s = -math.inf  # the freshest that samples have been: their time less the host's
        self._heard_s = 0.0
        self._reading: tuple[float, float] | None = None

    def sample_at(self, seconds: int, fraction: float) -> int:
        if self._origin is None:
            self._origin = seconds, fraction - self._first / self.rate
        return round((seconds - self._origin[0] + (fraction - self._origin[1])) * self.rate)

    def device_time(self, sample: int) -> tuple[int, float]:
        assert self._origin is not None
        seconds, fraction = divmod(self._origin[1] + sample / self.rate, 1.0)
        return self._origin[0] + int(seconds), fraction

    def read(self, host_s: float, device_s: float) -> None:
        """A request that left at `host_s` found the device's clock at `device_s`, as a burst would have."""
        if self._reading is None or device_s - host_s < self._reading[1] - self._reading[0]:
            self._reading = host_s, device_s

    def heard(self, host_s: float, position: int) -> None:
        """The samples before `position` have reached the host."""
        aged_s = self._ahead_s - _DRIFT * (host_s - self._heard_s)
        ahead_s = position / self.rate - host_s
        self._ahead_s, self._heard_s = max(aged_s, ahead_s), host_s
        if self._reading is not None and self._origin is not None:
            asked_s, device_s = self._reading
            arrival_s = device_s - self._origin[0] - self._origin[1] - asked_s + _DRIFT * (host_s - asked_s)
            self.round_trip_s = max(0.0, min(self.round_trip_s, arrival_s - ahead_s))

    def host_time_s(self, position: int) -> float:
        """The soonest that the samples before `position` can reach the host. Only after `heard`."""
        return position / self.rate - self._ahead_s

    def arrival(self, host_s: float) -> int:
        """The soonest time at which the device can have what the host hands over at `host_s`."""
        trip_s = self.round_trip_s if self.round_trip_s < math.inf else 0.0
        return round((host_s + self._ahead_s + trip_s) * self.rate)


class Departures:
    """Decides which bursts go to the device, and keeps the account of those that were late."""

    def __init__(
        self, profile: Profile, padding: Padding, clock: DeviceClock, gaps: Gaps, counts: RadioCounts
    ) -> None:
        self.delays_s: deque[float] = deque(maxlen=_KEPT_BURSTS)
        self._turnaround = profile.turnaround_samples
        self._padding, self._clock, self._gaps, self._counts = padding, clock, gaps, counts
        self._sent: deque[int] = deque(maxlen=_KEPT_BURSTS)
        self._free_at = 0
        self._blamed = -1

    def admit(self, host_s: float, start: int, length: int) -> bool:
        """A late burst is held back: a device may drop only its head, and send the rest."""
        padding = self._padding
        first = start - padding.lead_samples
        self._gaps.sending(start, start + length, padding.lead_samples, padding.deaf_after_samples)
        # Read after the mask is set, so that no burst goes out whose echo could have passed it.
        position = self._gaps.position
        self._counts.bursts += 1
        if position is not None:
            soonest = max(self._clock.arrival(host_s), position)
            self.delays_s.append((self._turnaround + soonest - first) / self._clock.rate)
            if first >= max(soonest, self._free_at):
                self._free_at = start + length + padding.tail_samples
                self._sent.append(first)
                return True
        self._counts.late_bursts += 1
        return False

    def time_error(self, at: int | None) -> None:
        """The device raises one for each late packet, and says only when: the burst then due is at fault."""
        due = (first for first in reversed(self._sent) if at is None or first <= at + 1)
        if (first := next(due, -1)) > self._blamed:
            self._blamed = first
            self._counts.late_bursts += 1
