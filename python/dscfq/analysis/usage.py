"""Whose air was it? What each sender's turns cost, how long it held the medium, and at which rates."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from dscfq.analysis.columns import Flags, Floats, Ints, rows_by_node
from dscfq.analysis.log import Kind
from dscfq.analysis.trace import Bursts, Trace
from dscfq.mac.frames import DATA_OVERHEAD_BYTES, TRAIN_OVERHEAD_BYTES
from dscfq.phy.rates import RATES_MBPS, frame_samples

_ANSWERS: Final = (Kind.CTS, Kind.ACK, Kind.BLOCK_ACK)
_HEADER_SPREAD_BYTES: Final = 4
"""A DATA frame may carry a piggyback."""


@dataclass
class Costs:
    """In samples of air time, counted as `mac/meter.py` counts them."""

    served: Ints
    """For each of `Trace.served`: what its sender spent since its delivery before."""
    turns: list[Ints]
    """For each node: what it spent from one turn's first DATA to the next one's."""


def costs(trace: Trace, overhead_samples: Ints, slot_samples: int) -> Costs:
    """`overhead_samples` is, for each node, the air that a frame or a train takes beyond its own length."""
    bursts, packets, owner = trace.bursts, trace.packets, _owners(trace.bursts)
    charged = ~np.isin(bursts.kind, (*_ANSWERS, Kind.ASK)) | (bursts.src == bursts.dst)
    opens_turn = _first_data(trace) | (bursts.kind == Kind.LEAD)
    result = Costs(np.zeros(len(trace.served), np.int64), [])
    deliveries = rows_by_node(packets.src[trace.served], trace.nodes)
    for node, rows in enumerate(rows_by_node(np.maximum(owner, 0), trace.nodes)):
        rows, hz = rows[charged[rows] & (owner[rows] == node)], trace.clock_hz[node]
        start_s, end_s = bursts.start_s[rows], bursts.end_s[rows]
        apart = (start_s - np.append(-np.inf, end_s)[:-1]) * hz > 0.5
        extra = np.where(bursts.kind[rows] == Kind.PULSE, slot_samples, apart * overhead_samples[node])
        spent = np.append(0, np.cumsum(np.rint((end_s - start_s) * hz).astype(np.int64) + extra))
        delivered_s = packets.delivered_s[trace.served[deliveries[node]]]
        result.served[deliveries[node]] = _increments(spent[np.searchsorted(start_s, delivered_s)])
        run = np.cumsum(apart)
        ends = np.searchsorted(run, np.unique(run[opens_turn[rows]]), "right")
        result.turns.append(np.diff(spent[ends], prepend=0))
    return result


def _owners(bursts: Bursts) -> Ints:
    """For whom each burst was sent. A CTS to itself is for the node that the next CTS invites."""
    owner = np.where(np.isin(bursts.kind, _ANSWERS), bursts.dst, bursts.src)
    cts = np.flatnonzero(bursts.kind == Kind.CTS)
    cts = cts[np.argsort(bursts.src[cts], kind="stable")]
    opens = (bursts.src == bursts.dst)[cts[:-1]] & (bursts.src[cts[:-1]] == bursts.src[cts[1:]])
    owner[cts[:-1][opens]] = bursts.dst[cts[1:][opens]]
    return owner


def _increments(totals: Ints) -> Ints:
    """Packets that a receiver held back and hands up together share what was spent on them."""
    last = np.flatnonzero(np.diff(totals, append=-1))
    even = np.interp(np.arange(len(totals)), np.append(-1, last), np.append(0, totals[last]))
    return np.diff(np.rint(even).astype(np.int64), prepend=0)


def _first_data(trace: Trace) -> Flags:
    data = np.flatnonzero(trace.bursts.kind == Kind.DATA)
    flags = np.zeros(len(trace.bursts), bool)
    flags[data[np.unique(trace.bursts.packet[data], return_index=True)[1]]] = True
    return flags


def holdings(bursts: Bursts, gap_s: float) -> tuple[Ints, Floats]:
    """For whom each burst held the medium, and how long: its length and up to `gap_s` of silence after it."""
    owner = _owners(bursts)
    silence_s = np.append(bursts.start_s, np.inf)[1:] - np.maximum.accumulate(bursts.end_s)
    length_s = bursts.end_s - bursts.start_s + np.clip(silence_s, 0, gap_s)
    return np.maximum(owner, 0), length_s * (owner >= 0)


def held_s(trace: Trace, gap_s: float) -> Floats:
    return np.bincount(*holdings(trace.bursts, gap_s), trace.nodes).astype(float)


def data_rates_mbps(trace: Trace, likely_mbps: Ints) -> Ints:
    """For each burst, the rate that its length shows, or 0 if it is no DATA.

    A short frame may be equally long at two rates. Then it is the one nearest to its sender's `likely_mbps`.
    """
    bursts, rates = trace.bursts, np.array(RATES_MBPS)
    data = np.flatnonzero(bursts.kind == Kind.DATA)
    src, size_bytes = bursts.src[data], trace.packets.size_bytes[bursts.packet[data]].astype(np.int64)
    samples = np.rint((bursts.end_s[data] - bursts.start_s[data]) * np.array(trace.clock_hz)[src])
    sizes, place = np.unique(size_bytes, return_inverse=True)
    shortest, longest = (
        np.array([[frame_samples(int(size) + header, rate) for rate in RATES_MBPS] for size in sizes])
        for header in (DATA_OVERHEAD_BYTES, TRAIN_OVERHEAD_BYTES + _HEADER_SPREAD_BYTES)
    )
    found = np.zeros(len(bursts), np.int64)
    found[data] = likely = likely_mbps[src]
    if len(data):
        column = np.searchsorted(rates, likely)
        other = np.flatnonzero((samples < shortest[place, column]) | (samples > longest[place, column]))
        own = samples[other, None]
        miss = np.maximum(0, np.maximum(shortest[place[other]] - own, own - longest[place[other]]))
        found[data[other]] = rates[(100 * miss + abs(rates - likely[other, None])).argmin(axis=1)]
    return found
