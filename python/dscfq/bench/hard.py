"""Links that defeat a plain OFDM receiver: movement, gain control, a far-off carrier and a spur."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final

import numpy as np

from dscfq.bench import graphs, peer, signals
from dscfq.bench.report import Cell, Options, Table
from dscfq.bench.signals import Samples
from dscfq.phy.rates import BURST_POWER
from dscfq.phy.transmitter import modulate

_PSDU_BYTES: Final = 1528
_SNR_DB: Final = 30.0
_GAP_SAMPLES: Final = 1000
_TAPS_DB: Final = {0: -2.0, 2: -6.0, 4: -10.0, 7: -15.0}
"""Mean power by delay in samples."""
_RAYS: Final = 16
_KNOT_SAMPLES: Final = 64
"""Fading is worked out this far apart, and interpolated."""


def fade(doppler: float, rng: np.random.Generator, samples: Samples) -> Samples:
    """Rayleigh taps, each a sum of rays from all round. The Doppler shift is in cycles per sample."""
    times, knots = np.arange(len(samples)), np.arange(0, len(samples) + _KNOT_SAMPLES, _KNOT_SAMPLES)
    faded = np.zeros_like(samples)
    for delay, power_db in _TAPS_DB.items():
        angles, phases = rng.uniform(0, 2 * np.pi, (2, _RAYS, 1))
        rays = np.exp(1j * (2 * np.pi * doppler * np.cos(angles) * knots + phases))
        tap = np.interp(times, knots, rays.sum(axis=0) * np.sqrt(10 ** (power_db / 10) / _RAYS))
        faded += tap * np.roll(samples, delay)
    return faded


def _step_gain(_rng: np.random.Generator, samples: Samples) -> Samples:
    samples[_GAP_SAMPLES : _GAP_SAMPLES + 80] *= 10 ** (30 / 20)
    return samples


def _shift(_rng: np.random.Generator, samples: Samples) -> Samples:
    samples *= np.exp(2j * np.pi * 0.047 * np.arange(len(samples)))
    return samples


def _add_tone(rng: np.random.Generator, samples: Samples) -> Samples:
    cycles = rng.uniform(-26.5, 26.5) / 64 * np.arange(len(samples)) + rng.random()
    samples += np.sqrt(BURST_POWER / 10) * np.exp(2j * np.pi * cycles)
    return samples


@dataclass(frozen=True)
class Link:
    name: str
    rate_mbps: int
    impair: Callable[[np.random.Generator, Samples], Samples]
    """Takes one frame with the gaps around it, and may change it in place."""
    in_receiver: bool = False
    """Whether it acts on the noise too."""

    def signal(self, frames: int, seed: int = 1) -> tuple[list[bytes], Samples]:
        """The frames and what is heard of them. Each has its own draw of the impairment."""
        rng = np.random.default_rng(seed)
        psdus, parts = signals.random_psdus(rng, frames, _PSDU_BYTES), []
        for n, psdu in enumerate(psdus):
            samples = np.pad(modulate(psdu, self.rate_mbps, 1 + n % 127), _GAP_SAMPLES)
            samples = samples if self.in_receiver else self.impair(rng, samples)
            samples = signals.mix(samples, signals.noise(rng, len(samples)), _SNR_DB)
            parts.append(self.impair(rng, samples) if self.in_receiver else samples)
        tail = signals.noise(rng, signals.TAIL_SAMPLES) * np.float32(10 ** (-_SNR_DB / 20))
        return psdus, np.concatenate([*parts, tail])


LINKS: Final = (
    Link("Fading, Doppler 2e-5", 12, functools.partial(fade, 2e-5)),
    Link("Fading, Doppler 5.5e-5", 12, functools.partial(fade, 5.5e-5)),
    Link("Gain 30 dB higher for 80 samples", 54, _step_gain, in_receiver=True),
    Link("Carrier offset 0.047", 12, _shift),
    Link("A tone 10 dB under the frame", 12, _add_tone),
)


def run(options: Options) -> list[Table]:
    frames = 5 if options.quick else 100
    equalisers = () if peer.why_missing() else peer.EQUALISERS
    rows: list[list[Cell]] = []
    for link in LINKS:
        psdus, samples = link.signal(frames)
        theirs = {
            name: graphs.receive(functools.partial(peer.receiver, equaliser=name), samples).delivered(psdus)
            for name in equalisers
        }
        most = max(theirs.values(), default=None)
        best = max(theirs, key=theirs.__getitem__) if most else None
        ours = graphs.receive(graphs.our_receiver, samples).delivered(psdus)
        rows.append([link.name, link.rate_mbps, ours, most, best])
    return [
        Table(
            "hard",
            f"Frames decoded out of {frames} on hard links",
            ["Impairment", "Mb/s", "dscfq", peer.NAME, "Its best equaliser"],
            rows,
            f"{_PSDU_BYTES}-byte frames at {_SNR_DB:g} dB SNR. Doppler and offset are in cycles per sample.",
        )
    ]
