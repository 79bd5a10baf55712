"""A node's core on samples that are made up: no GNU Radio, no channel and no thread."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq.mac.addresses import address_of
from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Delivered
from dscfq.mac.frames import ACK, CTS, DATA, RTS, Frame, parse
from dscfq.mac.settings import Settings
from dscfq.mac.timing import PROFILES
from dscfq.node.core import NodeCore
from dscfq.node.events import Stretch
from dscfq.phy.transmitter import modulate

PROFILE = PROFILES["paper"]
BOB, ALICE, CAROL = map(address_of, ("bob", "alice", "carol"))
START = 10_000


def air_with(psdu, rate_mbps=12):
    """Noise, and the frame from START on. Returns the samples and the frame's end."""
    air = (np.random.default_rng(1).normal(size=40_000) * 0.003).astype(np.float32).view(np.complex64)
    frame = modulate(psdu, rate_mbps)
    air[START : START + len(frame)] += frame
    return air, START + len(frame) - 1


def damaged(frame):
    psdu = frame.to_bytes()
    return psdu[:-1] + bytes([psdu[-1] ^ 1])


@settings(max_examples=30)
@given(st.lists(st.integers(1, 19_999), max_size=30, unique=True))
def test_a_frame_is_delivered_and_answered_at_sifs_however_the_samples_are_cut(cuts):
    air, end = air_with(Frame(DATA, 54, BOB, ALICE, payload=b"hello").to_bytes())
    node, events, sent = NodeCore(Settings("bob")), [], []
    node.mac.observers.append(events.append)
    for first, last in zip([0, *sorted(cuts)], [*sorted(cuts), len(air)], strict=True):
        sent += node.hear([Stretch(first, False, air[first:last])]).waveforms
    assert [event.frame.payload for event in events if type(event) is Delivered] == [b"hello"]
    assert [(w.start, parse(w.psdu)) for w in sent] == [(end + PROFILE.sifs_samples, Frame(ACK, 0, ALICE))]
    assert len(sent[0].samples()) == sent[0].length


def reserved_samples(psdu):
    air, end = air_with(psdu)
    node = NodeCore(Settings("bob"))
    node.hear([Stretch(0, False, air)])
    return node.mac.entity.station.medium.free_at - end


@pytest.mark.parametrize(
    "frame",
    [
        Frame(CTS, 1000, CAROL),
        Frame(DATA, 54, CAROL, ALICE, payload=b"short"),
        Frame(DATA, 54, CAROL, ALICE, piggyback=1, payload=bytes(500)),
        Frame(DATA, 54, BOB, ALICE, payload=bytes(500)),
    ],
)
def test_a_frame_that_is_decoded_whole_reserves_nothing_without_a_good_fcs(frame):
    assert reserved_samples(frame.to_bytes()) == 20 * frame.duration
    assert reserved_samples(damaged(frame)) == pytest.approx(0, abs=16)


@given(st.sampled_from([RTS, CTS, ACK, DATA]), st.integers(0, 0xFFFF) | st.integers(0, 100))
@settings(max_examples=50)
def test_an_unchecked_header_reserves_no_more_than_an_ack_takes(kind, duration):
    psdu = bytes([kind]) + damaged(Frame(DATA, duration, CAROL, ALICE, payload=bytes(500)))[1:]
    assert reserved_samples(psdu) <= Airtime(PROFILE).slowest_after_data


@pytest.mark.parametrize(("ours", "idle_slots"), [(True, 2), (False, 7)])
def test_on_long_slots_colliding_frames_stop_the_count_and_a_blip_as_long_does_not(ours, idle_slots):
    """Idle slots begin at 500,000, each of 100,000 samples. The energy comes after the second."""
    usrp, rng = PROFILES["usrp"], np.random.default_rng(2)
    air = (rng.normal(size=2_500_000) * 0.003).astype(np.float32).view(np.complex64)
    for start, src in ((700_000, ALICE), (700_030, CAROL)):
        rts = modulate(Frame(RTS, 9000, BOB, src).to_bytes(), 6)
        air[start : start + len(rts)] += rts if ours else rng.permutation(rts)
    node = NodeCore(Settings("dave", usrp))
    node.hear([Stretch(0, False, air)])
    assert node.counters()["blips"] == (not ours)
    access = node.mac.entity.station.access
    assert access.idle_slots(1_050_000 if ours else 1_250_000) == idle_slots
