import csv
import json

import pytest

from analysis.logs import Script
from dscfq.analysis.log import Kind, NodeLog
from dscfq.engines.event_medium import EventMedium
from dscfq.errors import InputError, RunError
from dscfq.results.folder import log_path, prepare_out, write_results
from dscfq.scenario.reader import scenario_from
from dscfq.scenario.traffic import make_source

NODES = [{"name": "sink"}, {"name": "a", "to": "sink", "weight": 3}, {"name": "b", "to": "sink"}]


def run(scenario, until_s):
    medium, logs = EventMedium(), [NodeLog() for _ in scenario.members]
    for member, log in zip(scenario.members, logs, strict=True):
        medium.switch_on(scenario.settings(member), log.record, make_source(scenario, member, 0))
    medium.run(scenario.profile.samples(until_s))
    return write_results(None, scenario, "test", logs, until_s)


def results(script, out_dir=None, nodes=NODES, clock_ratios=None, **top):
    scenario = scenario_from({"node": nodes, **top})
    return write_results(out_dir, scenario, "test", list(script.logs.values()), 1.0, clock_ratios)


def test_the_real_mac_meets_the_oracle_and_the_bound_however_far_the_logs_run():
    scenario = scenario_from({"packets": 200, "node": NODES})
    summary = run(scenario, 0.4)
    assert summary == run(scenario, 0.5) == run(scenario, summary["duration_s"])
    assert summary["deliveries"] == 200
    assert summary["oracle"] == {"applies": True, "reasons": [], "out_of_order": 0}
    assert summary["disparity"]["bound"] == pytest.approx(2304 / 3 + 2304 + 2 / 0.04)
    assert 0.5 < summary["disparity"]["ratio"] <= 1
    assert summary["nodes"]["a"]["share"] == pytest.approx(0.75, abs=0.01)


def test_the_bound_is_taken_at_the_smallest_alpha_in_force():
    summary = run(scenario_from({"packets": 200, "node": NODES, "mac": {"alpha": 0.3, "adaptive": True}}), 1)
    alpha = summary["alpha"]
    assert alpha["smallest"] <= alpha["last"] < alpha["start"] / 4
    assert summary["disparity"]["bound"] == pytest.approx(2304 / 3 + 2304 + 2 / alpha["smallest"])
    assert summary["theory"]["throughput"] is None


def test_air_time_and_the_yardsticks_agree_with_a_clean_run():
    summary = run(scenario_from({"packets": 400, "node": NODES}), 1)
    assert sum(summary["air_time"].values()) == pytest.approx(1)
    assert summary["air_time"]["payload"] == pytest.approx(summary["throughput"])
    idle_slots = 0.04 * summary["nodes"]["a"]["delivered_bytes"] / 3
    assert summary["air_time"]["idle"] * summary["duration_s"] == pytest.approx(idle_slots * 9e-6, rel=0.01)
    assert summary["theory"]["throughput"] == pytest.approx(summary["throughput"], abs=0.01)
    assert summary["scfq"]["fairness"]["30"] == pytest.approx(summary["fairness"]["30"], abs=0.005)


@pytest.mark.parametrize(
    ("keys", "reason", "scfq_applies"),
    [
        ({"policy": "dcf"}, "policy is dcf", True),
        ({"policy": "announced"}, "policy is announced", True),
        ({"bytes": 1500}, "march in step", True),
        ({"to": "broadcast"}, "broadcasts", True),
        ({"rate_pps": 10}, "saturated", False),
    ],
)
def test_the_yardsticks_are_withheld_with_a_reason(keys, reason, scfq_applies):
    nodes = [NODES[0], *(node | keys for node in NODES[1:])]
    summary = results(Script("sink", "a", "b"), nodes=nodes)
    assert [reason in text for text in summary["theory"]["reasons"]] == [True]
    assert (summary["theory"]["throughput"], summary["scfq"]["applies"]) == (None, scfq_applies)


