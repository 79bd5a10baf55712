"""From each symbol's soft bits to the data bits, by a short cut for as long as there is no error.

While the signs of the soft bits form a codeword, that is the one which the Viterbi decoder would choose,
and two tables read it six bits at a time. At the first error, the Viterbi decoder takes over from some
way back, since an error can take a few bits to show.
"""

import numpy as np
from numpy.typing import NDArray

from dscfq.phy import ofdm, viterbi
from dscfq.phy.jit import Record, subroutine

REPLAY_STEPS = 288
"""How far back the Viterbi decoder sets out, at least."""
_KEPT_SYMBOLS = 16
_GROUP_BITS = 6

DECODER = np.dtype(
    [
        ("trellis", viterbi.TRELLIS),
        ("is_clean", "i8"),  # 1 until the Viterbi decoder takes over
        ("symbols", "i8"),
        ("soft", "i2", (_KEPT_SYMBOLS, ofdm.PUNCTURED + 32)),  # of the latest symbols
        ("groups", "u1", viterbi.MAX_STEPS // _GROUP_BITS + 2),  # the data, first bit lowest, after a zero
    ],
    align=True,
)


def _solve(rate: int, before: int, coded: int) -> int:
    """The data bits that follow the group `before` and give these 12 coded bits. Errors set higher bits."""
    register, found = int(f"{before:06b}"[::-1], 2), 0
    for step in range(_GROUP_BITS):
        register <<= 1
        votes = [
            ((register & generator).bit_count() ^ coded >> 2 * step + output) & 1
            for output, generator in enumerate(ofdm.GENERATORS)
            if ofdm.SLOTS[rate, 2 * step + output] != ofdm.PUNCTURED
        ]
        register |= votes[0]
        found |= votes[0] << step | (votes[0] ^ votes[-1]) << _GROUP_BITS + step
    return found


def _span(basis: list[int]) -> NDArray[np.uint16]:
    """The code is linear, so each entry of a table is the exclusive or of those for its single bits."""
    table = np.zeros(1, np.uint16)
    for entry in basis:
        table = np.concatenate([table, table ^ np.uint16(entry)])
    return table


_RATES = range(len(ofdm.SLOTS))
_BY_BEFORE = np.array([_span([_solve(rate, 1 << n, 0) for n in range(6)]) for rate in _RATES])
_BY_CODED = np.array([_span([_solve(rate, 0, 1 << n) for n in range(12)]) for rate in _RATES])


@subroutine
def restart(decoder: Record) -> None:
    decoder.is_clean, decoder.symbols = 1, 0


@subroutine
def _read_signs(decoder: Record, soft: NDArray[np.int16], rate: int) -> bool:
    """Add a symbol's groups. False if its signs contradict the code."""
    count = ofdm.SYMBOL_BITS[rate] // _GROUP_BITS
    groups, by_before, by_coded = decoder.groups[decoder.symbols * count :], _BY_BEFORE[rate], _BY_CODED[rate]
    slots, found, seen = ofdm.SLOTS[rate], np.uint16(groups[0]), 0
    for group in range(count):
        coded = np.uint32(0)
        for n in range(12):
            negated = np.uint32(-np.int32(soft[slots[np.uint64(12 * group + n)]]))
            coded |= np.uint32(negated & np.uint32(1 << n + 16))  # far up, every bit is the sign
        found = by_coded[np.uint32(coded >> 16)] ^ by_before[np.uint16(found & 63)]
        groups[group + 1] = found
        seen |= found
    return seen < 1 << _GROUP_BITS


@subroutine
def _replay(decoder: Record, rate: int) -> None:
    """Start the Viterbi decoder at an even symbol, which is at a whole byte, and bring it up to date."""
    bits = ofdm.SYMBOL_BITS[rate]
    first = max(decoder.symbols - (REPLAY_STEPS + bits - 1) // bits, 0) & ~1
    group, state = decoder.groups[first * bits // _GROUP_BITS], 0
    for n in range(_GROUP_BITS):
        state = state << 1 | group >> n & 1
    viterbi.resume(decoder.trellis, first * bits, state)
    for symbol in range(first, decoder.symbols):
        viterbi.extend(decoder.trellis, decoder.soft[symbol % _KEPT_SYMBOLS], ofdm.SLOTS[rate], bits)
    decoder.is_clean = 0


@subroutine
def extend(decoder: Record, soft: NDArray[np.int16], rate: int, is_last: bool) -> None:
    """Take a symbol. The last always goes to the Viterbi decoder, which makes use of the tail bits."""
    if decoder.is_clean and (is_last or not _read_signs(decoder, soft, rate)):
        _replay(decoder, rate)
    if decoder.is_clean:
        kept = decoder.soft[decoder.symbols % _KEPT_SYMBOLS]
        for slot in range(ofdm.PUNCTURED):
            kept[slot] = soft[slot]
    else:
        viterbi.extend(decoder.trellis, soft, ofdm.SLOTS[rate], ofdm.SYMBOL_BITS[rate])
    decoder.symbols += 1


@subroutine
def read(decoder: Record, steps: int, state: int, out: NDArray[np.uint8]) -> None:
    """Write so many bits, which end in this state. While there is no error, only whole threes of bytes."""
    for n in range((steps if decoder.is_clean else decoder.trellis.first) // 24):
        groups, word = decoder.groups[4 * n + 1 :], np.int64(0)
        for k in range(4):
            word |= np.int64(groups[k]) << _GROUP_BITS * k
        out[3 * n], out[3 * n + 1], out[3 * n + 2] = word & 255, word >> 8 & 255, word >> 16
    if not decoder.is_clean:
        viterbi.trace_back(decoder.trellis, steps, state, out)
