"""Timed handover on the usrp profile, on timelines and in whole scenarios.

Nodes listen for 40 ms, and begin with a pause of seven idle slots. A train holds eight packets of 1500 bytes.
"""

import math
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq import InputError
from dscfq.engines.simulate import simulate
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Burst
from dscfq.mac.frames import BLOCK_ACK, LEAD, Frame, parse
from dscfq.mac.settings import Settings
from dscfq.mac.timing import NEVER, PROFILES
from dscfq.mac.train_fields import Lead
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from
from timeline import Arrivals, IdealLinks, Losing, Network

USRP = PROFILES["usrp"]
PIPELINED = {"radio": {"profile": "usrp"}, "mac": {"policy": "pipelined"}}


def chain(packets, links=None, **weights):
    net = Network("s", links, profile=USRP)  # a plain node
    for name, weight in weights.items():
        net.add(name, policy="pipelined", weight=weight, queue=200)
        for _ in range(packets):
            net.send(name, "s", 1500)
    return net


def turns(net):
    """Each turn's start, sender and lead."""
    leads = [
        (burst.start, name, burst.frame.fields)
        for name, burst in net.of(Burst)
        if burst.frame and burst.frame.kind == LEAD
    ]
    return sorted(leads, key=lambda lead: lead[0])[::2]


def test_a_lone_sender_names_itself_and_is_answered_a_turn_late():
    net = chain(24, a=1)
    air = net.run()
    train = "lead lead" + " DATA" * 8
    assert " ".join(kind for *_, kind in air).startswith(
        f"RTS CTS {train} {train} BA {train} BA lead lead BA"
    )
    assert [status for *_, status in net.outcomes()] == ["sent"] * 24
    starts = [start for start, *_ in turns(net)]
    assert starts[2] - starts[1] == pytest.approx(USRP.samples(0.037), abs=USRP.samples(0.001))
    assert len(starts) == 3 + 6 and turns(net)[-1][2].successor == 0


def test_turns_go_in_the_order_of_their_tags_and_nothing_overlaps():
    net = chain(200, a=3, b=1)
    air = net.run()
    chained = [burst for burst in air if burst[0] >= turns(net)[0][0]]
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(chained))
    steady = turns(net)[12:32]
    assert [lead.tag for *_, lead in steady] == sorted(lead.tag for *_, lead in steady)
    assert [name for _, name, _ in steady].count("a") == 15
    assert all(lead.successor == address_of(name) for (*_, lead), (_, name, _) in pairwise(steady))


def test_every_burst_is_decided_a_turnaround_ahead_and_never_while_its_node_sends():
    net = Network(profile=USRP, policy="pipelined")
    decided = []
    for name in "ab":
        net.nodes[name] = net.medium.switch_on(
            Settings(name, USRP, policy="pipelined", weight=3 if name == "a" else 1),
            lambda event, name=name: type(event) is Burst and decided.append((name, net.medium.now, event)),
        )
    for src, dst in ["ab", "ba"] * 60:
        net.send(src, dst, 1500)
    net.medium.run(10**8)
    assert len(decided) > 150
    for name, now, burst in decided:
        assert now <= burst.start - USRP.turnaround_samples
        assert not any(who == name and own.packet and own.start <= now < own.end for who, _, own in decided)


class Deaf(IdealLinks):
    """`victim` misses the leads that name it, but for the first few."""

    def __init__(self, victim, missed):
        self.victim, self.missed, self.named = victim, missed, 0

    def decodes(self, src, dst, burst, overlapping):
        lead = burst.frame.fields
        if dst == self.victim and isinstance(lead, Lead) and lead.successor == address_of(dst):
            self.named += 1
            return self.named not in self.missed
        return not overlapping


@pytest.mark.parametrize(("missed", "chains"), [((), 1), ((5,), 1), ((5, 6), 2)])
def test_a_name_must_be_missed_twice_to_break_the_chain_and_then_nothing_is_lost(missed, chains):
    net = chain(80, Deaf("b", missed), a=1, b=1)
    assert [kind for *_, kind in net.run()].count("CTS") == chains
    assert [status for *_, status in net.outcomes()] == ["sent"] * 160


def test_a_successor_that_dies_breaks_the_chain_once():
    net = chain(160, a=1, b=1)
    net.medium.at(USRP.samples(0.6), net.medium.switch_off, net.nodes["b"])
    assert [kind for *_, kind in net.run()].count("CTS") == 2
    assert net.station("a").counts.sent == 160


