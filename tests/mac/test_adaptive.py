import numpy as np
import pytest

from dscfq.engines.simulate import Simulation
from dscfq.mac import adaptive
from dscfq.results.folder import trace_of
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

BEST_FIXED = 0.817
"""At α = 0.08, from an independent model of the paper's network."""


def run(network):
    simulation = Simulation(scenario_from(network))
    simulation.run()
    return simulation, trace_of(simulation.scenario, simulation.logs, simulation.now_s)


def served(trace, after_s):
    """The senders and sizes of the packets delivered after a time, and their throughput."""
    rows = trace.served[trace.packets.delivered_s[trace.served] > after_s]
    sizes = trace.packets.size_bytes[rows].astype(int)
    return trace.packets.src[rows], sizes, 8 * sizes.sum() / 12e6 / (trace.end_s - after_s)


def alphas(simulation):
    return {node.station.policy.alpha for node in simulation.nodes.values()}


@pytest.mark.parametrize("start", [0.2, 1.6, 0.005])
def test_alpha_finds_the_peak_and_the_bound_holds_throughout(start):
    simulation, trace = run(paper_network(packets=8000, mac={"adaptive": True, "alpha": start}))
    assert served(trace, trace.end_s / 2)[2] == pytest.approx(BEST_FIXED, abs=0.01)
    (alpha,) = alphas(simulation)
    assert 0.06 < alpha < 0.15
    disparity = simulation.results()["disparity"]
    assert disparity["applies"]
    assert 0.8 < disparity["ratio"] <= 1


def test_a_node_that_joins_late_gets_its_share():
    network = paper_network(packets=5000, mac={"adaptive": True, "alpha": 0.2})  # ends as all adopt α
    network["node"].append({"name": "late", "weight": 5, "to": "sink", "start_s": 4})
    simulation, trace = run(network)
    src, sizes, _ = served(trace, 4)
    assert sizes[src == 11].sum() / sizes.sum() == pytest.approx(5 / 65, rel=0.03)
    assert len(alphas(simulation)) == 1


def test_the_network_recovers_from_a_quiet_minute():
    """One node keeps a trickle going, which pulls α down as far as it can go."""
    network = paper_network(duration_s=70, mac={"adaptive": True, "alpha": 0.08})
    for node in network["node"][1:]:
        node["start_s"] = 60
    network["node"].append({"name": "trickle", "to": "sink", "traffic": "periodic", "rate_pps": 20})
    _, trace = run(network)
    quiet = trace.alpha.value[trace.alpha.time_s < 60]
    assert 1 / 2304 * 0.999 < quiet[-1] < 0.01
    assert served(trace, 66)[2] == pytest.approx(BEST_FIXED, abs=0.01)


def test_every_code_is_an_alpha_of_its_own():
    values = [adaptive.from_code(code) for code in range(1, 1 << 16)]
    assert (values[0], values[-1]) == (adaptive.LOWEST, adaptive.HIGHEST)
    assert np.array_equal([adaptive.to_code(value) for value in values], np.arange(1, 1 << 16))
