"""The noise floor of a real band, where the quietest moment may be a dip and the usual one a burst.

The air is judged a round at a time, from short *probes* spread over the round. The levels of the probes that
are not our own bursts go into a pool. The floor stays where it is as long as a fair part of the pool lies at
it, and not too much below. So neither blips nor dips move it, and a lasting step does within five rounds.

Our bursts are known by their spectrum: they lift most of the band, and leave its rim, the guard band, alone.
A step of the noise lifts all of the band, and a tone very little of it.
"""

import math
from collections.abc import Iterator
from typing import Final

import numpy as np
from numpy.typing import NDArray

Probes = NDArray[np.complex64]
"""Indexed by probe, part and sample."""
Powers = NDArray[np.float64]

_PROBES: Final = 32
_PARTS, _PART_SAMPLES = 4, 128
_PER_PART: Final = 1 / _PART_SAMPLES
_PROBE_SAMPLES: Final = _PARTS * _PART_SAMPLES
_POOL_PROBES: Final = 4 * _PROBES
_SPECTRUM_PROBES: Final = 16
_GOLDEN: Final = (math.sqrt(5) - 1) / 2
"""Shifts each probe within its share of the round, so that no periodic signal always meets them."""

_SAME_LEVEL: Final = 1.15
"""Probes of one noise lie within this factor of its power."""
_STEADY: Final = 2.2
"""If a probe's parts differ by more than this factor, something began or ended in it."""
_LEAST_AT_FLOOR: Final = 0.08
_MOST_BELOW_FLOOR: Final = 0.4
"""These two shares of the pool keep the floor in its place."""
_QUIET_REST_ROUNDS: Final = 6
"""To save time, these are not probed after a round that bore the floor out, unless the medium turns busy."""
_BUSY_REST_ROUNDS: Final = 2
"""The same while the medium is busy."""
_YOUNG_ROUNDS: Final = 10
"""For this long a new floor may still turn out to be a train of our frames."""

_TAPER: Final = np.kaiser(_PART_SAMPLES, 9.0)
_SUBCARRIER: Final = np.arange(_PART_SAMPLES) * 64 / _PART_SAMPLES
_IN_BAND: Final = np.flatnonzero(abs(abs(_SUBCARRIER - 32) - 19) <= 11)
"""Subcarriers 2 to 24 on each side."""
_RIMS: Final = np.array([abs(_SUBCARRIER - centre) <= 1.5 for centre in np.arange(26, 38.5)], np.float64)
"""Narrow bands across the rim. One of them stays empty even if the sender's carrier is off."""


def _spectrum(probes: Probes) -> Powers:
    parts = probes[:_SPECTRUM_PROBES].reshape(-1, _PART_SAMPLES)
    bins = np.fft.fft((parts - parts.sum(axis=1, keepdims=True) * _PER_PART) * _TAPER)
    power: Powers = (bins.real**2 + bins.imag**2).mean(axis=0)
    return power + 1e-12 * power.max()


def _is_ours(probes: Probes, noise: Probes | None, rise: float, least_contrast: float = 1.0) -> bool:
    """Whether `probes`, `rise` times as strong as `noise`, hold our bursts. None is white noise."""
    heard = _spectrum(probes)
    floor = np.ones(_PART_SAMPLES) if noise is None else _spectrum(noise)
    middle = len(_IN_BAND) // 2
    band_rise = np.partition(heard[_IN_BAND] / floor[_IN_BAND], middle)[middle]
    if band_rise < 0.1 * heard.sum() / floor.sum():  # the power is in a few tones
        return False
    contrast = band_rise / np.min((_RIMS @ heard) / (_RIMS @ floor))
    counts = len(probes), _SPECTRUM_PROBES if noise is None else len(noise)
    by_chance = 1.0 + math.sqrt(sum(1 / min(count, _SPECTRUM_PROBES) for count in counts))
    # Strong bursts spill into the guard band, so the contrast does not grow with them for ever.
    return bool(contrast > max(by_chance, least_contrast, min(math.sqrt(rise), 5.0)))


def _groups(levels: Powers) -> Iterator[slice]:
    """Runs of sorted levels that may be one signal's."""
    start = 0
    while start < len(levels):
        end = int(levels.searchsorted(levels[start] * _SAME_LEVEL**2, "right"))
        yield slice(start, end)
        start = end


def _at(levels: Powers, floor: float) -> NDArray[np.bool_]:
    return (levels > floor / _SAME_LEVEL) & (levels < floor * _SAME_LEVEL)


