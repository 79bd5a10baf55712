"""All that fills the air on a slow host, in one word: announced turns, trains and timed handover."""

from typing import Any, Final

from dscfq.mac.adaptive import LOWEST
from dscfq.mac.handover import LONGEST_TRAIN_US, Layout
from dscfq.mac.policies.announced import Announced
from dscfq.mac.timing import LONG_SLOT_ALPHA, Profile

_SHORTEST_CHAINED_TRAIN_US: Final = 34_000
"""The gap between two turns does not shrink with the slot, so shorter trains would carry less."""
_BYTES_PER_SAMPLE: Final = 12 / 8 / 20
"""At the default rate. α must be the same for all, so it cannot follow one node's rate."""


class Pipelined(Announced):
    """Where the profile allows no handover, it is `announced` with trains."""

    hands_over = True

    @classmethod
    def defaults_for_profile(cls, profile: Profile) -> dict[str, Any]:
        slot_us = profile.microseconds(profile.slot_samples)
        if Layout(profile).is_possible:
            # A train that outlasts a turnaround gives the successor its notice. α is that of a plain node on
            # a radio, since it matters only beside one.
            train_us = min(LONGEST_TRAIN_US, max(_SHORTEST_CHAINED_TRAIN_US, round(1.7 * slot_us)))
            return {"train_us": train_us, "alpha": LONG_SLOT_ALPHA}
        if not profile.has_long_slots:
            return {"train_us": min(LONGEST_TRAIN_US, max(2000, round(20 * slot_us))), "alpha": 0.002}
        # Each turn costs four slots, and RTS and CTS would add two. A train at weight 1 waits about one more.
        train_us = min(LONGEST_TRAIN_US, round(5 * slot_us))
        alpha = float(f"{1 / (_BYTES_PER_SAMPLE * profile.samples(train_us / 1e6)):.1g}")
        return {"train_us": train_us, "alpha": max(LOWEST, alpha), "rts": False}
