"""The figures of a run, as plain data. `docs/results.md` defines each."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from dscfq.analysis.air import air_time, frames_lost
from dscfq.analysis.columns import Flags, Floats, Ints, rows_by_node
from dscfq.analysis.freshness import ages, deadline_fates
from dscfq.analysis.log import Kind
from dscfq.analysis.oracle import out_of_order
from dscfq.analysis.theory import samples_per_byte
from dscfq.analysis.trace import Trace
from dscfq.analysis.usage import data_rates_mbps, held_s
from dscfq.mac.frames import SNAP_BYTES
from dscfq.mac.slots import GUARD_SLOTS
from dscfq.results.guarantee import against_oracle, against_theorem, beyond_simulation
from dscfq.results.link_map import link_map
from dscfq.results.service import Service
from dscfq.results.yardsticks import by_scfq, by_theory
from dscfq.scenario.reader import Scenario
from dscfq.scenario.traffic import received_path

FORMAT_VERSION: Final = 1
WINDOWS: Final = (30, 50, 100, 1000)
_NOMINAL_SAMPLE_RATE: Final = 20e6
"""The sample rate at which 802.11a's rates have their names."""
_ROUNDING: Final = 1e-9


def summarise(
    trace: Trace, scenario: Scenario, engine: str, counters: Mapping[str, Mapping[str, int]], complete: bool
) -> dict[str, Any]:
    members, packets = scenario.members, trace.packets
    senders = [member for member in members if member.sends]
    service, size_bytes = Service(trace, scenario), packets.size_bytes[trace.served]
    start_s = min((member.start_s for member in senders), default=0.0)
    active_s, profile = trace.end_s - start_s, scenario.profile
    slot_s, sifs_s = profile.slot_samples / profile.sample_rate, profile.sifs_samples / profile.sample_rate
    gap_s = sifs_s + GUARD_SLOTS * slot_s
    likely_mbps = np.array([scenario.shared_settings(member).fastest_rate_mbps for member in members])
    rates_mbps = data_rates_mbps(trace, likely_mbps)
    byte_s = samples_per_byte(1) / np.maximum(rates_mbps, 1) / profile.sample_rate
    rate_mbps = scenario.fastest_rate_mbps * profile.sample_rate / _NOMINAL_SAMPLE_RATE
    goodput_mbps = 8e-6 * int(size_bytes.sum(dtype=np.int64)) / active_s if active_s > 0 else 0.0
    drops = _drops(trace, scenario)
    lost = frames_lost(trace)
    reasons = against_theorem(scenario, lost, int(np.count_nonzero(drops["given_up"] | drops["lost"])))
    no_oracle = reasons + against_oracle(scenario)
    overtaken = None if no_oracle else out_of_order(trace, [*map(float, service.weights)], scenario.mac.alpha)
    alphas = np.append(scenario.mac.alpha, trace.alpha.value)
    disparity, ratios, periods = _judge_periods(trace, scenario, service, float(alphas.min()))
    nodes = _nodes(trace, scenario, drops, counters)
    _add_service(nodes, trace, service, ratios, rates_mbps, held_s(trace, gap_s))
    freshness = _add_freshness(nodes, trace, scenario, service.stop_s, drops)
    return {
        "format_version": FORMAT_VERSION,
        "engine": engine,
        "complete": complete,
        "scenario": scenario.resolved(),
        "not_modelled": beyond_simulation(scenario) if engine == "simulate" else [],
        "timing": {"slot_s": slot_s, "sifs_s": sifs_s},
        "duration_s": trace.end_s,
        "deliveries": len(trace.deliveries),
        "duplicate_deliveries": trace.duplicates,
        "unmatched_deliveries": trace.unmatched,
        "frames_lost": lost,
        "throughput": goodput_mbps / rate_mbps,
        "throughput_mbps": goodput_mbps,
        "theory": by_theory(scenario),
        "air_time": air_time(trace, start_s, byte_s, gap_s),
        "alpha": {"start": float(alphas[0]), "smallest": float(alphas.min()), "last": float(alphas[-1])},
        "fairness": {str(w): service.jain(service.periods, w) for w in WINDOWS},
        "periods": periods,
        "events_not_reached": sum(at_s >= trace.end_s for at_s in scenario.event_times_s),
        **freshness,
        "scfq": by_scfq(scenario, len(size_bytes), WINDOWS),
        "disparity": disparity | {"applies": not reasons, "reasons": reasons},
        "oracle": {"applies": not no_oracle, "reasons": no_oracle, "out_of_order": overtaken},
        "beside_dcf": service.beside_dcf(),
        "map": None if engine == "air" else link_map(scenario, trace.end_s),
        "files": _files(trace, scenario),
        "nodes": nodes,
    }


