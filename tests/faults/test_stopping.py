"""Ctrl-C, SIGTERM, a full disk, and results that are in the way."""

import importlib
import json
import os
import resource
import signal

import numpy as np
import pytest
from typer.testing import CliRunner

from dscfq.analysis.log import LogFile, NodeLog, read_log
from dscfq.channel.model import ChannelModel
from dscfq.channel.server import Channel
from dscfq.cli.main import _build_app
from dscfq.engines.stopping import QUICK_LOG_BYTES, LogStream
from dscfq.errors import InputError
from dscfq.phy.transmitter import modulate
from faults.networks import PAIR, WITH_A_DEAD_PEER, grows, launcher, log, scenario, summary
from netns import require
from processes import group_members, rows, running, until


def stop(process, number):
    """Ctrl-C goes to the whole group, and SIGTERM to one process."""
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert process.wait(30) == 128 + number
    assert group_members(process.pid) == []
    assert "Traceback" not in process.stderr.read()


@pytest.mark.parametrize(("engine", "number"), [("emulate", signal.SIGTERM), ("simulate", signal.SIGINT)])
def test_a_run_with_a_dead_peer_and_a_full_queue_stops_and_leaves_results(tmp_path, engine, number):
    with running(engine, scenario(tmp_path, WITH_A_DEAD_PEER), "--out", tmp_path) as process:
        until(lambda: rows(log(tmp_path, 3), "refused") > 50 and rows(log(tmp_path), "received") > 5)
        if engine == "emulate":
            os.kill(group_members(process.pid)[-1], signal.SIGSTOP)
        stop(process, number)
    nodes = summary(tmp_path)["nodes"]
    assert summary(tmp_path)["complete"] is False
    assert nodes["full"]["drops"]["refused"] > 0 and nodes["a"]["delivered"] > 0


def test_a_long_run_leaves_its_figures_to_report(dscfq, tmp_path):
    with running("simulate", scenario(tmp_path), "--out", tmp_path, "--capture-mb", 0) as process:
        until(lambda: sum(path.stat().st_size for path in tmp_path.glob("logs/*")) > QUICK_LOG_BYTES)
        stop(process, signal.SIGTERM)
    assert not (tmp_path / "summary.json").exists()
    assert dscfq("report", tmp_path).returncode == 0
    assert summary(tmp_path)["deliveries"] == rows(log(tmp_path), "received")
    assert summary(tmp_path)["complete"] is False
    assert (tmp_path / "report.html").exists() and not (tmp_path / "stopped.json").exists()


def test_an_interrupted_flush_writes_no_row_twice(tmp_path, monkeypatch):
    node, close = NodeLog(), LogFile.close
    stream = LogStream(tmp_path, [node])
    node.rows.extend(range(6))
    stream.flush()
    node.rows.extend(range(1, 7))

    def close_and_interrupt(file):
        close(file)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(LogFile, "close", close_and_interrupt)
        stream.flush()
    stream.flush()
    assert read_log(log(tmp_path)).rows == node.rows


def test_a_channel_and_a_node_stop_though_their_peers_are_dead(tmp_path):
    address, out = f"ipc://{tmp_path}/air", tmp_path / "out"
    network = scenario(tmp_path, WITH_A_DEAD_PEER)
    with launcher() as start:
        channel = start("channel", "--address", address, "--timeout-s", 1000)
        node = start("node", "--channel", address, "--scenario", network, "--name", "full", "--out", out)
        grows(log(out, 3), "refused")
        node.send_signal(signal.SIGSTOP)
        stop(channel, signal.SIGTERM)
        assert not (tmp_path / "air").exists()
        node.send_signal(signal.SIGCONT)
        stop(node, signal.SIGINT)
    assert json.loads((out / "node.json").read_text())["counters"]["refused"] >= 5
    assert read_log(log(out, 3)).rows


def test_a_channel_takes_neither_a_file_s_name_nor_a_living_channel_s(tmp_path):
    (tmp_path / "notes").write_text("mine")
    first = Channel(ChannelModel(), f"ipc://{tmp_path}/air")
    try:
        for name, words in (("notes", "a file has that name"), ("air", "already in use")):
            with pytest.raises(InputError, match=words):
                Channel(ChannelModel(), f"ipc://{tmp_path}/{name}")
        assert (tmp_path / "notes").read_text() == "mine" and (tmp_path / "air").is_socket()
    finally:
        first.close()


def writers(folder):
    """Each command that writes, and a file of its results."""
    network, out = scenario(folder, PAIR.replace("100_000_000", "200")), folder / "out"
    quiet = np.zeros(1000, np.complex64)
    np.concatenate([quiet, modulate(bytes(1500), 54), quiet]).astype(np.complex64).tofile(folder / "in.cf32")
    out.mkdir()
    return {
        "simulate": (["simulate", network, "--out", out], "summary.json"),
        "emulate": (["emulate", network, "--out", out, "--capture-mb", 0], "summary.json"),
        "node": (["node", "--name", "a", "--channel", f"ipc://{folder}/air", "--out", out], "node.json"),
        "sweep": (["sweep", network, "--jobs", 1, "--seeds", 1, "--out", out], "runs.csv"),
        "encode": (["encode", "00" * 99, "--rate", 6, "--out", out / "f.cf32"], "f.cf32"),
        "decode": (["decode", folder / "in.cf32", "--pcap", out / "f.pcapng"], "f.pcapng"),
        "bench": (["bench", "speed", "--quick", "--out", out], "speed.json"),
        "paper": (["paper", "--quick", "--out", out], None),
        "key": (["channel", "--key", out / "key"], "key"),
    }


@pytest.mark.parametrize(
    "command", ["simulate", "emulate", "node", "sweep", "encode", "decode", "paper", "key"]
)
def test_a_full_disk_is_one_error(dscfq, tmp_path, command):
    """No file may grow past a limit. GNU Radio's buffers are files too, so its commands get a tmpfs."""
    arguments, _ = writers(tmp_path)[command]
    if command in ("emulate", "node"):
        require()
        fill = 'mount -t tmpfs -o size=8k none "$0" && head -c "$1" /dev/zero >"$0/x" && shift && exec "$@"'
        prefix = ("unshare", "--mount", "sh", "-c", fill, tmp_path / "out", "4096")
        with running(*arguments, prefix=prefix) as process:
            status, message = process.wait(60), process.stderr.read()
    else:
        # The limit would truncate caches too, so the font list is made first and no .pyc is written.
        importlib.import_module("matplotlib.font_manager")
        result = dscfq(
            *arguments,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)),
        )
        status, message = result.returncode, result.stderr
    assert status == 1 and message.count("\n") == 1, message
    assert str(tmp_path / "out") in message
    assert "No space left" in message or "File too large" in message


@pytest.mark.parametrize("command", ["simulate", "emulate", "node", "sweep", "encode", "decode", "bench"])
def test_earlier_results_are_kept(tmp_path, command):
    arguments, name = writers(tmp_path)[command]
    (tmp_path / "out" / name).write_text("earlier")
    result = CliRunner().invoke(_build_app(), list(map(str, arguments)))
    assert result.exit_code == 2 and "--force" in result.output
    assert (tmp_path / "out" / name).read_text() == "earlier"
