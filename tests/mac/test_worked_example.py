"""The numbers in docs/how-it-works.md are those of the scenario on that page."""

import csv
import re
import tomllib
from collections import defaultdict
from itertools import accumulate
from pathlib import Path

import dscfq

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "how-it-works.md").read_text(encoding="utf-8")
SAMPLES_PER_US, SLOT_SAMPLES = 20, 180


def test_the_page_tells_the_run(tmp_path):
    scenario = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    result = dscfq.simulate(scenario, out=tmp_path)
    air, turns = defaultdict(list), defaultdict(list)
    for number, name in enumerate("abc"):
        for row in csv.DictReader((tmp_path / f"logs/node-{number}.csv").read_text().splitlines()[1:]):
            start_us = int(row["sample"]) // SAMPLES_PER_US
            if row["kind"] == "rts":
                air[start_us, "RTS"].append(name)
            elif row["kind"] == "pulse":
                air[start_us, "Pulses"].append(f"{name} {int(row['size']) // SLOT_SAMPLES}")
            elif row["kind"] == "sent":
                turns[name].append(int(row["value"]))

    told = re.findall(r"^\| (\d+) \| (\w+): (.*?) \|", PAGE, re.MULTILINE)
    assert {(int(start_us), kind): who.split(", ") for start_us, kind, who in told} == air

    rows = re.findall(r"^\| `(\w)` \| [\d.]+ \| (.*?) \| (.*?) \|", PAGE, re.MULTILINE)
    assert [name for name, _, _ in rows] == list("abc")
    for name, tags, slots in rows:
        assert list(accumulate(map(int, tags.split(",")))) == list(map(int, slots.split(","))) == turns[name]

    disparity = result.summary["disparity"]
    assert disparity["pair"] == ["a", "b"]
    assert (
        f"= {disparity['bound']:g}, however long the run. The worst here is {disparity['worst']:g}:" in PAGE
    )
