"""The `dscfq` program: its table of commands, and how each way of ending becomes an exit status."""

import functools
import importlib
import os
import select
import signal
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import Annotated, Final

import typer

from dscfq.cli.spelling import spell_out_what_cannot_be_encoded
from dscfq.doctor.runtime import explain
from dscfq.errors import InputError, RunError

COMMANDS: Final[tuple[str, ...]] = (
    "demo",
    "emulate",
    "simulate",
    "report",
    "sweep",
    "paper",
    "channel",
    "survey",
    "node",
    "calibrate",
    "grc",
    "decode",
    "encode",
    "bench",
    "doctor",
)
"""Modules of this package, in the order of the help. Each has a `command` whose docstring is its help.

All are imported at every start, so each imports numba, GNU Radio and the like inside its function.
"""

_REPEAT_S: Final = 1.0


class _Interrupts:
    """Turns Ctrl-C and SIGTERM alike into KeyboardInterrupt, so that `finally` blocks run."""

    def __init__(self) -> None:
        self.number: int = signal.SIGINT
        self._raised_s = float("-inf")

    def install(self) -> None:
        signal.signal(signal.SIGINT, self._raise)
        signal.signal(signal.SIGTERM, self._raise)
        sys.unraisablehook = self._unraisable
        # A Python handler cannot run in a child that waits in C++, and `terminate()` must still end it.
        os.register_at_fork(after_in_child=lambda: signal.signal(signal.SIGTERM, signal.SIG_DFL))

    def _unraisable(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """Python swallows an interrupt that falls in a finaliser or a hook of `fork`: raise it again."""
        if unraisable.exc_type is not KeyboardInterrupt:
            sys.__unraisablehook__(unraisable)
            return
        self._raised_s = float("-inf")
        signal.signal(signal.SIGALRM, lambda _, frame: self._raise(self.number, frame))
        signal.setitimer(signal.ITIMER_REAL, 0.02)

    def _raise(self, number: int, _frame: FrameType | None) -> None:
        # `timeout` signals the process and then its group: the echo must not cut the clean-up short.
        if time.monotonic() - self._raised_s < _REPEAT_S:
            return
        self.number, self._raised_s = number, time.monotonic()
        raise KeyboardInterrupt


_interrupts = _Interrupts()


def _reader_has_left() -> bool:
    """Tells `dscfq ... | head` from a broken pipe to one of our own processes, which is a failure."""
    poll = select.poll()
    poll.register(1, select.POLLERR | select.POLLHUP)
    return bool(poll.poll(0))


def _flush_or_discard_output() -> None:
    """Python flushes once more as it exits, and would complain of a stream that cannot be written."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _report(error: BaseException) -> int:
    """Says what went wrong, if the user does not know already, and returns the exit status."""
    reader_has_left = _reader_has_left()  # Discarding the output would hide it.
    _flush_or_discard_output()
    if isinstance(error, KeyboardInterrupt):
        return 128 + _interrupts.number
    if isinstance(error, BrokenPipeError) and reader_has_left:
        return 128 + signal.SIGPIPE
    message = str(error)
    if isinstance(error, OSError) and error.strerror:
        message = error.strerror if error.filename is None else f"{error.filename}: {error.strerror}"
    print(f"dscfq: {message}", file=sys.stderr)
    return 2 if isinstance(error, InputError) else 1


def _reporting(command: Callable[..., None]) -> Callable[..., None]:
    """Catches inside typer, which would hide every broken pipe and take SIGTERM for Ctrl-C."""

    @functools.wraps(command)
    def wrapped(**arguments: object) -> None:
        try:
            command(**arguments)
            sys.stdout.flush()
        except (InputError, RunError, OSError, KeyboardInterrupt) as error:
            raise typer.Exit(_report(error)) from None
        except (ImportError, RuntimeError, ValueError) as error:
            if (message := explain(error)) is None:
                raise
            raise typer.Exit(_report(RunError(message))) from None

    return wrapped


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dscfq {version('gr-dscfq')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Weighted-fair medium access (DSCFQ) on an 802.11a/g OFDM PHY, for GNU Radio."""


def _build_app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,  # Help and errors quote scenario tables such as [radio].
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name)(_reporting(importlib.import_module(f"dscfq.cli.{name}").command))
    return app


def main() -> None:
    """Runs the command line and exits: 0 if done, 1 for a failed run, 2 for bad input, 128 + a signal."""
    _interrupts.install()
    spell_out_what_cannot_be_encoded()
    # GNU Radio logs to standard output, which holds our results, and 3.10.12 does so on every first run.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    try:
        _build_app()(prog_name="dscfq")
    except KeyboardInterrupt as interrupt:
        sys.exit(_report(interrupt))
