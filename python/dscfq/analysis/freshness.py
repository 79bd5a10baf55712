"""How fresh a sender's news is at its receivers: the age of information, and missed deadlines."""

from collections.abc import Sequence

import numpy as np

from dscfq.analysis.columns import Flags, Floats, rows_by_node, run_starts
from dscfq.analysis.trace import Trace


def ages(trace: Trace, receivers: Sequence[int], stop_s: Floats) -> list[dict[str, float] | None]:
    """For each node, the mean and the peak of the time since the newest packet that arrived was offered.

    `receivers` says how many each sends to. One that got nothing has an age that only grows.
    """
    packets, deliveries = trace.packets, trace.deliveries
    first_s = np.full(trace.nodes, np.inf)
    opening = run_starts(packets.src)
    first_s[packets.src[opening]] = packets.offered_s[opening]
    last_s = np.minimum(stop_s, trace.end_s)
    result: list[dict[str, float] | None] = []
    for node, rows in enumerate(rows_by_node(packets.src[deliveries.packet], trace.nodes)):
        span_s = last_s[node] - first_s[node]
        if not (span_s > 0 and receivers[node]):
            result.append(None)
            continue
        rows = rows[np.argsort(deliveries.dst[rows], kind="stable")]
        firsts = run_starts(deliveries.dst[rows])
        born_s = packets.offered_s[deliveries.packet[rows]] - first_s[node]
        came_s = np.minimum(deliveries.time_s[rows] - first_s[node], span_s)
        before_s = np.where(firsts, 0, np.roll(born_s, 1))
        # Without deliveries the age is a ramp. Each delivery lowers all that follows of it.
        saved = float(np.sum((born_s - before_s) * (span_s - came_s))) / receivers[node]
        newest_s = born_s[np.roll(firsts, -1)].min() if firsts.sum() >= receivers[node] else 0.0
        peak_s = (came_s - before_s).max(initial=span_s - newest_s)
        result.append({"mean": float(span_s / 2 - saved / span_s), "peak": float(peak_s)})
    return result


def deadline_fates(trace: Trace, deadline_s: Floats, dropped: Flags) -> tuple[Flags, Flags]:
    """Which packets missed their sender's deadline, and for which that is settled either way."""
    packets = trace.packets
    waited_s = np.minimum(packets.delivered_s, trace.end_s) - packets.offered_s
    missed = dropped | (waited_s > deadline_s[packets.src])
    return missed, missed | trace.delivered
