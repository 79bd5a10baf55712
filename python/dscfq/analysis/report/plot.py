"""Lines and dots over two axes, as a small SVG image.

matplotlib draws our other plots. Here it would take longer than a run of some thousand packets.
"""

import base64
import math
from dataclasses import dataclass
from html import escape
from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

_WIDTH, _HEIGHT = 520, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 500, 28, 226
"""The edges of the area between the axes, in pixels."""
_LETTER_PX: Final = 6.6
_MOST_STEPS: Final = 7
_MANY_DOTS: Final = 100
_STYLE: Final = (
    "text{font:12px system-ui,sans-serif;fill:#1f2937;text-anchor:middle}"
    ".y{text-anchor:end}.key{text-anchor:start}path{fill:none;stroke-linejoin:round}"
)


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    log: bool = False
    percent: bool = False
    whole: bool = False
    """Whether only whole numbers get a tick."""

    def parts(self, values: ArrayLike) -> NDArray[np.float64]:
        """How far along the axis each value lies, from 0 to 1."""
        scaled = np.append([self.low, self.high], np.asarray(values, float))
        if self.log:
            scaled = np.log(scaled)
        return np.asarray((scaled[2:] - scaled[0]) / (scaled[1] - scaled[0]))

    def ticks(self) -> dict[float, str]:
        """Round values within the axis, and how each is written."""
        if self.log:
            values = _round_numbers(self.low, self.high)
            if len(values) > _MOST_STEPS + 2:
                decades = [value for value in values if f"{value:e}".startswith("1")]
                values = decades[:: math.ceil(len(decades) / _MOST_STEPS)]
        else:
            least = max((self.high - self.low) / _MOST_STEPS, self.whole)
            step = _round_numbers(least, 10 * least)[0]
            first, last = math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6)
            values = [number * step for number in range(first, last + 1)]
        return {value: f"{100 * value:.10g}%" if self.percent else f"{value:.10g}" for value in values}


def axis_around(label: str, values: ArrayLike) -> Axis:
    """With a margin at both ends. It is logarithmic if the values span more than a factor of ten."""
    low, high = float(np.min(values)), float(np.max(values))  # type: ignore[arg-type]
    if low > 0 and high > 10 * low:
        margin = (high / low) ** 0.05
        return Axis(label, low / margin, high * margin, log=True)
    margin = 0.05 * (max(high - low, 0.01 * high) or 1)
    return Axis(label, max(0, low - margin), high + margin)


def _round_numbers(low: float, high: float) -> list[float]:
    """1, 2 and 5 times the powers of ten."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    numbers = (float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5))
    return [number for number in numbers if low <= number <= high]


class Plot:
    def __init__(self, x: Axis, y: Axis) -> None:
        self._x, self._y = x, y
        self._marks: list[str] = []
        self._key_px = float(_LEFT)

    def line(self, xs: ArrayLike, ys: ArrayLike, colour: str, label: str = "", dashed: bool = False) -> None:
        """A value that is not a number leaves a gap."""
        path, pen = "", "M"
        for x, y in zip(self._across(xs), self._down(ys), strict=True):
            if math.isnan(y):
                pen = "M"
            else:
                path, pen = f"{path}{pen}{x:.1f} {y:.1f}", "L"
        look = 'stroke-width="1.3" stroke-dasharray="5 3"' if dashed else 'stroke-width="1.9"'
        self._draw(path, f'stroke="{colour}" {look}', label, "m0 0h24")

    def steps(
        self, edges: ArrayLike, values: ArrayLike, colour: str, label: str = "", dashed: bool = False
    ) -> None:
        """Each value holds from one edge to the next."""
        self.line(np.repeat(edges, 2)[1:-1], np.repeat(np.asarray(values, float), 2), colour, label, dashed)

    def level(self, y: float, colour: str, label: str) -> None:
        self.line([self._x.low, self._x.high], [y, y], colour, label, dashed=True)

    def dots(self, xs: ArrayLike, ys: ArrayLike, colour: str, label: str) -> None:
        """Those that fall on one pixel are drawn once, which bounds the image's size."""
        spots = [f"M{x:.0f} {y:.0f}h0" for x, y in zip(self._across(xs), self._down(ys), strict=True)]
        size_px = 4 if len(spots) > _MANY_DOTS else 10
        look = f'stroke="{colour}" stroke-width="{size_px}" stroke-linecap="round" opacity="0.75"'
        self._draw("".join(dict.fromkeys(spots)), look, label, "m16 0h0")

    def data_url(self) -> str:
        svg = (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}">'
            f"<style>{_STYLE}</style>{''.join(self._axes() + self._marks)}</svg>"
        )
        return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()

    def _across(self, xs: ArrayLike) -> NDArray[np.float64]:
        return _LEFT + self._x.parts(xs) * (_RIGHT - _LEFT)

    def _down(self, ys: ArrayLike) -> NDArray[np.float64]:
        return _BOTTOM - self._y.parts(ys) * (_BOTTOM - _TOP)

    def _draw(self, path: str, look: str, label: str, sample: str) -> None:
        """With a label, the key above the plot shows `sample` in the same look."""
        self._marks.append(f'<path class="data" d="{path}" {look}/>')
        if label:
            self._marks.append(f'<path d="M{self._key_px:.0f} 12{sample}" {look}/>')
            self._marks.append(_text(self._key_px + 30, 16, label, 'class="key"'))
            self._key_px += 44 + _LETTER_PX * len(label)

    def _axes(self) -> list[str]:
        grid, texts = "", []
        for value, text in self._x.ticks().items():
            x = self._across(value)[0]
            grid += f"M{x:.1f} {_TOP}V{_BOTTOM}"
            texts.append(_text(x, _BOTTOM + 17, text, 'class="x"'))
        for value, text in self._y.ticks().items():
            y = self._down(value)[0]
            grid += f"M{_LEFT} {y:.1f}H{_RIGHT}"
            texts.append(_text(_LEFT - 6, y + 4, text, 'class="y"'))
        return [
            f'<path d="{grid}" stroke="#eceef1"/>',
            f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" stroke="#6b7280"/>',
            *texts,
            _text((_LEFT + _RIGHT) / 2, _HEIGHT - 8, self._x.label),
            _text(-(_TOP + _BOTTOM) / 2, 13, self._y.label, 'transform="rotate(-90)"'),
        ]


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(text)}</text>'
