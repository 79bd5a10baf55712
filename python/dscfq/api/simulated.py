"""The API's back end on the event-level medium."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, Final

from dscfq.channel.model import ChannelModel
from dscfq.engines.event_medium import EventMedium
from dscfq.mac.entity import MacEntity
from dscfq.mac.events import Delivered, Event, Outcome
from dscfq.mac.settings import Settings
from dscfq.mac.timing import NEVER

THRESHOLD_DB: Final = 3.0


class SimulatedEngine:
    def __init__(self, model: ChannelModel) -> None:
        self._model = model
        self._medium = EventMedium(None, model.link_snr_db)
        self._is_ideal = True
        self._sample_rate = model.sample_rate
        self._done: Callable[[], bool] | None = None
        """Set only during a wait, since a copy could not take it along."""

    @property
    def time_s(self) -> float:
        return self._medium.now / self._sample_rate

    def open(self, settings: Settings, emit: Callable[[Event], None]) -> "_SimulatedPort":
        if self._is_ideal:
            self._model_links()
        return _SimulatedPort(self._medium, self._medium.switch_on(settings, partial(self._relay, emit)))

    def wait(self, done: Callable[[], bool], timeout_s: float) -> None:
        medium, self._done = self._medium, done
        try:
            medium.run(NEVER if timeout_s == math.inf else medium.now + round(timeout_s * self._sample_rate))
        finally:
            self._done = None

    def close(self) -> None:
        """It holds nothing but memory."""

    def _model_links(self) -> None:
        """Only the first node shows whether there are positions, and until then the medium is empty."""
        model, now = self._model, self._medium.now
        if model.loss or model.links or model.snr_db < ChannelModel.snr_db or not model.is_plain:
            from dscfq.engines.reception import ModelReception  # brings pydantic with it

            links = ModelReception(model, THRESHOLD_DB)
            self._medium, self._is_ideal = EventMedium(links, links.measured_snr_db), False
            self._medium.now = now

    def _relay(self, emit: Callable[[Event], None], event: Event) -> None:
        emit(event)
        if type(event) in (Delivered, Outcome) and self._done is not None and self._done():
            self._medium.halted = True


class _SimulatedPort:
    def __init__(self, medium: EventMedium, node: MacEntity) -> None:
        self._medium = medium
        self._node = node

    def offer(self, dst: int, payload: bytes, tag: object) -> None:
        self._node.station.send(self._medium.now, dst, payload, tag=tag)
        self._medium.touched(self._node)

    def tune(self, key: str, value: Any) -> None:
        self._node.station.retune(self._medium.now, **{key: value})
        self._medium.touched(self._node)

    def check(self) -> None:
        """It runs in the caller's thread, so its exceptions have reached the caller already."""

    def close(self) -> None:
        self._medium.switch_off(self._node)
