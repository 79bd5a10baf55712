"""From a scenario's [[interferer]] tables to what the channel plays."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from dscfq.channel.interferers import Blip, Interferer, Recorded
from dscfq.errors import InputError
from dscfq.recordings.opening import open_recording
from dscfq.recordings.raw import Recording
from dscfq.scenario.schema import InterfererTable

MAX_FILE_SAMPLES: Final = 1 << 24
_MAX_RATIO: Final = 32
_WINDOW_SAMPLES: Final = 64
"""A file's power is measured over this many samples at a time."""
_STEADY_QUANTILE: Final = 0.1
_STANDS_OUT: Final = 2.0
"""A blip has this many times the power of the noise and the file's steady part together."""

log = logging.getLogger(__name__)


def interferer_from(
    table: InterfererTable, seed: int, place: int, recorded: Recorded | None = None
) -> Interferer:
    keys = table.model_dump(exclude={"file"}, exclude_none=True)
    return Interferer(seed=f"{seed}/interferer/{place}", recorded=recorded, **keys)


def load_recorded(path: Path, level_db: float, sample_rate: float) -> Recorded:
    samples = _read(path, sample_rate)
    power = np.abs(samples).astype(np.float64) ** 2
    if not (len(samples) and 0 < (mean := float(power.mean())) < math.inf):
        raise InputError(f"{str(path)!r} holds no signal")
    edges = np.append(np.arange(0, max(1, len(power) - _WINDOW_SAMPLES + 1), _WINDOW_SAMPLES), len(power))
    windows = np.add.reduceat(power, edges[:-1]) / np.diff(edges) * (10 ** (level_db / 10) / mean)
    loud = windows + 1 > _STANDS_OUT * (np.quantile(windows, _STEADY_QUANTILE) + 1)
    steady = float(windows[~loud].mean())
    runs = np.flatnonzero(np.diff(loud, prepend=False, append=False)).reshape(-1, 2)
    times_s = (edges / sample_rate).tolist()
    blips = (Blip(times_s[a], times_s[b], float(windows[a:b].mean()) - steady) for a, b in runs)
    scaled = (samples / np.float64(math.sqrt(mean))).astype(np.complex64)
    return Recorded(scaled, len(samples) / sample_rate, steady, tuple(blips))


def _read(path: Path, sample_rate: float) -> NDArray[np.complex64]:
    chunks: list[NDArray[np.complex64]] = [np.empty(0, np.complex64)]
    total = 0
    with open_recording(path) as recording:
        if recording.is_guessed:  # No FCS would show up a wrong guess here.
            raise InputError(
                f"{str(path)!r} has no header, so it must end in .cf32, .cf64, .sc16, .sc8 or .cu8 "
                "to say its format"
            )
        for chunk in _at_rate(recording, sample_rate):
            chunks.append(chunk)
            if (total := total + len(chunk)) > MAX_FILE_SAMPLES:
                raise InputError(f"{str(path)!r} is longer than {MAX_FILE_SAMPLES:,} samples: cut it")
    if recording.invalid_samples:
        raise InputError(f"{str(path)!r} holds {recording.invalid_samples} samples that are not finite")
    if recording.stray_bytes:
        raise InputError(f"{str(path)!r} ends inside a sample: is it really {recording.format_name}?")
    for note in recording.notes:
        log.warning("%r %s", str(path), note)
    return np.concatenate(chunks)


def _at_rate(recording: Recording, sample_rate: float) -> Iterator[NDArray[np.complex64]]:
    if recording.sample_rate in (None, sample_rate):
        return recording.chunks()
    from dscfq.recordings.resample import rate_ratio, resampled

    assert recording.sample_rate is not None
    if not 1 / _MAX_RATIO <= recording.sample_rate / sample_rate <= _MAX_RATIO:
        raise InputError(f"its sample rate of {recording.sample_rate:g} is too far from {sample_rate:g}")
    return resampled(recording.chunks(), rate_ratio(recording.sample_rate, sample_rate))
