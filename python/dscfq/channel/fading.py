"""The random parts of a link's gain. Each is a function of the link's own 64 bits, and keeps no state.

Fading follows Clarke's model: rays of equal power arrive from all around, each with a phase of its own and
the Doppler shift of its direction. Their sum is close to a complex Gaussian whose autocorrelation is
J0(2π f_D τ), which is Jakes's spectrum. Rice's model adds a steady ray with K times their power.
"""

import cmath
import math
from functools import lru_cache
from random import Random
from statistics import NormalDist
from typing import Final

RAYS: Final = 32


def shadowing(bits: int) -> float:
    """A standard normal number."""
    return NormalDist().inv_cdf(((bits >> 12) + 0.5) / 2**52)


@lru_cache(maxsize=1 << 13)
def _rays(bits: int) -> tuple[tuple[float, float], ...]:
    """Each ray's radians for a cycle of f_D, and its phase. Half a circle holds every shift once."""
    random = Random(bits).random
    return tuple(
        (math.tau * math.cos(math.pi * (ray + random()) / RAYS), math.tau * random()) for ray in range(RAYS)
    )


@lru_cache(maxsize=1 << 10)  # a burst is asked about when it begins and when it ends
def fading(bits: int, cycles: float, rician_k_db: float | None) -> complex:
    """The complex gain, of mean power 1, at the time `cycles` / f_D."""
    scattered = sum([cmath.rect(1.0, speed * cycles + phase) for speed, phase in _rays(bits)])
    k = 0.0 if rician_k_db is None else 10 ** (rician_k_db / 10)
    return (math.sqrt(k) + scattered / math.sqrt(RAYS)) / math.sqrt(k + 1)
