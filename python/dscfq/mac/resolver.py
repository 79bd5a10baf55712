"""The interface between the MAC and its collision resolution. `docs/policies.md` shows how to write one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random
from typing import Final

LONGEST_PULSE_SLOTS: Final = 176
"""Carrier sense may take energy that lasts longer for a risen noise floor."""
MOST_PULSES: Final = 64
"""In a row. It stops a resolver that would never let its frame go."""


@dataclass(slots=True, kw_only=True)
class Attempt:
    """The try at sending that a resolver prepares. Only the MAC makes or changes one."""

    failures: int
    """Of this packet so far: the paper's q. A broadcast has none, as nobody answers it."""
    broadcast: bool
    probe: bool
    """The receiver has been given up on before, so the packet gets only one retry."""
    opening_slots: int
    """The length of the frame that would collide: the RTS, or without one the DATA."""
    outlasted: int = 0
    """How often another node's pulse has been longer, in this attempt."""


class Resolver(ABC):
    """Settles who goes first among nodes that have collided. The MAC does the sensing and sending."""

    def __init__(self, branches: int, rng: Random) -> None:
        self.branches = branches
        self.rng = rng
        """The node's seeded generator. Draw from nothing else, so that runs repeat."""

    def stand_back_slots(self, attempt: Attempt) -> int | None:
        """After a failure: idle slots to wait before a try with no pulses, or None to contend at once."""
        return None

    @abstractmethod
    def pulse_slots(self, attempt: Attempt) -> Iterable[int]:
        """The lengths of the pulses that go before the frame. The node listens for one slot after each.

        If it hears a longer pulse it has lost, and this is called again when the medium is next free.
        """
