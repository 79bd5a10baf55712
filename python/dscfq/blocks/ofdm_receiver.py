"""Decodes frames, and merges them with the energy detector's tags into one stream of events."""

from typing import Final

import pmt

from dscfq.blocks import messages, pdus, tags
from dscfq.blocks.stream_block import stream_block
from dscfq.mac.addresses import address_of
from dscfq.node.events import EnergyEdge, Samples, Stretch
from dscfq.node.frame_receiver import FrameReceiver

FRAMES: Final = pmt.intern("frames")


class ofdm_receiver(stream_block):
    def __init__(self, name: str = "") -> None:
        """With a node's `name`, payloads that concern only other nodes are not decoded."""
        stream_block.__init__(self, "ofdm_receiver", has_input=True, has_output=False)
        self.message_port_register_out(messages.EVENTS)
        self.message_port_register_out(FRAMES)
        self.receiver = FrameReceiver(address_of(name) if name else None)
        self._reader = tags.StretchReader()
        self._threshold_db = 0.0
        self._publish_events = self._publish_frames = False

    def start(self) -> bool:
        self._publish_events = not pmt.is_null(self.message_subscribers(messages.EVENTS))
        self._publish_frames = not pmt.is_null(self.message_subscribers(FRAMES))
        return True

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        for index, stretch in self._reader.read(self, samples):
            for frame in self.receiver.push(stretch, self._read_detector(index, stretch)):
                if self._publish_frames and not frame.header_only:
                    self.message_port_pub(FRAMES, pdus.from_frame(frame))
        batch = self.receiver.batch(self._reader.step_end, self._threshold_db)
        if self._publish_events:
            self.message_port_pub(messages.EVENTS, messages.from_batch(batch))
        return len(samples), 0

    def _read_detector(self, index: int, stretch: Stretch) -> list[EnergyEdge]:
        """Its tags on the stretch that begins at this index of the input."""
        edges, to_known = [], stretch.first + 1 - self.nitems_read(0) - index
        for tag in self.get_tags_in_window(0, index, index + len(stretch.samples)):
            if (busy := pmt.eq(tag.key, tags.BEGAN)) or pmt.eq(tag.key, tags.ENDED):
                edges.append(EnergyEdge(tag.offset + to_known, pmt.to_long(tag.value), busy))
            elif pmt.eq(tag.key, tags.THRESHOLD):
                self._threshold_db = pmt.to_double(tag.value)
        return edges
