"""When must a node on a real radio next hear its samples, so that no burst of its own waits for them?"""

from typing import Final

from dscfq.mac.slots import MediumState
from dscfq.mac.timing import Profile
from dscfq.phy.rates import HEADER_SAMPLES

_HEADER_KNOWN_SAMPLES: Final = HEADER_SAMPLES + 128
"""From a frame's start until the receiver knows its length."""


def next_look(profile: Profile, medium: MediumState, position: int, own_end: int) -> int:
    """The first time after `position` by which a frame that keeps to the slots would have shown its header.

    Such a frame starts SIFS after the last energy, or a whole number of slots after that or after the NAV.
    """
    slot = profile.slot_samples
    look = max(slot - profile.turnaround_samples, profile.misalignment_samples + _HEADER_KNOWN_SAMPLES)
    if own_end > position:
        return own_end + look
    gap = profile.sifs_samples + look
    origin = medium.energy_end + gap
    if origin <= position:
        origin = medium.free_at + gap
    return origin if origin > position else position + slot - (position - origin) % slot
