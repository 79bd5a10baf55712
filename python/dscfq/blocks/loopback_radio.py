"""A radio whose antenna is the ZMQ channel. Its clock runs only as far as the MAC's promises allow."""

import os

from gnuradio import blocks, gr

from dscfq.blocks.loopback_ends import loopback_listener, loopback_talker
from dscfq.mac.timing import Profile
from dscfq.radios.loopback.driver import LoopbackDriver


class loopback_radio(gr.hier_block2):
    def __init__(
        self,
        address: str,
        name: str,
        profile: str | Profile = "paper",
        start_s: float = 0.0,
        monitor_s: float = 0.0,
        key: str | os.PathLike[str] | None = None,
    ) -> None:
        """With `monitor_s`, every sample of idle air comes too, at least that often: a display needs them.

        `key` is the path of the channel's key file, if it has one.
        """
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "loopback_radio", samples, samples)
        self.message_port_register_hier_in("promise")
        driver = LoopbackDriver(address, name, profile, start_s, monitor_s, key)
        sink = loopback_talker(driver.link, name)
        source = loopback_listener(driver, sink)
        self.parts = source, sink
        self.connect(source, self)
        self.connect(source, blocks.null_sink(gr.sizeof_gr_complex))  # a jammer's output may stay open
        self.connect(self, sink)
        self.msg_connect(self, "promise", sink, "promise")
