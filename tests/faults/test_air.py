"""A dead receiver, hidden nodes, interference and sensing errors, in whole networks."""

import csv
import math
import re
from collections import Counter

import numpy as np
import pytest

from dscfq.bench import faults
from dscfq.channel.client import Client, Span
from dscfq.channel.stepping import Stepper
from dscfq.engines.emulate import emulate
from dscfq.engines.simulate import Simulation
from dscfq.mac.events import Burst, Delivered
from dscfq.mac.frames import SNAP_BYTES
from dscfq.mac.policies import POLICIES
from dscfq.phy.pulses import pulse
from dscfq.phy.rates import BURST_POWER
from dscfq.scenario.paper_network import paper_network
from dscfq.scenario.reader import scenario_from

SAMPLE_RATE, DATA_RATE_BPS = 20e6, 12e6

pulsing = pytest.mark.parametrize("policy", [name for name, policy in POLICIES.items() if policy.pulses])
single_frames = pytest.mark.parametrize("policy", ["dscfq", "type2", "announced"])


class Record:
    """A run's deliveries, as (time in seconds, sender, bytes)."""

    def __init__(self, scenario):
        self.rows = []
        self.weights = {m.name: m.weight for m in scenario.members if m.sends}
        self._names = {m.address: m.name for m in scenario.members}

    def record(self, event):
        if type(event) is Delivered:
            frame = event.frame
            self.rows.append(
                (event.time / SAMPLE_RATE, self._names[frame.src], len(frame.payload) + SNAP_BYTES)
            )

    def read(self, out):
        with (out / "deliveries.csv").open() as file:
            self.rows = [(float(r["time_s"]), r["src"], int(r["bytes"])) for r in csv.DictReader(file)]

    def delivered(self, from_s, to_s):
        total = Counter()
        for time_s, name, size_bytes in self.rows:
            if from_s <= time_s < to_s:
                total[name] += size_bytes
        return total

    def throughput(self, from_s, to_s):
        return 8 * self.delivered(from_s, to_s).total() / (to_s - from_s) / DATA_RATE_BPS

    def share_error(self, from_s, to_s, without=None):
        """The furthest that a sender is from its due, as a part of it."""
        total, weights = self.delivered(from_s, to_s), {n: w for n, w in self.weights.items() if n != without}
        per_weight = total.total() / sum(weights.values())
        return max(abs(total[name] / weight / per_weight - 1) for name, weight in weights.items())


def recorded(network):
    simulation = Simulation(scenario_from(network))
    record = Record(simulation.scenario)
    simulation.logs = [record] * len(simulation.logs)
    return simulation, record


def dead_receiver(policy):
    """One weight-10 sender of the paper's network has a receiver of its own, which is off from 1 to 8 s."""
    network = paper_network(duration_s=11.1, mac={"policy": policy})
    heavy = network["node"][1]
    heavy["count"] -= 1
    network["node"] += [heavy | {"name": "orphan", "count": 1, "to": "mortal"}, {"name": "mortal"}]
    simulation, record = recorded(network)
    medium = simulation.medium
    medium.at(round(1 * SAMPLE_RATE), lambda _: medium.switch_off(simulation.nodes["mortal"]))
    medium.at(round(8 * SAMPLE_RATE), simulation._switch_on, simulation.scenario.members[-1])
    simulation.run()
    return simulation.nodes["orphan"].station, record


@pulsing
def test_a_dead_receiver_jams_nobody_and_is_served_when_it_returns(policy):
    orphan, record = dead_receiver(policy)
    assert not record.delivered(1.001, 8)["orphan"]
    for span_s in (1, 4), (5, 8):  # on its first packet, and probing
        assert record.throughput(*span_s) >= 0.75
        assert record.share_error(*span_s, without="orphan") < 0.08
    assert record.delivered(8, 8.02)["orphan"]
    assert record.throughput(8.1, 11.1) >= 0.79
    assert record.share_error(8.1, 11.1) < 0.08
    counts, arrived = orphan.counts, sum(name == "orphan" for _, name, _ in record.rows)
    assert counts.offered == counts.sent + counts.given_up + len(orphan.queue)
    assert counts.given_up > 100
    assert 0 <= arrived - counts.sent <= 2  # an ACK may be cut off, by the receiver's end or the run's


