"""At which rate does DATA go? The setting's or, under `auto`, the one that promises most for each receiver.

The SNR of a receiver's answers says roughly what the link can bear. The way there may be better or worse
than the way back, and some frames are lost at any rate. So a node keeps a belief about both: the *offset* in
dB from the SNR that it measures, and a *floor* of loss. Each frame's fate sharpens it by Bayes' rule.
"""

import math
from functools import lru_cache
from typing import Final

from dscfq.mac.frame_loss import frame_loss
from dscfq.mac.frames import DATA_OVERHEAD_BYTES
from dscfq.mac.sequence import MAX_PEERS
from dscfq.mac.settings import AUTO, Settings
from dscfq.phy.rates import RATES_MBPS, frame_samples

_STEPS_PER_DB: Final = 2
_OFFSETS: Final = (*range(-44, -8, 2), *range(-8, 9), *range(10, 45, 2))
"""In half dB: finely where the two ways are alike."""
_FLOORS: Final = {0.005: 0.8, 0.1: 0.1, 0.4: 0.1}
"""Each with its chance at first."""
_FORGETTING: Final = 0.005
"""So much of the belief returns to what it was at first, with each turn. Links change."""
_JUMP_DB: Final = 4.0
"""An answer's SNR that is further from the average shows a new link, and not noise."""
_SMOOTHING: Final = 0.2
_TRIAL_TURNS: Final = 40
"""A rate that never fails says nothing of faster ones. So the next is tried this often."""
_MOST_FRAMES: Final = 8
"""Of one train, so many count. Its frames tend to share one fate."""
_SIZE_STEP_BYTES: Final = 64


def _first_belief() -> list[list[float]]:
    """The ways are within 1 dB of each other, or now and then anything."""
    weights = [math.exp(-((offset / 1.5) ** 2) / 2) + 0.004 for offset in _OFFSETS]
    return [[chance * weight / sum(weights) for weight in weights] for chance in _FLOORS.values()]


_FIRST_BELIEF: Final = _first_belief()


@lru_cache(maxsize=4096)
def _arrivals(snr_steps: int, rate_mbps: int, psdu_bytes: int) -> list[float]:
    """For each offset, the chance that noise leaves a frame whole."""
    return [
        1 - frame_loss((snr_steps + offset) / _STEPS_PER_DB, rate_mbps, psdu_bytes) for offset in _OFFSETS
    ]


class _Link:
    def __init__(self) -> None:
        self.rate_mbps = RATES_MBPS[0]
        self.snr_db: float | None = None
        self.belief = _FIRST_BELIEF
        self.turns = 0
        self.on_trial = False


class RateControl:
    def __init__(self, settings: Settings, overhead_samples: int) -> None:
        """`overhead_samples` is the air that a frame costs at any rate."""
        self.setting = settings.data_rate_mbps
        self._overhead = overhead_samples
        self._links: dict[int, _Link] = {}

    @property
    def adapts(self) -> bool:
        return self.setting == AUTO

    def to(self, dst: int) -> int:
        """Under `auto`, broadcasts and the first frame to a receiver go at the slowest rate."""
        if type(self.setting) is int:
            return self.setting
        link = self._links.get(dst)
        return RATES_MBPS[0] if link is None else link.rate_mbps

    def answer_heard(self, dst: int, snr_db: float) -> None:
        if self.setting != AUTO:
            return
        link = self._links[dst] = self._links.pop(dst, _Link())
        if len(self._links) > MAX_PEERS:
            del self._links[next(iter(self._links))]
        snr_db = min(60.0, max(-10.0, snr_db))
        if link.snr_db is None or abs(snr_db - link.snr_db) > _JUMP_DB:
            link.snr_db = snr_db
        link.snr_db += _SMOOTHING * (snr_db - link.snr_db)

    def judge(self, dst: int, rate_mbps: int, size_bytes: int, arrived: int, lost: int) -> None:
        """The fate of DATA frames. The caller passes on no loss that a collision may have caused."""
        link = self._links.get(dst)
        if link is None or link.snr_db is None or not arrived + lost:
            return
        steps = round(link.snr_db * _STEPS_PER_DB)
        psdu_bytes = -(-(size_bytes + DATA_OVERHEAD_BYTES) // _SIZE_STEP_BYTES) * _SIZE_STEP_BYTES
        counted = min(1.0, _MOST_FRAMES / (arrived + lost))
        link.belief = _sharpened(
            link.belief, _arrivals(steps, rate_mbps, psdu_bytes), arrived * counted, lost * counted
        )
        offsets = [sum(column) for column in zip(*link.belief, strict=True)]

        def goodput(rate_mbps: int) -> float:
            arrives = sum(
                a * b for a, b in zip(offsets, _arrivals(steps, rate_mbps, psdu_bytes), strict=True)
            )
            return arrives / (frame_samples(psdu_bytes, rate_mbps) + self._overhead)

        link.rate_mbps, link.turns = max(RATES_MBPS, key=goodput), link.turns + 1
        base = max(link.rate_mbps, rate_mbps * link.on_trial)
        faster = next((rate for rate in RATES_MBPS if rate > base + 3), 0)  # 9 is no better than 12
        due = link.turns % _TRIAL_TURNS == 0 and not link.on_trial
        link.on_trial = bool(faster) and (due or (link.on_trial and not lost))
        if link.on_trial:
            link.rate_mbps = faster


def _sharpened(
    belief: list[list[float]], arrivals: list[float], arrived: float, lost: float
) -> list[list[float]]:
    rows = [
        [
            ((1 - _FORGETTING) * chance + _FORGETTING * first)
            * max(1e-9, (1 - floor) * arrives) ** arrived
            * (1 - (1 - floor) * arrives) ** lost
            for chance, first, arrives in zip(row, first_row, arrivals, strict=True)
        ]
        for floor, row, first_row in zip(_FLOORS, belief, _FIRST_BELIEF, strict=True)
    ]
    total = sum(map(sum, rows))
    return [[chance / total for chance in row] for row in rows]
