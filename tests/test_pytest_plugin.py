"""The plug-in, in a user's own run of pytest."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
USERS_TESTS = """
import numpy as np, pmt, pytest
from gnuradio import blocks, dscfq, gr

class Mine(gr.sync_block):
    def __init__(self):
        gr.sync_block.__init__(self, "mine", [np.uint8], None)
        self.message_port_register_in(pmt.intern("in"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        pytest.fail("in my handler")

    def work(self, inputs, outputs):
        return len(inputs[0]) // int(inputs[0][0])

def test_work(dscfq_loopback):
    network = dscfq_loopback()
    network.graph.connect(blocks.null_source(1), Mine())
    network.start()
    network.graph.wait()

def test_handler(dscfq_loopback):
    network, mine = dscfq_loopback(), Mine()
    network.graph.connect(blocks.vector_source_b([1], True), blocks.throttle(1, 1e5), mine)
    network.graph.msg_connect(alice := network.node("alice"), "status", mine, "in")
    network.start()
    network.send(alice, b"x")
    network.wait_until(lambda: False)

def test_ours(dscfq_loopback):
    network = dscfq_loopback()
    network.node("alice").mac.observers.append(lambda event: {}["in our block"])
    network.send(network.node("bob"), b"x")
    network.start()
    network.wait_until(lambda: False)
"""
WITHOUT_THE_FIXTURE = """
from gnuradio import blocks, dscfq, gr

def test_bare():
    graph, node = gr.top_block(), dscfq.transceiver("alice")
    node.core = None
    graph.connect(blocks.null_source(8), node, blocks.null_sink(8))
    graph.run()
"""


def run_pytest(folder, source):
    (folder / "test_mine.py").write_text(source)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [plugin] = project["entry-points"]["pytest11"].values()
    command = [sys.executable, "-m", "pytest", "-p", plugin, "-rfE"]
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=150)


def test_an_exception_in_a_block_fails_only_its_test_and_the_documented_one_passes(tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/ci.md").read_text(), re.DOTALL)[1]
    output = run_pytest(tmp_path, USERS_TESTS + example).stdout
    assert re.search(r"= 3 failed, 1 passed in", output), output
    for line in ("return len(inputs[0]) //", 'pytest.fail("in my handler")', "KeyError: 'in our block'"):
        assert re.search(rf"^[>E] +{re.escape(line)}", output, re.MULTILINE), output


def test_without_the_fixture_the_run_ends_with_the_name_and_the_traceback(tmp_path):
    result = run_pytest(tmp_path, WITHOUT_THE_FIXTURE)
    assert result.returncode == 1
    assert "test_mine.py::test_bare" in result.stderr and "AttributeError: 'NoneType'" in result.stderr


def test_other_projects_load_nothing_more(tmp_path):
    source = "import sys\ndef test(): assert not {'dscfq', 'gnuradio', 'numpy'} & set(sys.modules)"
    assert run_pytest(tmp_path, source).returncode == 0
