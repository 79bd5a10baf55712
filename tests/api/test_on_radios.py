"""Nodes on a channel that runs by itself, and what happens when a node fails."""

import gc
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import dscfq
from dscfq.api import on_radios
from dscfq.channel.model import ChannelModel
from dscfq.channel.propagation import Air
from dscfq.channel.server import Channel
from dscfq.mac.addresses import address_of, format_address
from dscfq.node.core import NodeCore

pytestmark = pytest.mark.timeout(120)


@pytest.fixture
def address():
    channel, over = Channel(ChannelModel()), threading.Event()

    def serve():
        while not over.is_set():
            channel.serve()

    thread = threading.Thread(target=serve)
    thread.start()
    yield channel.address
    over.set()
    thread.join()
    channel.close()


class Broken(dscfq.Policy):
    def backoff(self, size_bytes):
        raise ZeroDivisionError("no backoff today")


def test_two_programs_meet_at_an_address(address):
    with dscfq.Loopback(address) as here, dscfq.Radio("loopback", address=address) as there:
        a, b = here.open("a", peers=["b"]), there.open("b")
        assert a.send(b"hello").wait(30) == "broadcast"
        stranger = b.receive(30).sender
        assert stranger == format_address(address_of("a"))
        assert b.send(b"who?", to=stranger).wait(30) == "acknowledged"
        assert a.receive(30).sender == "b"
        with pytest.raises(dscfq.InputError, match="taken"):
            there.open("a")
        a.send(b"bye").wait(30)
        a.close()
        assert b.receive(30).payload == b"bye"
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(b.receive)
            b.close()
            assert waiting.result(30) is None


@pytest.mark.parametrize("own_channel", [True, False])
def test_a_failure_in_a_node_is_raised_in_the_caller(address, own_channel, monkeypatch):
    monkeypatch.setattr("dscfq.mac.schedule.find_policy", lambda name: Broken)
    with dscfq.Loopback(None if own_channel else address) as network:
        receipt = network.open("a").send(b"x")
        with pytest.raises(dscfq.RunError, match="no backoff today"):
            receipt.wait()
    assert receipt.status == "closed"


def test_a_missing_channel_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(on_radios, "JOIN_TIMEOUT_S", 0.1)
    with dscfq.Loopback(f"ipc://{tmp_path}/none") as net, pytest.raises(dscfq.RunError, match="no channel"):
        net.open("a")


def test_a_closed_loopback_leaves_nothing_behind():
    def use():
        with dscfq.Loopback() as network:
            a, _ = network.open("a"), network.open("b")
            assert a.send(b"x", to="b").wait() == "acknowledged"

    def held():
        gc.collect()
        ours = sum(str(type(thing).__module__).startswith(("dscfq", "zmq")) for thing in gc.get_objects())
        return ours, threading.active_count(), len(os.listdir("/proc/self/fd"))

    use()
    before = held()
    for _ in range(3):
        use()
    assert all(now <= then for now, then in zip(held(), before, strict=True))


def test_a_closed_loopback_frees_its_buffers_without_the_collector():
    gc.collect()
    gc.disable()
    try:
        before = sum(isinstance(thing, Air | NodeCore) for thing in gc.get_objects())
        with dscfq.Loopback() as network:
            sender, receiver = network.open("a"), network.open("b")
            for _ in range(3):
                sender.send(b"hello", to="b")
            assert receiver.receive(1.0).payload == b"hello"
        del network, sender, receiver
        assert sum(isinstance(thing, Air | NodeCore) for thing in gc.get_objects()) == before
    finally:
        gc.enable()
