"""The runs behind the paper's figures, reduced to one table for each figure."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np

from dscfq.analysis import scfq, theory
from dscfq.analysis.fairness import sliding_jain
from dscfq.analysis.trace import Trace
from dscfq.engines.simulate import Simulation
from dscfq.results.folder import trace_of
from dscfq.results.summary import WINDOWS
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import Scenario, scenario_from
from dscfq.sweep.run import sweep
from dscfq.sweep.tables import Runs, estimate
from dscfq.sweep.workers import in_processes

Rows = list[dict[str, Any]]

POLICIES: Final = ("dscfq", "type1", "type2")
CENTRAL: Final = "central-scfq"
FIRST_ALPHA: Final = 0.2
WATCHED: Final = ("c1", "b1")
"""A node of weight 2 and one of weight 8."""
_STEP_PACKETS: Final = 200
"""Between the rows of the convergence table."""


class Plan(NamedTuple):
    alphas: Sequence[float]
    packets: int
    seeds: int


FULL: Final = Plan((0.0001, 0.001, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 1.6), 20_000, 3)
QUICK: Final = Plan((0.001, 0.08, 1.6), 1200, 1)


def tables(plan: Plan, sweep_dir: Path, force: bool, progress: Callable[[float], None]) -> dict[str, Rows]:
    network = paper_network(packets=plan.packets)
    axes = {"mac.policy": POLICIES, "mac.alpha": [str(alpha) for alpha in plan.alphas]}
    runs, _ = sweep(network, axes, plan.seeds, sweep_dir, force=force, progress=progress)
    adaptive = {**network, "mac": {"alpha": FIRST_ALPHA, "adaptive": True}}
    jobs = {f"adaptive seed={seed}": partial(_adapt, adaptive, seed) for seed in range(1, plan.seeds + 1)}
    with closing(in_processes(jobs)) as results:
        ended = dict(results)
    scenario = scenario_from(network)
    return {
        "fairness": _fairness(runs) + _central(scenario, plan),
        "convergence": [row for name in jobs for row in ended[name][0]],
        "throughput": _throughput(runs, scenario),
        "shares": ended[next(iter(jobs))][1],
    }


def _fairness(runs: Runs) -> Rows:
    return [
        {"policy": policy, "alpha": float(alpha), "window": window, **_estimate(seeds, f"jain_w{window}")}
        for (policy, alpha), seeds in runs.items()
        for window in WINDOWS
    ]


def _estimate(seeds: Mapping[int, Mapping[str, Any]], metric: str) -> dict[str, Any]:
    return estimate(run["network"][metric] for run in seeds.values())._asdict()


def _central(scenario: Scenario, plan: Plan) -> Rows:
    senders = [member for member in scenario.members if member.sends]
    weights = [member.weight for member in senders]
    orders = [scfq.saturated(weights, senders[0].bytes, plan.packets, seed + 1) for seed in range(plan.seeds)]
    rows = []
    for window in WINDOWS:
        index = estimate(sliding_jain(*order, np.array(weights), len(senders), window) for order in orders)
        rows.append({"policy": CENTRAL, "alpha": None, "window": window, **index._asdict()})
    return rows


def _throughput(runs: Runs, scenario: Scenario) -> Rows:
    senders = [member for member in scenario.members if member.sends]
    network = [member.weight for member in senders], sum(senders[0].bytes) / 2, scenario.settings(senders[0])
    return [
        {"alpha": float(alpha), "theory": theory.throughput(float(alpha), *network)}
        | _estimate(seeds, "throughput")
        for (policy, alpha), seeds in runs.items()
        if policy == "dscfq"
    ]


def _adapt(network: Mapping[str, Any], seed: int) -> tuple[Rows, Rows]:
    scenario = scenario_from({**network, "seed": seed})
    simulation = Simulation(scenario)
    simulation.run()
    trace = trace_of(scenario, simulation.logs, simulation.now_s)
    return _convergence(trace, scenario), _shares(trace, scenario)


def _convergence(trace: Trace, scenario: Scenario) -> Rows:
    """Throughput is that of each step alone, so that it does not lag behind α."""
    packets, served = trace.packets, trace.served
    src, size_bytes, time_s = packets.src[served], packets.size_bytes[served], packets.delivered_s[served]
    weights = np.array([member.weight for member in scenario.members])
    senders = sum(member.sends for member in scenario.members)
    first = {"seed": scenario.seed, "packets": 0, "time_s": 0.0, "alpha": scenario.mac.alpha}
    rows: Rows = [first | dict.fromkeys(("throughput", "jain_w100", "jain_since_start"))]
    for end in range(_STEP_PACKETS, len(served) + 1, _STEP_PACKETS):
        step, now_s = slice(end - _STEP_PACKETS, end), float(time_s[end - 1])
        mbps = 8e-6 * int(size_bytes[step].sum()) / (now_s - rows[-1]["time_s"])
        rows.append(
            {
                "seed": scenario.seed,
                "packets": end,
                "time_s": now_s,
                "alpha": float(trace.alpha.value[np.searchsorted(trace.alpha.time_s, now_s, "right") - 1]),
                "throughput": mbps / scenario.fastest_rate_mbps,
                "jain_w100": sliding_jain(src[step], size_bytes[step], weights, senders, 100),
                "jain_since_start": sliding_jain(src[:end], size_bytes[:end], weights, senders, end),
            }
        )
    return rows


def _shares(trace: Trace, scenario: Scenario) -> Rows:
    """Each watched node's throughput since the start, over its weight."""
    packets, served = trace.packets, trace.served
    times_s = np.geomspace(0.01, trace.end_s, 300)
    rows: Rows = []
    for member in (member for member in scenario.members if member.name in WATCHED):
        own = served[packets.src[served] == member.index]
        so_far = np.append(0, np.cumsum(packets.size_bytes[own]))
        mbps = 8e-6 * so_far[np.searchsorted(packets.delivered_s[own], times_s, "right")] / times_s
        rows += [
            {"node": member.name, "weight": member.weight, "time_s": time_s, "mbps_per_weight": value}
            for time_s, value in zip(map(float, times_s), map(float, mbps / member.weight), strict=True)
        ]
    return rows
