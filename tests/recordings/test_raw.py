import struct
from pathlib import Path

import numpy as np
import pytest

from dscfq.recordings.formats import SampleFormat, format_from_name
from dscfq.recordings.opening import open_recording


def read(tmp_path, data, sample_format, chunk_samples):
    path = tmp_path / "samples"
    path.write_bytes(data)
    with open_recording(path, SampleFormat(sample_format)) as recording:
        chunks = list(recording.chunks(chunk_samples))
    assert all(chunk.dtype == np.complex64 and 0 < len(chunk) <= chunk_samples for chunk in chunks)
    return np.concatenate(chunks).tolist(), recording


@pytest.mark.parametrize("chunk_samples", [1, 2, 100])
@pytest.mark.parametrize("stray", [b"", b"\x7f"])
@pytest.mark.parametrize(
    ("sample_format", "data"),
    [
        ("cf32", struct.pack("<6f", 0.5, -1, 0, 0.25, -0.5, 0)),
        ("sc16", struct.pack("<6h", 16384, -32768, 0, 8192, -16384, 0)),
        ("sc8", struct.pack("6b", 64, -128, 0, 32, -64, 0)),
    ],
    ids=["cf32", "sc16", "sc8"],
)
def test_every_format_gives_the_same_whole_samples(tmp_path, sample_format, data, stray, chunk_samples):
    samples, recording = read(tmp_path, data + stray, sample_format, chunk_samples)
    assert samples == [0.5 - 1j, 0.25j, -0.5]
    assert (recording.total_samples, recording.samples_read, recording.stray_bytes) == (3, 3, len(stray))


def test_samples_that_are_not_numbers_become_zero_and_are_counted(tmp_path):
    samples, recording = read(tmp_path, struct.pack("<6f", np.nan, 1, 2, 3, 4, -np.inf), "cf32", 2)
    assert samples == [0, 2 + 3j, 0]
    assert recording.invalid_samples == 2


@pytest.mark.parametrize(
    ("name", "expected"), [("a.cfile", "cf32"), ("a.b.SC16", "sc16"), ("a.cs8", "sc8"), ("sc8.dat", None)]
)
def test_the_extension_names_the_format(name, expected):
    assert format_from_name(Path(name)) == expected
