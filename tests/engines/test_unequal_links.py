"""Rates and invitations on real samples. The long runs are in the simulator, under tests/mac."""

import pytest

from dscfq.channel.stepping import Stepper
from dscfq.engines.emulate import emulate
from dscfq.scenario.reader import scenario_from


def run(senders, **top):
    nodes = [{"name": "sink"}, *({"to": "sink", "bytes": 2000} | sender for sender in senders)]
    return emulate(scenario_from(top | {"node": nodes}))


def test_auto_finds_each_links_rate_and_the_air_is_shared_evenly():
    far = [{"src": "far", "dst": "sink", "gain_db": -23}]
    top = {"radio": {"data_rate_mbps": "auto"}, "mac": {"share": "airtime"}, "channel": {"link": far}}
    nodes = run([{"name": "near"}, {"name": "far"}], packets=200, **top)["nodes"]
    for name, best_mbps in (("near", "54"), ("far", "18")):  # at 30 dB and at 7
        frames = nodes[name]["frames_by_rate"]
        assert frames[best_mbps] > 0.85 * sum(frames.values())
    assert nodes["near"]["air_share"] == pytest.approx(nodes["far"]["air_share"], rel=0.03)


def test_hidden_senders_keep_their_shares_and_sleep_through_each_others_frames(monkeypatch):
    rounds, advance = [], Stepper.advance
    monkeypatch.setattr(Stepper, "advance", lambda *arguments: rounds.append(1) or advance(*arguments))
    top = {"mac": {"policy": "announced"}, "channel": {"link": [{"src": "a", "dst": "b", "hidden": True}]}}
    summary = run([{"name": "a", "weight": 4}, {"name": "b", "weight": 2}], packets=150, **top)
    assert summary["throughput"] >= 0.75
    for node in map(summary["nodes"].get, "ab"):
        assert node["share"] == pytest.approx(node["weight_share"], rel=0.1)
        assert node["dropped"] == 0
    assert len(rounds) < 15 * 150


@pytest.mark.parametrize(("before_db", "after_db", "best_mbps"), [(0, -15, "18"), (-15, 0, "54")])
def test_auto_follows_a_step_of_15_db(before_db, after_db, best_mbps):
    top = {
        "radio": {"data_rate_mbps": "auto"},
        "mac": {"alpha": 0.004},
        "channel": {"snr_db": 22, "link": [{"src": "a", "dst": "sink", "gain_db": before_db}]},
        "event": [{"at_s": 0.03, "node": "a", "peer": "sink", "gain_db": after_db}],
    }
    frames = run([{"name": "a"}], packets=130, **top)["nodes"]["a"]["frames_by_rate"]
    until_step = run([{"name": "a"}], duration_s=0.0301, **top)["nodes"]["a"]["frames_by_rate"]
    frames_after = sum(frames.values()) - sum(until_step.values())
    assert best_mbps not in until_step and frames_after > 60
    assert frames_after - frames[best_mbps] < 20
