"""Runs a receiver or a transmitter in a flowgraph of its own, and times it the same way whoever made it."""

import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Final

import pmt
from gnuradio import blocks, gr

from dscfq.bench.signals import Samples
from dscfq.blocks import messages, ofdm_receiver, ofdm_transmitter
from dscfq.errors import RunError
from dscfq.node.transmitter import Waveform
from dscfq.phy.rates import frame_samples

Block = Any
WireReceiver = Callable[[Block, Block], tuple[Block, str]]
"""Given a graph and its source, adds a receiver and returns the block and port that give its PDUs."""
WireTransmitter = Callable[[Block, Sequence[bytes], int], list[Block]]
"""Given a graph, PSDUs and a rate, adds a transmitter with those queued. Its last block gives samples."""

BUFFER_ITEMS: Final = 1 << 16
_TIMEOUT_S: Final = 120.0


@dataclass(frozen=True)
class Reception:
    cpu_s: float
    payloads: list[bytes]
    """What each PDU held. A receiver may have taken the FCS off, or passed on a damaged frame."""

    def delivered(self, psdus: Sequence[bytes]) -> int:
        heard = set(self.payloads)
        return sum(psdu in heard or psdu[:-4] in heard for psdu in psdus)


def _cpu_s(graph: Block, is_done: Callable[[], bool] = lambda: False) -> float:
    """Of all threads, until the graph ends or is done. A source that waits for messages never ends."""
    waiter = threading.Thread(target=graph.wait, daemon=True)
    began_s = time.process_time()
    graph.start()
    try:
        waiter.start()
        deadline_s = time.monotonic() + _TIMEOUT_S
        while waiter.is_alive() and not is_done():
            if time.monotonic() > deadline_s:
                raise RunError(f"a flowgraph of the benchmark did not end within {_TIMEOUT_S:.0f} s")
            waiter.join(0.05)
        return time.process_time() - began_s
    finally:
        graph.stop()
        waiter.join(5)


def receive(wire: WireReceiver, samples: Samples) -> Reception:
    with tempfile.NamedTemporaryFile(suffix=".cf32") as file:
        file.write(samples.data)
        file.flush()
        graph, store = gr.top_block(), blocks.message_debug()
        source = blocks.file_source(gr.sizeof_gr_complex, file.name, False)
        source.set_min_output_buffer(0, BUFFER_ITEMS)
        last, port = wire(graph, source)
        graph.msg_connect(last, port, store, "store")
        cpu_s = _cpu_s(graph)
    vectors = (pmt.cdr(store.get_message(n)) for n in range(store.num_messages()))
    return Reception(cpu_s, [bytes(pmt.u8vector_elements(vector)) for vector in vectors])


def transmit(wire: WireTransmitter, psdus: Sequence[bytes], rate_mbps: int, sink: Block) -> float:
    """The CPU seconds that it takes to put the frames into the sink."""
    graph = gr.top_block()
    chain = wire(graph, psdus, rate_mbps)
    count = sum(frame_samples(len(psdu), rate_mbps) for psdu in psdus)
    graph.connect(chain[-1], sink)
    return _cpu_s(graph, lambda: sink.nitems_read(0) >= count)


def our_receiver(graph: Block, source: Block) -> tuple[Block, str]:
    receiver = ofdm_receiver()
    graph.connect(source, receiver)
    return receiver, "frames"


def our_transmitter(graph: Block, psdus: Sequence[bytes], rate_mbps: int) -> list[Block]:
    transmitter, start = ofdm_transmitter(), 0
    for psdu in psdus:
        length = frame_samples(len(psdu), rate_mbps)
        burst = messages.from_waveform(Waveform(start, length, psdu, rate_mbps))
        transmitter.to_basic_block()._post(messages.BURSTS, burst)
        start += length
    return [transmitter]
