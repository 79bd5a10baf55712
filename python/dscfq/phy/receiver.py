"""The streaming 802.11a/g receiver: samples in, frames out, with the sample at which each began and ended."""

import math
import zlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from dscfq.errors import InputError
from dscfq.phy import ofdm, stream
from dscfq.phy.demodulator import SHOWN_SYMBOLS
from dscfq.phy.rates import BURST_POWER, HEADER_SAMPLES, RATES_MBPS, SYMBOL_SAMPLES
from dscfq.phy.transmitter import modulate

_CRC_RESIDUE = 0x2144DF1C
"""The CRC-32 of any bytes followed by their own CRC-32."""
_KNOWN_SAMPLES = 32
"""A frame is returned at most this long after its end."""
_GUARD_SAMPLES = SYMBOL_SAMPLES - 64


@dataclass(slots=True)
class ReceivedFrame:
    start: int
    """The index of the first sample of the preamble."""
    end: int
    """One past the last sample of the last symbol."""
    known: int
    """The push that brings `position` to this returns the frame. From `end` to `end` + 32."""
    rate_mbps: int
    length: int
    """Bytes in the whole PSDU, by the SIGNAL field."""
    psdu: bytes
    """With its FCS. Only the first 24 bytes if `header_only`."""
    fcs_ok: bool
    header_only: bool
    snr_db: float
    """Burst power over the noise in the whole sample rate, measured on the long training field."""
    cfo: float
    """The carrier offset in cycles per sample."""
    power_db: float = 0.0
    """Of the frame without the noise, relative to a sample of magnitude 1."""
    channel: NDArray[np.complex64] | None = field(default=None, compare=False)
    """After `keep_details`: the gain of subcarriers -32 to 31, with delays counted from `start`."""
    symbols: NDArray[np.complex64] | None = field(default=None, compare=False)
    """After `keep_details`: the 48 equalised data subcarriers of each of the first data symbols."""


@dataclass(frozen=True)
class ReceiverCounts:
    """Each valid header ends up as good, bad_fcs, skimmed or abandoned."""

    preambles: int = 0
    headers: int = 0
    good: int = 0
    bad_fcs: int = 0
    skimmed: int = 0
    """Decoded no further than the MAC header. Stored results know the counter by this name."""
    abandoned: int = 0
    """Frames cut short by a jump or by a later frame's header. They are not returned."""


class Receiver:
    """Returns the same frames however its input is cut into chunks, in constant memory.

    Given an address, it decodes only the header of a frame of over 64 bytes that is clearly for another
    single station, unless the frame has a piggyback for all: the last four bytes of its third address.
    """

    def __init__(self, address: bytes | None = None) -> None:
        self._stream = np.zeros(1, stream.STREAM)
        self._frames = stream.new_frames()
        self._fields = self._frames["field"]
        self._amplitudes = self._frames["link"]["amplitude"]
        self._keeps_details = False
        self._good = self._bad_fcs = self._header_only = 0
        self.preambles: list[int] = []
        """The position at which each preamble of the latest push became known, at most 512 samples after
        its start. A preamble counts even if no frame comes of it, as in a collision."""
        self.address = address
        self.jump(0)

    @property
    def address(self) -> bytes | None:
        return self._address

    @address.setter
    def address(self, address: bytes | None) -> None:
        if address is not None and len(address) != 6:
            raise InputError(f"an address has 6 bytes, not {len(address)}")
        self._address = address
        self._stream["address"] = -1 if address is None else int.from_bytes(address, "little")

    @property
    def position(self) -> int:
        """The index of the next sample."""
        return self._position

    @property
    def frame_due(self) -> int | None:
        """The position by which the frame that is being received will have been returned, if there is one."""
        if not self._stream["receiving"][0]:
            return None
        frame = self._frames[self._stream["current"][0]]
        start = frame["link"]["start"] + frame["link"]["slipped"]
        return int(start + HEADER_SAMPLES + SYMBOL_SAMPLES * (frame["symbols"] - 1)) + _KNOWN_SAMPLES

    @property
    def counts(self) -> ReceiverCounts:
        preambles, headers, abandoned = (
            int(self._stream[name][0]) for name in ("preambles", "headers", "abandoned")
        )
        return ReceiverCounts(preambles, headers, self._good, self._bad_fcs, self._header_only, abandoned)

    def keep_details(self, wanted: bool) -> None:
        """Whether frames come with their `channel` and `symbols`."""
        self._keeps_details = wanted
        self._frames["link"]["shown"] = SHOWN_SYMBOLS * wanted

    def jump(self, position: int) -> None:
        """The stream breaks here: abandon any frame in progress, and give the next sample this index."""
        self._position = int(position)
        stream.jump(self._stream, self._position)

    def push(self, samples: NDArray[np.complex64]) -> list[ReceivedFrame]:
        """Take the next samples, and return the frames that they complete. NaN and infinity count as zero."""
        samples = np.ascontiguousarray(samples, np.complex64)
        if samples.ndim != 1:
            raise InputError(f"samples must be one-dimensional, not of shape {samples.shape}")
        iq = samples.view(np.float32)
        iq.setflags(write=False)  # so that one compiled kernel serves read-only and writable input
        self._position += len(samples)
        frames: list[ReceivedFrame] = []
        self.preambles = []
        taken = 0
        while True:
            taken, index, start, end, known, rate, length, header_only, snr, cfo = stream.advance(
                self._stream, self._frames, iq, taken
            )
            if index == stream.NOTHING:
                return frames
            if index == stream.PREAMBLE:
                self.preambles.append(known)
                continue
            psdu = self._fields[index, 2 : 2 + (stream.MAC_HEADER_BYTES if header_only else length)].tobytes()
            fcs_ok = not header_only and length >= 4 and zlib.crc32(psdu) == _CRC_RESIDUE
            self._good += fcs_ok
            self._header_only += header_only
            self._bad_fcs += not (fcs_ok or header_only)
            snr_db = 10 * math.log10(snr)
            frames.append(
                ReceivedFrame(
                    start, end, known, RATES_MBPS[rate], length, psdu, fcs_ok, bool(header_only), snr_db, cfo
                )
            )
            frames[-1].power_db = 10 * math.log10(BURST_POWER * self._amplitudes.item(index) ** 2 or 1e-99)
            if self._keeps_details:
                _add_details(frames[-1], self._frames["link"][index])


def _add_details(frame: ReceivedFrame, link: np.void) -> None:
    """The equaliser also undoes the delay that comes of opening the FFT window early. The air has none."""
    next_symbol = frame.start + HEADER_SAMPLES + SYMBOL_SAMPLES * (link["symbol"] - 1) + link["slipped"]
    early = next_symbol + _GUARD_SAMPLES - link["window"]
    gains = (link["match_re"] - 1j * link["match_im"]) * float(link["amplitude"]) ** 2
    gains = gains * np.exp(2j * np.pi / 64 * early * ofdm.SUBCARRIERS)
    frame.channel = np.fft.fftshift(gains).astype(np.complex64)
    frame.symbols = link["points"][1 : link["symbol"], ofdm.DATA_BINS].ravel()


def warm_up() -> None:
    """Compile both directions, or load them from the cache, so that no later call stalls."""
    Receiver().push(modulate(bytes(14), RATES_MBPS[0]))
