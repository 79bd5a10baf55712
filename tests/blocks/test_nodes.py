"""Whole nodes on loopback radios, with the channel served from a thread."""

import contextlib
import threading
from functools import partial

import pmt
import pytest
from gnuradio import dscfq, gr

from blocks.graphs import TIMEOUT_S, Collector, post, running
from dscfq.analysis.log import NodeLog
from dscfq.blocks import pdus
from dscfq.channel.model import ChannelModel
from dscfq.channel.server import Channel
from dscfq.engines.emulate import emulate
from dscfq.engines.stopping import read_logs
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of, format_address
from dscfq.mac.frames import MAX_PAYLOAD_BYTES
from dscfq.mac.policies import POLICIES
from dscfq.results.capture import NOTHING
from dscfq.scenario.reader import scenario_from
from dscfq.scenario.traffic import make_source


class Network:
    def __init__(self):
        self.channel = Channel(ChannelModel())
        self.graph = gr.top_block()
        self.parts, self.kept = [], []
        self.senders, self.received, self.status = {}, {}, {}

    def add(self, name, separate=False, **settings):
        graph, radio = self.graph, dscfq.loopback_radio(self.channel.address, name)
        if separate:
            node = mac = dscfq.dscfq_mac(name, **settings)
            detector, receiver = dscfq.energy_detector(), dscfq.ofdm_receiver(name)
            timer, transmitter = dscfq.slot_timer(), dscfq.ofdm_transmitter()
            graph.connect(transmitter, radio, detector, receiver)
            graph.msg_connect(receiver, "events", timer, "events")
            graph.msg_connect(timer, "events", mac, "events")
            graph.msg_connect(mac, "bursts", transmitter, "bursts")
            self.parts += detector, receiver, timer, mac, transmitter
        else:
            node = dscfq.transceiver(name, **settings)
            graph.connect(radio, node, radio)
            self.parts.append(node)
        graph.msg_connect(node, "promise", radio, "promise")
        for port, collectors in (("received", self.received), ("status", self.status)):
            collectors[name] = Collector()
            graph.msg_connect(node, port, collectors[name], "in")
        relay = self.senders[name] = Collector()
        relay.message_port_register_out(pmt.intern("out"))
        graph.msg_connect(relay, "out", node, "send")
        self.parts += radio.parts
        self.kept += radio, node
        return node

    def send(self, name, message):
        self.senders[name].message_port_pub(pmt.intern("out"), message)

    @contextlib.contextmanager
    def on_air(self):
        over = threading.Event()

        def serve():
            while not over.is_set():
                if len(self.channel.names) < len(self.senders):
                    self.channel.listen()
                else:
                    self.channel.serve()

        server = threading.Thread(target=serve, daemon=True)
        server.start()
        try:
            with running(self.graph, self.parts):
                yield
        finally:
            over.set()
            server.join(TIMEOUT_S)
            self.channel.close()
        assert self.channel.stepper.late_bursts == 0


@pytest.mark.parametrize("separate", [False, True])
def test_pdus_pass_both_ways(separate):
    network = Network()
    network.add("alice", separate, to="bob")
    network.add("bob")
    payloads = [b"x", bytes(range(256)), bytes(MAX_PAYLOAD_BYTES)]
    with network.on_air():
        for index, payload in enumerate(payloads):
            network.send("alice", pdus.make(payload, mine=index))
            network.send("bob", pdus.make(payload, mine=index, dst="alice", ethertype=0x0800))
        for src, dst in (("alice", "bob"), ("bob", "alice")):
            received, status = network.received[dst].pdus(3), network.status[src].pdus(3)
            assert [data for _, data in received] == [data for _, data in status] == payloads
            assert [(m["status"], m["mine"], m["number"]) for m, _ in status] == [
                ("sent", n, n) for n in range(3)
            ]
            for meta, _ in received:
                assert [meta["src"], meta["dst"]] == [format_address(address_of(name)) for name in (src, dst)]
                assert (meta["ethertype"] == 0x0800) == (src == "bob")
                assert meta["snr_db"] == pytest.approx(30, abs=5)


