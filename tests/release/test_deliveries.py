"""A scenario and a seed give the deliveries that they gave in a release, byte for byte."""

import json

from release import kept

IMPROVED = ["rough-announced"]
"""Under `announced`, a receiver now invites senders that are hidden from each other."""


def test_simulate_writes_the_same_deliveries(release, tmp_path):
    then = json.loads((release / "stored/deliveries.json").read_text())
    now = kept.delivery_digests(release, list(then), tmp_path)
    assert [run for run in then if now[run] != then[run]] == IMPROVED
