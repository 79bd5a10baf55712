import io
from collections import defaultdict

import pytest
from rich.console import Console

from dscfq.cli.membership import find_member
from dscfq.cli.stages import hint
from dscfq.cli.status import PeerRow, Status
from dscfq.errors import InputError
from dscfq.mac.timing import PROFILES

CHAIN = {
    "samples": "samples",
    "busy_periods": "busy periods",
    "preambles": "preambles",
    "headers": "headers",
    "good": "FCS",
    "for_us": "for us",
    "received": "delivered",
}


def counts(*keys, **more):
    return defaultdict(int, dict.fromkeys(keys, 5), **more)


@pytest.mark.parametrize("key", CHAIN)
def test_the_hint_names_the_first_stage_that_has_stopped(key):
    moving = list(CHAIN)[: list(CHAIN).index(key)]
    assert hint(counts(*CHAIN), counts(*moving), True).startswith(f"Stops at {CHAIN[key]}:")


@pytest.mark.parametrize(
    ("recent", "has_floor", "words"),
    [
        (counts("samples"), False, "noise floor"),
        (counts("samples", "failed_attempts"), True, "no answer"),
        (counts("samples", "failed_attempts", "sent"), True, "no answer"),
        (counts(*CHAIN, "given_up"), True, "does not answer"),
        (counts("samples", "good", "sent"), True, "Traffic flows."),
        (counts(*CHAIN, "tap_overflow"), True, "dropped"),
        (counts(*CHAIN, "tap_unwritten"), True, "down"),
    ],
)
def test_other_hints(recent, has_floor, words):
    assert words in hint(recent, recent, has_floor)


@pytest.mark.parametrize(
    ("recent", "has_floor", "start"),
    [
        (counts(*CHAIN, clipped_samples=900), True, "Clipping"),
        (counts("samples"), False, "Low gain"),
        (counts("samples", "preambles", "headers", "bad_fcs", "weak_frames"), True, "Low gain"),
        (counts("samples", "preambles"), True, "Low gain"),
        (counts("samples", "bursts", "late_bursts", "failed_attempts"), True, "Late bursts"),
        (counts("samples", "good", "failed_attempts", "other_timing"), True, "Other timing"),
        (counts("samples", "preambles", "skimmed", bad_fcs=1), True, "Stops at for us"),
        (counts(*CHAIN, bursts=50, late_bursts=1, bad_fcs=0), True, "Traffic flows."),
    ],
)
def test_each_fault_of_a_radio_has_its_own_hint(recent, has_floor, start):
    assert hint(counts(*CHAIN, "clipped_samples"), recent, has_floor).startswith(start)


@pytest.mark.parametrize(
    ("recent", "start"),
    [
        (counts("samples", "failed_attempts", busy_periods=200, blips=200), "Busy band"),
        (counts(*CHAIN, "bad_fcs", blips=200), "Busy band"),
        (counts("samples", "bursts", "underflows", "failed_attempts"), "Underflows"),
        (counts(*CHAIN, bursts=50, underflows=1), "Underflows"),
        (counts("samples", "busy_periods", "preambles", "off_tune"), "Oscillators: a peer is -700 kHz off"),
        (counts(*CHAIN, "off_tune"), "Oscillators"),
        (counts("samples", "overflows", "failed_attempts"), "Lost samples"),
        (counts("samples", "busy_periods", "preambles", "headers", "bad_fcs"), "Stops at FCS: strong"),
        (counts("samples", "busy_periods", "preambles"), "Stops at headers"),
        (counts("samples", "busy_periods"), "Stops at preambles"),
        (counts(*CHAIN, blips=200), "Traffic flows."),
    ],
)
def test_no_hint_asks_for_more_gain_when_the_cause_is_another(recent, start):
    text = hint(counts(*CHAIN, "clipped_samples"), recent, True, -700e3)
    assert text.startswith(start) and "raise" not in text.lower()


@pytest.mark.parametrize("radio", ["usrp", "hackrf"])
def test_a_radio_brings_its_profile_and_alpha(radio):
    network, _ = find_member("a", None, {}, radio)
    assert (network.profile, network.mac.alpha) == (PROFILES[radio], 0.004)


def test_a_name_stays_text_in_the_table():
    console, total = Console(file=io.StringIO(), width=80), counts(*CHAIN, preambles=4321)
    console.print(Status("[/bold]", 1.0, -30.0, total, total))
    assert all(text in console.file.getvalue() for text in ("[/bold]", "-30.0 dB", "+4321"))


def test_gains_and_peers_are_shown():
    console, total = Console(file=io.StringIO(), width=80), counts(*CHAIN)
    status = Status("a", 1.0, -30.0, total, total, {"tx": 40, "rx": 30}, (PeerRow("[/b] #", 17.2, -4e3, 1),))
    console.print(status)
    assert all(text in console.file.getvalue() for text in ("TX gain 40 dB", "[/b] #", "17.2", "-4.0"))
    assert "tx_gain_db=40 rx_gain_db=30 snr_db[%5B%2Fb%5D%20%23]=17.2" in status.line()


def test_flags_reach_the_settings_and_errors_name_the_flag():
    flags = {"--alpha": 0.5, "--adaptive": True, "--no-rts": False, "--rate": 54, "--threshold-db": 6}
    network, member = find_member("a", None, flags)
    settings = network.settings(member)
    assert (settings.alpha, settings.adaptive, settings.rts, settings.data_rate_mbps) == (
        0.5,
        True,
        False,
        54,
    )
    assert network.threshold_db == 6
    for flag, value in {"--rate": 11, "--policy": "x", "--profile": "x", "--weight": 0}.items():
        with pytest.raises(InputError, match=f"^{flag}"):
            find_member("a", None, {flag: value})
