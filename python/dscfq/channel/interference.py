"""The samples of other people's signals. Blips are white noise; a tone or a file goes round a loop."""

import math
from typing import Final

import numpy as np

from dscfq.channel import kernels
from dscfq.channel.interferers import Interferer
from dscfq.channel.kernels import Floats, Samples
from dscfq.channel.model import ChannelModel

DEFAULT_TONE_TURNS: Final = 0.1
"""A tone's offset, as a part of the sample rate. At the centre a receiver would take it for its own DC."""
_TONE_LOOP_SAMPLES: Final = 1 << 16


class Interference:
    def __init__(self, model: ChannelModel, noise_power: float, noise_tables: Floats) -> None:
        self._rate = model.sample_rate
        self._noise_tables = noise_tables
        self._sources = [
            (each, model.draw("interferer", each.seed) >> 1, _loop(each, model.sample_rate, noise_power))
            for each in model.interferers
        ]

    def add_to(self, out: Samples, first: int, clock_ratio: float) -> None:
        """`out` begins at sample `first` of a node. Its clock moves the edges, and nothing else."""
        clock_hz, end = self._rate * clock_ratio, first + len(out)
        for interferer, key, loop in self._sources:
            for start_s, end_s, power in interferer.spans((first - 1) / clock_hz, (end + 1) / clock_hz):
                start = round(start_s * clock_hz)
                begin, stop = max(first, start), min(end, round(end_s * clock_hz))
                if begin >= stop:
                    continue
                part = out[begin - first : stop - first]
                if loop is None:
                    noise = np.empty_like(part)
                    # With a key each, two blips that overlap add in power.
                    kernels.fill_noise(noise, begin, key ^ start, self._noise_tables, 0j)
                    part += np.float32(math.sqrt(power)) * noise
                else:
                    _add_looped(part, loop, begin - round(interferer.start_s * clock_hz))


def _loop(interferer: Interferer, sample_rate: float, noise_power: float) -> Samples | None:
    if not interferer.is_continuous:
        return None
    if interferer.kind == "tone":
        turns = DEFAULT_TONE_TURNS if interferer.offset_hz is None else interferer.offset_hz / sample_rate
        whole_turns = round(turns * _TONE_LOOP_SAMPLES)
        unit = np.exp(2j * np.pi * whole_turns / _TONE_LOOP_SAMPLES * np.arange(_TONE_LOOP_SAMPLES))
    else:
        assert interferer.recorded is not None
        unit = interferer.recorded.samples
        unit = np.tile(unit, -(-_TONE_LOOP_SAMPLES // len(unit)))  # a short file would cost many passes
    return np.asarray(math.sqrt(interferer.power * noise_power) * unit, np.complex64)


def _add_looped(out: Samples, loop: Samples, position: int) -> None:
    done = 0
    while done < len(out):
        piece = loop[(position + done) % len(loop) :][: len(out) - done]
        out[done : done + len(piece)] += piece
        done += len(piece)
