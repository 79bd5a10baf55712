"""Builds the stand-in radios of tests/radios/standins, and runs processes on the medium they share."""

import functools
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time
from array import array
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import pytest

import netns
from dscfq.channel.interferers import all_blips

SOURCES = Path(__file__).parent / "radios" / "standins"
BUILD = Path(__file__).parents[1] / "build" / "standins"
COMPILE = ("g++", "-std=c++17", "-O3", "-fcx-limited-range", "-fno-math-errno", "-fno-trapping-math", "-Wall")
LIBRARIES = {
    "usrp.cc": ("libstandin_usrp.so", "SOAPY_SDR_PLUGIN_PATH", "-lSoapySDR"),
    "libhackrf.cc": ("libhackrf.so.0", "LD_LIBRARY_PATH", "-Wl,-soname,libhackrf.so.0"),
}
"""By source: the library's name, the search path that finds it, and what the linker needs."""
NEEDED = {
    "libsoapysdr-dev": "include/SoapySDR/Device.hpp",
    "libhackrf-dev": "include/libhackrf/hackrf.h",
    "uhd-soapysdr": "lib/**/uhd/modules/libsoapySupport.so",
    "soapysdr-module-hackrf": "lib/**/SoapySDR/modules*/libHackRFSupport.so",
}
NICENESS = -15
"""A radio's processes go first, as on a host of their own. Tests beside them would make bursts late."""
TX_GAIN_DB = 70
"""A stand-in B210's frames then reach a peer 30 dB over the noise. At the default of 0 nobody hears them."""
FORGIVING = {"amplifier_db": TX_GAIN_DB, "settle_us": 20}
"""A USRP for programs that are stored with a TX gain near 0 and a lead-in near 100 µs."""


@functools.cache
def build():
    """Compiles what has changed, and gives the environment variables that find the libraries."""
    missing = [] if shutil.which("g++") else ["g++"]
    for package, pattern in NEEDED.items():
        places = (pattern.replace("**/", ""), pattern.replace("**", "*"))
        if not any(any(Path(root).glob(place)) for root in ("/usr", "/usr/local") for place in places):
            missing.append(package)
    if missing:
        pytest.skip(f"not installed: {', '.join(missing)}")
    headers = b"".join(path.read_bytes() for path in sorted(SOURCES.glob("*.h*")))
    paths = {}
    for source in sorted(SOURCES.glob("*.cc")):
        name, variable, link = LIBRARIES[source.name]
        command = [*COMPILE, "-shared", "-fPIC", "-pthread", source, link]
        key = hashlib.sha256(headers + source.read_bytes() + repr(command).encode()).hexdigest()[:16]
        library = BUILD / f"{source.stem}-{key}" / name
        if not library.exists():
            library.parent.mkdir(parents=True, exist_ok=True)
            unfinished = BUILD / f"{name}.{os.getpid()}"
            subprocess.run([*command, "-o", unfinished], check=True)
            unfinished.replace(library)
        paths[variable] = os.pathsep.join(filter(None, [str(library.parent), os.environ.get(variable)]))
    return paths


@dataclass
class Burst:
    """Samples that left one antenna without a break, zeros included. Times are `time.monotonic()`'s."""

    name: str
    start_s: float
    rate: float
    """With the oscillator's error, which `freq_hz` is without."""
    freq_hz: float
    samples: int = 0
    first: int = 0
    """All that is not zero lies in [first, end)."""
    end: int = 0
    nonzero: int = 0
    energy: float = 0.0
    peak: float = 0.0

    @property
    def end_s(self):
        return self.start_s + self.samples / self.rate

    def extend(self, samples, first, end, nonzero, energy, peak):
        if nonzero:
            self.first = self.first if self.nonzero else self.samples + first
            self.end = self.samples + end
        self.samples += samples
        self.nonzero += nonzero
        self.energy += energy
        self.peak = max(self.peak, peak)


