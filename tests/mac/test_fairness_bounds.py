"""The paper's guarantees, worked out in fractions from nothing but what went on the air."""

from fractions import Fraction
from itertools import accumulate, combinations
from math import floor
from random import Random
from types import SimpleNamespace

from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq.mac.policies.dscfq import Dscfq
from timeline import Network

weights = st.decimals("0.1", "20", places=1).map(Fraction)
alphas = st.sampled_from(["0.0001", "0.001", "0.007", "0.04", "0.3", "2"]).map(Fraction)
sizes = st.lists(st.integers(9, 2304), min_size=1, max_size=12)


def served(air):
    """(sender, idle slots so far) for each DATA frame that was acknowledged."""
    idle_slots, quiet_from, sender = 0, 4000, None
    for start, end, name, kind in air:
        idle_slots += max(0, (start - quiet_from - 560) // 180)
        quiet_from = max(quiet_from, end)
        if kind == "DATA":
            sender = name
        elif kind == "ACK":
            yield sender, idle_slots


@settings(max_examples=120)
@given(st.lists(st.tuples(weights, sizes), min_size=2, max_size=6), alphas, st.integers(2, 8), st.booleans())
def test_oracle_order_lemma_1_and_theorem_1(senders, alpha, branches, rts):
    net = Network("s", alpha=float(alpha), branches=branches, rts=rts)
    costs = {}
    for name, (weight, pattern) in zip("abcdef", senders, strict=False):
        net.add(name, weight=float(weight))
        costs[name] = [size / weight for size in pattern * 3]
        for size in pattern * 3:
            net.send(name, "s", size)
    order = list(served(net.run()))

    oracle = [(floor(alpha * total), name) for name in costs for total in accumulate(costs[name])]
    assert sorted((slot, name) for name, slot in order) == sorted(oracle)

    left = {name: list(cost) for name, cost in costs.items()}
    service = dict.fromkeys(costs, Fraction(0))
    leads = {pair: [0] for pair in combinations(costs, 2)}
    for name, slot in order:
        for pair in [pair for pair in leads if name in pair and all(left[one] for one in pair)]:
            leads[pair].append(leads[pair][-1] + left[name][0] * (1 if name == pair[0] else -1))
        service[name] += left[name].pop(0)
        assert -1 / alpha < slot / alpha - service[name] <= 0
    for (one, other), lead in leads.items():
        assert max(lead) - min(lead) <= max(costs[one]) + max(costs[other]) + 2 / alpha


@given(weights, alphas, sizes)
def test_tags_follow_equations_2_and_3(weight, alpha, pattern):
    policy, epsilon = Dscfq(float(weight), float(alpha), Random(0)), 0
    for size in pattern * 5:
        tag = floor(alpha * (size / weight - epsilon))
        assert policy.backoff(size) == tag
        epsilon += tag / alpha - size / weight


@given(weights, alphas, sizes)
def test_tags_are_exact_after_a_billion_packets(weight, alpha, pattern):
    """The policy's state depends only on the bytes so far, so one huge packet stands for the billion."""
    policy, total_bytes, slots = Dscfq(float(weight), float(alpha), Random(0)), 0, 0
    for size in [2017 * 10**9 + 1, *pattern * 5]:
        total_bytes += size
        slots += policy.backoff(size)
        assert slots == floor(alpha * total_bytes / weight)


def test_retuning_keeps_the_bytes_owed():
    policy = Dscfq(1, 0.04, Random(0))
    assert policy.backoff(1010) == 40
    view = SimpleNamespace(idle_slot=0, turn=30)
    assert policy.on_weight_or_alpha(view, 2, 0.4) == 152  # 760 bytes were left, at 0.2 slots each
