"""What the weights of a run divide, and how evenly: the bytes or, with `share = "airtime"`, the air time."""

from functools import cached_property
from typing import Any, Final

import numpy as np

from dscfq.analysis.beside_dcf import even_backoff_slots
from dscfq.analysis.columns import Floats, Ints
from dscfq.analysis.fairness import backlogs, sliding_jain, theorem_1_bound, worst_disparities
from dscfq.analysis.trace import Trace
from dscfq.analysis.usage import Costs, costs
from dscfq.mac.meter import BYTES_PER_SAMPLE, burst_overhead_samples
from dscfq.mac.roster import JOINING_TURNS
from dscfq.scenario.reader import Scenario

_ROUNDING: Final = 1e-9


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
        self.totals = np.bincount(self.src, self.amounts, trace.nodes)

    @cached_property
    def _costs(self) -> Costs:
        overheads = np.array([burst_overhead_samples(each) for each in self._settings])
        return costs(self._trace, overheads, self._scenario.profile.slot_samples)

    def shares(self) -> Floats:
        return self.totals / max(1, self.totals.sum())

    def jain(self, window: int) -> float | None:
        senders = sum(member.sends for member in self._scenario.members)
        return sliding_jain(self.src, self.amounts, self.weights, senders, window)

    def disparity(self, alpha: float) -> tuple[dict[str, Any], Floats]:
        """The worst pair of all, and each node's worst ratio to the bound."""
        trace, members = self._trace, self._scenario.members
        stop_s = np.array([np.inf if member.stop_s is None else member.stop_s for member in members])
        time_s = trace.packets.delivered_s[trace.served]
        worst = worst_disparities(time_s, self.src, self.amounts, self.weights, backlogs(trace, stop_s))
        unit, scale = ("µs", 1e6 / self._scenario.profile.sample_rate) if self._by_air else ("bytes", 1.0)
        if not worst.any():
            nothing = dict.fromkeys(("pair", "worst", "bound", "ratio"))
            return nothing | {"unit": unit, "pairs_over_bound": 0}, np.zeros(len(members))
        chained = any(each.hands_over for each, m in zip(self._settings, members, strict=True) if m.sends)
        slots_each = alpha * self._bytes_each
        bound = theorem_1_bound(self._largest_turns(), self.weights, slots_each, JOINING_TURNS * chained)
        ratio = worst / bound
        k, j = divmod(int(ratio.argmax()), len(members))
        return {
            "pair": [members[k].name, members[j].name],
            "worst": float(worst[k, j] * scale),
            "bound": float(bound[k, j] * scale),
            "ratio": float(ratio[k, j]),
            "unit": unit,
            "pairs_over_bound": int(np.count_nonzero(ratio > 1 + _ROUNDING)) // 2,
        }, ratio.max(axis=1)

    def _largest_turns(self) -> Floats:
        """The L of Theorem 1. Without RTS, DATA that collides is sent again before it is paid for."""
        if self._by_air:
            ahead = [1 if each.rts or each.hands_over else 2 for each in self._settings]
            return np.array([turns.max(initial=1) for turns in self._costs.turns], float) * ahead
        pairs = zip(self._settings, self._scenario.members, strict=True)
        return np.array([each.largest_turn_bytes(*member.bytes) for each, member in pairs])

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
