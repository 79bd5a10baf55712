"""Path loss, shadowing and fading against their formulas, and the same in every engine."""

import contextlib
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import dscfq
from dscfq.channel.fading import fading
from dscfq.channel.model import ChannelModel, Link
from dscfq.channel.places import Place
from dscfq.channel.propagation import Air
from dscfq.channel.server import Channel
from dscfq.engines.reception import ModelReception
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError, RunError
from dscfq.mac.events import Burst
from dscfq.phy.rates import BURST_POWER
from dscfq.results.guarantee import against_theorem
from dscfq.scenario.reader import load_scenario, scenario_from

EXAMPLE = Path(__file__).parents[2] / "flowgraphs" / "places.toml"


def pair(a=(), b=(), **top):
    nodes = [{"name": "a", "to": "b", "position_m": [0, 0], **dict(a)}, {"name": "b", "position_m": [10, 0]}]
    nodes[1] |= dict(b)
    return scenario_from({"node": nodes, **top})


def heard_db(air, at_s, src="a", dst="b"):
    """The SNR of a steady burst, measured from the samples."""
    start, first = (round(at_s * air.model.sample_rate * air.model.clock_ratio(name)) for name in (src, dst))
    noise = air.render(dst, first, 4000)
    air.add(src, start, np.full(4000, math.sqrt(BURST_POWER)))
    signal = (air.render(dst, first, 4000) - noise)[100:-100]
    return 10 * math.log10(np.mean(abs(signal) ** 2) / np.mean(abs(noise) ** 2))


@pytest.mark.parametrize("ppm", [0, 20])
def test_received_power_follows_the_distance(ppm):
    link = {"src": "a", "dst": "b", "gain_db": -4}
    channel = {"snr_db": 40, "path_loss_exponent": 2.5, "reference_m": 5, "ppm": ppm, "link": link}
    moving = {"position_m": [3, 0, 4], "velocity_mps": [0, 10]}
    air = Air(pair(b=moving, channel=channel).channel_model())
    for at_s in (0, 1, 7):
        assert heard_db(air, at_s) == pytest.approx(36 - 25 * math.log10(math.hypot(1, 2 * at_s)), abs=0.3)


def test_nodes_at_one_place_are_a_metre_apart():
    assert pair(b={"position_m": [0, 0]}).channel_model().link_snr_db("a", "b") == pytest.approx(60)


def test_shadowing_is_normal_in_db():
    model = ChannelModel(shadowing_db=6)
    gains_db = [model.link_gain_db("a", f"n{n}") for n in range(3000)]
    assert np.std(gains_db) == pytest.approx(6, rel=0.04)
    assert stats.kstest(gains_db, stats.norm(0, 6).cdf).statistic < 0.03


@pytest.mark.parametrize("k_db", [None, 6])
def test_one_links_fading_has_the_distribution_of_rayleigh_or_rice(k_db):
    model, k = ChannelModel(doppler_hz=50, rician_k_db=k_db), 0 if k_db is None else 10 ** (k_db / 10)
    amplitudes = 10 ** (np.array([model.link_gain_db("a", "b", 0.37 * n) for n in range(4000)]) / 20)
    assert np.mean(amplitudes**2) == pytest.approx(1, abs=0.05)
    rice = stats.rice(math.sqrt(2 * k), scale=math.sqrt(0.5 / (k + 1)))
    assert stats.kstest(amplitudes, rice.cdf).statistic < 0.03


def test_fading_has_jakess_autocorrelation():
    gains = np.array([fading(7, n / 10, None) for n in range(8000)])
    for lag in (1, 2, 4, 6, 11):
        measured = np.mean(gains[lag:] * gains[:-lag].conj())
        assert abs(measured - special.j0(math.tau * lag / 10)) < 0.06
    model = ChannelModel(doppler_hz=50)  # that of the power is its square
    power = 10 ** (np.array([model.link_gain_db("a", "b", n / 250) for n in range(4000)]) / 10)
    assert np.corrcoef(power[1:], power[:-1])[0, 1] == pytest.approx(special.j0(math.tau / 5) ** 2, abs=0.06)


def test_a_link_depends_on_the_seed_and_its_names_and_both_engines_see_it():
    keys = {"shadowing_db": 4, "doppler_hz": 30}
    model = pair(channel=keys).channel_model()
    places = {"c": Place((5, 5, 5))} | model.places
    air, reception = Air(ChannelModel(places=places, **keys)), ModelReception(model, 3)
    for at_s in (0.01, 0.02, 0.5):
        start = round(at_s * model.sample_rate)
        reception.decodes("a", "b", Burst(start, start + 4000, None, 6), [])
        assert heard_db(air, at_s, "b", "a") == pytest.approx(reception.measured_snr_db("a", "b"), abs=0.3)
    assert model.link_snr_db("a", "b") != pair(channel=keys, seed=2).channel_model().link_snr_db("a", "b")
    assert ChannelModel(links=(Link("a", "b", -math.inf),), **keys).link_snr_db("a", "b") == -math.inf


