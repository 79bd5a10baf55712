"""The NAV, which is the time that others' frames have reserved: who takes it, and who keeps to it."""

import pytest

from dscfq.mac.frames import ACK, CTS, DATA, RTS, Frame
from dscfq.mac.slots import SlotTimer
from dscfq.mac.timing import PROFILES
from timeline import IdealLinks, Network, exchange

A, B, C = 0x020000000001, 0x020000000002, 0x020000000003


class Chain(IdealLinks):
    """Each node hears only its neighbours in the alphabet."""

    def senses(self, src, dst, burst):
        return abs(ord(src) - ord(dst)) <= 1

    def decodes(self, src, dst, burst, overlapping):
        return self.senses(src, dst, burst) and not any(self.senses(o, dst, burst) for o in overlapping)


# a  ....RTS     DATA-----------------
# b          CTS                       ACK
# c              (b's NAV)                  CTS      ACK
# d  .................RTS  # RTS  ...  RTS      DATA
def test_an_rts_gets_no_answer_while_another_exchange_has_the_medium():
    net = Network("abcd", Chain())
    net.send("a", "b", 2000)
    net.station("a").retune(0, weight=20)
    net.send("d", "c", 500)
    air = net.run()
    reserved_from, reserved_until = (end for _, end, name, _ in air if name == "b")
    asked = [start for start, _, name, kind in air if (name, kind) == ("d", "RTS")]
    assert reserved_from < asked[0] < asked[1] < reserved_until
    assert min(start for start, _, name, _ in air if name == "c") > reserved_until
    assert [name for _, name in net.deliveries()] == ["b", "c"]


# a  ....RTS     DATA
# b          CTS      ACK
# c  ......       (NAV)    ....RTS
def test_a_node_that_hears_only_the_cts_waits_for_the_ack():
    net = Network("abc", Chain())
    net.send("a", "b")
    net.send("c", "b", 375)  # 15 slots, of which 11 have passed when the CTS begins
    assert net.run()[:5] == [*exchange(5280, "a", "b"), (10840 + 560 + 4 * 180, 13160, "c", "RTS")]


@pytest.fixture
def timer():
    return SlotTimer(PROFILES["paper"])


def hear(timer, start, end, frame=None):
    """Returns whether the frame found the medium clear of others' reservations."""
    timer.energy_began(start)
    timer.energy_ended(end)
    return frame and timer.heard(frame, end)


@pytest.mark.parametrize(("start", "idle_slots"), [(4470, 0), (4649, 0), (4650, 1), (4829, 1), (4830, 2)])
def test_idle_slots_are_rounded_to_the_nearest_boundary(timer, start, idle_slots):
    hear(timer, start, 6000)
    assert (timer.medium.idle_slots, timer.medium.collisions, timer.medium.free_at) == (idle_slots, 0, 6000)


def test_pulses_count_as_one_collision_until_the_next_class_two_start(timer):
    counts, end = [], 4000
    for gap in (
        560,
        200,
        380,
        380,
        180,
        560,
        380,
    ):  # class II, an answer, pulses, a winner, class II, a pulse
        hear(timer, end + gap, end := end + gap + 1000)
        counts.append(timer.medium.collisions)
    assert counts == [0, 0, 1, 1, 1, 1, 2]


@pytest.mark.parametrize(("gap", "reserved"), [(109, False), (110, True), (289, True), (290, False)])
def test_an_rts_reserves_only_if_energy_follows_at_sifs(timer, gap, reserved):
    assert hear(timer, 5000, 6000, Frame(RTS, 200, B, A)) and timer.medium.free_at == 6000
    hear(timer, 6000 + gap, 7000)
    assert timer.medium.free_at == (10000 if reserved else 7000)


@pytest.mark.parametrize(("end", "free_at"), [(7909, 8000), (7910, 7910), (8050, 8050)])
def test_energy_that_ends_about_when_the_nav_does_sets_the_slots(timer, end, free_at):
    hear(timer, 5000, 6000, Frame(CTS, 100, A))
    assert timer.medium.free_at == 8000
    hear(timer, 7000, end)
    assert timer.medium.free_at == free_at


@pytest.mark.parametrize(("src", "end", "clear"), [(C, 7999, False), (C, 8000, True), (A, 7999, True)])
def test_a_reservation_holds_for_all_but_its_holder(timer, src, end, clear):
    hear(timer, 5000, 6000, Frame(CTS, 100, A))
    assert hear(timer, 6900, end, Frame(RTS, 100, B, src)) is clear


@pytest.mark.parametrize(("src", "end", "clear"), [(C, 6199, False), (C, 6200, True), (A, 6199, True)])
def test_an_rts_holds_the_medium_until_its_answer_is_due(timer, src, end, clear):
    hear(timer, 5000, 6000, Frame(RTS, 100, B, A))
    assert timer.heard(Frame(RTS, 100, B, src), end) is clear


@pytest.mark.parametrize("until_us", [10, 50])
def test_a_reservation_that_is_no_longer_changes_nothing(timer, until_us):
    hear(timer, 5000, 6000, Frame(CTS, 100, A))
    hear(timer, 6500, 7000, Frame(CTS, until_us, C))
    assert timer.medium.free_at == 8000 and timer.heard(Frame(RTS, 100, B, A), 7500)


@pytest.mark.parametrize(("kind", "longest_us"), [(RTS, 3254), (CTS, 3254), (DATA, 54), (ACK, 0)])
def test_a_reservation_longer_than_any_exchange_is_counted_and_not_obeyed(kind, longest_us):
    for duration_us, free_at, insane in ((longest_us, 6000 + 20 * longest_us, 0), (longest_us + 1, 6000, 1)):
        timer = SlotTimer(PROFILES["paper"])
        for _ in range(2):
            assert hear(timer, 5000, 6000, Frame(kind, duration_us, B, A))
        timer.energy_began(6200)
        assert (timer.medium.free_at, timer.medium.insane_durations) == (free_at, 2 * insane)


@pytest.mark.parametrize(("end", "idle_slots"), [(4100, 0), (5460, 5)])
def test_a_frame_too_weak_to_sense_still_ends_the_idle_slots(timer, end, idle_slots):
    hear(timer, 3000, 3500)
    timer.heard(Frame(CTS, 100, A), end)
    assert (timer.medium.idle_slots, timer.medium.free_at) == (idle_slots, end + 2000)


def test_only_an_answer_that_no_reservation_foretold_shows_a_hidden_node(timer):
    hear(timer, 5000, 6000, Frame(DATA, 54, B, A))
    counts = []
    for end in (7080, 7170, 7171, 9000):  # the reservation ends at 7080
        timer.heard(Frame(ACK, 0, A), end)
        counts.append(timer.medium.hidden_answers)
    assert counts == [0, 0, 1, 2]


def test_a_node_that_is_switched_on_during_a_collision_counts_it(timer):
    hear(timer, 4380, 5000)
    assert timer.medium.collisions == 1
