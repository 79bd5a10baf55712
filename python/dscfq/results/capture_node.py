"""The air as one node knows it: what it heard, what it sent, and its radio's samples."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Final

from dscfq.mac.events import Burst, Event
from dscfq.node.core import NodeCore
from dscfq.node.events import EnergyEdge, Stretch
from dscfq.phy.rates import MAX_PSDU_BYTES, RATES_MBPS, frame_samples
from dscfq.phy.receiver import ReceivedFrame
from dscfq.recordings.pcapng import PcapWriter
from dscfq.recordings.sigmf_writer import SigmfWriter
from dscfq.results.capture import Capture, InOrder, label_of

_LAG_SAMPLES: Final = frame_samples(MAX_PSDU_BYTES, RATES_MBPS[0]) + 64
"""A frame is known no later than this after its start."""
_DESCRIPTION: Final = "What one node's radio received. It has gaps where the radio gave no samples."


class _Marks:
    """Annotates frames, and energy in which there was none. Samples cannot tell a pulse from a collision."""

    def __init__(self, iq: SigmfWriter) -> None:
        self.iq = iq
        self._coming: InOrder[tuple[int, int, str, str]] = InOrder()
        self._frames: deque[tuple[int, int]] = deque()
        self._energy: deque[tuple[int, int]] = deque()
        self._busy_since: int | None = None

    def frame(self, frame: ReceivedFrame) -> None:
        label = label_of(frame.psdu) if frame.fcs_ok else "bad FCS"
        comment = f"{frame.rate_mbps} Mb/s, SNR {frame.snr_db:.1f} dB"
        self._coming.add(frame.start, (frame.start, frame.end, label, comment))
        self._frames.append((frame.start, frame.end))

    def edge(self, time: int, busy: bool) -> None:
        if not busy and self._busy_since is not None:
            self._energy.append((self._busy_since, time))
        self._busy_since = time if busy else None

    def settle(self, before: float) -> None:
        """Every frame that starts before this is known."""
        frames, energy = self._frames, self._energy
        while energy and energy[0][1] < before:
            start, end = energy.popleft()
            if not any(first < end and last > start for first, last in frames):
                self._coming.add(start, (start, end, "pulse or collision", ""))
        if energy:
            before = min(before, energy[0][0])
        elif self._busy_since is not None and before < math.inf:
            before = min(before, self._busy_since)
        while frames and frames[0][1] < before:
            frames.popleft()
        for mark in self._coming.before(before):
            self.iq.annotate(*mark)


class _NodeAir:
    def __init__(self, core: NodeCore, pcap: PcapWriter, iq: SigmfWriter | None) -> None:
        self._mac, self._pcap = core.mac, pcap
        self._marks = _Marks(iq) if iq else None
        self._sample_rate = core.settings.profile.sample_rate
        self._coming: InOrder[tuple[int, bytes, int, bool, float | None, bool]] = InOrder()

    def heard(self, stretch: Stretch, edges: Sequence[EnergyEdge], frames: Sequence[ReceivedFrame]) -> None:
        for frame in frames:
            item = frame.start, frame.psdu, frame.rate_mbps, frame.fcs_ok, frame.snr_db, False
            self._coming.add(frame.start, item)
        if self._marks and not self._marks.iq.full:
            self._marks.iq.write(stretch.first, stretch.samples)
            for edge in edges:
                self._marks.edge(edge.at, edge.busy)
            for frame in frames:
                self._marks.frame(frame)
        self.settle(min(stretch.first + len(stretch.samples) - _LAG_SAMPLES, self._mac.entity.now))

    def sent(self, event: Event) -> None:
        if type(event) is Burst and event.frame is not None and not self._pcap.full:
            item = event.start, event.frame.to_bytes(), event.rate_mbps, True, None, True
            self._coming.add(event.start, item)

    def settle(self, before: float = math.inf) -> None:
        due = list(self._coming.before(before))
        for start, psdu, rate_mbps, fcs_ok, snr_db, outbound in due:
            self._pcap.write(start / self._sample_rate, psdu, rate_mbps, fcs_ok, snr_db, outbound)
        if due:
            self._pcap.flush()  # so that the file can be read while the node runs
        if self._marks:
            self._marks.settle(before)


@contextmanager
def capturing(core: NodeCore, out_dir: Path | None, capture: Capture) -> Iterator[None]:
    """Enter it before the node starts, and leave it after that has stopped."""
    with ExitStack() as stack:
        if out_dir is not None and capture.limit_mb:
            pcap = capture.open_pcap(out_dir)
            stack.callback(pcap.close)
            if iq := capture.open_iq(out_dir, core.settings.profile.sample_rate, _DESCRIPTION):
                stack.callback(iq.close)
            air = _NodeAir(core, pcap, iq)
            stack.callback(air.settle)
            core.receiver.record_with(air.heard)
            core.mac.observers.append(air.sent)
        yield
