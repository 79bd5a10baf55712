"""Turns the MAC's bursts, or PDUs that hold a frame, into samples."""

import logging
from collections import deque
from typing import Final

import numpy as np
import pmt

from dscfq.blocks import messages, pdus
from dscfq.blocks.guard import guarded
from dscfq.blocks.messages import BURSTS, FRAMES
from dscfq.blocks.stream_block import stream_block
from dscfq.blocks.tags import BurstWriter
from dscfq.errors import InputError
from dscfq.mac.declaration import plain_number
from dscfq.node import transmitter
from dscfq.node.events import Samples
from dscfq.phy.transmitter import modulate

MAX_PAD_SAMPLES: Final = 1_000_000
MAX_QUEUE: Final = 100_000
_LENGTH: Final = pmt.intern("packet_len")

log = logging.getLogger(__name__)


class ofdm_transmitter(stream_block):
    def __init__(self, rate_mbps: int = 6, pad_samples: int = 200, queue: int = 4096) -> None:
        """`rate_mbps` is for a frame that names no rate. At most `queue` PDUs wait on `frames`.

        Each goes out between `pad_samples` zeros, which push its end through the filters that follow.
        """
        transmitter.check_frame(1, rate_mbps)
        for key, value, least, most in (
            ("pad_samples", pad_samples, 0, MAX_PAD_SAMPLES),
            ("queue", queue, 1, MAX_QUEUE),
        ):
            if type(plain_number(value)) is not int or not least <= value <= most:
                raise InputError(f"{key} must be a whole number from {least} to {most}, not {value!r}")
        stream_block.__init__(self, "ofdm_transmitter", has_input=False, has_output=True)
        for port, handler in ((BURSTS, self.handle_burst), (FRAMES, self.handle_frame)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        transmitter.warm_up()
        self.invalid_pdus = self.dropped_pdus = 0
        """Those that held no frame, and those that found the queue full."""
        self._rate_mbps, self._pad_samples, self._queue = int(rate_mbps), int(pad_samples), int(queue)
        self._writer = BurstWriter()
        self._frames: deque[tuple[bytes, int]] = deque()
        self._rest: Samples = np.empty(0, np.complex64)
        self._sent = 0

    def start(self) -> bool:
        self._writer.drop_begun()  # its head went with GNU Radio's buffers
        return stream_block.start(self)

    @guarded
    def handle_burst(self, message: messages.Pmt) -> None:
        if pdus.has_shape(message):
            self._refuse("bursts takes a MAC's timed bursts; connect PDUs to frames")
        elif len(self._writer.queue) >= MAX_QUEUE:
            raise InputError(f"{MAX_QUEUE} bursts wait in ofdm_transmitter: the MAC outruns its radio")
        else:
            self._writer.add([messages.to_waveform(message, self._rate_mbps)])

    @guarded
    def handle_frame(self, message: messages.Pmt) -> None:
        try:
            frame = pdus.to_frame(message, self._rate_mbps)
        except InputError as error:
            self._refuse(str(error))
            return
        if len(self._frames) < self._queue:
            self._frames.append(frame)
            return
        self.dropped_pdus += 1
        if self.dropped_pdus.bit_count() == 1:
            words = "ofdm_transmitter dropped a PDU (%d so far): %d wait already; send slower, or raise queue"
            log.warning(words, self.dropped_pdus, self._queue)

    def _refuse(self, reason: str) -> None:
        self.invalid_pdus += 1
        if self.invalid_pdus.bit_count() == 1:
            log.warning("ofdm_transmitter refused a PDU (%d so far): %s", self.invalid_pdus, reason)

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        """With nothing to send the scheduler sleeps until the next message, or ends us if the sender has."""
        if not len(self._rest):
            if self._writer.queue:
                return 0, self._writer.write(self, out)
            self._begin_frame()
        piece, self._rest = self._rest[: len(out)], self._rest[len(out) :]
        out[: len(piece)] = piece
        return 0, len(piece)

    def _begin_frame(self) -> None:
        # The news that the sender has ended can overtake its last PDUs, which would then stay in the port.
        take = self.to_basic_block().delete_head_nowait
        while not self._frames and (message := take(FRAMES)) is not None:
            self.handle_frame(message)
        if self._frames:
            self._sent += 1
            self._rest = np.pad(modulate(*self._frames.popleft(), 1 + self._sent % 127), self._pad_samples)
            self.add_item_tag(0, self.nitems_written(0), _LENGTH, pmt.from_long(len(self._rest)))
