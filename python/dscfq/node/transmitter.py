"""The last stage: the MAC's bursts as samples, which are made only as a radio asks for them."""

import zlib
from dataclasses import dataclass, field
from itertools import pairwise

from dscfq.errors import InputError
from dscfq.mac.addresses import BROADCAST
from dscfq.mac.events import Burst
from dscfq.node.events import Samples
from dscfq.phy import receiver
from dscfq.phy.pulses import pulse
from dscfq.phy.rates import MAX_PSDU_BYTES, RATES_MBPS
from dscfq.phy.transmitter import modulate


@dataclass(slots=True)
class Waveform:
    """An OFDM frame or, with no `psdu`, a pulse. On a slow radio a pulse may last seconds."""

    start: int
    length: int
    psdu: bytes = b""
    rate_mbps: int = 0
    sender: int = 0
    """With `start`, it picks the scrambler's seed or the pulse's shape, so that no two bursts are alike."""
    concerns: int = 0
    """The address that may react to it, or 0. It only tells the loopback whom to wake."""
    followed_by: int = 0
    """The samples of the frames that follow it without a gap. A real radio sends them all as one burst."""
    _frame: Samples | None = field(default=None, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, burst: Burst, sender: int) -> "Waveform":
        frame, length = burst.frame, burst.end - burst.start
        if frame is None:
            return cls(burst.start, length, sender=sender)
        concerns = BROADCAST if frame.concerns_all else frame.dst
        return cls(burst.start, length, frame.to_bytes(), burst.rate_mbps, sender, concerns)

    @property
    def train_length(self) -> int:
        return self.length + self.followed_by

    def samples(self, first: int = 0, count: int | None = None) -> Samples:
        """Up to `count` samples from the one numbered `first`; by default all."""
        count = self.length - first if count is None else min(count, self.length - first)
        seed = zlib.crc32(b"%d/%d" % (self.sender, self.start))
        if not self.psdu:
            return pulse(self.length, seed, first, count)
        if self._frame is None:
            self._frame = modulate(self.psdu, self.rate_mbps, 1 + seed % 127)
        return self._frame[first : first + count]


def check_frame(psdu_bytes: int, rate_mbps: object) -> None:
    if rate_mbps not in RATES_MBPS:
        raise InputError(f"rate_mbps must be one of {', '.join(map(str, RATES_MBPS))}, not {rate_mbps!r}")
    if not 1 <= psdu_bytes <= MAX_PSDU_BYTES:
        raise InputError(f"a PSDU must have 1 to {MAX_PSDU_BYTES} bytes, not {psdu_bytes}")


def waveforms_of(bursts: list[Burst], sender: int) -> list[Waveform]:
    waveforms = [Waveform.of(burst, sender) for burst in bursts]
    for later, earlier in pairwise(reversed(waveforms)):
        if earlier.start + earlier.length == later.start:
            earlier.followed_by = later.train_length
    return waveforms


def warm_up() -> None:
    """The first frame and the first pulse build tables, for longer than a radio's turnaround."""
    receiver.warm_up()
    pulse(1000, 0)
