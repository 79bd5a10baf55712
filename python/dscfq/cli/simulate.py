"""`dscfq simulate`"""

import atexit
import gc
import os

from dscfq.cli.options import CaptureMb, Force, OutDir, ScenarioFile
from dscfq.cli.progress import progress
from dscfq.recordings.formats import CAPTURE_MB


def command(
    scenario: ScenarioFile, out: OutDir, force: Force = False, capture_mb: CaptureMb = CAPTURE_MB
) -> None:
    """Run a scenario on an event-level medium. It is the same MAC, with no samples and no GNU Radio."""
    _save_start_and_exit_time()
    from dscfq.cli.table import print_summary
    from dscfq.engines.simulate import simulate
    from dscfq.results.capture import Capture
    from dscfq.results.folder import prepare_out
    from dscfq.scenario.reader import load_scenario

    capture = Capture(capture_mb)
    network = load_scenario(scenario)
    prepare_out(out, force)
    with progress("Simulating", 1) as update:
        summary = simulate(network, out, update, capture)
    print_summary(summary)


def _save_start_and_exit_time() -> None:
    """Each of these wastes as much as a short run takes. They are for a program to change, not a library."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads would spin as it loads
    gc.set_threshold(100_000)  # the collector would search the imports again and again
    atexit.register(gc.freeze)  # and once more at the end
