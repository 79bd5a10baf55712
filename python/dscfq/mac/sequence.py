"""Exactly-once delivery: sequence numbers at the sender, duplicate removal at the receiver."""

from typing import Final

from dscfq.mac.frames import EPOCHS, SEQUENCE_NUMBERS, Frame

COUNTS: Final = EPOCHS * SEQUENCE_NUMBERS
MAX_PEERS: Final = 4096
"""Beyond this many, the peer that has been silent longest is forgotten."""


class Numbering:
    """Counts each destination's packets apart, so that traffic to others cannot wrap a number round.

    The epoch is the count's upper bits. It starts at random, which tells one life of a node from the next.
    """

    def __init__(self, first_epoch: int) -> None:
        self._first = first_epoch * SEQUENCE_NUMBERS
        self._next: dict[int, int] = {}

    def peek(self, dst: int) -> int:
        return self._next.get(dst, self._first)

    def take(self, dst: int) -> int:
        count = self._next.pop(dst, self._first)
        self._next[dst] = (count + 1) % COUNTS
        if len(self._next) > MAX_PEERS:
            del self._next[next(iter(self._next))]
            self._first = (self._first + SEQUENCE_NUMBERS) % COUNTS
        return count


class DuplicateFilter:
    """A sender has one packet under way at a time, so its last frame is all there is to remember."""

    def __init__(self) -> None:
        self._last: dict[int, Frame] = {}

    def forget(self, src: int) -> None:
        """The sender has a fresh packet, so its last frame, perhaps of an earlier life, will not return."""
        self._last.pop(src, None)

    def is_new(self, frame: Frame) -> bool:
        last = self._last.pop(frame.src, None)
        self._last[frame.src] = frame
        if len(self._last) > MAX_PEERS:
            del self._last[next(iter(self._last))]
        if last is None or not frame.retry:
            return True
        return _identity(last) != _identity(frame)


def _identity(frame: Frame) -> tuple[int, int, int, bytes]:
    return frame.seq, frame.epoch, frame.ethertype, frame.payload
