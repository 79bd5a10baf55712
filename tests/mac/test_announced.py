import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.mac.policies.announced import NOTHING_NEXT, SLOT, decode, encode
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from
from timeline import Network


def run(network, engine=simulate, policy="announced", **mac):
    return engine(scenario_from({**network, "mac": {"policy": policy, "alpha": 0.02, **mac}}))


def equal_senders(count, packets, **keys):
    return {
        "packets": packets,
        "node": [{"name": "sink"}, {"name": "n", "count": count, "to": "sink", **keys}],
    }


def failed_attempts(summary):
    return sum(node["counters"]["failed_attempts"] for node in summary["nodes"].values())


def assert_guarantee(summary):
    assert summary["disparity"]["applies"]
    assert summary["disparity"]["pairs_over_bound"] == 0
    assert summary["oracle"]["out_of_order"] == 0


@given(st.integers(0, 40_000 * SLOT))
def test_an_announcement_names_the_exact_slot_or_none(ahead):
    field = encode(ahead)
    assert 0 < field <= 0xFFFF
    assert field == NOTHING_NEXT if ahead >= 32768 * SLOT else decode(field) // SLOT == ahead // SLOT


def three_in_step():
    """Each has two packets of 4 slots. The first ones collide, and announce the second ones for slot 8."""
    net = Network("abcs", policy="announced")
    for name in "abcabc":
        net.send(name, "s")
    return net, sorted("abc", key=lambda name: net.station(name).address)


def openings(air):
    """(sender, idle slots before it) of each RTS after the third ACK."""
    third = [index for index, burst in enumerate(air) if burst[3] == "ACK"][2]
    pairs = zip(air[third:], air[third + 1 :], strict=False)
    return [(burst[2], (burst[0] - before[1] - 560) / 180) for before, burst in pairs if burst[3] == "RTS"]


# a  ....RTS # exchange                    ....exchange
# b  ....RTS #          # exchange                      exchange
# c  ....RTS #          #         # exchange                     exchange
def test_nodes_of_one_slot_go_one_after_another():
    net, order = three_in_step()
    assert openings(net.run()) == list(zip(order, [4, 0, 0], strict=True))


# first   ... ....(off)
# second  ... .....exchange        one slot late
# third   ...               exchange
def test_a_silent_node_costs_one_idle_slot():
    net, order = three_in_step()
    while len(net.outcomes()) < 3:
        net.medium.run(net.medium.now + 100)
    net.medium.switch_off(net.nodes[order[0]])
    assert openings(net.run()) == list(zip(order[1:], [5, 0], strict=True))


@pytest.mark.parametrize(("engine", "packets"), [(simulate, 4000), (emulate, 150)])
def test_the_papers_network(engine, packets):
    summary = run(paper_network(packets=packets), engine)
    assert summary["throughput"] >= 0.835
    assert summary["fairness"]["30"] >= 0.815
    assert_guarantee(summary)


@pytest.mark.parametrize("start", [0.02, 0.3])
def test_with_adaptive_alpha(start):
    summary = run(paper_network(packets=6000), adaptive=True, alpha=start)
    assert summary["throughput"] >= 0.835
    assert summary["fairness"]["30"] >= 0.815
    assert summary["disparity"]["applies"]
    assert summary["disparity"]["pairs_over_bound"] == 0


@pytest.mark.parametrize("rts", [True, False])
def test_equal_senders_collide_only_on_their_first_packets(rts):
    short, long = (
        run(equal_senders(10, packets, bytes=1500), alpha=0.002, rts=rts) for packets in (20, 2000)
    )
    assert long["throughput"] >= 0.78
    assert failed_attempts(long) == failed_attempts(short) > 0


def test_a_hundred_senders():
    summary = run(equal_senders(100, 2000))
    assert summary["throughput"] >= 0.83
    assert_guarantee(summary)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.sampled_from([0.5, 1, 2, 3, 10]), st.integers(40, 2304), st.booleans()),
        min_size=2,
        max_size=6,
    ),
    st.sampled_from([0.0001, 0.002, 0.02, 0.7]),
    st.booleans(),
)
def test_the_order_and_the_bound_hold_also_among_plain_dscfq_nodes(senders, alpha, rts):
    nodes = [
        {"name": f"n{i}", "weight": weight, "bytes": [40, size], "to": "sink"}
        | ({"policy": "dscfq"} if plain else {})
        for i, (weight, size, plain) in enumerate(senders)
    ]
    assert_guarantee(run({"packets": 150, "node": [{"name": "sink"}, *nodes]}, alpha=alpha, rts=rts))


def changed(*changes, **top):
    network = paper_network(packets=2000, **top)
    for node, change in zip(network["node"][1:], changes, strict=False):
        node.update(change)
    return network


def hidden(*pairs):
    return {"link": [{"src": src, "dst": dst, "hidden": True} for src, dst in pairs]}


TROUBLE = {
    "5% loss": changed(channel={"loss": 0.05}),
    "light Poisson": equal_senders(10, 2000, rate_pps=30),
    "heavy Poisson": equal_senders(10, 2000, rate_pps=57),
    "come, go and die": changed({"stop_s": 1.5}, {"start_s": 1}, {"start_s": 0.5, "stop_s": 2}),
    "a hidden pair": changed(channel=hidden(("a1", "b1"))),
    "three hidden pairs": changed(channel=hidden(("a1", "b1"), ("a2", "c1"), ("a3", "d1"))),
    "both policies": changed({}, {"policy": "dscfq"}, {}, {"policy": "dscfq"}),
}


@pytest.mark.parametrize("trouble", TROUBLE)
def test_never_much_worse_than_dscfq_and_nothing_lost(trouble):
    announced, plain = (run(TROUBLE[trouble], policy=policy) for policy in ("announced", "dscfq"))
    assert announced["throughput"] >= plain["throughput"] - 0.01
    assert [node["dropped"] for node in announced["nodes"].values()] == [0] * 11
    assert announced["duplicate_deliveries"] == 0
