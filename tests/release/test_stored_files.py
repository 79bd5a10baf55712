"""Files that a release wrote still open, and give the figures that they gave. New keys may be added."""

import csv
import json
import shutil

import pytest

from release import kept


@pytest.fixture(scope="module")
def opened(release, tmp_path_factory):
    """Copies of the stored folders, after the commands that read them."""
    folder = tmp_path_factory.mktemp("opened")
    for name in ("results", "hosts", "stopped", "sweep"):
        shutil.copytree(release / "stored" / name, folder / name)
    for table in folder.glob("sweep/*.csv"):
        table.unlink()
    lines = [
        ("report", "results"),
        ("report", "hosts/a", "hosts/b", "--out", "merged"),
        ("report", "stopped"),
        ("simulate", release / "scenarios/every_key.toml", "--out", "again"),
    ]
    kept.commands(release, lines, folder)
    return folder


def leaves(value, path=""):
    if isinstance(value, list):
        return {f"{path} length": len(value)} | leaves(dict(enumerate(value)), path)
    if isinstance(value, dict):
        return {at: leaf for key in value for at, leaf in leaves(value[key], f"{path}/{key}").items()}
    return {path: value}


def assert_same_results(then, now):
    assert (now / "deliveries.csv").read_bytes() == (then / "deliveries.csv").read_bytes()
    old, new = (leaves(json.loads((folder / "summary.json").read_text())) for folder in (then, now))
    old = {path: leaf for path, leaf in old.items() if not path.endswith("/file") and "/reasons" not in path}
    old = {path: pytest.approx(leaf) if isinstance(leaf, float) else leaf for path, leaf in old.items()}
    assert {path: new.get(path, "missing") for path in old} == old
    for file in then.glob("received/*"):
        assert (now / "received" / file.name).read_bytes() == file.read_bytes()


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_summary_and_its_logs_give_a_report(release, opened):
    page = (opened / "results/report.html").read_text()
    summary = json.loads((release / "stored/results/summary.json").read_text())
    senders = [name for name, node in summary["nodes"].items() if node["offered"]]
    assert senders and all(name in page for name in senders) and "<svg" in page
    assert_same_results(release / "stored/results", opened / "results")


def test_a_new_run_has_every_key_and_log_row_that_it_had(release, opened):
    assert_same_results(release / "stored/results", opened / "again")
    for log in (release / "stored/results/logs").iterdir():
        assert (opened / "again/logs" / log.name).read_text() == log.read_text()


def test_the_folders_of_hosts_merge(release, opened):
    assert_same_results(release / "stored/merged", opened / "merged")


def test_a_stopped_run_is_concluded(release, opened):
    assert_same_results(release / "stored/concluded", opened / "stopped")
    assert not (opened / "stopped/stopped.json").exists()


def test_a_sweep_resumes_and_does_only_the_runs_that_it_lacks(release, opened):
    then, now = release / "stored/sweep", opened / "sweep"
    kept.commands(release, [kept.sweep(release, seeds=3)], opened)
    old, new = ((folder / "journal.jsonl").read_text().splitlines() for folder in (then, now))
    assert [json.loads(line)[:2] for line in new[len(old) :]] == [[0, 3], [1, 3]]
    for name in ("runs.csv", "nodes.csv"):
        rows = table(then / name)
        assert [{key: row[key] for key in rows[0]} for row in table(now / name) if row["seed"] != "3"] == rows
    assert table(now / "points.csv")[0].keys() >= table(then / "points.csv")[0].keys()
