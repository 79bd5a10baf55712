"""Opens a recording of any format: by its header if it has one, else by its name, else by its look."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Final

from dscfq.errors import InputError
from dscfq.recordings import gr_meta, npy, wav
from dscfq.recordings.formats import HEADED_SUFFIXES, SampleFormat, find_sigmf, format_from_name
from dscfq.recordings.guess import guess_raw_format
from dscfq.recordings.raw import PART_TYPES, Recording, open_file
from dscfq.recordings.text_samples import is_text, read_text

_HEAD_BYTES: Final = 1 << 18
_NOT_SAMPLES: Final = {
    b"PK\x03\x04": "a zip or .npz archive: unpack it first",
    b"\x1f\x8b\x08": "compressed with gzip: unpack it first",
    b"\xfd7zXZ\0": "compressed with xz: unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it first",
    b"MATLAB ": "a MATLAB file: save the samples as text or as raw cf32",
    b"\x89HDF": "an HDF5 file: save the samples as .npy or as raw cf32",
    **dict.fromkeys(
        (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\x3c\x4d", b"\n\r\r\n"),
        "a packet capture, which holds frames and no samples: open it in Wireshark",
    ),
    b"version https://git-lfs": "a Git LFS pointer: fetch the file with `git lfs pull`",
}
"""Read as raw samples, these would pass for noise."""


class _RewoundPipe(io.RawIOBase):
    """A pipe with the bytes that were read from it put back in front."""

    def __init__(self, head: bytes, pipe: BinaryIO) -> None:
        self._head, self._pipe = io.BytesIO(head), pipe

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._pipe.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_recording(path: Path, sample_format: SampleFormat | None = None) -> Iterator[Recording]:
    """A `sample_format` overrules the file's name and header, which rescues one whose header is damaged."""
    sigmf_path = find_sigmf(path)
    if sigmf_path and not (sample_format and path.suffix == ".sigmf-data"):
        if sample_format:
            raise InputError(f"--format is for raw files, and {sigmf_path} is SigMF, which states its own")
        from dscfq.recordings.sigmf import open_sigmf

        with open_sigmf(sigmf_path) as recording:
            yield recording
        return
    with open_file(path) as file:
        size_bytes = os.fstat(file.fileno()).st_size
        head = file.read(_HEAD_BYTES)
        if file.seekable():
            file.seek(0)
        rewound = file if file.seekable() else io.BufferedReader(_RewoundPipe(head, file))
        headed = None if sample_format else _by_header(path, rewound, head, size_bytes)
        yield headed or _headless(path, rewound, head, size_bytes, sample_format)


def _by_header(path: Path, file: BinaryIO, head: bytes, size_bytes: int) -> Recording | None:
    if wav.is_wav(head):
        return wav.read_wav(path, file)
    if head.startswith(npy.MAGIC):
        return npy.read_npy(path, file)
    if gr_meta.is_header(head):
        return gr_meta.read_inline(path, file, size_bytes)
    if detached := gr_meta.read_detached(path, file, size_bytes):
        return detached
    for magic, what in _NOT_SAMPLES.items():
        if head.startswith(magic) and format_from_name(path) not in PART_TYPES:
            raise InputError(f"{path} is {what}")
    if head and (named := HEADED_SUFFIXES.get(path.suffix.lower())):
        raise InputError(f"{path} has no {named} header; if it holds raw samples, give their --format")
    return None


def _headless(
    path: Path, file: BinaryIO, head: bytes, size_bytes: int, given: SampleFormat | None
) -> Recording:
    named = format_from_name(path)
    stated = given or (named if named in PART_TYPES else None)  # A file sink may be told to write a .txt.
    if stated is SampleFormat.TEXT or (stated is None and is_text(head)):
        return read_text(path, file, head)
    sample_format = stated or guess_raw_format(head)
    recording = Recording(file.read, size_bytes, PART_TYPES[sample_format], sample_format)
    recording.is_raw, recording.is_guessed = True, stated is None
    return recording
