"""A HackRF through SoapySDR. One block has both directions, since the device does one at a time."""

import threading

import pmt
from gnuradio import gr

from dscfq.blocks import links
from dscfq.blocks.radio_ends import stretch_source
from dscfq.blocks.sample_block import Samples, sample_block
from dscfq.channel.wire import Stretch
from dscfq.mac.timing import Profile
from dscfq.radios.hackrf.bursts import Burst
from dscfq.radios.hackrf.half_duplex import HackRF
from dscfq.radios.hackrf.samples import Interpolator
from dscfq.radios.profiles import load_profile


class _listener(stretch_source):
    def __init__(self, radio: HackRF) -> None:
        stretch_source.__init__(self, self._next)
        self._radio = radio

    def _next(self) -> tuple[list[Stretch], int] | None:
        stretches = self._radio.fetch()
        return None if stretches is None else (stretches, 0)

    def stop(self) -> bool:
        self._radio.close()
        return True


class _talker(sample_block):
    """Passes each tagged burst on piece by piece. Samples outside any burst have no time to go at."""

    def __init__(self, radio: HackRF) -> None:
        sample_block.__init__(self, "hackrf_talker", has_input=True, has_output=False)
        self.message_port_register_in(links.PROMISE)
        self.set_msg_handler(links.PROMISE, self.handle_promise)
        self.stray_samples = 0
        self._radio = radio
        self._burst = Burst(0, 0)
        self._interpolator = Interpolator()
        self._left = 0

    def handle_promise(self, message: links.Pmt) -> None:
        """The air waits for nobody."""

    def process(self, samples: Samples, out: Samples) -> int:
        offset = self.nitems_read(0)
        done = 0
        for tag in self.get_tags_in_window(0, 0, len(samples), links.BURST):
            self._pass_on(samples[done : tag.offset - offset])
            done = tag.offset - offset
            start, self._left, _ = pmt.s64vector_elements(tag.value)
            self._burst, self._interpolator = Burst(start, self._left), Interpolator()
        self._pass_on(samples[done:])
        return 0

    def _pass_on(self, samples: Samples) -> None:
        burst, used = self._burst, min(len(samples), self._left)
        self.stray_samples += len(samples) - used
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
        self._radio = HackRF(freq_hz, load_profile(profile), args, tx_gain_db, rx_gain_db, amplifier)
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, f"hackrf_radio {name}".strip(), samples, samples)
        self.message_port_register_hier_in("promise")
        self.counts = self._radio.counts
        self.ended = threading.Event()
        """Never set by the radio: a device that fails raises an error."""
        self.parts = listener, talker = _listener(self._radio), _talker(self._radio)
        self.connect(listener, self)
        self.connect(self, talker)
        self.msg_connect(self, "promise", talker, "promise")

    def delays_s(self) -> list[float]:
        """For each recent burst, the least turnaround that would have put it on the air in time."""
        return list(self._radio.delays_s.copy())
