"""Writes 802.11 frames as pcapng with radiotap headers, which Wireshark reads."""

import logging
import math
import struct
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Final

from dscfq.errors import InputError, RunError

_SECTION: Final = 0x0A0D0D0A
_INTERFACE, _STATISTICS, _PACKET = 1, 5, 6
_COMMENT, _DIRECTION, _APPLICATION, _TIME_RESOLUTION = 1, 2, 4, 9
_LINKTYPE_RADIOTAP: Final = 127
_FLAGS_AND_RATE: Final = 1 << 1 | 1 << 2
_SIGNAL_AND_NOISE_DB: Final = 1 << 12 | 1 << 13
_HAS_FCS, _BAD_FCS = 0x10, 0x40
_LAST_BLOCK_BYTES: Final = 256
"""Kept free for the block that says where the file was cut."""
_BUFFER_BYTES: Final = 1 << 18
_PACKET_HEAD: Final = struct.Struct("<7I")
"""The block's kind and size, the interface, the two halves of the time, and the packet's size twice."""

log = logging.getLogger(__name__)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _option(code: int, value: bytes) -> bytes:
    return struct.pack("<HH", code, len(value)) + _padded(value)


def _block(kind: int, body: bytes, options: bytes = b"") -> bytes:
    body = _padded(body) + (options + bytes(4) if options else b"")
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def _radiotap(rate_mbps: int, fcs_ok: bool, snr_db: float | None) -> bytes:
    """Levels are in dB over the noise, since no radio here is calibrated in dBm."""
    present, fields = _FLAGS_AND_RATE, [_HAS_FCS if fcs_ok else _HAS_FCS | _BAD_FCS, 2 * rate_mbps]
    if snr_db is not None and not math.isnan(snr_db):
        present |= _SIGNAL_AND_NOISE_DB
        fields += [round(min(max(snr_db, 0), 255)), 0]
    return struct.pack("<HHI", 0, 8 + len(fields), present) + bytes(fields)


@lru_cache(maxsize=4096)
def _wrapping(
    psdu_bytes: int, rate_mbps: int, fcs_ok: bool, snr_db: float | None, outbound: bool | None
) -> tuple[int, int, bytes, bytes]:
    """The sizes of a frame's block and packet, and what stands between the head and the PSDU, and after."""
    radiotap = _radiotap(rate_mbps, fcs_ok, snr_db)
    packet_bytes = len(radiotap) + psdu_bytes
    direction = b"" if outbound is None else _option(_DIRECTION, struct.pack("<I", 1 + outbound)) + bytes(4)
    after = bytes(-packet_bytes % 4) + direction
    block_bytes = _PACKET_HEAD.size + packet_bytes + len(after) + 4
    return block_bytes, packet_bytes, radiotap, after + struct.pack("<I", block_bytes)


class PcapWriter:
    """Each frame is one write, so an interrupt cannot leave half of one."""

    def __init__(self, path: Path, limit_bytes: float = math.inf) -> None:
        self.full = False
        self._path = path
        self._room_bytes = limit_bytes - _LAST_BLOCK_BYTES
        try:
            self._file = path.open("wb", buffering=_BUFFER_BYTES)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
        self._put(
            _block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1), _option(_APPLICATION, b"dscfq"))
        )
        nanoseconds = _option(_TIME_RESOLUTION, b"\x09")
        self._put(_block(_INTERFACE, struct.pack("<HHI", _LINKTYPE_RADIOTAP, 0, 0), nanoseconds))
        try:
            self.flush()
        except RunError:
            self.close()
            raise

    def write(
        self,
        time_s: float,
        psdu: bytes,
        rate_mbps: int,
        fcs_ok: bool = True,
        snr_db: float | None = None,
        outbound: bool | None = None,
    ) -> None:
        """`psdu` ends in its FCS. Past the limit nothing more is written, and `full` is set."""
        if self.full:
            return
        size, packet_bytes, radiotap, after = _wrapping(len(psdu), rate_mbps, fcs_ok, snr_db, outbound)
        time_ns = round(time_s * 1e9) if time_s > 0 else 0
        high, low = time_ns >> 32, time_ns & 0xFFFFFFFF
        if size <= self._room_bytes:
            head = _PACKET_HEAD.pack(_PACKET, size, 0, high, low, packet_bytes, packet_bytes)
            self._put(b"".join((head, radiotap, psdu, after)))
            return
        self.full = True
        note = f"cut at {time_s:.6f} s of air time by its size limit (--capture-mb)"
        log.warning("%s is %s; the run goes on", self._path, note)
        comment = _option(_COMMENT, f"This capture is {note}".encode())
        self._put(_block(_STATISTICS, struct.pack("<III", 0, high, low), comment))

    def flush(self) -> None:
        try:
            self._file.flush()
        except OSError as error:
            raise self._failure(error) from None

    def close(self) -> None:
        try:
            self.flush()
        finally:
            with suppress(OSError):  # it would repeat what the flush has raised
                self._file.close()

    def _put(self, block: bytes) -> None:
        self._room_bytes -= len(block)
        try:
            self._file.write(block)
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> RunError:
        return RunError(f"cannot write {self._path}: {error.strerror}")
