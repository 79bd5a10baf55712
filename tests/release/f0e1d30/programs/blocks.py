"""Every argument, port, PDU key and setter of the blocks that need no device."""

import queue
import threading

import pmt
from gnuradio import blocks, dscfq, gr

from dscfq import InputError, Profile
from dscfq.blocks.guard import guarded

MAC = {"weight": 2, "alpha": 0.02, "adaptive": False, "policy": "dscfq", "branches": 3, "rts": True}
MAC |= {"data_rate_mbps": 24, "control_rate_mbps": 12, "queue": 8, "max_attempts": 3, "seed": 5}
PAPER = Profile(20e6, 180, 200, 40, 64, 40)
BOB = "02:00:00:00:00:0b"


class Port(gr.basic_block):
    """Sends PDUs from `out`, and keeps those that come to `in`."""

    def __init__(self):
        gr.basic_block.__init__(self, "port", None, None)
        self.pdus = queue.Queue()
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    @guarded
    def handle(self, pdu):
        self.pdus.put((pmt.to_python(pmt.car(pdu)), bytes(pmt.u8vector_elements(pmt.cdr(pdu)))))

    def send(self, payload, **meta):
        pdu = pmt.cons(pmt.to_pmt(meta), pmt.init_u8vector(len(payload), list(payload)))
        self.message_port_pub(pmt.intern("out"), pdu)

    def next(self):
        return self.pdus.get(timeout=60)


def finish(graph, air):
    air.close()
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(60)
    assert not waiter.is_alive(), "closing the channel ends the graph"


def a_node_of_separate_blocks_and_a_transceiver():
    graph = gr.top_block()
    air = dscfq.loopback_channel(2, 25.0, 1.0, False, "paper", 3)
    alice_radio = dscfq.loopback_radio(air.address, "alice", "paper", 0.0, 0.0, None)
    detector = dscfq.energy_detector("paper", 3.5)
    receiver = dscfq.ofdm_receiver("alice")
    timer = dscfq.slot_timer("paper")
    alice = dscfq.dscfq_mac("alice", BOB, "paper", **MAC)
    transmitter = dscfq.ofdm_transmitter()
    graph.connect(transmitter, alice_radio, detector, receiver)
    graph.msg_connect(receiver, "events", timer, "events")
    graph.msg_connect(timer, "events", alice, "events")
    graph.msg_connect(alice, "bursts", transmitter, "bursts")
    graph.msg_connect(alice, "promise", alice_radio, "promise")
    bob_radio = dscfq.loopback_radio(air.address, BOB, PAPER)
    bob = dscfq.transceiver(BOB, "alice", PAPER, 3.5, **MAC)
    graph.connect(bob_radio, bob, bob_radio)
    graph.msg_connect(bob, "promise", bob_radio, "promise")
    frames = Port()
    graph.msg_connect(receiver, "frames", frames, "in")
    users, inboxes = {alice: Port(), bob: Port()}, {alice: Port(), bob: Port()}
    for node in (alice, bob):
        graph.msg_connect(users[node], "out", node, "send")
        graph.msg_connect(node, "status", users[node], "in")
        graph.msg_connect(node, "received", inboxes[node], "in")
    graph.start()

    for node, peer, sensing in ((alice, bob, detector), (bob, alice, bob)):
        user, inbox = users[node], inboxes[peer]
        user.send(b"hello", mine=7)
        meta, payload = user.next()
        assert (meta["status"], meta["mine"], meta["number"], payload) == ("sent", 7, 0, b"hello")
        heard, payload = inbox.next()
        assert (payload, heard["ethertype"]) == (b"hello", 0x88B5)
        assert heard["src" if node is bob else "dst"] == BOB
        assert heard["sample"] > 0 and meta["sample"] > 0 and 18 < heard["snr_db"] < 32

        # 1008 bytes at this α and weight wait 10080 slots, where the first setting would wait 10.
        node.set_weight(0.1)
        node.set_alpha(1.0)
        sensing.set_threshold_db(4.0)
        user.send(bytes(1000), dst="broadcast", ethertype=0x0800)
        later, _ = user.next()
        assert later["status"] == "sent" and later["sample"] - meta["sample"] > 10_000 * 180
        heard, payload = inbox.next()
        assert (heard["dst"], heard["ethertype"], payload) == ("ff:ff:ff:ff:ff:ff", 0x0800, bytes(1000))

        node.set_alpha(0.001)
        user.send(b"anyone?", dst="nobody")
        assert user.next()[0]["status"] == "unreachable"
        user.send(bytes(2297))
        meta, payload = user.next()
        assert (meta["status"], payload) == ("invalid", b"") and meta["reason"]

    meta, psdu = frames.next()
    while b"hello" not in psdu:
        meta, psdu = frames.next()
    assert (meta["fcs_ok"], meta["rate_mbps"], len(psdu)) == (True, 24, 24 + 8 + 5 + 4)
    assert meta["sample"] > 0 and meta["snr_db"] > 18
    finish(graph, air)


