"""The MAC as a block: PDUs in and out on one side, the slot timer's events and timed bursts on the other."""

import logging
import secrets
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, Final

import pmt
from gnuradio import gr

from dscfq.blocks import links, pdus
from dscfq.blocks.guard import guarded
from dscfq.errors import InputError
from dscfq.mac import frames
from dscfq.mac.addresses import BROADCAST, address_of
from dscfq.mac.entity import MacEntity, Source
from dscfq.mac.events import Burst, Delivered, Event, Outcome
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.slots import MediumState
from dscfq.mac.station import Station, check_packet
from dscfq.mac.timing import NEVER, Profile
from dscfq.radios.profiles import load_profile

SEND: Final = pmt.intern("send")
RECEIVED: Final = pmt.intern("received")
STATUS: Final = pmt.intern("status")
MAX_BACKLOG_PDUS: Final = 1 << 17
"""At the `send` port, where GNU Radio sets no limit. It is more than the longest queue."""

log = logging.getLogger(__name__)


class dscfq_mac(gr.basic_block):
    """What comes from outside has no time on the radio's clock. It waits for the end of the next batch,
    or on the loopback for the end of a step, where no promise is outstanding."""

    def __init__(
        self, name: str, to: str = "broadcast", profile: str | Profile = "paper", **settings: Any
    ) -> None:
        """`settings` are those of `dscfq.mac.settings.Settings`, such as `weight`, `alpha` and `rts`."""
        gr.basic_block.__init__(self, "dscfq_mac", None, None)
        for port in (links.EVENTS, SEND):
            self.message_port_register_in(port)
        for port in (links.BURSTS, links.PROMISE, RECEIVED, STATUS):
            self.message_port_register_out(port)
        self.set_msg_handler(links.EVENTS, self.handle_events)
        self.set_msg_handler(SEND, self.handle_send)
        self.settings = Settings(name, load_profile(profile), **settings)
        self.invalid_pdus = self.discarded_pdus = 0
        self.observers: list[Callable[[Event], None]] = []
        """Called with every event, one call at a time."""
        self._to = address_of(to)
        self._medium = MediumState(busy=True)
        self.node = MacEntity(Station(self.settings, self._medium), self._emit)
        self._make_source: Callable[[int], Source | None] = lambda start: None
        self._lock = threading.RLock()
        self._inbox: deque[tuple[int, bytes, int, object]] = deque()
        self._tuning: dict[str, float] = {}
        self._started = self._poked = False
        self._bursts = 0
        self._snr_db = 0.0
        self._publish_received = self._publish_status = False

    def attach(self, make_source: Callable[[int], Source | None], stop: int = NEVER) -> None:
        """Traffic on the radio's clock, made when the time of the first sample is known."""
        self._make_source, self.node.stop = make_source, stop

    def set_weight(self, weight: float) -> None:
        self._tune("weight", weight)

    def set_alpha(self, alpha: float) -> None:
        self._tune("alpha", alpha)

    def offer(self, dst: int, payload: bytes, ethertype: int = frames.ETHERTYPE, tag: object = None) -> None:
        """From any thread. A full queue refuses the packet at once."""
        check_packet(self.settings.address, dst, payload, ethertype)
        with self._lock:
            station, waiting = self.node.station, len(self._inbox)
            if len(station.queue) + waiting >= self.settings.queue:
                station.send(self.node.now, dst, payload, ethertype, tag, waiting)
                self.node.flush()
            else:
                self._inbox.append((dst, payload, ethertype, tag))
                self._poke()

    def start(self) -> bool:
        self._publish_received = not pmt.is_null(self.message_subscribers(RECEIVED))
        self._publish_status = not pmt.is_null(self.message_subscribers(STATUS))
        return True

    def stop(self) -> bool:
        """No status can be delivered any more, so the PDUs that get none are counted aloud."""
        with self._lock:
            tags = [packet.tag for packet in self.node.station.queue] + [entry[3] for entry in self._inbox]
        left = sum(isinstance(tag, pmt.pmt_base) for tag in tags) + self.to_basic_block().nmsgs(SEND)
        if left := left + self.discarded_pdus:
            log.warning("%r stopped with %d PDUs that have no status", self.settings.name, left)
        return True

    def _keep_up(self) -> None:
        """GNU Radio empties one port before it turns to the next, so a flood would starve the MAC."""
        ports = self.to_basic_block()
        for _ in range(ports.nmsgs(links.EVENTS)):
            self.handle_events(ports.delete_head_nowait(links.EVENTS))
        for _ in range(ports.nmsgs(SEND) - MAX_BACKLOG_PDUS):
            ports.delete_head_nowait(SEND)
            self.discarded_pdus += 1
            if self.discarded_pdus.bit_count() == 1:
                words = "%r is flooded, and discards PDUs with no status (%d so far)"
                log.warning(words, self.settings.name, self.discarded_pdus)

    @guarded
    def handle_send(self, message: links.Pmt) -> None:
        self._keep_up()
        try:
            self.offer(*pdus.to_packet(message, self._to))
        except InputError as error:
            self.invalid_pdus += 1
            if self.invalid_pdus.bit_count() == 1:
                log.warning("%r refused a PDU (%d so far): %s", self.settings.name, self.invalid_pdus, error)
            self.message_port_pub(STATUS, pdus.rejection(message, str(error)))

    @guarded
    def handle_events(self, message: links.Pmt) -> None:
        self.take(links.Batch.from_pmt(message))

    def take(self, batch: links.Batch) -> None:
        with self._lock:
            if not self._started:
                self._switch_on(batch.start, 0 if batch.step_end else secrets.randbelow(frames.EPOCHS))
            node, medium = self.node, self._medium
            for (kind, known, *values), psdu in batch:
                node.advance(known - 1)
                if kind == links.MEDIUM:
                    busy, medium.energy_end, medium.free_at, medium.idle_slots = values[:4]
                    medium.collisions, medium.hidden_answers, medium.insane_durations = values[4:]
                    medium.busy = bool(busy)
                    node.now = max(node.now, known)
                elif frame := frames.parse(psdu):
                    end, _, snr_mdb, clear = values[:4]
                    self._snr_db = snr_mdb / 1000
                    node.receive(known, frame, end, bool(clear))
            node.advance(batch.complete)
            if batch.complete >= batch.step_end:
                self._admit()
                if batch.step_end:
                    promise = links.numbers(*node.promise(), batch.threshold_mdb, self._bursts)
                    self.message_port_pub(links.PROMISE, promise)

    def _switch_on(self, start: int, chance: int) -> None:
        station = Station(self.settings, self._medium, start, chance)
        station.counts = self.node.station.counts
        self.node = MacEntity(station, self._emit, self._make_source(start), start, self.node.stop)
        self._started = True

    def _tune(self, key: str, value: float) -> None:
        check_limit(key, value)
        with self._lock:
            self._tuning[key] = value
            self._poke()

    def _poke(self) -> None:
        if self._started and not self._poked:
            self._poked = True
            self.message_port_pub(links.PROMISE, pmt.PMT_NIL)

    def _admit(self) -> None:
        node = self.node
        self._poked = False
        if self._tuning:
            node.station.retune(node.now, **self._tuning)
            self._tuning.clear()
        if self._inbox:
            while self._inbox:
                node.station.send(node.now, *self._inbox.popleft())
            node.flush()
        node.advance(node.now)

    def _emit(self, event: Event) -> None:
        for observer in self.observers:
            observer(event)
        if type(event) is Burst:
            self._bursts += 1
            frame = event.frame
            concerns = 0 if frame is None else BROADCAST if frame.concerns_all else frame.dst
            values = [event.start, event.end - event.start, event.rate_mbps, concerns, self.settings.address]
            self.message_port_pub(links.BURSTS, links.with_bytes(values, frame.to_bytes() if frame else b""))
        elif type(event) is Delivered and self._publish_received:
            self.message_port_pub(RECEIVED, pdus.from_delivery(event, self._snr_db))
        elif type(event) is Outcome and self._publish_status:
            self.message_port_pub(STATUS, pdus.from_outcome(event))
