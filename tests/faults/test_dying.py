"""Nodes, channels and parents that are killed, stopped or refused."""

import contextlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from dscfq.channel import wire
from dscfq.channel.model import ChannelModel
from dscfq.channel.server import Channel
from dscfq.errors import InputError
from dscfq.grc_path import flowgraphs_dir
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.radios.loopback.link import LoopbackLink, hello_for
from faults.networks import PAIR, grows, launcher, log, patched, scenario, summary, told
from processes import group_members, running, until

HELLO = hello_for("a", PROFILES["paper"])
DIES_MID_FRAME = """
import os
from dscfq.radios.loopback.link import LoopbackLink
reply, frames = LoopbackLink.reply, []
def reply_then_die(self, promise, threshold_db, bursts):
    if len(frames) == 4:  # the channel has the frame, and nothing more is heard of this node
        os.kill(os.getpid(), 9)
    frames.extend(burst for burst in bursts if len(burst.samples) > 10_000)
    reply(self, promise, threshold_db, bursts)
LoopbackLink.reply = reply_then_die
"""


def test_a_network_outlives_a_killed_node_a_stopped_one_and_its_channel(tmp_path):
    address = f"ipc://{tmp_path}/air"
    node = ("node", "--channel", address, "--name")
    serve = ("channel", "--address", address, "--timeout-s", 1)
    with launcher() as start:
        channel = start(*serve, "--nodes", 3)
        start(*node, "sink")
        other = start(*node, "b", "--to", "sink", "--bytes", 1500, "--out", tmp_path / "b")
        victim = start(*node, "a", "--to", "sink", "--bytes", 1500, prefix=patched(DIES_MID_FRAME))
        assert victim.wait(60) == -signal.SIGKILL
        told(channel, "a is gone")
        grows(log(tmp_path / "b"), "sent")

        start(*node, "a", "--to", "sink", "--bytes", 1500, "--out", tmp_path / "a")
        grows(log(tmp_path / "a"), "sent")

        other.send_signal(signal.SIGSTOP)
        told(channel, "b gave no reply for 1 s")
        grows(log(tmp_path / "a"), "sent")
        other.send_signal(signal.SIGCONT)
        told(other, "b has joined the channel again")
        grows(log(tmp_path / "b"), "sent")

        channel.kill()
        channel.wait()
        assert start(*serve).stdout.readline().strip() == address
        for name in "ab":
            grows(log(tmp_path / name), "sent")
    for name in "ab":
        lines = log(tmp_path / name).read_text().splitlines()[:-1]
        times = [int(line.split(",")[1]) for line in lines if line.startswith("sent,")]
        assert times == sorted(times)


SLEEPER = """
import sys
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.radios.loopback.link import LoopbackLink, hello_for
link = LoopbackLink(sys.argv[1], hello_for("sleeper", PROFILES["paper"]))
while True:
    if step := link.receive():
        link.reply(Promise(step.end, NEVER, 0, 0), 3.0, [])
"""


@pytest.mark.parametrize(("number", "how"), [(signal.SIGKILL, "is gone"), (signal.SIGSTOP, "gave no reply")])
def test_a_sleeping_node_that_dies_is_noticed(number, how):
    with (
        contextlib.closing(Channel(ChannelModel(), timeout_s=1)) as channel,
        subprocess.Popen([sys.executable, "-c", SLEEPER, channel.address]) as node,
    ):
        try:
            until(lambda: channel.serve() or (channel.stepper.now > 0 and channel.settled))
            assert channel.names == {"sleeper"} and channel.stepper.horizon() == float("inf")
            node.send_signal(number)
            until(lambda: channel.serve() or not channel.names)
        finally:
            node.kill()
    assert how in channel.lost["sleeper"]


def next_step(channel, link):
    return until(lambda: channel.serve() or link.receive())


def test_what_is_in_flight_across_a_restart_does_not_reach_the_new_channel(tmp_path):
    address, burst = f"ipc://{tmp_path}/air", np.ones(100, np.complex64)
    with contextlib.closing(LoopbackLink(address, HELLO._replace(start=1_000_000))) as link:
        with contextlib.closing(Channel(ChannelModel(), address)) as channel:
            old = next_step(channel, link)
        with contextlib.closing(Channel(ChannelModel(), address)) as channel:
            new = next_step(channel, link)
            assert new.stretches[0].first > old.end and new.stretches[0].after_blind
            assert channel.stepper.now < 1000  # it does not wait for its start again
            for step in (old, new):
                sent = [wire.Transmission(step.end + 500, 0, burst)]
                link.reply(Promise(step.end, step.end + 5000, 0, 0), 3.0, sent)
            later = next_step(channel, link)
            assert (link.lost_bursts, channel.damaged_messages, channel.stepper.late_bursts) == (1, 0, 0)
            assert [s.first for s in later.stretches if s.after_blind] == [new.end + 600]


