"""`dscfq paper`"""

from typing import Annotated

import typer

from dscfq.cli.options import Force, OutDir
from dscfq.cli.progress import progress
from dscfq.errors import InputError, writing


def command(
    out: OutDir,
    quick: Annotated[bool, typer.Option("--quick", help="Take seconds, and give rough figures.")] = False,
    force: Force = False,
) -> None:
    """Reproduce the paper's four figures, with their data as CSV. Run it again to resume."""
    from dscfq.paper import data, figures
    from dscfq.sweep.journal import NAME
    from dscfq.sweep.tables import write_csv

    if not force and not (out / "sweep" / NAME).exists():
        for path in (out / f"{name}.{kind}" for name in figures.FIGURES for kind in ("csv", "png")):
            if path.exists():
                raise InputError(
                    f"{path} is in the way: choose another directory, or replace it with --force"
                )
    with progress("Simulating", 1) as update:
        tables = data.tables(data.QUICK if quick else data.FULL, out / "sweep", force, update)
    for name, rows in tables.items():
        write_csv(out / f"{name}.csv", list(rows[0]), (row.values() for row in rows))
        with writing(out / f"{name}.png"):
            figures.draw(name, rows).savefig(out / f"{name}.png", dpi=110)
        print(f"Saved {out / name}.png and {name}.csv")
