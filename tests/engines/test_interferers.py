"""Other people's signals in scenarios: their keys, their samples, and what networks make of them."""

import json
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.bench import band
from dscfq.bench.report import Options, save
from dscfq.channel import stepping
from dscfq.channel.interferers import all_blips
from dscfq.channel.model import ChannelModel
from dscfq.channel.propagation import Air
from dscfq.engines.emulate import emulate
from dscfq.engines.reception import sensed_blips
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError, RunError
from dscfq.mac.timing import Profile
from dscfq.phy.receiver import Receiver
from dscfq.phy.transmitter import modulate
from dscfq.results.folder import rewrite_report
from dscfq.scenario.reader import load_scenario, scenario_from

EXAMPLE = Path(__file__).parents[2] / "flowgraphs" / "busy_band.toml"
PERIODIC = {"kind": "periodic", "rate_pps": 1000, "length_us": 100}
POISSON = PERIODIC | {"kind": "poisson"}


def pair(*interferers, **top):
    nodes = [{"name": "a", "to": "b", "bytes": 500}, {"name": "b"}]
    return scenario_from({"node": nodes, "interferer": list(interferers)} | top)


def added(scenario, count):
    """What interferers add to a node's samples, scaled to a noise power of 1."""
    noise = Air(pair().channel_model()).render("a", 0, count)
    return (Air(scenario.channel_model()).render("a", 0, count) - noise) / noise.std()


@pytest.fixture
def recording(tmp_path):
    """A millisecond, silent but for 102.4 µs."""
    samples = np.zeros(20_000, np.complex64)
    samples[6400:8448] = np.exp(2j * np.pi * np.random.default_rng(1).random(2048))
    samples.tofile(tmp_path / "wifi.cf32")
    return {"kind": "file", "file": str(tmp_path / "wifi.cf32"), "level_db": 10}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({}, "kind: is needed"),
        ({"kind": "wifi"}, "kind: must be 'periodic', 'poisson', 'tone' or 'file'"),
        ({"kind": "poisson", "rate_pps": 1}, "length_us: is needed"),
        ({"kind": "file"}, "file: is needed"),
        ({"kind": "tone", "rate_pps": 1}, "rate_pps: is for the kind periodic or poisson"),
        (PERIODIC | {"offset_hz": 0}, "offset_hz: is for the kind tone"),
        (PERIODIC | {"file": "x.cf32"}, "file: is for the kind file"),
        (PERIODIC | {"length_us": 1001}, "length_us: must be at most the 1000"),
        (PERIODIC | {"length_us": 0.01}, "length_us: must be at least a sample"),
        (PERIODIC | {"level_db": "nan"}, "level_db: must be a finite"),
        (PERIODIC | {"start_s": 2, "stop_s": 1}, "stop_s: must be later"),
        ({"kind": "tone", "offset_hz": 11e6}, "offset_hz: must be within"),
        ({"kind": "file", "file": "missing.cf32"}, "file: there is no regular file"),
        ({"kind": "file", "file": __file__}, "is text, but does not open with lines of samples"),
    ],
)
def test_a_bad_table_is_refused_by_its_key(table, message):
    with pytest.raises(InputError, match=rf"^interferer\[1\]\..*{re.escape(message)}"):
        pair(PERIODIC, table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no signal"),
        (bytes(80), "no signal"),
        (b"\xff" * 80, "not finite"),
        (b"?" * 81, "inside a sample"),
    ],
)
def test_a_bad_file_is_refused(recording, content, message):
    Path(recording["file"]).write_bytes(content)
    with pytest.raises(InputError, match=message):
        pair(recording)


def test_a_level_over_the_noise_needs_noise():
    with pytest.raises(InputError, match="snr_db must be finite with an interferer"):
        pair(PERIODIC, channel={"snr_db": "inf"})


