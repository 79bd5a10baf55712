"""The rules of `announced` in docs/policies.md, one by one, through the hooks that the MAC calls."""

from random import Random
from types import SimpleNamespace

import pytest

from dscfq.mac.policies.announced import Announced
from dscfq.mac.sequence import MAX_PEERS

NOTHING_NEXT = 1


def at(slot, size_bytes=0, next_bytes=0):
    return SimpleNamespace(
        address=50, idle_slot=slot, turn=None, size_bytes=size_bytes, next_bytes=next_bytes
    )


def due_in(slots):
    return 2 + int(slots * 128) if slots < 255 else 32768 + slots


def policy(alpha=0.125):
    """At this α, 8 bytes wait one slot."""
    return Announced(1, alpha, Random(1))


def with_turn(slots, slot=100):
    """A node that has sent at `slot`, and announced a turn so many slots later."""
    me, size_bytes = policy(), int(8 * slots)
    assert me.turn_for_new_head(at(slot - 2, 16)) == slot
    assert me.piggyback_for_data(at(slot, 16, size_bytes)) == due_in(slots)
    assert me.turn_for_new_head(at(slot, size_bytes)) == slot + int(slots)
    return me


@pytest.mark.parametrize(
    ("size_bytes", "field"),
    [
        (0, NOTHING_NEXT),
        (1, 3),
        (32765, 32767),
        (32766, 32768 + 255),
        (128 * 300 + 9, 32768 + 300),
        (128 * 32767, 65535),
        (128 * 32768, NOTHING_NEXT),
    ],
)
def test_the_field_says_when_the_next_packet_is_due_and_a_retry_repeats_it(size_bytes, field):
    me = policy(1 / 128)
    assert [me.piggyback_for_data(at(0, next_bytes=size_bytes)) for _ in range(2)] == [field] * 2
    assert me.turn_for_new_head(at(0, size_bytes)) == size_bytes // 128


@pytest.mark.parametrize(
    ("mine", "src", "theirs", "ahead"),
    [
        (5.5, 60, 5.5 - 1 / 128, 1),
        (5.5, 40, 5.5, 1),
        (5.5, 60, 5.5, 0),
        (5.5, 40, 5.5 + 1 / 128, 0),
        (300, 60, 299, 1),
        (300, 40, 300, 1),
        (300, 60, 300, 0),
        (300, 40, 301, 0),
    ],
)
def test_the_line_is_by_time_and_then_by_address(mine, src, theirs, ahead):
    assert with_turn(mine).on_piggyback_heard(at(100), src, due_in(theirs)) == 100 + int(mine) + ahead


def test_a_data_frame_takes_its_sender_out_of_the_line():
    me = with_turn(5.5)
    assert [me.on_piggyback_heard(at(100), src, due_in(5)) for src in (1, 2, 3)] == [106, 107, 108]
    assert me.on_piggyback_heard(at(105), 1, due_in(9)) == 107
    assert me.on_piggyback_heard(at(105), 2, NOTHING_NEXT) == 106
    assert me.on_piggyback_heard(at(105), 3, due_in(0)) == 106


def test_each_silent_node_costs_one_slot_and_is_then_forgotten():
    turns = []
    for slot in range(102, 107):
        me = with_turn(20)
        for src in (1, 2, 3):
            me.on_piggyback_heard(at(100), src, due_in(2.5))
        turns.append(me.on_piggyback_heard(at(slot), 9, NOTHING_NEXT))
        assert me.on_piggyback_heard(at(slot), 9, NOTHING_NEXT) == turns[-1]
    assert turns == [123, 122, 121, 120, 120]


def test_a_turn_that_has_passed_is_now_and_behind_those_who_still_wait():
    me = with_turn(1)
    for src in (1, 2, 3):
        me.on_piggyback_heard(at(100), src, due_in(0))
    assert me.on_piggyback_heard(at(102), 9, NOTHING_NEXT) == 103


@pytest.mark.parametrize(("late", "stood_back", "slots"), [(3, False, 37), (30, False, 24), (3, True, 40)])
def test_up_to_16_slots_of_lateness_come_off_the_next_backoff(late, stood_back, slots):
    me = with_turn(5)
    if stood_back:
        me.on_standing_back(at(105))
    assert me.piggyback_for_data(at(105 + late, 40, 320)) == due_in(slots)


@pytest.mark.parametrize(("theirs", "turn"), [(5 + 127 / 128, 106), (6, 105)])
def test_a_packet_that_was_not_announced_goes_last_in_its_slot(theirs, turn):
    me = with_turn(1, slot=50)
    me.on_piggyback_heard(at(100), 60, due_in(theirs))
    assert me.turn_for_new_head(at(100, 40)) == turn


def test_a_new_alpha_stretches_the_whole_line_and_a_new_weight_gives_up_the_place():
    me = with_turn(10.25)
    for src, slots in ((1, 10.125), (2, 10.375)):
        me.on_piggyback_heard(at(100), src, due_in(slots))
    assert me.on_weight_or_alpha(at(104), 1, 0.25) == 104 + 12 + 1
    me.alpha = 0.25
    assert me.on_piggyback_heard(at(104), 1, NOTHING_NEXT) == 104 + 12
    assert me.on_weight_or_alpha(at(104), 1.01, 0.25) == 104 + 12 + 1


def test_the_line_is_bounded():
    me = with_turn(5)
    turns = [me.on_piggyback_heard(at(100), 100 + src, due_in(1)) for src in range(MAX_PEERS + 1)]
    assert turns[-2:] == [105 + MAX_PEERS] * 2
