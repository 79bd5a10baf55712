"""A radio whose antenna is the ZMQ channel. Its clock runs only as far as the MAC's promises allow."""

import os

import pmt
from gnuradio import gr

from dscfq.blocks import messages
from dscfq.blocks.guard import guarded
from dscfq.blocks.radio_ends import burst_sink, stretch_source
from dscfq.channel.wire import Transmission
from dscfq.mac.events import Promise
from dscfq.mac.timing import Profile
from dscfq.radios.loopback.driver import LoopbackDriver
from dscfq.radios.loopback.link import LoopbackLink


class _replier(burst_sink):
    """Answers each step with the MAC's promise, once the bursts decided before it have come through."""

    def __init__(self, link: LoopbackLink) -> None:
        burst_sink.__init__(self, self._gathered)
        self.message_port_register_in(messages.PROMISE)
        self.set_msg_handler(messages.PROMISE, self.handle_promise)
        self._link = link
        self._bursts: list[Transmission] = []
        self._count = 0
        self._promise: tuple[Promise, float, int] | None = None

    @guarded
    def handle_promise(self, message: messages.Pmt) -> None:
        if pmt.is_null(message):
            self._link.poke()
        else:
            self._promise = messages.to_promise(message)
            self._reply()

    def _gathered(self, burst: Transmission) -> None:
        self._bursts.append(burst)
        self._count += 1
        self._reply()

    def _reply(self) -> None:
        if self._promise is None:
            return
        promise, threshold_db, bursts = self._promise
        if bursts <= self._count:
            self._link.reply(promise, threshold_db, self._bursts)
            self._promise, self._bursts = None, []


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
        self.parts = source, sink = stretch_source(driver), _replier(driver.link)
        self.connect(source, self)
        self.connect(self, sink)
        self.msg_connect(self, "promise", sink, "promise")
