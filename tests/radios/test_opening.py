"""Finding and setting up a device, on the stand-ins: firmware, a shared USB bus, buffers and oscillators."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from dscfq.radios.usrp.discovery import with_frames

HERE = Path(__file__).parent


def start(air, case, argument, **env):
    command = [sys.executable, HERE / "opening_cases.py", case, json.dumps(argument)]
    return air.popen(command, env=env, stdin=subprocess.PIPE)


def answer(process):
    output, errors = process.communicate(timeout=60)
    assert process.returncode == 0, errors
    return json.loads(output.splitlines()[-1])


def test_missing_firmware_is_not_blamed_on_the_cable(air):
    air.firmware.unlink()
    absent = "type=soapy,driver=absent,addr=127.0.0.1"
    usb, network, wired = answer(
        start(air, "refusals", [air.usrp_args("a"), absent, air.usrp_args("b", model="n210")])
    )
    assert "uhd_images_downloader" in usb and "cable" not in usb
    assert "uhd_images_downloader" not in network and "cable" in network
    assert wired == "accepted"


@pytest.mark.parametrize("kind", ["usrp", "hackrf"])
def test_programs_that_start_together_all_find_their_radios(air, kind):
    programs = [
        start(
            air,
            "together",
            [kind, air.usrp_args(name, claim_ms=100) if kind == "usrp" else ""],
            DSCFQ_STANDIN_HACKRF=f"name={name},claim_ms=100",
        )
        for name in "ab"
    ]
    for program in programs:
        assert any("ready" in line for line in program.stdout)
    for program in programs:
        print(file=program.stdin, flush=True)
    assert [answer(program) for program in programs] == ["accepted"] * 2


@pytest.mark.parametrize(
    ("args", "products", "expected"),
    [
        ("", ["B210"], "num_recv_frames=256,num_send_frames=256"),
        ("serial=1, num_send_frames = 8", ["B205mini"], "serial=1, num_send_frames = 8,num_recv_frames=256"),
        ("addr=10.0.0.2", ["X310"], "addr=10.0.0.2"),
        ("", ["B210", ""], ""),
    ],
)
def test_only_a_b2xx_is_asked_for_more_frames_and_the_users_own_stand(args, products, expected):
    assert with_frames(args, products) == expected


def test_a_b2xx_rides_out_a_pause_of_its_host(air):
    """Its own 16 frames last 33 ms at this rate."""
    devices = [air.usrp_args("asked"), air.usrp_args("own", num_recv_frames=16)]
    asked, own = answer(start(air, "paused", devices))
    assert asked == 0 < own


def test_no_rate_leaves_the_oscillators_spur_in_the_band(air):
    """Even decimation, none at all, and odd decimation with and without room for an offset."""
    cases = [("b210", 5e6), ("b210", 20e6), ("n210", 4e6), ("n210", 20e6), ("x310", 8e6)]
    devices = [
        (air.usrp_args(f"d{k}", model=model, open_ms=0), rate) for k, (model, rate) in enumerate(cases)
    ]
    assert max(answer(start(air, "spurs", devices))) < -80