def _drops(trace: Trace, scenario: Scenario) -> dict[str, Flags]:
    """Receivers have the last word: a packet that arrived is not dropped, whatever its sender believes."""
    packets, missing = trace.packets, ~trace.delivered
    arrived_by_now = (
        packets.outcome_s < trace.end_s - scenario.profile.slot_samples / scenario.profile.sample_rate
    )
    return {
        "refused": packets.outcome == Kind.REFUSED,
        "given_up": missing & (packets.outcome == Kind.GIVEN_UP),
        "lost": missing & (packets.outcome == Kind.SENT) & arrived_by_now,
    }


def _judge_periods(
    trace: Trace, scenario: Scenario, service: Service, alpha: float
) -> tuple[dict[str, Any], Floats, list[dict[str, Any]]]:
    """The worst disparity of any period, each node's worst ratio to its bound, and the periods' figures."""
    worst, ratios = service.disparity(None, alpha)
    size_bytes, periods = trace.packets.size_bytes[trace.served], []
    for period in service.periods:
        disparity, pairs = service.disparity(period, alpha)
        worst = max(worst, disparity, key=lambda each: each["ratio"] or 0)
        np.maximum(ratios, pairs, out=ratios)
        if scenario.event_times_s:
            bits = 8 * int(size_bytes[period.rows].sum(dtype=np.int64))
            columns = (
                [*map(float, period.weights)],
                [*map(float, service.shares(period.rows))],
                service.due_shares([period]),
            )
            periods.append(
                {
                    "start_s": period.start_s,
                    "end_s": period.end_s,
                    "throughput_mbps": 1e-6 * bits / (period.end_s - period.start_s),
                    "fairness": {str(w): service.jain([period], w) for w in WINDOWS},
                    "disparity": disparity,
                    "nodes": {
                        member.name: dict(zip(("weight", "share", "due_share"), row, strict=True))
                        for member, *row in zip(scenario.members, *columns, strict=True)
                        if member.sends
                    },
                }
            )
    over = int(np.count_nonzero(ratios > 1 + _ROUNDING)) // 2
    return worst | {"pairs_over_bound": over}, ratios.max(axis=1), periods


def _add_freshness(
    nodes: dict[str, Any], trace: Trace, scenario: Scenario, stop_s: Floats, drops: dict[str, Flags]
) -> dict[str, float | None]:
    """Returns the figures of the whole run."""
    members, src = scenario.members, trace.packets.src
    receivers = [len(members) - 1 if "broadcast" in m.to else len(set(m.to)) for m in members]
    deadline_s = np.array([member.deadline_s or np.inf for member in members])
    fates = deadline_fates(trace, deadline_s, np.logical_or.reduce(list(drops.values())))
    missed, settled = (
        np.bincount(src[flags], minlength=trace.nodes) * np.isfinite(deadline_s) for flags in fates
    )
    for member, node, age in zip(members, nodes.values(), ages(trace, receivers, stop_s), strict=True):
        misses, count = int(missed[member.index]), int(settled[member.index])
        node["age_s"], node["deadline_misses"] = age, misses if member.deadline_s else None
        node["deadline_miss_ratio"] = misses / count if count else None
    means_s = [node["age_s"]["mean"] for node in nodes.values() if node["age_s"]]
    return {
        "age_s": float(np.mean(means_s)) if means_s else None,
        "deadline_miss_ratio": float(missed.sum() / settled.sum()) if settled.any() else None,
    }


