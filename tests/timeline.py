"""A few stations on the event-level medium, with a record of all that they do.

In the paper's profile, in samples: slot 180, SIFS 200, RTS 1040, CTS and ACK 880, DATA of 100 bytes 2160.
Nodes listen until 4000, so idle slots begin at 4560, and 100 bytes at α = 0.04 wait for four of them.
"""

from dscfq.engines.event_medium import EventMedium
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Burst, Delivered, Outcome
from dscfq.mac.frames import ACK, ASK, BLOCK_ACK, CTS, DATA, LEAD, POLL, RTS, SNAP_BYTES
from dscfq.mac.settings import Settings
from dscfq.mac.timing import NEVER

KINDS = {RTS: "RTS", CTS: "CTS", DATA: "DATA", ACK: "ACK"}
KINDS |= {POLL: "poll", BLOCK_ACK: "BA", LEAD: "lead", ASK: "ask"}


def kind(burst):
    return KINDS[burst.frame.kind] if burst.frame else "pulse"


class IdealLinks:
    def senses(self, src, dst, burst):
        return True

    def decodes(self, src, dst, burst, overlapping):
        return not overlapping


class Damage(IdealLinks):
    """`victim` senses the frame that begins at `start`, but cannot decode it."""

    def __init__(self, victim, start):
        self.lost = victim, start

    def decodes(self, src, dst, burst, overlapping):
        return not overlapping and (dst, burst.start) != self.lost


class Losing(IdealLinks):
    """Nobody can decode the bursts for which `lost` is true."""

    def __init__(self, lost):
        self.lost = lost

    def decodes(self, src, dst, burst, overlapping):
        return not overlapping and not self.lost(burst)


class Arrivals:
    """A source of (time, destination, size in bytes)."""

    def __init__(self, packets):
        self.packets = sorted(packets, reverse=True)

    @property
    def due(self):
        return self.packets[-1][0] if self.packets else NEVER

    def feed(self, now, station):
        while self.due <= now:
            _, dst, size_bytes = self.packets.pop()
            station.send(now, address_of(dst), bytes(size_bytes - SNAP_BYTES))


class Network:
    def __init__(self, names="", links=None, **settings):
        self.medium = EventMedium(links)
        self.settings = settings
        self.nodes = {}
        self.events = []
        for name in names:
            self.add(name)

    def add(self, name, source=None, **settings):
        self.nodes[name] = self.medium.switch_on(
            Settings(name, **self.settings | settings),
            lambda event: self.events.append((name, event)),
            source,
        )

    def station(self, name):
        return self.nodes[name].station

    def draws(self, name, *values):
        """Fix a node's random draws. A draw of 0 is the shortest pulse that it may send."""
        left = iter(values)
        self.station(name).policy.rng.randrange = lambda _: next(left)

    def send(self, src, dst, size_bytes=100):
        self.station(src).send(self.medium.now, address_of(dst), bytes(size_bytes - SNAP_BYTES))
        self.medium.touched(self.nodes[src])

    def run(self):
        """Until all is quiet. Returns the air: (start, end, node, kind) in order."""
        self.medium.run(10**13)
        return self.air()

    def air(self):
        return sorted((burst.start, burst.end, name, kind(burst)) for name, burst in self.of(Burst))

    def of(self, event_type):
        return [(name, event) for name, event in self.events if type(event) is event_type]

    def outcomes(self):
        return [(event.time, name, event.status) for name, event in self.of(Outcome)]

    def deliveries(self):
        return sorted((event.time, name) for name, event in self.of(Delivered))


def exchange(start, src, dst):
    """RTS, CTS, DATA of 100 bytes and ACK, a SIFS apart: 5560 samples in all."""
    return [
        (start, start + 1040, src, "RTS"),
        (start + 1240, start + 2120, dst, "CTS"),
        (start + 2320, start + 4480, src, "DATA"),
        (start + 4680, start + 5560, dst, "ACK"),
    ]
