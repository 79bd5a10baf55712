"""A whole run on one clock, put together from the nodes' logs. Nodes are indices into the list of logs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Final

import numpy as np

from dscfq.analysis.columns import Columns, Flags, Floats, Ints
from dscfq.analysis.log import COLUMNS, Kind, NodeLog
from dscfq.analysis.matching import Sightings, match
from dscfq.mac.adaptive import from_code
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.frames import SEQUENCE_NUMBERS

GROUP: Final = -1
"""The destination of a broadcast."""
NOBODY: Final = -2
"""A peer that is none of the run's nodes."""


@dataclass
class Packets(Columns):
    """Every packet that was offered, by sender and then by number. What has not happened has time inf."""

    src: Ints
    dst: Ints
    number: Ints
    size_bytes: Ints
    offered_s: Floats
    delivered_s: Floats
    """When its first receiver had it."""
    outcome: Ints
    """What the sender believes: SENT, GIVEN_UP or REFUSED, and OFFERED until then."""
    outcome_s: Floats
    idle_slot: Ints
    """The sender's count of idle slots at the outcome."""


@dataclass
class Deliveries(Columns):
    """What receivers handed up, in time order."""

    time_s: Floats
    dst: Ints
    packet: Ints
    """A row of Packets."""


@dataclass
class Bursts(Columns):
    """What was put on the air, in order of start."""

    start_s: Floats
    end_s: Floats
    src: Ints
    dst: Ints
    kind: Ints
    packet: Ints
    """For DATA a row of Packets, otherwise -1."""


@dataclass
class Alphas(Columns):
    """The α that each DATA frame announced, in time order. Empty unless α adapts."""

    time_s: Floats
    value: Floats


@dataclass
class Trace:
    nodes: int
    clock_hz: list[float]
    """The rate at which each node counted its samples."""
    end_s: float
    packets: Packets
    deliveries: Deliveries
    bursts: Bursts
    alpha: Alphas
    unmatched: int
    """Received frames that fit no packet in their sender's log. They are not among the deliveries."""

    @cached_property
    def delivered(self) -> Flags:
        return np.isfinite(self.packets.delivered_s)

    @cached_property
    def served(self) -> Ints:
        """The rows of the delivered packets, in order of delivery. A broadcast is there once."""
        rows = np.flatnonzero(self.delivered)
        return rows[np.argsort(self.packets.delivered_s[rows], kind="stable")]

    @property
    def duplicates(self) -> int:
        """Deliveries of a packet that the receiver already had."""
        return len(self.deliveries) - len(
            np.unique(self.deliveries.packet * self.nodes + self.deliveries.dst)
        )


def build_trace(
    logs: Sequence[NodeLog],
    addresses: Sequence[int],
    rates_hz: Sequence[float],
    end_s: float = math.inf,
    deliveries: int | None = None,
) -> Trace:
    """A node's sample n is at n / rate. The trace ends at `end_s` or at that many deliveries, if sooner."""
    reader = _Reader(addresses)
    for node, (log, rate_hz) in enumerate(zip(logs, rates_hz, strict=True)):
        reader.add(node, log, rate_hz)
    received = Sightings.joined(reader.received)
    rows = match(Sightings.joined(reader.sent), received)
    found = rows >= 0
    handed_up = Deliveries(
        received.time_s[found], received.node[found], np.concatenate(reader.sent_packets)[rows[found]]
    )
    handed_up = handed_up.take(np.argsort(handed_up.time_s, kind="stable"))
    handed_up = handed_up.take(handed_up.time_s <= end_s)
    known_s = end_s
    if deliveries is not None and len(handed_up) >= deliveries:
        handed_up = handed_up.take(slice(deliveries))
        end_s = float(handed_up.time_s[-1])
        known_s = math.nextafter(end_s, 0)  # an engine may have stopped in the middle of that instant

    packets, bursts = Packets.joined(reader.packets), Bursts.joined(reader.bursts)
    unmatched = int(np.count_nonzero(~found & (received.time_s <= known_s)))
    alpha = Alphas.joined(reader.alphas)
    alpha = alpha.take(np.argsort(alpha.time_s, kind="stable")[: np.count_nonzero(alpha.time_s <= known_s)])
    del reader, received
    delivered, first = np.unique(handed_up.packet, return_index=True)
    packets.delivered_s[delivered] = handed_up.time_s[first]
    open_ = packets.outcome_s > known_s
    packets.outcome[open_], packets.outcome_s[open_], packets.idle_slot[open_] = Kind.OFFERED, np.inf, 0
    kept = (packets.offered_s <= known_s) | np.isfinite(packets.delivered_s)
    new_row = np.append(np.cumsum(kept) - 1, -1)  # -1 stays -1
    handed_up.packet, bursts.packet = new_row[handed_up.packet], new_row[bursts.packet]
    order = np.argsort(bursts.start_s, kind="stable")[: np.count_nonzero(bursts.start_s <= known_s)]
    return Trace(
        len(logs), list(rates_hz), end_s, packets.take(kept), handed_up, bursts.take(order), alpha, unmatched
    )


