"""What a station does at a set time, whatever it senses. Timed handover needs that, and nothing else does."""

from collections.abc import Callable
from typing import NamedTuple

from dscfq.mac.timing import NEVER, Profile

Action = Callable[[int, int], None]
"""Called with the time now, and with the start that was planned."""


class _Entry(NamedTuple):
    start: int
    action: Action


class Agenda:
    """Each entry has a name, and replaces the one that had it. So there are never more than a few."""

    def __init__(self, profile: Profile) -> None:
        self.due = NEVER
        """When the next entry must be decided on."""
        self.start = NEVER
        """When the burst of that entry would start."""
        self._turnaround = profile.turnaround_samples
        self._entries: dict[str, _Entry] = {}
        self._deaf = range(0)

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def plan(self, name: str, start: int, action: Action) -> None:
        self._entries[name] = _Entry(start, action)
        self._update()

    def cancel(self, name: str) -> None:
        if self._entries.pop(name, None) is not None:
            self._update()

    def deaf(self, begin: int, end: int) -> None:
        """A radio gives no samples while it sends, so what would be decided then is decided just before."""
        self._deaf = range(begin, end)
        self._update()

    def act(self, now: int) -> None:
        entry = self._entries.pop(min(self._entries, key=lambda name: self._entries[name].start))
        self._update()
        entry.action(now, entry.start)

    def _update(self) -> None:
        self.start = self.due = min((entry.start for entry in self._entries.values()), default=NEVER)
        if self._entries:
            moment = self.start - self._turnaround
            self.due = self._deaf.start if moment in self._deaf else moment
