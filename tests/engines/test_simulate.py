import csv
import math
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from dscfq import InputError
from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

ROOT = Path(__file__).parents[2]
THREE = [
    {"name": "sink"},
    *({"name": f"n{w}", "weight": w, "to": "sink", "bytes": [40, 600]} for w in (4, 3, 1)),
]


def logged(out, kind):
    """(sample, node, packet number, size, value) of all nodes' rows of one kind."""
    found = []
    for log in (out / "logs").iterdir():
        rows = (row for row in csv.DictReader(log.read_text().splitlines()[1:]) if row["kind"] == kind)
        found += [(int(r["sample"]), log.name, int(r["number"]), r["size"], int(r["value"])) for r in rows]
    return sorted(found)


def sent_packets(out):
    return sorted((slot, node, number, size) for _, node, number, size, slot in logged(out, "sent"))


def first_capture(out):
    """When a CTS first answered one of two RTS frames, which only real samples can bring about."""
    rts, cts = ([row[0] for row in logged(out, kind)] for kind in ("rts", "cts"))
    return next((t for t in cts if sum(t - 1330 < start < t for start in rts) > 1), math.inf)


def order(out):
    return [row.split(",")[1:] for row in (out / "deliveries.csv").read_text().splitlines()]


def run_both(tmp_path, mac):
    scenario = scenario_from({"packets": 70, "node": THREE, "mac": mac})
    simulate(scenario, tmp_path / "events")
    emulate(scenario, tmp_path / "samples")
    return tmp_path / "events", tmp_path / "samples"


@pytest.mark.parametrize("policy", ["dscfq", "type2"])
def test_both_engines_deliver_the_same_packets_at_the_same_idle_slots(tmp_path, policy):
    events, samples = run_both(tmp_path, {"policy": policy, "alpha": 0.02})
    assert sent_packets(events)[:65] == sent_packets(samples)[:65]
    assert logged(samples, "pulse")


@pytest.mark.parametrize("mac", [{"adaptive": True}, {"policy": "type1"}, {"policy": "dcf"}], ids=str)
def test_where_collisions_steer_the_backoff_they_agree_until_a_capture(tmp_path, mac):
    events, samples = run_both(tmp_path, mac)
    before = [row[1:] for row in logged(samples, "sent") if row[0] < first_capture(samples)][:65]
    assert len(before) >= 10
    assert before == [row[1:] for row in logged(events, "sent")][: len(before)]


@pytest.mark.parametrize("engine", [simulate, emulate])
def test_a_lossy_link_costs_attempts_and_no_packet(engine):
    channel = {"link": [{"src": "n4", "dst": "sink", "loss": 0.3}]}
    summary = engine(scenario_from({"packets": 60, "node": THREE, "channel": channel, "mac": {"alpha": 1}}))
    nodes = summary["nodes"]
    assert nodes["n4"]["counters"]["failed_attempts"] > nodes["n4"]["delivered"]
    assert nodes["n3"]["counters"]["failed_attempts"] < nodes["n3"]["delivered"] / 2
    assert all(node["dropped"] == 0 for node in nodes.values())
    assert not summary["disparity"]["applies"]


@pytest.mark.parametrize("engine", [simulate, emulate])
def test_nodes_start_and_stop_and_offer_their_traffic(engine, tmp_path):
    nodes = [
        {"name": "sink"},
        {"name": "clock", "to": "sink", "traffic": "periodic", "rate_pps": 10, "bytes": 100, "stop_s": 2},
        {"name": "dice", "to": "sink", "traffic": "poisson", "rate_pps": 10, "bytes": 100, "start_s": 1},
    ]
    summary = engine(scenario_from({"duration_s": 4, "node": nodes}), tmp_path)
    with (tmp_path / "deliveries.csv").open() as file:
        rows = [(row["src"], float(row["time_s"])) for row in csv.DictReader(file)]
    assert summary["nodes"]["clock"]["delivered"] == 20
    assert summary["nodes"]["dice"]["delivered"] == pytest.approx(30, abs=15)
    assert all(time_s < 2 if src == "clock" else time_s > 1 for src, time_s in rows)


def test_it_needs_no_gnu_radio(tmp_path):
    program = (
        "import sys; sys.modules.update(gnuradio=None, pmt=None); from dscfq.cli.main import main; main()"
    )
    arguments = ["simulate", ROOT / "flowgraphs" / "paper.toml", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True, timeout=120)
    assert len(order(tmp_path)) == 2001


@pytest.mark.parametrize("command", ["simulate", "emulate"])
def test_the_documented_policy_plugs_in(dscfq, tmp_path, command):
    (tmp_path / "thrifty.py").write_text(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/policies.md").read_text(), re.S)[1]
    )
    (tmp_path / "mine.toml").write_text(
        'packets = 40\n[[node]]\nname = "sink"\n[[node]]\nname = "plain"\nto = "sink"\nbytes = 100\n'
        '[[node]]\nname = "mine"\nto = "sink"\nbytes = 100\npolicy = "thrifty:Thrifty"\n'
    )
    result = dscfq(command, "mine.toml", "--out", "out", cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."})
    assert result.returncode == 0, result.stderr
    assert [row[0] for row in order(tmp_path / "out")[1:21]].count("mine") > 12


@pytest.mark.parametrize(
    ("mac", "words"),
    [
        ({"policy": "nowhere:Mine"}, "PYTHONPATH"),
        ({"policy": "os:getcwd"}, "subclass"),
        ({"policy": "dcf", "adaptive": True}, "mac.adaptive"),
    ],
)
def test_a_policy_that_cannot_run_is_refused(mac, words):
    with pytest.raises(InputError, match=words):
        scenario_from(paper_network(mac=mac))
