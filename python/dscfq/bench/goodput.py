"""What whole nodes carry in real time, through the real drivers on the checkout's stand-in radios."""

import os
import tempfile
from collections.abc import Mapping
from typing import Any, Final, NamedTuple

import numpy as np

from dscfq.bench import goodput_ip
from dscfq.bench.band import busy_band, network
from dscfq.bench.radio import load_harness, run_nodes
from dscfq.bench.report import Cell, Options, Table
from dscfq.errors import RunError
from dscfq.radios.profiles import defaults_for

_TITLE: Final = "Goodput on stand-in radios"
COLUMNS: Final = (
    "Radio",
    "Policy",
    "Rate",
    "Band",
    "Mb/s",
    "Unfair, %",
    "Wrong",
    "Late, %",
    "Cores",
    "Load",
)
_PACKET_BYTES: Final = 1500
_PAYLOAD_BYTES: Final = _PACKET_BYTES - 8
"""A packet includes the header that gives its ethertype."""
_WEIGHTS: Final = {"usrp": {"a": 4, "b": 2, "c": 1}, "hackrf": {"a": 1, "b": 1}}
_PPM: Final = {"a": 20, "b": -20, "c": 0}
_FREQ_HZ: Final = 2.45e9


class Case(NamedTuple):
    kind: str
    policy: str
    duration_s: float
    rate_mbps: int = 12
    busy: bool = False


_CASES: Final = (
    Case("usrp", "dscfq", 15),
    Case("usrp", "pipelined", 15),
    Case("usrp", "pipelined", 15, rate_mbps=54),
    Case("usrp", "pipelined", 15, busy=True),
    Case("hackrf", "dscfq", 30),
    Case("hackrf", "pipelined", 30),
)
_QUICK_CASES: Final = (
    Case("usrp", "dscfq", 3),
    Case("usrp", "pipelined", 3),
    Case("hackrf", "pipelined", 8),
)


def _job(harness: Any, case: Case) -> dict[str, Any]:
    """Each node sends to the one before it, and the first to the last."""
    weights = _WEIGHTS[case.kind]
    names = list(weights)
    profile, mac = defaults_for(case.kind, case.policy)
    job = {
        "kind": case.kind,
        "payload_bytes": _PAYLOAD_BYTES,
        "scenario": {
            "duration_s": case.duration_s,
            "radio": {"profile": profile, "data_rate_mbps": case.rate_mbps},
            "mac": {"policy": case.policy, **mac},
            "node": [{"name": n, "weight": weights[n], "to": names[i - 1]} for i, n in enumerate(names)],
        },
        "radios": {name: {"freq_hz": _FREQ_HZ} for name in names},
        "environments": {name: {"DSCFQ_STANDIN_HACKRF": f"name={name},ppm={_PPM[name]}"} for name in names},
    }
    if case.kind == "usrp":
        job["radios"] = {
            name: {
                "freq_hz": _FREQ_HZ,
                "tx_gain_db": harness.TX_GAIN_DB,
                "args": harness.Air.usrp_args(name, _PPM[name], latency_ms=0.5),
            }
            for name in names
        }
    return job


def wrong_payloads(nodes: Mapping[str, Any]) -> int:
    """Those delivered twice or out of order, given up, or reported as sent and never delivered."""
    wrong = 0
    for name, sender in nodes.items():
        arrived = [number for node in nodes.values() for _, src, number in node["delivered"] if src == name]
        wrong += int(np.sum(np.diff(arrived) <= 0))
        once = set(arrived)
        wrong += sum(status != "sent" or number not in once for number, status in sender["outcomes"])
    return wrong


def share_error(senders: list[str], weights: Mapping[str, int]) -> float:
    """How far the worst sender's part of these deliveries is from its due, as a part of that."""
    total = sum(weights.values())
    return max(abs(senders.count(name) / len(senders) * total / w - 1) for name, w in weights.items())


def measure(harness: Any, case: Case) -> list[Cell]:
    with tempfile.TemporaryDirectory() as folder, harness.Air(folder) as air:
        if case.busy:
            air.interfere(network(case.kind, busy_band()).interferers)
        nodes = run_nodes(air, _job(harness, case))
    senders = [src for node in nodes.values() for _, src, _ in node["delivered"]]
    sending_s = max(node["sending_s"] for node in nodes.values())
    bursts, late = (sum(node[key] for node in nodes.values()) for key in ("bursts", "late_bursts"))
    return [
        case.kind,
        case.policy,
        case.rate_mbps,
        "busy" if case.busy else "quiet",
        8e-6 * _PACKET_BYTES * len(senders) / sending_s,
        100 * share_error(senders, _WEIGHTS[case.kind]) if senders else None,
        wrong_payloads(nodes),
        100 * late / bursts if bursts else None,
        float(np.mean([node["cores"] for node in nodes.values()])),
        os.getloadavg()[0],
    ]


def run(options: Options) -> list[Table]:
    try:
        harness = load_harness()
    except RunError as missing:
        return [Table("goodput", _TITLE, COLUMNS, [], f"Not measured: {missing}.")]
    rows = [measure(harness, case) for case in (_QUICK_CASES if options.quick else _CASES)]
    note = (
        f"Saturated senders of {_PACKET_BYTES}-byte packets: three USRPs with weights 4, 2 and 1, or two "
        "equal HackRFs. The rate is named as at 20 MS/s, and is a quarter of that here. Unfair is the worst "
        "share's error. Wrong counts payloads that did not arrive once and in order. Cores are one node's, "
        "with its stand-in. No radio is involved."
    )
    return [Table("goodput", _TITLE, COLUMNS, rows, note), goodput_ip.table(harness, options)]
