"""Listening without a node, and changing the gains of a running radio, on both stand-ins."""

import json
import sys
from pathlib import Path

import pytest

from dscfq.errors import InputError
from dscfq.radios.kinds import open_listener

HERE = Path(__file__).parent


@pytest.mark.parametrize("kind", ["usrp", "hackrf"])
def test_a_radio_listens_and_then_changes_its_gains_without_sending(air, kind):
    options = {"rx_gain_db": 40} | ({"args": air.usrp_args(kind)} if kind == "usrp" else {})
    command = [sys.executable, HERE / "control_cases.py", kind, json.dumps(options)]
    result = air.run(command, env={"PYTHONPATH": HERE.parent})
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout.splitlines()[-1])
    assert found["listening"] == [[150_000, "complex64", pytest.approx(0, abs=1.5)]] * 2
    assert found["gains"]["rise_db"] == pytest.approx(10, abs=1)
    assert found["gains"]["gains_db"] == [7, 50]
    assert "rx_gain_db must be from 0 to" in found["gains"]["refusal"]
    assert "tx_on" not in air.events(kind)
    if kind == "hackrf":  # its stand-in notes each setting
        assert "tx_db=7" in air.events(kind) and "tx_db=9" not in air.events(kind)


@pytest.mark.parametrize(
    ("kind", "rate", "options", "words"),
    [
        ("loopback", 5e6, {}, "no band to listen to"),
        ("usrp", 5e6, {"tx_gain_db": 3}, "tx_gain_db"),
        ("hackrf", 0, {}, "sample_rate must be"),
        ("hackrf", 1e6, {}, "cannot keep a sample rate"),
    ],
)
def test_a_listener_refuses_what_it_cannot_do(kind, rate, options, words):
    with pytest.raises(InputError, match=words):
        open_listener(kind, rate, **options)
