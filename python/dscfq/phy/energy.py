"""Carrier sense: turns a stream of samples into the edges of busy periods."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dscfq.errors import InputError
from dscfq.phy.energy_kernel import BLOCK_SAMPLES, STATE, detect

_MAX_WINDOW_SAMPLES = 1 << 20
_RELEASE_SHARE = 2 / 3
"""A busy period ends under this share of the threshold, in dB."""


class Edge(NamedTuple):
    """The medium became busy, or idle. Busy and idle edges alternate."""

    known: int
    """The position at which the detector could tell: at most a window and 8 samples after ``at``."""
    at: int
    """Best estimate of the first sample with the energy, or the first without it."""
    busy: bool


class EnergyDetector:
    """Compares the power in a sliding window, less its DC, with the noise floor.

    A ``noise_floor`` that is given stays fixed. Otherwise it is learnt from quiet air: it falls at
    once, and rises to meet energy that has lasted ``stuck_samples`` without a gap, which must
    therefore be longer than any pulse. The window is rounded down to a multiple of 8 samples.
    """

    def __init__(
        self,
        window_samples: int = 64,
        threshold_db: float = 3.0,
        noise_floor: float | None = None,
        *,
        stuck_samples: int = 1_000_000,
    ) -> None:
        if not 16 <= window_samples <= _MAX_WINDOW_SAMPLES:
            raise InputError(
                f"window_samples must be between 16 and {_MAX_WINDOW_SAMPLES}, not {window_samples}"
            )
        if noise_floor is not None and not 0.0 < noise_floor < math.inf:
            raise InputError(f"noise_floor must be a power above zero, not {noise_floor}")
        if not window_samples <= stuck_samples < 1 << 62:
            raise InputError(f"stuck_samples must be finite and at least the window, not {stuck_samples}")
        blocks = int(window_samples) // BLOCK_SAMPLES
        window = blocks * BLOCK_SAMPLES
        self._recent = np.zeros(1 << (2 * window - 1).bit_length(), np.complex64)
        self._sums = np.zeros((blocks + 1, 4))
        self._edges = np.zeros((64, 3), np.int64)
        self._state = np.zeros(1, STATE)
        self._state["floor"] = noise_floor or 0.0
        self._state["learns"] = noise_floor is None
        self._state["margin"] = 1.0
        self._state["after_silence"] = True
        self._state["stuck_blocks"] = stuck_samples // BLOCK_SAMPLES
        # Noise alone falls this far under its mean in about one window of 10^10.
        self._state["drop_ratio"] = math.exp(-7.3 / math.sqrt(window) - 8 / window + 1 / 8)
        self._since_jump = self._state[["n", "slot", "live", "dead", "last_at"]]
        self._busy = False
        self.threshold_db = threshold_db
        self.jump(0)

    @property
    def position(self) -> int:
        """The index of the next sample."""
        return self._position

    @property
    def busy(self) -> bool:
        """What the last edge said."""
        return self._busy

    @property
    def noise_floor(self) -> float:
        """Power per sample, without DC; 0 until noise has been seen."""
        return float(self._state["floor"][0])

    @property
    def threshold_db(self) -> float:
        """How far over the floor a busy period begins."""
        return self._threshold_db

    @threshold_db.setter
    def threshold_db(self, value: float) -> None:
        if not 0.0 < value <= 200.0:
            raise InputError(f"threshold_db must be above 0 and at most 200, not {value}")
        self._threshold_db = value
        self._state["on_ratio"] = 10 ** (value / 10)
        self._state["off_ratio"] = 10 ** (max(value * _RELEASE_SHARE, value - 3.0) / 10)

    def expect_noise(self) -> None:
        """For a real radio, whose filters may empty the guard band: its noise is then no noiseless burst."""
        self._state["has_noise"] = True

    def hold_floor(self, power: float) -> None:
        """Use this floor, and learn no other until `learn_floor`."""
        state = self._state[0]
        state["floor"], state["learns"], state["margin"] = power, False, 1.0

    def learn_floor(self) -> None:
        self._state["learns"] = True

    def jump(self, position: int) -> None:
        """Go on at another index, with the floor, DC and busy state kept. The window fills anew."""
        self._origin = self._position = int(position)
        self._sums.fill(0.0)
        self._since_jump[0] = 0, 0, 0, 0, -1

    def push(self, samples: ArrayLike) -> list[Edge]:
        """Take the next samples. The edges do not depend on how the stream is cut up."""
        rest = np.ascontiguousarray(samples, np.complex64).view()
        if rest.ndim != 1:
            raise InputError(f"samples must be a flat array, not one of shape {rest.shape}")
        rest.setflags(write=False)  # one compiled kernel then serves read-only buffers too
        self._position += len(rest)
        edges: list[Edge] = []
        while True:
            taken, found = detect(rest, self._state, self._recent, self._sums, self._edges)
            if found:
                rows: Any = self._edges[:found].tolist()
                for known, at, busy in rows:
                    edges.append(Edge(self._origin + known, self._origin + at, bool(busy)))
                self._busy = edges[-1].busy
            if taken == len(rest):
                return edges
            rest = rest[taken:]


def warm_up() -> None:
    """Compile or load the kernel now, so that a run does not stall on it."""
    EnergyDetector().push(np.zeros(BLOCK_SAMPLES, np.complex64))
