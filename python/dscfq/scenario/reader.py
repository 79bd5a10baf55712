"""A scenario: the network, its traffic and when the run ends. `docs/scenarios.md` lists the keys."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from dscfq.channel.interferers import Interferer
from dscfq.channel.model import ChannelModel
from dscfq.errors import InputError
from dscfq.mac.addresses import GROUP_BIT, address_of
from dscfq.mac.policies import find_policy
from dscfq.mac.settings import DECLARED, Settings
from dscfq.mac.timing import PROFILES
from dscfq.radios.profiles import load_profile, timing_keys
from dscfq.scenario.events import events_from
from dscfq.scenario.interferers import interferer_from, load_recorded
from dscfq.scenario.links import directions, link_changes, link_from
from dscfq.scenario.places import PLACE_KEYS, places_of
from dscfq.scenario.schema import MAX_INTERFERERS, MAX_NODES, LinkTable, NodeTable, TopTable, validate
from dscfq.text import read_toml, suggestion

DEFAULT_PACKETS: Final = 1000
_ALWAYS_WRITTEN: Final = {"policy", "alpha", "adaptive", "branches", "rts", "queue", "max_attempts"}
"""Other keys of [mac] are left out at their defaults. Sweep journals and node records are matched by the
resolved scenario, so a new setting must not change it for those who do not use the setting."""
_TIMING: Final = {"sample_rate", "slot_us", "sifs_us", "turnaround_us", "window_us", "misalignment_us"}


@dataclass(frozen=True)
class Member:
    """One node of the network."""

    index: int
    """Its place in `Scenario.members`."""
    name: str
    address: int
    weight: float
    policy: str
    data_rate_mbps: int | str
    to: tuple[str, ...]
    """Its packets go to these in turn."""
    deadline_s: float | None
    traffic: str
    bytes: tuple[int, int]
    """The smallest and the largest MSDU."""
    rate_pps: float
    file: Path | None
    file_bytes: int
    start_s: float
    stop_s: float | None

    @property
    def sends(self) -> bool:
        return self.traffic != "none"


class Scenario:
    """Checked as a whole when it is made, so that no engine meets bad input."""

    def __init__(self, tables: TopTable, base_dir: Path, file_bytes: Sequence[int] | None = None) -> None:
        """With each member's `file_bytes`, as a past run recorded them, the files need not exist."""
        self._tables = tables
        self._base_dir = base_dir.absolute()
        self.seed = tables.seed
        self.radio, self.mac, self.channel = tables.radio, tables.mac, tables.channel
        self.threshold_db = tables.radio.threshold_db
        with _naming("radio."):
            timing = self.radio.model_dump(include=_TIMING)
            self.profile = load_profile(self.radio.profile, base_dir).override(**timing)
        self._names = _Names(tables.node)
        self.members = self._members(file_bytes)
        with _naming("mac."):
            self._share_alpha()
            kinds = {(m.policy, m.data_rate_mbps): m for m in self.members}
            self._settings = {kind: self.settings(member) for kind, member in kinds.items()}
        senders = {member.name for member in self.members if member.sends}
        self.node_events, self.link_events = events_from(
            tables.event, self._names.find, senders, tables.duration_s
        )
        self.interferers = self._interferers(with_files=file_bytes is None)
        self._model = self._channel_model()
        self.packets, self.duration_s = tables.packets, tables.duration_s
        traffic = {member.traffic for member in self.members if member.sends}
        if not traffic and self.duration_s is None:
            raise InputError("node.traffic: no node sends anything; give one some traffic, or set duration_s")
        if self.packets is None and self.duration_s is None and traffic != {"file"}:
            self.packets = DEFAULT_PACKETS

    def settings(self, member: Member) -> Settings:
        given = {key: value for key, value in self.radio if key in DECLARED}
        given |= self.mac.model_dump(exclude_unset=True)
        given |= {"seed": self.seed, "weight": member.weight, "policy": member.policy}
        given["data_rate_mbps"] = member.data_rate_mbps
        return Settings(member.name, self.profile, **given)

    def shared_settings(self, member: Member) -> Settings:
        """Quicker than `settings`, but the name and weight are those of any node of its policy and rate."""
        return self._settings[member.policy, member.data_rate_mbps]

    @property
    def fastest_rate_mbps(self) -> int:
        """Of any sender, at any time. Throughput is a fraction of this."""
        senders = [member for member in self.members if member.sends] or self.members
        later = {event.settings.get("data_rate_mbps") for event in self.node_events} - {None}
        settings = [*map(self.shared_settings, senders), *(Settings("any", data_rate_mbps=r) for r in later)]
        return max(each.fastest_rate_mbps for each in settings)

    @property
    def event_times_s(self) -> list[float]:
        return [event.at_s for event in self._tables.event]

    def channel_model(self) -> ChannelModel:
        return self._model

    def resolved(self) -> dict[str, Any]:
        """The scenario with its defaults written out, fit for JSON and for `scenario_from`."""
        mapping = self._tables.model_dump()
        mapping["packets"] = self.packets
        mapping["mac"] = self._resolved_mac()
        if self.radio.profile not in PROFILES:  # the file may change, or be missing where this is read
            mapping["radio"] |= {"profile": None, **timing_keys(self.profile)}
        for table in (*mapping["node"], *mapping["interferer"]):
            if table["file"] is not None:
                table["file"] = str(self._base_dir / table["file"])
        for key in ("interferer", "event"):
            if not mapping[key]:
                del mapping[key]
        return _json_safe(mapping)

    def _share_alpha(self) -> None:
        """A policy may bring an α of its own for the profile. A network has only one, so all take that."""
        for name in {member.policy: None for member in self.members}:
            alpha = find_policy(name).defaults_for_profile(self.profile).get("alpha")
            if alpha is not None and "alpha" not in self.mac.model_fields_set:
                self.mac = self.mac.model_copy(update={"alpha": alpha})

    def _resolved_mac(self) -> dict[str, Any]:
        """A default that differs from one node's policy to another's is not written out."""
        table: dict[str, Any] = {"policy": self.mac.policy}
        implied = {
            key
            for s in self._settings.values()
            for key in find_policy(s.policy).defaults_for_profile(self.profile)
        }
        for key, _ in self.mac:
            value, *others = {getattr(settings, key) for settings in self._settings.values()}
            if not others and (key in _ALWAYS_WRITTEN or key in implied or value != DECLARED[key].default):
                table.setdefault(key, value)
        return table

    def _members(self, file_bytes: Sequence[int] | None) -> list[Member]:
        members: list[Member] = []
        count = sum(node.count for node in self._tables.node)
        if file_bytes is not None and (len(file_bytes) != count or min(file_bytes) < 0):
            raise InputError(f"file_bytes: must hold a size for each of the {count} nodes")
        for place, node in enumerate(self._tables.node):
            with _naming(f"node[{place}].to: "):
                written = (node.to,) if isinstance(node.to, str) else node.to
                to = tuple(name if name == "broadcast" else self._names.find(name) for name in written)
                if node.traffic != "none" and (own := set(to).intersection(_expand(node))):
                    raise InputError(f"{min(own)!r} cannot send to itself")
            with _naming(f"node[{place}].file: "):
                file = self._base_dir / node.file if node.file and node.traffic == "file" else None
                size = _readable(file).stat().st_size if file and file_bytes is None else 0
            shared = node.model_dump(exclude={"name", "count", *PLACE_KEYS})
            shared |= {"to": to, "file": file, "policy": node.policy or self.mac.policy}
            shared["data_rate_mbps"] = node.data_rate_mbps or self.radio.data_rate_mbps
            for name in _expand(node):
                shared["file_bytes"] = size if file_bytes is None else file_bytes[len(members)]
                members.append(Member(len(members), name, address_of(name), **shared))
        return members

    def _interferers(self, with_files: bool) -> tuple[Interferer, ...]:
        tables, rate = self._tables.interferer, self.profile.sample_rate
        if len(tables) > MAX_INTERFERERS:
            raise InputError(f"interferer: a scenario takes up to {MAX_INTERFERERS}, not {len(tables)}")
        interferers = []
        for place, table in enumerate(tables):
            recorded = None
            with _naming(f"interferer[{place}]."):
                if abs(table.offset_hz or 0) > rate / 2:
                    raise InputError(f"offset_hz: must be within ±{rate / 2:g}, not {table.offset_hz:g}")
                if table.length_us is not None and table.length_us < (sample_us := 1e6 / rate):
                    raise InputError(
                        f"length_us: must be at least a sample, {sample_us:g}, not {table.length_us:g}"
                    )
                if table.file is not None and with_files:
                    with _naming("file: "):
                        recorded = load_recorded(_readable(self._base_dir / table.file), table.level_db, rate)
            interferers.append(interferer_from(table, self.seed, place, recorded))
        return tuple(interferers)

    def _channel_model(self) -> ChannelModel:
        links: dict[tuple[str, str], LinkTable] = {}
        for place, link in enumerate(self.channel.link):
            key = f"channel.link[{place}]"
            with _naming(f"{key}.src: "):
                src = self._names.find(link.src)
            with _naming(f"{key}.dst: "):
                dst = self._names.find(link.dst)
                if src == dst:
                    raise InputError(f"must be another node than src, not {dst!r}")
            for ends in directions(src, dst, link.both_ways):
                if ends in links:
                    raise InputError(
                        f"{key}: the link from {ends[0]!r} to {ends[1]!r} is given twice; "
                        "for one direction only, set both_ways = false"
                    )
                links[ends] = link
        places = places_of(self._tables.node, (member.name for member in self.members), self.channel)
        with _naming("channel."):
            keys = self.channel.model_dump(exclude={"link"}, exclude_none=True)
            keys |= {"interferers": self.interferers, "places": places}
            keys["links"] = tuple(link_from(*each) for each in links.items())
            keys["changes"] = tuple(link_changes(links, self.link_events))
            return ChannelModel(self.profile.sample_rate, self.seed, **keys)


