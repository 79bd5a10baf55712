"""How often our receiver loses a frame at a given SNR, for the simulator and for choosing a rate."""

from typing import Final

TENTH_LOST_DB: Final = {6: -0.1, 9: 2.5, 12: 3.0, 18: 5.4, 24: 8.5, 36: 11.8, 48: 16.0, 54: 17.4}
"""The SNR at which our receiver loses a tenth of 1000-byte frames in white noise (`dscfq bench`)."""
DB_PER_DECADE: Final = 0.9
"""How fast its errors fall from there."""


def frame_loss(snr_db: float, rate_mbps: int, psdu_bytes: float) -> float:
    decades = min(30.0, (TENTH_LOST_DB[rate_mbps] - snr_db) / DB_PER_DECADE)
    return 1 - 0.9 ** (psdu_bytes / 1000 * 10**decades)
