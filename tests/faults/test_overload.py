"""More packets than the air can carry, and PDUs that are none."""

import contextlib
import gc
import struct
import threading
from collections import Counter
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, pdu
from hypothesis import given, settings
from hypothesis import strategies as st

import dscfq
from blocks.graphs import TIMEOUT_S, post, running
from blocks.test_nodes import Network
from dscfq.blocks import dscfq_mac, mac_ports, messages, pdus
from dscfq.engines.simulate import simulate
from dscfq.mac.frames import MAX_PAYLOAD_BYTES
from dscfq.node.events import Batch
from dscfq.scenario.reader import scenario_from

NIL = pmt.PMT_NIL


class Tally(gr.basic_block):
    """Counts statuses and keeps no message, so that it holds no memory itself."""

    def __init__(self):
        gr.basic_block.__init__(self, "tally", None, None)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.handle)
        self.counts, self.changed, self.wanted = Counter(), threading.Condition(), 0

    def handle(self, message):
        status = pmt.dict_ref(pmt.car(message), mac_ports.STATUS, mac_ports.RECEIVED)
        with self.changed:
            self.counts[pmt.symbol_to_string(status)] += 1
            if self.counts.total() >= self.wanted:
                self.changed.notify_all()

    def wait_for(self, total):
        with self.changed:
            self.wanted = total
            assert self.changed.wait_for(lambda: self.counts.total() >= total, TIMEOUT_S), self.counts


def tallied(network, node, port):
    tally = Tally()
    collectors = network.status if port == "status" else network.received
    network.graph.msg_disconnect(node, port, collectors[node.mac.settings.name], "in")
    network.graph.msg_connect(node, port, tally, "in")
    return tally


def resident_mib():
    """Without the blocks' ring buffers, whose fixed pages count only once they are first written."""
    gc.collect()
    return int(Path("/proc/self/status").read_text().split("RssAnon:")[1].split()[0]) / 1024


def test_ten_times_capacity_in_a_scenario():
    sender = {"name": "a", "count": 2, "to": "sink", "bytes": 1500, "rate_pps": 5000}
    summary = simulate(scenario_from({"duration_s": 1, "node": [{"name": "sink"}, sender]}), None)
    for node in (summary["nodes"]["a1"], summary["nodes"]["a2"]):
        assert node["offered"] > 10 * node["delivered"] > 2000
        assert node["queued"] <= 64
        assert node["drops"]["refused"] == node["offered"] - node["delivered"] - node["queued"]


@pytest.mark.parametrize("kind", [dscfq.Simulator, dscfq.Loopback])
def test_ten_times_capacity_through_the_api(kind):
    with kind() as network:
        a, b, receipts = network.open("a", queue=4), network.open("b"), []
        for _ in range(20):
            receipts += [a.send(b"%d" % (len(receipts) + n), to="b") for n in range(13)]
            assert a.pending == 4
            next(receipt for receipt in receipts if receipt.status == "pending").wait()
        statuses = [receipt.wait() for receipt in receipts]
        arrived = [int(message.payload) for message in iter(lambda: b.receive(0), None)]
    assert arrived == [n for n, status in enumerate(statuses) if status == "acknowledged"]
    assert statuses.count("queue_full") == 260 - len(arrived) > 10 * len(arrived) > 0


def test_100_000_pdus_each_get_a_status_in_flat_memory():
    network = Network()
    alice, bob = network.add("alice", to="bob", queue=2), network.add("bob")
    status, received = tallied(network, alice, "status"), tallied(network, bob, "received")
    payload, memory_mib = messages.to_vector(bytes(200)), []
    with network.on_air():
        for turn in range(25):
            for _ in range(4000):
                post(alice, "send", pmt.cons(NIL, payload))
            status.wait_for(4000 * (turn + 1))
            if turn in (4, 24):
                memory_mib.append(resident_mib())
        received.wait_for(status.counts["sent"])
    assert status.counts["sent"] + status.counts["queue_full"] == 100_000
    assert received.counts.total() == status.counts["sent"] >= 50
    assert memory_mib[1] - memory_mib[0] < 4


def test_a_backlog_at_the_port_does_not_starve_the_mac():
    mac = dscfq_mac("alice")
    post(mac, "events", messages.from_batch(Batch(0, 5000)))
    mac.handle_send(pdus.make(b"x"))  # as the scheduler does for as long as that port has messages
    assert mac.mac.entity.now == 5000


