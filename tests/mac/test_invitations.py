"""The rules of invitations, at the receiver and at the sender. test_unequal_links.py runs whole networks."""

from dscfq.mac.access import IDLE
from dscfq.mac.addresses import BROADCAST
from dscfq.mac.airtime import Airtime
from dscfq.mac.events import Burst
from dscfq.mac.frames import CTS, DATA, MAX_DURATION, RTS, Frame
from dscfq.mac.invitee import Invitee
from dscfq.mac.inviter import Inviter
from dscfq.mac.policies.announced import NOTHING_NEXT, SLOT, encode
from dscfq.mac.settings import Settings
from dscfq.mac.slots import MediumState
from mac.lone import Lone

SETTINGS = Settings("sink")
PROFILE, AIRTIME = SETTINGS.profile, Airtime(SETTINGS.profile)
A, B, ELSEWHERE = 2, 4, 6


class Sink(Inviter):
    def __init__(self):
        super().__init__(SETTINGS, MediumState(free_at=0), AIRTIME)

    def hear(self, src, due_in=None, dst=SETTINGS.address, asks=True, in_train=False):
        bits = NOTHING_NEXT if due_in is None else encode(due_in * SLOT)
        self.announced(0, Frame(DATA, 0, dst, src, invited=asks, in_train=in_train), bits)

    def invitee(self):
        return self.invite(0)[1].frame.dst


def test_an_invitation_is_two_cts_frames_which_both_reserve_the_longest_exchange():
    sink = Sink()
    sink.hear(A, 5)
    first, second = sink.invite(1000)
    assert (first.start, second.start) == (
        1000 + PROFILE.turnaround_samples,
        first.end + PROFILE.sifs_samples,
    )
    assert first.end - first.start == second.end - second.start == AIRTIME.answer
    for burst, dst in ((first, SETTINGS.address), (second, A)):
        assert burst.frame == Frame(CTS, AIRTIME.longest_duration[CTS], dst, invited=True)
    sink.hear(A, 5, in_train=True)
    assert {(b.frame.duration, b.frame.in_train) for b in sink.invite(0)} == {(MAX_DURATION, True)}


def test_only_a_sender_that_asks_this_receiver_and_has_more_to_send_is_invited():
    for frame in ({"due_in": None}, {"due_in": 5, "asks": False}, {"due_in": 5, "dst": ELSEWHERE}):
        sink = Sink()
        sink.hear(A, 3)
        assert A in sink and sink.access.turn == 3
        sink.hear(A, **frame)
        assert A not in sink and sink.access.state == IDLE


def test_a_receiver_waits_a_slot_for_each_turn_ahead_that_is_anothers_to_invite():
    sink = Sink()
    sink.hear(A, 0)
    assert sink.access.turn == 0
    sink.hear(A, 5)
    sink.hear(B, 4, dst=ELSEWHERE)
    assert sink.access.turn == 6


def test_a_sender_that_ignores_three_invitations_is_forgotten():
    sink = Sink()
    sink.hear(B, 7)
    sink.hear(A, 5)
    assert [sink.invitee() for _ in range(2)] == [A, A]
    sink.hear(A, 5)
    assert [sink.invitee() for _ in range(6)] == [A, A, A, B, B, B]
    assert sink.access.state == IDLE


def test_after_a_collision_everybody_is_invited_but_at_most_every_fourth_time():
    sink, invited = Sink(), []
    for collides in [True] * 8 + [False] * 5:
        sink.hear(A, 5)
        sink.access.medium.collisions += collides
        invited.append(sink.invitee())
    assert invited == [A, A, A, BROADCAST] * 2 + [A] * 5


def test_an_opening_lasts_24_slots_and_an_rts_and_the_next_invitation_waits_for_its_end():
    sink = Sink()
    sink.access.medium.collisions = 1
    for _ in range(4):
        sink.hear(A, 0)
        opening = sink.invite(0)[1]
    length = 24 * PROFILE.slot_samples + AIRTIME.rts
    assert opening.frame == Frame(CTS, AIRTIME.duration(length), BROADCAST, invited=True)
    assert 0 <= sink.access.deadline() - (opening.end + length) <= PROFILE.slot_samples


def opening_is_used(policy="announced", failed=True, invited=True, taken=False):
    """Whether a node opens its exchange within the 24 slots of an opening."""
    lone = Lone(policy=policy).send()
    if failed:
        lone.step()
    lone.medium.free_at = 10**6  # others' reservations
    end, sent = 20_000, len(lone.of(Burst))
    lone.node.advance(end)
    lone.hear(Frame(CTS, 300, BROADCAST, invited=invited), end)
    lone.medium.energy_end = end + taken * PROFILE.slot_samples
    lone.node.advance(end + PROFILE.sifs_samples + 23 * PROFILE.slot_samples)
    return [(burst.frame.kind, burst.start >= end + PROFILE.sifs_samples) for burst in lone.of(Burst)[sent:]]


def test_an_opening_is_only_for_a_node_that_has_tried_and_failed_and_only_while_it_is_free():
    assert opening_is_used() == [(RTS, True)]
    for but in ({"failed": False}, {"taken": True}, {"invited": False}, {"policy": "dscfq"}):
        assert opening_is_used(**but) == [], but


def test_a_sender_waits_only_for_the_receiver_that_has_promised_to_invite_it():
    sender = Invitee(PROFILE.slot_samples)
    sender.acknowledged(A, invited=True)
    assert [sender.patience_slots(dst) for dst in (A, B)] == [64, 0]
    sender.acknowledged(A, invited=False)
    assert sender.patience_slots(A) == 0


def test_a_sender_asks_once_it_has_fought_a_rival_that_it_never_heard():
    def asks(failures=3, was_outlasted=False, quiet_since=1180):
        sender, medium = Invitee(180), MediumState()
        sender.packet_ended(1000, failures, was_outlasted)
        medium.energy_end = quiet_since
        sender.turn_began(medium)
        medium.energy_end = 10**6
        sender.turn_began(medium)
        return sender.asks(medium)

    assert asks()
    assert not (asks(failures=2) or asks(was_outlasted=True) or asks(quiet_since=1181))
    sender = Invitee(180)
    sender.stood_back()
    assert sender.asks(MediumState())
