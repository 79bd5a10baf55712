"""Air-time shares, rates of one's own, and senders that cannot hear each other."""

import random
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq.engines.simulate import simulate
from dscfq.mac.events import Burst
from dscfq.mac.frame_loss import frame_loss
from dscfq.mac.frames import CTS
from dscfq.mac.rate_control import RateControl
from dscfq.mac.settings import Settings
from dscfq.phy.rates import RATES_MBPS
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import load_scenario, scenario_from
from timeline import IdealLinks, Network

WAYS = {
    "single frames": {},
    "no RTS": {"mac": {"rts": False}},
    "trains": {"mac": {"train_us": 2000}},
    "pipelined": {"mac": {"policy": "pipelined"}, "radio": {"profile": "usrp"}},
}


def run(*senders, **top):
    nodes = [{"name": "sink"}, *({"to": "sink", "bytes": 1500} | sender for sender in senders)]
    return simulate(scenario_from(top | {"node": nodes}))


def by_air(way):
    return WAYS[way] | {"mac": WAYS[way].get("mac", {}) | {"share": "airtime"}}


@pytest.mark.parametrize("way", WAYS)
def test_a_slow_and_a_fast_sender_hold_the_air_equally_long(way):
    senders = {"name": "slow", "data_rate_mbps": 6}, {"name": "fast", "data_rate_mbps": 54}
    summary = run(*senders, packets=4000 if way == "pipelined" else 1500, **by_air(way))
    slow, fast = summary["nodes"]["slow"], summary["nodes"]["fast"]
    assert slow["air_share"] == pytest.approx(fast["air_share"], rel=0.03)
    assert (list(slow["frames_by_rate"]), list(fast["frames_by_rate"])) == (["6"], ["54"])
    disparity = summary["disparity"]
    assert (disparity["applies"], disparity["unit"]) == (True, "µs")
    assert 0.3 < disparity["ratio"] <= 1


def test_by_default_the_slow_sender_takes_most_of_the_air():
    nodes = run({"name": "slow", "data_rate_mbps": 6}, {"name": "fast", "data_rate_mbps": 54})["nodes"]
    assert nodes["slow"]["delivered"] == pytest.approx(nodes["fast"]["delivered"], abs=1)
    assert nodes["slow"]["air_share"] > 0.75


@pytest.mark.parametrize("way", WAYS)
def test_a_lossy_link_costs_only_its_own_sender(way):
    def bytes_a_second(loss):
        channel = {"link": [{"src": "s3", "dst": "sink", "loss": loss}]}
        summary = run({"name": "s", "count": 3}, packets=2000, channel=channel, **by_air(way))
        return [
            summary["nodes"][name]["delivered_bytes"] / summary["duration_s"] for name in ("s1", "s2", "s3")
        ]

    clean, lossy = bytes_a_second(0), bytes_a_second(0.3)
    assert lossy[:2] == pytest.approx(clean[:2], rel=0.03)
    assert lossy[2] < 0.72 * clean[2]


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from([1, 2, 7]), st.sampled_from(RATES_MBPS)), min_size=2, max_size=4),
    st.sampled_from(["dscfq", "announced"]),
    st.sampled_from([0.002, 0.04]),
    st.booleans(),
    st.sampled_from([0, 1500]),
)
def test_the_bound_holds_in_air_time(links, policy, alpha, rts, train_us):
    senders = [
        {"name": f"s{n}", "weight": weight, "data_rate_mbps": rate, "bytes": [100, 2000]}
        for n, (weight, rate) in enumerate(links)
    ]
    mac = {"share": "airtime", "policy": policy, "alpha": alpha, "rts": rts, "train_us": train_us}
    disparity = run(*senders, packets=200, mac=mac)["disparity"]
    assert disparity["pairs_over_bound"] == 0 or not disparity["applies"]


@pytest.mark.parametrize(("snr_db", "best_mbps"), [(6, 18), (9, 24), (12, 36), (30, 54)])
def test_auto_gets_nine_tenths_of_the_best_fixed_rate(snr_db, best_mbps):
    def mbps(rate):
        top = {"duration_s": 0.5, "radio": {"data_rate_mbps": rate}, "channel": {"snr_db": snr_db}}
        return run({"name": "s", "count": 3}, mac={"alpha": 0.01}, **top)["throughput_mbps"]

    assert mbps("auto") >= 0.9 * mbps(best_mbps)


def test_auto_does_not_take_collisions_for_a_weak_link():
    top = {"radio": {"data_rate_mbps": "auto"}, "mac": {"rts": False, "alpha": 0.001}}
    node = run({"name": "s", "count": 8, "bytes": [1000, 1500]}, packets=600, **top)["nodes"]["s1"]
    assert node["counters"]["failed_attempts"] > 50
    assert node["frames_by_rate"].keys() == {"6", "54"}  # the first packet goes at 6


@pytest.mark.parametrize("answers_show_it", [True, False])
@pytest.mark.parametrize(("before_db", "after_db", "good_mbps"), [(22, 7, {12, 18, 24}), (7, 22, {48, 54})])
def test_auto_follows_a_step_of_15_db_within_50_turns(before_db, after_db, good_mbps, answers_show_it):
    rates, rng, chosen = RateControl(Settings("a", data_rate_mbps="auto"), 2000), random.Random(1), []
    for snr_db in [before_db] * 100 + [after_db] * 50:
        rates.answer_heard(5, snr_db if answers_show_it else before_db)
        chosen.append(rates.to(5))
        lost = rng.random() < frame_loss(snr_db, chosen[-1], 1528)
        rates.judge(5, chosen[-1], 1500, not lost, lost)
    assert chosen[99] not in good_mbps
    assert chosen[-1] in good_mbps


