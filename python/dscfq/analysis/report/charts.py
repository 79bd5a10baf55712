"""The report's charts, as SVG images. None grows with the run's length, and none holds a user's text."""

import base64
import io
from collections.abc import Callable, Mapping
from typing import Any, Final

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from dscfq.analysis.trace import Trace
from dscfq.analysis.usage import holdings
from dscfq.mac.slots import GUARD_SLOTS

Summary = Mapping[str, Any]

_BLUE, _GREY, _RED = "#2166ac", "#6b7280", "#c62828"
_STYLE: Final = {
    "svg.fonttype": "none",
    "svg.hashsalt": "dscfq",  # the same run gives the same bytes
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _GREY,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceef1",
    "legend.frameon": False,
}
_MAX_POINTS: Final = 400
_COLOURS: Final = (
    "#2166ac",
    "#e07b00",
    "#2e8b57",
    "#c62828",
    "#7b52ab",
    "#8c564b",
    "#d957a8",
    "#6b7280",
    "#a3a300",
    "#12a5b8",
)
_MAX_PERIODS: Final = 60
_MANY_SENDERS: Final = 100
_PACKETS_PER_BIN: Final = 40


def draw_charts(summary: Summary, trace: Trace) -> dict[str, str]:
    """Data URLs by name. A chart with nothing to show is left out."""
    if not len(trace.served):
        return {}
    charts = {"shares": _shares, "throughput": _throughput, "delays": _delays}
    if len(_senders(summary)) > 1:
        charts["shares_over_time"] = _shares_over_time
    if all(node.get("due_share", 1) is None for node in _senders(summary)):
        del charts["shares"]
    if summary["disparity"]["pair"]:
        charts["disparity"] = _disparity
    if len(trace.alpha):
        charts["alpha"] = _alpha
    with matplotlib.style.context(["default", _STYLE]):
        return {name: _image(draw, summary, trace) for name, draw in charts.items()}


def colours(summary: Summary) -> dict[int, str]:
    """For the senders that get a line of their own: of many, some from the least served to the most."""
    nodes = list(summary["nodes"].values())
    senders = sorted(
        (n for n, node in enumerate(nodes) if node["weight_share"]), key=lambda n: nodes[n]["share"]
    )
    places = np.linspace(0, len(senders) - 1, min(len(senders), len(_COLOURS))).round().astype(int)
    return dict(zip(sorted(senders[place] for place in places), _COLOURS, strict=False))


def _image(draw: Callable[[Axes, Summary, Trace], None], summary: Summary, trace: Trace) -> str:
    figure = Figure(figsize=(5.2, 2.7))
    axes = figure.add_axes((0.135, 0.165, 0.84, 0.735))
    draw(axes, summary, trace)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, borderaxespad=0, columnspacing=1.2)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _senders(summary: Summary) -> list[Summary]:
    return [node for node in summary["nodes"].values() if node["weight_share"]]


def _dots(axes: Axes, x: Any, y: Any, colour: str, label: str) -> None:
    many = len(x) > _MANY_SENDERS
    axes.plot(x, y, "o", color=colour, ms=2.5 if many else 6, alpha=0.7, rasterized=many, label=label)


