"""One station, which a test tells frame by frame what it hears. Times are those of timeline.py."""

from dscfq.mac.addresses import address_of
from dscfq.mac.entity import MacEntity
from dscfq.mac.events import Burst, Outcome
from dscfq.mac.frames import DATA, Frame
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from dscfq.mac.station import Station
from dscfq.mac.timing import NEVER, PROFILES

ME, PEER, OTHER = map(address_of, ("me", "peer", "other"))


class Lone:
    """The medium is free from 4000 on, and stays as a test leaves it."""

    def __init__(self, source=None, stop=NEVER, **settings):
        self.medium, self.events = MediumState(free_at=4000), []
        self.station = Station(Settings("me", **settings), self.medium)
        self.node = MacEntity(self.station, self.events.append, source, stop=stop)

    def send(self, dst=PEER, size_bytes=100):
        self.station.send(self.node.now, dst, bytes(size_bytes - 8))
        self.node.flush()
        return self

    def step(self):
        """Takes the next decision, and returns the last burst so far."""
        self.node.advance(self.station.deadline())
        last = self.of(Burst)[-1]
        self.medium.free_at = self.medium.energy_end = max(last.end, self.medium.free_at)
        return last

    def hear(self, frame, end, late=0):
        """Returns the bursts with which the station reacts."""
        before = len(self.of(Burst))
        self.medium.free_at = self.medium.energy_end = max(end, self.medium.free_at)
        self.node.receive(end + late, frame, end, True)
        return self.of(Burst)[before:]

    def of(self, event_type):
        return [event for event in self.events if type(event) is event_type]

    def counted(self):
        return {key: count for key, count in self.station.counters().items() if count}

    def fail_until_given_up(self, before_each=lambda: None):
        """Returns the number of attempts."""
        attempts, outcomes = 0, len(self.of(Outcome))
        while len(self.of(Outcome)) == outcomes:
            bursts = len(self.of(Burst))
            if self.step().frame and len(self.of(Burst)) > bursts:
                attempts += 1
                before_each()
        return attempts


def data(dst=ME, src=PEER, **fields):
    return Frame(
        DATA, 54, dst, src, **{"fingerprint": PROFILES["paper"].fingerprint, "payload": b"x"} | fields
    )
