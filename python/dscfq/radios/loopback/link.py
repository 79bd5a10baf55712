"""A node's end of the ZMQ channel. One thread calls `receive`; any other may reply and poke."""

import logging
import math
import secrets
import threading
import time
from typing import Final

import zmq

from dscfq.channel import wire
from dscfq.channel.keys import Key
from dscfq.channel.transport import receive_frames, send_frames
from dscfq.channel.wire import Hello, Message, Refusal, Reply, Signal, Step, Transmission, Welcome
from dscfq.errors import InputError
from dscfq.mac.events import Promise
from dscfq.mac.timing import NEVER, Profile
from dscfq.radios.loopback.handshake import Handshakes

POLL_MS: Final = 100
PING_S: Final = 0.5
_INTERRUPTS: Final = "inproc://interrupts"

log = logging.getLogger(__name__)


def hello_for(name: str, profile: Profile, start: int = 0, monitor_s: float = 0.0) -> Hello:
    """With `monitor_s`, the node gets every sample, at least that often: a display needs them."""
    reaction = profile.sifs_samples - min(profile.misalignment_samples, profile.sifs_samples // 4)
    timing = profile.slot_samples, reaction, profile.window_samples
    return Hello(name, profile.sample_rate, *timing, start, profile.samples(monitor_s), monitor_s > 0)


def _new_session() -> int:
    return secrets.randbits(63) + 1


class LoopbackLink:
    """Joins when the channel is there, and again when it has been restarted. Time never goes back."""

    def __init__(self, address: str, hello: Hello, key: Key | None = None) -> None:
        self.ended = False
        self.damaged_messages = 0
        self.lost_bursts = 0
        """Those that were decided while the node was off the channel."""
        self.owed: int | None = None
        """The end of the step whose reply the channel awaits."""
        self.replies = 0
        self._address = address
        self._key = key
        self._hello = hello
        self._session = 0
        self._proposed = _new_session()
        self._offset = 0  # our clock minus the channel's idea of it
        self._position: int | None = None
        self._joined_at = 0
        self._blind = False
        self._lock = threading.Lock()
        self.open()

    def open(self) -> None:
        """Also after `close`. It keeps its session's number, or the channel might find its name taken."""
        address = self._address
        self._asked, self._dropped = False, False
        self._last_word = self._opened = time.monotonic()
        self._context = zmq.Context()
        self._down, self._up = self._socket(), self._socket()
        self._down.bind(_INTERRUPTS)
        self._handshakes = Handshakes(self._down)
        try:
            self._down.connect(address)
            self._up.connect(address)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"{address!r} is not an address such as tcp://127.0.0.1:5555") from error

    @property
    def joined(self) -> bool:
        return bool(self._session)

    def _socket(self) -> "zmq.Socket[bytes]":
        socket = self._context.socket(zmq.DEALER)
        socket.reconnect_ivl = 20
        socket.rcvtimeo = POLL_MS
        socket.maxmsgsize = wire.MAX_FRAME_BYTES
        socket.sndhwm = 100
        if self._key is not None:
            socket.curve_publickey, socket.curve_secretkey = self._key
            socket.curve_serverkey = self._key.public
        return socket

    def receive(self) -> Step | None:
        """The next samples, or None after a short wait. A refusal raises InputError."""
        if not self._session and not self._asked:
            self._asked = self._send(self._down, self._hello)
        frames = receive_frames(self._down)
        if frames is None:
            self._keep_in_touch()
            return None
        try:
            session, message = wire.unpack(frames)
        except wire.WireError:
            self.damaged_messages += 1
            return None
        if isinstance(message, Refusal):
            raise InputError(f"the channel at {self._address} refused {self._hello.name!r}: {message.reason}")
        if isinstance(message, Welcome):
            if session == self._proposed and not self._session:
                self._joined(session, message.position)
            else:
                self.damaged_messages += 1
        elif session == self._session:
            if isinstance(message, Step):
                if (step := self._on_our_clock(message)) is not None and step.awaited:
                    self.owed = step.end
                return step
            if message is Signal.END:
                self.ended = True
            elif message is Signal.UNKNOWN:
                with self._lock:
                    self._session, self._asked, self._proposed = 0, False, _new_session()
                    self.owed, self._dropped = None, True
        return None

    def reply(self, promise: Promise, threshold_db: float, transmissions: list[Transmission]) -> bool:
        """False if the step was one of an earlier session."""
        if (count := sum(len(burst.samples) for burst in transmissions)) > wire.MAX_SAMPLES:
            raise InputError(
                f"{self._hello.name!r} has a burst of {count} samples, and the channel takes "
                f"{wire.MAX_SAMPLES} at most: use a shorter slot or fewer branches"
            )
        with self._lock:
            if not self._session or promise.heard < self._joined_at:
                if transmissions:
                    self.lost_bursts += len(transmissions)
                    log.warning("%s lost %d bursts off the channel", self._hello.name, self.lost_bursts)
                return False
            self.owed, self.replies = None, self.replies + 1
            if offset := self._offset:
                until = promise.until - offset if promise.until < NEVER else NEVER
                promise = promise._replace(heard=promise.heard - offset, until=min(until, NEVER))
                transmissions = [burst._replace(start=burst.start - offset) for burst in transmissions]
            self._send(self._up, Reply(promise, threshold_db, transmissions))
        return True

    def jam(self, promise: Promise, transmissions: list[Transmission]) -> None:
        """The reply of a radio with no node, which does not listen before it sends."""
        with self._lock:
            self._send(self._up, Signal.JAMMING)
        self.reply(promise, math.inf, transmissions)

    def poke(self) -> None:
        """Ask for a step, because something has come up that the last promise did not foresee."""
        with self._lock:
            if self._session:
                self._send(self._up, Signal.POKE)

    def interrupt(self) -> None:
        """Make a `receive` that waits return at once. Only `close` may follow."""
        with self._lock:
            if not self._context.closed:
                with self._context.socket(zmq.DEALER) as socket:
                    socket.connect(_INTERRUPTS)
                    self._send(socket, Signal.PING)

    def close(self) -> None:
        with self._lock:
            if self._context.closed:
                return
            if self._session and not self.ended:
                self._send(self._up, Signal.BYE)
            self._handshakes.close()
            self._context.destroy(linger=100 if self._session else 0)
            self._session, self.owed = 0, None

    def _keep_in_touch(self) -> None:
        """A channel that does not know the session says so."""
        if self._handshakes.refused():
            why = "it needs its key file" if self._key is None else "it has another key, or none"
            raise InputError(f"the channel at {self._address} refused {self._hello.name!r}: {why}")
        now = time.monotonic()
        if now > self._last_word + PING_S:
            if self._position is None and self._last_word < self._opened + 4 * PING_S <= now:
                log.warning("%s is waiting for a channel at %s", self._hello.name, self._address)
            self._last_word = now
            if self._session:
                self._send(self._down, Signal.PING)
            else:
                self._asked = False  # the hello may be lost; the channel passes over one that it has had

    def _joined(self, session: int, position: int) -> None:
        with self._lock:
            self._session = session
            if self._position is None:
                self._position = position
            else:
                level = logging.WARNING if self._dropped else logging.INFO
                log.log(level, "%s has joined the channel again", self._hello.name)
                self._joined_at = self._position + 1
                self._offset, self._blind = self._joined_at - position, True

    def _on_our_clock(self, step: Step) -> Step | None:
        if self._offset or self._blind:
            stretches = [stretch._replace(first=stretch.first + self._offset) for stretch in step.stretches]
            stretches[0] = stretches[0]._replace(after_blind=self._blind or stretches[0].after_blind)
            step, self._blind = Step(stretches, step.awaited), False
        if self._position is None or step.stretches[0].first < self._position:
            self.damaged_messages += 1
            return None
        self._position = step.end
        if self._hello.start:  # it is on now, and must not wait again on a restarted channel
            self._hello = self._hello._replace(start=0)
        return step

    def _send(self, socket: "zmq.Socket[bytes]", message: Message) -> bool:
        """It fails if the channel is long gone, which will then be joined afresh."""
        return send_frames(socket, wire.pack(self._proposed, message))
