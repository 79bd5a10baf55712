"""Standard PDUs, a pair of a dictionary and a u8vector, to and from our own types."""

from typing import Final

import pmt

from dscfq.blocks.messages import Pmt, from_pmt, from_vector, to_pmt, to_vector
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of, format_address
from dscfq.mac.events import Delivered, Outcome
from dscfq.mac.frames import ETHERTYPE, MAX_PAYLOAD_BYTES
from dscfq.node.events import Samples
from dscfq.node.transmitter import check_frame
from dscfq.phy.receiver import ReceivedFrame

_DST: Final = pmt.intern("dst")
_ETHERTYPE: Final = pmt.intern("ethertype")
_RATE: Final = pmt.intern("rate_mbps")


def make(data: bytes, meta: Pmt = pmt.PMT_NIL, **fields: str | bool | int | float) -> Pmt:
    for key, value in fields.items():
        meta = pmt.dict_add(meta, pmt.intern(key), to_pmt(value))
    return pmt.cons(meta, to_vector(data))


def from_frame(frame: ReceivedFrame) -> Pmt:
    return pmt.cons(_describe(frame), to_vector(frame.psdu))


def about_frame(frame: ReceivedFrame, values: Samples) -> Pmt:
    """Complex values, with the metadata of the frame that they were measured on."""
    return pmt.cons(_describe(frame), pmt.init_c32vector(len(values), values.tolist()))


def _describe(frame: ReceivedFrame) -> Pmt:
    fields = {"fcs_ok": bool(frame.fcs_ok), "sample": frame.start, "rate_mbps": frame.rate_mbps}
    levels = {"snr_db": frame.snr_db, "power_db": frame.power_db, "cfo_cycles_per_sample": frame.cfo}
    return to_pmt(fields | levels)


def to_frame(message: Pmt, default_rate_mbps: int) -> tuple[bytes, int]:
    """The PSDU and its rate. Other metadata is the sender's own business."""
    if not _is_pdu(message):
        raise InputError("expected a PDU: a pair of a dictionary and a u8vector")
    given = pmt.dict_ref(pmt.car(message), _RATE, pmt.PMT_NIL)
    rate_mbps = default_rate_mbps if pmt.is_null(given) else from_pmt(given)
    check_frame(pmt.length(pmt.cdr(message)), rate_mbps)
    return from_vector(pmt.cdr(message)), int(rate_mbps)


def from_delivery(delivery: Delivered, snr_db: float) -> Pmt:
    frame = delivery.frame
    src, dst = format_address(frame.src), format_address(frame.dst)
    return make(
        frame.payload, src=src, dst=dst, ethertype=frame.ethertype, sample=delivery.time, snr_db=snr_db
    )


def from_outcome(outcome: Outcome, **fields: int) -> Pmt:
    """The sender's own metadata comes back, so that it can tell which packet is meant."""
    packet = outcome.packet
    meta = pmt.PMT_NIL if packet.tag is None else packet.tag
    return make(
        packet.payload, meta, status=outcome.status, number=packet.number, sample=outcome.time, **fields
    )


def rejection(message: Pmt, reason: str) -> Pmt:
    meta = pmt.car(message) if _is_pdu(message) else pmt.PMT_NIL
    return make(b"", meta, status="invalid", reason=reason)


def to_packet(message: Pmt, default_dst: int) -> tuple[int, bytes, int, Pmt]:
    """The destination, payload, ethertype and metadata.

    A refusal quotes no value: its reason becomes a PMT symbol, and symbols are never freed.
    """
    if not _is_pdu(message):
        raise InputError("expected a PDU: a pair of a dictionary and a u8vector")
    if not 0 < pmt.length(pmt.cdr(message)) <= MAX_PAYLOAD_BYTES:
        raise InputError(f"a payload must have 1 to {MAX_PAYLOAD_BYTES} bytes")
    meta = pmt.car(message)
    dst, ethertype = pmt.dict_ref(meta, _DST, pmt.PMT_NIL), pmt.dict_ref(meta, _ETHERTYPE, pmt.PMT_NIL)
    if not (pmt.is_null(dst) or pmt.is_symbol(dst)):
        raise InputError("a PDU's dst must be a name or an address, as a string")
    if not (pmt.is_null(ethertype) or (pmt.is_integer(ethertype) and 0 <= pmt.to_long(ethertype) <= 0xFFFF)):
        raise InputError("a PDU's ethertype must be an integer of 16 bits")
    return (
        default_dst if pmt.is_null(dst) else _address(dst),
        from_vector(pmt.cdr(message)),
        ETHERTYPE if pmt.is_null(ethertype) else pmt.to_long(ethertype),
        meta,
    )


def text_of(message: Pmt, key: Pmt) -> str:
    """A string in a PDU's metadata; empty if there is none."""
    if not (pmt.is_pair(message) and pmt.is_dict(pmt.car(message))):
        return ""
    value = pmt.dict_ref(pmt.car(message), key, pmt.PMT_NIL)
    try:
        return pmt.symbol_to_string(value) if pmt.is_symbol(value) else ""
    except UnicodeDecodeError:
        return ""


def _address(name: Pmt) -> int:
    try:
        return address_of(pmt.symbol_to_string(name))
    except UnicodeDecodeError:
        raise InputError("a PDU's dst must be UTF-8 text") from None


def _is_pdu(message: Pmt) -> bool:
    return bool(pmt.is_pair(message) and pmt.is_dict(pmt.car(message)) and pmt.is_u8vector(pmt.cdr(message)))


def has_shape(message: Pmt) -> bool:
    """Whether it is meant as a PDU, of any type of item."""
    return bool(pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message)))