def test_blips_have_their_rate_and_times_and_follow_the_seed():
    def starts_s(table, seed=1):
        scenario = pair(table | {"start_s": 1, "stop_s": 6}, seed=seed)
        return np.array([blip.start_s for blip in all_blips(scenario.interferers)])

    periodic, poisson = starts_s(PERIODIC), starts_s(POISSON)
    assert len(periodic) == 5000 and np.allclose(np.diff(periodic), 1e-3)
    assert (np.diff(poisson).mean(), np.diff(poisson).std()) == pytest.approx((1e-3, 1e-3), rel=0.05)
    for table, own in ((PERIODIC, periodic), (POISSON, poisson)):
        assert own.min() >= 1 and own.max() < 6
        assert starts_s(table)[0] == own[0] != starts_s(table, seed=2)[0]


@given(st.integers(0, 60_000), st.integers(0, 20_000))
def test_samples_do_not_depend_on_where_the_stream_is_cut(first, count):
    tone = {"kind": "tone", "start_s": 1e-3, "stop_s": 3e-3}
    air = Air(pair(PERIODIC, POISSON | {"length_us": 900}, tone, channel={"ppm": 100}).channel_model())
    assert np.array_equal(air.render("a", first, count), air.render("a", 0, 80_000)[first : first + count])


@pytest.mark.parametrize("kind", ["periodic", "poisson", "file"])
def test_the_simulator_senses_the_blips_that_are_in_the_samples(kind, recording):
    scenario = pair({"periodic": PERIODIC, "poisson": POISSON, "file": recording}[kind])
    samples, sensed = added(scenario, 400_000), np.zeros(400_000, int)
    for start, end in islice(sensed_blips(scenario), 100):
        sensed[start:end] += 1
    assert sensed.any() and np.array_equal(samples != 0, sensed > 0)
    power = np.abs(samples) ** 2
    assert (power.mean() if kind == "file" else power.sum() / sensed.sum()) == pytest.approx(10, rel=0.03)


def test_a_tone_has_its_offset_and_level():
    samples = added(pair({"kind": "tone", "offset_hz": -2.5e6, "level_db": 20}), 1 << 17)
    assert np.fft.fftfreq(1 << 17, 1 / 20e6)[np.abs(np.fft.fft(samples)).argmax()] == -2.5e6
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(100, rel=0.03)


def test_a_frame_that_loss_spoils_keeps_its_preamble():
    air, receiver = Air(ChannelModel(loss=1.0)), Receiver()
    air.add("a", 1000, modulate(bytes(100), 6))
    frames = receiver.push(air.render("b", 0, 8000))
    assert len(receiver.preambles) == 1 and not any(frame.fcs_ok for frame in frames)


@pytest.mark.parametrize("engine", [simulate, emulate])
@pytest.mark.parametrize(("level_db", "lost"), [(15, False), (35, True)])
def test_only_blips_near_a_frames_own_level_spoil_it(engine, level_db, lost):
    summary = engine(pair(POISSON | {"level_db": level_db}, packets=40))
    assert (summary["frames_lost"] > 5) if lost else not summary["frames_lost"]
    assert summary["deliveries"] == 40 and "there are interferers" in summary["disparity"]["reasons"]


def test_the_simulator_takes_a_tone_for_noise():
    def deliveries(level_db):
        return simulate(pair({"kind": "tone", "level_db": level_db}, duration_s=0.05))["deliveries"]

    assert deliveries(15) == simulate(pair(duration_s=0.05))["deliveries"] > 50
    assert deliveries(35) == 0


def test_the_simulator_names_what_it_ignores(tmp_path):
    scenario = pair({"kind": "tone"}, PERIODIC, channel={"multipath_ns": 50}, packets=2)
    ignored = simulate(scenario, tmp_path)["not_modelled"]
    assert ignored == ["multipath_ns", "the spectrum of an interfering tone"]
    assert ", ".join(ignored) in (tmp_path / "report.html").read_text()
    assert emulate(scenario)["not_modelled"] == simulate(pair(PERIODIC, packets=2))["not_modelled"] == []


def test_endless_blips_do_not_make_an_endless_run():
    nodes = [{"name": "a", "to": "b", "stop_s": 0.01}, {"name": "b"}]
    assert 0 < simulate(pair(PERIODIC, node=nodes))["duration_s"] < 0.02
    with pytest.raises(RunError, match="no packet got through the interferers"):
        simulate(pair(PERIODIC | {"length_us": 1000}))


