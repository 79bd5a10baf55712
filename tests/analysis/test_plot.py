import base64
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dscfq.analysis.report.plot import Axis, Plot, axis_around


def parsed(plot):
    return ElementTree.fromstring(base64.b64decode(plot.data_url().partition(",")[2]))


def strokes(svg):
    """The points of each unbroken piece of the data."""
    paths = "".join(each.get("d") for each in svg if each.get("class") == "data")
    return [np.array(re.findall(r"([\d.]+) ([\d.]+)", piece), float) for piece in paths.split("M")[1:]]


def tick(svg, axis, text):
    (label,) = (each for each in svg if each.get("class") == axis and each.text == text)
    return float(label.get(axis)) - 4 * (axis == "y")  # text stands on its baseline


@pytest.mark.parametrize(
    ("axis", "texts"),
    [
        (Axis("", 0, 1.02, percent=True), "0% 20% 40% 60% 80% 100%"),
        (Axis("", 0, 0.3), "0 0.05 0.1 0.15 0.2 0.25 0.3"),
        (Axis("", 0.5, 2.5, whole=True), "1 2"),
        (Axis("", 3, 400, log=True), "5 10 20 50 100 200"),
        (Axis("", 3e-4, 40, log=True), "0.001 0.01 0.1 1 10"),
    ],
)
def test_ticks_are_round_numbers(axis, texts):
    assert " ".join(axis.ticks().values()) == texts


@given(st.lists(st.just(0.0) | st.floats(1e-9, 1e9), min_size=1, max_size=5))
def test_an_axis_holds_its_values_and_has_a_few_ticks_that_differ(values):
    axis = axis_around("", values)
    assert all(0 <= part <= 1 for part in axis.parts(values))
    ticks = axis.ticks()
    assert 2 <= len(set(ticks.values())) == len(ticks) <= 9
    assert all(math.isclose(float(text), value) for value, text in ticks.items())


def test_a_point_lies_at_the_ticks_of_its_values():
    plot = Plot(Axis("x", 1, 300, log=True), Axis("y", 0, 1, percent=True))
    plot.line([2, 100], [0.2, 0.8], "red")
    svg = parsed(plot)
    (line,) = strokes(svg)
    assert line[:, 0] == pytest.approx([tick(svg, "x", "2"), tick(svg, "x", "100")])
    assert line[:, 1] == pytest.approx([tick(svg, "y", "20%"), tick(svg, "y", "80%")])
    assert line[0, 0] < line[1, 0] and line[0, 1] > line[1, 1]  # right and up


def test_steps_are_level_between_edges_and_leave_a_gap_where_there_is_no_value():
    plot = Plot(Axis("x", 0, 4), Axis("y", 0, 4))
    plot.steps([0, 1, 2, 3, 4], [1, 2, None, 3], "red")
    svg = parsed(plot)
    for stroke, corners in zip(strokes(svg), (["01", "11", "12", "22"], ["33", "43"]), strict=True):
        assert stroke == pytest.approx(np.array([(tick(svg, "x", x), tick(svg, "y", y)) for x, y in corners]))


def test_dots_on_one_pixel_are_drawn_once_and_a_label_stays_text():
    plot = Plot(Axis("x", 0, 1), Axis("y", 0, 1))
    plot.dots([0.2, 0.8] * 5000, [0.2, 0.8] * 5000, "red", "<b>&")
    svg = parsed(plot)
    assert len(strokes(svg)) == 2
    assert "<b>&" in [each.text for each in svg]