class Air:
    """One medium, in a network namespace that has only loopback. Leaving it kills what it started."""

    def __init__(self, folder):
        self._path = Path(folder) / "air"
        self.firmware = Path(folder) / "usrp_b200_fw.hex"
        self.firmware.touch()
        self.env = {
            **os.environ,
            **build(),
            "DSCFQ_STANDIN_AIR": str(self._path),
            "UHD_IMAGES_DIR": str(folder),
        }

    def __enter__(self):
        self._stack = ExitStack()
        self.namespace = self._stack.enter_context(netns.namespace())
        # Unlike a file, this never waits for a disk; unlike /dev/shm, it is not small in a container.
        memory = os.memfd_create("air")
        self._stack.callback(os.close, memory)
        self._path.symlink_to(f"/proc/{os.getpid()}/fd/{memory}")
        self._stack.callback(self._path.unlink)
        return self

    def __exit__(self, *_):
        self._stack.close()

    def interfere(self, interferers, duration_s=300):
        """Radios that are opened from now on hear the blips of a `Scenario.interferers`, for this long.

        Gives the `time.monotonic()` that is their time 0.
        """
        assert not any(each.is_continuous for each in interferers), "this medium plays only blips"
        now_s, blips = time.monotonic(), array("d")
        for start_s, end_s, power in all_blips(interferers, 0, duration_s):
            blips.extend((now_s + start_s, now_s + end_s, power))
        path = self._path.with_suffix(".blips")
        path.write_bytes(blips)
        self.env["DSCFQ_STANDIN_BLIPS"] = str(path)
        return now_s

    def popen(self, argv, env=None, namespace=None, **options):
        """`env` adds to the environment. Output is piped, as text, unless `options` say otherwise.

        A node with a TAP needs a `namespace` of its own, from `netns.namespace`.
        """
        pipe = subprocess.PIPE
        options = {"stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe, "text": True, **options}
        env = {**self.env, **{key: str(value) for key, value in (env or {}).items()}}
        command = [*(namespace or self.namespace).prefix, *map(str, argv)]
        process = subprocess.Popen(command, env=env, start_new_session=True, **options)
        self._stack.enter_context(process)
        with suppress(OSError):  # it takes root
            Path(f"/proc/{process.pid}/autogroup").write_text(str(NICENESS))
            os.setpriority(os.PRIO_PGRP, process.pid, NICENESS)
        self._stack.callback(_kill_group, process)
        return process

    def dscfq(self, *arguments, **options):
        return self.popen([sys.executable, "-m", "dscfq", *arguments], **options)

    def run(self, argv, timeout=60, **options):
        """As `popen`, but waits and gives a CompletedProcess."""
        process = self.popen(argv, **options)
        stdout, stderr = process.communicate(timeout=timeout)
        return subprocess.CompletedProcess(argv, process.returncode, stdout, stderr)

    @staticmethod
    def usrp_args(name, ppm=0, **faults):
        """UHD's device arguments for a stand-in. The faults are listed at the top of usrp.cc."""
        pairs = {"type": "soapy", "driver": "standin_usrp", "name": name, "ppm": ppm, **faults}
        return ",".join(f"{key}={value}" for key, value in pairs.items())

    def _log(self, kind, name):
        log = self._path.with_suffix(".log")
        rows = (line.split() for line in (log.read_text() if log.exists() else "").split("\n")[:-1])
        return [row[1:] for row in rows if row[0] == kind and name in (None, row[1])]

    def bursts(self, name=None):
        """What one antenna, or all, have sent so far, in time order."""
        bursts, latest = [], {}
        for who, *fields in self._log("sent", name):
            start_s, rate, freq_hz = map(float, fields[:3])
            if who not in latest or abs(start_s - latest[who].end_s) * rate > 0.5:
                latest[who] = Burst(who, start_s, rate, freq_hz)
                bursts.append(latest[who])
            latest[who].extend(*map(int, fields[3:7]), *map(float, fields[7:]))
        return sorted(bursts, key=lambda burst: burst.start_s)

    def signals(self, name):
        """When a HackRF sent more than its carrier: [start, end] in seconds."""
        edges_s = [
            float(at_s) for _, at_s, event in self._log("note", name) if event in ("signal", "silence")
        ]
        spans = []
        for start_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=False):
            if spans and start_s - spans[-1][1] < 1e-3:
                spans[-1][1] = end_s
            else:
                spans.append([start_s, end_s])
        return spans

    def events(self, name):
        """The words that a stand-in has noted, in order: "open", "tx_on", "late", "overflow" and so on."""
        return [event for _, _, event in self._log("note", name)]

    def cores(self):
        """For each USRP that has stopped receiving: the cores that its process took beside its own."""
        seconds = (map(float, row[1:]) for row in self._log("cpu", None))
        return [(process_s - own_s) / wall_s for wall_s, process_s, own_s in seconds]

    def transmitter_is_on(self, name):
        """Whether a transmission was begun and never ended."""
        return [event for event in self.events(name) if event in ("tx_on", "tx_off")][-1:] == ["tx_on"]


def _kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def air(tmp_path_factory):
    with Air(tmp_path_factory.mktemp("air")) as medium:
        yield medium
