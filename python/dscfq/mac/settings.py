"""One node's settings, declared and checked once for every engine and radio.

To add one, declare it in `Settings`. tests/mac/test_settings.py and tests/blocks/test_grc.py then name each
place that must offer it.
"""

import unicodedata
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, Final

from dscfq.errors import InputError
from dscfq.mac.adaptive import HIGHEST, LOWEST
from dscfq.mac.addresses import GROUP_BIT, address_of
from dscfq.mac.declaration import Declaration, declare
from dscfq.mac.policies import POLICIES, find_policy
from dscfq.mac.splitting import RESOLVERS, find_resolver
from dscfq.mac.timing import PROFILES, Profile
from dscfq.phy.rates import RATES_MBPS


@dataclass(frozen=True, init=False)
class Settings:
    name: str
    profile: Profile
    weight: float = declare(1.0, "The node's relative share", 1e-6, 1e6)
    policy: str = declare("dscfq", f"The backoff rule: {', '.join(POLICIES)} or module:Class")
    alpha: float = declare(0.04, "α, the idle slots of backoff for each byte at weight 1", LOWEST, HIGHEST)
    adaptive: bool = declare(False, "Let α follow the collisions, starting from alpha")
    resolver: str = declare(
        "splitting", f"Who goes first after a collision: {', '.join(RESOLVERS)} or module:Class"
    )
    branches: int = declare(2, "The paper's m, the pulse lengths in a round of splitting", 2, 16)
    rts: bool = declare(True, "Open each unicast exchange with RTS and CTS")
    data_rate_mbps: int = declare(12, "The rate of DATA frames, as at 20 MS/s", choices=RATES_MBPS)
    control_rate_mbps: int = declare(6, "The rate of RTS, CTS and ACK, as at 20 MS/s", choices=RATES_MBPS)
    queue: int = declare(64, "The packets that a node holds, with the one being sent", 2, 100_000)
    max_attempts: int = declare(40, "Attempts before a packet is given up", 1, 64)
    seed: int = declare(1, "Fixes the node's random choices")
    threshold_db: float = declare(
        3.0, "How far over the noise floor the medium counts as busy", 0, 100, above_low=True
    )

    def __init__(self, name: str, profile: Profile = PROFILES["paper"], **settings: Any) -> None:
        given = spelled_out(settings)
        if unknown := given.keys() - DECLARED:
            raise InputError(f"{min(unknown)} is not a MAC setting; those are {', '.join(DECLARED)}")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "profile", profile)
        for key, declaration in DECLARED.items():
            object.__setattr__(self, key, declaration.checked(key, given.get(key, declaration.default)))
        controls = any(unicodedata.category(character) == "Cc" for character in self.name)
        if controls or self.address & GROUP_BIT or not self.address:
            raise InputError(f"name = {self.name!r} is not the name or address of one node")
        if not find_policy(self.policy).pulses and self.adaptive:
            raise InputError(f"adaptive: α adapts to the pulses that it hears, and {self.policy} sends none")
        find_resolver(self.resolver)

    @property
    def address(self) -> int:
        return address_of(self.name)


DECLARED: Final[dict[str, Declaration]] = {
    field.name: field.metadata["declaration"] for field in fields(Settings) if field.metadata
}


def check_limit(key: str, value: float) -> float:
    """For a setting that changes while the node runs. Returns it as a plain Python number."""
    number: float = DECLARED[key].checked(key, value)
    return number


@dataclass(frozen=True)
class Definition:
    """Settings that belong together, as one object that many nodes can be given. Each field is a setting."""

    defines: ClassVar[str]
    """The setting that takes it in place of a name."""

    def __post_init__(self) -> None:
        Settings("any", **asdict(self))


def spelled_out(settings: dict[str, Any]) -> dict[str, Any]:
    """With each definition replaced by the settings that it holds. None of those may be given beside it."""
    plain = dict(settings)
    for key, value in settings.items():
        if isinstance(value, Definition):
            kind, held = type(value).__name__, asdict(value)
            if key != value.defines:
                raise InputError(f"{key}: a {kind} must be given as {value.defines}")
            if twice := held.keys() & settings.keys() - {key}:
                raise InputError(
                    f"{min(twice)} is given twice, by itself and in the {kind}: set it there only"
                )
            plain |= held
    return plain
