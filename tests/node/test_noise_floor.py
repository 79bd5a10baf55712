"""On long slots the noise floor follows the noise, and neither our own bursts nor other people's blips."""

from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dscfq.mac.resolver import LONGEST_PULSE_SLOTS
from dscfq.mac.slots import GUARD_SLOTS
from dscfq.mac.timing import PROFILES
from dscfq.node.carrier_sense import CarrierSense
from dscfq.node.events import Stretch
from dscfq.phy.energy import EnergyDetector
from dscfq.phy.pulses import pulse
from dscfq.phy.transmitter import modulate

MS = 5000
LOOP = 1 << 20
MOST_BUSY_SLOTS = 10 - 1 - GUARD_SLOTS
"""SIFS and the guard slots follow, so the node is silent for ten."""
SUBCARRIER = np.fft.fftfreq(LOOP, 1 / 64)
FILTERS = {
    "flat": lambda at: np.ones(len(at)),
    "gentle": lambda at: np.interp(at, [0, 25, 32], [1, 0.95, 0.6]),
    "steep": lambda at: np.interp(at, [0, 24, 28, 31, 32], [1, 1, 0.5, 0.03, 0.01]),  # as on a HackRF
}
filters = st.sampled_from(list(FILTERS))


@cache
def loop(kind, shape, off_subcarriers=0.0):
    """A signal of unit power that repeats, as it leaves the receiver's filter."""
    rng = np.random.default_rng(len(kind))
    if kind == "frames":
        samples = np.resize(np.concatenate([modulate(rng.bytes(1500), 12) for _ in range(8)]), LOOP)
    elif kind == "pulses":
        samples = pulse(LOOP, 1) + 0.8 * pulse(LOOP, 2) + 0.5 * pulse(LOOP, 3)
    elif kind == "tone":
        samples = np.ones(LOOP)
    else:
        samples = rng.standard_normal(2 * LOOP).view(complex)
    spectrum = np.roll(np.fft.fft(samples), round(off_subcarriers * LOOP / 64))
    samples = np.fft.ifft(spectrum * FILTERS[shape](abs(SUBCARRIER)))
    return np.tile((samples / np.sqrt(np.mean(abs(samples) ** 2))).astype(np.complex64), 2)


class Listener:
    """A carrier sense on a radio. The noise has the power 1 at a gain of 0 dB."""

    def __init__(self, profile="usrp", shape="flat", real_radio=True):
        self.slot, self.shape, self.real_radio = PROFILES[profile].slot_samples, shape, real_radio
        self.sense = CarrierSense(PROFILES[profile], 3.0)
        self.now, self.edges, self.floors_db = 0, [], []

    def hear(self, count, gain_db=0.0, off=0.0, **levels_db):
        """`levels_db` are signals over the noise, by their kind."""
        end = self.now + round(count)
        while self.now < end:
            part = slice(self.now % LOOP, self.now % LOOP + min(end - self.now, 100_000))
            samples = loop("noise", self.shape)[part] * np.float32(10 ** (gain_db / 20))
            for kind, level_db in levels_db.items():
                samples += loop(kind, self.shape, off)[part] * np.float32(10 ** ((gain_db + level_db) / 20))
            self.edges += self.sense.push(Stretch(self.now, False, samples), self.real_radio)
            self.now += len(samples)
            self.floors_db.append(self.sense.noise_floor_db)
        return self

    def settled(self):
        self.hear(4.3 * self.slot).floors_db.clear()
        return self

    def busy_slots(self):
        """Of each busy period, the last one up to now."""
        times = [edge.at for edge in self.edges] + [self.now] * (len(self.edges) % 2)
        return np.diff(times)[::2] / self.slot

    def floor_error_db(self):
        return np.abs(self.floors_db).max()


