"""Switches transmitters off however the process ends. A HackRF that is left alone stays keyed."""

import atexit
import os
import signal
import sys
import threading
import traceback
import weakref
from contextlib import ExitStack
from typing import Protocol

from dscfq.errors import InputError, RunError


class Closable(Protocol):
    def close(self) -> None: ...


_radios: "weakref.WeakSet[Closable]" = weakref.WeakSet()


def close_at_exit(radio: Closable) -> None:
    """Also on SIGTERM and SIGHUP, unless the program handles them itself."""
    _radios.add(radio)
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, _signalled)


@atexit.register
def close_radios() -> None:
    for radio in list(_radios):
        radio.close()


def exit_with(error: Exception) -> None:
    """Ends the process from any thread, where there is nobody to tell, as in a flowgraph made by GRC."""
    try:
        with ExitStack() as steps:  # each is taken, though the output is closed or its disk full
            steps.callback(sys.stderr.flush)
            steps.callback(sys.stdout.flush)
            steps.callback(close_radios)
            if isinstance(error, InputError | RunError):
                print(f"dscfq: {error}", file=sys.stderr)
            else:
                traceback.print_exception(error)
    finally:
        os._exit(2 if isinstance(error, InputError) else 1)


def _signalled(number: int, frame: object) -> None:
    close_radios()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
