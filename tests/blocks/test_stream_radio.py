"""Nodes whose air is made of GNU Radio's own blocks."""

import importlib
import re
from collections import Counter

import numpy as np
import pytest
from gnuradio import analog, channels, dscfq, gr, zeromq
from gnuradio import blocks as stock

from blocks.graphs import Collector, post, running
from dscfq.blocks import pdus, radio_watch
from dscfq.channel.wire import Transmission
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of, format_address
from dscfq.mac.timing import PROFILES
from dscfq.phy.receiver import Receiver
from dscfq.radios.stream_air import StreamAir
from processes import until

ROOMY = PROFILES["paper"].override(turnaround_us=100, slot_us=110, sifs_us=110)
COMPLEX = gr.sizeof_gr_complex


class Air:
    """Each radio hears the sum of all, through the blocks of `channel`."""

    def __init__(self, channel, profile=ROOMY):
        self.graph, self.adder, self.profile = gr.top_block(), stock.add_cc(), profile
        self.channel = [self.adder, *channel]
        if channel:
            self.graph.connect(*self.channel)
        self.last, self.elsewhere = self.channel[-1], Collector()
        self.parts, self.radios, self.nodes, self.received = [], [], {}, {}

    def add(self, name, promise=True, **settings):
        radio = dscfq.stream_radio(self.profile)
        node = self.nodes[name] = dscfq.transceiver(name, profile=self.profile, **settings)
        self.graph.connect(radio, node, radio)
        self.graph.connect((radio, 1), (self.adder, len(self.radios)))
        self.graph.connect(self.last, (radio, 1))
        self.graph.msg_connect(node, "promise", *((radio, "promise") if promise else (self.elsewhere, "in")))
        self.received[name] = Collector()
        self.graph.msg_connect(node, "received", self.received[name], "in")
        self.radios.append(radio)
        self.parts += node, *radio.parts

    def deliver(self, count):
        """So many more packets from alice to bob, each once and in order."""
        before = len(self.received["bob"].messages)
        payloads = [b"packet %d" % number for number in range(before + count)]
        for payload in payloads[before:]:
            post(self.nodes["alice"], "send", pdus.make(payload, dst="bob"))
        assert [data for _, data in self.received["bob"].pdus(len(payloads))] == payloads


def pair(air, **settings):
    air.add("alice", **settings)
    air.add("bob", **settings)
    return air


def noisy():
    return [channels.channel_model(noise_voltage=0.004, frequency_offset=1e-3, taps=[1, 0.2j], noise_seed=1)]


@pytest.mark.parametrize("channel", [list, noisy], ids=["adder", "channel_model"])
def test_two_nodes_keep_the_papers_timing_exactly(channel):
    air, recorder = pair(Air(channel(), PROFILES["paper"])), stock.vector_sink_c()
    air.graph.connect(air.adder, recorder)
    with running(air.graph, air.parts):
        air.deliver(2)
    samples = np.array(recorder.data(), np.complex64)
    rts, cts, data, ack = Receiver().push(samples)[:4]
    gaps = [later.start - earlier.end for earlier, later in ((rts, cts), (cts, data), (data, ack))]
    assert gaps == pytest.approx([200] * 3, abs=0 if channel is list else 4)  # its resampler is 3 early
    assert not samples[: rts.start].any() and not samples[rts.end : cts.start].any()
    assert [radio.air.late_bursts for radio in air.radios] == [0, 0]


def test_a_run_is_the_same_however_the_scheduler_cuts_it(caplog):
    def arrivals(most_items):
        air = pair(Air(noisy()), alpha=0.01)
        for name, other in (("alice", "bob"), ("bob", "alice")) * 2:  # they collide, and pulse
            air.nodes[name].mac.offer(address_of(other), bytes(300))
        with running(air.graph, air.parts, most_items):
            return [[meta["sample"] for meta, _ in got.pdus(2)] for got in air.received.values()]

    assert arrivals(333) == arrivals(100_000)
    assert "stream_radio" not in caplog.text


def test_a_node_is_deaf_while_it_sends_and_a_late_burst_is_dropped():
    air, out = StreamAir(ROOMY, 100), np.full(1000, np.nan, np.complex64)
    air.add(Transmission(60, 0, np.ones(20, np.complex64)))
    count = air.send(out)
    assert np.flatnonzero(out[:count]).tolist() == list(range(60, 80))
    heard = [(first, len(samples), blind) for first, blind, samples, _ in air.receive(out[:100])]
    assert heard == [(0, 60, False), (80, 20, True)]
    air.add(Transmission(count - 1, 0, np.ones(20, np.complex64)))
    assert air.late_bursts == 1 and air.send(out) == 0


