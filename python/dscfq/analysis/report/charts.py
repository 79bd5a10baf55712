"""The report's charts, as SVG images. None grows with the run's length, and none holds a user's text."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from dscfq.analysis.report.plot import Axis, Plot, axis_around
from dscfq.analysis.trace import Trace
from dscfq.analysis.usage import holdings
from dscfq.mac.slots import GUARD_SLOTS

Summary = Mapping[str, Any]

_BLUE, _GREY, _RED = "#2166ac", "#6b7280", "#c62828"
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
_PACKETS_PER_BIN: Final = 40
_PACKETS_PER_SENDER_AND_BIN: Final = 8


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
    return {name: draw(summary, trace).data_url() for name, draw in charts.items()}


def colours(summary: Summary) -> dict[int, str]:
    """For the senders that get a line of their own: of many, some from the least served to the most."""
    nodes = list(summary["nodes"].values())
    senders = sorted(
        (n for n, node in enumerate(nodes) if node["weight_share"]), key=lambda n: nodes[n]["share"]
    )
    places = np.linspace(0, len(senders) - 1, min(len(senders), len(_COLOURS))).round().astype(int)
    return dict(zip(sorted(senders[place] for place in places), _COLOURS, strict=False))


def _senders(summary: Summary) -> list[Summary]:
    return [node for node in summary["nodes"].values() if node["weight_share"]]


def _by_air_time(summary: Summary) -> bool:
    return bool(summary["scenario"]["mac"].get("share") == "airtime")


def _time_axis(trace: Trace) -> Axis:
    return Axis("Air time (s)", 0, trace.end_s)


def _shares(summary: Summary, trace: Trace) -> Plot:
    pairs = [(node.get("due_share", node["weight_share"]), node["share"]) for node in _senders(summary)]
    due, got = zip(*(pair for pair in pairs if pair[0] is not None), strict=True)
    top = 1.1 * max(*due, *got) or 1
    plot = Plot(
        Axis("Share that its weight promises", 0, top, percent=True),
        Axis(f"Share of the {'air time' if _by_air_time(summary) else 'bytes'}", 0, top, percent=True),
    )
    plot.line([0, top], [0, top], _GREY, "exactly by weight", dashed=True)
    plot.dots(due, got, _BLUE, "a backlogged sender")
    return plot


def _shares_over_time(summary: Summary, trace: Trace) -> Plot:
    packets, served, timing = trace.packets, trace.served, summary["timing"]
    src, time_s = packets.src[served], packets.delivered_s[served]
    amounts: Any = packets.size_bytes[served]
    if _by_air_time(summary):
        src, amounts = holdings(trace.bursts, timing["sifs_s"] + GUARD_SLOTS * timing["slot_s"])
        time_s = trace.bursts.start_s
    per_bin = max(2 * _PACKETS_PER_BIN, _PACKETS_PER_SENDER_AND_BIN * len(_senders(summary)))
    edges_s = np.linspace(0, trace.end_s, 1 + min(60, max(1, len(served) // per_bin)))
    everyones = np.histogram(time_s, edges_s, weights=amounts.astype(float))[0]
    names, periods = list(summary["nodes"]), summary.get("periods", [])
    lines = []
    for node, colour in colours(summary).items():
        own = np.histogram(time_s[src == node], edges_s, weights=amounts[src == node].astype(float))[0]
        lines.append((edges_s, own / np.where(everyones, everyones, np.nan), colour, False))
        if 0 < len(periods) <= _MAX_PERIODS:
            due = np.array([period["nodes"][names[node]]["due_share"] for period in periods], float)
            lines.append((np.array([0, *(period["end_s"] for period in periods)]), due, colour, True))
    highest = max(np.nan_to_num(shares).max() for _, shares, _, _ in lines)
    plot = Plot(_time_axis(trace), Axis("Share", 0, 1.05 * highest or 1, percent=True))
    for edges, shares, colour, dashed in lines:
        plot.steps(edges, shares, colour, dashed=dashed)
    return plot


def _disparity(summary: Summary, trace: Trace) -> Plot:
    ratios = np.array([node["disparity_ratio"] for node in _senders(summary)])
    plot = Plot(
        Axis("Sender, in the scenario's order", 0.5, len(ratios) + 0.5, whole=True),
        Axis("Disparity / bound", 0, 1.12 * max(1, ratios.max())),
    )
    plot.level(1, _RED, "Theorem 1's bound" + ", not promised here" * (not summary["disparity"]["applies"]))
    plot.dots(np.arange(1, len(ratios) + 1), ratios, _BLUE, "a sender's worst pair")
    return plot


def _throughput(summary: Summary, trace: Trace) -> Plot:
    time_s, size_bytes = trace.packets.delivered_s[trace.served], trace.packets.size_bytes[trace.served]
    edges_s = np.linspace(0, trace.end_s, 1 + min(100, max(1, len(time_s) // _PACKETS_PER_BIN)))
    # Interpolated, or one packet more or less in a bin would look like a change of throughput.
    total_bytes = np.interp(edges_s, np.append(0, time_s), np.append(0, np.cumsum(size_bytes, dtype=float)))
    rate_bps = 1e6 * summary["throughput_mbps"] / summary["throughput"]
    parts = 8 * np.diff(total_bytes) / np.diff(edges_s) / rate_bps
    theory, levels = summary["theory"], {}
    if theory["throughput"] is not None:
        levels["theory"] = theory["throughput"]
    elif theory["applies"]:
        levels["theory at the best α"] = theory["best_throughput"]
    low, high = min([*parts, *levels.values()]), max([*parts, *levels.values()])
    plot = Plot(_time_axis(trace), Axis("Part of the data rate", max(0, low - 0.05), high + min(high, 0.05)))
    plot.steps(edges_s, parts, _BLUE, "this run")
    for label, level in levels.items():
        plot.level(level, _GREY, label)
    return plot


def _alpha(summary: Summary, trace: Trace) -> Plot:
    alpha = trace.alpha.take(slice(None, None, -(-len(trace.alpha) // _MAX_POINTS)))
    values = [summary["alpha"]["start"], *alpha.value, summary["alpha"]["last"]]
    best = [summary["theory"]["best_alpha"]] if summary["theory"]["applies"] else []
    plot = Plot(_time_axis(trace), axis_around("α", values + best))
    plot.steps([0, *alpha.time_s, trace.end_s, trace.end_s], values, _BLUE, "in force")
    if best:
        plot.level(best[0], _GREY, "best, by theory")
    return plot


def _delays(summary: Summary, trace: Trace) -> Plot:
    packets, served = trace.packets, trace.served
    delay_ms = 1e3 * (packets.delivered_s[served] - packets.offered_s[served])
    levels = np.linspace(0, 1, 101)
    plot = Plot(
        axis_around("From offer to delivery (ms)", delay_ms),
        Axis("Packets delivered by then", 0, 1.02, percent=True),
    )
    for node, colour in colours(summary).items():
        if len(own_ms := delay_ms[packets.src[served] == node]):
            plot.line(np.quantile(own_ms, levels), levels, colour)
    return plot