def test_a_flood_is_bounded_and_what_gets_no_status_is_counted(monkeypatch, caplog):
    monkeypatch.setattr(mac_ports, "MAX_BACKLOG_PDUS", 50)
    network = Network()
    alice = network.add("alice", queue=2)
    status = tallied(network, alice, "status")
    for _ in range(200):
        post(alice, "send", pdus.make(b"x"))
    with contextlib.closing(network.channel), running(network.graph, network.parts):
        status.wait_for(48)
    assert (status.counts, alice.ports.discarded_pdus) == ({"queue_full": 48}, 150)
    assert "'alice' is flooded" in caplog.text
    assert "'alice' stopped with 152 PDUs that have no status" in caplog.text


def test_a_stock_source_that_never_pauses_does_not_stop_the_node(monkeypatch):
    monkeypatch.setattr(mac_ports, "MAX_BACKLOG_PDUS", 1000)
    network = Network()
    alice = network.add("alice", to="bob")
    network.add("bob")
    status = tallied(network, alice, "status")
    flood = (
        blocks.null_source(1),
        blocks.stream_to_tagged_stream(1, 1, 100, "n"),
        pdu.tagged_stream_to_pdu(gr.types.byte_t, "n"),
    )
    network.graph.connect(*flood)
    network.graph.msg_connect(flood[-1], "pdus", alice, "send")
    with network.on_air():
        assert network.received["bob"].pdus(20)[19][1] == bytes(100)
    assert status.counts["queue_full"] > 0


def test_the_largest_payload_passes_at_the_slowest_rate_and_refusals_intern_no_new_symbols():
    network = Network()
    network.add("alice", to="bob", data_rate_mbps=6)
    network.add("bob")
    largest = (bytes(range(256)) * 9)[:MAX_PAYLOAD_BYTES]
    bad = [pdus.make(bytes(size)) for size in (0, MAX_PAYLOAD_BYTES + 1, 9999)]
    bad += [pdus.make(b"x", ethertype=value) for value in (-1, 1 << 16, 1 << 40)]
    with network.on_air():
        for message in (*bad, pdus.make(largest)):
            network.send("alice", message)
        *refused, (last, _) = network.status["alice"].pdus(7)
        assert network.received["bob"].pdus(1)[0][1] == largest
    assert [meta["status"] for meta, _ in refused] == ["invalid"] * 6 and last["status"] == "sent"
    assert len({meta["reason"] for meta, _ in refused}) == 2


def symbol(data):
    return pmt.deserialize_str(b"\x02" + struct.pack(">H", len(data)) + data)


def dictionary(items):
    meta = pmt.make_dict()
    for key, value in items:
        meta = pmt.dict_add(meta, key, value)
    return meta


ATOMS = st.one_of(
    st.sampled_from([NIL, pmt.PMT_T, pmt.PMT_EOF, pmt.from_complex(1j), pmt.init_f32vector(1, [1.0])]),
    st.integers(-(2**63), 2**63 - 1).map(pmt.from_long),
    st.integers(0, 2**64 - 1).map(pmt.from_uint64),
    st.floats().map(pmt.from_double),
    st.sampled_from([b"", b"\xff", b"alice", b"bob", b"a\0b", b"00:00:00:00:00:00"]).map(symbol),
    st.binary(max_size=4).map(messages.to_vector),
)
KEYS = st.sampled_from(["dst", "ethertype", "status", "reason", "number"]).map(pmt.intern) | ATOMS
SHAPES = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.builds(pmt.cons, inner, inner),
        st.builds(pmt.make_tuple, inner, inner),
        st.builds(pmt.make_vector, st.integers(0, 2), inner),
        st.lists(st.tuples(KEYS, inner), max_size=3).map(dictionary),
    ),
    max_leaves=6,
)
METADATA = st.lists(st.tuples(KEYS, SHAPES), max_size=3).map(dictionary) | SHAPES


def test_a_pmt_of_any_shape_gets_one_status_and_the_graph_goes_on():
    network = Network()
    alice = network.add("alice", to="bob", max_attempts=1)
    network.add("bob")
    status = tallied(network, alice, "status")

    def offer(message):
        before = status.counts.total()
        network.send("alice", message)
        status.wait_for(before + 1)

    @settings(max_examples=150)
    @given(SHAPES | METADATA.map(lambda meta: pmt.cons(meta, messages.to_vector(b"x"))))
    def fuzz(message):
        offer(message)

    with network.on_air():
        offer(pdus.make(b"x", dictionary([(pmt.intern("dst"), symbol(b"\xff"))])))
        fuzz()
        offer(pdus.make(b"good"))
        network.received["bob"].wait_for(
            lambda all_: all_ and messages.from_vector(pmt.cdr(all_[-1])) == b"good"
        )
    assert status.counts["invalid"] > 20 and status.counts["sent"] > 5
