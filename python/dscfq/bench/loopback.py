"""The loopback's speed and memory: in the paper's network, with more nodes, with idle air, and for longer."""

import multiprocessing
import time
from pathlib import Path
from typing import Any, NamedTuple

from dscfq.bench.report import Cell, Options, Table
from dscfq.engines.emulate import emulate
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from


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
    scenario, watch = scenario_from(network), _Watch()
    emulate(scenario, progress=watch)
    done, wall_s, cpu_s, _ = (last - first for first, last in zip(watch.first, watch.last, strict=True))
    packets, nodes = done * network["packets"], len(scenario.members)
    return [label, nodes, network["packets"], packets / wall_s, 1e3 * cpu_s / packets, watch.last.largest_mb]


def _equal_senders(count: int, packets: int, **traffic: Any) -> dict[str, Any]:
    """α grows with the senders, which keeps the attempts per idle slot as they are in the paper's network."""
    senders = {"name": "n", "count": count, "to": "sink", "bytes": [1728, 2304], **traffic}
    return {"packets": packets, "mac": {"alpha": count / 1500}, "node": [{"name": "sink"}, senders]}


def run(options: Options) -> list[Table]:
    packets = 20 if options.quick else 300
    rows = [_row("paper", paper_network(packets=packets))]
    if not options.quick:
        rows.append(_row("paper, ten times as long", paper_network(packets=10 * packets)))
        rows.append(_row("paper, ±20 ppm", paper_network(packets=packets, channel={"ppm": 20})))
        rows += [_row("equal weights", _equal_senders(nodes - 1, packets)) for nodes in (5, 11, 25, 50)]
        rows.append(_row("a packet every 10 s", _equal_senders(10, packets, rate_pps=0.01)))
    columns = [
        "Network",
        "Nodes",
        "Packets",
        "Packets per wall second",
        "CPU ms per packet",
        "Largest node, MB",
    ]
    return [
        Table(
            "loopback", "The ZMQ loopback", columns, rows, "Start-up is left out. Real time is 600 a second."
        )
    ]
