"""The messages between our blocks: dictionaries with named fields, which a Message Debug block can show."""

from dataclasses import asdict
from functools import cache
from typing import Any, Final

import pmt

from dscfq.mac.events import Promise
from dscfq.mac.slots import MediumState
from dscfq.node.events import Batch, BlindEdge, EnergyEdge, FrameHeard, MediumChanged, PreambleHeard, Sensed
from dscfq.node.transmitter import Waveform

Pmt = Any

EVENTS: Final = pmt.intern("events")
BURSTS: Final = pmt.intern("bursts")
PROMISE: Final = pmt.intern("promise")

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


def to_vector(data: bytes) -> Pmt:
    return pmt.init_u8vector(len(data), list(data))


def from_vector(vector: Pmt) -> bytes:
    return bytes(pmt.u8vector_elements(vector))


to_vector(b"")  # The first vector has VOLK probe the processor, for tens of ms: not in the middle of a run.


def to_pmt(value: Any) -> Pmt:
    """As `pmt.to_pmt` for the types that we use, in a fraction of its time."""
    if (convert := _SCALARS.get(type(value))) is not None:
        return convert(value)
    if isinstance(value, bytes):
        return to_vector(value)
    if isinstance(value, list):
        return _vector_of(value)
    fields = pmt.make_dict()
    for key in reversed(value):
        fields = pmt.dict_add(fields, _key(key), to_pmt(value[key]))
    return fields


def _vector_of(items: list[Any]) -> Pmt:
    vector = pmt.make_vector(len(items), pmt.PMT_NIL)
    for index, item in enumerate(items):
        pmt.vector_set(vector, index, to_pmt(item))
    return vector


def from_pmt(value: Pmt) -> Any:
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
    fields = {}
    while not pmt.is_null(value):
        item, value = pmt.car(value), pmt.cdr(value)
        fields[pmt.symbol_to_string(pmt.car(item))] = from_pmt(pmt.cdr(item))
    return fields


def from_batch(batch: Batch) -> Pmt:
    events = [{"kind": _NAMES[type(event)], **asdict(event)} for event in batch.events]
    head = {"start": batch.start, "complete": batch.complete, "step_end": batch.step_end}
    return to_pmt({**head, "threshold_db": float(batch.threshold_db), "events": events})


def to_batch(message: Pmt) -> Batch:
    fields = from_pmt(message)
    return Batch(**{**fields, "events": [_event(**event) for event in fields["events"]]})


def _event(kind: str, **fields: Any) -> Sensed:
    if "medium" in fields:
        fields["medium"] = MediumState(**fields["medium"])
    return _KINDS[kind](**fields)


def from_waveform(waveform: Waveform) -> Pmt:
    keys = ("start", "length", "psdu", "rate_mbps", "sender", "concerns", "followed_by")
    return to_pmt({key: getattr(waveform, key) for key in keys})


def to_waveform(message: Pmt) -> Waveform:
    return Waveform(**from_pmt(message))


def from_promise(promise: Promise, threshold_db: float, bursts: int) -> Pmt:
    """It may overtake the samples, so it says how many `bursts` were decided before it."""
    return to_pmt({**promise._asdict(), "threshold_db": float(threshold_db), "bursts": bursts})


def to_promise(message: Pmt) -> tuple[Promise, float, int]:
    fields = from_pmt(message)
    threshold_db, bursts = fields.pop("threshold_db"), fields.pop("bursts")
    return Promise(**fields), threshold_db, bursts
