"""The channel's ZMQ side: admit nodes, run rounds, notice who has gone."""

import logging
import math
import time
from dataclasses import dataclass
from typing import Final

from dscfq.channel import wire
from dscfq.channel.client import objection
from dscfq.channel.keys import Key
from dscfq.channel.listener import Listener
from dscfq.channel.model import ChannelModel
from dscfq.channel.pacing import TICK_S, Pacer
from dscfq.channel.stepping import REACH, Stepper
from dscfq.channel.transport import receive_frames, send_frames
from dscfq.channel.wire import Hello, Message, Refusal, Reply, Signal, Welcome
from dscfq.mac.addresses import address_of

FREE_ENDPOINT: Final = "tcp://127.0.0.1:*"
MAX_NODES: Final = 250
GONE: Final = "is gone"
POLL_S: Final = 0.1
QUIET_S: Final = 1.0
"""A node that owes nothing pings more often than this."""

log = logging.getLogger(__name__)


@dataclass
class _Peer:
    name: str
    route: bytes
    session: int
    last_word_s: float
    owes_since: float | None = None
    poked: bool = False


class Channel:
    """Call `serve` again and again. The wall clock only paces the air and times out silent nodes."""

    def __init__(
        self,
        model: ChannelModel,
        address: str = FREE_ENDPOINT,
        paced: bool = False,
        timeout_s: float = 10.0,
        key: Key | None = None,
    ) -> None:
        """An address beyond this machine needs a `key`. With one, only nodes that have it get in."""
        self.stepper = Stepper(model)
        self.lost: dict[str, str] = {}
        """The last nodes that went without a goodbye, and how."""
        self.damaged_messages = 0
        self._sample_rate = model.sample_rate
        self._places = model.places
        self._timeout_s = timeout_s
        self._pacer = Pacer(model.sample_rate) if paced else None
        self._peers: dict[int, _Peer] = {}
        self._named: dict[str, _Peer] = {}
        self._owing = 0
        self._checked = time.monotonic()
        self._listener = Listener(address, key)
        self._socket, self.address = self._listener.socket, self._listener.address
        self._socket.rcvtimeo = round(1000 * POLL_S)

    @property
    def names(self) -> set[str]:
        return set(self._named)

    @property
    def settled(self) -> bool:
        """No node owes a reply."""
        return not self._owing

    def serve(self, until: float = math.inf) -> None:
        """Start a round if one is due before sample `until`, then wait a little for the replies."""
        wait_s = POLL_S
        if not self._owing:
            now, horizon = self.stepper.now, min(self.stepper.horizon(), until)
            limit = math.inf if self._pacer is None else self._pacer.limit(time.monotonic(), horizon)
            tick = now + TICK_S * self._sample_rate
            if limit < min(horizon, tick):
                wait_s = min((min(horizon, tick) - limit) / self._sample_rate, POLL_S)
            elif now < until and min(horizon, limit) < math.inf:
                self.start_round(min(horizon, limit), everyone=limit < horizon)
                wait_s = 0
        self.listen(wait_s)

    def start_round(self, to: float, everyone: bool = False) -> None:
        for name, awaited in self.stepper.advance(to, everyone):
            step = self.stepper.step(name, awaited)
            if step is not None:
                peer = self._named[name]
                if awaited:
                    peer.owes_since = time.monotonic()
                    self._owing += 1
                self._send_or_drop(peer, step)

    def listen(self, wait_s: float = POLL_S) -> None:
        """Take messages until the round is over or, between rounds, one comes or the time is up."""
        if self._owing:
            while self._receive() and self._owing and time.monotonic() < self._checked + 2 * POLL_S:
                pass
        elif self._socket.poll(math.ceil(1000 * wait_s)):
            self._receive()
        if time.monotonic() > self._checked + 2 * POLL_S:
            self._check_peers()

    def close(self, end: bool = False) -> None:
        """With `end`, nodes are told to finish; without, they wait for the channel to come back."""
        if end:
            for peer in self._peers.values():
                self._send(peer.route, peer.session, Signal.END)
        self._listener.close(500 if end else 0)

    def _receive(self) -> bool:
        frames = receive_frames(self._socket)
        if frames is None:
            return False
        route = frames.pop(0).bytes
        try:
            session, message = wire.unpack(frames)
        except wire.VersionError as error:
            self._refuse(route, f"the node's {error}, the channel's")
            return True
        except wire.WireError:
            self.damaged_messages += 1
            return True
        peer = self._peers.get(session)
        if peer is not None:
            peer.last_word_s = time.monotonic()
        if isinstance(message, Hello):
            if peer is None or peer.route != route:
                self._admit(route, session, message)
        elif peer is None:
            if message is Signal.PING:
                self._send(route, session, Signal.UNKNOWN)
        elif isinstance(message, Reply):
            self._take_reply(peer, message)
        elif message is Signal.POKE:
            peer.poked = True
            self._wake_if_poked(peer)
        elif message is Signal.JAMMING:
            self.stepper.jams(peer.name)
        elif message is Signal.BYE:
            log.info("%s left", peer.name)
            self._remove(peer)
        return True

    def _take_reply(self, peer: _Peer, reply: Reply) -> None:
        if peer.owes_since is None or reply.promise.heard != self.stepper.clients[peer.name].heard:
            self.damaged_messages += 1
            return
        peer.owes_since = None
        self._owing -= 1
        self.stepper.replied(peer.name, reply)
        self._wake_if_poked(peer)

    def _wake_if_poked(self, peer: _Peer) -> None:
        if peer.poked and peer.owes_since is None:
            peer.poked = False
            now = self.stepper.now
            if self._pacer is not None:  # idle air catches up first; busy air does not wait for the wall
                horizon = self.stepper.horizon()
                now = max(now, min(horizon, self._pacer.limit(time.monotonic(), horizon)))
            self.stepper.clients[peer.name].wake_by(now + REACH + 2)

    def _admit(self, route: bytes, session: int, hello: Hello) -> None:
        for other in list(self._peers.values()):
            if other.route == route or other.session == session:  # it has given up on that one
                self._remove(other)
            elif address_of(other.name) == address_of(hello.name) and self._send_or_drop(other, Signal.PING):
                return self._refuse(route, f"the name {hello.name!r} is taken")
        if reason := objection(hello):
            return self._refuse(route, reason)
        if self._places and hello.name not in self._places:
            return self._refuse(route, f"{hello.name!r} needs a position_m in the channel's scenario")
        if hello.sample_rate != self._sample_rate:
            rates = f"{hello.sample_rate:.10g} and the channel {self._sample_rate:.10g}"
            return self._refuse(route, f"{hello.name!r} has the sample rate {rates}")
        if len(self._peers) >= MAX_NODES:
            return self._refuse(route, f"no room for {hello.name!r}: a channel takes {MAX_NODES} nodes")
        peer = _Peer(hello.name, route, session, time.monotonic())
        self._peers[peer.session] = self._named[peer.name] = peer
        log.info("%s joined", peer.name)
        self._send_or_drop(peer, Welcome(self.stepper.join(hello)))
        return None

    def _refuse(self, route: bytes, reason: str) -> None:
        log.warning("refused: %s", reason)
        self._send(route, 0, Refusal(reason))

    def _check_peers(self) -> None:
        now = time.monotonic()
        paused_s, self._checked = max(0, now - self._checked - 10 * POLL_S), now
        unread = self._socket.poll(0)
        for peer in list(self._peers.values()):
            # If this process was held up, that is not the node's fault.
            peer.last_word_s = min(now, peer.last_word_s + paused_s)
            if peer.owes_since is not None:
                since = peer.owes_since = min(now, peer.owes_since + paused_s)
            else:
                since = peer.last_word_s + QUIET_S
            if now - since > self._timeout_s and (peer.owes_since is not None or not unread):
                self._lose(peer, f"gave no reply for {self._timeout_s:g} s")
            elif now >= since:
                self._send_or_drop(peer, Signal.PING)

    def _send(self, route: bytes, session: int, message: Message) -> bool:
        return send_frames(self._socket, [route, *wire.pack(session, message)])

    def _send_or_drop(self, peer: _Peer, message: Message) -> bool:
        sent = self._send(peer.route, peer.session, message)
        if not sent:
            self._lose(peer, GONE)
        return sent

    def _lose(self, peer: _Peer, how: str) -> None:
        log.warning("%s %s", peer.name, how)
        self.lost[peer.name] = how
        if len(self.lost) > MAX_NODES:
            del self.lost[next(iter(self.lost))]
        self._remove(peer)

    def _remove(self, peer: _Peer) -> None:
        self._owing -= peer.owes_since is not None
        del self._peers[peer.session], self._named[peer.name]
        self.stepper.leave(peer.name)
