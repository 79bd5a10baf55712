"""Reads and writes files that hold nothing but samples."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, Final

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dscfq.errors import InputError, writing
from dscfq.recordings.formats import SampleFormat

CHUNK_SAMPLES: Final = 1 << 17

PART_TYPES: Final = {
    SampleFormat.CF32: "<f4",
    SampleFormat.CF64: "<f8",
    SampleFormat.SC16: "<i2",
    SampleFormat.SC8: "i1",
    SampleFormat.CU8: "u1",
}
"""The type of I, and of Q, in each raw format."""


class Recording:
    """A file or a pipe, read once in constant memory. It counts what it could not pass on."""

    def __init__(
        self,
        read: Callable[[int], bytes],
        size_bytes: int,
        part_type: DTypeLike,
        format_name: str,
        sample_rate: float | None = None,
    ) -> None:
        self._read = read
        self.part_type = np.dtype(part_type)
        self.format_name = format_name
        self.sample_rate = sample_rate
        """None unless the recording states it."""
        self._sample_bytes = 2 * self.part_type.itemsize
        self.total_samples = size_bytes // self._sample_bytes
        """0 if the length is unknown, as that of a pipe is."""
        self.samples_read = 0
        self.invalid_samples = 0
        """NaNs and infinities. They are read as zero, since one would spoil every running sum after it."""
        self.stray_bytes = 0
        """The part of a sample at the end of a file that was cut short."""
        self.is_raw = False
        """True if no header states the format, so that it may be another."""
        self.is_guessed = False
        """True if nothing but the look of the bytes gave the format."""
        self.notes: list[str] = []
        """What the user should know about the file. Complete once it has been read."""
        self.first_bytes = bytearray()
        self.keep_bytes = 0
        """How much of the start to keep in `first_bytes`, for reading it again another way."""

    def chunks(self, chunk_samples: int = CHUNK_SAMPLES) -> Iterator[NDArray[np.complex64]]:
        """The samples in order, with the full scale of an integer format at 1."""
        # A buffered read comes back short only at the end, so no sample lies across two reads.
        while data := self._read(chunk_samples * self._sample_bytes):
            self.first_bytes += data[: max(0, self.keep_bytes - len(self.first_bytes))]
            count, self.stray_bytes = divmod(len(data), self._sample_bytes)
            self.samples_read += count
            if count:
                yield self._unpack(data, count)

    def _unpack(self, data: bytes, count: int) -> NDArray[np.complex64]:
        with np.errstate(over="ignore", invalid="ignore"):  # What float32 cannot hold is counted below.
            parts = np.frombuffer(data, self.part_type, 2 * count).astype(np.float32)
        samples = parts.view(np.complex64)
        if self.part_type.kind in "iu":
            parts /= np.float32(2 ** (8 * self.part_type.itemsize - 1))
            if self.part_type.kind == "u":
                parts -= 1
        elif not (finite := np.isfinite(parts)).all():
            invalid = ~(finite[::2] & finite[1::2])
            samples[invalid] = 0
            self.invalid_samples += int(invalid.sum())
        return samples


def open_file(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


class Section:
    """The stretch of a file that a header says is samples. With no size, it runs to the end of the file."""

    def __init__(self, file: BinaryIO, size_bytes: int | None) -> None:
        self._file, self._left_bytes = file, size_bytes
        self.notes: list[str] = []

    def read(self, count: int) -> bytes:
        if self._left_bytes is None:
            return self._file.read(count)
        count = min(count, self._left_bytes)
        data = self._file.read(count)
        self._left_bytes -= len(data)
        if len(data) < count:
            self.notes.append(f"is cut short: its header promises {self._left_bytes} more bytes")
            self._left_bytes = 0
        return data


def skip(file: BinaryIO, size_bytes: int) -> None:
    """Works on a pipe too."""
    while size_bytes > 0 and (data := file.read(min(size_bytes, 1 << 20))):
        size_bytes -= len(data)


def write_cf32(path: Path, samples: NDArray[np.complex64], *, overwrite: bool) -> None:
    """Raises FileExistsError rather than replace a file unasked. A pipe or a device has nothing to lose."""
    is_stream = path.is_fifo() or path.is_char_device()
    try:
        file = path.open("wb") if overwrite or is_stream else path.open("xb")
    except FileExistsError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    with writing(path), file:
        file.write(samples.astype("<c8").tobytes())
