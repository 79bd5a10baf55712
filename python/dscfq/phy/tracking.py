"""Follow a channel that changes during a frame, and discount the subcarriers that a spur spoils.

Both learn from errors: how far each subcarrier lies from the nearest point of the constellation. Most
frames need neither, so a frame's errors are only sampled until they stand out of its noise.
"""

import math

import numpy as np

from dscfq.phy import ofdm
from dscfq.phy.fft import fft64
from dscfq.phy.jit import Record, subroutine, summing

_USED = np.abs(ofdm.LONG_SPECTRUM).astype(np.float32)
_TINY = np.float32(1e-12)
_LEAST_NOISE = 3e-4
"""Errors under this harm no rate."""
_RAISED_MEAN, _OUTLIER = 2.5, 16.0
"""Times the noise: the mean error that shows a changed channel, and the single one that shows a spur."""
_MEMORY_SYMBOLS = 12
_TRUSTED = 3.0
"""A subcarrier counts in full while its errors are within so many times the usual."""
_HARMLESS = 0.01
"""Nor is it discounted for errors under this."""
_CHANGE = 2e-3
"""What the channel is taken to change by in a symbol, as a share of its power. It sets the step."""
_MAX_STEP = 0.5
_DRIFT_STEP, _DRIFT_KEPT = 0.25, 0.95
"""The channel's drift learns by this times the step squared, which damps it critically, and slowly fades."""
_DELAYS = np.interp(ofdm.SUBCARRIERS, [-4, 0, 16, 20], [0, 1, 1, 0]).astype(np.float32)
"""How much of a correction is kept at each delay from the start of the FFT window. Echoes lie within
the guard interval, so a subcarrier in a deep fade is carried through by its neighbours."""
_FAINT_ECHO, _ECHO_KEPT = 0.03, 0.98
"""Delays that have lately held less than this share of the power learn slowly, and gather less noise."""

FIELDS = [
    ("miss_re", "f4", 64),  # the share by which the channel's conjugate is off, by this symbol
    ("miss_im", "f4", 64),
    ("error", "f4", 64),  # this symbol's squared error, in the units of `noise`
    ("mean_error", "f4", 64),
    ("trust", "f4", 64),  # the weight of each subcarrier, at most 1
    ("drift_re", "f4", 64),  # by delay: how the channel's conjugate changes in a symbol
    ("drift_im", "f4", 64),
    ("echo", "f4", 64),  # by delay: the recent peak of its share of the power
    ("tracked", "i8"),  # 0 until the frame needs tracking; then one more than the symbols tracked
]
"""This module's part of a link."""


@subroutine
def _nearest(value: np.float32, step: np.float32, top: np.float32) -> np.float32:
    level = np.float32(2) * np.floor(value / (step + step)) + np.float32(1)
    level = level if level < top else top
    return (level if level > -top else -top) * step


@subroutine
def _compare(link: Record, k: int, re: np.float32, im: np.float32) -> None:
    """Set a subcarrier's error and miss, given the point that was sent."""
    off_re, off_im = link.re[k] - link.gain[k] * re, link.im[k] - link.gain[k] * im
    inverse = np.float32(1) / (link.gain[k] + _TINY)
    link.error[k] = (off_re * off_re + off_im * off_im) * inverse
    link.miss_re[k] = (off_re * re + off_im * im) * inverse
    link.miss_im[k] = (off_re * im - off_im * re) * inverse


