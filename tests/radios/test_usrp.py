"""One USRP through the real gr-uhd blocks, on the stand-in: its diagnoses, its echo and its exits."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from dscfq.mac.timing import PROFILES
from dscfq.radios.usrp.timing import Padding, check_timing, handover_fault
from processes import until
from standins import TX_GAIN_DB

HERE = Path(__file__).parent


def start(air, case, options):
    command = [sys.executable, HERE / "usrp_cases.py", case, json.dumps(options)]
    return air.popen(command, env={"PYTHONPATH": HERE.parent}, stdin=subprocess.PIPE)


def answer(process):
    output, errors = process.communicate(timeout=90)
    assert process.returncode == 0, errors
    return json.loads(output.splitlines()[-1])


def lone(air, name, faults, **options):
    return start(
        air,
        "lone",
        {"freq_hz": 433e6, "args": air.usrp_args(name, **faults), "tx_gain_db": TX_GAIN_DB, **options},
    )


def test_a_lead_in_that_overruns_the_guard_of_handover_is_refused_or_warned_of(air):
    code = """
import sys, dscfq
with dscfq.Radio("usrp", freq_hz=433e6, args=sys.argv[1], lead_us=700) as radio:
    radio.open("a", policy=sys.argv[2])
"""
    chained, plain = (
        air.popen([sys.executable, "-c", code, air.usrp_args(policy, claim_ms=0), policy])
        for policy in ("pipelined", "dscfq")
    )
    refusal, warning = (process.communicate(timeout=90)[1] for process in (chained, plain))
    assert "InputError: with lead_us = 700" in refusal and "misalignment_us = 740" in refusal
    assert plain.returncode == 0 and "if any node is pipelined" in warning
    advised = PROFILES["usrp"].override(misalignment_us=740, slot_us=20_740, sifs_us=20_740)
    assert handover_fault(advised, Padding(3500, 100)) is None
    assert handover_fault(PROFILES["usrp"], Padding(2000, 100)) is None


def test_each_fault_of_the_set_up_has_its_own_diagnosis(air):
    cases = {
        "none": ({"freq_hz": None}, "InputError: freq_hz must be"),
        "zero": ({"freq_hz": 0}, "InputError: freq_hz must be"),
        "nan": ({"freq_hz": float("nan")}, "InputError: freq_hz must be"),
        "paper": ({"profile": "paper"}, "InputError: turnaround_us = 2 is too short"),
        "lead": ({"lead_us": -1}, "InputError: lead_us must be"),
        "tail": ({"tail_us": 2000}, "InputError: slot_us = 20000 is too short"),
        "absent": ({"args": "type=soapy,driver=absent"}, "RunError: no USRP was found"),
        "rate": ({"args": air.usrp_args("rate", master_clock_rate=61.44e6)}, "sample_rate = 5120000 on"),
        "band": ({"freq_hz": 9e9}, "InputError: the USRP tunes to"),
        "gain": ({"tx_gain_db": 100}, "InputError: tx_gain_db must be from 0 to 89.75"),
        "antenna": ({"rx_antenna": "RX9"}, "InputError: rx_antenna must be one of this USRP's (TX/RX, RX2)"),
        "clock": ({"clock_source": "gpsdo"}, "InputError: clock_source must be one of"),
        "subdevice": ({"subdevice": "Z:9"}, "InputError: subdevice must be one that"),
        "good": ({"rx_antenna": "TX/RX", "tx_antenna": "TX/RX", "clock_source": "external"}, "accepted"),
        "front end": ({"subdevice": "0:0"}, "accepted"),
        "no driver": ({}, "RunError: there is no driver for the USRP"),
    }
    options = {
        name: {"freq_hz": 2.45e9, "args": air.usrp_args(name, open_ms=0, claim_ms=0), **own}
        for name, (own, _) in cases.items()
    }
    found = answer(start(air, "refusals", options))
    for name, (_, expected) in cases.items():
        assert expected in found[name], name
    assert "open" in air.events("good")
    assert not any(air.events(name) for name in ("none", "zero", "nan", "paper"))
    assert not air.bursts()


def test_a_node_never_takes_its_echo_for_a_peer(air):
    """The echo would clip, and comes as late as that of any real device."""
    counts = answer(lone(air, "a", {"leak_db": 20, "pipeline_samples": 160}, bursts=4))
    bursts = air.bursts("a")
    assert any(burst.samples < 2000 for burst in bursts) and any(burst.samples > 30_000 for burst in bursts)
    assert counts["busy_periods"] == counts["preambles"] == counts["clipped_samples"] == 0
    assert not air.transmitter_is_on("a")


def test_a_device_that_vanishes_or_is_too_far_ends_the_run_with_the_cause(air):
    gone = [lone(air, how, {"vanish_s": 0.3, "vanish": how}) for how in ("silent", "throw")]
    far = lone(air, "far", {"latency_ms": 15})
    for process, cause in zip(gone, ("has sent no samples", "driver has lost the device"), strict=True):
        assert process.wait(60) == 1
        assert cause in process.stderr.read()
    assert far.wait(60) == 2
    advice = far.stderr.read().partition("too short for this USRP")[2]
    values = {key: float(value) for key, value in re.findall(r"(\w+_us) = ([\d.]+)", advice)}
    assert values["turnaround_us"] > 30_000
    check_timing(PROFILES["usrp"].override(sample_rate=1e6, **values), Padding(400, 32), 0.03)


@pytest.mark.parametrize(("ending", "code"), [("graph", 0), ("failure", 1), ("signal", -signal.SIGTERM)])
@pytest.mark.parametrize("blocks", [True, False])
def test_the_transmitter_is_off_after_an_exit_within_a_pulse(air, ending, code, blocks):
    options = {"freq_hz": 433e6, "args": air.usrp_args("a"), "ending": ending, "blocks": blocks}
    process = start(air, "pulsing", options)
    until(lambda: air.transmitter_is_on("a") and air.bursts("a"))
    if ending == "signal":
        process.terminate()
    else:
        print(file=process.stdin, flush=True)
    assert process.wait(60) == code, process.stderr.read()
    assert not air.transmitter_is_on("a")
    assert sum(burst.samples for burst in air.bursts("a")) < 30e6
