from random import Random

import pytest

from dscfq.analysis import theory
from dscfq.engines.simulate import simulate
from dscfq.mac.settings import Settings
from dscfq.mac.splitting import class_one_pulse
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

WEIGHTS = [10, 10, 10, 8, 8, 8, 2, 2, 1, 1]


@pytest.mark.parametrize(
    "mac",
    [
        *({"alpha": alpha} for alpha in (0.02, 0.04, 0.16, 1.6)),
        {"alpha": 0.02, "branches": 4},
        {"alpha": 1.6, "rts": False},
    ],
    ids=str,
)
def test_theory_is_within_a_hundredth_of_simulation(mac):
    summary = simulate(scenario_from(paper_network(packets=2500, mac=mac)))
    expected = theory.throughput(mac["alpha"], WEIGHTS, 2016, Settings("a", **mac))
    assert summary["throughput"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("nodes", "branches"), [(2, 2), (5, 2), (4, 3)])
def test_the_cost_of_resolution_is_that_of_the_real_pulses(nodes, branches):
    rng, trials, rounds, slots = Random(1), 4000, 0, 0
    for _ in range(trials):
        waiting = [1] * nodes
        while waiting:
            pulses = [class_one_pulse(count, branches, rng) for count in waiting]
            longest = max(pulses)
            rounds, slots = rounds + 1, slots + longest
            waiting = [count + (pulse == longest) for count, pulse in zip(waiting, pulses, strict=True)]
            if pulses.count(longest) == 1:
                del waiting[pulses.index(longest)]
    expected = [column[nodes] for column in theory.resolution(nodes, branches)]
    assert [rounds / trials, slots / trials] == pytest.approx(expected, rel=0.04)


def test_the_best_alpha_is_the_peak_and_grows_with_the_weights():
    settings = Settings("a")
    best = theory.best_alpha(WEIGHTS, 2016, settings)
    low, peak, high = (theory.throughput(best * f, WEIGHTS, 2016, settings) for f in (0.95, 1, 1.05))
    assert low < peak > high
    assert 0.06 < best < 0.13
    assert theory.best_alpha([100 * w for w in WEIGHTS], 2016, settings) == pytest.approx(100 * best)
