"""Captures, as tshark and the sigmf library read them."""

import json
import signal
import subprocess
import sys
import tomllib
import zlib
from collections import Counter

import numpy as np
import pytest

from dscfq.engines.simulate import Simulation, simulate
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of
from dscfq.mac.frames import ACK, Frame
from dscfq.phy.receiver import Receiver
from dscfq.phy.transmitter import modulate
from dscfq.results.capture import Capture
from dscfq.results.folder import prepare_out
from dscfq.scenario.reader import scenario_from
from processes import running, until

SCENARIO = """
packets = 60
mac = {adaptive = true}
channel = {ppm = 20}
node = [
    {name = "a", count = 3, to = "sink", traffic = "periodic", rate_pps = 100, bytes = 200},
    {name = "b", count = 2, to = "sink", bytes = 100, start_s = 0.02, policy = "announced"},
    {name = "all", to = "broadcast", traffic = "periodic", rate_pps = 100, bytes = [9, 300]},
    {name = "sink", traffic = "none"},
]
"""
LABELS = {"0x001b": "RTS", "0x001c": "CTS", "0x001d": "ACK", "0x0020": "DATA"}
FIELDS = {
    "time": "frame.time_epoch",
    "type": "wlan.fc.type_subtype",
    "fcs": "wlan.fcs.status",
    "crc": "wlan.fcs",
    "flagged": "radiotap.flags.badfcs",
    "rate": "radiotap.datarate",
    "snr": "radiotap.db_antsignal",
    "direction": "frame.packet_flags_direction",
    "dst": "wlan.ra",
    "bssid": "wlan.bssid",
    "malformed": "_ws.malformed",
    "severity": "_ws.expert.severity",
}
EXPERT_WARNING = 0x600000


