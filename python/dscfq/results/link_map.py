"""The summary's `map`: where the nodes were, and which of their links were weak or hidden."""

import math
from operator import attrgetter
from typing import Any, Final

from dscfq.channel.worst_links import Worst, worst_links
from dscfq.results.guarantee import SAFE_SNR_DB, fastest_frames_mbps
from dscfq.scenario.reader import Scenario

MAX_LINKS: Final = 100
"""Of each kind."""


def link_map(scenario: Scenario, end_s: float) -> dict[str, Any] | None:
    """A pair of nodes counts once, for its worse direction and moment. None without positions."""
    model = scenario.channel_model()
    if not model.places:
        return None
    safe_db = SAFE_SNR_DB[fastest_frames_mbps(scenario)]
    pairs: dict[frozenset[str], Worst] = {}
    for link in sorted(worst_links(model, list(model.places), end_s), key=attrgetter("snr_db")):
        if link.snr_db < max(safe_db, scenario.threshold_db):
            pairs.setdefault(frozenset(link[:2]), link)
    hidden = [link for link in pairs.values() if link.snr_db < scenario.threshold_db]
    weak = list(pairs.values())[len(hidden) :]
    return {
        "nodes": {
            name: {"start_m": list(place.at(0)), "end_m": list(place.at(end_s))}
            for name, place in model.places.items()
        },
        "safe_snr_db": safe_db,
        "hidden_pairs": len(hidden),
        "weak_pairs": len(weak),
        "hidden": [_row(link) for link in hidden[:MAX_LINKS]],
        "weak": [_row(link) for link in weak[:MAX_LINKS]],
    }


def _row(link: Worst) -> dict[str, Any]:
    snr_db = None if link.snr_db == -math.inf else link.snr_db
    return {"src": link.src, "dst": link.dst, "snr_db": snr_db, "at_s": link.at_s}
