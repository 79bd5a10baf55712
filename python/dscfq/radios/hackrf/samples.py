"""Between a HackRF's 8-bit samples and the profile's, which come at half the rate.

The device is tuned a quarter of its rate below the channel. Its DC spike, the carrier that another
HackRF leaks and its own mirror image then lie outside the signal, and mixing only swaps signs.
"""

from typing import Any, Final

import numba
import numpy as np
from numpy.typing import NDArray

Raw = NDArray[np.int8]
"""I and Q in turn."""

OVERSAMPLING: Final = 2
TX_SCALE: Final = 256.0
"""Puts full scale 13 dB over a frame's mean power, and the rounding noise 37 dB under it."""
_PEAK: Final = 126.0
_RX_TAPS: Final = 48
_TX_TAPS: Final = 16
_TILE: Final = 1024


def _low_pass(taps: int, cutoff: float, beta: float) -> NDArray[np.float32]:
    shape = np.sinc(2 * cutoff * (np.arange(taps) - (taps - 1) / 2)) * np.kaiser(taps, beta)
    return (shape / shape.sum()).astype(np.float32)


_CHANNEL: Final = _low_pass(_RX_TAPS, 0.22, 3.0) / np.float32(128)
_HALFWAY: Final = _low_pass(_TX_TAPS, 0.5, 4.5)


@numba.njit(nogil=True, cache=True, fastmath=True)
def _levels(raw: Any) -> tuple[float, float, float, int]:
    total_i = total_q = squares = clipped = 0
    for n in range(len(raw) // 2):
        i, q = raw[2 * n], raw[2 * n + 1]  # numba widens them in arithmetic
        total_i += i
        total_q += q
        squares += i * i + q * q
        clipped += (i * i >= 127 * 127) | (q * q >= 127 * 127)
    count = len(raw) // 2
    dc_i, dc_q = total_i / count, total_q / count
    return dc_i, dc_q, squares / count - dc_i * dc_i - dc_q * dc_q, clipped


@numba.njit(nogil=True, cache=True, fastmath=True)
def _decimate(raw: Any, dc_i: Any, dc_q: Any, taps: Any, out: Any) -> None:
    """Tile by tile, with even and odd samples apart, so that the loops are short, flat and vectorised."""
    half = _RX_TAPS // 2
    mixed = np.empty((4, _TILE + half), np.float32)
    sums = np.empty((2, _TILE), np.float32)
    for first in range(0, len(out) // 2, _TILE):
        count = min(_TILE, len(out) // 2 - first)
        part = raw[4 * first :]
        for n in range(count + half):
            sign = np.float32(1 - 2 * (n & 1))
            mixed[0, n] = sign * (np.float32(part[4 * n]) - dc_i)
            mixed[1, n] = sign * (np.float32(part[4 * n + 1]) - dc_q)
            mixed[2, n] = sign * (np.float32(part[4 * n + 3]) - dc_q)
            mixed[3, n] = sign * (dc_i - np.float32(part[4 * n + 2]))
        for axis in range(2):
            total = sums[axis]
            total[:] = 0
            for k in range(0, half, 4):
                even, odd = mixed[axis, k:], mixed[2 + axis, k:]
                a, b, c, d, e, f, g, h = taps[2 * k : 2 * k + 8]
                for n in range(count):
                    early = a * even[n] + b * odd[n] + c * even[n + 1] + d * odd[n + 1]
                    total[n] += early + e * even[n + 2] + f * odd[n + 2] + g * even[n + 3] + h * odd[n + 3]
        tile = out[2 * first :]
        for n in range(count):
            tile[2 * n], tile[2 * n + 1] = sums[0, n], sums[1, n]


@numba.njit(nogil=True, cache=True, fastmath=True)
def _interpolate(samples: Any, sign: Any, taps: Any, raw: Any) -> None:
    for n in range(len(raw) // 4):
        i = q = np.float32(0)
        window = samples[n:]
        for k in range(_TX_TAPS):
            i += taps[k] * window[k].real
            q += taps[k] * window[k].imag
        on = window[_TX_TAPS // 2 - 1]
        for at, (x, y) in enumerate(((on.real, on.imag), (-q, i))):
            power = x * x + y * y
            scale = sign * (TX_SCALE if power <= (_PEAK / TX_SCALE) ** 2 else _PEAK / np.sqrt(power))
            raw[4 * n + 2 * at] = np.rint(scale * x)
            raw[4 * n + 2 * at + 1] = np.rint(scale * y)
        sign = -sign


class Decimator:
    def __init__(self) -> None:
        self.clipped_samples = 0
        self.power_steps = 0.0
        """Of the last buffer, without its DC, in squared steps of the converter."""
        self._history: Raw = np.empty(0, np.int8)

    def push(self, raw: Raw, follows: bool) -> NDArray[np.complex64]:
        """`raw` holds a multiple of four samples. Unless it `follows` the last, the output starts later."""
        dc_i, dc_q, self.power_steps, clipped = _levels(raw)
        self.clipped_samples += clipped
        if follows:
            raw = np.concatenate((self._history, raw))
        self._history = raw[-2 * _RX_TAPS :]
        out = np.empty((len(raw) - 2 * _RX_TAPS) // 4, np.complex64)
        _decimate(raw, np.float32(dc_i), np.float32(dc_q), _CHANNEL, out.view(np.float32))
        return out


class Interpolator:
    """For one burst, in pieces. A rare peak is limited in magnitude and keeps its phase."""

    def __init__(self) -> None:
        self._history: NDArray[np.complex64] = np.zeros(_TX_TAPS - 1, np.complex64)
        self._sign = 1.0

    def push(self, samples: NDArray[np.complex64], last: bool) -> Raw:
        """The `last` piece is followed by the filter's tail."""
        joined = np.concatenate((self._history, samples, np.zeros(last * _TX_TAPS, np.complex64)))
        count = len(joined) - len(self._history)
        raw = np.empty(4 * count, np.int8)
        _interpolate(joined, self._sign, _HALFWAY, raw)
        self._history = joined[count:]
        self._sign *= (-1) ** count
        return raw


def warm_up() -> None:
    """Compile or load the kernels now, so that a run does not stall on them."""
    Decimator().push(Interpolator().push(np.zeros(_RX_TAPS, np.complex64), last=True), follows=False)
