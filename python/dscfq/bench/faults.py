"""What fairness and throughput come to where the guarantee ends: sensing errors and hidden nodes."""

from collections.abc import Sequence
from functools import partial
from random import Random
from typing import TYPE_CHECKING, Any, Final

from dscfq.bench.report import Cell, Options, Table
from dscfq.engines.simulate import Simulation, simulate
from dscfq.mac.events import Burst
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MISSED: Final = "missed, per burst"
FALSE: Final = "false, per slot"
_RATES: Final = {
    MISSED: (1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3),
    FALSE: (1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1),
}
_PHANTOM: Final = "\0"
"""Before a node's name, the source of its false alarms. No name holds it."""


class ErringDetectors:
    """Links on which each node's energy detector errs by itself. Its OFDM receiver is not affected."""

    def __init__(self, missed: float, seed: int) -> None:
        self._missed = missed
        self._random = Random(f"{seed}/missed").random

    def senses(self, src: str, dst: str, burst: Burst) -> bool:
        return src[1:] == dst if src[0] == _PHANTOM else self._random() >= self._missed

    def decodes(self, src: str, dst: str, burst: Burst, overlapping: list[str]) -> bool:
        return all(other[0] == _PHANTOM for other in overlapping)


def with_errors(network: dict[str, Any], missed: float = 0.0, false: float = 0.0) -> dict[str, Any]:
    """The summary of a run. `missed` is a chance for each burst and node, `false` for each slot and node."""
    scenario = scenario_from(network)
    simulation = Simulation(scenario, links=ErringDetectors(missed, scenario.seed))
    medium, profile, rng = simulation.medium, scenario.profile, Random(f"{scenario.seed}/false")

    def alarm(name: str) -> None:
        start = medium.now + round(rng.expovariate(false) * profile.slot_samples)
        medium.transmit(_PHANTOM + name, Burst(start, start + profile.window_samples))
        medium.at(start, alarm, name)

    for member in scenario.members if false else ():
        alarm(member.name)
    simulation.run()
    return simulation.results()


def _least_share(summary: dict[str, Any]) -> float:
    return float(min(n["share"] / n["weight_share"] for n in summary["nodes"].values() if n["weight_share"]))


def sensing_errors(duration_s: float) -> Table:
    network = paper_network(duration_s=duration_s)
    cases = [("none", 0.0), *((kind, rate) for kind, rates in _RATES.items() for rate in rates)]
    rows: list[Sequence[Cell]] = []
    for kind, rate in cases:
        run = with_errors(network, missed=rate * (kind == MISSED), false=rate * (kind == FALSE))
        figures = run["fairness"]["100"], _least_share(run), run["throughput"]
        rows.append((kind, rate, *(None if figure is None else 100 * figure for figure in figures)))
    return Table(
        "sensing_errors",
        "The paper's network with errors of carrier sense",
        ("energy", "error rate", "fairness, %", "least share, %", "throughput, %"),
        rows,
        f"{duration_s:g} s of air a row. Fairness is Jain's index over 100 packets. The least share is that "
        "of the sender who gets least of its due.",
        partial(_plot, rows),
    )


def _plot(rows: Sequence[Sequence[Any]], figure: "Figure") -> None:
    titles = "Jain's index over 100 packets, %", "Least share of its due, %", "Throughput, %"
    for column, (axes, title) in enumerate(zip(figure.subplots(1, 3, sharey=True), titles, strict=True), 2):
        for kind, marker in ((MISSED, "o"), (FALSE, "s")):
            points = [(row[1], row[column]) for row in rows if row[0] == kind]
            axes.semilogx(*zip(*points, strict=True), marker=marker, label=f"Energy {kind}")
        if rows[0][column] is not None:
            axes.axhline(rows[0][column], color="grey", linestyle="--", label="No errors")
        axes.set_title(title, fontsize="medium")
        axes.set(xlabel="Error rate at each node", ylim=(0, 105))
        axes.grid(alpha=0.3)
    figure.axes[0].legend(loc="lower left", fontsize="small")


def hidden_pair(weights: Sequence[float], **top: Any) -> dict[str, Any]:
    """Two saturated senders, a and b, that hear the sink but not each other."""
    senders = [{"name": name, "weight": w, "to": "sink"} for name, w in zip("ab", weights, strict=True)]
    link = {"src": "a", "dst": "b", "hidden": True}
    return {"node": [{"name": "sink"}, *senders], "channel": {"link": [link]}, **top}


def hidden_nodes(duration_s: float) -> Table:
    rows: list[Sequence[Cell]] = []
    for rts in (True, False):
        for weights in ((1, 1), (3, 1), (10, 1), (30, 3), (10, 10)):
            run = simulate(scenario_from(hidden_pair(weights, duration_s=duration_s, mac={"rts": rts})))
            given_up = sum(node["drops"]["given_up"] for node in run["nodes"].values())
            label = "{}:{}".format(*weights)
            rows.append(
                ("on" if rts else "off", label, 100 * _least_share(run), 100 * run["throughput"], given_up)
            )
    return Table(
        "hidden_nodes",
        "Two saturated senders that are hidden from each other",
        ("RTS", "weights", "least share, %", "throughput, %", "given up"),
        rows,
        f"{duration_s:g} s of air a row, with the default α and sizes.",
    )


def run(options: Options) -> list[Table]:
    return [sensing_errors(0.3 if options.quick else 3.0), hidden_nodes(0.5 if options.quick else 10.0)]
