"""What test_opening.py runs inside the stand-ins' namespace: `opening_cases.py CASE JSON`."""

import json
import math
import os
import signal
import subprocess
import sys

import numpy as np

from dscfq.errors import RunError
from dscfq.radios import discovery
from dscfq.radios.hackrf import driver as _hackrf  # noqa: F401
from dscfq.radios.kinds import open_listener
from dscfq.radios.usrp import driver as _usrp  # noqa: F401


def opening(kind, args):
    try:
        open_listener(kind, 5e6, args=args).close()
    except RunError as error:
        return str(error)
    return "accepted"


def refusals(devices):
    discovery.SEARCH_S = 0
    return [opening("usrp", args) for args in devices]


def together(device):
    """The drivers are loaded by now, so that only the search is left."""
    print("ready", flush=True)
    sys.stdin.readline()
    return opening(*device)


def paused(devices):
    """The overflows of each when the whole process stands still for 0.1 s."""
    overflows = []
    for args in devices:
        with open_listener("usrp", 1e6, args=args) as listener:
            pieces = listener.listen(915e6, 0.2)
            next(pieces)
            pid = os.getpid()
            subprocess.run(
                ["sh", "-c", f"kill -{signal.SIGSTOP:d} {pid}; sleep 0.1; kill -{signal.SIGCONT:d} {pid}"]
            )
            list(pieces)
            overflows.append(listener.counts.overflows)
    return overflows


def spurs(devices):
    """The strongest line in each one's spectrum, in dBFS."""
    levels_db = []
    for args, rate in devices:
        with open_listener("usrp", rate, args=args) as listener:
            samples = np.concatenate(list(listener.listen(915e6, 10_000 / rate)))
        levels_db.append(20 * math.log10(np.abs(np.fft.fft(samples)).max() / len(samples)))
    return levels_db


if __name__ == "__main__":
    print(f"\n{json.dumps(globals()[sys.argv[1]](json.loads(sys.argv[2])))}")
