"""The 802.11 frames that the MAC uses, to and from bytes.

DATA is an ad hoc frame with an LLC/SNAP header. Its third address, the BSSID, names nothing in a
network without a coordinator, so it carries what nodes tell one another, at no cost in air time:

    byte 0      the sender's epoch (6 bits), then 10: a local, individual address
    byte 1      the fingerprint of the sender's timing profile
    bytes 2-5   a piggyback from the sender's policy to all who hear, or zero

Trains add QoS DATA, the poll (a QoS Null) and the block ACK. Timed handover adds the lead and the ask, which
are a vendor's action frames. A lead has its sender's life in place of a piggyback, so all decode it whole.
"""

import struct
import zlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Final

from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.train_fields import (
    ASK_BODY_BYTES,
    COUPLING_BYTES,
    LEAD_BODY_BYTES,
    Ask,
    Bitmap,
    Coupling,
    Lead,
    parse_action,
)

RTS: Final = 0xB4
CTS: Final = 0xC4
ACK: Final = 0xD4
DATA: Final = 0x08
POLL: Final = 0xC8
BLOCK_ACK: Final = 0x94
LEAD: Final = 0xE0
ASK: Final = 0x1E0
"""The lowest byte of each kind is the first of its frame control field."""

RTS_BYTES: Final = 20
ANSWER_BYTES: Final = 14
DATA_OVERHEAD_BYTES: Final = 28
TRAIN_OVERHEAD_BYTES: Final = DATA_OVERHEAD_BYTES + COUPLING_BYTES
LEAD_BYTES: Final = DATA_OVERHEAD_BYTES + LEAD_BODY_BYTES
ASK_BYTES: Final = DATA_OVERHEAD_BYTES + ASK_BODY_BYTES
SNAP_BYTES: Final = 8
MAX_MSDU_BYTES: Final = 2304
MAX_PAYLOAD_BYTES: Final = MAX_MSDU_BYTES - SNAP_BYTES
MAX_DURATION: Final = 32767
SEQUENCE_NUMBERS: Final = 4096
EPOCHS: Final = 64
ETHERTYPE: Final = 0x88B5
"""IEEE's type for local experiments."""

_RETRY: Final = 0x08
_INVITED: Final = 0x10
"""802.11's bit for power management."""
_MORE_DATA: Final = 0x20
_HT_CONTROL: Final = 0x80
_QOS: Final = 0x80
_BLOCK_ACK_HEAD_BYTES: Final = 16
_SNAP: Final = b"\xaa\xaa\x03\x00\x00\x00"
_CONTROL: Final = struct.Struct("<BBH6s")
_BSSID: Final = struct.Struct(">BBI")
_SHORT_KINDS: Final = frozenset((RTS, CTS, ACK))
_DATA: Final = struct.Struct("<BBH6s6sBB4sH")


@dataclass(slots=True)
class Frame:
    kind: int
    duration: int
    dst: int
    src: int = 0
    """CTS and ACK have none."""
    seq: int = 0
    retry: bool = False
    """This packet's DATA frame has gone out before. An RTS says so too."""
    epoch: int = 0
    fingerprint: int = 0
    piggyback: int = 0
    ethertype: int = ETHERTYPE
    payload: bytes = b""
    in_train: bool = False
    """Of DATA and a poll, which then have a `Coupling`, and of the RTS and CTS before them."""
    fields: Coupling | Bitmap | Lead | Ask | None = None
    invited: bool = False
    """DATA asks that the next turn be invited, its answer agrees, and a CTS is the invitation."""

    @property
    def count(self) -> int:
        """The sequence number with the epoch above it."""
        return self.epoch * SEQUENCE_NUMBERS + self.seq

    @property
    def concerns_all(self) -> bool:
        """Any other frame means no more to a bystander than energy and a NAV."""
        return bool(self.piggyback or self.dst & GROUP_BIT or self.kind == LEAD)

    def to_bytes(self) -> bytes:
        """The PSDU, FCS included."""
        kind, fields = self.kind, self.fields
        if kind in _SHORT_KINDS:
            return _short_psdu(
                kind, self.duration, self.dst, self.src, self.retry, self.invited, self.in_train
            )
        if isinstance(fields, Coupling):
            first, flags = kind | _QOS, _flags(self.retry, self.invited, False) | _HT_CONTROL
        else:
            first, flags = kind & 0xFF, _flags(self.retry, self.invited, self.in_train)
        body = _CONTROL.pack(first, flags, self.duration, self.dst.to_bytes(6)) + self.src.to_bytes(6)
        if kind != BLOCK_ACK:
            piggyback = fields.life if isinstance(fields, Lead) else self.piggyback
            body += _BSSID.pack(self.epoch << 2 | 2, self.fingerprint, piggyback)
            body += (self.seq << 4).to_bytes(2, "little")
        if fields is not None:
            body += fields.to_bytes()
        if kind == DATA:
            body += _SNAP + self.ethertype.to_bytes(2) + self.payload
        return body + _fcs(body)


