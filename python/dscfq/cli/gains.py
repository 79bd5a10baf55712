"""Changing a running radio's gains: by keys in a terminal, and otherwise by lines on standard input."""

import os
import re
import select
import signal
import sys
import termios
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Final

from dscfq.errors import InputError
from dscfq.text import shown

if TYPE_CHECKING:
    from dscfq.radios.radio import RadioDriver

STEP_DB: Final = 2.0
"""A HackRF's receive gain has no finer steps."""
KEYS_HELP: Final = f"Keys: T and t raise and lower the TX gain by {STEP_DB:g} dB, R and r the RX gain."
_KEYS: Final = {"T": ("tx", STEP_DB), "t": ("tx", -STEP_DB), "R": ("rx", STEP_DB), "r": ("rx", -STEP_DB)}
_LINE: Final = re.compile(r"(tx|rx)\s+([0-9]+(?:\.[0-9]*)?)")
_READ_BYTES: Final = 1024
_LOCAL_MODES: Final = 3


def is_foreground(fd: int) -> bool:
    """Whether `fd` is a terminal that is this job's to use. A job in the background must leave it alone."""
    try:
        return os.tcgetpgrp(fd) == os.getpgrp()
    except OSError:
        return False


class GainInput:
    """Call `poll` often. It never waits, and no gain changes unless the user has asked for it."""

    def __init__(self, radio: "RadioDriver", fd: int | None, keys: bool) -> None:
        self.refusal = ""
        """Why the last key or line changed nothing."""
        self._radio, self._fd = radio, fd
        self._is_terminal = fd is not None and os.isatty(fd)
        self.takes_keys = keys and self._is_terminal
        self._modes: list[Any] | None = None
        self._unfinished = ""

    def poll(self) -> bool:
        """Whether anything was asked."""
        try:
            text = self._read()
        except (OSError, termios.error):  # `nohup` leaves an input that cannot be read
            self._fd, text = None, ""
        if not text:
            return False
        if self.takes_keys:
            return self._take_keys(text)
        *lines, rest = (self._unfinished + text).split("\n")
        self._unfinished = rest[:_READ_BYTES]
        return self._take_lines([line.strip() for line in lines if line.strip()])

    def close(self) -> None:
        if self._modes is not None and self._fd is not None and is_foreground(self._fd):
            with suppress(termios.error):
                termios.tcsetattr(self._fd, termios.TCSAFLUSH, self._modes)

    def _read(self) -> str:
        if (fd := self._fd) is None or (self._is_terminal and not self._claim_terminal(fd)):
            return ""
        if not select.select([fd], [], [], 0)[0]:
            return ""
        if data := os.read(fd, _READ_BYTES):
            return data.decode(errors="replace")
        if not self._is_terminal:
            self._fd = None
        return "\n"

    def _claim_terminal(self, fd: int) -> bool:
        """Each time, since a shell puts its own modes back when it stops a job."""
        if not is_foreground(fd):
            return False
        modes = termios.tcgetattr(fd)
        by_lines = bool(modes[_LOCAL_MODES] & termios.ICANON)
        if self.takes_keys and by_lines:
            self._modes = modes
            tty.setcbreak(fd, termios.TCSAFLUSH)  # what was typed before was not meant for us
        return self.takes_keys or by_lines  # else a pager is reading its keys

    def _take_keys(self, text: str) -> bool:
        self.refusal = ""
        if not set(text) <= _KEYS.keys():  # pasted text, and some function keys, hold these letters too
            self.refusal = f"{shown(text[:12])} is not a key for the gains."
            return True
        for key in text:
            side, step_db = _KEYS[key]
            gain_db = getattr(self._radio, f"{side}_gain_db")
            self._set(side, max(gain_db + step_db, min(gain_db, 0.0)))
        return True

    def _take_lines(self, lines: list[str]) -> bool:
        self.refusal = ""
        for line in lines:
            if match := _LINE.fullmatch(line):
                self._set(match[1], float(match[2]))
            else:
                self.refusal = f"a line sets a gain in dB, such as `tx 40` or `rx 30`, unlike {shown(line)}"
        return bool(lines)

    def _set(self, side: str, gain_db: float) -> None:
        try:
            self._radio.set_gains(**{f"{side}_gain_db": gain_db})
        except InputError as error:
            self.refusal = str(error)


@contextmanager
def gain_input(radio: "RadioDriver", keys: bool) -> Iterator[GainInput]:
    """A radio without gains leaves standard input alone."""
    # If the input was closed at the start, its number now belongs to some other file.
    fd = None if radio.tx_gain_db is None or sys.stdin is None else sys.stdin.fileno()
    reader = GainInput(radio, fd, keys)
    # A job that goes to the background just as it reads would be stopped, with its transmitter on.
    numbers = () if fd is None else (signal.SIGTTIN, signal.SIGTTOU)
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in numbers}
    try:
        yield reader
    finally:
        reader.close()
        for number, handler in handlers.items():
            signal.signal(number, handler)
