"""The scenario's channel, as the event-level medium sees it: what is sensed and what is decoded."""

import math
from random import Random
from typing import Final

from dscfq.channel.frame_loss import TENTH_LOST_DB, frame_loss
from dscfq.channel.model import ChannelModel
from dscfq.mac.events import Burst
from dscfq.phy.rates import HEADER_SAMPLES, SYMBOL_SAMPLES
from dscfq.scenario.reader import Scenario

LOSSLESS_MARGIN_DB: Final = 9.0
CAPTURE_PENALTY_DB: Final = 3.0
"""Another frame harms more than noise of its power, since its preamble is the same."""


def reception_for(scenario: Scenario) -> "ModelReception | None":
    """None where all links are alike and lose nothing, which the medium runs faster."""
    model, radio = scenario.channel_model(), scenario.radio
    fastest = max(radio.data_rate_mbps, radio.control_rate_mbps)
    clean_db = max(TENTH_LOST_DB[fastest], scenario.threshold_db) + LOSSLESS_MARGIN_DB
    lossy = model.links or model.loss or model.snr_db < clean_db
    return ModelReception(model, scenario.threshold_db) if lossy else None


class ModelReception:
    def __init__(self, model: ChannelModel, threshold_db: float) -> None:
        self._model = model
        self._sensed_db = 10 * math.log10(10 ** (threshold_db / 10) - 1)  # the noise adds to it
        self._random = Random(f"{model.seed}/links").random

    def senses(self, src: str, dst: str, burst: Burst) -> bool:
        return self._model.link_snr_db(src, dst) >= self._sensed_db

    def decodes(self, src: str, dst: str, burst: Burst, overlapping: list[str]) -> bool:
        model = self._model
        snr_db = model.link_snr_db(src, dst)
        if overlapping:
            others = sum(10 ** (min(model.link_snr_db(other, dst), 200) / 10) for other in overlapping)
            snr_db = min(snr_db, 200) - 10 * math.log10(1 + others * 10 ** (CAPTURE_PENALTY_DB / 10))
        psdu_bytes = (burst.end - burst.start - HEADER_SAMPLES) / SYMBOL_SAMPLES * burst.rate_mbps / 2
        arrives = (1 - frame_loss(snr_db, burst.rate_mbps, psdu_bytes)) * (1 - model.link_loss(src, dst))
        return self._random() < arrives
