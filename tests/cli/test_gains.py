"""Gains change when the user asks, and at no other time."""

import os
import subprocess
import sys
from itertools import islice

import pytest

from dscfq.cli import gains
from dscfq.cli.gains import GainInput
from dscfq.errors import InputError
from standins import TX_GAIN_DB, air

__all__ = ["air"]


class Radio:
    def __init__(self):
        self.tx_gain_db, self.rx_gain_db = 1.0, 20.0

    def set_gains(self, **gains_db):
        if max(gains_db.values()) > 47:
            raise InputError("at most 47")
        vars(self).update(gains_db)

    @property
    def gains_db(self):
        return self.tx_gain_db, self.rx_gain_db


@pytest.mark.parametrize(
    ("pieces", "gains_db", "refusal"),
    [
        ([b"tx 40\n\n rx 30.5\r\n"], (40, 30.5), ""),
        ([b"tx 1", b"2\nrx 3"], (12, 3), ""),
        ([b"tx 48\n"], (1, 20), "at most 47"),
        *(([line], (1, 20), "`tx 40`") for line in (b"T\n", b"tx +3\n", b"tx nan\n", b"\xff" * 5000)),
    ],
)
def test_lines_set_gains(pieces, gains_db, refusal):
    radio, (source, sink) = Radio(), os.pipe()
    reader, said = GainInput(radio, source, keys=True), ""
    assert not reader.poll()
    for piece in pieces:
        os.write(sink, piece)
        reader.poll()
        said += reader.refusal
    os.close(sink)
    said += "".join(reader.refusal for _ in range(8) if reader.poll())
    os.close(source)
    assert radio.gains_db == gains_db and refusal in said and bool(said) == bool(refusal)


def test_an_input_that_cannot_be_read_is_harmless():
    with open(os.devnull, "w") as unreadable:
        assert not GainInput(Radio(), unreadable.fileno(), keys=False).poll()


@pytest.fixture
def terminal():
    keyboard, device = os.openpty()
    yield keyboard, device
    os.close(keyboard)
    os.close(device)


@pytest.mark.parametrize(
    ("typed", "gains_db"), [(b"TTr", (5, 18)), (b"ttR", (0, 22)), (b"\x1bOR", (1, 20)), (b"TEXT", (1, 20))]
)
def test_keys_step_the_gains_and_the_terminal_is_put_back(terminal, monkeypatch, typed, gains_db):
    monkeypatch.setattr(gains, "is_foreground", lambda fd: True)
    (keyboard, device), radio = terminal, Radio()
    reader, before = GainInput(radio, device, keys=True), gains.termios.tcgetattr(device)
    assert not reader.poll()
    os.write(keyboard, typed)
    assert gains.select.select([device], [], [], 10)[0] and reader.poll()
    reader.close()
    assert radio.gains_db == gains_db and gains.termios.tcgetattr(device) == before


def test_a_terminal_that_is_not_ours_keeps_what_is_typed(terminal):
    keyboard, device = terminal
    os.write(keyboard, b"tx 40\n")
    assert gains.select.select([device], [], [], 10)[0]
    assert not GainInput(Radio(), device, keys=True).poll() and os.read(device, 99) == b"tx 40\n"


def node_flags(air, name):
    return "node", "--radio", "usrp", "--freq", 433e6, "--args", air.usrp_args(name), "--name", name


def test_a_running_node_takes_a_gain_and_its_peer_shows_the_change(air):
    def snr_db(lines):
        return next(float(line.split("snr_db[a]=")[1].split()[0]) for line in lines if "snr_db[a]" in line)

    def asked(node):
        """A line that changes nothing is answered at once with the status."""
        while True:
            print("rx 20", file=node.stdin, flush=True)
            yield node.stdout.readline() or pytest.fail(node.stderr.read())

    a = air.dscfq(
        *node_flags(air, "a"),
        "--traffic",
        "saturated",
        "--bytes",
        20,
        "--tx-gain",
        TX_GAIN_DB,
        stdin=subprocess.PIPE,
    )
    b = air.dscfq(*node_flags(air, "b"), "--to", "a", "--traffic", "none", stdin=subprocess.PIPE)
    before_db = snr_db(asked(b))
    print(f"tx {TX_GAIN_DB - 15}\ntx 1000", file=a.stdin, flush=True)
    assert any(f"tx_gain_db={TX_GAIN_DB - 15} " in line for line in a.stdout)
    assert any("tx_gain_db must be from 0" in line for line in a.stderr)
    assert any(snr_db(asked(b)) < before_db - 6 for _ in range(300))


def test_clipping_at_an_earlier_gain_is_no_longer_named(air):
    air.dscfq(*node_flags(air, "a"), "--traffic", "saturated", "--bytes", 20, "--tx-gain", TX_GAIN_DB)
    node = air.dscfq(*node_flags(air, "b"), "--rx-gain", 76, stdin=subprocess.PIPE)

    def hints(line):
        while True:
            print(line, file=node.stdin, flush=True)
            yield node.stdout.readline().split("# ")[1]

    assert any(hint.startswith("Clipping") for hint in islice(hints("rx 76"), 200))
    assert next(hint for hint in hints("rx 0") if "new gain" not in hint).split(":")[0] != "Clipping"


def test_a_node_runs_with_its_input_closed(air):
    flags = (
        "--radio",
        "usrp",
        "--freq",
        433e6,
        "--args",
        air.usrp_args("a"),
        "--name",
        "a",
        "--duration-s",
        0.3,
    )
    result = air.run(["sh", "-c", 'exec "$@" <&-', "sh", sys.executable, "-m", "dscfq", "node", *flags])
    assert result.returncode == 0 and "tx_gain_db=0 rx_gain_db=20" in result.stdout, result.stderr
