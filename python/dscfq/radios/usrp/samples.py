"""Levels at a USRP's converters, on I and Q as pairs of floats.

The kernels keep the GIL: they take microseconds, and winning it back takes longer.
"""

from typing import Final

import numba
import numpy as np
from numpy.typing import NDArray

_SCALE: Final = np.float32(2)
_LIMIT: Final = np.float32(0.7)
"""Of I and of Q, so that no rotation in the device's mixer takes either to full scale."""
_FULL_SCALE: Final = np.float32(0.99)


@numba.njit(cache=True)
def scale_and_limit(parts: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    for index in range(len(parts)):
        out[index] = min(_LIMIT, max(-_LIMIT, _SCALE * parts[index]))


@numba.njit(cache=True)
def count_clipped(parts: NDArray[np.float32]) -> int:
    count = 0
    for index in range(len(parts) // 2):
        count += (abs(parts[2 * index]) >= _FULL_SCALE) | (abs(parts[2 * index + 1]) >= _FULL_SCALE)
    return count


def warm_up() -> None:
    """Compile or load the kernels now, so that a run does not stall on them."""
    parts = np.zeros(2, np.float32)
    scale_and_limit(parts, parts)
    count_clipped(parts)
