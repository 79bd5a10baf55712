"""Scenario and profile files as editors save them. All decoding and tidying of users' text happens here."""

import codecs
import difflib
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final

from dscfq.errors import InputError

MAX_FILE_BYTES: Final = 16 << 20

_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # ahead of UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_HEADER: Final = re.compile(r"^[ \t]*\[[\[A-Za-z_. \t]+\]", re.MULTILINE)
_BOOLEAN_OR_TEXT: Final = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)|\b(?:true|false|inf|nan)\b|\u00a0""", re.IGNORECASE
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file may have {MAX_FILE_BYTES >> 20} MiB at most")
    text = decode(data).replace("\r\n", "\n").replace("\r", "\n")
    # [[Node]] and [[node]] must be one list before parsing, or their order is lost.
    text = _HEADER.sub(lambda match: match[0].lower(), text)
    text = _BOOLEAN_OR_TEXT.sub(lambda match: match[1] or match[0].lower().replace("\u00a0", " "), text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = ": " + shown(text.split("\n")[int(place[1]) - 1].strip()) if place else ""
        raise InputError(f"not valid TOML: {error}{line}") from None


def encoding_of(data: bytes) -> str:
    """Keys are ASCII, so zero bytes give away UTF-16 that has no mark. Code pages are not guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    return encoding


def decode(data: bytes) -> str:
    encoding = encoding_of(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding.upper()} text: save the file as UTF-8") from None


def tidy_name(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip())


def tidy_key(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())


def number_of(value: object) -> object:
    """A quoted number as a number. Anything else stays as it is."""
    if isinstance(value, str):
        for kind in (int, float):
            try:
                return kind(value)
            except ValueError:
                continue
    return value


def has_controls(text: str) -> bool:
    """Whether the text could break a line of a log, or steer a terminal."""
    return any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text)


def shown(value: object) -> str:
    """A user's value, short and free of control characters, for a message."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known word, or nothing."""
    known = list(known)
    near = [other for other in known if other.startswith(word + "_")]
    near = near or difflib.get_close_matches(word[:100], known, n=1)
    return f"; did you mean {near[0]!r}?" if near else ""
