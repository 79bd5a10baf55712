"""Warns of an assignment that looks like a change of a setting, but changes nothing."""

import warnings
from collections.abc import Collection
from difflib import SequenceMatcher
from typing import Final

TUNABLE: Final = ("weight", "alpha", "data_rate_mbps")
"""What a running node can change."""
_SHORT_CHARACTERS: Final = 5
"""Keys this short are one letter from ordinary words: seed and speed, share and shape."""


def warn_if_futile(owner: object, name: str, keys: Collection[str]) -> None:
    """For `__setattr__`. Users may hang attributes of their own on the owner, so nothing is refused."""
    if name.startswith("_") or hasattr(type(owner), name):
        return
    key = name if name in keys else next((key for key in keys if _resembles(name.lower(), key)), None)
    if key is None:
        return
    kind = type(owner).__name__
    if key not in TUNABLE:
        advice = f"{key} cannot change while running, so give it when the node or the network is made"
    else:
        advice = f"did you mean {key!r}?" if hasattr(type(owner), key) else f"set {key} on each node"
    warnings.warn(f"setting {kind}.{name} has no effect: {advice}", stacklevel=3)


def _resembles(name: str, key: str) -> bool:
    if name == key or ("_" in name and name in key):
        return True
    distinctive = key in TUNABLE or len(key) > _SHORT_CHARACTERS
    return distinctive and name[:1] == key[0] and SequenceMatcher(None, name, key).ratio() >= 0.8