def _shares(axes: Axes, summary: Summary, trace: Trace) -> None:
    pairs = [(node.get("due_share", node["weight_share"]), node["share"]) for node in _senders(summary)]
    due, got = zip(*(pair for pair in pairs if pair[0] is not None), strict=True)
    top = 1.1 * max(*due, *got)
    axes.plot([0, top], [0, top], "--", color=_GREY, lw=1, label="exactly by weight")
    _dots(axes, due, got, _BLUE, "a backlogged sender")
    what = "air time" if summary["scenario"]["mac"].get("share") == "airtime" else "bytes"
    axes.set(
        xlim=(0, top), ylim=(0, top), xlabel="Share that its weight promises", ylabel=f"Share of the {what}"
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(PercentFormatter(1))


def _shares_over_time(axes: Axes, summary: Summary, trace: Trace) -> None:
    packets, served, timing = trace.packets, trace.served, summary["timing"]
    src, time_s = packets.src[served], packets.delivered_s[served]
    amounts: Any = packets.size_bytes[served]
    if summary["scenario"]["mac"].get("share") == "airtime":
        src, amounts = holdings(trace.bursts, timing["sifs_s"] + GUARD_SLOTS * timing["slot_s"])
        time_s = trace.bursts.start_s
    edges_s = np.linspace(0, trace.end_s, 1 + min(60, max(1, len(served) // (2 * _PACKETS_PER_BIN))))
    everyones = np.histogram(time_s, edges_s, weights=amounts.astype(float))[0]
    names, periods = list(summary["nodes"]), summary.get("periods", [])
    for node, colour in colours(summary).items():
        own = np.histogram(time_s[src == node], edges_s, weights=amounts[src == node].astype(float))[0]
        axes.stairs(
            own / np.where(everyones, everyones, np.nan), edges_s, baseline=None, color=colour, lw=1.3
        )
        if 0 < len(periods) <= _MAX_PERIODS:
            due = np.array([period["nodes"][names[node]]["due_share"] for period in periods], float)
            axes.stairs(
                due, [0, *(p["end_s"] for p in periods)], baseline=None, color=colour, lw=0.9, ls="--"
            )
    axes.set(xlim=(0, trace.end_s), ylim=(0, None), xlabel="Air time (s)", ylabel="Share")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _disparity(axes: Axes, summary: Summary, trace: Trace) -> None:
    ratios = np.array([node["disparity_ratio"] for node in _senders(summary)])
    axes.axhline(
        1,
        ls="--",
        color=_RED,
        lw=1,
        label="Theorem 1's bound" + ", not promised here" * (not summary["disparity"]["applies"]),
    )
    _dots(axes, np.arange(1, len(ratios) + 1), ratios, _BLUE, "a sender's worst pair")
    axes.set(ylim=(0, 1.12 * max(1, ratios.max())), xlim=(0.5, len(ratios) + 0.5))
    axes.set(xlabel="Sender, in the scenario's order", ylabel="Disparity / bound")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _throughput(axes: Axes, summary: Summary, trace: Trace) -> None:
    time_s, size_bytes = trace.packets.delivered_s[trace.served], trace.packets.size_bytes[trace.served]
    edges_s = np.linspace(0, trace.end_s, 1 + min(100, max(1, len(time_s) // _PACKETS_PER_BIN)))
    # Interpolated, or one packet more or less in a bin would look like a change of throughput.
    total_bytes = np.interp(edges_s, np.append(0, time_s), np.append(0, np.cumsum(size_bytes, dtype=float)))
    rate_bps = 1e6 * summary["throughput_mbps"] / summary["throughput"]
    parts = 8 * np.diff(total_bytes) / np.diff(edges_s) / rate_bps
    axes.stairs(parts, edges_s, baseline=None, color=_BLUE, lw=1.5, label="this run")
    theory = summary["theory"]
    if theory["throughput"] is not None:
        axes.axhline(theory["throughput"], ls="--", color=_GREY, lw=1, label="theory")
    elif theory["applies"]:
        axes.axhline(theory["best_throughput"], ls="--", color=_GREY, lw=1, label="theory at the best α")
    low, high = axes.get_ylim()
    axes.set(xlim=(0, trace.end_s), ylim=(max(0, low - 0.05), high + min(high, 0.05)))
    axes.set(xlabel="Air time (s)", ylabel="Part of the data rate")


def _alpha(axes: Axes, summary: Summary, trace: Trace) -> None:
    alpha = trace.alpha.take(slice(None, None, -(-len(trace.alpha) // _MAX_POINTS)))
    values = [summary["alpha"]["start"], *alpha.value, summary["alpha"]["last"]]
    axes.step([0, *alpha.time_s, trace.end_s], values, where="post", color=_BLUE, lw=1.2, label="in force")
    if summary["theory"]["applies"]:
        axes.axhline(summary["theory"]["best_alpha"], ls="--", color=_GREY, lw=1, label="best, by theory")
    axes.set(xlim=(0, trace.end_s), xlabel="Air time (s)", ylabel="α")
    if max(values) > 10 * min(values):
        axes.set_yscale("log")
        _plain_decades(axes.yaxis, max(values) / min(values))


def _delays(axes: Axes, summary: Summary, trace: Trace) -> None:
    packets, served = trace.packets, trace.served
    delay_ms = 1e3 * (packets.delivered_s[served] - packets.offered_s[served])
    levels = np.linspace(0, 1, 101)
    for node, colour in colours(summary).items():
        if len(own_ms := delay_ms[packets.src[served] == node]):
            axes.plot(np.quantile(own_ms, levels), levels, lw=1.5, color=colour)
    if delay_ms.min() > 0 and delay_ms.max() > 10 * delay_ms.min():
        axes.set_xscale("log")
        _plain_decades(axes.xaxis, delay_ms.max() / delay_ms.min())
    axes.set(ylim=(0, 1.02), xlabel="From offer to delivery (ms)", ylabel="Packets delivered by then")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _plain_decades(axis: Any, span: float) -> None:
    """Typeset powers of ten would cost more time than the rest of the chart."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 1000 else (1,)))
    axis.set_minor_locator(LogLocator(subs=()))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
