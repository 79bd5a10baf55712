"""A USRP that only listens: gr-uhd's source, and no sink."""

import queue
import threading
from collections.abc import Generator
from contextlib import suppress
from typing import Final

import numpy as np
from gnuradio import gr

from dscfq.node.events import Samples
from dscfq.radios.listener import Listener
from dscfq.radios.stream import RadioCounts
from dscfq.radios.usrp.abort import explain_aborts
from dscfq.radios.usrp.device import Direction, Setup, open_source, tune
from dscfq.radios.usrp.samples import count_clipped, warm_up
from dscfq.radios.usrp.streams import RX_TIME, SILENT_S, fell_silent

_PIECE_SAMPLES: Final = 1 << 15
_HELD_PIECES: Final = 64


class _Tap(gr.sync_block):
    """Hands samples to the reader's thread. When that falls behind, the device overflows and says so."""

    def __init__(self, counts: RadioCounts) -> None:
        gr.sync_block.__init__(self, "dscfq_listener", [np.complex64], None)
        self.pieces: queue.Queue[Samples] = queue.Queue(_HELD_PIECES)
        self.unwanted = threading.Event()
        self._counts = counts

    def work(self, input_items: list[Samples], output_items: list[Samples]) -> int:
        samples = input_items[0][:_PIECE_SAMPLES].copy()
        while not self.unwanted.is_set():
            with suppress(queue.Full):
                self.pieces.put(samples, timeout=0.01)
                stamps = self.get_tags_in_window(0, 0, len(samples), RX_TIME)
                self._counts.overflows += sum(tag.offset > 0 for tag in stamps)
                break
        return len(samples)


class UsrpListener(Listener):
    def __init__(
        self,
        sample_rate: float,
        args: str = "",
        rx_gain_db: float = 20.0,
        *,
        rx_antenna: str = "",
        clock_source: str = "",
        subdevice: str = "",
        lo_offset_hz: float | None = None,
    ) -> None:
        super().__init__(sample_rate, rx_gain_db)
        self._setup = Setup(args, sample_rate, lo_offset_hz, clock_source, subdevice)
        self._source = open_source(self._setup, Direction("rx", rx_gain_db, rx_antenna), _PIECE_SAMPLES)
        warm_up()

    def close(self) -> None:
        super().close()
        self._source = None  # which frees the device for a node

    def _tune(self, freq_hz: float) -> None:
        tune(self._source, self._setup, freq_hz)

    def _receive(self) -> Generator[Samples, None, None]:
        graph, tap = gr.top_block("dscfq_listener"), _Tap(self.counts)
        explain_aborts()
        graph.connect(self._source, tap)
        graph.start()
        try:
            while True:
                samples = tap.pieces.get(timeout=SILENT_S)
                self.counts.clipped_samples += count_clipped(samples.view(np.float32))
                yield samples
        except queue.Empty:
            raise fell_silent() from None
        finally:
            tap.unwanted.set()
            graph.stop()
            graph.wait()
            graph.disconnect_all()
