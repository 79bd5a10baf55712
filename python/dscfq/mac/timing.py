"""Timing profiles. All time in the MAC is a count of the radio's samples."""

import math
import zlib
from dataclasses import astuple, dataclass
from typing import Final

from dscfq.errors import InputError
from dscfq.mac.declaration import plain_number

NEVER: Final = 1 << 62
"""A time later than any other."""

MIN_TURNAROUND_SAMPLES: Final = 32
"""A burst spreads a little ahead of its start in any filter, a radio's or the channel's."""

MIN_WINDOW_SAMPLES: Final = 32
"""The OFDM receiver may hand up a frame this long after its end."""


RADIO_WINDOW_SAMPLES: Final = 256
"""A long slot gives a false alarm many chances, so real radios sense for longer."""

LONG_SLOT_ALPHA: Final = 0.004
"""Where a slot outlasts a frame, idle slots cost far more than on the paper's timing."""
_LONG_SLOT_S: Final = 1e-3
_LONG_SLOT_SAMPLES: Final = 1000


@dataclass(frozen=True)
class Profile:
    """What all nodes of a network must agree on. Timing that no radio could keep is refused."""

    sample_rate: float
    slot_samples: int
    sifs_samples: int
    turnaround_samples: int
    """From the last sample that a decision uses to the first that it sends."""
    window_samples: int
    """How long the energy detector takes to notice an edge."""
    misalignment_samples: int
    """How far apart two nodes may place the same slot boundary."""

    def __post_init__(self) -> None:
        for key in self.__dataclass_fields__:  # a numpy number would print otherwise in the fingerprint
            value = getattr(self, key)
            if (number := plain_number(value)) is None:
                raise InputError(f"{key} must be a number, not {value!r}")
            object.__setattr__(self, key, number)
        _check_rate(self.sample_rate)
        turnaround = max(self.turnaround_samples, MIN_TURNAROUND_SAMPLES)
        window = max(self.window_samples, MIN_WINDOW_SAMPLES)
        slot = shortest_slot(turnaround, window, max(self.misalignment_samples, 1))
        for_all = "for turnaround, sensing window and clock misalignment"
        # All at once, so that following the advice does not lead to another refusal.
        faults = [
            self._too_short(key, samples, needed, why)
            for key, samples, needed, why in (
                ("turnaround_us", self.turnaround_samples, turnaround, "for filters"),
                ("window_us", self.window_samples, window, "to sense energy"),
                ("misalignment_us", self.misalignment_samples, 1, "for rounding"),
                ("slot_us", self.slot_samples, slot, for_all),
                ("sifs_us", self.sifs_samples, slot, for_all),
            )
            if samples < needed
        ]
        if faults:
            raise InputError("; ".join(faults))

    def _too_short(self, key: str, samples: int, needed: int, why: str) -> str:
        enough_us = math.ceil(round(self.microseconds(needed) * 100, 6)) / 100
        if round(enough_us * self.sample_rate / 1e6) != needed:  # a sample is shorter than two decimals show
            enough_us = self.microseconds(needed)
        given_us = self.microseconds(samples)
        return f"{key} = {given_us:.10g} is too short {why}: use {key} = {enough_us:.10g} or more"

    def microseconds(self, samples: float) -> float:
        return samples * 1e6 / self.sample_rate

    def samples(self, seconds: float) -> int:
        return round(seconds * self.sample_rate)

    @property
    def listen_samples(self) -> int:
        """How long a node that has just been switched on only listens, to learn the noise floor."""
        return max(4000, 2 * self.slot_samples)

    @property
    def has_long_slots(self) -> bool:
        """Whether a slot outlasts other people's frames, as it does on every real radio."""
        return self.slot_samples >= max(_LONG_SLOT_S * self.sample_rate, _LONG_SLOT_SAMPLES)

    @property
    def blip_samples(self) -> int:
        """Shorter energy with no preamble is not ours: twice this shows of even the shortest pulse."""
        return (self.slot_samples - 2 * self.misalignment_samples) // 2 if self.has_long_slots else 0

    @property
    def fingerprint(self) -> int:
        """One byte that DATA frames carry, so that nodes with different timing find out."""
        return zlib.crc32(repr((round(self.sample_rate), *astuple(self)[1:3])).encode()) & 0xFF

    def override(
        self,
        sample_rate: float | None = None,
        slot_us: float | None = None,
        sifs_us: float | None = None,
        turnaround_us: float | None = None,
        window_us: float | None = None,
        misalignment_us: float | None = None,
    ) -> "Profile":
        """This profile with some values changed. What is not given keeps its length in samples."""
        rate = self.sample_rate if sample_rate is None else sample_rate
        _check_rate(rate)
        given = {
            "slot_us": slot_us,
            "sifs_us": sifs_us,
            "turnaround_us": turnaround_us,
            "window_us": window_us,
            "misalignment_us": misalignment_us,
        }
        for key, value in given.items():
            if value is not None and not math.isfinite(value * rate):
                raise InputError(f"{key} must be a finite time, not {value}")
        lengths = (
            old if new_us is None else round(new_us * rate / 1e6)
            for old, new_us in zip(astuple(self)[1:], given.values(), strict=True)
        )
        return Profile(rate, *lengths)


def _check_rate(sample_rate: float) -> None:
    if not (math.isfinite(sample_rate) and sample_rate > 0):
        raise InputError(f"sample_rate must be a positive number, not {sample_rate}")


def senses_noise(threshold_db: float, window_samples: int) -> bool:
    """Whether plain noise often passes the threshold, by Chernoff's bound on the power of a window."""
    over = threshold_db / 10 * math.log(10)
    return window_samples * (math.expm1(over) - over) < 15  # then more than once a minute at 20 MS/s


def shortest_slot(turnaround_samples: int, window_samples: int, misalignment_samples: int) -> int:
    """A start in one slot must be sensed in time for the next, and round to the right boundary."""
    return max(turnaround_samples + window_samples + misalignment_samples, 2 * misalignment_samples + 1)


def derive_profile(sample_rate: float, turnaround_s: float, misalignment_s: float) -> Profile:
    """The shortest slot, to two digits, that a radio with this turnaround can keep. SIFS is as long."""
    turnaround = max(MIN_TURNAROUND_SAMPLES, round(turnaround_s * sample_rate))
    misalignment = max(1, round(misalignment_s * sample_rate))
    needed_us = shortest_slot(turnaround, RADIO_WINDOW_SAMPLES, misalignment) * 1e6 / sample_rate
    step_us = 10 ** (math.floor(math.log10(needed_us)) - 1)
    slot = math.ceil(round(math.ceil(needed_us / step_us) * step_us * sample_rate / 1e6, 6))
    return Profile(sample_rate, slot, slot, turnaround, RADIO_WINDOW_SAMPLES, misalignment)


PROFILES: Final = {
    "paper": Profile(
        sample_rate=20e6,
        slot_samples=180,
        sifs_samples=200,
        turnaround_samples=40,
        window_samples=64,
        misalignment_samples=40,
    ),
    "usrp": derive_profile(5e6, turnaround_s=19.4e-3, misalignment_s=0.5e-3),
    "hackrf": derive_profile(5e6, turnaround_s=0.125, misalignment_s=0.07),
}
"""A HackRF's misalignment includes the time for which it stays deaf after a burst."""


def find_profile(profile: str | Profile) -> Profile:
    if isinstance(profile, Profile):
        return profile
    if profile not in PROFILES:
        raise InputError(f"profile must be one of {', '.join(PROFILES)}, not {profile!r}")
    return PROFILES[profile]
