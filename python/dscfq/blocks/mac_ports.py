"""The message ports that the transceiver and the MAC block have in common: PDUs, and the promise."""

import logging
import threading
from collections import deque
from typing import Any, Final

import pmt

from dscfq.blocks import messages, pdus, wiring
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Delivered, Event, Outcome, Promise
from dscfq.node.mac_stage import MacStage
from dscfq.tap.bridge import window_for

SEND: Final = pmt.intern("send")
RECEIVED: Final = pmt.intern("received")
STATUS: Final = pmt.intern("status")
SRC: Final = pmt.intern("src")
MAX_BACKLOG_PDUS: Final = 1 << 17
"""GNU Radio sets no limit at a port. This is more than the longest queue."""
_PDUS_AT_ONCE: Final = 16

log = logging.getLogger(__name__)


class MacPorts:
    def __init__(self, block: Any, mac: MacStage, to: str) -> None:
        """The block's `handle_send` must pass its message to `gather`, and see that `serve` is called."""
        self.lock = threading.RLock()
        """Held around each call to the MAC, since setters come from other threads."""
        self.backlog: deque[messages.Pmt] = deque()
        self.invalid_pdus = self.discarded_pdus = 0
        self._block, self._mac, self._to = block, mac, address_of(to)
        self._address = mac.settings.address
        self.heard = 0
        """The time up to which the node has had its samples."""
        self._bursts = 0
        self._advice = {"window": window_for(mac.settings)} if mac.settings.train_us else {}
        self._publish_received = self._publish_status = self._promise_is_open = False
        wiring.note_stage(block)
        block.message_port_register_in(SEND)
        block.set_msg_handler(SEND, block.handle_send)
        for port in (messages.PROMISE, RECEIVED, STATUS):
            block.message_port_register_out(port)
        mac.observers.append(self._publish)
        mac.ask_for_step = lambda: block.message_port_pub(messages.PROMISE, pmt.PMT_NIL)

    def start(self) -> None:
        self._publish_received = not pmt.is_null(self._block.message_subscribers(RECEIVED))
        self._publish_status = not pmt.is_null(self._block.message_subscribers(STATUS))
        self._promise_is_open = pmt.is_null(self._block.message_subscribers(messages.PROMISE))

    def stop(self) -> None:
        """No status can be delivered any more, so the PDUs that get none are counted aloud."""
        with self.lock:
            left = sum(isinstance(tag, pmt.pmt_base) for tag in self._mac.open_tags())
        if left := left + len(self.backlog) + self._block.to_basic_block().nmsgs(SEND) + self.discarded_pdus:
            log.warning("%r stopped with %d PDUs that have no status", self._mac.settings.name, left)

    def tune(self, key: str, value: object) -> None:
        with self.lock:
            self._mac.tune(key, value)

    def gather(self, message: messages.Pmt | None = None) -> None:
        """Empties the `send` port. GNU Radio does nothing else for a block until then, so this is quick."""
        take = self._block.to_basic_block().delete_head_nowait
        if message is None:
            message = take(SEND)
        while message is not None:
            if len(self.backlog) < MAX_BACKLOG_PDUS:
                self.backlog.append(message)
            else:
                self.discarded_pdus += 1
                if self.discarded_pdus.bit_count() == 1:
                    words = "%r is flooded, and discards PDUs with no status (%d so far)"
                    log.warning(words, self._mac.settings.name, self.discarded_pdus)
            message = take(SEND)

    def serve(self) -> None:
        """Offers a few of the gathered PDUs to the MAC."""
        with self.lock:
            for _ in range(min(len(self.backlog), _PDUS_AT_ONCE)):
                self._offer(self.backlog.popleft())

    def decided(self, bursts: int, promise: Promise | None, threshold_db: float) -> None:
        self._bursts += bursts
        self.heard = self._mac.entity.now
        if promise is not None:
            if self._promise_is_open:
                raise InputError(
                    f"connect the promise port of {self._mac.settings.name!r} to that of its radio, whose "
                    "clock stands still without it"
                )
            self._block.message_port_pub(
                messages.PROMISE, messages.from_promise(promise, threshold_db, self._bursts)
            )

    def _offer(self, message: messages.Pmt) -> None:
        try:
            dst, payload, ethertype, meta = pdus.to_packet(message, self._to)
            if dst == self._address and (src := pdus.text_of(message, SRC)):  # from `received`: an echo
                dst = address_of(src)
            self._mac.offer(dst, payload, ethertype, meta)
        except InputError as error:
            self.invalid_pdus += 1
            if self.invalid_pdus.bit_count() == 1:
                log.warning(
                    "%r refused a PDU (%d so far): %s", self._mac.settings.name, self.invalid_pdus, error
                )
            self._block.message_port_pub(STATUS, pdus.rejection(message, str(error)))

    def _publish(self, event: Event) -> None:
        if type(event) is Delivered and self._publish_received:
            self._block.message_port_pub(RECEIVED, pdus.from_delivery(event, self._mac.snr_db))
        elif type(event) is Outcome and self._publish_status:
            self._block.message_port_pub(STATUS, pdus.from_outcome(event, **self._advice))
