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
from dscfq.mac.frames import TRAIN_OVERHEAD_BYTES
from dscfq.mac.handover import LONGEST_TRAIN_US, Layout
from dscfq.mac.policies import POLICIES, find_policy
from dscfq.mac.splitting import RESOLVERS, find_resolver
from dscfq.mac.timing import PROFILES, Profile
from dscfq.mac.train_fields import WINDOW_FRAMES
from dscfq.phy.rates import RATES_MBPS, SYMBOL_SAMPLES, frame_samples

AUTO: Final = "auto"
_QUEUED_TRAINS: Final = 6
"""Three may be waiting for their block ACKs, and the next must be there to be announced."""
_USUAL_FRAME_BYTES: Final = 1536


@dataclass(frozen=True, init=False)
class Settings:
    name: str
    profile: Profile
    weight: float = declare(1.0, "The node's relative share", 1e-6, 1e6)
    share: str = declare("bytes", "What the weights divide", choices=("bytes", "airtime"))
    policy: str = declare("dscfq", f"The backoff rule: {', '.join(POLICIES)} or module:Class")
    alpha: float = declare(0.04, "α, the idle slots of backoff for each byte at weight 1", LOWEST, HIGHEST)
    adaptive: bool = declare(False, "Let α follow the collisions, starting from alpha")
    resolver: str = declare(
        "splitting", f"Who goes first after a collision: {', '.join(RESOLVERS)} or module:Class"
    )
    branches: int = declare(2, "The paper's m, the pulse lengths in a round of splitting", 2, 16)
    rts: bool = declare(True, "Open each unicast exchange with RTS and CTS")
    train_us: int = declare(
        0, "The longest air time of the DATA frames of one turn; 0 is one frame", 0, LONGEST_TRAIN_US
    )
    data_rate_mbps: int | str = declare(
        12, "The rate of DATA frames, as at 20 MS/s", choices=(AUTO, *RATES_MBPS)
    )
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
        policy = find_policy(DECLARED["policy"].checked("policy", given.get("policy", Settings.policy)))
        given = policy.defaults_for_profile(profile) | given
        for key, declaration in DECLARED.items():
            object.__setattr__(self, key, declaration.checked(key, given.get(key, declaration.default)))
        if self.train_us and "queue" not in given:
            object.__setattr__(
                self, "queue", max(self.queue, min(_QUEUED_TRAINS * self.train_frames, 2 * WINDOW_FRAMES))
            )
        controls = any(unicodedata.category(character) == "Cc" for character in self.name)
        if controls or self.address & GROUP_BIT or not self.address:
            raise InputError(f"name = {self.name!r} is not the name or address of one node")
        if not policy.pulses and self.adaptive:
            raise InputError(f"adaptive: α adapts to the pulses that it hears, and {self.policy} sends none")
        if self.adaptive and self.hands_over:
            raise InputError(
                f"adaptive: {self.policy} has next to no collisions or idle slots on this profile to adapt to"
            )
        find_resolver(self.resolver)

    @property
    def train_frames(self) -> int:
        """How many packets of 1500 bytes fit in `train_us`."""
        samples = self.profile.samples(self.train_us / 1e6)
        return samples // frame_samples(_USUAL_FRAME_BYTES, self.fastest_rate_mbps)

    def largest_turn_bytes(self, smallest_bytes: int, largest_bytes: int, rate_mbps: int = 0) -> int:
        """The most that one turn can carry of packets of these sizes: the L of Theorem 1."""
        samples, rate_mbps = self.profile.samples(self.train_us / 1e6), rate_mbps or self.fastest_rate_mbps
        frames = samples // frame_samples(smallest_bytes + TRAIN_OVERHEAD_BYTES, rate_mbps)
        at_the_rate = samples // SYMBOL_SAMPLES * rate_mbps // 2
        return max(largest_bytes, min(at_the_rate, min(frames, self.queue, WINDOW_FRAMES) * largest_bytes))

    @property
    def fastest_rate_mbps(self) -> int:
        return self.data_rate_mbps if isinstance(self.data_rate_mbps, int) else RATES_MBPS[-1]

    @property
    def hands_over(self) -> bool:
        return find_policy(self.policy).hands_over and Layout(self.profile).is_possible

    @property
    def address(self) -> int:
        return address_of(self.name)


DECLARED: Final[dict[str, Declaration]] = {
    field.name: field.metadata["declaration"] for field in fields(Settings) if field.metadata
}


def check_limit(key: str, value: object) -> Any:
    """For a setting that changes while the node runs. Returns it as a plain Python value."""
    return DECLARED[key].checked(key, value)


@dataclass(frozen=True)
class Definition:
    """Settings that belong together, as one object that many nodes can be given. Each field is a setting."""

    defines: ClassVar[str]
    """The setting that takes it in place of a name."""

    def __post_init__(self) -> None:
        Settings("any", **self.settings())

    def settings(self) -> dict[str, Any]:
        """Without the fields that are None, and so left to the policy."""
        return {key: value for key, value in asdict(self).items() if value is not None}


def spelled_out(settings: dict[str, Any]) -> dict[str, Any]:
    """With each definition replaced by the settings that it holds. None of those may be given beside it."""
    plain = dict(settings)
    for key, value in settings.items():
        if isinstance(value, Definition):
            kind, held = type(value).__name__, value.settings()
            if key != value.defines:
                raise InputError(f"{key}: a {kind} must be given as {value.defines}")
            if twice := held.keys() & settings.keys() - {key}:
                raise InputError(
                    f"{min(twice)} is given twice, by itself and in the {kind}: set it there only"
                )
            plain |= held
    return plain
