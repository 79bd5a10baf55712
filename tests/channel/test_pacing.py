"""A paced channel with real nodes' links, on a wall clock that the test moves."""

import math
from types import SimpleNamespace

import pytest

from dscfq.channel import server
from dscfq.channel.model import ChannelModel
from dscfq.channel.pacing import SLACK_S, TICK_S
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.radios.loopback.link import LoopbackLink, hello_for

RATE = PROFILES["paper"].sample_rate


class Rig:
    """One node, which asks to be woken every `period_s`, or never."""

    def __init__(self, channel):
        self.channel, self.link = channel, LoopbackLink(channel.address, hello_for("a", PROFILES["paper"]))
        self.wall_s, self.period_s = 0.0, None

    def run(self, wall_s):
        """Moves the clock, serves until the channel waits for it, and gives the times of the steps."""
        self.wall_s, steps = wall_s, []
        while True:
            before = self.channel.stepper.now
            self.channel.serve()
            assert self.air_s <= wall_s
            if self.channel.settled and self.channel.stepper.now == before:
                return steps
            while not self.channel.settled:
                if step := self.link.receive():
                    steps.append(step.end / RATE)
                    until = NEVER if self.period_s is None else step.end + round(self.period_s * RATE)
                    self.link.reply(Promise(step.end, until, 0, 0), 3.0, [])
                self.channel.listen(0)

    @property
    def air_s(self):
        return self.channel.stepper.now / RATE


@pytest.fixture
def rig(tmp_path, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(server, "time", clock)
    monkeypatch.setattr(server, "POLL_S", 0.002)
    rig = Rig(server.Channel(ChannelModel(), f"ipc://{tmp_path}/air", paced=True, timeout_s=math.inf))
    clock.monotonic = lambda: rig.wall_s
    while not rig.channel.names:
        rig.link.receive()
        rig.channel.listen()
    rig.run(0)
    yield rig
    rig.link.close()
    rig.channel.close()


def test_idle_air_follows_the_wall_clock(rig):
    for wall_s in (0.1, 0.3, 0.4, 1, 3600):
        rig.run(wall_s)
        assert wall_s - TICK_S <= rig.air_s


def test_a_poke_brings_idle_air_to_the_wall_clock_at_once(rig):
    rig.run(0.01)
    rig.wall_s = 0.1
    rig.link.poke()
    rig.channel.listen(30)
    assert rig.run(0.1001) == [pytest.approx(0.1, abs=1e-4)]


def test_lost_time_is_made_up_in_one_step_and_only_when_nothing_is_planned(rig):
    rig.period_s = 0.005
    rig.run(0.01)
    assert len(rig.run(60)) <= SLACK_S / rig.period_s + 2
    assert len(rig.run(60.01)) == pytest.approx(2, abs=1)
    rig.period_s = None
    assert rig.run(60.02)[1:] == [pytest.approx(60.02)]
