"""What every real radio makes of its received samples: stretches with times, and honest gaps."""

import threading
from collections import deque
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dscfq.node.events import Stretch

SETTLING_S: Final = 0.05
"""A receiver that has just started or been tuned calibrates itself, and its level is not yet the band's."""


@dataclass
class RadioCounts:
    bursts: int = 0
    late_bursts: int = 0
    """Each is a failed attempt for the MAC, which sees no answer."""
    underflows: int = 0
    overflows: int = 0
    lost_samples: int = 0
    clipped_samples: int = 0
    """Received at the converter's full scale."""


class _Own(NamedTuple):
    deaf_from: int
    start: int
    end: int
    deaf_to: int


class Gaps:
    """Cuts a node's own bursts out of what it receives, and says what each gap in the stream means.

    A burst is busy from its start to its end, as it is for every other node. The time around it in which
    the radio hears itself, or nothing, is taken for silence: the profile leaves no room for a start there
    but one in the same slot. Any other gap is time in which the channel is unknown, and is never idle.
    """

    def __init__(self, counts: RadioCounts, settling_samples: int = 0) -> None:
        """The stream's first `settling_samples` are passed over."""
        self.position: int | None = None
        """The time after the last sample that has been seen."""
        self._counts, self._settling = counts, settling_samples
        self._passed = 0  # the time after the last sample that has been passed on
        self._lost = False
        self._own: deque[_Own] = deque()
        self._lock = threading.Lock()

    def sending(self, start: int, end: int, deaf_before: int, deaf_after: int) -> None:
        """From any thread, in time order, and also for a burst that is too late to be sent."""
        with self._lock:
            self._own.append(_Own(start - deaf_before, start, end, end + deaf_after))

    def stretches(self, first: int, samples: NDArray[np.complex64]) -> list[Stretch]:
        """`first` is the time of `samples[0]`. What lies before `position` is passed over."""
        with self._lock:
            if self.position is None:
                self.position = self._passed = first + self._settling
            end, at = first + len(samples), max(first, self.position)
            if end <= at:
                return []
            self._note_loss(self.position, at)
            self.position = end
            pieces = []
            for own in self._own:
                if at < own.deaf_from and at < end:
                    pieces.append((at, min(end, own.deaf_from)))
                at = max(at, own.deaf_to)
            if at < end:
                pieces.append((at, end))
            return [self._stretch(a, samples[a - first : b - first]) for a, b in pieces]

    def _note_loss(self, start: int, end: int) -> None:
        deaf = sum(max(0, min(end, own.deaf_to) - max(start, own.deaf_from)) for own in self._own)
        if end - start > deaf:
            self._lost = True
            self._counts.overflows += 1
            self._counts.lost_samples += end - start - deaf

    def _stretch(self, first: int, samples: NDArray[np.complex64]) -> Stretch:
        sent = []
        while self._own and self._own[0].deaf_to <= first:
            sent.append(self._own.popleft())
        sent = [own for own in sent if own.end > self._passed]
        only = (max(sent[0].start, self._passed), sent[-1].end) if sent and not self._lost else None
        stretch = Stretch(first, self._lost or bool(sent), samples, only)
        self._passed, self._lost = first + len(samples), False
        return stretch
