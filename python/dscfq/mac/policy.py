"""The interface between the MAC and its backoff rule. `docs/policies.md` shows how to write one.

A policy's clock is the node's running count of idle slots. A packet's *turn* is the count at which it goes.
"""

# ruff: noqa: B027
from abc import ABC, abstractmethod
from random import Random
from typing import Any, ClassVar, Protocol

from dscfq.mac.plugins import checked_slots
from dscfq.mac.timing import Profile


class PolicyView(Protocol):
    """What a policy may know of its node. It is read-only, and holds for the call that it is passed to."""

    @property
    def address(self) -> int:
        """The node's own, as a number."""

    @property
    def idle_slot(self) -> int:
        """The count now. Nodes that hear each other count at the same pace, each from its own start."""

    @property
    def turn(self) -> int | None:
        """That of the head of the queue, or None unless it is counting down to its first attempt."""

    @property
    def size_bytes(self) -> int:
        """The head of the queue, or 0 if the queue is empty. With trains, what its turn is charged."""

    @property
    def next_bytes(self) -> int:
        """The packet behind it, or 0."""


class Policy(ABC):
    """Says how many idle slots a packet waits. The MAC does the sensing, counting and sending.

    Only `backoff` must be defined. The hooks have long names, to leave the short ones to subclasses.
    """

    pulses: ClassVar[bool] = True
    """False for a policy that never contends by pulses, not even before a broadcast. It cannot adapt α."""
    max_attempts: ClassVar[int | None] = None
    """A limit of the policy's own. Reaching it drops the packet, but is no sign of a dead receiver."""
    invitable: ClassVar[bool] = False
    """True if its piggyback is that of `announced`. Among hidden senders it can then be invited."""
    hands_over: ClassVar[bool] = False
    """True to use timed handover where the profile allows it. There the MAC's own tags replace the hooks."""

    def __init__(self, weight: float, alpha: float, rng: Random) -> None:
        self.weight = weight
        self.alpha = alpha
        """Slots per byte per unit weight. The MAC keeps both up to date."""
        self.rng = rng
        """The node's seeded generator. Draw from nothing else, so that runs repeat."""

    @classmethod
    def defaults_for_profile(cls, profile: Profile) -> dict[str, Any]:
        """MAC settings that replace the usual defaults, where the user gives none."""
        return {}

    @abstractmethod
    def backoff(self, size_bytes: int) -> int:
        """Idle slots for the packet that has just reached the head of the queue."""

    def retry(self, collisions: int) -> int | None:
        """Idle slots after a failed attempt, or None to leave it to the node's resolver."""
        return None

    def turn_for_new_head(self, view: PolicyView) -> int:
        """The turn of the packet that has just reached the head of the queue."""
        return view.idle_slot + checked_slots(self, self.backoff(view.size_bytes))

    def piggyback_for_data(self, view: PolicyView) -> int:
        """16 bits for all to hear, in the DATA frame that is about to go. 0 says nothing."""
        return 0

    def on_piggyback_heard(self, view: PolicyView, src: int, bits: int) -> int | None:
        """The node at the address `src` has sent these 16 bits. Return a turn to replace `view.turn`."""
        return None

    def on_weight_or_alpha(self, view: PolicyView, weight: float, alpha: float) -> int | None:
        """These are about to replace `self.weight` and `self.alpha`. Return a turn to replace `view.turn`."""
        return None

    def on_standing_back(self, view: PolicyView) -> None:
        """The resolver has told the head of the queue to wait, so it will go well after its turn."""
