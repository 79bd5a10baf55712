"""The points of a sweep: every combination of some keys' values, each a checked scenario."""

import copy
import hashlib
import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from dscfq.errors import InputError
from dscfq.mac.declaration import plain_value
from dscfq.scenario.reader import scenario_from
from dscfq.scenario.schema import NodeTable, validate
from dscfq.text import shown, suggestion, tidy_key, tidy_name

MAX_RUNS: Final = 100_000
Axes = Mapping[str, Sequence[str]]
"""Each key with its values as text. The empty text takes the key out of the scenario."""

_OUTER_COMMA: Final = re.compile(r",(?![^\[]*\])")
_LINK: Final = re.compile(r"channel\.link\[(\d{1,9})\]\.([^.]+)")
_INTERFERER: Final = re.compile(r"interferer\[(\d{1,9})\]\.([^.]+)")


@dataclass(frozen=True)
class Point:
    values: tuple[str, ...]
    scenario: dict[str, Any]
    """Resolved, so that it can travel to another process."""
    digest: str
    """Equal for points that give the same results."""


def parse_axes(settings: Sequence[str]) -> dict[str, list[str]]:
    """Reads KEY=V1,V2,... A comma between brackets belongs to its value."""
    axes: dict[str, list[str]] = {}
    for setting in settings:
        written, equals, text = setting.partition("=")
        if not equals or not written.strip():
            raise InputError(f"--set {shown(setting)}: write KEY=V1,V2,... such as mac.alpha=0.02,0.04")
        key, values = _tidy(written), [value.strip() for value in _OUTER_COMMA.split(text)]
        if key == "seed":
            raise InputError("--set seed: use --seeds N, which counts up from the scenario's seed")
        if key in axes:
            raise InputError(f"--set {shown(key)}: the key is given twice")
        if "" in values and len(values) > 1:
            raise InputError(f"--set {shown(setting)}: one of the values is empty")
        axes[key] = values
    return axes


def text_of(value: object) -> str:
    """A value, which may be numpy's, as it would follow --set."""
    value = plain_value(value)
    return f"[{','.join(map(text_of, value))}]" if isinstance(value, list | tuple) else str(value)


def points_of(base: Mapping[str, Any], base_dir: Path, axes: Axes, seeds: int) -> list[Point]:
    """Raises for the first bad point, so that a night's work does not end at a typing error."""
    runs = seeds * math.prod(map(len, axes.values()))
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"a sweep may have 1 to {MAX_RUNS} runs, not {runs}")
    scenario_from(base, base_dir)
    points: dict[str, Point] = {}
    for values in itertools.product(*axes.values()):
        mapping = _tidied(base)
        try:
            for key, text in zip(axes, values, strict=True):
                _assign(mapping, key, text)
            scenario = scenario_from(mapping, base_dir)
            resolved = scenario.resolved()
            if scenario.seed + seeds > 1 << 64:
                raise InputError(f"seed: {seeds} seeds from {scenario.seed} do not fit in 64 bits")
        except InputError as error:
            raise InputError(f"at {label(axes, values)}: {error}") from None
        content = json.dumps([resolved, [member.file_bytes for member in scenario.members]], sort_keys=True)
        point = Point(values, resolved, hashlib.sha256(content.encode()).hexdigest())
        twin = points.setdefault(point.digest, point)
        if twin is not point:
            raise InputError(f"{label(axes, twin.values)} and {label(axes, values)} are the same scenario")
    return list(points.values())


def label(axes: Axes, values: Sequence[str]) -> str:
    text = " ".join(f"{key}={value}" for key, value in zip(axes, values, strict=True)) or "the scenario"
    return text if text.isprintable() else shown(text)


def _tidy(key: str) -> str:
    """A node's name keeps its case, and may hold dots."""
    table, _, rest = key.partition(".")
    name, dot, last = rest.rpartition(".")
    if tidy_key(table) == "node" and dot:
        return f"node.{tidy_name(name)}.{tidy_key(last)}"
    return ".".join(map(tidy_key, key.split(".")))


def _tidied(value: Any, key: str = "") -> Any:
    """A copy with one spelling for each key, so that an assignment replaces what the file says."""
    value = plain_value(value)
    if isinstance(value, Mapping):
        table = {tidy_key(inner): _tidied(item, tidy_key(inner)) for inner, item in value.items()}
        return [table] if key in ("node", "link", "interferer") else table
    return [_tidied(item) for item in value] if isinstance(value, list | tuple) else value


def _assign(mapping: dict[str, Any], key: str, text: str) -> None:
    table, last = _place(mapping, key)
    if not text:
        if table.pop(last, None) is None:
            raise InputError("there is no value, and the scenario has no such key to take out")
    elif last in ("bytes", "to", "position_m", "velocity_mps") and text[0] + text[-1] == "[]":
        table[last] = text[1:-1].split(",")
    else:
        table[last] = text


def _place(mapping: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    first, *rest = key.split(".")
    if link := _LINK.fullmatch(key):
        links = mapping.get("channel", {}).get("link", [])
        if int(link[1]) >= len(links):
            raise InputError(f"the scenario has {len(links)} [[channel.link]] tables, counted from 0")
        return links[int(link[1])], link[2]
    if found := _INTERFERER.fullmatch(key):
        interferers = mapping.get("interferer", [])
        if int(found[1]) >= len(interferers):
            raise InputError(f"the scenario has {len(interferers)} [[interferer]] tables, counted from 0")
        return interferers[int(found[1])], found[2]
    if first == "node" and len(rest) > 1:
        return _node(mapping["node"], ".".join(rest[:-1])), rest[-1]
    if first not in ("node", "radio", "mac", "channel", "interferer") and not rest:
        return mapping, first
    is_table = first not in ("node", "interferer") and isinstance(mapping.get(first, {}), dict)
    if is_table and len(rest) == 1 and rest != ["link"]:
        return mapping.setdefault(first, {}), rest[0]
    raise InputError("a key is KEY, TABLE.KEY, node.NAME.KEY, interferer[N].KEY or channel.link[N].KEY")


def _node(tables: list[dict[str, Any]], name: str) -> dict[str, Any]:
    """The table of that name. To reach one node of a counted table, that is split into its nodes."""
    nodes = [validate(NodeTable, table) for table in tables]
    members = [[f"{node.name}{n + 1}" for n in range(node.count) if node.count > 1] for node in nodes]
    known = [node.name for node in nodes] + [member for group in members for member in group]
    alike = [other for other in known if other.casefold() == name.casefold()]
    name = alike[0] if len(alike) == 1 else name
    if known.count(name) > 1:
        raise InputError(f"more than one [[node]] table answers to the name {shown(name)}")
    for place, (node, group) in enumerate(zip(nodes, members, strict=True)):
        if node.name == name:
            return tables[place]
        if name in group:
            split = [copy.deepcopy(tables[place]) | {"name": member, "count": 1} for member in group]
            tables[place : place + 1] = split
            return split[group.index(name)]
    raise InputError(f"no node is named {shown(name)}{suggestion(name, known)}")
