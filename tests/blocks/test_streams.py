"""The blocks that handle samples, between GNU Radio's own sources and sinks."""

import numpy as np
import pytest
from gnuradio import blocks as stock
from gnuradio import dscfq, gr

from blocks.graphs import Collector, post, running
from dscfq.blocks import messages
from dscfq.blocks.radio_ends import burst_sink
from dscfq.blocks.stream_block import PIECE_SAMPLES
from dscfq.mac.addresses import address_of
from dscfq.mac.frames import ACK, Frame
from dscfq.node.events import EnergyEdge, FrameHeard
from dscfq.node.transmitter import Waveform
from dscfq.phy.pulses import pulse
from dscfq.phy.transmitter import modulate

PSDU = bytes(Frame(ACK, 0, address_of("bob")).to_bytes())
BURSTS = {10_000: modulate(PSDU, 6), 12_000: pulse(360, 1), 14_000: modulate(PSDU, 24)}


def hear(most_items):
    air = (np.random.default_rng(1).normal(size=32_000) * 0.005).astype(np.float32).view(np.complex64)
    for start, burst in BURSTS.items():
        air[start : start + len(burst)] += burst
    graph, source = gr.top_block(), stock.vector_source_c(air)
    parts = _, receiver = dscfq.energy_detector(), dscfq.ofdm_receiver()
    events, frames = Collector(), Collector()
    graph.connect(source, *parts)
    graph.msg_connect(receiver, "events", events, "in")
    graph.msg_connect(receiver, "frames", frames, "in")
    with running(graph, parts, most_items):
        events.wait_for(lambda got: got and messages.to_batch(got[-1]).complete == len(air))
        pdus = frames.pdus(2)
    return [event for message in events.messages for event in messages.to_batch(message).events], pdus


def test_edges_and_frames_are_found_where_they_are():
    events, pdus = hear(100_000)
    edges = [event.at for event in events if isinstance(event, EnergyEdge)]
    expected = [time for start, burst in BURSTS.items() for time in (start, start + len(burst))]
    assert edges == pytest.approx(expected, abs=16)
    assert [event.psdu for event in events if isinstance(event, FrameHeard)] == [PSDU, PSDU]
    assert [(m["rate_mbps"], m["fcs_ok"], data) for m, data in pdus] == [(6, True, PSDU), (24, True, PSDU)]
    assert [meta["sample"] for meta, _ in pdus] == pytest.approx([10_000, 14_000], abs=2)


@pytest.mark.parametrize("most_items", [17, 64, 1001])
def test_events_do_not_depend_on_chunking(most_items):
    assert hear(most_items) == hear(100_000)


@pytest.mark.parametrize("most_items", [50, 100_000])
def test_each_burst_is_tagged_with_its_time_and_length(most_items):
    length = len(modulate(PSDU, 6)) - 1
    graph, transmitter, done = gr.top_block(), dscfq.ofdm_transmitter(), Collector()
    gatherer = burst_sink(done.handle)
    graph.connect(transmitter, gatherer)
    with running(graph, [transmitter, gatherer], most_items):
        post(transmitter, "bursts", messages.from_waveform(Waveform(5000, length, PSDU, 6, 9, 7)))
        post(transmitter, "bursts", messages.from_waveform(Waveform(9000, 360, sender=9)))
        done.wait_for(lambda bursts: len(bursts) == 2)
    assert [(b.start, len(b.samples), b.concerns) for b in done.messages] == [
        (5000, length, 7),
        (9000, 360, 0),
    ]
    assert gatherer.stray_samples == 0
    np.testing.assert_allclose(done.messages[0].samples[:400], modulate(PSDU, 6)[:400])


def test_a_transceiver_with_a_full_output_does_not_wait_for_input():
    """A radio gives none while it sends, so a train longer than the buffers would stall."""
    node = dscfq.transceiver("a")
    node.process(np.empty(0, np.complex64), np.empty(2 * PIECE_SAMPLES, np.complex64))
    assert node.forecast(PIECE_SAMPLES, 1) == [1]
    node._writer.add([Waveform(0, 8 * PIECE_SAMPLES)])
    assert node.forecast(PIECE_SAMPLES, 1) == [0]
