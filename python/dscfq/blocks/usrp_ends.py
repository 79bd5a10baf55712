"""The two blocks between gr-uhd's tags and ours."""

import gc
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Final

import numpy as np
import pmt
from gnuradio import gr

from dscfq.blocks import links
from dscfq.blocks.guard import guarded
from dscfq.blocks.sample_block import Samples, sample_block
from dscfq.blocks.usrp_abort import explain_aborts
from dscfq.errors import RunError
from dscfq.radios.stream import Gaps, RadioCounts
from dscfq.radios.usrp.device import LENGTH_TAG
from dscfq.radios.usrp.samples import count_clipped, scale_and_limit
from dscfq.radios.usrp.timing import Departures, DeviceClock, Padding

REPORTS: Final = pmt.intern("async_msgs")
_RX_TIME: Final = pmt.intern("rx_time")
_TX_TIME: Final = pmt.intern("tx_time")
_LENGTH: Final = pmt.intern(LENGTH_TAG)
_EVENT_CODE: Final = pmt.intern("event_code")
_TIME_SPEC: Final = pmt.intern("time_spec")

_SWITCH_S: Final = 2e-4
"""Python's default lets one thread keep the others waiting for 5 ms, which is much of a turnaround."""
_CLOCK_READINGS: Final = 8
_TICK_S: Final = 0.25
_SILENT_TICKS: Final = 10
_SETTLED_TICKS: Final = 8
_DRAIN_S: Final = 2.0


