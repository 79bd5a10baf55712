"""Saturated broadcasters, which no missing answer would ever tell of their collisions."""

import pytest

from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.scenario.reader import scenario_from


def group(name, count, weight=1, to="broadcast"):
    return {"name": name, "count": count, "weight": weight, "to": to, "bytes": 1000}


def heard_and_worst_share(engine, groups, duration_s, **mac):
    """The part of the packets sent that arrived, and the largest relative error in a node's share."""
    nodes = engine(scenario_from({"duration_s": duration_s, "mac": mac, "node": groups}))["nodes"].values()
    heard, lost = (sum(node[key] for node in nodes) for key in ("delivered", "dropped"))
    return heard / (heard + lost), max(abs(node["share"] / node["weight_share"] - 1) for node in nodes)


@pytest.mark.parametrize(
    ("groups", "mac"),
    [
        ([group("n", 10)], {}),
        ([group("n", 10)], {"alpha": 1e-4}),
        ([group("n", 10)], {"alpha": 1}),
        ([group("n", 10)], {"adaptive": True}),
        ([group("n", 5, weight=3), group("m", 5)], {}),
        ([group("n", 5), group("m", 5, to="n1")], {}),
    ],
    ids=["equal", "small alpha", "large alpha", "adaptive", "weighted", "with unicast"],
)
def test_broadcasts_are_heard_in_their_shares(groups, mac):
    heard, worst_share = heard_and_worst_share(simulate, groups, 1, **mac)
    assert heard >= 0.95
    assert worst_share < 0.05


def test_without_the_rounds_of_pulses_they_would_not_be(monkeypatch):
    monkeypatch.setattr("dscfq.mac.splitting.TIE_BREAK_ROUNDS", 0)
    assert heard_and_worst_share(simulate, [group("n", 10)], 0.2)[0] < 0.05


def test_ten_equal_broadcasters_with_real_samples():
    heard, worst_share = heard_and_worst_share(emulate, [group("n", 10)], 0.08)
    assert heard >= 0.95
    assert worst_share < 0.25  # each sends five or six
