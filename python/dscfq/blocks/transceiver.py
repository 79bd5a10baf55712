"""A whole node but for its radio, as one chain, so that everything reaches the MAC in time order."""

from typing import Any

from gnuradio import gr

from dscfq.blocks.dscfq_mac import dscfq_mac
from dscfq.blocks.energy_detector import energy_detector
from dscfq.blocks.ofdm_receiver import ofdm_receiver
from dscfq.blocks.ofdm_transmitter import ofdm_transmitter
from dscfq.blocks.slot_timer import slot_timer
from dscfq.mac.timing import Profile


class transceiver(gr.hier_block2):
    def __init__(
        self,
        name: str,
        to: str = "broadcast",
        profile: str | Profile = "paper",
        threshold_db: float = 3.0,
        **settings: Any,
    ) -> None:
        """`settings` are those of the MAC block."""
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "transceiver", samples, samples)
        self.message_port_register_hier_in("send")
        self.mac = dscfq_mac(name, to, profile, **settings)
        self.detector = energy_detector(profile, threshold_db)
        self.receiver = ofdm_receiver("" if self.mac.settings.reads_piggyback else name)
        self.timer = slot_timer(profile)
        self.transmitter = ofdm_transmitter()
        self.parts = self.detector, self.receiver, self.timer, self.mac, self.transmitter
        self.connect(self, self.detector, self.receiver)
        self.msg_connect(self.receiver, "events", self.timer, "events")
        self.msg_connect(self.timer, "events", self.mac, "events")
        # Those two carry only the end of the stream. Events go by call, as waking a thread costs more
        # than either block's work.
        timer, mac = self.timer, self.mac
        self.receiver.on_batch = lambda batch: mac.take(timer.timed(batch))
        self.msg_connect(self.mac, "bursts", self.transmitter, "bursts")
        self.connect(self.transmitter, self)
        self.msg_connect(self, "send", self.mac, "send")
        for port in ("promise", "received", "status"):
            self.message_port_register_hier_out(port)
            self.msg_connect(self.mac, port, self, port)

    def set_weight(self, weight: float) -> None:
        self.mac.set_weight(weight)

    def set_alpha(self, alpha: float) -> None:
        self.mac.set_alpha(alpha)

    def set_threshold_db(self, threshold_db: float) -> None:
        self.detector.set_threshold_db(threshold_db)


def node_flowgraph(radio: Any, node: transceiver) -> Any:
    """A top block with the two wired together. The caller must keep both alive."""
    graph = gr.top_block("dscfq_node")
    graph.connect(radio, node, radio)
    graph.msg_connect(node, "promise", radio, "promise")
    return graph
