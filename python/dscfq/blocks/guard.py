"""An exception in a block ends the run.

Left alone, GNU Radio stops only the block that raised: the graph hangs, and later exits with 0.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Final, TypeVar, cast

from dscfq.radios.shutdown import exit_with

WORK_DONE: Final = -1
Method = TypeVar("Method", bound=Callable[..., Any])

_handlers: list[Callable[[Exception], None]] = [exit_with]


@contextmanager
def failures_to(handler: Callable[[Exception], None]) -> Iterator[None]:
    """For tests: meanwhile an exception in any of our blocks goes to `handler`, and the process lives on."""
    _handlers.append(handler)
    try:
        yield
    finally:
        _handlers.remove(handler)


def fail(block: Any, error: Exception) -> None:
    """The exception goes to the block's `on_failure`, if it has one."""
    block.__dict__.get("on_failure", _handlers[-1])(error)


def guarded(method: Method) -> Method:
    """For `work` and message handlers."""

    @functools.wraps(method)
    def run(block: Any, *arguments: Any) -> Any:
        try:
            return method(block, *arguments)
        except Exception as error:
            fail(block, error)
            return WORK_DONE

    return cast(Method, run)
