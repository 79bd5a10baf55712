"""Reads what GNU Radio's File Meta Sink writes: segments of samples, each after a header.

A header opens with a serialised PMT dictionary of fixed size. Its few numbers are picked out here, so that
reading a file needs no GNU Radio, and a damaged one cannot crash the parser in C++.
"""

import os
import struct
from pathlib import Path
from typing import BinaryIO, Final, NamedTuple

from dscfq.errors import InputError
from dscfq.recordings.raw import Recording, Section, open_file, skip

_FIXED_BYTES: Final = 149
_PART_TYPES: Final = {0: ("i1", 1), 1: ("<i2", 2), 2: ("<i4", 4), 5: ("<f4", 4), 6: ("<f8", 8)}
"""By GNU Radio's number for the type."""
_PMT_NUMBERS: Final = {0x03: ">i", 0x04: ">d", 0x0B: ">Q"}


class _Header(NamedTuple):
    header_bytes: int
    data_bytes: int
    item_type: int
    item_bytes: int
    rate: float


def _parse(data: bytes) -> _Header | None:
    numbers = []
    for key in (b"strt", b"bytes", b"type", b"size", b"rx_rate"):
        _, _, value = data[:_FIXED_BYTES].partition(b"\x02\0" + bytes([len(key)]) + key)
        if not value or value[0] not in _PMT_NUMBERS:
            return None
        numbers.append(struct.unpack_from(_PMT_NUMBERS[value[0]], value.ljust(9, b"\0"), 1)[0])
    is_whole = all(isinstance(number, int) and number >= 0 for number in numbers[:4])
    return _Header(*numbers) if is_whole and numbers[0] >= _FIXED_BYTES else None


def is_header(data: bytes) -> bool:
    return _parse(data) is not None


def _recording(path: Path, header: _Header, source: "Section | _Segments", size_bytes: int) -> Recording:
    part_type, part_bytes = _PART_TYPES.get(header.item_type, ("", 0))
    # Integers come as I and Q in turn whatever the item's size. A lone float is a real sample.
    if not part_type or ("f" in part_type and header.item_bytes % (2 * part_bytes)):
        raise InputError(f"{path} is a GNU Radio meta file, but not of complex samples")
    rate = header.rate if 1 < header.rate <= 1e12 else None  # 1 stands for a rate that was not given
    recording = Recording(source.read, size_bytes, part_type, "GNU Radio meta", rate)
    recording.notes = source.notes
    return recording


class _Segments:
    """The samples of all segments, end to end."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self.notes: list[str] = []
        self._pending = b""
        self._begin(file.read(_FIXED_BYTES))
        self.first = self._header

    def _begin(self, data: bytes) -> None:
        """Goes from the start of a header to the next samples."""
        if (header := _parse(data)) is None:
            raise InputError(f"{self._path} is damaged: a segment has no header; --format reads it as raw")
        while header is not None:
            self._header = header
            skip(self._file, header.header_bytes - _FIXED_BYTES)
            # The size is 0 in an empty segment, and in the last one of a flowgraph that was killed.
            self._pending = b"" if header.data_bytes else self._file.read(_FIXED_BYTES)
            header = _parse(self._pending)
        self._section = Section(self._file, self._header.data_bytes or None)
        self._section.notes = self.notes

    def read(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            wanted = count - len(data)
            piece, self._pending = self._pending[:wanted], self._pending[wanted:]
            if piece := piece or self._section.read(wanted):
                data += piece
            elif len(following := self._file.read(_FIXED_BYTES)) == _FIXED_BYTES:
                self._begin(following)
                note = "changes its sample rate, and was read at the first throughout"
                if self._header.rate != self.first.rate and note not in self.notes:
                    self.notes.append(note)
            else:
                self.notes += ["is cut short inside a header"] if following else []
                break
        return bytes(data)


def read_inline(path: Path, file: BinaryIO, size_bytes: int) -> Recording:
    if path.suffix == ".hdr":
        raise InputError(f"{path} holds only headers; name the file of samples, {path.with_suffix('')}")
    segments = _Segments(path, file)
    return _recording(path, segments.first, segments, size_bytes)


def read_detached(path: Path, file: BinaryIO, size_bytes: int) -> Recording | None:
    """None unless the sink left its headers beside the file, under its name plus `.hdr`."""
    if not os.path.isfile(name := f"{path}.hdr"):
        return None
    with open_file(Path(name)) as headers:
        header = _parse(headers.read(_FIXED_BYTES))
    return None if header is None else _recording(path, header, Section(file, None), size_bytes)
