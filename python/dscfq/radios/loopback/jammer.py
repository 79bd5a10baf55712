"""Puts a stream that has no times on the loopback, as bursts that follow each other without a gap."""

import threading
from typing import Final

import numpy as np

from dscfq.channel.wire import Transmission
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER
from dscfq.node.events import Samples
from dscfq.radios.loopback.link import LoopbackLink

CHUNK_SAMPLES: Final = 1 << 15
PATIENCE_S: Final = 0.25
"""The air waits so long for a chunk to fill. With no sample by then, it goes on without the stream."""
_LEAD_SAMPLES: Final = 256
"""After a pause. More than a burst reaches back into samples that others have heard."""
_POLL_S: Final = 0.05


class Jammer:
    """One thread calls `put`, and the link's thread calls `answer`."""

    def __init__(self, link: LoopbackLink) -> None:
        self._link = link
        self._chunk: Samples = np.empty(CHUNK_SAMPLES, np.complex64)
        self._filled = 0
        self._next: int | None = None  # the time of the chunk's first sample; None in a pause
        self._changed = threading.Condition()

    def put(self, samples: Samples) -> int:
        """Waits briefly for room. Returns how many samples it has taken."""
        with self._changed:
            self._changed.wait_for(lambda: self._filled < CHUNK_SAMPLES, _POLL_S)
            if self._next is None and not self._filled:
                self._link.poke()
            count = min(len(samples), CHUNK_SAMPLES - self._filled)
            self._chunk[self._filled : self._filled + count] = samples[:count]
            self._filled += count
            self._changed.notify_all()
        return count

    def answer(self, heard: int) -> None:
        """Replies to the step that ended at `heard`."""
        with self._changed:
            bursts = []
            if self._next is not None and self._next < heard:  # the radio has joined again
                self._next = None
            if self._next is None or self._next < heard + CHUNK_SAMPLES // 2:
                if self._next is not None or self._filled:
                    self._changed.wait_for(lambda: self._filled == CHUNK_SAMPLES, PATIENCE_S)
                start = heard + _LEAD_SAMPLES if self._next is None else self._next
                if (samples := self._chunk[: self._filled]).any():
                    bursts.append(Transmission(start, 0, samples.copy()))
                self._next, self._filled = start + len(samples) if len(samples) else None, 0
                self._changed.notify_all()
            self._link.jam(Promise(heard, NEVER if self._next is None else self._next, 0, 0), bursts)
