"""The key. Addresses beyond loopback exist only in two namespaces that are joined to nothing else."""

import contextlib

import pytest
import zmq

import dscfq as api
from dscfq.channel import wire
from dscfq.channel.keys import load_key, make_key
from dscfq.channel.model import ChannelModel
from dscfq.channel.server import Channel
from dscfq.errors import InputError
from dscfq.mac.timing import PROFILES
from dscfq.radios.loopback.link import LoopbackLink, hello_for
from faults.networks import grows, launcher, log, told
from netns import namespace
from processes import until

HELLO = hello_for("a", PROFILES["paper"])


@pytest.fixture
def hosts():
    with namespace() as here, namespace() as there:
        peer = ("peer", "name", "wire", "netns", there.path.split("/")[2])
        if (made := here.run("ip", "link", "add", "name", "wire", "type", "veth", *peer)).returncode:
            pytest.skip(f"no veth pair: {made.stderr}")
        for host, ip in ((here, "10.9.0.1/24"), (there, "10.9.0.2/24")):
            host.run("ip", "address", "add", ip, "dev", "wire").check_returncode()
            host.run("ip", "link", "set", "wire", "up").check_returncode()
        yield here, there


def test_only_nodes_with_the_key_join_from_another_host(hosts, tmp_path):
    here, there = hosts
    key, address = tmp_path / "key", "tcp://10.9.0.1:5555"
    make_key(tmp_path / "other")
    with launcher() as start:
        unasked = start("channel", "--address", address, prefix=here.prefix)
        assert unasked.wait(60) == 2 and "--key" in unasked.stderr.read()

        channel = start("channel", "--address", address, "--key", key, "--timeout-s", 2, prefix=here.prefix)
        assert channel.stdout.readline().strip() == address
        assert key.stat().st_mode & 0o777 == 0o600
        node = ("node", "--channel", address, "--name")
        keyless = start(*node, "x", prefix=there.prefix)
        assert keyless.wait(60) == 2 and "refused 'x': it needs its key file" in keyless.stderr.read()

        def open_with_another_key():
            with api.Loopback(address, key=tmp_path / "other") as network:
                network.open("y")

        with pytest.raises(InputError, match="refused 'y': it has another key"):
            there.call(open_with_another_key)

        start(*node, "sink", "--key", key, "--out", tmp_path / "sink", prefix=here.prefix)
        start(*node, "far", "--key", key, "--to", "sink", "--bytes", 200, prefix=there.prefix)
        grows(log(tmp_path / "sink"), "received")

        there.run("ip", "link", "set", "wire", "down").check_returncode()
        told(channel, "far gave no reply")
        there.run("ip", "link", "set", "wire", "up").check_returncode()
        told(channel, "far joined")
        grows(log(tmp_path / "sink"), "received")


def test_the_public_half_of_the_key_is_not_enough(tmp_path):
    make_key(tmp_path / "key")
    key = load_key(tmp_path / "key")
    with (
        contextlib.closing(Channel(ChannelModel(), key=key)) as channel,
        zmq.Context() as context,
        context.socket(zmq.DEALER) as socket,
        socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH) as refusals,
    ):
        socket.linger, socket.curve_serverkey = 0, key.public
        socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
        socket.connect(channel.address)
        socket.send_multipart(wire.pack(1, HELLO))
        until(lambda: channel.listen(0.01) or channel.names or refusals.poll(0))
        socket.disable_monitor()
        assert not channel.names


def test_a_node_with_a_key_does_not_join_a_channel_without(tmp_path):
    make_key(tmp_path / "key")
    with (
        contextlib.closing(Channel(ChannelModel())) as channel,
        contextlib.closing(LoopbackLink(channel.address, HELLO, load_key(tmp_path / "key"))) as link,
        pytest.raises(InputError, match="another key, or none"),
    ):
        until(lambda: channel.listen(0.01) or link.receive() or link.joined)


def test_a_key_file_must_be_private_and_whole(tmp_path):
    path = tmp_path / "key"
    with pytest.raises(InputError, match="cannot read the key"):
        load_key(path)
    make_key(path)
    with pytest.raises(InputError, match="File exists"):
        make_key(path)
    path.chmod(0o640)
    with pytest.raises(InputError, match="chmod 600"):
        load_key(path)
    path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(InputError, match="is not a key"):
        load_key(path)
