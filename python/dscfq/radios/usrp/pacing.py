"""When a node's block next runs. Each run costs CPU, and each sample that waits for one may delay a burst."""

from collections.abc import Callable
from typing import Final, NamedTuple

from dscfq.radios.usrp.device import LARGEST_PACKET_SAMPLES
from dscfq.radios.usrp.timing import DeviceClock

_PIECES: Final = 5
"""In a step, if packets are short enough. More cost the source's thread CPU, and fewer delay a burst."""
_EARLY_S: Final = 2e-4
"""Longer than a sleep overruns. The clock also learns the samples' age only from those that were awaited."""


class Pause(NamedTuple):
    until_s: float
    """On the host's clock."""
    samples: int
    """How many the block then waits for."""


class Pacer:
    def __init__(self, clock: DeviceClock, due: Callable[[], int], step_samples: int) -> None:
        """A node hears when it is `due`, and at least every `step_samples`."""
        self._clock, self._due, self._step = clock, due, step_samples
        packets = max(1, step_samples // (_PIECES * LARGEST_PACKET_SAMPLES))
        self.piece_samples = min(step_samples, packets * LARGEST_PACKET_SAMPLES)
        """What the source must yield at a time."""

    def pause(self, position: int) -> Pause:
        """After the samples before `position`: for the piece in which the node is due, or for a step."""
        wanted, piece = self._due() - position, self.piece_samples
        if 0 < wanted <= self._step + piece:
            wanted += -wanted % piece
            return Pause(self._clock.host_time_s(position + wanted) - _EARLY_S, wanted)
        wanted = self._step - self._step % piece  # also if the time fell in the node's own burst
        return Pause(self._clock.host_time_s(position + wanted) + _EARLY_S, wanted)