class usrp_listener(sample_block):
    """Gives received samples their times, cuts out the node's own bursts, and notices if they stop."""

    def __init__(
        self, source: Any, clock: DeviceClock, gaps: Gaps, counts: RadioCounts, settled: Callable[[], None]
    ) -> None:
        """`settled` is called once, when the round trip is known."""
        sample_block.__init__(self, "usrp_listener", has_input=True, has_output=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._source, self._clock, self._gaps, self._counts = source, clock, gaps, counts
        self._settled = settled
        self._next: int | None = None  # the time of the next sample in
        self._passed: int | None = None  # the time after the last sample out
        self._stopped = threading.Event()
        self._switch_s = sys.getswitchinterval()

    def start(self) -> bool:
        explain_aborts()
        sys.setswitchinterval(min(self._switch_s, _SWITCH_S))
        gc.freeze()  # a full collection of numba's objects would stop every block for many slots
        self._stopped = threading.Event()
        threading.Thread(target=self._watch, args=(self._stopped,), name="usrp_watchdog", daemon=True).start()
        return True

    def stop(self) -> bool:
        self._stopped.set()
        gc.unfreeze()
        sys.setswitchinterval(self._switch_s)
        return True

    def process(self, samples: Samples, out: Samples) -> int:
        if self._next is None:
            self._read_clock()
        host_s, offset = time.monotonic(), self.nitems_read(0)
        done = filled = 0
        for tag in self.get_tags_in_window(0, 0, len(samples), _RX_TIME):
            filled = self._pass(samples[done : tag.offset - offset], out, filled)
            done = tag.offset - offset
            seconds, fraction = pmt.tuple_ref(tag.value, 0), pmt.tuple_ref(tag.value, 1)
            self._next = self._clock.sample_at(pmt.to_uint64(seconds), pmt.to_double(fraction))
        if self._next is not None:
            self._clock.heard(host_s, self._next + len(samples) - done)
        return self._pass(samples[done:], out, filled)

    def _pass(self, samples: Samples, out: Samples, filled: int) -> int:
        if self._next is None or not len(samples):
            return filled
        for first, blind, stretch, only in self._gaps.stretches(self._next, samples):
            if first != self._passed:
                value = links.numbers(first, blind, 0, *only or ())
                self.add_item_tag(0, self.nitems_written(0) + filled, links.TIME, value)
            out[filled : filled + len(stretch)] = stretch
            filled, self._passed = filled + len(stretch), first + len(stretch)
            self._counts.clipped_samples += count_clipped(stretch.view(np.float32))
        self._next += len(samples)
        return filled

    def _read_clock(self) -> None:
        """Only at the start: gr-uhd keeps every Python thread waiting until the device has answered."""
        for _ in range(_CLOCK_READINGS):
            self._clock.read(time.monotonic(), self._source.get_time_now().get_real_secs())

    @guarded
    def _watch(self, stopped: threading.Event) -> None:
        """Counts ticks and not seconds, so that a process that was suspended does not blame the device."""
        position, silent, streaming = None, 0, 0
        while not stopped.wait(_TICK_S):
            silent = silent + 1 if self._gaps.position == position else 0
            position = self._gaps.position
            if silent == _SILENT_TICKS:
                raise RunError(
                    f"the USRP has sent no samples for {_SILENT_TICKS * _TICK_S:g} s: "
                    "check its cable and power, and start again"
                )
            if not silent and (streaming := streaming + 1) == _SETTLED_TICKS:
                self._settled()


class usrp_talker(sample_block):
    """Pads, limits and stamps each burst that is still in time. Its pieces pass as they come."""

    def __init__(
        self, sink: Any, clock: DeviceClock, departures: Departures, padding: Padding, counts: RadioCounts
    ) -> None:
        sample_block.__init__(self, "usrp_talker", has_input=True, has_output=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port, handler in ((REPORTS, self.handle_report), (links.PROMISE, self.handle_promise)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.stray_samples = 0
        """Samples outside any burst have no time, and cannot be sent."""
        self._clock, self._departures, self._counts = clock, departures, counts
        self._lead, self._tail = padding.lead_samples, padding.tail_samples
        self.set_min_noutput_items(self._lead + self._tail + 1)
        self._left = 0
        self._in_time = False
        self._sink = sink
        self._lock = threading.Lock()
        self._open = False
        self._written = 0

    def start(self) -> bool:
        self._open, self._left, self._written = True, 0, 0
        return True

    def stop(self) -> bool:
        """The sink, which stops too, ends any burst that is under way."""
        self._open = False
        return True

    def close(self) -> None:
        """For an exit that does not stop the graph: sends nothing more, and ends the burst under way."""
        with self._lock:
            was_open, self._open = self._open, False
        deadline_s = time.monotonic() + _DRAIN_S
        while was_open and time.monotonic() < deadline_s:
            if self._sink.nitems_read(0) >= self._written:  # its thread has left the driver
                with suppress(RuntimeError):
                    self._sink.stop()
                return
            time.sleep(0.005)

    def handle_promise(self, message: links.Pmt) -> None:
        """A real radio waits for nobody."""

    @guarded
    def handle_report(self, message: links.Pmt) -> None:
        report = pmt.cdr(message)
        events = pmt.write_string(pmt.dict_ref(report, _EVENT_CODE, pmt.PMT_NIL)).strip("()").split()
        if "time_error" in events:
            when, at = pmt.dict_ref(report, _TIME_SPEC, pmt.PMT_NIL), None
            if pmt.is_pair(when):
                at = self._clock.sample_at(pmt.to_long(pmt.car(when)), pmt.to_double(pmt.cdr(when)))
            self._departures.time_error(at)
        elif any(event.startswith(("underflow", "seq_error")) for event in events):
            self._counts.underflows += 1

    @guarded
    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        with self._lock:
            if not self._open:
                self.gateway.consume(0, len(input_items[0]))
                return 0
            out = output_items[0]
            filled = self._send(input_items[0][: len(out) - self._lead - self._tail], out)
            self._written += filled
            return filled

    def _send(self, samples: Samples, out: Samples) -> int:
        filled = 0
        if not self._left:
            tags = self.get_tags_in_window(0, 0, len(samples), links.BURST)
            if stray := tags[0].offset - self.nitems_read(0) if tags else len(samples):
                self.stray_samples += stray
                self.gateway.consume(0, stray)
                return 0
            filled = self._begin(tags[0].value, out)
        count = min(self._left, len(samples))
        self._left -= count
        if self._in_time:
            scale_and_limit(samples[:count].view(np.float32), out[filled : filled + count].view(np.float32))
            filled += count
            if not self._left:
                out[filled : filled + self._tail] = 0
                filled += self._tail
        self.gateway.consume(0, count)
        return filled

    def _begin(self, burst: links.Pmt, out: Samples) -> int:
        start, self._left, _ = pmt.s64vector_elements(burst)
        self._in_time = self._departures.admit(time.monotonic(), start, self._left)
        if not self._in_time:
            return 0
        seconds, fraction = self._clock.device_time(start - self._lead)
        offset = self.nitems_written(0)
        stamp = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        self.add_item_tag(0, offset, _TX_TIME, stamp)
        self.add_item_tag(0, offset, _LENGTH, pmt.from_long(self._lead + self._left + self._tail))
        out[: self._lead] = 0
        return self._lead
