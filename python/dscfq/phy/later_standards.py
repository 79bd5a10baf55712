"""Tells 802.11n and 802.11ac frames from damaged 802.11a/g ones. The receiver decodes neither.

Both open like a frame at 6 Mb/s, so that older stations keep quiet. They differ from one in the two symbols
after SIGNAL: 802.11n turns the BPSK of both by 90 degrees, and 802.11ac that of the second.
"""

from typing import Final

import numpy as np
from numpy.typing import NDArray

from dscfq.phy import ofdm

OPENING_SAMPLES: Final = 560
"""The training fields, SIGNAL and the two symbols after it."""

_WINDOWS: Final = np.array([192, 256, 336, 416, 496]) - 3
"""Where the two long training symbols and those three symbols start, a little into each guard interval."""
_CLEAR_SHARE: Final = 0.75
"""Noise puts this share of a symbol's 48 points nearer to a given axis about once in 3000 symbols."""
_BY_AXES: Final = {"IQQ": "802.11n", "IIQ": "802.11ac"}


def _spectra(opening: NDArray[np.complex64], cfo: float) -> NDArray[np.complex128]:
    places = _WINDOWS[:, None] + np.arange(64)
    windows = opening[places].astype(np.complex128)
    return np.fft.fft((windows - windows.mean()) * np.exp(-2j * np.pi * cfo * places))


def opening_cfo(opening: NDArray[np.complex64]) -> float:
    """The carrier offset in cycles per sample, from the long training field alone.

    The receiver's own estimate follows the pilots, and wanders off in symbols that it misreads.
    """
    first, second = _spectra(opening, 0.0)[:2]
    fraction = float(np.angle(np.vdot(first, second))) / (2 * np.pi)

    def smoothness(cfo: float) -> float:
        channel = _spectra(opening, cfo)[:2].sum(axis=0) * ofdm.LONG_SPECTRUM
        return abs(np.vdot(channel, np.roll(channel, 1)))

    # That fraction of a subcarrier leaves the whole ones open. Only the right number gives a smooth channel.
    return max(((whole + fraction) / 64 for whole in range(-6, 7)), key=smoothness)


def later_standard(opening: NDArray[np.complex64], cfo: float) -> str | None:
    """The standard of the frame that starts with these samples, or None for 802.11a/g and if in doubt."""
    spectra = _spectra(opening, cfo)
    symbols = spectra[2:] * np.conj(spectra[:2].mean(axis=0)) * ofdm.LONG_SPECTRUM
    pilots = symbols[:, ofdm.PILOT_BINS] @ ofdm.PILOT_SIGNS * ofdm.PILOT_POLARITY[:3]
    points = symbols[:, ofdm.DATA_BINS] * np.conj(pilots)[:, None]
    on_q = (np.abs(points.imag) > np.abs(points.real)).mean(axis=1)
    axes = ("Q" if share >= _CLEAR_SHARE else "I" if 1 - share >= _CLEAR_SHARE else "?" for share in on_q)
    return _BY_AXES.get("".join(axes))
