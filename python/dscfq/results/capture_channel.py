"""The air of an emulation: every node's frames, and what a listening antenna hears.

The channel knows only samples, so the nodes tell this process what they send through a file. A pipe could
fill up while the channel waits for its writers.
"""

import math
import multiprocessing
import os
import struct
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Final, NamedTuple

from dscfq.channel.model import ANTENNA
from dscfq.channel.propagation import Air
from dscfq.errors import RunError
from dscfq.mac.events import Burst, Event
from dscfq.recordings.raw import CHUNK_SAMPLES
from dscfq.recordings.sigmf_writer import SigmfWriter
from dscfq.results.capture import Capture, InOrder, label_of
from dscfq.scenario.reader import Scenario

MARGIN_SAMPLES: Final = 1024
"""The noise that is kept on each side of a burst."""
_HEAD: Final = struct.Struct("<HqqBH")
_DESCRIPTION: Final = "What a listening antenna hears in an emulated channel. Idle air is left out."


class _Sent(NamedTuple):
    """On the channel's clock."""

    start: float
    end: float
    name: str
    rate_mbps: int
    psdu: bytes


class _Antenna:
    """It only reads the air, and takes no part in the channel, so the run is the same without it."""

    def __init__(self, iq: SigmfWriter, clock_ratio: float) -> None:
        self.iq, self._ratio = iq, clock_ratio
        self._position = self._wanted_until = 0

    def expect(self, air: Air, sent: _Sent) -> None:
        start, end = round(sent.start * self._ratio), round(sent.end * self._ratio)
        if start - MARGIN_SAMPLES > self._wanted_until:
            self.listen(air, sent.start)
            self._position = start - MARGIN_SAMPLES
        self._wanted_until = max(self._wanted_until, end + MARGIN_SAMPLES)
        rate = f", {sent.rate_mbps} Mb/s" if sent.psdu else ""
        self.iq.annotate(start, end, label_of(sent.psdu), f"from {sent.name}{rate}")

    def listen(self, air: Air, until: float) -> None:
        end = min(self._wanted_until, math.floor(until * self._ratio))
        while self._position < end and not self.iq.full:
            first, self._position = self._position, min(end, self._position + CHUNK_SAMPLES)
            self.iq.write(first, air.render(ANTENNA, first, self._position - first))


class EmulatedAir:
    """Make it before the nodes are forked: they call `report`, and the channel's process the rest."""

    def __init__(self, scenario: Scenario, out_dir: Path, capture: Capture) -> None:
        model = scenario.channel_model()
        self._sample_rate = model.sample_rate
        self._senders = [(member.name, model.clock_ratio(member.name)) for member in scenario.members]
        self._coming: InOrder[_Sent] = InOrder()
        self._full = multiprocessing.RawValue("b", 0)
        self._read_bytes = 0
        self._antenna: _Antenna | None = None
        with ExitStack() as files:
            self._pcap = capture.open_pcap(out_dir)
            files.callback(self._pcap.close)
            if iq := capture.open_iq(out_dir, model.sample_rate, _DESCRIPTION):
                files.callback(iq.close)
                self._antenna = _Antenna(iq, model.clock_ratio(ANTENNA))
            spool, name = tempfile.mkstemp(prefix=".bursts-", dir=out_dir)
            self._spool = os.open(name, os.O_RDWR | os.O_APPEND)  # so that writers cannot overlap
            os.close(spool)
            os.unlink(name)
            files.callback(os.close, self._spool)
            self.close = files.pop_all().close

    def report(self, index: int, event: Event) -> None:
        if type(event) is Burst and not self._full.value:
            psdu = event.frame.to_bytes() if event.frame else b""
            record = _HEAD.pack(index, event.start, event.end, event.rate_mbps, len(psdu)) + psdu
            if os.write(self._spool, record) < len(record):
                raise RunError("cannot write air.pcapng: the disk is full")

    def advance(self, air: Air, to: float) -> None:
        """Call it between rounds, before the channel goes on to `to` and forgets old bursts."""
        if self._full.value:
            return
        self._read_reports()
        antenna = self._antenna
        for sent in self._coming.before(to):
            if sent.psdu:
                self._pcap.write(sent.start / self._sample_rate, sent.psdu, sent.rate_mbps)
            if antenna:
                antenna.expect(air, sent)
        if antenna:
            antenna.listen(air, to)
        self._full.value = self._pcap.full and (antenna is None or antenna.iq.full)

    def _read_reports(self) -> None:
        while len(head := os.pread(self._spool, _HEAD.size, self._read_bytes)) == _HEAD.size:
            index, start, end, rate_mbps, size = _HEAD.unpack(head)
            psdu = os.pread(self._spool, size, self._read_bytes + _HEAD.size)
            if len(psdu) < size:
                return
            self._read_bytes += _HEAD.size + size
            name, ratio = self._senders[index]
            self._coming.add(start / ratio, _Sent(start / ratio, end / ratio, name, rate_mbps, psdu), index)
