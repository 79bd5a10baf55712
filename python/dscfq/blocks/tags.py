"""The stream tags of our blocks. A stream has no clock of its own, so these carry the time.

docs/stages.md says which of them other people's blocks may rely on.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Final

import pmt

from dscfq.blocks.fields import malformed
from dscfq.blocks.messages import from_pmt, to_pmt
from dscfq.blocks.radio_watch import RadioWatch
from dscfq.node.events import FREE_RUNNING, EnergyEdge, Samples, Stretch
from dscfq.node.transmitter import Waveform

TIME: Final = pmt.intern("dscfq_time")
"""From a radio, on the first sample and after each gap."""
BEGAN: Final = pmt.intern("energy_began")
ENDED: Final = pmt.intern("energy_ended")
"""On the sample at which an edge became known. The value is the time of the edge."""
THRESHOLD: Final = pmt.intern("energy_threshold_db")
BURST: Final = pmt.intern("dscfq_burst")
"""On a burst's first sample."""

_FIRST_PULSE_SAMPLES: Final = 4096
"""The head of a long pulse is on its way to the radio while the rest is made."""


def tag_time(block: Any, index: int, stretch: Stretch, step_end: int = FREE_RUNNING) -> None:
    """For a stretch that begins at this index of the block's output."""
    fields = {"sample": stretch.first, "after_blind": bool(stretch.after_blind), "step_end": step_end}
    if stretch.blind_only:
        fields["blind_start"], fields["blind_end"] = stretch.blind_only
    block.add_item_tag(0, block.nitems_written(0) + index, TIME, to_pmt(fields))


def edge_of(tag: Any, time: int) -> EnergyEdge:
    """From a detector's tag on the sample of this time. With no number, the edge is at that sample."""
    at = from_pmt(tag.value)
    if at is True or at == {}:
        at = time
    elif type(at) not in (int, float) or at % 1 or not 0 <= at <= time + 1:
        wanted = f"true, or the time of the edge, which is no later than the tag's own ({time})"
        raise malformed(f"the tag {tag.key} must hold {wanted}, not {at!r}")
    return EnergyEdge(time + 1, int(at), pmt.eq(tag.key, BEGAN))


def threshold_of(tag: Any) -> float:
    threshold_db = from_pmt(tag.value)
    if type(threshold_db) not in (int, float) or not 0 < threshold_db < math.inf:
        raise malformed(f"the tag {tag.key} must hold a number above 0, not {threshold_db!r}")
    return float(threshold_db)


def burst_of(tag: Any) -> tuple[int, int, int]:
    """Its start, its length, and the address that it concerns."""
    fields = from_pmt(tag.value)
    return fields["start"], fields["length"], fields["concerns"]


def train_of(tag: Any) -> tuple[int, int]:
    """The start and length of a burst together with those that follow it without a gap."""
    fields = from_pmt(tag.value)
    return fields["start"], fields["length"] + fields.get("followed_by", 0)


class StretchReader:
    """Cuts a block's input at the time tags. A stream that has none starts at time 0."""

    def __init__(self) -> None:
        self.step_end = FREE_RUNNING
        self._position = 0

    def read(self, block: Any, samples: Samples) -> Iterator[tuple[int, Stretch]]:
        """Each stretch, with the index in `samples` at which it begins."""
        offset, done = block.nitems_read(0), 0
        stretch = Stretch(self._position, False, samples)
        for tag in block.get_tags_in_window(0, 0, len(samples), TIME):
            index, fields = tag.offset - offset, from_pmt(tag.value)
            if index > done:
                yield done, stretch._replace(samples=samples[done:index])
            only = (fields["blind_start"], fields["blind_end"]) if "blind_start" in fields else None
            done, stretch = index, Stretch(fields["sample"], fields["after_blind"], samples[index:], only)
            self.step_end = fields["step_end"]
        self._position = stretch.first + len(stretch.samples)
        yield done, stretch


class BurstWriter:
    """Streams waveforms out, each with its tag. The MAC bounds the queue: it decides two turns at most."""

    def __init__(self) -> None:
        self.queue: deque[Waveform] = deque()
        self._done = 0
        self._watch = RadioWatch(TIME)

    def add(self, waveforms: Iterable[Waveform]) -> None:
        self.queue += waveforms

    def drop_begun(self) -> None:
        if self._done:
            self.queue.popleft()
            self._done = 0

    def write(self, block: Any, out: Samples) -> int:
        """Returns how many samples it has put in `out`."""
        if not self._watch.settled:
            self._watch.look(block, bool(self.queue))
        if not self.queue or not len(out):
            return 0
        waveform, room = self.queue[0], len(out)
        if not self._done:
            fields = {"start": waveform.start, "length": waveform.length, "concerns": waveform.concerns}
            fields["followed_by"] = waveform.followed_by
            block.add_item_tag(0, block.nitems_written(0), BURST, to_pmt(fields))
            room = room if waveform.psdu else min(room, _FIRST_PULSE_SAMPLES)
        piece = waveform.samples(self._done, room)
        out[: len(piece)] = piece
        self._done = (self._done + len(piece)) % waveform.length
        if not self._done:
            self.queue.popleft()
        return len(piece)
