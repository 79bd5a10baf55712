"""Other people's signals: when they are on, and how strong. Plain data, which both engines read.

A *blip* is one short burst of an interferer. Blips are a function of the seed and the time alone, so any
stretch of a run can be asked for, in any order, and every engine gets the same answer.
"""

import heapq
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count
from random import Random
from typing import Any, Final, NamedTuple

_BLIPS_PER_CELL: Final = 8
"""A Poisson process is drawn in cells of time, each from its own seed, that hold this many on average."""


class Blip(NamedTuple):
    start_s: float
    end_s: float
    power: float
    """As a multiple of the noise's."""


@dataclass(frozen=True, eq=False)
class Recorded:
    """A file that is played again and again."""

    samples: Any
    """An array of complex64 at the channel's sample rate, with a mean power of 1."""
    length_s: float
    steady_power: float
    """What is there all the time, as a multiple of the noise's power."""
    blips: tuple[Blip, ...]
    """What stands out from that, with times from the file's start."""


@dataclass(frozen=True)
class Interferer:
    """Every node hears it alike. It listens to nobody."""

    kind: str
    level_db: float
    """Over the noise: while a blip lasts, or the mean of a tone or a file."""
    seed: str = ""
    start_s: float = 0.0
    stop_s: float = math.inf
    rate_pps: float = 0.0
    length_us: float = 0.0
    offset_hz: float | None = None
    recorded: Recorded | None = None
    """None in the scenario of a past run, whose files need not exist."""

    @cached_property
    def power(self) -> float:
        return float(10 ** (self.level_db / 10))

    @property
    def is_continuous(self) -> bool:
        """It has samples for the whole time from `start_s` to `stop_s`."""
        return self.kind in ("tone", "file")

    @property
    def steady_power(self) -> float:
        """The part that does not come in blips."""
        if self.recorded is not None:
            return self.recorded.steady_power
        return self.power if self.is_continuous else 0.0

    def blips(self, from_s: float = 0.0, to_s: float = math.inf) -> Iterator[Blip]:
        """Those that overlap this time, in the order of their starts."""
        to_s = min(to_s, self.stop_s)
        if max(from_s, self.start_s) >= to_s:
            return
        for start_s, end_s, power in self._since(max(0.0, from_s - self.start_s)):
            if self.start_s + start_s >= to_s:
                return
            if self.start_s + end_s > from_s:
                yield Blip(self.start_s + start_s, min(self.start_s + end_s, self.stop_s), power)

    def spans(self, from_s: float, to_s: float) -> Iterator[Blip]:
        """When it is on the air in this time: its blips, or one long span if it is continuous."""
        if not self.is_continuous:
            yield from self.blips(from_s, to_s)
        elif max(from_s, self.start_s) < min(to_s, self.stop_s):
            yield Blip(max(from_s, self.start_s), min(to_s, self.stop_s), self.power)

    def _since(self, since_s: float) -> Iterator[Blip]:
        """Endless, with times from `start_s`. It may begin a little early."""
        length_s = self.length_us / 1e6
        if self.kind == "periodic":
            for n in count(max(0, math.floor((since_s - length_s) * self.rate_pps) - 1)):
                start_s = (n + self._phase) / self.rate_pps
                yield Blip(start_s, start_s + length_s, self.power)
        elif self.kind == "poisson":
            for cell in count(max(0, math.floor((since_s - length_s) * self.rate_pps / _BLIPS_PER_CELL))):
                for arrival in _arrivals(self.seed, cell):
                    yield Blip(arrival / self.rate_pps, arrival / self.rate_pps + length_s, self.power)
        elif (file := self.recorded) is not None and file.blips:
            first_round, within_s = divmod(since_s, file.length_s)
            skip = max(0, bisect_right(file.blips, (within_s,)) - 1)
            for n in count(int(first_round)):
                for index in range(skip, len(file.blips)):
                    start_s, end_s, power = file.blips[index]
                    yield Blip(n * file.length_s + start_s, n * file.length_s + end_s, power)
                skip = 0

    @cached_property
    def _phase(self) -> float:
        return Random(self.seed).random()


@lru_cache(maxsize=1024)
def _arrivals(seed: str, cell: int) -> tuple[float, ...]:
    """One cell of a Poisson process of rate 1."""
    rng, arrivals, time = Random(f"{seed}/{cell}"), [], 0.0
    while (time := time - math.log(1 - rng.random())) < _BLIPS_PER_CELL:
        arrivals.append(cell * _BLIPS_PER_CELL + time)
    return tuple(arrivals)


def all_blips(
    interferers: Iterable[Interferer], from_s: float = 0.0, to_s: float = math.inf
) -> Iterator[Blip]:
    return heapq.merge(*(interferer.blips(from_s, to_s) for interferer in interferers))


def steady_power(interferers: Iterable[Interferer], from_s: float, to_s: float) -> float:
    """What tones, and the steady part of files, add to the noise in this time."""
    return sum(each.steady_power for each in interferers if each.start_s < to_s and each.stop_s > from_s)