def _add_service(
    nodes: dict[str, Any], trace: Trace, service: Service, ratios: Floats, rates_mbps: Ints, held: Floats
) -> None:
    shares, due, backlogged = service.shares(), service.due_shares(service.periods), service.backlogged()
    air_shares = held / (held.sum() or 1)
    data = np.flatnonzero(rates_mbps)
    frames = rows_by_node(trace.bursts.src[data], trace.nodes)
    for index, node in enumerate(nodes.values()):
        rates, counts = np.unique(rates_mbps[data[frames[index]]], return_counts=True)
        node["share"], node["air_share"] = float(shares[index]), float(air_shares[index])
        node["due_share"], node["backlogged"] = due[index], backlogged[index]
        node["disparity_ratio"] = float(ratios[index])
        node["frames_by_rate"] = {str(rate): int(count) for rate, count in zip(rates, counts, strict=True)}


def _nodes(
    trace: Trace,
    scenario: Scenario,
    drops: dict[str, Flags],
    counters: Mapping[str, Mapping[str, int]],
) -> dict[str, Any]:
    packets = trace.packets
    all_weights = sum(member.weight for member in scenario.members if member.sends)
    received = np.bincount(trace.deliveries.dst, minlength=trace.nodes)
    nodes = {}
    for member, rows in zip(scenario.members, rows_by_node(packets.src, trace.nodes), strict=True):
        done = rows[trace.delivered[rows]]
        own_bytes = int(packets.size_bytes[done].sum(dtype=np.int64))
        dropped = {cause: int(np.count_nonzero(flags[rows])) for cause, flags in drops.items()}
        nodes[member.name] = {
            "policy": member.policy,
            "clock_hz": trace.clock_hz[member.index],
            "weight": member.weight,
            "weight_share": member.weight / all_weights if member.sends else 0.0,
            "offered": len(rows),
            "delivered": len(done),
            "dropped": sum(dropped.values()),
            "queued": len(rows) - len(done) - sum(dropped.values()),
            "drops": dropped,
            "delivered_bytes": own_bytes,
            "received": int(received[member.index]),
            "delay_s": _delays(packets.delivered_s[done] - packets.offered_s[done]),
            "counters": dict(counters.get(member.name, {})),
        }
    return nodes


def _delays(delay_s: Floats) -> dict[str, float] | None:
    if not len(delay_s):
        return None
    figures = [float(delay_s.mean()), *map(float, np.percentile(delay_s, [50, 95, 99, 100]))]
    return dict(zip(("mean", "p50", "p95", "p99", "max"), figures, strict=True))


def _files(trace: Trace, scenario: Scenario) -> list[dict[str, Any]]:
    """A dropped packet leaves a gap in the copy, which the user must learn of."""
    if not any(member.file for member in scenario.members):
        return []
    packets, deliveries, files = trace.packets, trace.deliveries, []
    by_sender = rows_by_node(packets.src[deliveries.packet], trace.nodes)
    for sender, rows in zip(scenario.members, by_sender, strict=True):
        if sender.file is None:
            continue
        payload_bytes = packets.size_bytes[deliveries.packet[rows]] - SNAP_BYTES
        arrived = np.bincount(deliveries.dst[rows], payload_bytes, trace.nodes)
        files += [
            {
                "src": sender.name,
                "dst": receiver.name,
                "path": received_path(sender, receiver).as_posix(),
                "bytes": sender.file_bytes,
                "delivered_bytes": int(arrived[receiver.index]),
            }
            for receiver in scenario.members
            if sender.to[0] in (receiver.name, "broadcast") and receiver is not sender
        ]
    return files
