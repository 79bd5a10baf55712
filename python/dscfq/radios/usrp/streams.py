"""gr-uhd's two streams in a node's terms: received samples with times, and bursts with stamps."""

import gc
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, Final

import numpy as np
import pmt

from dscfq.errors import RunError
from dscfq.node.events import Samples, Stretch
from dscfq.radios.radio import Fail
from dscfq.radios.stream import Gaps, RadioCounts
from dscfq.radios.usrp.abort import explain_aborts
from dscfq.radios.usrp.device import LENGTH_TAG
from dscfq.radios.usrp.samples import count_clipped, scale_and_limit
from dscfq.radios.usrp.timing import Departures, DeviceClock, Padding

REPORTS: Final = pmt.intern("async_msgs")
RX_TIME: Final = pmt.intern("rx_time")
_TX_TIME: Final = pmt.intern("tx_time")
_LENGTH: Final = pmt.intern(LENGTH_TAG)
_EVENT_CODE: Final = pmt.intern("event_code")
_TIME_SPEC: Final = pmt.intern("time_spec")

_SWITCH_S: Final = 2e-4
"""Python's default lets one thread keep the others waiting for 5 ms, which is much of a turnaround."""
_CLOCK_READINGS: Final = 8
_TICK_S: Final = 0.25
_SILENT_TICKS: Final = 10
SILENT_S: Final = _SILENT_TICKS * _TICK_S
_SETTLED_TICKS: Final = 8
_DRAIN_S: Final = 2.0


def fell_silent() -> RunError:
    return RunError(
        f"the USRP has sent no samples for {SILENT_S:g} s: check its cable and power, and start again"
    )


class ReceiveStream:
    """Gives received samples their times, cuts out the node's own bursts, and notices if they stop."""

    def __init__(
        self, source: Any, clock: DeviceClock, gaps: Gaps, counts: RadioCounts, settled: Callable[[], None]
    ) -> None:
        """`settled` is called once, when the round trip is known."""
        self._source, self._clock, self._gaps, self._counts = source, clock, gaps, counts
        self._settled = settled
        self.position: int | None = None
        """The time of the next sample."""
        self._stopped = threading.Event()
        self._switch_s = sys.getswitchinterval()

    def start(self, fail: Fail) -> None:
        explain_aborts()
        sys.setswitchinterval(min(self._switch_s, _SWITCH_S))
        gc.freeze()  # a full collection of numba's objects would stop the node for many slots
        self._stopped = threading.Event()
        threading.Thread(
            target=self._watch, args=(self._stopped, fail), name="usrp_watchdog", daemon=True
        ).start()

    def stop(self) -> None:
        self._stopped.set()
        gc.unfreeze()
        sys.setswitchinterval(self._switch_s)

    def stretches(self, samples: Samples, offset: int, stamps: Iterable[Any]) -> list[Stretch]:
        """`stamps` are the `rx_time` tags on `samples`, whose first is item number `offset` of the stream."""
        if self.position is None:
            self._read_clock()
        host_s, done, stretches = time.monotonic(), 0, []
        for tag in stamps:
            stretches += self._timed(samples[done : tag.offset - offset])
            done = tag.offset - offset
            seconds, fraction = pmt.tuple_ref(tag.value, 0), pmt.tuple_ref(tag.value, 1)
            self.position = self._clock.sample_at(pmt.to_uint64(seconds), pmt.to_double(fraction))
        if self.position is not None:
            self._clock.heard(host_s, self.position + len(samples) - done)
        return stretches + self._timed(samples[done:])

    def _timed(self, samples: Samples) -> list[Stretch]:
        if self.position is None or not len(samples):
            return []
        stretches = self._gaps.stretches(self.position, samples)
        for stretch in stretches:
            self._counts.clipped_samples += count_clipped(stretch.samples.view(np.float32))
        self.position += len(samples)
        return stretches

    def _read_clock(self) -> None:
        """Only at the start: gr-uhd keeps every Python thread waiting until the device has answered."""
        for _ in range(_CLOCK_READINGS):
            self._clock.read(time.monotonic(), self._source.get_time_now().get_real_secs())

    def _watch(self, stopped: threading.Event, fail: Fail) -> None:
        """Counts ticks and not seconds, so that a process that was suspended does not blame the device."""
        position, silent, streaming = None, 0, 0
        try:
            while not stopped.wait(_TICK_S):
                silent = silent + 1 if self._gaps.position == position else 0
                position = self._gaps.position
                if silent == _SILENT_TICKS:
                    raise fell_silent()
                if not silent and (streaming := streaming + 1) == _SETTLED_TICKS:
                    self._settled()
        except Exception as error:
            fail(error)


