"""The figures of a run, as plain data. `docs/scenarios.md` defines each."""

from collections.abc import Mapping
from typing import Any, Final

import numpy as np

from dscfq.analysis.air import air_time, frames_lost
from dscfq.analysis.columns import Flags, Floats, rows_by_node
from dscfq.analysis.fairness import backlogs, sliding_jain, theorem_1_bound, worst_disparities
from dscfq.analysis.log import Kind
from dscfq.analysis.oracle import out_of_order
from dscfq.analysis.theory import samples_per_byte
from dscfq.analysis.trace import Trace
from dscfq.mac.frames import SNAP_BYTES
from dscfq.mac.roster import JOINING_TURNS
from dscfq.mac.slots import GUARD_SLOTS
from dscfq.results.guarantee import against_oracle, against_theorem, beyond_simulation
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
    weights = np.array([member.weight for member in members])
    src, size_bytes = packets.src[trace.served], packets.size_bytes[trace.served]
    start_s = min((member.start_s for member in senders), default=0.0)
    active_s, profile = trace.end_s - start_s, scenario.profile
    slot_s, sifs_s = profile.slot_samples / profile.sample_rate, profile.sifs_samples / profile.sample_rate
    byte_s = samples_per_byte(scenario.radio.data_rate_mbps) / profile.sample_rate
    rate_mbps = scenario.radio.data_rate_mbps * scenario.profile.sample_rate / _NOMINAL_SAMPLE_RATE
    goodput_mbps = 8e-6 * int(size_bytes.sum(dtype=np.int64)) / active_s if active_s > 0 else 0.0
    drops = _drops(trace, scenario)
    lost = frames_lost(trace)
    reasons = against_theorem(scenario, lost, int(np.count_nonzero(drops["given_up"] | drops["lost"])))
    no_oracle = reasons + against_oracle(scenario)
    overtaken = None if no_oracle else out_of_order(trace, list(map(float, weights)), scenario.mac.alpha)
    alphas = np.append(scenario.mac.alpha, trace.alpha.value)
    disparity, ratios = _disparity(trace, scenario, weights, float(alphas.min()))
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
        "air_time": air_time(trace, start_s, byte_s, sifs_s + GUARD_SLOTS * slot_s),
        "alpha": {"start": float(alphas[0]), "smallest": float(alphas.min()), "last": float(alphas[-1])},
        "fairness": {str(w): sliding_jain(src, size_bytes, weights, len(senders), w) for w in WINDOWS},
        "scfq": by_scfq(scenario, len(src), WINDOWS),
        "disparity": disparity | {"applies": not reasons, "reasons": reasons},
        "oracle": {"applies": not no_oracle, "reasons": no_oracle, "out_of_order": overtaken},
        "files": _files(trace, scenario),
        "nodes": _nodes(trace, scenario, drops, ratios, counters),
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


def _disparity(
    trace: Trace, scenario: Scenario, weights: Floats, alpha: float
) -> tuple[dict[str, Any], Floats]:
    """The worst pair of all, and each node's worst ratio to the bound."""
    members, packets, served = scenario.members, trace.packets, trace.served
    stop_s = np.array([np.inf if member.stop_s is None else member.stop_s for member in members])
    worst = worst_disparities(
        packets.delivered_s[served],
        packets.src[served],
        packets.size_bytes[served],
        weights,
        backlogs(trace, stop_s),
    )
    if not worst.any():
        return {"pair": None, "worst": None, "bound": None, "ratio": None, "pairs_over_bound": 0}, np.zeros(
            len(members)
        )
    by_policy = {
        policy: scenario.settings(member) for policy, member in {m.policy: m for m in members}.items()
    }
    turn_bytes = np.array([by_policy[member.policy].largest_turn_bytes(*member.bytes) for member in members])
    chained = any(by_policy[member.policy].hands_over for member in members if member.sends)
    bound = theorem_1_bound(turn_bytes, weights, alpha, JOINING_TURNS * chained)
    ratio = worst / bound
    k, j = divmod(int(ratio.argmax()), len(members))
    return {
        "pair": [members[k].name, members[j].name],
        "worst": float(worst[k, j]),
        "bound": float(bound[k, j]),
        "ratio": float(ratio[k, j]),
        "pairs_over_bound": int(np.count_nonzero(ratio > 1 + _ROUNDING)) // 2,
    }, ratio.max(axis=1)


def _nodes(
    trace: Trace,
    scenario: Scenario,
    drops: dict[str, Flags],
    ratios: Floats,
    counters: Mapping[str, Mapping[str, int]],
) -> dict[str, Any]:
    packets = trace.packets
    all_bytes = int(packets.size_bytes[trace.served].sum(dtype=np.int64))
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
            "share": own_bytes / all_bytes if all_bytes else 0.0,
            "disparity_ratio": float(ratios[member.index]),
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
            if sender.to in (receiver.name, "broadcast") and receiver is not sender
        ]
    return files
