"""Adaptive α frame by frame: the steps, their clamps, and what a hearer adopts."""

from math import exp, log

import pytest

from dscfq.mac.adaptive import from_code, to_code
from dscfq.mac.frames import ACK, CTS, Frame
from mac.lone import ME, OTHER, Lone, data

CODE = 2e-4
"""Half the step between two codes, in log α."""


def alpha_sent(me, size_bytes=100, collisions=0):
    """Takes a packet through its exchange, and returns the α in its DATA frame."""
    me.send(size_bytes=size_bytes)
    me.medium.collisions += collisions
    free_at, rts = me.medium.free_at, me.step()
    me.medium.idle_slots += round((rts.start - free_at - 560) / 180)
    [burst] = me.hear(Frame(CTS, 0, ME), rts.end + 1080)
    me.hear(Frame(ACK, 0, ME), burst.end + 1080)
    assert me.station.policy.alpha == from_code(burst.frame.piggyback >> 16)
    return me.station.policy.alpha


def test_codes_span_nine_decades_as_the_node_log_says():
    assert [to_code(alpha) for alpha in (1e-9, 1e-6, 10**-1.5, 1e3, 1e6)] == [1, 1, 32768, 65535, 65535]
    assert [from_code(code) for code in (1, 32768, 65535)] == [1e-6, 0.031623, 1e3]


# A collision of two wastes, with m = 2, two RTS and their gaps (3200 samples) and 10.5 slots of pulses.
@pytest.mark.parametrize(("branches", "wasted"), [(2, 3200 + 1890), (4, 6400 / 3 + 1610)])
def test_each_collision_raises_it_and_each_idle_slot_lowers_it(branches, wasted):
    me = Lone(adaptive=True, alpha=0.2, branches=branches, policy="type2")
    for collisions in (3, 0, 5):
        before = me.station.policy.alpha
        step = 0.01 * (collisions - int(2000 * before) * 180 / wasted)
        assert log(alpha_sent(me, 2000, collisions) / before) == pytest.approx(step, abs=CODE)


@pytest.mark.parametrize(
    ("settings", "size_bytes", "collisions", "alpha"),
    [
        ({"alpha": 0.04}, 100, 50, 0.04 * exp(0.25)),
        ({"alpha": 1}, 2000, 0, exp(-0.25)),
        ({"alpha": 0.04, "weight": 92.15}, 2304, -5, 92.15 / 2304),
        ({"alpha": 0.01, "weight": 100}, 2304, -5, 0.01),
        ({"alpha": 110, "weight": 2}, 9, 99, 2**17 * 2 / 2304),
    ],
    ids=["a quarter up", "a quarter down", "a slot a packet", "already below", "half the sane"],
)
def test_clamps(settings, size_bytes, collisions, alpha):
    me = Lone(adaptive=True, **settings)
    assert alpha_sent(me, size_bytes, collisions) == pytest.approx(alpha, rel=CODE)


@pytest.mark.parametrize(
    ("settings", "heard", "adopted"),
    [
        ({"adaptive": True}, 227, True),
        ({"adaptive": True}, 228, False),  # its longest packet would wait over 2^18 slots
        ({"adaptive": True, "alpha": 1000}, 1000, True),
    ],
)
def test_a_hearer_adopts_a_sane_alpha_and_counts_the_rest(settings, heard, adopted):
    me = Lone(weight=2, **settings)
    for end in (6000, 9000):
        me.hear(data(OTHER, piggyback=to_code(heard) << 16), end)
    assert me.station.policy.alpha == pytest.approx(heard if adopted else 0.04, rel=CODE)
    assert me.counted() == ({} if adopted else {"insane_alphas": 2})


@pytest.mark.parametrize(("adaptive", "piggyback"), [(False, 1 << 30), (True, 5)])
def test_alpha_stays_if_the_node_does_not_adapt_or_the_frame_has_none(adaptive, piggyback):
    me = Lone(adaptive=adaptive)
    me.hear(data(OTHER, piggyback=piggyback), 6000)
    assert me.station.policy.alpha == 0.04
