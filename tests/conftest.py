"""What all tests share."""

import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# The same examples on every machine, however loaded.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")
# Hypothesis also draws from the literals of whichever of our modules are imported, so the examples would
# change with the tests that are selected. It has no setting for that; test_examples_repeat.py guards this.
providers.is_local_module_file = lambda path: False


def pytest_addoption(parser):
    group = parser.getgroup("hardware", "real radios, for -m hardware")
    group.addoption("--radio", choices=["usrp", "hackrf"], default="usrp")
    group.addoption("--device", action="append", default=[], help="one radio's arguments; give it twice")
    group.addoption("--freq", type=float, help="the carrier in Hz; nothing is sent without it")
    group.addoption("--tx-gain", type=float, help="in dB")
    group.addoption("--rx-gain", type=float, help="in dB")
    group.addoption("--timing", help="a profile's name or file; by default the radio's own")


@pytest.fixture(scope="session")
def shared():
    """The folder of others' signals and scenarios, which lies beside the checkout and is no part of it."""
    path = Path(__file__).resolve().parents[2] / "shared"
    if not (path / "vectors").is_dir():
        pytest.skip("the reference data is not beside the checkout, in ../shared")
    return path


@pytest.fixture(scope="session")
def dscfq():
    """`dscfq(*arguments, input=None, timeout=120, **popen_options)` gives a CompletedProcess."""

    def run(*arguments, input=None, timeout=120, **options):
        command = [sys.executable, "-m", "dscfq", *map(str, arguments)]
        pipe = subprocess.PIPE
        options = {"stdin": pipe, "stdout": pipe, "stderr": pipe, "text": True, **options}
        with subprocess.Popen(command, **options) as process:
            try:
                stdout, stderr = process.communicate(input, timeout=timeout)
            except BaseException:
                process.terminate()  # gives the program a chance to stop its own processes
                try:
                    process.wait(10)
                finally:
                    process.kill()
                raise
        return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)

    return run
