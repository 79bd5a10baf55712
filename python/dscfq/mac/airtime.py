"""How long frames and exchanges last, and how the duration field says so."""

from functools import lru_cache
from typing import Final

from dscfq.mac.frames import (
    ACK,
    ANSWER_BYTES,
    ASK,
    BLOCK_ACK,
    CTS,
    DATA,
    DATA_OVERHEAD_BYTES,
    LEAD,
    MAX_DURATION,
    MAX_MSDU_BYTES,
    POLL,
    RTS,
    RTS_BYTES,
    TRAIN_OVERHEAD_BYTES,
    block_ack_bytes,
)
from dscfq.mac.timing import Profile
from dscfq.mac.train_fields import WINDOW_FRAMES, bitmap_frames
from dscfq.phy.rates import RATES_MBPS, frame_samples

_known_samples: Final = lru_cache(maxsize=8192)(frame_samples)


class Airtime:
    """Lengths in samples, for one profile and control rate. The default gives the longest."""

    def __init__(self, profile: Profile, control_rate_mbps: int = RATES_MBPS[0]) -> None:
        self._control_rate_mbps = control_rate_mbps
        self._sifs = profile.sifs_samples
        self.rts = frame_samples(RTS_BYTES, control_rate_mbps)
        self.answer = frame_samples(ANSWER_BYTES, control_rate_mbps)
        self.after_data = self._sifs + self.answer
        self.slowest_after_data = self._sifs + frame_samples(ANSWER_BYTES, RATES_MBPS[0])
        self.poll = frame_samples(TRAIN_OVERHEAD_BYTES, control_rate_mbps)
        self.slowest_after_train = self._sifs + frame_samples(block_ack_bytes(WINDOW_FRAMES), RATES_MBPS[0])
        slowest_data = frame_samples(MAX_MSDU_BYTES + DATA_OVERHEAD_BYTES, RATES_MBPS[0])
        longest = self._sifs + slowest_data + 2 * self.slowest_after_data
        self.duration_unit = max(round(profile.sample_rate / 1e6), -(-longest // MAX_DURATION))
        """One microsecond, unless the profile is so slow that an exchange would not fit in 15 bits."""
        self.rts_durations = range(3 * self._sifs // self.duration_unit, self.duration(longest) + 1)
        """What an RTS can reserve on this profile, at any size and rates."""
        self.longest_duration = {
            RTS: self.duration(longest),
            CTS: self.duration(longest),
            DATA: self.duration(self.slowest_after_data),
            **dict.fromkeys((ACK, BLOCK_ACK, LEAD, ASK), 0),
        }
        """By kind of frame. More than this is not obeyed."""
        after_train = self.duration(self.slowest_after_train)
        self.longest_in_train = {RTS: MAX_DURATION, CTS: MAX_DURATION, DATA: after_train, POLL: after_train}

    def data(self, msdu_bytes: int, rate_mbps: int) -> int:
        return _known_samples(msdu_bytes + DATA_OVERHEAD_BYTES, rate_mbps)

    def train_data(self, msdu_bytes: int, rate_mbps: int) -> int:
        return _known_samples(msdu_bytes + TRAIN_OVERHEAD_BYTES, rate_mbps)

    def block_ack(self, frames: int) -> int:
        return frame_samples(block_ack_bytes(frames), self._control_rate_mbps)

    def after_train(self, window_frames: int) -> int:
        return self._sifs + self.block_ack(bitmap_frames(window_frames))

    def after_rts(self, msdu_bytes: int, rate_mbps: int) -> int:
        return self._sifs + self.data(msdu_bytes, rate_mbps) + 2 * self.after_data

    def duration(self, samples: int) -> int:
        """The duration field that reserves this many samples."""
        return -(-samples // self.duration_unit)

    def cts_duration(self, rts_duration: int, in_train: bool = False) -> int:
        """What is left of an RTS's reservation. An insane one is not passed on."""
        if rts_duration > (self.longest_in_train if in_train else self.longest_duration)[RTS]:
            return 0
        return max(0, rts_duration - self.after_data // self.duration_unit)
