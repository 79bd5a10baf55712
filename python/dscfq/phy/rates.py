"""The eight 802.11a/g rates and how long a frame lasts. Plain Python, so that the MAC can use it."""

from typing import Final

RATES_MBPS: Final = (6, 9, 12, 18, 24, 36, 48, 54)
"""Rates go by their names at 20 MS/s, and scale with the sample rate."""

NOMINAL_SAMPLE_RATE: Final = 20e6
SYMBOL_SAMPLES: Final = 80
HEADER_SAMPLES: Final = 400
"""Both training fields and the SIGNAL symbol."""

MAX_PSDU_BYTES: Final = 4095
SERVICE_BITS: Final = 16
TAIL_BITS: Final = 6

MAX_CARRIER_OFFSET: Final = 0.09
"""In cycles per sample, what the receiver surely finds. It searches to six subcarriers, which is 0.094."""

BURST_POWER: Final = 52 / 64**2
"""Mean power of frames and pulses: the scale of the standard's worked example."""


def data_symbols(psdu_bytes: int, rate_mbps: int) -> int:
    """A symbol lasts 4 µs, so it carries 4 bits for each Mb/s."""
    return -(-(SERVICE_BITS + 8 * psdu_bytes + TAIL_BITS) // (4 * rate_mbps))


def frame_samples(psdu_bytes: int, rate_mbps: int) -> int:
    """From the first sample of the preamble to the end of the last symbol."""
    return HEADER_SAMPLES + SYMBOL_SAMPLES * data_symbols(psdu_bytes, rate_mbps)
