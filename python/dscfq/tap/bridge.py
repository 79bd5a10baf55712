"""Carries Ethernet frames between a TAP interface and a MAC, no faster than the MAC sends them."""

import select
import struct
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Final

from dscfq.mac.settings import Settings
from dscfq.tap.device import KERNEL_QUEUE_FRAMES, TapDevice, check_ifname, parse_ip
from dscfq.tap.flows import FlowQueues

WINDOW_PACKETS: Final = 16
"""Enough that the MAC stays backlogged while the host holds the bridge up, and few enough for latency."""

_CHAINED_TRAINS: Final = 4
"""Under timed handover, two await their block ACKs when the third is decided on and announces the next."""
_HEADER: Final = struct.Struct("!6s6sH")
_POLL_MS: Final = 100

Send = Callable[[int, bytes, int], None]
"""Takes a packet's destination, payload and ethertype."""


def window_for(settings: Settings) -> int:
    """How many packets keep a node's trains full. Each one more would only wait, and a ping behind it."""
    trains = _CHAINED_TRAINS if settings.hands_over else 1
    in_trains = trains * settings.train_frames
    return min(settings.queue, max(WINDOW_PACKETS, in_trains + settings.train_frames // 4))


@dataclass(slots=True)
class TapCounts:
    tap_read: int = 0
    tap_foreign: int = 0
    """Read and dropped: a DATA frame has no room for a source other than this node."""
    tap_written: int = 0
    tap_unwritten: int = 0
    """Not a packet with a source, or the interface was down."""


class TapBridge:
    def __init__(self, ifname: str, address: int, ip: str = "") -> None:
        check_ifname(ifname)
        self.ifname = ifname
        self.counts = TapCounts()
        self.window_packets: int | None = None
        """How many packets may be without an outcome; the rest wait their turn. None for no limit."""
        self._address = address
        self._ip = parse_ip(ip) if ip else None
        self._device: TapDevice | None = None
        self._reader: threading.Thread | None = None
        self._changed = threading.Condition()
        self._flows = FlowQueues(KERNEL_QUEUE_FRAMES)
        self._pending = 0
        self._running = False

    def open(self) -> TapDevice:
        """Makes the interface. Call it ahead of `start`, so that it fails before anything is on the air."""
        if self._device is None or self._device.fileno() < 0:
            self._device = TapDevice(self.ifname, self._address, self._ip)
        return self._device

    def start(self, send: Send, fail: Callable[[Exception], None]) -> None:
        """Both are called from the bridge's own thread."""
        self._reader = threading.Thread(target=self._read, args=(self.open(), send, fail), daemon=True)
        self._running, self._pending = True, 0
        self._reader.start()

    def stop(self) -> None:
        with self._changed:
            self._running = False
            self._changed.notify()
        if self._reader is not None:
            self._reader.join()
        if self._device is not None:
            self._device.close()

    def counters(self) -> dict[str, int]:
        overflow = 0 if self._device is None else self._device.kernel_drops()
        return {**asdict(self.counts), "tap_overflow": overflow + self._flows.dropped}

    def deliver(self, dst: int, src: int, ethertype: int, payload: bytes) -> None:
        frame = _HEADER.pack(dst.to_bytes(6), src.to_bytes(6), ethertype) + payload
        if self._device is not None and self._device.write(frame):
            self.counts.tap_written += 1
        else:
            self.counts.tap_unwritten += 1

    def settled(self, window_packets: int | None = None) -> None:
        """One of the packets that it sent has its outcome, with which a MAC may name the window."""
        with self._changed:
            self.window_packets = window_packets or self.window_packets or WINDOW_PACKETS
            self._pending -= 1
            self._changed.notify()

    def _read(self, device: TapDevice, send: Send, fail: Callable[[Exception], None]) -> None:
        readable = select.poll()
        readable.register(device, select.POLLIN)
        try:
            while self._wait_for_room():
                # Only now, so that a flood costs the kernel its time, and not this node.
                for frame in islice(iter(device.read, None), KERNEL_QUEUE_FRAMES):
                    self._flows.put(frame)
                if not self._flows:
                    readable.poll(_POLL_MS)
                while self._flows and self._has_room():
                    self._pass_on(self._flows.get(), send)
        except Exception as error:
            fail(error)

    def _has_room(self) -> bool:
        return not self.window_packets or self._pending < self.window_packets

    def _wait_for_room(self) -> bool:
        """False once the bridge stops."""
        with self._changed:
            while self._running and not self._has_room():
                self._changed.wait()
            return self._running

    def _pass_on(self, frame: bytes, send: Send) -> None:
        dst, src, ethertype = _HEADER.unpack_from(frame)
        self.counts.tap_read += 1
        if int.from_bytes(src) != self._address:
            self.counts.tap_foreign += 1
            return
        with self._changed:
            self._pending += 1
        send(int.from_bytes(dst), frame[_HEADER.size :], ethertype)
