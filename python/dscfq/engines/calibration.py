"""What timing a radio can keep on this host, measured while a whole node runs on it."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Final

import numpy as np

from dscfq.engines.member import RunningMember
from dscfq.errors import InputError, RunError
from dscfq.mac.timing import LONG_SLOT_ALPHA, PROFILES, Profile, derive_profile
from dscfq.radios.kinds import open_radio
from dscfq.radios.profiles import timing_keys
from dscfq.scenario.reader import scenario_from
from dscfq.warm import warm_up

PERCENTILE: Final = 99.5
MARGIN: Final = 1.25
"""A node that also decodes its peers' frames is slower than one alone."""
_LEAST_DELAYS: Final = 3
_PATIENCE_S: Final = 30.0


@dataclass(frozen=True)
class Measurement:
    base: Profile
    """What the node ran on. Its misalignment cannot be measured with one radio, and is kept."""
    delays_s: list[float]
    noise_floor_db: float
    counters: Mapping[str, int]
    turnaround_for: Callable[[float], float] = float
    """The radio's `turnaround_s`. A lone node expects every decision, so its delays have no wait in them."""

    def figures(self) -> dict[str, float]:
        return {
            "noise_floor_db": round(self.noise_floor_db, 1),
            "delays": len(self.delays_s),
            "median_delay_us": round(1e6 * float(np.median(self.delays_s))),
            "worst_delay_us": round(1e6 * max(self.delays_s)),
        }

    def warnings(self) -> Iterator[str]:
        if self.counters["overflows"]:
            yield f"{self.counters['overflows']} overflows: stop other work, or lower --sample-rate"
        if self.counters["underflows"]:
            yield f"{self.counters['underflows']} underflows: stop other work, or lower --sample-rate"
        if self.counters["clipped_samples"]:
            yield f"{self.counters['clipped_samples']} samples clipped: lower --rx-gain"

    def profile(self, slot_us: float | None = None) -> Profile:
        rate = self.base.sample_rate
        turnaround_s = self.turnaround_for(MARGIN * float(np.percentile(self.delays_s, PERCENTILE)))
        shortest = derive_profile(rate, turnaround_s, self.base.misalignment_samples / rate)
        if slot_us is None:
            return shortest
        shortest_us = shortest.microseconds(shortest.slot_samples)
        if not slot_us >= shortest_us:
            raise InputError(
                f"--slot-us {slot_us:g} is too short for this radio on this host: "
                f"use --slot-us {math.ceil(shortest_us)} or more"
            )
        # Only the turnaround guards against late bursts, so it gets what the slot gains.
        turnaround_us = shortest.microseconds(shortest.turnaround_samples) + slot_us - shortest_us
        return shortest.override(slot_us=slot_us, sifs_us=slot_us, turnaround_us=math.floor(turnaround_us))


def measure(
    kind: str, options: Mapping[str, Any], sample_rate: float | None, duration_s: float
) -> Measurement:
    """The node broadcasts short frames, so that each delay includes all of its stages."""
    base = PROFILES[kind]
    if sample_rate is not None:
        times_s = (
            samples / base.sample_rate for samples in (base.turnaround_samples, base.misalignment_samples)
        )
        base = derive_profile(sample_rate, *times_s)
    nodes = [
        {"name": "calibrate", "to": "broadcast", "traffic": "saturated", "bytes": 100},
        {"name": "nobody"},
    ]
    scenario = scenario_from({"radio": timing_keys(base), "mac": {"alpha": LONG_SLOT_ALPHA}, "node": nodes})
    warm_up()
    radio = open_radio(kind, "calibrate", base, **options)
    node = RunningMember(scenario, scenario.members[0], radio)
    give_up_s = time.monotonic() + duration_s + _PATIENCE_S
    with node:
        while node.core.air_time_s < duration_s or len(radio.delays_s()) < _LEAST_DELAYS:
            if node.wait(0.1) or time.monotonic() > give_up_s:
                raise RunError(
                    "too few bursts went out to measure: see with `dscfq survey` whether --freq is busy"
                )
        delays_s = list(radio.delays_s())
    if node.core.sense.noise_floor_db is None:
        raise RunError("the gain is too low: the samples show no noise. Raise --rx-gain")
    return Measurement(base, delays_s, node.core.sense.noise_floor_db, node.counters(), radio.turnaround_s)
