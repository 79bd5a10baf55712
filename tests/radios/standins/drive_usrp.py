"""Drives stand-ins through the stock gr-uhd blocks, saves what came back, and exits without stopping them.

Its arguments are a plan, as JSON of `Device`'s options by name, and a folder.
"""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, pdu, uhd

LEAD_S = 1.0
RUN_S = 0.3
TONE_CYCLES = 0.05


class Recorder(gr.sync_block):
    def __init__(self, stall_s):
        super().__init__("recorder", [np.complex64], None)
        self.stall_s = stall_s
        self.chunks, self.stamps, self.arrivals = [], [], [(0, 0)]

    def work(self, inputs, _):
        count = len(inputs[0])
        self.arrivals.append((time.monotonic(), self.nitems_read(0) + count))
        tags = self.get_tags_in_window(0, 0, count, pmt.intern("rx_time"))
        self.stamps += [(tag.offset, sum(pmt.to_python(tag.value))) for tag in tags]
        self.chunks.append(inputs[0].copy())
        time.sleep(self.stall_s)
        self.stall_s = 0
        return count


class Device:
    """Receives for RUN_S, and sends tones: `bursts` of (seconds into that, samples, amplitude)."""

    def __init__(
        self, graph, args, freq_hz, rate=1e6, lo_offset_hz=0, gains_db=(70, 20), stream="", stall_s=0, **plan
    ):
        self.bursts, self.events = plan.get("bursts", ()), plan.get("events", 0)
        self.source = uhd.usrp_source(args, uhd.stream_args("fc32", args=stream, channels=[0]))
        self.sink = uhd.usrp_sink(args, uhd.stream_args("fc32", args=stream, channels=[0]), "length")
        for block, gain_db in zip((self.sink, self.source), gains_db, strict=True):
            block.set_samp_rate(rate)
            block.set_center_freq(uhd.tune_request(freq_hz, lo_offset_hz))
            block.set_gain(gain_db)
        self.source.set_recv_timeout(2 * LEAD_S)
        self.rate = self.source.get_samp_rate()
        self.recorder, self.messages = Recorder(stall_s), blocks.message_debug()
        self.tones = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
        self.tones.set_min_output_buffer(1 << 16)
        graph.connect(self.source, self.recorder)
        graph.connect(self.tones, self.sink)
        graph.msg_connect(self.sink, "async_msgs", self.messages, "store")
        asked_s = time.monotonic()
        self.ahead_s = self.source.get_time_now().get_real_secs() - asked_s

    def schedule(self, at_s):
        self.start_s = round(at_s + self.ahead_s, 3)
        self.source.set_start_time(uhd.time_spec(self.start_s))
        for after_s, count, amplitude in self.bursts:
            whole, fraction = divmod(self.start_s + after_s, 1)
            stamp = pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))
            tone = amplitude * np.exp(2j * np.pi * TONE_CYCLES * np.arange(count))
            meta = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), stamp)
            burst = pmt.cons(meta, pmt.init_c32vector(count, tone.tolist()))
            self.tones.to_basic_block()._post(pmt.intern("pdus"), burst)

    def answers(self):
        try:
            self.source.get_time_now()
        except RuntimeError:
            return False
        return True

    def is_done(self):
        heard = self.recorder.arrivals[-1][1] >= RUN_S * self.rate
        return (heard and self.messages.num_messages() >= self.events) or not self.answers()

    def save(self, path):
        messages = (pmt.cdr(self.messages.get_message(i)) for i in range(self.messages.num_messages()))
        codes = [pmt.dict_ref(message, pmt.intern("event_code"), pmt.PMT_NIL) for message in messages]
        np.savez(
            path,
            samples=np.concatenate([np.zeros(0, np.complex64), *self.recorder.chunks]),
            stamps=[(offset, at_s - self.start_s) for offset, at_s in self.recorder.stamps],
            arrivals=self.recorder.arrivals[1:],
            events=[str(pmt.car(code)) for code in codes],
            rate=self.rate,
            start_s=self.start_s,
            answers=self.answers(),
        )


def main(plan, folder):
    graph = gr.top_block()
    devices = {name: Device(graph, **options) for name, options in json.loads(plan).items()}
    start_s = time.monotonic() + LEAD_S
    for device in devices.values():
        device.schedule(start_s)
    graph.start()
    for name, device in devices.items():
        while not device.is_done():
            time.sleep(0.02)
        device.save(Path(folder) / name)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
