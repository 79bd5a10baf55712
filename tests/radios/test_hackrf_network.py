"""Whole nodes on the real SoapyHackRF, in real time. Slots are long, so the networks run side by side."""

import json
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from threading import Barrier
from types import SimpleNamespace

import pytest

import netns
from dscfq.mac.timing import PROFILES
from processes import until
from standins import TX_GAIN_DB, Air, build

NODE = Path(__file__).with_name("hackrf_node.py")
SLOT_S = PROFILES["hackrf"].slot_samples / PROFILES["hackrf"].sample_rate
TO_SINK = {"to": "sink", "alpha": 0.002}
"""Two slots of backoff for each packet at weight 1, so that weights 2 and 1 meet at every second slot."""

USRP = {"kind": "usrp", "radio": {"args": Air.usrp_args("usrp", ppm=-20), "tx_gain_db": TX_GAIN_DB}}
FAULTS = "slow_key=2,slow_ms=90,lose_at_s=0.1,lose_ms=300"
NETWORKS = {
    "shares": (
        12,
        {
            "heavy": ("ppm=20", {**TO_SINK, "packets": 20, "weight": 2}),
            "light": ("ppm=-20,lag_ms=3", {**TO_SINK, "packets": 20, "weight": 1}),
            "sink": ("", {}),
        },
    ),
    "mixed": (
        6,
        {
            "hackrf": (f"ppm=20,{FAULTS}", {"to": "usrp", "packets": 3, "alpha": 0.002}),
            "usrp": ("", {**USRP, "to": "hackrf", "packets": 3, "alpha": 0.003}),
        },
    ),
}
"""The payloads to wait for, and each node's stand-in options and arguments."""


def lines(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1] if line.startswith("{")]


def run_network(folder, wanted, nodes, all_listening):
    with Air(folder) as air:
        processes = {}
        for name, (options, arguments) in nodes.items():
            with (folder / name).open("w") as out:
                processes[name] = air.popen(
                    [sys.executable, NODE, json.dumps({"name": name, **arguments})],
                    env={"DSCFQ_STANDIN_HACKRF": f"name={name},{options}"},
                    stdin=subprocess.PIPE,
                    stdout=out,
                )

        def said(key):
            for process in processes.values():
                assert process.poll() is None, process.stderr.read()
            return [line[key] for name in nodes for line in lines(folder / name) if key in line]

        try:
            until(lambda: len(said("listening")) == len(nodes), 120)
        finally:
            all_listening.wait()
        for process in processes.values():
            print(file=process.stdin, flush=True)
        until(lambda: len(said("payload")) >= wanted, 60)
        payloads = [payload.split() for payload in said("payload")]
        events = {name: air.events(name) for name in nodes}
        for process in processes.values():
            errors = process.communicate(timeout=30)[1]
            assert process.returncode == 0, errors
        assert not any(air.transmitter_is_on(name) for name in nodes)
        counts = {name: lines(folder / name)[-1] for name in nodes}
        spans = [(*span, name) for name in nodes for span in air.signals(name)]
        return SimpleNamespace(payloads=payloads, counts=counts, events=events, spans=spans)


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    netns.require()
    build()
    all_listening = Barrier(len(NETWORKS), timeout=130)
    with ThreadPoolExecutor(len(NETWORKS)) as pool:
        return {
            key: pool.submit(run_network, tmp_path_factory.mktemp(key), *network, all_listening)
            for key, network in NETWORKS.items()
        }


def numbers_from(run, name):
    return [int(number) for sender, number in run.payloads if sender == name]


def test_weights_two_and_one_get_their_shares_each_payload_once(networks):
    run = networks["shares"].result()
    shares = Counter(sender for sender, _ in run.payloads[:12])
    assert abs(shares["heavy"] - 8) <= 1, run.payloads
    for name in shares:
        assert numbers_from(run, name) == list(range(len(numbers_from(run, name))))
    assert not any(counts["given_up"] for counts in run.counts.values())
    assert not any("cancelled" in events for events in run.events.values())


def test_pulses_settle_a_collision_whose_bursts_do_not_overlap(networks):
    spans = networks["shares"].result().spans
    frames = sorted(span for span in spans if span[1] - span[0] < SLOT_S / 10 and span[2] != "sink")
    apart = [
        end
        for (_, end, one), (start, _, other) in pairwise(frames)
        if one != other and 0 < start - end < SLOT_S / 2
    ]
    pulses = [start for start, end, _ in spans if end - start > 0.9 * SLOT_S]
    assert any(0 < pulse - end < 7 * SLOT_S for end in apart for pulse in pulses)


def test_a_usrp_and_a_hackrf_talk_both_ways(networks):
    run = networks["mixed"].result()
    assert numbers_from(run, "hackrf") == numbers_from(run, "usrp") == [0, 1, 2]


def test_a_late_burst_and_lost_samples_are_counted_and_survived(networks):
    counts = networks["mixed"].result().counts["hackrf"]
    assert counts["late_bursts"] >= 1 and counts["received"] == 3
    assert counts["overflows"] >= 1 and counts["lost_samples"] > 0.29 * 5e6
    assert min(counts["delays_s"]) > 4 * 131072 / 10e6
