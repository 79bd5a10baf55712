"""Throughput and shares on the radio profiles, as other people's signals fill the band."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Final

from dscfq.bench.report import Options, Table
from dscfq.channel.interferers import all_blips
from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.scenario.reader import Scenario, scenario_from

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROFILES: Final = ("usrp", "hackrf")
WEIGHTS: Final = {"a": 4, "b": 2, "c": 1}
BLIPS_PPS: Final = 40
_BEACONS: Final = ((2500, 4), (1500, 8), (800, 11), (300, 14))
"""The length in µs and the level in dB of each access point's."""
_BEACON_INTERVAL_S: Final = 0.1024
_BLIP_US: Final = 500
_ENGINES: Final[dict[str, Callable[[Scenario], dict[str, Any]]]] = {"simulate": simulate, "emulate": emulate}
_SIMULATED_PPS: Final = (0, BLIPS_PPS, 100, 200, 300, 450, 700, 1000, 1400)
_EMULATED_PPS: Final = (BLIPS_PPS, 300)
_COLUMNS: Final = ("Profile", "Engine", "Blips/s", "Occupancy, %", "kb/s", "Of quiet, %", "Share error, %")


def busy_band(blips_pps: float = BLIPS_PPS) -> list[dict[str, Any]]:
    """The [[interferer]] tables of four access points, and of their traffic."""
    beacons = [
        {"kind": "periodic", "rate_pps": 1 / _BEACON_INTERVAL_S, "length_us": length_us, "level_db": level_db}
        for length_us, level_db in _BEACONS
    ]
    traffic = {"kind": "poisson", "rate_pps": blips_pps, "length_us": _BLIP_US, "level_db": 10}
    return beacons + [traffic] * bool(blips_pps)


def network(profile: str, interferers: list[dict[str, Any]], **top: Any) -> Scenario:
    """Three saturated senders and their receiver."""
    senders = [{"name": name, "weight": weight, "to": "base"} for name, weight in WEIGHTS.items()]
    tables = {"radio": {"profile": profile}, "mac": {"alpha": 0.004}, "node": [*senders, {"name": "base"}]}
    return scenario_from(tables | {"interferer": interferers} | top)


def share_error(summary: dict[str, Any]) -> float:
    """How far the worst sender's share is from its due, as a part of that."""
    senders = (summary["nodes"][name] for name in WEIGHTS)
    return float(max(abs(node["share"] / node["weight_share"] - 1) for node in senders))


def occupancy(scenario: Scenario, to_s: float) -> float:
    """The part of the time in which at least one blip is on the air."""
    covered_s = reached_s = 0.0
    for start_s, end_s, _ in all_blips(scenario.interferers, 0.0, to_s):
        covered_s += max(0.0, min(end_s, to_s) - max(start_s, reached_s))
        reached_s = max(reached_s, end_s)
    return covered_s / to_s


def _rows(profile: str, engine: str, rates_pps: tuple[int, ...], slots: int) -> list[list[Any]]:
    timing = network(profile, []).profile
    duration_s = slots * timing.slot_samples / timing.sample_rate
    rows, quiet_mbps = [], math.nan
    for rate_pps in (None, *rates_pps):
        scenario = network(profile, [] if rate_pps is None else busy_band(rate_pps), duration_s=duration_s)
        summary = _ENGINES[engine](scenario)
        mbps = summary["throughput_mbps"]
        if rate_pps is None:
            quiet_mbps = mbps
        percents = 100 * mbps / quiet_mbps, 100 * share_error(summary) if mbps else None
        occupied = 100 * occupancy(scenario, min(duration_s, 60.0))
        rows.append([profile, engine, rate_pps, occupied, 1e3 * mbps, *percents])
    return rows


def _plot(rows: list[list[Any]], figure: "Figure") -> None:
    axes = figure.subplots()
    for profile, colour in zip(PROFILES, ("C0", "C1"), strict=True):
        for engine, style in (("simulate", ".-"), ("emulate", "o")):
            if own := [row for row in rows if row[:2] == [profile, engine]]:
                x, y = [row[3] for row in own], [row[5] for row in own]
                axes.plot(x, y, style, color=colour, mfc="none", ms=9, label=f"{profile}, {engine}")
    marked = next(row[3] for row in rows if row[2] == BLIPS_PPS)
    axes.axvline(marked, color="grey", ls="--", lw=1)
    axes.annotate(f" four access points\n and {BLIPS_PPS} blips a second", (marked, 4), color="dimgrey")
    axes.set(xlabel="Time in which others are on the air (%)", ylabel="Throughput (% of a quiet band's)")
    axes.set_ylim(0, 108)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right")


def run(options: Options) -> list[Table]:
    rows = []
    for profile in PROFILES:
        if options.quick:
            rows += _rows(profile, "simulate", (BLIPS_PPS, 300), 300)
        else:
            rows += _rows(profile, "simulate", _SIMULATED_PPS, 2000)
            rows += _rows(profile, "emulate", _EMULATED_PPS, 1000)
    note = (
        "Three senders with weights 4, 2 and 1. Each row but the quiet one has four access points' beacons, "
        f"and blips of {_BLIP_US} µs at random times. The share error is the worst sender's."
    )
    return [Table("band", "Throughput in a busy band", _COLUMNS, rows, note, partial(_plot, rows))]
