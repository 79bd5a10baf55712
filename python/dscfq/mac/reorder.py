"""The receiver's side of trains: frames are delivered in order and once, and a block ACK says which came."""

from dataclasses import dataclass, field
from typing import Final

from dscfq.mac.frames import SEQUENCE_NUMBERS, Frame
from dscfq.mac.sequence import COUNTS, MAX_PEERS
from dscfq.mac.train_fields import WINDOW_FRAMES, Bitmap, bitmap_frames

MAX_HELD_FRAMES: Final = 16 * WINDOW_FRAMES
"""For all senders together. A frame beyond that is not acknowledged, so it comes again."""
_STALE_FRAMES: Final = 4 * WINDOW_FRAMES
"""A window that starts further back than this has in truth gone all the way round."""


@dataclass(slots=True)
class _Window:
    life: int
    start: int
    """Where the sender last said that its window starts."""
    awaited: int
    """The count of the next frame to deliver."""
    span: int = 0
    held: dict[int, Frame] = field(default_factory=dict)


class Reorder:
    """Frames behind a gap are held until it is filled, or until the sender's window has moved past it."""

    def __init__(self) -> None:
        self.held_frames = 0
        self.duplicates = self.unheld = 0
        self._windows: dict[int, _Window] = {}

    def follow(self, src: int, life: int, start: int) -> list[Frame]:
        """The sender's window starts at this count. Returns the frames that can now be delivered."""
        released: list[Frame] = []
        window = self._windows.pop(src, None)
        if window is None or window.life != life:
            released = self._flush(window)
            window = _Window(life, start, start)
        elif (window.awaited - start) % COUNTS > _STALE_FRAMES:  # it has given frames up
            released = self._flush(window, start)
        window.start, window.span = start, 0
        self._windows[src] = window
        if len(self._windows) > MAX_PEERS:
            released += self._flush(self._windows.pop(next(iter(self._windows))))
        return released

    def take(self, frame: Frame, life: int, behind: int) -> list[Frame]:
        """A DATA frame of a train, or a poll. Returns the frames that can now be delivered."""
        count = frame.count
        released = self.follow(frame.src, life, (count - behind) % COUNTS)
        window = self._windows[frame.src]
        window.span = behind + 1
        if not frame.payload:
            return released
        ahead = (count - window.awaited) % COUNTS
        if ahead >= WINDOW_FRAMES or count in window.held:
            self.duplicates += 1
        elif ahead and self.held_frames >= MAX_HELD_FRAMES:
            self.unheld += 1
        else:
            window.held[count] = frame
            self.held_frames += 1
            released += self._in_order(window)
        return released

    def abandon(self, src: int) -> list[Frame]:
        """The sender broadcasts, which it does only once all before is settled. So no gap will be filled."""
        window = self._windows.get(src)
        if window is None or not window.held:
            return []
        last = max(window.held, key=lambda count: (count - window.awaited) % COUNTS)
        return self._flush(window, last)

    def bitmap(self, src: int) -> Bitmap | None:
        if (window := self._windows.get(src)) is None:
            return None
        bits = (1 << (window.awaited - window.start) % COUNTS) - 1
        for count in window.held:
            bits |= 1 << (count - window.start) % COUNTS
        frames = bitmap_frames(max(window.span, bits.bit_length()))
        return Bitmap(window.start % SEQUENCE_NUMBERS, bits & (1 << frames) - 1, frames)

    def _flush(self, window: _Window | None, until: int | None = None) -> list[Frame]:
        """Stops waiting for the frames before `until`, or for any."""
        if window is None:
            return []
        first = window.awaited
        skipped = WINDOW_FRAMES if until is None else (until - first) % COUNTS
        counts = sorted((count - first) % COUNTS for count in window.held)
        released = [window.held.pop((first + ahead) % COUNTS) for ahead in counts if ahead < skipped]
        self.held_frames -= len(released)
        window.awaited = (first + skipped) % COUNTS
        return released + self._in_order(window)

    def _in_order(self, window: _Window) -> list[Frame]:
        released = []
        while (frame := window.held.pop(window.awaited, None)) is not None:
            released.append(frame)
            window.awaited = (window.awaited + 1) % COUNTS
        self.held_frames -= len(released)
        return released
