"""What is a turn charged? With single frames and shares of bytes, its packet's size. Otherwise this says.

A train is not full, and retries have not happened, when a turn is tagged. So each turn is tagged with what
the turn before it cost. The first turn of a backlog pays a deposit instead, which the next backlog gets back.
"""

from typing import Final

from dscfq.mac.airtime import Airtime
from dscfq.mac.handover import FEW_ASK_SLOTS, Layout
from dscfq.mac.settings import Settings

BYTES, SAMPLES = 3, 40
"""Air time is charged as the bytes that 12 Mb/s carries in it, so that one α suits both kinds of share."""
BYTES_PER_SAMPLE: Final = BYTES / SAMPLES


def burst_overhead_samples(settings: Settings) -> int:
    """The air that a frame or a train takes beyond its own length: the answer, and the gaps around that."""
    profile = settings.profile
    if settings.hands_over:
        layout = Layout(profile)
        return layout.ask_start(0, FEW_ASK_SLOTS) + 2 * layout.guard
    answer = Airtime(profile, settings.control_rate_mbps).answer
    return 2 * profile.sifs_samples + answer + profile.slot_samples


class Meter:
    def __init__(self, settings: Settings) -> None:
        self._by_air = settings.share == "airtime"
        self._overhead, self._slot = burst_overhead_samples(settings), settings.profile.slot_samples
        self._spent = 0  # in 40ths of a byte
        self._fixed: int | None = None
        self._deposit = 0

    def packets(self, size_bytes: int) -> None:
        if not self._by_air:
            self._spent += SAMPLES * size_bytes

    def frames(self, samples: int) -> None:
        """A frame that asks for an answer, or a whole train."""
        if self._by_air:
            self._spent += BYTES * (samples + self._overhead)

    def pulse(self, samples: int) -> None:
        if self._by_air:
            self._spent += BYTES * (samples + self._slot)

    def fix(self) -> int:
        """The next tag, which may now be announced. Further costs of this turn go to the tag after."""
        if self._fixed is None:
            self._fixed, self._spent = divmod(self._spent, SAMPLES)
        return self._fixed

    def next_tag(self) -> int:
        tag, self._fixed = self.fix(), None
        return tag

    def first_tag(self, size_bytes: int, frame_samples: int) -> int:
        """After an empty queue: its first packet, and what is left to pay. No tag is longer than a turn."""
        first = BYTES * frame_samples // SAMPLES if self._by_air else size_bytes
        last_turn = self.next_tag()
        owed = max(0, last_turn - self._deposit)
        tag = min(owed + first, max(last_turn, first))
        self._deposit = tag - owed
        return tag
