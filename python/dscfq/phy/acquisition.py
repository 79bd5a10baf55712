"""From a peak of the detector to a frame's timing, carrier offset, DC offset and channel."""

import math

import numpy as np
from numpy.typing import NDArray

from dscfq.phy import ofdm, search, tracking
from dscfq.phy.demodulator import predict, transform
from dscfq.phy.detector import BLOCK_SAMPLES, coarse_omega
from dscfq.phy.jit import Record, subroutine, summing
from dscfq.phy.rates import SYMBOL_SAMPLES
from dscfq.phy.search import FIRST_LAG, GUARD, fill_spin, lag_product

NO_PREAMBLE, COLLIDED, ACQUIRED = range(3)
"""What may follow a peak. COLLIDED is a preamble from which no channel can be had."""

_LONG_OFFSET = 192
"""From a frame's start to its first long training symbol."""
_STEADY = 2.5
"""The gain is taken as steady while each block's power is within this factor of the long field's."""
_MIN_SNR = 0.4
_MAX_SNR = 1e10
_CLOCK_ERROR = 50e-6
_USUAL_BACKOFF = 6

_ROOTS = np.exp(2j * np.pi * np.arange(64) / 64)

SCRATCH = np.dtype(
    [
        ("search", search.SEARCH),
        ("channel_re", "f4", 64),
        ("channel_im", "f4", 64),
        ("weights", "c8", 52),
    ],
    align=True,
)


def _channel_shapes() -> NDArray[np.float64]:
    """Orthonormal frequency responses, likeliest first, for echoes that fade away from the strongest path.

    The delay profile is even, which makes them real.
    """
    used = np.flatnonzero(ofdm.LONG_SPECTRUM)
    spacing = ofdm.SUBCARRIERS[used, None] - ofdm.SUBCARRIERS[used]
    delays = np.arange(-32, 32.1, 0.25)
    profile = np.exp(-np.abs(delays) / 2) + 100 * (delays == 0)
    covariance = np.cos(2 * np.pi / 64 * spacing[..., None] * delays) @ profile
    shapes = np.zeros((52, 64))
    shapes[:, used] = np.linalg.eigh(covariance)[1].T[::-1]
    return shapes


_SHAPES = _channel_shapes().astype(np.float32)


@subroutine
def _place(detector: Record, index: int) -> int:
    """Where in detector.iq the stream's sample of this index lies."""
    return int(2 * (index - detector.origin))


@subroutine
def _turn(radians: float) -> complex:
    return complex(math.cos(radians), math.sin(radians))


