"""TCP with a ping beside it, between two `dscfq node --tap` on stand-in radios, each in a namespace."""

import os
import re
import shutil
import signal
import socket
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from random import Random
from typing import Any, Final

from dscfq.bench.report import Cell, Options, Table
from dscfq.errors import RunError
from dscfq.mac.addresses import address_of, format_address

_TITLE: Final = "TCP and ping over TAP, under pipelined"
COLUMNS: Final = ("Radio", "TCP", "File, MB", "Mb/s", "Intact", "Ping, s: median", "worst", "Lost", "Load")
HOSTS: Final = {"alice": "10.77.0.1", "bob": "10.77.0.2"}
_PORT: Final = 5000
_PATIENCE_S: Final = 40
_CONTROL: Final = "cubic"
"""Linux's usual congestion control. It fills every queue, so it is the hard case for a ping."""


@contextmanager
def linked(harness: Any, kind: str, *flags: object) -> Iterator[tuple[Any, Any, Any]]:
    """The medium, and the namespaces of alice and bob, once one has had a ping back from the other."""
    with tempfile.TemporaryDirectory() as folder, harness.Air(folder) as air, ExitStack() as stack:
        spaces, nodes = [], []
        for (name, ip), ppm in zip(HOSTS.items(), (20, -20), strict=True):
            spaces.append(stack.enter_context(harness.netns.namespace()))
            if kind == "hackrf":  # a new interface's IPv6 greetings would each take a turn of seconds
                spaces[-1].run("sh", "-c", "echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6")
            usrp = "--args", air.usrp_args(name, ppm, latency_ms=0.5), "--tx-gain", harness.TX_GAIN_DB
            nodes.append(
                air.dscfq(
                    *("node", "--name", name, "--policy", "pipelined", "--tap", "air0", "--ip", f"{ip}/24"),
                    *("--radio", kind, "--freq", 915e6, *(usrp if kind == "usrp" else ()), *flags),
                    env={"DSCFQ_STANDIN_HACKRF": f"name={name},ppm={ppm}"},
                    namespace=spaces[-1],
                )
            )
        give_up_s = time.monotonic() + _PATIENCE_S
        while spaces[0].run("ping", "-c", 1, "-W", 10, HOSTS["bob"]).returncode:
            for node in nodes:
                if node.poll() is not None:
                    raise RunError(f"a node failed: {node.stderr.read().strip()[-400:]}")
            if time.monotonic() > give_up_s:
                raise RunError(f"no ping came back in {_PATIENCE_S} s")
            time.sleep(0.2)
            if kind == "hackrf":  # ARP repeats its question faster than a HackRF sends broadcasts
                for space, peer in zip(spaces, reversed(HOSTS), strict=True):
                    entry = HOSTS[peer], "lladdr", format_address(address_of(peer)), "dev", "air0"
                    space.run("ip", "neighbour", "replace", *entry)
        yield air, *spaces


def _receive(listener: socket.socket) -> bytes:
    with listener.accept()[0] as connection:
        connection.settimeout(_PATIENCE_S)
        return b"".join(iter(lambda: connection.recv(1 << 16), b""))


def transfer(alice: Any, bob: Any, data: bytes) -> tuple[bytes, str]:
    """What bob got of alice's data, and the congestion control that carried it."""
    with (
        ThreadPoolExecutor(1) as pool,
        bob.socket(kind=socket.SOCK_STREAM) as listener,
        alice.socket(kind=socket.SOCK_STREAM) as sender,
    ):
        listener.settimeout(_PATIENCE_S)
        listener.bind((HOSTS["bob"], _PORT))
        listener.listen()
        received = pool.submit(_receive, listener)
        with suppress(OSError):  # this kernel lacks it, and the table names the one that it has
            sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, _CONTROL.encode())
        control = sender.getsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, 16).rstrip(b"\0").decode()
        sender.settimeout(2 * _PATIENCE_S)
        sender.connect((HOSTS["bob"], _PORT))
        sender.sendall(data)
        sender.shutdown(socket.SHUT_WR)
        return received.result(), control


def measure(harness: Any, kind: str, file_bytes: int) -> list[Cell]:
    data = Random(1).randbytes(file_bytes)
    with linked(harness, kind) as (air, alice, bob):
        ping = air.popen(["ping", "-i", 0.2, HOSTS["bob"]], env={"LC_ALL": "C"}, namespace=alice)
        began_s = time.monotonic()
        try:
            received, control = transfer(alice, bob, data)
        except OSError as error:
            raise RunError(f"TCP between two stand-ins failed: {error}") from None
        took_s = time.monotonic() - began_s
        ping.send_signal(signal.SIGINT)
        replies = re.findall(r"icmp_seq=(\d+) .*time=([\d.]+) ms", ping.communicate()[0])
    trips_s = [float(ms) / 1e3 for _, ms in replies]
    return [
        kind,
        control,
        file_bytes / 1e6,
        8e-6 * len(received) / took_s,
        "yes" if received == data else "no",
        statistics.median(trips_s) if trips_s else None,
        max(trips_s, default=None),
        f"{int(replies[-1][0]) - len(replies)}/{replies[-1][0]}" if replies else "all",
        os.getloadavg()[0],
    ]


def table(harness: Any, options: Options) -> Table:
    probe = "unshare", "--net", "ip", "tuntap", "add", "probe", "mode", "tap"
    if not shutil.which("ping") or subprocess.run(probe, capture_output=True).returncode:
        return Table("goodput_ip", _TITLE, COLUMNS, [], "Not measured: it needs ping and /dev/net/tun.")
    files_bytes = {"usrp": 500_000} if options.quick else {"usrp": 4_000_000, "hackrf": 500_000}
    note = "Mb/s is the file over the time from connecting to its last byte. Five pings go a second."
    rows = []
    for kind, file_bytes in files_bytes.items():
        try:
            rows.append(measure(harness, kind, file_bytes))
        except RunError as error:
            rows.append([kind, *[None] * (len(COLUMNS) - 2), os.getloadavg()[0]])
            note += f" On the {kind}, {error}."
    return Table("goodput_ip", _TITLE, COLUMNS, rows, note)
