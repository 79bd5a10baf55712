"""Simulates a grid of scenarios with several seeds each. `docs/sweeps.md` describes the results."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Final, NamedTuple

from dscfq.engines.simulate import simulate
from dscfq.scenario.reader import scenario_from
from dscfq.sweep.grid import label, points_of, text_of
from dscfq.sweep.journal import open_journal
from dscfq.sweep.tables import PLOTS, TABLES, Runs, figures_of, write_tables
from dscfq.sweep.workers import in_processes, on_cluster

FORMAT_VERSION: Final = 1


class Outcome(NamedTuple):
    runs: Runs
    resumed: int
    """How many of them an earlier call had done."""


def sweep(
    base: Mapping[str, Any],
    axes: Mapping[str, Iterable[Any]],
    seeds: int,
    out_dir: Path,
    *,
    base_dir: Path = Path(),
    processes: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    plots: bool = False,
    progress: Callable[[float], None] = lambda done: None,
) -> Outcome:
    """Does the runs that `out_dir` lacks. The tables and plots are written once all are there."""
    grid = {key: [text_of(value) for value in values] for key, values in axes.items()}
    points = points_of(base, base_dir, grid, seeds)
    identity = {
        "format_version": FORMAT_VERSION,
        "version": version("gr-dscfq"),
        "axes": [[key, values] for key, values in grid.items()],
        "points": [point.digest for point in points],
    }
    seeds_of = [range(point.scenario["seed"], point.scenario["seed"] + seeds) for point in points]
    drawn = [
        f"{PLOTS}/{p.name}" for kind in ("network", "nodes") for p in out_dir.glob(f"{PLOTS}/{kind}-*.png")
    ]
    with open_journal(out_dir, identity, [*TABLES, *drawn], force) as journal:
        missing = {
            f"{label(grid, point.values)} seed={seed} (point {place + 1})": (place, seed)
            for place, point in enumerate(points)
            for seed in seeds_of[place]
            if (place, seed) not in journal.runs
        }
        jobs = {name: partial(_run, points[place].scenario, seed) for name, (place, seed) in missing.items()}
        total = seeds * len(points)
        resumed = total - len(jobs)
        progress(resumed / total)
        remote = scheduler is not None and jobs
        with closing(on_cluster(jobs, str(scheduler)) if remote else in_processes(jobs, processes)) as ended:
            for done, (name, figures) in enumerate(ended, resumed + 1):
                journal.add(*missing[name], figures)
                progress(done / total)
        runs = {
            point.values: {seed: journal.runs[place, seed] for seed in seeds_of[place]}
            for place, point in enumerate(points)
        }
        write_tables(out_dir, list(axes), runs)
        if plots:
            from dscfq.sweep.plots import write_plots  # after the runs, whose processes need no matplotlib

            write_plots(out_dir, list(axes), runs)
    return Outcome(runs, resumed)


def _run(scenario: Mapping[str, Any], seed: int) -> dict[str, Any]:
    return figures_of(simulate(scenario_from({**scenario, "seed": seed})))
