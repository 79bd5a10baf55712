"""Other people's signals on long slots.

In the usrp profile, in ms: slot and SIFS 20, turnaround 19.4. Nodes listen until 40, so idle slots begin at
100. A node decides on a slot boundary 19.4 before it, which is 0.6 after the boundary before.
"""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.mac.events import Burst
from dscfq.mac.timing import PROFILES
from timeline import Network

USRP = PROFILES["usrp"]


def ms(time):
    return round(time * 5000)


def network(blips, senders="a", profile=USRP, **settings):
    """Each sender has a packet with a backoff of four slots."""
    net = Network(senders + "s", profile=profile, **settings)
    for start, end in blips:
        net.medium.transmit("wifi", Burst(start, end))
    for name in senders:
        net.send(name, "s")
    return net


def first_start(*blips_ms):
    return network([(ms(start), ms(end)) for start, end in blips_ms]).run()[0][0]


def test_blips_in_every_slot_do_not_stop_the_count():
    blips = [(ms(start), ms(start + 2.5)) for start in range(45, 600, 10)]
    net = network(blips)
    assert net.run() == network([]).run()
    assert net.air()[0][0] == ms(180)
    assert net.station("a").counters()["blips"] == len(blips)


def test_a_blip_at_the_moment_of_deciding_costs_that_slot_and_no_more():
    assert first_start((160, 162)) == first_start((120, 122)) == ms(200)
    assert first_start((120, 122), (160, 162)) == ms(220)
    assert first_start((158, 160.3)) == first_start((160.7, 163)) == ms(180)


def test_energy_as_long_as_what_shows_of_a_pulse_stops_the_count():
    """One slot has been counted, and the other three follow SIFS and two slots after the energy."""
    assert first_start((120, 129.5)) == ms(129.5 + 60 + 60)
    assert first_start((121, 130.4)) == ms(180)


def test_colliding_frames_stop_the_count_though_they_are_shorter_than_a_blip():
    net = network([], "ab")
    net.add("c")
    net.send("c", "s", 125)  # five slots
    air = net.run()
    assert [name for _, _, name, kind in air if kind == "RTS"][2:] in (
        list("abc"),
        list("bac"),
        list("ababc"),
    )


def test_a_blip_where_a_cts_was_due_reserves_nothing():
    def idle_slots(blips):
        net = Network("ab", profile=USRP, max_attempts=1)
        for start, end in blips:
            net.medium.transmit("wifi", Burst(ms(start), ms(end)))
        net.send("a", "dead")
        net.medium.run(ms(400))
        return net.station("b").access.idle_slots(ms(400))

    assert idle_slots([(199.5, 200.5)]) == idle_slots([]) == 4 + 7


def test_the_paper_profile_yields_to_all_energy():
    assert network([(4600, 4620)], profile=PROFILES["paper"]).run()[0][0] == 4620 + 560 + 4 * 180


@pytest.mark.parametrize("profile", ["usrp", "hackrf"])
@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0.2, 2.5)), max_size=30))
def test_under_any_blips_senders_go_in_the_order_of_their_tags(profile, blips):
    timing = PROFILES[profile]
    starts = {ms(12) * round(at * 60 * timing.slot_samples / ms(12)): length for at, length in blips}
    net = Network("abs", profile=timing)
    for start, length in starts.items():
        net.medium.transmit("wifi", Burst(start, start + ms(length)))
    net.send("a", "s", 125)
    net.send("b", "s", 100)
    assert next(name for _, _, name, kind in net.run() if kind == "RTS") == "b"
    assert sorted(status for _, _, status in net.outcomes()) == ["sent", "sent"]
