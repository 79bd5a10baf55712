"""A release's .grc files still compile, and the scripts that grcc made of them then still run."""

import ast
import os
import random
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from netns import namespace, require
from processes import running, until
from release import kept
from standins import FORGIVING

TIMEOUT_S = 120
OLD_DEFAULTS = {"alpha=0.04", "rts=True", "queue=64", "lead_us=100.0"}
"""A script now leaves out the first three, so that `pipelined` can choose. The default lead-in is longer."""
HELLO = b"hello".hex(" ")


@pytest.fixture(scope="module")
def compiled(release, tmp_path_factory):
    out = tmp_path_factory.mktemp("compiled")
    assert "Warning" not in kept.grcc(release, Path(__file__).parents[2] / "grc", out)
    return out


@pytest.fixture(params=["stored", "compiled"])
def scripts(request, release):
    return release / "stored/scripts" if request.param == "stored" else request.getfixturevalue("compiled")


@contextmanager
def script(path, *arguments, prefix=(), **options):
    with subprocess.Popen([*prefix, sys.executable, "-u", path, *arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wiring(path):
    """A script's connections, the values that each DSCFQ block is made with, and its setters' calls."""
    found = Counter()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("dscfq."):
            node.value.keywords = [k for k in node.value.keywords if ast.unparse(k) not in OLD_DEFAULTS]
            values = (n for n in ast.walk(node.value) if isinstance(n, ast.Constant | ast.Name))
            found.update((ast.unparse(node.targets[0]), ast.unparse(value)) for value in values)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(
            ("connect", ".set_weight", ".set_alpha", ".set_threshold_db")
        ):
            found[ast.unparse(node)] += 1
    return found


def test_every_parameter_and_connection_reaches_the_new_script(release, compiled):
    """GRC drops a parameter that it does not know, and says nothing."""
    for then in (release / "stored/scripts").glob("*.py"):
        assert wiring(then) and not wiring(then) - wiring(compiled / then.name), then.name


def test_a_file_is_transferred(scripts, tmp_path):
    data = random.Random(1).randbytes(5000)
    (tmp_path / "in").write_bytes(data)
    with script(scripts / "file_transfer.py", "--source", "in", "--copy", "out", cwd=tmp_path) as process:
        assert process.wait(TIMEOUT_S) == 0
    assert (tmp_path / "out").read_bytes() == data


def test_separate_blocks_greet(scripts, tmp_path):
    log = tmp_path / "log"
    with log.open("w") as file, script(scripts / "separate_blocks.py", stdout=file) as process:
        until(lambda: HELLO in log.read_text() or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        assert process.wait(TIMEOUT_S) == 0 and HELLO in log.read_text()


WATCHER = """
import loopback_network
from gnuradio import blocks
from PyQt5 import QtCore

class Watched(loopback_network.loopback_network):
    def __init__(self):
        super().__init__()
        self.probe = blocks.vector_sink_f()
        self.connect((self.shares, 2), self.probe)
        self.poll = QtCore.QTimer(timeout=self.look)
        self.poll.start(50)

    def look(self):
        if len(shares := self.probe.data()) >= 35:
            self.poll.stop()
            self.set_weight_alice(2)
            print(shares[-1])
            self.close()

loopback_network.main(Watched)
"""


def test_the_live_network_shows_its_shares(release, tmp_path):
    env = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(tmp_path), "GR_CONF_LOG_LOG_FILE": "stderr"}
    options = {"cwd": release / "stored/scripts", "env": os.environ | env, "stdout": subprocess.PIPE}
    with script("-c", WATCHER, **options) as process:
        assert float(process.communicate(timeout=TIMEOUT_S)[0]) == pytest.approx(4 / 7, abs=0.1)
    assert process.returncode == 0


def test_tap_nodes_answer_ping(release, tmp_path):
    require("ping", tap=True)
    address = f"ipc://{tmp_path}/air"
    with ExitStack() as stack:
        spaces = [stack.enter_context(namespace(tap=True)) for _ in range(2)]
        stack.enter_context(running("channel", "--paced", "--address", address))
        for host, space in enumerate(spaces, 1):
            flags = "--channel", address, "--node-name", f"n{host}", "--ip", f"10.77.0.{host}/24"
            stack.enter_context(script(release / "stored/scripts/tap_node.py", *flags, prefix=space.prefix))
        until(lambda: all("dscfq0" in space.interfaces() for space in spaces))
        until(lambda: spaces[0].run("ping", "-c1", "-W1", "10.77.0.2").returncode == 0)


def test_a_usrp_greets_a_hackrf(release, air):
    python, stored = (sys.executable, "-u"), release / "stored/scripts"
    device = air.usrp_args("bob", **FORGIVING)
    bob = "--node-name", "bob", "--to", "alice", "--profile", "hackrf", "--device", device
    air.popen([*python, stored / "usrp_node.py", *bob])
    assert any(HELLO in line for line in air.popen([*python, stored / "hackrf_node.py"]).stdout)
