"""Turns edges of energy and frames into the state of the medium: its NAV and its count of idle slots."""

from gnuradio import gr

from dscfq.blocks import messages, wiring
from dscfq.blocks.guard import guarded
from dscfq.mac.timing import Profile
from dscfq.node.slot_stage import SlotStage
from dscfq.radios.profiles import load_profile


class slot_timer(gr.basic_block):
    def __init__(self, profile: str | Profile = "paper") -> None:
        gr.basic_block.__init__(self, "slot_timer", None, None)
        self.message_port_register_in(messages.EVENTS)
        self.message_port_register_out(messages.EVENTS)
        self.set_msg_handler(messages.EVENTS, self.handle_events)
        wiring.note_stage(self)
        self._stage = SlotStage(load_profile(profile))

    @guarded
    def handle_events(self, message: messages.Pmt) -> None:
        batch = self._stage.take(messages.to_batch(message))
        self.message_port_pub(messages.EVENTS, messages.from_batch(batch))
