"""The tags and messages that pass between our blocks. Their content is private, and made for speed.

A batch carries events in the order in which they became known, and says how far it is complete.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Final

import pmt

Pmt = Any

TIME: Final = pmt.intern("dscfq_time")
"""Tag from a radio: (this sample's time, whether a gap before it was blind, the end of the step),
and then perhaps the start and end of the blind part."""
BEGAN: Final = pmt.intern("energy_began")
ENDED: Final = pmt.intern("energy_ended")
"""Tags on the sample at which an edge became known. The value is the time of the edge."""
THRESHOLD: Final = pmt.intern("energy_threshold_db")
BURST: Final = pmt.intern("dscfq_burst")
"""Tag on a burst's first sample: (start, length, the address that it concerns)."""

EVENTS: Final = pmt.intern("events")
BURSTS: Final = pmt.intern("bursts")
PROMISE: Final = pmt.intern("promise")

ENERGY: Final = 0
"""known, at, busy"""
BLIND: Final = 1
"""known, whether it begins or ends"""
FRAME: Final = 2
"""known, end, length, SNR in mdB, and whether skimmed or, after the slot timer, clear"""
MEDIUM: Final = 3
"""known, then the fields of a MediumState"""
_WIDTH: Final = 9


def numbers(*values: int) -> Pmt:
    return pmt.init_s64vector(len(values), values)


numbers(0)  # The first vector has VOLK probe the processor, for tens of ms: not in the middle of a run.


def to_vector(data: bytes | bytearray) -> Pmt:
    """Through PMT's serial form, which copies the bytes at once and not through a list."""
    return pmt.deserialize_str(b"\x0a\x00" + len(data).to_bytes(4) + b"\x01\x00" + data)


def from_vector(vector: Pmt) -> bytes:
    serial = pmt.serialize_str(vector)
    return serial[len(serial) - pmt.length(vector) :]


def with_bytes(values: list[int], data: bytes | bytearray) -> Pmt:
    return pmt.cons(pmt.init_s64vector(len(values), values), to_vector(data))


def opened(message: Pmt) -> tuple[list[int], bytes]:
    return pmt.s64vector_elements(pmt.car(message)), from_vector(pmt.cdr(message))


@dataclass
class Batch:
    start: int
    """The time of the stream's first sample."""
    complete: int
    step_end: int
    """Where the loopback waits for a promise; 0 on a radio, which waits for nobody."""
    threshold_mdb: int
    records: list[int] = field(default_factory=list)
    psdus: bytes = b""

    def add(self, kind: int, *values: int, psdu: bytes = b"") -> None:
        self.records += (kind, *values, 0, 0, 0, 0, 0, 0, 0)[:_WIDTH]
        self.psdus += psdu

    def __iter__(self) -> Iterator[tuple[list[int], bytes]]:
        used = 0
        for index in range(0, len(self.records), _WIDTH):
            record = self.records[index : index + _WIDTH]
            length = record[3] if record[0] == FRAME else 0
            yield record, self.psdus[used : used + length]
            used += length

    def emptied(self) -> "Batch":
        return Batch(self.start, self.complete, self.step_end, self.threshold_mdb)

    def to_pmt(self) -> Pmt:
        head = [self.start, self.complete, self.step_end, self.threshold_mdb]
        return with_bytes(head + self.records, self.psdus)

    @classmethod
    def from_pmt(cls, message: Pmt) -> "Batch":
        values, psdus = opened(message)
        return cls(values[0], values[1], values[2], values[3], values[4:], psdus)
