"""The shortest slot that this host keeps in real time, through gr-uhd on the checkout's stand-in USRPs."""

import importlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Final

import numpy as np

from dscfq.bench.report import Cell, Options, Table
from dscfq.errors import RunError

_TESTS: Final = Path(__file__).resolve().parents[3] / "tests"
_TITLE: Final = "Slots on stand-in USRPs"
_SLOTS_MS: Final = (20.0, 14.0, 10.0, 7.0, 5.0, 4.0, 3.0, 2.5, 2.0)
_ROUND_TRIP_MS: Final = 1
_NODES: Final = {"a": (4, 20), "b": (2, -20), "c": (1, 0)}
"""Weight and oscillator error in ppm."""
_RADIO: Final = {"freq_hz": 2.45e9, "tx_gain_db": 70, "lead_us": 400}
"""What a stand-in B210 needs to be heard. The lead-in is given so that a baseline has the same."""
_STEADY: Final = {"claim_ms": 0, "calibration_db": 0, "dip_db": 0, "drift_db": 0}
"""Faults of the stand-in that would stop an older version. Beside a baseline they are off for both."""
_MOST_LATE_PERCENT: Final = 1.0
_NODES_PROGRAM: Final = (
    "import runpy, sys; sys.path.insert(0, sys.argv[1]); "
    "runpy.run_module('dscfq.bench.radio_nodes', run_name='__main__', alter_sys=True)"
)
"""Unlike PYTHONPATH, this puts a checkout ahead of whatever an installation has put on the path."""
_COLUMNS: Final = (
    "Nodes",
    "Slot, ms",
    "Bursts",
    "Late, %",
    "Gaps",
    "Packets a second",
    "Delay, ms: median",
    "99%",
    "Cores a node",
    "Load",
)


def _job(air: Any, count: int, slot_ms: float, duration_s: float, faults: dict[str, int]) -> dict[str, Any]:
    """Each node sends to the next, which for a lone one is off. The turnaround is what sensing leaves."""
    names, slot_us = list(_NODES), 1e3 * slot_ms
    timing = {"slot_us": slot_us, "sifs_us": slot_us, "misalignment_us": 100, "turnaround_us": slot_us - 152}
    nodes = [{"name": n, "weight": _NODES[n][0], "to": names[i - 1]} for i, n in enumerate(names)]
    return {
        "scenario": {
            "duration_s": duration_s,
            "radio": {"profile": "usrp", **timing},
            "mac": {"alpha": 0.016} | ({"max_attempts": 2} if count == 1 else {}),  # no long backoff
            "node": nodes,
        },
        "radios": {
            name: {**_RADIO, "args": air.usrp_args(name, ppm, latency_ms=_ROUND_TRIP_MS / 2, **faults)}
            for name, (_, ppm) in list(_NODES.items())[:count]
        },
    }


def run_nodes(air: Any, job: dict[str, Any], baseline: Path | None = None) -> dict[str, Any]:
    """What `radio_nodes` says of each node. A baseline's nodes run on this checkout's stand-ins."""
    sources = (baseline or _TESTS.parent) / "python"
    process = air.popen([sys.executable, "-c", _NODES_PROGRAM, sources], stdin=subprocess.PIPE)
    output, errors = process.communicate(json.dumps(job))
    if process.returncode:
        raise RunError(f"the nodes failed: {errors.strip()[-400:]}")
    return dict(json.loads(output.splitlines()[-1]))


def _row(
    harness: Any, count: int, slot_ms: float, duration_s: float, faults: dict[str, int], baseline: Path | None
) -> list[Cell]:
    with tempfile.TemporaryDirectory() as folder, harness.Air(folder) as air:
        try:
            nodes = run_nodes(air, _job(air, count, slot_ms, duration_s, faults), baseline).values()
        except RunError as error:
            if "too short for this USRP" in str(error):
                return [count, slot_ms, *[None] * (len(_COLUMNS) - 3), os.getloadavg()[0]]
            raise RunError(f"with a slot of {slot_ms:g} ms, {error}") from None
        cores = air.cores()
    bursts, late, overflows, received = (
        sum(node[key] for node in nodes) for key in ("bursts", "late_bursts", "overflows", "received")
    )
    delays_ms = [1e3 * delay_s - _ROUND_TRIP_MS for node in nodes for delay_s in node["delays_s"]] or [np.nan]
    return [
        count,
        slot_ms,
        bursts,
        100 * late / bursts if bursts else None,
        overflows,
        received / duration_s if count > 1 else None,
        *map(float, np.percentile(delays_ms, [50, 99])),
        float(np.mean(cores)),
        os.getloadavg()[0],
    ]


def load_harness() -> Any:
    """Raises RunError with what is missing."""
    if not (_TESTS / "standins.py").exists():
        raise RunError("the stand-in radios are in a checkout's tests/radios, and this is no checkout")
    sys.path.insert(0, str(_TESTS))
    try:
        import pytest

        try:
            harness = importlib.import_module("standins")
            harness.build()
            harness.netns.require()
        except pytest.skip.Exception as reason:
            raise RunError(str(reason)) from None
    except (ImportError, OSError, subprocess.CalledProcessError) as error:
        raise RunError(f"the stand-in radios cannot be built: {error}") from None
    finally:
        sys.path.remove(str(_TESTS))
    return harness


def _holds(row: list[Cell]) -> bool:
    late_percent, packets_per_s = row[3], row[5]
    return isinstance(late_percent, float) and late_percent < _MOST_LATE_PERCENT and packets_per_s != 0


def _ladders(harness: Any, count: int, options: Options) -> list[list[list[Cell]]]:
    """Ever shorter slots, until two in a row fail. Ours come first, and take turns with a baseline's."""
    checkouts = [None, options.baseline] if options.baseline else [None]
    faults = _STEADY if options.baseline else {}
    ladders: list[list[list[Cell]]] = [[] for _ in checkouts]
    for slot_ms in _SLOTS_MS[:1] if options.quick else _SLOTS_MS:
        duration_s = 2.0 if options.quick else max(8.0, 0.5 * slot_ms)
        for rows, checkout in zip(ladders, checkouts, strict=True):
            if len(rows) < 2 or any(map(_holds, rows[-2:])):
                rows.append(_row(harness, count, slot_ms, duration_s, faults, checkout))
    return ladders


def _table(name: str, title: str, ladders: Sequence[list[list[Cell]]]) -> Table:
    verdicts = []
    for ladder, who in zip(ladders, ("one node", "three"), strict=True):
        held = [f"{row[1]} ms" for row in ladder if _holds(row)]
        verdicts.append(f"{held[-1] if held else 'none that was tried'} for {who}")
    note = (
        f"The shortest slot with under {_MOST_LATE_PERCENT:g}% late bursts: {', and '.join(verdicts)}. "
        f"Delay is the turnaround that a burst needed beyond the device's {_ROUND_TRIP_MS} ms of round trip. "
        "A gap is an overflow. Cores leave out the stand-in's. No radio is involved."
    )
    return Table(name, title, _COLUMNS, [row for ladder in ladders for row in ladder], note)


def run(options: Options) -> list[Table]:
    try:
        harness = load_harness()
    except RunError as missing:
        return [Table("radio", _TITLE, _COLUMNS, [], f"Not measured: {missing}.")]
    ours, *theirs = zip(*(_ladders(harness, count, options) for count in (1, len(_NODES))), strict=True)
    title = f"{_TITLE}, with a steady gain and an instant discovery" if theirs else _TITLE
    return [
        _table("radio", title, ours),
        *(_table("radio_baseline", f"The same for {options.baseline}", ladders) for ladders in theirs),
    ]
