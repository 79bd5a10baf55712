"""A HackRF through SoapySDR. One block has both directions, since the device does one at a time."""

from gnuradio import gr

from dscfq.blocks import messages, tags
from dscfq.blocks.radio_ends import stretch_source
from dscfq.blocks.strays import count_strays
from dscfq.blocks.stream_block import stream_block
from dscfq.mac.timing import Profile
from dscfq.node.events import Samples
from dscfq.radios.hackrf.bursts import StreamedBurst
from dscfq.radios.hackrf.driver import HackRFDriver
from dscfq.radios.hackrf.half_duplex import HackRF
from dscfq.radios.hackrf.samples import Interpolator


class _talker(stream_block):
    """Passes each tagged burst on piece by piece. Samples outside any burst have no time to go at."""

    def __init__(self, radio: HackRF) -> None:
        stream_block.__init__(self, "hackrf_talker", has_input=True, has_output=False)
        self.message_port_register_in(messages.PROMISE)
        self.set_msg_handler(messages.PROMISE, self.handle_promise)
        self.stray_samples = 0
        self._radio = radio
        self._burst = StreamedBurst(0, 0)
        self._interpolator = Interpolator()
        self._left = 0

    def start(self) -> bool:
        self._left = 0  # after a restart, the tail of a burst never comes
        return True

    def handle_promise(self, message: messages.Pmt) -> None:
        """The air waits for nobody."""

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        offset = self.nitems_read(0)
        done = 0
        for tag in self.get_tags_in_window(0, 0, len(samples), tags.BURST):
            self._pass_on(samples[done : tag.offset - offset])
            done = tag.offset - offset
            if not self._left:  # or it is the next frame of a train
                start, self._left = tags.train_of(tag)
                self._burst, self._interpolator = StreamedBurst(start, self._left), Interpolator()
        self._pass_on(samples[done:])
        return len(samples), 0

    def _pass_on(self, samples: Samples) -> None:
        burst, used = self._burst, min(len(samples), self._left)
        self.stray_samples = count_strays(self.stray_samples, len(samples) - used)
        if used:
            first = self._left == burst.end - burst.start
            self._left -= used
            burst.put(self._interpolator.push(samples[:used], not self._left), not self._left)
            if first:
                self._radio.offer(burst)


class hackrf_radio(gr.hier_block2):
    def __init__(
        self,
        freq_hz: float,
        profile: str | Profile = "hackrf",
        args: str = "",
        tx_gain_db: float = 0.0,
        rx_gain_db: float = 32.0,
        *,
        amplifier: bool = False,
        name: str = "",
    ) -> None:
        """`args` are SoapySDR's device arguments. `amplifier` adds about 11 dB while transmitting.

        `name` labels the block.
        """
        self._driver = driver = HackRFDriver(
            freq_hz, profile, args, tx_gain_db, rx_gain_db, amplifier=amplifier
        )
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, f"hackrf_radio {name}".strip(), samples, samples)
        self.message_port_register_hier_in("promise")
        self.counts, self.delays_s = driver.counts, driver.delays_s
        self.parts = listener, talker = stretch_source(driver), _talker(driver.device)
        self.connect(listener, self)
        self.connect(self, talker)
        self.msg_connect(self, "promise", talker, "promise")

    def set_tx_gain_db(self, tx_gain_db: float) -> None:
        self._driver.set_gains(tx_gain_db=tx_gain_db)

    def set_rx_gain_db(self, rx_gain_db: float) -> None:
        self._driver.set_gains(rx_gain_db=rx_gain_db)
