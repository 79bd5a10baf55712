"""Whether a run meets what Theorem 1, the oracle and the formula assume. Reasons are phrases for the user."""

import math
from typing import Final

from dscfq.channel.worst_links import Worst, worst_links
from dscfq.mac.frame_loss import DB_PER_DECADE, TENTH_LOST_DB
from dscfq.mac.settings import Settings
from dscfq.mac.timing import senses_noise
from dscfq.scenario.reader import Scenario

_SAFE_DECADES: Final = 6
SAFE_SNR_DB: Final = {
    rate: round(db + _SAFE_DECADES * DB_PER_DECADE, 1) for rate, db in TENTH_LOST_DB.items()
}
"""Where our receiver's measured losses, carried on at their slope, fall to one frame in ten million."""


def against_theorem(scenario: Scenario, frames_lost: int, packets_lost: int) -> list[str]:
    reasons = _against_policy(scenario, "dscfq", "announced", "pipelined") + _against_channel(scenario)
    if len({each.hands_over for each in _senders_settings(scenario)}) > 1:
        reasons.append("only some senders take part in timed handover")
    if _senses_noise(scenario):
        reasons.append(f"at threshold_db = {scenario.threshold_db:g}, noise passes for a signal")
    if frames_lost:
        reasons.append(f"frames were lost without a collision ({frames_lost})")
    if packets_lost:
        reasons.append(f"packets were given up or reached nobody ({packets_lost})")
    return reasons


def against_oracle(scenario: Scenario) -> list[str]:
    """What the oracle needs beyond Theorem 1."""
    reasons = against_saturation(scenario, ("saturated", "file")) + ["α adapts"] * scenario.mac.adaptive
    return reasons + _against_packet_tags(scenario)


def against_saturation(scenario: Scenario, traffic: tuple[str, ...] = ("saturated",)) -> list[str]:
    """Whether all senders are backlogged from first to last."""
    senders = [member for member in scenario.members if member.sends]
    needs = {
        "nobody sends": bool(senders),
        "not every sender is saturated": all(member.traffic in traffic for member in senders),
        "senders start at different times": len({member.start_s for member in senders}) <= 1,
        "an event changes a sender": not scenario.node_events,
        "a sender is switched off": all(member.stop_s is None for member in senders),
    }
    return [reason for reason, met in needs.items() if not met]


def against_theory(scenario: Scenario) -> list[str]:
    """The throughput formula takes attempts to be independent, and every one to be answered."""
    senders = [member for member in scenario.members if member.sends]
    targets = {name for member in senders for name in member.to}
    first_s = min((member.start_s for member in senders), default=0.0)
    needs = {
        "the rates differ": {member.data_rate_mbps for member in senders} <= {scenario.fastest_rate_mbps},
        "noise passes for a signal": not _senses_noise(scenario),
        "a sender broadcasts": "broadcast" not in targets,
        "a receiver is not always on": all(
            member.start_s <= first_s and member.stop_s is None
            for member in scenario.members
            if member.name in targets
        ),
        "senders of one fixed size march in step": sum(m.bytes[0] == m.bytes[1] for m in senders) < 2,
    }
    reasons = _against_policy(scenario, "dscfq") + _against_channel(scenario) + against_saturation(scenario)
    return reasons + _against_packet_tags(scenario) + [reason for reason, met in needs.items() if not met]


def _senses_noise(scenario: Scenario) -> bool:
    noisy = math.isfinite(scenario.channel.snr_db)
    return noisy and senses_noise(scenario.threshold_db, scenario.profile.window_samples)


def _senders_settings(scenario: Scenario) -> list[Settings]:
    return [scenario.shared_settings(member) for member in scenario.members if member.sends]


def _against_packet_tags(scenario: Scenario) -> list[str]:
    """The oracle and the formula take each turn to be tagged with its one packet's size."""
    trains = any(each.train_us or each.hands_over for each in _senders_settings(scenario))
    return ["weights divide the air time"] * (scenario.mac.share == "airtime") + [
        "packets go in trains"
    ] * trains


def beyond_simulation(scenario: Scenario) -> list[str]:
    """What the scenario asks for that acts on samples, which `simulate` does not have."""
    channel, kinds = scenario.channel, {interferer.kind for interferer in scenario.interferers}
    asked = {
        "the false alarms of so low a threshold_db": _senses_noise(scenario),
        "ppm": channel.ppm,
        "multipath_ns": channel.multipath_ns,
        "dc_db": channel.dc_db is not None,
        "adc_bits": channel.adc_bits,
        "level_db": channel.level_db,
        "delay_ns": any(link.delay_ns for link in channel.link),
        **{f"the spectrum of an interfering {kind}": kind in kinds for kind in ("tone", "file")},
    }
    return [what for what, given in asked.items() if given]


def _against_policy(scenario: Scenario, *covered: str) -> list[str]:
    policies = sorted({member.policy for member in scenario.members if member.sends} - set(covered))
    reasons = [f"the policy is {' and '.join(policies)}, not dscfq"] if policies else []
    if scenario.mac.resolver != "splitting":
        reasons.append(f"the resolver is {scenario.mac.resolver}, not splitting")
    return reasons


def _against_channel(scenario: Scenario) -> list[str]:
    model, names = scenario.channel_model(), [member.name for member in scenario.members]
    reasons = ["there are interferers"] if scenario.interferers else []
    links = list(worst_links(model, names, scenario.duration_s or math.inf))
    if hidden := [link for link in links if link.snr_db < scenario.threshold_db]:
        link = min(hidden, key=lambda link: link.snr_db)
        reasons.append(f"there are hidden nodes: {link.dst} cannot hear {link.src}{_when(link)}")
    heard = [link for link in links if link.snr_db >= scenario.threshold_db]
    if lossy := [link for link in heard if link.loss]:
        link = max(lossy, key=lambda link: link.loss)
        reasons.append(f"a link has a loss of {link.loss:g}, from {link.src} to {link.dst}")
    rate_mbps = fastest_frames_mbps(scenario)
    if weak := [link for link in heard if link.snr_db < SAFE_SNR_DB[rate_mbps]]:
        link = min(weak, key=lambda link: link.snr_db)
        reasons.append(
            f"an SNR of {round(link.snr_db, 1):g} dB "
            f"from {link.src} to {link.dst}{_when(link)} may lose frames at {rate_mbps} Mb/s, "
            f"which is safe from {SAFE_SNR_DB[rate_mbps]:g} dB"
        )
    if model.doppler_hz:
        reasons.append("every link fades, and in a fade it may lose frames or be hidden")
    if scenario.duration_s is None and model.places:
        velocity = model.places[names[0]].velocity_mps
        if other := next((name for name in names if model.places[name].velocity_mps != velocity), None):
            reasons.append(f"{names[0]} and {other} move, and no duration_s limits how far apart they get")
    allowed_samples = scenario.profile.misalignment_samples
    if late := [each for each in model.links if model.delay_samples(each.src, each.dst) > allowed_samples]:
        reasons.append(f"the delay from {late[0].src} to {late[0].dst} is longer than misalignment_us")
    return reasons


def fastest_frames_mbps(scenario: Scenario) -> int:
    return max(scenario.fastest_rate_mbps, scenario.radio.control_rate_mbps)


def _when(link: Worst) -> str:
    return f" at {link.at_s:g} s" if link.at_s else ""
