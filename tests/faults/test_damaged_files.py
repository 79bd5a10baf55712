"""Wild samples, and recordings, logs and results that are cut short or damaged."""

import contextlib
import json
import math
import re
import shutil
import tarfile

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cli.test_decode import PSDU, frames_in, run_here, signal
from dscfq.analysis.log import read_log
from dscfq.channel.model import ChannelModel
from dscfq.channel.propagation import Air
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError
from dscfq.phy.energy import EnergyDetector
from dscfq.phy.receiver import Receiver
from dscfq.recordings.sigmf import open_sigmf
from dscfq.recordings.sigmf_writer import SigmfWriter
from dscfq.results.folder import log_path, rewrite_report
from dscfq.results.host_record import HostRecord
from dscfq.results.merge import merge
from dscfq.scenario.reader import scenario_from

WILD = st.sampled_from([math.nan, math.inf, -math.inf, 3e38, -3e38, 1e19, 1e-44, 0.0]) | st.floats(width=32)
RUNS = st.lists(st.tuples(WILD, WILD, st.sampled_from([1, 7, 100, 500])), min_size=1, max_size=4)
ODD_VALUES = st.sampled_from([None, 0, -1, 1e308, 10**30, math.nan, "x", [], {}, [0], True])
SCENARIO = {"packets": 12, "node": [{"name": "sink"}, {"name": "a", "count": 2, "to": "sink"}]}


def wild(runs):
    return np.concatenate([np.full(count, complex(i, q), np.complex64) for i, q, count in runs])


@pytest.mark.parametrize("through_channel", [False, True])
@settings(max_examples=60)
@given(runs=RUNS, at=st.sampled_from([9000, 10_100, 10_500]))
def test_wild_samples_even_inside_a_frame_spoil_no_later_one(through_channel, runs, at):
    air, bad = Air(ChannelModel(ppm=20, multipath_ns=25)), wild(runs)
    for start in (10_000, 20_000):
        air.add("a", start, signal(silence=0))
    if through_channel:
        air.add("c", at, bad)
    samples = air.render("b", 0, 30_000)
    if not through_channel:
        samples[at : at + len(bad)] = bad
    frame = Receiver().push(samples)[-1]
    assert (frame.psdu, frame.fcs_ok) == (PSDU, True) and frame.start == pytest.approx(20_000, abs=8)
    began, ended = EnergyDetector().push(samples)[-2:]
    assert [began.at, ended.at] == pytest.approx([frame.start, frame.end], abs=20) and not ended.busy


@settings(max_examples=25)
@given(RUNS, st.sampled_from([[], ["--resample", "--sample-rate", "20.0004e6"]]), st.integers(1, 2000))
def test_decode_finds_the_frame_after_wild_samples_in_a_file_cut_short(tmp_path_factory, runs, flags, cut):
    path = tmp_path_factory.mktemp("d") / "a.cf32"
    parts = [signal()[:900], wild(runs), signal(silence=3000), signal()]
    path.write_bytes(np.concatenate(parts).tobytes()[: -4000 - cut])
    found = frames_in(run_here(path, "--json", *flags))
    assert [frame["psdu"] for frame in found if frame["fcs_ok"]] == [PSDU.hex()]


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sigmf")
    writer = SigmfWriter(folder / "a", 20e6, "")
    writer.write(0, signal()[:400])
    writer.close()
    for suffix, mode in (("", "w"), (".gz", "w:gz"), (".xz", "w:xz")):
        with tarfile.open(folder / f"a.sigmf{suffix}", mode, format=tarfile.GNU_FORMAT) as archive:
            for name in ("a.sigmf-meta", "a.sigmf-data"):
                info = tarfile.TarInfo(name)
                info.size = (folder / name).stat().st_size
                with (folder / name).open("rb") as file:
                    archive.addfile(info, file)
    return folder


@contextlib.contextmanager
def replaced(path, data):
    before = path.read_bytes()
    path.write_bytes(data)
    try:
        yield
    finally:
        path.write_bytes(before)


