"""An event-level medium: bursts begin and end, and no samples are made.

Nodes that hear exactly the same share one slot timer, and those that are only counting down wait in a
heap, so on ideal links a packet costs about the same among ten nodes as among a thousand.
"""

import math
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import Any, Final, Protocol

from dscfq.engines.audience import Audience, counter
from dscfq.mac.entity import MacEntity, Source
from dscfq.mac.events import Burst, Event
from dscfq.mac.frames import DATA, POLL, Frame
from dscfq.mac.settings import AUTO, Settings
from dscfq.mac.slots import SlotTimer
from dscfq.mac.stations import make_station
from dscfq.mac.timing import NEVER

_ENDS: Final = 0
_BEGINS: Final = 1
_CALL: Final = 2
"""The order of things that happen at the same sample."""


class Reception(Protocol):
    """Who hears what. Nodes go by their names."""

    def senses(self, src: str, dst: str, burst: Burst) -> bool: ...

    def decodes(self, src: str, dst: str, burst: Burst, overlapping: list[str]) -> bool:
        """Asked for each frame during which `dst` was not itself sending."""


@dataclass(slots=True, eq=False)
class _OnAir:
    src: str
    burst: Burst
    sensed_by: list[Audience]
    overlapping: list[str]


@dataclass(slots=True)
class _Antenna:
    """Puts a node's bursts on the air, and passes all its events on."""

    medium: "EventMedium"
    name: str
    emit: Callable[[Event], None]

    def relay(self, event: Event) -> None:
        if type(event) is Burst:
            self.medium.transmit(self.name, event)
        self.emit(event)


def _noiseless(src: str, dst: str) -> float:
    return math.inf


