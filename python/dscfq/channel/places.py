"""Where nodes are, and what distance costs a signal."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Final, NamedTuple

from dscfq.errors import InputError
from dscfq.mac.declaration import plain_number
from dscfq.text import number_of, shown

MAX_COORDINATE: Final = 1e8
NEAREST_M: Final = 1.0
"""Coming closer than this gains nothing more, so that two nodes may share a place."""
DISTANCE_KEYS: Final = ("path_loss_exponent", "reference_m")
"""The channel's keys that mean nothing without positions."""


class Place(NamedTuple):
    position_m: tuple[float, ...]
    """x, y and z at time 0."""
    velocity_mps: tuple[float, ...] = (0.0, 0.0, 0.0)

    def at(self, time_s: float) -> tuple[float, float, float]:
        (x, y, z), (dx, dy, dz) = self
        return x + dx * time_s, y + dy * time_s, z + dz * time_s


def coordinates(value: object) -> tuple[float, ...]:
    """Two or three numbers, from a list, a tuple or an array."""
    listed = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)
    parts = list(value) if listed and getattr(value, "ndim", 1) == 1 else []  # type: ignore[call-overload]
    numbers = [number for part in parts if (number := plain_number(number_of(part))) is not None]
    if not 2 <= len(numbers) == len(parts) <= 3 or not all(abs(each) <= MAX_COORDINATE for each in numbers):
        raise InputError(
            f"must be [x, y] or [x, y, z], with numbers within ±{MAX_COORDINATE:g}, not {shown(value)}"
        )
    return tuple(map(float, numbers))


def place_from(position_m: object, velocity_mps: object, at_s: float = 0.0) -> Place | None:
    """The place of a node that is at `position_m` at this time. None if it is given none."""
    if position_m is None:
        if velocity_mps is not None:
            raise InputError("velocity_mps needs position_m, where the node starts")
        return None
    position = _in_space("position_m", position_m)
    if velocity_mps is None:
        return Place(position)
    velocity = _in_space("velocity_mps", velocity_mps)
    return Place(Place(position, velocity).at(-at_s), velocity)


def _in_space(key: str, value: object) -> tuple[float, ...]:
    try:
        return (*coordinates(value), 0.0)[:3]
    except InputError as error:
        raise InputError(f"{key} {error}") from None


def path_gain_db(distance_m: float, exponent: float, reference_m: float) -> float:
    """The log-distance law: 0 dB at `reference_m`."""
    return -10 * exponent * math.log10(max(distance_m, min(NEAREST_M, reference_m)) / reference_m)
