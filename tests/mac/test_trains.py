"""Trains and block ACKs on timelines.

In the paper's profile, in samples: SIFS 200, RTS 1040, CTS 880, a block ACK 1360, and DATA of 100 bytes in a
train 2240. So `train_us = 340`, which is 6800 samples, holds three.
"""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq.engines.simulate import simulate
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Burst, Delivered
from dscfq.mac.frames import BLOCK_ACK, DATA, POLL, Frame, parse
from dscfq.mac.policies import POLICIES
from dscfq.mac.train_fields import Bitmap, Coupling
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from
from timeline import Losing, Network


def sending(packets, lost=lambda burst: False, **settings):
    net = Network("as", Losing(lost), train_us=340, **settings)
    for _ in range(packets):
        net.send("a", "s")
    net.run()
    return net


def kinds(net):
    return " ".join(kind for *_, kind in net.air())


def numbers(net):
    return [event.frame.seq for _, event in net.of(Delivered)]


def test_a_train_goes_back_to_back_and_the_next_turn_pays_for_it():
    """The first turn is tagged with one packet, four slots, and the second with three."""
    net = sending(4)
    assert net.air()[:7] == [
        (5280, 6320, "a", "RTS"),
        (6520, 7400, "s", "CTS"),
        (7600, 9840, "a", "DATA"),
        (9840, 12080, "a", "DATA"),
        (12080, 14320, "a", "DATA"),
        (14520, 15880, "s", "BA"),
        (15880 + 560 + 12 * 180, 19640, "a", "RTS"),
    ]
    assert net.outcomes()[:3] == [(15880, "a", "sent")] * 3
    assert numbers(net) == [0, 1, 2, 3]


def test_the_rts_reserves_the_whole_train_and_its_answer():
    (rts, cts) = (burst for _, burst in sending(3).of(Burst) if burst.packet is None and burst.frame.duration)
    assert rts.end + 20 * rts.frame.duration == cts.end + 20 * cts.frame.duration == 15880


def test_only_the_missing_frame_goes_again_and_those_behind_it_wait():
    net = sending(3, lambda burst: burst.start == 9840)
    assert kinds(net) == "RTS CTS DATA DATA DATA BA RTS CTS DATA BA"
    assert [(burst.frame.seq, burst.frame.retry) for _, burst in net.of(Burst) if burst.packet][-1] == (
        1,
        True,
    )
    repaired = net.air()[-2][1]
    assert net.deliveries() == [(9840, "s"), (repaired, "s"), (repaired, "s")] and numbers(net) == [0, 1, 2]
    assert net.station("a").counts.failed_attempts == 0


def test_a_lost_block_ack_costs_a_poll_and_no_data():
    net = sending(3, lambda burst: burst.start == 14520)
    assert kinds(net) == "RTS CTS DATA DATA DATA BA pulse poll BA"
    assert [status for *_, status in net.outcomes()] == ["sent"] * 3


def test_the_receiver_is_told_of_a_frame_that_was_given_up():
    net = sending(3, lambda burst: burst.packet is not None and burst.packet.number == 0, max_attempts=3)
    assert [status for *_, status in net.outcomes()] == ["unreachable", "sent", "sent"]
    assert kinds(net).endswith("poll BA") and numbers(net) == [1, 2]


def test_a_poll_names_the_last_frame_of_the_window_and_says_where_that_starts():
    for packets in (1, 3):
        net = sending(packets, lambda burst, packets=packets: burst.start == 7800 + 2240 * packets)
        (poll,) = (burst.frame for _, burst in net.of(Burst) if burst.frame and burst.frame.kind == POLL)
        assert poll.seq == poll.fields.behind == packets - 1


def test_all_frames_before_the_first_that_arrived_are_given_up_together():
    net = sending(3, lambda burst: burst.packet is not None and burst.packet.number < 2, max_attempts=3)
    (first, second, third) = net.outcomes()
    assert first == second and (first[2], third[2]) == ("unreachable", "sent") and numbers(net) == [2]


def test_a_train_gathers_one_receivers_packets_but_passes_no_broadcast():
    net = Network("ast", train_us=2000)
    for dst in ("s", "t", "s", "broadcast", "s"):
        net.send("a", dst)
    net.run()
    assert [burst.packet.number for _, burst in net.of(Burst) if burst.packet] == [0, 2, 1, 3, 4]


@given(
    st.integers(1, 2**31 - 1),
    st.integers(0, 255),
    st.booleans(),
    st.binary(max_size=40),
    st.integers(0, 2**256 - 1),
)
def test_the_frames_of_trains_survive_the_air(life, behind, wants_answer, payload, bits):
    a, s = address_of("a"), address_of("s")
    frames = [
        Frame(
            DATA if payload else POLL,
            9,
            s,
            a,
            5,
            payload=payload,
            in_train=True,
            fields=Coupling(life, behind, wants_answer),
        )
    ]
    frames += [Frame(BLOCK_ACK, 0, a, s, fields=Bitmap(4095, bits % 2**size, size)) for size in (64, 256)]
    assert [parse(frame.to_bytes()) for frame in frames] == frames


@pytest.mark.parametrize(("rate_mbps", "size", "least"), [(54, [1728, 2304], 0.75), (12, 100, 0.48)])
def test_trains_fill_the_air_at_a_high_rate_and_with_small_packets(rate_mbps, size, least):
    network = paper_network(
        packets=3000, radio={"data_rate_mbps": rate_mbps}, mac={"policy": "announced", "train_us": 2000}
    )
    for node in network["node"][1:]:
        node["bytes"] = size
    assert simulate(scenario_from(network))["throughput"] >= least


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_carries_more_with_trains(policy):
    def throughput(train_us):
        mac = {"policy": policy, "train_us": train_us}
        return simulate(scenario_from(paper_network(packets=300, radio={"data_rate_mbps": 54}, mac=mac)))[
            "throughput"
        ]

    assert throughput(2000) > throughput(0) + 0.1


@settings(max_examples=40)
@given(
    policy=st.sampled_from(["dscfq", "announced"]),
    rts=st.booleans(),
    alpha=st.sampled_from([0.001, 0.04]),
    senders=st.lists(
        st.tuples(
            st.sampled_from([1, 2.5, 10]),
            st.sampled_from([100, 1500, [50, 2304]]),
            st.sampled_from([0, 200, 900]),
        ),
        min_size=2,
        max_size=5,
    ),
)
def test_theorem_1_holds_with_the_train_as_the_packet(policy, rts, alpha, senders):
    nodes = [
        {"name": f"n{index}", "to": "sink", "weight": weight, "bytes": size}
        | ({"rate_pps": pps} if pps else {})
        for index, (weight, size, pps) in enumerate(senders)
    ]
    mac = {"policy": policy, "rts": rts, "alpha": alpha, "train_us": 4000}
    summary = simulate(scenario_from({"packets": 400, "mac": mac, "node": [{"name": "sink"}, *nodes]}))
    assert (summary["disparity"]["reasons"], summary["disparity"]["pairs_over_bound"]) == ([], 0)
    assert summary["oracle"]["reasons"][-1] == "packets go in trains"
