"""The five stages of a node as one object.

samples → carrier sense → frame receiver → slot timer → MAC → transmitter → bursts
"""

from collections.abc import Iterable
from dataclasses import asdict
from typing import NamedTuple

from dscfq.mac.events import Promise
from dscfq.mac.settings import Settings
from dscfq.node import transmitter
from dscfq.node.attention import next_look
from dscfq.node.carrier_sense import CarrierSense
from dscfq.node.events import FREE_RUNNING, Stretch
from dscfq.node.frame_receiver import FrameReceiver
from dscfq.node.mac_stage import MacStage
from dscfq.node.slot_stage import SlotStage
from dscfq.node.transmitter import Waveform, waveforms_of


class Decisions(NamedTuple):
    """What a node has decided on hearing some samples."""

    waveforms: list[Waveform]
    promise: Promise | None
    """Only at the end of a step of the loopback."""
    threshold_db: float


class NodeCore:
    """Whoever drives it from more than one thread must hold a lock around each call."""

    def __init__(self, settings: Settings, chance: int = 0) -> None:
        self.settings = settings
        self._address = settings.address
        self.sense = CarrierSense(settings.profile, settings.threshold_db)
        self.receiver = FrameReceiver(self._address)
        self.slots = SlotStage(settings.profile)
        self.mac = MacStage(settings, chance)
        transmitter.warm_up()

    def hear(self, stretches: Iterable[Stretch], step_end: int = FREE_RUNNING) -> Decisions:
        for stretch in stretches:
            self.receiver.push(stretch, self.sense.push(stretch, step_end == FREE_RUNNING))
        batch = self.receiver.batch(step_end, self.sense.detector.threshold_db)
        bursts, promise = self.mac.take(self.slots.take(batch))
        return Decisions(waveforms_of(bursts, self._address), promise, batch.threshold_db)

    def due(self) -> int:
        """The next time at which the node expects to decide on a burst. A radio should let it hear then."""
        station, phy = self.mac.entity.station, self.receiver.phy
        look = next_look(self.settings.profile, station.medium, phy.position, station.access.own_end)
        return min(station.deadline(), phy.frame_due or look)

    @property
    def air_time_s(self) -> float:
        """Since the node was switched on."""
        entity = self.mac.entity
        return (entity.now - entity.start) / self.settings.profile.sample_rate

    def counters(self) -> dict[str, int]:
        """Stage by stage, so that a silence can be traced to the stage at which it begins."""
        return {
            "busy_periods": self.sense.busy_periods,
            **asdict(self.receiver.phy.counts),
            **self.mac.entity.station.counters(),
        }