def test_a_starved_node_breaks_the_bound_and_the_order():
    script = Script("sink", "a", "b")
    script.offer(0, "b", "sink", 2000)
    for number in [script.offer(0, "a", "sink", 1800) for _ in range(10)]:
        script.send(100 * number, "a", "sink", 1800, number=number)
    summary = results(script)
    assert (summary["disparity"]["worst"], summary["disparity"]["pairs_over_bound"]) == (6000, 1)
    assert summary["oracle"]["out_of_order"] == 1


def test_receivers_have_the_last_word_and_a_broadcast_counts_once():
    script = Script("sink", "a", "b")
    script.send(0, "a", "broadcast", 1000, ["sink", "b"])
    script.send(100, "a", "broadcast", 1000, [])
    script.send(200, "a", "sink", 500, outcome=Kind.GIVEN_UP)
    script.send(300, "a", "sink", 500, [], Kind.GIVEN_UP)
    script.row("a", Kind.REFUSED, 400, 0, script.offer(400, "a", "sink", 500), 500, 0)
    script.offer(500, "a", "sink", 500)
    summary = results(script, radio={"sample_rate": 2e6})
    node = summary["nodes"]["a"]
    assert [node[key] for key in ("offered", "delivered", "dropped", "queued")] == [6, 2, 3, 1]
    assert node["drops"] == {"refused": 1, "given_up": 1, "lost": 1}
    assert node["delay_s"]["p50"] == pytest.approx(10 / 2e6)
    assert (summary["deliveries"], summary["throughput"]) == (3, pytest.approx(1500 * 8 / 1.2e6))
    assert not summary["disparity"]["applies"]
    assert summary["oracle"]["out_of_order"] is None


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        ({"link": {"src": "a", "dst": "b", "hidden": True}}, "hidden"),
        ({"snr_db": 7}, "SNR of 7 dB"),
        ({"link": {"src": "a", "dst": "sink", "gain_db": -22}}, "SNR of 8 dB from a to sink"),
        ({"link": {"src": "a", "dst": "sink", "delay_ns": 5000}}, "delay"),
        ({"loss": 0.01}, "loss of 0.01"),
        ({"link": {"src": "a", "dst": "b", "loss": 0.2}}, "loss of 0.2, from a to b"),
    ],
)
def test_the_guarantee_is_withheld_with_a_reason(channel, reason):
    disparity = results(Script("sink", "a", "b"), channel=channel)["disparity"]
    assert not disparity["applies"]
    assert [reason in text for text in disparity["reasons"]] == [True]


def test_the_files_hold_names_as_text_and_times_on_one_clock(tmp_path):
    names = ["=SUM(1,2)", 'é "x"; y']
    script = Script(*names)
    script.send(3990, names[0], names[1], 40)
    nodes = [{"name": names[0], "to": names[1]}, {"name": names[1]}]
    summary = results(script, tmp_path, nodes, clock_ratios=[2, 2])
    assert json.loads((tmp_path / "summary.json").read_bytes()) == summary
    assert list(csv.reader((tmp_path / "deliveries.csv").read_bytes().decode().splitlines())) == [
        ["time_s", "src", "dst", "seq", "bytes"],
        ["0.000100000", "'" + names[0], names[1], "0", "40"],
    ]


def test_earlier_results_go_only_by_force_and_other_files_never(tmp_path):
    prepare_out(tmp_path, False)
    results(Script("sink", "a", "b"), tmp_path)
    (tmp_path / "logs").mkdir()
    log_path(tmp_path, 0).touch()
    (tmp_path / "logs/mine.txt").touch()
    with pytest.raises(InputError, match="already holds results"):
        prepare_out(tmp_path, False)
    assert (tmp_path / "summary.json").exists()
    prepare_out(tmp_path, True)
    assert {path.name for path in tmp_path.rglob("*")} == {"logs", "mine.txt"}
    with pytest.raises(InputError, match="cannot put results"):
        prepare_out(tmp_path / "logs/mine.txt", True)


def test_a_failed_write_leaves_no_part_behind(tmp_path):
    (tmp_path / "deliveries.csv").mkdir()
    with pytest.raises(RunError, match=r"deliveries\.csv"):
        results(Script("sink", "a", "b"), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["deliveries.csv"]
