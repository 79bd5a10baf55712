"""What passes from one stage of a node to the next. All times are counts of the radio's samples.

Each event says when it became `known`, which is a little after it happened. The MAC takes events in that
order, so it decides the same however the stream of samples is cut into pieces.
"""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dscfq.mac.slots import MediumState

Samples = NDArray[np.complex64]

_values_of: Final = attrgetter(*(each.name for each in fields(MediumState)))

FREE_RUNNING: Final = 0
"""The `step_end` of a real radio, which waits for nobody."""
UNKNOWN_THRESHOLD_DB: Final = 100.0
"""For a detector that names none: so high that the loopback takes no burst as surely sensed."""


class Stretch(NamedTuple):
    """Received samples without a gap. `first` is the time of `samples[0]`."""

    first: int
    after_blind: bool
    """The gap before it was the node's own burst, or lost samples, and not noise that was left out."""
    samples: Samples
    blind_only: tuple[int, int] | None = None
    """From a real radio: the part of that gap which was blind, if not all of it."""


@dataclass(slots=True)
class EnergyEdge:
    """The carrier sense found that energy began or ended `at` this time."""

    known: int
    at: int
    busy: bool


@dataclass(slots=True)
class BlindEdge:
    """The radio stopped listening `at` this time, or listens again."""

    known: int
    at: int
    blind: bool


@dataclass(slots=True)
class PreambleHeard:
    """The energy is a frame of ours, even if a collision leaves no more of it."""

    known: int


@dataclass(slots=True)
class FrameHeard:
    known: int
    end: int
    psdu: bytes
    """With a good FCS or, if `header_only`, just the header of a DATA frame for another node."""
    snr_db: float
    header_only: bool = False
    clear: bool = True
    """Set by the slot timer: no other exchange had reserved the medium."""


@dataclass(slots=True)
class MediumChanged:
    known: int
    medium: MediumState

    @classmethod
    def of(cls, known: int, medium: MediumState) -> "MediumChanged":
        """A copy, since the MAC must take the decisions that were due before it learns of the change."""
        return cls(known, MediumState(*_values_of(medium)))

    def copy_to(self, medium: MediumState) -> None:
        MediumState.__init__(medium, *_values_of(self.medium))


Sensed = EnergyEdge | BlindEdge | PreambleHeard | FrameHeard | MediumChanged


@dataclass(slots=True)
class Batch:
    """The events that have become known since the last batch, in that order."""

    start: int
    """When the node was switched on."""
    complete: int
    """No event that is known by this time is still to come."""
    step_end: int = FREE_RUNNING
    """The loopback sends samples in steps, and waits for the node's promise at the end of each."""
    threshold_db: float = UNKNOWN_THRESHOLD_DB
    """Of the carrier sense. The loopback wakes a node less often if it knows what the node surely senses."""
    events: list[Sensed] = field(default_factory=list)
