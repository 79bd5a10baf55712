"""What the API needs of a back end."""

import math
from collections.abc import Callable
from typing import Any, Protocol

from dscfq.errors import InputError
from dscfq.mac.declaration import plain_number
from dscfq.mac.events import Event
from dscfq.mac.settings import Settings

MAX_WAIT_S = 1e8


class Port(Protocol):
    """One node's MAC."""

    def offer(self, dst: int, payload: bytes, tag: object) -> None:
        """If the queue is full, the outcome is emitted before this returns."""

    def tune(self, key: str, value: Any) -> None:
        """Change `weight`, `alpha` or `data_rate_mbps`."""

    def check(self) -> None:
        """Raises what stopped the node, if anything has."""

    def close(self) -> None: ...


class Engine(Protocol):
    @property
    def time_s(self) -> float: ...

    def open(self, settings: Settings, emit: Callable[[Event], None]) -> Port: ...

    def wait(self, done: Callable[[], bool], timeout_s: float) -> None:
        """Until `done`, the timeout, or it is certain that nothing more will happen."""

    def close(self) -> None: ...


def checked_seconds(key: str, seconds: float) -> float:
    if (number := plain_number(seconds)) is None or not 0 <= number <= MAX_WAIT_S:
        raise InputError(f"{key} must be a number from 0 to {MAX_WAIT_S:g}, not {seconds!r}")
    return number


def checked_timeout(timeout_s: float | None) -> float:
    return math.inf if timeout_s is None else checked_seconds("timeout_s", timeout_s)
