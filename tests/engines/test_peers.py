import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.engines.peers import MOST_PEERS, PeerWatch, preamble_offset
from dscfq.mac.frames import ACK, CTS, DATA, RTS, Frame
from dscfq.mac.timing import PROFILES
from dscfq.node.carrier_sense import CarrierSense
from dscfq.node.events import Stretch
from dscfq.phy.pulses import pulse
from dscfq.phy.rates import BURST_POWER
from dscfq.phy.transmitter import modulate

RATE = 5e6
ME, BOB, CAROL, DAVE = 2, 4, 6, 8


def received(burst, snr_db=20.0, offset_hz=0.0, pad=5000):
    samples = np.pad(burst * np.sqrt(10 ** (snr_db / 10) / BURST_POWER), pad)
    noise = np.random.default_rng(len(samples)).standard_normal(2 * len(samples)).view(complex) / np.sqrt(2)
    turn = np.exp(2j * np.pi * offset_hz / RATE * np.arange(len(samples)))
    return (1e-3 * (samples * turn + noise)).astype(np.complex64)


def frame(kind, dst, src=0, rate_mbps=6):
    return modulate(Frame(kind, 0, dst, src, payload=bytes(200)).to_bytes(), rate_mbps)


def watched(*pieces):
    watch, sense = PeerWatch(ME, RATE, lambda: BOB), CarrierSense(PROFILES["usrp"], 3.0)
    stretch = Stretch(0, False, np.concatenate(pieces))
    watch.push(stretch, sense.push(stretch, True))
    return watch


@given(st.floats(-1.5e6, 1.5e6))
def test_a_preamble_gives_its_offset_far_beyond_the_receivers_range(offset_hz):
    found = preamble_offset(received(frame(ACK, ME), 12.0, offset_hz, pad=0))
    assert found * RATE == pytest.approx(offset_hz, abs=5e3)


@pytest.mark.parametrize("burst", [pulse(500, 1), np.full(500, 0.1), np.zeros(500), frame(ACK, ME)[:100]])
def test_other_signals_give_none(burst):
    assert preamble_offset(received(burst, offset_hz=7e5, pad=0)) is None


def test_answers_are_credited_to_whoever_was_asked():
    watch = watched(
        received(frame(ACK, ME), 25.0, 40e3),
        received(frame(RTS, DAVE, CAROL), 15.0, -90e3),
        received(frame(CTS, CAROL), 9.0),
    )
    snr_db = {address: peer.snr_db for address, peer in watch.peers.items()}
    assert snr_db == pytest.approx({BOB: 25, CAROL: 15, DAVE: 9}, abs=2)
    assert [peer.offset_hz for peer in watch.peers.values()] == pytest.approx([40e3, -90e3, 0], abs=3e3)
    assert (watch.weak_frames, watch.off_tune) == (0, 0)


def test_only_the_latest_peers_are_kept():
    assert len(watched(*(received(frame(RTS, ME, 10 + 2 * n)) for n in range(12))).peers) == MOST_PEERS


def test_a_far_carrier_a_weak_frame_and_a_damaged_one_are_told_apart():
    far = watched(received(frame(RTS, ME, BOB), 20.0, -900e3))
    assert (far.off_tune, far.weak_frames, far.off_tune_hz) == (1, 0, pytest.approx(-900e3, abs=5e3))
    weak = watched(received(frame(DATA, ME, BOB, 54), 10.0))
    assert (weak.off_tune, weak.weak_frames) == (0, 1)
    hit = frame(DATA, ME, BOB)
    hit[2000:4000] += 5 * pulse(2000, 1)
    damaged = watched(received(hit))
    assert (damaged.off_tune, damaged.weak_frames, damaged.phy.counts.bad_fcs) == (0, 0, 1)
