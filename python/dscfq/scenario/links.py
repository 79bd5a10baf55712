"""The links that a scenario lists, and what its events make of them."""

import math
from collections.abc import Iterable, Iterator, Mapping

from dscfq.channel.model import Link
from dscfq.scenario.events import LinkEvent
from dscfq.scenario.schema import LINK_EVENT_KEYS, LinkTable

Ends = tuple[str, str]


def directions(src: str, dst: str, both_ways: bool) -> list[Ends]:
    return [(src, dst), (dst, src)][: 1 + both_ways]


def link_from(ends: Ends, table: LinkTable) -> Link:
    return Link(*ends, -math.inf if table.hidden else table.gain_db, table.delay_ns, table.loss)


def link_changes(
    listed: Mapping[Ends, LinkTable], events: Iterable[LinkEvent]
) -> Iterator[tuple[float, Link]]:
    """An event replaces only the keys that it has, so a link that comes out of hiding has its gain again."""
    tables = dict(listed)
    for event in events:
        given = {key: value for key in LINK_EVENT_KEYS if (value := getattr(event, key)) is not None}
        for ends in directions(event.src, event.dst, event.both_ways):
            before = tables.get(ends) or LinkTable(src=ends[0], dst=ends[1])
            tables[ends] = before.model_copy(update=given)
            yield event.at_s, link_from(ends, tables[ends])
