"""Reads stereo WAV and RF64 files, with I on the left and Q on the right, as SDR# and SDR++ save them.

Python's `wave` takes no floats, and scipy's reader neither a pipe nor a file that was cut short.
"""

import struct
from pathlib import Path
from typing import BinaryIO, Final

import numpy as np

from dscfq.errors import InputError
from dscfq.recordings.raw import Recording, Section, skip

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PART_TYPES: Final = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 24): "<i4",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
}
_UNKNOWN_SIZES: Final = (0, 0xFFFFFFFF)
"""What a recorder leaves in the header if it writes to a pipe, or is killed."""
_FIELD_BYTES: Final = 40


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def read_wav(path: Path, file: BinaryIO) -> Recording:
    fields, size_bytes = _find_samples(path, file)
    encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", fields[b"fmt "])
    if encoding == _EXTENSIBLE:
        (encoding,) = struct.unpack_from("<H", fields[b"fmt "], 24)
    if channels != 2:
        raise InputError(f"{path} must have 2 channels, I and Q, and has {channels}")
    if (encoding, bits) not in _PART_TYPES:
        raise InputError(f"{path} has WAV encoding {encoding} with {bits} bits; save it as PCM or as floats")
    if b"ds64" in fields:
        (size_bytes,) = struct.unpack_from("<Q", fields[b"ds64"], 8)
    size_bytes = 0 if size_bytes in _UNKNOWN_SIZES else size_bytes
    section = Section(file, size_bytes or None)

    def read_widened(count: int) -> bytes:
        data = section.read(count // 4 * 3)
        parts = np.frombuffer(data, np.uint8, len(data) // 3 * 3).reshape(-1, 3)
        return np.pad(parts, ((0, 0), (1, 0))).tobytes()

    read, size_bytes = (read_widened, size_bytes // 3 * 4) if bits == 24 else (section.read, size_bytes)
    recording = Recording(read, size_bytes, _PART_TYPES[encoding, bits], "WAV", rate or None)
    recording.notes = section.notes
    return recording


def _find_samples(path: Path, file: BinaryIO) -> tuple[dict[bytes, bytes], int]:
    """Reads up to the samples. Returns the chunks that describe them, and their size."""
    skip(file, 12)
    fields: dict[bytes, bytes] = {}
    while len(header := file.read(8)) == 8:
        name, size_bytes = struct.unpack("<4sI", header)
        if name == b"data" and b"fmt " in fields:
            return fields, size_bytes
        start = file.read(min(size_bytes, _FIELD_BYTES))
        skip(file, size_bytes + size_bytes % 2 - len(start))
        if name in (b"fmt ", b"ds64"):
            fields[name] = start.ljust(_FIELD_BYTES, b"\0")
    raise InputError(f"{path} has a damaged WAV header; --format reads it as raw samples")
