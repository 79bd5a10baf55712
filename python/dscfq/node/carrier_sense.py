"""The first stage: when does energy begin and end?"""

import math
from typing import Final

from dscfq.mac.resolver import LONGEST_PULSE_SLOTS
from dscfq.mac.timing import Profile
from dscfq.node.events import EnergyEdge, Samples, Stretch
from dscfq.phy import energy
from dscfq.phy.energy_floor import FloorTracker

_LEAST_STUCK_SAMPLES: Final = 1_000_000


class CarrierSense:
    """On long slots the detector's own floor serves for the first slot. Then a `FloorTracker` sets it."""

    def __init__(self, profile: Profile, threshold_db: float) -> None:
        energy.warm_up()
        stuck_samples = max(_LEAST_STUCK_SAMPLES, LONGEST_PULSE_SLOTS * profile.slot_samples)
        self.detector = energy.EnergyDetector(
            profile.window_samples, threshold_db, stuck_samples=stuck_samples
        )
        self._tracker: FloorTracker | None = None
        if profile.has_long_slots:
            self._tracker = FloorTracker(profile.slot_samples, 2 * stuck_samples)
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
        jumps = stretch.first != detector.position
        if jumps:
            detector.jump(stretch.first)
        if self._tracker is None:
            found = detector.push(stretch.samples)
        else:
            if not real_radio and (not self.samples or (jumps and not stretch.after_blind)):
                # The loopback has left out plain noise, so what was heard is no fair sample of the air.
                self._tracker.restart(white=True)
                detector.learn_floor()
            found = self._push_in_rounds(self._tracker, stretch.samples)
        self.samples += len(stretch.samples)
        edges = [EnergyEdge(*edge) for edge in found]
        for edge in edges:
            self.busy_periods += edge.busy
        return edges

    def _push_in_rounds(self, tracker: FloorTracker, samples: Samples) -> list[energy.Edge]:
        """The floor changes only between rounds, so the edges do not depend on how the stream is cut."""
        detector, edges = self.detector, []
        while len(samples) >= (count := tracker.wanted_samples):
            edges += detector.push(samples[:count])
            tracker.take(samples[:count])
            if floor := tracker.judge(detector.noise_floor, detector.busy):
                detector.hold_floor(floor)
            samples = samples[count:]
        tracker.take(samples)
        return edges + detector.push(samples)
