"""The receiver's state machine: headers, symbols and the ends of frames, in the order of their samples.

Each step falls due at a sample index that the signal alone sets, and reads no later sample. That is
why the chunking of the input changes nothing. The detector goes on listening during a frame, and a
new header that is heard above everything else takes the frame's place.
"""

import numpy as np
from numpy.typing import NDArray

from dscfq.phy import decoder, ofdm, viterbi
from dscfq.phy.acquisition import ACQUIRED, NO_PREAMBLE, SCRATCH, acquire
from dscfq.phy.demodulator import LINK, SOFT_STEP, demodulate
from dscfq.phy.detector import (
    BLOCK_SAMPLES,
    DETECTOR,
    HISTORY_SAMPLES,
    LOOK_AHEAD_BLOCKS,
    next_peak,
    restart,
    take,
)
from dscfq.phy.jit import Record, kernel, subroutine
from dscfq.phy.rates import HEADER_SAMPLES, MAX_PSDU_BYTES, SERVICE_BITS, SYMBOL_SAMPLES, TAIL_BITS

MAC_HEADER_BYTES = 24
_ALWAYS_WHOLE_BYTES = 64
_HEADER_STEPS = SERVICE_BITS + 8 * MAC_HEADER_BYTES + 64
"""The last 64 steps let the survivors merge. The total is within `decoder.REPLAY_STEPS`, so the
trellis of a header with errors starts at its first bit."""
_MAX_DOUBT = 0.0005
"""The share of the soft bits' weight that may contradict a header which no FCS will check."""
_MAX_STRAY_BITS = 4
"""Where two colliding frames differ their sum strays from the points, and codewords differ in five bits."""
_TAKEOVER_SNR = 1.0
_NEVER = 2**63 - 1
NOTHING, PREAMBLE = -1, -2
"""What `advance` returns in place of a frame's index."""

_FRAME = np.dtype(
    [
        ("link", LINK),
        ("rate", "i8"),
        ("length", "i8"),
        ("symbols", "i8"),  # SIGNAL included
        ("header_only", "i8"),
        ("weight", "i8"),  # of the soft bits so far, while the header may be enough
        ("stray", "i8"),  # how many of them were far from any point
        ("field", "u1", MAX_PSDU_BYTES + 9),  # SERVICE and PSDU
        ("decoder", decoder.DECODER),
    ],
    align=True,
)

STREAM = np.dtype(
    [
        ("detector", DETECTOR),
        ("scratch", SCRATCH),
        ("receiving", "i8"),
        ("current", "i8"),  # which of the two frames is being received; the other tries new headers
        ("header_due", "i8"),  # when the other frame's SIGNAL symbol can be read, if it has a preamble
        ("last_start", "i8"),  # of the latest preamble
        ("now", "i8"),  # when the latest step fell due
        ("address", "i8"),  # first byte lowest, or -1 to decode everything
        ("preambles", "i8"),
        ("headers", "i8"),
        ("abandoned", "i8"),
    ],
    align=True,
)


def new_frames() -> NDArray[np.void]:
    return np.zeros(2, _FRAME)


@subroutine
def _decode_symbol(frame: Record, detector: Record) -> None:
    demodulate(frame.link, detector, frame.rate)
    decoder.extend(frame.decoder, frame.link.soft, frame.rate, frame.link.symbol == frame.symbols)


@subroutine
def _read_signal(frame: Record, detector: Record) -> bool:
    """Decode the SIGNAL symbol, and make ready for the data if it is valid."""
    frame.rate, frame.symbols = 0, 1
    decoder.restart(frame.decoder)
    _decode_symbol(frame, detector)
    decoder.read(frame.decoder, np.int64(ofdm.SIGNAL_BITS), np.int64(0), frame.field)
    field = np.int64(frame.field[0]) | np.int64(frame.field[1]) << 8 | np.int64(frame.field[2]) << 16
    parity = np.int64(0)
    for bit in range(18):
        parity ^= field >> bit & 1
    frame.length = field >> 5 & MAX_PSDU_BYTES
    for rate in range(len(ofdm.RATE_FIELDS)):
        if field & 31 == ofdm.RATE_FIELDS[rate] and parity == 0 and frame.length > 0:
            frame.rate = rate
            frame.symbols = 2 + (SERVICE_BITS + 8 * frame.length + TAIL_BITS - 1) // ofdm.SYMBOL_BITS[rate]
            frame.header_only = frame.weight = frame.stray = 0
            decoder.restart(frame.decoder)
            return True
    return False


