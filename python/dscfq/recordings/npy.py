"""Reads what `numpy.save` writes. numpy parses the header, and the samples are streamed here."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO, Final

import numpy as np
from numpy.lib import format as npy_format

from dscfq.errors import InputError
from dscfq.recordings.raw import Recording, Section

MAGIC: Final = b"\x93NUMPY"


def read_npy(path: Path, file: BinaryIO) -> Recording:
    """The array is a complex vector, or real with I and Q as two columns, as two rows, or in turn."""
    try:
        is_first_version = npy_format.read_magic(file) == (1, 0)
        parse = npy_format.read_array_header_1_0 if is_first_version else npy_format.read_array_header_2_0
        shape, is_fortran, dtype = parse(file)
    except (ValueError, TypeError, SyntaxError, TokenError):
        raise InputError(f"{path} has a damaged NumPy header; --format reads it as raw samples") from None
    axes = [length for length in shape if length != 1][:: -1 if is_fortran else 1]
    is_pairs = dtype.kind != "c" and len(axes) == 2 and 2 in axes
    if dtype.kind not in "cfiu" or not (len(axes) <= 1 or is_pairs) or min(shape, default=0) < 0:
        raise InputError(
            f"{path} holds an array of {dtype.name} with shape {shape}; "
            "save a complex vector, or I and Q as two real columns"
        )
    part_type = np.zeros(0, dtype).real.dtype
    size_bytes = math.prod(shape) * dtype.itemsize
    section = Section(file, size_bytes)
    read = _by_rows(path, file, part_type, axes[1]) if is_pairs and axes[1] != 2 else section.read
    if part_type.kind in "iu" and part_type.itemsize > 2:  # Such a type is a default, and no full scale.
        read, part_type = _as_floats(read, part_type), np.dtype(f"f{part_type.itemsize}")
    recording = Recording(read, size_bytes, part_type, "NumPy")
    recording.notes = section.notes
    if dtype.kind != "c" and not is_pairs:
        recording.notes.append("holds a real vector, which was read as I and Q in turn")
    return recording


def _by_rows(path: Path, file: BinaryIO, part_type: np.dtype[Any], length: int) -> Callable[[int], bytes]:
    """For a file that has all of I, and then all of Q."""
    row_bytes = length * part_type.itemsize
    if not file.seekable() or file.tell() + 2 * row_bytes > os.fstat(file.fileno()).st_size:
        raise InputError(f"{path} has all of I before Q, so it must be a whole file, and no pipe")
    end = file.tell() + row_bytes

    def read(count: int) -> bytes:
        place = file.tell()
        i = file.read(min(count // 2, end - place))
        q = os.pread(file.fileno(), len(i), place + row_bytes)
        return np.stack([np.frombuffer(row, f"V{part_type.itemsize}") for row in (i, q)], axis=1).tobytes()

    return read


def _as_floats(read: Callable[[int], bytes], part_type: np.dtype[Any]) -> Callable[[int], bytes]:
    def converted(count: int) -> bytes:
        data = read(count)
        parts = np.frombuffer(data, part_type, len(data) // part_type.itemsize)
        return parts.astype(f"f{part_type.itemsize}").tobytes()

    return converted
