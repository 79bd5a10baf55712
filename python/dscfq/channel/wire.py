"""Messages between the channel and its nodes.

A message is one ZMQ frame of little-endian numbers, then a frame of complex64 for each stretch of samples.
The first frame opens with "DSCQ", the version (16 bits), the kind (8) and the node's session (64); that
much stays the same in every version. Times are on the node's own sample clock.
"""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER
from dscfq.node.events import Stretch

VERSION: Final = 1
MAX_SAMPLES: Final = 1 << 26
"""In one message. A pulse travels whole, and a slot of the `hackrf` profile has a million samples."""
MAX_FRAME_BYTES: Final = 8 * MAX_SAMPLES
MAX_NAME_BYTES: Final = 1024
MAX_TIME: Final = 1 << 50

_MAGIC: Final = b"DSCQ"
_HEAD: Final = struct.Struct("<4sHBQ")
_HELLO: Final = struct.Struct("<d5q?")
_TIME: Final = struct.Struct("<q")
_STRETCH: Final = struct.Struct("<q?")
_REPLY: Final = struct.Struct("<4qd")
_BURST: Final = struct.Struct("<qQ")


class WireError(ValueError):
    """A message is damaged."""


class VersionError(WireError):
    pass


class Signal(IntEnum):
    """Messages with no content."""

    PING = 16
    POKE = 17
    """The node has something new to send."""
    BYE = 18
    UNKNOWN = 19
    """The channel does not know this session: join again."""
    END = 20
    JAMMING = 21
    """The sender is no node: its bursts may follow each other without a gap, and it hears meanwhile."""


class Hello(NamedTuple):
    name: str
    sample_rate: float
    slot: int
    reaction: int
    """The least time from the end of a frame to an answer."""
    window: int
    start: int = 0
    """Leave the radio off until then."""
    longest_step: int = 0
    """Wake the node at least this often, if not 0."""
    every_sample: bool = False
    """Do not leave out long stretches of plain noise."""


class Welcome(NamedTuple):
    position: int


class Refusal(NamedTuple):
    reason: str


class Step(NamedTuple):
    stretches: list[Stretch]
    awaited: bool = True
    """Whether the channel waits for a reply. If not, the node's last promise still stands."""

    @property
    def end(self) -> int:
        return self.stretches[-1].first + len(self.stretches[-1].samples)


class Transmission(NamedTuple):
    start: int
    concerns: int
    """The address that may react to it, or 0. It only tells the channel whom to wake."""
    samples: NDArray[np.complex64]


@dataclass
class Reply:
    promise: Promise
    threshold_db: float
    """Energy well above this, over the noise, is sure to be sensed."""
    transmissions: list[Transmission] = field(default_factory=list)


Message = Hello | Welcome | Refusal | Step | Reply | Signal
_KINDS: Final = {Hello: 1, Welcome: 2, Refusal: 3, Step: 4, Reply: 5}


def pack(session: int, message: Message) -> list[Any]:
    samples: list[NDArray[np.complex64]] = []
    if isinstance(message, Signal):
        return [_HEAD.pack(_MAGIC, VERSION, message, session)]
    if isinstance(message, Step):
        body = bytes([message.awaited]) + b"".join(
            _STRETCH.pack(s.first, s.after_blind) for s in message.stretches
        )
        samples = [s.samples for s in message.stretches]
    elif isinstance(message, Reply):
        body = _REPLY.pack(*message.promise, message.threshold_db)
        body += b"".join(_BURST.pack(t.start, t.concerns) for t in message.transmissions)
        samples = [t.samples for t in message.transmissions]
    elif isinstance(message, Hello):
        body = _HELLO.pack(*message[1:]) + message.name.encode()
    elif isinstance(message, Welcome):
        body = _TIME.pack(message.position)
    else:
        body = message.reason.encode()
    return [_HEAD.pack(_MAGIC, VERSION, _KINDS[type(message)], session) + body, *samples]


def unpack(frames: Sequence[Any]) -> tuple[int, Message]:
    """The session and the message. Raises WireError, and nothing else, for any damage."""
    try:
        first = bytes(frames[0])
        magic, version, kind, session = _HEAD.unpack_from(first)
        if magic != _MAGIC:
            raise WireError("not a DSCFQ message")
        body = first[_HEAD.size :]
        if kind == _KINDS[Refusal]:  # the same in every version, so that it can name the mismatch
            return session, Refusal(_printable(body[:2000].decode(errors="replace")))
        if version != VERSION:
            raise VersionError(f"wire version {version} cannot be used with wire version {VERSION}")
        return session, _content(kind, body, [np.frombuffer(frame, np.complex64) for frame in frames[1:]])
    except WireError:
        raise
    except (struct.error, ValueError, IndexError) as error:
        raise WireError(f"damaged message: {error}") from error


def _content(kind: int, body: bytes, samples: list[NDArray[np.complex64]]) -> Message:
    _require(all(map(len, samples)), "an empty frame of samples")
    _require(sum(map(len, samples)) <= MAX_SAMPLES, "too many samples")
    if kind == _KINDS[Step]:
        heads = _STRETCH.iter_unpack(body[1:])
        stretches = [Stretch(at, blind, iq) for (at, blind), iq in zip(heads, samples, strict=True)]
        end = 0
        for stretch in stretches:
            _require(end <= stretch.first < MAX_TIME, "samples out of order")
            end = stretch.first + len(stretch.samples)
        _require(end > 0, "a step with no samples")
        return Step(stretches, bool(body[0]))
    if kind == _KINDS[Reply]:
        heard, until, gap, slots, threshold_db = _REPLY.unpack_from(body)
        _require(0 <= heard < until <= NEVER and 0 <= gap < MAX_TIME and slots >= 0, "an impossible promise")
        heads = _BURST.iter_unpack(body[_REPLY.size :])
        bursts = [Transmission(at, whom, iq) for (at, whom), iq in zip(heads, samples, strict=True)]
        _require(all(-MAX_TIME < burst.start < MAX_TIME for burst in bursts), "an impossible start")
        return Reply(Promise(heard, until, gap, slots), threshold_db, bursts)
    if kind == _KINDS[Hello]:
        name = body[_HELLO.size :]
        hello = Hello(name.decode(), *_HELLO.unpack_from(body))
        _require(0 < len(name) <= MAX_NAME_BYTES and math.isfinite(hello.sample_rate), "a bad name or rate")
        _require(hello.slot > 0 and all(0 <= time < MAX_TIME for time in hello[2:7]), "impossible timing")
        return hello
    if kind == _KINDS[Welcome]:
        welcome = Welcome(*_TIME.unpack(body))
        _require(0 <= welcome.position < MAX_TIME, "an impossible position")
        return welcome
    return Signal(kind)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise WireError(f"damaged message: {fault}")
