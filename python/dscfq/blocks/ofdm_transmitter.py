"""Turns the MAC's bursts into samples, OFDM frames or pulses, each tagged with its time and length."""

from dscfq.blocks import messages
from dscfq.blocks.guard import guarded
from dscfq.blocks.stream_block import stream_block
from dscfq.blocks.tags import BurstWriter
from dscfq.node import transmitter
from dscfq.node.events import Samples


class ofdm_transmitter(stream_block):
    def __init__(self) -> None:
        stream_block.__init__(self, "ofdm_transmitter", has_input=False, has_output=True)
        self.message_port_register_in(messages.BURSTS)
        self.set_msg_handler(messages.BURSTS, self.handle_burst)
        transmitter.warm_up()
        self._writer = BurstWriter()

    @guarded
    def handle_burst(self, message: messages.Pmt) -> None:
        self._writer.add([messages.to_waveform(message)])

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        """With nothing to send the scheduler sleeps, until the next message."""
        return 0, self._writer.write(self, out)
