"""A network interface as a block: the kernel's Ethernet frames become PDUs for the MAC, and back."""

import select
import struct
import threading
from dataclasses import asdict, dataclass
from typing import Final

import pmt
from gnuradio import gr

from dscfq.blocks import links, pdus
from dscfq.blocks.guard import guarded
from dscfq.errors import InputError
from dscfq.mac.addresses import address_of
from dscfq.mac.settings import Settings
from dscfq.tap import TapDevice, check_ifname, parse_ip

IN: Final = pmt.intern("in")
OUT: Final = pmt.intern("out")
STATUS: Final = pmt.intern("status")
WINDOW_PACKETS: Final = 16
"""Enough that the MAC stays backlogged while the host holds this block up, and few enough for latency."""

_MARK: Final = pmt.intern("tap")
_SRC: Final = pmt.intern("src")
_HEADER: Final = struct.Struct("!6s6sH")
_POLL_MS: Final = 100


@dataclass(slots=True)
class _Counts:
    tap_read: int = 0
    tap_foreign: int = 0
    """Read and dropped: a DATA frame has no room for a source other than this node."""
    tap_written: int = 0
    tap_unwritten: int = 0
    """Not a PDU with a `src`, or the interface was down."""


class tap_interface(gr.basic_block):
    """The interface exists while the graph runs. With `status` connected, frames wait in the kernel until
    the MAC has room for them."""

    def __init__(self, ifname: str, name: str, ip: str = "") -> None:
        gr.basic_block.__init__(self, "tap_interface", None, None)
        check_ifname(ifname)
        self._ifname, self._address = ifname, Settings(name).address
        self._ip = parse_ip(ip) if ip else None
        for port, handler in ((IN, self.handle_in), (STATUS, self.handle_status)):
            self.message_port_register_in(port)
            self.set_msg_handler(port, handler)
        self.message_port_register_out(OUT)
        self.window_packets: int | None = None
        """How many may be without a status. None until it is known that statuses come."""
        self._counts = _Counts()
        self._device: TapDevice | None = None
        self._reader: threading.Thread | None = None
        self._changed = threading.Condition()
        self._pending = 0
        self._running = False

    def open(self) -> None:
        """Make the interface ahead of the graph's start, so that a failure is an ordinary exception."""
        if self._device is None or self._device.fileno() < 0:
            self._device = TapDevice(self._ifname, self._address, self._ip)

    def counters(self) -> dict[str, int]:
        overflow = 0 if self._device is None else self._device.kernel_drops()
        return {**asdict(self._counts), "tap_overflow": overflow}

    def start(self) -> bool:
        self._begin()
        return True

    def stop(self) -> bool:
        with self._changed:
            self._running = False
            self._changed.notify()
        if self._reader is not None:
            self._reader.join()
        if self._device is not None:
            self._device.close()
        return True

    @guarded
    def handle_in(self, message: links.Pmt) -> None:
        frame = self._to_frame(message)
        if frame is not None and self._device is not None and self._device.write(frame):
            self._counts.tap_written += 1
        else:
            self._counts.tap_unwritten += 1

    @guarded
    def handle_status(self, message: links.Pmt) -> None:
        if _text(message, _MARK) == self._ifname:  # other blocks may feed the same MAC
            with self._changed:
                self.window_packets = self.window_packets or WINDOW_PACKETS
                self._pending -= 1
                self._changed.notify()

    @guarded
    def _begin(self) -> None:
        self.open()
        self._running, self._pending = True, 0
        self._reader = threading.Thread(target=self._read, args=(self._device,), daemon=True)
        self._reader.start()

    @guarded
    def _read(self, device: TapDevice) -> None:
        readable = select.poll()
        readable.register(device, select.POLLIN)
        while self._wait_for_room():
            frame = device.read()
            if frame is None:
                readable.poll(_POLL_MS)
            else:
                self._publish(frame)

    def _wait_for_room(self) -> bool:
        """False once the graph stops."""
        with self._changed:
            while self._running and self.window_packets and self._pending >= self.window_packets:
                self._changed.wait()
            return self._running

    def _publish(self, frame: bytes) -> None:
        dst, src, ethertype = _HEADER.unpack_from(frame)
        self._counts.tap_read += 1
        if int.from_bytes(src) != self._address:
            self._counts.tap_foreign += 1
            return
        with self._changed:
            self._pending += 1
        payload = frame[_HEADER.size :]
        self.message_port_pub(
            OUT, pdus.make(payload, dst=dst.hex(":"), ethertype=ethertype, tap=self._ifname)
        )

    def _to_frame(self, message: links.Pmt) -> bytes | None:
        try:
            dst, payload, ethertype, _ = pdus.to_packet(message, self._address)
            src = address_of(_text(message, _SRC))
            return _HEADER.pack(dst.to_bytes(6), src.to_bytes(6), ethertype) + payload
        except (InputError, struct.error):
            return None


def _text(message: links.Pmt, key: links.Pmt) -> str:
    """A string in a PDU's metadata; empty if there is none."""
    if not (pmt.is_pair(message) and pmt.is_dict(pmt.car(message))):
        return ""
    value = pmt.dict_ref(pmt.car(message), key, pmt.PMT_NIL)
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else ""
