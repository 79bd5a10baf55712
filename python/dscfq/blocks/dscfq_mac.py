"""The MAC as a block: PDUs in and out on one side, the slot timer's events and timed bursts on the other."""

import secrets
from typing import Any

from gnuradio import gr

from dscfq.blocks import messages, wiring
from dscfq.blocks.guard import guarded
from dscfq.blocks.mac_ports import MacPorts
from dscfq.errors import InputError
from dscfq.mac.frames import EPOCHS
from dscfq.mac.settings import Settings
from dscfq.mac.timing import Profile
from dscfq.node.mac_stage import MacStage
from dscfq.node.transmitter import waveforms_of
from dscfq.radios.profiles import load_profile


class dscfq_mac(gr.basic_block):
    def __init__(
        self, name: str, to: str = "broadcast", profile: str | Profile = "paper", **settings: Any
    ) -> None:
        """`settings` are those of the MAC, such as `weight`, `alpha` and `rts`."""
        if "threshold_db" in settings:
            raise InputError("threshold_db is a parameter of energy_detector: dscfq_mac has no detector")
        gr.basic_block.__init__(self, "dscfq_mac", None, None)
        self.message_port_register_in(messages.EVENTS)
        self.message_port_register_out(messages.BURSTS)
        self.set_msg_handler(messages.EVENTS, self.handle_events)
        self.set_msg_handler(wiring.SYSTEM, self.handle_system)
        self.settings = Settings(name, load_profile(profile), **settings)
        self.mac = MacStage(self.settings, secrets.randbelow(EPOCHS))
        self.ports = MacPorts(self, self.mac, to)

    def set_weight(self, weight: float) -> None:
        self.ports.tune("weight", weight)

    def set_alpha(self, alpha: float) -> None:
        self.ports.tune("alpha", alpha)

    def set_data_rate_mbps(self, data_rate_mbps: int | str) -> None:
        self.ports.tune("data_rate_mbps", data_rate_mbps)

    def start(self) -> bool:
        self.ports.start()
        return True

    def stop(self) -> bool:
        self.ports.stop()
        return True

    @guarded
    def handle_send(self, message: messages.Pmt) -> None:
        """GNU Radio empties one port before it turns to the next, so a flood must not keep events waiting."""
        ports, queues = self.ports, self.to_basic_block()
        ports.gather(message)
        while ports.backlog:
            for _ in range(queues.nmsgs(messages.EVENTS)):
                self.handle_events(queues.delete_head_nowait(messages.EVENTS))
            ports.serve()
            ports.gather()

    @guarded
    def handle_system(self, message: messages.Pmt) -> None:
        """The MAC ends with its slot timer, and not with a source of PDUs."""
        if (timers := wiring.stages_into(self, messages.EVENTS)) and wiring.have_ended(timers):
            self.system_handler(message)

    @guarded
    def handle_events(self, message: messages.Pmt) -> None:
        batch = messages.to_batch(message)
        with self.ports.lock:
            bursts, promise = self.mac.take(batch)
            for waveform in waveforms_of(bursts, self.settings.address):
                self.message_port_pub(messages.BURSTS, messages.from_waveform(waveform))
            self.ports.decided(len(bursts), promise, batch.threshold_db)
