"""`dscfq report`"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from dscfq.cli.options import Force
from dscfq.errors import InputError


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="The results of a run, or the --out of each host.")
    ],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Merge the hosts' logs into this.")] = None,
    force: Force = False,
) -> None:
    """Write a run's report.html again, or merge the logs of hosts."""
    from dscfq.cli.table import print_summary
    from dscfq.engines.stopping import conclude_stopped
    from dscfq.results.folder import STOPPED, rewrite_report
    from dscfq.results.host_record import RECORD
    from dscfq.results.merge import merge

    if out is None:
        if len(folders) > 1 or (folders[0] / RECORD).exists():
            raise InputError("to merge hosts' logs, give every host's folder, and --out for the results")
        if (folders[0] / STOPPED).exists():
            conclude_stopped(folders[0])
            print(folders[0] / "report.html")
        else:
            print(rewrite_report(folders[0]))
        return
    summary, clocks = merge(folders, out, force)
    print_summary(summary)
    for name, clock in zip(summary["nodes"], clocks, strict=True):
        ppm = 1e6 * (clock.ratio - 1)
        print(f"{'Clock':<17}{name}: on at {clock.zero_s:.3f} s, {ppm:+.1f} ppm, by {clock.frames} frames")
        if not clock.frames:
            print(
                f"dscfq: {name!r} shares no frame with another node: placed by its host's date",
                file=sys.stderr,
            )
    print(out / "report.html")