def disturbed(**mac):
    simulation, record = recorded(paper_network(duration_s=4.5, mac=mac))
    for start in range(2_000_000, 6_000_000, 20_000):  # ruins every frame for 0.2 s
        simulation.medium.transmit("oven", Burst(start, start + 3000))
    simulation.medium.transmit("carrier", Burst(8_000_000, 28_000_000))
    simulation.run()
    return record


@pytest.mark.parametrize("policy", ["dscfq", "announced"])
def test_shares_recover_also_where_idle_slots_are_rare(policy):
    assert disturbed(policy=policy, alpha=0.001).share_error(1.5, 4.5) < 0.08


@pulsing
@pytest.mark.parametrize("adaptive", [False, True], ids=["fixed", "adaptive"])
def test_shares_recover_from_interference_and_a_stuck_carrier(policy, adaptive):
    record = disturbed(policy=policy, adaptive=adaptive)
    assert not record.delivered(0.1, 0.3)
    assert not record.delivered(0.4, 1.4)
    assert record.throughput(1.5, 4.5) >= 0.79
    assert record.share_error(1.5, 4.5) < 0.08


@single_frames
def test_shares_recover_through_the_energy_detector(tmp_path, monkeypatch, policy):
    """Noise as strong as a frame, then a tone 15 dB weaker, which after 50 ms becomes the floor."""
    tone = math.sqrt(BURST_POWER / 10**1.5) * np.exp(2j * np.pi * 0.11 * np.arange(1_400_000))
    make, link = Stepper.__init__, Client._link

    def with_interference(stepper, model):
        make(stepper, model)
        stepper.air.add("oven", 100_000, pulse(100_000, 1))
        stepper.air.add("oven", 300_000, tone)
        spans = ("oven", 100_000, 200_000), ("oven", 300_000, 1_290_000), ("floor", 1_290_000, 1_700_000)
        stepper._spans += [Span(*span, 0) for span in spans]

    monkeypatch.setattr(Stepper, "__init__", with_interference)
    # The channel must not count on the tone's last part to keep a node waiting.
    monkeypatch.setattr(
        Client, "_link", lambda client, span: (0.0, 0.0) if span.src == "floor" else link(client, span)
    )
    senders = [{"name": f"n{w}", "weight": w, "to": "sink", "bytes": [500, 700]} for w in (1, 2, 3)]
    network = {"duration_s": 0.16, "node": [{"name": "sink"}, *senders], "mac": {"policy": policy}}
    scenario = scenario_from(network)
    assert emulate(scenario, tmp_path)["duplicate_deliveries"] == 0
    record = Record(scenario)
    record.read(tmp_path)
    assert not record.delivered(0.0051, 0.01)
    assert record.delivered(0.01, 0.015)
    assert not record.delivered(0.016, 0.06)
    assert record.delivered(0.065, 0.085)
    assert record.throughput(0.09, 0.16) >= 0.55
    assert record.share_error(0.09, 0.16) < 0.12


@single_frames
def test_hidden_nodes_collide_in_the_samples_and_rts_helps(tmp_path, policy):
    def run(rts):
        network = faults.hidden_pair((1, 1), duration_s=0.12, mac={"policy": policy, "rts": rts})
        return emulate(scenario_from(network), tmp_path / str(rts))

    bare, guarded = run(False), run(True)
    at_sink = bare["nodes"]["sink"]["counters"]
    assert at_sink["bad_fcs"] + at_sink["abandoned"] > 5
    assert bare["air_time"]["collisions"] > guarded["air_time"]["collisions"] + 0.1
    assert guarded["throughput"] > bare["throughput"] + 0.1
    assert guarded["nodes"]["a"]["share"] == pytest.approx(0.5, abs=0.05)
    page = (tmp_path / "True" / "report.html").read_text()
    assert re.search("guarantee does not apply to this run:</b>[^<]*there are hidden nodes", page)


def test_the_benchmarks_sensing_errors_take_effect_and_lose_no_packet():
    network = paper_network(duration_s=0.15)
    clean, missed, false = (faults.with_errors(network, *rates) for rates in ((0, 0), (0.1, 0), (0, 0.1)))
    assert clean["oracle"]["out_of_order"] == 0
    assert 0 < missed["throughput"] < clean["throughput"] - 0.05
    assert false["air_time"]["idle"] > 1.1 * clean["air_time"]["idle"]
    assert not any(node["drops"]["lost"] for run in (missed, false) for node in run["nodes"].values())
