"""Fills FOLDER/stored with what the installed gr-dscfq makes of FOLDER's scenarios and flowgraphs.

    PYTHONPATH=tests .venv/bin/python tests/release/record.py tests/release/FOLDER

It needs root, for the stand-in radios. docs/testing.md says when to run it.
"""

import json
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from dscfq.cli.main import COMMANDS
from dscfq.grc_path import blocks_dir
from processes import rows, running, until
from release import kept
from standins import FORGIVING, Air

POLICIES = "dscfq", "announced", "type1", "type2", "dcf"
RUNS = [f"{name}-{policy}" for name in ("clean", "rough", "no_rts") for policy in POLICIES]
RUNS += "adaptive-dscfq", "adaptive-announced", "adaptive-type2"
RUNS += "usrp", "hackrf", "calibrated", "own_policies", "every_key"


def on_stand_ins(release, stored, scratch):
    """A calibrated profile, and the folders of two hosts."""
    with Air(scratch) as air:

        def radio(name, ppm=0):
            return "--radio", "usrp", "--freq", 433e6, "--args", air.usrp_args(name, ppm, **FORGIVING)

        flags = "--sample-rate", 1e6, "--duration-s", 1, "--out", stored / "lab.toml"
        assert air.dscfq("calibrate", *radio("lab"), *flags).wait(120) == 0
        scenario = "--scenario", "hosts.toml"
        hosts = [
            air.dscfq(
                "node", *radio(name, ppm), *scenario, "--name", name, "--out", stored / "hosts" / name,
                cwd=release / "scenarios",
            )
            for name, ppm in (("b", -20), ("a", 20))
        ]  # fmt: skip
        assert [host.wait(120) for host in hosts] == [0, 0]


def stopped_run(stored, scratch):
    """Only a long run leaves stopped.json. Its logs are cut short, as those of a killed node are."""
    scenario, out = scratch / "long.toml", stored / "stopped"
    scenario.write_text('packets = 100000000\nnode = [{name = "a", to = "b"}, {name = "b"}]')
    with running("simulate", scenario, "--out", out) as process:
        until(lambda: rows(out / "logs/node-0.csv", "sent") > 50_000)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    for log in out.glob("logs/*"):
        comment, header, *lines = log.read_text().splitlines(keepends=True)
        log.write_text("".join([comment, header, *(n for n in lines if int(n.split(",")[1]) < 600_000)]))


def record(release, scratch):
    stored = release / "stored"
    stored.mkdir()
    on_stand_ins(release, stored, scratch)
    stopped_run(stored, scratch)
    shutil.copytree(stored / "stopped", stored / "concluded")
    lines = [
        ("simulate", release / "scenarios/every_key.toml", "--out", "results"),
        ("report", "hosts/a", "hosts/b", "--out", "merged"),
        ("report", "concluded"),
        kept.sweep(release, seeds=2),
    ]
    kept.commands(release, lines, stored)
    for name, content in (
        ("flags", kept.flags(release, COMMANDS, scratch)),
        ("deliveries", kept.delivery_digests(release, RUNS, scratch)),
    ):
        (stored / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")
    kept.grcc(release, blocks_dir(), scratch)
    (stored / "scripts").mkdir()
    for script in scratch.glob("*.py"):
        shutil.copy(script, stored / "scripts")

    for folder in ("merged/logs", "concluded/logs"):
        shutil.rmtree(stored / folder)
    for path in [path for path in stored.rglob("*") if path.is_file()]:
        if path.suffix in (".html", ".pcapng"):
            path.unlink()
        else:
            path.write_text(path.read_text().replace(str(release), "/release"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(sys.argv[1]).resolve(), Path(folder))
