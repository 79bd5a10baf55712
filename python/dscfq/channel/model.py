"""What lies between the nodes: gains, delays, oscillators and noise. Plain data, quick to import."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from dscfq.channel.interferers import Interferer
from dscfq.errors import InputError
from dscfq.text import shown

MAX_PPM = 1000.0
MAX_DB = 150.0
"""Keeps every power inside the range of 32-bit floats."""
MAX_DELAY_NS = 1e9
GUARD_SAMPLES = 16


def _require(key: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        given = f"{value:g}" if isinstance(value, float) else shown(value)
        raise InputError(f"{key} must be between {low:g} and {high:g}, not {given}")


@dataclass(frozen=True)
class Link:
    """One direction between two nodes. A gain of -inf hides ``src`` from ``dst``."""

    src: str
    dst: str
    gain_db: float = 0.0
    delay_ns: float = 0.0
    loss: float | None = None
    """In place of the model's."""

    def __post_init__(self) -> None:
        which = f"of the link from {self.src!r} to {self.dst!r}"
        _require(f"gain_db {which}", self.gain_db, -math.inf, MAX_DB)
        _require(f"delay_ns {which}", self.delay_ns, 0.0, MAX_DELAY_NS)
        _require(f"loss {which}", self.loss or 0.0, 0.0, 1.0)


@dataclass(frozen=True)
class ChannelModel:
    """The medium. Pairs that ``links`` leaves out have a gain of 0 dB and no delay."""

    sample_rate: float = 20e6
    seed: int = 1
    snr_db: float = 30.0
    """A burst at 0 dB gain over the noise in the whole sample rate; inf for no noise."""
    ppm: float = 0.0
    """Each node's oscillator error is drawn from plus or minus this."""
    carrier_hz: float = 5.8e9
    multipath_ns: float = 0.0
    """Rms delay spread of the profile from which each link's taps are drawn."""
    links: tuple[Link, ...] = ()
    node_ppm: Mapping[str, float] = field(default_factory=dict)
    """Fixed oscillator errors, in place of the draw."""
    dc_db: float | None = None
    """Each receiver's DC spike, over the noise."""
    adc_bits: int | None = None
    """Resolution of a converter whose full scale is plus or minus 1."""
    level_db: float = 0.0
    """Receiver gain, ahead of the converter."""
    loss: float = 0.0
    """The chance that a frame reaches a node as mere energy."""
    interferers: tuple[Interferer, ...] = ()

    def __post_init__(self) -> None:
        _require("sample_rate", self.sample_rate, 1.0, 1e10)
        _require("snr_db", self.snr_db, -MAX_DB, math.inf)
        if self.interferers and self.snr_db == math.inf:
            raise InputError("snr_db must be finite with an interferer, whose level_db is over the noise")
        _require("loss", self.loss, 0.0, 1.0)
        _require("ppm", self.ppm, 0.0, MAX_PPM)
        _require("carrier_hz", self.carrier_hz, 0.0, 1e12)
        # Taps spread evenly over the guard interval reach little more than a quarter of it.
        _require("multipath_ns", self.multipath_ns, 0.0, GUARD_SAMPLES / 4 * 1e9 / self.sample_rate)
        _require("level_db", self.level_db, -MAX_DB, MAX_DB)
        if self.dc_db is not None:
            _require("dc_db", self.dc_db, -MAX_DB, MAX_DB)
        if self.adc_bits is not None:
            _require("adc_bits", self.adc_bits, 2, 24)
        for name, ppm in self.node_ppm.items():
            _require(f"node_ppm of {name!r}", ppm, -MAX_PPM, MAX_PPM)
        for link in self.links:
            if self._links[link.src, link.dst] is not link:
                raise InputError(f"links has the link from {link.src!r} to {link.dst!r} twice")

    @cached_property
    def _links(self) -> dict[tuple[str, str], Link]:
        return {(link.src, link.dst): link for link in self.links}

    def link(self, src: str, dst: str) -> Link:
        """The listed link, or else the default one."""
        return self._links.get((src, dst)) or Link(src, dst)

    def draw(self, *labels: str) -> int:
        """64 random bits from the seed and the labels alone, so that join order cannot matter."""
        text = json.dumps([self.seed, *labels]).encode()
        return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")

    def clock_ratio(self, name: str) -> float:
        """How many samples the node counts for each sample of channel time."""
        drawn_ppm = self.ppm * (self.draw("clock", name) / 2**63 - 1.0)
        return 1.0 + 1e-6 * self.node_ppm.get(name, drawn_ppm)

    def link_snr_db(self, src: str, dst: str) -> float:
        """The SNR at which ``dst`` hears ``src``; -inf if it does not."""
        link = self._links.get((src, dst))
        if link is None:
            return self.snr_db
        return link.gain_db if link.gain_db == -math.inf else self.snr_db + link.gain_db

    def link_loss(self, src: str, dst: str) -> float:
        link = self._links.get((src, dst))
        return self.loss if link is None or link.loss is None else link.loss

    def delay_samples(self, src: str, dst: str) -> float:
        """Time of flight of the first path, in channel time."""
        return self.link(src, dst).delay_ns * self.sample_rate / 1e9
