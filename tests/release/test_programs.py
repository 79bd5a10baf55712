"""Programs and command lines that were written for a release still run."""

import json
import sys

import pytest

from release import kept
from standins import FORGIVING


@pytest.mark.parametrize("name", ["api", "blocks"])
def test_a_program_runs_to_its_end(release, name, tmp_path):
    assert kept.python(release, release / f"programs/{name}.py", cwd=tmp_path, timeout_s=120) == "done\n"


def test_a_program_for_radios_runs_to_its_end(release, air):
    devices = [air.usrp_args(name, **FORGIVING) for name in "ab"]
    result = air.run([sys.executable, release / "programs/radios.py", *devices], timeout=120)
    assert result.returncode == 0 and "done\n" in result.stdout, result.stderr


def test_every_command_has_the_flags_that_it_had(release, tmp_path):
    then = json.loads((release / "stored/flags.json").read_text())
    now = kept.flags(release, list(then), tmp_path)
    assert {name: {flag: now[name].get(flag) for flag in flags} for name, flags in then.items()} == then
    assert kept.commands(release, [["--version"], ["-h"]], tmp_path)[0].startswith("dscfq ")
