"""A backoff rule with its parameters, defined once and given to each node as its `policy`."""

from dataclasses import dataclass

from dscfq.mac.settings import Definition, Settings


@dataclass(frozen=True)
class dscfq_backoff(Definition):
    """It holds no state, so nodes can share one. The weight stays each node's own."""

    defines = "policy"

    policy: str = Settings.policy
    alpha: float = Settings.alpha
    adaptive: bool = Settings.adaptive
