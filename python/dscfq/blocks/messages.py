"""The messages between the stages of a node: dictionaries with named fields, as docs/stages.md lists them."""

import reprlib
from dataclasses import asdict
from functools import cache
from typing import Any, Final, NamedTuple

import numpy as np
import pmt

from dscfq.blocks import fields
from dscfq.blocks.fields import malformed
from dscfq.errors import InputError
from dscfq.mac.addresses import BROADCAST
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER
from dscfq.node.events import (
    UNKNOWN_THRESHOLD_DB,
    Batch,
    BlindEdge,
    EnergyEdge,
    FrameHeard,
    MediumChanged,
    PreambleHeard,
)
from dscfq.node.transmitter import Waveform, check_frame
from dscfq.phy.rates import RATES_MBPS, frame_samples

Pmt = Any

EVENTS: Final = pmt.intern("events")
BURSTS: Final = pmt.intern("bursts")
PROMISE: Final = pmt.intern("promise")
FRAMES: Final = pmt.intern("frames")

_KINDS: Final = {
    "energy": EnergyEdge,
    "blind": BlindEdge,
    "preamble": PreambleHeard,
    "frame": FrameHeard,
    "medium": MediumChanged,
}
_NAMES: Final = {kind: name for name, kind in _KINDS.items()}
_SCALARS: Final = {str: pmt.intern, bool: pmt.from_bool, int: pmt.from_long, float: pmt.from_double}
_key = cache(pmt.intern)
_U8VECTOR, _ONE_PAD_BYTE = b"\x0a\x00", b"\x01\x00"


def to_vector(data: bytes) -> Pmt:
    """By way of PMT's serial form. `init_u8vector` takes bytes one by one, which for a frame at 54 Mb/s
    costs a third as much as decoding it."""
    return pmt.deserialize_str(b"".join((_U8VECTOR, len(data).to_bytes(4), _ONE_PAD_BYTE, data)))


def from_vector(vector: Pmt) -> bytes:
    return bytes(pmt.u8vector_elements(vector))


to_vector(b"")  # The first vector has VOLK probe the processor, for tens of ms: not in the middle of a run.


def to_pmt(value: Any) -> Pmt:
    """As `pmt.to_pmt`, in a fraction of its time. It also takes bytes, and numpy's numbers."""
    if (convert := _SCALARS.get(type(value))) is not None:
        return convert(value)
    if isinstance(value, dict):
        entries = pmt.make_dict()
        for key in reversed(value):
            entries = pmt.dict_add(entries, _key(key), to_pmt(value[key]))
        return entries
    if isinstance(value, bytes | bytearray):
        return to_vector(bytes(value))
    if isinstance(value, list | tuple):
        vector = pmt.make_vector(len(value), pmt.PMT_NIL)
        for index, item in enumerate(value):
            pmt.vector_set(vector, index, to_pmt(item))
        return vector
    if isinstance(value, np.generic):
        return to_pmt(value.item())
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)


def from_pmt(value: Pmt) -> Any:
    """Numbers, text, bytes, lists and dictionaries. Anything else stays a PMT."""
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_bool(value):
        return pmt.to_bool(value)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_symbol(value):
        return pmt.symbol_to_string(value)
    if pmt.is_u8vector(value):
        return from_vector(value)
    if pmt.is_vector(value):
        return [from_pmt(pmt.vector_ref(value, index)) for index in range(pmt.length(value))]
    if pmt.is_tuple(value):
        return [from_pmt(pmt.tuple_ref(value, index)) for index in range(pmt.length(value))]
    if pmt.is_uint64(value):
        return pmt.to_uint64(value)
    entries, rest = {}, value
    while pmt.is_pair(rest) and pmt.is_pair(item := pmt.car(rest)) and pmt.is_symbol(key := pmt.car(item)):
        entries[pmt.symbol_to_string(key)], rest = from_pmt(pmt.cdr(item)), pmt.cdr(rest)
    return entries if pmt.is_null(rest) else value


def from_batch(batch: Batch) -> Pmt:
    events = [{"kind": _NAMES[type(event)], **asdict(event)} for event in batch.events]
    head = {"start": batch.start, "complete": batch.complete, "step_end": batch.step_end}
    return to_pmt({**head, "threshold_db": float(batch.threshold_db), "events": events})


def to_batch(message: Pmt) -> Batch:
    batch = fields.read(Batch, from_pmt(message), "a message on events")
    given, batch.events = batch.events, []
    for each in given:
        entries = fields.dictionary(each, "an event")
        if not isinstance(kind := entries.pop("kind", None), str):
            raise malformed(f"an event needs a kind, one of {', '.join(_KINDS)}")
        if kind not in _KINDS:
            fields.pass_over(f"an event has the unknown kind {reprlib.repr(kind)}")
            continue
        event = fields.read(_KINDS[kind], entries, f"an event of kind {kind}")
        if batch.events and event.known < batch.events[-1].known:
            raise malformed(f"events must be in the order of known: {event.known} comes too late")
        batch.events.append(event)
    return batch


def from_waveform(waveform: Waveform) -> Pmt:
    keys = ("start", "length", "psdu", "rate_mbps", "sender", "concerns", "followed_by")
    return to_pmt({key: getattr(waveform, key) for key in keys})


def to_waveform(message: Pmt, rate_mbps: int = RATES_MBPS[0]) -> Waveform:
    """A frame that does not say whom it concerns wakes every node of the loopback."""
    given = fields.dictionary(from_pmt(message), "a burst")
    burst = fields.read(Waveform, {"length": 0, "concerns": BROADCAST} | given, "a burst")
    if burst.start < 0:
        raise malformed(f"start in a burst must be 0 or more, not {burst.start}")
    if not burst.psdu:
        if burst.length < 1:
            raise malformed("a burst needs a psdu or, for a pulse, a length above 0")
        return burst
    burst.rate_mbps = burst.rate_mbps or rate_mbps
    try:
        check_frame(len(burst.psdu), burst.rate_mbps)
    except InputError as error:
        raise malformed(f"in a burst, {error}") from None
    length = frame_samples(len(burst.psdu), burst.rate_mbps)
    if burst.length not in (0, length):
        raise malformed(f"length in a burst is {burst.length}, but its frame lasts {length}: leave it out")
    burst.length = length
    return burst


class _PromiseMessage(NamedTuple):
    heard: int
    until: int
    bursts: int
    """It may overtake the samples, so it says how many bursts were decided before it."""
    gap: int = 0
    slots: int = 0
    threshold_db: float = UNKNOWN_THRESHOLD_DB


def from_promise(promise: Promise, threshold_db: float, bursts: int) -> Pmt:
    return to_pmt({**promise._asdict(), "threshold_db": float(threshold_db), "bursts": bursts})


def to_promise(message: Pmt) -> tuple[Promise, float, int]:
    heard, until, bursts, gap, slots, threshold_db = fields.read(
        _PromiseMessage, from_pmt(message), "a promise"
    )
    if not 0 <= heard < until or min(bursts, gap, slots) < 0:
        raise malformed(f"a promise needs until ({until}) after heard ({heard}), and no number under 0")
    return Promise(heard, min(until, NEVER), gap, slots), threshold_db, bursts
