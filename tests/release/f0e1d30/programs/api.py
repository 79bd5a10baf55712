"""Every name and argument of the Python API that needs no device."""

import subprocess
import sys
from pathlib import Path

import dscfq
from dscfq.grc_path import flowgraphs_dir

MAC = {"alpha": 0.02, "adaptive": False, "policy": "dscfq", "branches": 3, "rts": True}
MAC |= {"data_rate_mbps": 24, "control_rate_mbps": 12, "queue": 4, "max_attempts": 3, "seed": 5}


def raises(kind, function, *arguments):
    try:
        function(*arguments)
    except kind:
        return True
    return False


def converse(network):
    alice = network.open("alice", 3, peers=["carol"], inbox=8, **MAC)
    bob = network.open(name="bob", weight=1, inbox=2, policy="thrifty:Thrifty")
    carol = network.open("carol")
    assert isinstance(alice, dscfq.Node) and (alice.name, alice.weight) == ("alice", 3)

    receipt = alice.send(payload=b"hello", to="bob")
    assert isinstance(receipt, dscfq.Receipt)
    assert (receipt.status, receipt.arrived, receipt.delay_s, alice.pending) == ("pending", None, None, 1)
    assert receipt.wait(timeout_s=1) == "acknowledged" and receipt.arrived and 0 < receipt.delay_s < 0.01
    message = bob.receive(timeout_s=0)
    assert isinstance(message, dscfq.Message)
    assert (message.sender, message.payload, message.broadcast) == ("alice", b"hello", False)
    assert 0 < message.time_s < 0.01 and bob.receive(0) is None

    assert bob.send(b"all").wait() == "broadcast" and alice.receive().broadcast
    assert alice.send(b"hidden", "carol").wait() == "unreachable"

    alice.weight = 5
    receipts, before_s = [alice.send(bytes([n]), "bob") for n in range(5)], network.time_s
    network.run(duration_s=0.02)
    assert abs(network.time_s - before_s - 0.02) < 1e-4
    assert [r.status for r in receipts] == ["acknowledged"] * 4 + ["queue_full"]
    assert (bob.dropped, bob.receive().payload, receipts[-1].arrived) == (2, b"\x02", False)

    with carol:
        unsent = carol.send(b"late", "bob")
    assert unsent.status == "closed" and raises(dscfq.RunError, carol.send, b"x")
    assert raises(dscfq.InputError, alice.send, bytes(2297))
    alice.close()


profile = dscfq.Profile(
    sample_rate=20e6,
    slot_samples=180,
    sifs_samples=200,
    turnaround_samples=40,
    window_samples=64,
    misalignment_samples=40,
)
slower = profile.override(
    sample_rate=20e6, slot_us=20, sifs_us=20, turnaround_us=4, window_us=4, misalignment_us=3
)
assert slower == dscfq.Profile(20e6, 400, 400, 80, 80, 60)
assert (profile.samples(9e-6), profile.microseconds(180)) == (180, 9)
assert issubclass(dscfq.InputError, ValueError) and issubclass(dscfq.RunError, RuntimeError)
assert (flowgraphs_dir() / "paper.toml").is_file()

for kind, timing in ((dscfq.Simulator, slower), (dscfq.Loopback, "paper")):
    with kind(seed=2, loss=0, hidden=[("alice", "carol")], profile=timing) as network:
        converse(network)

command = [sys.executable, "-m", "dscfq", "channel", "--address", "ipc://air", "--key", "key", "--nodes", "2"]
command += ["--snr-db", "25", "--ppm", "1", "--paced", "--timeout-s", "60"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as channel:
    try:
        address = channel.stdout.readline().strip()
        one, other = dscfq.Loopback(address, key="key"), dscfq.Loopback(address=address, key=Path("key"))
        alice, bob = one.open("alice"), other.open("bob", peers=["alice"])
        assert alice.send(b"hello", to="bob").wait(60) == "acknowledged"
        assert bob.receive(60).sender == "alice"
        one.close()
        other.close()
    finally:
        channel.terminate()
print("done")
