"""What a scenario's `[[event]]` tables change during the run: a sender's settings, or a link."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from dscfq.errors import InputError
from dscfq.scenario.schema import LINK_EVENT_KEYS, NODE_EVENT_KEYS, EventTable


@dataclass(frozen=True)
class NodeEvent:
    at_s: float
    node: str
    settings: dict[str, Any]
    """A new `weight`, a new `data_rate_mbps`, or both."""


@dataclass(frozen=True)
class LinkEvent:
    """None leaves a property as it is."""

    at_s: float
    src: str
    dst: str
    gain_db: float | None
    loss: float | None
    hidden: bool | None
    both_ways: bool


def events_from(
    tables: Sequence[EventTable], find: Callable[[str], str], senders: Collection[str], end_s: float | None
) -> tuple[tuple[NodeEvent, ...], tuple[LinkEvent, ...]]:
    """Each kind in time order. Of two events at one time, the one written later has the last word."""
    of_nodes, of_links = [], []
    for place, table in sorted(enumerate(tables), key=lambda each: each[1].at_s):
        key = "at_s"
        try:
            if end_s is not None and table.at_s >= end_s:
                raise InputError(f"must be before duration_s, {end_s:g}, not {table.at_s:g}")
            key, settings = "node", table.model_dump(include=set(NODE_EVENT_KEYS), exclude_none=True)
            node = find(table.node)
            if settings and node not in senders:
                raise InputError(f"{node!r} sends nothing, so its {min(settings)} has no effect")
            key = "peer"
            peer = None if table.peer is None else find(table.peer)
            if peer == node:
                raise InputError(f"must be another node than {node!r}")
        except InputError as error:
            raise InputError(f"event[{place}].{key}: {error}") from None
        if settings:
            of_nodes.append(NodeEvent(table.at_s, node, settings))
        if peer is not None:
            changes = table.model_dump(include=set(LINK_EVENT_KEYS))
            of_links.append(
                LinkEvent(table.at_s, node, peer, both_ways=table.both_ways is not False, **changes)
            )
    return tuple(of_nodes), tuple(of_links)
