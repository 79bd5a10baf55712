"""Carrier sensing: passes samples through, and tags those at which energy is known to begin or end."""

import math

import pmt

from dscfq.blocks import tags
from dscfq.blocks.stream_block import stream_block
from dscfq.mac.settings import Settings, check_limit
from dscfq.mac.timing import Profile
from dscfq.node.carrier_sense import CarrierSense
from dscfq.node.events import FREE_RUNNING, EnergyEdge, Samples
from dscfq.radios.profiles import load_profile


class energy_detector(stream_block):
    def __init__(self, profile: str | Profile = "paper", threshold_db: float = Settings.threshold_db) -> None:
        stream_block.__init__(self, "energy_detector", has_input=True, has_output=True)
        self.set_threshold_db(threshold_db)
        self.sense = CarrierSense(load_profile(profile), threshold_db)
        self._reader = tags.StretchReader()
        self._announced_db = math.nan
        self._edge: EnergyEdge | None = None
        self._repeat = False

    def start(self) -> bool:
        """A restart drops the tags that were on their way, so the latest are given again."""
        self._announced_db, self._repeat = math.nan, True
        return stream_block.start(self)

    def set_threshold_db(self, threshold_db: float) -> None:
        """Over the noise floor."""
        check_limit("threshold_db", threshold_db)
        self._threshold_db = float(threshold_db)

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        samples, offset = samples[: len(out)], self.nitems_read(0)
        out[: len(samples)] = samples
        if self._announced_db != self._threshold_db:
            self.sense.detector.threshold_db = self._announced_db = self._threshold_db
            self.add_item_tag(0, offset, tags.THRESHOLD, pmt.from_double(self._announced_db))
        if self._repeat and self._edge is not None:
            self._tag(offset, self._edge)
        self._repeat = False
        for index, stretch in self._reader.read(self, samples):
            for edge in self.sense.push(stretch, self._reader.step_end == FREE_RUNNING):
                self._tag(offset + index + edge.known - stretch.first - 1, edge)
        return len(samples), len(samples)

    def _tag(self, offset: int, edge: EnergyEdge) -> None:
        self._edge = edge
        self.add_item_tag(0, offset, tags.BEGAN if edge.busy else tags.ENDED, pmt.from_long(edge.at))
