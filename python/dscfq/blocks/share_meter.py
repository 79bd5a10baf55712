"""Each sender's share of what a node receives, as streams that the stock displays can show."""

from collections import deque
from collections.abc import Sequence
from typing import Any, Final

import numpy as np
import pmt
from gnuradio import gr

from dscfq.blocks import messages, wiring
from dscfq.blocks.guard import guarded
from dscfq.blocks.mac_ports import RECEIVED, SRC
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of, format_address

MAX_WINDOW_PACKETS: Final = 1_000_000
MAX_PENDING: Final = 8192


class share_meter(gr.sync_block):
    def __init__(self, names: Sequence[str], window_packets: int = 200) -> None:
        """One output for each name, with one item for each packet from any of them."""
        if isinstance(names, str) or not names or not all(isinstance(name, str) for name in names):
            raise InputError(f"names must be a list such as ['alice', 'bob'], not {names!r}")
        self._outputs = {format_address(address_of(name)): index for index, name in enumerate(names)}
        if len(self._outputs) < len(names):
            raise InputError(f"names has a node twice: {names!r}")
        if not 1 <= window_packets <= MAX_WINDOW_PACKETS:
            raise InputError(f"window_packets must be from 1 to {MAX_WINDOW_PACKETS}, not {window_packets}")
        gr.sync_block.__init__(self, "share_meter", None, [np.float32] * len(names))
        self.message_port_register_in(RECEIVED)
        self.set_msg_handler(RECEIVED, self.handle_received)
        self.set_msg_handler(wiring.SYSTEM, self.handle_system)
        self.dropped_items = 0
        """Readings that found the outputs blocked."""
        self._window_packets = window_packets
        self._window: deque[tuple[int, int]] = deque()
        self._bytes = np.zeros(len(names), np.int64)
        self._pending: deque[Any] = deque(maxlen=MAX_PENDING)

    @guarded
    def handle_received(self, message: messages.Pmt) -> None:
        output = self._outputs.get(str(pmt.dict_ref(pmt.car(message), SRC, pmt.PMT_NIL)))
        if output is None:
            return
        size = pmt.length(pmt.cdr(message))
        self._window.append((output, size))
        self._bytes[output] += size
        if len(self._window) > self._window_packets:
            output, size = self._window.popleft()
            self._bytes[output] -= size
        self.dropped_items += len(self._pending) == MAX_PENDING
        self._pending.append(self._bytes / max(self._bytes.sum(), 1))

    @guarded
    def handle_system(self, message: messages.Pmt) -> None:
        """The meter ends with the last of its nodes, and not with another input."""
        if wiring.have_ended(wiring.stages_into(self, RECEIVED)):
            self.system_handler(message)

    @guarded
    def work(self, input_items: list[Any], output_items: list[Any]) -> int:
        count = min(len(self._pending), len(output_items[0]))
        for item in range(count):
            for stream, share in zip(output_items, self._pending.popleft(), strict=True):
                stream[item] = share
        return count
