"""The real radios' blocks through `lock` and `unlock` and a new start, and with samples that are no burst."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio import blocks, gr

from dscfq.blocks.hackrf_radio import _talker
from dscfq.blocks.usrp_radio import usrp_talker
from dscfq.radios.usrp.streams import TransmitStream
from dscfq.radios.usrp.timing import Padding
from standins import TX_GAIN_DB

HERE = Path(__file__).parent
STEPS = ["start", "lock unlock", "stop wait start"]


def said(process, word):
    return next(line for line in process.stdout if line.startswith(word)).split(maxsplit=1)[1].strip()


@pytest.mark.parametrize("kind", ["usrp", "hackrf"])
def test_a_transceiver_and_separate_blocks_go_on_after_restarts(air, kind):
    def node(name, separate):
        options = {"args": air.usrp_args(name), "tx_gain_db": TX_GAIN_DB} if kind == "usrp" else {}
        given = {"kind": kind, "name": name, "separate": separate, "options": options}
        env = {"PYTHONPATH": HERE.parent, "DSCFQ_STANDIN_HACKRF": f"name={name}"}
        return air.popen(
            [sys.executable, HERE / "restart_cases.py", json.dumps(given)], env, stdin=-1, stderr=None
        )

    nodes = alice, bob = node("alice", False), node("bob", True)
    for step in STEPS:
        for process in nodes:
            print(step, file=process.stdin, flush=True)
        for process in nodes:
            said(process, "listening")
        print("send bob", step.split()[0], file=alice.stdin, flush=True)
        assert said(alice, "status") == "sent"
    for process in nodes:
        process.stdin.close()
    assert said(bob, "received") == "start lock stop"
    assert [process.wait(30) for process in nodes] == [0, 0]
    for name in ("alice", "bob"):
        assert "tx_on" in air.events(name) and not air.transmitter_is_on(name)


@pytest.mark.parametrize("kind", ["usrp", "hackrf"])
def test_samples_outside_any_burst_are_dropped_aloud(kind, caplog):
    graph, source = gr.top_block(), blocks.vector_source_c([1] * 500)
    if kind == "usrp":
        talker = usrp_talker(TransmitStream(blocks.null_sink(8), None, None, Padding(0, 32), None))
        graph.connect(source, talker, blocks.null_sink(8))
    else:
        graph.connect(source, talker := _talker(SimpleNamespace()))
    graph.run()
    assert talker.stray_samples == 500 and "samples that are part of no burst (500 so far)" in caplog.text