def test_a_twin_or_another_sample_rate_is_refused_by_name():
    with running("channel") as channel, launcher() as start:
        address = channel.stdout.readline().strip()
        with contextlib.closing(LoopbackLink(address, HELLO)) as first:

            def stay():
                if step := first.receive():
                    first.reply(Promise(step.end, NEVER, 0, 0), 3.0, [])

            until(lambda: stay() or first.joined)
            twin = start("node", "--channel", address, "--name", "a")
            slow = start("node", "--channel", address, "--name", "slow", "--profile", "usrp")
            until(lambda: stay() or None not in (twin.poll(), slow.poll()))
        assert (twin.returncode, slow.returncode) == (2, 2)
        assert "the name 'a' is taken" in twin.stderr.read()
        assert "'slow' has the sample rate 5000000 and the channel 20000000" in slow.stderr.read()


def test_another_wire_version_is_refused_by_name():
    with running("channel", prefix=patched("from dscfq.channel import wire; wire.VERSION = 2")) as channel:
        link = LoopbackLink(channel.stdout.readline().strip(), HELLO)
        words = "refused 'a'.*wire version 1 cannot be used with wire version 2"
        with contextlib.closing(link), pytest.raises(InputError, match=words):
            until(link.receive)
        told(channel, "wire version 1")


IMPATIENT = "import dscfq.engines.emulate as emulate; emulate.REPLY_TIMEOUT_S = 2"
RAISES = """
from dscfq.mac.entity import MacEntity
advance = MacEntity.advance
def advance_or_raise(self, now):
    if self.station.settings.name == "a" and now > 200_000:
        raise ZeroDivisionError("on purpose")
    advance(self, now)
MacEntity.advance = advance_or_raise
"""


@pytest.mark.parametrize(
    ("code", "number", "words"),
    [
        ("", signal.SIGKILL, "node 'a' was killed by SIGKILL"),
        (IMPATIENT, signal.SIGSTOP, "node 'a' gave no reply for 2 s"),
        (RAISES, 0, "node 'a' failed: ZeroDivisionError: on purpose"),
    ],
    ids=["killed", "stopped", "raising"],
)
def test_emulate_names_the_node_and_keeps_the_results(tmp_path, code, number, words):
    with running("emulate", scenario(tmp_path, PAIR), "--out", tmp_path, prefix=patched(code)) as process:
        if number:
            grows(log(tmp_path), "received", 10)
            os.kill(group_members(process.pid)[-1], number)
        assert process.wait(60) == 1
        assert group_members(process.pid) == []
        assert process.stderr.read().splitlines()[-1] == f"dscfq: {words}"
    assert summary(tmp_path)["complete"] is False and summary(tmp_path)["deliveries"] >= 5
    assert (tmp_path / "report.html").exists()


def test_a_killed_parent_leaves_no_child(tmp_path):
    with running("emulate", scenario(tmp_path), "--out", tmp_path) as process:
        grows(log(tmp_path), "received")
        assert len(group_members(process.pid)) == 3
        process.kill()
        until(lambda: group_members(process.pid) == [])


def test_an_exception_ends_a_script_made_by_grcc_even_with_nowhere_to_print(dscfq, tmp_path):
    compile_it = ("grc", "--compile", flowgraphs_dir() / "separate_blocks.grc", "--out", tmp_path)
    assert dscfq(*compile_it).returncode == 0
    script = tmp_path / "separate_blocks.py"
    fault = "from dscfq.mac.entity import MacEntity\nMacEntity.receive = lambda *_: print('hello') or 1 / 0\n"
    script.write_text(fault + script.read_text())
    env = {key: value for key, value in os.environ.items() if key != "PYTHONUNBUFFERED"}
    with open("/dev/full", "w") as full:
        result = subprocess.run(
            [sys.executable, script], stdout=full, stderr=subprocess.PIPE, text=True, timeout=60, env=env
        )
    assert result.returncode == 1 and "ZeroDivisionError" in result.stderr

    again = dscfq(*compile_it)
    assert again.returncode == 2 and "--force" in again.stderr and script.read_text().startswith(fault)
