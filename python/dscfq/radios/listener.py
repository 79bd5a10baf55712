"""A radio that only listens, to look at a band before a node sends in it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Self

from dscfq.errors import InputError
from dscfq.node.events import Samples
from dscfq.radios.stream import SETTLING_S, RadioCounts


class Listener(ABC):
    """A context manager, for one thread. It never opens a transmit stream."""

    def __init__(self, sample_rate: float, rx_gain_db: float) -> None:
        if not 0 < sample_rate < math.inf:
            raise InputError(f"sample_rate must be above 0, not {sample_rate}")
        self.sample_rate, self.rx_gain_db = sample_rate, rx_gain_db
        self.counts = RadioCounts()
        """Its `overflows` and `clipped_samples` add up over every `listen`."""
        self._stream: Generator[Samples, None, None] | None = None
        self._closed = False

    def listen(self, freq_hz: float, duration_s: float) -> Iterator[Samples]:
        """Settled samples of that length in all, on a node's scale. A slow reader causes overflows."""
        if self._closed:
            raise InputError("this listener is closed: open another")
        if not 0 < duration_s < math.inf:
            raise InputError(f"duration_s must be above 0, not {duration_s}")
        self._end_stream()
        self._tune(freq_hz)
        self._stream = self._receive()
        return _cut(self._stream, round(SETTLING_S * self.sample_rate), round(duration_s * self.sample_rate))

    def close(self) -> None:
        self._closed = True
        self._end_stream()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _tune(self, freq_hz: float) -> None: ...

    @abstractmethod
    def _receive(self) -> Generator[Samples, None, None]:
        """Fresh samples, until it is closed."""

    def _end_stream(self) -> None:
        if self._stream is not None:
            self._stream.close()


def _cut(stream: Generator[Samples, None, None], skipped: int, wanted: int) -> Iterator[Samples]:
    with closing(stream):
        for samples in stream:
            if len(piece := samples[skipped : skipped + wanted]):
                yield piece
            skipped, wanted = max(0, skipped - len(samples)), wanted - len(piece)
            if not wanted:
                return
