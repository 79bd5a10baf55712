"""What the bursts of a run show about the medium."""

import numpy as np

from dscfq.analysis.columns import Flags, Floats
from dscfq.analysis.log import Kind
from dscfq.analysis.trace import GROUP, Bursts, Trace


def frames_lost(trace: Trace) -> int:
    """Frames that had the air to themselves and still failed. Collisions are part of the protocol."""
    bursts = trace.bursts
    if len(bursts) < 2:
        return 0
    clear_before = bursts.start_s[:-1] >= np.append(-np.inf, np.maximum.accumulate(bursts.end_s[:-2]))
    alone = clear_before & (bursts.end_s[:-1] <= bursts.start_s[1:]) & (bursts.dst[:-1] != GROUP)
    alone &= bursts.dst[:-1] != bursts.src[:-1]  # a CTS to itself opens an invitation
    kind, follower = bursts.kind[:-1], bursts.kind[1:]
    by_peer = bursts.src[1:] == bursts.dst[:-1]
    lost = 0
    in_train = _in_trains(bursts)[:-1]
    if (bursts.kind == Kind.LEAD).any():  # RTS frames of one slot then go apart, and all but one lose
        rts = bursts.kind == Kind.RTS
        alone &= ~(rts[:-1] & (rts[1:] | np.append(False, rts[:-2])))
    for asked, answers in (
        (Kind.RTS, [Kind.CTS]),
        (Kind.CTS, [Kind.DATA, Kind.LEAD]),
        (Kind.DATA, [Kind.ACK]),
        (Kind.POLL, [Kind.BLOCK_ACK]),
    ):
        unanswered = ~(by_peer & np.isin(follower, answers))
        lost += int(np.count_nonzero(alone & ~in_train & (kind == asked) & unanswered))
    # An ACK was lost if its packet went out again.
    data = np.flatnonzero(bursts.kind == Kind.DATA)
    lost += int(np.count_nonzero(bursts.start_s[data] > trace.packets.delivered_s[bursts.packet[data]]))
    # A frame of a train was lost if its packet went out again.
    repeated = np.ones(len(bursts), bool)
    repeated[data[::-1][np.unique(bursts.packet[data][::-1], return_index=True)[1]]] = False
    return lost + int(np.count_nonzero(alone & in_train & (kind == Kind.DATA) & repeated[:-1]))


def _in_trains(bursts: Bursts) -> Flags:
    """The DATA frames of those senders that are answered by block ACKs, or that lead their turns."""
    senders = np.union1d(bursts.dst[bursts.kind == Kind.BLOCK_ACK], bursts.src[bursts.kind == Kind.LEAD])
    return (bursts.kind == Kind.DATA) & np.isin(bursts.src, senders)


def overlapped(bursts: Bursts) -> Flags:
    """Which bursts shared the air with another."""
    flags = np.zeros(len(bursts), bool)
    flags[1:] = bursts.start_s[1:] < np.maximum.accumulate(bursts.end_s[:-1])
    flags[:-1] |= bursts.start_s[1:] < bursts.end_s[:-1]
    return flags


def wasted(trace: Trace) -> Flags:
    """Control frames that collided, and DATA frames other than the one that delivered their packet."""
    bursts = trace.bursts
    flags = overlapped(bursts) & (bursts.kind != Kind.PULSE)
    data = np.flatnonzero(bursts.kind == Kind.DATA)
    flags[data] |= bursts.end_s[data] < trace.end_s  # one that the end cut off has not failed
    delivered_s = trace.packets.delivered_s[bursts.packet[data]]
    in_time = data[np.isfinite(delivered_s) & (bursts.start_s[data] < delivered_s)][::-1]
    flags[in_time[np.unique(bursts.packet[in_time], return_index=True)[1]]] = False
    return flags


def air_time(trace: Trace, start_s: float, byte_s: Floats | float, gap_s: float) -> dict[str, float] | None:
    """What the time from `start_s` went on, in parts that sum to 1.

    `byte_s` is the air time of a byte, for each burst or for all. Each use adds its intervals to those before
    it and is charged the growth of their union, so an instant counts once, for its best use. Silence is a
    gap for `gap_s` after energy, and then idle.
    """
    bursts, span_s = trace.bursts, trace.end_s - start_s
    if not span_s > 0:
        return None

    def covered(rows: Flags | slice, end_s: Floats) -> float:
        reach_s = np.maximum.accumulate(np.clip(end_s, start_s, trace.end_s))
        from_s = np.maximum(bursts.start_s[rows], np.append(start_s, reach_s)[:-1])
        return float(np.maximum(reach_s - from_s, 0).sum())

    frames = bursts.kind != Kind.PULSE
    useful = frames & ~wasted(trace)
    data = useful & (bursts.kind == Kind.DATA)
    data[data] = trace.delivered[bursts.packet[data]]
    payload_s = np.broadcast_to(byte_s, len(bursts))[data] * trace.packets.size_bytes[bursts.packet[data]]
    payload_end_s = bursts.start_s[data] + payload_s
    unions_s = {
        "payload": covered(data, np.minimum(payload_end_s, bursts.end_s[data])),
        "headers": covered(useful, bursts.end_s[useful]),
        "collisions": covered(frames, bursts.end_s[frames]),
        "pulses": covered(slice(None), bursts.end_s),
        "gaps": covered(slice(None), bursts.end_s + gap_s),
        "idle": span_s,
    }
    parts = np.maximum(np.diff([0.0, *unions_s.values()]), 0) / span_s
    return dict(zip(unions_s, parts.tolist(), strict=True))
