"""Whole networks of GNU Radio processes, judged from the files that they leave."""

import csv
import json
import math
import os
import random
import signal
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

from dscfq.channel import client
from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from
from processes import group_members, rows, running, until

PAPER = Path(__file__).parents[2] / "flowgraphs" / "paper.toml"


def deliveries(out):
    with (out / "deliveries.csv").open() as file:
        return list(csv.DictReader(file))


def assert_oracle_order(out, summary):
    alpha, sent, slots = Fraction(str(summary["scenario"]["mac"]["alpha"])), Counter(), []
    for row in deliveries(out):
        sent[row["src"]] += int(row["bytes"])
        slots.append(
            math.floor(alpha * sent[row["src"]] / Fraction(str(summary["nodes"][row["src"]]["weight"])))
        )
    assert slots == sorted(slots)
    assert len(slots) == summary["scenario"]["packets"]
    assert summary["disparity"]["pairs_over_bound"] == 0


def senders(weights, sizes):
    nodes = [{"name": f"n{i}", "weight": w, "to": "sink", "bytes": sizes} for i, w in enumerate(weights)]
    return [{"name": "sink"}, *nodes]


def test_the_papers_network(tmp_path):
    summary = emulate(scenario_from(paper_network(packets=200)), tmp_path)
    assert_oracle_order(tmp_path, summary)
    assert summary["throughput"] == pytest.approx(0.809, abs=0.015)


@pytest.mark.parametrize(
    ("weights", "sizes", "mac", "channel"),
    [
        ([7, 3, 0.5], [40, 400], {"alpha": 0.1, "branches": 3}, {"ppm": 20}),
        ([1, 1, 1, 1], 40, {"alpha": 0.001, "branches": 4}, {"ppm": 20}),
        ([5, 2, 1], [40, 2304], {"alpha": 1.6}, {"ppm": 20}),
        ([4, 4, 1], [40, 1500], {"alpha": 0.005, "rts": False}, {"ppm": 20, "multipath_ns": 30}),
    ],
)
def test_the_order_holds_for_other_networks(tmp_path, weights, sizes, mac, channel):
    network = {"packets": 80, "node": senders(weights, sizes), "mac": mac, "channel": channel}
    assert_oracle_order(tmp_path, emulate(scenario_from(network), tmp_path))


def test_a_seed_repeats_on_a_loaded_machine(tmp_path):
    network = {"packets": 40, "node": senders([3, 2, 1], [100, 900]), "channel": {"ppm": 20, "snr_db": 7}}
    emulate(scenario_from(network), tmp_path / "quiet")
    load = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2)]
    try:
        emulate(scenario_from(network), tmp_path / "loaded")
    finally:
        for process in load:
            process.kill()
            process.wait()
    emulate(scenario_from(network | {"seed": 2}), tmp_path / "other")
    assert deliveries(tmp_path / "quiet") == deliveries(tmp_path / "loaded") != deliveries(tmp_path / "other")


def test_letting_nodes_sleep_tells_them_nothing(tmp_path, monkeypatch):
    """The same run, once with every node woken for every frame and given every sample."""
    scenario = scenario_from({"packets": 30, "node": senders([3, 3, 1], [100, 400]), "mac": {"alpha": 0.02}})
    emulate(scenario, tmp_path / "lazy")
    make, note = client.Client.__init__, client.Client.expect
    monkeypatch.setattr(client, "SURELY_SENSED_DB", math.inf)
    monkeypatch.setattr(
        client.Client,
        "__init__",
        lambda s, hello, *a: make(s, hello._replace(every_sample=True), *a),
    )
    monkeypatch.setattr(
        client.Client,
        "expect",
        lambda s, span, r: note(s, span._replace(concerns=client.BROADCAST), r),
    )
    emulate(scenario, tmp_path / "eager")
    lazy, eager = deliveries(tmp_path / "lazy"), deliveries(tmp_path / "eager")
    for one, other in zip(lazy, eager, strict=True):  # the noise floor, and so an edge, may differ a little
        assert float(one.pop("time_s")) == pytest.approx(float(other.pop("time_s")), abs=2e-6)
    assert lazy == eager


@pytest.mark.parametrize(("snr_db", "least_loss"), [(30, 0), (3.1, 0.1)])
def test_three_nodes_exchange_files(tmp_path, snr_db, least_loss):
    nodes = []
    for name, to in ("ab", "bc", "ca"):
        (tmp_path / f"{name}.bin").write_bytes(random.Random(name).randbytes(200_000))
        nodes.append({"name": name, "to": to, "file": f"{name}.bin", "bytes": 2304})
    out = tmp_path / "out"
    emulate(scenario_from({"node": nodes, "channel": {"snr_db": snr_db}}, tmp_path), out)
    for name, to in ("ab", "bc", "ca"):
        assert (out / "received" / f"{name}.to.{to}.bin").read_bytes() == (
            tmp_path / f"{name}.bin"
        ).read_bytes()
    sent = sum(rows(log, "data") for log in (out / "logs").iterdir())
    assert 1 - len(deliveries(out)) / sent >= least_loss


def test_ctrl_c_leaves_results_and_no_process(tmp_path):
    with running("emulate", PAPER, "--out", tmp_path) as process:
        until(lambda: rows(tmp_path / "logs" / "node-0.csv", "received") > 5)
        assert len(group_members(process.pid)) == 12
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 130
        assert group_members(process.pid) == []
        assert "Traceback" not in process.stderr.read()
    assert json.loads((tmp_path / "summary.json").read_text())["complete"] is False
    assert len(deliveries(tmp_path)) >= 5


def test_a_bad_scenario_gets_one_message(dscfq, tmp_path):
    (tmp_path / "bad.toml").write_text(PAPER.read_text().replace("alpha", "alpah"))
    result = dscfq("emulate", tmp_path / "bad.toml", "--out", tmp_path / "out")
    assert result.returncode == 2
    assert result.stderr.count("\n") == 1
    assert "mac.alpah" in result.stderr
    assert not (tmp_path / "out").exists()


def test_the_demo_prints_shares_and_the_bound(dscfq):
    result = dscfq("demo", "--packets", 30)
    assert (result.returncode, result.stderr) == (0, "")
    assert all(word in result.stdout for word in ("a1", "Weight", "Share", "Throughput", "Theorem 1"))


@pytest.mark.parametrize(("radio", "mac"), [("usrp", {"policy": "pipelined"}), ("paper", {"train_us": 4000})])
def test_trains_and_handover_go_alike_in_both_engines(radio, mac, tmp_path):
    senders = [
        {"name": name, "weight": weight, "to": "sink", "bytes": 1500} for name, weight in (("a", 3), ("b", 1))
    ]
    scenario = scenario_from(
        {"packets": 100, "radio": {"profile": radio}, "mac": mac, "node": [{"name": "sink"}, *senders]}
    )
    simulated, emulated = simulate(scenario), emulate(scenario)
    assert emulated["throughput"] == pytest.approx(simulated["throughput"], rel=0.02)
    assert emulated["nodes"]["a"]["delivered"] == simulated["nodes"]["a"]["delivered"]
    assert emulated["disparity"]["applies"] and not emulated["disparity"]["pairs_over_bound"]
