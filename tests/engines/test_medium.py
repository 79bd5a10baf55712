from random import Random

import pytest

from dscfq.mac.events import Burst
from timeline import Arrivals, IdealLinks, Network, exchange


def busy_network(links, seed, rts, strangers):
    rng = Random(seed)
    net = Network(links=links, rts=rts, seed=seed, max_attempts=6, alpha=rng.choice([0.002, 0.04]))
    for name in "abcde":
        to = [*"abcde".replace(name, ""), *strangers]
        packets = [(rng.randrange(600_000), rng.choice(to), rng.randint(9, 600)) for _ in range(20)]
        net.add(name, Arrivals(packets), weight=rng.choice([1, 2, 8]))
    net.run()
    return net


@pytest.mark.parametrize("strangers", [[], ["broadcast"], ["nobody"]], ids=["unicast", "broadcast", "dead"])
@pytest.mark.parametrize("rts", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_a_shared_timer_gives_the_same_run_as_one_each(seed, rts, strangers):
    shared, apart = (busy_network(links, seed, rts, strangers) for links in (None, IdealLinks()))
    assert len(shared.outcomes()) == 100
    assert shared.air() == apart.air()
    for name in shared.nodes:
        assert [e for who, e in shared.events if who == name] == [e for who, e in apart.events if who == name]


def test_interference_freezes_the_count():
    net = Network("as")
    net.send("a", "s")
    net.medium.transmit("oven", Burst(4920, 9000))  # after two of the four idle slots
    assert net.run() == exchange(9000 + 560 + 360, "a", "s")


def test_a_node_that_is_switched_off_sends_nothing():
    net = Network("abs")
    net.send("a", "s")
    net.send("b", "s")
    net.medium.run(5000)
    net.medium.switch_off(net.nodes["b"])
    assert net.run() == exchange(5280, "a", "s")


def test_a_halted_run_can_go_on():
    net = Network("as")
    net.send("a", "s")
    net.medium.at(7000, lambda _: setattr(net.medium, "halted", True))
    net.medium.run()
    assert (net.medium.now, len(net.air())) == (7000, 2)
    assert net.run() == exchange(5280, "a", "s")
