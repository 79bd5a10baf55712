"""What lies between the nodes: gains, delays, oscillators and noise. Plain data, quick to import."""

import bisect
import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from operator import itemgetter

from dscfq.channel.fading import fading, shadowing
from dscfq.channel.interferers import Interferer
from dscfq.channel.places import Place, path_gain_db
from dscfq.errors import InputError
from dscfq.text import shown

MAX_PPM = 1000.0
MAX_DB = 150.0
"""Keeps every power inside the range of 32-bit floats."""
MAX_DELAY_NS = 1e9
GUARD_SAMPLES = 16
ANTENNA = ""
"""The name under which captures listen. No node has it, and it hears every node at a gain of 0 dB."""


def _require(key: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        given = f"{value:g}" if isinstance(value, float) else shown(value)
        raise InputError(f"{key} must be between {low:g} and {high:g}, not {given}")


def _draw(seed: int, *labels: str) -> int:
    text = json.dumps([seed, *labels]).encode()
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")


@lru_cache(maxsize=1 << 16)
def _link_draw(seed: int, what: str, src: str, dst: str) -> int:
    """The same in both directions."""
    return _draw(seed, what, *sorted((src, dst)))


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
    """The medium. A link's gain in dB is the sum of path loss, shadowing, fading and what ``links`` gives it.

    A burst keeps the gain and the loss that its link has when it starts.
    """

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
    places: dict[str, Place] = field(default_factory=dict)
    """Of all nodes or of none. A Python network adds each node's as it is opened."""
    path_loss_exponent: float = 3.0
    reference_m: float = 10.0
    """The distance at which the path loss is 0 dB."""
    shadowing_db: float = 0.0
    """The standard deviation of a gain that is drawn once for each pair of nodes."""
    doppler_hz: float = 0.0
    """The largest Doppler shift of the fading; 0 for no fading."""
    rician_k_db: float | None = None
    """The power of the steady ray over that of the others. Without it, fading is Rayleigh's."""
    changes: tuple[tuple[float, Link], ...] = ()
    """In order: a time in seconds, and what one link is from then on."""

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
        _require("path_loss_exponent", self.path_loss_exponent, 1.0, 10.0)
        _require("reference_m", self.reference_m, 1e-3, 1e8)
        _require("shadowing_db", self.shadowing_db, 0.0, 30.0)
        _require("doppler_hz", self.doppler_hz, 0.0, 1e5)
        if self.rician_k_db is not None:
            _require("rician_k_db", self.rician_k_db, -MAX_DB, MAX_DB)
            if not self.doppler_hz:
                raise InputError("rician_k_db shapes the fading, so it needs a doppler_hz above 0")
        for name, ppm in self.node_ppm.items():
            _require(f"node_ppm of {name!r}", ppm, -MAX_PPM, MAX_PPM)
        for link in self.links:
            if self._links[link.src, link.dst] is not link:
                raise InputError(f"links has the link from {link.src!r} to {link.dst!r} twice")

    @cached_property
    def _links(self) -> dict[tuple[str, str], Link]:
        return {(link.src, link.dst): link for link in self.links}

    @cached_property
    def _histories(self) -> dict[tuple[str, str], list[tuple[float, Link]]]:
        histories: dict[tuple[str, str], list[tuple[float, Link]]] = {}
        for at_s, link in self.changes:
            ends = link.src, link.dst
            histories.setdefault(ends, [(0.0, self._links.get(ends) or Link(*ends))]).append((at_s, link))
        return histories

    @property
    def is_plain(self) -> bool:
        """Whether `links` says all that there is to say of the gains, for all time."""
        return not (self.places or self.shadowing_db or self.doppler_hz or self.changes)

    def history(self, src: str, dst: str) -> list[tuple[float, Link]]:
        """What the link is from time 0, and from each of its changes."""
        return self._histories.get((src, dst)) or [(0.0, self.link(src, dst))]

    def link(self, src: str, dst: str, at_s: float = 0.0) -> Link:
        """The listed link, or else the default one."""
        return self._listed(src, dst, at_s) or Link(src, dst)

    def _listed(self, src: str, dst: str, at_s: float) -> Link | None:
        if self.changes and (history := self._histories.get((src, dst))):
            return history[bisect.bisect_right(history, at_s, lo=1, key=itemgetter(0)) - 1][1]
        return self._links.get((src, dst))

    def draw(self, *labels: str) -> int:
        """64 random bits from the seed and the labels alone, so that join order cannot matter."""
        return _draw(self.seed, *labels)

    def clock_ratio(self, name: str) -> float:
        """How many samples the node counts for each sample of channel time."""
        drawn_ppm = self.ppm * (self.draw("clock", name) / 2**63 - 1.0)
        return 1.0 + 1e-6 * self.node_ppm.get(name, drawn_ppm)

    def site_gain_db(self, src: str, dst: str, at_s: float) -> float:
        """Path loss and shadowing."""
        gain_db = 0.0
        if self.places:
            distance_m = math.dist(self.places[src].at(at_s), self.places[dst].at(at_s))
            gain_db = path_gain_db(distance_m, self.path_loss_exponent, self.reference_m)
        if self.shadowing_db:
            gain_db += self.shadowing_db * shadowing(_link_draw(self.seed, "shadowing", src, dst))
        return gain_db

    def link_gain_db(self, src: str, dst: str, at_s: float = 0.0) -> float:
        """All told; -inf if nothing gets through."""
        link = self._listed(src, dst, at_s)
        gain_db = 0.0 if link is None else link.gain_db
        if dst == ANTENNA:
            return gain_db
        gain_db += self.site_gain_db(src, dst, at_s)
        if self.doppler_hz:
            bits = _link_draw(self.seed, "fading", src, dst)
            gain_db += 20 * math.log10(abs(fading(bits, self.doppler_hz * at_s, self.rician_k_db)))
        return min(gain_db, MAX_DB)

    def snr_at(self, gain_db: float) -> float:
        return gain_db if gain_db == -math.inf else self.snr_db + gain_db

    def link_snr_db(self, src: str, dst: str, at_s: float = 0.0) -> float:
        """The SNR at which ``dst`` hears ``src``; -inf if it does not."""
        if self.places or self.shadowing_db or self.doppler_hz or self.changes:  # `is_plain` is slower
            return self.snr_at(self.link_gain_db(src, dst, at_s))
        link = self._links.get((src, dst))
        return self.snr_db if link is None else self.snr_at(link.gain_db)

    def link_loss(self, src: str, dst: str, at_s: float = 0.0) -> float:
        link = self._listed(src, dst, at_s) if self.changes else self._links.get((src, dst))
        return self.loss if link is None or link.loss is None else link.loss

    def delay_samples(self, src: str, dst: str) -> float:
        """Time of flight of the first path, in channel time."""
        return self.link(src, dst).delay_ns * self.sample_rate / 1e9
