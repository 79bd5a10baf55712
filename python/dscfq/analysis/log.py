"""A node's own record of a run: rows of six integers, in memory or appended to a CSV file.

| kind | sample | peer | number | size | value |
|---|---|---|---|---|---|
| OFFERED | when | dst | the packet's | MSDU bytes | |
| SENT, GIVEN_UP, REFUSED | when | dst | the packet's | MSDU bytes | the node's count of idle slots |
| RECEIVED | the frame's end | src | | MSDU bytes | sequence number; plus 4096 if to a group |
| PULSE, RTS, CTS, ACK, POLL, BLOCK_ACK, ASK | start | dst | | samples | |
| LEAD | start | the train's dst | the successor's address, or 0 | samples | |
| DATA | start | dst | the packet's | samples | sequence number |
| ALPHA | start of the DATA frame that carries it | | | | α, as `mac.adaptive.to_code` gives it |
"""

import struct
from array import array
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Final

from dscfq.errors import InputError, RunError
from dscfq.mac import frames
from dscfq.mac.adaptive import ALPHA_SHIFT
from dscfq.mac.addresses import GROUP_BIT
from dscfq.mac.events import QUEUE_FULL, SENT, UNREACHABLE, Burst, Event, Offered, Outcome
from dscfq.mac.train_fields import Lead

COLUMNS: Final = ("kind", "sample", "peer", "number", "size", "value")
_HEADER: Final = f"# dscfq node log, format_version 1\n{','.join(COLUMNS)}\n".encode()
_FIRST_LINE: Final = _HEADER.count(b"\n") + 1
_BUFFERED_VALUES: Final = 256 * len(COLUMNS)
_LONGEST_LINE_BYTES: Final = 256
_row: Final = struct.Struct(f"{len(COLUMNS)}q").pack
_RANGES: Final = {
    "sample": range(-(1 << 62), 1 << 62),
    "peer": range(1 << 48),
    "number": range(1 << 48),
    "size": range(1 << 40),
    "value": range(-(1 << 62), 1 << 62),
}


class Kind(IntEnum):
    OFFERED = 0
    SENT = 1
    GIVEN_UP = 2
    REFUSED = 3
    RECEIVED = 4
    PULSE = 5
    RTS = 6
    CTS = 7
    DATA = 8
    ACK = 9
    ALPHA = 10
    POLL = 11
    BLOCK_ACK = 12
    LEAD = 13
    ASK = 14


_OFFERED, _RECEIVED, _PULSE = Kind.OFFERED.value, Kind.RECEIVED.value, Kind.PULSE.value
_ALPHA: Final = Kind.ALPHA.value
_OUTCOMES: Final = {SENT: Kind.SENT.value, UNREACHABLE: Kind.GIVEN_UP.value, QUEUE_FULL: Kind.REFUSED.value}
_FRAMES: Final = {
    frames.RTS: Kind.RTS.value,
    frames.CTS: Kind.CTS.value,
    frames.DATA: Kind.DATA.value,
    frames.ACK: Kind.ACK.value,
    frames.POLL: Kind.POLL.value,
    frames.BLOCK_ACK: Kind.BLOCK_ACK.value,
    frames.LEAD: Kind.LEAD.value,
    frames.ASK: Kind.ASK.value,
}


class NodeLog:
    def __init__(self) -> None:
        self.rows = array("q")
        """Flat, row after row."""

    def record(self, event: Event) -> None:
        if isinstance(event, Burst):
            frame, start = event.frame, event.start
            if frame is None:
                row = _row(_PULSE, start, 0, 0, event.end - start, 0)
            else:
                number = 0 if event.packet is None else event.packet.number
                if frame.fields is not None and isinstance(frame.fields, Lead):
                    number = frame.fields.successor
                row = _row(_FRAMES[frame.kind], start, frame.dst, number, event.end - start, frame.seq)
                if frame.piggyback and (code := frame.piggyback >> ALPHA_SHIFT):
                    row += _row(_ALPHA, start, 0, 0, 0, code)
        elif isinstance(event, Offered):
            packet = event.packet
            row = _row(_OFFERED, event.time, packet.dst, packet.number, packet.size_bytes, 0)
        elif isinstance(event, Outcome):
            packet = event.packet
            kind = _OUTCOMES[event.status]
            row = _row(kind, event.time, packet.dst, packet.number, packet.size_bytes, event.idle_slot)
        else:
            frame = event.frame
            value = frame.seq + (frames.SEQUENCE_NUMBERS if frame.dst & GROUP_BIT else 0)
            row = _row(_RECEIVED, event.time, frame.src, 0, len(frame.payload) + frames.SNAP_BYTES, value)
        self.rows.frombytes(row)


