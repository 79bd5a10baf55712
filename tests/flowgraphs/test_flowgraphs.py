"""The shipped flowgraphs: compiled by grcc, and run as the scripts that it writes."""

import json
import os
import random
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from dscfq.grc_path import flowgraphs_dir
from netns import namespace, require
from processes import running, until

TIMEOUT_S = 120


@pytest.fixture(scope="module")
def scripts(dscfq, tmp_path_factory):
    out = tmp_path_factory.mktemp("scripts")
    for path in flowgraphs_dir().glob("*.grc"):
        if path.stem in ("usrp_node", "hackrf_node"):  # they lack a frequency; see radios/test_operation.py
            continue
        result = dscfq("grc", "--compile", path, "--out", out)
        assert result.returncode == 0, result.stdout + result.stderr
        assert "Warning" not in result.stdout
    return out


@contextmanager
def script(path, *arguments, prefix=(), **options):
    with subprocess.Popen([*prefix, sys.executable, "-u", path, *arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_all_compile(scripts):
    names = {path.stem for path in scripts.glob("*.py")}
    assert names >= {"loopback_network", "separate_blocks", "file_transfer", "tap_node"}


def test_shares_follow_the_sliders_and_closing_the_window_ends_the_run(scripts, tmp_path):
    env = {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": str(scripts), "XDG_CONFIG_HOME": str(tmp_path)}
    env["GR_CONF_LOG_LOG_FILE"] = "stderr"  # GNU Radio 3.10.12 would log among the results.
    driver = Path(__file__).with_name("drive_live.py")
    with script(driver, env=os.environ | env, stdout=subprocess.PIPE) as process:
        before, after = map(json.loads, process.communicate(timeout=TIMEOUT_S)[0].splitlines())
    assert process.returncode == 0
    assert before == pytest.approx([1 / 7, 2 / 7, 4 / 7], abs=0.021)
    assert after == pytest.approx([4 / 7, 1 / 7, 2 / 7], abs=0.021)


def look_at(name, scripts, tmp_path):
    env = {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": str(scripts), "XDG_CONFIG_HOME": str(tmp_path)}
    env["GR_CONF_LOG_LOG_FILE"] = "stderr"
    driver = Path(__file__).with_name("drive_stock.py")
    with script(driver, name, env=os.environ | env, stdout=subprocess.PIPE) as process:
        seen = json.loads(process.communicate(timeout=TIMEOUT_S)[0])
    assert process.returncode == 0
    return seen


def test_three_nodes_share_a_channel_of_stock_blocks_by_weight(scripts, tmp_path):
    assert look_at("stock_channel", scripts, tmp_path) == pytest.approx([1 / 7, 2 / 7, 4 / 7], abs=0.03)


def test_the_phy_link_delivers_good_frames_and_their_channel(scripts, tmp_path):
    fcs_ok, least_gain, most_gain = look_at("phy_link", scripts, tmp_path)
    assert fcs_ok == [True] * 3 and [least_gain, most_gain] == pytest.approx([0.7, 1.3], abs=0.1)


def test_separate_blocks_deliver_and_stop_at_ctrl_c(scripts, tmp_path):
    log = tmp_path / "log"
    with log.open("w") as file, script(scripts / "separate_blocks.py", stdout=file) as process:
        until(lambda: b"hello".hex(" ") in log.read_text())
        process.send_signal(signal.SIGINT)
        assert process.wait(TIMEOUT_S) == 0


def test_a_file_longer_than_the_queue_arrives_and_the_graph_ends(scripts, tmp_path):
    data = random.Random(1).randbytes(200_001)
    (tmp_path / "in").write_bytes(data)
    with script(scripts / "file_transfer.py", "--source", "in", "--copy", "out", cwd=tmp_path) as process:
        assert process.wait(TIMEOUT_S) == 0
    assert (tmp_path / "out").read_bytes() == data


def test_a_transfer_that_cannot_get_through_fails(scripts, tmp_path):
    deaf = tmp_path / "deaf.py"
    deaf.write_text((scripts / "file_transfer.py").read_text().replace("snr_db=30.0", "snr_db=-10.0"))
    (tmp_path / "in").write_bytes(bytes(200_000))
    with script(deaf, "--source", "in", cwd=tmp_path, stderr=subprocess.PIPE) as process:
        assert "has a gap" in process.communicate(timeout=TIMEOUT_S)[1]
    assert process.returncode == 1


def test_tap_nodes_answer_ping(scripts, tmp_path):
    require("ping", tap=True)
    address = f"ipc://{tmp_path}/air"
    with ExitStack() as stack:
        spaces = [stack.enter_context(namespace(tap=True)) for _ in range(2)]
        stack.enter_context(running("channel", "--paced", "--address", address))
        nodes = []
        for host, space in enumerate(spaces, 1):
            flags = "--channel", address, "--node-name", f"n{host}", "--ip", f"10.77.0.{host}/24"
            nodes.append(stack.enter_context(script(scripts / "tap_node.py", *flags, prefix=space.prefix)))
        until(lambda: all("dscfq0" in space.interfaces() for space in spaces))
        until(lambda: spaces[0].run("ping", "-c1", "-W1", "10.77.0.2").returncode == 0)
        for node, space in zip(nodes, spaces, strict=True):
            node.send_signal(signal.SIGINT)
            assert node.wait(TIMEOUT_S) == 0
            assert "dscfq0" not in space.interfaces()
