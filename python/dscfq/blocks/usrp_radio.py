"""A USRP as a block: gr-uhd's source and sink, each with a block that turns its tags into ours."""

from gnuradio import gr

from dscfq.blocks import messages
from dscfq.blocks.guard import fail, guarded
from dscfq.blocks.strays import count_strays
from dscfq.blocks.stream_block import stream_block
from dscfq.blocks.tags import BURST, tag_time, train_of
from dscfq.mac.timing import Profile
from dscfq.node.events import Samples
from dscfq.radios.usrp.driver import UsrpDriver
from dscfq.radios.usrp.streams import REPORTS, RX_TIME, ReceiveStream, TransmitStream


class usrp_listener(stream_block):
    def __init__(self, receiving: ReceiveStream) -> None:
        stream_block.__init__(self, "usrp_listener", has_input=True, has_output=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._receiving = receiving
        self._passed: int | None = None  # the time after the last sample out

    def start(self) -> bool:
        self._passed = None
        self._receiving.start(lambda error: fail(self, error))
        return stream_block.start(self)

    def stop(self) -> bool:
        self._receiving.stop()
        return True

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        samples, filled = samples[: len(out)], 0
        stamps = self.get_tags_in_window(0, 0, len(samples), RX_TIME)
        for stretch in self._receiving.stretches(samples, self.nitems_read(0), stamps):
            if stretch.first != self._passed:
                tag_time(self, filled, stretch)
            count = len(stretch.samples)
            out[filled : filled + count] = stretch.samples
            filled, self._passed = filled + count, stretch.first + count
        return len(samples), filled


class usrp_talker(stream_block):
    def __init__(self, sending: TransmitStream) -> None:
        stream_block.__init__(self, "usrp_talker", has_input=True, has_output=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port, handler in ((REPORTS, self.handle_report), (messages.PROMISE, self.handle_promise)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.stray_samples = 0
        """Samples outside any burst have no time, and cannot be sent."""
        self._sending = sending

    def start(self) -> bool:
        self._sending.start()
        return stream_block.start(self)

    def stop(self) -> bool:
        self._sending.stop()
        return True

    def handle_promise(self, message: messages.Pmt) -> None:
        """A real radio waits for nobody."""

    @guarded
    def handle_report(self, message: messages.Pmt) -> None:
        self._sending.report(message)

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        sending, filled = self._sending, 0
        samples = samples[: len(out) - sending.padding_samples]
        with sending.lock:
            if not sending.is_open:
                return len(samples), 0
            if not sending.left:
                tags = self.get_tags_in_window(0, 0, len(samples), BURST)
                if stray := tags[0].offset - self.nitems_read(0) if tags else len(samples):
                    self.stray_samples = count_strays(self.stray_samples, stray)
                    return stray, 0
                start, length = train_of(tags[0])
                filled = sending.begin(self, start, length, out)
            piece = samples[: sending.left]
            return len(piece), filled + sending.write(piece, out[filled:])


class usrp_radio(gr.hier_block2):
    def __init__(
        self,
        freq_hz: float,
        profile: str | Profile = "usrp",
        args: str = "",
        tx_gain_db: float = 0.0,
        rx_gain_db: float = 20.0,
        *,
        tx_antenna: str = "",
        rx_antenna: str = "",
        clock_source: str = "",
        subdevice: str = "",
        lo_offset_hz: float | None = None,
        lead_us: float = 400.0,
        tail_us: float = 20.0,
        name: str = "",
    ) -> None:
        """`args` are UHD's device arguments. An empty antenna, clock source or subdevice is the default.

        `lead_us` and `tail_us` of zeros go before and after each burst. `name` labels the block.
        """
        self._driver = driver = UsrpDriver(
            freq_hz,
            profile,
            args,
            tx_gain_db,
            rx_gain_db,
            tx_antenna=tx_antenna,
            rx_antenna=rx_antenna,
            clock_source=clock_source,
            subdevice=subdevice,
            lo_offset_hz=lo_offset_hz,
            lead_us=lead_us,
            tail_us=tail_us,
        )
        driver.check_handover(takes_turns=False)  # the MAC is another block
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, f"usrp_radio {name}".strip(), samples, samples)
        self.message_port_register_hier_in("promise")
        self.counts, self.delays_s = driver.counts, driver.delays_s
        self.parts = listener, talker = usrp_listener(driver.receiving), usrp_talker(driver.sending)
        self.connect(driver.source, listener, self)
        self.connect(self, talker, driver.sink)
        self.msg_connect(driver.sink, REPORTS, talker, REPORTS)
        self.msg_connect(self, "promise", talker, "promise")

    def set_tx_gain_db(self, tx_gain_db: float) -> None:
        self._driver.set_gains(tx_gain_db=tx_gain_db)

    def set_rx_gain_db(self, rx_gain_db: float) -> None:
        self._driver.set_gains(rx_gain_db=rx_gain_db)
