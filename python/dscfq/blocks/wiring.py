"""Which of a node's blocks send messages to a given port. GNU Radio records that only at the sender."""

import threading
import weakref
from collections.abc import Iterator
from typing import Any, Final

import pmt

from dscfq.blocks.messages import Pmt

SYSTEM: Final = pmt.intern("system")
"""A block that ends says so on this port of every block that it sends messages to, and those end too.
The message does not name its sender. A block that must outlive some of its inputs handles it itself."""

_stages: "weakref.WeakSet[Any]" = weakref.WeakSet()
_lock: Final = threading.Lock()


def note_stage(block: Any) -> None:
    """It runs for as long as its node's radio does."""
    with _lock:
        _stages.add(block)


def stages_into(block: Any, port: Pmt) -> list[Any]:
    """Once the graph has started."""
    with _lock:
        stages = list(_stages)
    target = pmt.cons(block.alias_pmt(), port)
    return [stage for stage in stages if any(pmt.equal(each, target) for each in _subscribers(stage))]


def have_ended(stages: list[Any]) -> bool:
    return all(stage.finished() or stage.detail().done() for stage in stages if stage.detail() is not None)


def _subscribers(block: Any) -> Iterator[Pmt]:
    ports = block.message_ports_out()
    for index in range(pmt.length(ports)):
        targets = block.message_subscribers(pmt.vector_ref(ports, index))
        while pmt.is_pair(targets):
            yield pmt.car(targets)
            targets = pmt.cdr(targets)
