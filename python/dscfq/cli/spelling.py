"""Keeps output readable on a terminal or in a log that cannot show α."""

import codecs
import io
import sys
import unicodedata
from typing import Final

_HANDLER: Final = "dscfq.spell_out"
_SPELLINGS: Final = {"µ": "u", "±": "+/-", "×": "x", "−": "-", "–": "-", "→": "->", "…": "..."}


def _spelt(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:
        return words[3].lower() if words[1] == "SMALL" else words[3].title()
    return _SPELLINGS.get(character) or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    is_raw_byte = "\udc80" <= character <= "\udcff"  # of a file's name, which goes out as it came in
    return bytes([ord(character) & 0xFF]) if is_raw_byte else _spelt(character), error.start + 1


def spell_out_what_cannot_be_encoded() -> None:
    """From here on, the standard streams write `alpha` if their encoding has no α."""
    codecs.register_error(_HANDLER, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not (stream is sys.stderr and stream.encoding == "utf-8"):
            stream.reconfigure(errors=_HANDLER)
