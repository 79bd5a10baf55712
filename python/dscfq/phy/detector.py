"""Keep the latest samples, and find where they repeat every 16 as a short training field does.

The work is done on a fixed grid of 16-sample blocks, and no sum runs on from one block to the next.
So the result does not depend on how the input was cut up, and a wild sample is soon forgotten.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from dscfq.phy.jit import Record, subroutine
from dscfq.phy.simd import FLOAT32, INT64, Vector, data_pointers

BLOCK_SAMPLES = 16
_WINDOW_BLOCKS = 8
LOOK_AHEAD_BLOCKS = 19
"""A peak is reported this long after it, when the long training field of its frame has surely arrived."""
HISTORY_SAMPLES = 768
_CAPACITY_SAMPLES = HISTORY_SAMPLES + 4096
_CAPACITY_BLOCKS = _CAPACITY_SAMPLES // BLOCK_SAMPLES
_BLOCKS_BEFORE_PEAK, _BLOCKS_AFTER_PEAK = 5, 7
"""A peak tops so many. Seven reach from the first stump of a whole field to its end."""
_MIN_LIKENESS = 0.33**2
"""A training field at 0 dB SNR gives 0.5**2. White noise passes this in about one window in a million."""
_STUMP_WEIGHT = 0.5
"""Gain control or a squelch may leave only a stump of the field, so the last three blocks are also tried
alone. Cubed and at this weight, their likeness counts only when high, and never outbids a whole field."""
_MAX_AMPLITUDE = 1e15
"""Sums of squares of anything smaller fit a float32."""

DETECTOR = np.dtype(
    [
        ("iq", "f4", 2 * _CAPACITY_SAMPLES),
        # For each block, with its mean taken out: the products with the two blocks before, and the energy.
        ("lag_re", "f4", _CAPACITY_BLOCKS),
        ("lag_im", "f4", _CAPACITY_BLOCKS),
        ("second_re", "f4", _CAPACITY_BLOCKS),
        ("second_im", "f4", _CAPACITY_BLOCKS),
        ("energy", "f4", _CAPACITY_BLOCKS),
        ("likeness", "f4", _CAPACITY_BLOCKS),  # squared correlation of the window that the block ends
        ("is_stump", "f4", _CAPACITY_BLOCKS),  # 1 if that is the short window
        ("last_sums", "c8", 2),  # of the latest block and the one before
        ("origin", "i8"),  # the stream's index of the first sample held
        ("filled", "i8"),  # samples held
        ("next_block", "i8"),  # the first block not yet ruled out as a peak
    ],
    align=True,
)


@subroutine
def restart(detector: Record, position: int) -> None:
    """Go on as after silence. The next sample has this index."""
    detector.iq[:] = 0
    for values in (detector.lag_re, detector.lag_im, detector.energy, detector.likeness, detector.is_stump):
        values[:] = 0
    detector.second_re[:] = detector.second_im[:] = 0
    detector.last_sums[:] = 0
    detector.origin = position - HISTORY_SAMPLES
    detector.filled = HISTORY_SAMPLES
    detector.next_block = HISTORY_SAMPLES // BLOCK_SAMPLES


@intrinsic
def _block_sums(_typing: Any, iq: Any, block: Any) -> Any:
    """Over one block: the sums of x (I, Q), of x times the conjugate 16 and 32 before, and of |x|^2."""
    result = types.UniTuple(types.float32, 7)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        iq, block = data_pointers(context, builder, signature, args)
        pointer = builder.gep(iq, [builder.mul(block, INT64(32))])
        now = Vector.load(builder, pointer, FLOAT32, 32)
        turned = now.pick(lane ^ 1 for lane in range(32)) * now.constant([1, -1] * 16)
        parts = [now.fold(16).pick([*range(0, 16, 2), *range(1, 16, 2)])]
        for back in (-32, -64):
            before = Vector.load(builder, builder.gep(pointer, [INT64(back)]), FLOAT32, 32)
            parts.append((now * before).fold(16).pair_sums((turned * before).fold(16)))
        energy = (now * now).fold(16)
        # Summed side by side, the seven take few more instructions than one would.
        totals = parts[0].pair_sums(parts[1]).pair_sums(parts[2].pair_sums(energy.pair_sums(energy)))
        totals = totals.pair_sums(totals)
        sums = [totals.lane(n) for n in range(7)]
        return context.make_tuple(builder, result, sums)

    return result(iq, types.int64), build


@subroutine
def _keep_tail(values: NDArray[np.float32]) -> None:
    count = len(values) * HISTORY_SAMPLES // _CAPACITY_SAMPLES
    tail = values[len(values) - count :]
    for n in range(count):
        values[n] = tail[n]


@subroutine
def _likeness(re: np.float32, im: np.float32, early: np.float32, late: np.float32) -> np.float32:
    """|lag product|^2 over both energies, in an order that cannot overflow."""
    early, late = np.float32(1) / early, np.float32(1) / late
    return (re * early) * (re * late) + (im * early) * (im * late)


@subroutine
def take(detector: Record, iq: NDArray[np.float32]) -> int:
    """Take in as many values as fit, with zero for any that is not finite, and return how many."""
    if detector.filled == _CAPACITY_SAMPLES:
        _keep_tail(detector.iq[:])
        _keep_tail(detector.lag_re[:])
        _keep_tail(detector.lag_im[:])
        _keep_tail(detector.second_re[:])
        _keep_tail(detector.second_im[:])
        _keep_tail(detector.energy[:])
        _keep_tail(detector.likeness[:])
        _keep_tail(detector.is_stump[:])
        detector.origin += _CAPACITY_SAMPLES - HISTORY_SAMPLES
        detector.next_block -= (_CAPACITY_SAMPLES - HISTORY_SAMPLES) // BLOCK_SAMPLES
        detector.filled = HISTORY_SAMPLES
    room = detector.iq[2 * detector.filled :]
    count = min(len(room), len(iq))
    for n in range(count):
        room[n] = iq[n] if abs(iq[n]) < np.float32(_MAX_AMPLITUDE) else np.float32(0)
    first = detector.filled // BLOCK_SAMPLES
    detector.filled += count // 2
    _sum_blocks(detector, first, detector.filled // BLOCK_SAMPLES)
    _sum_windows(detector, first, detector.filled // BLOCK_SAMPLES)
    return count


@subroutine
def _sum_blocks(detector: Record, first: int, stop: int) -> None:
    share = np.float32(1 / BLOCK_SAMPLES)
    last, older = detector.last_sums[0], detector.last_sums[1]
    for block in range(max(first, 0), stop):
        sum_re, sum_im, lag_re, lag_im, second_re, second_im, energy = _block_sums(detector.iq, block)
        detector.lag_re[block] = lag_re - (sum_re * last.real + sum_im * last.imag) * share
        detector.lag_im[block] = lag_im - (sum_im * last.real - sum_re * last.imag) * share
        detector.second_re[block] = second_re - (sum_re * older.real + sum_im * older.imag) * share
        detector.second_im[block] = second_im - (sum_im * older.real - sum_re * older.imag) * share
        # A little of the mean stays in, or the rounding errors of pure DC would look periodic.
        detector.energy[block] = energy * np.float32(1.00001) - (sum_re * sum_re + sum_im * sum_im) * share
        last, older = np.complex64(complex(sum_re, sum_im)), last
    detector.last_sums[0], detector.last_sums[1] = last, older


@subroutine
def _sum_windows(detector: Record, first: int, stop: int) -> None:
    oldest = first - _WINDOW_BLOCKS
    lags_re, lags_im, energies = detector.lag_re[oldest:], detector.lag_im[oldest:], detector.energy[oldest:]
    seconds_re, seconds_im = detector.second_re[oldest:], detector.second_im[oldest:]
    likeness, stumps = detector.likeness[first:], detector.is_stump[first:]
    for n in range(stop - first):
        re, im, shared = lags_re[n + _WINDOW_BLOCKS], lags_im[n + _WINDOW_BLOCKS], np.float32(1e-36)
        for k in range(1, _WINDOW_BLOCKS):
            re += lags_re[n + k]
            im += lags_im[n + k]
            shared += energies[n + k]
        early, late = shared + energies[n], shared + energies[n + _WINDOW_BLOCKS]
        whole = _likeness(re, im, early, late)
        # Colliding senders whose carriers differ can cancel at a lag of one block, and then add up at two.
        re = im = np.float32(0)
        for k in range(2, _WINDOW_BLOCKS + 1):
            re += seconds_re[n + k]
            im += seconds_im[n + k]
        second = _likeness(re, im, early, late)
        whole = second if second > whole else whole
        last = n + _WINDOW_BLOCKS
        re, im = lags_re[last - 1] + lags_re[last], lags_im[last - 1] + lags_im[last]
        shared = energies[last - 1] + np.float32(1e-36)
        stump = _likeness(re, im, shared + energies[last - 2], shared + energies[last])
        stump *= stump * stump * np.float32(_STUMP_WEIGHT)
        likeness[n] = stump if stump > whole else whole
        stumps[n] = stump > whole


@subroutine
def next_peak(detector: Record) -> int:
    """The block of the next peak that is ready to be examined, or -1. Add one to next_block to pass it."""
    likeness = detector.likeness
    stop = detector.filled // BLOCK_SAMPLES - LOOK_AHEAD_BLOCKS
    for block in range(max(detector.next_block, 0), stop):
        here = likeness[block]
        if here > _MIN_LIKENESS:
            is_peak = True
            for k in range(1, _BLOCKS_BEFORE_PEAK + 1):
                is_peak &= likeness[block - k] < here
            for k in range(1, _BLOCKS_AFTER_PEAK + 1):
                is_peak &= likeness[block + k] <= here
            if is_peak:
                detector.next_block = block
                return block
    detector.next_block = max(detector.next_block, stop)
    return -1


@subroutine
def coarse_omega(detector: Record, block: int) -> float:
    """The carrier offset in radians per sample, from the window that made the peak."""
    lag_re = lag_im = 0.0
    for n in range(2 if detector.is_stump[block] else _WINDOW_BLOCKS):
        lag_re += detector.lag_re[block - n]
        lag_im += detector.lag_im[block - n]
    return math.atan2(lag_im, lag_re) / BLOCK_SAMPLES
