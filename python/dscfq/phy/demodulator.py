"""From the samples of one OFDM symbol to soft bits, following the carrier and the sample clock."""

import math

import numpy as np

from dscfq.phy import ofdm, tracking
from dscfq.phy.fft import fft64
from dscfq.phy.jit import Record, subroutine
from dscfq.phy.rates import SYMBOL_SAMPLES
from dscfq.phy.viterbi import SOFT_LIMIT

SOFT_STEP = 14
"""The smallest soft value of a noiseless point, on a subcarrier of mean gain."""
SHOWN_SYMBOLS = 65
"""How many symbols of a frame, SIGNAL included, can be kept for a display."""
_RADIANS_PER_SAMPLE = (2 * np.pi / 64 * ofdm.SUBCARRIERS).astype(np.float32)
_SLIP_SAMPLES = 0.7
_CHECK_EVERY = 4
"""Until a frame is tracked, errors are measured in its first so many symbols, then in one of so many."""
_MAX_CLOCK_ERROR = 150e-6
"""No more is believed, or interference would drag the end of a frame far from where SIGNAL puts it."""
# What the oscillators may add in one symbol, as variances.
_PHASE_WANDER, _FREQUENCY_WANDER = 2e-4, 2e-7
_DELAY_WANDER, _CLOCK_WANDER = 1e-7, 1e-12

# A Kalman filter for a value that changes at a nearly steady rate per symbol.
_TRACK = np.dtype([(name, "f8") for name in ("value", "rate", "value_var", "covar", "rate_var")], align=True)

LINK = np.dtype(
    [
        ("re", "f4", 64),  # the spectrum being worked on
        ("im", "f4", 64),
        ("spin_re", "f4", 64),  # undoes the carrier offset within a window
        ("spin_im", "f4", 64),
        ("match_re", "f4", 64),  # the channel's conjugate over its mean power gain
        ("match_im", "f4", 64),
        ("gain", "f4", 64),  # its power gain over the mean
        *tracking.FIELDS,
        ("soft", "i2", ofdm.PUNCTURED + 32),  # by slot; the punctured one stays zero
        ("phase", _TRACK),  # radians, at the start of the next window
        ("delay", _TRACK),  # samples by which the signal is late for that window
        ("dc", "c8"),
        ("amplitude", "f4"),  # the root of the mean power gain
        ("noise", "f8"),  # per subcarrier, over the mean power gain
        ("snr", "f8"),
        ("start", "i8"),  # the stream's index of the frame's first sample
        ("window", "i8"),  # and of the next FFT window
        ("slipped", "i8"),  # samples by which the windows have moved to follow the sender's clock
        ("symbol", "i8"),  # symbols done, SIGNAL included
        ("shown", "i8"),  # how many symbols to keep in `points`
        ("points", "c8", (SHOWN_SYMBOLS, 64)),  # equalised
    ],
    align=True,
)


@subroutine
def transform(link: Record, detector: Record, window: int) -> None:
    """The spectrum of the 64 samples from this index on, without DC and carrier offset."""
    iq = detector.iq[2 * (window - detector.origin) :]
    dc_re, dc_im = link.dc.real, link.dc.imag
    for n in range(64):
        re, im = iq[2 * n] - dc_re, iq[2 * n + 1] - dc_im
        link.re[n] = re * link.spin_re[n] - im * link.spin_im[n]
        link.im[n] = re * link.spin_im[n] + im * link.spin_re[n]
    fft64(link.re, link.im)


@subroutine
def predict(track: Record, symbols: float, value_wander: float, rate_wander: float) -> None:
    track.value += symbols * track.rate
    track.value_var += symbols * (2 * track.covar + symbols * track.rate_var) + value_wander
    track.covar += symbols * track.rate_var
    track.rate_var += rate_wander


@subroutine
def _correct(track: Record, error: float, error_var: float) -> None:
    total = track.value_var + error_var
    value_gain, rate_gain = track.value_var / total, track.covar / total
    track.value += value_gain * error
    track.rate += rate_gain * error
    track.rate_var -= rate_gain * track.covar
    track.covar *= 1 - value_gain
    track.value_var *= 1 - value_gain


@subroutine
def _equalise(link: Record) -> None:
    """Multiply by the channel's conjugate, and undo the fraction of a sample that the clock has drifted."""
    delay, one = np.float32(link.delay.value), np.float32(1)
    for k in range(64):
        # Taylor series vectorise where libm does not. They are for half the angle, which is under 1.
        x = _RADIANS_PER_SAMPLE[k] * delay * np.float32(0.5)
        x2 = x * x
        cos = one - x2 * (np.float32(1 / 2) - x2 * (np.float32(1 / 24) - x2 * np.float32(1 / 720)))
        sin = x * (one - x2 * (np.float32(1 / 6) - x2 * np.float32(1 / 120)))
        cos, sin = cos * cos - sin * sin, (cos + cos) * sin
        re = link.re[k] * link.match_re[k] - link.im[k] * link.match_im[k]
        im = link.re[k] * link.match_im[k] + link.im[k] * link.match_re[k]
        link.re[k], link.im[k] = re * cos - im * sin, re * sin + im * cos


