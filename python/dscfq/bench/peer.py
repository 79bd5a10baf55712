"""gr-ieee802-11's public blocks, wired with the settings that it recommends, where it is installed."""

import contextlib
import importlib
import os
from collections.abc import Iterator, Sequence
from typing import Any, Final

import numpy as np
import pmt
from gnuradio import blocks, digital, fft, gr

from dscfq.bench.graphs import BUFFER_ITEMS, Block
from dscfq.phy import ofdm
from dscfq.phy.rates import NOMINAL_SAMPLE_RATE, RATES_MBPS, data_symbols

NAME: Final = "gr-ieee802-11"
EQUALISERS: Final = ("LS", "LMS", "COMB", "STA")
_ENCODINGS: Final = "BPSK_1_2 BPSK_3_4 QPSK_1_2 QPSK_3_4 QAM16_1_2 QAM16_3_4 QAM64_2_3 QAM64_3_4"
_LENGTH_TAG: Final = "packet_len"
_SYNC_SAMPLES: Final = 320


def _module() -> Any:
    return importlib.import_module("ieee802_11")


def why_missing() -> str | None:
    try:
        module = _module()
    except ImportError as error:
        return f"missing ({error})"
    return None if hasattr(module, "sync_short") else "missing (ieee802_11 has no compiled blocks)"


def fair_length(psdu_bytes: int, rate_mbps: int) -> int:
    """The next length that leaves over ten pad bits. With fewer, the peer loses frames at any SNR."""
    while 4 * rate_mbps * data_symbols(psdu_bytes, rate_mbps) - (8 * psdu_bytes + 22) <= 10:
        psdu_bytes += 1
    return psdu_bytes


def _roomy(block: Block, items: int = BUFFER_ITEMS) -> Block:
    """GNU Radio's default buffers would slow the peer down."""
    block.set_min_output_buffer(0, items)
    return block


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """The peer's mapper prints its rate from C++, into the middle of our tables."""
    kept = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def receiver(graph: Block, source: Block, equaliser: str = "LS") -> tuple[Block, str]:
    wifi = _module()
    late, product = _roomy(blocks.delay(gr.sizeof_gr_complex, 16)), _roomy(blocks.multiply_cc())
    correlation, ratio = _roomy(blocks.moving_average_cc(48, 1, 4000)), _roomy(blocks.divide_ff())
    graph.connect(source, late, _roomy(blocks.conjugate_cc()), (product, 1))
    graph.connect(source, product, correlation, _roomy(blocks.complex_to_mag()), ratio)
    power = _roomy(blocks.moving_average_ff(64, 1, 4000))
    graph.connect(source, _roomy(blocks.complex_to_mag_squared()), power, (ratio, 1))

    short = _roomy(wifi.sync_short(0.56, 2, False, False))
    for port, feed in enumerate((late, correlation, ratio)):
        graph.connect(feed, (short, port))
    long = _roomy(wifi.sync_long(_SYNC_SAMPLES, False, False))
    graph.connect(short, _roomy(blocks.delay(gr.sizeof_gr_complex, _SYNC_SAMPLES)), (long, 1))

    per_symbol = (
        blocks.stream_to_vector(gr.sizeof_gr_complex, 64),
        fft.fft_vcc(64, True, fft.window.rectangular(64), True, 1),
        wifi.frame_equalizer(getattr(wifi, equaliser), 5.8e9, NOMINAL_SAMPLE_RATE, False, False),
    )
    decoder = wifi.decode_mac(False, False)
    graph.connect(short, long, *(_roomy(block, BUFFER_ITEMS // 64) for block in per_symbol), decoder)
    return decoder, "out"


def _allocator() -> Block:
    """Both training fields go out as two symbols each, the third turned so that its prefix runs on."""
    turned = ofdm.LONG_SPECTRUM * (-1j) ** (ofdm.SUBCARRIERS % 4)
    training = (ofdm.SHORT_SPECTRUM, ofdm.SHORT_SPECTRUM, turned, ofdm.LONG_SPECTRUM)
    return digital.ofdm_carrier_allocator_cvc(
        64,
        [ofdm.SUBCARRIERS[ofdm.DATA_BINS].tolist()],
        [ofdm.SUBCARRIERS[ofdm.PILOT_BINS].tolist()],
        np.outer(ofdm.PILOT_POLARITY, ofdm.PILOT_SIGNS).astype(complex).tolist(),
        [np.fft.fftshift(spectrum).astype(complex).tolist() for spectrum in training],
        _LENGTH_TAG,
        True,
    )


def transmitter(graph: Block, psdus: Sequence[bytes], rate_mbps: int) -> list[Block]:
    wifi = _module()
    with _hushed():
        mapper = _roomy(wifi.mapper(getattr(wifi, _ENCODINGS.split()[RATES_MBPS.index(rate_mbps)]), False))
    header = digital.packet_headergenerator_bb(wifi.signal_field().formatter(), _LENGTH_TAG)
    mux = _roomy(blocks.tagged_stream_mux(gr.sizeof_gr_complex, _LENGTH_TAG, 1))
    graph.connect(mapper, header, _roomy(digital.chunks_to_symbols_bc([-1, 1], 1)), mux)
    graph.connect(mapper, _roomy(wifi.chunks_to_symbols()), (mux, 1))
    inverse = _roomy(fft.fft_vcc(64, False, [52**-0.5] * 64, True, 1), BUFFER_ITEMS // 16)
    prefixer = _roomy(digital.ofdm_cyclic_prefixer(64, 80, 2, _LENGTH_TAG), 4 * BUFFER_ITEMS)
    graph.connect(mux, _roomy(_allocator(), BUFFER_ITEMS // 16), inverse, prefixer)
    for psdu in psdus:
        pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(psdu), list(psdu)))
        mapper.to_basic_block()._post(pmt.intern("in"), pdu)
    return [mapper, prefixer]
