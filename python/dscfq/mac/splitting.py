"""The paper's pulse splitting: of the nodes that pulse together, the one that lasts longest wins.

Failures         Rule
1 to 8           Split: the paper's pulse
9 to 11          Split, and break ties
12, 14, ...      Stand back for a random wait
13, 15, ...      Outlast whoever the try after that wait has met
"""

from collections.abc import Iterable, Iterator
from random import Random
from typing import Final

from dscfq.mac.plugins import find_plugin
from dscfq.mac.resolver import Attempt, Resolver

TIE_BREAK_ROUNDS: Final = 5
TIE_BREAK_BRANCHES: Final = 4
"""Five rounds of four lengths tell 1024 contenders apart, in 18 slots on average."""

LAST_PLAIN_ROUND: Final = 8
LAST_PULSED_ROUND: Final = 11
"""The rounds between the two have tie-breaks. Nodes that hear each other fail in all of them about once
in 2^40 collisions, so the cause is then a hidden node or a dead receiver, and pulses would only jam."""


class PulseSplitting(Resolver):
    def stand_back_slots(self, attempt: Attempt) -> int | None:
        if _pulses_have_not_helped(attempt) and not _has_just_stood_back(attempt):
            return random_wait(attempt.failures, attempt.opening_slots, self.rng)
        return None

    def pulse_slots(self, attempt: Attempt) -> Iterable[int]:
        if _has_just_stood_back(attempt):
            return [outlasting_pulse(self.branches, self.rng)]
        pulses = []
        if attempt.failures or attempt.outlasted:  # a broadcast that lost a tie-break counts as collided
            pulses.append(class_one_pulse(attempt.failures or 1, self.branches, self.rng))
        return WithTieBreaks(pulses, self.rng) if _cannot_afford_a_tie(attempt) else pulses


def _pulses_have_not_helped(attempt: Attempt) -> bool:
    return attempt.failures > LAST_PULSED_ROUND


def _has_just_stood_back(attempt: Attempt) -> bool:
    """Once pulses have not helped, waits and pulses take turns."""
    beyond = attempt.failures - LAST_PULSED_ROUND
    return beyond > 0 and beyond % 2 == 0


def _cannot_afford_a_tie(attempt: Attempt) -> bool:
    """Nobody would see a broadcast collide, and the other two are running out of tries."""
    return attempt.broadcast or attempt.probe or attempt.failures > LAST_PLAIN_ROUND


def class_one_pulse(collisions: int, branches: int, rng: Random) -> int:
    """The paper's C, uniform in [(q − 1)m + 1, qm]: more collisions always beat fewer."""
    return (collisions - 1) * branches + 1 + rng.randrange(branches)


class WithTieBreaks(Iterator[int]):
    """Some pulses, then tie-breaks. Each of those is drawn only once the node has survived the round before.

    A generator would be shorter, but could not be copied with a simulator.
    """

    def __init__(self, pulses: list[int], rng: Random) -> None:
        self._pulses = pulses
        self._rng = rng
        self._rounds_left = TIE_BREAK_ROUNDS

    def __next__(self) -> int:
        if self._pulses:
            return self._pulses.pop(0)
        if not self._rounds_left:
            raise StopIteration
        self._rounds_left -= 1
        return 1 + self._rng.randrange(TIE_BREAK_BRANCHES)


def random_wait(collisions: int, opening_slots: int, rng: Random) -> int:
    """Its window doubles, from 4 to 32 opening frames."""
    return rng.randrange((opening_slots + 1) << min(5, 1 + collisions - LAST_PULSED_ROUND))


def outlasting_pulse(branches: int, rng: Random) -> int:
    """The try after a wait may have met an ordinary collision, whose other side has failed just once."""
    return class_one_pulse(2, branches, rng)


RESOLVERS: Final[dict[str, type[Resolver]]] = {"splitting": PulseSplitting}


def find_resolver(name: str) -> type[Resolver]:
    """A built-in name, or `module:Class` for a resolver of the user's."""
    found: type[Resolver] = find_plugin("resolver", name, RESOLVERS, Resolver)
    return found