def arrived(network, distance_m, count=40):
    with network:
        sender = network.open("a", position_m=np.zeros(2), data_rate_mbps=24)
        receiver = network.open("b", position_m=np.array([0, distance_m, 0], np.float32))
        for _ in range(count):
            sender.send(bytes(960))
        network.run(0.1)
        return len(list(iter(lambda: receiver.receive(0), None))) / count


@pytest.mark.parametrize(("distance_m", "low", "high"), [(40, 1, 1), (55, 0.2, 0.85), (70, 0, 0)])
def test_loss_against_distance_agrees_between_the_engines(distance_m, low, high):
    parts = [arrived(network(), distance_m) for network in (dscfq.Simulator, dscfq.Loopback)]
    assert low <= min(parts) and max(parts) <= high and max(parts) - min(parts) <= 0.3


def test_an_automatic_rate_starts_from_the_snr_of_the_moment():
    closing = {"position_m": [-190, 0], "velocity_mps": [100, 0], "start_s": 1.9, "data_rate_mbps": "auto"}
    rates = simulate(pair(closing, packets=8))["nodes"]["a"]["frames_by_rate"]
    assert rates["54"] >= 7


def test_a_simulator_with_places_can_be_pickled():
    network = dscfq.Simulator(doppler_hz=np.float32(5), rician_k_db=20)
    network.run(100)
    network.open("base", position_m=(0, 0))
    network.open("rover", position_m=(10, 0), velocity_mps=np.array([20, 0]))
    for each in (pickle.loads(pickle.dumps(network)), network):
        for payload in (b"near", b"far"):
            each.nodes["rover"].send(payload, to="base")
            each.run(30)
        assert each.time_s == 160
        assert each.nodes["base"].receive(0).payload == b"near" and each.nodes["base"].receive(0) is None


NOWHERE = {"position_m": None}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"b": NOWHERE}, r"node\[1\].position_m: is needed"),
        ({"a": NOWHERE | {"velocity_mps": [1, 0]}, "b": NOWHERE}, r"node\[0\].velocity_mps needs position_m"),
        ({"a": NOWHERE, "b": NOWHERE, "channel": {"path_loss_exponent": 3}}, "exponent: needs a position_m"),
        ({"channel": {"rician_k_db": 3}}, "rician_k_db .* needs a doppler_hz"),
        *(
            ({"a": {"position_m": bad}}, r"must be \[x, y\]")
            for bad in ([1], "12", [1, math.nan], [1, 2, "x"])
        ),
    ],
)
def test_half_given_input_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        pair(**given)


def test_a_network_refuses_half_given_input():
    with pytest.raises(InputError, match="did you mean 'doppler_hz'"):
        dscfq.Simulator(dopler_hz=1)
    with pytest.raises(InputError, match="'a' needs a position_m, since the network has reference_m"):
        dscfq.Simulator(reference_m=1).open("a")
    for first, second in (({}, {"position_m": [0, 0]}), ({"position_m": [0, 0]}, {})):
        network = dscfq.Simulator()
        network.open("a", **first)
        with pytest.raises(InputError, match=r"position_m.*'a' has"):
            network.open("b", **second)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"b": {"position_m": [100, 0]}}, "b cannot hear a"),
        ({"b": {"velocity_mps": [10, 0]}, "duration_s": 5}, "SNR of 6.7 dB from a to b at 5 s"),
        ({"b": {"velocity_mps": [10, 0]}}, "a and b move"),
        ({"channel": {"doppler_hz": 1}}, "fades"),
        ({"b": {"velocity_mps": [10, 0]}, "duration_s": 1}, None),
    ],
)
def test_the_guarantee_follows_the_geometry(given, reason):
    assert [reason in text for text in against_theorem(pair(**given), 0, 0)] == [True] * bool(reason)


def test_the_examples_report_has_its_map(tmp_path):
    simulate(scenario_from(load_scenario(EXAMPLE).resolved() | {"packets": 50}), tmp_path)
    site = json.loads((tmp_path / "summary.json").read_text())["map"]
    assert [(link["src"], link["dst"]) for link in site["hidden"]] == [("west", "east")]
    page = (tmp_path / "report.html").read_text()
    assert (
        page.count('<line class="hidden"') == 1 and page.count('<line class="weak"') == site["weak_pairs"] > 0
    )


def test_a_channel_with_places_refuses_a_node_that_has_none():
    with contextlib.closing(Channel(pair().channel_model())) as channel, ThreadPoolExecutor(1) as pool:
        with dscfq.Loopback(channel.address) as network:
            opening = pool.submit(network.open, "stranger")
            while not opening.done():
                channel.listen()
        with pytest.raises((InputError, RunError), match="'stranger' needs a position_m"):
            opening.result()
