"""What the receiving and the sending block of the loopback and the HackRF have in common."""

from collections import deque
from collections.abc import Callable
from typing import Final

import numpy as np
import pmt

from dscfq.blocks import tags
from dscfq.blocks.guard import WORK_DONE, guarded
from dscfq.blocks.messages import Pmt
from dscfq.blocks.strays import count_strays
from dscfq.blocks.stream_block import stream_block
from dscfq.channel.wire import Transmission
from dscfq.node.events import Samples, Stretch
from dscfq.radios.radio import PolledRadio

_AGAIN: Final = pmt.intern("again")


class stretch_source(stream_block):
    """Streams out what a radio receives, with a time tag on each stretch."""

    def __init__(self, radio: PolledRadio) -> None:
        stream_block.__init__(self, "stretch_source", has_input=False, has_output=True)
        self.message_port_register_in(_AGAIN)
        self.set_msg_handler(_AGAIN, self.handle_again)
        self._radio = radio
        self._stretches: deque[Stretch] = deque()
        self._step_end = self._done = 0
        self._stopped = self._blind = False

    @guarded
    def start(self) -> bool:
        """A restart empties GNU Radio's buffers, so the node has a gap whatever the radio says."""
        if self._stopped:
            self._stretches.clear()
            self._done, self._stopped, self._blind = 0, False, True
            self._radio.reopen()
        return stream_block.start(self)

    def stop(self) -> bool:
        """A block cannot tell `lock` from the end, so it takes each stop for the last."""
        self._stopped = True
        self._radio.close()
        return True

    def handle_again(self, message: Pmt) -> None:
        """A source that returns nothing sleeps for 250 ms, unless it has a message."""

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        stretches = self._stretches
        if not stretches:
            fetched = self._radio.fetch()
            if fetched is None:
                return 0, WORK_DONE
            stretches.extend(fetched[0])
            self._step_end = fetched[1]
            if self._blind and stretches:
                self._blind, stretches[0] = False, stretches[0]._replace(after_blind=True, blind_only=None)
        filled = 0
        while stretches and filled < len(out):
            stretch = stretches[0].samples
            if not self._done:
                tags.tag_time(self, filled, stretches[0], self._step_end)
            piece = stretch[self._done : self._done + len(out) - filled]
            out[filled : filled + len(piece)] = piece
            filled += len(piece)
            self._done += len(piece)
            if self._done == len(stretch):
                stretches.popleft()
                self._done = 0
        if not filled:
            self.to_basic_block()._post(_AGAIN, pmt.PMT_T)
        return 0, filled


class burst_sink(stream_block):
    """Gathers each tagged burst, and hands it over whole."""

    def __init__(self, take: Callable[[Transmission], None]) -> None:
        stream_block.__init__(self, "burst_sink", has_input=True, has_output=False)
        self.stray_samples = 0
        """Samples outside any burst have no time, and cannot be sent."""
        self._take = take
        self._burst: Transmission | None = None
        self._filled = 0

    @property
    def missing_samples(self) -> int:
        """Of the burst that has begun."""
        return 0 if (burst := self._burst) is None else len(burst.samples) - self._filled

    def start(self) -> bool:
        self._burst = None  # after a restart, its tail never comes
        return True

    def stray(self, count: int) -> None:
        self.stray_samples = count_strays(self.stray_samples, count)

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        offset = self.nitems_read(0)
        done = 0
        for tag in self.get_tags_in_window(0, 0, len(samples), tags.BURST):
            self._fill(samples[done : tag.offset - offset])
            done = tag.offset - offset
            start, length, concerns = tags.burst_of(tag)
            self._burst, self._filled = Transmission(start, concerns, np.empty(length, np.complex64)), 0
        self._fill(samples[done:])
        return len(samples), 0

    def _fill(self, samples: Samples) -> None:
        burst = self._burst
        used = 0 if burst is None else min(len(samples), len(burst.samples) - self._filled)
        if used < len(samples):
            self.stray(len(samples) - used)
        if burst is not None:
            burst.samples[self._filled : self._filled + used] = samples[:used]
            self._filled += used
            if self._filled == len(burst.samples):
                self._burst = None
                self._take(burst)
