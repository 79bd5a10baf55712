"""The benchmarks run, save what they print, and count what they claim to."""

import json
import math

import numpy as np
import pytest
from gnuradio import blocks

from dscfq.bench import graphs, hard, ideal, loopback, peer, sensitivity, signals
from dscfq.bench.report import Options
from dscfq.errors import RunError
from phy.air import good_psdus


def test_a_quick_run_prints_and_saves(dscfq, tmp_path):
    result = dscfq("bench", "speed", "sensitivity", "--quick", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    missing = peer.why_missing()
    assert f"Peer gr-ieee802-11: {missing or 'installed'}" in result.stdout

    speed = json.loads((tmp_path / "speed.json").read_text())
    assert speed["quick"] and speed["machine"]["CPU"] in result.stdout
    rows = speed["tables"]["receive"]["rows"]
    assert [row[0] for row in rows] == [6, 12, 24, 54, "noise"]
    for _, ours, theirs, ratio, sent, delivered, _ in rows:
        assert delivered == sent
        assert (theirs, ratio) == (None, None) if missing else ratio == pytest.approx(ours / theirs)

    rows = json.loads((tmp_path / "sensitivity.json").read_text())["tables"]["thresholds"]["rows"]
    assert len(rows) == 8 and rows[0][1] < rows[4][1] < rows[7][1]
    assert (tmp_path / "sensitivity.png").read_bytes().startswith(b"\x89PNG")


def test_the_hard_links_run_beside_the_peer_if_it_is_there():
    (table,) = hard.run(Options(quick=True))
    assert [row[1:3] for row in table.rows] == [[12, 5], [12, 5], [54, 5], [12, 5], [12, 5]]
    assert all((row[3] is None) == bool(peer.why_missing()) for row in table.rows)


def test_refuses_a_baseline_that_is_no_checkout(dscfq, tmp_path):
    result = dscfq("bench", "radio", "--baseline", tmp_path)
    assert result.returncode == 2 and "no checkout" in result.stderr


def test_refuses_an_unknown_section_and_a_file_for_a_folder(dscfq, tmp_path):
    result = dscfq("bench", "sped")
    assert result.returncode == 2 and "'sped'" in result.stderr and "speed" in result.stderr
    (tmp_path / "taken").touch()
    result = dscfq("bench", "--out", tmp_path / "taken")
    assert result.returncode == 2 and "not a folder" in result.stderr


@pytest.mark.parametrize("first_db", [0.0, 9.0])
def test_the_search_finds_the_threshold_from_either_side(first_db):
    curve = sensitivity.sweep(lambda snr_db: np.clip(1 - snr_db / 5, 0, 1), first_db, 1.0, (0.02, 0.6))
    assert sensitivity.threshold_db(curve) == pytest.approx(4.5)


@pytest.mark.parametrize("loss", [0.0, 1.0])
def test_a_curve_that_never_crosses_has_no_threshold(loss):
    assert math.isnan(sensitivity.threshold_db(sensitivity.sweep(lambda _: loss, 0.0, 1.0, (0.02, 0.6))))


@pytest.mark.parametrize("rate", [6, 18, 36, 48])
@pytest.mark.parametrize(("snr_db", "expected"), [(-5, 0), (25, 5)])
def test_the_ideal_decoder_counts_only_right_frames(rate, snr_db, expected):
    rng = np.random.default_rng(1)
    psdus = signals.random_psdus(rng, 5, 300)
    clean = signals.train(psdus, rate, 77)
    samples = signals.mix(clean, signals.noise(rng, len(clean)), snr_db)
    assert ideal.delivered(samples, psdus, rate, 77) == expected


def test_the_timed_transmitter_sends_every_frame():
    psdus, sink = signals.random_psdus(np.random.default_rng(1), 5, 300), blocks.vector_sink_c()
    graphs.transmit(graphs.our_transmitter, psdus, 24, sink)
    assert good_psdus(np.array([*sink.data(), *[0] * 100])) == psdus


def test_the_loopback_is_measured_on_the_baselines_own_sources(tmp_path):
    bench = tmp_path / "python" / "dscfq" / "bench"
    bench.mkdir(parents=True)
    (bench.parent / "__init__.py").write_text("MARK = 'theirs'")
    (bench / "loopback.py").write_text("import dscfq\ndef _row(label, network): return [dscfq.MARK]")
    ours, theirs = loopback._speed({"this": loopback._SOURCES, "baseline": tmp_path / "python"}, True).rows
    assert ours[:3] == ["paper", 11, 20] and ours[3] > 0 and theirs == ["theirs", "baseline"]
    with pytest.raises(RunError, match="has no attribute 'Loopback'"):
        loopback._cycles({"baseline": tmp_path / "python"}, True)
