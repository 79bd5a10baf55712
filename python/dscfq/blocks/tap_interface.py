"""A network interface as a block: the kernel's Ethernet frames become PDUs for the MAC, and back."""

from typing import Final

import pmt
from gnuradio import gr

from dscfq.blocks import pdus, wiring
from dscfq.blocks.guard import fail, guarded
from dscfq.blocks.messages import Pmt
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of, format_address
from dscfq.mac.settings import Settings
from dscfq.tap.bridge import TapBridge

IN: Final = pmt.intern("in")
OUT: Final = pmt.intern("out")
STATUS: Final = pmt.intern("status")

_MARK: Final = pmt.intern("tap")
_WINDOW: Final = pmt.intern("window")
_SRC: Final = pmt.intern("src")


class tap_interface(gr.basic_block):
    """The interface exists while the graph runs. With `status` connected, frames wait until
    the MAC has room for them."""

    def __init__(self, ifname: str, name: str, ip: str = "") -> None:
        gr.basic_block.__init__(self, "tap_interface", None, None)
        self._address = Settings(name).address
        self.bridge = TapBridge(ifname, self._address, ip)
        for port, handler in ((IN, self.handle_in), (STATUS, self.handle_status)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.message_port_register_out(OUT)
        self.set_msg_handler(wiring.SYSTEM, self.handle_system)

    def start(self) -> bool:
        self._begin()
        return True

    def stop(self) -> bool:
        self.bridge.stop()
        return True

    @guarded
    def handle_in(self, message: Pmt) -> None:
        try:
            dst, payload, ethertype, _ = pdus.to_packet(message, self._address)
            self.bridge.deliver(dst, address_of(pdus.text_of(message, _SRC)), ethertype, payload)
        except InputError:
            self.bridge.counts.tap_unwritten += 1

    @guarded
    def handle_status(self, message: Pmt) -> None:
        if pdus.text_of(message, _MARK) == self.bridge.ifname:  # other blocks may feed the same MAC
            window = pmt.dict_ref(pmt.car(message), _WINDOW, pmt.PMT_NIL)
            self.bridge.settled(max(1, pmt.to_long(window)) if pmt.is_integer(window) else None)

    @guarded
    def handle_system(self, message: Pmt) -> None:
        """The interface ends with its node, and not with another input."""
        if wiring.have_ended(wiring.stages_into(self, IN)):
            self.system_handler(message)

    @guarded
    def _begin(self) -> None:
        self.bridge.start(self._publish, lambda error: fail(self, error))

    def _publish(self, dst: int, payload: bytes, ethertype: int) -> None:
        pdu = pdus.make(payload, dst=format_address(dst), ethertype=ethertype, tap=self.bridge.ifname)
        self.message_port_pub(OUT, pdu)
