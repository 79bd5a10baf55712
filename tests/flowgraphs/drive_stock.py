"""Runs the compiled stock_channel or phy_link until it has shown enough, prints that, and closes it."""

import importlib
import json
import sys

import pmt
from gnuradio import blocks
from PyQt5 import QtCore

NAME = sys.argv[1]
script = importlib.import_module(NAME)


def watch_shares(graph):
    probes = [blocks.vector_sink_f() for _ in range(3)]
    for index, probe in enumerate(probes):
        graph.connect((graph.shares, index), probe)
    return lambda: all(len(probe.data()) > 77 for probe in probes) and [probe.data()[77] for probe in probes]


def watch_frames(graph):
    frames, gains = blocks.message_debug(), blocks.vector_sink_f(64)
    graph.msg_connect(graph.receiver, "frames", frames, "store")
    graph.connect(graph.vectors, gains)

    def seen():
        if frames.num_messages() < 3 or not (used := [gain for gain in gains.data()[:64] if gain]):
            return None
        return (
            [pmt.to_python(pmt.car(frames.get_message(n)))["fcs_ok"] for n in range(3)],
            min(used),
            max(used),
        )

    return seen


class Driven(getattr(script, NAME)):
    def __init__(self):
        super().__init__()
        self.seen = (watch_shares if NAME == "stock_channel" else watch_frames)(self)
        self.poll = QtCore.QTimer(timeout=self.look)
        self.poll.start(50)

    def look(self):
        if seen := self.seen():
            self.poll.stop()
            print(json.dumps(seen), flush=True)
            self.close()


script.main(Driven)
