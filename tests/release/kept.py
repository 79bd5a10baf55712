"""What is kept of a release, and how each part is made. The recorder and the tests share this."""

import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/stored"))

_COMMANDS = """
import json, runpy, sys
for sys.argv[1:] in json.loads(sys.argv[1]):
    print("\\f", end="")
    try:
        runpy.run_module("dscfq", run_name="__main__")
    except SystemExit as exit:
        if exit.code:
            sys.exit(f"{sys.argv[1:]} ended with {exit.code}")
"""


def python(release, *arguments, cwd, timeout_s=250):
    """What the program prints. It must succeed, and can import the release's programs."""
    path = os.pathsep.join(filter(None, [str(release / "programs"), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"PYTHONPATH": path, "GR_CONF_LOG_LOG_FILE": "stderr"}
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=timeout_s)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr
    return result.stdout


def commands(release, lines, cwd):
    """What each `dscfq` command prints. They share a process, since starting one costs more than most."""
    lines = json.dumps([list(map(str, line)) for line in lines])
    return python(release, "-c", _COMMANDS, lines, cwd=cwd).split("\f")[1:]


def flags(release, names, cwd):
    """For each command, its flags, and whether each takes a value."""
    helps = commands(release, [(name, "--help") for name in names], cwd)
    pattern = re.compile(r"^  (--[\w-]+)( \S)?", re.MULTILINE)
    return {
        name: {flag: bool(value) for flag, value in pattern.findall(text)}
        for name, text in zip(names, helps, strict=True)
    }


def delivery_digests(release, runs, cwd):
    """The SHA-256 of deliveries.csv for each run, which is named `scenario` or `scenario-policy`."""
    lines = []
    for run in runs:
        name, _, policy = run.partition("-")
        scenario = release / "scenarios" / f"{name}.toml"
        if policy:
            text = scenario.read_text().replace("mac = {", f'mac = {{policy = "{policy}", ')
            scenario = cwd / f"{run}.toml"
            scenario.write_text(text)
        lines.append(("simulate", scenario, "--out", run))
    commands(release, lines, cwd)
    return {run: hashlib.sha256((cwd / run / "deliveries.csv").read_bytes()).hexdigest() for run in runs}


def sweep(release, seeds):
    axes = "--set", "mac.alpha=0.01,0.04", "--set", "node.heavy.weight=2", "--set", "packets=60"
    return "sweep", release / "scenarios/clean.toml", *axes, "--seeds", seeds, "--jobs", 1, "--out", "sweep"


def grcc(release, definitions, out):
    """Compiles the release's flowgraphs with the block definitions in a folder. Returns what grcc says."""
    env = os.environ | {"GRC_BLOCKS_PATH": str(definitions), "HOME": str(out), "XDG_CACHE_HOME": str(out)}
    command = ["grcc", "--output", out, *sorted((release / "flowgraphs").glob("*.grc"))]
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr
