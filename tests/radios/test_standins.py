"""The stand-in USRP is as awkward as it says, seen through the stock gr-uhd blocks in one run."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from standins import SOURCES, Air

PIPELINE = 80
FILTER = 24
TONE_CYCLES = 0.05
SLOW = 2e5


def device(freq_hz, faults=None, **options):
    """Each shows its own faults, and has the others' taken away."""
    steady = {"num_recv_frames": 10_000, "open_ms": 0, "claim_ms": 0, "drift_db": 0, "calibration_db": 0}
    kept = {key: value for key, value in (steady | (faults or {})).items() if value is not None}
    return {"freq_hz": freq_hz, "faults": kept, **options}


# Those on one frequency hear each other.
PLAN = {
    "sender": device(1e9, {"ppm": 20}, lo_offset_hz=2e6, gains_db=(76, 20), bursts=[(0.1, 20_000, 0.25)]),
    "peer": device(1e9, {"ppm": -20}, lo_offset_hz=-3e6, rate=2e6),
    "loud": device(1e9, rate=SLOW, gains_db=(0, 60)),
    "coarse": device(1.1e9, {"master_clock_rate": 1e6}, rate=3e5),
    "late": device(
        1.2e9, rate=SLOW, events=4, bursts=[(-5, 500, 1), (0.2, 500, 1), (0.1, 500, 1), (0.25, 500, 1)]
    ),
    "tail": device(1.3e9, rate=SLOW, stream="spp=1000", events=4, bursts=[(0.1, 1500, 1), (0.1, 4000, 1)]),
    "whole": device(
        1.4e9,
        rate=SLOW,
        stream="spp=1000,underflow_policy=next_burst",
        events=2,
        bursts=[(0.1, 1500, 1), (0.1, 4000, 1)],
    ),
    "x310": device(
        2.1e9,
        {"model": "x310", "master_clock_rate": 100e6, "spp": 1000, "overflow_every_s": 0.1},
        rate=SLOW,
        stream="underflow_policy=next_burst",
        events=4,
        bursts=[(0.1, 1500, 1), (0.1, 4000, 1)],
    ),
    "odd": device(2.2e9, {"model": "n210", "master_clock_rate": 5e6}, lo_offset_hz=6e5, gains_db=(0, 0)),
    "unsteady": device(2.3e9, {"calibration_db": None, "drift_db": 40}, lo_offset_hz=6e5, gains_db=(0, 40)),
    "unlucky": device(
        1.5e9, {"late_rate": 0.5}, rate=SLOW, events=20, bursts=[(0.1 + i / 200, 99, 1) for i in range(20)]
    ),
    "distant": device(
        1.6e9, {"latency_ms": 30, "jitter_ms": 40}, rate=SLOW, stream="spp=500", bursts=[(0.1, 99, 1)]
    ),
    "lossy": device(1.7e9, {"overflow_every_s": 0.1, "overflow_ms": 7}, rate=SLOW),
    "behind": device(1.8e9, {"num_recv_frames": None}, rate=SLOW, stall_s=0.5),
    "unplugged": device(1.9e9, {"vanish_s": 0.1}, rate=SLOW),
    "cut_off": device(2e9, {"spp": 100, "vanish_s": 0.2}, rate=SLOW, bursts=[(99, 5000, 1)]),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standins")
    plan = {name: {**it, "args": Air.usrp_args(name, **it["faults"])} for name, it in PLAN.items()}
    with Air(folder) as air:
        result = air.run([sys.executable, SOURCES / "drive_usrp.py", json.dumps(plan), folder])
    assert result.returncode == 0, result.stderr
    return SimpleNamespace(air=air, **{n: SimpleNamespace(**np.load(folder / f"{n}.npz")) for n in PLAN})


def between(heard, from_s, to_s):
    """By the device's own clock, from when reception was to start."""
    ((_, first_s),) = heard.stamps
    return heard.samples[round((from_s - first_s) * heard.rate) : round((to_s - first_s) * heard.rate)]


def power_db(samples):
    return 10 * np.log10(np.mean(np.abs(samples) ** 2))


def test_it_hears_itself_after_the_pipeline_and_a_switch_on_transient(run):
    assert run.sender.start_s > 1000
    tone = 0.25 * 10 ** ((6 - 10) / 20) * np.exp(2j * np.pi * TONE_CYCLES * np.arange(20_000))
    heard = between(run.sender, 0.1, 0.13)
    assert power_db(heard[: PIPELINE - 8]) < -65
    error = heard[PIPELINE : PIPELINE + len(tone)] - tone
    assert power_db(error[:100]) > power_db(tone) - 3
    assert power_db(error[300 : -FILTER - 10]) < power_db(tone) - 40
    assert power_db(heard[PIPELINE + len(tone) - FILTER + 8 :][:16]) < -65, "the filters keep the tail"
    after = heard[PIPELINE + len(tone) :]
    assert power_db(after[:300]) == pytest.approx(power_db(after[300:]) - 6, abs=1)


def test_a_receiver_dips_as_it_starts_and_as_the_sink_does_and_then_drifts(run):
    samples = run.unsteady.samples
    start, usual, calibrating, later = (
        power_db(samples[first:end])
        for first, end in ((0, 390), (500, 4900), (5100, 14_900), (99_000, 101_000))
    )
    assert [start, calibrating] == pytest.approx([usual - 20] * 2, abs=1)
    assert later - usual == pytest.approx(40 * np.sin(2 * np.pi * 0.1 / 20), abs=0.5)


def test_a_peer_at_another_rate_hears_it_weaker_and_off_by_both_oscillators(run):
    heard = run.peer.samples[np.abs(run.peer.samples) > 0.025]
    assert 39_400 < len(heard) < 40_000
    heard = heard[600:-100]
    assert power_db(heard) == pytest.approx(20 * np.log10(0.25) + 6 - 20, abs=0.2)
    phase, index = np.unwrap(np.angle(heard.astype(complex))), np.arange(len(heard))
    line = np.polyfit(index, phase, 1)
    assert line[0] / (2 * np.pi) * 2e6 == pytest.approx(TONE_CYCLES * 1e6 + 40e-6 * 1e9, abs=5)
    assert np.std(phase - np.polyval(line, index)) < 0.02
    assert run.air.bursts("sender")[0].rate == pytest.approx(1e6 + 20, abs=0.01)


def test_an_lo_offset_takes_the_spur_away(run):
    assert power_db(run.coarse.samples.mean()) == pytest.approx(-45, abs=0.5)
    assert power_db(between(run.sender, 0.2, 0.29).mean()) < -80


def test_the_spur_aliases_into_the_band_under_odd_decimation(run):
    samples = run.odd.samples
    spur = np.mean(samples * np.exp(2j * np.pi * 0.4 * np.arange(len(samples))))
    assert power_db(spur) == pytest.approx(-45 - 24, abs=1)


def test_too_much_gain_clips(run):
    parts = np.abs(run.loud.samples.view(np.float32))
    assert parts.max() == 1
    assert np.count_nonzero(parts == 1) > 2000


def test_a_rate_is_the_master_clock_over_an_integer(run):
    assert run.coarse.rate == pytest.approx(1e6 / 3)


def test_a_burst_in_the_past_or_behind_a_later_one_is_dropped(run):
    assert sorted(run.late.events) == ["burst_ack"] * 2 + ["time_error"] * 2
    first, second = run.air.bursts("late")
    assert second.start_s - first.start_s == pytest.approx(0.05, abs=1e-7)
    assert first.samples == second.samples == 500


def test_the_tail_of_a_late_burst_goes_out_unless_the_policy_forbids_it(run):
    assert [burst.samples for burst in run.air.bursts("tail")] == [1500, 2000]
    assert list(run.tail.events).count("time_error") == 2
    assert [burst.samples for burst in run.air.bursts("whole")] == [1500]
    assert list(run.whole.events).count("time_error") == 1


def test_an_x310_ignores_that_policy_and_pauses_after_an_overflow(run):
    assert [burst.samples for burst in run.air.bursts("x310")] == [1500, 2000]
    assert lost_s(run.x310)[0] == pytest.approx(0.055, abs=1e-5)


def test_timely_bursts_are_dropped_at_the_injected_rate(run):
    dropped = list(run.unlucky.events).count("time_error")
    assert 4 <= dropped <= 16
    assert len(run.air.bursts("unlucky")) == 20 - dropped


def test_samples_come_in_packets_after_latency_and_jitter(run):
    (burst,) = run.air.bursts("distant")
    start_s = burst.start_s - (PIPELINE - FILTER) / SLOW - 0.1 + run.distant.stamps[0, 1]
    at_s, count = run.distant.arrivals.T
    age_s = at_s - (start_s + count / SLOW)
    assert age_s.min() >= 0.030
    assert np.median(age_s) > 0.040
    assert np.mean(count % 500 == 0) > 0.5


def lost_s(heard):
    offsets, times_s = heard.stamps.T
    return np.diff(times_s) - np.diff(offsets) / heard.rate


def test_an_overflow_loses_samples_and_brings_a_new_time_stamp(run):
    assert lost_s(run.lossy)[:2] == pytest.approx([0.007, 0.007], abs=1e-5)
    assert max(lost_s(run.behind), default=run.behind.stamps[0, 1]) > 0.05
    assert "overflow" in run.air.events("behind")
    assert "overflow" not in run.air.events("coarse")


def test_an_unplugged_device_falls_silent(run):
    assert len(run.unplugged.samples) <= 0.1 * SLOW
    assert not run.unplugged.answers
    assert run.coarse.answers


def test_a_transmitter_is_left_on_by_an_unfinished_burst(run):
    assert run.air.transmitter_is_on("cut_off")
    assert 0 < run.air.bursts("cut_off")[0].samples < 5000
    assert run.air.events("sender") == ["open", "tx_on", "tx_off"]
    assert not run.air.transmitter_is_on("sender")
