"""Events and their periods, who is judged, and the age of information."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dscfq.cli.table import print_summary
from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError
from dscfq.scenario.reader import scenario_from

PAIR = [{"name": "sink"}, {"name": "a", "to": "sink"}, {"name": "b", "to": "sink"}]
SENSOR = {"name": "sensor", "to": "sink", "traffic": "periodic", "rate_pps": 100, "bytes": 200}


def run(engine=simulate, **scenario):
    return engine(scenario_from({"node": PAIR} | scenario))


@pytest.mark.parametrize("engine", [simulate, emulate])
def test_each_period_is_judged_by_its_own_weights(engine):
    summary = run(engine, duration_s=0.3, event=[{"at_s": 0.15, "node": "a", "weight": 3}])
    for period, due in zip(summary["periods"], (0.5, 0.75), strict=True):
        assert period["nodes"]["a"]["due_share"] == pytest.approx(due)
        assert period["nodes"]["a"]["share"] == pytest.approx(due, abs=0.02)
        assert period["fairness"]["30"] > 0.99
    assert summary["nodes"]["a"]["share"] == pytest.approx(summary["nodes"]["a"]["due_share"], abs=0.01)
    assert summary["disparity"]["applies"] and summary["disparity"]["pairs_over_bound"] == 0


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.floats(0, 0.19), st.sampled_from("ab"), st.sampled_from([0.2, 1, 3, 20])), max_size=4
    ),
    st.sampled_from(["dscfq", "announced"]),
    st.sampled_from([0.002, 0.04]),
)
def test_the_bound_holds_in_every_period(changes, policy, alpha):
    events = [{"at_s": at_s, "node": node, "weight": weight} for at_s, node, weight in changes]
    disparity = run(duration_s=0.2, event=events, mac={"policy": policy, "alpha": alpha})["disparity"]
    assert disparity["applies"] and disparity["pairs_over_bound"] == 0


def test_an_event_changes_a_rate_and_one_after_the_end_is_counted():
    events = [{"at_s": 0.05, "node": "a", "data_rate_mbps": 54}, {"at_s": 9, "node": "b", "weight": 2}]
    summary = run(packets=100, event=events)
    assert [list(summary["nodes"][name]["frames_by_rate"]) for name in "ab"] == [["12", "54"], ["12"]]
    assert summary["events_not_reached"] == 1


@pytest.mark.parametrize(
    ("event", "complaint"),
    [
        ({"node": "c", "weight": 2}, r"event\[0\].node: no node is named"),
        ({"node": "sink", "weight": 2}, "sends nothing"),
        ({"node": "a"}, "nothing changes"),
        ({"node": "a", "weight": 0}, r"event\[0\].weight"),
        ({"node": "a", "gain_db": -3}, "peer: is needed for gain_db"),
        ({"node": "a", "peer": "a", "loss": 1}, "must be another node"),
        ({"node": "a", "weight": 2, "at_s": 1}, "must be before duration_s"),
    ],
)
def test_an_event_that_would_do_nothing_is_refused(event, complaint):
    with pytest.raises(InputError, match=complaint):
        run(duration_s=1, event=[{"at_s": 0.5} | event])


def test_light_senders_are_not_judged():
    summary = run(duration_s=0.5, node=[*PAIR, SENSOR])
    assert summary["fairness"]["100"] > 0.999
    assert summary["nodes"]["sensor"]["due_share"] is None
    assert summary["nodes"]["a"]["share"] == pytest.approx(summary["nodes"]["a"]["due_share"], abs=0.005)
    assert run(duration_s=0.5, node=[*PAIR[:2], SENSOR])["fairness"]["100"] is None


def test_a_sender_is_not_judged_before_it_starts():
    summary = run(duration_s=0.6, node=[*PAIR[:2], PAIR[2] | {"start_s": 0.3}])
    assert summary["fairness"]["100"] > 0.999
    assert summary["nodes"]["b"]["share"] == pytest.approx(summary["nodes"]["b"]["due_share"], abs=0.01)


@pytest.mark.parametrize("receivers", [1, 2])
def test_the_age_of_periodic_news_is_a_sawtooth(receivers):
    sensor = SENSOR | {"to": ["sink1", "sink2"][:receivers]}
    nodes = run(duration_s=3, node=[{"name": "sink", "count": 2}, sensor])["nodes"]
    delay_s, period_s = nodes["sensor"]["delay_s"], 0.01 * receivers
    assert nodes["sensor"]["age_s"]["mean"] == pytest.approx(delay_s["mean"] + period_s / 2, rel=0.01)
    assert nodes["sensor"]["age_s"]["peak"] == pytest.approx(delay_s["mean"] + period_s, rel=0.01)
    assert nodes["sink2"]["received"] == pytest.approx(150 * (receivers - 1), abs=1)


def test_a_receiver_that_hears_nothing_has_an_age_that_only_grows():
    channel = {"link": [{"src": "a", "dst": "sink", "hidden": True}]}
    node = run(duration_s=0.2, channel=channel, node=[PAIR[0], PAIR[1] | {"deadline_s": 0.1}])["nodes"]["a"]
    assert node["age_s"] == pytest.approx({"mean": 0.1, "peak": 0.2})
    assert node["deadline_miss_ratio"] == 1


def test_a_deadline_at_the_median_delay_is_missed_by_half():
    median_s = run(duration_s=1, node=[*PAIR, SENSOR])["nodes"]["sensor"]["delay_s"]["p50"]
    summary = run(duration_s=1, node=[*PAIR, SENSOR | {"deadline_s": median_s}])
    assert summary["deadline_miss_ratio"] == pytest.approx(0.5, abs=0.02)
    assert summary["nodes"]["a"]["deadline_misses"] is None


def test_the_table_gives_the_due_share_and_the_bound_where_they_apply(capsys):
    print_summary(run(packets=200, node=[*PAIR[:2], PAIR[2] | {"weight": 3}]))
    printed = " ".join(capsys.readouterr().out.split())
    assert "b 3 75.00%" in printed
    assert "Theorem 1 bound 3122.0 for that pair; every pair is within its bound" in printed


def test_no_bound_is_printed_where_noise_passes_for_a_signal(capsys):
    summary = run(packets=50, radio={"threshold_db": 1})
    print_summary(summary)
    printed = capsys.readouterr().out
    assert "within its bound" not in printed
    assert "noise passes for a signal" in printed and "simulate ignores the false alarms" in printed
