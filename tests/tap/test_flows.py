"""Which frame goes to the MAC next, and how many the MAC is given."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.mac.settings import Settings
from dscfq.mac.timing import PROFILES
from dscfq.tap.bridge import window_for
from dscfq.tap.flows import FlowQueues


def ipv4(protocol, port, number):
    header = struct.pack("!B3xH3xB10x", 0x45, number, protocol)
    return bytes(12) + b"\x08\x00" + header + struct.pack("!HHI", port, 80, number)


def ipv6(protocol, port, number):
    return bytes(12) + b"\x86\xdd" + struct.pack("!B5xB33xHHI", 0x60, protocol, port, 80, number)


def drain(queues):
    frames = []
    while queues:
        frames.append(queues.get())
    return frames


@pytest.mark.parametrize("frame", [ipv4, ipv6])
def test_a_light_flow_neither_waits_behind_a_heavy_one_nor_pays_for_it(frame):
    queues, heavy, light = FlowQueues(8), [frame(6, 1, number) for number in range(10)], frame(6, 2, 0)
    for each in [*heavy, light]:
        queues.put(each)
    frames = drain(queues)
    assert frames.index(light) <= 1 and queues.dropped == 3
    assert [each for each in frames if each != light] == heavy[3:]


@given(st.lists(st.tuples(st.sampled_from([b"\x08\x00", b"\x86\xdd", b"\x08\x06"]), st.binary(max_size=50))))
def test_any_frame_is_passed_on_or_counted(frames):
    queues = FlowQueues(4)
    for ethertype, packet in frames:
        queues.put(bytes(12) + ethertype + packet)
    assert len(drain(queues)) == min(4, len(frames)) == len(frames) - queues.dropped


def test_the_window_holds_the_trains_that_are_under_way():
    assert window_for(Settings("a")) == 16
    assert window_for(Settings("a", PROFILES["usrp"], policy="pipelined")) == 34
    assert window_for(Settings("a", PROFILES["usrp"], policy="pipelined", queue=20)) == 20
    assert window_for(Settings("a", PROFILES["hackrf"], policy="pipelined")) == 297