def check_recovers(radio, before_slots, first_db, length_slots, then_db):
    radio.hear(before_slots * radio.slot).hear(length_slots * radio.slot, first_db)
    radio.hear(10 * radio.slot, then_db)
    assert not radio.sense.detector.busy
    assert radio.sense.noise_floor_db == pytest.approx(then_db, abs=0.7)
    assert radio.busy_slots().sum() <= MOST_BUSY_SLOTS


lengths_slots = st.floats(-4, 1.1).map(lambda exponent: 10**exponent)


@given(filters, st.just(0.0) | st.floats(0, 11), st.floats(-60, 60) | st.just(-np.inf), lengths_slots)
@example("flat", 3.0, -6.0, 0.003)
@example("steep", 0.0, -20.0, 0.02)
@settings(max_examples=150)
def test_no_dip_or_swell_silences_a_node_for_ten_slots(shape, before_slots, change_db, length_slots):
    check_recovers(Listener("usrp", shape), before_slots, change_db, length_slots, 0.0)


@given(filters, st.floats(0, 11), st.floats(-60, 60))
@settings(max_examples=60)
def test_the_floor_follows_a_change_of_gain(shape, before_slots, step_db):
    check_recovers(Listener("usrp", shape), before_slots, 0.0, 0.0, step_db)


@given(st.floats(0, 7), st.floats(-40, 0), lengths_slots, st.floats(0, 40))
@settings(max_examples=8)
def test_a_hackrf_recovers_in_as_few_of_its_slots(before_slots, dip_db, length_slots, step_db):
    check_recovers(Listener("hackrf", "steep"), before_slots, dip_db, length_slots, step_db)


def test_a_dip_in_every_slot_leaves_the_floor_alone():
    radio = Listener(shape="steep").settled()
    for _ in range(60):
        radio.hear(2 * MS, -15.0).hear(17 * MS)
    assert radio.floor_error_db() < 0.3 and not radio.edges


@pytest.mark.parametrize("db_a_slot", [-0.2, 0.02, 0.2])
def test_drift_is_never_busy(db_a_slot):
    radio = Listener().settled()
    for slot in range(100):
        radio.hear(radio.slot, slot * db_a_slot)
    assert not radio.edges and radio.sense.noise_floor_db == pytest.approx(100 * db_a_slot, abs=1.5)


@given(filters, st.floats(2, 60), st.sampled_from([0.0, 3.0]), st.floats(0.3, 6))
@example("steep", 2.0, 0.0, 1.0)
@settings(max_examples=6)
def test_the_longest_pulses_are_busy_to_their_end(shape, snr_db, off, before_slots):
    radio = Listener("usrp", shape)
    radio.hear(before_slots * radio.slot).hear(LONGEST_PULSE_SLOTS * radio.slot, pulses=snr_db, off=off)
    assert radio.hear(radio.slot).busy_slots() == pytest.approx([LONGEST_PULSE_SLOTS], abs=0.01)
    assert radio.floor_error_db() < 0.7


def train(radio, frames, snr_db, gain_db=0.0):
    for frame in range(frames):
        radio.hear(28.5 * MS, gain_db, frames=snr_db).hear((1 + frame % 2) * MS, gain_db)


@pytest.mark.parametrize(
    "profile, shape, snr_db", [("usrp", "flat", 3.0), ("usrp", "gentle", 40.0), ("hackrf", "steep", 12.0)]
)
def test_a_train_of_frames_is_never_noise(profile, shape, snr_db):
    radio = Listener(profile, shape).settled()
    train(radio, 400, snr_db)
    assert len(radio.busy_slots()) == 400 and radio.floor_error_db() < 0.7


def test_blips_in_half_of_a_trains_gaps_do_not_move_the_floor():
    radio, rng = Listener().settled(), np.random.default_rng(2)
    for _ in range(400):
        radio.hear(28.5 * MS, frames=20.0).hear(1.5 * MS, **({"blip": 8.0} if rng.random() < 0.5 else {}))
    assert radio.floor_error_db() < 0.7


