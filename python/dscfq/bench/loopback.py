"""The loopback's speed and memory: in the paper's network, with more nodes, with idle air, and for longer."""

import json
import multiprocessing
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, Final, NamedTuple

from dscfq.bench.report import Cell, Options, Table
from dscfq.engines.emulate import emulate
from dscfq.errors import RunError
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

_SOURCES: Final = Path(__file__).parents[2]
_CYCLES: Final = Path(__file__).with_name("loopback_cycles.py")
_CALL: Final = """
import json, runpy, sys
sources, file, function, arguments = json.loads(sys.argv[1])
sys.path.insert(0, sources)
print(json.dumps(runpy.run_path(file)[function](*arguments)))
"""


class _Watch:
    """Looks at the node processes from the progress callback: at the start, and now and then."""

    def __init__(self) -> None:
        self.first = self.last = _Sample(0.0, 0.0, 0.0, 0.0)

    def __call__(self, done: float) -> None:
        if not self.first.wall_s:
            self.first = self.last = _sample(done)
        elif done > self.last.done + 0.05:
            self.last = _sample(done)


class _Sample(NamedTuple):
    done: float
    wall_s: float
    cpu_s: float
    largest_mb: float


def _sample(done: float) -> _Sample:
    cpu_s, largest_mb = time.process_time(), 0.0
    for child in multiprocessing.active_children():
        folder = Path("/proc", str(child.pid))
        cpu_s += sum(int(path.read_text().split()[0]) for path in folder.glob("task/*/schedstat")) / 1e9
        peak = next(line for line in (folder / "status").read_text().splitlines() if line.startswith("VmHWM"))
        largest_mb = max(largest_mb, int(peak.split()[1]) / 1024)
    return _Sample(done, time.perf_counter(), cpu_s, largest_mb)


def _row(label: str, network: dict[str, Any]) -> list[Cell]:
    """Later versions call this by name when this one is their baseline."""
    scenario, watch = scenario_from(network), _Watch()
    emulate(scenario, progress=watch)
    done, wall_s, cpu_s, _ = (last - first for first, last in zip(watch.first, watch.last, strict=True))
    packets, nodes = done * network["packets"], len(scenario.members)
    return [label, nodes, network["packets"], packets / wall_s, 1e3 * cpu_s / packets, watch.last.largest_mb]


def _equal_senders(count: int, packets: int, **traffic: Any) -> dict[str, Any]:
    """α grows with the senders, which keeps the attempts per idle slot as they are in the paper's network."""
    senders = {"name": "n", "count": count, "to": "sink", "bytes": [1728, 2304], **traffic}
    return {"packets": packets, "mac": {"alpha": count / 1500}, "node": [{"name": "sink"}, senders]}


def _call(sources: Path, file: Path, function: str, *arguments: object) -> list[Any]:
    """Call a function of `file` in a fresh process, which imports dscfq from `sources`."""
    job = json.dumps([str(sources), str(file), function, arguments])
    child = subprocess.run(
        [sys.executable, "-P", "-c", _CALL, job], capture_output=True, text=True, check=False
    )
    if child.returncode:
        why = child.stderr.strip().rpartition("\n")[2] or f"it exited with {child.returncode}"
        raise RunError(f"cannot measure the loopback of {sources}: {why}")
    return list(json.loads(child.stdout.splitlines()[-1]))


def _speed(versions: dict[str, Path], quick: bool) -> Table:
    packets = 20 if quick else 300
    networks = [("paper", paper_network(packets=packets))]
    if not quick:
        networks.append(("paper, ten times as long", paper_network(packets=10 * packets)))
        networks.append(("paper, ±20 ppm", paper_network(packets=packets, channel={"ppm": 20})))
        networks += [("equal weights", _equal_senders(nodes - 1, packets)) for nodes in (5, 11, 25, 50)]
        networks.append(("a packet every 10 s", _equal_senders(10, packets, rate_pps=0.01)))
    rows = [
        [*_call(sources, sources / "dscfq" / "bench" / "loopback.py", "_row", *network), version]
        for network in networks
        for version, sources in versions.items()
    ]
    figures = ["Packets per wall second", "CPU ms per packet", "Largest node, MB"]
    columns = ["Network", "Nodes", "Packets", *figures, "Version"]
    note = "Start-up is left out. Real time is 600 a second."
    return Table("loopback", "The ZMQ loopback", columns, rows, note)


def _cycles(versions: dict[str, Path], quick: bool) -> Table:
    rows: list[list[Cell]] = []
    for version, sources in versions.items():
        cycles = 5 if quick else 500 if sources == _SOURCES else 50
        before_mb, after_mb, *times_ms = _call(sources, _CYCLES, "measure", cycles)
        rows.append([version, cycles, before_mb, after_mb, 1024 * (after_mb - before_mb) / cycles, *times_ms])
    columns = ["Version", "Cycles", "MB before", "MB after", "kB a cycle", "ms a cycle", "ms to close"]
    note = "A cycle opens two nodes and delivers one packet. A baseline, which may leak, gets fewer cycles."
    return Table("loopback_cycles", "Opening and closing a Loopback", columns, rows, note)


def run(options: Options) -> list[Table]:
    versions = {"this": _SOURCES}
    if options.baseline is not None:
        versions["baseline"] = options.baseline / "python"
    return [_speed(versions, options.quick), _cycles(versions, options.quick)]
