"""The transmitter and the receiver as a link of their own, through GNU Radio's channel model."""

import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks as stock
from gnuradio import channels, dscfq, gr, pdu

from blocks.graphs import Collector, post, running
from dscfq.blocks import pdus
from dscfq.errors import InputError
from dscfq.phy.rates import BURST_POWER, RATES_MBPS


def with_fcs(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


class Link:
    def __init__(self, offset=0.0, taps=(1,), ports=("frames",), **parameters):
        self.graph = gr.top_block()
        self.parts = self.transmitter, receiver = dscfq.ofdm_transmitter(**parameters), dscfq.ofdm_receiver()
        self.channel = channels.channel_model(0.001, offset, 1.0, list(taps), noise_seed=1)
        self.graph.connect(self.transmitter, self.channel, receiver)
        self.got = {port: Collector() for port in ports}
        for port, collector in self.got.items():
            self.graph.msg_connect(receiver, port, collector, "in")

    def values(self, port):
        self.got[port].wait_for(len)
        return np.array(pmt.c32vector_elements(pmt.cdr(self.got[port].messages[0])))


def test_every_frame_arrives_at_its_rate_with_its_power_and_offset():
    link, rng = Link(offset=0.002, taps=[0.5], rate_mbps=18), np.random.default_rng(1)
    sent = [(rate, with_fcs(rng.bytes(size))) for rate in RATES_MBPS for size in (4091, 1)]
    with running(link.graph, link.parts):
        for count, (rate, psdu) in enumerate(sent, 1):  # one by one, so that each is the last
            meta = {} if rate == 18 else {"rate_mbps": float(rate) if rate == 6 else rate}
            post(link.transmitter, "frames", pdus.make(psdu, **meta))
            got = link.got["frames"].pdus(count)
            if count == 8:
                link.graph.lock()
                link.graph.unlock()
    assert [(meta["rate_mbps"], data) for meta, data in got] == sent
    for meta, _ in got:
        assert meta["fcs_ok"] and meta["cfo_cycles_per_sample"] == pytest.approx(0.002, abs=5e-5)
        assert meta["power_db"] == pytest.approx(10 * np.log10(BURST_POWER / 4), abs=0.5)


def test_a_finite_source_is_delivered_whole_and_ends_the_graph():
    link, data = Link(), np.random.default_rng(1).bytes(30_000)
    chain = stock.vector_source_b(list(data)), stock.stream_to_tagged_stream(1, 1, 100, "len")
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "len")
    link.graph.connect(*chain, to_pdu)
    link.graph.msg_connect(to_pdu, "pdus", link.transmitter, "frames")
    with running(link.graph, link.parts):
        assert b"".join(psdu for _, psdu in link.got["frames"].pdus(300)) == data
        link.graph.wait()


def test_the_channel_estimate_and_the_points_are_those_of_the_air():
    taps = [0.8, 0, 0.3j]
    link = Link(taps=taps, ports=("channel", "symbols"), rate_mbps=24)
    with running(link.graph, link.parts):
        post(link.transmitter, "frames", pdus.make(np.random.default_rng(1).bytes(1000)))
        channel, points = link.values("channel"), link.values("symbols")
    subcarriers = np.arange(-32, 32)
    used = (subcarriers != 0) & (abs(subcarriers) <= 26)
    ratio = (channel / np.fft.fftshift(np.fft.fft(taps, 64)))[used]
    assert ratio / np.exp(1j * np.angle(ratio.mean())) == pytest.approx(np.ones(52), abs=0.05)
    assert not channel[~used].any()
    levels = np.concatenate([points.real, points.imag]) * np.sqrt(10)
    assert len(points) == 64 * 48 and set(np.rint(levels)) == {-3, -1, 1, 3}
    assert np.std(levels - np.rint(levels)) < 0.06


@pytest.mark.parametrize(
    ("port", "message", "cause"),
    [
        ("frames", pmt.intern("hello"), "expected a PDU"),
        ("frames", pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])), "u8vector"),
        ("frames", pdus.make(b""), "1 to 4095 bytes"),
        ("frames", pdus.make(bytes(4096)), "1 to 4095 bytes"),
        ("frames", pdus.make(b"x", rate_mbps=11), "rate_mbps must be one of"),
        ("frames", pdus.make(b"x", rate_mbps="6"), "rate_mbps must be one of"),
        ("bursts", pdus.make(b"x"), "connect PDUs to frames"),
        ("bursts", pdus.make(b"x", rate_mbps=6), "connect PDUs to frames"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_pdu_is_refused_and_counted_and_the_link_goes_on(port, message, cause, caplog):
    link = Link()
    post(link.transmitter, port, message)
    post(link.transmitter, "frames", pdus.make(b"good"))
    with running(link.graph, link.parts):
        assert [data for _, data in link.got["frames"].pdus(1)] == [b"good"]
    assert link.transmitter.invalid_pdus == 1 and cause in caplog.text


def test_the_queue_is_bounded(caplog):
    link = Link(queue=3)
    for number in range(10):
        post(link.transmitter, "frames", pdus.make(bytes([number])))
    with running(link.graph, link.parts):
        assert [data for _, data in link.got["frames"].pdus(3)] == [b"\0", b"\1", b"\2"]
    assert link.transmitter.dropped_pdus == 7 and "raise queue" in caplog.text


@pytest.mark.parametrize(("key", "value"), [("rate_mbps", 11), ("pad_samples", -1), ("queue", 0.5)])
def test_a_bad_parameter_is_refused(key, value):
    with pytest.raises(InputError, match=key):
        dscfq.ofdm_transmitter(**{key: value})