@subroutine
def _power(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@summing
def _dc_offset(link: Record, iq: NDArray[np.float32], period: int) -> complex:
    """Least squares over 128 samples of training symbols, each of which sums to zero at baseband."""
    unit, seen_re, seen_im = 0j, np.float32(0), np.float32(0)
    for n in range(period):
        unit += complex(link.spin_re[n], link.spin_im[n])
    for first in range(0, 128, period):
        symbol = iq[2 * first :]
        for n in range(period):
            seen_re += symbol[2 * n] * link.spin_re[n] - symbol[2 * n + 1] * link.spin_im[n]
            seen_im += symbol[2 * n] * link.spin_im[n] + symbol[2 * n + 1] * link.spin_re[n]
    weight = max(_power(unit) * (128 / period), 2.0 * period)  # DC on a subcarrier cannot be told from it
    return complex(seen_re, seen_im) * unit.conjugate() * (1 / weight)


@subroutine
def _backoff(power: NDArray[np.float32], best: int) -> int:
    """How far into the strongest path's guard interval to open the window, so that least echo spills."""
    choice, least = 0, np.inf
    for backoff in range(GUARD + 1):
        spill = 1e-4 * power[best] * abs(backoff - _USUAL_BACKOFF)
        for delay in range(-GUARD, GUARD + 1):
            outside = max(-backoff - delay, delay + backoff - GUARD)
            if outside > 0 and power[best + delay] > 0.015 * power[best]:
                spill += outside * power[best + delay]
        if spill < least:
            choice, least = backoff, spill
    return choice


@subroutine
def _is_steady(detector: Record, long: int) -> bool:
    """Whether the short training field is all there, at the gain of the long one."""
    first = (long - 160 - detector.origin) // BLOCK_SAMPLES
    usual = 0.0
    for block in range(first + 10, first + 18):
        usual += detector.energy[block] / 8
    steady = True
    for block in range(first, first + 9):
        steady &= usual / _STEADY**2 < detector.energy[block] < usual * _STEADY
    return steady


@subroutine
def _refine_omega(detector: Record, first: int, long: int, omega: float, dc: complex) -> float:
    """Radians per sample, from all that repeats after 64 samples in the training fields from `first` on."""
    total = 0j
    for index in range(first, long + 1, 160):
        total += lag_product(detector.iq[_place(detector, index) :], 64, 64, dc)
    total *= _turn(-64 * omega)
    return omega + math.atan2(total.imag, total.real) / 64


@summing
def _smooth(scratch: Record, noise: float) -> None:
    """Keep as many of the channel's shapes as stand out of the noise, by Mallows's Cp."""
    rank, worth, best = 1, 0.0, -np.inf
    for n in range(52):
        re = im = np.float32(0)
        for k in range(64):
            re += _SHAPES[n, k] * scratch.channel_re[k]
            im += _SHAPES[n, k] * scratch.channel_im[k]
        scratch.weights[n] = complex(re, im)
        worth += _power(complex(re, im)) - 2 * noise
        if worth > best:
            rank, best = n + 1, worth
    for k in range(64):
        scratch.channel_re[k] = scratch.channel_im[k] = 0
    for n in range(rank):
        re, im = scratch.weights[n].real, scratch.weights[n].imag
        for k in range(64):
            scratch.channel_re[k] += _SHAPES[n, k] * re
            scratch.channel_im[k] += _SHAPES[n, k] * im


@subroutine
def _estimate_channel(
    link: Record, scratch: Record, detector: Record, long: int, backoff: int, omega: float
) -> bool:
    """Set the link's equaliser and SNR from the two long symbols. False if they are not alike."""
    transform(link, detector, long)
    for k in range(64):
        scratch.channel_re[k], scratch.channel_im[k] = link.re[k], link.im[k]
    transform(link, detector, long + 64)
    turn, signal, noise = _turn(-64 * omega), 0.0, 0.0
    for k in range(64):
        first = complex(scratch.channel_re[k], scratch.channel_im[k]) * ofdm.LONG_SPECTRUM[k]
        second = complex(link.re[k], link.im[k]) * turn * ofdm.LONG_SPECTRUM[k]
        channel = (first + second) * 0.5 * _ROOTS[k * backoff & 63]
        scratch.channel_re[k], scratch.channel_im[k] = channel.real, channel.imag
        link.mean_error[k] = _power(first - second) / 2
        signal += _power(channel) / 52
        noise += link.mean_error[k] / 52
    signal -= noise / 2
    noise = max(noise, signal / _MAX_SNR)
    link.snr = signal / noise * (52 / 64)
    if not link.snr > _MIN_SNR:
        return False
    link.noise, link.amplitude, inverse = noise / signal, math.sqrt(signal), 1 / signal
    _smooth(scratch, noise / 2)
    for k in range(64):
        channel = complex(np.float64(scratch.channel_re[k]), np.float64(scratch.channel_im[k]))
        match = channel.conjugate() * _ROOTS[k * backoff & 63] * inverse
        link.match_re[k], link.match_im[k] = match.real, match.imag
        link.gain[k] = _power(channel) * inverse
        link.mean_error[k] *= inverse
    tracking.start(link)
    return True


@subroutine
def _start_tracks(link: Record, omega: float) -> None:
    """The channel was measured between the long symbols, 1.4 symbols before SIGNAL."""
    phase, delay = link.phase, link.delay
    phase.value, phase.rate = 32 * omega, SYMBOL_SAMPLES * omega
    phase.value_var, phase.covar = link.noise / 100, 0.0
    phase.rate_var = (SYMBOL_SAMPLES / 64) ** 2 * (1 + 0.5 / link.snr) / (128 * link.snr) + 1e-4
    predict(phase, 1.4, 0.0, 0.0)
    delay.value = delay.rate = delay.covar = 0.0
    delay.value_var, delay.rate_var = link.noise / 1000, (SYMBOL_SAMPLES * _CLOCK_ERROR) ** 2


@subroutine
def _lock(link: Record, scratch: Record, detector: Record, origin: int, best: int, omega: float) -> bool:
    """Measure the link on the strongest path, which lies `best` samples after the search's origin."""
    share, earliest = scratch.search.share, best
    for lag in range(best - 1, max(best - GUARD, GUARD - 1), -1):
        if share[lag] > 0.4 * share[best]:
            earliest = lag
    backoff = _backoff(share, best)
    long = origin + best - backoff

    # Where gain control has spoilt the short training field, the long one has to do all the rest.
    first, period = (long - 160, 16) if _is_steady(detector, long) else (long, 64)
    fill_spin(link.spin_re[:], link.spin_im[:], omega)
    omega = _refine_omega(
        detector, first, long, omega, _dc_offset(link, detector.iq[_place(detector, first) :], period)
    )
    fill_spin(link.spin_re[:], link.spin_im[:], omega)
    link.dc = _dc_offset(link, detector.iq[_place(detector, first) :], period)
    if not _estimate_channel(link, scratch, detector, long, backoff, omega):
        return False
    _start_tracks(link, omega)
    link.start = origin + earliest - _LONG_OFFSET
    link.window = long + 128 + GUARD
    link.slipped = link.symbol = 0
    return True


@subroutine
def acquire(link: Record, scratch: Record, detector: Record, block: int) -> int:
    """Make the link ready for the SIGNAL symbol, if a long training field follows the peak at this block."""
    peak_end = detector.origin + BLOCK_SAMPLES * (block + 1)
    if search.is_tone(detector.iq[_place(detector, peak_end - 128) :]):
        return NO_PREAMBLE
    iq = detector.iq[_place(detector, peak_end + FIRST_LAG) :]
    best, omega = search.strongest_path(scratch.search, iq, coarse_omega(detector, block))
    if best >= 0 and _lock(link, scratch, detector, peak_end + FIRST_LAG, best, omega):
        return ACQUIRED
    best = search.any_long_field(scratch.search, iq)
    link.start = peak_end + FIRST_LAG + best - _LONG_OFFSET
    return NO_PREAMBLE if best < 0 else COLLIDED
