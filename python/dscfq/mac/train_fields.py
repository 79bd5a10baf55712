"""What the frames of trains and of timed handover carry beyond the usual header. `frames.py` wraps them."""

import math
import struct
from dataclasses import astuple, dataclass
from typing import Final

WINDOW_FRAMES: Final = 256
"""The most frames to one receiver that may be unacknowledged: what the longer bitmap of a block ACK holds."""
SHORT_WINDOW_FRAMES: Final = 64

_COUPLING: Final = struct.Struct("<BBI")
_BLOCK_ACK_POLICY: Final = 0x60
_BLOCK_ACK: Final = struct.Struct("<HH")
_COMPRESSED: Final = 0x0004
_LONG_BITMAP: Final = 0x4
_VENDOR: Final = b"\x7f\x02\x44\x53"
"""The category of a vendor's action frame, and a locally administered OUI."""
_LEAD: Final = struct.Struct("<6sIIBB3d")
_ASK: Final = struct.Struct("<d")

COUPLING_BYTES: Final = _COUPLING.size
LEAD_BODY_BYTES: Final = len(_VENDOR) + 1 + _LEAD.size
ASK_BODY_BYTES: Final = len(_VENDOR) + 1 + _ASK.size


@dataclass(slots=True)
class Coupling:
    """Ties a frame to its sender's window. It travels in 802.11's QoS control and HT control fields."""

    life: int
    """31 random bits, never all zero, that tell one life of the sender from another."""
    behind: int
    """How many frames before this one the window starts. All before that are acknowledged or given up."""
    wants_answer: bool = False
    """A block ACK is to follow at SIFS."""

    def to_bytes(self) -> bytes:
        return _COUPLING.pack(0 if self.wants_answer else _BLOCK_ACK_POLICY, self.behind, self.life << 1)

    @classmethod
    def parse(cls, fields: bytes) -> "Coupling":
        policy, behind, life = _COUPLING.unpack(fields)
        return cls(life >> 1, behind, not policy & _BLOCK_ACK_POLICY)


@dataclass(slots=True)
class Bitmap:
    """A compressed block ACK. Bit n says that the receiver has the frame numbered `first` + n."""

    first: int
    bits: int
    frames: int
    """How many bits are sent: 64 or 256."""

    def to_bytes(self) -> bytes:
        size = _LONG_BITMAP if self.frames > SHORT_WINDOW_FRAMES else 0
        return _BLOCK_ACK.pack(_COMPRESSED, self.first << 4 | size) + self.bits.to_bytes(
            self.frames // 8, "little"
        )

    @classmethod
    def parse(cls, body: bytes) -> "Bitmap | None":
        frames = 8 * (len(body) - _BLOCK_ACK.size)
        if frames not in (SHORT_WINDOW_FRAMES, WINDOW_FRAMES):
            return None
        control, first = _BLOCK_ACK.unpack_from(body)
        bits = int.from_bytes(body[_BLOCK_ACK.size :], "little")
        return cls(first >> 4, bits, frames) if control == _COMPRESSED else None


def bitmap_frames(span: int) -> int:
    """The size of the bitmap for a window that spans so many frames."""
    return SHORT_WINDOW_FRAMES if span <= SHORT_WINDOW_FRAMES else WINDOW_FRAMES


@dataclass(slots=True)
class Lead:
    """Opens a turn under timed handover. Times are in samples from this frame's end, and tags in bytes per
    unit weight. A tag of infinity means that there is none."""

    successor: int
    """The address of the node that is next, or 0."""
    train_samples: int
    """To the end of the train."""
    gap_samples: int
    """To the gap after it, which holds a block ACK and the slots for asking."""
    ask_slots: int
    pause_slots: int
    """Idle slots that all leave to other policies' nodes after this turn."""
    tag: float
    """Of this turn."""
    next_tag: float
    """Of the sender's next turn."""
    successor_tag: float
    life: int = 0

    def to_bytes(self) -> bytes:
        return _VENDOR + b"L" + _LEAD.pack(self.successor.to_bytes(6), *astuple(self)[1:-1])


@dataclass(slots=True)
class Ask:
    """A node that wants a turn says with which tag."""

    tag: float

    def to_bytes(self) -> bytes:
        return _VENDOR + b"A" + _ASK.pack(self.tag)


def parse_action(body: bytes, life: int) -> Lead | Ask | None:
    """None for other vendors' frames, and for a tag that no node could have."""
    if body.startswith(_VENDOR + b"L") and len(body) == LEAD_BODY_BYTES:
        successor, *fields = _LEAD.unpack(body[-_LEAD.size :])
        lead = Lead(int.from_bytes(successor), *fields)
        lead.life = life
        return lead if 0 <= lead.tag < math.inf and lead.next_tag >= 0 and lead.successor_tag >= 0 else None
    if body.startswith(_VENDOR + b"A") and len(body) == ASK_BODY_BYTES:
        ask = Ask(*_ASK.unpack(body[-_ASK.size :]))
        return ask if 0 <= ask.tag < math.inf else None
    return None
