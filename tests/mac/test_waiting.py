"""When one station tries, tries again and gives up, and what it promises meanwhile."""

import pytest

from dscfq.mac.events import Burst
from dscfq.mac.frames import ACK, CTS, Frame
from dscfq.mac.timing import NEVER
from mac.lone import ME, Lone, data
from timeline import Arrivals, kind


@pytest.mark.parametrize(("during", "attempts"), [({1}, 4), ({2}, 6), ({2, 3}, 8), (range(999), 64)])
def test_a_hidden_node_s_answer_excuses_two_failures_up_to_sixteen_times_the_limit(during, attempts):
    me, numbers = Lone(max_attempts=4).send(), iter(range(1, 999))

    def overhear():
        me.medium.hidden_answers += next(numbers) in during

    assert me.fail_until_given_up(overhear) == attempts


@pytest.mark.parametrize(("others", "attempts"), [(0, 4), (1, 6)])
def test_its_own_cts_excuses_nothing(others, attempts):
    """The slot timer counts that CTS as a hidden node's, since the node did not hear its own RTS."""
    me, numbers = Lone(max_attempts=4).send(), iter(range(1, 99))

    def cts_but_no_ack():
        me.medium.hidden_answers += 1 + others * (next(numbers) == 3)
        me.hear(Frame(CTS, 0, ME), me.of(Burst)[-1].end + 1080)

    assert me.fail_until_given_up(cts_but_no_ack) == attempts


def test_the_wait_of_a_node_that_stands_back_doubles_from_4_to_32_opening_frames():
    me, windows = Lone(max_attempts=19).send(), []
    me.station.policy.rng.randrange = lambda window: windows.append(window) or 0
    me.fail_until_given_up()
    assert [window for window in windows if window > 4] == [24, 96, 192, 192]  # an RTS spans 6 slots


def standing_back(slots=10):
    """Returns a node that has just begun to wait, and the time at which it will wait no longer."""
    me = Lone().send()
    me.station.policy.rng.randrange = lambda window: slots if window > 4 else 0
    while me.counted().get("failed_attempts", 0) < 12:
        me.step()
    return me, me.node.now + 64 * slots * 180


@pytest.mark.parametrize(("early", "slots"), [(1, 10), (0, 0)])
def test_standing_back_ends_though_the_medium_never_has_an_idle_slot(early, slots):
    me, end = standing_back()
    me.medium.free_at = me.medium.energy_end = end - early
    assert me.step().start == end - early + 560 + slots * 180


@pytest.mark.parametrize(("overhang", "then"), [(90, "RTS"), (91, "pulse")])
def test_a_pulse_is_outlasted_by_energy_that_ends_over_half_a_slot_later(overhang, then):
    me = Lone().send()
    me.step()
    pulse = me.step()
    me.medium.free_at = me.medium.energy_end = pulse.end + overhang
    while (burst := me.step()) is pulse:
        pass
    assert (kind(pulse), kind(burst)) == ("pulse", then)


@pytest.mark.parametrize(("now", "start"), [(4520, 4560), (4521, 4740), (4700, 4740), (4701, 4920)])
def test_a_packet_with_no_backoff_goes_at_the_next_boundary_that_it_can_reach(now, start):
    me = Lone()
    me.node.advance(now)
    assert me.send(size_bytes=9).step().start == start


@pytest.mark.parametrize(("change", "slots"), [({"weight": 2}, 15), ({"alpha": 0.08}, 31)])
@pytest.mark.parametrize("policy", ["dscfq", "announced"])
def test_a_change_rescales_the_slots_that_are_left(policy, change, slots):
    me = Lone(policy=policy).send(size_bytes=520)  # 20.8 slots
    me.node.advance(4560 + 10 * 180)
    me.station.retune(me.node.now, **change)
    assert me.step().start == 4560 + slots * 180


def test_a_change_between_packets_rescales_the_fraction_that_is_carried_over():
    me = Lone(rts=False).send(size_bytes=120)  # 4.8 slots
    me.hear(Frame(ACK, 0, ME), end := me.step().end + 1080)
    me.station.retune(end, alpha=0.4)
    assert me.send(size_bytes=10).step().start == end + 560 + (8 + 4) * 180


def test_a_node_that_is_switched_off_neither_sends_nor_hears():
    assert Lone(stop=5241).send().step().start == 5280
    me = Lone(stop=5240).send()
    me.node.advance(5240)
    assert not me.hear(data(), 5240) and not me.of(Burst)
    assert me.node.promise() == (5240, NEVER, 0, 0)


def test_promises_from_an_empty_queue_to_a_pulse():
    """Each is (heard, no start before, the gap that it needs after energy, slots left)."""
    assert Lone().node.promise() == (0, NEVER, 560, 0)
    me = Lone(Arrivals([(3000, "peer", 100)]))
    me.station.policy.rng.randrange = lambda _: 0
    assert me.node.promise() == (0, 3040, 560, 0)
    me.node.advance(3000)
    assert me.node.promise()[1:] == (5280 - 90, 560, 4)  # energy may yet cut the listening short
    me.medium.energy_end, me.medium.idle_slots = 4000, 1
    assert me.node.promise()[1:] == (5100, 560, 3)
    me.medium.idle_slots = 0
    assert me.step().end == 6320 and me.node.promise() == (5240, 6700, 380, 0)
    me.step()
    assert me.node.promise() == (6660, 6880 + 180, 0, 0)


def test_promises_while_the_medium_is_busy():
    me = Lone().send()
    me.medium.busy, me.medium.energy_end, me.medium.idle_slots = True, 4000, 9
    me.node.advance(9000)
    assert me.node.promise() == (9000, 9000 - 128 + 560, 560, 0)  # an end is seen two windows late at most


def test_promises_of_a_node_that_stands_back():
    me, end = standing_back()
    assert me.node.promise()[1:] == (me.medium.free_at + 560 + 10 * 180, 560, 0)
    for free_at, until in ((end - 1000, end), (end + 5, end + 565)):
        me.medium.free_at = me.medium.energy_end = free_at
        assert me.node.promise().until == until


def test_silence_shows_a_failure_at_once_but_the_pulse_waits_for_the_nav():
    me = Lone().send()
    rts = me.step()
    me.medium.free_at = 20_000
    me.node.advance(rts.end + 380)
    assert me.counted()["failed_attempts"] == 1 and me.step().start == 20_000 + 380


def test_a_node_keeps_its_distance_from_an_answer_that_it_has_yet_to_send():
    me = Lone().send(size_bytes=9)
    [ack] = me.hear(data(), 4400)
    assert me.node.promise().until == me.step().start == ack.end + 560


def test_a_turn_that_has_passed_is_taken_after_the_guard_slots():
    me = Lone().send()
    me.medium.idle_slots = 9
    assert me.step().start == 4560


def test_a_promise_does_not_count_on_the_slot_boundaries_staying_where_they_are():
    me = Lone()
    me.medium.energy_end = 4000
    me.node.advance(4600)
    assert me.send(size_bytes=9).node.promise().until == 4640 and me.step().start == 4740
    me, _ = standing_back(slots=1)
    me.medium.free_at = me.medium.energy_end = me.node.now - 1000
    assert me.node.promise().until == me.station.access.own_end + 560
