"""How many idle slots a saturated DCF node waits for each packet, beside DSCFQ nodes that wait as many.

The model is Bianchi's: every attempt collides with the same chance. A DSCFQ node wins each collision with
a DCF node by its pulse, so only the DCF node pays, by doubling its window.
"""

from typing import Final

from dscfq.mac.policies.baselines import LARGEST_WINDOW, SMALLEST_WINDOW, Dcf

_HALVINGS: Final = 30


def even_backoff_slots(dcf_nodes: int, other_nodes: int) -> float:
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        collides = (low + high) / 2
        slots = _slots_per_packet(collides)
        alone = (1 - 1 / slots) ** other_nodes * (1 - 1 / (slots * (1 - collides))) ** (dcf_nodes - 1)
        low, high = (collides, high) if 1 - alone > collides else (low, collides)
    return slots


def _slots_per_packet(collides: float) -> float:
    attempts = Dcf.max_attempts or 1
    waits = (collides**i * (min(SMALLEST_WINDOW << i, LARGEST_WINDOW) - 1) / 2 for i in range(attempts))
    return sum(waits) / (1 - collides**attempts)
