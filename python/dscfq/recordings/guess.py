"""Guesses the format of raw samples from their look. Only the right type makes numbers of like size."""

from typing import Final

import numpy as np

from dscfq.recordings.formats import SampleFormat
from dscfq.recordings.raw import PART_TYPES

_MIN_BYTES: Final = 256
_FLOAT_RANGE: Final = (1e-12, 1e12)
_FLOAT_SHARE: Final = 0.8
_ALIKE: Final = 1.3
"""The mean sizes of I and Q are within this factor. Those of a number's low and high byte are not."""


def guess_raw_format(head: bytes) -> SampleFormat:
    """cf32, unless the first bytes of the file speak for another format."""
    head = head[: len(head) // 16 * 16]
    if len(head) < _MIN_BYTES or not (np.frombuffer(head, "<u4") << 1).any():  # silence, of either sign
        return SampleFormat.CF32
    for sample_format in (SampleFormat.CF32, SampleFormat.CF64):
        if _are_floats(head, PART_TYPES[sample_format]):
            return sample_format
    signed = np.abs(np.frombuffer(head, np.int8).astype(np.float32))
    even, odd = signed[::2].mean(), signed[1::2].mean()
    if max(even, odd) > _ALIKE * min(even, odd):
        return SampleFormat.SC16
    # Unsigned bytes gather around 128, which as signed bytes are the largest.
    return SampleFormat.CU8 if signed.mean() > 64 else SampleFormat.SC8


def _are_floats(head: bytes, part_type: str) -> bool:
    """Whether I and Q are both mostly of a size that a radio or a program would give."""
    with np.errstate(invalid="ignore"):
        for part in np.abs(np.frombuffer(head, part_type)).reshape(-1, 2).T:
            part = part[part != 0]
            usual = (part > _FLOAT_RANGE[0]) & (part < _FLOAT_RANGE[1])
            if not len(part) or usual.mean() < _FLOAT_SHARE:
                return False
    return True
