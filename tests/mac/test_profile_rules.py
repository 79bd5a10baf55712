"""The numbers that follow from a timing profile."""

import pytest

from dscfq.errors import InputError
from dscfq.mac.airtime import Airtime
from dscfq.mac.timing import PROFILES, Profile, derive_profile, find_profile

PAPER = PROFILES["paper"]


@pytest.mark.parametrize(
    ("radio", "profile"),
    [
        ((5e6, 19.4e-3, 0.5e-3), Profile(5e6, 100_000, 100_000, 97_000, 256, 2500)),
        ((5e6, 0.125, 0.07), Profile(5e6, 1_000_000, 1_000_000, 625_000, 256, 350_000)),
        ((1e6, 2e-3, 0.1e-3), Profile(1e6, 2400, 2400, 2000, 256, 100)),
        ((3.84e6, 0, 0), Profile(3.84e6, 292, 292, 32, 256, 1)),
    ],
)
def test_a_radio_gets_its_shortest_slot_to_two_digits(radio, profile):
    assert derive_profile(*radio) == profile


@pytest.mark.parametrize(("misalignment", "slot"), [(1, 65), (100, 201)])
def test_a_slot_holds_turnaround_window_and_misalignment_and_rounds_to_the_right_boundary(misalignment, slot):
    assert Profile(1e6, slot, slot, 32, 32, misalignment).samples(slot * 1e-6) == slot
    with pytest.raises(InputError, match=f"for turnaround.*use slot_us = {slot} or more"):
        Profile(1e6, slot - 1, slot, 32, 32, misalignment)


@pytest.mark.parametrize(("sample_rate", "advice"), [(3e6, "48"), (7e6, "20.58"), (1e9, "0.144")])
def test_advice_has_two_decimals_where_they_suffice(sample_rate, advice):
    with pytest.raises(InputError, match=f"use slot_us = {advice} or more"):
        Profile(sample_rate, 143, 200, 40, 64, 40)


def test_any_rate_above_0_will_do_and_times_scale_with_it():
    assert PAPER.override(sample_rate=0.5).slot_samples == 180
    assert PAPER.override(slot_us=1e6).slot_samples == 20_000_000
    for values in ({"sample_rate": 0}, {"slot_us": 1e305}):
        with pytest.raises(InputError, match=next(iter(values))):
            PAPER.override(**values)


def test_profiles_are_found_by_name():
    assert find_profile("paper") is find_profile(PAPER) is PAPER
    with pytest.raises(InputError, match="one of paper, usrp, hackrf"):
        find_profile("wifi")


@pytest.mark.parametrize(("name", "samples"), [("paper", 20), ("usrp", 12), ("hackrf", 94)])
def test_the_duration_field_counts_microseconds_unless_an_exchange_would_not_fit(name, samples):
    airtime = Airtime(PROFILES[name])
    assert [airtime.duration(n) for n in (1000 * samples, 1000 * samples + 1)] == [1000, 1001]