class TransmitStream:
    """Pads, limits and stamps each burst that is still in time. Its pieces pass as they come.

    A block calls `begin` and `write` from its `work`, with `lock` held and only while `is_open`.
    """

    def __init__(
        self, sink: Any, clock: DeviceClock, departures: Departures, padding: Padding, counts: RadioCounts
    ) -> None:
        self.lock = threading.Lock()
        self.is_open = False
        self.left = 0
        """Samples of the present burst that are still to come."""
        self.padding_samples = padding.lead_samples + padding.tail_samples
        """The room that the output needs beside a burst's own samples."""
        self._sink, self._clock, self._departures, self._counts = sink, clock, departures, counts
        self._lead, self._tail = padding.lead_samples, padding.tail_samples
        self._in_time = False
        self._written = 0

    def start(self) -> None:
        self.is_open, self.left, self._written = True, 0, 0

    def stop(self) -> None:
        """The sink, which stops too, ends any burst that is under way."""
        self.is_open = False
        # The sink reports until it is freed, and a report to a block that is gone aborts the process.
        # GNU Radio connects the port again at each start.
        while pmt.is_pair(readers := self._sink.message_subscribers(REPORTS)):
            self._sink.message_port_unsub(REPORTS, pmt.car(readers))

    def close(self) -> None:
        """For an exit that does not stop the graph: sends nothing more, and ends the burst under way."""
        with self.lock:
            was_open = self.is_open
            self.stop()
        deadline_s = time.monotonic() + _DRAIN_S
        while was_open and time.monotonic() < deadline_s:
            if self._sink.nitems_read(0) >= self._written:  # its thread has left the driver
                with suppress(RuntimeError):
                    self._sink.stop()
                return
            time.sleep(0.005)

    def begin(self, block: Any, start: int, length: int, out: Samples) -> int:
        """Opens a burst at the block's next output. Returns how many samples it has put in `out`."""
        self.left = length
        self._in_time = self._departures.admit(time.monotonic(), start, length)
        if not self._in_time:
            return 0
        seconds, fraction = self._clock.device_time(start - self._lead)
        stamp = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        self._written = block.nitems_written(0)
        block.add_item_tag(0, self._written, _TX_TIME, stamp)
        block.add_item_tag(0, self._written, _LENGTH, pmt.from_long(length + self.padding_samples))
        out[: self._lead] = 0
        self._written += self._lead
        return self._lead

    def write(self, samples: Samples, out: Samples) -> int:
        """The next piece of the burst, of at most `left` samples. Returns how many it has put in `out`."""
        self.left -= len(samples)
        if not self._in_time:
            return 0
        filled = len(samples) + (0 if self.left else self._tail)
        scale_and_limit(samples.view(np.float32), out[: len(samples)].view(np.float32))
        out[len(samples) : filled] = 0
        self._written += filled
        return filled

    def report(self, message: Any) -> None:
        """A message from the sink's `async_msgs`."""
        report = pmt.cdr(message)
        events = pmt.write_string(pmt.dict_ref(report, _EVENT_CODE, pmt.PMT_NIL)).strip("()").split()
        if "time_error" in events:
            when, at = pmt.dict_ref(report, _TIME_SPEC, pmt.PMT_NIL), None
            if pmt.is_pair(when):
                at = self._clock.sample_at(pmt.to_long(pmt.car(when)), pmt.to_double(pmt.cdr(when)))
            self._departures.time_error(at)
        elif any(event.startswith(("underflow", "seq_error")) for event in events):
            self._counts.underflows += 1