class _Reader:
    """Sorts the rows of one log after another into tables."""

    def __init__(self, addresses: Sequence[int]) -> None:
        self._by_address = np.argsort(addresses).astype(np.int32)
        self._addresses = np.array(addresses, np.int64)[self._by_address]
        self._packets_before = 0
        self.packets: list[Packets] = []
        self.bursts: list[Bursts] = []
        self.alphas: list[Alphas] = []
        self.sent: list[Sightings] = []
        self.sent_packets: list[Ints] = []
        self.received: list[Sightings] = []

    def add(self, node: int, log: NodeLog, rate_hz: float) -> None:
        table = np.frombuffer(log.rows, np.int64).reshape(-1, len(COLUMNS))
        kind = table[:, 0].astype(np.int8)
        packets = self._packets(node, table[kind == Kind.OFFERED], rate_hz)

        ended, sample, _, number, _, idle_slot = table[(kind >= Kind.SENT) & (kind <= Kind.REFUSED)].T
        packets.outcome[number], packets.idle_slot[number] = ended, idle_slot
        packets.outcome_s[number] = sample / rate_hz

        burst, sample, peer, number, samples, seq = table[(kind >= Kind.PULSE) & (kind != Kind.ALPHA)].T
        start_s, data = sample / rate_hz, burst == Kind.DATA
        row = np.where(data, self._packets_before + number, -1)
        src, end_s = np.full(len(row), node, np.int32), (sample + samples) / rate_hz
        self.bursts.append(Bursts(start_s, end_s, src, self._node(peer), burst.astype(np.int8), row))

        first = np.flatnonzero(data)[np.unique(number[data], return_index=True)[1]]
        flow = self._flow(src[first], packets.dst[number[first]])
        self.sent.append(
            Sightings(flow, src[first], seq[first], packets.size_bytes[number[first]], start_s[first])
        )
        self.sent_packets.append(row[first])

        _, sample, peer, _, size, value = table[kind == Kind.RECEIVED].T
        dst = np.full(len(size), node, np.int32)
        flow = self._flow(self._node(peer), np.where(value >= SEQUENCE_NUMBERS, GROUP, dst))
        self.received.append(
            Sightings(flow, dst, value % SEQUENCE_NUMBERS, size.astype(np.int32), sample / rate_hz)
        )
        _, sample, _, _, _, code = table[kind == Kind.ALPHA].T
        codes, place = np.unique(code, return_inverse=True)
        self.alphas.append(Alphas(sample / rate_hz, np.array([from_code(c) for c in codes.tolist()])[place]))
        self.packets.append(packets)
        self._packets_before += len(packets)

    def _packets(self, node: int, offered: Ints, rate_hz: float) -> Packets:
        _, sample, peer, number, size, _ = offered.T
        count = len(offered)
        return Packets(
            src=np.full(count, node, np.int32),
            dst=self._node(peer),
            number=number.copy(),
            size_bytes=size.astype(np.int32),
            offered_s=sample / rate_hz,
            delivered_s=np.full(count, np.inf),
            outcome=np.full(count, Kind.OFFERED, np.int8),
            outcome_s=np.full(count, np.inf),
            idle_slot=np.zeros(count, np.int64),
        )

    def _node(self, address: Ints) -> Ints:
        place = np.minimum(np.searchsorted(self._addresses, address), len(self._addresses) - 1)
        node = np.where(self._addresses[place] == address, self._by_address[place], NOBODY)
        return np.where(address & GROUP_BIT, GROUP, node).astype(np.int32)

    def _flow(self, src: Ints, dst: Ints) -> Ints:
        return src.astype(np.int64) * (len(self._addresses) - NOBODY) + (dst - NOBODY)
