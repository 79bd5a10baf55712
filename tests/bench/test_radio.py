"""The radio benchmark runs where it can, and otherwise says what it lacks."""

import pytest
from rich.console import Console

from dscfq.bench import radio
from dscfq.bench.report import Options, Table, show
from dscfq.errors import RunError
from standins import air  # noqa: F401


def test_without_a_checkout_it_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(radio, "_TESTS", tmp_path)
    (table,) = radio.run(Options(quick=True))
    assert not table.rows and "no checkout" in table.note


def test_the_widest_table_keeps_its_words_whole_in_80_columns(capsys):
    row = [3, 20.0, 1276, 0.66, 0, 6.9, 5.8, 10.3, 0.22, 1.25]
    show(Console(width=80), Table("radio", "", radio._COLUMNS, [row]))
    words = capsys.readouterr().out.split()
    assert set(" ".join(radio._COLUMNS).split()) <= set(words) and words[-1] == "1.2"


def test_a_slot_that_the_round_trip_alone_fills_never_holds(air):  # noqa: F811
    row = radio._row(radio.load_harness(), 1, 1.0, 0.5, {}, None)
    assert len(row) == len(radio._COLUMNS) and row[:2] == [1, 1.0]
    assert row[2] > 0 and row[3] == 100.0 and not radio._holds(row)
    assert 0 < row[radio._COLUMNS.index("Cores a node")] < 2


def test_a_baseline_runs_its_own_nodes(air, tmp_path):  # noqa: F811
    bench = tmp_path / "python" / "dscfq" / "bench"
    bench.mkdir(parents=True)
    (bench.parent / "__init__.py").touch()
    (bench / "radio_nodes.py").write_text("raise SystemExit('the other checkout')")
    with pytest.raises(RunError, match="the other checkout"):
        radio._row(radio.load_harness(), 1, 20.0, 0.5, {}, tmp_path)


def test_both_versions_get_the_same_device_and_only_a_baseline_makes_it_steady(monkeypatch, tmp_path):
    calls = []
    monkeypatch.setattr(radio, "_row", lambda *arguments: calls.append(arguments[-2:]))
    radio._ladders(None, 1, Options(quick=True))
    radio._ladders(None, 1, Options(quick=True, baseline=tmp_path))
    assert calls == [({}, None), (radio._STEADY, None), (radio._STEADY, tmp_path)]
