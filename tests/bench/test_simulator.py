"""The simulator's benchmark, with its peer and without."""

import tomllib

import pytest

from dscfq.bench import simulator
from dscfq.bench.report import Options
from dscfq.errors import RunError
from dscfq.scenario.paper_network import paper_network


def test_says_that_the_peer_is_missing_and_goes_on(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    speed, growth = simulator.run(Options(quick=True))
    assert "missing (there is no g++)" in speed.note
    assert [(row[1], row[4]) for row in speed.rows] == [("dcf", None), ("dscfq", None)]
    assert [row[:2] for row in growth.rows] == [[10, 1000], [100, 1000]]


def test_the_peer_simulates_the_same_network():
    table = simulator._beside_ns3(quick=True)
    if "No such file" in table.note or "no g++" in table.note or "ld returned" in table.note:
        pytest.skip(table.note)
    peer, dcf, _ = table.rows
    assert float(dcf[2]) == pytest.approx(float(peer[2]), abs=0.005)
    assert dcf[4] == pytest.approx(dcf[3] / peer[3])


def test_the_command_is_measured_on_the_baselines_own_sources(tmp_path):
    def checkout(name, main):
        cli = tmp_path / name / "dscfq" / "cli"
        cli.mkdir(parents=True)
        (cli.parent / "__init__.py").touch()
        (cli / "main.py").write_text(f"import sys\ndef main(): {main}")
        return tmp_path / name

    kept = tmp_path / "kept.toml"
    versions = {
        "this": checkout("new", "pass"),
        "baseline": checkout("old", f"open({str(kept)!r}, 'w').write(open(sys.argv[2]).read())"),
    }
    ours, theirs = simulator._command(versions, [(50, 1)]).rows
    assert (ours[:2], theirs[:2]) == ([50, "this"], [50, "baseline"])
    assert ours[4] == pytest.approx(ours[3] / theirs[3])
    assert tomllib.loads(kept.read_text()) == paper_network(packets=50)
    with pytest.raises(RunError, match="broken: no luck"):
        simulator._command({"this": checkout("broken", "sys.exit('no luck')")}, [])
