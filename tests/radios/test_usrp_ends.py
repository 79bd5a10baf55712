"""The tags and the counts between gr-uhd and a node, on streams that are made up."""

import gc
import time
import weakref
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr

from dscfq.blocks.messages import to_pmt
from dscfq.blocks.usrp_radio import usrp_listener, usrp_talker
from dscfq.mac.timing import PROFILES
from dscfq.radios.stream import Gaps, RadioCounts
from dscfq.radios.usrp.streams import REPORTS, ReceiveStream, TransmitStream
from dscfq.radios.usrp.timing import Departures, DeviceClock, Padding
from processes import until

PROFILE, PADDING, RATE = PROFILES["usrp"], Padding(500, 100), 5e6
EPOCH_S = 1_800_000_000
"""A clock that is set to GPS time, where one float cannot tell samples apart."""


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def through(block, samples, tags):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), block, sink)
    graph.run()
    return np.array(sink.data()), sink.tags()


@pytest.fixture
def radio():
    """It has heard its first 1000 samples, just now."""
    counts, clock = RadioCounts(), DeviceClock(RATE, 0)
    gaps = Gaps(counts)
    gaps.stretches(clock.sample_at(EPOCH_S, 0.75), np.zeros(1000, np.complex64))
    clock.heard(time.monotonic(), 1000)
    departures = Departures(PROFILE, PADDING, clock, gaps, counts)
    sending = TransmitStream(blocks.null_sink(8), clock, departures, PADDING, counts)
    return counts, departures, usrp_talker(sending)


def test_time_is_rebased_at_each_tag_and_an_overflow_is_blind():
    counts = RadioCounts()
    source = SimpleNamespace(get_time_now=lambda: SimpleNamespace(get_real_secs=lambda: EPOCH_S + 1))
    listener = usrp_listener(ReceiveStream(source, DeviceClock(RATE, 7), Gaps(counts), counts, lambda: None))
    stamps = [(0, EPOCH_S, 0.9999), (1000, EPOCH_S + 1, 0.0001), (2000, EPOCH_S + 1, 0.0013)]
    tags = [tag(at, "rx_time", pmt.make_tuple(pmt.from_uint64(s), pmt.from_double(f))) for at, s, f in stamps]
    samples = np.zeros(3000, np.complex64)
    samples[[5, 2500]] = 1 + 1j, -1j
    out, tags = through(listener, samples, tags)
    assert np.array_equal(out, samples)
    assert [(t.offset, pmt.to_python(t.value)) for t in tags] == [
        (0, {"sample": 7, "after_blind": False, "step_end": 0}),
        (2000, {"sample": 7007, "after_blind": True, "step_end": 0}),
    ]
    assert counts == RadioCounts(overflows=1, lost_samples=5000, clipped_samples=2)


def test_bursts_are_padded_limited_and_stamped_and_a_late_one_is_held_back(radio):
    counts, departures, talker = radio
    far, long = int(1000.5 * RATE), 300_000
    samples = np.concatenate([np.ones(10), np.full(200, 0.2), np.full(300, 3 - 0.1j), np.full(long, 0.1)])
    bursts = [(10, 1400, 200), (210, far, 300), (510, far + 50_000, long)]
    marks = [tag(at, "dscfq_burst", to_pmt({"start": t, "length": n, "concerns": 0})) for at, t, n in bursts]
    out, tags = through(talker, samples, marks)
    lead, tail = np.zeros(500), np.zeros(100)
    expected = np.concatenate([lead, np.full(300, 0.7 - 0.2j), tail, lead, np.full(long, 0.2), tail])
    np.testing.assert_allclose(out, expected, atol=1e-6)
    assert {(t.offset, str(t.key)): pmt.to_python(t.value) for t in tags} == {
        (0, "tx_time"): (EPOCH_S + 1001, pytest.approx(0.2499, abs=1e-9)),
        (0, "packet_len"): 900,
        (900, "tx_time"): (EPOCH_S + 1001, pytest.approx(0.2599, abs=1e-9)),
        (900, "packet_len"): long + 600,
    }
    assert (counts.bursts, counts.late_bursts, talker.stray_samples) == (3, 1, 10)
    assert departures.delays_s[0] > PROFILE.turnaround_samples / RATE > departures.delays_s[1]


def test_the_devices_time_errors_count_once_a_burst(radio):
    counts, departures, talker = radio
    for second in (1000, 1001, 1002):
        assert departures.admit(time.monotonic(), int(second * RATE), 50_000)

    def report(event, second, fraction):
        fields = pmt.dict_add(pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event)))
        when = pmt.cons(pmt.from_long(EPOCH_S + second), pmt.from_double(fraction))
        talker.handle_report(pmt.cons(pmt.PMT_NIL, pmt.dict_add(fields, pmt.intern("time_spec"), when)))

    for second in (1000, 1002):
        for fraction in (0.75, 0.751, 0.752):
            report("time_error", second, fraction)
    report("burst_ack", 1001, 0.76)
    report("underflow", 1002, 0.76)
    assert (counts.late_bursts, counts.underflows) == (2, 1)


def test_reports_count_after_a_restart_and_may_come_when_the_node_is_gone():
    """gr-uhd's sink reports from a thread of its own until it is freed. An exception there is fatal."""
    sink, counts = gr.basic_block("sink", None, None), RadioCounts()
    sink.message_port_register_out(REPORTS)
    underflow = pmt.cons(REPORTS, pmt.to_pmt({"event_code": "underflow"}))
    graph, talker = gr.top_block(), usrp_talker(TransmitStream(sink, None, None, PADDING, counts))
    source = blocks.null_source(8)
    graph.connect(source, blocks.throttle(8, 1e5), talker, blocks.null_sink(8))
    graph.msg_connect(sink, REPORTS, talker, REPORTS)
    for count, calls in enumerate(["start", "lock unlock", "stop wait start"], 1):
        for call in calls.split():
            getattr(graph, call)()
        sink.message_port_pub(REPORTS, underflow)
        until(lambda count=count: counts.underflows == count)
    graph.stop()
    graph.wait()
    reader = weakref.ref(talker)
    del graph, talker
    until(lambda: gc.collect() >= 0 and reader() is None)
    sink.message_port_pub(REPORTS, underflow)
    assert counts.underflows == 3


def test_the_arrival_of_a_burst_includes_the_round_trip_and_follows_a_slow_clock():
    clock = DeviceClock(RATE, 0)
    clock.sample_at(50, 0.0)
    clock.read(host_s=10.0, device_s=50.0005)
    for host_s in np.arange(10.001, 110, 0.01):
        device_s = (host_s - 10) * (1 - 40e-6)
        clock.heard(host_s, round((device_s - 0.0005) * RATE))
    assert clock.round_trip_s == pytest.approx(0.001, abs=1e-5)
    assert clock.arrival(host_s) / RATE == pytest.approx(device_s + 0.0005, abs=1e-5)
