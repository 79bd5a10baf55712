"""The channel's time model, with promises written by hand in place of nodes."""

import math

import numpy as np
import pytest

from dscfq.channel.model import ChannelModel
from dscfq.channel.stepping import REACH, Stepper
from dscfq.channel.wire import Reply, Transmission
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.radios.loopback.link import hello_for


def answer(stepper, name, until=NEVER, gap=0, slots=0, bursts=()):
    stepper.replied(name, Reply(Promise(stepper.clients[name].heard, until, gap, slots), 3.0, list(bursts)))


def next_round(stepper):
    return {name: stepper.step(name) for name, _ in stepper.advance(stepper.horizon())}


def burst(start, length, to=None):
    return Transmission(start, address_of(to) if to else 0, np.ones(length, np.complex64))


@pytest.fixture
def stepper():
    stepper = Stepper(ChannelModel())
    for name in "abc":
        stepper.join(hello_for(name, PROFILES["paper"]))
    for name in next_round(stepper):
        answer(stepper, name)
    return stepper


def test_time_stands_still_when_nobody_has_anything_to_do(stepper):
    assert stepper.horizon() == math.inf


def test_only_the_addressee_is_woken_and_in_time_to_answer(stepper):
    answer(stepper, "a", bursts=[burst(1000, 2000, to="b")])
    steps = next_round(stepper)
    assert list(steps) == ["b"]
    assert 3000 + 64 < steps["b"].end < 3000 + 200 - 40
    heard = np.abs(steps["b"].stretches[0].samples) > 0.5
    assert (np.flatnonzero(heard)[[0, -1]] + steps["b"].stretches[0].first).tolist() == [1000, 2999]


def test_energy_puts_off_a_node_that_is_counting(stepper):
    """c would go at 1900, and has five slots left when a starts."""
    answer(stepper, "c", until=1900, gap=560, slots=8)
    answer(stepper, "a", bursts=[burst(1000, 2000)])
    assert 3000 + 560 + 5 * 180 - 40 <= stepper.horizon() < 3000 + 560 + 5 * 180 - REACH


def test_a_burst_in_the_same_slot_puts_off_nobody(stepper):
    answer(stepper, "c", until=1010, gap=560, slots=0)
    answer(stepper, "a", bursts=[burst(1000, 2000)])
    assert stepper.horizon() == 1010 - REACH


def test_a_node_is_blind_while_it_sends(stepper):
    answer(stepper, "a", until=4000, bursts=[burst(1000, 2000)])
    before, after = next_round(stepper)["a"].stretches
    assert (before.first + len(before.samples), after.first, after.after_blind) == (1000, 3000, True)


def test_a_minute_of_idle_air_takes_few_samples(stepper):
    answer(stepper, "a", until=60 * 20_000_000)
    step = next_round(stepper)["a"]
    assert step.end == 60 * 20_000_000 - REACH
    assert sum(len(stretch.samples) for stretch in step.stretches) < 10_000


def test_a_burst_in_the_past_is_dropped_and_counted(stepper):
    answer(stepper, "a", bursts=[burst(10, 500, to="b")])
    assert (stepper.late_bursts, stepper.horizon()) == (1, math.inf)
