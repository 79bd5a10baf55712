"""The four 802.11 frames that the MAC uses, to and from bytes.

DATA is an ad hoc frame with an LLC/SNAP header. Its third address, the BSSID, names nothing in a
network without a coordinator, so it carries what nodes tell one another, at no cost in air time:

    byte 0      the sender's epoch (6 bits), then 10: a local, individual address
    byte 1      the fingerprint of the sender's timing profile
    bytes 2-5   a piggyback from the sender's policy to all who hear, or zero
"""

import struct
import zlib
from dataclasses import dataclass
from typing import Final

from dscfq.mac.addresses import GROUP_BIT

RTS: Final = 0xB4
CTS: Final = 0xC4
ACK: Final = 0xD4
DATA: Final = 0x08
"""Each kind is the first byte of its frame control field."""

RTS_BYTES: Final = 20
ANSWER_BYTES: Final = 14
DATA_OVERHEAD_BYTES: Final = 28
SNAP_BYTES: Final = 8
MAX_MSDU_BYTES: Final = 2304
MAX_PAYLOAD_BYTES: Final = MAX_MSDU_BYTES - SNAP_BYTES
MAX_DURATION: Final = 32767
SEQUENCE_NUMBERS: Final = 4096
EPOCHS: Final = 64
ETHERTYPE: Final = 0x88B5
"""IEEE's type for local experiments."""

_RETRY: Final = 0x08
_SNAP: Final = b"\xaa\xaa\x03\x00\x00\x00"
_CONTROL: Final = struct.Struct("<BBH6s")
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

    @property
    def concerns_all(self) -> bool:
        """Any other frame means no more to a bystander than energy and a NAV."""
        return bool(self.piggyback or self.dst & GROUP_BIT)

    def to_bytes(self) -> bytes:
        """The PSDU, FCS included."""
        body = _CONTROL.pack(self.kind, _RETRY * self.retry, self.duration, self.dst.to_bytes(6))
        if self.kind in (RTS, DATA):
            body += self.src.to_bytes(6)
        if self.kind == DATA:
            bssid = bytes((self.epoch << 2 | 2, self.fingerprint)) + self.piggyback.to_bytes(4)
            body += bssid + (self.seq << 4).to_bytes(2, "little")
            body += _SNAP + self.ethertype.to_bytes(2) + self.payload
        return body + _fcs(body)


def _fcs(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(4, "little")


def parse(psdu: bytes) -> Frame | None:
    """None for a damaged frame, and for one of a kind that this MAC never sends."""
    if len(psdu) < ANSWER_BYTES or _fcs(psdu[:-4]) != psdu[-4:]:
        return None
    kind, flags, duration, dst = _CONTROL.unpack_from(psdu)
    if kind in (CTS, ACK) and len(psdu) == ANSWER_BYTES:
        return Frame(kind, duration, int.from_bytes(dst))
    if kind == RTS and len(psdu) == RTS_BYTES:
        return Frame(
            kind, duration, int.from_bytes(dst), int.from_bytes(psdu[10:16]), 0, bool(flags & _RETRY)
        )
    msdu = psdu[_DATA.size : -4]
    if flags & ~_RETRY or not SNAP_BYTES < len(msdu) <= MAX_MSDU_BYTES or not msdu.startswith(_SNAP):
        return None
    frame = parse_data_header(psdu)
    if frame is not None:
        frame.ethertype = int.from_bytes(msdu[6:SNAP_BYTES])
        frame.payload = msdu[SNAP_BYTES:]
    return frame


def parse_data_header(head: bytes) -> Frame | None:
    """The first 24 bytes of a DATA frame, unchecked: all that a bystander decodes."""
    if len(head) < _DATA.size or head[0] != DATA:
        return None
    kind, flags, duration, dst, src, epoch, fingerprint, piggyback, seq = _DATA.unpack_from(head)
    return Frame(
        kind,
        duration,
        int.from_bytes(dst),
        int.from_bytes(src),
        seq >> 4,
        bool(flags & _RETRY),
        epoch >> 2,
        fingerprint,
        int.from_bytes(piggyback),
    )