class EventMedium:
    """It holds no closure, generator or `id`, so that a simulator can be copied and pickled."""

    def __init__(
        self, links: Reception | None = None, snr_db: Callable[[str, str], float] = _noiseless
    ) -> None:
        """Without `links`, everyone senses everything, and decodes each frame that nothing overlaps.

        `snr_db` is what a node measures of another's frames, for choosing its rate.
        """
        self._snr_db = snr_db
        self.now = 0
        self.halted = False
        """Set this from a callback to make `run` return once the present sample is done with."""
        self._links = links
        self._audiences: list[Audience] = []
        self._homes: dict[MacEntity, Audience] = {}
        self._on_air: list[_OnAir] = []
        self._agenda: list[tuple[int, int, int, Callable[[Any], None], Any]] = []
        self._order = counter()
        self._source_due: dict[MacEntity, int] = {}
        self._foreign: Iterator[tuple[int, int]] = iter(())
        self._foreign_on = 0
        self._foreign_due = 0
        """1 while the agenda holds the next blip, which is no reason to go on."""

    def switch_on(
        self, settings: Settings, emit: Callable[[Event], None], source: Source | None = None
    ) -> MacEntity:
        name, now = settings.name, self.now
        if self._links is not None or not self._audiences or self._audiences[-1].start != now:
            self._add_audience(Audience(SlotTimer(settings.profile, now), name, now))
        audience = self._audiences[-1]
        relay = _Antenna(self, name, emit).relay
        node = MacEntity(make_station(settings, audience.timer.medium, now), relay, source, now)
        audience.nodes[node.station.address] = node
        self._homes[node] = audience
        self._watch_source(node)
        return node

    def switch_off(self, node: MacEntity) -> None:
        """A burst that it has decided on still goes out."""
        node.stop = self.now
        self._source_due.pop(node, None)
        self._leave(node)

    def touched(self, node: MacEntity) -> None:
        """Call this after using a node's station directly, at `now`."""
        node.now = self.now
        node.flush()
        self._homes[node].file(node)

    def transmit(self, src: str, burst: Burst) -> None:
        """Put a burst on the air. One with no frame from a name that is no node's is interference."""
        on_air, order = _OnAir(src, burst, [], []), next(self._order)
        heappush(self._agenda, (burst.start, _BEGINS, order, self._begins, on_air))
        heappush(self._agenda, (burst.end, _ENDS, order, self._ends, on_air))

    def interfere(self, spans: Iterator[tuple[int, int]]) -> None:
        """Energy that every node senses, as (start, end) in order. What it spoils is for `links` to say."""
        self._foreign = spans
        self._await_foreign()

    def at(self, time: int, call: Callable[[Any], None], argument: object = None) -> None:
        heappush(self._agenda, (time, _CALL, next(self._order), call, argument))

    def run(self, until: int = NEVER) -> None:
        """Go on to `until`, or until halted. Without `until`, stop when nothing is left to happen."""
        agenda, audiences, now = self._agenda, self._audiences, self.now
        self.halted = False
        while True:
            while agenda and agenda[0][0] <= now:
                _, _, _, call, argument = heappop(agenda)
                call(argument)
            following = NEVER
            for audience in audiences:
                deadline = audience.decide(now)
                if deadline < following:
                    following = deadline
            if self.halted or (following == NEVER == until and len(agenda) == self._foreign_due):
                return
            if agenda and agenda[0][0] < following:
                following = agenda[0][0]
            if following > until:
                self.now = max(now, until)
                return
            self.now = now = following

    def _add_audience(self, audience: Audience) -> None:
        self._audiences.append(audience)
        if self._foreign_on:
            audience.more_energy(self.now)
        for on_air in self._on_air:
            self._sense(audience, on_air)

    def _leave(self, node: MacEntity) -> None:
        audience, address = self._homes.pop(node), node.station.address
        del audience.nodes[address]
        audience.unfile(address)
        if not audience.nodes:
            self._audiences.remove(audience)

    def _part_unanswered(self, frame: Frame, start: int) -> Audience | None:
        """Give the sender of a DATA frame that nobody is there to answer a timer of its own.

        The frame's NAV binds all but the sender, and no ACK comes to hide the difference.
        """
        node = None
        for audience in self._audiences:
            if frame.dst in audience.nodes and audience.start <= start:
                return None
            node = audience.nodes.get(frame.src, node)
        if node is None:
            return None
        station, old = node.station, self._homes[node]
        own = Audience(deepcopy(old.timer), station.settings.name, old.start)
        self._leave(node)
        self._add_audience(own)
        station.medium = station.access.medium = own.timer.medium
        self._homes[node] = own
        own.nodes[station.address] = node
        own.file(node)
        return own

    def _watch_source(self, node: MacEntity) -> None:
        if node.source is not None and self._source_due.get(node, NEVER) != node.source.due:
            self._source_due[node] = node.source.due
            if node.source.due < NEVER:
                self.at(node.source.due, self._feed, node)

    def _feed(self, node: MacEntity) -> None:
        if node in self._homes:
            node.advance(self.now)
            self._homes[node].file(node)
            self._watch_source(node)

    def _await_foreign(self) -> None:
        span = next(self._foreign, None)
        self._foreign_due = int(span is not None)
        if span is not None:
            heappush(self._agenda, (span[0], _BEGINS, next(self._order), self._foreign_begins, span[1]))

    def _foreign_begins(self, end: int) -> None:
        self._await_foreign()
        if end > self.now:
            heappush(self._agenda, (end, _ENDS, next(self._order), self._foreign_ends, None))
            self._foreign_on += 1
            if self._foreign_on == 1:
                for audience in self._audiences:
                    audience.more_energy(self.now)

    def _foreign_ends(self, _: None) -> None:
        self._foreign_on -= 1
        if not self._foreign_on:
            for audience in self._audiences:
                audience.less_energy(self.now)

    def _begins(self, on_air: _OnAir) -> None:
        if self._on_air:
            for other in self._on_air if on_air.burst.frame else self._frames_on_air():
                other.overlapping.append(on_air.src)
                on_air.overlapping.append(other.src)
        self._on_air.append(on_air)
        for audience in self._audiences:
            self._sense(audience, on_air)

    def _frames_on_air(self) -> list[_OnAir]:
        return [other for other in self._on_air if other.burst.frame]

    def _sense(self, audience: Audience, on_air: _OnAir) -> None:
        links, src = self._links, on_air.src
        if links is None or src == audience.name or links.senses(src, audience.name, on_air.burst):
            on_air.sensed_by.append(audience)
            audience.more_energy(self.now)
            if audience.timer.medium.in_doubt and on_air.burst.frame is not None:
                audience.timer.energy_is_ours()

    def _ends(self, on_air: _OnAir) -> None:
        self._on_air.remove(on_air)
        for audience in on_air.sensed_by:
            audience.less_energy(self.now)
        burst, links, overlapping = on_air.burst, self._links, on_air.overlapping
        if burst.frame is None or (overlapping and links is None):
            return
        sender = None
        if links is None and burst.frame.kind in (DATA, POLL) and burst.frame.duration:
            sender = self._part_unanswered(burst.frame, burst.start)
        for audience in self._audiences:
            name = audience.name
            if audience.start <= burst.start and (
                audience is not sender
                if links is None
                else (
                    name != on_air.src
                    and name not in overlapping
                    and links.decodes(on_air.src, name, burst, overlapping)
                )
            ):
                self._hear(audience, burst.frame, on_air.src)

    def _hear(self, audience: Audience, frame: Frame, src: str) -> None:
        now = self.now
        clear = audience.timer.heard(frame, now)
        if frame.concerns_all:
            for node in audience.nodes.values():
                node.receive(now, frame, now, clear)
                audience.file(node)
        elif (addressee := audience.nodes.get(frame.dst)) is not None:
            station = addressee.station
            snr_db = self._snr_db(src, station.settings.name) if station.rates.setting == AUTO else math.inf
            addressee.receive(now, frame, now, clear, snr_db)
            audience.file(addressee)
