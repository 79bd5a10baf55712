"""Look for the long training field after a peak of the detector, in time and in frequency."""

import math

import numpy as np
from numpy.typing import NDArray

from dscfq.phy import ofdm
from dscfq.phy.detector import BLOCK_SAMPLES
from dscfq.phy.fft import fft64
from dscfq.phy.jit import Record, subroutine, summing

GUARD = 16
FIRST_LAG = -32
_LAGS = 208
"""The long training symbol is sought at so many places, from FIRST_LAG on, counted from the peak's end.
The later ones are for a peak that came early, because the gain fell during the short training field."""
_SAMPLES = _LAGS + 128
_MIN_PATH_SHARE = 0.1
"""Of the energy received, what the strongest path must hold. Noise gives 1/128 on average."""
_SURE_PATH_SHARE = 0.3
"""At a wrong carrier offset the field never gives this much."""
_ALIAS = 2 * np.pi / BLOCK_SAMPLES
"""Carrier offsets this far apart, four subcarriers, look alike in the short training field."""
_MIN_COLLIDED_SHARE = 0.15
"""Of the energy in each long symbol. Noise passes this in about one search in 100,000."""

_LONG = np.fft.ifft(ofdm.LONG_SPECTRUM) / np.sqrt(52 / 64)
_LONG_RE, _LONG_IM = _LONG.real.astype(np.float32), _LONG.imag.astype(np.float32)

SEARCH = np.dtype(
    [
        ("re", "f4", _SAMPLES),  # without DC and carrier offset, and scaled to at most unit power
        ("im", "f4", _SAMPLES),
        ("pair_re", "f4", _LAGS + 64),  # each sample plus the one a symbol later
        ("pair_im", "f4", _LAGS + 64),
        ("spin_re", "f4", _SAMPLES),
        ("spin_im", "f4", _SAMPLES),
        ("energy", "f8", _SAMPLES + 1),  # of all samples before this one
        ("share", "f4", _LAGS),  # of the energy from this lag on, what a path there holds
        ("bins_re", "f4", 64),
        ("bins_im", "f4", 64),
        ("bins", "f4", (64, 64)),  # the power by carrier offset at the last 64 lags
    ],
    align=True,
)


@summing
def lag_product(iq: NDArray[np.float32], count: int, lag: int, dc: complex) -> complex:
    """Over so many samples less their DC: the sum of the one `lag` later times the conjugate."""
    dc_re, dc_im, later = np.float32(dc.real), np.float32(dc.imag), iq[2 * lag :]
    re = im = np.float32(0)
    for n in range(count):
        early_re, early_im = iq[2 * n] - dc_re, iq[2 * n + 1] - dc_im
        late_re, late_im = later[2 * n] - dc_re, later[2 * n + 1] - dc_im
        re += late_re * early_re + late_im * early_im
        im += late_im * early_re - late_re * early_im
    return complex(np.float64(re), np.float64(im))


@summing
def _mean(iq: NDArray[np.float32], count: int) -> complex:
    re = im = np.float32(0)
    for n in range(count):
        re += iq[2 * n]
        im += iq[2 * n + 1]
    return complex(re / count, im / count)


@subroutine
def is_tone(iq: NDArray[np.float32]) -> bool:
    """Whether 128 samples repeat at 16 and nearly as well at other lags, as no short training field does."""
    dc, count = _mean(iq, 128), 128 - BLOCK_SAMPLES
    repeated = abs(lag_product(iq, count, BLOCK_SAMPLES, dc))
    if repeated < 0.3 * lag_product(iq, count, 0, dc).real:
        return False
    return min(abs(lag_product(iq, count, 3, dc)), abs(lag_product(iq, count, 8, dc))) > 0.8 * repeated


