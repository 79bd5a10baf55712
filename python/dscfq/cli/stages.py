"""A node's counters by stage, and what they say about where its traffic stops."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from dscfq.engines.running import RunningNode

Counts = Mapping[str, int]

FLOWS: Final = "Traffic flows."
_CLIPPED_SAMPLES: Final = 20
_SPOILT_SHARE: Final = 0.1
"""Of a node's bursts: more than this late, or cut short, is the first thing to mend."""
_BUSY_BLIPS: Final = 20
"""One access point makes about 50 in the time that counts as recent."""
_UNDERFLOWS: Final = "Underflows: the host feeds the radio too slowly, which cuts bursts. Unload it."
_LOSSES: Final = {
    "given_up": "Traffic flows, but some destination does not answer.",
    "bad_fcs": "Some frames fail their FCS: collisions, or too weak a signal for their rate.",
    "tap_unwritten": "Frames arrive, but the TAP interface does not take them: is it down?",
    "overflows": "Traffic flows, but samples are lost: the host is too busy for this sample rate.",
    "underflows": _UNDERFLOWS,
}


def read_counts(node: "RunningNode") -> dict[str, int]:
    counts = {"samples": node.core.sense.samples, **node.counters()}
    counts["for_us"] = counts["received"] + counts["duplicates"]
    counts["queued"] = len(node.core.mac.entity.station.queue)
    if node.watch is not None:
        counts |= {"weak_frames": node.watch.weak_frames, "off_tune": node.watch.off_tune}
    return counts | ({} if node.tap is None else node.tap.counters())


def hint(total: Counts, recent: Counts, has_floor: bool, off_tune_hz: float = 0.0) -> str:
    """One line. `recent` is each counter's growth of late, so that a link that breaks is noticed."""
    if not total["samples"]:
        return "Stops at samples: none has come. Is the radio, or `dscfq channel`, running?"
    if not recent["samples"]:
        return "Stops at samples: none of late. A stalled radio, or an idle unpaced channel."
    if recent.get("other_timing"):
        return "Other timing: a peer's slot or SIFS differs. Give all nodes the same --profile."
    if "clipped_samples" in total and (fault := _radio_fault(recent, has_floor, off_tune_hz)):
        return fault
    if not has_floor:
        return "Stops at noise floor: the samples are constant. Check the radio's gain."
    answered = recent["sent"] and recent["good"]  # a broadcast is sent with no answer
    if recent["failed_attempts"] and not answered:
        return "Stops at sending: no answer. Is the other node up, in range and rightly named?"
    if not recent["received"] and not answered:
        return _silent_stage(recent)
    if recent.get("tap_overflow") or recent["refused"]:
        return "More is offered than the air carries: the excess is dropped."
    return next((text for key, text in _LOSSES.items() if recent.get(key)), FLOWS)


def _radio_fault(recent: Counts, has_floor: bool, off_tune_hz: float) -> str | None:
    """What only a real radio suffers from. Each would otherwise show as some later stage's silence."""
    if recent["clipped_samples"] >= _CLIPPED_SAMPLES:
        return "Clipping: lower --rx-gain or the peer's --tx-gain, or add an attenuator."
    if not has_floor:
        return "Low gain: the samples do not even show noise. Raise --rx-gain."
    if recent["late_bursts"] > _SPOILT_SHARE * recent["bursts"]:
        return "Late bursts: the slot is too short for this host. Run `dscfq calibrate`."
    if recent["underflows"] > _SPOILT_SHARE * recent["bursts"]:
        return _UNDERFLOWS
    if recent["off_tune"] > recent["abandoned"]:  # a frame that our own burst cuts short is lost too
        return f"Oscillators: a peer is {off_tune_hz / 1e3:+.0f} kHz off. Check --freq, or share a clock."
    flows = recent["received"] or (recent["sent"] and recent["good"])
    if 2 * recent["weak_frames"] > recent["bad_fcs"] > recent["skimmed"] and not flows:
        return "Low gain: frames come, too weak to decode. Raise --rx-gain or the peer's --tx-gain."
    if recent["blips"] >= _BUSY_BLIPS:
        if recent["bad_fcs"] > 2 * recent["weak_frames"]:
            return "Busy band: others' signals damage frames. Find a quieter --freq: `dscfq survey`."
        if not (recent["good"] or recent["skimmed"]):
            return "Busy band: others' signals come, and no peer's. Is one on? Try `dscfq survey`."
    return None if flows else _why_no_frames(recent)


def _why_no_frames(recent: Counts) -> str | None:
    """Gain is named only where the evidence points to it."""
    whole = recent["good"] + recent["skimmed"]
    if recent["overflows"] and not whole:
        return "Lost samples: the host is too busy for this sample rate, or its USB too slow."
    if recent["bad_fcs"] > recent["skimmed"]:
        return "Stops at FCS: strong frames are damaged. Collisions, or too high a --tx-gain."
    if recent["preambles"] > 2 * whole:
        if recent["busy_periods"] and recent["preambles"] <= 2 * recent["busy_periods"]:
            return "Stops at headers: sensed, but unreadable. Collisions, or another --profile."
        return "Low gain: frames come, too weak to sense. Raise --rx-gain or the peer's --tx-gain."
    if recent["preambles"]:
        return None
    if recent["busy_periods"]:
        return "Stops at preambles: energy, but no frame. Check --profile; try `dscfq survey`."
    if recent["failed_attempts"]:
        return "Stops at sending: no answer. See what the peer says, and check both antennas."
    return "Stops at busy periods: silence. Check --freq and the antenna, then the gains."


def _silent_stage(recent: Counts) -> str:
    if recent["for_us"]:
        return "Stops at delivered: only repeats come, so the sender does not hear our ACKs."
    if recent["good"] or recent["skimmed"]:
        return "Stops at for us: frames are heard, but no DATA for this node. Check the names."
    if recent["headers"]:
        return "Stops at FCS: all are damaged. Collisions, or too fast a --rate for the link."
    if recent["preambles"]:
        return "Stops at headers: preambles, but no valid header. The signal is weak or clipped."
    if recent["busy_periods"]:
        return "Stops at preambles: energy, but no frame. Check --profile and --threshold-db."
    return "Stops at busy periods: the air is silent. Nobody in range sends."
