"""Each measure against its definition, computed the slow way."""

from fractions import Fraction
from itertools import combinations
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.logs import Script
from dscfq.analysis.fairness import Backlog, backlogs, sliding_jain, worst_disparities
from dscfq.analysis.log import Kind

WEIGHT = st.sampled_from([1e-6, 0.001, 0.3, 1, 2, 10, 1000, 1e6]) | st.floats(-6, 6).map(lambda x: 10**x)
WEIGHTS = st.lists(WEIGHT, min_size=3, max_size=3).map(lambda weights: np.array(weights, float))
NODE, SIZE = st.integers(0, 2), st.integers(9, 2304)


def exact_jain(packets, weights, window):
    indices = []
    for start in range(len(packets) - window + 1):
        service = [Fraction(0)] * len(weights)
        for node, size in packets[start : start + window]:
            service[node] += size / Fraction(weights[node])
        indices.append(float(sum(service) ** 2 / (len(weights) * sum(x * x for x in service))))
    return fmean(indices)


@settings(max_examples=200)
@given(st.lists(st.tuples(NODE, SIZE), min_size=8, max_size=30), WEIGHTS, st.integers(1, 8))
def test_sliding_jain(packets, weights, window):
    src, size = np.array(packets).T
    exact = exact_jain(packets, weights, window)
    assert sliding_jain(src, size, weights, 3, window) == pytest.approx(exact, rel=1e-10)
    assert sliding_jain(src, size, weights, 3, len(packets) + 1) is None


@pytest.mark.parametrize("window", [1, 30, 1000])
def test_a_packet_of_the_lightest_sender_leaves_no_trace_in_later_windows(window):
    """In every window one sender has all the service, or all but a part in 10⁹."""
    size_bytes = np.random.default_rng(1).integers(1728, 2305, 20_000, np.int32)
    src = (np.arange(20_000) % 5000 < 3).astype(np.int32)
    assert sliding_jain(src, size_bytes, np.array([1e6, 1e-6]), 2, window) == pytest.approx(0.5, rel=1e-8)


STEP = st.tuples(st.sampled_from(["offer", "offer", "serve", "serve", "give up"]), NODE, SIZE)


@settings(max_examples=120)
@given(st.lists(STEP, min_size=15, max_size=40), WEIGHTS, st.integers(0, 60))
def test_worst_disparity_over_every_interval_of_common_backlog(steps, weights, stop_step):
    script, queues, history = Script("a", "b", "c", "sink"), [[], [], []], []
    for step, (action, node, size) in enumerate(steps):
        if step >= stop_step:
            queues[0].clear()
        backlogged, service = [bool(queue) for queue in queues], [Fraction(0)] * 3
        if action == "offer":
            if node or step < stop_step:
                queues[node].append((script.offer(100 * step, "abc"[node], "sink", size), size))
        elif queues[node]:
            number, size = queues[node].pop(0)
            if action == "serve":
                script.send(100 * step, "abc"[node], "sink", size, number=number)
                service[node] = size / Fraction(weights[node])
            else:
                script.send(100 * step, "abc"[node], "sink", size, [], Kind.GIVEN_UP, number)
        history.append((backlogged, service))

    expected = np.zeros((4, 4))
    for k, j in combinations(range(3), 2):
        for first in range(len(history)):
            difference = 0
            for backlogged, service in history[first:]:
                if not (backlogged[k] and backlogged[j]):
                    break
                difference += service[k] - service[j]
                expected[k, j] = expected[j, k] = max(expected[k, j], abs(difference))

    trace = script.trace()
    served = trace.packets.take(trace.served)
    periods = backlogs(trace, np.array([100 * stop_step - 1, np.inf, np.inf, np.inf]))
    found = worst_disparities(
        served.delivered_s, served.src, served.size_bytes, np.append(weights, 1), periods
    )
    totals = np.array([*map(float, np.sum([service for _, service in history], axis=0)), 0])
    assert (abs(found - expected) <= 1e-15 * (totals[:, None] + totals[None, :])).all()


def test_worst_disparity_of_saturated_senders_is_the_range_of_their_difference():
    rng = np.random.default_rng(1)
    src, size_bytes = rng.integers(0, 3, 200), rng.integers(9, 2304, 200)
    weights = np.array([1.0, 2.5, 7.0, 1.0, 1.0])  # node 3 starves, and node 4 only listens
    periods = [Backlog(np.array([0.0]), np.array([np.inf]))] * 4 + [Backlog(np.array([]), np.array([]))]
    service = np.array([np.append(0, np.cumsum(size_bytes * (src == k))) / weights[k] for k in range(4)])
    expected = np.pad(np.ptp(service[:, None] - service[None, :], axis=2), (0, 1))
    assert worst_disparities(np.arange(1.0, 201), src, size_bytes, weights, periods) == pytest.approx(
        expected
    )
