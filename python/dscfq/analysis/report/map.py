"""Lays the summary's `map` out in pixels, seen from above. The template draws it, so names stay text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Final

_WIDTH: Final = 520
_MAX_HEIGHT: Final = 340
_MARGIN: Final = 48
_NAMES_UP_TO: Final = 30
"""Places. Beyond that, names would cover each other."""
_MAX_DOTS: Final = 300

Point = tuple[float, float]


def lay_out_map(summary: Mapping[str, Any]) -> dict[str, Any] | None:
    if not (site := summary.get("map")):
        return None
    nodes = site["nodes"]
    xs, ys, _ = zip(*(point for node in nodes.values() for point in node.values()), strict=True)
    wide_m, high_m = max(xs) - min(xs), max(ys) - min(ys)
    m_per_px = max(wide_m / (_WIDTH - 2 * _MARGIN), high_m / (_MAX_HEIGHT - 2 * _MARGIN)) or 0.1

    def pixel(point_m: Sequence[float]) -> Point:
        x = _WIDTH / 2 + (point_m[0] - min(xs) - wide_m / 2) / m_per_px
        return round(x, 1), round(_MARGIN + (max(ys) - point_m[1]) / m_per_px, 1)

    def pixel_at(name: str, at_s: float) -> Point:
        part = at_s / (summary["duration_s"] or 1)
        ends = zip(nodes[name]["start_m"], nodes[name]["end_m"], strict=True)
        return pixel([start + part * (end - start) for start, end in ends])

    together: dict[tuple[Point, Point], list[str]] = {}
    for name, node in nodes.items():
        together.setdefault((pixel(node["start_m"]), pixel(node["end_m"])), []).append(name)
    dots = [
        {
            "start": start,
            "end": end,
            "names": names,
            "sends": any(summary["nodes"][name]["offered"] for name in names),
        }
        for (start, end), names in together.items()
    ]
    ruler_m = _round_down(120 * m_per_px)
    return {
        "width": _WIDTH,
        "height": round(high_m / m_per_px) + 2 * _MARGIN,
        "dots": dots[:_MAX_DOTS],
        "places": len(dots),
        "named": len(dots) <= _NAMES_UP_TO,
        "moving": any(dot["start"] != dot["end"] for dot in dots),
        "lines": [
            (kind, pixel_at(link["src"], link["at_s"]), pixel_at(link["dst"], link["at_s"]))
            for kind in ("hidden", "weak")
            for link in site[kind]
        ],
        "ruler_m": ruler_m,
        "ruler_px": round(ruler_m / m_per_px, 1),
    }


def _round_down(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(length))
    return decade * max((step for step in (2, 5) if step * decade <= length), default=1)
