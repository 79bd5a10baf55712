"""The tables of a scenario: each key with its type, default and limits."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from dscfq.channel.model import MAX_DB, MAX_DELAY_NS, ChannelModel
from dscfq.errors import InputError
from dscfq.mac.declaration import plain_value
from dscfq.mac.frames import MAX_MSDU_BYTES
from dscfq.mac.settings import DECLARED, Settings
from dscfq.scenario.values import (
    Coordinates,
    DataRate,
    FileName,
    Level,
    Microseconds,
    Name,
    PolicyName,
    ProfileName,
    Rate,
    Real,
    Receivers,
    ResolverName,
    Seconds,
    Share,
    Sizes,
    Start,
    Switch,
    Traffic,
    Whole,
    listed,
    word,
)
from dscfq.text import shown, suggestion, tidy_key

MAX_NODES: Final = 4096
MAX_EVENTS: Final = 1000
MAX_INTERFERERS: Final = 64


class _BadKey(ValueError):
    """A fault of one key that shows only when its whole table is looked at."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _declared(key: str) -> Any:
    """A node's setting, with the default and the limits that `Settings` gives it."""
    setting = DECLARED[key]
    if setting.above_low:
        return Field(setting.default, gt=setting.low, le=setting.high)
    return Field(setting.default, ge=setting.low, le=setting.high)


def _require_in_order(start_s: float, stop_s: float | None) -> None:
    if stop_s is not None and stop_s <= start_s:
        raise _BadKey("stop_s", f"must be later than start_s = {start_s:g}, not {stop_s:g}")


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
            table[key] = os.fspath(value) if isinstance(value, os.PathLike) else plain_value(value)
        return cls._with_implied(table)

    @classmethod
    def _with_implied(cls, table: dict[str, object]) -> dict[str, object]:
        """Adds the defaults that depend on other keys."""
        return table


class RadioTable(Table):
    profile: ProfileName = "paper"
    data_rate_mbps: DataRate = _declared("data_rate_mbps")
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
    share: Share = _declared("share")
    train_us: Whole = _declared("train_us")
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
    path_loss_exponent: Real | None = None
    reference_m: Real | None = None
    shadowing_db: Real | None = None
    doppler_hz: Real | None = None
    rician_k_db: Real | None = None
    link: Annotated[tuple[LinkTable, ...], BeforeValidator(listed)] = ()


class NodeTable(Table):
    name: Name = "node"
    count: Annotated[Whole, Field(ge=1, le=MAX_NODES)] = 1
    weight: Real = _declared("weight")
    policy: PolicyName | None = None
    data_rate_mbps: DataRate | None = None
    to: Receivers = "broadcast"
    deadline_s: Seconds | None = None
    position_m: Coordinates | None = None
    velocity_mps: Coordinates | None = None
    traffic: Traffic = "none"
    bytes: Sizes = (1728, MAX_MSDU_BYTES)
    rate_pps: Annotated[Real, Field(ge=1e-6, le=1e6)] = 100.0
    file: FileName | None = None
    start_s: Start = 0.0
    stop_s: Seconds | None = None

    @classmethod
    def _with_implied(cls, table: dict[str, object]) -> dict[str, object]:
        for key, traffic in (("file", "file"), ("rate_pps", "poisson"), ("to", "saturated")):
            if table.get(key) is not None:
                table.setdefault("traffic", traffic)
        return table

    @model_validator(mode="after")
    def _consistent(self) -> "NodeTable":
        _require_in_order(self.start_s, self.stop_s)
        if self.traffic == "file" and self.file is None:
            raise _BadKey("file", 'is needed for traffic = "file"')
        if self.traffic == "file" and not isinstance(self.to, str):
            raise _BadKey("to", "a file goes to one node, or to broadcast")
        if self.traffic == "none" and self.deadline_s is not None:
            raise _BadKey("deadline_s", "is for a node that sends")
        return self


