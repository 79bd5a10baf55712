"""Reads text with a sample on each line, as numpy, MATLAB, spreadsheets and HDL test benches write it."""

import codecs
import csv
import io
import itertools
import re
import struct
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO, Final

import numpy as np

from dscfq.errors import InputError
from dscfq.recordings.raw import Recording
from dscfq.text import encoding_of, shown

_MAX_LINE_CHARACTERS: Final = 4096
_LAYOUT_LINES: Final = 200
"""The layout is settled on this many lines, titles included."""
_COMMENT: Final = re.compile(r"%|//|#(?!N/A|[A-Z/0]+[!?])")
"""A spreadsheet's errors, such as #DIV/0!, are no comments."""
_CONTROLS: Final = re.compile(r"[\0-\x08\x0e-\x19\x1b-\x1f\x7f]")
_HEX_WORD: Final = re.compile(r"(0x)?[0-9a-f]{8}", re.IGNORECASE)
_INNER_SIGN: Final = re.compile(r"(?<=[\d.])\s*([+-])\s*(?=[+-]?[\d.]+(e[+-]?\d+)?[ij])", re.IGNORECASE)
_BETWEEN: Final = re.compile(r"[\s,;()\[\]]+")
_I_NAME: Final = re.compile(r"\b(i|re|real|in.?phase)\b")
_Q_NAME: Final = re.compile(r"\b(q|im|imag|imaginary|quadrature)\b")
_PLAIN: Final = str.maketrans({"\u2212": "-", "\u00a0": " ", "\x1a": None, "\ufeff": None})

_Row = tuple[int, str, list[str]]
"""A line's number, its text and its cells."""


def is_text(head: bytes) -> bool:
    text = codecs.getincrementaldecoder(encoding_of(head))("replace").decode(head)
    is_ascii = len(text.encode("ascii", "ignore")) > 0.7 * len(text)
    return is_ascii and not _CONTROLS.search(text)


