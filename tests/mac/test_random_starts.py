"""Nodes that are switched on at any sample have no slot boundary in common until they hear one another."""

from itertools import pairwise
from random import Random

import pytest

from dscfq.mac.timing import PROFILES
from timeline import Arrivals, IdealLinks, Network

PROFILE = PROFILES["usrp"]
SLOT = PROFILE.slot_samples
SEEDS = range(100)


def after_introductions(seed, names, **mac):
    """The air from the ACK with which every node has had one. Until then some packets are unannounced."""
    random = Random(seed)
    net = Network(links=IdealLinks(), profile=PROFILE, policy="announced", seed=seed, **mac)
    for on_at, name in sorted((random.randrange(6 * SLOT), name) for name in names):
        net.medium.run(on_at)
        net.medium.now = on_at
        first = 6 * SLOT + random.randrange(SLOT)
        net.add(name, Arrivals([(first, names[names.index(name) - 1], 500)] * 8))
    air = net.run()
    assert [status for *_, status in net.outcomes()] == ["sent"] * 8 * len(names)
    known = max(min(at for at, who, _ in net.outcomes() if who == name) for name in names)
    return [burst for burst in air if burst[1] >= known]


# a  ..DATA           # DATA     ....      b had decided before it heard a, 0.7 slots earlier. So its count of
# b  ....DATA ACK            ACK ....      idle slots stops one short of the slot from which it announced.
@pytest.mark.parametrize("names", ["ab", "abc"])
@pytest.mark.parametrize(("alpha", "rts"), [(0.002, False), (0.008, False), (0.002, True)])
def test_announced_packets_keep_one_slot_boundary_and_never_collide(names, alpha, rts):
    for seed in SEEDS:
        air = after_introductions(seed, names, alpha=alpha, rts=rts)
        assert "pulse" not in [kind for *_, kind in air], seed
        gaps = {(burst[0] - before[1]) % SLOT for before, burst in pairwise(air)}
        assert gaps == {0}, seed
