"""Says so when a node that wants to send has no radio, as when it is wired straight to stock blocks."""

import logging
import threading
from typing import Any, Final

import pmt

from dscfq.blocks.messages import PROMISE, Pmt

PATIENCE_S: Final = 3.0
"""A real radio has sent its first samples by then."""

log = logging.getLogger(__name__)


class RadioWatch:
    """A radio shows itself by a time tag on its first sample, or by taking the node's promises."""

    def __init__(self, time_key: Pmt) -> None:
        self.settled = False
        self._time_key = time_key
        self._timer: threading.Timer | None = None

    def look(self, block: Any, has_burst: bool) -> None:
        """In each call of the block's work, until `settled`."""
        if block.detail() is None:  # in no graph, where GNU Radio would crash if asked for tags
            return
        is_node = block.input_signature().max_streams()
        if not is_node or block.get_tags_in_window(0, 0, 1, self._time_key):
            self.settled = True
        elif has_burst:
            self._warn("its samples come from no radio")
        elif self._timer is None and pmt.is_null(block.message_subscribers(PROMISE)):
            self._timer = threading.Timer(PATIENCE_S, self._wait_is_over, [block])
            self._timer.daemon = True
            self._timer.start()

    def _wait_is_over(self, block: Any) -> None:
        """A node that only listens, as to a recording, is in order."""
        if not (self.settled or block.nitems_read(0)):
            self._warn(f"it has had no sample in {PATIENCE_S:g} s")

    def _warn(self, why: str) -> None:
        self.settled = True
        log.warning(
            "a transceiver cannot send: %s. To use stock blocks as the air, put a stream_radio between "
            "them and the transceiver",
            why,
        )
