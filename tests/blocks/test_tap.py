"""The TAP block alone, between a packet socket and a message sink."""

import contextlib
import socket
from pathlib import Path

import pmt
import pytest
from gnuradio import blocks, gr, pdu

from dscfq.blocks import pdus, tap_interface
from dscfq.blocks.loopback_network import LoopbackNetwork
from dscfq.errors import InputError
from dscfq.tap.bridge import WINDOW_PACKETS
from dscfq.tap.device import KERNEL_QUEUE_FRAMES
from netns import namespace
from processes import until

OWN, PEER = "02:00:00:00:00:01", "02:00:00:00:00:02"
ETHERTYPE = 0x88B5


def ethernet(dst, src, payload):
    return bytes.fromhex((dst + src).replace(":", "")) + ETHERTYPE.to_bytes(2) + payload


@pytest.fixture
def space():
    with namespace(tap=True) as space:
        quiet = Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")  # or the kernel sends frames of its own
        space.call(lambda: quiet.exists() and quiet.write_text("1"))
        yield space


@pytest.fixture
def rig(space):
    graph, tap, sink = gr.top_block(), tap_interface("air0", OWN, "10.77.0.1/24"), blocks.message_debug()
    graph.msg_connect(tap, "out", sink, "store")
    space.call(tap.bridge.open)
    graph.start()
    with space.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind(("air0", ETHERTYPE))
        wire.settimeout(30)
        yield tap, sink, wire
    graph.stop()
    graph.wait()
    assert set(space.interfaces()) == {"lo"}


def post(tap, port, message):
    tap.to_basic_block()._post(pmt.intern(port), message)


def test_the_interface_is_set_up_and_its_name_is_its_own(space, rig):
    link = space.interfaces()["air0"]
    assert (link["address"], link["mtu"], "UP" in link["flags"]) == (OWN, 1500, True)
    assert [(ip["local"], ip["prefixlen"]) for ip in link["addr_info"]] == [("10.77.0.1", 24)]
    for taken in ("air0", "lo"):
        with pytest.raises(InputError, match="taken"):
            space.call(tap_interface(taken, "bob").bridge.open)


def test_frames_and_pdus_map_to_each_other_and_drops_are_counted(space, rig):
    tap, sink, wire = rig
    wire.send(ethernet(PEER, "02:00:00:00:00:09", b"bridged"))
    wire.send(ethernet("01:00:5e:00:00:01", OWN, b"out"))
    until(sink.num_messages)
    assert pdus.to_packet(sink.get_message(0), 0)[:3] == (0x01005E000001, b"out", ETHERTYPE)
    for message in (pmt.PMT_T, pdus.make(b"no src"), pdus.make(b"in", src=PEER, dst=OWN)):
        post(tap, "in", message)
    assert wire.recv(100) == ethernet(OWN, PEER, b"in")
    space.run("ip", "link", "set", "air0", "down")
    post(tap, "in", pdus.make(b"too late", src=PEER))
    expected = {"tap_read": 2, "tap_foreign": 1, "tap_written": 1, "tap_unwritten": 3, "tap_overflow": 0}
    until(lambda: space.call(tap.bridge.counters) == expected)


def test_the_interface_outlives_another_input_and_ends_with_its_node(space):
    with LoopbackNetwork() as network:
        graph, tap, node = network.graph, tap_interface("air0", OWN), network.node(OWN)
        once = pdu.tagged_stream_to_pdu(gr.types.byte_t, "n")
        graph.connect(blocks.vector_source_b([1]), blocks.stream_to_tagged_stream(1, 1, 1, "n"), once)
        graph.msg_connect(once, "pdus", tap, "in")
        graph.msg_connect(node, "received", tap, "in")
        peer = network.node(PEER, to=OWN)
        space.call(tap.bridge.open)
        network.start()
        network.wait_until(lambda: once.detail().done() and tap.bridge.counts.tap_unwritten)
        for count in (1, 2):
            network.send(peer, b"in")
            network.wait_until(lambda count=count: tap.bridge.counts.tap_written == count)
        network.channel.close()
        network.wait_until(lambda: set(space.interfaces()) == {"lo"})


def test_a_flood_waits_for_statuses_and_the_excess_is_counted(space, rig):
    tap, sink, wire = rig
    frame = ethernet(PEER, OWN, b"x")
    wire.send(frame)
    until(sink.num_messages)
    post(tap, "status", sink.get_message(0))
    until(lambda: tap.bridge.window_packets)
    for _ in range(WINDOW_PACKETS):
        wire.send(frame)
    until(lambda: sink.num_messages() == 1 + WINDOW_PACKETS)
    for _ in range(KERNEL_QUEUE_FRAMES + 10):
        with contextlib.suppress(OSError):  # a packet socket is told of the drop
            wire.send(frame)
    overflow = space.call(tap.bridge.counters)["tap_overflow"]
    assert overflow >= 10  # the kernel frees its queue's places in batches
    assert sink.num_messages() == 1 + WINDOW_PACKETS
    for _ in range(KERNEL_QUEUE_FRAMES):
        post(tap, "status", sink.get_message(0))
    until(lambda: sink.num_messages() + overflow == 1 + WINDOW_PACKETS + KERNEL_QUEUE_FRAMES + 10)


@pytest.mark.parametrize(
    ("ifname", "name", "ip"),
    [
        *((ifname, "a", "") for ifname in ("", "x" * 16, "a/b", "tap%d", "..", "é")),
        ("air0", "broadcast", ""),
        *(("air0", "a", ip) for ip in ("10.0.0.1", "10.0.0.256/24", "224.0.0.1/4")),
    ],
)
def test_bad_parameters_are_refused(ifname, name, ip):
    with pytest.raises(InputError):
        tap_interface(ifname, name, ip)
