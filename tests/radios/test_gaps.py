import numpy as np

from dscfq.radios.stream import Gaps, RadioCounts


def feed(gaps, first, end):
    stretches = gaps.stretches(first, np.arange(first, end).astype(np.complex64))
    assert all(stretch.samples[0] == stretch.first for stretch in stretches)
    return [(s.first, s.first + len(s.samples), s.after_blind, s.blind_only) for s in stretches]


def test_an_own_burst_is_cut_out_with_its_margins_and_only_itself_is_busy():
    gaps = Gaps(counts := RadioCounts())
    gaps.sending(100, 200, 10, 20)
    assert feed(gaps, 0, 150) == [(0, 90, False, None)]
    assert feed(gaps, 150, 210) == []
    assert feed(gaps, 210, 300) == [(220, 300, True, (100, 200))]
    assert counts == RadioCounts()


def test_a_receiver_that_settles_is_not_heard_and_has_lost_nothing():
    gaps = Gaps(counts := RadioCounts(), settling_samples=150)
    assert feed(gaps, 10, 100) == []
    assert feed(gaps, 100, 200) == [(160, 200, False, None)]
    assert counts == RadioCounts()


def test_a_half_duplex_gap_is_no_overflow():
    gaps = Gaps(counts := RadioCounts())
    feed(gaps, 0, 95)
    gaps.sending(100, 200, 10, 20)
    assert feed(gaps, 215, 300) == [(220, 300, True, (100, 200))]
    assert counts.overflows == 0


def test_lost_samples_are_blind_throughout():
    gaps = Gaps(counts := RadioCounts())
    feed(gaps, 0, 50)
    gaps.sending(100, 200, 10, 20)
    assert feed(gaps, 250, 300) == [(250, 300, True, None)]
    assert (counts.overflows, counts.lost_samples) == (1, 70)


def test_time_never_goes_back():
    gaps = Gaps(RadioCounts())
    feed(gaps, 0, 50)
    gaps.sending(10, 20, 0, 0)  # far too late
    assert feed(gaps, 40, 60) == [(50, 60, False, None)]
