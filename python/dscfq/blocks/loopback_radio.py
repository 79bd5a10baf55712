"""A radio whose antenna is the ZMQ channel. Its clock runs only as far as the MAC's promises allow."""

import os
import threading
from collections.abc import Callable
from typing import Any

import pmt
from gnuradio import gr

from dscfq.blocks import links
from dscfq.blocks.guard import guarded
from dscfq.blocks.radio_ends import burst_sink, stretch_source
from dscfq.channel.keys import load_key
from dscfq.channel.wire import MAX_NAME_BYTES, MAX_TIME, Stretch, Transmission
from dscfq.errors import InputError
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, Profile
from dscfq.radios.loopback.link import LoopbackLink, hello_for
from dscfq.radios.profiles import load_profile


class _replier(burst_sink):
    """Answers each step with the MAC's promise, once the bursts decided before it have come through."""

    def __init__(self, link: LoopbackLink) -> None:
        burst_sink.__init__(self, self._gathered)
        self.message_port_register_in(links.PROMISE)
        self.set_msg_handler(links.PROMISE, self.handle_promise)
        self._link = link
        self._bursts: list[Transmission] = []
        self._count = 0
        self._promise: list[int] | None = None

    @guarded
    def handle_promise(self, message: links.Pmt) -> None:
        if pmt.is_null(message):
            self._link.poke()
        else:
            self._promise = pmt.s64vector_elements(message)
            self._reply()

    def _gathered(self, burst: Transmission) -> None:
        self._bursts.append(burst)
        self._count += 1
        self._reply()

    def _reply(self) -> None:
        if self._promise is not None and self._promise[5] <= self._count:
            self._link.reply(Promise(*self._promise[:4]), self._promise[4] / 1000, self._bursts)
            self._promise, self._bursts = None, []


class _listener(stretch_source):
    def __init__(self, fetch: Callable[[], Any], close: Callable[[], None]) -> None:
        stretch_source.__init__(self, fetch)
        self._close = close

    def stop(self) -> bool:
        self._close()
        return True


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
        timing = load_profile(profile)
        # The channel ignores a hello that it cannot read, and the node would wait for ever.
        if not 0 < len(name.encode()) <= MAX_NAME_BYTES:
            raise InputError(f"name must have 1 to {MAX_NAME_BYTES} bytes, not {len(name.encode())}")
        for option, seconds in (("start_s", start_s), ("monitor_s", monitor_s)):
            if not 0 <= seconds * timing.sample_rate < MAX_TIME:
                longest_s = MAX_TIME / timing.sample_rate
                raise InputError(f"{option} must be from 0 to {longest_s:.3g}, not {seconds}")
        self.ended = threading.Event()
        """Set when the channel ends the run."""
        hello = hello_for(name, timing, timing.samples(start_s), monitor_s)
        self._link = LoopbackLink(address, hello, load_key(key) if key else None)
        self.parts = source, sink = _listener(self._fetch, self._link.close), _replier(self._link)
        self.connect(source, self)
        self.connect(self, sink)
        self.msg_connect(self, "promise", sink, "promise")

    @property
    def joined(self) -> bool:
        return self._link.joined

    def _fetch(self) -> tuple[list[Stretch], int] | None:
        step = self._link.receive()
        if self._link.ended:
            self.ended.set()
            return None
        return ([], 0) if step is None else (step.stretches, step.end if step.awaited else NEVER)
