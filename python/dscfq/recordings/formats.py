"""The formats that a file's name or `--format` can give. Free of numpy, for a quick `--help`."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Final

CAPTURE_MB: Final = 200.0
"""Where a run's recordings of the air are cut, unless it says otherwise."""


class SampleFormat(StrEnum):
    """Files with no header. All but text are raw: I then Q, little-endian.

    GNU Radio's file sink writes cf32, numpy cf64, a USRP sc16, a HackRF sc8, and an RTL-SDR cu8.
    """

    CF32 = "cf32"
    CF64 = "cf64"
    SC16 = "sc16"
    SC8 = "sc8"
    CU8 = "cu8"
    TEXT = "text"


_SUFFIXES: Final = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), SampleFormat.CF32),
    **dict.fromkeys((".sc16", ".cs16", ".ci16"), SampleFormat.SC16),
    **dict.fromkeys((".sc8", ".cs8", ".ci8"), SampleFormat.SC8),
    **dict.fromkeys((".cf64", ".fc64"), SampleFormat.CF64),
    **dict.fromkeys((".cu8", ".uc8"), SampleFormat.CU8),
    **dict.fromkeys((".txt", ".csv", ".tsv"), SampleFormat.TEXT),
}
HEADED_SUFFIXES: Final = {".wav": "WAV", ".npy": "NumPy"}
"""Files that open with a header, by which they are known whatever their name."""
SIGMF_ARCHIVE_SUFFIXES: Final = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
"""A zip is recognised only to be refused: read as raw samples, it would pass for noise."""
_SIGMF_SUFFIXES: Final = (".sigmf-meta", ".sigmf-data", *SIGMF_ARCHIVE_SUFFIXES)


def format_from_name(path: Path) -> SampleFormat | None:
    """The format that the extension stands for, if any."""
    return _SUFFIXES.get(path.suffix.lower())


def find_sigmf(path: Path) -> Path | None:
    """The SigMF file that `path` is, or is the stem of. A file that has the very name comes first."""
    if path.name.endswith(_SIGMF_SUFFIXES):
        return path
    if os.path.exists(path) and not os.path.isdir(path):
        return None
    return next((Path(name) for end in _SIGMF_SUFFIXES if os.path.isfile(name := f"{path}{end}")), None)
