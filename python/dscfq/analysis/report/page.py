"""Fills the report's template, which escapes everything that it is given."""

import json
from collections.abc import Mapping
from typing import Any, Final

from jinja2 import Environment, PackageLoader, StrictUndefined, UndefinedError

from dscfq.analysis.log import Kind
from dscfq.analysis.report.charts import colours, draw_charts
from dscfq.analysis.report.map import lay_out_map
from dscfq.analysis.report.scenes import Interference, pick_scenes
from dscfq.analysis.trace import Trace
from dscfq.mac.slots import GUARD_SLOTS

MAX_ROWS: Final = 40
_MAX_SCENARIO_CHARACTERS: Final = 20_000
_ALL_LANES_UP_TO: Final = 12


def render(summary: Mapping[str, Any], trace: Trace, interference: Interference) -> str:
    """Raises KeyError for a summary that lacks something."""
    try:
        return _render(summary, trace, interference)
    except UndefinedError as error:
        raise KeyError(error.message) from error


def _render(summary: Mapping[str, Any], trace: Trace, interference: Interference) -> str:
    templates = Environment(
        loader=PackageLoader("dscfq.analysis.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(percent=_percent, figure=_figure, commas="{:,}".format)
    senders = [(name, node) for name, node in summary["nodes"].items() if node["weight_share"]]
    shown = senders
    if len(senders) > MAX_ROWS:
        shown = sorted(senders, key=lambda row: -_off_share(row[1]))[:MAX_ROWS]
    scenario = json.dumps(summary["scenario"], indent=1, ensure_ascii=False)
    return templates.get_template("report.html").render(
        run=summary,
        senders=len(senders),
        due=_due,
        max_rows=MAX_ROWS,
        rows=shown,
        widest=max((max(node["share"], _due(node) or 0, 1e-9) for _, node in shown), default=1),
        dropped=sum(node["dropped"] for _, node in senders),
        policies=sorted({node["policy"] for _, node in senders}),
        charts=draw_charts(summary, trace),
        lines={list(summary["nodes"])[node]: colour for node, colour in colours(summary).items()},
        plan=lay_out_map(summary),
        timeline=_timeline(summary, trace, interference),
        scenario=scenario if len(scenario) <= _MAX_SCENARIO_CHARACTERS else None,
    )


def _due(node: Mapping[str, Any]) -> float | None:
    """Older summaries have only the share of the weights."""
    return node.get("due_share", node["weight_share"])


def _off_share(node: Mapping[str, Any]) -> float:
    due = _due(node)
    return abs(node["share"] / due - 1) if due else 0.0


def _timeline(summary: Mapping[str, Any], trace: Trace, interference: Interference) -> dict[str, Any]:
    slot_s, sifs_s = summary["timing"]["slot_s"], summary["timing"]["sifs_s"]
    timeline = pick_scenes(trace, sifs_s + (GUARD_SLOTS - 0.5) * slot_s, interference)
    names = list(summary["nodes"])
    always = list(range(len(names))) if len(names) <= _ALL_LANES_UP_TO else []
    seen = {burst[0] for scene in timeline["scenes"] for burst in scene["bursts"]}
    return timeline | {
        "slot_us": 1e6 * slot_s,
        "lanes": always,
        "interfered": "interferer" in summary["scenario"],
        "names": {node: names[node] for node in seen.union(always)},
        "trains": bool((trace.bursts.kind == Kind.BLOCK_ACK).any()),
        "handovers": bool((trace.bursts.kind == Kind.LEAD).any()),
        "kinds": [kind.name for kind in Kind],
    }


def _percent(part: float) -> str:
    if part >= 2:
        return f"{part:,.0%}"
    return f"{part:.2%}" if 0 < part < 0.01 else f"{part:.1%}"


def _figure(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
