"""The scenario's channel, as the event-level medium sees it: what is sensed and what is decoded."""

import math
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from typing import Final

from dscfq.channel.interferers import all_blips, steady_power
from dscfq.channel.model import ChannelModel
from dscfq.mac.events import Burst
from dscfq.mac.frame_loss import TENTH_LOST_DB, frame_loss
from dscfq.phy.rates import HEADER_SAMPLES, SYMBOL_SAMPLES
from dscfq.scenario.reader import Scenario

LOSSLESS_MARGIN_DB: Final = 9.0
CAPTURE_PENALTY_DB: Final = 3.0
"""Another frame harms more than noise of its power, since its preamble is the same."""


def reception_for(scenario: Scenario) -> "ModelReception | None":
    """None where all links are alike and lose nothing, which the medium runs faster."""
    model = scenario.channel_model()
    fastest = max(scenario.fastest_rate_mbps, scenario.radio.control_rate_mbps)
    clean_db = max(TENTH_LOST_DB[fastest], scenario.threshold_db) + LOSSLESS_MARGIN_DB
    lossy = model.links or model.loss or model.interferers or model.snr_db < clean_db
    return ModelReception(model, scenario.threshold_db) if lossy or not model.is_plain else None


def sensed_blips(scenario: Scenario) -> Iterator[tuple[int, int]]:
    """The first sample and the end of what nodes sense of each blip: nothing, if it is too weak."""
    interferers, samples = scenario.interferers, scenario.profile.samples
    over_floor = 10 ** (scenario.threshold_db / 10) - 1
    for start_s, end_s, power in all_blips(interferers):
        sensed = power >= over_floor * (1 + steady_power(interferers, start_s, end_s))
        yield samples(start_s), samples(end_s if sensed else start_s)


class ModelReception:
    def __init__(self, model: ChannelModel, threshold_db: float) -> None:
        self._model = model
        self._sensed_db = 10 * math.log10(10 ** (threshold_db / 10) - 1)  # the noise adds to it
        self._random = Random(f"{model.seed}/links")
        self._frame_s = 0.0

    def senses(self, src: str, dst: str, burst: Burst) -> bool:
        model, needed_db = self._model, self._sensed_db
        if model.interferers:  # the noise floor has risen to meet what is steady
            needed_db += 10 * math.log10(1 + steady_power(model.interferers, *self._seconds(burst)))
        return model.link_snr_db(src, dst, burst.start / model.sample_rate) >= needed_db

    def measured_snr_db(self, src: str, dst: str) -> float:
        """Of the frame that has just been decoded."""
        return self._model.link_snr_db(src, dst, self._frame_s)

    def decodes(self, src: str, dst: str, burst: Burst, overlapping: list[str]) -> bool:
        model = self._model
        at_s = self._frame_s = burst.start / model.sample_rate
        snr_db, noise = min(model.link_snr_db(src, dst, at_s), 200), 1.0
        if overlapping:
            others = sum(10 ** (min(model.link_snr_db(other, dst, at_s), 200) / 10) for other in overlapping)
            noise += others * 10 ** (CAPTURE_PENALTY_DB / 10)
        arrives = 1 - model.link_loss(src, dst, at_s)
        for samples, foreign in self._pieces(burst):
            psdu_bytes = samples / SYMBOL_SAMPLES * burst.rate_mbps / 2
            arrives *= 1 - frame_loss(snr_db - 10 * math.log10(noise + foreign), burst.rate_mbps, psdu_bytes)
        return self._random.random() < arrives

    def _pieces(self, burst: Burst) -> list[tuple[float, float]]:
        """The frame, cut at the edges of blips: each piece's samples, and the foreign power on it."""
        interferers, data_samples = self._model.interferers, burst.end - burst.start - HEADER_SAMPLES
        if not interferers:
            return [(data_samples, 0.0)]
        start_s, end_s = self._seconds(burst)
        blips = list(all_blips(interferers, start_s, end_s))
        cuts_s = {start_s, end_s, *(at for blip in blips for at in blip[:2] if start_s < at < end_s)}
        steady = steady_power(interferers, start_s, end_s)
        return [
            (
                data_samples * (to_s - from_s) / (end_s - start_s),
                steady + sum(blip.power for blip in blips if blip.start_s <= from_s < blip.end_s),
            )
            for from_s, to_s in pairwise(sorted(cuts_s))
        ]

    def _seconds(self, burst: Burst) -> tuple[float, float]:
        return burst.start / self._model.sample_rate, burst.end / self._model.sample_rate
