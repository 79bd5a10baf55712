from random import Random

import numpy as np
import pytest

from dscfq.mac.events import Delivered
from dscfq.mac.frames import DATA, Frame
from dscfq.mac.timing import NEVER
from dscfq.scenario.reader import scenario_from
from dscfq.scenario.traffic import FileSink, make_source


class Queue:
    """Stands in for a station."""

    backlog_packets = 2

    def __init__(self):
        self.queue, self.offers = [], []

    def send(self, now, dst, payload):
        self.queue.append(payload)
        self.offers.append((now, len(payload) + 8))


def source_for(start=0, seed=1, others=(), base_dir=".", **keys):
    nodes = [*({"name": name} for name in ("sink", *others)), {"name": "a", "to": "sink", **keys}]
    scenario = scenario_from({"seed": seed, "node": nodes}, base_dir)
    return make_source(scenario, scenario.members[-1], start)


def arrivals(**keys):
    source, station = source_for(bytes=[9, 12], rate_pps=2000, stop_s=1, **keys), Queue()
    while not source.exhausted:
        source.feed(source.due, station)
    assert source.due == NEVER
    return np.array(station.offers).T


def test_poisson_gaps_and_sizes():
    times, sizes = arrivals(traffic="poisson")
    assert np.diff(times).mean() == pytest.approx(10_000, rel=0.08)
    assert np.diff(times).std() == pytest.approx(10_000, rel=0.1)
    assert set(sizes) == {9, 10, 11, 12}


def test_periodic_keeps_its_period_from_start_to_stop():
    times, _ = arrivals(traffic="periodic", start=10_000_000)
    assert len(times) == 1000
    assert np.abs(np.diff(times) - 10_000).max() <= 1


def test_only_the_seed_and_the_name_matter():
    first = arrivals(traffic="poisson")[:, :100]
    assert (first == arrivals(traffic="poisson", others=["x"])[:, :100]).all()
    for other in (arrivals(traffic="poisson", seed=2), arrivals(traffic="poisson", name="b")):
        assert (first != other[:, :100]).any(axis=1).all()


def test_saturated_keeps_two_packets_until_it_stops():
    source, station = source_for(traffic="saturated", stop_s=1), Queue()
    for now in range(5):
        source.feed(now, station)
        assert len(station.queue) == 2
        station.queue.pop(0)
    assert source.due < 20_000_000
    source.feed(source.due, station)
    assert (source.exhausted, len(station.queue)) == (True, 1)


@pytest.mark.parametrize("length", [0, 1, 65536, 200_001])
def test_a_file_goes_out_whole(tmp_path, length):
    data, sent = Random(1).randbytes(length), b""
    (tmp_path / "f").write_bytes(data)
    source, station = source_for(traffic="file", file="f", base_dir=tmp_path), Queue()
    while not source.exhausted or station.queue:
        source.feed(0, station)
        assert len(station.queue) <= 2
        sent += station.queue.pop(0) if station.queue else b""
    assert sent == data


def test_names_never_become_paths(tmp_path):
    (tmp_path / "f.txt").touch()
    names = ["alice", "../x", ".._x", "-rf", "\U00020000" * 64]
    nodes = [{"name": "bob"}, *({"name": name, "to": "bob", "file": "f.txt"} for name in names)]
    scenario = scenario_from({"node": nodes}, tmp_path)
    sink = FileSink(scenario, scenario.members[0], tmp_path / "out")
    for member in scenario.members:
        sink.record(Delivered(0, Frame(DATA, 0, 0, member.address, payload=member.name.encode())))
    sink.close()
    files = {path.name: path.read_bytes().decode() for path in (tmp_path / "out/received").iterdir()}
    assert sorted(files.values()) == sorted(names)
    assert files["alice.to.bob.txt"] == "alice"
