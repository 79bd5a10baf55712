"""What a node sends and what it keeps. Sizes and times follow from the seed and the node's name alone."""

import re
from abc import ABC, abstractmethod
from collections import deque
from pathlib import Path
from random import Random
from typing import Final

from dscfq.errors import RunError
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Delivered, Event
from dscfq.mac.frames import SNAP_BYTES
from dscfq.mac.station import Station
from dscfq.mac.timing import NEVER
from dscfq.scenario.events import NodeEvent
from dscfq.scenario.reader import Member, Scenario

_PIECE_BYTES: Final = 1 << 16


class Traffic(ABC):
    """A `mac.entity.Source` that knows when it has nothing more to offer."""

    def __init__(self, scenario: Scenario, member: Member, start: int) -> None:
        self.due = start
        self.exhausted = False
        # A node that is off calls nothing, so a source must end on the sample before.
        self._stop = NEVER if member.stop_s is None else scenario.profile.samples(member.stop_s) - 1
        self._dsts = deque(address_of(name) for name in member.to)
        self._random = Random(f"{scenario.seed}/sizes/{member.name}").random
        self._smallest = member.bytes[0] - SNAP_BYTES
        self._choices = member.bytes[1] - member.bytes[0] + 1
        self._filler = Random(f"{scenario.seed}/payload/{member.name}").randbytes(member.bytes[1])

    @abstractmethod
    def feed(self, now: int, station: Station) -> None: ...

    def _offer(self, now: int, station: Station, payload: bytes) -> None:
        station.send(now, self._dsts[0], payload)
        self._dsts.rotate(-1)

    def _payload_bytes(self) -> int:
        return self._smallest + int(self._random() * self._choices)

    def _finish(self) -> None:
        self.due, self.exhausted = NEVER, True


class Saturated(Traffic):
    def feed(self, now: int, station: Station) -> None:
        if now >= self._stop:
            self._finish()
            return
        self.due = self._stop
        while len(station.queue) < station.backlog_packets:
            self._offer(now, station, self._filler[: self._payload_bytes()])


class Arrivals(Traffic):
    """Poisson, or periodic from a random phase. A full queue refuses a packet, which is counted."""

    def __init__(self, scenario: Scenario, member: Member, start: int) -> None:
        super().__init__(scenario, member, start)
        self._times = Random(f"{scenario.seed}/times/{member.name}")
        self._poisson = member.traffic == "poisson"
        self._start = start
        self._period_samples = scenario.profile.sample_rate / member.rate_pps
        self._periods = 0.0 if self._poisson else self._times.random() - 1.0
        self._schedule()

    def feed(self, now: int, station: Station) -> None:
        while self.due <= now and not self.exhausted:
            self._offer(now, station, self._filler[: self._payload_bytes()])
            self._schedule()

    def _schedule(self) -> None:
        self._periods += self._times.expovariate(1.0) if self._poisson else 1.0
        self.due = self._start + int(self._periods * self._period_samples)
        if self.due >= self._stop:
            self._finish()


class FileSource(Traffic):
    """Holds one piece of the file at a time, and no open file."""

    def __init__(self, scenario: Scenario, member: Member, start: int, path: Path) -> None:
        super().__init__(scenario, member, start)
        self._path = path
        self._offset = 0
        self._buffer = bytearray()

    def feed(self, now: int, station: Station) -> None:
        if self.exhausted or now >= self._stop:
            self._finish()
            return
        self.due = self._stop
        while self._refill() and len(station.queue) < station.backlog_packets:
            size = self._payload_bytes()
            self._offer(now, station, bytes(self._buffer[:size]))
            del self._buffer[:size]
        if not self._buffer:
            self._finish()

    def _refill(self) -> bool:
        """Whether anything is left to send."""
        if len(self._buffer) < self._smallest + self._choices:
            try:
                with self._path.open("rb") as file:
                    file.seek(self._offset)
                    self._buffer += file.read(_PIECE_BYTES)
                    self._offset = file.tell()
            except OSError as error:
                raise RunError(f"cannot read {self._path}: {error.strerror}") from None
        return bool(self._buffer)


class Retuned(Traffic):
    """Other traffic, and the scenario's events for its sender."""

    def __init__(self, scenario: Scenario, member: Member, traffic: Traffic, events: list[NodeEvent]) -> None:
        super().__init__(scenario, member, traffic.due)
        self._traffic = traffic
        self._left = [(scenario.profile.samples(event.at_s), event.settings) for event in reversed(events)]
        self._look_ahead()

    def feed(self, now: int, station: Station) -> None:
        while self._left and self._left[-1][0] <= now:
            station.retune(now, **self._left.pop()[1])
        self._traffic.feed(now, station)
        self._look_ahead()

    def _look_ahead(self) -> None:
        self.due = min(self._traffic.due, self._left[-1][0] if self._left else NEVER)
        self.exhausted = self._traffic.exhausted


def make_source(scenario: Scenario, member: Member, start: int) -> Traffic | None:
    """`start` is the sample at which the node is switched on."""
    if not member.sends:
        return None
    if member.file is not None:
        traffic: Traffic = FileSource(scenario, member, start, member.file)
    else:
        traffic = (Saturated if member.traffic == "saturated" else Arrivals)(scenario, member, start)
    events = [event for event in scenario.node_events if event.node == member.name]
    return Retuned(scenario, member, traffic, events) if events else traffic


def file_senders(scenario: Scenario, receiver: Member) -> list[Member]:
    return [
        sender
        for sender in scenario.members
        if sender.file is not None and sender.to[0] in (receiver.name, "broadcast") and sender != receiver
    ]


def received_path(sender: Member, receiver: Member) -> Path:
    """Where a file arrives, within the results: received/SENDER.to.RECEIVER with the file's suffix."""
    suffix = sender.file.suffix if sender.file else ""
    suffix = suffix if re.fullmatch(r"\.[A-Za-z0-9]{1,10}", suffix) else ""
    return Path("received", f"{_file_name(sender)}.to.{_file_name(receiver)}{suffix}")


def _file_name(member: Member) -> str:
    """A name that had to be changed gets the node's index, so that no two come out alike."""
    safe = re.sub(r"^-|[^\w-]", "_", member.name).encode()[:100].decode(errors="ignore")
    return safe if safe == member.name else f"{safe}+{member.index}"


class FileSink:
    """Writes what file senders deliver to one member."""

    def __init__(self, scenario: Scenario, member: Member, out_dir: Path) -> None:
        senders = file_senders(scenario, member)
        self._paths = {sender.address: out_dir / received_path(sender, member) for sender in senders}
        self._pending = {address: bytearray() for address in self._paths}
        for address in self._paths:
            self._write(address, "wb")

    def record(self, event: Event) -> None:
        if type(event) is Delivered and (pending := self._pending.get(event.frame.src)) is not None:
            pending += event.frame.payload
            if len(pending) >= _PIECE_BYTES:
                self._write(event.frame.src, "ab")

    def close(self) -> None:
        for address, pending in self._pending.items():
            if pending:
                self._write(address, "ab")

    def _write(self, address: int, mode: str) -> None:
        path = self._paths[address]
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open(mode) as file:
                file.write(self._pending[address])
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror}") from None
        finally:
            self._pending[address].clear()