class FloorTracker:
    """Give `take` at most `wanted_samples` at a time, and call `judge` whenever none are wanted.

    What looks like our bursts becomes the floor all the same after `stuck_samples` with nothing else.
    """

    def __init__(self, round_samples: int, stuck_samples: int) -> None:
        self._stride = max(_PROBE_SAMPLES, round_samples // _PROBES)
        self._stuck_rounds = stuck_samples // (self._stride * _PROBES)
        self._probes = np.zeros((_PROBES, _PROBE_SAMPLES), np.complex64)
        self._turn = 0
        self.restart(white=False)

    def restart(self, white: bool) -> None:
        """Forget all. With `white` the noise is known to be flat, and the detector's floor to be right."""
        self._white = white
        self._floor = 0.0
        self._pool: Powers = np.zeros(0)
        self._noise: Probes | None = None
        self._noise_level = math.inf
        self._age_rounds = self._rounds_without_noise = self._rest_rounds = 0
        self._was_busy = self._borne_out = False
        self._begin_round()

    def _begin_round(self) -> None:
        self.wanted_samples = self._stride * _PROBES
        self._index = _PROBES if self._rest_rounds else 0
        self._probe_at = 0

    def take(self, samples: NDArray[np.complex64]) -> None:
        first = self._stride * _PROBES - self.wanted_samples
        end = first + len(samples)
        self.wanted_samples -= len(samples)
        while self._index < _PROBES and (at := self._probe_at) < end:
            begins, ends = max(at, first), min(at + _PROBE_SAMPLES, end)
            self._probes[self._index, begins - at : ends - at] = samples[begins - first : ends - first]
            if ends < at + _PROBE_SAMPLES:
                return
            self._index += 1
            shift = (self._turn + self._index) * _GOLDEN % 1
            self._probe_at = self._index * self._stride + int(shift * (self._stride - _PROBE_SAMPLES))

    def judge(self, detector_floor: float, busy: bool) -> float:
        """The floor from now on, or 0 while there is none. The arguments are the detector's state."""
        if self._rest_rounds:
            self._rest_rounds = 0 if busy and not self._was_busy else self._rest_rounds - 1
        elif detector_floor > 0.0:
            if self._white and not self._floor:
                self._floor, self._pool = detector_floor, np.full(_POOL_PROBES, detector_floor)
                self._age_rounds = _YOUNG_ROUNDS
            self._weigh_round()
            if self._borne_out and self._age_rounds >= _YOUNG_ROUNDS:
                self._rest_rounds = _BUSY_REST_ROUNDS if busy else _QUIET_REST_ROUNDS
            self._turn += _PROBES
        self._rounds_without_noise += 1
        self._age_rounds, self._was_busy = self._age_rounds + 1, busy
        self._begin_round()
        return self._floor

    def _weigh_round(self) -> None:
        stuck = self._rounds_without_noise > self._stuck_rounds
        probes, levels = self._sorted_probes(steady_only=not stuck)
        count = len(levels) if stuck else self._count_noise(probes, levels)
        if not count:
            return
        self._pool = np.concatenate((self._pool, levels[:count]))[-_POOL_PROBES:]
        self._settle()
        found = np.flatnonzero(_at(levels[:count], self._floor))
        if len(found) or not stuck:
            self._rounds_without_noise = 0
        if len(found):
            self._keep_noise(probes[found[:_SPECTRUM_PROBES]])
        self._borne_out = abs(levels[count // 2] / self._floor - 1) < 0.02 + 0.1 / math.sqrt(count)

    def _keep_noise(self, fresh: Probes) -> None:
        """The latest probes at the floor, for its spectrum."""
        is_same = 1 / _SAME_LEVEL < self._floor / self._noise_level < _SAME_LEVEL
        if self._noise is not None and is_same and len(fresh) < _SPECTRUM_PROBES:
            fresh = np.concatenate((fresh, self._noise[: _SPECTRUM_PROBES - len(fresh)]))
        self._noise, self._noise_level = fresh, self._floor

    def _sorted_probes(self, steady_only: bool) -> tuple[Probes, Powers]:
        """From the quietest up. Probes of zeros, or of samples that are not numbers, say nothing."""
        parts = self._probes.reshape(_PROBES, _PARTS, _PART_SAMPLES)
        with np.errstate(all="ignore"):
            floats = (parts - parts.sum(axis=2, keepdims=True) * _PER_PART).view(np.float32)
            powers = np.einsum("ijk,ijk->ij", floats, floats).astype(np.float64) / (_PART_SAMPLES - 1)
            levels, least = powers.sum(axis=1) / _PARTS, powers.min(axis=1)
            usable = (least > 0.0) & (powers.max(axis=1) < (_STEADY * least if steady_only else math.inf))
        order = np.flatnonzero(usable)
        order = order[levels[order].argsort()]
        return parts[order], levels[order]

    def _count_noise(self, probes: Probes, levels: Powers) -> int:
        """How many probes, from the quietest up, go into the pool. What is louder than ours lies on top."""
        for group in _groups(levels):
            level = float(levels[(group.start + group.stop) // 2])
            if not self._floor:
                self._floor, self._noise = level, probes[group]
            elif level > self._floor * _SAME_LEVEL:
                if _is_ours(probes[group], None if self._white else self._noise, level / self._floor):
                    return group.start
            elif level < self._floor / _SAME_LEVEL:
                if self._shows_floor_is_ours(probes[group], level):
                    self._floor, self._noise, self._pool = level, probes[group], np.zeros(0)
            elif group.stop - group.start >= _LEAST_AT_FLOOR * _PROBES:
                return group.stop
        return len(levels)

    def _shows_floor_is_ours(self, quieter: Probes, level: float) -> bool:
        """A node that starts in a train of frames takes it for the floor, until it hears a gap."""
        if self._age_rounds >= _YOUNG_ROUNDS or self._noise is None or self._floor < 3.0 * level:
            return False
        return _is_ours(self._noise, quieter, self._floor / level, least_contrast=3.0)

    def _settle(self) -> None:
        pool, floor = self._pool, self._floor
        near = pool[_at(pool, floor)]
        below = np.count_nonzero(pool <= floor / _SAME_LEVEL)
        if len(near) < _LEAST_AT_FLOOR * len(pool) or below > _MOST_BELOW_FLOOR * len(pool):
            near = pool[_at(pool, float(np.sort(pool)[len(pool) // 4]))]
        self._floor = float(near.sum()) / len(near)
        if not 1 / _SAME_LEVEL < self._floor / floor < _SAME_LEVEL:
            self._age_rounds = 0