def test_a_new_rate_holds_for_the_next_frame():
    net = Network("ab")
    for rate_mbps in (6, 54):
        net.station("a").retune(net.medium.now, data_rate_mbps=rate_mbps)
        net.send("a", "b")
        net.medium.run(net.medium.now + 100_000)
    assert [burst.rate_mbps for _, burst in net.of(Burst) if burst.packet] == [6, 54]


class Wall(IdealLinks):
    def senses(self, src, dst, burst):
        return {src, dst} != {"a", "b"}

    def decodes(self, src, dst, burst, overlapping):
        return self.senses(src, dst, burst) and not overlapping


def test_a_receiver_invites_its_hidden_senders():
    net = Network(["a", "b", "sink"], Wall(), policy="announced")
    for _ in range(8):
        net.send("a", "sink", 1000)
        net.send("b", "sink", 1500)
    air = [(node, kind) for _, _, node, kind in net.run()]
    assert air[-4:] == [("sink", "CTS"), ("sink", "CTS"), ("b", "DATA"), ("sink", "ACK")]
    assert len(net.deliveries()) == 16


@pytest.mark.parametrize("start_s", [0, 0.05])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_hidden_sender_gets_in_beside_one_that_leaves_no_room_for_its_rts(seed, start_s):
    senders = {"name": "a", "weight": 10}, {"name": "b", "weight": 5, "start_s": start_s}
    channel = {"link": [{"src": "a", "dst": "b", "hidden": True}]}
    node = run(*senders, seed=seed, packets=600, channel=channel, mac={"policy": "announced"})["nodes"]["b"]
    assert node["share"] == pytest.approx(node["due_share"], rel=0.1)


def hidden_halves(seed, train_us=0, receivers=1, loss=0):
    """The throughput and the senders of the paper's network, split at random."""
    network = paper_network(packets=3000, seed=seed, mac={"policy": "announced", "train_us": train_us})
    senders = [node for node in network["node"] if "to" in node]
    for place, node in enumerate(senders):
        node["to"] = f"receiver{place % receivers}"
    network["node"] = [{"name": f"receiver{place}"} for place in range(receivers)] + senders
    names = [member.name for member in scenario_from(network).members if member.sends]
    random.Random(seed).shuffle(names)
    walls = [{"src": a, "dst": b, "hidden": True} for a in names[:5] for b in names[5:]]
    summary = simulate(scenario_from(network | {"channel": {"link": walls, "loss": loss}}))
    return summary["throughput"], [summary["nodes"][name] for name in names]


@pytest.mark.parametrize(
    ("seed", "train_us", "receivers"), [(1, 0, 1), (2, 0, 1), (3, 2000, 1), (1, 0, 2), (2, 2000, 3)]
)
def test_two_hidden_halves_of_the_papers_network_keep_their_shares(seed, train_us, receivers):
    throughput, senders = hidden_halves(seed, train_us, receivers)
    assert throughput >= 0.75
    for node in senders:
        assert node["share"] == pytest.approx(node["weight_share"], rel=0.1)
        assert node["dropped"] == 0


def test_a_bystander_that_loses_one_cts_of_an_invitation_still_keeps_off_the_air():
    throughput, _ = hidden_halves(1, loss=0.05)
    assert throughput >= 0.68  # 0.56 if only the second CTS reserves


class LostInvitations(Wall):
    def decodes(self, src, dst, burst, overlapping):
        invitation = burst.frame.kind == CTS and burst.frame.invited
        return not (invitation and dst == "b") and super().decodes(src, dst, burst, overlapping)


def test_a_sender_that_is_never_invited_goes_by_itself_however_busy_the_others_are():
    net = Network(["a", "b", "c", "sink"], LostInvitations(), policy="announced")
    for name, packets in ("a", 2), ("b", 6), ("c", 60):
        for _ in range(packets):
            net.send(name, "sink", 500)
    senders = [node for _, _, node, kind in net.run() if kind == "DATA"]
    assert len(net.deliveries()) == 68
    assert "b" not in senders[-10:]


@pytest.mark.parametrize(("others", "dcf"), [(2, 2), (1, 5)])
def test_the_alpha_that_a_run_names_shares_evenly_with_dcf(others, dcf):
    sizes = {"bytes": [1728, 2304]}
    senders = {"name": "f", "count": others, **sizes}, {"name": "d", "count": dcf, "policy": "dcf", **sizes}
    uneven = run(*senders, packets=500)["beside_dcf"]
    assert uneven["dcf_share"] > 4 * uneven["other_share"]
    even = run(*senders, packets=3000, mac={"alpha": uneven["even_alpha"]})["beside_dcf"]
    assert even["other_share"] == pytest.approx(even["dcf_share"], rel=0.1)


def test_the_example_gives_each_a_third_of_the_air():
    nodes = simulate(load_scenario(Path(__file__).parents[2] / "flowgraphs/unequal.toml"))["nodes"]
    assert [nodes[name]["air_share"] for name in ("near", "far", "walled")] == pytest.approx(
        [1 / 3] * 3, abs=0.02
    )
