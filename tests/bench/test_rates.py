"""The benchmark of unequal links, without its peer. test_simulator.py builds that."""

import math
from itertools import combinations

from matplotlib.figure import Figure

from dscfq.bench import rates
from dscfq.bench.report import Options
from dscfq.phy.rates import RATES_MBPS
from dscfq.scenario.paper_network import WEIGHTS


def test_says_that_the_peer_is_missing_and_goes_on(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    auto, points, steps, airtime, hidden = rates.run(Options(quick=True))
    assert "missing (there is no g++)" in auto.note
    assert [(row[3] >= 90, row[4]) for row in auto.rows] == [(True, None)] * 2
    assert [(0 < row[2] <= 50, row[3]) for row in steps.rows] == [(True, None)] * 2
    assert [round(row[2], -1) for row in airtime.rows] == [80, 80, 50]
    assert [row[3] == 0 for row in hidden.rows] == [False, False, True, True, True]
    points.plot(Figure())


def test_every_way_to_halve_the_senders_is_tried_once():
    senders = {f"{name}{n + 1}" for name, (count, _) in WEIGHTS.items() for n in range(count)}

    def groups(half):
        return frozenset("".join(sorted(name[0] for name in side)) for side in (half, senders - set(half)))

    tried = [groups(half) for half in rates.splits()]
    assert len(tried) == 14
    assert set(tried) == {groups(half) for half in combinations(senders, 5)}


def test_a_step_is_followed_only_by_a_rate_that_lasts():
    by_rate = dict.fromkeys(RATES_MBPS, 1.0) | {18: 10.0}
    assert rates.turns_to_follow([54, 18, 54, 54, 54] + [18] * 10, by_rate) == 5
    assert rates.turns_to_follow([54, 18] * 20, by_rate) == math.inf
