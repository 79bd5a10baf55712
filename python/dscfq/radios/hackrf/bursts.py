"""A burst on its way from the node to the thread that owns the HackRF."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Final

import numpy as np

from dscfq.node.transmitter import Waveform
from dscfq.radios.hackrf.device import BUFFER_SAMPLES
from dscfq.radios.hackrf.samples import Interpolator, Raw

_HELD_BYTES: Final = 32 * BUFFER_SAMPLES
_PIECE_SAMPLES: Final = BUFFER_SAMPLES // 2


class Burst(ABC):
    """It comes in pieces, and only a few are held: a pulse may last seconds."""

    def __init__(self, start: int, length: int) -> None:
        self.start, self.end = start, start + length
        self.offered_s = time.monotonic()

    @abstractmethod
    def pieces(self, timeout_s: float) -> Iterator[Raw]: ...

    def drop(self) -> None:  # noqa: B027
        """No more of it is wanted."""


class WaveformBurst(Burst):
    """Each piece is made when the device has room for it."""

    def __init__(self, train: list[Waveform]) -> None:
        super().__init__(train[0].start, train[0].train_length)
        self._train = deque(train)

    def pieces(self, timeout_s: float) -> Iterator[Raw]:
        interpolator = Interpolator()
        while self._train:
            waveform = self._train.popleft()
            for first in range(0, waveform.length, _PIECE_SAMPLES):
                samples = waveform.samples(first, _PIECE_SAMPLES)
                yield interpolator.push(samples, last=first + len(samples) == waveform.train_length)


class StreamedBurst(Burst):
    """A flowgraph's thread puts the pieces in."""

    def __init__(self, start: int, length: int) -> None:
        super().__init__(start, length)
        self._pieces: deque[Raw] = deque()
        self._held_bytes = 0
        self._complete = self._dropped = False
        self._changed = threading.Condition()

    def put(self, raw: Raw, last: bool) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._dropped or self._held_bytes < _HELD_BYTES)
            if not self._dropped:
                self._pieces.append(raw)
                self._held_bytes += len(raw)
            self._complete = last
            self._changed.notify_all()

    def drop(self) -> None:
        """Releases both ends."""
        with self._changed:
            self._dropped = True
            self._pieces.clear()
            self._changed.notify_all()

    def pieces(self, timeout_s: float) -> Iterator[Raw]:
        """Ends early if the flowgraph does not go on, so that the transmitter cannot stay keyed."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._pieces or self._complete or self._dropped, timeout_s)
                if not self._pieces:
                    return
                raw = self._pieces.popleft()
                self._held_bytes -= len(raw)
                self._changed.notify_all()
            yield raw


def whole_buffers(zeros: int, pieces: Iterable[Raw]) -> Iterator[tuple[Raw, int]]:
    """The pieces after so many zeros, padded. With each buffer, its samples before the padding."""
    size = 2 * BUFFER_SAMPLES
    blank, filled = divmod(2 * zeros, size)
    for _ in range(blank):
        yield np.zeros(size, np.int8), BUFFER_SAMPLES
    buffer = np.zeros(size, np.int8)
    for raw in pieces:
        while len(raw):
            count = min(len(raw), size - filled)
            buffer[filled : filled + count] = raw[:count]
            raw, filled = raw[count:], filled + count
            if filled == size:
                yield buffer, BUFFER_SAMPLES
                buffer, filled = np.zeros(size, np.int8), 0
    if filled:
        yield buffer, filled // 2
