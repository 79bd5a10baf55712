"""The README's comparison of the policies. In each table all of them get the same traffic and seed."""

from typing import Any, Final

from dscfq.bench.report import Options, Table
from dscfq.engines.simulate import simulate
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

_COLUMNS: Final = ["Policy", "α", "Throughput", "Jain's index, 100 packets", "Worst disparity"]
_CONTENDERS: Final = (("dscfq", 0.04), ("announced", 0.002), ("type2", 0.04), ("dcf", 0.04))
_AT_A_SMALL_ALPHA: Final = (("dscfq", 0.001), ("type2", 0.001))
_EQUALS: Final = {"node": [{"name": "sink"}, {"name": "a", "count": 10, "to": "sink", "bytes": 1500}]}


def _row(network: dict[str, Any], policy: str, alpha: float, packets: int) -> list[Any]:
    summary = simulate(
        scenario_from(network | {"packets": packets, "mac": {"policy": policy, "alpha": alpha}})
    )
    figures = (f"{figure:.3f}" for figure in (summary["throughput"], summary["fairness"]["100"]))
    return [
        policy,
        "-" if policy == "dcf" else f"{alpha:g}",
        *figures,
        f"{summary['disparity']['worst']:,.0f}",
    ]


def run(options: Options) -> list[Table]:
    packets = 200 if options.quick else 8000
    equals = [_row(_EQUALS, *contender, packets) for contender in _CONTENDERS]
    weighted = [_row(paper_network(), *contender, packets) for contender in _CONTENDERS + _AT_A_SMALL_ALPHA]
    return [
        Table("equals", "Ten equal senders of 1500-byte packets", _COLUMNS, equals),
        Table(
            "weighted", "The paper's network: weights from 1 to 10, 1728 to 2304 bytes", _COLUMNS, weighted
        ),
    ]
