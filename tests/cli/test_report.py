import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from dscfq.cli.report import command
from dscfq.engines.simulate import simulate
from dscfq.errors import InputError
from dscfq.scenario.reader import scenario_from

NAME = "</script><img src=x>$^$"
NODES = [{"name": "sink"}, {"name": NAME, "to": "sink", "weight": 3}, {"name": "b", "count": 2, "to": "sink"}]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    simulate(scenario_from({"packets": 300, "node": NODES, "mac": {"adaptive": True, "alpha": 0.002}}), out)
    return out


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved")


def page_of(out, **top):
    simulate(scenario_from({"node": NODES, **top}), out)
    return (out / "report.html").read_text("utf-8")


def test_the_page_is_self_contained_and_names_stay_text(run):
    page = (run / "report.html").read_text("utf-8")
    assert "guarantee held" in page
    assert "<img src=x" not in page
    assert "&lt;/script&gt;&lt;img src=x&gt;$^$" in page
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 6


def test_the_stored_logs_give_the_same_page(run, capsys):
    path = run / "report.html"
    before = path.read_bytes()
    path.unlink()
    command([run])
    assert path.read_bytes() == before
    assert capsys.readouterr().out == f"{path}\n"


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("summary.json", None, "--out of a run"),
        ("summary.json", lambda text: text[:50], "not JSON"),
        ("summary.json", lambda text: "[]", "format_version 1"),
        ("summary.json", lambda text: text.replace('"disparity"', '"x"'), "damaged"),
        ("summary.json", lambda text: text.replace('"engine"', '"x"'), "damaged"),
        ("logs/node-1.csv", None, "cannot read"),
        ("logs/node-0.csv", lambda text: text[:2000], "but summary.json says 300"),
    ],
)
def test_damaged_results_are_refused_and_the_old_page_stays(run, file, change, message):
    before, path = (run / "report.html").read_bytes(), run / file
    if change is None:
        path.unlink()
    else:
        path.write_text(change(path.read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=message):
        command([run])
    assert (run / "report.html").read_bytes() == before


def test_a_run_without_deliveries_says_so_and_why_nothing_is_promised(tmp_path):
    page = page_of(tmp_path, duration_s=0.02, channel={"loss": 1})
    assert "Nothing was delivered" in page
    assert "does not apply to this run:</b> a link has a loss of 1" in page
    assert "guarantee held" not in page


def test_a_silent_network_and_a_single_packet_have_pages(tmp_path):
    assert "Nothing was sent" in page_of(tmp_path / "a", duration_s=1, node={"count": 2})
    assert "Nothing collided" in page_of(tmp_path / "b", packets=1)


def test_a_run_without_a_folder_loads_no_plotting_library():
    code = f"""
import sys
from dscfq.scenario.reader import scenario_from
from dscfq.engines.simulate import simulate
simulate(scenario_from({{"packets": 5, "node": {NODES!r}}}))
print(sorted({{"matplotlib", "jinja2"}} & set(sys.modules)))"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60) == "[]\n"


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_draws_the_next_collision_at_a_click(run, tmp_path):
    path = run / "report.html"
    page = path.read_text("utf-8")
    timeline = json.loads(re.search(r'id="scenes">(.*?)</script>', page)[1])
    button, step = ("previous", -1) if timeline["first"] else ("next", 1)
    path.write_text(page + f"<script>document.getElementById('{button}').click()</script>", "utf-8")
    off = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags = ["--headless", "--no-first-run", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += [f"--disable-{what}" for what in off] + ["--no-sandbox"] * (os.geteuid() == 0)
    dom = subprocess.check_output(["chromium", *flags, "--dump-dom", path.as_uri()], text=True, timeout=120)
    shown = timeline["first"] + step
    assert f"Collision {shown + 1} of" in dom
    assert dom.count("</title></rect>") == len(timeline["scenes"][shown]["bursts"])
    assert "&lt;/script&gt;&lt;img src=x&gt;$^$</div>" in dom
