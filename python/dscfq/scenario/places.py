"""The nodes' places, from a scenario's tables."""

from collections.abc import Iterable, Sequence
from typing import Final

from dscfq.channel.places import DISTANCE_KEYS, Place, place_from
from dscfq.errors import InputError
from dscfq.scenario.schema import ChannelTable, NodeTable

PLACE_KEYS: Final = {"position_m", "velocity_mps"}
MAX_PLACED_NODES: Final = 1024
"""With positions or shadowing no two links are alike, and each is judged after the run."""


def places_of(nodes: Sequence[NodeTable], names: Iterable[str], channel: ChannelTable) -> dict[str, Place]:
    """By name, for all nodes or for none. `names` has those of each table in turn."""
    placed = [index for index, node in enumerate(nodes) if node.position_m is not None]
    places: list[Place] = []
    for index, node in enumerate(nodes):
        try:
            place = place_from(node.position_m, node.velocity_mps)
        except InputError as error:
            raise InputError(f"node[{index}].{error}") from None
        if place is not None:
            places += [place] * node.count
        elif placed:
            raise InputError(f"node[{index}].position_m: is needed, since node[{placed[0]}] has one")
    for key in DISTANCE_KEYS:
        if getattr(channel, key) is not None and not placed:
            raise InputError(f"channel.{key}: needs a position_m for each node")
    if (placed or channel.shadowing_db) and (total := sum(node.count for node in nodes)) > MAX_PLACED_NODES:
        raise InputError(f"node: positions and shadowing take up to {MAX_PLACED_NODES} nodes, not {total}")
    return dict(zip(names, places, strict=False))
