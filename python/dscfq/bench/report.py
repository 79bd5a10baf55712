"""What a section is given, what it returns, and how that is shown and saved."""

import json
import math
import os
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import rich.box
import rich.table
from rich.console import Console

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | int | float | None
"""None stands for a figure that could not be measured."""


@dataclass(frozen=True)
class Options:
    quick: bool = False
    """Take seconds, and give rough figures."""
    baseline: Path | None = None
    """Another checkout of gr-dscfq, to measure beside this one. Its package is in `python/`."""


@dataclass(frozen=True)
class Table:
    name: str
    """Its key in the JSON file, and the stem of its plot's file."""
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    plot: Callable[["Figure"], None] | None = field(default=None, compare=False)
    """Draws on an empty figure."""
    printed: bool = True
    """False for the points of a plot, which are only saved."""


def machine() -> dict[str, str]:
    from gnuradio import gr

    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return {
        "CPU": next(models, platform.machine()),
        "cores": str(len(os.sched_getaffinity(0))),
        "load": f"{os.getloadavg()[0]:.1f}",
        "Python": platform.python_version(),
        "GNU Radio": gr.version(),
        **{name: version(name) for name in ("numpy", "numba", "gr-dscfq")},
    }


def _measured(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell


def _text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if abs(cell) >= 100 else f"{cell:.1f}" if abs(cell) >= 1 else f"{cell:.2g}"
    return "-" if cell is None else str(cell)


def show(console: Console, table: Table) -> None:
    grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for column in table.columns:
        grid.add_column(column, justify="right", overflow="fold")
    for row in table.rows:
        grid.add_row(*(_text(_measured(cell)) for cell in row))
    console.print(f"\n{table.title}", style="bold")
    console.print(grid)
    if table.note:
        console.print(table.note)


def save(folder: Path, section: str, conditions: dict[str, object], tables: Sequence[Table]) -> list[Path]:
    """Write SECTION.json and a PNG for each plot, and return their paths."""
    from matplotlib.figure import Figure

    saved = {
        table.name: {
            "title": table.title,
            "note": table.note,
            "columns": list(table.columns),
            "rows": [[_measured(cell) for cell in row] for row in table.rows],
        }
        for table in tables
    }
    paths = [folder / f"{section}.json"]
    paths[0].write_text(json.dumps({**conditions, "tables": saved}, indent=1) + "\n")
    for table in tables:
        if table.plot:
            figure = Figure(figsize=(8, 4.5), layout="constrained")
            table.plot(figure)
            paths.append(folder / f"{table.name}.png")
            figure.savefig(paths[-1], dpi=110)
    return paths
