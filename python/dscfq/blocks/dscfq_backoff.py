"""A backoff rule with its parameters, defined once and given to each node as its `policy`."""

from dataclasses import dataclass

from dscfq.mac.policies import find_policy
from dscfq.mac.settings import Definition, Settings
from dscfq.mac.timing import PROFILES


@dataclass(frozen=True)
class dscfq_backoff(Definition):
    """It holds no state, so nodes can share one. The weight stays each node's own."""

    defines = "policy"

    policy: str = Settings.policy
    alpha: float | None = None
    """By default 0.04, unless the policy has one of its own for the profile, as `pipelined` has."""
    adaptive: bool = Settings.adaptive

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha is None and "alpha" not in find_policy(self.policy).defaults_for_profile(
            PROFILES["paper"]
        ):
            object.__setattr__(self, "alpha", Settings.alpha)
