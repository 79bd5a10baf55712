"""ns-3's 802.11 DCF, the simulator's peer, compiled from `ns3_dcf.cc` where g++ and ns-3 are installed."""

import shutil
import subprocess
from pathlib import Path
from typing import Final, NamedTuple

from dscfq.errors import RunError

MSDU_BYTES: Final = 2016
_RATE_MBPS: Final = 12
_WARM_UP_S_PER_SENDER: Final = 0.008
"""About five deliveries."""
_LIBRARIES: Final = ("wifi", "propagation", "mobility", "network", "core")


class Missing(Exception):
    """The peer cannot be built here, for the reason given."""

    @property
    def note(self) -> str:
        return f"Peer ns-3: missing ({self}). On Debian: g++ libns3-dev libgsl-dev libsqlite3-dev."


class Run(NamedTuple):
    throughput_mbps: float
    cpu_s: float
    rates_mbps: dict[str, list[int]]
    """For each sender, the rate of each DATA frame after a step in SNR."""


class Speed(NamedTuple):
    throughput: float
    packets_per_cpu_s: float


def build(folder: Path) -> Path:
    if (compiler := shutil.which("g++")) is None:
        raise Missing("there is no g++")
    source, program = Path(__file__).with_name("ns3_dcf.cc"), folder / "ns3_dcf"
    command = [compiler, "-std=c++17", "-O2", str(source), "-o", str(program)]
    result = subprocess.run(
        command + [f"-lns3-{name}" for name in _LIBRARIES], capture_output=True, text=True, errors="replace"
    )
    if result.returncode:
        lines = result.stderr.splitlines()
        raise Missing(next((line for line in lines if "error" in line), "g++ failed").split("error: ")[-1])
    return program


def run(program: Path, **options: float) -> Run:
    """The options are those of `ns3_dcf.cc`."""
    flags = [f"--{name}={value}" for name, value in options.items()]
    result = subprocess.run([program, *flags], capture_output=True, text=True)
    if result.returncode or not result.stdout:
        raise RunError(f"ns-3 ended with status {result.returncode} and no figures: {result.stderr[-300:]}")
    *frames, totals = map(str.split, result.stdout.splitlines())
    air_s, cpu_s, delivered_bytes = map(float, totals)
    rates_mbps: dict[str, list[int]] = {}
    for _, sender, rate_mbps in frames:
        rates_mbps.setdefault(sender, []).append(int(rate_mbps))
    return Run(8e-6 * delivered_bytes / air_s, cpu_s, rates_mbps)


def measure(program: Path, senders: int, packets: int) -> Speed:
    sizes = {"min_bytes": MSDU_BYTES, "max_bytes": MSDU_BYTES}
    warm_up_s = senders * _WARM_UP_S_PER_SENDER
    result = run(program, senders=senders, packets=packets, mbps=_RATE_MBPS, warm_up_s=warm_up_s, **sizes)
    return Speed(result.throughput_mbps / _RATE_MBPS, packets / result.cpu_s)