@pytest.mark.parametrize(
    "settings",
    [{"policy": name} for name in POLICIES] + [{"adaptive": True}, {"adaptive": True, "policy": "announced"}],
    ids=str,
)
def test_separate_blocks_a_transceiver_and_the_emulator_send_the_same_bursts(settings, tmp_path):
    senders = {"name": "n", "count": 3, "to": "sink", "bytes": [100, 400]}
    scenario = scenario_from({"packets": 20, "mac": settings, "node": [{"name": "sink"}, senders]})

    def in_blocks(separate):
        network, logs = Network(), [NodeLog() for _ in scenario.members]
        for member, log in zip(scenario.members, logs, strict=True):
            mac = network.add(member.name, separate, **settings).mac
            mac.attach(partial(make_source, scenario, member))
            mac.observers.append(log.record)
        with network.on_air():
            network.received["sink"].pdus(22)
        return logs

    emulate(scenario, tmp_path, capture=NOTHING)
    expected = read_logs(tmp_path, scenario)
    for separate in (True, False):
        for log, emulated in zip(in_blocks(separate), expected, strict=True):
            assert len(emulated.rows) > 100 and log.rows[: len(emulated.rows)] == emulated.rows


def test_a_weight_changed_while_running_changes_the_backoff():
    network = Network()
    alice = network.add("alice", to="bob", alpha=1.0)
    network.add("bob")
    gaps = []
    with network.on_air():
        for turn, weight in enumerate((1, 4)):
            alice.set_weight(weight)
            with alice.ports.lock:  # so that both are queued before the first is sent
                for _ in range(2):
                    alice.mac.offer(address_of("bob"), bytes(392))
            *_, (first, _), (second, _) = network.status["alice"].pdus(2 * turn + 2)
            gaps.append(second["sample"] - first["sample"])
    slot = alice.mac.settings.profile.slot_samples
    assert (gaps[0] - gaps[1]) / slot == pytest.approx(400 - 400 / 4, abs=2)


def test_invalid_pdus_are_reported_and_the_node_goes_on():
    network = Network()
    alice = network.add("alice", to="bob")
    network.add("bob")
    invalid = [
        (pmt.intern("hello"), "expected a PDU"),
        (pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])), "expected a PDU"),
        (pmt.cons(pmt.cons(pmt.PMT_T, pmt.PMT_T), pmt.init_u8vector(1, [1])), "expected a PDU"),
        (pdus.make(b""), "payload"),
        (pdus.make(bytes(MAX_PAYLOAD_BYTES + 1)), "payload"),
        (pdus.make(b"x", dst=5), "dst"),
        (pdus.make(b"x", dst="alice"), "itself"),
        (pdus.make(b"x", ethertype=1 << 16), "ethertype"),
        (pdus.make(b"x", ethertype="ip"), "ethertype"),
    ]
    with network.on_air():
        for message, _ in invalid:
            network.send("alice", message)
        network.send("alice", pdus.make(b"good"))
        *refused, (last, _) = network.status["alice"].pdus(len(invalid) + 1)
        assert [data for _, data in network.received["bob"].pdus(1)] == [b"good"]
    for (meta, _), (_, cause) in zip(refused, invalid, strict=True):
        assert meta["status"] == "invalid" and cause in meta["reason"]
    assert last["status"] == "sent" and alice.ports.invalid_pdus == len(invalid)


def test_a_graph_whose_channel_never_answers_refuses_what_it_cannot_queue_and_stops():
    network = Network()
    alice = network.add("alice", queue=2)
    with contextlib.closing(network.channel), running(network.graph, network.parts):
        for index in range(3):
            post(alice, "send", pdus.make(b"x", mine=index))
        [(meta, _)] = network.status["alice"].pdus(1)
    assert (meta["status"], meta["mine"]) == ("queue_full", 2)


@pytest.mark.parametrize(("key", "value"), [("name", ""), ("start_s", -1), ("monitor_s", float("nan"))])
def test_a_radio_refuses_what_the_channel_could_not_read(tmp_path, key, value):
    with pytest.raises(InputError, match=key):
        dscfq.loopback_radio(f"ipc://{tmp_path}/air", **{"name": "alice", key: value})
