"""Whole nodes in real time, through the real gr-uhd blocks, on stand-in USRPs."""

import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from standins import TX_GAIN_DB

SLOT_US = 50_000
TIMING = {
    "profile": "usrp",
    "sample_rate": 1e6,
    "slot_us": SLOT_US,
    "sifs_us": SLOT_US,
    "turnaround_us": SLOT_US - 1000,
    "misalignment_us": 700,
}
FREQ_HZ = 433e6
"""Low enough for 40 ppm to lie within the receiver's range at this sample rate."""


def run(air, nodes, faults, packets, alpha, **mac):
    scenario = {"packets": packets, "duration_s": 120, "radio": TIMING, "node": nodes}
    scenario["mac"] = {"alpha": alpha, "rts": False, **mac}
    radios = {
        name: {
            "freq_hz": FREQ_HZ,
            "args": air.usrp_args(name, **own),
            "tx_gain_db": 12 if "model" in own else TX_GAIN_DB,
        }
        for name, own in faults.items()
    }
    process = air.popen([sys.executable, "-m", "dscfq.bench.radio_nodes"], stdin=subprocess.PIPE)
    output, errors = process.communicate(json.dumps({"scenario": scenario, "radios": radios}), timeout=180)
    assert process.returncode == 0, errors
    return json.loads(output.splitlines()[-1])


def assert_each_payload_once(results, nodes):
    for node in (node for node in nodes if "to" in node):
        arrived = [number for _, src, number in results[node["to"]]["delivered"] if src == node["name"]]
        outcomes = results[node["name"]]["outcomes"]
        assert arrived == list(range(len(arrived)))
        assert outcomes == [[number, "sent"] for number in range(len(outcomes))]
        assert 0 < len(outcomes) <= len(arrived) <= len(outcomes) + 1  # the run may end before an ACK


def test_three_nodes_share_by_weight(air):
    weights = {"a": 4, "b": 2, "c": 1}
    nodes = [{"name": name, "weight": weights[name], "to": to} for name, to in zip("abc", "bca", strict=True)]
    faults = {
        name: {"ppm": ppm, "latency_ms": 0.5, "jitter_ms": 0.2}
        for name, ppm in zip("abc", (20, -20, 0), strict=True)
    }
    # Tags of 1, 2 and 4 slots: every packet of the lighter nodes is due together with another.
    results = run(air, nodes, faults, packets=98, alpha=0.008)
    assert_each_payload_once(results, nodes)

    senders = [src for _, src, _ in sorted(row for node in results.values() for row in node["delivered"])]
    assert len(senders) >= 98
    for name, weight in weights.items():
        # The slope of a node's count against the total: a plain ratio would hang on the last packet.
        share = np.polyfit(range(len(senders)), np.cumsum(np.array(senders) == name), 1)[0]
        assert share == pytest.approx(weight / 7, rel=0.05), "".join(senders)

    frames_and_pulses = air.bursts()
    pulses = [burst for burst in frames_and_pulses if burst.samples >= SLOT_US]
    frames = [burst for burst in frames_and_pulses if burst.samples < SLOT_US]
    collided = [one for one, other in pairwise(frames) if other.start_s < one.end_s]
    contested = [one for one, other in pairwise(pulses) if other.start_s < one.end_s]
    assert collided and contested
    assert {burst.name for burst in pulses} == set(weights)

    for burst in frames_and_pulses:
        assert burst.freq_hz == pytest.approx(FREQ_HZ, abs=1) and burst.peak < 1
    for name in weights:
        assert "tx_clipped" not in air.events(name)
        assert min(results[name]["delays_s"]) > 1e-3, "the round trip is part of every delay"


def test_late_bursts_and_overflows_are_counted_and_survived(air):
    nodes = [{"name": "a", "to": "b"}, {"name": "b"}]
    faults = {
        "a": {"model": "n210", "late_rate": 0.3},
        "b": {"model": "x310", "overflow_every_s": 0.7, "overflow_ms": 20},
    }
    results = run(air, nodes, faults, packets=5, alpha=0.002, rts=True)
    assert_each_payload_once(results, nodes)
    a, b = results["a"], results["b"]
    assert b["received"] >= 5
    assert a["failed_attempts"] > 0 and a["late_bursts"] > 0
    # The last burst may have been cut off by the end of the run, before or after its report.
    assert a["late_bursts"] == pytest.approx(a["bursts"] - air.events("a").count("tx_on"), abs=1)
    assert 0 < b["overflows"] <= air.events("b").count("overflow")
    assert b["lost_samples"] >= 10_000


def test_announced_turns_keep_nodes_in_step_from_colliding(air):
    """Their tags are the same, so under `dscfq` every packet would follow a pulse."""
    nodes = [{"name": "a", "to": "b"}, {"name": "b", "to": "a"}]
    faults = {"a": {"ppm": 20, "latency_ms": 0.5}, "b": {"ppm": -20, "latency_ms": 0.5}}
    results = run(air, nodes, faults, packets=24, alpha=0.002, policy="announced")
    assert_each_payload_once(results, nodes)
    assert min(node["received"] for node in results.values()) >= 10
    bursts = air.bursts()
    kinds = "".join("P" if b.samples >= SLOT_US else "D" if b.samples > 2000 else "A" for b in bursts)
    # Nobody has been told of a node's first packet. From its ACK on, every packet is an announced one.
    answers = [(index, burst.name) for index, burst in enumerate(bursts) if kinds[index] == "A"]
    known = max(min(index for index, who in answers if who == name) for name in results)
    contested = sum("P" in exchange for exchange in kinds[known:].split("A"))
    assert contested <= 4 * sum(node["late_bursts"] + node["overflows"] for node in results.values()), kinds


def test_auto_climbs_from_the_slowest_rate(air):
    nodes = [{"name": "a", "to": "b", "data_rate_mbps": "auto"}, {"name": "b"}]
    results = run(air, nodes, {"a": {"ppm": 20}, "b": {"ppm": -20}}, packets=5, alpha=0.002)
    assert_each_payload_once(results, nodes)
    assert results["b"]["received"] >= 5
    # A frame's length on the air gives its rate away. Shorter bursts are RTS frames, and longer ones pulses.
    lengths = [burst.end - burst.first for burst in air.bursts("a")]
    data = [samples for samples in lengths if 1500 < samples < SLOT_US / 2]
    assert data[0] > 14_000 and data[-1] < 2500, "6 Mb/s, and then 48 or 54"
