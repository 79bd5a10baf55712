"""The paper's two measures of fairness. A packet's service counts at the instant of its delivery."""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from dscfq.analysis.columns import Floats, Ints, rows_by_node, run_starts, sum_within_runs
from dscfq.analysis.log import Kind
from dscfq.analysis.trace import Trace

_PRECISION: Final = 1e-12
"""The relative error that a window's sum may have."""


def sliding_jain(src: Ints, size_bytes: Ints, weights: Floats, senders: int, window: int) -> float | None:
    """Jain's index of bytes over weight, averaged over every `window` packets in a row.

    A sender with no packet in a window counts as 0 there. None if there are too few packets.
    """
    count = len(src)
    if count < window:
        return None
    # A packet that enters or leaves changes one sender's term, so no window is summed afresh.
    order = np.argsort(src, kind="stable")
    key = src[order].astype(np.int64) * (count + window) + order
    total = np.append(0, np.cumsum(size_bytes[order], dtype=np.int64))
    before, after = np.empty(count, np.int64), np.empty(count, np.int64)
    before[order] = total[:-1] - total[np.searchsorted(key, key - window, "right")]
    after[order] = total[np.searchsorted(key, key + window)] - total[1:]
    service = np.stack([before, before + size_bytes, after + size_bytes, after]) / weights[src]
    terms = min(len(weights), window)
    sums, squares = (_window_sums(levels, window, terms) for levels in (service, service**2))
    return float(np.mean(sums**2 / (senders * squares)))


def _window_sums(levels: Floats, window: int, terms: int) -> Floats:
    """For each window, the sum of the senders' levels, of which at most `terms` are above 0.

    The four rows hold the level of each packet's sender before and after the packet enters the window,
    and before and after it leaves. A plain running sum would keep the rounding error of a level that has
    left, which can exceed all that remain: the squares of legal weights span 24 decades. So the levels'
    leading digits are summed first, as whole numbers and hence exactly, and then as many more as matter.
    """
    count = levels.shape[1]
    sums = np.zeros(count - window + 1)
    while (most := float(levels.max()) * terms) > _PRECISION * sums.min():
        unit = 2.0 ** (math.frexp(most)[1] - 61)
        digits = (levels / unit).astype(np.int64)
        steps = digits[1] - digits[0]
        steps[window:] += (digits[3] - digits[2])[: count - window]
        sums += np.cumsum(steps)[window - 1 :] * unit
        if unit * terms <= _PRECISION * sums.min():
            break
        levels = levels - digits * unit
    return sums


def theorem_1_bound(largest_bytes: Floats, weights: Floats, alpha: float, joining_turns: int = 0) -> Floats:
    """For each pair of nodes, L_k/φ_k + L_j/φ_j + 2/α, where L is the most that one turn carries.

    Under timed handover, either node may also take `joining_turns` before it learns of the other.
    """
    own = largest_bytes / weights
    joining = joining_turns * np.maximum(own[:, None], own[None, :])
    return own[:, None] + own[None, :] + 2 / alpha + joining


@dataclass
class Backlog:
    """The periods in which one node had a packet waiting: after `start_s`, up to and at `end_s`."""

    start_s: Floats
    end_s: Floats

    def covers(self, first_s: float, last_s: float) -> bool:
        return bool(self.start_s[0] < first_s and last_s <= self.end_s[0])


def backlogs(trace: Trace, stop_s: Floats) -> list[Backlog]:
    """A packet waits until it is delivered or given up, or its node is switched off."""
    packets = trace.packets
    left_s = np.where(
        trace.delivered, packets.delivered_s, np.minimum(packets.outcome_s, stop_s[packets.src])
    )
    periods = []
    for rows in rows_by_node(packets.src, trace.nodes):
        rows = rows[packets.outcome[rows] != Kind.REFUSED]
        came_s, gone_s = packets.offered_s[rows], np.maximum.accumulate(left_s[rows])
        opens = came_s > np.append(-np.inf, gone_s)[:-1]
        periods.append(Backlog(came_s[opens], gone_s[np.roll(opens, -1)]))
    return periods


def worst_disparities(
    time_s: Floats, src: Ints, size_bytes: Ints, weights: Floats, periods: list[Backlog]
) -> Floats:
    """For each pair, the largest |w_k − w_j| over all intervals in which both were backlogged throughout.

    The deliveries are in time order. k's lead over j grows only at k's deliveries, so one pass over all
    deliveries gives everyone's greatest lead over j. Time is senders × deliveries.

    Service is summed in whole bytes, so rounding does not build up: the error is about 10⁻¹⁶ of all that
    the pair was served.
    """
    nodes, count = len(weights), len(src)
    lead = np.zeros((nodes, nodes))
    if not count:
        return lead
    own_rows = rows_by_node(src, nodes)
    order = np.concatenate(own_rows)
    sender, size = src[order], size_bytes[order]
    firsts = run_starts(sender)
    first_rows = np.flatnonzero(firsts)
    total = sum_within_runs(size, firsts)
    after, before = total / weights[sender], (total - size) / weights[sender]

    def service_of(j: int) -> Floats:
        rows = own_rows[j]
        return _steps(np.append(0, np.cumsum(size_bytes[rows])) / weights[j], rows, count)[order]

    waited = [j for j, period in enumerate(periods) if len(period.start_s)]
    if all(periods[j].covers(time_s[0], time_s[-1]) for j in waited):
        # With one interval for all, a pair's disparity is the sum of the greatest leads that each had.
        for j in waited:
            lead[sender[first_rows], j] = np.maximum(
                np.maximum.reduceat(after - service_of(j), first_rows), 0
            )
        np.fill_diagonal(lead, 0)
        return lead + lead.T

    own_period = np.concatenate(
        [
            np.searchsorted(period.start_s, time_s[rows])
            for period, rows in zip(periods, own_rows, strict=True)
        ]
    )
    own_breaks = run_starts(sender, own_period)
    lowest = np.empty(count, complex)
    for j in waited:
        period = periods[j]
        edges = np.searchsorted(time_s, np.column_stack([period.start_s, period.end_s]).ravel(), "right")
        phase = _steps(np.arange(len(edges) + 1), np.maximum.accumulate(edges), count)[order]
        rival = service_of(j)
        # Complex numbers compare by their real part first, so a falling one restarts the running minimum.
        lowest.real = -np.cumsum(own_breaks | run_starts(phase), dtype=np.int64)
        lowest.imag = before - rival
        np.minimum.accumulate(lowest, out=lowest)
        gain = (after - rival - lowest.imag) * (phase & 1)  # j is backlogged in its odd phases
        lead[sender[first_rows], j] = np.maximum.reduceat(gain, first_rows)
    np.fill_diagonal(lead, 0)
    return np.maximum(lead, lead.T)


def _steps(levels: Ints | Floats, edges: Ints, count: int) -> Ints:
    """`count` values that move to the next level at each edge."""
    return np.repeat(levels, np.diff(edges, prepend=0, append=count))  # type: ignore[return-value]