_KINDS_WITH: Final = {
    "rate_pps": ("periodic", "poisson"),
    "length_us": ("periodic", "poisson"),
    "offset_hz": ("tone",),
    "file": ("file",),
}


class InterfererTable(Table):
    kind: Annotated[Literal["periodic", "poisson", "tone", "file"], BeforeValidator(word)]
    level_db: Annotated[Real, Field(ge=-MAX_DB, le=MAX_DB)] = 10.0
    start_s: Start = 0.0
    stop_s: Seconds | None = None
    rate_pps: Annotated[Real, Field(ge=1e-6, le=1e5)] | None = None
    length_us: Microseconds | None = None
    offset_hz: Real | None = None
    file: FileName | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "InterfererTable":
        _require_in_order(self.start_s, self.stop_s)
        for key, kinds in _KINDS_WITH.items():
            if getattr(self, key) is not None and self.kind not in kinds:
                raise _BadKey(key, f'is for the kind {" or ".join(kinds)}, not for kind = "{self.kind}"')
        for key, kinds in _KINDS_WITH.items():
            if getattr(self, key) is None and self.kind in kinds and key != "offset_hz":
                raise _BadKey(key, f'is needed for kind = "{self.kind}"')
        if self.rate_pps and self.length_us and self.length_us > (period_us := 1e6 / self.rate_pps):
            raise _BadKey(
                "length_us", f"must be at most the {period_us:g} between blips, not {self.length_us:g}"
            )
        return self


NODE_EVENT_KEYS: Final = ("weight", "data_rate_mbps")
LINK_EVENT_KEYS: Final = ("gain_db", "loss", "hidden")


class EventTable(Table):
    at_s: Start
    node: Name
    weight: Annotated[Real, Field(ge=DECLARED["weight"].low, le=DECLARED["weight"].high)] | None = None
    data_rate_mbps: DataRate | None = None
    peer: Name | None = None
    gain_db: Annotated[Level, Field(le=MAX_DB)] | None = None
    loss: Annotated[Real, Field(ge=0, le=1)] | None = None
    hidden: Switch | None = None
    both_ways: Switch | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "EventTable":
        given = self.model_dump(exclude_none=True).keys()
        if self.peer is None and (stray := given & {*LINK_EVENT_KEYS, "both_ways"}):
            raise _BadKey("peer", f"is needed for {min(stray)}, to name the link's other end")
        if self.peer is not None and not given & set(LINK_EVENT_KEYS):
            raise _BadKey("peer", f"needs a change of the link: one of {', '.join(LINK_EVENT_KEYS)}")
        if not given & {*NODE_EVENT_KEYS, "peer"}:
            raise _BadKey("node", f"nothing changes; give {' or '.join(NODE_EVENT_KEYS)}, or a peer")
        return self


class TopTable(Table):
    seed: Annotated[Whole, Field(ge=0, lt=1 << 64)] = Settings.seed
    packets: Annotated[Whole, Field(ge=1, le=10**12)] | None = None
    duration_s: Seconds | None = None
    radio: RadioTable = RadioTable.model_construct()
    mac: MacTable = MacTable.model_construct()
    channel: ChannelTable = ChannelTable.model_construct()
    node: Annotated[tuple[NodeTable, ...], BeforeValidator(listed)] = ()
    interferer: Annotated[tuple[InterfererTable, ...], BeforeValidator(listed)] = ()
    event: Annotated[tuple[EventTable, ...], BeforeValidator(listed), Field(max_length=MAX_EVENTS)] = ()


_PLACES: Final[dict[str, type[Table]]] = {
    "at the top, before any table": TopTable,
    "in [radio]": RadioTable,
    "in [mac]": MacTable,
    "in [channel]": ChannelTable,
    "in [[node]]": NodeTable,
    "in [[channel.link]]": LinkTable,
    "in [[interferer]]": InterfererTable,
    "in [[event]]": EventTable,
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