@subroutine
def _follow_pilots(link: Record) -> complex:
    """Correct both tracks, and return the factor that undoes this symbol's common phase."""
    polarity = ofdm.PILOT_POLARITY[link.symbol % 127]
    total, tilted = 0j, 0j
    gain, lever, inertia = 1e-9, 0.0, 1e-9
    for n in range(4):
        k = ofdm.PILOT_BINS[n]
        pilot = complex(link.re[k], link.im[k]) * (polarity * ofdm.PILOT_SIGNS[n] * link.trust[k])
        weight = link.gain[k] * link.trust[k]
        total += pilot
        tilted += pilot * _RADIANS_PER_SAMPLE[k]
        gain += weight
        lever += weight * _RADIANS_PER_SAMPLE[k]
        inertia += weight * _RADIANS_PER_SAMPLE[k] * _RADIANS_PER_SAMPLE[k]
    link.phase.value -= 2 * np.pi * np.rint(link.phase.value / (2 * np.pi))
    error = math.atan2(total.imag, total.real) - link.phase.value
    _correct(link.phase, error - 2 * np.pi * np.rint(error / (2 * np.pi)), link.noise / (2 * gain))
    turn = complex(math.cos(link.phase.value), -math.sin(link.phase.value))

    # The slope is taken about the pilots' centre of gain, so that a phase error does not pass for a delay.
    inertia = max(inertia - lever * lever / gain, 1e-9)
    late = -((tilted - total * (lever / gain)) * turn).imag / inertia
    _correct(link.delay, max(-1.0, min(1.0, late)), link.noise / (2 * inertia) + 1e-3)
    return turn


@subroutine
def _to_soft(value: np.float32) -> np.int16:
    limit = np.float32(SOFT_LIMIT)
    value = value if value > -limit else -limit
    return np.int16(np.rint(value if value < limit else limit))


@subroutine
def _fill_soft(link: Record, rate: int) -> None:
    """Each finer bit of the Gray code is the distance from the fold that the bit before leaves."""
    scale = np.float32(SOFT_STEP / ofdm.LEVEL_STEP[rate])
    for k in range(64):
        link.re[k] *= scale * link.trust[k]
        link.im[k] *= scale * link.trust[k]
    axis_bits = max(ofdm.CARRIER_BITS[rate] // 2, 1)
    for weight in range(axis_bits):
        soft = link.soft[128 * weight :]
        fold = np.float32(SOFT_STEP << axis_bits - 1 - weight)
        for k in range(64):
            soft[k], soft[64 + k] = _to_soft(link.re[k]), _to_soft(link.im[k])
        for k in range(64):
            link.re[k] = fold * link.gain[k] * link.trust[k] - abs(link.re[k])
            link.im[k] = fold * link.gain[k] * link.trust[k] - abs(link.im[k])


@subroutine
def demodulate(link: Record, detector: Record, rate: int) -> None:
    """Fill link.soft from the next symbol, and move the window on."""
    transform(link, detector, link.window)
    _equalise(link)
    turn = np.complex64(_follow_pilots(link))
    for k in range(64):
        re, im = link.re[k], link.im[k]
        link.re[k], link.im[k] = re * turn.real - im * turn.imag, re * turn.imag + im * turn.real
    if link.symbol < link.shown:
        for k in range(64):
            link.points[link.symbol, k] = complex(link.re[k], link.im[k]) * (1 / (link.gain[k] + 1e-12))
    if link.tracked or link.symbol < _CHECK_EVERY or link.symbol % _CHECK_EVERY == 0:
        tracking.measure(link, rate)
        link.tracked = link.tracked or np.int64(tracking.stands_out(link))
    if link.tracked:
        tracking.weigh(link)
    _fill_soft(link, rate)
    if link.tracked:
        tracking.follow(link)

    predict(link.phase, 1.0, _PHASE_WANDER, _FREQUENCY_WANDER)
    predict(link.delay, 1.0, _DELAY_WANDER, _CLOCK_WANDER)
    slip = int(link.delay.value > _SLIP_SAMPLES) - int(link.delay.value < -_SLIP_SAMPLES)
    if abs(link.slipped + slip) > 0.5 + _MAX_CLOCK_ERROR * (link.window - link.start):
        slip = 0
    link.delay.value = max(-1.0, min(1.0, link.delay.value - slip))
    link.phase.value += slip * link.phase.rate / SYMBOL_SAMPLES
    link.slipped += slip
    link.window += SYMBOL_SAMPLES + slip
    link.symbol += 1
