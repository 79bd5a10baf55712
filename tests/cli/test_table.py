from analysis.logs import Script
from dscfq.cli.table import print_summary
from dscfq.results.folder import write_results
from dscfq.scenario.reader import scenario_from


def test_shares_bound_and_warnings_are_shown_with_names_as_text(tmp_path, capsys):
    (tmp_path / "f").write_bytes(bytes(500))
    nodes = [
        {"name": "sink"},
        {"name": "[/red]", "to": "sink", "weight": 3},
        {"name": "b", "to": "sink", "file": "f"},
    ]
    scenario = scenario_from({"node": nodes, "channel": {"snr_db": 5}}, tmp_path)
    script = Script("sink", "[/red]", "b")
    number = script.offer(0, "b", "sink", 100)
    script.send(100, "[/red]", "sink", 900)
    script.send(200, "b", "sink", 100, number=number)
    print_summary(write_results(None, scenario, "test", list(script.logs.values()), 1.0, complete=False))
    text = " ".join(capsys.readouterr().out.split())
    for expected in (
        "[/red] 3 67.50% 90.00% 1 0",
        "Worst disparity 300.0",
        "does not apply: an SNR of 5 dB",
        "received/b.to.sink: INCOMPLETE, 92 of 500 bytes",
        "cut short",
    ):
        assert expected in text
    assert "its bound" not in text
