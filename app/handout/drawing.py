"""A plot as inline SVG. Its colours are classes of the page's style sheet."""

import math
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from separatrix.app.exploration.lines import pieces
from separatrix.app.exploration.matrices import show_number
from separatrix.app.exploration.plane import Bounds
from separatrix.app.exploration.ticks import decade_label, decade_ticks, degree_step
from separatrix.engine.basics.arrays import Array

Line = tuple[Array, str]  # (k, 2) points, and the classes of their path

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 14, 22, 36  # pixels around the frame
_TICK_ROOM = (80, 36)  # pixels between ticks, across and up
_FAR = 1e4  # pixels, beyond which a point is pulled in


def plot(
    lines: Sequence[Line],
    dots: Sequence[Line],
    bounds: Bounds,
    captions: tuple[str, str],
    size: tuple[int, int],
    *,
    decades: bool = False,
    degrees: bool = False,
) -> str:
    """`captions` are those of the axis across and of the axis up. With `decades`, logarithms run across."""
    width, height = size[0] - _LEFT - _RIGHT, size[1] - _TOP - _BOTTOM
    left, right, bottom, top = bounds

    def pixels(points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.clip((points - [left, top]) / [right - left, bottom - top] * [width, height], -_FAR, _FAR)

    axes, marks = [], []
    for value in decade_ticks(left, right) if decades else _ticks(left, right, width / _TICK_ROOM[0]):
        x = (value - left) / (right - left) * width
        text = decade_label(value, width / (right - left)) if decades else show_number(value, 6)
        axes.append(f'<path class="grid" d="M{x:.1f} 0v{height}"/>{text and _text(x, height + 14, text)}')
    for value in _ticks(bottom, top, height / _TICK_ROOM[1], degrees):
        y = (top - value) / (top - bottom) * height
        axes.append(f'<path class="grid" d="M0 {y:.1f}h{width}"/>{_text(-5, y + 4, show_number(value, 6), "end")}')
    for points, classes in lines:
        path = "".join(
            "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in _visible(piece, width)) for piece in pieces(pixels(points))
        )
        marks += [f'<path class="line {classes}" d="{path}"/>'] * bool(path)
    for points, classes in dots:
        marks += [f'<circle class="{classes}" cx="{x:.1f}" cy="{y:.1f}" r="3.5"/>' for x, y in pixels(points)]
    across, up = captions
    return (
        f'<svg role="img" aria-label="{escape(f"{up} against {across}")}" width="{size[0]}" '
        f'viewBox="{-_LEFT} {-_TOP} {size[0]} {size[1]}">{"".join(axes)}'
        f'<svg width="{width}" height="{height}">{"".join(marks)}</svg>'
        f'<rect class="frame" width="{width}" height="{height}"/>'
        f"{_text(0, -7, up, 'start', 'name')}{_text(width / 2, height + 30, across, 'middle', 'name')}</svg>"
    )


def padded(span: tuple[float, float]) -> tuple[float, float]:
    margin = 0.06 * (span[1] - span[0])
    return span[0] - margin, span[1] + margin


def _visible(piece: Array, width: int) -> Array:
    """Without what lies beyond the right edge, and without steps too small to see: a sampled run has thousands."""
    within = piece[:, 0] <= width
    piece = piece[within | np.roll(within, 1) | np.roll(within, -1) | (np.arange(len(piece)) == 0)]
    return np.asarray(piece[np.diff(np.round(2 * piece), axis=0, prepend=np.inf).any(axis=1)])


def _ticks(low: float, high: float, most: float, degrees: bool = False) -> Iterator[float]:
    least = (high - low) / max(most, 3)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10, 20) if decade * factor >= least)
    step = degree_step(least) if degrees else step
    return (index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1))


def _text(x: float, y: float, text: str, anchor: str = "middle", classes: str = "") -> str:
    return f'<text class="{classes}" x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
