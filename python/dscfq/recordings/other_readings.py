"""For a recording that gave no frame: tries the likely other ways to read it, on its first part."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from dscfq.phy.rates import NOMINAL_SAMPLE_RATE
from dscfq.phy.receiver import Receiver
from dscfq.recordings.formats import SampleFormat
from dscfq.recordings.raw import PART_TYPES, Recording
from dscfq.recordings.reading import RESAMPLED_RATES, Found, Reading, find_frames

FIRST_PART_BYTES: Final = 16 << 20

_USUAL_RATES: Final = (20e6, 25e6, 40e6, 30.72e6, 50e6, 61.44e6, 100e6, 80e6, 23.04e6, 30e6, 32e6, 56e6, 60e6)
_EXCERPT_SAMPLES: Final = 1 << 17
_BLOCK_SAMPLES: Final = 512
_STEP_HZ: Final = 2.5e6
"""Between the offsets that are tried. The receiver finds a carrier that is 1.8 MHz off."""
_OCCUPIED_HZ: Final = 16.6e6
_OFFSETS_TRIED: Final = 3
_ROUND_HZ: Final = 0.5e6
"""An offset is named to this step, so that an oscillator's error is not taken for part of it."""


class Better(NamedTuple):
    reading: Reading
    sample_format: SampleFormat | None
    """None if the format was right."""


def better_reading(recording: Recording, tried: Reading) -> Better | None:
    """The likeliest reading that gives a sure frame, if any does. The recording has kept its first part."""
    formats: dict[SampleFormat | None, DTypeLike] = {None: recording.part_type}
    if recording.is_raw:
        formats |= {name: part for name, part in PART_TYPES.items() if name != recording.format_name}
    excerpts = {name: _excerpt(recording.first_bytes, part) for name, part in formats.items()}
    # A wrong format is likelier than a wrong rate, and both together are not worth the wait.
    trials = [(name, tried.sample_rate) for name in formats]
    trials += [(None, rate) for rate in _USUAL_RATES if rate != tried.sample_rate]
    for name, rate in trials:
        for reading in _readings(excerpts[name], rate, tried):
            if (name, reading) != (None, tried) and (found := _sure_frame(excerpts[name], reading)):
                if reading.offset_hz not in (0, tried.offset_hz):
                    offset_hz = reading.offset_hz + reading.hertz(found.frame.cfo)
                    centred = replace(reading, offset_hz=_ROUND_HZ * round(offset_hz / _ROUND_HZ))
                    if (name, centred) != (None, tried) and _sure_frame(excerpts[name], centred):
                        return Better(centred, name)
                return Better(reading, name)
    return None


def _sure_frame(samples: NDArray[np.complex64], reading: Reading) -> Found | None:
    return next((each for each in find_frames(reading.channel([samples]), Receiver()) if each.is_sure), None)


def _excerpt(data: bytearray, part_type: DTypeLike) -> NDArray[np.complex64]:
    """The first samples, less the silences between bursts."""

    # The first pass finds the bursts and the second gathers them, so the samples are never all in memory.
    def blocks() -> Iterator[NDArray[np.complex64]]:
        for chunk in Recording(io.BytesIO(data).read, 0, part_type, "").chunks():
            yield np.pad(chunk, (0, -len(chunk) % _BLOCK_SAMPLES)).reshape(-1, _BLOCK_SAMPLES)

    power = np.concatenate([[], *(rows.var(axis=1, dtype=np.complex128).real for rows in blocks())])
    if not len(power):
        return np.zeros(_BLOCK_SAMPLES, np.complex64)
    wanted = np.convolve(power > 2 * np.quantile(power, 0.1), np.ones(3))[1:-1] > 0
    wanted |= not wanted.any() or len(power) * _BLOCK_SAMPLES <= _EXCERPT_SAMPLES
    wanted &= wanted.cumsum() * _BLOCK_SAMPLES <= _EXCERPT_SAMPLES
    parts = []
    for rows in blocks():
        parts.append(rows[wanted[: len(rows)]].ravel())
        wanted = wanted[len(rows) :]
    return np.concatenate(parts)


def _readings(samples: NDArray[np.complex64], rate: float, tried: Reading) -> Iterator[Reading]:
    """At one sample rate, starting with those that differ least from what was tried."""
    is_other_rate = rate != NOMINAL_SAMPLE_RATE
    can_resample = RESAMPLED_RATES[0] <= rate <= RESAMPLED_RATES[1]
    for swap_iq in (tried.swap_iq, not tried.swap_iq):
        if rate == tried.sample_rate:
            yield replace(tried, swap_iq=swap_iq)
            if is_other_rate or tried.offset_hz:
                yield Reading(rate, swap_iq=swap_iq)
        if can_resample:
            for offset_hz in dict.fromkeys([0.0, *_loudest_offsets(samples, rate)]):
                # Swapping I and Q mirrors the spectrum.
                reading = Reading(rate, is_other_rate, -offset_hz if swap_iq else offset_hz, swap_iq)
                if reading != replace(tried, swap_iq=swap_iq):
                    yield reading


def _loudest_offsets(samples: NDArray[np.complex64], rate: float) -> list[float]:
    """Where a 20 MHz channel would hold the most power."""
    blocks = samples.reshape(-1, _BLOCK_SAMPLES).astype(np.complex128)
    spectrum = (np.abs(np.fft.fft(blocks)) ** 2).sum(axis=0)
    spectrum[0] = 0
    hertz = np.fft.fftfreq(_BLOCK_SAMPLES, 1 / rate)
    steps = int((rate - _OCCUPIED_HZ) / 2 / _STEP_HZ + 0.5)
    offsets = [step * _STEP_HZ for step in range(-steps, steps + 1)]
    offsets.sort(key=lambda offset: -spectrum[np.abs(hertz - offset) < _OCCUPIED_HZ / 2].sum())
    return offsets[:_OFFSETS_TRIED]
