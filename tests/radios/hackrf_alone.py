"""Hands bursts to a lone HackRF block: `hackrf_alone.py JSON`. Prints its counters at the end."""

import json
import sys
import time
from dataclasses import asdict

import numpy as np
from gnuradio import gr
from hackrf_node import hurry

from dscfq.blocks import energy_detector, hackrf_radio, messages, ofdm_receiver, tags
from dscfq.blocks.stream_block import stream_block
from dscfq.errors import RunError
from dscfq.mac.timing import derive_profile

PROFILE = derive_profile(5e6, turnaround_s=0.3, misalignment_s=0.45)


class player(stream_block):
    """Each burst is a start in seconds, a file of samples, and how often to repeat them."""

    def __init__(self, bursts, fail_after):
        stream_block.__init__(self, "player", has_input=False, has_output=True)
        self._bursts = [(PROFILE.samples(start_s), np.load(path), times) for start_s, path, times in bursts]
        self._fail_after, self._done = fail_after, 0

    def process(self, samples, out):
        if not self._bursts:
            return 0, 0
        if self._done > self._fail_after:
            raise RunError("a block broke")
        start, burst, times = self._bursts[0]
        if not self._done:
            fields = {"start": start, "length": times * len(burst), "concerns": 0}
            self.add_item_tag(0, self.nitems_written(0), tags.BURST, messages.to_pmt(fields))
        piece = burst[self._done % len(burst) :][: len(out)]
        out[: len(piece)] = piece
        self._done = (self._done + len(piece)) % (times * len(burst))
        if not self._done:
            self._bursts.pop(0)
        return 0, len(piece)


def main(bursts=(), until_s=0, fail_after=np.inf, **options):
    source, detector, receiver = player(bursts, fail_after), energy_detector(PROFILE), ofdm_receiver()
    radio = hackrf_radio(915e6, PROFILE, **options)
    graph = gr.top_block()
    graph.connect(source, radio, detector, receiver)
    hurry()
    graph.start()
    while receiver.receiver.phy.position < PROFILE.samples(until_s):
        time.sleep(0.05)
    graph.stop()
    graph.wait()
    heard = {"busy_periods": detector.sense.busy_periods, "preambles": receiver.receiver.phy.counts.preambles}
    print(json.dumps(asdict(radio.counts) | heard))


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