def test_the_report_draws_the_blips_and_needs_no_file(recording, tmp_path):
    scenario = pair(PERIODIC, recording | {"level_db": -3, "start_s": 2e-3}, packets=20)
    simulate(scenario, tmp_path)
    Path(recording["file"]).unlink()
    page = rewrite_report(tmp_path).read_text()
    (scene,) = json.loads(re.search(r'id="scenes"[^>]*>(.*?)</script>', page, re.S)[1])["scenes"]
    drawn_s = [scene["time_s"] + 1e-6 * end for _, end, db in scene["blips"] if db == 10]
    ends_s = [blip.end_s for blip in islice(scenario.interferers[0].blips(scene["time_s"]), 2)]
    assert drawn_s[:2] == pytest.approx(ends_s, abs=1e-7)
    assert [db for *_, db in scene["blips"]].count(-3) == 1


def test_the_example_is_the_benchmarks_band():
    assert (
        load_scenario(EXAMPLE).resolved() == band.network("usrp", band.busy_band(), duration_s=30).resolved()
    )


@pytest.mark.parametrize(("profile", "duration_s"), [("usrp", 60), ("hackrf", 400)])
def test_simulated_radios_keep_their_throughput_and_shares(profile, duration_s, monkeypatch):
    def run(interferers):
        return simulate(band.network(profile, interferers, duration_s=duration_s))

    quiet, busy = run([]), run(band.busy_band())
    assert busy["throughput"] >= 0.75 * quiet["throughput"] and band.share_error(busy) < 0.05
    monkeypatch.setattr(Profile, "blip_samples", 0)  # as if all energy stopped the count
    assert run(band.busy_band())["deliveries"] == 0


@pytest.fixture
def steppers(monkeypatch):
    """Those of the emulations that a test runs."""
    made, make = [], stepping.Stepper.__init__
    monkeypatch.setattr(
        stepping.Stepper, "__init__", lambda self, model: made.append(self) or make(self, model)
    )
    return made


@pytest.mark.parametrize("profile", band.PROFILES)
def test_emulated_radios_keep_their_throughput_and_shares(profile, steppers):
    """The quiet band is simulated, to save time: the engines agree on it."""
    scenario = band.network(profile, band.busy_band(), packets=28)
    quiet, busy = simulate(band.network(profile, [], packets=280)), emulate(scenario)
    assert busy["throughput"] >= 0.75 * quiet["throughput"]
    assert [busy["nodes"][name]["delivered"] for name in band.WEIGHTS] == pytest.approx([16, 8, 4], abs=1)
    assert not busy["disparity"]["pairs_over_bound"] and not steppers[0].late_bursts
    blips = len(list(all_blips(scenario.interferers, 0, busy["duration_s"])))
    assert busy["nodes"]["base"]["counters"]["blips"] > 0.6 * blips  # the rest overlap each other, or pulses


def test_a_node_that_sleeps_hears_every_blip():
    scenario = pair(PERIODIC | {"rate_pps": 50, "start_s": 0.01}, node={"count": 2}, duration_s=1.01)
    assert [node["counters"]["busy_periods"] for node in emulate(scenario)["nodes"].values()] == [50, 50]


def test_promises_hold_under_blips_that_drown_preambles(steppers):
    timing = {"sample_rate": 1e6, "slot_us": 4000, "sifs_us": 4000, "turnaround_us": 3800}
    blips = {"kind": "poisson", "rate_pps": 100, "length_us": 500, "level_db": 35}
    nodes = [{"name": "s", "count": 3, "to": "b", "bytes": [20, 60]}, {"name": "b"}]
    summary = emulate(pair(blips, radio=timing, node=nodes, packets=60))
    assert summary["frames_lost"] and not steppers[0].late_bursts


def test_the_benchmark_plots_throughput_against_occupancy(tmp_path):
    (table,) = band.run(Options(quick=True))
    quiet, busy, full = (row for row in table.rows if row[0] == "usrp")
    assert quiet[3] == 0 and 5 < busy[3] < 8 and full[3] > 15
    assert quiet[5] == 100 > full[5] > 0
    assert save(tmp_path, "band", {}, [table])[1].read_bytes().startswith(b"\x89PNG")