@subroutine
def fill_spin(re: NDArray[np.float32], im: NDArray[np.float32], omega: float) -> None:
    """What undoes a carrier offset of omega radians per sample, over a multiple of 16 samples."""
    step, spin = complex(math.cos(omega), -math.sin(omega)), 1 + 0j
    for n in range(16):
        re[n], im[n] = spin.real, spin.imag
        spin *= step
    step = spin
    for block in range(1, len(re) // 16):
        turn_re, turn_im = np.float32(spin.real), np.float32(spin.imag)
        out_re, out_im = re[16 * block :], im[16 * block :]
        for n in range(16):
            out_re[n], out_im[n] = re[n] * turn_re - im[n] * turn_im, re[n] * turn_im + im[n] * turn_re
        spin *= step


@subroutine
def _load(search: Record, iq: NDArray[np.float32], omega: float) -> None:
    dc = _mean(iq[2 * 64 :], 128)
    scale = np.float32(1 / math.sqrt(lag_product(iq, _SAMPLES, 0, dc).real + 1e-36))
    dc_re, dc_im = np.float32(dc.real), np.float32(dc.imag)
    fill_spin(search.spin_re[:], search.spin_im[:], omega)
    for n in range(_SAMPLES):
        re, im = (iq[2 * n] - dc_re) * scale, (iq[2 * n + 1] - dc_im) * scale
        search.re[n] = re * search.spin_re[n] - im * search.spin_im[n]
        search.im[n] = re * search.spin_im[n] + im * search.spin_re[n]
    total = 0.0
    for n in range(_SAMPLES):
        total += search.re[n] * search.re[n] + search.im[n] * search.im[n] + 1e-12
        search.energy[n + 1] = total


@summing
def _correlate(search: Record, iq: NDArray[np.float32], omega: float) -> int:
    """Fill search.share from both long symbols, and return the best lag."""
    _load(search, iq, omega)
    for n in range(_LAGS + 64):
        search.pair_re[n], search.pair_im[n] = (
            search.re[n] + search.re[n + 64],
            search.im[n] + search.im[n + 64],
        )
    for lag in range(_LAGS):
        re = im = np.float32(0)
        for n in range(64):
            re += search.pair_re[lag + n] * _LONG_RE[n] + search.pair_im[lag + n] * _LONG_IM[n]
            im += search.pair_im[lag + n] * _LONG_RE[n] - search.pair_re[lag + n] * _LONG_IM[n]
        search.share[lag] = (re * re + im * im) / np.float32(
            2 * (search.energy[lag + 128] - search.energy[lag])
        )
    best, most = GUARD, np.float32(0)
    for lag in range(GUARD, _LAGS - GUARD):
        if search.share[lag] > most:
            best, most = lag, search.share[lag]
    return best


@subroutine
def strongest_path(search: Record, iq: NDArray[np.float32], omega: float) -> tuple[int, float]:
    """The lag of the strongest path, or -1 if it is too weak, and which of omega and its aliases is right."""
    choice, most = omega, 0.0
    for tried in (omega, omega + _ALIAS, omega - _ALIAS):
        best = _correlate(search, iq, tried)
        if search.share[best] > _SURE_PATH_SHARE:
            return best, tried
        if search.share[best] > most:
            choice, most = tried, search.share[best]
    return (_correlate(search, iq, choice) if most > _MIN_PATH_SHARE else -1), choice


@subroutine
def any_long_field(search: Record, iq: NDArray[np.float32]) -> int:
    """A lag at which two long symbols stand out, at any carrier offset up to six subcarriers, or -1.

    Colliding senders each have an offset of their own, and the detector's blend of them fits none.
    """
    for half_bins in range(2):
        _load(search, iq, half_bins * np.pi / 64)
        for lag in range(GUARD, _LAGS - GUARD + 64):
            re, im = search.re[lag:], search.im[lag:]
            for n in range(64):
                search.bins_re[n] = re[n] * _LONG_RE[n] + im[n] * _LONG_IM[n]
                search.bins_im[n] = im[n] * _LONG_RE[n] - re[n] * _LONG_IM[n]
            fft64(search.bins_re, search.bins_im)
            before, is_second = search.bins[lag & 63], lag >= GUARD + 64
            least = _MIN_COLLIDED_SHARE / 2 * (search.energy[lag + 64] - search.energy[max(lag - 64, 0)])
            for offset in range(-6, 7):
                k = offset & 63
                power = search.bins_re[k] * search.bins_re[k] + search.bins_im[k] * search.bins_im[k]
                if is_second and power > least and before[k] > least:
                    return lag - 64
                before[k] = power
    return -1
