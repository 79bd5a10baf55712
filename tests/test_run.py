"""The decisions of `./run`, against stand-ins for apt, pip and the program. Nothing is installed."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


class Checkout:
    """A checkout in a path with a space, reached through a link, whose tools only log their calls."""

    def __init__(self, folder):
        self.folder = folder
        self.root = folder / "my checkout"
        (self.root / "python/dscfq/phy").mkdir(parents=True)
        shutil.copy(ROOT / "run", self.root)
        (self.root / "pyproject.toml").write_text("")
        (folder / "link").symlink_to(self.root / "run")
        self.tool("dpkg-query", "printf installed")
        self.tool("dpkg", "")
        self.tool("sudo", 'exec "$@"')
        self.tool("apt-get", 'echo "apt-get $*" | tee -a "$LOG"')
        self.tool("python3", "echo 1.2.3")
        self.venv_tool("pip", f"# {self.root}/.venv/bin/python")
        self.venv_tool("python", '[ "$1" != -m ] || echo "$*" | tee -a "$LOG"; [ "$2" != "$FAIL" ]')
        self.venv_tool("dscfq", 'printf "%s\\n" "$PWD" "$@"; cat; exit 7')

    def tool(self, name, code, folder=None):
        path = (folder or self.folder / "bin") / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{code}\n")
        path.chmod(0o755)

    def venv_tool(self, name, code):
        self.tool(name, code, self.root / ".venv/bin")

    def run(self, *arguments, fail=""):
        """The result, and the calls that were made."""
        log = self.folder / "log"
        log.write_text("")
        env = {**os.environ, "PATH": f"{self.folder}/bin:{os.environ['PATH']}", "LOG": log, "FAIL": fail}
        env["TMPDIR"] = self.folder
        options = {"cwd": self.folder, "env": env, "capture_output": True, "text": True, "timeout": 60}
        return subprocess.run(["./link", *arguments], input="piped", **options), log.read_text()


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path.resolve())


def test_sets_up_once_and_leaves_the_streams_to_the_program(checkout):
    first, calls = checkout.run("decode", "a b")
    assert (first.returncode, first.stdout) == (7, f"{checkout.folder}\ndecode\na b\npiped")
    assert [line.split()[1] for line in calls.splitlines()] == ["pip", "dscfq", "dscfq.warm"]
    assert "-m dscfq doctor --pin-numpy\n" in calls
    assert (checkout.root / ".venv/constraints.txt").read_text().startswith("numpy==")

    second, calls = checkout.run("decode", "a b")
    assert (second.stdout, second.stderr, calls) == (first.stdout, "", "")

    (checkout.root / "python/dscfq/phy/new.py").touch()
    assert checkout.run()[1] == "-m dscfq.warm\n"
    (checkout.root / "pyproject.toml").write_text("# changed")
    assert "pip install" in checkout.run()[1]


def test_a_set_up_that_failed_is_tried_again(checkout):
    failed, _ = checkout.run("test", fail="pip")
    assert (failed.returncode, failed.stdout) == (1, "")
    _, calls = checkout.run("test", "-k", "x")
    assert "--editable .[dev]" in calls
    assert calls.endswith("-m pytest --numprocesses 3 -k x\n")
    assert checkout.run()[1] == ""


def test_asks_apt_for_what_is_missing_and_gives_the_remedy_when_it_fails(checkout):
    checkout.tool("dpkg-query", '[ "$4" = python3-venv ] && printf half-installed || printf installed')
    checkout.tool("apt-get", 'echo "apt-get $*" | tee -a "$LOG"; exit 100')
    result, calls = checkout.run()
    assert (result.returncode, result.stdout) == (1, "")
    assert calls.endswith("install --no-install-recommends python3-venv\n")
    assert result.stderr.endswith("apt-get install --no-install-recommends python3-venv\n")
    assert "apt-get -qq -y" in result.stderr


def test_the_lines_of_an_apt_that_succeeds_stay_in_a_log(checkout):
    checkout.tool("dpkg-query", '[ "$4" != python3-venv ] && printf installed')
    checkout.tool("apt-get", "echo Unpacking; echo debconf >&2")
    said = checkout.run()[0].stderr
    [log] = checkout.folder.glob("dscfq-apt-*.log")
    assert log.read_text().split() == ["Unpacking", "debconf"] * 2
    assert str(log) in said
    assert "Unpacking" not in said and "debconf" not in said


@pytest.mark.parametrize(
    ("arguments", "packages"),
    [
        (["node", "--radio", "usrp"], ["uhd-host"]),
        (["calibrate", "--radio=hackrf"], ["python3-soapysdr soapysdr-module-hackrf"]),
        (["survey", "--freq", "2.45e9", "--radio", "usrp"], ["uhd-host"]),
        (["node", "--name", "usrp"], []),
    ],
)
def test_a_driver_is_installed_only_when_its_radio_is_asked_for(checkout, arguments, packages):
    checkout.run()
    checkout.tool("dpkg-query", "exit 1")
    result, calls = checkout.run(*arguments)
    assert [line.split("recommends ")[1] for line in calls.splitlines() if "install" in line] == packages
    assert result.stdout.endswith("\npiped")
