"""Puts a message's frames on a ZMQ socket, at the least cost that pyzmq allows."""

from collections.abc import Sequence
from typing import Any, Final

import zmq

_LAST: Final = int(zmq.NOBLOCK)
_MORE: Final = int(zmq.NOBLOCK | zmq.SNDMORE)


def send_frames(socket: "zmq.Socket[bytes]", frames: Sequence[Any]) -> bool:
    """Never waits. False if the peer is gone or the socket is closed.

    The frames are copied. To lend them instead, pyzmq opens a socket and wakes a thread for each.
    """
    try:
        for frame in frames[:-1]:
            socket.send(frame, _MORE)
        socket.send(frames[-1], _LAST)
    except zmq.ZMQError:
        return False
    return True


def receive_frames(socket: "zmq.Socket[bytes]") -> list[zmq.Frame] | None:
    """None if no message comes within the socket's timeout."""
    try:
        frames = [socket.recv(copy=False)]
    except zmq.Again:
        return None
    while frames[-1].more:
        frames.append(socket.recv(copy=False))
    return frames