def read_text(path: Path, file: BinaryIO, head: bytes) -> Recording:
    def read(count: int) -> bytes:
        with np.errstate(over="ignore"):  # The recording counts infinities.
            return np.fromiter(itertools.islice(samples, count // 8), complex).astype(np.complex64).tobytes()

    recording = Recording(read, 0, np.float32, "text")
    lines = io.TextIOWrapper(file, encoding_of(head), "replace")
    first_line = head.decode(lines.encoding, "replace").splitlines()[:1]
    if len("".join(first_line)) >= _MAX_LINE_CHARACTERS:
        recording.notes.append("is one long list, which was read as I and Q in turn")
        samples = _listed_samples(path, lines, recording.notes)
    else:
        samples = _samples(path, _rows(path, lines), recording.notes)
    return recording


def _listed_samples(path: Path, lines: io.TextIOWrapper, notes: list[str]) -> Iterator[complex]:
    """For a file that is one list of numbers, however its lines break."""
    parts: list[float] = []
    rest = ""
    for text in itertools.chain(iter(lambda: lines.read(_MAX_LINE_CHARACTERS), ""), " "):
        *words, rest = _BETWEEN.split(rest + text.translate(_PLAIN))
        if len(rest) > _MAX_LINE_CHARACTERS:
            raise InputError(f"{path} is text, but not a list of numbers: {shown(rest)}")
        for word in filter(None, words):
            try:
                value = _complex(word)
            except ValueError:
                raise InputError(f"{path} has {shown(word)} in its list of numbers") from None
            parts += [value.real, value.imag] if word[-1] in "ijIJ" else [value.real]
        yield from map(complex, parts[::2], parts[1::2])
        parts = parts[len(parts) // 2 * 2 :]
    if parts:
        notes.append("ends in an I without its Q, which was left out")


def _rows(path: Path, lines: io.TextIOWrapper) -> Iterator[_Row]:
    for number, line in enumerate(iter(lambda: lines.readline(_MAX_LINE_CHARACTERS), ""), 1):
        if len(line) == _MAX_LINE_CHARACTERS:
            raise InputError(f"{path}: line {number} is too long; write one sample on each line")
        line = (line if line.isascii() else unicodedata.normalize("NFKC", line.translate(_PLAIN))).strip()
        if not _COMMENT.match(line) and (cells := _cells(line)):
            yield number, line, cells


def _cells(line: str) -> list[str]:
    """A comma parts the cells only if nothing else does. Otherwise it is a decimal comma."""
    if "i" in line or "j" in line:
        line = _INNER_SIGN.sub(r"\1", line)
    delimiter = next((mark for mark in ";\t|" if mark in line), None)
    if delimiter is None:
        is_comma = "," in line and (len(line.split()) == 1 or re.search(r'[\s"],|,([\s"]|$)|^\D+$', line))
        delimiter = "," if is_comma else " "
    quoted = '"' in line
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if quoted
        else line.split(delimiter)
    )
    return [cell for each in cells if (cell := _bare(each))]


def _bare(cell: str) -> str:
    """Brackets around a real number stay, to be refused: to a spreadsheet they are a minus sign."""
    cell = cell.strip(" '[],").replace(",", ".")
    return cell if cell[:1] + cell[-1:] == "()" and cell[-2] not in "ijIJ" else cell.strip("()")


def _complex(cell: str) -> complex:
    return complex(re.sub(r"[iI]$", "j", cell).replace("+-", "-"))


def _hex(cell: str) -> complex:
    """Two signed 16-bit numbers, I first."""
    return complex(*struct.unpack(">hh", bytes.fromhex(cell.lower().removeprefix("0x"))))


def _is_numbers(cells: list[str]) -> bool:
    try:
        for cell in cells:
            if not _HEX_WORD.fullmatch(cell):
                _complex(cell)
    except ValueError:
        return False
    return any(character.isdigit() for character in "".join(cells))


def _named_places(names: list[str]) -> tuple[int, int] | None:
    """The columns headed I and Q, counted from the right, since an index on the left may have no heading."""
    names = [name.lower().replace("_", " ") for name in names]
    i, q = ([k for k, name in enumerate(names) if pattern.search(name)] for pattern in (_I_NAME, _Q_NAME))
    return (i[0] - len(names), q[0] - len(names)) if len(i) == len(q) == 1 and i != q else None


def _layout(path: Path, names: list[str], rows: list[_Row]) -> Callable[[list[str]], complex]:
    """How to make a sample of a line's cells."""
    number, line, first = rows[0]
    if (places := _named_places(names)) and len(names) <= len(first):
        return lambda cells: complex(float(cells[places[0]]), float(cells[places[1]]))
    width = len(first) - _is_counter([cells[0] for _, _, cells in rows])
    last = [cells[-1] for _, _, cells in rows]
    if width == 1 and all(map(_HEX_WORD.fullmatch, last)):
        return lambda cells: _hex(cells[-1])
    if width == 1 and any(cell[-1] in "ijIJ" for cell in last):
        return lambda cells: _complex(cells[-1])
    if width == 2:
        return lambda cells: complex(float(cells[-2]), float(cells[-1]))
    raise InputError(
        f"{path}: line {number} is not one sample: {shown(line)}; "
        "write I and Q on each line, or head their columns with I and Q"
    )


def _is_counter(column: list[str]) -> bool:
    """An index or a time rises on every line, which no signal does for long."""
    try:
        return len(column) > _LAYOUT_LINES // 2 and bool((np.diff(np.array(column, float)) > 0).all())
    except ValueError:
        return False


def _samples(path: Path, rows: Iterator[_Row], notes: list[str]) -> Iterator[complex]:
    opening = list(itertools.islice(rows, _LAYOUT_LINES))
    titles = list(itertools.takewhile(lambda row: not _is_numbers(row[2]), opening))
    names = titles[-1][2] if titles else []
    headings = [k for k, (_, _, cells) in enumerate(titles) if _named_places(cells)]
    if headings and len(opening[-1][2]) >= len(titles[headings[-1]][2]):
        # Under headings that name I and Q, other columns may hold anything. A row of units has no digit.
        names, below = titles[headings[-1]][2], titles[headings[-1] + 1 :]
        units = itertools.takewhile(lambda row: not re.search(r"\d", row[1]), below)
        titles = [*titles[: headings[-1] + 1], *units]
    if not (opening := opening[len(titles) :]):
        raise InputError(f"{path} is text, but does not open with lines of samples such as `0.25 -0.5`")
    if len(titles) > 1 or (titles and any(_is_numbers([cell]) for cell in titles[0][2])):
        notes.append(f"was read from line {opening[0][0]} on, since those before are not samples")
    sample, width = _layout(path, names, opening), len(opening[0][2])
    for number, line, cells in itertools.chain(opening, rows):
        try:
            if len(cells) != width:
                raise ValueError
            yield sample(cells)
        except (ValueError, struct.error):
            if next(rows, None) is not None or number < opening[-1][0]:
                raise InputError(
                    f"{path}: line {number} is not a sample like those before it: {shown(line)}"
                ) from None
            notes.append(f"ends in a line that is not a sample, which was left out: {shown(line)}")
