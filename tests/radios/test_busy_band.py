"""Other people's signals on the stand-ins' medium, heard through the real gr-uhd blocks."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dscfq.bench.band import busy_band, network
from standins import SOURCES, TX_GAIN_DB, Air

TIMING = {
    "profile": "usrp",
    "sample_rate": 1e6,
    "slot_us": 40_000,
    "sifs_us": 40_000,
    "turnaround_us": 39_000,
    "misalignment_us": 700,
}
"""Slow enough for a busy host."""
NODES = [{"name": "a", "weight": 7, "to": "b"}, {"name": "b", "weight": 3, "to": "a"}]
"""Their tags step by 3 and 7 slots, so they collide as often whenever each was switched on."""


def test_every_radio_hears_the_same_white_blips_at_their_level(air, tmp_path):
    blips = {"kind": "periodic", "rate_pps": 50, "length_us": 5000, "level_db": 10}
    air.interfere(network("usrp", [blips]).interferers)
    plan = {  # so much gain that the converter adds no noise to speak of
        name: {
            "freq_hz": freq_hz,
            "rate": 1e6,
            "gains_db": (0, 55),
            "faults": {},
            "args": air.usrp_args(name, num_recv_frames=10_000, drift_db=0, calibration_db=0),
        }
        for name, freq_hz in (("a", 1e9), ("b", 2e9))
    }
    result = air.run([sys.executable, SOURCES / "drive_usrp.py", json.dumps(plan), tmp_path])
    assert result.returncode == 0, result.stderr
    for name in plan:
        windows = np.load(tmp_path / f"{name}.npz")["samples"][-200_000:].reshape(-1, 250)
        power = windows.var(axis=1)
        loud = power > 5 * np.median(power)
        assert loud.mean() == pytest.approx(0.25, abs=0.015)
        assert np.median(power[loud]) / np.median(power[~loud]) == pytest.approx(11, rel=0.1)
        quarters = (np.abs(np.fft.fft(windows[loud])) ** 2)[:, 1:-1].reshape(-1, 4, 62).mean(axis=(0, 2))
        assert quarters.max() < 1.2 * quarters.min()


def run(folder, interferers, timing, packets, duration_s=90):
    """The senders in the order of their deliveries, the deliveries a second, and each node's counters."""
    scenario = {"packets": packets, "duration_s": duration_s, "radio": timing, "node": NODES}
    scenario["mac"] = {"alpha": 0.042}
    radios = {
        name: {"freq_hz": 433e6, "tx_gain_db": TX_GAIN_DB, "args": Air.usrp_args(name, latency_ms=0.5)}
        for name in "ab"
    }
    folder.mkdir()
    with Air(folder) as air:
        air.interfere(network("usrp", interferers).interferers)
        process = air.popen([sys.executable, "-m", "dscfq.bench.radio_nodes"], stdin=subprocess.PIPE)
        job = json.dumps({"scenario": scenario, "radios": radios})
        output, errors = process.communicate(job, timeout=duration_s + 90)
    assert process.returncode == 0, errors
    nodes = json.loads(output.splitlines()[-1])
    rows = sorted(row for node in nodes.values() for row in node["delivered"])
    assert len(rows) >= packets
    return "".join(src for _, src, _ in rows), (len(rows) - 1) / (rows[-1][0] - rows[0][0]), nodes


def test_nodes_keep_their_throughput_and_shares_among_access_points(tmp_path):
    with ThreadPoolExecutor() as pool:
        quiet = pool.submit(run, tmp_path / "quiet", [], TIMING, 30)
        senders, busy_pps, nodes = run(tmp_path / "busy", busy_band(), TIMING, 30)
    assert min(node["blips"] for node in nodes.values()) > 500
    assert min(node["pulses"] for node in nodes.values()) > 0
    assert busy_pps >= 0.75 * quiet.result()[1]
    assert senders[:30].count("a") == pytest.approx(21, abs=1), senders
