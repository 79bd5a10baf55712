"""What `dscfq node` shows while it runs: a live table on a terminal, and otherwise a line now and then."""

import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Final, NamedTuple
from urllib.parse import quote

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from dscfq.cli.gains import KEYS_HELP, gain_input, is_foreground
from dscfq.cli.stages import FLOWS, Counts, hint, read_counts
from dscfq.mac.addresses import format_address

if TYPE_CHECKING:
    from dscfq.engines.running import RunningNode

RECENT_S: Final = 5.0
"""What "of late" means, and the time between plain lines."""
_REDRAW_S: Final = 0.5
_GAIN_SETTLES_S: Final = 1.0
_PEER_KEPT_S: Final = 30.0
"""A plain line does not say how old a peer's figures are, so it leaves out older ones."""

_RECEIVE: Final = {
    "samples": "samples",
    "overflows": "  overflows",
    "lost_samples": "  lost",
    "clipped_samples": "  clipped",
    "noise_floor_db": "noise floor",
    "busy_periods": "busy periods",
    "blips": "  others'",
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


class PeerRow(NamedTuple):
    name: str
    snr_db: float
    offset_hz: float
    age_s: float


@dataclass(frozen=True)
class Status:
    title: str
    air_time_s: float
    noise_floor_db: float | None
    total: Counts
    recent: Counts
    gains_db: Mapping[str, float] = field(default_factory=dict)
    """A real radio's, as `tx` and `rx`."""
    peers: tuple[PeerRow, ...] = ()
    off_tune_hz: float = 0.0
    footer: str = ""
    gain_is_new: bool = False

    @property
    def hint(self) -> str:
        if self.gain_is_new:
            return "Listening at the new gain."
        return hint(self.total, self.recent, self.noise_floor_db is not None, self.off_tune_hz)

    def line(self) -> str:
        floor_db = "nan" if self.noise_floor_db is None else f"{self.noise_floor_db:.1f}"
        counts = " ".join(f"{key}={count}" for key, count in self.total.items())
        gains = "".join(f" {side}_gain_db={gain_db:g}" for side, gain_db in self.gains_db.items())
        peers = "".join(
            f" snr_db[{name}]={peer.snr_db:.1f} offset_hz[{name}]={peer.offset_hz:.0f}"
            for peer in self.peers
            if peer.age_s < _PEER_KEPT_S and (name := quote(peer.name, safe=":"))
        )
        return (
            f"air_time_s={self.air_time_s:.3f} noise_floor_db={floor_db} {counts}{gains}{peers} # {self.hint}"
        )

    def __rich__(self) -> Group:
        sides, send = Table.grid(padding=(0, 4)), self._side("Send", _SEND)
        sides.add_row(self._side("Receive", _RECEIVE), Group(send, "", self._peers()) if self.peers else send)
        gains = "".join(f", {side.upper()} gain {gain_db:g} dB" for side, gain_db in self.gains_db.items())
        title = Text(f"{self.title}, air time {self.air_time_s:.2f} s{gains}", "bold")
        advice = Text(self.hint, "green" if self.hint == FLOWS else "yellow")
        return Group(title, sides, advice, *([Text(self.footer, "dim")] if self.footer else []))

    def _peers(self) -> Table:
        table = Table(box=None, pad_edge=False, header_style="underline", collapse_padding=True)
        table.add_column("Peer", no_wrap=True, max_width=17)
        for heading in ("SNR, dB", "kHz off", "age"):
            table.add_column(heading, justify="right", no_wrap=True)
        for peer in self.peers:
            figures = f"{peer.snr_db:.1f}", f"{peer.offset_hz / 1e3:+.1f}", f"{peer.age_s:.0f} s"
            table.add_row(Text(peer.name), *figures, style="dim" if peer.age_s > RECENT_S else None)
        return table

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
    def __init__(self, node: "RunningNode", names: Mapping[int, str]) -> None:
        self._node, self._names = node, names
        self._history: deque[tuple[float, Counts]] = deque([(time.monotonic(), {})])
        self._gains_db: dict[str, float] = {}
        self._lowered_s = -math.inf

    def read(self, footer: str) -> Status:
        node, history, now_s = self._node, self._history, time.monotonic()
        total = read_counts(node)
        self._follow_gains(now_s)
        # What a higher gain clipped and damaged must not make the user lower it further.
        since_s = max(now_s - RECENT_S, self._lowered_s + _GAIN_SETTLES_S)
        while len(history) > 1 and history[1][0] <= since_s:
            history.popleft()
        recent = {key: count - history[0][1].get(key, 0) for key, count in total.items()}
        history.append((now_s, total))
        settings = node.settings
        title = f"{settings.name} ({format_address(settings.address)}), weight {settings.weight:g}"
        return Status(
            title,
            node.core.air_time_s,
            node.core.sense.noise_floor_db,
            total,
            recent,
            self._gains_db,
            tuple(sorted(self._peers())),
            0.0 if node.watch is None else node.watch.off_tune_hz,
            footer,
            now_s < self._lowered_s + 2 * _GAIN_SETTLES_S,
        )

    def _follow_gains(self, now_s: float) -> None:
        radio = self._node.radio
        if radio.tx_gain_db is not None and radio.rx_gain_db is not None:
            if radio.rx_gain_db < self._gains_db.get("rx", -math.inf):
                self._lowered_s = now_s
            self._gains_db = {"tx": radio.tx_gain_db, "rx": radio.rx_gain_db}

    def _peers(self) -> Iterator[PeerRow]:
        peers = self._node.peers()
        now_s = self._node.core.sense.detector.position / self._node.settings.profile.sample_rate
        for address, peer in peers.items():
            name = self._names.get(address) or format_address(address)
            yield PeerRow(name, peer.snr_db, peer.offset_hz, max(0.0, now_s - peer.heard_s))


def _owns_terminal() -> bool:
    """A job in the background must not draw over the shell."""
    return is_foreground(1) and os.environ.get("TERM") != "dumb"


@contextmanager
def showing_status(node: "RunningNode", names: Mapping[int, str]) -> Iterator[Callable[[], None]]:
    """Yields `update`, to be called often, which also takes the user's changes of gain.

    `names` are of peers, by address. The final counts are shown however the block ends.
    """
    reader = _Reader(node, names)
    live = Live(console=Console(), auto_refresh=False) if _owns_terminal() else None
    due_s = time.monotonic() + (0 if live else RECENT_S)

    def show(footer: str = "") -> None:
        if live is None:
            print(reader.read(footer).line(), flush=True)
        elif _owns_terminal():
            live.update(reader.read(footer), refresh=True)

    def update() -> None:
        nonlocal due_s
        asked = gains.poll()
        if asked and gains.refusal and not gains.takes_keys:
            print(f"dscfq: {gains.refusal}", file=sys.stderr, flush=True)
        if asked or time.monotonic() >= due_s:
            show(gains.refusal or KEYS_HELP if gains.takes_keys else "")
            due_s = time.monotonic() + (_REDRAW_S if live else RECENT_S)

    with gain_input(node.radio, keys=live is not None) as gains, live or nullcontext():
        try:
            yield update
        finally:
            show()
