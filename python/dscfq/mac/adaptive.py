"""Adaptive α: up for each collision and down for each idle slot, as in the paper, and the same for all.

Only the sender of a DATA frame takes the steps, for all that has happened since α was last heard. The
frame carries the result, and everyone adopts it. Steps are taken on log α, so that one size of step
suits any scale of weights.
"""

import math
from functools import lru_cache
from typing import Final

from dscfq.mac.frames import MAX_MSDU_BYTES
from dscfq.mac.slots import GUARD_SLOTS
from dscfq.mac.timing import Profile

LOWEST: Final = 1e-6
HIGHEST: Final = 1e3
GAMMA: Final = 0.01
"""The step for a collision. α then wanders by about 7%, on a peak that is flat."""
LARGEST_CHANGE: Final = 0.25
"""Of log α in one frame."""
LONGEST_BACKOFF_SLOTS: Final = 1 << 18
"""An α that would have this node wait longer is not obeyed."""

ALPHA_SHIFT: Final = 16
"""α takes the upper half of a frame's piggyback."""
_CODES: Final = 0xFFFF
_CODE_STEP: Final = math.log(HIGHEST / LOWEST) / (_CODES - 1)


def to_code(alpha: float) -> int:
    """From 1 up: 0 means that a frame carries no α."""
    return min(_CODES, max(1, 1 + round(math.log(alpha / LOWEST) / _CODE_STEP)))


@lru_cache(maxsize=1024)
def from_code(code: int) -> float:
    """Rounded, so that hosts agree whatever the last bit of their exp."""
    return float(f"{LOWEST * math.exp((code - 1) * _CODE_STEP):.5g}")


def beta_over_gamma(profile: Profile, opening_samples: int, branches: int) -> float:
    """The collisions per idle slot at the best α: there, both waste the same time.

    Two nodes collide once, and tie 1/(m − 1) more times on average. Each tie, and each of the two
    successes, is preceded by a pulse.
    """
    ties = 1 / (branches - 1)
    lost = (1 + ties) * (opening_samples + profile.sifs_samples + GUARD_SLOTS * profile.slot_samples)
    pulses = (2 + ties) * ((branches + 1) / 2 + branches * ties) * profile.slot_samples
    return profile.slot_samples / (lost + pulses)


class Adapter:
    def __init__(self, profile: Profile, branches: int, collisions: int) -> None:
        self._profile = profile
        self._branches = branches
        self._collisions = collisions
        self.since_slot = 0
        """Idle slots count from here. They say nothing of α while the node has nothing to send."""

    def next_alpha(
        self, alpha: float, weight: float, slot: int, collisions: int, opening_samples: int
    ) -> float:
        """`opening_samples` is the length of the frame that would collide: an RTS, or else the DATA."""
        beta = GAMMA * beta_over_gamma(self._profile, opening_samples, self._branches)
        step = GAMMA * (collisions - self._collisions) - beta * (slot - self.since_slot)
        step = min(LARGEST_CHANGE, max(-LARGEST_CHANGE, step))
        lowest = min(alpha, weight / MAX_MSDU_BYTES)  # below one slot a packet there is nothing to gain
        highest = max(alpha, highest_sane(weight) / 2)
        return from_code(to_code(min(highest, max(lowest, alpha * math.exp(step)))))

    def adopted(self, slot: int, collisions: int) -> None:
        self.since_slot, self._collisions = slot, collisions


def highest_sane(weight: float) -> float:
    return LONGEST_BACKOFF_SLOTS * weight / MAX_MSDU_BYTES
