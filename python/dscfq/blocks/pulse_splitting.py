"""The paper's collision resolution, defined once and given to each node as its `resolver`."""

from dataclasses import dataclass, field

from dscfq.mac.settings import Definition, Settings


@dataclass(frozen=True)
class pulse_splitting(Definition):
    """It holds no state, so nodes can share one."""

    defines = "resolver"

    resolver: str = field(default="splitting", init=False, repr=False)
    branches: int = Settings.branches
