"""Tells a channel that turns a node away from one that is not there yet. A socket alone shows neither."""

from typing import Final

import zmq
from zmq.utils.monitor import recv_monitor_message

_REFUSED: Final = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_AUTH
_EVENTS: Final = _REFUSED | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL | zmq.EVENT_HANDSHAKE_SUCCEEDED
_HANG_UPS: Final = 10
"""CURVE answers a wrong key by hanging up. So does a channel that dies just then, but not this often."""


class Handshakes:
    def __init__(self, socket: "zmq.Socket[bytes]") -> None:
        """Before the socket connects."""
        self._socket = socket
        self._hang_ups = 0
        socket.handshake_ivl = 0  # a channel that is only stopped has not hung up
        address = f"inproc://handshakes-{id(self)}"
        socket.monitor(address, _EVENTS)
        self._events = socket.context.socket(zmq.PAIR)
        self._events.rcvhwm = 0  # at a limit, ZMQ's own thread would wait for us
        self._events.connect(address)

    def refused(self) -> bool:
        while self._events.poll(0):
            event = recv_monitor_message(self._events)["event"]
            if event & _REFUSED:
                self._hang_ups = _HANG_UPS
            else:
                self._hang_ups = 0 if event == zmq.EVENT_HANDSHAKE_SUCCEEDED else self._hang_ups + 1
        return self._hang_ups >= _HANG_UPS

    def close(self) -> None:
        self._socket.disable_monitor()
        self._events.close(0)
