"""The simulator's speed beside ns-3 and as a whole command, and how its time and memory grow."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Final, NamedTuple

from dscfq.bench import ns3
from dscfq.bench.report import Cell, Options, Table
from dscfq.engines.simulate import simulate
from dscfq.errors import RunError
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from
from dscfq.sweep.workers import in_processes

_ALPHA_PER_SENDER: Final = 0.08 / 60
"""Keeps the attempts per idle slot as they are in the paper's network at its best α."""
_SOURCES: Final = Path(__file__).parents[2]
_PROGRAM: Final = "import sys; sys.path.insert(0, sys.argv.pop(1)); from dscfq.cli.main import main; main()"


class _Cost(NamedTuple):
    throughput: float
    cpu_s: float
    added_mb: float


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _simulate(policy: str, senders: int, packets: int) -> _Cost:
    # With one size, DSCFQ's equal senders would have equal tags and collide on every packet.
    size = ns3.MSDU_BYTES if policy == "dcf" else [1728, 2304]
    network = {
        "packets": packets,
        "mac": {"policy": policy, "alpha": _ALPHA_PER_SENDER * senders},
        "node": [{"name": "sink"}, {"name": "n", "count": senders, "to": "sink", "bytes": size}],
    }
    before_mb, start_s = _peak_mb(), time.process_time()
    summary = simulate(scenario_from(network))
    return _Cost(summary["throughput"], time.process_time() - start_s, _peak_mb() - before_mb)


def _cost(policy: str, senders: int, packets: int) -> _Cost:
    """In a process of its own, whose peak memory owes nothing to earlier runs."""
    with closing(in_processes({policy: partial(_simulate, policy, senders, packets)})) as results:
        return next(results)[1]


def _beside_ns3(quick: bool) -> Table:
    rows: list[list[Cell]] = []
    note = "Ours includes set-up and analysis; ns-3's leaves out set-up and warm-up."
    with tempfile.TemporaryDirectory() as folder:
        try:
            program = ns3.build(Path(folder))
        except ns3.Missing as reason:
            program = None
            note = reason.note
        for senders, packets in [(10, 1000)] if quick else [(10, 20_000), (100, 5000)]:
            peer = ns3.measure(program, senders, packets // 2) if program else None
            if peer:
                rows.append([senders, "ns-3 DCF", f"{peer.throughput:.3f}", peer.packets_per_cpu_s, 1.0])
            for policy in ("dcf", "dscfq"):
                cost = _cost(policy, senders, packets)
                speed = packets / cost.cpu_s
                ratio = speed / peer.packets_per_cpu_s if peer else None
                rows.append([senders, policy, f"{cost.throughput:.3f}", speed, ratio])
    columns = ["Senders", "MAC", "Throughput", "Packets per CPU second", "Times ns-3"]
    return Table("simulator", "The simulator beside ns-3", columns, rows, note)


def _growth(quick: bool) -> Table:
    jobs = [(10, 10**4), (100, 10**4), (1000, 10**4), (10, 10**5), (10, 10**6)]
    rows: list[list[Cell]] = []
    for senders, packets in [(10, 1000), (100, 1000)] if quick else jobs:
        _, cpu_s, added_mb = _cost("dscfq", senders, packets)
        rows.append([senders, packets, cpu_s, 1e6 * cpu_s / packets, added_mb])
    columns = ["Senders", "Packets", "CPU seconds", "CPU µs per packet", "Peak memory added, MB"]
    return Table("simulator_growth", "The simulator's growth", columns, rows, "DSCFQ, analysis included.")


def _paper_toml(packets: int) -> str:
    lines = [f"packets = {packets}"]
    for node in paper_network()["node"]:
        lines += ["[[node]]", *(f"{key} = {json.dumps(value)}" for key, value in node.items())]
    return "\n".join(lines)


def _children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _command_cpu_s(sources: Path, packets: int, folder: Path) -> float:
    """Of `dscfq simulate` from these sources. Its bytecode is kept in `folder`, as if it were installed."""
    scenario = folder / "paper.toml"
    scenario.write_text(_paper_toml(packets))
    arguments = [sources, "simulate", scenario, "--force", "--out", folder / "results"]
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "bytecode")}
    before_s = _children_cpu_s()
    child = subprocess.run(
        [sys.executable, "-P", "-c", _PROGRAM, *map(str, arguments)],
        env=env,
        capture_output=True,
        text=True,
        check=False,
    )
    if child.returncode:
        why = child.stderr.strip().rpartition("\n")[2] or f"it exited with {child.returncode}"
        raise RunError(f"cannot measure the simulator of {sources}: {why}")
    return _children_cpu_s() - before_s


def _command(versions: dict[str, Path], jobs: list[tuple[int, int]]) -> Table:
    """A job is a number of packets, and how often the versions take turns at it."""
    rows: list[list[Cell]] = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for sources in versions.values():
            _command_cpu_s(sources, 10, folder)  # compiles the bytecode
        for packets, turns in jobs:
            runs_s = [[_command_cpu_s(s, packets, folder) for s in versions.values()] for _ in range(turns)]
            best_s = dict(zip(versions, map(min, zip(*runs_s, strict=True)), strict=True))
            for version, cpu_s in best_s.items():
                ratio = best_s["baseline"] / cpu_s if "baseline" in best_s else None
                rows.append([packets, version, cpu_s, packets / cpu_s, ratio])
    columns = ["Packets", "Version", "CPU seconds", "Packets per CPU second", "Times the baseline"]
    note = "The paper's network, with start-up and all result files. Each row is its fastest run."
    return Table("simulator_command", "The whole of dscfq simulate", columns, rows, note)


def run(options: Options) -> list[Table]:
    tables = [_beside_ns3(options.quick), _growth(options.quick)]
    versions = {"this": _SOURCES}
    if options.baseline is not None:
        versions["baseline"] = options.baseline / "python"
    if options.baseline is not None or not options.quick:
        tables.append(_command(versions, [(2000, 1)] if options.quick else [(2000, 2), (20_000, 2)]))
    return tables
