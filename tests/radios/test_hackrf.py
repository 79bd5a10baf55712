"""The parts of the HackRF radio that need no device."""

import math
import re
import sys

import numpy as np
import pytest

from dscfq.errors import InputError, RunError
from dscfq.mac.timing import PROFILES
from dscfq.phy.energy import EnergyDetector
from dscfq.phy.receiver import Receiver
from dscfq.phy.transmitter import modulate
from dscfq.radios.hackrf.bursts import whole_buffers
from dscfq.radios.hackrf.clock import SampleClock
from dscfq.radios.hackrf.half_duplex import HackRF, check_profile
from dscfq.radios.hackrf.samples import Decimator, Interpolator

RATE, BUFFER = 5e6, 65536
BUFFER_S = BUFFER / RATE


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("freq_hz", value) for value in (None, 0, math.nan, 915, 7e9)),
        ("tx_gain_db", 48),
        ("rx_gain_db", math.nan),
        ("args", "driver=uhd"),
        ("args", "1234"),
    ],
)
def test_bad_settings_are_refused_before_the_driver_is_loaded(monkeypatch, key, value):
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    good = {"freq_hz": 915e6, "args": "", "tx_gain_db": 0, "rx_gain_db": 32, "amplifier": False}
    with pytest.raises(InputError, match=key):
        HackRF(profile=PROFILES["hackrf"], **good | {key: value})


def test_impossible_timing_is_refused_with_values_that_work():
    with pytest.raises(InputError, match="sample rate of 20 MS/s"):
        check_profile(PROFILES["paper"])
    with pytest.raises(InputError, match="too short") as refusal:
        check_profile(PROFILES["usrp"])
    advice = {key: float(value) for key, value in re.findall(r"(\w+_us) = (\d+)", str(refusal.value))}
    check_profile(PROFILES["usrp"].override(**advice))


@pytest.mark.parametrize("zeros", [0, 1, 131073])
@pytest.mark.parametrize("length", [1, 131071, 131072, 131073])
def test_padding_gives_whole_buffers_and_no_more(zeros, length):
    raw = np.random.default_rng(0).integers(1, 127, 2 * length, np.int8)
    buffers, used = zip(*whole_buffers(zeros, np.split(raw, [2, 1000])), strict=True)
    assert [len(buffer) for buffer in buffers] == [262144] * math.ceil((zeros + length) / 131072)
    assert sum(used) == zeros + length
    expected = np.pad(raw, (2 * zeros, -2 * (zeros + length) % 262144))
    assert np.array_equal(np.concatenate(buffers), expected)


def test_the_fastest_rate_survives_eight_bits_in_pieces_beside_a_dc_spike():
    psdu = np.random.default_rng(1).bytes(1500)
    samples = np.pad(modulate(psdu, 54, 1), 1000)[: 6000 + 1024]
    interpolator, decimator = Interpolator(), Decimator()
    raw = np.concatenate([interpolator.push(samples[:1501], False), interpolator.push(samples[1501:], True)])
    assert np.array_equal(raw, Interpolator().push(samples, True))
    pieces = np.split(raw + np.int8(20), [8000])
    (frame,) = Receiver().push(np.concatenate([decimator.push(raw, k > 0) for k, raw in enumerate(pieces)]))
    assert frame.psdu == psdu and frame.snr_db > 30


def test_a_peak_is_limited_and_keeps_its_phase():
    small, large = (
        Interpolator().push(np.full(64, size * (3 + 4j), np.complex64), True)[80:160].astype(float)
        for size in (0.05, 5)
    )
    assert large == pytest.approx(small * 126 / 64, abs=2)
    assert np.abs(large.view(complex)).max() < 127


def test_a_peers_carrier_is_filtered_out_at_any_offset_that_crystals_give():
    def power(offset_hz):
        tone = 100 * np.exp(2j * np.pi * offset_hz / 10e6 * np.arange(20000))
        return np.mean(np.abs(Decimator().push(np.rint(tone.view(float)).astype(np.int8), False)) ** 2)

    assert max(map(power, (-98e3, 10e3, 98e3))) < 1e-3 * power(2.5e6)


def test_both_rails_count_as_clipped():
    decimator, raw = Decimator(), np.full(4000, 126, np.int8)
    raw[[0, 3, 4, 5]] = 127, -128, -127, 127
    decimator.push(raw, False)
    assert decimator.clipped_samples == 3


def test_filtered_noise_is_learnt_as_the_floor():
    noise = np.random.default_rng(3).normal(0, 2, 80_000).round().astype(np.int8)
    detector = EnergyDetector(256)
    detector.expect_noise()
    assert not detector.push(Decimator().push(noise, False)) and detector.noise_floor > 0


def arrivals(clock, first_s, count, speed=1.0):
    """Buffers with up to 8 ms of delay. Gives the last one's time, and when it truly began."""
    delays_s = np.minimum(np.random.default_rng(2).exponential(0.003, count), 0.008)
    for k, delay_s in enumerate(delays_s):
        time = clock.arrived(first_s + (k + 1) * BUFFER_S / speed + delay_s, waited=True)
    return time, first_s + (count - 1) * BUFFER_S / speed


@pytest.mark.parametrize("ppm", [-40, 40])
def test_the_clock_follows_the_crystal_with_no_gap(ppm):
    clock = SampleClock(RATE, BUFFER, 100.0)
    start = clock.position
    time, true_s = arrivals(clock, 100.0, 20_000, 1 + ppm * 1e-6)
    assert time == start + 19_999 * BUFFER
    assert clock.host_s(time) == pytest.approx(true_s, abs=5e-4)


@pytest.mark.parametrize("told", [True, False])
def test_the_clock_runs_on_through_deaf_time_and_unflagged_loss(told):
    clock = SampleClock(RATE, BUFFER, 100.0)
    start = clock.position
    arrivals(clock, 100.0, 50)
    if told:
        clock.restarted(101.0)
    time, true_s = arrivals(clock, 101.0, 60)
    assert (time - start) / RATE == pytest.approx(true_s - 100.0, abs=1e-3)


def test_a_backlog_is_no_loss():
    clock = SampleClock(RATE, BUFFER, 0.0)
    start = clock.position
    for k in range(200):
        end_s = (k + 1) * BUFFER_S
        assert clock.arrived(max(end_s, 0.7), waited=end_s > 0.7) == start + k * BUFFER


@pytest.mark.parametrize("speed", [0.8, 1.25])
def test_a_wrong_rate_is_named(speed):
    with pytest.raises(RunError, match=f"delivers {speed:.0%}"):
        arrivals(SampleClock(RATE, BUFFER, 0.0), 0.0, 400, speed)
