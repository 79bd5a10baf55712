"""Short stretches of the air for the timeline: a sample of the collisions, and of any trains."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, Final

import numpy as np

from dscfq.analysis.air import overlapped, wasted
from dscfq.analysis.columns import Flags, Ints
from dscfq.analysis.log import Kind
from dscfq.analysis.trace import Trace

MAX_SCENES: Final = 30
MAX_BURSTS: Final = 200
MAX_BLIPS: Final = 300
"""In one scene. With the number of scenes this bounds the page's size."""
_BURSTS_WITHOUT_COLLISION: Final = 16
_TRAIN_SCENES: Final = 5
_TURNS_IN_SCENE: Final = 4

Interference = Callable[[float, float], Iterator[tuple[float, float, float]]]
"""Other people's signals between two times, in order: start, end, and power over the noise."""


def pick_scenes(trace: Trace, quiet_s: float, interference: Interference) -> dict[str, Any]:
    """A spell of activity ends at a silence longer than `quiet_s`. `first` is the most telling scene."""
    bursts = trace.bursts
    if not len(bursts):
        return {"collisions": 0, "first": 0, "scenes": []}
    silence_s = bursts.start_s[1:] - np.maximum.accumulate(bursts.end_s[:-1])
    starts = np.append(0, np.flatnonzero(silence_s > quiet_s) + 1)
    stops = np.append(starts[1:], len(bursts))

    def count(flags: Flags) -> Ints:
        return np.add.reduceat(flags, starts, dtype=np.int32)

    failed, overlaps, pulse = wasted(trace), overlapped(bursts), bursts.kind == Kind.PULSE
    collided = count(overlaps & ~pulse)
    spells = np.flatnonzero(collided)
    trains = [_scene(trace, failed, interference, *rows) | {"trains": True} for rows in _runs_of_turns(trace)]
    if not len(spells):
        scene = _scene(trace, failed, interference, 0, min(len(bursts), _BURSTS_WITHOUT_COLLISION))
        return {"collisions": 0, "first": len(trains) // 2, "scenes": trains or [scene]}
    # Three nodes, of which two tie once, show every rule and still fit on a screen.
    distance = 2 * abs(count(bursts.kind == Kind.ACK) - 3) + abs(collided - 5) + 100 * (count(pulse) == 0)
    best = spells[distance[spells].argmin()]
    spread = spells[np.linspace(0, len(spells) - 1, MAX_SCENES - len(trains) - 1).round().astype(int)]
    chosen = np.union1d(spread, [best]).tolist()
    scenes = [_scene(trace, failed, interference, int(starts[spell]), int(stops[spell])) for spell in chosen]
    first = len(trains) // 2 if trains else chosen.index(best)
    return {"collisions": len(spells), "first": first, "scenes": trains + scenes}


def _runs_of_turns(trace: Trace) -> list[tuple[int, int]]:
    """The first and last rows of a few turns in a row, from all over the run. None without trains."""
    kind = trace.bursts.kind
    lead = kind == Kind.LEAD
    if lead.any():
        opens = np.flatnonzero(lead & ~np.append(False, lead[:-1]))
    else:
        opens = np.flatnonzero(kind == Kind.BLOCK_ACK) + 1
    if not len(opens):
        return []
    edges = np.concatenate([[0], opens, [len(kind)]])
    firsts = np.unique(np.linspace(0, max(0, len(opens) - _TURNS_IN_SCENE), _TRAIN_SCENES).astype(int))
    return [(int(edges[first]), int(edges[min(first + _TURNS_IN_SCENE, len(edges) - 1)])) for first in firsts]


def _scene(trace: Trace, failed: Flags, interference: Interference, start: int, stop: int) -> dict[str, Any]:
    """A burst is [node, kind, start, end, failed] and a blip [start, end, dB], in µs from `time_s`."""
    rows = slice(start, min(stop, start + MAX_BURSTS))
    part = trace.bursts.take(rows)
    start_us, end_us = ((1e6 * (time_s - part.start_s[0])).round(2) for time_s in (part.start_s, part.end_s))
    columns = (part.src, part.kind, start_us, end_us, failed[rows].astype(int))
    from_s, to_s = float(part.start_s[0]), float(part.end_s.max())
    blips = [
        [
            round(1e6 * (max(on_s, from_s) - from_s), 1),
            round(1e6 * (min(off_s, to_s) - from_s), 1),
            _db(power),
        ]
        for on_s, off_s, power in islice(interference(from_s, to_s), MAX_BLIPS + 1)
    ]
    return {
        "time_s": from_s,
        "blips": blips[:MAX_BLIPS],
        "more_blips": len(blips) > MAX_BLIPS,
        "omitted": stop - rows.stop,
        "bursts": list(zip(*(column.tolist() for column in columns), strict=True)),
    }


def _db(power: float) -> float:
    return round(10 * math.log10(power), 1)