def test_the_air_may_pass_through_zmq(tmp_path):
    air, address = Air([]), f"ipc://{tmp_path}/air"
    push, air.last = zeromq.push_sink(COMPLEX, 1, address), zeromq.pull_source(COMPLEX, 1, address)
    air.graph.connect(air.adder, push)
    with running(pair(air).graph, air.parts):
        air.deliver(3)


def test_timed_handover_gives_three_saturated_nodes_their_shares():
    """The paper's policy does so in the shipped flowgraph."""
    air, weights, policy = Air(noisy()), {"a": 1, "b": 2, "c": 4}, "pipelined"
    air.add("sink", policy=policy, alpha=0.02)
    for name, weight in weights.items():
        air.add(name, to="sink", weight=weight, policy=policy, alpha=0.02, queue=200, train_us=600)
        for _ in range(100):
            post(air.nodes[name], "send", pdus.make(bytes(192)))
    with running(air.graph, air.parts):
        counts = Counter(meta["src"] for meta, _ in air.received["sink"].pdus(77)[7:77])
    assert [counts[format_address(address_of(name))] for name in weights] == pytest.approx(
        [10, 20, 40], abs=2
    )
    assert [radio.air.late_bursts for radio in air.radios] == [0] * 4


def test_traffic_goes_on_after_lock_and_after_stop():
    air = pair(Air(noisy()))
    with running(air.graph, air.parts):
        for _ in range(2):
            air.deliver(2)
            air.graph.lock()
            air.graph.unlock()
            air.deliver(2)
            air.graph.stop()
            air.graph.wait()
            air.graph.start()
        air.deliver(2)


def test_a_finite_input_ends_the_graph_with_the_output_a_latency_ahead():
    graph, radio = gr.top_block(), dscfq.stream_radio(ROOMY, latency_us=50)
    node, recorder = dscfq.transceiver("alice", profile=ROOMY, rts=False), stock.vector_sink_c()
    noise, head = analog.noise_source_c(analog.GR_GAUSSIAN, 0.004, 1), stock.head(COMPLEX, 15_000)
    graph.connect(noise, head, (radio, 1))
    graph.connect(radio, node, radio)
    graph.connect((radio, 1), recorder)
    graph.msg_connect(node, "promise", radio, "promise")
    post(node, "send", pdus.make(b"hello", dst="bob"))
    with running(graph, [node, *radio.parts]):
        graph.wait()
    assert len(recorder.data()) == 16_000
    frame, *_ = Receiver().push(np.array(recorder.data(), np.complex64))
    assert frame.fcs_ok and b"hello" in frame.psdu


def test_a_latency_that_the_profile_cannot_afford_is_refused_with_values_that_work():
    with pytest.raises(InputError) as refusal:
        dscfq.stream_radio(latency_us=50)
    _, (_, most_us), *timing = re.findall(r"(\w+) = ([\d.]+)", str(refusal.value))
    dscfq.stream_radio(latency_us=float(most_us))
    dscfq.stream_radio(PROFILES["paper"].override(**{key: float(us) for key, us in timing}), 50)
    for bad in (0, -1, float("nan"), "2"):
        with pytest.raises(InputError, match=r"latency_us .*1\.6"):
            dscfq.stream_radio(latency_us=bad)


@pytest.mark.parametrize("cause", ["promise port", "longer latency_us"])
def test_a_standstill_is_explained(cause, caplog, monkeypatch):
    monkeypatch.setattr(importlib.import_module("dscfq.blocks.stream_radio"), "PATIENCE_S", 0.3)
    air = Air([] if "promise" in cause else [stock.skiphead(COMPLEX, ROOMY.turnaround_samples)])
    with running(pair(air, promise="promise" not in cause).graph, air.parts):
        until(lambda: cause in caplog.text)


@pytest.mark.parametrize("hears_noise", [False, True])
def test_a_transceiver_wired_straight_to_stock_blocks_says_so(hears_noise, caplog, monkeypatch, tmp_path):
    monkeypatch.setattr(radio_watch, "PATIENCE_S", 0.3)
    graph, node, sink = gr.top_block(), dscfq.transceiver("alice"), stock.null_sink(COMPLEX)
    silent = zeromq.pull_source(COMPLEX, 1, f"ipc://{tmp_path}/air")
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 0.004) if hears_noise else silent, node, sink)
    with running(graph, [node]):
        post(node, "send", pdus.make(b"hello"))
        until(lambda: "stream_radio" in caplog.text)
