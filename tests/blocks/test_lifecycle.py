"""Inputs that end, graphs that restart, and stock blocks beside the loopback."""

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, dscfq, gr, pdu

from blocks.graphs import TIMEOUT_S, Collector, post
from dscfq.blocks import pdus
from dscfq.blocks.loopback_network import LoopbackNetwork
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of, format_address
from dscfq.phy.pulses import pulse
from processes import until

BOTH = pytest.mark.parametrize("separate", [False, True], ids=["transceiver", "separate"])
DATA = bytes(range(250)) * 4


@pytest.fixture
def network():
    with LoopbackNetwork(timeout_s=TIMEOUT_S) as made:
        yield made


def add(network, name, separate=False, before=(), after=(), promise=True, **settings):
    """A node with other blocks `before` and `after` it."""
    graph, radio = network.graph, network.radio(name)
    if separate:
        node, receiver = dscfq.dscfq_mac(name, **settings), dscfq.ofdm_receiver(name)
        timer, transmitter = dscfq.slot_timer(), dscfq.ofdm_transmitter()
        graph.connect(transmitter, *after, radio, *before, dscfq.energy_detector(), receiver)
        graph.msg_connect(receiver, "events", timer, "events")
        graph.msg_connect(timer, "events", node, "events")
        graph.msg_connect(node, "bursts", transmitter, "bursts")
    else:
        node = dscfq.transceiver(name, **settings)
        graph.connect(radio, *before, node, *after, radio)
    if promise:
        graph.msg_connect(node, "promise", radio, "promise")
    return node


def finite_pdus(graph, block, port, source):
    last = pdu.tagged_stream_to_pdu(gr.types.byte_t, "n")
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, 100, "n"), last)
    graph.msg_connect(last, "pdus", block, port)
    return last


@BOTH
def test_a_node_outlives_a_file_and_ends_with_its_channel(network, separate, tmp_path):
    (path := tmp_path / "letter").write_bytes(DATA)
    alice, bob = add(network, "alice", separate, to="bob"), network.node("bob", to="alice")
    last = finite_pdus(network.graph, alice, "send", blocks.file_source(1, str(path)))
    at_alice, at_bob = network.collect(alice, "received"), network.collect(bob, "received")
    network.start()
    assert b"".join(data for _, data in at_bob.wait(10)) == DATA
    network.wait_until(last.detail().done)
    network.send(bob, b"still there?")
    assert at_alice.wait(1)[0].data == b"still there?"
    network.channel.close()
    network.wait_until(lambda: alice.finished() or alice.detail().done())
    network.graph.wait()


@BOTH
def test_a_node_and_a_meter_outlive_a_packetizer_and_another_input(network, separate):
    graph, packets, shares = network.graph, dscfq.packetizer(100), blocks.vector_sink_f()
    alice, bob = add(network, "alice", separate, to="bob"), add(network, "bob", separate)
    meter = dscfq.share_meter(["alice"])
    graph.connect(blocks.vector_source_b(list(DATA)), packets)
    graph.connect(meter, shares)
    graph.msg_connect(packets, "send", alice, "send")
    graph.msg_connect(alice, "status", packets, "status")
    graph.msg_connect(bob, "received", meter, "received")
    last = finite_pdus(graph, meter, "received", blocks.vector_source_b(list(DATA)))
    network.start()
    packets.wait()
    network.wait_until(last.detail().done)
    network.send(alice, b"more")
    network.wait_until(lambda: len(shares.data()) == 11)
    network.channel.close()
    network.wait_until(meter.detail().done)


@BOTH
def test_traffic_goes_on_through_restarts_in_mid_flow(network, separate):
    graph, alice = network.graph, add(network, "alice", separate, to="bob", queue=100)
    got = network.collect(add(network, "bob", separate), "received")
    payloads = [bytes([number]) * 1000 for number in range(60)]
    for payload in payloads:
        network.send(alice, payload)
    network.start()
    for count in range(5, 45, 5):
        got.wait(count)
        for step in (graph.lock, graph.unlock) if count % 10 else (graph.stop, graph.wait, graph.start):
            step()
    assert [data for _, data in got.wait(60)] == payloads


