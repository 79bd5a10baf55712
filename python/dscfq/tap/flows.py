"""Frames that wait for the MAC, in a queue for each flow, so that a ping does not wait behind a download."""

from collections import deque
from typing import Final

_IPV4, _IPV6 = b"\x08\x00", b"\x86\xdd"
_WITH_PORTS: Final = (b"\x06", b"\x11")
"""TCP and UDP."""
_ETHERNET_BYTES: Final = 14


def flow_of(frame: bytes) -> bytes:
    """What the frames of one conversation have in common. Fragments show no ports."""
    link, packet = frame[:_ETHERNET_BYTES], frame[_ETHERNET_BYTES:]
    if link.endswith(_IPV4) and packet:
        protocol, hosts, header_bytes = packet[9:10], packet[12:20], 4 * (packet[0] & 15)
        whole = not int.from_bytes(packet[6:8]) & 0x3FFF
    elif link.endswith(_IPV6):
        protocol, hosts, header_bytes, whole = packet[6:7], packet[8:40], 40, True
    else:
        return link
    ports = packet[header_bytes : header_bytes + 4] if whole and protocol in _WITH_PORTS else b""
    return link + protocol + hosts + ports


class FlowQueues:
    """The flows take turns, a frame each. When there are too many frames, the longest queue loses one."""

    def __init__(self, most_frames: int) -> None:
        self.dropped = 0
        self._room = most_frames
        self._queues: dict[bytes, deque[bytes]] = {}

    def __bool__(self) -> bool:
        return bool(self._queues)

    def put(self, frame: bytes) -> None:
        self._queues.setdefault(flow_of(frame), deque()).append(frame)
        self._room -= 1
        if self._room < 0:
            self._take(max(self._queues, key=lambda flow: len(self._queues[flow])))
            self.dropped += 1

    def get(self) -> bytes:
        return self._take(next(iter(self._queues)))

    def _take(self, flow: bytes) -> bytes:
        """The oldest frame, also for a drop: TCP then learns of it soonest. Its flow goes to the back."""
        queue = self._queues.pop(flow)
        frame = queue.popleft()
        if queue:
            self._queues[flow] = queue
        self._room += 1
        return frame
