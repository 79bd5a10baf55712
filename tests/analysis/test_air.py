import pytest

from analysis.logs import Script
from dscfq.analysis.air import air_time
from dscfq.analysis.log import Kind
from dscfq.analysis.report.scenes import MAX_BURSTS, MAX_SCENES, pick_scenes


def test_every_instant_is_charged_once():
    script = Script("sink", "a", "b")
    script.row("a", Kind.RTS, 10, 0, 0, 6, 0)
    script.row("b", Kind.RTS, 11, 0, 0, 6, 0)
    script.row("a", Kind.PULSE, 19, 0, 0, 4, 0)
    script.row("b", Kind.PULSE, 19, 0, 0, 2, 0)
    script.send(24, "a", "sink", 80)
    script.send(60, "b", "sink", 80, heard_by=[], outcome=Kind.GIVEN_UP)
    parts = air_time(script.trace(end_s=100), 0, byte_s=0.1, gap_s=3)
    expected = {"payload": 8, "headers": 2 + 5, "collisions": 7 + 10, "pulses": 4, "gaps": 11, "idle": 53}
    assert parts == pytest.approx({use: time / 100 for use, time in expected.items()})


def test_a_silent_run_is_idle_and_an_empty_one_has_no_air_time():
    assert air_time(Script("a", "b").trace(end_s=5), 0, 1, 1)["idle"] == 1
    assert air_time(Script("a", "b").trace(end_s=0), 0, 1, 1) is None


def test_scenes_are_bounded_and_open_on_a_collision_with_pulses():
    script = Script("sink", "a", "b")
    for start in range(0, 100_000, 1000):
        for name in "ab":
            script.row(name, Kind.RTS, start, 0, 0, 6, 0)
    for pulse in range(300):
        script.row("a", Kind.PULSE, 41_007 + 2 * pulse, 0, 0, 1, 0)
    timeline = pick_scenes(script.trace(end_s=100_000), 3, lambda from_s, to_s: iter(()))
    assert timeline["collisions"] == 100
    assert len(timeline["scenes"]) <= MAX_SCENES
    first = timeline["scenes"][timeline["first"]]
    assert (first["time_s"], len(first["bursts"]), first["omitted"]) == (41_000, MAX_BURSTS, 102)
    assert [burst[-1] for burst in first["bursts"][:3]] == [1, 1, 0]
