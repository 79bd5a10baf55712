"""What a run keeps of the air, and the parts of that which all engines share."""

import heapq
import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Final, Generic, TypeVar

from dscfq.errors import InputError
from dscfq.mac import frames
from dscfq.mac.events import Burst
from dscfq.recordings.formats import CAPTURE_MB
from dscfq.recordings.pcapng import PcapWriter
from dscfq.recordings.sigmf_writer import SigmfWriter

_LABELS: Final = {
    frames.RTS: "RTS",
    frames.CTS: "CTS",
    frames.DATA: "DATA",
    frames.ACK: "ACK",
    frames.POLL: "poll",
    frames.BLOCK_ACK: "block ACK",
    frames.LEAD: "lead",
    frames.ASK: "ask",
}
_SMALLEST_MB: Final = 0.001

Item = TypeVar("Item")


@dataclass(frozen=True)
class Capture:
    limit_mb: float = CAPTURE_MB
    """For each file. With 0 nothing is kept."""
    iq: bool = False

    def __post_init__(self) -> None:
        if not (self.limit_mb == 0 or self.limit_mb >= _SMALLEST_MB):
            raise InputError(f"--capture-mb must be 0, or {_SMALLEST_MB} or more, not {self.limit_mb:g}")
        if self.iq and not self.limit_mb:
            raise InputError("--iq cannot be used with --capture-mb 0, which keeps nothing")

    def require_out(self, out_dir: Path | None) -> None:
        if self.iq and out_dir is None:
            raise InputError("--iq needs --out, the folder for the recording")

    def open_pcap(self, out_dir: Path) -> PcapWriter:
        out_dir.mkdir(parents=True, exist_ok=True)
        return PcapWriter(out_dir / "air.pcapng", self.limit_mb * 1e6)

    def open_iq(self, out_dir: Path, sample_rate: float, description: str) -> SigmfWriter | None:
        return (
            SigmfWriter(out_dir / "air", sample_rate, description, self.limit_mb * 1e6) if self.iq else None
        )


FRAMES_ONLY: Final = Capture()
NOTHING: Final = Capture(0)


def label_of(psdu: bytes) -> str:
    return _LABELS.get(frames.kind_of(psdu), "frame") if psdu else "pulse"


class InOrder(Generic[Item]):
    """Holds what became known out of turn, until nothing earlier can follow."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Item]] = []
        self._numbers = itertools.count()

    def add(self, time: float, item: Item, rank: int | None = None) -> None:
        """Ties go by `rank`, or else by arrival."""
        heapq.heappush(self._heap, (time, next(self._numbers) if rank is None else rank, item))

    def before(self, time: float) -> Iterator[Item]:
        while self._heap and self._heap[0][0] < time:
            yield heapq.heappop(self._heap)[2]


class SimulatedAir:
    """The frames of all simulated nodes, which share one clock."""

    def __init__(self, pcap: PcapWriter, sample_rate: float) -> None:
        self._pcap, self._sample_rate = pcap, sample_rate
        self._coming: deque[Burst] = deque()

    def record(self, burst: Burst) -> None:
        self._coming.append(burst)

    def write_before(self, now: int) -> None:
        """Call it now and then. Bursts are decided out of turn, but none later than its start."""
        coming = self._coming = deque(sorted(self._coming, key=attrgetter("start")))
        pcap = self._pcap
        while coming and coming[0].start < now:
            burst = coming.popleft()
            if burst.frame is not None and not pcap.full:
                pcap.write(burst.start / self._sample_rate, burst.frame.to_bytes(), burst.rate_mbps)

    def close(self, now: int) -> None:
        try:
            self.write_before(now)
        finally:
            self._pcap.close()
