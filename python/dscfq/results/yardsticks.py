"""What a run may be measured against: the throughput formula, and the fairness of a central scheduler."""

from collections.abc import Sequence
from typing import Any, Final

import numpy as np

from dscfq.analysis import scfq, theory
from dscfq.analysis.fairness import sliding_jain
from dscfq.results.guarantee import against_saturation, against_theory
from dscfq.scenario.reader import Scenario

_ENOUGH_PACKETS: Final = 50_000
"""The yardstick's indices have settled to three decimals by then."""


def by_theory(scenario: Scenario) -> dict[str, Any]:
    reasons = against_theory(scenario)
    figures: dict[str, float | None] = dict.fromkeys(("throughput", "best_alpha", "best_throughput"))
    if not reasons:
        senders = [member for member in scenario.members if member.sends]
        weights = [member.weight for member in senders]
        mean_bytes = sum(weights) / sum(2 * member.weight / sum(member.bytes) for member in senders)
        network = (weights, mean_bytes, scenario.settings(senders[0]))
        best = figures["best_alpha"] = theory.best_alpha(*network)
        figures["best_throughput"] = theory.throughput(best, *network)
        if not scenario.mac.adaptive:
            figures["throughput"] = theory.throughput(scenario.mac.alpha, *network)
    return {"applies": not reasons, "reasons": reasons, **figures}


def by_scfq(scenario: Scenario, packets: int, windows: Sequence[int]) -> dict[str, Any]:
    reasons = against_saturation(scenario) + ["weights divide the air time"] * (
        scenario.mac.share == "airtime"
    )
    fairness: dict[str, float | None] = dict.fromkeys(map(str, windows))
    if packets and not reasons:
        senders = [member for member in scenario.members if member.sends]
        weights, sizes = [member.weight for member in senders], [member.bytes for member in senders]
        served = scfq.saturated(weights, sizes, min(packets, _ENOUGH_PACKETS), scenario.seed)
        fairness = {str(w): sliding_jain(*served, np.array(weights), len(senders), w) for w in windows}
    return {"applies": not reasons, "reasons": reasons, "fairness": fairness}
