"""A station with the source that feeds it, stepped through time. Every engine drives one of these."""

import math
from collections.abc import Callable
from typing import Protocol

from dscfq.mac.events import Event, Outcome, Promise
from dscfq.mac.frames import Frame
from dscfq.mac.station import Station
from dscfq.mac.timing import NEVER


class Source(Protocol):
    """Traffic that lives on the radio's clock, so that a run repeats exactly."""

    due: int
    """When it next wants to be called, or NEVER."""

    def feed(self, now: int, station: Station) -> None:
        """Offer whatever is ready. Called at `due` and after each outcome."""


class MacEntity:
    def __init__(
        self,
        station: Station,
        emit: Callable[[Event], None],
        source: Source | None = None,
        start: int = 0,
        stop: int = NEVER,
    ) -> None:
        """The node is switched off from `stop` on."""
        self.station = station
        self.source = source
        self.now = self.start = start
        self.stop = stop
        self._emit = emit

    def advance(self, now: int) -> int:
        """Take every decision that is due up to and at `now`. Returns the station's next deadline."""
        source, station = self.source, self.station
        last = now if now < self.stop else self.stop - 1
        while True:
            deadline = station.deadline()
            if source is not None and source.due <= deadline and source.due <= last:
                self.now = max(self.now, source.due)
                source.feed(self.now, station)
            elif deadline <= last:
                if deadline > self.now:
                    self.now = deadline
                station.expire(self.now)
            else:
                break
            if station.events:
                self.flush()
        if now > self.now:
            self.now = now
        return deadline

    def receive(self, now: int, frame: Frame, end: int, clear: bool, snr_db: float = math.inf) -> None:
        """Decisions that were due before `now` must have been taken."""
        if now < self.stop:
            self.now = now
            self.station.receive(now, frame, end, clear, snr_db)
            self.flush()

    def flush(self) -> None:
        """Pass on what the station has to say. Call this after using the station directly."""
        station, emit = self.station, self._emit
        while events := station.events:
            station.events = []
            room = False
            for event in events:
                emit(event)
                if type(event) is Outcome:
                    room = True
            if room and self.source is not None:
                self.source.feed(self.now, station)

    def promise(self) -> Promise:
        if self.now >= self.stop:
            return Promise(self.now, NEVER, 0, 0)
        return self.station.promise(self.now, NEVER if self.source is None else self.source.due)
