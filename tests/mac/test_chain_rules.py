"""The rules of timed handover, one part at a time. test_handover.py runs whole chains."""

import math

import pytest

from dscfq.mac.agenda import Agenda
from dscfq.mac.airtime import Airtime
from dscfq.mac.courtesy import Courtesy
from dscfq.mac.frames import ASK_BYTES, LEAD_BYTES
from dscfq.mac.handover import Layout, Turn
from dscfq.mac.in_flight import Flight, InFlight
from dscfq.mac.meter import burst_overhead_samples
from dscfq.mac.policies.pipelined import Pipelined
from dscfq.mac.responder import Responder
from dscfq.mac.roster import JOINING_TURNS, MEMORY_TURNS, Roster
from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from dscfq.mac.timing import NEVER, PROFILES, derive_profile
from dscfq.mac.train_fields import Lead
from dscfq.phy.rates import frame_samples

USRP = PROFILES["usrp"]
SLOT, TURNAROUND = USRP.slot_samples, USRP.turnaround_samples
ME = 5


def lead(tag=0.0, successor=0, next_tag=math.inf, train=0, gap=0, ask_slots=2):
    return Lead(successor, train, gap, ask_slots, 0, tag, next_tag, math.inf)


def test_the_agenda_acts_in_the_order_of_time_and_a_turnaround_ahead():
    agenda, done = Agenda(USRP), []
    for name, start in (("a", 9 * SLOT), ("b", 3 * SLOT), ("c", 2 * SLOT), ("b", 5 * SLOT)):
        agenda.plan(name, start, lambda now, start, name=name: done.append((name, now, start)))
    agenda.cancel("c")
    while agenda.due < NEVER:
        agenda.act(agenda.due)
    assert done == [("b", 5 * SLOT - TURNAROUND, 5 * SLOT), ("a", 9 * SLOT - TURNAROUND, 9 * SLOT)]
    assert "a" not in agenda and agenda.start == NEVER


def test_what_falls_due_while_the_node_sends_is_decided_just_before():
    agenda = Agenda(USRP)
    agenda.plan("turn", 1000 + TURNAROUND, print)
    agenda.deaf(400, 1001)
    assert agenda.due == 400
    agenda.deaf(400, 1000)
    assert agenda.due == 1000


def test_the_smallest_tag_is_next_and_the_address_breaks_a_tie():
    roster = Roster(ME)
    assert roster.first(with_own=False) is None and roster.place == (0, ME)
    roster.charge(300, 2)
    for src, tag in ((9, 150.0), (2, 150.0), (7, 151.0), (8, 100.0), (8, math.inf)):
        roster.announced(src, tag)
    assert (roster.first(with_own=True), roster.ahead()) == ((150, 2), 1)
    roster.lead_heard(7, lead(tag=100, successor=2, next_tag=400))
    assert (roster.first(with_own=True), roster.first(with_own=False)) == ((150, ME), (150, 9))


def test_a_node_that_returns_cannot_claim_the_time_that_it_was_away():
    roster = Roster(ME)
    roster.join()
    assert roster.tag == 0
    for tag in (0, 500):
        roster.lead_heard(1, lead(tag))
    assert roster.tag == 0
    roster.join()
    assert roster.tag == 500


def test_a_node_that_is_passed_over_is_owed_only_the_turns_that_it_remembers():
    roster = Roster(ME)
    for tag in range(100):
        roster.lead_heard(1, lead(tag))
    assert roster.tag == 100 - MEMORY_TURNS


def test_a_node_from_another_network_falls_into_step():
    roster = Roster(ME)
    for size_bytes in (10**6, 100, 0):
        roster.charge(size_bytes, 4)
    roster.lead_heard(1, lead(50))
    assert roster.tag == 50 + JOINING_TURNS * 25


def test_a_new_weight_leaves_the_bytes_that_are_owed_the_same():
    roster = Roster(ME)
    roster.lead_heard(1, lead(1000))
    roster.charge(600, 2)
    roster.reweigh(2, 6)
    assert roster.tag == pytest.approx(1100)
    other = Roster(ME)
    other.charge(60_000, 2)
    other.charge(600, 2)
    other.reweigh(2, 6)
    other.lead_heard(1, lead(0))
    assert other.tag == pytest.approx(JOINING_TURNS * 100)


def test_a_full_roster_takes_no_newcomer_but_follows_those_that_it_has():
    roster = Roster(0)
    for src in range(1, MAX_PEERS + 1):
        roster.announced(src, 10.0)
    roster.announced(MAX_PEERS + 1, 1.0)
    roster.announced(7, 2.0)
    assert roster.first(with_own=False) == (2, 7)


def test_a_block_ack_answers_only_its_receivers_trains_that_had_ended():
    trains = InFlight()
    assert trains.overdue == NEVER
    for flight in (Flight(1, 100, 500), Flight(2, 90, 600), Flight(1, 101, 700)):
        trains.sent(flight)
    assert trains.overdue == 500
    trains.answered(1, heard_until=100)
    assert [trains.expire().overdue for _ in range(2)] == [600, 700]
    assert trains.unanswered == {1: 1, 2: 1} and not trains.awaits(1)
    trains.answered(2, heard_until=0)
    assert trains.unanswered == {1: 1}


