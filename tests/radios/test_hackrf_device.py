"""One HackRF block on the real SoapyHackRF: what reaches the antenna, its diagnoses, and how it ends."""

import json
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import netns
from dscfq.mac.frames import ACK, Frame
from dscfq.phy.pulses import pulse
from dscfq.phy.receiver import Receiver
from dscfq.phy.transmitter import modulate
from dscfq.radios.hackrf.samples import Decimator, Interpolator
from processes import until
from standins import Air, build

ALONE = Path(__file__).with_name("hackrf_alone.py")
ACK_BYTES = Frame(ACK, 0, 2).to_bytes()
BURSTS = {
    "ack": modulate(ACK_BYTES, 6, 1),
    **{n: pulse(200_000, n, 100, n) for n in (1, 131071, 131072, 131073)},
}
SPACING_S = 0.6
ENDLESS = {"bursts": [(0.5, 131072, 10_000)], "until_s": 1000}
CASES = {
    "whole": ("", {"bursts": [(0.5 + SPACING_S * k, key, 1) for k, key in enumerate(BURSTS)], "until_s": 4}),
    "late": (
        "",
        {"bursts": [(-1, 1, 1), (0.5, "ack", 1)], "until_s": 1.5, "tx_gain_db": 7, "amplifier": True},
    ),
    "rate": ("rate_factor=0.8", {"until_s": 60}),
    "vanish": ("vanish_at_s=0.3", {"until_s": 60}),
    "vanish keyed": ("vanish_at_s=0.8", ENDLESS),
    "low": ("", {"until_s": 1.5, "rx_gain_db": 0}),
    "high": ("", {"until_s": 0.3, "rx_gain_db": 70}),
    "sigterm": ("", ENDLESS),
    "broken": ("", {**ENDLESS, "fail_after": 3_000_000}),
}


def run_case(folder, key):
    options, arguments = CASES[key]
    for name, samples in BURSTS.items():
        np.save(folder / f"{name}.npy", samples)
    bursts = [
        (start_s, f"{folder}/{name}.npy", times) for start_s, name, times in arguments.get("bursts", ())
    ]
    with Air(folder) as air:
        process = air.popen(
            [sys.executable, ALONE, json.dumps({**arguments, "bursts": bursts})],
            env={"DSCFQ_STANDIN_HACKRF": f"played={folder}/played,{options}"},
        )
        if key == "sigterm":
            until(lambda: air.signals("hackrf"))
            process.terminate()
        out, errors = process.communicate(timeout=120)
        return SimpleNamespace(
            code=process.returncode,
            errors=errors,
            counts=json.loads(out) if process.returncode == 0 else None,
            events=air.events("hackrf"),
            keyed=air.transmitter_is_on("hackrf"),
            bursts=air.bursts(),
            signals=air.signals("hackrf"),
            played=folder / "played",
        )


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    netns.require()
    build()
    with ThreadPoolExecutor(3) as pool:
        runs = {key: pool.submit(run_case, tmp_path_factory.mktemp("hackrf"), key) for key in CASES}
    return lambda key: runs[key].result()


@pytest.mark.parametrize("key", BURSTS)
def test_a_burst_reaches_the_antenna_whole(case, key):
    run = case("whole")
    assert Interpolator().push(BURSTS[key], last=True).tobytes() in run.played.read_bytes(), run.counts
    assert "cancelled" not in run.events and len(run.bursts) == len(BURSTS)


def test_the_first_burst_after_start_decodes(case):
    raw = np.fromfile(case("whole").played, np.int8)
    first = np.flatnonzero(raw)[0] // 2 * 2
    frames = Receiver().push(Decimator().push(raw[first - 4000 : first + 8000], follows=False))
    assert [(frame.psdu, frame.fcs_ok) for frame in frames] == [(ACK_BYTES, True)]


def test_bursts_keep_their_spacing_across_deaf_time(case):
    starts_s = [start_s for start_s, _ in case("whole").signals]
    assert np.diff(starts_s) == pytest.approx([SPACING_S] * 4, abs=0.15)  # what the profile allows


def test_a_carrier_leaks_for_as_long_as_the_transmitter_is_on(case):
    run = case("whole")
    for burst, (start_s, end_s) in zip(run.bursts, run.signals, strict=True):
        assert burst.start_s < start_s - 0.05 and end_s <= burst.end_s
        assert burst.nonzero > 0.99 * burst.samples


def test_a_node_does_not_hear_its_own_bursts(case):
    counts = case("whole").counts
    assert (counts["bursts"], counts["busy_periods"], counts["preambles"]) == (5, 0, 0)


def test_gains_start_low_with_amplifier_and_bias_off(case):
    settings = {event for event in case("whole").events if event.startswith(("tx_gain", "rx_gain", "bias"))}
    assert settings == {"tx_gain=0", "rx_gain=32", "bias=0"}


def test_the_amplifier_is_on_only_while_sending(case):
    assert {event for event in case("late").events if "x_gain" in event} == {"tx_gain=18", "rx_gain=32"}


def test_a_late_burst_is_dropped_and_counted(case):
    run = case("late")
    assert (run.counts["bursts"], run.counts["late_bursts"], run.events.count("tx_on")) == (2, 1, 1)


def test_a_wrong_sample_rate_is_measured(case):
    run = case("rate")
    assert run.code == 1 and "% of the sample rate" in run.errors
    assert int(run.errors.split("delivers ")[1].split("%")[0]) == pytest.approx(80, abs=3)


@pytest.mark.parametrize("key", ["vanish", "vanish keyed"])
def test_a_vanished_device_ends_the_run(case, key):
    assert case(key).code == 1 and "dscfq: the HackRF has vanished" in case(key).errors


def test_low_gain_and_clipping_show_and_listening_sends_nothing(case):
    low, high, right = case("low"), case("high"), case("whole")
    assert "gain is too low" in low.errors and "gain is too low" not in right.errors
    assert high.counts["clipped_samples"] > 1000 and not right.counts["clipped_samples"]
    assert "tx_on" not in low.events + high.events


@pytest.mark.parametrize(("key", "code"), [("sigterm", -signal.SIGTERM), ("broken", 1)])
def test_the_transmitter_is_off_after_an_exit_in_mid_burst(case, key, code):
    run = case(key)
    assert run.code == code, run.errors
    assert "tx_on" in run.events and not run.keyed


@pytest.mark.parametrize(
    ("env", "words"),
    [
        ({"DSCFQ_STANDIN_HACKRF": "absent=1"}, "no HackRF found"),
        ({"SOAPY_SDR_ROOT": "empty"}, "no driver for the HackRF (SoapySDR has no module"),
        ({"PYTHONPATH": "broken"}, "no driver for the HackRF (absent)"),
    ],
)
def test_no_device_and_no_driver_are_told_apart(air, tmp_path, env, words):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "SoapySDR.py").write_text("raise ImportError('absent')")
    opening = "from dscfq.radios import discovery; discovery.SEARCH_S = 0\n"
    opening += "from dscfq.radios.hackrf.device import Device; Device('', 10e6, 32)"
    assert f"RunError: {words}" in air.run([sys.executable, "-c", opening], env=env, cwd=tmp_path).stderr
