"""Timing profiles by name or from a file, and what suits each kind of radio."""

import os
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any, Final

from dscfq.errors import InputError
from dscfq.mac.policies import POLICIES
from dscfq.mac.timing import LONG_SLOT_ALPHA, PROFILES, Profile
from dscfq.phy.rates import MAX_CARRIER_OFFSET
from dscfq.text import number_of, read_toml, shown, tidy_key

FORMAT_VERSION: Final = 1
OSCILLATOR_PPM: Final = 30
_TIMES: Final = ("slot_us", "sifs_us", "turnaround_us", "window_us", "misalignment_us")


def load_profile(profile: str | os.PathLike[str] | Profile, base_dir: Path = Path()) -> Profile:
    """A built-in name wins over a file of that name."""
    if isinstance(profile, Profile):
        return profile
    if isinstance(profile, str) and profile in PROFILES:
        return PROFILES[profile]
    if not isinstance(profile, str | os.PathLike) or not os.path.isfile(base_dir / profile):
        raise InputError(
            f"profile must be one of {', '.join(PROFILES)}, or a file from `dscfq calibrate`, not {profile!r}"
        )
    try:
        return _read(base_dir / profile)
    except InputError as error:
        raise InputError(f"profile {os.fspath(profile)!r}: {error}") from None


def _read(path: Path) -> Profile:
    table: dict[str, Any] = {}
    for written, value in read_toml(path).items():
        if (key := tidy_key(written)) in table:
            raise InputError(f"{shown(key)} is given twice")
        table[key] = number_of(value)
    if table.pop("format_version", None) != FORMAT_VERSION:
        raise InputError(f"not a profile of format_version {FORMAT_VERSION}")
    table.pop("measured", None)
    keys = ("sample_rate", *_TIMES)
    if unknown := table.keys() - keys:
        raise InputError(f"unknown key {shown(min(unknown))}; the keys are {', '.join(keys)}")
    for key in keys:
        most = 1e7 if key in _TIMES else 1e10
        if type(table.get(key)) not in (int, float) or not 0 < table[key] <= most:
            raise InputError(f"{key} must be given, as a number above 0 and at most {most:g}")
    return PROFILES["paper"].override(**table)


def timing_keys(profile: Profile) -> dict[str, float]:
    """As a profile file, or a scenario's [radio] table, holds them."""
    times = map(profile.microseconds, astuple(profile)[1:])
    return {"sample_rate": profile.sample_rate, **dict(zip(_TIMES, times, strict=True))}


def profile_text(profile: Profile, measured: Mapping[str, float]) -> str:
    """`measured` is for the reader, and is never read back."""
    lines = [
        "# A dscfq timing profile. All nodes of a network must use the same: the slowest node's.",
        f"format_version = {FORMAT_VERSION}",
        *(f"{key} = {value:.15g}" for key, value in timing_keys(profile).items()),
        "\n[measured]",
        *(f"{key} = {value:.15g}" for key, value in measured.items()),
    ]
    return "\n".join(lines) + "\n"


def defaults_for(kind: str, policy: object = "dscfq") -> tuple[str, dict[str, float]]:
    """A radio's profile and MAC settings, where the user names none and the policy has none of its own."""
    if (
        kind in PROFILES
        and isinstance(policy, str)
        and policy in POLICIES
        and POLICIES[policy].defaults_for_profile(PROFILES[kind])
    ):
        return kind, {}
    return (kind, {"alpha": LONG_SLOT_ALPHA}) if kind in PROFILES else ("paper", {})


def oscillator_warning(freq_hz: float, sample_rate: float) -> str | None:
    """A warning if two ordinary oscillators may put the carrier further off than the receiver searches."""
    room_hz = MAX_CARRIER_OFFSET * sample_rate
    room_ppm = 1e6 * room_hz / freq_hz
    if room_ppm >= 2 * OSCILLATOR_PPM:
        return None
    return (
        f"at {freq_hz / 1e6:g} MHz and {sample_rate / 1e6:g} MS/s two radios must agree within "
        f"{room_ppm:.0f} ppm, and ordinary oscillators differ by up to {2 * OSCILLATOR_PPM}. If no frame "
        f"gets through, stay under {room_hz / (2 * OSCILLATOR_PPM):.0f} MHz, raise the sample rate, "
        "or share a reference clock"
    )
