"""A node or a channel that speaks wire version 1 can work with today's. The layout is spelt out here."""

import struct
import time
from contextlib import ExitStack

import numpy as np
import pytest
import zmq

from processes import running

HEAD = struct.Struct("<4sHBQ")  # magic, version, kind, session
HELLO_BODY = struct.Struct("<d5q?")  # rate, slot, reaction, window, start, longest step, every sample
REPLY_BODY = struct.Struct("<4qd")  # heard, until, gap, slots, threshold
STRETCH, BURST = struct.Struct("<q?"), struct.Struct("<qQ")  # first, after blind; start, whom to wake
HELLO, WELCOME, REFUSAL, STEP, REPLY, PING, POKE, BYE, UNKNOWN, END = 1, 2, 3, 4, 5, 16, 17, 18, 19, 20


class Peer:
    def __init__(self, socket, session=0):
        self.socket, self.session, self.route = socket, session, []

    def send(self, kind, body=b"", *samples):
        self.socket.send_multipart([*self.route, HEAD.pack(b"DSCQ", 1, kind, self.session) + body, *samples])

    def receive(self, expected):
        """The body and the samples of the next message that is not a mere nudge."""
        deadline_s = time.monotonic() + 60
        while True:
            assert self.socket.poll(60_000) and time.monotonic() < deadline_s
            frames = self.socket.recv_multipart()
            if self.socket.type == zmq.ROUTER:
                sender = frames.pop(0)
                self.route = self.route or [sender]  # a node listens on the socket that said hello
            magic, version, kind, self.session = HEAD.unpack_from(frames[0])
            assert (magic, version) == (b"DSCQ", 1)
            if kind == expected:
                return frames[0][HEAD.size :], [np.frombuffer(frame, np.complex64) for frame in frames[1:]]
            assert kind in (PING, POKE, HELLO), frames[0]

    def hello(self, name, sample_rate=20e6):
        self.send(HELLO, HELLO_BODY.pack(sample_rate, 180, 200, 64, 0, 0, True) + name.encode())

    def step(self):
        """The first sample's time and the samples, of a step that awaits a reply and has no gap."""
        body, [samples] = self.receive(STEP)
        assert body[0] == 1
        return STRETCH.unpack(body[1:])[0], samples


@pytest.fixture
def socket():
    with zmq.Context() as context, ExitStack() as stack:

        def make(kind):
            made = stack.enter_context(context.socket(kind))
            made.linger = 0
            return made

        yield make


def test_the_channel_carries_a_burst_between_nodes_of_version_1(socket, tmp_path):
    address = f"ipc://{tmp_path}/air"
    with running("channel", "--address", address, "--nodes", 2, "--timeout-s", 60):
        talker, listener, stranger = (Peer(socket(zmq.DEALER), session) for session in (1, 2, 3))
        for node in (talker, listener, stranger):
            node.socket.connect(address)
        stranger.send(PING)
        stranger.receive(UNKNOWN)
        stranger.hello("stranger", sample_rate=1e6)
        assert b"rate" in stranger.receive(REFUSAL)[0]
        for node, name in ((talker, "talker"), (listener, "listener")):
            node.hello(name)
            assert struct.unpack("<q", node.receive(WELCOME)[0]) == (0,)

        tone = np.exp(0.5j * np.arange(1000)).astype(np.complex64)
        for node, burst, samples in ((talker, BURST.pack(5000, 0), [tone]), (listener, b"", [])):
            first, heard = node.step()
            node.send(REPLY, REPLY_BODY.pack(first + len(heard), 8000, 0, 0, 3.0) + burst, *samples)
        talker.send(BYE)
        first, heard = listener.step()
        power = np.abs(heard) ** 2
        assert power[5050 - first : 5950 - first].mean() > 300 * power[: 4900 - first].mean()


def test_a_node_sends_its_frame_on_a_channel_of_version_1(socket, dscfq, tmp_path):
    address, channel, rng = f"ipc://{tmp_path}/air", Peer(socket(zmq.ROUTER)), np.random.default_rng(1)
    channel.socket.bind(address)
    flags = "--name", "alice", "--to", "bob", "--traffic", "saturated", "--bytes", 100
    with running("node", "--channel", address, *flags) as node:
        body, _ = channel.receive(HELLO)
        assert HELLO_BODY.unpack_from(body)[:2] == (20e6, 180) and body[HELLO_BODY.size :] == b"alice"
        channel.send(WELCOME, struct.pack("<q", 0))
        position, until, bursts = 0, 1, []
        while not bursts:
            assert position < 20_000
            count = max(until - position, 1)
            noise = (0.02 * rng.standard_normal(2 * count)).astype(np.float32)
            channel.send(STEP, b"\x01" + STRETCH.pack(position, False), noise)
            position += count
            body, bursts = channel.receive(REPLY)
            heard, until, _, _, threshold_db = REPLY_BODY.unpack_from(body)
            assert heard <= position and heard < until and threshold_db == 3
            until = min(until - 40, position + 2000)  # a node decides a turnaround ahead
        start, _ = BURST.unpack_from(body, REPLY_BODY.size)
        assert start >= position
        channel.send(END)
        assert node.wait(60) == 0
    silence = np.zeros(500, np.complex64)
    np.concatenate([silence, bursts[0], silence]).tofile(tmp_path / "burst.cf32")
    rate_mbps, size_bytes, fcs, _, _, psdu = (
        dscfq("decode", tmp_path / "burst.cf32").stdout.split("\n")[1].split()[1:]
    )
    assert (rate_mbps, size_bytes, fcs, psdu[:2]) == ("6", "20", "ok", "b4"), "an RTS"