@subroutine
def _read_field(frame: Record, steps: int, state: int) -> None:
    """Trace back and descramble. SERVICE starts with seven zeros, which lay the scrambler bare."""
    decoder.read(frame.decoder, steps, state, frame.field)
    place = ofdm.SCRAMBLER_PLACE[frame.field[0] & 127]
    for n in range(steps // 8):
        frame.field[n] ^= ofdm.SCRAMBLER_BYTES[place]
        place = place + 1 if place < 126 else 0


@subroutine
def _weigh_symbol(frame: Record) -> None:
    """Sum the soft bits, and count those on a decision boundary or far outside the constellation."""
    soft, slots = frame.link.soft, ofdm.SLOTS[frame.rate]
    outside = (1 << max(ofdm.CARRIER_BITS[frame.rate] // 2, 1)) + 0.5
    for n in range(2 * ofdm.SYMBOL_BITS[frame.rate]):
        if slots[n] != ofdm.PUNCTURED:
            weight, k = abs(soft[slots[n]]), slots[n] & 63
            step = SOFT_STEP * frame.link.gain[k]
            frame.weight += weight
            frame.stray += weight < 0.3 * step or max(abs(soft[k]), abs(soft[64 + k])) > outside * step


@subroutine
def _consider_header_only(frame: Record, address: int) -> None:
    """Stop at a header that is surely for someone else. A doubtful one is left for the FCS to judge."""
    trellis, bits = frame.decoder.trellis, ofdm.SYMBOL_BITS[frame.rate]
    steps = frame.decoder.symbols * bits
    if steps - bits >= _HEADER_STEPS or frame.length <= _ALWAYS_WHOLE_BYTES:
        return
    _weigh_symbol(frame)
    if steps < _HEADER_STEPS or address < 0 or frame.stray > _MAX_STRAY_BITS or frame.link.tracked:
        return
    state = viterbi.best_state(trellis)
    agreement = frame.weight if frame.decoder.is_clean else trellis.metric_offset + trellis.metrics[state]
    against = (frame.weight - agreement) / 2
    _read_field(frame, steps, state)
    receiver = np.int64(0)
    for n in range(6):
        receiver |= np.int64(frame.field[6 + n]) << 8 * n
    is_sure = against < _MAX_DOUBT * frame.weight and frame.field[0] | frame.field[1] == 0
    piggyback = frame.field[20] | frame.field[21] | frame.field[22] | frame.field[23]
    frame.header_only = is_sure and receiver != address and receiver & 1 == 0 and piggyback == 0


@subroutine
def _try_preamble(stream: Record, frames: NDArray[np.void], block: int) -> bool:
    """Whether there is a new preamble at this peak. A header worth reading falls due before the next peak."""
    current, link = frames[stream.current].link, frames[1 - stream.current].link
    found = acquire(link, stream.scratch, stream.detector, block)
    if found == NO_PREAMBLE or (stream.receiving and abs(link.start - current.start) <= BLOCK_SAMPLES):
        return False
    if found == ACQUIRED and not (stream.receiving and link.snr < _TAKEOVER_SNR):
        stream.header_due = link.window + 64
    is_new = bool(abs(link.start - stream.last_start) > BLOCK_SAMPLES)
    stream.preambles += is_new
    stream.last_start = link.start
    return is_new


@subroutine
def _try_header(stream: Record, frame: Record) -> None:
    stream.header_due = _NEVER
    if _read_signal(frame, stream.detector):
        stream.headers += 1
        stream.abandoned += stream.receiving
        stream.receiving = 1
        stream.current = 1 - stream.current


@kernel
def jump(streams: NDArray[np.void], position: int) -> None:
    stream = streams[0]
    stream.abandoned += stream.receiving
    stream.receiving = 0
    stream.now = position
    stream.header_due = _NEVER
    stream.last_start = position - HISTORY_SAMPLES
    restart(stream.detector, position)


@kernel
def advance(
    streams: NDArray[np.void], frames: NDArray[np.void], iq: NDArray[np.float32], taken: int
) -> tuple[int, int, int, int, int, int, int, int, float, float]:
    """Work through iq[taken:] until a frame ends, a preamble is found or nothing more is due.

    Returns the new `taken`, the index in `frames` of the frame that ended, and that frame's start, end,
    known, rate index, length, header_only, linear SNR and carrier offset. A PREAMBLE has only `known`.
    """
    stream = streams[0]
    detector = stream.detector
    while True:
        frame = frames[stream.current]
        link = frame.link
        block = next_peak(detector)
        peak_due = detector.origin + BLOCK_SAMPLES * (block + 1 + LOOK_AHEAD_BLOCKS) if block >= 0 else _NEVER
        end = link.start + HEADER_SAMPLES + SYMBOL_SAMPLES * (frame.symbols - 1) + link.slipped
        wants_symbol = link.symbol < frame.symbols and not frame.header_only
        frame_due = (link.window + 64 if wants_symbol else end) if stream.receiving else _NEVER
        due = min(peak_due, frame_due, stream.header_due)
        if due > detector.origin + detector.filled:
            if taken == len(iq):
                return taken, NOTHING, 0, 0, 0, 0, 0, 0, 0.0, 0.0
            taken += take(detector, iq[taken:])
            continue
        stream.now = max(stream.now, due)
        if stream.header_due == due < frame_due:
            _try_header(stream, frames[1 - stream.current])
        elif peak_due < frame_due:
            detector.next_block += 1
            if _try_preamble(stream, frames, block):
                return taken, PREAMBLE, 0, 0, stream.now, 0, 0, 0, 0.0, 0.0
        elif wants_symbol:
            _decode_symbol(frame, detector)
            _consider_header_only(frame, stream.address)
        else:
            if not frame.header_only:
                _read_field(frame, SERVICE_BITS + 8 * frame.length + TAIL_BITS, np.int64(0))
            stream.receiving = 0
            cfo = link.phase.rate / (2 * np.pi * SYMBOL_SAMPLES)
            times = (link.start, end, stream.now)
            return (taken, stream.current, *times, frame.rate, frame.length, frame.header_only, link.snr, cfo)