class _Names:
    """The nodes' names, each with an address of its own."""

    def __init__(self, nodes: tuple[NodeTable, ...]) -> None:
        total = sum(node.count for node in nodes)
        if not 2 <= total <= MAX_NODES:
            raise InputError(f"node: a scenario needs 2 to {MAX_NODES} nodes, count included, not {total}")
        self._by_folded: dict[str, list[str]] = {}
        by_address: dict[int, str] = {}
        for place, node in enumerate(nodes):
            for name in _expand(node):
                address, key = address_of(name), f"node[{place}].name"
                if address & GROUP_BIT or not address:
                    raise InputError(f"{key}: {name!r} is not the name or address of one node")
                if by_address.get(address) == name:
                    raise InputError(f"{key}: two nodes are named {name!r}")
                if address in by_address:
                    raise InputError(f"{key}: {name!r} has the same address as {by_address[address]!r}")
                by_address[address] = name
                self._by_folded.setdefault(name.casefold(), []).append(name)

    def find(self, written: str) -> str:
        """Letter case matters only between names that differ in nothing else."""
        names = self._by_folded.get(written.casefold(), [])
        if written in names:
            return written
        if len(names) == 1:
            return names[0]
        if names:
            raise InputError(f"{written!r} could be {' or '.join(map(repr, names))}")
        known = ["broadcast", *(name for names in self._by_folded.values() for name in names)]
        hint = suggestion(written, (name for name in known if name != written))
        raise InputError(f"no node is named {written!r}{hint}")


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    path = Path(path)
    with _naming(f"{path}: "):
        return scenario_from(read_toml(path), path.parent)


def scenario_from(mapping: Mapping[str, Any], base_dir: str | os.PathLike[str] = ".") -> Scenario:
    """`base_dir` is where the relative paths of files start."""
    return Scenario(validate(TopTable, mapping), Path(base_dir))


def _expand(node: NodeTable) -> list[str]:
    return [node.name] if node.count == 1 else [f"{node.name}{n + 1}" for n in range(node.count)]


def _readable(path: Path) -> Path:
    if not os.path.isfile(path):
        raise InputError(f"there is no regular file {str(path)!r}")
    if not os.access(path, os.R_OK):
        raise InputError(f"no permission to read {str(path)!r}")
    return path


@contextmanager
def _naming(prefix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None


def _json_safe(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _json_safe(item) for key, item in value.items() if item is not None}
    if isinstance(value, tuple | list):
        return [_json_safe(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value
