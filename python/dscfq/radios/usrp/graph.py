"""A node between gr-uhd's source and sink, as the one block of a flowgraph that nobody else sees."""

import time
from collections import deque
from typing import Any, Final

from gnuradio import gr

from dscfq.node.events import FREE_RUNNING, Samples
from dscfq.node.transmitter import Waveform
from dscfq.radios.radio import Fail, Hear
from dscfq.radios.usrp.lean_block import lean_block
from dscfq.radios.usrp.pacing import Pacer
from dscfq.radios.usrp.streams import REPORTS, RX_TIME, ReceiveStream, TransmitStream
from dscfq.radios.usrp.timing import LONGEST_STEP_S

_WORK_DONE: Final = -1
_PIECE_SAMPLES: Final = 1 << 17
"""The most that one call sends. The output always keeps this much room, or the scheduler would stop calling
while the device waits for a burst's time, and the node would not hear."""
_FIRST_PIECE_SAMPLES: Final = 4096
"""The head of a long pulse is on its way to the radio while the rest is made."""


class node_block(lean_block):
    def __init__(
        self, receiving: ReceiveStream, sending: TransmitStream, pacer: Pacer, hear: Hear, fail: Fail
    ) -> None:
        lean_block.__init__(self, "dscfq_node", has_input=True, has_output=True)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, 4 * _PIECE_SAMPLES)
        self.set_output_multiple(_PIECE_SAMPLES)
        self.message_port_register_in(REPORTS)
        self.set_msg_handler(REPORTS, self.handle_report)
        self._receiving, self._sending, self._hear, self._fail = receiving, sending, hear, fail
        self._waveforms: deque[Waveform] = deque()
        self._pacer = pacer
        self._wanted_samples = 1

    def start(self) -> bool:
        self._sending.start()
        self._receiving.start(self._fail)
        return True

    def stop(self) -> bool:
        self._sending.stop()
        self._receiving.stop()
        return True

    def handle_report(self, message: Any) -> None:
        self._sending.report(message)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._waveforms and noutput_items > _PIECE_SAMPLES else self._wanted_samples]

    def general_work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        samples = input_items[0]
        try:
            if len(samples):
                stamps = self.get_tags_in_window(0, 0, len(samples), RX_TIME)
                if stretches := self._receiving.stretches(samples, self.nitems_read(0), stamps):
                    self._waveforms += self._hear(stretches, FREE_RUNNING).waveforms
                self.consume(0, len(samples))
            self._wanted_samples = 1
            if self._waveforms and len(output_items[0]) > _PIECE_SAMPLES:
                return self._send(output_items[0][:-_PIECE_SAMPLES])
            self._pause()
            return 0
        except Exception as error:
            self._fail(error)
            return _WORK_DONE

    def _pause(self) -> None:
        """Waiting in `forecast` alone would cost a call into Python for every packet."""
        if (position := self._receiving.position) is not None:
            until_s, self._wanted_samples = self._pacer.pause(position)
            if (pause_s := until_s - time.monotonic()) > 0:
                time.sleep(min(pause_s, LONGEST_STEP_S))

    def _send(self, out: Samples) -> int:
        sending, waveforms, filled = self._sending, self._waveforms, 0
        with sending.lock:
            if not sending.is_open:
                waveforms.clear()
            while waveforms and (room := len(out) - filled - sending.padding_samples) > 0:
                waveform = waveforms[0]
                if not sending.left:
                    if filled:  # a burst is stamped at the start of a call's output
                        break
                    filled = sending.begin(self, waveform.start, waveform.train_length, out)
                    room = room if waveform.psdu else _FIRST_PIECE_SAMPLES
                filled += sending.write(
                    waveform.samples(waveform.train_length - sending.left, room), out[filled:]
                )
                if sending.left > waveform.followed_by:
                    break
                waveforms.popleft()
        return filled
