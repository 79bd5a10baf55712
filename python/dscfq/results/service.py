"""What the weights of a run divide, and how evenly: the bytes or, with `share = "airtime"`, the air time."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dscfq.analysis.beside_dcf import even_backoff_slots
from dscfq.analysis.columns import Floats, Ints
from dscfq.analysis.fairness import backlogs, sliding_jain, theorem_1_bound, worst_disparities
from dscfq.analysis.trace import Trace
from dscfq.analysis.usage import Costs, costs
from dscfq.mac.meter import BYTES_PER_SAMPLE, burst_overhead_samples
from dscfq.mac.roster import JOINING_TURNS
from dscfq.results.periods import Period, periods_of, waited_s
from dscfq.scenario.reader import Scenario


class Service:
    """Amounts are bytes, or samples of air time."""

    def __init__(self, trace: Trace, scenario: Scenario) -> None:
        self._trace, self._scenario = trace, scenario
        self._settings = [scenario.shared_settings(member) for member in scenario.members]
        self._by_air = scenario.mac.share == "airtime"
        self._bytes_each = BYTES_PER_SAMPLE if self._by_air else 1.0  # as tags count them
        self.weights = np.array([member.weight for member in scenario.members])
        self.src = trace.packets.src[trace.served]
        self.amounts: Ints = self._costs.served if self._by_air else trace.packets.size_bytes[trace.served]
        self.totals = self._totals(slice(None))
        self.stop_s = np.array([member.stop_s or np.inf for member in scenario.members])
        self._time_s = trace.packets.delivered_s[trace.served]
        self._backlogs = backlogs(trace, self.stop_s)
        self._senders = sum(member.sends for member in scenario.members)
        self.periods = periods_of(scenario, self._backlogs, self._time_s, trace.end_s)

    @cached_property
    def _costs(self) -> Costs:
        overheads = np.array([burst_overhead_samples(each) for each in self._settings])
        return costs(self._trace, overheads, self._scenario.profile.slot_samples)

    def _totals(self, rows: slice) -> Floats:
        return np.bincount(self.src[rows], self.amounts[rows], self._trace.nodes).astype(float)

    def shares(self, rows: slice = slice(None)) -> Floats:
        totals = self._totals(rows)
        return totals / max(1, totals.sum())

    def backlogged(self) -> list[float]:
        """The part of the run in which each node had a packet waiting."""
        end_s = self._trace.end_s
        return [float(waited_s(each, np.array([0, end_s]))[0] / (end_s or 1)) for each in self._backlogs]

    def due_shares(self, periods: Sequence[Period]) -> list[float | None]:
        """Competing senders are due their weights' parts of what they got together. Others are not judged."""
        due, judged = np.zeros(self._trace.nodes), np.zeros(self._trace.nodes, bool)
        for period in periods:
            for stretch in period.stretches:
                got, among = self._totals(stretch.rows), stretch.competing
                if got[among].any():
                    got[among] = got[among].sum() * period.weights[among] / period.weights[among].sum()
                    judged |= among
                due += got
        shares = due / max(1, due.sum())
        return [float(share) if was else None for share, was in zip(shares, judged, strict=True)]

    def jain(self, periods: Sequence[Period], window: int) -> float | None:
        """The mean over all windows within a stretch, of the packets of the senders that competed in it."""
        indices, windows = [], []
        for period in periods:
            for stretch in period.stretches:
                src, rivals = self.src[stretch.rows], int(stretch.competing.sum())
                theirs = stretch.competing[src]
                if theirs.sum() >= window and rivals >= min(2, self._senders):
                    amounts = self.amounts[stretch.rows][theirs]
                    indices.append(sliding_jain(src[theirs], amounts, period.weights, rivals, window) or 0.0)
                    windows.append(len(amounts) - window + 1)
        return float(np.dot(indices, np.divide(windows, sum(windows)))) if indices else None

    def disparity(self, period: Period | None, alpha: float) -> tuple[dict[str, Any], Floats]:
        """The worst pair of all, and each pair's ratio to its bound. A run of no length has no period."""
        members = self._scenario.members
        rows, weights = (slice(0), self.weights) if period is None else (period.rows, period.weights)
        worst = worst_disparities(
            self._time_s[rows], self.src[rows], self.amounts[rows], weights, self._backlogs
        )
        unit, scale = ("µs", 1e6 / self._scenario.profile.sample_rate) if self._by_air else ("bytes", 1.0)
        if not worst.any():
            nothing = dict.fromkeys(("pair", "worst", "bound", "ratio"))
            return nothing | {"unit": unit}, worst
        chained = any(each.hands_over for each, m in zip(self._settings, members, strict=True) if m.sends)
        slots_each = alpha * self._bytes_each
        bound = theorem_1_bound(self._largest_turns(), weights, slots_each, JOINING_TURNS * chained)
        # The packet that was counting down is placed to within a slot, which a lower weight stretches.
        before = [each.weights for each in self.periods if period and each.start_s <= period.start_s]
        stretched = (np.max(before, axis=0) / weights - 1) / slots_each
        bound += stretched[:, None] + stretched[None, :]
        ratio = worst / bound
        k, j = divmod(int(ratio.argmax()), len(members))
        return {
            "pair": [members[k].name, members[j].name],
            "worst": float(worst[k, j] * scale),
            "bound": float(bound[k, j] * scale),
            "ratio": float(ratio[k, j]),
            "unit": unit,
        }, ratio

    def _largest_turns(self) -> Floats:
        """The L of Theorem 1. Without RTS, DATA that collides is sent again before it is paid for."""
        if self._by_air:
            ahead = [1 if each.rts or each.hands_over else 2 for each in self._settings]
            return np.array([turns.max(initial=1) for turns in self._costs.turns], float) * ahead
        pairs = zip(self._settings, self._scenario.members, strict=True)
        retuned = {event.node for event in self._scenario.node_events if "data_rate_mbps" in event.settings}
        fastest = self._scenario.fastest_rate_mbps
        return np.array(
            [
                each.largest_turn_bytes(*member.bytes, fastest * (member.name in retuned))
                for each, member in pairs
            ]
        )

    def beside_dcf(self) -> dict[str, float] | None:
        """DCF knows no weights. The mean share of a sender of each kind, and the α that makes them equal."""
        senders = [member for member in self._scenario.members if member.sends]
        dcf = [member.index for member in senders if member.policy == "dcf"]
        others = [member.index for member in senders if member.policy != "dcf"]
        if not (others and self.totals[dcf].any()):
            return None
        turns = sum(len(self._costs.turns[node]) for node in dcf)
        turn_bytes = self.totals[dcf].sum() * self._bytes_each / turns
        slots, shares = even_backoff_slots(len(dcf), len(others)), self.shares()
        return {
            "dcf_share": float(shares[dcf].mean()),
            "other_share": float(shares[others].mean()),
            "even_alpha": float(slots * self.weights[others].mean() / turn_bytes),
        }
