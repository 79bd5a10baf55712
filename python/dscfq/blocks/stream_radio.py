"""A radio whose air is a continuous stream in and one out, so that stock blocks can be the channel.

GNU Radio refuses a loop of streams. Here the bursts end in a sink and the air begins at a source, and the two
share a `StreamAir`, which the scheduler does not see.
"""

import logging
import threading
import time
from typing import Final

import pmt
from gnuradio import gr

from dscfq.blocks import messages, tags
from dscfq.blocks.guard import WORK_DONE, guarded
from dscfq.blocks.radio_ends import burst_sink
from dscfq.blocks.stream_block import stream_block
from dscfq.channel.wire import Transmission
from dscfq.mac.events import Promise
from dscfq.mac.timing import Profile
from dscfq.node.events import Samples
from dscfq.radios.profiles import load_profile
from dscfq.radios.stream_air import StreamAir, latency_samples

PATIENCE_S: Final = 5.0
"""After so long a standstill the radio says what it waits for. It goes on waiting."""
_POLL_S: Final = 0.05
_LOST_S: Final = 1.0
_AGAIN: Final = pmt.intern("again")

log = logging.getLogger(__name__)


class _listener(stream_block):
    """From the air to the node, in steps that the node answers with a promise."""

    def __init__(self, air: StreamAir, changed: threading.Condition) -> None:
        stream_block.__init__(self, "stream_listener", has_input=True, has_output=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._air, self._changed = air, changed

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        """An input that does not depend on the output, such as a file, must not run ahead of it."""
        air, filled = self._air, 0
        with self._changed:
            self._changed.wait_for(lambda: air.sent > air.returned, _POLL_S)
            samples = samples[: min(len(out), air.sent - air.returned)]
            stretches, step_end = air.receive(samples), air.handed
        for stretch in stretches:
            tags.tag_time(self, filled, stretch, step_end)
            out[filled : filled + len(stretch.samples)] = stretch.samples
            filled += len(stretch.samples)
        return len(samples), filled


class _gatherer(burst_sink):
    """Takes each promise once the bursts that were decided before it have come through."""

    def __init__(self, air: StreamAir, changed: threading.Condition) -> None:
        burst_sink.__init__(self, self._gathered)
        self.message_port_register_in(messages.PROMISE)
        self.set_msg_handler(messages.PROMISE, self.handle_promise)
        self.ended = False
        self._air, self._changed = air, changed
        self._promise: tuple[Promise, int] | None = None
        self._count = 0
        self._restarted_at: int | None = None

    def start(self) -> bool:
        self.ended = False
        self._restarted_at = self._air.sent or None
        return bool(burst_sink.start(self))

    def stop(self) -> bool:
        self.ended = True
        return True

    @guarded
    def handle_promise(self, message: messages.Pmt) -> None:
        """Nil asks for a step, and one is always on its way."""
        if not pmt.is_null(message):
            promise, _, bursts = messages.to_promise(message)
            with self._changed:
                self._promise = promise, bursts
                self._settle()

    def give_up_lost_bursts(self) -> None:
        """Those that were on their way when the graph was stopped."""
        if self._restarted_at is not None and self._promise is not None:
            self._count = self._promise[1]
            self._settle()

    def _gathered(self, burst: Transmission) -> None:
        with self._changed:
            self._air.add(burst)
            self._count += 1
            self._settle()

    def _settle(self) -> None:
        if self._promise is not None and self._promise[1] <= self._count:
            self._air.answered(self._promise[0])
            if self._restarted_at is not None and self._air.heard > self._restarted_at:
                self._restarted_at = None
            self._promise = None
            self._changed.notify_all()


class _talker(stream_block):
    """The source of the air: bursts at their times, and zeros between."""

    def __init__(self, air: StreamAir, changed: threading.Condition, gatherer: _gatherer) -> None:
        stream_block.__init__(self, "stream_talker", has_input=False, has_output=True)
        self.message_port_register_in(_AGAIN)
        self.set_msg_handler(_AGAIN, self.handle_again)
        self._air, self._changed, self._gatherer = air, changed, gatherer
        self._moved_at = 0.0
        self._ending = self._warned = False

    def start(self) -> bool:
        self._moved_at, self._ending = time.monotonic(), False
        if not self.nitems_written(0):
            with self._changed:
                self._air.start_afresh()
        return bool(stream_block.start(self))

    def handle_again(self, message: messages.Pmt) -> None:
        """A source that returns nothing sleeps for 250 ms, unless it has a message."""

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        air = self._air
        with self._changed:
            if self._changed.wait_for(lambda: air.settled() > air.sent, _POLL_S):
                self._moved_at = time.monotonic()
                self._changed.notify_all()
                return 0, air.send(out)
            self._stand_still(time.monotonic() - self._moved_at)
        if self._ending:  # a call later, since `lock` too stops the gatherer, and then makes no further call
            return 0, WORK_DONE
        self._ending = self._gatherer.ended
        self.to_basic_block()._post(_AGAIN, pmt.PMT_T)
        return 0, 0

    def _stand_still(self, waited_s: float) -> None:
        air = self._air
        if waited_s > _LOST_S:
            self._gatherer.give_up_lost_bursts()
        if waited_s > PATIENCE_S and not self._warned:
            self._warned = True
            if air.heard < air.handed:
                log.warning("stream_radio waits for its node: connect the node's promise port to the radio's")
            else:
                log.warning(
                    "stream_radio waits for the last %d samples that it sent to come back. Another node is "
                    "not running, or a block in the air holds back that many and needs a longer latency_us",
                    air.sent - air.returned,
                )


class stream_radio(gr.hier_block2):
    """Port 0 of each side is the node's, as on every radio. Port 1 is the air's."""

    def __init__(self, profile: str | Profile = "paper", latency_us: float | None = None) -> None:
        """The output runs `latency_us` ahead of the input: by default, the profile's turnaround."""
        timing = load_profile(profile)
        air, changed = StreamAir(timing, latency_samples(timing, latency_us)), threading.Condition()
        samples = gr.io_signature(2, 2, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "stream_radio", samples, samples)
        self.message_port_register_hier_in("promise")
        listener, gatherer = _listener(air, changed), _gatherer(air, changed)
        talker = _talker(air, changed, gatherer)
        self.air, self.parts = air, (listener, gatherer, talker)
        self.connect((self, 0), gatherer)
        self.connect(talker, (self, 1))
        self.connect((self, 1), listener, (self, 0))
        self.msg_connect(self, "promise", gatherer, "promise")
