"""`dscfq demo`"""

from pathlib import Path
from typing import Annotated

import typer

from dscfq.cli.options import CaptureMb, Force, Iq
from dscfq.cli.progress import progress
from dscfq.recordings.formats import CAPTURE_MB


def command(
    packets: Annotated[int, typer.Option(help="Deliveries in all.")] = 600,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the results here.")] = None,
    force: Force = False,
    iq: Iq = False,
    capture_mb: CaptureMb = CAPTURE_MB,
) -> None:
    """Emulate the paper's network: ten weighted senders and a sink."""
    from dscfq.cli.table import print_summary
    from dscfq.engines.emulate import emulate
    from dscfq.results.capture import Capture
    from dscfq.results.folder import prepare_out
    from dscfq.scenario.paper_network import paper_network
    from dscfq.scenario.reader import scenario_from

    capture = Capture(capture_mb, iq)
    capture.require_out(out)
    network = scenario_from(paper_network(packets=packets))
    if out is not None:
        prepare_out(out, force)
    with progress("Eleven nodes, with samples", 1) as update:
        summary = emulate(network, out, update, capture)
    print_summary(summary)
