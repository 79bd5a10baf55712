"""The rules of `auto`, frame by frame. test_unequal_links.py measures what it delivers."""

import pytest

from dscfq.mac.frame_loss import frame_loss
from dscfq.mac.rate_control import RateControl
from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.settings import Settings

PEER = 2


def control_at(*snrs_db):
    control = RateControl(Settings("me", data_rate_mbps="auto"), overhead_samples=2000)
    for snr_db in snrs_db:
        control.answer_heard(PEER, snr_db)
    return control


def turn(control, arrived=1, lost=0):
    """The rate of the turn after."""
    control.judge(PEER, control.to(PEER), 1500, arrived, lost)
    return control.to(PEER)


def test_the_first_frame_goes_at_the_slowest_rate_and_the_second_by_the_snr():
    assert [control_at(30).to(PEER), turn(control_at()), turn(control_at(30), arrived=0)] == [6, 6, 6]
    assert [turn(control_at(snr_db)) for snr_db in (1, 5, 11, 30, 500)] == [6, 12, 24, 54, 54]


def test_a_small_change_of_the_snr_is_smoothed_and_a_jump_is_believed():
    assert turn(control_at(9, 13)) == turn(control_at(9.8)) < turn(control_at(13))
    assert turn(control_at(9, 13.1)) == turn(control_at(13.1))
    assert turn(control_at(15, 10.9)) == turn(control_at(10.9))


def test_every_40th_turn_tries_a_faster_rate_and_falls_back_if_that_fails():
    control, rates = control_at(11), [6]
    for _ in range(100):
        works = rates[-1] <= 24
        rates.append(turn(control, arrived=int(works), lost=int(not works)))
    assert {number: rate for number, rate in enumerate(rates) if rate != 24} == {0: 6, 40: 36, 80: 36}


def test_a_trial_that_works_is_followed_by_another():
    control = control_at(11)
    assert [turn(control) for _ in range(42)][-4:] == [24, 36, 48, 54]


def test_losses_lower_the_rate_though_the_snr_is_good_and_a_long_train_counts_as_eight_frames():
    def rates(arrived, lost):
        control = control_at(20)
        turn(control)
        return [turn(control, arrived, lost) for _ in range(6)]

    assert rates(0, 1)[-1] < 54 and rates(0, 200) == rates(0, 8) != rates(0, 1)
    assert rates(100, 100) == rates(4, 4)


def test_a_link_that_loses_a_tenth_of_its_frames_at_any_rate_keeps_its_rate():
    control = control_at(25)
    turn(control)
    assert {turn(control, arrived=int(n % 10 < 9), lost=int(n % 10 == 9)) for n in range(100)} == {54}


def test_the_table_of_losses_falls_tenfold_in_nine_tenths_of_a_db_and_goes_by_the_length():
    losses = [frame_loss(snr_db, 12, size) for snr_db, size in ((3.0, 1000), (3.9, 10_000), (3.0, 2000))]
    assert losses == pytest.approx([0.1, 0.1, 0.19]) and frame_loss(-1e9, 6, 14) == 1


def test_the_receiver_that_has_been_silent_longest_is_forgotten():
    control = control_at(30)
    turn(control)
    for dst in range(10, 9 + MAX_PEERS):
        control.answer_heard(dst, 30)
    assert control.to(PEER) == 54
    control.answer_heard(1, 30)
    assert control.to(PEER) == 6
