"""Scenario and profile files as people save and mistype them, and names that look like something else."""

import contextlib
import csv
import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.cli.table import print_summary
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError
from dscfq.mac.timing import PROFILES
from dscfq.radios.profiles import load_profile, profile_text, timing_keys
from dscfq.scenario import schema
from dscfq.scenario.reader import scenario_from
from dscfq.sweep.run import sweep
from dscfq.text import MAX_FILE_BYTES

USRP = PROFILES["usrp"]
TEXT = profile_text(USRP, {"noise_floor_db": -61.5})
TABLES = {
    "": schema.TopTable,
    "radio.": schema.RadioTable,
    "mac.": schema.MacTable,
    "channel.": schema.ChannelTable,
    "channel.link[0].": schema.LinkTable,
    "node[1].": schema.NodeTable,
}
NUMERIC = [
    (place, key)
    for place, table in TABLES.items()
    for key, field in table.model_fields.items()
    if re.search(r"\b(int|float)\b", str(field.annotation))
]
SIGNED = {"snr_db", "dc_db", "level_db", "gain_db"}
MAY_BE_ZERO = SIGNED | {"seed", "ppm", "carrier_hz", "multipath_ns", "loss", "delay_ns", "start_s"}
MAY_BE_ZERO |= {"shadowing_db", "doppler_hz", "train_us"}


@pytest.mark.parametrize(
    "data",
    [
        *(("\ufeff" + TEXT).encode(code) for code in ("utf-8", "utf-16-le", "utf-16-be")),
        TEXT.encode("utf-16-le"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.upper().encode(),
        TEXT.replace(" = ", "\u00a0= ").encode(),
        re.sub(r"= (\S+)", r'= " \1"', TEXT).encode(),
        ("#" * 70_000 + "\n" + TEXT).encode(),
    ],
    ids=lambda data: "",
)
def test_a_profile_as_people_save_it(tmp_path, data):
    (tmp_path / "p").write_bytes(data)
    assert load_profile(tmp_path / "p") == USRP


@pytest.mark.parametrize("key", timing_keys(USRP))
def test_a_profile_s_bad_or_repeated_number_is_named(tmp_path, key):
    bad = [f"{key} = {value}" for value in ("0", "-1", "nan", "inf", "true", "1e11", '"1,5"')]
    for line in (*bad, f"{key} = 1\n{key} = 1", f"{key} = 1\n{key.upper()} = 1", ""):
        (tmp_path / "p").write_text(re.sub(f"(?m)^{key} = .*", line, TEXT))
        with pytest.raises(InputError, match=key):
            load_profile(tmp_path / "p")


def test_too_large_a_profile_is_refused(tmp_path):
    (tmp_path / "p").write_text(TEXT + "#" * MAX_FILE_BYTES)
    with pytest.raises(InputError, match="16 MiB"):
        load_profile(tmp_path / "p")


@given(st.integers(0, len(TEXT)), st.integers(0, 400), st.binary(max_size=4))
def test_a_damaged_profile_is_refused_or_sound(tmp_path_factory, place, cut, new):
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(TEXT.encode()[:place] + new + TEXT.encode()[place + cut :])
    with contextlib.suppress(InputError):
        profile = load_profile(path)
        assert profile.slot_samples > profile.turnaround_samples > 0


@pytest.mark.parametrize(("place", "key"), NUMERIC)
def test_every_number_of_a_scenario_is_checked_and_named(place, key):
    for value in (math.nan, "nan", True, -1, 0, 10**400, 1e300):
        link, node = {"src": "a", "dst": "sink"}, {"name": "a", "to": "sink"}
        top = {"radio": {}, "mac": {}, "channel": {"link": [link]}, "node": [{"name": "sink"}, node]}
        inner = {"": top, "channel.link[0].": link, "node[1].": node}
        (inner[place] if place in inner else top[place[:-1]])[key] = value
        allowed = {-1: SIGNED, 0: MAY_BE_ZERO, 1e300: {"snr_db"}}.get(value, ())
        if key in allowed:
            scenario_from(top)
        else:
            with pytest.raises(InputError, match="^" + re.escape(place + key)):
                scenario_from(top)


def test_a_bad_number_in_a_profile_exits_with_2_and_the_key(dscfq, tmp_path):
    (tmp_path / "p.toml").write_text(re.sub("(?m)^slot_us = .*", "slot_us = NaN", TEXT))
    (tmp_path / "s.toml").write_text('radio.profile = "p.toml"\nnode = {count = 2, to = "broadcast"}')
    result = dscfq("simulate", tmp_path / "s.toml", "--out", tmp_path / "out")
    assert result.returncode == 2 and "slot_us must be" in result.stderr and result.stderr.count("\n") == 1


def test_names_stay_text_everywhere_and_are_never_paths(tmp_path, capsys):
    names = ["../../up", "/abs", "=1+1", "-5", "+inf", "<b>[red]{{7*7}}", "%s$\\x$", 'a,"b";c']
    (tmp_path / "f.txt").write_text("x" * 20)
    nodes = [{"name": name, "to": "..", "file": str(tmp_path / "f.txt")} for name in names]
    mapping, out = {"node": [{"name": ".."}, *nodes]}, tmp_path / "deep/er/out"
    print_summary(simulate(scenario_from(mapping), out))
    sweep(mapping, {}, 1, out / "sweep")
    cells = {"'" + name if name[0] in "=+-" else name for name in names}
    for file, column in (
        ("deliveries.csv", "src"),
        ("sweep/nodes.csv", "node"),
        ("sweep/points.csv", "node"),
    ):
        assert {row[column] for row in csv.DictReader((out / file).read_text().splitlines())} - {""} == cells
    assert [path.read_text() for path in (out / "received").iterdir()] == ["x" * 20] * len(names)
    assert [path.name for path in tmp_path.rglob("*.txt") if path.parent != out / "received"] == ["f.txt"]
    assert "&lt;b&gt;[red]{{7*7}}" in (page := (out / "report.html").read_text()) and "<b>[red]" not in page
    assert "<b>[red]" in capsys.readouterr().out
