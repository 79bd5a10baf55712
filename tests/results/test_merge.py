"""Merging, on a simulated run whose logs have been moved onto clocks of their own."""

import csv
import json
import shutil

import numpy as np
import pytest

from dscfq.analysis.log import read_log, write_log
from dscfq.engines.over_the_air import Ending
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError
from dscfq.results.folder import log_path, rewrite_report
from dscfq.results.host_record import HostRecord
from dscfq.results.merge import merge
from dscfq.scenario.reader import scenario_from

RATE, DURATION_S = 5e6, 120
AHEAD_S, PPM = [0.0, 31.0, 7.5], [0, 20, -20]


def deliveries(folder):
    return list(csv.reader((folder / "deliveries.csv").read_text().splitlines()))[1:]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The sender of the file shares no frame with the first node, and is placed through the sink."""
    folder = tmp_path_factory.mktemp("run")
    (folder / "data.bin").write_bytes(bytes(range(256)) * 99)
    nodes = [
        {"name": "a", "to": "sink", "traffic": "saturated", "bytes": 300},
        {"name": "b", "to": "sink", "traffic": "file", "file": "data.bin", "bytes": 300},
        {"name": "sink"},
    ]
    scenario = scenario_from({"duration_s": DURATION_S, "radio": {"profile": "usrp"}, "node": nodes}, folder)
    simulate(scenario, folder / "truth")
    for member, ahead_s, ppm in zip(scenario.members, AHEAD_S, PPM, strict=True):
        log, out, ratio = (
            read_log(log_path(folder / "truth", member.index)),
            folder / member.name,
            1 + ppm / 1e6,
        )
        samples = np.frombuffer(log.rows, np.int64)[1::6]
        samples[:] = np.rint((samples + ahead_s * RATE) * ratio)
        write_log(log_path(out, member.index), log)
        who = {"name": member.name, "index": member.index, "radio": "usrp", "freq_hz": 1e9, "complete": True}
        what = {"scenario": scenario.resolved(), "file_bytes": [m.file_bytes for m in scenario.members]}
        when = {"started_unix_s": 0, "start_s": ahead_s * ratio, "end_s": (ahead_s + DURATION_S) * ratio}
        HostRecord(**who, **what, **when, counters={"late_bursts": member.index}).write(out)
    shutil.copytree(folder / "truth/received", folder / "sink/received")
    (folder / "data.bin").unlink()
    return folder


def test_clocks_are_found_and_the_run_comes_back(run, tmp_path):
    summary, clocks = merge([run / "sink", run / "a", run / "b"], tmp_path)
    assert [clock.zero_s for clock in clocks] == pytest.approx([31 - s for s in AHEAD_S], abs=1e-5)
    assert [1e6 * (clock.ratio - 1) for clock in clocks] == pytest.approx(PPM, abs=0.1)
    truth, merged = deliveries(run / "truth"), deliveries(tmp_path)
    assert len(truth) > 200 and [row[1:] for row in merged] == [row[1:] for row in truth]
    assert [float(row[0]) - 31 for row in merged] == pytest.approx([float(row[0]) for row in truth], abs=1e-5)
    assert summary["nodes"]["sink"]["counters"] == {"late_bursts": 2}
    assert (tmp_path / summary["files"][0]["path"]).stat().st_size == summary["files"][0]["bytes"] == 256 * 99
    page = (tmp_path / "report.html").read_text()
    assert rewrite_report(tmp_path).read_text() == page


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda record: record["scenario"]["mac"].update(alpha=1), "different scenarios: mac.alpha"),
        (lambda record: record.update(scenario=None), "without --scenario"),
        (lambda record: record.update(format_version=2), "format_version 1"),
        (lambda record: record.update(name="a"), "both hold node 'a'"),
        (lambda record: None, "no folder holds node 'sink'"),
    ],
)
def test_folders_that_make_no_run_are_refused(run, tmp_path, change, words):
    other = shutil.copytree(run / "b", tmp_path / "b")
    record = json.loads((other / "node.json").read_text())
    change(record)
    (other / "node.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match=words):
        merge([run / "a", other], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_host_s_own_log_is_never_replaced(run):
    with pytest.raises(InputError, match="own log"):
        merge([run / "a", run / "b", run / "sink"], run / "a", force=True)


@pytest.mark.parametrize(
    ("top", "index", "last_s"),
    [
        ({"duration_s": 5}, 0, 5),
        ({"duration_s": 5}, 1, 10),
        ({"packets": 30}, 0, 3),
        ({"packets": 999}, 0, 10),
    ],
)
def test_senders_leave_at_the_end_and_the_others_when_it_is_quiet(top, index, last_s):
    scenario = scenario_from(
        {**top, "node": [{"name": "a", "to": "b", "traffic": "saturated"}, {"name": "b"}]}
    )
    ending = Ending(scenario, scenario.members[index])

    def counters(time_s):  # ten packets a second until the eighth
        return dict.fromkeys(["good", "received" if index else "sent"], 10 * min(time_s, 8))

    zeros = dict.fromkeys(["sent", "received", "skimmed"], 0)
    assert next(t for t in range(99) if ending.is_over(t, zeros | counters(t))) == last_s
