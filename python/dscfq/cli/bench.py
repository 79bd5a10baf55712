"""`dscfq bench`: speed and sensitivity on this machine, beside the peers that it has."""

import importlib
from pathlib import Path
from typing import Annotated

import typer

from dscfq.bench import SECTIONS, WITH_BASELINE
from dscfq.cli.options import Force
from dscfq.errors import InputError, writing

_NAMES = ", ".join(SECTIONS)


def command(
    sections: Annotated[
        list[str] | None, typer.Argument(metavar="[SECTION]...", help=f"Any of {_NAMES}. All by default.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Save SECTION.json and plots here.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Take seconds, and give rough figures.")] = False,
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="CHECKOUT", help="Measure another checkout of gr-dscfq beside this one."),
    ] = None,
    force: Force = False,
) -> None:
    """Run the benchmarks, beside each peer that is installed."""
    for name in sections or ():
        if name not in SECTIONS:
            raise InputError(f"there is no benchmark named {name!r}; choose from {_NAMES}")
    if baseline is not None:
        if not (baseline / "python" / "dscfq" / "bench").is_dir():
            raise InputError(f"--baseline {baseline} is no checkout of gr-dscfq: it lacks python/dscfq/bench")
        baseline = baseline.resolve()
    if out is not None:
        if out.exists() and not out.is_dir():
            raise InputError(f"--out {out} is not a folder")
        for path in (out / f"{name}.json" for name in sections or SECTIONS):
            if path.exists() and not force:
                raise InputError(f"{path} exists: choose another directory, or replace it with --force")
        out.mkdir(parents=True, exist_ok=True)

    from rich.console import Console

    from dscfq.bench import peer, report

    console = Console(markup=False, highlight=False, emoji=False)
    machine, peers = report.machine(), {peer.NAME: peer.why_missing() or "installed"}
    console.print(", ".join(f"{key} {value}" for key, value in machine.items()), soft_wrap=True)
    for name, state in peers.items():
        console.print(f"Peer {name}: {state}", soft_wrap=True)
    conditions = {"machine": machine, "peers": peers, "quick": quick}
    for name in dict.fromkeys(sections or SECTIONS):
        compared = baseline if name in WITH_BASELINE else None
        if baseline and not compared:
            console.print(f"\nThe {name} section does not use --baseline.")
        with console.status(f"Measuring {name}", refresh_per_second=1):
            tables = importlib.import_module(SECTIONS[name]).run(report.Options(quick, compared))
        for table in tables:
            if table.printed:
                report.show(console, table)
        if out is not None:
            with writing(f"the results of {name} in {out}"):
                paths = report.save(out, name, conditions | {"baseline": compared and str(compared)}, tables)
            for path in paths:
                console.print(f"Saved {path}", soft_wrap=True)
