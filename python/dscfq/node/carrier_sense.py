"""The first stage: when does energy begin and end?"""

import math
from typing import Final

from dscfq.mac.resolver import LONGEST_PULSE_SLOTS
from dscfq.mac.timing import Profile
from dscfq.node.events import EnergyEdge, Stretch
from dscfq.phy import energy

_LEAST_STUCK_SAMPLES: Final = 1_000_000


class CarrierSense:
    def __init__(self, profile: Profile, threshold_db: float) -> None:
        energy.warm_up()
        stuck_samples = max(_LEAST_STUCK_SAMPLES, LONGEST_PULSE_SLOTS * profile.slot_samples)
        self.detector = energy.EnergyDetector(
            profile.window_samples, threshold_db, stuck_samples=stuck_samples
        )
        self.samples = self.busy_periods = 0

    @property
    def noise_floor_db(self) -> float | None:
        """Relative to a sample of magnitude 1. None until noise has been seen."""
        power = self.detector.noise_floor
        return 10 * math.log10(power) if power > 0 else None

    def push(self, stretch: Stretch, real_radio: bool) -> list[EnergyEdge]:
        detector = self.detector
        if real_radio and not self.samples:
            detector.expect_noise()
        if stretch.first != detector.position:
            detector.jump(stretch.first)
        self.samples += len(stretch.samples)
        edges = [EnergyEdge(*edge) for edge in detector.push(stretch.samples)]
        for edge in edges:
            self.busy_periods += edge.busy
        return edges
