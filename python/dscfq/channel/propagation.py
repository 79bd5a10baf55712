"""The air: holds what was sent, and works out what each node's converter sees."""

import bisect
import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dscfq.channel import kernels
from dscfq.channel.interference import Interference
from dscfq.channel.kernels import Samples
from dscfq.channel.model import ChannelModel
from dscfq.channel.path import PAD_SAMPLES, Path, delay_profile
from dscfq.errors import InputError
from dscfq.phy.pulses import pulse
from dscfq.phy.rates import BURST_POWER, HEADER_SAMPLES, SYMBOL_SAMPLES

REACH_SAMPLES = 10
"""A burst touches no sample further than this before it arrives, or after its last echo."""
PREAMBLE_SAMPLES = HEADER_SAMPLES - SYMBOL_SAMPLES


@dataclass(slots=True, eq=False)
class _Burst:
    src: str
    start: int
    start_s: float
    """On the channel's clock."""
    padded: Samples
    begins: float
    ends: float
    """The span of channel time outside which nobody hears it."""

    def __lt__(self, other: "_Burst") -> bool:
        """Floats add up differently in another order, so the order must not be that of arrival."""
        if (self.start, self.src) != (other.start, other.src):
            return (self.start, self.src) < (other.start, other.src)
        return self.padded.tobytes() < other.padded.tobytes()


class _FrontEnd:
    """What is worked out once for each name."""

    def __init__(self, model: ChannelModel, name: str, dc_amplitude: float) -> None:
        self.clock_ratio = model.clock_ratio(name)
        self.noise_key = model.draw("noise", name) >> 1
        self.dc = cmath.rect(dc_amplitude, math.tau * model.draw("dc", name) / 2**64)
        self.paths_from: dict[str, Path | None] = {name: None}


class Air:
    """Sums bursts, interferers and noise.

    A sample depends on the model, the node, its index and the bursts alone.
    Sample n of a node is at channel time n / clock_ratio.
    """

    def __init__(self, model: ChannelModel) -> None:
        self.model = model
        self.multipath_samples = len(delay_profile(model.multipath_ns * model.sample_rate / 1e9)) - 1
        """How long the last echo comes after the first path."""
        longest_delay = max((model.delay_samples(link.src, link.dst) for link in model.links), default=0.0)
        self.tail_samples = longest_delay + self.multipath_samples + REACH_SAMPLES
        """How long after its end a burst has died away at every node."""
        self._bursts: list[_Burst] = []
        self._nodes: dict[str, _FrontEnd] = {}

        noise_power = BURST_POWER * 10 ** ((model.level_db - model.snr_db) / 10)
        self._dc_amplitude = 0.0 if model.dc_db is None else math.sqrt(noise_power * 10 ** (model.dc_db / 10))
        floats = 2 * (kernels.NOISE_STARTS + kernels.NOISE_BLOCK_SAMPLES)
        tables = np.random.default_rng(model.draw("noise")).standard_normal((2, floats))
        tables *= math.sqrt(noise_power / 4) / tables.std(axis=1, keepdims=True)
        self._noise_tables = tables.astype(np.float32)
        self._interference = Interference(model, noise_power, self._noise_tables)

    def add(self, src: str, start: int, samples: ArrayLike) -> None:
        """Send a copy of the samples, from ``start`` on the sender's own clock."""
        burst = np.asarray(samples)
        if burst.ndim != 1:
            raise InputError(f"a burst must be a flat array, not one of shape {burst.shape}")
        padded = np.empty(len(burst) + 2 * PAD_SAMPLES, np.complex64)
        padded[:PAD_SAMPLES] = padded[-PAD_SAMPLES:] = 0
        padded[PAD_SAMPLES:-PAD_SAMPLES] = burst
        start, ratio = int(start), self._node(src).clock_ratio
        begins, ends = start / ratio - REACH_SAMPLES, (start + len(burst)) / ratio + self.tail_samples
        start_s = start / ratio / self.model.sample_rate
        bisect.insort(self._bursts, _Burst(src, start, start_s, padded, begins, ends))

    def render(self, dst: str, first: int, count: int) -> Samples:
        """The samples ``first`` to ``first + count`` on the clock of ``dst``, which does not hear itself."""
        if count < 0:
            raise InputError(f"cannot render {count} samples")
        first, node = int(first), self._node(dst)
        out = np.empty(count, np.complex64)
        kernels.fill_noise(out, first, node.noise_key, self._noise_tables, node.dc)
        begins, ends = first / node.clock_ratio, (first + count) / node.clock_ratio
        plain = self.model.is_plain
        for burst in self._bursts:
            if burst.ends < begins or burst.begins > ends:
                continue
            if burst.src not in node.paths_from:
                hidden = plain and self.model.link(burst.src, dst).gain_db == -math.inf
                node.paths_from[burst.src] = None if hidden else Path(self.model, burst.src, dst)
            path = node.paths_from[burst.src]
            if path is not None:
                if not plain:
                    path.set_gain(self.model.link_gain_db(burst.src, dst, burst.start_s))
                path.add_to(out, first, burst.start, self._as_heard(burst, dst))
        self._interference.add_to(out, first, node.clock_ratio)
        if self.model.adc_bits is not None:
            kernels.quantise(out, self.model.adc_bits)
        return out

    def forget(self, before: float) -> None:
        """Drop the bursts that had died away at every node before this channel time."""
        self._bursts = [burst for burst in self._bursts if burst.ends >= before]

    def keep_only(self, names: Iterable[str]) -> None:
        """Drop what was worked out for other nodes. It would come out the same again."""
        kept = {*names, *(burst.src for burst in self._bursts)}
        self._nodes = {name: node for name, node in self._nodes.items() if name in kept}
        for node in self._nodes.values():
            node.paths_from = {src: path for src, path in node.paths_from.items() if src in kept}

    def _as_heard(self, burst: _Burst, dst: str) -> Samples:
        """A lost frame keeps its length, power and preamble: nodes know it for a frame, and no more."""
        loss = self.model.link_loss(burst.src, dst, burst.start_s)
        if not loss or (draw := self.model.draw("loss", burst.src, dst, str(burst.start))) >= loss * 2**64:
            return burst.padded
        spoilt = np.pad(pulse(len(burst.padded) - 2 * PAD_SAMPLES, draw >> 32), PAD_SAMPLES)
        kept = PAD_SAMPLES + PREAMBLE_SAMPLES
        spoilt[:kept] = burst.padded[:kept]
        return spoilt

    def _node(self, name: str) -> _FrontEnd:
        if name not in self._nodes:
            self._nodes[name] = _FrontEnd(self.model, name, self._dc_amplitude)
        return self._nodes[name]


def warm_up() -> None:
    """Compile or load every kernel now, so that a run does not stall on one."""
    air = Air(ChannelModel(node_ppm={"drifting": 20.0}, multipath_ns=50.0, adc_bits=8))
    for src in ("steady", "drifting"):
        air.add(src, 0, np.ones(8, np.complex64))
    air.render("listener", 0, 8)