def test_unanswered_trains_are_counted_and_given_up_and_their_receiver_is_then_only_probed():
    net = chain(0, Losing(lambda burst: burst.frame.kind == BLOCK_ACK))
    net.add("a", policy="pipelined", max_attempts=5, rts=False)
    for _ in range(3):
        net.send("a", "s", 1500)
    kinds = [kind for *_, kind in net.run()]
    assert kinds[0] == "lead" and "RTS" in kinds  # a receiver in doubt is asked first
    assert [status for *_, status in net.outcomes()] == ["unreachable"] * 3
    assert len({time for time, *_ in net.outcomes()}) == 1
    assert net.station("a").counts.failed_attempts == 5 and len(net.deliveries()) == 3
    net.medium.switch_off(net.nodes["s"])
    net.send("a", "s", 1500)
    net.medium.run(2 * net.medium.now)
    assert [kind for *_, kind in net.air() if kind != "pulse"][-3:] == ["BA", "RTS", "RTS"]
    assert net.station("a").counts.given_up == 4


def test_a_node_that_asks_is_given_more_slots_to_ask_in_and_then_its_turn():
    net = chain(200, a=1)
    net.add("b", Arrivals([(USRP.samples(0.5), "s", 1500)]), policy="pipelined")
    (asked,) = (start for start, _, _, kind in net.run() if kind == "ask")
    assert [lead.ask_slots for *_, lead in turns(net)[:2]] == [24, 2]
    after = [(name, lead.ask_slots) for start, name, lead in turns(net) if start > asked]
    assert after[:4] == [("a", 2), ("a", 8), ("b", 2), ("a", 2)]


def test_a_node_promises_no_silence_beyond_a_turn_that_it_has_been_named_for():
    net = chain(80, a=1)
    net.medium.run(USRP.samples(0.3))
    now, station = net.medium.now, net.station("a")
    assert station.promise(now, NEVER) == (now, station.agenda.start, 0, 0) and station.agenda.start < NEVER


def run(*senders, duration_s=20, **top):
    nodes = [{"to": "sink", "bytes": 1500} | sender for sender in senders]
    return simulate(
        scenario_from(PIPELINED | {"duration_s": duration_s, "node": [{"name": "sink"}, *nodes]} | top)
    )


def shares(summary):
    return {
        name: node["share"] / node["weight_share"]
        for name, node in summary["nodes"].items()
        if node["offered"]
    }


def papers_weights(**top):
    network = paper_network(**PIPELINED | top)
    for node in network["node"][1:]:
        node["bytes"] = 1500
    return simulate(scenario_from(network))


def test_the_papers_weights_fill_the_air_fairly():
    summary = papers_weights(packets=3000)
    assert summary["throughput"] >= 0.80 and summary["fairness"]["100"] >= 0.55
    assert summary["disparity"]["applies"] and summary["disparity"]["pairs_over_bound"] == 0


def test_with_a_twentieth_of_the_frames_lost():
    summary = papers_weights(packets=10_000, channel={"loss": 0.05})
    assert summary["throughput"] >= 0.70 and summary["duplicate_deliveries"] == 0
    assert list(shares(summary).values()) == pytest.approx([1] * 10, rel=0.05)


def test_a_hackrf_gets_long_trains_and_no_handover():
    summary = run({"name": "a", "count": 2}, duration_s=60, radio={"profile": "hackrf"})
    assert summary["throughput"] >= 0.40
    assert not Settings("a", PROFILES["hackrf"], policy="pipelined").hands_over


@pytest.mark.parametrize("start_s", [2.0, 2.013, 5.2, 5.3, 5.4, 5.5], ids="at {} s".format)
def test_a_newcomer_delivers_within_half_a_second_and_claims_no_past(start_s):
    """The later ones arrive around a pause."""
    senders = {"name": "a", "count": 3}, {"name": "n", "start_s": start_s}
    soon, later = (run(*senders, duration_s=start_s + after_s) for after_s in (0.5, 4.5))
    assert soon["nodes"]["n"]["delivered"] > 0
    assert later["nodes"]["n"]["delivered"] <= (later["deliveries"] - soon["deliveries"]) / 4 + 40
    gained = later["nodes"]["n"]["delivered"] - soon["nodes"]["n"]["delivered"]
    assert gained == pytest.approx((later["deliveries"] - soon["deliveries"]) / 4, abs=8)


def test_a_light_senders_median_delay():
    summary = run({"name": "a", "count": 3}, {"name": "light", "rate_pps": 2, "bytes": 200})
    assert summary["nodes"]["light"]["delay_s"]["p50"] < 0.25


def test_a_plain_node_gets_its_share():
    summary = run({"name": "a", "count": 3}, {"name": "plain", "policy": "dscfq"}, duration_s=60)
    assert shares(summary)["plain"] > 0.9
    assert summary["disparity"]["reasons"] == ["only some senders take part in timed handover"]


