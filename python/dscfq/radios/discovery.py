"""Looks for a device more than once.

A driver's search claims every free USB device of its kind for a moment, even when it is given a serial
number. So of two programs that start together, one may be told that its radio is not there.
"""

import secrets
import time
from collections.abc import Callable
from typing import Final, TypeVar

SEARCH_S = 3.0
_LONGEST_PAUSE_MS: Final = 300

Found = TypeVar("Found")


def keep_looking(attempt: Callable[[], Found], may_be_claimed: Callable[[Exception], bool]) -> Found:
    """The pauses are random, so that two programs do not meet again. The last failure is raised."""
    deadline_s = time.monotonic() + SEARCH_S
    while True:
        last = time.monotonic() >= deadline_s
        try:
            return attempt()
        except (RuntimeError, LookupError) as error:
            if last or not may_be_claimed(error):
                raise
        time.sleep(secrets.randbelow(_LONGEST_PAUSE_MS) / 1e3)
