"""The kinds of value that a scenario's keys take, and how leniently each is read."""

from collections.abc import Callable, Mapping
from typing import Annotated, Final, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
)

from dscfq.channel.places import coordinates
from dscfq.mac.declaration import plain_number
from dscfq.mac.frames import MAX_MSDU_BYTES, SNAP_BYTES
from dscfq.mac.policies import find_policy
from dscfq.mac.settings import AUTO
from dscfq.mac.splitting import find_resolver
from dscfq.mac.timing import PROFILES
from dscfq.phy.rates import RATES_MBPS
from dscfq.text import has_controls, number_of, shown, tidy_name

MAX_NAME_CHARACTERS: Final = 64
MAX_TIME_S: Final = 1e8
MIN_MSDU_BYTES: Final = SNAP_BYTES + 1


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    number = plain_number(value)
    return number_of(value) if number is None else number


def word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _profile(value: object) -> object:
    """The path of a profile file keeps its case."""
    return word(value) if isinstance(value, str) and word(value) in PROFILES else value


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be text, not {shown(value)}")
    name = tidy_name(str(value))
    if not 0 < len(name) <= MAX_NAME_CHARACTERS:
        raise ValueError(f"must have 1 to {MAX_NAME_CHARACTERS} characters, not {len(name)}")
    if has_controls(name):
        raise ValueError(f"must have no control characters, unlike {shown(name)}")
    return "broadcast" if name.lower() == "broadcast" else name


def _receivers(value: object) -> str | tuple[str, ...]:
    if not isinstance(value, list | tuple):
        return _name(value)
    if not value:
        raise ValueError("must name at least one node")
    return _name(value[0]) if len(value) == 1 else tuple(map(_name, value))


def _plugin(find: Callable[[str], object]) -> AfterValidator:
    def checked(name: str) -> str:
        name = name.strip()
        name = name.lower() if name.isalnum() else name  # a path to a class keeps its case
        find(name)
        return name

    return AfterValidator(checked)


def _rate(mbps: int) -> int:
    if mbps not in RATES_MBPS:
        raise ValueError(f"must be one of {', '.join(map(str, RATES_MBPS))}, not {mbps}")
    return mbps


def _data_rate(value: object) -> object:
    if word(value) == AUTO:
        return AUTO
    if (mbps := _number(value)) not in RATES_MBPS:
        raise ValueError(f"must be {AUTO} or one of {', '.join(map(str, RATES_MBPS))}, not {shown(value)}")
    return int(mbps)  # type: ignore[call-overload]


def _size_range(value: object) -> object:
    if not isinstance(value, list | tuple):
        return value, value
    if len(value) != 2:
        raise ValueError(f"must be one size or [min, max], not {shown(value)}")
    return value


def _ascending(sizes: tuple[int, int]) -> tuple[int, int]:
    if not MIN_MSDU_BYTES <= sizes[0] <= sizes[1] <= MAX_MSDU_BYTES:
        given = sizes[0] if sizes[0] == sizes[1] else list(sizes)
        raise ValueError(
            f"must be a size or [min, max] from {MIN_MSDU_BYTES} to {MAX_MSDU_BYTES}, not {given}"
        )
    return sizes


def listed(value: object) -> object:
    return [value] if isinstance(value, Mapping) else value


Whole = Annotated[int, BeforeValidator(_number)]
Level = Annotated[float, BeforeValidator(_number)]
"""Decibels, where infinity has a meaning."""
Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Microseconds = Annotated[Real, Field(gt=0, le=1e7)]
Seconds = Annotated[Real, Field(gt=0, le=MAX_TIME_S)]
Switch = Annotated[bool, BeforeValidator(word)]
Name = Annotated[str, BeforeValidator(_name)]
Receivers = Annotated[str | tuple[str, ...], BeforeValidator(_receivers)]
PolicyName = Annotated[str, _plugin(find_policy)]
ResolverName = Annotated[str, _plugin(find_resolver)]
Rate = Annotated[Whole, AfterValidator(_rate)]
DataRate = Annotated[int | str, BeforeValidator(_data_rate)]
Share = Annotated[Literal["bytes", "airtime"], BeforeValidator(word)]
Traffic = Annotated[Literal["none", "saturated", "poisson", "periodic", "file"], BeforeValidator(word)]
Coordinates = Annotated[tuple[float, ...], BeforeValidator(coordinates)]
Sizes = Annotated[tuple[Whole, Whole], BeforeValidator(_size_range), AfterValidator(_ascending)]


ProfileName = Annotated[str, BeforeValidator(_profile)]
Start = Annotated[Real, Field(ge=0, le=MAX_TIME_S)]
FileName = Annotated[str, Field(min_length=1, max_length=4096)]
