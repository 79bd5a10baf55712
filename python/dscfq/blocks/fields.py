"""Dictionaries from other people's blocks, read into our records by the records' own declarations.

A field with a default may be left out, so a record can gain one without breaking any block.
"""

import inspect
import logging
import reprlib
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from typing import Any, Final, TypeVar, get_origin, get_type_hints

from dscfq.errors import InputError

Record = TypeVar("Record")

_WORDS: Final = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    bytes: "a u8vector",
    list: "a vector of dictionaries",
}
_MAX_REMARKS: Final = 64
_remarked: Final[set[str]] = set()

log = logging.getLogger(__name__)


def read(record: Callable[..., Record], given: Any, what: str) -> Record:
    """`what` names the dictionary in a refusal, such as "a burst"."""
    declared, needed = _declaration(record)
    values = {}
    for key, value in dictionary(given, what).items():
        if key not in declared:
            pass_over(f"{what} has the unknown key {reprlib.repr(key)}")
        elif type(value) is declared[key]:
            values[key] = value
        elif value != {} or key in needed:  # PMT's nil is both None and the empty dictionary
            values[key] = _convert(value, declared[key], f"{key} in {what}")
    if missing := [key for key in needed if key not in values]:
        raise malformed(f"{what} lacks {', '.join(missing)}")
    return record(**values)


def dictionary(given: Any, what: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise malformed(f"{what} must be a dictionary, not {reprlib.repr(given)}")
    return given


def malformed(fault: str) -> InputError:
    return InputError(f"{fault} (see docs/stages.md)")


def pass_over(remark: str) -> None:
    """It may be from a later release, or the user's own, or a slip of the pen. So it is said once."""
    if remark not in _remarked and len(_remarked) < _MAX_REMARKS:
        _remarked.add(remark)
        log.warning("%s, which is passed over", remark)


@cache
def _declaration(record: Any) -> tuple[dict[str, Any], list[str]]:
    """Each field's type, and the fields that have no default."""
    hints, parameters = get_type_hints(record), inspect.signature(record).parameters
    needed = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
    return {key: get_origin(hints[key]) or hints[key] for key in parameters}, needed


def _convert(value: Any, kind: Any, what: str) -> Any:
    if is_dataclass(kind):
        return read(kind, value, what)  # type: ignore[arg-type]
    if kind not in _WORDS:
        return tuple(value) if kind is tuple and isinstance(value, list) else value
    if type(value) in (int, float):
        if kind is float or (kind is int and value % 1 == 0) or (kind is bool and value in (0, 1)):
            return kind(value)
    elif kind is bytes and type(value) is list and all(type(b) is int and 0 <= b < 256 for b in value):
        return bytes(value)
    raise malformed(f"{what} must be {_WORDS[kind]}, not {reprlib.repr(value)}")
