"""`dscfq.simulate` and `dscfq.emulate`, and their results."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pandas
import pytest

import dscfq

NAME = "<b>&amp;"
SCENARIO = {"packets": 40, "node": [{"name": "sink"}, {"name": NAME, "count": 2, "to": "sink"}]}


def test_a_result_is_what_the_files_hold(tmp_path):
    result = pickle.loads(pickle.dumps(dscfq.simulate(SCENARIO)))
    written = dscfq.simulate(SCENARIO, out=str(tmp_path))
    assert result.summary == written.summary == json.loads((tmp_path / "summary.json").read_text())
    assert result.deliveries == written.deliveries
    deliveries, nodes = pandas.DataFrame(result.deliveries), pandas.DataFrame(result.nodes).set_index("node")
    stored = pandas.read_csv(tmp_path / "deliveries.csv")
    pandas.testing.assert_frame_equal(deliveries.drop(columns="delay_s"), stored)
    delays = deliveries.groupby("src").delay_s.mean().to_dict()
    assert delays == pytest.approx(nodes.delay_mean_s.dropna().to_dict())
    page = result._repr_html_()
    assert "<b>" not in page and "<td>&lt;b&gt;&amp;amp;1</td>" in page
    with pytest.raises(dscfq.InputError, match="force=True"):
        dscfq.simulate(SCENARIO, tmp_path)


def test_a_file_and_a_dict_of_numpys_values_run_alike(tmp_path):
    path = tmp_path / "one.toml"
    path.write_text(
        "packets = 9\nmac.rts = false\n"
        'node = [{name = "1"}, {name = "a", to = "1", weight = 0.1, bytes = [50, 90]}]'
    )
    sender = {"name": np.str_("a"), "to": "1", "weight": np.float32(0.1), "bytes": np.array([50, 90])}
    given = {"packets": np.array(9), "mac": {"rts": np.False_}, "node": [{"name": np.int8(1)}, sender]}
    assert json.dumps(dscfq.simulate(given).summary) == json.dumps(dscfq.simulate(path).summary)
    with pytest.raises(dscfq.InputError, match="a dict or the path"):
        dscfq.simulate(3)


def test_emulate_runs_from_a_script_with_no_guard_and_from_a_thread(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"""
import asyncio, threading, dscfq
async def cell():
    print(len(dscfq.emulate({SCENARIO}).deliveries))
print("once")
asyncio.run(cell())
thread = threading.Thread(target=asyncio.run, args=[cell()])
thread.start()
thread.join()
""")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert done.stdout.split() == ["once", "40", "40"], done.stderr
