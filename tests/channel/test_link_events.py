"""`[[event]]` tables that change a link, in both engines."""

import csv
import math

import pytest

from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import simulate
from dscfq.results.guarantee import against_theorem
from dscfq.scenario.reader import scenario_from


def changing(*events, **top):
    nodes = [{"name": "a", "traffic": "periodic", "rate_pps": 500, "bytes": 100}, {"name": "b"}]
    tables = [{"node": "a", "peer": "b", **event} for event in events]
    return scenario_from({"duration_s": 0.07, "node": nodes, "event": tables, **top})


def test_an_event_replaces_only_what_it_names():
    model = changing(
        {"at_s": 0.01, "hidden": False},
        {"at_s": 0.02, "loss": 0.5, "both_ways": False},
        {"at_s": 0.03, "gain_db": -3},
        channel={"link": {"src": "a", "dst": "b", "gain_db": -10, "hidden": True}},
    ).channel_model()
    assert [model.link_snr_db("b", "a", at_s) for at_s in (0, 0.01, 0.02, 0.03)] == [-math.inf, 20, 20, 27]
    assert (model.link_loss("a", "b", 0.04), model.link_loss("b", "a", 0.04)) == (0.5, 0)


@pytest.mark.parametrize("engine", [simulate, emulate])
def test_nothing_arrives_while_an_event_cuts_the_link(engine, tmp_path):
    events = [{"hidden": True}, {"hidden": False}, {"gain_db": -40}, {"gain_db": 0}, {"loss": 1}, {"loss": 0}]
    engine(changing(*({"at_s": (n + 1) / 100, **event} for n, event in enumerate(events))), tmp_path)
    rows = csv.DictReader((tmp_path / "deliveries.csv").read_text().splitlines())
    frame_s = 110e-6
    assert {int(100 * (float(row["time_s"]) - frame_s)) for row in rows} == {0, 2, 4, 6}


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        ({"hidden": True}, "b cannot hear a at 0.02 s"),
        ({"gain_db": -22}, "SNR of 8 dB from a to b at 0.02 s"),
        ({"loss": 0.1}, "loss of 0.1, from a to b"),
        ({"gain_db": -3}, None),
    ],
)
def test_the_guarantee_is_judged_with_the_events(event, reason):
    reasons = against_theorem(changing({"at_s": 0.02, **event}), 0, 0)
    assert [reason in text for text in reasons] == [True] * bool(reason)


def test_a_link_event_is_refused_over_the_air(dscfq, tmp_path):
    (tmp_path / "s.toml").write_text(
        'node = {count = 2, to = "broadcast"}\nevent = {at_s = 1, node = "node1", peer = "node2", loss = 1}'
    )
    flags = "--radio", "hackrf", "--freq", 433e6, "--name", "node1"
    result = dscfq("node", *flags, "--scenario", tmp_path / "s.toml")
    assert result.returncode == 2 and "[[event]] with a peer" in result.stderr
