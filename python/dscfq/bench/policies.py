"""Throughput against short-term fairness in the paper's network, for every policy and over α."""

from functools import partial
from typing import TYPE_CHECKING, Any, Final

from dscfq.bench.report import Options, Table
from dscfq.engines.simulate import simulate
from dscfq.mac.policies import POLICIES
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALPHAS: Final = (0.001, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
_SINGLE_FRAME_POLICIES: Final = [name for name, policy in POLICIES.items() if not policy.hands_over]
_MARKED_ALPHA: Final = 0.02


def _row(policy: str, alpha: float, packets: int) -> list[Any]:
    summary = simulate(scenario_from(paper_network(packets=packets, mac={"policy": policy, "alpha": alpha})))
    return [policy, alpha, summary["throughput"], summary["fairness"]["30"]]


def _plot(rows: list[list[Any]], figure: "Figure") -> None:
    whole, corner = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    for axes in (whole, corner):
        for policy in _SINGLE_FRAME_POLICIES:
            _, alphas, throughput, fairness = zip(*(row for row in rows if row[0] == policy), strict=True)
            (line,) = axes.plot(fairness, throughput, ".-", label=policy)
            marked = alphas.index(_MARKED_ALPHA)
            axes.plot(fairness[marked], throughput[marked], "o", color=line.get_color(), markersize=9)
        axes.set_xlabel("Jain's index over 30 packets")
        axes.grid(alpha=0.3)
    fairest = max(row[3] for row in rows)
    corner.set_xlim(fairest - 0.02, fairest + 0.003)
    corner.set_title("The fair end, enlarged", fontsize="medium")
    whole.set_title(
        f"α from {_ALPHAS[0]} to {_ALPHAS[-1]}; the large dot is {_MARKED_ALPHA}", fontsize="medium"
    )
    whole.set_ylabel("Throughput, as a share of the data rate")
    whole.legend(loc="lower left")


def run(options: Options) -> list[Table]:
    rows = [
        _row(policy, alpha, 200 if options.quick else 10_000)
        for policy in _SINGLE_FRAME_POLICIES
        for alpha in ((_MARKED_ALPHA,) if policy == "dcf" or options.quick else _ALPHAS)  # dcf has no α
    ]
    columns = ["Policy", "α", "Throughput", "Jain's index, 30 packets"]
    marked = [[row[0], *(f"{cell:.3f}" for cell in row[1:])] for row in rows if row[1] == _MARKED_ALPHA]
    return [
        Table("marked", "The policies in the paper's network", columns, marked),
        Table("policies", "The policies over α", columns, rows, plot=partial(_plot, rows), printed=False),
    ]
