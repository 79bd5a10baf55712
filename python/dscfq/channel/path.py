"""What one link does to a burst: gain, delay, echoes, and the offsets between two oscillators."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dscfq.channel import kernels
from dscfq.channel.kernels import TAPS, Floats, Samples
from dscfq.channel.model import GUARD_SAMPLES, ChannelModel

PAD_SAMPLES = 48
"""Zeros on each side of a stored burst: more than the interpolator and the echoes read together."""

_BITS = 96
_ONE = 1 << _BITS
"""Times and phases are fixed-point integers, since a float has no fraction left at sample 2^50."""
_BAND = 27 / 64
_PHASES = 512
_MAX_SLIP_SAMPLES = 0.005
"""How far the clocks may slip while one interpolating filter is in use."""


@cache
def _filter_bank() -> Floats:
    """For each fraction of a sample, the filter with the least squared error in the OFDM band."""
    places = np.arange(TAPS) - (TAPS // 2 - 1)
    fractions = np.arange(_PHASES + 1) / _PHASES
    gram = np.sinc(2 * _BAND * (places[:, None] - places))
    wanted = np.sinc(2 * _BAND * (places[:, None] - fractions))
    return np.ascontiguousarray(np.linalg.solve(gram, wanted).T, np.float32)


@cache
def delay_profile(spread_samples: float) -> NDArray[np.float64]:
    """Mean power of each tap: exponential, inside the guard interval, with this rms spread."""
    delays = np.arange(GUARD_SAMPLES)
    low, high = 0.0, 1.0
    for _ in range(50):
        decay = (low + high) / 2
        power = decay**delays / np.sum(decay**delays)
        spread = math.sqrt(power @ (delays - power @ delays) ** 2)
        low, high = (decay, high) if spread < spread_samples else (low, decay)
    return np.asarray(power[power > 1e-5], np.float64)


def _draw_taps(model: ChannelModel, src: str, dst: str) -> Samples:
    """Rayleigh taps of unit total power, the same in both directions."""
    power = delay_profile(model.multipath_ns * model.sample_rate / 1e9)
    rng = np.random.default_rng(model.draw("taps", *sorted((src, dst))))
    taps = np.sqrt(power) * rng.standard_normal(2 * len(power)).view(np.complex128)
    return np.asarray(taps / np.linalg.norm(taps), np.complex64)


class Path:
    """One direction between two nodes, up to the receiver's converter."""

    def __init__(self, model: ChannelModel, src: str, dst: str) -> None:
        src_ratio, dst_ratio = Fraction(model.clock_ratio(src)), Fraction(model.clock_ratio(dst))
        drift = src_ratio / dst_ratio - 1
        turns = drift * Fraction(model.carrier_hz) / Fraction(model.sample_rate)
        self._level_db = model.level_db
        self._step = round(dst_ratio / src_ratio * _ONE)
        self._delay = round(Fraction(model.delay_samples(src, dst)) * dst_ratio * _ONE)
        self._turns = round(turns * _ONE)
        self._drift, self._turns_per_sample = float(drift), float(turns)
        self._taps = _draw_taps(model, src, dst) if model.multipath_ns else None
        self._echo_samples = 0 if self._taps is None else len(self._taps) - 1
        self._resamples = drift != 0 or self._delay % _ONE != 0
        block = 512
        while block > 1 and block * abs(self._drift) > _MAX_SLIP_SAMPLES:
            block //= 2
        self._unit_spin = np.exp(2j * np.pi * self._turns_per_sample * np.arange(block * self._resamples))
        self.set_gain(model.link_gain_db(src, dst))

    def set_gain(self, gain_db: float) -> None:
        """For the bursts that are added from now on."""
        self._gain = 10 ** ((gain_db + self._level_db) / 20)
        self._spin = (self._gain * self._unit_spin).astype(np.complex64)

    def add_to(self, out: Samples, first: int, start: int, padded: Samples) -> None:
        """Add what falls in ``out``, which begins at the receiver's sample ``first``, of one burst."""
        arrival = start * self._step + self._delay
        anchor = arrival >> _BITS
        length = len(padded) - 2 * PAD_SAMPLES + self._echo_samples
        reach = 0
        if self._resamples:
            reach, length = TAPS // 2, math.ceil(length / (1 + self._drift))
        # From here on, the receiver's samples count from the anchor.
        first -= anchor
        begin, end = max(first, -reach), min(first + len(out), length + reach)
        if begin >= end:
            return
        source, skipped = padded, -PAD_SAMPLES
        if self._taps is not None:
            skipped = math.floor(begin * (1 + self._drift)) - TAPS // 2 - 2
            source = np.zeros(math.ceil(end * (1 + self._drift)) + TAPS // 2 + 2 - skipped, np.complex64)
            kernels.add_echoes(source, padded, skipped + PAD_SAMPLES, self._taps)
        if not self._resamples:
            kernels.add_scaled(out, begin - first, end - begin, source, begin - skipped, self._gain)
            return
        kernels.add_resampled(
            out[begin - first : end - first],
            begin,
            source,
            skipped,
            -(arrival % _ONE) / _ONE * (1 + self._drift),
            self._drift,
            anchor * self._turns % _ONE / _ONE,
            self._turns_per_sample,
            self._spin,
            _filter_bank(),
        )
