"""Every way to give a setting, against its one declaration. GRC's are in blocks/test_grc.py."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import dscfq
from dscfq import blocks
from dscfq.api import networks
from dscfq.cli import membership, node
from dscfq.mac.settings import DECLARED, Settings
from dscfq.scenario import schema
from dscfq.scenario.reader import scenario_from
from other_settings import other_value, probes
from timeline import Network, exchange

ROOT = Path(__file__).resolve().parents[2]
FLAGS = {"rts": "--no-rts", "data_rate_mbps": "--rate", "control_rate_mbps": "--control-rate"}
TABLES = {"mac": schema.MacTable, "radio": schema.RadioTable, "node": schema.NodeTable, "": schema.TopTable}


def flag_of(key):
    return FLAGS.get(key, "--" + key.replace("_", "-"))


def directly(**given):
    return Settings("a", **given)


def in_a_scenario(**given):
    top = {"duration_s": 1, "mac": {}, "radio": {}, "node": {"name": "a"}}
    for key, value in given.items():
        homes = [name for name, table in TABLES.items() if key in table.model_fields]
        assert homes, f"add {key} to a table of scenario/schema.py"
        top.get(homes[0], top)[key] = value
    scenario = scenario_from(top | {"node": [top["node"], {"name": "b"}]})
    return scenario.settings(scenario.members[0])


def in_open(network=dscfq.Simulator, **given):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(networks, "Node", lambda engine, settings, *_: settings)
        opened = network()
        settings = opened.open("a", **given)
        opened._nodes.clear()
        opened.close()
    return settings


def as_flags(**given):
    """The command runs as far as knowing who the node is."""

    class Found(Exception):
        pass

    def find_member(*arguments, find=membership.find_member):
        network, member = find(*arguments)
        raise Found(network.settings(member))

    arguments = ["--name", "a"]
    for key, value in given.items():
        flag = flag_of(key)
        arguments.append(flag if isinstance(value, bool) else f"{flag}={value}")
    app = typer.Typer()
    app.command()(node.command)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(Found) as found:
        patch.setattr(membership, "find_member", find_member)
        app(arguments, standalone_mode=False)
    return found.value.args[0]


@pytest.mark.parametrize("give", [directly, in_a_scenario, in_open, as_flags])
@pytest.mark.parametrize("key", DECLARED)
def test_each_way_in_has_the_setting_with_its_default_and_limits(give, key):
    assert getattr(give(), key) == DECLARED[key].default
    for value, allowed in [(other_value(key), True), *probes(key)]:
        if allowed:
            grown = {"queue": 512} if key == "train_us" and value > 100_000 else {}  # to hold the trains
            assert vars(give(**{key: value})) == vars(Settings("a")) | grown | {key: value}
        else:
            with pytest.raises(dscfq.InputError, match=key.removeprefix("data_").split("_")[0]):
                give(**{key: value})


def documented(key):
    """The cells of its two rows in docs/settings.md: what it does, and where it goes."""
    rows = re.findall(rf"^\| `{key}` \| (.*) \|$", (ROOT / "docs" / "settings.md").read_text(), re.MULTILINE)
    assert len(rows) == 2, f"add {key} to both tables of docs/settings.md"
    return [row.split(" | ") for row in rows]


@pytest.mark.parametrize("key", DECLARED)
def test_the_manual_gives_the_default_and_the_limits(key):
    setting = DECLARED[key]
    default, _, values = documented(key)[0]
    assert default.strip("`").lower() == str(setting.default).lower().removesuffix(".0")
    assert values == setting.limits or not setting.limits


@pytest.mark.parametrize("key", DECLARED)
def test_the_manual_says_where_the_setting_goes(key):
    tables, label, flag = documented(key)[1]
    written = {"mac": "`[mac]`", "radio": "`[radio]`", "node": "`[[node]]`", "": "At the top"}
    assert tables == ", ".join(written[name] for name, table in TABLES.items() if key in table.model_fields)
    assert f"- id: {key}\n  label: {label}\n" in (ROOT / "grc" / "dscfq_transceiver.block.yml").read_text()
    assert flag == f"`{flag_of(key)}`"


@pytest.mark.parametrize("give", [directly, in_open, in_a_scenario])
def test_numpy_numbers_become_plain_ones(give):
    plain = {"weight": 3, "queue": 9, "alpha": 0.5, "rts": False, "data_rate_mbps": 54, "seed": 7}
    given = give(**{key: np.array([value])[0] for key, value in plain.items()})
    assert given == Settings("a", **plain)
    assert not any(isinstance(value, np.generic) for value in vars(given).values())


def test_a_float32_means_the_decimal_that_it_prints_as():
    net = Network("ab", alpha=np.float32(0.04))  # a little under 0.04, which would wait one slot less
    net.station("a").retune(0, weight=np.int8(2))
    net.send("a", "b")
    assert net.run() == exchange(4560 + 2 * 180, "a", "b")


def test_a_profile_of_numpy_numbers_is_the_plain_one():
    paper = Settings("a").profile
    assert repr(dscfq.Profile(*(np.array([value])[0] for value in dataclasses.astuple(paper)))) == repr(paper)
    assert type(dataclasses.replace(paper, slot_samples=np.int16(180)).slot_samples) is int


def test_a_network_takes_numpy_numbers():
    with dscfq.Simulator(seed=np.int64(3), loss=np.float32(0.1)) as network:
        a, b = network.open("a", np.float32(2), inbox=np.int32(4)), network.open("b")
        a.weight = np.int64(5)
        a.send(b"x", to="b")
        assert b.receive(np.int64(1)).payload == b"x"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"weight": True}, "weight must be a number from 0.000001 to 1,000,000, not True"),
        ({"alpha": "0.1"}, "alpha must be a number from 0.000001 to 1,000, not '0.1'"),
        ({"threshold_db": np.nan}, "threshold_db must be a number above 0 and at most 100, not nan"),
        ({"queue": 8.5}, "queue must be a whole number from 2 to 100,000, not 8.5"),
        ({"seed": None}, "seed must be a whole number, not None"),
        ({"rts": "no"}, "rts must be True or False, not 'no'"),
        ({"policy": 3}, "policy must be text, not 3"),
        ({"wieght": 3}, "wieght is not a MAC setting"),
    ],
)
def test_a_value_of_the_wrong_kind(given, message):
    with pytest.raises(dscfq.InputError, match=re.escape(message)):
        Settings("a", **given)


def test_a_setting_at_its_default_leaves_the_scenario_that_journals_are_matched_by_alone():
    network = {"node": [{"name": "a", "to": "b"}, {"name": "b"}]}
    keys = {"policy", "alpha", "adaptive", "branches", "rts", "queue", "max_attempts"}
    assert set(scenario_from(network).resolved()["mac"]) == keys


@pytest.mark.parametrize("give", [directly, in_open])
def test_definitions_stand_for_their_settings_and_allow_no_second_opinion(give):
    backoff, splitting = blocks.dscfq_backoff("announced", 0.02), blocks.pulse_splitting(4)
    expected = Settings("a", policy="announced", alpha=0.02, branches=4, weight=2)
    assert give(policy=backoff, resolver=splitting, weight=2) == expected
    assert dataclasses.replace(expected, alpha=1).alpha == 1
    for key in "alpha", "adaptive", "branches":
        with pytest.raises(dscfq.InputError, match=f"{key} is given twice"):
            give(policy=backoff, resolver=splitting, **{key: DECLARED[key].default})
    with pytest.raises(dscfq.InputError, match="must be given as resolver"):
        give(policy=splitting)


def test_a_radios_own_default_gives_way_to_a_definition():
    """No node is made, so no device is looked for."""
    assert in_open(lambda: dscfq.Radio("hackrf")).alpha == 0.004
    assert in_open(lambda: dscfq.Radio("hackrf"), policy=blocks.dscfq_backoff(alpha=0.5)).alpha == 0.5


def test_a_definition_is_checked_where_it_is_made():
    with pytest.raises(dscfq.InputError, match="branches must be"):
        blocks.pulse_splitting(1)
    with pytest.raises(dscfq.InputError, match="dcf sends none"):
        blocks.dscfq_backoff("dcf", adaptive=True)


def test_a_flowgraph_finds_the_public_classes_under_its_own_name_for_dscfq():
    networks_and_nodes = {"Simulator", "Loopback", "Radio", "Node", "Message", "Receipt"}
    for name in (
        set(dscfq.__all__) - networks_and_nodes - {"Result", "emulate", "simulate"}
    ):  # the alias adds these
        assert name in blocks.__all__ and getattr(blocks, name) is getattr(dscfq, name)
