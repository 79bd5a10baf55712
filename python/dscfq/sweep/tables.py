"""What a sweep keeps of each run, and its tidy tables."""

import csv
import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Final, NamedTuple

from scipy.special import stdtrit

from dscfq.errors import writing

TABLES: Final = ("runs.csv", "nodes.csv", "points.csv")
PLOTS: Final = "plots"
CONFIDENCE: Final = 0.95
Runs = Mapping[tuple[str, ...], Mapping[int, Mapping[str, Any]]]
"""The figures of the runs, by the point's values and then by seed."""


class Estimate(NamedTuple):
    runs: int
    mean: float | None
    std: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


class _Name(str):
    """Stays text in its cell even if it looks like a number with a sign."""


def figures_of(summary: Mapping[str, Any]) -> dict[str, Any]:
    disparity, nodes = summary["disparity"], summary["nodes"]
    network = {key: summary[key] for key in ("throughput", "throughput_mbps", "duration_s", "deliveries")}
    network["dropped"] = sum(node["dropped"] for node in nodes.values())
    network |= {f"jain_w{window}": index for window, index in summary["fairness"].items()}
    network |= {"disparity": disparity["worst"], "disparity_ratio": disparity["ratio"]}
    network["bound_applies"] = int(disparity["applies"])
    network |= {key: summary[key] for key in ("age_s", "deadline_miss_ratio")}
    senders = {
        name: {key: node[key] for key in ("weight_share", "share", "offered", "delivered", "dropped")}
        | {f"delay_{key}_s": (node["delay_s"] or {}).get(key) for key in ("mean", "p50", "p99", "max")}
        | {f"age_{key}_s": (node["age_s"] or {}).get(key) for key in ("mean", "peak")}
        | {key: node[key] for key in ("deadline_misses", "deadline_miss_ratio")}
        for name, node in nodes.items()
        if node["weight_share"]
    }
    return {"network": network, "nodes": senders}


def estimate(samples: Iterable[float | None]) -> Estimate:
    """The mean with Student's interval, of the runs that have the figure."""
    known = [sample for sample in samples if sample is not None]
    if len(known) < 2:
        return Estimate(len(known), known[0] if known else None)
    mean = statistics.fmean(known)
    std = math.dist(known, [mean] * len(known)) / math.sqrt(len(known) - 1)
    half = _student(len(known) - 1) * std / math.sqrt(len(known))
    return Estimate(len(known), mean, std, mean - half, mean + half)


def write_tables(out_dir: Path, keys: Sequence[str], runs: Runs) -> None:
    each = [((*values, seed), run) for values, seeds in runs.items() for seed, run in seeds.items()]
    network = [(place, run["network"]) for place, run in each]
    nodes = [((*place, _Name(name)), node) for place, run in each for name, node in run["nodes"].items()]
    for name, header, rows in (("runs.csv", ["seed"], network), ("nodes.csv", ["seed", "node"], nodes)):
        metrics = _metrics(row for _, row in rows)
        # The key duration_s is a limit, and the figure of that name is what the run took.
        header += [f"measured_{metric}" if metric in keys else metric for metric in metrics]
        write_csv(out_dir / name, [*keys, *header], ([*place, *map(row.get, metrics)] for place, row in rows))
    points = ([*values, _Name(node), metric, *figures] for values, node, metric, figures in estimates(runs))
    write_csv(out_dir / "points.csv", [*keys, "node", "metric", *Estimate._fields], points)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """The file appears whole or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with (
            writing(path),
            partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            # Text is quoted whole, since some spreadsheets split at a semicolon.
            plain = csv.writer(file, lineterminator="\n")
            quoted = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for table in ([header], rows):
                for row in table:
                    cells = [_cell(value) for value in row]
                    (quoted if any(";" in cell for cell in cells) else plain).writerow(cells)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def estimates(runs: Runs) -> Iterator[tuple[tuple[str, ...], str, str, Estimate]]:
    """For each point's values, node and metric. The node is empty for the whole network."""
    for values, seeds in runs.items():
        tables = [{"": run["network"], **run["nodes"]} for run in seeds.values()]
        for node in tables[0]:
            for metric in _metrics(table[node] for table in tables):
                yield values, node, metric, estimate(table[node].get(metric) for table in tables)


def _metrics(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """Runs from an older journal lack the newer ones."""
    return list({metric: None for row in rows for metric in row})


@cache
def _student(freedom: int) -> float:
    return float(stdtrit(freedom, (1 + CONFIDENCE) / 2))


def _cell(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, float):
        return f"{value:.9g}"
    text = "" if value is None else str(value)
    if text.startswith(tuple("=+-@'")):
        if isinstance(value, _Name):
            return "'" + text
        try:
            float(text)
        except ValueError:
            return "'" + text
    return text
