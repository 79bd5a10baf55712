"""The second stage: decodes frames, and puts them in one order with the edges of energy and of blindness."""

from collections.abc import Callable, Sequence
from typing import Final

from dscfq.node.events import Batch, BlindEdge, EnergyEdge, FrameHeard, PreambleHeard, Sensed, Stretch
from dscfq.phy import receiver
from dscfq.phy.receiver import ReceivedFrame

_RANKS: Final = {EnergyEdge: 0, BlindEdge: 1, PreambleHeard: 2, FrameHeard: 3}
"""The order of events that become known at the same sample."""

Recorder = Callable[[Stretch, Sequence[EnergyEdge], Sequence[ReceivedFrame]], None]


class FrameReceiver:
    def __init__(self, address: int | None) -> None:
        """With the node's `address`, of DATA that concerns only another node just the header is decoded."""
        receiver.warm_up()
        self.phy = receiver.Receiver(None if address is None else address.to_bytes(6))
        self._recorder: Recorder | None = None
        self._start: int | None = None
        self._events: list[Sensed] = []

    def record_with(self, recorder: Recorder) -> None:
        """A capture gets each stretch with what was found in it, and needs every frame whole."""
        self._recorder, self.phy.address = recorder, None

    def push(self, stretch: Stretch, edges: Sequence[EnergyEdge]) -> list[ReceivedFrame]:
        """Returns the frames that end in the stretch, the damaged ones too."""
        first, after_blind, samples, blind_only = stretch
        events, position = self._events, self.phy.position
        if self._start is None:
            self._start = first
        elif after_blind:
            # Known one sample on, so that a decision due at `position` is the same however the stream is cut.
            begins, ends = blind_only or (position, first)
            events += BlindEdge(begins + 1, begins, True), BlindEdge(max(ends, begins + 1), ends, False)
        if first != position:
            self.phy.jump(first)
        events += edges
        frames = self.phy.push(samples)
        events += map(PreambleHeard, self.phy.preambles)
        for frame in frames:
            if frame.fcs_ok or frame.header_only:
                events.append(FrameHeard(frame.known, frame.end, frame.psdu, frame.snr_db, frame.header_only))
        if self._recorder is not None:
            self._recorder(stretch, edges, frames)
        return frames

    def batch(self, step_end: int, threshold_db: float) -> Batch:
        """All that has been found since the last call."""
        events, self._events = self._events, []
        if len(events) > 1:
            events.sort(key=lambda event: (event.known, _RANKS[type(event)]))
        return Batch(self._start or 0, self.phy.position, step_end, threshold_db, events)
