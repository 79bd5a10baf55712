"""Draws each table of `data`. A figure shows nothing that its CSV file does not hold."""

from collections.abc import Callable
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dscfq.analysis.columns import Floats
from dscfq.paper.data import CENTRAL, Rows
from dscfq.results.summary import WINDOWS

_ALPHA: Final = "α, slots per byte per unit weight"
_TIME: Final = "Air time, s"
_STYLES: Final = {"dscfq": ("DSCFQ", "o"), "type1": ("Type I", "s"), "type2": ("Type II", "^")}


def _column(rows: Rows, name: str, **where: Any) -> Floats:
    """An empty cell becomes NaN, which is not drawn."""
    return np.array([row[name] for row in rows if where.items() <= row.items()], float)


def _means(axes: Axes, rows: Rows, style: dict[str, Any], **where: Any) -> None:
    alpha, mean, high = (_column(rows, name, **where) for name in ("alpha", "mean", "ci_high"))
    axes.errorbar(alpha, mean, np.nan_to_num(high - mean), markersize=4, **style)
    axes.set_xscale("log")


def _fairness(rows: Rows) -> Figure:
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    for axes, window in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, WINDOWS, strict=True):
        central = _column(rows, "mean", policy=CENTRAL, window=window)[0]
        axes.axhline(central, color="grey", linestyle="--", linewidth=1, label="Centralised SCFQ")
        for policy, (label, marker) in _STYLES.items():
            style = {"label": label, "marker": marker, "zorder": 3 + (policy == "dscfq")}
            _means(axes, rows, style, policy=policy, window=window)
        axes.set(title=f"Window of {window} packets", xlabel=_ALPHA, ylabel="Jain's index")
        axes.label_outer()
    axes.legend(loc="lower right")
    return figure


def _convergence(rows: Rows) -> Figure:
    figure = Figure(figsize=(8, 5.6), layout="constrained")
    alpha, fairness, throughput = figure.subplots(3, sharex=True)
    for place, seed in enumerate(sorted({row["seed"] for row in rows})):
        time_s = _column(rows, "time_s", seed=seed)
        for axes, name, colour, label in (
            (alpha, "alpha", "C0", None),
            (fairness, "jain_since_start", "C0", "Since the start"),
            (fairness, "jain_w100", "C1", "Window of 100 packets"),
            (throughput, "throughput", "C0", None),
        ):
            style: dict[str, Any] = {"alpha": 0.3, "linewidth": 1} if place else {"label": label}
            axes.plot(time_s, _column(rows, name, seed=seed), color=colour, **style)
    alpha.set(title="Adaptive α (further seeds are faint)", ylabel="α", ylim=(0, None))
    fairness.set(ylabel="Jain's index")
    fairness.legend(loc="upper right", bbox_to_anchor=(1, 0.93), ncols=2)
    throughput.set(xlabel=_TIME, ylabel="Throughput / data rate")
    return figure


def _throughput(rows: Rows) -> Figure:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(_column(rows, "alpha"), _column(rows, "theory"), color="C1", label="Corrected formula")
    _means(axes, rows, {"label": "Simulation", "marker": "o", "linestyle": "none", "color": "C0"})
    axes.set(title="DSCFQ with a fixed α", xlabel=_ALPHA, ylabel="Throughput / data rate")
    axes.legend(loc="lower center")
    return figure


def _shares(rows: Rows) -> Figure:
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for weight in sorted({row["weight"] for row in rows}):
        time_s, mbps = (_column(rows, name, weight=weight) for name in ("time_s", "mbps_per_weight"))
        axes.semilogx(time_s, mbps, label=f"Weight {weight:g}")
    axes.set(title="Throughput since the start, adaptive α", xlabel=_TIME, ylabel="Mb/s per unit weight")
    axes.legend()
    return figure


FIGURES: Final[dict[str, Callable[[Rows], Figure]]] = {
    "fairness": _fairness,
    "convergence": _convergence,
    "throughput": _throughput,
    "shares": _shares,
}


def draw(name: str, rows: Rows) -> Figure:
    figure = FIGURES[name](rows)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure
