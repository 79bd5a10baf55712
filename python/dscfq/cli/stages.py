"""A node's counters by stage, and what they say about where its traffic stops."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from dscfq.engines.running import RunningNode

Counts = Mapping[str, int]

FLOWS: Final = "Traffic flows."
_CLIPPED_SAMPLES: Final = 20
_LATE_SHARE: Final = 0.1
_LOSSES: Final = {
    "given_up": "Traffic flows, but some destination does not answer.",
    "bad_fcs": "Some frames fail their FCS: collisions, or too weak a signal for their rate.",
    "tap_unwritten": "Frames arrive, but the TAP interface does not take them: is it down?",
    "overflows": "Traffic flows, but samples are lost: the host is too busy for this sample rate.",
}


def read_counts(node: "RunningNode") -> dict[str, int]:
    counts = {"samples": node.core.sense.samples, **node.counters()}
    counts["for_us"] = counts["received"] + counts["duplicates"]
    counts["queued"] = len(node.core.mac.entity.station.queue)
    return counts | ({} if node.tap is None else node.tap.counters())


def hint(total: Counts, recent: Counts, has_floor: bool) -> str:
    """One line. `recent` is each counter's growth of late, so that a link that breaks is noticed."""
    if not total["samples"]:
        return "Stops at samples: none has come. Is the radio, or `dscfq channel`, running?"
    if not recent["samples"]:
        return "Stops at samples: none of late. A stalled radio, or an idle unpaced channel."
    if recent.get("other_timing"):
        return "Other timing: a peer's slot or SIFS differs. Give all nodes the same --profile."
    if "clipped_samples" in total and (fault := _radio_fault(recent, has_floor)):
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


def _radio_fault(recent: Counts, has_floor: bool) -> str | None:
    """What only a real radio suffers from. Each would otherwise show as some later stage's silence."""
    if recent["clipped_samples"] >= _CLIPPED_SAMPLES:
        return "Clipping: lower --rx-gain or the peer's --tx-gain, or add an attenuator."
    if not has_floor:
        return "Low gain: the samples do not even show noise. Raise --rx-gain."
    if recent["late_bursts"] > _LATE_SHARE * recent["bursts"]:
        return "Late bursts: the slot is too short for this host. Run `dscfq calibrate`."
    if recent["received"] or (recent["sent"] and recent["good"]):
        return None
    if (
        recent["preambles"] > 2 * (recent["good"] + recent["skimmed"])
        or recent["bad_fcs"] > recent["skimmed"]
    ):
        return "Low gain: frames come, too weak to decode. Raise --rx-gain or the peer's --tx-gain."
    if recent["preambles"]:
        return None
    if recent["busy_periods"]:
        return "Stops at preambles: energy, but no frame. Raise the gains, or check --profile."
    if recent["failed_attempts"]:
        return "Stops at sending: no answer. Check the peer and --freq, then raise the gains."
    return "Stops at busy periods: silence. If a peer sends, check --freq, then raise the gains."


def _silent_stage(recent: Counts) -> str:
    if recent["for_us"]:
        return "Stops at delivered: only repeats come, so the sender does not hear our ACKs."
    if recent["good"] or recent["skimmed"]:
        return "Stops at for us: frames are heard, but no DATA for this node. Check the names."
    if recent["headers"]:
        return "Stops at FCS: all are damaged. Try more gain, or a lower --rate at the sender."
    if recent["preambles"]:
        return "Stops at headers: preambles, but no valid header. The signal is weak or clipped."
    if recent["busy_periods"]:
        return "Stops at preambles: energy, but no frame. Check --profile and --threshold-db."
    return "Stops at busy periods: the air is silent. Nobody in range sends."