def test_a_plain_node_that_comes_later_gets_in_and_the_chain_resumes_when_it_has_gone():
    plain = {"name": "plain", "policy": "dscfq", "start_s": 3, "stop_s": 16}
    summary = run({"name": "a", "count": 3}, plain, duration_s=30)
    assert summary["nodes"]["plain"]["delivered"] > 30 and summary["throughput"] > 0.45


def test_a_node_that_some_senders_cannot_hear_gets_its_share():
    links = [{"src": "hidden", "dst": name, "hidden": True} for name in ("a1", "a2")]
    assert shares(run({"name": "a", "count": 3}, {"name": "hidden"}, channel={"link": links}))["hidden"] > 0.9


def test_broadcasts_go_in_the_chain_and_reach_all():
    summary = run({"name": "a", "count": 2}, {"name": "b", "to": "broadcast"}, duration_s=5)
    nodes = summary["nodes"]
    assert shares(summary)["b"] == pytest.approx(1, abs=0.05)
    assert nodes["a1"]["received"] == nodes["a2"]["received"] == nodes["b"]["delivered"] > 250


def test_packets_to_several_groups_go_once_and_in_order():
    net, groups = chain(0, a=1), ["33:33:00:00:00:16", "broadcast", "33:33:00:00:00:16", "s"]
    for size, group in enumerate(groups, 100):
        net.send("a", group, size)
    net.run()
    sent = [burst.frame.dst for _, burst in net.of(Burst) if burst.packet]
    assert sent == [address_of(group) for group in groups]
    assert [status for *_, status in net.outcomes()] == ["sent"] * 4


def test_beacons_and_blips_cost_little():
    beacons = [
        {"kind": "periodic", "rate_pps": 9.77, "length_us": us, "level_db": db}
        for us, db in ((300, 4), (1000, 8), (1800, 11), (2500, 14))
    ]
    blips = {"kind": "poisson", "rate_pps": 40, "length_us": 200, "level_db": 10}
    quiet, busy = (
        run({"name": "a", "count": 3}, duration_s=10, interferer=band) for band in ([], [*beacons, blips])
    )
    assert busy["throughput"] >= 0.75 * quiet["throughput"]


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(st.sampled_from([1, 2.5, 10]), st.sampled_from([300, 1500, [50, 2304]]), st.floats(0, 2)),
        min_size=2,
        max_size=6,
    )
)
def test_the_bound_holds_for_nodes_that_join_at_any_time(senders):
    nodes = [
        {"name": f"n{i}", "weight": weight, "bytes": size, "start_s": start_s}
        for i, (weight, size, start_s) in enumerate(senders)
    ]
    disparity = run(*nodes, duration_s=4)["disparity"]
    assert disparity["pairs_over_bound"] == 0


def test_one_word_is_enough_and_what_is_given_wins():
    def chosen(profile, **given):
        each = Settings("a", PROFILES[profile], policy="pipelined", **given)
        return each.hands_over, each.train_us, each.alpha, each.rts, each.queue

    assert chosen("usrp") == (True, 34_000, 0.004, True, 64)
    assert chosen("usrp", data_rate_mbps=54)[-1] == 6 * 34
    assert chosen("hackrf") == (False, 1_000_000, 3e-6, False, 512)
    assert chosen("paper") == (False, 2000, 0.002, True, 64)
    assert chosen("hackrf", train_us=0, alpha=0.04, rts=True, queue=9) == (False, 0, 0.04, True, 9)
    with pytest.raises(InputError, match="adaptive"):
        chosen("usrp", adaptive=True)


@pytest.mark.parametrize("mac", [{}, {"train_us": 0}, {"alpha": 0.04, "queue": 64, "rts": True}])
def test_a_resolved_scenario_gives_every_node_the_same_settings_again(mac):
    nodes = [{"name": "s"}, {"name": "a", "to": "s"}, {"name": "b", "to": "s", "policy": "pipelined"}]
    first = scenario_from({"radio": {"profile": "hackrf"}, "mac": mac, "node": nodes})
    again = scenario_from(first.resolved())
    assert [again.settings(member) for member in again.members] == [first.settings(m) for m in first.members]
    assert len({first.settings(member).alpha for member in first.members}) == 1


@pytest.mark.parametrize(
    ("tag", "parses"), [(0.0, True), (1e15, True), (-1.0, False), (math.inf, False), (math.nan, False)]
)
def test_a_lead_survives_the_air_unless_its_tag_is_insane(tag, parses):
    lead = Frame(LEAD, 0, 1, 2, 3, fields=Lead(4, 5, 6, 7, 8, tag, 9.5, math.inf, 10))
    assert parse(lead.to_bytes()) == (lead if parses else None)