def _flags(retry: bool, invited: bool, more_data: bool) -> int:
    return _RETRY * retry | _INVITED * invited | _MORE_DATA * more_data


@lru_cache(maxsize=8192)
def _short_psdu(
    kind: int, duration: int, dst: int, src: int, retry: bool, invited: bool, in_train: bool
) -> bytes:
    """An RTS, CTS or ACK. The same ones come again and again."""
    body = _CONTROL.pack(kind, _flags(retry, invited, in_train), duration, dst.to_bytes(6))
    if kind == RTS:
        body += src.to_bytes(6)
    return body + _fcs(body)


def block_ack_bytes(bitmap_frames: int) -> int:
    return _BLOCK_ACK_HEAD_BYTES + 4 + bitmap_frames // 8 + 4


def _fcs(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")


def parse(psdu: bytes) -> Frame | None:
    """None for a damaged frame, and for one of a kind that this MAC never sends."""
    if len(psdu) < ANSWER_BYTES or _fcs(psdu[:-4]) != psdu[-4:]:
        return None
    kind, flags, duration, dst = _CONTROL.unpack_from(psdu)
    dst, src, in_train = int.from_bytes(dst), int.from_bytes(psdu[10:16]), bool(flags & _MORE_DATA)
    invited = bool(flags & _INVITED)
    if kind in (CTS, ACK) and len(psdu) == ANSWER_BYTES:
        return Frame(kind, duration, dst, in_train=in_train and kind == CTS, invited=invited)
    if kind == RTS and len(psdu) == RTS_BYTES:
        return Frame(kind, duration, dst, src, 0, bool(flags & _RETRY), in_train=in_train)
    if kind == BLOCK_ACK:
        bitmap = Bitmap.parse(psdu[_BLOCK_ACK_HEAD_BYTES:-4])
        return None if bitmap is None else Frame(kind, duration, dst, src, fields=bitmap, invited=invited)
    if len(psdu) < DATA_OVERHEAD_BYTES:
        return None
    frame, body = _long_header(psdu), psdu[_DATA.size : -4]
    return _action(frame, body) if kind == LEAD else _data(frame, flags & ~(_RETRY | _INVITED), body)


def _action(frame: Frame, body: bytes) -> Frame | None:
    frame.fields, frame.piggyback = parse_action(body, frame.piggyback), 0
    frame.kind = ASK if isinstance(frame.fields, Ask) else LEAD
    return None if frame.fields is None else frame


def _data(frame: Frame, flags: int, body: bytes) -> Frame | None:
    if frame.kind not in (DATA, POLL) or flags != _HT_CONTROL * frame.in_train:
        return None
    if frame.in_train:
        if len(body) < COUPLING_BYTES:
            return None
        frame.fields, body = Coupling.parse(body[:COUPLING_BYTES]), body[COUPLING_BYTES:]
    if frame.kind == POLL:
        return None if body else frame
    if not SNAP_BYTES < len(body) <= MAX_MSDU_BYTES or not body.startswith(_SNAP):
        return None
    frame.ethertype, frame.payload = int.from_bytes(body[6:SNAP_BYTES]), body[SNAP_BYTES:]
    return frame


def parse_data_header(head: bytes) -> Frame | None:
    """The first 24 bytes of a DATA frame, unchecked: all that a bystander decodes."""
    return _long_header(head) if len(head) >= _DATA.size and head[0] & ~_QOS == DATA else None


def kind_of(psdu: bytes) -> int:
    """What a frame says that it is, unchecked."""
    if psdu[0] == LEAD and len(psdu) == ASK_BYTES:
        return ASK
    return DATA if psdu[0] == DATA | _QOS else psdu[0]


def _long_header(head: bytes) -> Frame:
    kind, flags, duration, dst, src, epoch, fingerprint, piggyback, seq = _DATA.unpack_from(head)
    return Frame(
        DATA if kind == DATA | _QOS else kind,
        duration,
        int.from_bytes(dst),
        int.from_bytes(src),
        seq >> 4,
        bool(flags & _RETRY),
        epoch >> 2,
        fingerprint,
        int.from_bytes(piggyback),
        in_train=kind in (DATA | _QOS, POLL),
        invited=bool(flags & _INVITED),
    )
