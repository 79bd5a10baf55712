"""One node's MAC settings, checked once for every engine and radio."""

import unicodedata
from dataclasses import dataclass
from numbers import Real
from typing import Final

from dscfq.errors import InputError
from dscfq.mac import adaptive
from dscfq.mac.addresses import GROUP_BIT, address_of
from dscfq.mac.policies import find_policy
from dscfq.mac.policy import Policy
from dscfq.mac.resolver import LONGEST_PULSE_SLOTS as LONGEST_PULSE_SLOTS
from dscfq.mac.splitting import find_resolver
from dscfq.mac.timing import PROFILES, Profile
from dscfq.phy.rates import RATES_MBPS

LIMITS: Final = {
    "weight": (1e-6, 1e6),
    "alpha": (adaptive.LOWEST, adaptive.HIGHEST),
    "branches": (2, 16),
    "queue": (2, 100_000),
    "max_attempts": (1, 64),
}


@dataclass(frozen=True)
class Settings:
    name: str
    profile: Profile = PROFILES["paper"]
    weight: float = 1.0
    policy: str = "dscfq"
    alpha: float = 0.04
    adaptive: bool = False
    """Then `alpha` is where it starts."""
    resolver: str = "splitting"
    branches: int = 2
    """The paper's m."""
    rts: bool = True
    data_rate_mbps: int = 12
    control_rate_mbps: int = 6
    queue: int = 64
    """Packets, the one being sent included."""
    max_attempts: int = 40
    seed: int = 1
    threshold_db: float = 3.0
    """Of carrier sense, over the noise floor."""

    def __post_init__(self) -> None:
        controls = any(unicodedata.category(character) == "Cc" for character in self.name)
        if controls or self.address & GROUP_BIT or not self.address:
            raise InputError(f"name = {self.name!r} is not the name or address of one node")
        if not find_policy(self.policy).pulses and self.adaptive:
            raise InputError(f"adaptive: α adapts to the pulses that it hears, and {self.policy} sends none")
        find_resolver(self.resolver)
        for key in (*LIMITS, "threshold_db"):
            check_limit(key, getattr(self, key))
        for key in ("data_rate_mbps", "control_rate_mbps"):
            if getattr(self, key) not in RATES_MBPS:
                rates = ", ".join(map(str, RATES_MBPS))
                raise InputError(f"{key} must be one of {rates}, not {getattr(self, key)!r}")

    @property
    def reads_piggyback(self) -> bool:
        """Whether the node needs other nodes' DATA frames whole, with their FCS."""
        return self.adaptive or find_policy(self.policy).on_piggyback_heard is not Policy.on_piggyback_heard

    @property
    def address(self) -> int:
        return address_of(self.name)


def check_limit(key: str, value: float) -> None:
    if key == "threshold_db":
        if not isinstance(value, Real) or not 0 < value <= 100:
            raise InputError(f"threshold_db must be above 0 and at most 100, not {value!r}")
        return
    low, high = LIMITS[key]
    whole = isinstance(low, int)
    if not isinstance(value, int if whole else int | float) or not low <= value <= high:
        number = "a whole number" if whole else "a number"
        raise InputError(f"{key} must be {number} from {low:g} to {high:g}, not {value!r}")
