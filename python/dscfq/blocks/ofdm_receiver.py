"""Decodes frames, and merges them with the energy detector's tags into one stream of events."""

from typing import Final

import pmt

from dscfq.blocks import messages, pdus, tags
from dscfq.blocks.messages import EVENTS, FRAMES
from dscfq.blocks.stream_block import stream_block
from dscfq.mac.addresses import address_of
from dscfq.node.events import UNKNOWN_THRESHOLD_DB, EnergyEdge, Samples, Stretch
from dscfq.node.frame_receiver import FrameReceiver

_PDU_PORTS: Final = ("frames", "channel", "symbols")


class ofdm_receiver(stream_block):
    def __init__(self, name: str = "") -> None:
        """With a node's `name`, payloads that concern only other nodes are not decoded."""
        stream_block.__init__(self, "ofdm_receiver", has_input=True, has_output=False)
        for port in ("events", *_PDU_PORTS):
            self.message_port_register_out(pmt.intern(port))
        self.receiver = FrameReceiver(address_of(name) if name else None)
        self._reader = tags.StretchReader()
        self._threshold_db = UNKNOWN_THRESHOLD_DB
        self._wanted: set[str] = set()

    def start(self) -> bool:
        """What no block listens to is not made."""
        ports = ("events", *_PDU_PORTS)
        self._wanted = {port for port in ports if not pmt.is_null(self.message_subscribers(pmt.intern(port)))}
        self.receiver.phy.keep_details(bool(self._wanted & {"channel", "symbols"}))
        return True

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        for index, stretch in self._reader.read(self, samples):
            for frame in self.receiver.push(stretch, self._read_detector(index, stretch)):
                if frame.header_only:
                    continue
                if "frames" in self._wanted:
                    self.message_port_pub(FRAMES, pdus.from_frame(frame))
                for port, values in (("channel", frame.channel), ("symbols", frame.symbols)):
                    if port in self._wanted and values is not None:
                        self.message_port_pub(pmt.intern(port), pdus.about_frame(frame, values))
        batch = self.receiver.batch(self._reader.step_end, self._threshold_db)
        if "events" in self._wanted:
            self.message_port_pub(EVENTS, messages.from_batch(batch))
        return len(samples), 0

    def _read_detector(self, index: int, stretch: Stretch) -> list[EnergyEdge]:
        """Its tags on the stretch that begins at this index of the input."""
        edges, to_time = [], stretch.first - self.nitems_read(0) - index
        for tag in self.get_tags_in_window(0, index, index + len(stretch.samples)):
            if pmt.eq(tag.key, tags.BEGAN) or pmt.eq(tag.key, tags.ENDED):
                edges.append(tags.edge_of(tag, tag.offset + to_time))
            elif pmt.eq(tag.key, tags.THRESHOLD):
                self._threshold_db = tags.threshold_of(tag)
        return edges
