"""From a recording's samples to its frames: swap I and Q, shift, resample, and receive."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dscfq.phy.later_standards import OPENING_SAMPLES, later_standard, opening_cfo
from dscfq.phy.rates import MAX_PSDU_BYTES, NOMINAL_SAMPLE_RATE, RATES_MBPS, frame_samples
from dscfq.phy.receiver import ReceivedFrame, Receiver

RESAMPLED_RATES: Final = (16.6e6, 2e9)
"""A slower recording cannot hold the subcarriers of a 20 MHz channel."""
_LONGEST_SAMPLES: Final = frame_samples(MAX_PSDU_BYTES, RATES_MBPS[0])

_Chunks = Iterable[NDArray[np.complex64]]


@dataclass(frozen=True)
class Reading:
    """One way to read a file's samples."""

    sample_rate: float = NOMINAL_SAMPLE_RATE
    resample: bool = False
    """The channel is 20 MHz wide. Otherwise it is as wide as the sample rate."""
    offset_hz: float = 0.0
    """How far the channel lies above the centre of the recording, once I and Q are the right way round."""
    swap_iq: bool = False

    @cached_property
    def ratio(self) -> Fraction:
        """The receiver's samples for each of the file's."""
        if not self.resample or self.sample_rate == NOMINAL_SAMPLE_RATE:
            return Fraction(1)
        from dscfq.recordings.resample import rate_ratio

        return rate_ratio(self.sample_rate, NOMINAL_SAMPLE_RATE)

    def file_sample(self, index: int) -> int:
        return round(int(index) / self.ratio)

    def hertz(self, cycles_per_sample: float) -> float:
        return cycles_per_sample * self.sample_rate * float(self.ratio)

    def channel(self, chunks: _Chunks) -> _Chunks:
        """The samples as the receiver wants them."""
        if self.swap_iq:
            chunks = (
                chunk.view(np.float32).reshape(-1, 2)[:, ::-1].ravel().view(np.complex64) for chunk in chunks
            )
        if self.offset_hz:
            chunks = _shifted(chunks, -self.offset_hz / self.sample_rate)
        if self.ratio != 1:
            from dscfq.recordings.resample import resampled

            chunks = resampled(chunks, self.ratio)
        return chunks


def _shifted(chunks: _Chunks, cycles_per_sample: float) -> _Chunks:
    cycles = 0.0
    spin: NDArray[np.complex64] = np.empty(0, np.complex64)
    for chunk in chunks:
        if len(chunk) > len(spin):
            spin = np.exp(2j * np.pi * cycles_per_sample * np.arange(len(chunk))).astype(np.complex64)
        with np.errstate(over="ignore", invalid="ignore"):  # The receiver takes infinities as zero.
            turned = chunk * spin[: len(chunk)] * np.complex64(np.exp(2j * np.pi * cycles))
        yield turned
        cycles = (cycles + cycles_per_sample * len(chunk)) % 1


class Found(NamedTuple):
    frame: ReceivedFrame
    standard: str | None
    """802.11n or 802.11ac, of which `frame` is a misreading. None for 802.11a/g."""

    @property
    def is_sure(self) -> bool:
        """Whether it shows that the samples were read the right way."""
        return bool(self.frame.fcs_ok or self.standard)


def _identified(frame: ReceivedFrame, samples: NDArray[np.complex64], start: int) -> Found:
    if frame.fcs_ok or frame.rate_mbps != RATES_MBPS[0]:
        return Found(frame, None)
    # A file may start inside the short training field.
    opening = np.pad(samples[max(start, 0) : start + OPENING_SAMPLES], (max(-start, 0), 0))
    if len(opening) < OPENING_SAMPLES or not np.isfinite(opening).all():
        return Found(frame, None)
    cfo = opening_cfo(opening)
    standard = later_standard(opening, cfo)
    return Found(replace(frame, cfo=cfo) if standard else frame, standard)


def find_frames(chunks: _Chunks, receiver: Receiver) -> Iterator[Found]:
    recent: NDArray[np.complex64] = np.empty(0, np.complex64)

    def push(samples: NDArray[np.complex64]) -> Iterator[Found]:
        nonlocal recent
        recent = np.concatenate([recent[-_LONGEST_SAMPLES - OPENING_SAMPLES :], samples])
        for frame in receiver.push(samples):
            yield _identified(frame, recent, frame.start - (receiver.position - len(recent)))

    for samples in chunks:
        yield from push(samples)
    # Silence as long as the longest frame brings out whatever the receiver is still waiting to finish.
    yield from push(np.zeros(_LONGEST_SAMPLES, np.complex64))
