"""A byte stream as packets, no faster than the MAC sends them.

Message ports have no back-pressure, so the stock stream-to-PDU blocks overrun the MAC's queue.
"""

import logging
import threading
from typing import Any, Final

import numpy as np
import pmt
from gnuradio import gr

from dscfq.blocks import messages, pdus
from dscfq.blocks.guard import WORK_DONE, guarded
from dscfq.blocks.mac_ports import SEND, STATUS
from dscfq.errors import InputError, RunError
from dscfq.mac.frames import MAX_PAYLOAD_BYTES

MAX_WINDOW_PACKETS: Final = 100_000
_POLL_S: Final = 0.1
_OWNER: Final = pmt.intern("packetizer")

log = logging.getLogger(__name__)


class _window(gr.basic_block):
    """The message side. GNU Radio ends every block that a finished block sends messages to, so the block
    that reads the stream must not be the one that talks to the MAC."""

    def __init__(self, size: int) -> None:
        gr.basic_block.__init__(self, "packetizer_window", None, None)
        self.message_port_register_in(STATUS)
        self.message_port_register_out(SEND)
        self.set_msg_handler(STATUS, self.handle_status)
        self.changed = threading.Condition()
        self.open = self.failed = 0
        self.stream_ended = self.stopped = False
        self._size = size
        self._mark = pmt.from_long(self.unique_id())  # other blocks may send through the same MAC
        self._meta = pmt.dict_add(pmt.make_dict(), _OWNER, self._mark)

    def offer(self, payload: bytes, wait_s: float) -> bool:
        with self.changed:
            if not self.changed.wait_for(lambda: self.open < self._size, wait_s):
                return False
            self.open += 1
        self.message_port_pub(SEND, pdus.make(payload, self._meta))
        return True

    @guarded
    def handle_status(self, message: messages.Pmt) -> None:
        meta = pmt.car(message)
        if not pmt.eqv(pmt.dict_ref(meta, _OWNER, pmt.PMT_NIL), self._mark):
            return
        status = pmt.symbol_to_string(pmt.dict_ref(meta, STATUS, pmt.PMT_NIL))
        with self.changed:
            self.open -= 1
            if status != "sent":
                self.failed += 1
                if self.failed.bit_count() == 1:
                    log.warning("a packet was not sent (%d so far): %s", self.failed, status)
            self.changed.notify_all()

    def end_stream(self) -> None:
        with self.changed:
            self.stream_ended = not self.stopped
            self.changed.notify_all()

    def stop(self) -> bool:
        with self.changed:
            self.stopped = True
            self.changed.notify_all()
        return True


class _cutter(gr.sync_block):
    def __init__(self, size: int, window: _window) -> None:
        gr.sync_block.__init__(self, "packetizer_cutter", [np.uint8], None)
        self._size, self._window = size, window

    def start(self) -> bool:
        self._window.stopped = self._window.stream_ended = False
        return True

    @guarded
    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        """Waits here, briefly: a sink that takes nothing is called again at once."""
        if self._window.stopped:  # the MAC has ended, and no status will come
            return WORK_DONE
        payload = input_items[0][: self._size].tobytes()
        return len(payload) if self._window.offer(payload, _POLL_S) else 0

    def stop(self) -> bool:
        if self.detail().done():  # and not merely stopped with the graph
            self._window.end_stream()
        return True


class packetizer(gr.hier_block2):
    def __init__(self, payload_bytes: int = 1500, window_packets: int = 16) -> None:
        """At most `window_packets` are without a status. A packet is shorter if the stream has no more."""
        gr.hier_block2.__init__(self, "packetizer", gr.io_signature(1, 1, 1), gr.io_signature(0, 0, 0))
        for key, value, most in (
            ("payload_bytes", payload_bytes, MAX_PAYLOAD_BYTES),
            ("window_packets", window_packets, MAX_WINDOW_PACKETS),
        ):
            if not isinstance(value, int) or not 1 <= value <= most:
                raise InputError(f"{key} must be a whole number from 1 to {most}, not {value!r}")
        self.message_port_register_hier_in("status")
        self.message_port_register_hier_out("send")
        self._window = window = _window(window_packets)
        cutter = _cutter(payload_bytes, window)
        self.parts = cutter, window
        self.connect(self, cutter)
        self.msg_connect(self, "status", window, "status")
        self.msg_connect(window, "send", self, "send")

    def wait(self) -> None:
        """Until the stream has ended and every packet is sent. Raises RunError once one is not."""
        window = self._window
        with window.changed:
            # In short waits, because a signal that another thread catches would not end a long one.
            while not (window.failed or window.stopped or (window.stream_ended and not window.open)):
                window.changed.wait(_POLL_S)
            if window.failed:
                raise RunError("the stream has a gap: a packet was refused or given up")
            if window.open or not window.stream_ended:
                raise RunError("the graph stopped before the whole stream was sent")