@subroutine
def measure(link: Record, rate: int) -> None:
    """Find the errors of an equalised symbol."""
    bits, step = ofdm.CARRIER_BITS[rate], np.float32(ofdm.LEVEL_STEP[rate])
    top = np.float32((1 << max(bits // 2, 1)) - 1)
    top_im = top if bits > 1 else np.float32(0)
    for k in range(64):
        inverse = np.float32(1) / (link.gain[k] + _TINY)
        _compare(
            link, k, _nearest(link.re[k] * inverse, step, top), _nearest(link.im[k] * inverse, step, top_im)
        )
    for n in range(4):
        sent = ofdm.PILOT_POLARITY[link.symbol % 127] * ofdm.PILOT_SIGNS[n]
        _compare(link, ofdm.PILOT_BINS[n], sent, np.float32(0))


@summing
def stands_out(link: Record) -> bool:
    """Whether the measured errors are more than noise."""
    noise = max(link.noise, _LEAST_NOISE)
    total, outliers, limit = np.float32(0), 0, np.float32(_OUTLIER * noise)
    for k in range(64):
        total += link.error[k]
        outliers += link.error[k] > limit
    return bool(outliers > 0 or total > 52 * _RAISED_MEAN * noise)


@summing
def weigh(link: Record) -> None:
    """Trust each subcarrier in inverse proportion to its recent errors, where they are unusual."""
    share = np.float32(1 / min(link.tracked + 1, _MEMORY_SYMBOLS))
    total, least = np.float32(0), np.float32(_LEAST_NOISE)
    for k in range(64):
        link.mean_error[k] += share * (link.error[k] - link.mean_error[k])
        total += _USED[k] / (link.mean_error[k] + least)
    usual = np.float32(_TRUSTED * 52) / total  # a harmonic mean, which a few large errors do not move
    usual = max(usual, np.float32(_HARMLESS))
    for k in range(64):
        trust = usual / (link.mean_error[k] + _TINY)
        link.trust[k] = trust if trust < 1 else np.float32(1)
    link.tracked += 1


@subroutine
def start(link: Record) -> None:
    """Begin a frame. `mean_error` holds how the long symbols differ, which may already show a spur."""
    for k in range(64):
        link.error[k] = link.mean_error[k]
        link.trust[k] = 1
        link.drift_re[k] = link.drift_im[k] = link.echo[k] = 0
    link.tracked = np.int64(stands_out(link))
    if link.tracked:
        weigh(link)


@subroutine
def _find_echoes(link: Record) -> None:
    scale = link.amplitude / np.float32(52)
    for k in range(64):
        link.re[k], link.im[k] = link.match_re[k] * scale, link.match_im[k] * scale
    fft64(link.re, link.im)
    for n in range(64):
        now, kept = link.re[n] * link.re[n] + link.im[n] * link.im[n], link.echo[n] * np.float32(_ECHO_KEPT)
        link.echo[n] = now if now > kept else kept


@summing
def follow(link: Record) -> None:
    """Move the channel towards what the measured symbol showed: least mean squares, by delay."""
    _find_echoes(link)
    most = np.float32(min(math.sqrt(_CHANGE / link.noise), _MAX_STEP))
    turn, weight = np.float32(0), _TINY
    for k in range(64):
        turn += link.miss_im[k] * link.gain[k] * link.trust[k]
        weight += link.gain[k] * link.trust[k]
    turn /= weight  # what all subcarriers share is the carrier's, which the pilots follow
    for k in range(64):
        re, im = link.miss_re[k] * link.trust[k], (link.miss_im[k] - turn) * link.trust[k]
        link.miss_re[k] = re * link.match_re[k] - im * link.match_im[k]
        link.miss_im[k] = re * link.match_im[k] + im * link.match_re[k]
    fft64(link.miss_re, link.miss_im)
    for n in range(64):
        step = most * _DELAYS[n] * link.echo[n] / (link.echo[n] + np.float32(_FAINT_ECHO))
        re, im = link.miss_re[n] * step * np.float32(1 / 64), link.miss_im[n] * step * np.float32(1 / 64)
        link.drift_re[n] = link.drift_re[n] * np.float32(_DRIFT_KEPT) + re * step * np.float32(_DRIFT_STEP)
        link.drift_im[n] = link.drift_im[n] * np.float32(_DRIFT_KEPT) + im * step * np.float32(_DRIFT_STEP)
        link.miss_re[n], link.miss_im[n] = re + link.drift_re[n], im + link.drift_im[n]
    fft64(link.miss_im, link.miss_re)
    total = _TINY
    for k in range(64):
        link.match_re[k] += link.miss_re[k] * _USED[k]
        link.match_im[k] += link.miss_im[k] * _USED[k]
        re, im = link.match_re[k] * link.amplitude, link.match_im[k] * link.amplitude
        link.gain[k] = re * re + im * im
        total += link.gain[k]
    _rescale(link, np.float32(52) / total)


@subroutine
def _rescale(link: Record, factor: np.float32) -> None:
    """Keep the mean gain at 1 through a fade, so that soft bits keep their resolution."""
    for k in range(64):
        link.match_re[k] *= factor
        link.match_im[k] *= factor
        link.gain[k] *= factor
        link.drift_re[k] *= factor
        link.drift_im[k] *= factor
        link.mean_error[k] *= factor
    link.noise *= factor
    link.amplitude /= np.sqrt(factor)
