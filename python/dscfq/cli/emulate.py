"""`dscfq emulate`"""

from dscfq.cli.options import CaptureMb, Force, Iq, OutDir, ScenarioFile
from dscfq.cli.progress import progress
from dscfq.recordings.formats import CAPTURE_MB


def command(
    scenario: ScenarioFile,
    out: OutDir,
    force: Force = False,
    iq: Iq = False,
    capture_mb: CaptureMb = CAPTURE_MB,
) -> None:
    """Run a scenario as whole nodes that exchange I/Q samples."""
    from dscfq.cli.table import print_summary
    from dscfq.results.capture import Capture
    from dscfq.results.folder import prepare_out
    from dscfq.scenario.reader import load_scenario

    capture = Capture(capture_mb, iq)
    network = load_scenario(scenario)
    from dscfq.engines.emulate import emulate

    prepare_out(out, force)
    with progress("Emulating", 1) as update:
        summary = emulate(network, out, update, capture)
    print_summary(summary)