@settings(max_examples=200)
@given(
    st.sampled_from(["", ".gz", ".xz", "-meta", "-data"]), st.floats(0, 1), st.none() | st.binary(max_size=4)
)
def test_a_damaged_recording_is_read_or_refused_by_name(recording, suffix, place, new):
    path = recording / f"a.sigmf{suffix}"
    data = path.read_bytes()
    at = int(place**2 * len(data))
    with replaced(path, data[:at] + (b"" if new is None else new + data[at + len(new) :])):
        try:
            with open_sigmf(path) as opened:
                assert all(np.isfinite(chunk).all() for chunk in opened.chunks())
        except InputError as error:
            assert "a.sigmf" in str(error)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The results of a run, and the same logs as three hosts would leave them."""
    folder, scenario = tmp_path_factory.mktemp("run"), scenario_from(SCENARIO)
    simulate(scenario, folder / "out")
    for member in scenario.members:
        host = folder / member.name
        who = {"name": member.name, "index": member.index, "radio": "usrp", "freq_hz": 1e9, "end_s": 1}
        HostRecord(**who, scenario=scenario.resolved(), file_bytes=[0] * 3, started_unix_s=0).write(host)
        shutil.copytree(folder / "out/logs", host / "logs")
    return folder


def with_value(text, place, value):
    tree = json.loads(text)

    def slots(branch):
        for key in branch if isinstance(branch, dict) else range(len(branch)):
            yield branch, key
            if isinstance(branch[key], dict | list):
                yield from slots(branch[key])

    everywhere = list(slots(tree))
    branch, key = everywhere[place % len(everywhere)]
    branch[key] = value
    return json.dumps(tree).encode()


def merged(run):
    return merge([run / "sink", run / "a1", run / "a2"], run / "merged", force=True)[0]


def test_the_undamaged_run_merges(run):
    assert merged(run)["deliveries"] == 12


@settings(max_examples=40)
@given(st.integers(0, 400), ODD_VALUES)
def test_a_damaged_summary_gives_a_page_or_is_refused(run, place, value):
    path = run / "out/summary.json"
    with replaced(path, with_value(path.read_bytes(), place, value)), contextlib.suppress(InputError):
        assert "</html>" in rewrite_report(run / "out").read_text()


def test_endless_nesting_is_not_json(run):
    with replaced(run / "out/summary.json", b"[" * 10**6), pytest.raises(InputError, match="not JSON"):
        rewrite_report(run / "out")


@settings(max_examples=60)
@given(st.sampled_from(["sink", "a2"]), st.integers(-12, 8), ODD_VALUES)
@example("sink", -10, [])
def test_a_damaged_record_is_merged_or_refused(run, name, place, value):
    path = run / name / "node.json"
    with replaced(path, with_value(path.read_bytes(), place, value)), contextlib.suppress(InputError):
        assert list(merged(run)["nodes"]) == ["sink", "a1", "a2"]


@settings(max_examples=50)
@given(st.integers(0, 1), st.integers(0, 999), st.sampled_from([-1, 0, 7, 1 << 39, 1 << 61, 1 << 63, "x"]))
def test_a_log_with_a_wrong_number_is_merged_or_refused(run, index, place, value):
    path = log_path(run / ["sink", "a1"][index], index)
    text = path.read_text()
    numbers = list(re.finditer(r"(?<=,)\d+", text))
    start, end = numbers[place % len(numbers)].span()
    with replaced(path, f"{text[:start]}{value}{text[end:]}".encode()), contextlib.suppress(InputError):
        assert merged(run)["deliveries"] <= 13


@pytest.mark.parametrize("kind", ["sent", "data"])
def test_a_log_that_speaks_of_an_unknown_packet_is_not_merged(run, kind):
    path = log_path(run / "a1", 1)
    text = re.sub(rf"(?m)^({kind},\d+,\d+),\d+", r"\1,99999", path.read_text(), count=1)
    with replaced(path, text.encode()), pytest.raises(InputError, match="never offered"):
        merged(run)


def test_a_log_s_damaged_line_is_named_and_a_tail_of_zeros_is_left_out(run):
    path = log_path(run / "out", 1)
    data, rows = path.read_bytes(), read_log(path).rows
    line = data.count(b"\n") + 1
    with replaced(path, data + bytes(5000)):
        assert read_log(path).rows == rows
    for tail in (b"x" * 5000, b"sent,1,-1,0,0,0\n", b"data,1,1,0,%d,0\n" % (1 << 50)):
        with replaced(path, data + tail), pytest.raises(InputError, match=f"line {line} of"):
            read_log(path)