def test_a_restarted_detector_repeats_the_edge_that_a_buffer_may_have_lost():
    air = (np.random.default_rng(1).normal(size=32_000) * 0.005).astype(np.float32).view(np.complex64)
    air[12_000:13_000] += pulse(1000, 1)
    graph, source, sink = gr.top_block(), blocks.vector_source_c(air), blocks.vector_sink_c()
    graph.connect(source, detector := dscfq.energy_detector(), sink)
    ends = []
    for samples in (air, air[:1000]):
        source.set_data(samples)
        sink.reset()
        graph.run()
        ends += [int(str(tag.value)) for tag in sink.tags() if str(tag.key) == "energy_ended"]
    assert detector.sense.busy_periods == 1 and ends == pytest.approx([13_000] * 2, abs=16)


def test_a_stopped_graph_frees_the_air_and_its_name(network):
    alice, bob = network.node("alice", to="bob"), network.node("bob")
    got, other, heard = network.collect(bob, "received"), gr.top_block(), Collector()
    radio, carol = dscfq.loopback_radio(network.channel.address, "carol"), dscfq.transceiver("carol")
    other.connect(radio, carol, radio)
    other.msg_connect(carol, "promise", radio, "promise")
    other.msg_connect(carol, "received", heard, "in")
    network.start()
    for count in (1, 2):
        other.start()
        post(carol, "send", pdus.make(b"here", dst="bob"))
        got.wait(2 * count - 1)
        other.stop()
        other.wait()
        until(lambda: network.channel.names == {"alice", "bob"}, 5)  # sooner than the channel's timeout
        network.send(alice, b"on we go")
        assert got.wait(2 * count)[-1].data == b"on we go"


def adder(graph):
    block = blocks.add_cc()
    graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 1e-3), (block, 1))
    return block


@pytest.mark.parametrize(
    ("separate", "side", "make", "words"),
    [
        (
            False,
            "before",
            lambda _: channels.channel_model(),
            "rx output and its node holds back.*stream_radio",
        ),
        (True, "before", adder, "rx output and its node holds back.*stream_radio"),
        (True, "after", lambda _: channels.channel_model(), "tx input holds back.*stream_radio"),
        (False, "after", lambda _: blocks.delay(8, 100), "a loopback_radio of its own"),
    ],
)
def test_a_block_that_holds_back_or_adds_samples_is_refused(network, separate, side, make, words):
    alice = add(network, "alice", separate, **{side: [make(network.graph)]})
    network.send(alice, b"x", dst="bob")
    network.start()
    with pytest.raises(InputError, match=words):
        network.wait_until(lambda: False, 8)


@BOTH
def test_a_forgotten_promise_wire_is_refused(network, separate):
    add(network, "alice", separate, promise=False)
    network.start()
    with pytest.raises(InputError, match="connect the promise port of 'alice'"):
        network.wait_until(lambda: False, 8)


def test_a_jammer_is_heard_sample_for_sample(network):
    signal = np.exp(2j * np.pi * np.random.default_rng(1).random(100_000)).astype(np.complex64)
    heard = blocks.vector_sink_c()
    network.graph.connect(blocks.vector_source_c(signal), network.radio("jammer"))
    network.graph.connect(
        blocks.null_source(8), network.radio("ear", monitor_s=0.01), blocks.head(8, 120_000), heard
    )
    network.start()
    network.wait_until(lambda: len(heard.data()) == 120_000)
    air = np.array(heard.data())
    on = air[np.abs(air) > 0.5]
    assert len(on) == len(signal) and abs(np.mean(on * signal.conj())) == pytest.approx(1, abs=0.01)


def test_a_signal_source_blocks_traffic_for_as_long_as_it_lasts(network):
    alice, bob = network.node("alice", to="bob"), network.node("bob")
    tone = analog.sig_source_c(20e6, analog.GR_COS_WAVE, 1e6, 1)
    network.graph.connect(tone, blocks.head(8, 400_000), network.radio("jammer", start_s=0.001))
    got = network.collect(bob, "received")
    for _ in range(10):
        network.send(alice, bytes(500))
    network.start()
    ends = [meta["sample"] for meta, _ in got.wait(10)]
    assert ends[0] < 20_000 and not [end for end in ends if 21_000 < end < 420_000] and ends[-1] > 420_000


@BOTH
def test_received_wired_to_send_echoes(network, separate):
    alice, bob = network.node("alice", to="bob"), add(network, "bob", separate)
    network.graph.msg_connect(bob, "received", bob, "send")
    got = network.collect(alice, "received")
    network.start()
    network.send(alice, b"ping", ethertype=0x0800)
    [(meta, data)] = got.wait(1)
    assert (data, meta["src"], meta["ethertype"]) == (b"ping", format_address(address_of("bob")), 0x0800)
