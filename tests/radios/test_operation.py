"""The commands, the API and the flowgraphs, as a user runs them, on stand-in radios."""

import json
import sys

import pytest

from dscfq.cli.radios import radio_options
from dscfq.engines.calibration import Measurement
from dscfq.errors import InputError
from dscfq.grc_path import flowgraphs_dir
from dscfq.mac.timing import PROFILES, derive_profile
from dscfq.radios.profiles import load_profile, profile_text
from standins import TX_GAIN_DB

FREQ_HZ = 433e6
TIMEOUT_S = 120


@pytest.fixture
def slow(tmp_path):
    """A profile that a loaded machine keeps."""
    path = tmp_path / "slow.toml"
    path.write_text(profile_text(derive_profile(1e6, 0.058, 1e-3), {}))
    return path


def usrp(air, name, ppm=0):
    return "--radio", "usrp", "--freq", FREQ_HZ, "--tx-gain", TX_GAIN_DB, "--args", air.usrp_args(name, ppm)


def says(process, words):
    """Reads on until it does. The test's timeout ends a process that never does."""
    return any(words in line for line in process.stdout)


@pytest.mark.parametrize(
    ("kind", "freq_hz", "words"),
    [("usrp", None, "needs --freq"), ("hackrf", 2450, "in Hz"), ("loopback", 1e9, "for a real radio")],
)
def test_a_frequency_must_be_given_and_meant(kind, freq_hz, words):
    with pytest.raises(InputError, match=words):
        radio_options(kind, freq_hz, None, None, None)


def test_hosts_end_by_themselves_and_their_logs_merge(air, dscfq, slow, tmp_path):
    data = bytes(range(256)) * 20
    (tmp_path / "data.bin").write_bytes(data)
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        f'packets = 6\nradio.profile = "{slow.name}"\nmac.alpha = 0.001\n'
        'node = [{name = "a", to = "b", traffic = "file", file = "data.bin", bytes = 1008}, {name = "b"}]'
    )
    nodes = [
        air.dscfq(
            "node", *usrp(air, name, ppm), "--scenario", scenario, "--name", name, "--out", tmp_path / name
        )
        for name, ppm in (("b", -20), ("a", 20))
    ]
    assert [node.wait(TIMEOUT_S) for node in nodes] == [0, 0], [node.communicate() for node in nodes]
    merged = dscfq("report", tmp_path / "b", tmp_path / "a", "--out", tmp_path / "all")
    assert (merged.returncode, merged.stderr) == (0, "")
    summary = json.loads((tmp_path / "all/summary.json").read_text())
    assert (summary["deliveries"], summary["duplicate_deliveries"], summary["complete"]) == (6, 0, True)
    assert (tmp_path / "all/received/a.to.b.bin").read_bytes() == data
    a, b = summary["nodes"].values()
    assert a["counters"]["bursts"] >= 12 and a["delay_s"]["mean"] > 0
    if (
        a["counters"]["duplicates"] + a["counters"]["failed_attempts"] == 0
    ):  # else too few frames tell the rate
        assert 1e6 * (b["clock_hz"] / a["clock_hz"] - 1) == pytest.approx(-40, abs=3)


def test_low_gain_and_clipping_are_told_apart(air, slow):
    def node(name, *flags):
        flags = *usrp(air, name), "--profile", slow, "--name", name, *flags
        return air.dscfq("node", *flags, env={"DSCFQ_STANDIN_LOSS_DB": 34})

    node("talker", "--traffic", "saturated", "--bytes", 500, "--rate", 54)
    deaf, loud = node("deaf", "--rx-gain", 0), node("loud", "--rx-gain", 70)
    assert says(deaf, "# Low gain") and says(loud, "# Clipping")


def test_calibration_finds_the_round_trip_and_the_noise(air, tmp_path):
    flags = "--radio", "usrp", "--freq", FREQ_HZ, "--args", air.usrp_args("a", latency_ms=10)
    process = air.dscfq("calibrate", *flags, "--sample-rate", 1e6, "--duration-s", 1, "--out", tmp_path / "p")
    stdout, stderr = process.communicate(timeout=TIMEOUT_S)
    assert process.returncode == 0, stderr
    assert "slowest node's" in stdout and "floor  -72." in stdout
    assert load_profile(tmp_path / "p").turnaround_samples > 20_000


def test_a_slot_that_is_too_short_is_refused_with_one_that_works():
    found = Measurement(PROFILES["usrp"], [2e-3] * 50, -60.0, {})
    with pytest.raises(InputError, match="use --slot-us 3100 or more"):
        found.profile(3000)
    assert found.profile(3100) == found.profile()
    assert found.profile(4100).turnaround_samples == found.profile().turnaround_samples + 5000


def test_the_api_sends_between_two_radios(air, slow):
    code = """
import sys, dscfq
options = {"freq_hz": 433e6, "tx_gain_db": 70, "profile": sys.argv[1]}
one, other = (dscfq.Radio("usrp", args=args, **options) for args in sys.argv[2:])
with one, other:
    alice, bob = one.open("alice"), other.open("bob", peers=["alice"])
    print(alice.send(b"hi", to="bob").wait(60), bob.receive(60).sender)
"""
    result = air.run([sys.executable, "-c", code, slow, air.usrp_args("a"), air.usrp_args("b")], TIMEOUT_S)
    assert (result.returncode, result.stdout) == (0, "acknowledged alice\n"), result.stderr


def test_the_flowgraphs_demand_a_frequency_and_then_greet_each_other(air, dscfq, tmp_path):
    for kind in ("usrp", "hackrf"):
        path = flowgraphs_dir() / f"{kind}_node.grc"
        refused = dscfq("grc", "--compile", path, "--out", tmp_path)
        assert refused.returncode == 2 and "freq_hz" in refused.stdout
        tuned = tmp_path / path.name
        tuned.write_text(path.read_text().replace("freq_hz: ''", f"freq_hz: '{FREQ_HZ}'"))
        assert dscfq("grc", "--compile", tuned, "--out", tmp_path).returncode == 0
    python = sys.executable, "-u"
    bob = "--node-name", "bob", "--to", "alice", "--profile", "hackrf", "--device", air.usrp_args("bob")
    bob += "--tx-gain", TX_GAIN_DB
    air.popen([*python, tmp_path / "usrp_node.py", *bob])
    assert says(air.popen([*python, tmp_path / "hackrf_node.py"]), b"hello".hex(" "))
