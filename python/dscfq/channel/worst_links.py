"""Each link at its worst during a run, fading aside."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

from dscfq.channel.model import ChannelModel, Link


class Worst(NamedTuple):
    src: str
    dst: str
    snr_db: float
    at_s: float
    """When the SNR is that low."""
    loss: float
    """The highest while anything gets through."""


def worst_links(model: ChannelModel, names: Sequence[str], until_s: float) -> Iterator[Worst]:
    """Links that are sure to equal one already given are left out.

    In a run with no known end, motion is followed only up to a link's last change.
    """
    listed = {(link.src, link.dst): None for link in (*model.links, *(link for _, link in model.changes))}
    for src, dst in listed:
        yield _worst(model, model.history(src, dst), until_s)
    plain = (
        pair[::-1] if pair in listed else pair
        for pair in combinations(names, 2)
        if pair not in listed or pair[::-1] not in listed
    )
    for src, dst in plain if model.places or model.shadowing_db else islice(plain, 1):
        yield _worst(model, [(0.0, Link(src, dst))], until_s)


def _worst(model: ChannelModel, history: Sequence[tuple[float, Link]], until_s: float) -> Worst:
    """Nodes move in straight lines, so between two changes they are furthest apart at one of the ends."""
    src, dst = history[0][1].src, history[0][1].dst
    lows: list[tuple[float, float]] = []
    loss = 0.0
    for (from_s, link), to_s in zip(history, [*(at_s for at_s, _ in history[1:]), math.inf], strict=True):
        to_s = min(to_s, until_s)
        if from_s < to_s or not lows:
            for at_s in {from_s, from_s if to_s == math.inf else to_s}:
                lows.append((model.snr_at(link.gain_db + model.site_gain_db(src, dst, at_s)), at_s))
            if link.gain_db > -math.inf:
                loss = max(loss, model.loss if link.loss is None else link.loss)
    return Worst(src, dst, *min(lows), loss)
