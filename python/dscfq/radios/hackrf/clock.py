"""A sample clock for a radio without timestamps, kept against the host's."""

import math
import secrets
from collections import deque
from typing import Final

from dscfq.errors import RunError

_DRIFT: Final = 200e-6
"""More than a HackRF's crystal and the host's differ."""
_WINDOW_BUFFERS: Final = 24
_STEADY_WINDOWS: Final = 8


class SampleClock:
    """Gives each buffer its time. No buffer comes early, so the least delayed one says most.

    Times are counts of samples, and `_s` are seconds of the host's monotonic clock.
    """

    def __init__(self, rate: float, buffer_samples: int, now_s: float) -> None:
        self.position = secrets.randbelow(4096)
        """The time of the next sample to come. Its start seeds each life of a node, so it is random."""
        self._rate = rate
        self._buffer = buffer_samples
        self._zero_s = now_s - self.position / rate
        self._started_s: float | None = now_s
        self._shifts_s: deque[float] = deque(maxlen=_STEADY_WINDOWS)
        self._new_window()

    def _new_window(self) -> None:
        self._least_delay_s, self._moved_s = math.inf, 0.0
        self._buffers = self._fresh = 0

    def host_s(self, time: int) -> float:
        return self._zero_s + time / self._rate

    def restarted(self, now_s: float) -> None:
        """The device has begun to receive anew, at `now_s` or a little before."""
        self._started_s = now_s
        self._shifts_s.clear()
        self._new_window()

    def arrived(self, now_s: float, waited: bool) -> int:
        """The time of this buffer's first sample. `waited` says that it was not taken from a backlog."""
        buffer_s = self._buffer / self._rate
        if self._started_s is not None:
            began_s, self._started_s = min(self._started_s, now_s - buffer_s), None
            self.position = max(self.position, round((began_s - self._zero_s) * self._rate))
        first = self.position
        self.position += self._buffer
        delay_s = now_s - self.host_s(self.position)
        step_s = min(delay_s, _DRIFT * buffer_s)
        self._zero_s += step_s
        self._moved_s += step_s
        self._least_delay_s = min(self._least_delay_s, delay_s - step_s)
        self._buffers += 1
        self._fresh += waited
        if self._buffers >= _WINDOW_BUFFERS and self._fresh >= 4:
            self._close_window(buffer_s)
        return first

    def _close_window(self, buffer_s: float) -> None:
        """Samples lost on the USB side raise no flag. They show as a delay that no buffer makes up."""
        lost_s = self._least_delay_s if self._least_delay_s > buffer_s / 2 else 0.0
        self.position += round(lost_s * self._rate)
        self._shifts_s.append((lost_s + self._moved_s) / self._buffers)
        self._new_window()
        least, *_, most = sorted([*self._shifts_s, self._shifts_s[-1]], key=abs)
        steady = len(self._shifts_s) == _STEADY_WINDOWS and abs(most - least) < 0.3 * abs(most)
        if steady and abs(least) > 0.02 * buffer_s:
            share = buffer_s / (buffer_s + sum(self._shifts_s) / _STEADY_WINDOWS)
            raise RunError(
                f"the HackRF delivers {share:.0%} of the sample rate that it was set to: give it a "
                "high-speed USB port of its own, and check any clock on CLKIN, which must be 10 MHz"
            )
