"""The tables of a scenario: each key with its type, default and limits."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Final, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from dscfq.channel.model import MAX_DB, MAX_DELAY_NS, ChannelModel
from dscfq.errors import InputError
from dscfq.mac.declaration import plain_number
from dscfq.mac.frames import MAX_MSDU_BYTES, SNAP_BYTES
from dscfq.mac.policies import find_policy
from dscfq.mac.settings import DECLARED, Settings
from dscfq.mac.splitting import find_resolver
from dscfq.mac.timing import PROFILES
from dscfq.phy.rates import RATES_MBPS
from dscfq.text import has_controls, number_of, shown, suggestion, tidy_key, tidy_name

MAX_NODES: Final = 4096
MAX_NAME_CHARACTERS: Final = 64
MAX_TIME_S: Final = 1e8
MIN_MSDU_BYTES: Final = SNAP_BYTES + 1


class _BadKey(ValueError):
    """A fault of one key that shows only when its whole table is looked at."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    number = plain_number(value)
    return number_of(value) if number is None else number


def _word(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _switch(value: object) -> object:
    is_numpy_bool = getattr(value, "dtype", None) == "bool" and getattr(value, "ndim", None) == 0
    return bool(value) if is_numpy_bool else _word(value)


def _profile(value: object) -> object:
    """The path of a profile file keeps its case."""
    return _word(value) if isinstance(value, str) and _word(value) in PROFILES else value


def _name(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be text, not {shown(value)}")
    name = tidy_name(str(value))
    if not 0 < len(name) <= MAX_NAME_CHARACTERS:
        raise ValueError(f"must have 1 to {MAX_NAME_CHARACTERS} characters, not {len(name)}")
    if has_controls(name):
        raise ValueError(f"must have no control characters, unlike {shown(name)}")
    return "broadcast" if name.lower() == "broadcast" else name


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


def _listed(value: object) -> object:
    return [value] if isinstance(value, Mapping) else value


def _declared(key: str) -> Any:
    """A node's setting, with the default and the limits that `Settings` gives it."""
    setting = DECLARED[key]
    if setting.above_low:
        return Field(setting.default, gt=setting.low, le=setting.high)
    return Field(setting.default, ge=setting.low, le=setting.high)


Whole = Annotated[int, BeforeValidator(_number)]
Level = Annotated[float, BeforeValidator(_number)]
"""Decibels, where infinity has a meaning."""
Real = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Microseconds = Annotated[Real, Field(gt=0, le=1e7)]
Seconds = Annotated[Real, Field(gt=0, le=MAX_TIME_S)]
Switch = Annotated[bool, BeforeValidator(_switch)]
Name = Annotated[str, BeforeValidator(_name)]
PolicyName = Annotated[str, _plugin(find_policy)]
ResolverName = Annotated[str, _plugin(find_resolver)]
Rate = Annotated[Whole, AfterValidator(_rate)]
Traffic = Annotated[Literal["none", "saturated", "poisson", "periodic", "file"], BeforeValidator(_word)]
Sizes = Annotated[tuple[Whole, Whole], BeforeValidator(_size_range), AfterValidator(_ascending)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> dict[str, object]:
        if not isinstance(given, Mapping):
            raise ValueError(f"must be a table, not {shown(given)}")
        table: dict[str, object] = {}
        for written, value in given.items():
            key = tidy_key(str(written))
            if key not in cls.model_fields:
                label = key if re.fullmatch(r"\w{1,60}", key) else shown(written)
                raise _BadKey(label, "unknown key" + _hint(key, cls))
            if key in table:
                raise _BadKey(key, "is given twice")
            table[key] = value
        return cls._with_implied(table)

    @classmethod
    def _with_implied(cls, table: dict[str, object]) -> dict[str, object]:
        """Adds the defaults that depend on other keys."""
        return table


class RadioTable(Table):
    profile: Annotated[str, BeforeValidator(_profile)] = "paper"
    data_rate_mbps: Rate = _declared("data_rate_mbps")
    control_rate_mbps: Rate = _declared("control_rate_mbps")
    threshold_db: Real = _declared("threshold_db")
    sample_rate: Annotated[Real, Field(ge=1, le=1e10)] | None = None
    slot_us: Microseconds | None = None
    sifs_us: Microseconds | None = None
    turnaround_us: Microseconds | None = None
    window_us: Microseconds | None = None
    misalignment_us: Microseconds | None = None


class MacTable(Table):
    policy: PolicyName = _declared("policy")
    alpha: Real = _declared("alpha")
    adaptive: Switch = _declared("adaptive")
    resolver: ResolverName = _declared("resolver")
    branches: Whole = _declared("branches")
    rts: Switch = _declared("rts")
    queue: Whole = _declared("queue")
    max_attempts: Whole = _declared("max_attempts")


class LinkTable(Table):
    src: Name
    dst: Name
    gain_db: Annotated[Level, Field(le=MAX_DB)] = 0.0
    delay_ns: Annotated[Real, Field(ge=0, le=MAX_DELAY_NS)] = 0.0
    loss: Annotated[Real, Field(ge=0, le=1)] | None = None
    hidden: Switch = False
    both_ways: Switch = True


class ChannelTable(Table):
    """ChannelModel checks the limits."""

    snr_db: Level = ChannelModel.snr_db
    ppm: Real = ChannelModel.ppm
    carrier_hz: Real = ChannelModel.carrier_hz
    multipath_ns: Real = ChannelModel.multipath_ns
    dc_db: Real | None = None
    adc_bits: Whole | None = None
    level_db: Real = ChannelModel.level_db
    loss: Real = ChannelModel.loss
    link: Annotated[tuple[LinkTable, ...], BeforeValidator(_listed)] = ()


class NodeTable(Table):
    name: Name = "node"
    count: Annotated[Whole, Field(ge=1, le=MAX_NODES)] = 1
    weight: Real = _declared("weight")
    policy: PolicyName | None = None
    to: Name = "broadcast"
    traffic: Traffic = "none"
    bytes: Sizes = (1728, MAX_MSDU_BYTES)
    rate_pps: Annotated[Real, Field(ge=1e-6, le=1e6)] = 100.0
    file: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    start_s: Annotated[Real, Field(ge=0, le=MAX_TIME_S)] = 0.0
    stop_s: Seconds | None = None

    @classmethod
    def _with_implied(cls, table: dict[str, object]) -> dict[str, object]:
        for key, traffic in (("file", "file"), ("rate_pps", "poisson"), ("to", "saturated")):
            if table.get(key) is not None:
                table.setdefault("traffic", traffic)
        return table

    @model_validator(mode="after")
    def _consistent(self) -> "NodeTable":
        if self.stop_s is not None and self.stop_s <= self.start_s:
            raise _BadKey("stop_s", f"must be later than start_s = {self.start_s:g}, not {self.stop_s:g}")
        if self.traffic == "file" and self.file is None:
            raise _BadKey("file", 'is needed for traffic = "file"')
        return self


class TopTable(Table):
    seed: Annotated[Whole, Field(ge=0, lt=1 << 64)] = Settings.seed
    packets: Annotated[Whole, Field(ge=1, le=10**12)] | None = None
    duration_s: Seconds | None = None
    radio: RadioTable = RadioTable.model_construct()
    mac: MacTable = MacTable.model_construct()
    channel: ChannelTable = ChannelTable.model_construct()
    node: Annotated[tuple[NodeTable, ...], BeforeValidator(_listed)] = ()


_PLACES: Final[dict[str, type[Table]]] = {
    "at the top, before any table": TopTable,
    "in [radio]": RadioTable,
    "in [mac]": MacTable,
    "in [channel]": ChannelTable,
    "in [[node]]": NodeTable,
    "in [[channel.link]]": LinkTable,
}
_T = TypeVar("_T", bound=Table)


def _hint(key: str, table: type[Table]) -> str:
    for place, other in _PLACES.items():
        if key in other.model_fields:
            return f"; it belongs {place}"
    return suggestion(key, table.model_fields) or f"; the keys here are {', '.join(table.model_fields)}"


def validate(table: type[_T], mapping: object) -> _T:
    """The first fault becomes one message that starts with the key's path."""
    try:
        return table.model_validate(mapping)
    except ValidationError as errors:
        error = errors.errors()[0]
    place, cause = list(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, _BadKey):
        place.append(cause.key)
    if "bytes" in place:
        del place[place.index("bytes") + 1 :]
    if cause is not None:
        message = str(cause)
    elif error["type"] == "missing":
        message = "is needed"
    else:
        message = re.sub(r"^\w+ should", "must", error["msg"]).split(", unable")[0].split(", got")[0]
        message = f"{message.replace('valid tuple', 'list of tables')}, not {shown(error['input'])}"
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place)
    raise InputError(f"{path[1:] or 'the scenario'}: {message}")
