"""Turn a PSDU into the samples of an 802.11a/g frame."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dscfq.errors import InputError
from dscfq.phy import ofdm
from dscfq.phy.fft import fft64
from dscfq.phy.jit import kernel
from dscfq.phy.rates import MAX_PSDU_BYTES, RATES_MBPS, SYMBOL_SAMPLES, data_symbols, frame_samples

_CODED = np.array([[(r & g).bit_count() & 1 for g in ofdm.GENERATORS] for r in range(128)], np.uint8)
_SCRAMBLER = np.resize(ofdm.SCRAMBLER_BYTES, MAX_PSDU_BYTES + 256)
_SCRAMBLER_PLACES = {
    seed: int(ofdm.SCRAMBLER_PLACE[sum(bit << n for n, bit in enumerate(ofdm.scrambler_bits(seed, 7)))])
    for seed in range(1, 128)
}


def _preamble() -> NDArray[np.complex64]:
    """Both training fields. Each field overlaps the next by one sample, at half weight."""
    samples = np.zeros(321, np.complex64)
    for start, spectrum in ((0, ofdm.SHORT_SPECTRUM), (160, ofdm.LONG_SPECTRUM)):
        field = np.fft.ifft(spectrum)[np.arange(-32, 129) % 64]
        field[[0, -1]] /= 2
        samples[start : start + 161] += field
    return samples


_PREAMBLE = _preamble()


def modulate(psdu: bytes, rate_mbps: int, scrambler_seed: int = 93) -> NDArray[np.complex64]:
    """The frame at BURST_POWER, and one more sample in which its last symbol fades out.

    The PSDU goes out as it is: the caller appends the FCS.
    """
    if rate_mbps not in RATES_MBPS:
        raise InputError(f"the rate must be one of {RATES_MBPS} Mb/s, not {rate_mbps!r}")
    if not 1 <= len(psdu) <= MAX_PSDU_BYTES:
        raise InputError(f"a PSDU holds 1 to {MAX_PSDU_BYTES} bytes, not {len(psdu)}")
    if not 1 <= scrambler_seed <= 127:
        raise InputError(f"the scrambler seed must be 1 to 127, not {scrambler_seed!r}")
    rate = RATES_MBPS.index(rate_mbps)
    samples = np.empty(frame_samples(len(psdu), RATES_MBPS[rate]) + 1, np.complex64)
    samples[:401] = _header(len(psdu), rate)
    _modulate_field(_data_field(psdu, rate, scrambler_seed), rate, 1, samples[400:])
    return samples


@lru_cache(maxsize=16)
def _header(length: int, rate: int) -> NDArray[np.complex64]:
    """The preamble and SIGNAL, which all control frames of one kind share."""
    samples = np.empty(401, np.complex64)
    samples[:321] = _PREAMBLE
    _modulate_field(_signal_field(length, rate), 0, 0, samples[320:])
    return samples


def _modulate_field(
    field: NDArray[np.uint8], rate: int, first_symbol: int, out: NDArray[np.complex64]
) -> None:
    planes, spectrum = np.zeros(ofdm.PUNCTURED + 1, np.uint8), np.empty((2, 64), np.float32)
    _write_symbols(field, rate, first_symbol, planes, spectrum, out.view(np.float32))


def _signal_field(length: int, rate: int) -> NDArray[np.uint8]:
    field = int(ofdm.RATE_FIELDS[rate]) | length << 5
    field |= (field.bit_count() & 1) << 17
    return np.frombuffer(bytearray(field.to_bytes(3, "little")), np.uint8)


def _data_field(psdu: bytes, rate: int, seed: int) -> NDArray[np.uint8]:
    """SERVICE, PSDU, tail and padding, scrambled but for the tail."""
    bits = data_symbols(len(psdu), RATES_MBPS[rate]) * int(ofdm.SYMBOL_BITS[rate])
    field = np.zeros(-(-bits // 8), np.uint8)
    field[2 : 2 + len(psdu)] = np.frombuffer(psdu, np.uint8)
    place = _SCRAMBLER_PLACES[seed]
    field ^= _SCRAMBLER[place : place + len(field)]
    field[2 + len(psdu)] &= 0xC0
    return field


@kernel
def _write_symbols(
    field: NDArray[np.uint8],
    rate: int,
    first_symbol: int,
    planes: NDArray[np.uint8],
    spectrum: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None:
    """Fill `out` (I and Q in turn) with symbols. Its first sample holds the fade of what came before."""
    slots, symbol_bits = ofdm.SLOTS[rate], ofdm.SYMBOL_BITS[rate]
    axis_bits = max(ofdm.CARRIER_BITS[rate] // 2, 1)
    register = 0
    for symbol in range(len(out) // (2 * SYMBOL_SAMPLES)):
        for n in range(symbol_bits):
            bit = symbol * symbol_bits + n
            register = (register << 1 | field[bit >> 3] >> (bit & 7) & 1) & 127
            planes[slots[2 * n]] = _CODED[register, 0]
            planes[slots[2 * n + 1]] = _CODED[register, 1]
        for axis in range(2):
            step = ofdm.LEVEL_STEP[rate] / 64 if axis < ofdm.CARRIER_BITS[rate] else 0.0
            levels = spectrum[axis]
            for k in range(64):
                levels[k] = 0
            for weight in range(axis_bits - 1, -1, -1):  # Gray code: each bit mirrors the finer ones
                plane = planes[64 * (2 * weight + axis) :]
                span = np.float32(step * (1 << axis_bits - 1 - weight))
                for k in range(64):
                    levels[k] = span - levels[k] if plane[k] else levels[k] - span
            for k in range(64):
                levels[k] *= np.float32(ofdm.LONG_SPECTRUM[k] != 0)
        re, im = spectrum[0], spectrum[1]
        polarity = ofdm.PILOT_POLARITY[(first_symbol + symbol) % 127]
        for n in range(4):
            re[ofdm.PILOT_BINS[n]] = polarity * ofdm.PILOT_SIGNS[n] / 64
            im[ofdm.PILOT_BINS[n]] = 0
        fft64(im, re)
        part = out[2 * SYMBOL_SAMPLES * symbol :]
        part[0] += re[48] / 2
        part[1] += im[48] / 2
        for n in range(1, 16):
            part[2 * n], part[2 * n + 1] = re[48 + n], im[48 + n]
        for n in range(64):
            part[32 + 2 * n], part[33 + 2 * n] = re[n], im[n]
        part[160], part[161] = re[0] / 2, im[0] / 2