@pytest.mark.parametrize("shape", FILTERS)
@pytest.mark.parametrize("step_db", [None, -20.0, 20.0])
def test_the_gaps_of_a_train_give_the_floor_at_the_start_and_after_a_change_of_gain(shape, step_db):
    radio = Listener("usrp", shape)
    if step_db is not None:
        train(radio.settled(), 5, 15.0)
    train(radio, 12 if step_db is None else 100, 15.0, step_db or 0.0)
    assert radio.sense.noise_floor_db == pytest.approx(step_db or 0.0, abs=0.7)


@given(filters, st.floats(-6, 50), st.floats(0.2, 2.5), st.booleans(), st.sampled_from(["blip", "frames"]))
@example("flat", 0.0, 0.2, True, "blip")
@settings(max_examples=25)
def test_blips_for_half_the_time_do_not_move_the_floor(shape, level_db, length_ms, periodic, kind):
    radio, rng = Listener("usrp", shape).settled(), np.random.default_rng(1)
    while radio.now < 40 * radio.slot:
        radio.hear(length_ms * MS, **{kind: level_db})
        radio.hear(length_ms * MS * (1 if periodic else rng.exponential()))
    assert radio.floor_error_db() < 0.7


@given(filters, st.floats(0, 70), st.sampled_from([-29.0, 0.7, 11.3]), st.booleans())
@settings(max_examples=12)
def test_a_steady_tone_becomes_the_floor_and_pulses_over_it_do_not(shape, level_db, off, real_radio):
    radio = Listener("usrp", shape if real_radio else "flat", real_radio).settled()
    radio.hear(10 * radio.slot, tone=level_db, off=off)
    assert radio.busy_slots().sum() <= MOST_BUSY_SLOTS
    radio.edges.clear()
    with_tone = loop("tone", radio.shape, off) * np.float32(10 ** (level_db / 20)) + loop(
        "noise", radio.shape
    )
    samples = with_tone + loop("pulses", radio.shape) * np.float32(3 * 10 ** (level_db / 20))
    assert [edge.busy for edge in radio.sense.push(Stretch(radio.now, False, samples), real_radio)] == [True]
    radio.now += len(samples)
    assert radio.hear(4 * radio.slot).sense.noise_floor_db == pytest.approx(0.0, abs=0.7)


def test_what_looks_like_a_pulse_and_never_ends_is_the_floor_at_last():
    radio = Listener().settled()
    radio.hear(2.1 * LONGEST_PULSE_SLOTS * radio.slot, pulses=20.0)
    assert not radio.sense.detector.busy


def eventful():
    samples = loop("noise", "flat")[: 2 * LOOP].copy()
    samples[30_000:90_000] += 4 * loop("pulses", "flat")[:60_000]
    samples[150_000:150_400] *= 0.1
    samples[160_000:160_010] = np.nan
    samples[700_000:] *= 5
    return samples


@given(st.lists(st.integers(1, 150_000), min_size=1, max_size=8).filter(lambda sizes: sum(sizes) > 3000))
@settings(max_examples=15)
def test_edges_do_not_depend_on_how_the_stream_is_cut(sizes):
    samples = eventful()
    whole, pieces, edges, first = Listener().sense, Listener().sense, [], 0
    while first < len(samples):
        for size in sizes:
            edges += pieces.push(Stretch(first, False, samples[first : first + size]), True)
            first = min(first + size, len(samples))
    assert edges == whole.push(Stretch(0, False, samples), True)
    assert [edge.busy for edge in edges] == [True, False, True, False]
    assert pieces.noise_floor_db == whole.noise_floor_db


def test_the_paper_profile_keeps_the_detectors_own_floor():
    edges = Listener("paper").sense.push(Stretch(0, False, eventful()), True)
    assert [(edge.known, edge.at, edge.busy) for edge in edges] == EnergyDetector().push(eventful())
