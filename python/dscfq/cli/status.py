"""What `dscfq node` shows while it runs: a live table on a terminal, and otherwise a line now and then."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Final

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from dscfq.cli.stages import FLOWS, Counts, hint, read_counts
from dscfq.mac.addresses import format_address

if TYPE_CHECKING:
    from dscfq.engines.running import RunningNode

RECENT_S: Final = 5.0
"""What "of late" means, and the time between plain lines."""
_REDRAW_S: Final = 0.5

_RECEIVE: Final = {
    "samples": "samples",
    "overflows": "  overflows",
    "lost_samples": "  lost",
    "clipped_samples": "  clipped",
    "noise_floor_db": "noise floor",
    "busy_periods": "busy periods",
    "preambles": "preambles",
    "headers": "headers",
    "good": "FCS good",
    "bad_fcs": "  bad",
    "skimmed": "  others', unread",
    "abandoned": "  cut short",
    "other_timing": "  other timing",
    "for_us": "for us",
    "received": "delivered",
    "tap_written": "to TAP",
    "tap_unwritten": "  not taken",
}
_SEND: Final = {
    "tap_overflow": "TAP overflow",
    "tap_read": "from TAP",
    "tap_foreign": "  other source",
    "invalid_pdus": "invalid",
    "offered": "offered",
    "refused": "  queue full",
    "queued": "queued",
    "bursts": "bursts",
    "late_bursts": "  late",
    "underflows": "  underflows",
    "failed_attempts": "failed tries",
    "given_up": "given up",
    "sent": "sent",
}


@dataclass(frozen=True)
class Status:
    title: str
    air_time_s: float
    noise_floor_db: float | None
    total: Counts
    recent: Counts

    @property
    def hint(self) -> str:
        return hint(self.total, self.recent, self.noise_floor_db is not None)

    def line(self) -> str:
        floor_db = "nan" if self.noise_floor_db is None else f"{self.noise_floor_db:.1f}"
        counts = " ".join(f"{key}={count}" for key, count in self.total.items())
        return f"air_time_s={self.air_time_s:.3f} noise_floor_db={floor_db} {counts} # {self.hint}"

    def __rich__(self) -> Group:
        sides = Table.grid(padding=(0, 4))
        sides.add_row(self._side("Receive", _RECEIVE), self._side("Send", _SEND))
        title = Text(f"{self.title}, air time {self.air_time_s:.2f} s", "bold")
        return Group(title, sides, Text(self.hint, "green" if self.hint == FLOWS else "yellow"))

    def _side(self, heading: str, labels: dict[str, str]) -> Table:
        table = Table(heading, box=None, pad_edge=False, header_style="underline")
        table.add_column("total", justify="right", min_width=7)
        table.add_column(f"in {RECENT_S:g} s", justify="right")
        for key, label in labels.items():
            if key == "noise_floor_db":
                table.add_row(label, "-" if self.noise_floor_db is None else f"{self.noise_floor_db:.1f} dB")
            elif key in self.total:
                growth = 0 if key == "queued" else self.recent[key]
                table.add_row(label, _short(self.total[key]), f"+{_short(growth)}" if growth else "")
        return table


def _short(count: int) -> str:
    return str(count) if count < 10**6 else f"{count:.2e}".replace("e+0", "e").replace("e+", "e")


class _Reader:
    def __init__(self, node: "RunningNode") -> None:
        self._node = node
        self._history: deque[tuple[float, Counts]] = deque([(time.monotonic(), {})])

    def read(self) -> Status:
        node, history, now_s = self._node, self._history, time.monotonic()
        total = read_counts(node)
        while len(history) > 1 and history[1][0] <= now_s - RECENT_S:
            history.popleft()
        recent = {key: count - history[0][1].get(key, 0) for key, count in total.items()}
        history.append((now_s, total))
        settings = node.settings
        title = f"{settings.name} ({format_address(settings.address)}), weight {settings.weight:g}"
        return Status(title, node.core.air_time_s, node.core.sense.noise_floor_db, total, recent)


def _owns_terminal() -> bool:
    """A job in the background must not draw over the shell."""
    try:
        return os.tcgetpgrp(sys.stdout.fileno()) == os.getpgrp() and os.environ.get("TERM") != "dumb"
    except OSError:
        return False


@contextmanager
def showing_status(node: "RunningNode") -> Iterator[Callable[[], None]]:
    """Yields `update`, to be called often. The final counts are shown however the block ends."""
    reader = _Reader(node)
    live = Live(console=Console(), auto_refresh=False) if _owns_terminal() else None
    due_s = time.monotonic() + (0 if live else RECENT_S)

    def show() -> None:
        if live:
            live.update(reader.read(), refresh=True)
        else:
            print(reader.read().line(), flush=True)

    def update() -> None:
        nonlocal due_s
        if time.monotonic() >= due_s:
            show()
            due_s = time.monotonic() + (_REDRAW_S if live else RECENT_S)

    with live or nullcontext():
        try:
            yield update
        finally:
            show()
