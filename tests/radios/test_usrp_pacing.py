"""A node on a USRP hears when a burst may depend on it, and seldom otherwise."""

import threading

import numpy as np
import pytest
from gnuradio import blocks, gr

from dscfq.mac import frames
from dscfq.mac.settings import Settings
from dscfq.mac.timing import NEVER, PROFILES, derive_profile
from dscfq.node.core import NodeCore
from dscfq.radios.stream import Gaps, RadioCounts
from dscfq.radios.usrp.lean_block import lean_block
from dscfq.radios.usrp.pacing import Pacer, turnaround_for
from dscfq.radios.usrp.timing import DeviceClock, step_samples

PROFILE = PROFILES["usrp"]
STEP = step_samples(PROFILE)


def pacer_for(due):
    clock = DeviceClock(PROFILE.sample_rate, 0)
    clock.heard(100.0, 0)
    return Pacer(clock, due, PROFILE)


@pytest.mark.parametrize("due", [-5, 0, 10 * STEP, NEVER])
def test_with_nothing_due_it_pauses_for_under_half_a_turnaround(due):
    pause = pacer_for(lambda: due).pause(0)
    assert STEP < pause.samples <= PROFILE.turnaround_samples / 2
    assert pause.until_s == pytest.approx(100 + pause.samples / PROFILE.sample_rate, abs=3e-4)


@pytest.mark.parametrize("due", [1, 4080, 4081, STEP])
def test_it_is_awake_before_the_piece_in_which_the_node_is_due(due):
    pacer = pacer_for(lambda: due)
    pause = pacer.pause(0)
    assert due <= pause.samples < due + pacer.piece_samples
    assert pause.until_s < 100 + pause.samples / PROFILE.sample_rate


@pytest.mark.parametrize("delay_s", [1e-3, 4e-3, 8e-3, 9e-3, 0.012, 0.05])
def test_a_calibrated_turnaround_has_room_for_the_longest_pause(delay_s):
    profile = derive_profile(5e6, turnaround_for(delay_s), 5e-4)
    pause = Pacer(DeviceClock(5e6, 0), lambda: NEVER, profile).longest_samples
    assert pause >= step_samples(profile)
    assert profile.turnaround_samples - pause >= profile.samples(delay_s)


def test_every_burst_of_an_exchange_is_decided_within_a_piece_of_its_cause():
    """Two nodes, each of which hears only when its pacer says so."""
    rng, slot = np.random.default_rng(1), PROFILE.slot_samples
    nodes = [NodeCore(Settings(name, PROFILE, alpha=0.004)) for name in "ab"]
    noise = 1e-3 * rng.standard_normal(2 * slot, np.float32).view(np.complex64)
    air = np.tile(noise, PROFILE.listen_samples // slot + 60)
    gaps, pacers = [Gaps(RadioCounts()) for _ in nodes], [pacer_for(node.due) for node in nodes]
    heard, wake, kinds, waits, calls = [0, 0], [STEP, STEP], [], [], 0
    for _ in range(2):
        nodes[0].mac.offer(nodes[1].settings.address, bytes(1500))
    while (now := min(wake)) < len(air) - 2 * slot:
        i, calls = wake.index(now), calls + 1
        for burst in nodes[i].hear(gaps[i].stretches(heard[i], air[heard[i] : now])).waveforms:
            air[burst.start : burst.start + burst.length] += burst.samples()
            gaps[i].sending(burst.start, burst.start + burst.length, 500, 300)
            kinds.append(frames.parse(burst.psdu).kind)
            waits.append(now - (burst.start - PROFILE.turnaround_samples))
        heard[i], wake[i] = now, now + pacers[i].pause(now).samples
    assert kinds == 2 * [frames.RTS, frames.CTS, frames.DATA, frames.ACK]
    assert max(waits) <= pacers[0].piece_samples < STEP / 4
    assert calls / 2 < 0.8 * len(air) / STEP


def test_a_lean_block_sees_its_buffers_and_keeps_its_threads_state():
    local, calls = threading.local(), []

    class doubler(lean_block):
        def general_work(self, inputs, outputs):
            local.calls = getattr(local, "calls", 0) + 1
            calls.append(local.calls)
            count = min(len(inputs[0]), len(outputs[0]), 100)
            outputs[0][:count] = 2 * inputs[0][:count]
            self.consume(0, count)
            return count

    samples = np.arange(1000) * (1 + 2j)
    graph, block, sink = gr.top_block(), doubler("doubler", True, True), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), block, sink)
    graph.run()
    assert np.array_equal(sink.data(), 2 * samples)
    assert calls == list(range(1, len(calls) + 1)) and len(calls) >= 10
