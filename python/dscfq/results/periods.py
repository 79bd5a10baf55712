"""A run cut into stretches of time in which the weights, and who competes, stay the same."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Final

import numpy as np

from dscfq.analysis.columns import Flags, Floats
from dscfq.analysis.fairness import Backlog
from dscfq.scenario.reader import Scenario

BACKLOGGED_PART: Final = 0.95
"""A sender that had a packet waiting for so much of a stretch competed in it."""


@dataclass
class Stretch:
    start_s: float
    end_s: float
    rows: slice
    """Its deliveries, among those of the run."""
    competing: Flags


@dataclass
class Period:
    """From one event to the next."""

    start_s: float
    end_s: float
    rows: slice
    weights: Floats
    stretches: list[Stretch]


def waited_s(backlog: Backlog, edges_s: Floats) -> Floats:
    """For how long a packet was waiting between each two edges."""
    times_s = np.minimum(np.column_stack([backlog.start_s, backlog.end_s]), edges_s[-1])
    total_s = np.repeat(np.append(0, np.cumsum(times_s[:, 1] - times_s[:, 0])), 2)[:-1]
    return np.diff(np.interp(edges_s, np.append(-1, times_s), total_s))


def periods_of(scenario: Scenario, backlogs: list[Backlog], time_s: Floats, end_s: float) -> list[Period]:
    """`time_s` holds the times of the deliveries, in order."""
    members = scenario.members
    events_s = {0.0, *scenario.event_times_s}
    changes_s = set(events_s)
    for member, backlog in zip(members, backlogs, strict=True):
        if member.traffic in ("saturated", "file"):
            changes_s |= {*backlog.start_s[:1].clip(0), *backlog.end_s[-1:]}
        elif member.sends:
            changes_s |= {member.start_s, member.stop_s or end_s}
    edges_s = np.array([*sorted(at_s for at_s in changes_s if at_s < end_s), end_s])
    competing = np.array([waited_s(each, edges_s) >= BACKLOGGED_PART * np.diff(edges_s) for each in backlogs])
    rows = [0, *map(int, np.searchsorted(time_s, edges_s[1:], "right"))]
    weights = {member.name: member.weight for member in members}
    waiting = list(reversed(scenario.node_events))
    periods: list[Period] = []
    for place, (start_s, until_s) in enumerate(pairwise(map(float, edges_s))):
        while waiting and waiting[-1].at_s <= start_s:
            event = waiting.pop()
            weights[event.node] = event.settings.get("weight", weights[event.node])
        if start_s in events_s:
            periods.append(Period(start_s, until_s, slice(rows[place], 0), np.array([*weights.values()]), []))
        period = periods[-1]
        period.end_s, period.rows = until_s, slice(period.rows.start, rows[place + 1])
        period.stretches.append(
            Stretch(start_s, until_s, slice(*rows[place : place + 2]), competing[:, place])
        )
    return periods
