"""Soft Viterbi decoding of the K = 7 code, a symbol at a time.

A state is the last six input bits, newest lowest, so states j and j + 32 lead to 2j and 2j + 1.
All 64 path metrics fit in two vectors of 32 int16, and one trellis step is a dozen instructions.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from dscfq.phy.jit import Record, subroutine
from dscfq.phy.ofdm import GENERATORS, SYMBOL_BITS
from dscfq.phy.rates import MAX_PSDU_BYTES, SERVICE_BITS, TAIL_BITS
from dscfq.phy.simd import INT16, INT32, INT64, Vector, data_pointers

SOFT_LIMIT = 63
"""The largest soft bit: 216 steps of two such bits, and the spread between states, fit an int16."""
_UNREACHED = -2000
_MERGE_STEPS = 128
"""Paths traced back this far have nearly always merged."""
MAX_STEPS = SERVICE_BITS + 8 * MAX_PSDU_BYTES + TAIL_BITS + int(SYMBOL_BITS[-1])

TRELLIS = np.dtype(
    [
        ("metrics", "i2", 64),
        ("metric_offset", "i8"),  # what has been taken off every metric to keep it in range
        ("first", "i8"),  # the step at which decoding set out
        ("steps", "i8"),
        ("decisions", "i8", MAX_STEPS),  # a word a step: 32 bits for the even states, then the odd
    ],
    align=True,
)


_SIGNS = [[2 * ((2 * j & generator).bit_count() & 1) - 1 for j in range(32)] for generator in GENERATORS]
_BRANCHES = np.einsum("s,oj->soj", np.arange(-SOFT_LIMIT, SOFT_LIMIT + 1), _SIGNS).astype(np.int16, order="C")
"""What a soft bit adds to each branch, by its value and its generator. Loads leave the vector units free."""


@intrinsic
def _add_compare_select(
    _typing: Any, metrics: Any, soft: Any, slots: Any, branches: Any, decisions: Any, steps: Any
) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        metrics, soft, slots, branches, decisions, steps = data_pointers(context, builder, signature, args)
        held = cgutils.alloca_once_value(builder, Vector.load(builder, metrics, INT16, 64).value)
        half_words = builder.bitcast(decisions, INT32.as_pointer())

        def branch_metric(coded_bit: Any, output: int) -> Vector:
            slot = builder.zext(builder.load(builder.gep(slots, [coded_bit])), INT64)
            bit = builder.sext(builder.load(builder.gep(soft, [slot])), INT64)
            row = builder.add(builder.mul(bit, INT64(64)), INT64(64 * SOFT_LIMIT + 32 * output))
            return Vector.load(builder, builder.gep(branches, [row]), INT16, 32)

        def survivor(from_low: Vector, from_high: Vector, place: Any) -> Vector:
            high_wins = builder.icmp_signed(">", from_high.value, from_low.value)
            builder.store(builder.bitcast(high_wins, INT32), builder.gep(half_words, [place]))
            return Vector(builder, builder.select(high_wins, from_high.value, from_low.value))

        with cgutils.for_range(builder, steps) as loop:
            first = builder.add(loop.index, loop.index)
            second = builder.add(first, INT64(1))
            low, high = Vector.load(builder, held, INT16, 64).halves()
            branch = branch_metric(first, 0) + branch_metric(second, 1)
            even = survivor(low + branch, high - branch, first)
            odd = survivor(low - branch, high + branch, second)
            even.interleave_by_pairs(odd).store(held)
        Vector.load(builder, held, INT16, 64).store(metrics)

    return types.void(metrics, soft, slots, branches, decisions, types.int64), build


@subroutine
def resume(trellis: Record, step: int, state: int) -> None:
    """Set out from a known state, at a step that begins a byte."""
    for other in range(64):
        trellis.metrics[other] = _UNREACHED
    trellis.metrics[state] = trellis.metric_offset = 0
    trellis.first = trellis.steps = step


@subroutine
def restart(trellis: Record) -> None:
    resume(trellis, np.int64(0), np.int64(0))


@subroutine
def extend(trellis: Record, soft: NDArray[np.int16], slots: NDArray[np.uint16], steps: int) -> None:
    """Take so many steps. Coded bit n is soft[slots[n]], positive for a one, within SOFT_LIMIT."""
    offset = trellis.metrics[0]
    for state in range(64):
        trellis.metrics[state] -= offset
    trellis.metric_offset += offset
    _add_compare_select(trellis.metrics, soft, slots, _BRANCHES, trellis.decisions[trellis.steps :], steps)
    trellis.steps += steps


@subroutine
def best_state(trellis: Record) -> int:
    best = 0
    for state in range(64):
        if trellis.metrics[state] > trellis.metrics[best]:
            best = state
    return best


@subroutine
def _step_back(decisions: int, place: np.uint64) -> np.uint64:
    """From the place of a state's decision in its word to that of the state before. Bit 5 is the input."""
    one = np.uint64(1)
    moved = (place & np.uint64(31)) >> one | (place & one) << np.uint64(5)
    return moved | np.uint64(16) if np.uint64(decisions) >> place & one else moved


@subroutine
def _trace(trellis: Record, first: int, stop: int, place: np.uint64, out: NDArray[np.uint8]) -> np.uint64:
    byte = np.uint64(0)
    for step in range(stop - 1, first - 1, -1):
        byte = byte << np.uint64(1) | place >> np.uint64(5)
        if step & 7 == 0:
            out[step >> 3] = byte
        place = _step_back(trellis.decisions[step], place)
    return place


@subroutine
def trace_back(trellis: Record, steps: int, state: int, out: NDArray[np.uint8]) -> None:
    """Write the bits of the path that is in `state` after `steps` steps, first bit lowest in each byte.

    Each step waits for the one before, so two halves are traced side by side. The lower sets out from a
    guess, and is traced again if the upper does not end there.
    """
    first = trellis.first
    half_bytes = (steps - first) // 16 if steps - first > 4 * _MERGE_STEPS else 0
    middle = first + 8 * half_bytes
    upper = _trace(trellis, first + 16 * half_bytes, steps, np.uint64(state >> 1 | (state & 1) << 5), out)
    if half_bytes == 0:
        return
    lower = guess = _trace(trellis, middle, middle + _MERGE_STEPS, np.uint64(0), out)
    for n in range(half_bytes - 1, -1, -1):
        lows, highs = trellis.decisions[first + 8 * n :], trellis.decisions[middle + 8 * n :]
        low = high = np.uint64(0)
        for bit in range(7, -1, -1):
            low, high = low + low + (lower >> np.uint64(5)), high + high + (upper >> np.uint64(5))
            lower, upper = _step_back(lows[bit], lower), _step_back(highs[bit], upper)
        out[first // 8 + n], out[middle // 8 + n] = low, high
    if upper != guess:
        _trace(trellis, first, middle, upper, out)
