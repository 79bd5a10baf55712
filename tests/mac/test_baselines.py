"""The windows of `type1` and `dcf`, seen in the gaps between one packet's attempts."""

from itertools import pairwise

import pytest

from timeline import Network


def idle_slots_before_each_attempt(policy, draw):
    """Nobody answers. `draw` picks from a window."""
    net = Network("a", policy=policy, max_attempts=10)
    net.station("a").policy.rng.randrange = draw
    net.send("a", "nobody")
    air = net.run()
    assert {kind for *_, kind in air} == {"RTS"} and net.outcomes()[0][2] == "unreachable"
    return [(after[0] - before[1] - 560) / 180 for before, after in pairwise([(0, 4000), *air])]


@pytest.mark.parametrize(
    ("policy", "longest", "shortest"),
    [
        ("type1", [4, 15, 31, 63, 127, 255, 511, 1023, 1023, 1023], [4] + [0] * 9),
        ("dcf", [15, 31, 63, 127, 255, 511, 1023], [0] * 7),
    ],
)
def test_the_window_doubles_with_each_failure_up_to_1024(policy, longest, shortest):
    assert idle_slots_before_each_attempt(policy, lambda window: window - 1) == longest
    assert idle_slots_before_each_attempt(policy, lambda window: 0) == shortest


@pytest.mark.parametrize(("policy", "slots"), [("dscfq", [4, 5, 5, 5, 5]), ("type2", [4] * 5)])
def test_only_dscfq_carries_the_fraction_of_a_slot_over(policy, slots):
    net = Network("as", policy=policy, rts=False)
    for _ in slots:
        net.send("a", "s", 120)  # 4.8 slots
    air = net.run()
    free_at = [4000] + [end for _, end, _, kind in air if kind == "ACK"]
    starts = [start for start, _, _, kind in air if kind == "DATA"]
    assert [(start - free - 560) / 180 for start, free in zip(starts, free_at, strict=False)] == slots