_KINDS_BY_NAME: Final = {kind.name.lower().encode(): kind.value for kind in Kind}
_LINE_FORMATS: Final = [name + b",%d,%d,%d,%d,%d\n" for name in _KINDS_BY_NAME]


class LogFile:
    """Appends a node's rows to a CSV file. A node that is killed loses only what it had not flushed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pending = NodeLog()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise RunError(f"cannot write {path}: {error.strerror}") from None
        size = self._file.tell()
        self._file.seek(0)
        start = self._file.read(len(_HEADER))
        if not _HEADER.startswith(start):
            self._file.close()
            raise InputError(f"{path} is not a node log of format_version 1")
        if start != _HEADER:
            self._write(_HEADER[len(start) :])
        else:  # a line that was cut off must not run into the next
            offset = self._file.seek(max(0, size - _LONGEST_LINE_BYTES))
            self._file.truncate(offset + self._file.read().rfind(b"\n") + 1)

    def record(self, event: Event) -> None:
        self._pending.record(event)
        if len(self._pending.rows) >= _BUFFERED_VALUES:
            self.flush()

    def flush(self) -> None:
        rows, self._pending = self._pending.rows, NodeLog()
        self.write_rows(rows)

    def write_rows(self, rows: "array[int]") -> None:
        values = rows.tolist()
        lines = b"".join([_LINE_FORMATS[kind] for kind in values[:: len(COLUMNS)]])
        del values[:: len(COLUMNS)]
        self._write(lines % tuple(values))  # twice as fast as formatting line by line

    def close(self) -> None:
        try:
            self.flush()
        finally:
            self._file.close()

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None


def write_log(path: Path, log: NodeLog) -> None:
    file = LogFile(path)
    try:
        for first in range(0, len(log.rows), 100 * _BUFFERED_VALUES):
            file.write_rows(log.rows[first : first + 100 * _BUFFERED_VALUES])
    finally:
        file.close()


def read_log(path: Path) -> NodeLog:
    """A last line without its end, as a killed node leaves it, is left out."""
    log = NodeLog()
    try:
        with path.open("rb") as file:
            if not _HEADER.startswith(file.read(len(_HEADER))):
                raise InputError(f"{path} is not a node log of format_version 1")
            for number, line in enumerate(
                iter(partial(file.readline, _LONGEST_LINE_BYTES), b""), _FIRST_LINE
            ):
                if not line.endswith(b"\n"):
                    if len(line) == _LONGEST_LINE_BYTES and line.strip(b"\0"):
                        raise InputError(f"line {number} of {path} is damaged")
                    break  # a power cut can leave zeros in place of the last lines
                try:
                    kind, sample, peer, packet, size, value = line.split(b",")
                    row = [_KINDS_BY_NAME[kind], int(sample), int(peer), int(packet), int(size), int(value)]
                    log.rows.fromlist(row)
                except (KeyError, ValueError, OverflowError):
                    raise InputError(f"line {number} of {path} is damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    for column, allowed in _RANGES.items():
        values = log.rows[COLUMNS.index(column) :: len(COLUMNS)]
        for extreme in (min(values, default=0), max(values, default=0)):
            if extreme not in allowed:
                number = _FIRST_LINE + values.index(extreme)
                raise InputError(f"line {number} of {path} is damaged: its {column} is {extreme}")
    return log
