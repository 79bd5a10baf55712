"""The two blocks inside a `loopback_radio`. They also tell the user why a step gets no reply."""

import logging
import threading
import time
from typing import Final

import pmt

from dscfq.blocks import messages, tags, wiring
from dscfq.blocks.guard import guarded
from dscfq.blocks.radio_ends import burst_sink, stretch_source
from dscfq.channel.wire import Transmission
from dscfq.errors import InputError
from dscfq.mac.events import Promise
from dscfq.node.events import Samples
from dscfq.radios.loopback.driver import LoopbackDriver
from dscfq.radios.loopback.jammer import Jammer
from dscfq.radios.loopback.link import POLL_MS, LoopbackLink

_STUCK_S: Final = 1.0
_WARNING_S: Final = 4.0
_HOPELESS_S: Final = 30.0
"""For a node's very first reply. A block of the user's may be compiling something."""
_HELD_SAMPLES: Final = 256
"""A filter or an adder keeps fewer than this. A block that is merely slow keeps all that it was given."""
_HOLDS_BACK: Final = (
    "holds back samples until more come, as filters, adders and channel_model do, and on the loopback no "
    "more come until the node has answered. Remove it and set the channel's snr_db and ppm, or use a "
    "stream_radio, which takes any stock blocks as its air"
)

log = logging.getLogger(__name__)


class loopback_talker(burst_sink):
    """Answers each step with the MAC's promise, once the bursts decided before it have come through.

    If samples come and there is no MAC, they are a jammer's.
    """

    def __init__(self, link: LoopbackLink, name: str) -> None:
        burst_sink.__init__(self, self._gathered)
        self.message_port_register_in(messages.PROMISE)
        self.set_msg_handler(messages.PROMISE, self.handle_promise)
        self._link, self._name = link, name
        self._lock = threading.Lock()
        self._bursts: list[Transmission] = []
        self._count = 0
        self._promise: tuple[Promise, float, int] | None = None
        self._jammer: Jammer | None = None
        self._has_mac = self._answered = self._warned = self._restarted = False

    def start(self) -> bool:
        self._restarted = self._has_mac
        self._has_mac |= bool(wiring.stages_into(self, messages.PROMISE))
        return burst_sink.start(self)

    @guarded
    def handle_promise(self, message: messages.Pmt) -> None:
        self._has_mac = True
        if pmt.is_null(message):
            self._link.poke()
        else:
            with self._lock:
                self._promise = messages.to_promise(message)
                self._reply()

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        if not self._has_mac and not self.get_tags_in_window(0, 0, len(samples), tags.BURST):
            self._jammer = self._jammer or Jammer(self._link)
            return self._jammer.put(samples), 0
        self._has_mac = True
        return burst_sink.process(self, samples, out)

    def stray(self, count: int) -> None:
        raise InputError(
            f"the radio of {self._name!r} gets samples that are part of none of its node's bursts. To add a "
            "signal to the air, connect it to a loopback_radio of its own, which becomes a jammer"
        )

    def attend(self, step_end: int, waited_s: float) -> None:
        """From the listener's thread, for as long as a step has no reply."""
        if self._jammer is not None and not self._has_mac:
            self._jammer.answer(step_end)
        elif waited_s > _STUCK_S:
            with self._lock:
                if self._restarted and self._promise is not None and self._promise[0].heard == step_end:
                    self._count = self._promise[2]  # the rest were in a buffer when the graph stopped
                    self._reply()
                else:
                    self._explain(step_end, waited_s)

    def _explain(self, step_end: int, waited_s: float) -> None:
        radio = f"the radio of {self._name!r}"
        if 0 < self.missing_samples <= _HELD_SAMPLES:
            raise InputError(f"in front of {radio}, a block on the way to its tx input {_HOLDS_BACK}")
        for node in wiring.stages_into(self, messages.PROMISE):
            if node.ports.heard and 0 < step_end - node.ports.heard <= _HELD_SAMPLES:
                raise InputError(f"behind {radio}, a block between its rx output and its node {_HOLDS_BACK}")
        words = (
            f"{radio} has had no answer for {waited_s:.0f} s. It needs its own node's promise port, and "
            "every sample and tag must pass between the two; or, as a jammer, samples on its input"
        )
        if waited_s > _HOPELESS_S and not self._answered:
            raise InputError(words)
        if waited_s > _WARNING_S and not self._warned:
            self._warned = True
            log.warning(words)

    def _gathered(self, burst: Transmission) -> None:
        with self._lock:
            self._bursts.append(burst)
            self._count += 1
            self._reply()

    def _reply(self) -> None:
        if self._promise is None:
            return
        promise, threshold_db, bursts = self._promise
        if bursts <= self._count:
            if self._link.reply(promise, threshold_db, self._bursts):
                self._answered, self._restarted = True, False
            self._promise, self._bursts = None, []


class loopback_listener(stretch_source):
    def __init__(self, driver: LoopbackDriver, talker: loopback_talker) -> None:
        stretch_source.__init__(self, driver)
        self._link, self._talker = driver.link, talker
        self._replies, self._waited_s = 0, 0.0

    def start(self) -> bool:
        self._waited_s = 0.0
        return stretch_source.start(self)

    def process(self, samples: Samples, out: Samples) -> tuple[int, int]:
        """Only time spent waiting here counts, so that a process that was suspended blames no block."""
        link = self._link
        if self._replies != link.replies:
            self._replies, self._waited_s = link.replies, 0.0
        if not self._stretches and (owed := link.owed) is not None:
            self._talker.attend(owed, self._waited_s)
        began_s = time.monotonic()
        used, written = stretch_source.process(self, samples, out)
        if not written and link.owed is not None:
            self._waited_s += min(time.monotonic() - began_s, POLL_MS / 1000)
        return used, written
