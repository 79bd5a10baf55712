"""How noisy and how busy a frequency is, from a radio that only listens."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from dscfq.mac.timing import RADIO_WINDOW_SAMPLES
from dscfq.node.events import Samples
from dscfq.radios.listener import Listener

BUSY_DB: Final = 3.0
"""Over the noise, as a node's default threshold."""
_IDLE_DB: Final = 2.0
_QUIET_SHARE: Final = 0.1
"""The noise is found if the air is quiet for this much of the time."""
_BUSY_SHARE_PER_DB: Final = 0.02
"""In choosing, each dB of noise counts as this much busy time."""


@dataclass(frozen=True)
class Finding:
    freq_hz: float
    noise_db: float
    """Relative to a sample of magnitude 1. A signal that never pauses is part of it."""
    busy_share: float
    bursts_per_s: float
    peak_db: float
    """The strongest signal, over the noise."""
    clipped_samples: int = 0
    overflows: int = 0


def window_powers(pieces: Iterable[Samples]) -> NDArray[np.float64]:
    """The power, less DC, of one sensing window after another."""
    powers = [np.zeros(0)]
    rest: Samples = np.zeros(0, np.complex64)
    for piece in pieces:
        samples = np.concatenate((rest, piece))
        whole = len(samples) - len(samples) % RADIO_WINDOW_SAMPLES
        windows, rest = samples[:whole].reshape(-1, RADIO_WINDOW_SAMPLES), samples[whole:]
        floats = (windows - windows.mean(axis=1, keepdims=True)).view(np.float32)
        powers.append(np.einsum("ij,ij->i", floats, floats) / (RADIO_WINDOW_SAMPLES - 1))
    return np.concatenate(powers)


def measure(listener: Listener, freq_hz: float, duration_s: float) -> Finding | None:
    """None if the samples do not even show noise."""
    counts = listener.counts
    clipped, overflows = counts.clipped_samples, counts.overflows
    powers = window_powers(listener.listen(freq_hz, duration_s))
    quiet = np.quantile(powers, _QUIET_SHARE)
    if not quiet > 0:
        return None
    noise = float(np.median(powers[powers < quiet * 10 ** (_IDLE_DB / 10)]))
    busy, idle = powers > noise * 10 ** (BUSY_DB / 10), powers < noise * 10 ** (_IDLE_DB / 10)
    clearly_busy = busy[busy | idle]  # a burst that hovers at the threshold counts once
    bursts = np.count_nonzero(clearly_busy[1:] & ~clearly_busy[:-1])
    return Finding(
        freq_hz,
        10 * math.log10(noise),
        float(busy.mean()),
        bursts / duration_s,
        10 * math.log10(powers.max() / noise),
        counts.clipped_samples - clipped,
        counts.overflows - overflows,
    )


def best(findings: Sequence[Finding]) -> Finding:
    """Noise counts too, since a signal that never pauses leaves a frequency looking idle."""
    return min(findings, key=lambda each: each.busy_share + _BUSY_SHARE_PER_DB * each.noise_db)