def test_the_count_of_unanswered_trains_is_bounded():
    trains = InFlight()
    for dst in range(MAX_PEERS + 1):
        trains.sent(Flight(dst, 0, 0))
        assert trains.awaits(dst) and not trains.awaits(dst + 1)
        trains.expire()
        assert len(trains.unanswered) == dst % MAX_PEERS + 1


@pytest.mark.parametrize(("alpha", "slots"), [(0.0001, 1), (0.002, 4), (1.0, 16)])
def test_a_chain_pauses_for_a_usual_packets_wait_and_for_a_twentieth_of_the_air(alpha, slots):
    courtesy, apart = Courtesy(USRP, MediumState(), alpha, start=7), 20 * (slots + 6) * SLOT
    assert courtesy.first_slot(0) == slots
    assert [courtesy.pause_due(7 + apart + late, 0) for late in (0, 1)] == [0, slots]
    courtesy.lead_heard(2 * apart, 3, 0, slots)
    assert courtesy.first_slot(0) == 3 + slots
    assert [courtesy.pause_due(3 * apart + late, 2 + 2 * slots) for late in (0, 1)] == [0, slots]
    assert courtesy.pause_due(3 * apart + 1, 3 + 2 * slots) == 0  # the air has just been idle for as long


def test_beside_an_outsider_a_turn_waits_for_its_tags_slot_until_the_outsider_is_forgotten():
    medium = MediumState()
    courtesy = Courtesy(USRP, medium, 0.01, start=0)
    courtesy.lead_heard(0, 20, 1050, 0)
    assert not courtesy.is_courteous(0) and courtesy.first_slot(5000) == 20
    medium.outsider_slot, patience = 0, math.ceil(4 * 0.01 * 2304)
    assert [courtesy.is_courteous(patience + step) for step in (-1, 0)] == [True, False]
    assert [courtesy.first_slot(tag) for tag in (1099, 1100, 5000, 10**6)] == [20, 21, 60, patience]


def test_a_turns_gap_holds_a_block_ack_and_its_slots_for_asking_between_two_guards():
    layout, sifs = Layout(USRP), USRP.sifs_samples
    assert layout.gap_after(100, 2 * sifs) == 2 * sifs + layout.guard
    assert layout.gap_after(100, 100) == 100 + sifs
    turn = layout.turn(lead(train=50, gap=sifs, ask_slots=3), end=1000)
    asks = [layout.ask_start(turn.gap, slot) for slot in range(3)]
    assert (turn.train_end, turn.gap) == (1050, 1000 + sifs)
    assert asks[0] - turn.gap == Airtime(USRP).block_ack(256) + 400
    assert asks[2] - asks[1] == asks[1] - asks[0] == turn.following - layout.guard - asks[2]
    assert asks[1] - asks[0] == frame_samples(ASK_BYTES, 6) + 400
    assert layout.leads == 2 * frame_samples(LEAD_BYTES, 6) and type(layout.most_ask_slots) is int
    assert layout.last_answer(turn) == turn.following
    assert layout.last_answer(Turn(10, 20, 30)) == 10 + sifs
    silences = [layout.ask_start(0, layout.most_ask_slots + more) + 2 * layout.guard for more in (0, 1)]
    assert silences[0] <= sifs < silences[1]


def test_a_chained_train_is_charged_for_the_usual_gap_up_to_the_next_turn():
    layout, train = Layout(USRP), 2 * SLOT
    turn = layout.turn(lead(train=train, gap=layout.gap_after(0, train)), end=0)
    assert burst_overhead_samples(Settings("me", USRP, policy="pipelined")) == turn.following - turn.train_end


def test_a_lead_with_times_that_no_train_could_have_is_not_followed():
    layout, sifs = Layout(USRP), USRP.sifs_samples
    longest = USRP.samples(4) + 2 * sifs
    times = [(0, sifs), (0, longest), (0, sifs - 1), (0, longest + 1), (sifs, sifs)]
    followed = [layout.turn(lead(train=train, gap=gap), 0) is not None for train, gap in times]
    assert followed == [True, True, False, False, False]


def test_a_block_ack_is_owed_only_in_the_very_next_turn():
    responder = Responder(Settings("me", USRP), Airtime(USRP))
    assert responder.owed_in_turn(0) is None
    responder.owes_answer_after(9, Turn(0, 0, following=1000))
    latest = 1000 + responder.layout.leads + responder.layout.guard
    assert [responder.owed_in_turn(end) for end in (1000, 1001, latest, latest + 1)] == [None, 9, 9, None]


@pytest.mark.parametrize(
    ("profile", "defaults"),
    [
        (PROFILES["paper"], {"train_us": 2000, "alpha": 0.002}),
        (PROFILES["paper"].override(slot_us=150), {"train_us": 3000, "alpha": 0.002}),
        (USRP, {"train_us": 34_000, "alpha": 0.004}),
        (derive_profile(5e6, 0.0498, 0.0001), {"train_us": pytest.approx(85_000, rel=0.01), "alpha": 0.004}),
        (PROFILES["hackrf"], {"train_us": 1_000_000, "alpha": 3e-6, "rts": False}),
    ],
)
def test_pipelined_takes_its_settings_from_the_profile(profile, defaults):
    assert Pipelined.defaults_for_profile(profile) == defaults
