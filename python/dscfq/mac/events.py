"""What the MAC hands out."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from dscfq.mac.frames import SNAP_BYTES, Frame

SENT = "sent"
"""Acknowledged or, for a broadcast, put on the air."""
UNREACHABLE = "unreachable"
QUEUE_FULL = "queue_full"


class Passage(Enum):
    """How far a packet that goes in a train has come."""

    WAITING = auto()
    """To be sent, or to be sent again."""
    FLYING = auto()
    HELD = auto()
    """Its receiver has it, behind a gap."""


@dataclass(slots=True)
class Packet:
    number: int
    """Counts all packets that the node was offered, from 0."""
    dst: int
    payload: bytes
    ethertype: int
    tag: object = None
    """The sender's own mark, which comes back with the outcome."""
    seq: int | None = None
    """Given when its DATA frame first goes out."""
    passage: Passage = Passage.WAITING
    sent_end: int = 0
    """Of its latest frame in a train."""
    rate_mbps: int = 0
    """Of that frame."""
    tries: int = 0
    size_bytes: int = field(init=False)
    """The paper's L: the MSDU."""

    def __post_init__(self) -> None:
        self.size_bytes = len(self.payload) + SNAP_BYTES


@dataclass(slots=True)
class Burst:
    """Send this from `start` to `end`: a frame, or a pulse where there is none."""

    start: int
    end: int
    frame: Frame | None = None
    rate_mbps: int = 0
    packet: Packet | None = None


@dataclass(slots=True)
class Offered:
    time: int
    packet: Packet


@dataclass(slots=True)
class Outcome:
    """Every packet that is offered gets exactly one."""

    time: int
    packet: Packet
    status: str
    idle_slot: int


@dataclass(slots=True)
class Delivered:
    """A new DATA frame for this node, which ended at `time` or, in a train, had waited until then."""

    time: int
    frame: Frame


Event = Burst | Offered | Outcome | Delivered


class Promise(NamedTuple):
    """Having heard up to `heard`, the node starts nothing before `until`, unless a frame concerns it.

    Energy puts that off: after it the node needs `gap` samples of silence, and then as many of its
    `slots` as it has not yet counted. With a gap of 0 it says nothing of energy.
    """

    heard: int
    until: int
    gap: int
    slots: int
