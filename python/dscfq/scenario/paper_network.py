"""The network of the paper's evaluation: ten saturated senders and a sink."""

from typing import Any, Final

WEIGHTS: Final = {"a": (3, 10), "b": (3, 8), "c": (2, 2), "d": (2, 1)}
"""Each group's count and weight."""


def paper_network(**top: Any) -> dict[str, Any]:
    """A mapping for `scenario_from`, with any further top-level keys and tables."""
    traffic = {"to": "sink", "traffic": "saturated", "bytes": [1728, 2304]}
    senders = [
        {"name": name, "count": count, "weight": weight, **traffic}
        for name, (count, weight) in WEIGHTS.items()
    ]
    return {"node": [{"name": "sink"}, *senders], **top}
