"""A node on a stand-in: `hackrf_node.py JSON`. A line on its input starts its traffic, and the end stops it.

It prints a line of JSON when it listens, one for each payload that it gets, and its counters at the end.
"""

import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from dscfq.engines.running import RunningNode
from dscfq.mac.addresses import address_of
from dscfq.mac.events import Delivered
from dscfq.mac.settings import Settings
from dscfq.mac.timing import PROFILES
from dscfq.radios.kinds import open_radio


def hurry():
    """A stand-in stalls with its process, as no device does. So go ahead of other work, where allowed."""
    with suppress(OSError):
        os.nice(-15)
        Path("/proc/self/autogroup").write_text("-15")


def say(**fields):
    print(json.dumps(fields), flush=True)


def note(event):
    if isinstance(event, Delivered):
        say(payload=event.frame.payload.decode().strip(), at_s=time.monotonic())


def main(name, kind="hackrf", radio=(), timing=(), to=None, packets=0, size_bytes=1000, **settings):
    profile = PROFILES["hackrf"].override(**dict(timing))
    device = open_radio(kind, name, profile, freq_hz=915e6, **dict(radio))
    node = RunningNode(Settings(name, profile, **settings), device)
    node.observers.append(note)
    hurry()
    node.start()
    while profile.samples(node.core.air_time_s) < profile.listen_samples:
        node.wait(0.05)
    say(listening=True)
    for _ in sys.stdin:
        for number in range(packets):
            node.offer(address_of(to), f"{name} {number}".ljust(size_bytes - 8).encode())
    node.stop()
    node.wait(0)
    say(**node.counters(), delays_s=device.delays_s())


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
