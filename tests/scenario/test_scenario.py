import json
import math
import re
import unicodedata
from pathlib import Path

import pytest

from dscfq.errors import InputError
from dscfq.scenario import schema
from dscfq.scenario.reader import DEFAULT_PACKETS, load_scenario, scenario_from
from dscfq.text import MAX_FILE_BYTES

ROOT = Path(__file__).parents[2]
CLEAN = """seed = 7
[mac]
policy = "dscfq"
rts = false
[[node]]
name = "Zoé True"
[[node]]
name = "a"
count = 2
weight = 2.5
to = "Zoé True"
traffic = "poisson"
bytes = [40, 100]
"""


def network(sender=(), **top):
    return {"node": [{"name": "sink"}, {"name": "a", "count": 2, "to": "sink", **dict(sender)}], **top}


def test_the_papers_network():
    scenario = load_scenario(ROOT / "flowgraphs/paper.toml")
    assert " ".join(member.name for member in scenario.members) == "sink a1 a2 a3 b1 b2 b3 c1 c2 d1 d2"
    assert [scenario.settings(member).weight for member in scenario.members[1:]] == [
        10,
        10,
        10,
        8,
        8,
        8,
        2,
        2,
        1,
        1,
    ]


def test_it_is_the_reference_network(shared):
    ours = load_scenario(ROOT / "flowgraphs/paper.toml")
    assert ours.resolved() == load_scenario(shared / "scenarios/paper.toml").resolved()


@pytest.mark.parametrize(
    "data",
    [
        *(("\ufeff" + CLEAN).encode(code) for code in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("[[node]]", "[[Node]]", 1).replace("weight", "WEIGHT").encode(),
        CLEAN.replace("false", "False").replace("dscfq", "DSCFQ").replace("poisson", " Poisson ").encode(),
        CLEAN.replace('to = "Zoé', 'to = " ZOÉ').replace(" = ", "\u00a0= ").encode(),
        re.sub(r"([\d.]+)", r'" \1"', CLEAN).encode(),
        unicodedata.normalize("NFD", CLEAN).encode(),
    ],
    ids=lambda data: "",
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "clean").write_bytes(CLEAN.encode())
    (tmp_path / "saved").write_bytes(data)
    clean, saved = load_scenario(tmp_path / "clean"), load_scenario(tmp_path / "saved")
    assert saved.members == clean.members
    assert saved.members[0].name == "Zoé True"
    assert saved.settings(saved.members[1]) == clean.settings(clean.members[1])


def test_unusable_files(tmp_path):
    path = tmp_path / "s.toml"
    with pytest.raises(InputError, match=r"s\.toml: cannot read"):
        load_scenario(path)
    for data, message in [
        (CLEAN.encode("cp1252"), "line 6 is not UTF-8"),
        (b"seed = 1\nseed = 2\n", "line 2.*seed = 2"),
        (b"#" * (MAX_FILE_BYTES + 1), "16 MiB"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=message):
            load_scenario(path)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        *((network({"weight": bad}), "node[1].weight: ") for bad in (0, -1, math.nan, math.inf, True, "1,5")),
        *((network({"bytes": bad}), "node[1].bytes: ") for bad in (8, 2305, [90, 80], [1, 2, 3], 40.5)),
        (network({"wieght": 1}), "node[1].wieght: unknown key; did you mean 'weight'?"),
        (network({"seed": 1}), "node[1].seed: unknown key; it belongs at the top"),
        (network({"weight": 1, "Weight": 2}), "node[1].weight: is given twice"),
        (network({"to": "snik"}), "node[1].to: no node is named 'snik'; did you mean 'sink'?"),
        (network({"to": "a2"}), "node[1].to: 'a2' cannot send to itself"),
        (network({"name": "sink", "count": 1}), "node[1].name: two nodes"),
        (network({"name": "Broadcast", "count": 1}), "node[1].name: "),
        *((network({"name": bad}), "node[1].name: ") for bad in ("", "x" * 65, "a\x1b[0m")),
        (network({"count": 4096}), "node: a scenario needs 2 to 4096"),
        (network({"start_s": 2, "stop_s": 1}), "node[1].stop_s: "),
        (network({"traffic": "file"}), "node[1].file: "),
        (network({"file": "no such file"}), "node[1].file: "),
        (network({"traffic": "none"}), "node.traffic: "),
        (network({"policy": "aloha"}), "node[1].policy: "),
        (network(packets=0), "packets: "),
        (network(mac={"alpha": 0}), "mac.alpha: "),
        (network(radio={"data_rate_mbps": 11}), "radio.data_rate_mbps: "),
        (network(radio={"slot_us": 1}), "radio.slot_us = 1 is too short"),
        (network(channel={"snr_db": math.nan}), "channel.snr_db "),
        (network(channel={"link": [{"src": "a1", "dst": "b"}]}), "channel.link[0].dst: "),
        (
            network(channel={"link": [{"src": "a1", "dst": "a2"}, {"src": "a2", "dst": "a1"}]}),
            "channel.link[1]: ",
        ),
    ],
)
def test_a_fault_is_named_by_its_key(mapping, message):
    with pytest.raises(InputError) as error:
        scenario_from(mapping)
    assert str(error.value).startswith(message)


def test_what_ends_a_run(tmp_path):
    (tmp_path / "f").touch()
    assert scenario_from(network()).packets == DEFAULT_PACKETS
    assert scenario_from(network(duration_s=1)).packets is None
    assert scenario_from(network({"file": "f"}), tmp_path).packets is None


def test_resolved_is_strict_json_and_loads_again_from_anywhere(tmp_path):
    (tmp_path / "f").touch()
    links = [
        {"src": "a1", "dst": "a2", "hidden": True},
        {"src": "a1", "dst": "sink", "gain_db": -math.inf, "both_ways": False},
    ]
    mapping = network({"file": "f"}, radio={"slot_us": 20}, channel={"snr_db": math.inf, "link": links})
    first = scenario_from(mapping, tmp_path)
    again = scenario_from(json.loads(json.dumps(first.resolved(), allow_nan=False)))
    assert (again.members, again.channel_model()) == (first.members, first.channel_model())
    assert again.profile.slot_samples == 400
    hidden = {(link.src, link.dst) for link in again.channel_model().links if link.gain_db == -math.inf}
    assert hidden == {("a1", "a2"), ("a2", "a1"), ("a1", "sink")}


def test_every_key_is_documented():
    page = (ROOT / "docs/scenarios.md").read_text(encoding="utf-8")
    keys = {key for table in schema.Table.__subclasses__() for key in table.model_fields}
    assert {key for key in keys if f"`{key}`" not in page} == {
        "radio",
        "mac",
        "channel",
        "event",
        "link",
        "interferer",
    }
