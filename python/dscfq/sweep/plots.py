"""A plot of each of a sweep's metrics against one of its keys."""

import math
import statistics
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Final

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from dscfq.errors import writing
from dscfq.sweep.tables import PLOTS, Estimate, Runs, estimates

_MAX_LINES: Final = 20
_MAX_PANELS: Final = 12
_MAX_TICKS: Final = 10
_STYLE: Final = {
    "text.parse_math": False,  # names and values are the user's text
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#eceef1",
    "legend.frameon": False,
    "font.size": 9,
}
Lines = dict[str, dict[str, Estimate]]
"""By the line's label, and then by the value on the x axis."""


class _XAxis:
    """Numbers go on a scale, and words side by side."""

    def __init__(self, key: str, values: Sequence[str]) -> None:
        self.key, numbers = key, _numbers(values)
        self.is_scale = numbers is not None
        self.places = dict(zip(values, numbers or range(len(values)), strict=True))

    def mark(self, axes: Axes) -> None:
        places = list(self.places.values())
        low, high = min(places), max(places)
        middle = statistics.median(places)
        if self.is_scale and 0 < 10 * low <= high and middle < low + (high - low) / 3:
            axes.set_xscale("log")
            axes.xaxis.set_minor_locator(NullLocator())
        if not self.is_scale or len(places) <= _MAX_TICKS:
            crowded = not self.is_scale and sum(map(len, self.places)) > 30
            slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
            axes.set_xticks(places, [_short(value) for value in self.places], **slant)
        else:
            axes.xaxis.set_major_formatter("{x:g}")
        if not self.is_scale:
            axes.set_xlim(low - 0.5, high + 0.5)
        axes.set_xlabel(_short(self.key))


def write_plots(out_dir: Path, keys: Sequence[str], runs: Runs) -> None:
    """The x axis has the first key whose values are numbers, or else the first that varies."""
    columns = [list(dict.fromkeys(values[place] for values in runs)) for place in range(len(keys))]
    varied = [place for place, values in enumerate(columns) if len(values) > 1]
    along = min(varied, key=lambda place: _numbers(columns[place]) is None, default=None)
    x_axis = _XAxis("", ["the scenario"]) if along is None else _XAxis(keys[along], columns[along])
    plots: dict[tuple[str, str], dict[str, Lines]] = {}
    for values, node, metric, estimate in estimates(runs):
        if estimate.mean is not None:
            rest = "\n".join(_short(f"{keys[place]}={values[place]}") for place in varied if place != along)
            kind, panel, line = ("nodes", rest, _short(node)) if node else ("network", "", rest)
            points = plots.setdefault((kind, metric), {}).setdefault(panel, {}).setdefault(line, {})
            points["the scenario" if along is None else values[along]] = estimate
    with writing(out_dir / PLOTS), matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # drawn as boxes
        (out_dir / PLOTS).mkdir(exist_ok=True)
        for (kind, metric), panels in plots.items():
            _figure(metric, panels, x_axis).savefig(out_dir / PLOTS / f"{kind}-{metric}.png", dpi=100)


def _figure(metric: str, panels: Mapping[str, Lines], x_axis: _XAxis) -> Figure:
    titles = list(panels)[:_MAX_PANELS]
    every = list(dict.fromkeys(label for lines in panels.values() for label in lines))
    labels = every[:_MAX_LINES]
    across = min(3, len(titles))
    down = math.ceil(len(titles) / across)
    figure = Figure(figsize=(4 + 3 * across, 1.5 + 2.7 * down), layout="constrained")
    handles, first = {}, None
    for place, title in enumerate(titles, 1):
        axes = figure.add_subplot(down, across, place, sharey=first, title=title)
        first = first or axes
        for number, label in enumerate(labels):
            if points := panels[title].get(label):
                aside = 0.0 if x_axis.is_scale else 0.5 * ((number + 0.5) / len(labels) - 0.5)
                handles[label] = _line(axes, points, x_axis, number, aside)
        x_axis.mark(axes)
        if (place - 1) % across == 0:
            axes.set_ylabel(metric)
    if labels != [""]:  # a space in front, since matplotlib hides a label that starts with an underscore
        texts = [textwrap.indent(label, " ") for label in handles]
        axes = figure.axes[across - 1]
        axes.legend(list(handles.values()), texts, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    heading = f"{metric}: mean over the seeds, with its 95% interval"
    if len(every) > len(labels) or len(panels) > len(titles):
        shown = f"{len(labels)} of {len(every)} lines and {len(titles)} of {len(panels)} panels"
        heading += f"\nShowing {shown}; points.csv has all"
    figure.suptitle(heading)
    return figure


def _line(axes: Axes, points: Mapping[str, Estimate], x_axis: _XAxis, number: int, aside: float) -> Any:
    """A point that lacks the figure leaves a gap."""
    rows = []
    for value, place in sorted(x_axis.places.items(), key=lambda item: item[1]):
        point = points.get(value, Estimate(0, None))
        mean = math.nan if point.mean is None else point.mean
        rows.append((place + aside, mean, 0 if point.ci_high is None else point.ci_high - mean))
    shape = "os"[number // 10] + ("-" if x_axis.is_scale else "")
    x, means, errors = zip(*rows, strict=True)
    return axes.errorbar(x, means, errors, fmt=shape, color=f"C{number % 10}", markersize=4, capsize=2)[0]


def _numbers(values: Sequence[str]) -> list[float] | None:
    try:
        numbers = [float(value) for value in values]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _short(text: str) -> str:
    text = text if text.isprintable() else ascii(text)
    return text if len(text) <= 40 else f"{text[:19]}…{text[-20:]}"
