"""The fourth stage: the MAC, driven by batches of events and by packets from outside."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from dscfq.mac import frames
from dscfq.mac.entity import MacEntity, Source
from dscfq.mac.events import Burst, Event, Promise
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.slots import MediumState
from dscfq.mac.station import check_packet
from dscfq.mac.stations import make_station
from dscfq.mac.timing import NEVER
from dscfq.node.events import FREE_RUNNING, Batch, FrameHeard, MediumChanged


class _Waiting(NamedTuple):
    dst: int
    payload: bytes
    ethertype: int
    tag: object


class MacStage:
    """What comes from outside has no time on the radio's clock. It waits for the end of the next batch or,
    on the loopback, for the end of a step, where no promise is outstanding."""

    def __init__(self, settings: Settings, chance: int = 0) -> None:
        """`chance` is a truly random number. On a real radio it tells this life of the node from the last."""
        self.settings = settings
        self.observers: list[Callable[[Event], None]] = []
        """Called with every event of the MAC."""
        self.ask_for_step: Callable[[], None] = lambda: None
        """Called when something has come from outside that the last promise did not foresee."""
        self.snr_db = 0.0
        """Of the frame that the MAC was given last."""
        self.entity = MacEntity(make_station(settings, MediumState(busy=True)), self._emit)
        self._chance = chance
        self._make_source: Callable[[int], Source | None] = lambda start: None
        self._inbox: deque[_Waiting] = deque()
        self._tuning: dict[str, Any] = {}
        self._bursts: list[Burst] = []
        self._on = self._asked = False

    def attach(self, make_source: Callable[[int], Source | None], stop: int = NEVER) -> None:
        """Traffic on the radio's clock, made when the time of the first sample is known."""
        self._make_source, self.entity.stop = make_source, stop

    def offer(self, dst: int, payload: bytes, ethertype: int = frames.ETHERTYPE, tag: object = None) -> None:
        """A full queue refuses the packet at once."""
        check_packet(self.settings.address, dst, payload, ethertype)
        entity, waiting = self.entity, len(self._inbox)
        if len(entity.station.queue) + waiting >= self.settings.queue:
            entity.station.send(entity.now, dst, payload, ethertype, tag, waiting)
            entity.flush()
        else:
            self._inbox.append(_Waiting(dst, payload, ethertype, tag))
            self._ask()

    def tune(self, key: str, value: object) -> None:
        """Change `weight`, `alpha` or `data_rate_mbps`."""
        self._tuning[key] = check_limit(key, value)
        self._ask()

    def open_tags(self) -> list[object]:
        """The senders' marks of the packets that have no outcome yet."""
        return [packet.tag for packet in self.entity.station.queue] + [packet.tag for packet in self._inbox]

    def let_go(self) -> None:
        """After the last batch. Observers and packets may refer back to the node, and keep it in memory."""
        self.observers.clear()
        self._inbox.clear()
        self.entity.station.queue.clear()

    def take(self, batch: Batch) -> tuple[list[Burst], Promise | None]:
        """Returns the bursts to send and, at the end of a step of the loopback, a promise."""
        if not self._on:
            self._switch_on(batch.start, self._chance if batch.step_end == FREE_RUNNING else 0)
        entity = self.entity
        for event in batch.events:
            entity.advance(event.known - 1)
            if isinstance(event, MediumChanged):
                event.copy_to(entity.station.medium)
                if event.known > entity.now:
                    entity.now = event.known
            elif isinstance(event, FrameHeard) and (frame := frames.parse(event.psdu)):
                self.snr_db = event.snr_db
                entity.receive(event.known, frame, event.end, event.clear, event.snr_db)
        entity.advance(batch.complete)
        promise = None
        if batch.complete >= batch.step_end:
            self._admit()
            if batch.step_end != FREE_RUNNING:
                promise = entity.promise()
        bursts, self._bursts = self._bursts, []
        return bursts, promise

    def _switch_on(self, start: int, chance: int) -> None:
        before = self.entity
        station = make_station(self.settings, before.station.medium, start, chance)
        station.counts = before.station.counts
        self.entity = MacEntity(station, self._emit, self._make_source(start), start, before.stop)
        self._on = True

    def _ask(self) -> None:
        if self._on and not self._asked:
            self._asked = True
            self.ask_for_step()

    def _admit(self) -> None:
        entity, self._asked = self.entity, False
        if not (self._tuning or self._inbox):
            return
        if self._tuning:
            entity.station.retune(entity.now, **self._tuning)
            self._tuning.clear()
        while self._inbox:
            entity.station.send(entity.now, *self._inbox.popleft())
        entity.flush()
        entity.advance(entity.now)

    def _emit(self, event: Event) -> None:
        for observer in self.observers:
            observer(event)
        if type(event) is Burst:
            self._bursts.append(event)
