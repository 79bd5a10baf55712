"""A sweep's record of finished runs, from which it resumes: a line of JSON each, after one that names it."""

import fcntl
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Final

from dscfq.errors import InputError, writing

NAME: Final = "journal.jsonl"
_REMEDY: Final = "choose another directory, or replace them with --force"


class Journal:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.runs: dict[tuple[int, int], dict[str, Any]] = {}
        """By point and seed."""

    def add(self, point: int, seed: int, figures: dict[str, Any]) -> None:
        self._append([point, seed, figures])
        self.runs[point, seed] = figures

    def _append(self, entry: object) -> None:
        line = json.dumps(entry).encode() + b"\n"
        with writing(self._file.name):  # past the buffer, which would fail again on closing
            while line:
                line = line[os.write(self._file.fileno(), line) :]

    def _resume(self, identity: dict[str, Any], out_dir: Path) -> bool:
        """False if there is nothing to resume. A last line that was cut short is dropped."""
        self._file.seek(0)
        whole = 0
        for number, line in enumerate(self._file, 1):
            if not line.endswith(b"\n"):
                break
            try:
                entry = json.loads(line)
                if whole:
                    point, seed, figures = entry
                    self.runs[point, seed] = {"network": figures["network"], "nodes": figures["nodes"]}
            except (ValueError, TypeError, KeyError):
                raise InputError(f"line {number} of {out_dir / NAME} is damaged: remove it") from None
            if not whole and entry != identity:
                raise InputError(
                    f"{out_dir} holds the results of another sweep "
                    f"(its scenario, keys, values or version differ): {_REMEDY}"
                )
            whole += len(line)
        self._file.truncate(whole)
        return whole > 0


@contextmanager
def open_journal(
    out_dir: Path, identity: dict[str, Any], tables: Sequence[str], force: bool
) -> Iterator[Journal]:
    """`tables` are the other files that the sweep will write."""
    try:
        out_dir.mkdir(parents=True, exist_ok=True)
        file = (out_dir / NAME).open("a+b")
    except OSError as error:
        raise InputError(f"cannot put results in {out_dir}: {error.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another sweep is running in {out_dir}") from None
        if force:
            for name in tables:
                (out_dir / name).unlink(missing_ok=True)
            file.truncate(0)
        journal = Journal(file)
        if not journal._resume(identity, out_dir):
            for name in tables:
                if (out_dir / name).exists():
                    raise InputError(f"{out_dir} already holds results ({name}): {_REMEDY}")
            journal._append(identity)
        yield journal