def a_stream_through_a_packetizer_to_a_share_meter():
    graph, data = gr.top_block(), bytes(range(250)) * 8
    air = dscfq.loopback_channel(nodes=2, snr_db=30, ppm=0, paced=False, profile="paper", seed=1)
    nodes, radios = {}, {}
    for name, to in (("alice", "bob"), ("bob", "broadcast")):
        radios[name] = radio = dscfq.loopback_radio(
            address=air.address, name=name, profile="paper", start_s=0, monitor_s=0.01, key=None
        )
        nodes[name] = node = dscfq.transceiver(name=name, to=to, profile="paper", threshold_db=3)
        graph.connect(radio, node, radio)
        graph.msg_connect(node, "promise", radio, "promise")
    source, packetizer = blocks.vector_source_b(list(data)), dscfq.packetizer(500, 2)
    graph.connect(source, packetizer)
    graph.msg_connect(packetizer, "send", nodes["alice"], "send")
    graph.msg_connect(nodes["alice"], "status", packetizer, "status")
    meter, inbox = dscfq.share_meter(["alice", "carol"], 10), Port()
    shares = [blocks.vector_sink_f(), blocks.vector_sink_f()]
    for index, sink in enumerate(shares):
        graph.connect((meter, index), sink)
    graph.msg_connect(nodes["bob"], "received", meter, "received")
    graph.msg_connect(nodes["bob"], "received", inbox, "in")
    graph.start()
    packetizer.wait()
    assert [inbox.next()[1] for _ in range(4)] == [data[at : at + 500] for at in range(0, 2000, 500)]
    while not all(len(sink.data()) == 4 for sink in shares):
        threading.Event().wait(0.01)
    assert [list(sink.data()) for sink in shares] == [[1] * 4, [0] * 4]
    graph.stop()
    finish(graph, air)


def arguments_by_name_and_by_default():
    dscfq.energy_detector(), dscfq.energy_detector(profile="usrp", threshold_db=5)
    dscfq.ofdm_receiver(), dscfq.ofdm_receiver(name="alice")
    dscfq.slot_timer(), dscfq.slot_timer(profile="hackrf")
    dscfq.dscfq_mac("alice"), dscfq.dscfq_mac(name="alice", to="bob", profile=PAPER, adaptive=True)
    dscfq.packetizer(), dscfq.packetizer(payload_bytes=100, window_packets=4)
    dscfq.share_meter(["a"]), dscfq.share_meter(names=["a", "b"], window_packets=5)
    dscfq.tap_interface("dscfq0", "alice"), dscfq.tap_interface(ifname="dscfq0", name="a", ip="10.77.0.1/24")
    dscfq.loopback_channel().close()
    for policy in ("dscfq", "announced", "type1", "type2", "dcf", "thrifty:Thrifty"):
        dscfq.transceiver("alice", policy=policy)
    try:
        dscfq.transceiver("alice", weight=0)
    except InputError as error:
        assert "weight" in str(error)
    else:
        raise AssertionError("a weight of 0 is refused")


a_node_of_separate_blocks_and_a_transceiver()
a_stream_through_a_packetizer_to_a_share_meter()
arguments_by_name_and_by_default()
print("done")
