"""A copy of a simulator goes on as the original does, and without it."""

import copy
import pickle

import pytest

import dscfq
from dscfq.mac.policies import POLICIES

CASES = [({"policy": policy}, {}) for policy in POLICIES] + [
    ({"train_us": 3000, "data_rate_mbps": "auto"}, {"loss": 0.1}),
    ({"policy": "pipelined"}, {"loss": 0.1, "profile": "usrp"}),
    ({"adaptive": True}, {"loss": 0.1, "hidden": [("a", "b")]}),
]


def pickled(value):
    return pickle.loads(pickle.dumps(value))


def busy(mac, channel):
    network = dscfq.Simulator(seed=3, **channel)
    a, b, c = (network.open(name, **mac) for name in "abc")
    flows = [(a, "c"), (b, "c"), (c, "broadcast"), (c, "a")]
    return network, [node.send(bytes([n]) * 300, to) for n in range(5) for node, to in flows]


def ending(network, receipts):
    receipts = [*receipts, network.nodes["b"].send(b"late", "a")]
    fates = [(receipt.wait(), receipt.delay_s) for receipt in receipts]
    return fates, [list(iter(node.receive, None)) for node in network.nodes.values()], network.time_s


@pytest.mark.parametrize(("mac", "channel"), CASES, ids=str)
def test_copies_made_at_any_moment_end_as_the_original(mac, channel):
    network, receipts = busy(mac, channel)
    copies = []
    while sum(receipt.status == "pending" for receipt in receipts) > 8:
        network.run(0.0003 if "profile" not in channel else 0.003)
        copies.append(pickle.dumps((network, receipts)))
    deep, deep_time_s = copy.deepcopy((network, receipts)), network.time_s
    expected = ending(network, receipts)
    assert ending(*deep) == expected
    assert len(copies) > 3
    for stored in copies[:: len(copies) // 3]:
        twin, own = pickle.loads(stored)
        twin.run(deep_time_s - twin.time_s)
        assert ending(twin, own) == expected


@pytest.mark.parametrize("clone", [copy.deepcopy, pickled])
def test_a_copy_in_the_middle_of_tie_breaks_leaves_the_original_alone(clone):
    network = dscfq.Simulator()
    receipts = [network.open(name).send(b"all") for name in "abc"]
    delays = set()
    while receipts[0].status == "pending":
        before_s = network.time_s
        twin, own = clone((network, receipts))
        delays.add(tuple(receipt.wait() and receipt.delay_s for receipt in own))
        twin.nodes["a"].weight = 5
        assert (network.time_s, network.nodes["a"].weight, receipts[0].status) == (before_s, 1, "pending")
        network.run(40e-6)
    assert delays == {tuple(receipt.wait() and receipt.delay_s for receipt in receipts)}


def test_a_loopback_says_that_it_cannot_be_copied():
    with dscfq.Loopback() as network, pytest.raises(TypeError, match="only a Simulator"):
        copy.deepcopy(network)
