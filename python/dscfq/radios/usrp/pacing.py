"""When a node's block next runs. Each run costs CPU, and each sample that waits for one may delay a burst."""

from collections.abc import Callable
from typing import Final, NamedTuple

from dscfq.mac.timing import Profile
from dscfq.radios.usrp.device import LARGEST_PACKET_SAMPLES
from dscfq.radios.usrp.timing import LONGEST_STEP_S, STEPS, DeviceClock, step_samples

_PIECES: Final = 5
"""In a step, if packets are short enough. More cost the source's thread CPU, and fewer delay a burst."""
_RESERVE_S: Final = 0.01
"""A pause is longer than a step only where it leaves this much of the turnaround for an answer."""
_MOST_SAMPLES: Final = 1 << 16
"""Well under what the block's output holds, so that a long burst does not run dry in a pause."""
_FLOWGRAPH_S: Final = 1.5e-3
"""What a flowgraph's two more blocks add to a delay, with the making of a train's first frames."""
_EARLY_S: Final = 2e-4
"""Longer than a sleep overruns. The clock also learns the samples' age only from those that were awaited."""


def turnaround_for(delay_s: float) -> float:
    """The turnaround that leaves `delay_s` after the longest pause, or after a flowgraph's step."""
    delay_s += _FLOWGRAPH_S
    return delay_s * STEPS / (STEPS - 1) if delay_s <= _RESERVE_S else delay_s + LONGEST_STEP_S


class Pause(NamedTuple):
    until_s: float
    """On the host's clock."""
    samples: int
    """How many the block then waits for."""


class Pacer:
    def __init__(self, clock: DeviceClock, due: Callable[[], int], profile: Profile) -> None:
        self._clock, self._due = clock, due
        step = step_samples(profile)
        spare = profile.turnaround_samples - profile.samples(_RESERVE_S)
        self.longest_samples = max(step, min(spare, profile.samples(LONGEST_STEP_S), _MOST_SAMPLES))
        """A frame that does not keep to the slots may wait this long to be heard."""
        packets = max(1, step // (_PIECES * LARGEST_PACKET_SAMPLES))
        self.piece_samples = min(step, packets * LARGEST_PACKET_SAMPLES)
        """What the source must yield at a time."""

    def pause(self, position: int) -> Pause:
        """After the samples before `position`: for the piece in which the node is due, or for the longest."""
        wanted, piece = self._due() - position, self.piece_samples
        if 0 < wanted <= self.longest_samples + piece:
            wanted += -wanted % piece
            return Pause(self._clock.host_time_s(position + wanted) - _EARLY_S, wanted)
        wanted = self.longest_samples // piece * piece  # also if the time fell in the node's own burst
        return Pause(self._clock.host_time_s(position + wanted) + _EARLY_S, wanted)