def tshark(path):
    command = ["tshark", "-n", "-r", path, "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    command += [f"-e{field}" for field in FIELDS.values()]
    text = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    return [dict(zip(FIELDS, line.split("\t"), strict=True)) for line in text.splitlines()]


def sound(frames):
    assert frames
    for frame in frames:
        assert (frame["fcs"], frame["malformed"]) == ("1", "")
        assert frame["flagged"] in ("0", "False")
        assert all(int(level) < EXPERT_WARNING for level in frame["severity"].split(",") if level)
    times = [float(frame["time"]) for frame in frames]
    assert times == sorted(times)
    return frames


def check_whole_air(out):
    frames = sound(tshark(out / "air.pcapng"))
    summary = json.loads((out / "summary.json").read_text())
    logged = []
    for index, node in enumerate(summary["nodes"].values()):
        for line in (out / "logs" / f"node-{index}.csv").read_text().splitlines()[2:]:
            kind, sample = line.upper().split(",")[:2]
            if kind in LABELS.values():
                logged.append((int(sample) / node["clock_hz"], kind))
    logged.sort()
    assert len(frames) >= sum(time_s < summary["duration_s"] for time_s, _ in logged)
    logged = logged[: len(frames)]
    assert [float(frame["time"]) for frame in frames] == pytest.approx([row[0] for row in logged], abs=2e-9)
    assert Counter(LABELS[frame["type"]] for frame in frames) == Counter(row[1] for row in logged)
    assert any(frame["dst"] == "ff:ff:ff:ff:ff:ff" for frame in frames)
    assert any(frame["bssid"] and not frame["bssid"].endswith("00:00:00:00") for frame in frames)  # α
    assert any(frame["bssid"] and not frame["bssid"].endswith("00:00") for frame in frames)  # a turn
    return frames


def check_iq(out):
    """Returns the metadata. Every annotation lies on energy, and all energy under annotations."""
    path = out / "air.sigmf-meta"
    subprocess.run([sys.executable, "-m", "sigmf.validate", path], check=True, timeout=60)
    meta = json.loads(path.read_text())
    power = abs(np.fromfile(out / "air.sigmf-data", np.complex64)) ** 2
    loud = 30 * np.median(power[:500])
    unmarked = np.ones(len(power), bool)
    for mark in meta["annotations"]:
        start, end = mark["core:sample_start"], mark["core:sample_start"] + mark["core:sample_count"]
        assert end <= len(power)
        assert min(power[start:end][:40].mean(), power[start:end][-40:].mean()) > loud, mark
        unmarked[max(0, start - 16) : end + 16] = False
    last = meta["annotations"][-1]["core:sample_start"]
    assert power[:last][unmarked[:last]].max() < loud
    return meta


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "mixed.toml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture(scope="module")
def emulated(dscfq, scenario):
    result = dscfq("emulate", scenario, "--out", scenario.parent / "run", "--iq")
    assert result.returncode == 0, result.stderr
    return scenario.parent / "run"


def test_an_emulation_captures_every_frame(emulated):
    check_whole_air(emulated)


def test_listening_changes_nothing(dscfq, scenario, emulated, tmp_path):
    assert dscfq("emulate", scenario, "--out", tmp_path, "--capture-mb", 0).returncode == 0
    assert (tmp_path / "deliveries.csv").read_text() == (emulated / "deliveries.csv").read_text()
    assert not list(tmp_path.glob("air.*"))


def test_decode_finds_what_is_annotated(dscfq, emulated, tmp_path):
    meta = check_iq(emulated)
    marks = meta["annotations"]
    assert {mark["core:label"] for mark in marks} == {"pulse", *LABELS.values()}
    assert len(meta["captures"]) > 3
    result = dscfq("decode", emulated / "air.sigmf-meta", "--json", "--pcap", tmp_path / "d.pcapng")
    found = [json.loads(line) for line in result.stdout.splitlines()]
    starts = np.array([frame["sample"] for frame in found if frame["fcs_ok"]])
    for mark in marks:
        if mark["core:label"] in ("CTS", "ACK", "DATA") and "cut short" not in mark["core:comment"]:
            assert abs(starts - mark["core:sample_start"]).min() <= 3
    frames = tshark(tmp_path / "d.pcapng")
    assert len(frames) == len(found)
    good = sound([frame for frame, line in zip(frames, found, strict=True) if line["fcs_ok"]])
    assert {frame["crc"] for frame in good} <= {frame["crc"] for frame in tshark(emulated / "air.pcapng")}


def test_a_simulation_captures_every_frame(tmp_path):
    simulate(scenario_from(tomllib.loads(SCENARIO)), tmp_path)
    check_whole_air(tmp_path)
    for name in ("air.sigmf-data", "air.sigmf-meta"):
        (tmp_path / name).touch()
    prepare_out(tmp_path, force=True)
    assert not list(tmp_path.glob("air.*"))


def test_a_capture_is_cut_at_its_limit_and_says_so(tmp_path, caplog):
    simulation = Simulation(scenario_from(tomllib.loads(SCENARIO)), tmp_path, capture=Capture(0.005))
    simulation.run()
    assert simulation.results()["deliveries"] == 60
    data = (tmp_path / "air.pcapng").read_bytes()
    assert 4000 < len(data) <= 5000
    assert b"cut at" in data
    assert caplog.text.count("is cut at") == 1
    sound(tshark(tmp_path / "air.pcapng"))


def test_iq_is_cut_at_its_limit_and_says_so(tmp_path, caplog):
    iq = Capture(0.008, iq=True).open_iq(tmp_path, 20e6, "")
    iq.annotate(5100, 5900, "DATA")
    for first in (0, 5000, 9000):
        iq.write(first, np.ones(600, np.complex64))
    iq.annotate(9000, 9100, "ACK")
    iq.close()
    meta = json.loads((tmp_path / "air.sigmf-meta").read_text())
    assert (tmp_path / "air.sigmf-data").stat().st_size == 8000
    assert [tuple(capture.values()) for capture in meta["captures"]] == [(0, 0), (600, 5000)]
    assert [tuple(mark.values()) for mark in meta["annotations"]] == [(700, 300, "DATA", "cut short")]
    assert "cut at 0.000270 s" in meta["global"]["core:description"]
    assert "cut at 0.000270 s" in caplog.text


def test_an_interrupted_node_leaves_what_it_heard_and_sent(tmp_path):
    path, out, address = tmp_path / "three.toml", tmp_path / "c", f"ipc://{tmp_path}/air"
    path.write_text(
        'packets = 1\nmac = {adaptive = true}\nnode = [{name = "a", to = "b", bytes = 300},'
        '{name = "b", traffic = "none"}, {name = "c", to = "broadcast", bytes = 300}]'
    )
    node = ("node", "--scenario", path, "--channel", address, "--name")
    with (
        running("channel", "--address", address, "--nodes", 3),
        running(*node, "a"),
        running(*node, "b"),
        running(*node, "c", "--out", out, "--iq") as recorder,
    ):
        until(lambda: (out / "air.pcapng").exists() and (out / "air.pcapng").stat().st_size > 20_000)
        recorder.send_signal(signal.SIGINT)
        assert recorder.wait(30) == 130
    frames = sound(tshark(out / "air.pcapng"))
    heard = [frame for frame in frames if int(frame["direction"], 0) == 1]
    assert 0 < len(heard) < len(frames)
    assert 27 < np.median([int(frame["snr"]) for frame in heard]) < 33
    assert {frame["dst"] for frame in heard if frame["bssid"]} == {address_of("b").to_bytes(6).hex(":")}
    marks = check_iq(out)["annotations"]
    assert "pulse or collision" in {mark["core:label"] for mark in marks}
    marked = [mark["core:sample_start"] for mark in marks if mark["core:label"] in LABELS.values()]
    found = Receiver().push(np.fromfile(out / "air.sigmf-data", np.complex64))
    assert len(marked) == len(heard)
    assert marked == pytest.approx([frame.start for frame in found if frame.fcs_ok], abs=1)


def test_decode_flags_a_bad_fcs_and_replaces_nothing_unasked(dscfq, tmp_path):
    good = Frame(ACK, 0, address_of("a")).to_bytes()
    gap = np.zeros(2000, np.complex64)
    samples, pcap = tmp_path / "two.cf32", tmp_path / "two.pcapng"
    np.concatenate([gap, modulate(good, 6), gap, modulate(good[:-4] + bytes(4), 54)]).tofile(samples)
    assert dscfq("decode", samples, "--pcap", pcap).returncode == 0
    first, second = tshark(pcap)
    sound([first])
    assert int(first["crc"], 0) == zlib.crc32(good[:-4])
    assert (float(first["time"]), first["rate"]) == (pytest.approx(1e-4, abs=1e-7), "6")
    assert (second["fcs"], second["rate"]) == ("0", "54")
    assert second["flagged"] in ("1", "True")
    assert "--force" in dscfq("decode", samples, "--pcap", pcap).stderr
    assert "would replace" in dscfq("decode", samples, "--pcap", samples, "--force").stderr


@pytest.mark.parametrize("arguments", [(-1,), (float("nan"),), (0, True)])
def test_limits_that_make_no_sense_are_refused(arguments):
    with pytest.raises(InputError, match="--capture-mb"):
        Capture(*arguments)


def test_iq_needs_a_folder():
    with pytest.raises(InputError, match="--out"):
        Capture(iq=True).require_out(None)


@pytest.mark.parametrize(
    ("radio", "mac", "size", "kinds"),
    [
        ("usrp", 'policy = "pipelined"', 1500, {0x1B, 0x1C, 0x28, 0x19, 0x0E}),
        ("paper", "train_us = 20000\nqueue = 200", 100, {0x1B, 0x1C, 0x28, 0x19, 0x2C}),
    ],
)
def test_tshark_finds_no_malformed_frame_in_trains(dscfq, tmp_path, radio, mac, size, kinds):
    """RTS, CTS, QoS DATA and block ACKs of both sizes, with leads and asks or with polls."""
    nodes = f'[[node]]\nname = "s"\n[[node]]\nname = "a"\ncount = 2\nto = "s"\nbytes = {size}\n'
    (tmp_path / "s.toml").write_text(
        f'packets = 900\n[radio]\nprofile = "{radio}"\n[mac]\n{mac}\n[channel]\nloss = 0.1\n{nodes}'
    )
    assert dscfq("simulate", tmp_path / "s.toml", "--out", tmp_path / "out").returncode == 0
    assert {int(frame["type"], 16) for frame in sound(tshark(tmp_path / "out" / "air.pcapng"))} == kinds
