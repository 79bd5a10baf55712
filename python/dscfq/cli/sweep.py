"""`dscfq sweep`"""

from typing import Annotated

import typer

from dscfq.cli.options import Force, OutDir, ScenarioFile
from dscfq.cli.progress import progress
from dscfq.errors import InputError


def command(
    scenario: ScenarioFile,
    out: OutDir,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=V1,V2,...",
            help="A key and its values, such as mac.alpha=0.02,0.04 or node.NAME.weight=1,2. Repeatable.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Runs at each point.")] = 3,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes. One for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    force: Force = False,
) -> None:
    """Simulate every combination of some keys' values, to CSV and plots. Run it again to resume."""
    from dscfq.scenario.reader import load_scenario
    from dscfq.sweep.grid import label, parse_axes
    from dscfq.sweep.run import sweep
    from dscfq.sweep.tables import PLOTS, TABLES, estimate
    from dscfq.text import read_toml

    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local processes, and cannot go with --scheduler")
    axes = parse_axes(settings or [])
    load_scenario(scenario)  # so that a fault of the file is reported with its name
    with progress("Sweeping", 1) as update:
        runs, resumed = sweep(
            read_toml(scenario),
            axes,
            seeds,
            out,
            base_dir=scenario.parent,
            processes=jobs,
            scheduler=scheduler,
            force=force,
            plots=True,
            progress=update,
        )
    for values, by_seed in runs.items():
        _, mean, _, low, high = estimate(run["network"]["throughput"] for run in by_seed.values())
        interval = "" if low is None else f" ({low:.4f} to {high:.4f})"
        print(f"{label(axes, values)}: throughput {mean:.4f}{interval}")
    files = f"{', '.join(TABLES)} and {PLOTS}/"
    print(f"{seeds * len(runs)} runs, {resumed} of them done earlier. {files} are in {out}")
