"""The rules of trains, one part at a time. test_trains.py runs whole stations."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.mac.frames import DATA, Frame
from dscfq.mac.meter import Meter
from dscfq.mac.reorder import Reorder
from dscfq.mac.sequence import COUNTS, MAX_PEERS
from dscfq.mac.settings import Settings
from dscfq.mac.timing import PROFILES
from dscfq.mac.train_fields import Ask, Bitmap, Coupling, Lead, parse_action
from dscfq.phy.rates import frame_samples


def numbered(count, src=1, payload=b"x"):
    return Frame(DATA, 0, 2, src, count % 4096, False, count % COUNTS // 4096, payload=payload)


class Receiver:
    """Numbers are counted from `first`, so that a test can run across the wrap-around."""

    def __init__(self, first):
        self.first, self.reorder = first, Reorder()

    def numbers(self, frames):
        return [(frame.count - self.first) % COUNTS for frame in frames]

    def take(self, number, start=0, life=7, src=1, payload=b"x"):
        frame = numbered(self.first + number, src, payload)
        return self.numbers(self.reorder.take(frame, life, number - start))


@pytest.fixture(params=[0, 5000, COUNTS - 3])
def receiver(request):
    return Receiver(request.param)


@given(st.permutations([*range(12), *range(6)]), st.sampled_from([0, 4090, COUNTS - 5]))
def test_frames_in_any_order_and_twice_are_delivered_in_order_and_once(order, first):
    window = Reorder()
    delivered = [frame for n in order for frame in window.take(numbered(first + n), 7, n)]
    assert delivered == [numbered(first + n) for n in range(12)]
    assert (window.held_frames, window.duplicates, window.bitmap(1)) == (
        0,
        6,
        Bitmap(first % 4096, 0xFFF, 64),
    )


def test_a_new_life_of_the_sender_is_no_duplicate_of_the_old():
    window = Reorder()
    assert len(window.take(numbered(0), 7, 0)) == len(window.take(numbered(0), 8, 0)) == 1


def test_all_senders_together_cannot_make_a_receiver_hold_more_than_its_bound():
    window = Reorder()
    for src in range(1, 21):
        for count in range(1, 256):
            assert not window.take(numbered(count, src), 7, count)
    assert (window.held_frames, window.unheld) == (4096, 20 * 255 - 4096)
    assert window.bitmap(20).bits == 0
    assert len(window.take(numbered(0, 20), 7, 0)) == 1


def test_frames_behind_a_gap_go_once_the_sender_has_given_the_gap_up(receiver):
    assert [receiver.take(number) for number in (1, 3, 4, 6)] == [[]] * 4
    assert receiver.take(7, start=3) == [1, 3, 4]
    assert receiver.reorder.held_frames == 2
    assert receiver.reorder.bitmap(1) == Bitmap((receiver.first + 3) % 4096, 0b11011, 64)
    assert receiver.take(5, start=3) == [5, 6, 7]


def test_a_broadcast_shows_that_no_gap_will_be_filled(receiver):
    assert receiver.reorder.abandon(1) == []
    assert [receiver.take(number) for number in (0, 5, 2)] == [[0], [], []]
    assert receiver.numbers(receiver.reorder.abandon(1)) == [2, 5]
    assert (receiver.reorder.abandon(1), receiver.reorder.held_frames) == ([], 0)
    assert receiver.take(6) == [6]


def test_what_a_restarted_sender_left_behind_is_delivered_first(receiver):
    assert [receiver.take(number) for number in (255, 2)] == [[], []]
    assert receiver.take(0, life=8) == [2, 255, 0]


def test_a_poll_delivers_nothing_and_gets_a_bitmap_that_spans_the_window(receiver):
    assert receiver.reorder.bitmap(1) is None
    for number, frames in ((63, 64), (64, 256)):
        assert receiver.take(number, payload=b"") == []
        assert receiver.reorder.bitmap(1) == Bitmap(receiver.first % 4096, 0, frames)
    assert (receiver.reorder.held_frames, receiver.reorder.duplicates) == (0, 0)


def test_a_bitmap_for_a_window_that_lags_far_behind_still_fits_its_frame(receiver):
    for number in range(300):
        receiver.take(number, start=number)
    receiver.take(0, payload=b"")
    assert receiver.reorder.bitmap(1) == Bitmap(receiver.first % 4096, 2**256 - 1, 256)


def test_the_longest_silent_sender_is_forgotten_and_what_was_held_for_it_delivered():
    receiver = Receiver(0)
    for src in range(1, MAX_PEERS + 1):
        assert receiver.take(3 if src == 2 else 1, src=src) == []
    assert receiver.take(1, src=1) == []
    assert receiver.take(0, src=MAX_PEERS + 1) == [3, 0]
    assert receiver.reorder.bitmap(2) is None and receiver.reorder.bitmap(1).bits == 0b10


def test_the_fields_of_trains_are_laid_out_as_in_802_11():
    assert Coupling(1, 9, wants_answer=True).to_bytes().hex(" ") == "00 09 02 00 00 00"
    assert Coupling(1, 9).to_bytes()[0] == 0x60
    assert Bitmap(0x123, 5, 64).to_bytes() == bytes.fromhex("0400 3012 05") + bytes(7)
    assert Bitmap(0x123, 5, 256).to_bytes() == bytes.fromhex("0400 3412 05") + bytes(31)
    assert Bitmap.parse(bytes(12)) is Bitmap.parse(bytes.fromhex("0400") + bytes(11)) is None


def test_an_action_frame_must_be_ours_whole_and_sane():
    lead, inf = Lead(3, 1, 2, 2, 0, 0.0, 0.0, 0.0, life=9), float("inf")
    for fields in (lead, Ask(0.0)):
        body = fields.to_bytes()
        assert parse_action(body, 9) == fields
        assert [parse_action(other, 9) for other in (body + b"\0", b"\0" + body[1:])] == [None, None]
    insane = [Ask(-0.5), Ask(inf), replace(lead, next_tag=-0.5), replace(lead, successor_tag=-0.5)]
    assert [parse_action(fields.to_bytes(), 9) for fields in insane] == [None] * 4


def test_a_turn_is_tagged_with_the_bytes_of_the_turn_before():
    meter = Meter(Settings("me", train_us=2000))
    meter.packets(300)
    meter.packets(200)
    meter.frames(9999)
    meter.pulse(9999)
    assert meter.fix() == 500
    meter.packets(70)  # after the announcement
    assert [meter.next_tag() for _ in range(3)] == [500, 70, 0]


def test_air_time_is_charged_at_12_mbps_with_the_answer_and_the_gaps_and_no_fraction_is_lost():
    profile, meter = PROFILES["paper"], Meter(Settings("me", share="airtime"))
    around = 2 * profile.sifs_samples + frame_samples(14, 6) + profile.slot_samples
    tags = []
    for _ in range(40):
        meter.packets(1000)
        meter.frames(1001)
        meter.pulse(180)
        tags.append(meter.next_tag())
    assert sum(tags) == 3 * (1001 + around + 180 + profile.slot_samples)
    assert Meter(Settings("me", share="airtime")).first_tag(1, frame_samples=4000) == 300


def test_a_backlog_pays_a_deposit_which_the_next_gets_back():
    meter, tags = Meter(Settings("me", train_us=2000)), []
    for sent_bytes in (0, 100, 40, 1000, 1000, 1000):
        meter.packets(sent_bytes)
        tags.append(meter.first_tag(100, frame_samples=0))
    assert tags == [100, 100, 100, 1000, 1000, 1000]
    meter.packets(1000)
    assert meter.first_tag(30, frame_samples=0) == 930
    meter.packets(1000)
    assert meter.first_tag(10, frame_samples=0) == 980
