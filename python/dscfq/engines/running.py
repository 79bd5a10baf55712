"""A node on a radio. Scenarios, `dscfq node` and the Python API all run their nodes this way."""

import secrets
import threading
from collections.abc import Sequence
from dataclasses import asdict
from typing import Self

from dscfq.engines.peers import Peer, PeerWatch
from dscfq.errors import InputError
from dscfq.mac.events import Delivered, Event, Outcome
from dscfq.mac.frames import EPOCHS, ETHERTYPE
from dscfq.mac.settings import Settings
from dscfq.mac.timing import NEVER
from dscfq.node.core import Decisions, NodeCore
from dscfq.node.events import Stretch
from dscfq.radios.radio import RadioDriver
from dscfq.tap.bridge import TapBridge, window_for


class RunningNode:
    """Use it in a `with` block, which starts and stops it. The radio's thread does all the work, and calls
    the observers. An exception there comes out of `wait`."""

    def __init__(self, settings: Settings, radio: RadioDriver) -> None:
        radio.check_handover(settings.hands_over)
        self.settings = settings
        self.radio = radio
        self.core = NodeCore(settings, secrets.randbelow(EPOCHS))
        self.core.mac.ask_for_step = radio.poke
        radio.due = self._due
        self.observers = self.core.mac.observers
        self.tap: TapBridge | None = None
        self.watch: PeerWatch | None = None
        self.failure: Exception | None = None
        self._invalid_packets = 0
        self._lock = threading.RLock()

    def connect_tap(self, tap: TapBridge) -> None:
        """Before the node starts."""
        self.tap, tap.window_packets = tap, window_for(self.settings)

        def tell(event: Event) -> None:
            if type(event) is Delivered:
                tap.deliver(event.frame.dst, event.frame.src, event.frame.ethertype, event.frame.payload)
            elif type(event) is Outcome and event.packet.tag is tap:
                tap.settled()

        self.observers.append(tell)

    def watch_peers(self) -> None:
        """Before the node starts, and before a capture is attached."""

        def addressee() -> int | None:
            queue = self.core.mac.entity.station.queue
            return queue[0].dst if queue else None

        settings = self.settings
        self.core.receiver = self.watch = PeerWatch(settings.address, settings.profile.sample_rate, addressee)

    def peers(self) -> dict[int, Peer]:
        """From any thread. Empty without `watch_peers`."""
        with self._lock:
            return {} if self.watch is None else dict(self.watch.peers)

    def offer(self, dst: int, payload: bytes, ethertype: int = ETHERTYPE, tag: object = None) -> None:
        """From any thread. A full queue refuses the packet at once."""
        with self._lock:
            self.core.mac.offer(dst, payload, ethertype, tag)

    def tune(self, key: str, value: object) -> None:
        """From any thread: change `weight`, `alpha` or `data_rate_mbps`."""
        with self._lock:
            self.core.mac.tune(key, value)

    def start(self) -> None:
        self.radio.start(self._hear, self._fail)
        if self.tap is not None:
            self.tap.start(self._offer_from_tap, self._fail)

    def stop(self) -> None:
        self.radio.close()
        self.radio.due = lambda: NEVER  # or node and radio would keep each other's buffers alive
        if self.tap is not None:
            self.tap.stop()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.stop()
        if kind is None and self.failure is not None:  # it came after the last `wait`
            raise self.failure

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the radio has ended the run."""
        over = self.radio.ended.wait(timeout_s)
        if self.failure is not None:
            raise self.failure
        return over

    def counters(self) -> dict[str, int]:
        radio = {} if self.radio.counts is None else asdict(self.radio.counts)
        return {**self.core.counters(), "invalid_pdus": self._invalid_packets, **radio}

    def _hear(self, stretches: Sequence[Stretch], step_end: int) -> Decisions:
        with self._lock:
            return self.core.hear(stretches, step_end)

    def _due(self) -> int:
        with self._lock:
            return self.core.due()

    def _offer_from_tap(self, dst: int, payload: bytes, ethertype: int) -> None:
        assert self.tap is not None
        try:
            self.offer(dst, payload, ethertype, self.tap)
        except InputError:  # the interface's MTU was raised, or it addresses itself
            self._invalid_packets += 1
            self.tap.settled()

    def _fail(self, error: Exception) -> None:
        self.failure = self.failure or error
        self.radio.ended.set()
