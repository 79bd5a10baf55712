"""Sweeps: their keys, tables, resumption and ends."""

import csv
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from dscfq.engines.simulate import simulate
from dscfq.errors import InputError, RunError
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from
from dscfq.sweep.grid import parse_axes, points_of
from dscfq.sweep.plots import write_plots
from dscfq.sweep.run import sweep
from dscfq.sweep.tables import TABLES
from dscfq.sweep.workers import in_processes, on_cluster
from processes import group_members, running, until

NETWORK = paper_network(packets=60)
AXES = {"mac.alpha": ["0.01", "0.3"]}
PAPER = Path(__file__).parents[2] / "flowgraphs" / "paper.toml"


def read(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return [(folder / name).read_text() for name in TABLES]


def points(*settings, base=NETWORK):
    return [scenario_from(point.scenario) for point in points_of(base, Path(), parse_axes(settings), 1)]


def test_rows_are_the_runs_and_intervals_are_students(tmp_path):
    sweep(NETWORK, AXES, 3, tmp_path)
    runs = read(tmp_path / "runs.csv")
    assert [(row["mac.alpha"], row["seed"]) for row in runs] == [
        (alpha, seed) for alpha in AXES["mac.alpha"] for seed in "123"
    ]
    alone = simulate(scenario_from({**NETWORK, "seed": 2, "mac": {"alpha": 0.3}}))
    assert float(runs[4]["throughput"]) == pytest.approx(alone["throughput"])
    nodes = {(row["mac.alpha"], row["seed"], row["node"]): row for row in read(tmp_path / "nodes.csv")}
    assert float(nodes["0.3", "2", "b1"]["share"]) == pytest.approx(alone["nodes"]["b1"]["share"])

    table = {(row["mac.alpha"], row["node"], row["metric"]): row for row in read(tmp_path / "points.csv")}
    samples, row = [float(run["throughput"]) for run in runs[3:]], table["0.3", "", "throughput"]
    expected = stats.t.interval(0.95, 2, sum(samples) / 3, stats.sem(samples))
    assert (float(row["ci_low"]), float(row["ci_high"])) == pytest.approx(expected)
    too_short = table["0.3", "", "jain_w1000"]
    assert (too_short["runs"], too_short["mean"]) == ("0", "")


def test_keys_reach_groups_single_nodes_links_and_other_spellings():
    base = {**NETWORK, "MAC": {"Alpha": 1}, "channel": {"link": {"src": "a1", "dst": "sink"}}}
    first, second = points(
        "node.A.bytes=[100, 200],300",
        "node.a2.weight=5",
        "mac.ALPHA=0.5",
        "channel.link[0].loss=0.1",
        "packets=",
        "duration-s=2",
        base=base,
    )
    assert [(node.name, node.weight) for node in first.members[1:4]] == [("a1", 10), ("a2", 5), ("a3", 10)]
    assert (first.members[3].bytes, second.members[1].bytes) == ((100, 200), (300, 300))
    assert (first.mac.alpha, first.channel.link[0].loss) == (0.5, 0.1)
    assert (first.packets, first.duration_s) == (None, 2)


def test_keys_reach_an_interferer():
    base = {**NETWORK, "interferer": {"kind": "tone", "Level-dB": 1}}
    scenarios = points("interferer[0].level_db=3,9", base=base)
    assert [scenario.interferers[0].level_db for scenario in scenarios] == [3, 9]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("mac.alpha", "KEY=V1"),
        ("mac.alpha=0.1,-1", "at mac.alpha=-1: mac.alpha"),
        ("mac.alpha=0.1,,1", "empty"),
        ("mac.alpha=0.1,0.10", "same scenario"),
        ("mac.alpah=1", "did you mean 'alpha'"),
        ("mac.alpah=", "no such key"),
        ("node.snk.weight=1", "did you mean 'sink'"),
        ("node.weight=1", "node.NAME.KEY"),
        ("packets.x=1", "TABLE.KEY"),
        ("channel.link[0].loss=1", "has 0"),
        ("interferer[0].level_db=1", "has 0"),
        ("interferer.level_db=1", r"interferer\[N\].KEY"),
        ("seed=1,2", "--seeds"),
    ],
)
def test_a_bad_point_is_refused_before_any_run(tmp_path, setting, message):
    with pytest.raises(InputError, match=message):
        sweep(NETWORK, parse_axes([setting]), 1, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_resumes_from_a_torn_journal_and_adds_seeds(tmp_path):
    sweep(NETWORK, AXES, 3, tmp_path / "whole")
    sweep(NETWORK, AXES, 2, tmp_path / "parts")
    journal = tmp_path / "parts" / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    assert sweep(NETWORK, AXES, 3, tmp_path / "parts").resumed == 3
    assert journal.read_text().count("\n") == 1 + 6
    assert contents(tmp_path / "parts") == contents(tmp_path / "whole")


def test_an_older_journal_leaves_newer_figures_empty_and_values_may_be_numpys(tmp_path):
    axes = {"mac.alpha": np.float32([0.1]), "node.a.bytes": np.array([[100, 200]])}
    sweep(NETWORK, axes, 1, tmp_path)
    journal = tmp_path / "journal.jsonl"
    identity, run = map(json.loads, journal.read_text().splitlines())
    del run[2]["network"]["age_s"], run[2]["network"]["deadline_miss_ratio"]
    journal.write_text(f"{json.dumps(identity)}\n{json.dumps(run)}\n")
    assert sweep(NETWORK, {"mac.alpha": ["0.1"], "node.a.bytes": ["[100,200]"]}, 2, tmp_path).resumed == 1
    old, new = read(tmp_path / "runs.csv")
    assert list(new)[-3:] == ["bound_applies", "age_s", "deadline_miss_ratio"]
    assert old["age_s"] == "" and float(new["age_s"]) > 0


def test_freshness_is_in_the_tables_and_a_value_may_be_a_list(tmp_path):
    nodes = [{"name": "x"}, {"name": "y"}, {"name": "a", "to": "x", "traffic": "periodic", "rate_pps": 100}]
    axes = parse_axes(["node.a.deadline_s=1e-4,1", "node.a.to=[x, y]"])
    sweep({"duration_s": 0.5, "node": nodes}, axes, 1, tmp_path)
    assert [row["deadline_miss_ratio"] for row in read(tmp_path / "runs.csv")] == ["1", "0"]
    row = read(tmp_path / "nodes.csv")[1]
    assert row["deadline_misses"] == "0"
    assert float(row["age_peak_s"]) == pytest.approx(0.02 + float(row["delay_max_s"]), abs=1e-3)


def test_each_metric_that_has_figures_gets_a_plot_which_force_removes(tmp_path):
    run = {"network": {"throughput": 0.5, "jain_w1000": None}, "nodes": {r"_$\bad$": {"share": 1.0}}}
    runs = {(policy, alpha): {1: run, 2: run} for policy in ("dcf", "$^$") for alpha in ("0.1", "1")}
    write_plots(tmp_path, ["mac.policy", "mac.alpha"], runs)
    plots = tmp_path / "plots"
    assert sorted(path.name for path in plots.iterdir()) == ["network-throughput.png", "nodes-share.png"]
    (plots / "mine.png").touch()
    sweep(NETWORK, {}, 1, tmp_path, force=True)
    assert [path.name for path in plots.iterdir()] == ["mine.png"]


def test_never_mixes_with_other_results(tmp_path):
    def intrude(done):
        with pytest.raises(InputError, match="another sweep is running"):
            sweep(NETWORK, AXES, 1, tmp_path, force=True)

    sweep(NETWORK, AXES, 1, tmp_path, progress=intrude)
    before = contents(tmp_path)
    for network, axes in ((paper_network(packets=61), AXES), (NETWORK, {"mac.alpha": ["0.01"]})):
        with pytest.raises(InputError, match="results of another sweep"):
            sweep(network, axes, 1, tmp_path)
    (tmp_path / "journal.jsonl").unlink()
    with pytest.raises(InputError, match="already holds results"):
        sweep(NETWORK, AXES, 1, tmp_path)
    assert contents(tmp_path) == before
    sweep(NETWORK, {"packets": ["5"]}, 1, tmp_path, force=True)
    assert [row["deliveries"] for row in read(tmp_path / "runs.csv")] == ["5"]


def test_a_name_stays_text(tmp_path):
    network = {"packets": 5, "node": [{"name": "sink"}, {"name": '=1;"a.b"', "to": "sink"}]}
    sweep(network, {}, 1, tmp_path)
    assert [row["node"] for row in read(tmp_path / "nodes.csv")] == ['\'=1;"a.b"']


def test_a_killed_run_is_named():
    with pytest.raises(RunError, match="run 'second' was killed by SIGKILL"):
        list(in_processes({"first": int, "second": lambda: os.kill(os.getpid(), signal.SIGKILL)}))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_every_process_and_keeps_the_finished_runs(tmp_path, number):
    journal = tmp_path / "journal.jsonl"
    options = ["--set", "packets=20,1000000000", "--seeds", 2, "--jobs", 2, "--out", tmp_path]
    with running("sweep", PAPER, *options) as process:
        until(lambda: journal.exists() and journal.read_text().count("\n") == 3)
        until(lambda: len(group_members(process.pid)) == 3)
        process.send_signal(number)
        assert process.communicate(timeout=30) == ("", "")
        assert process.returncode == 128 + number
        assert not group_members(process.pid)
    assert journal.read_text().count("\n") == 3


def test_a_dask_cluster_gives_the_same_tables(tmp_path):
    distributed = pytest.importorskip("distributed")
    sweep(NETWORK, AXES, 2, tmp_path / "local")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        sweep(NETWORK, AXES, 2, tmp_path / "dask", scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 4
        with pytest.raises(RunError, match=r"run 'bad' failed on the cluster.*ZeroDivisionError"):
            list(on_cluster({"bad": lambda: 1 / 0}, cluster.scheduler_address))
    assert contents(tmp_path / "dask") == contents(tmp_path / "local")
    with pytest.raises(InputError, match="not a scheduler's address"):
        sweep(NETWORK, AXES, 1, tmp_path / "none", scheduler="")
