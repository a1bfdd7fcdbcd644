"""The report's plots and words, as SVG text."""

import base64
import io
from collections.abc import Sequence
from html import escape

import cv2
import numpy as np
from PIL import Image

from arabseg_gui.core.cut import Point
from arabseg_gui.core.picture import LETTER_COLOURS
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.cut_matching import CutOutcome, Kind
from arabseg_gui.evaluation.statistics import Interval

KIND_COLOURS: dict[Kind, str] = {
    "correct": "#009e73",
    "misplaced": "#e69f00",
    "missed": "#0072b2",
    "extra": "#d55e00",
    "stray": "#cc79a7",
}

_KIND_SHAPES: dict[Kind, str] = {
    "correct": "M-.7 0a.7 .7 0 1 0 1.4 0a.7 .7 0 1 0-1.4 0",
    "misplaced": "M0-1.2 1.2 0 0 1.2-1.2 0z",
    "missed": "M-1.1-.9H1.1L0 1.1z",
    "extra": "M-1-.5-.5-1 0-.5.5-1 1-.5.5 0 1 .5.5 1 0 .5-.5 1-1 .5-.5 0z",
    "stray": "M-1.1-1.1H1.1V1.1H-1.1zM-.65-.65V.65H.65V-.65z",  # hollow, so that the dot shows
}
_PICTURE_SIZE = (480, 200)
_LEFT = 190  # where a plot begins, after the names
_WIDTH = 250
_ROW = 28
_MOST_CHARACTERS = 30


def _svg(width: float, height: float, title: str, body: str) -> str:
    return f'<svg viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{escape(title)}">{body}</svg>'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    shown = text if len(text) <= _MOST_CHARACTERS else text[: _MOST_CHARACTERS - 1] + "…"
    return f'<text x="{x:.1f}" y="{y + 4:.1f}" text-anchor="{anchor}">{escape(shown)}</text>'


def marker(kind: Kind, point: Point, size: float) -> str:
    place = f"translate({point[0]:.1f} {point[1]:.1f}) scale({size:.2f})"
    paint = f'fill="{KIND_COLOURS[kind]}" stroke="#111" stroke-width=".18"'
    return f'<path d="{_KIND_SHAPES[kind]}" transform="{place}" {paint}/>'


def interval_plot(title: str, rows: Sequence[tuple[str, float | None, Interval | None]]) -> str:
    """Plot a dot and a whisker for each named share, as SVG."""
    lows = [min(value, *(span or (1, 1))) for _, value, span in rows if value is not None]
    start = min(0.8, np.floor(min(lows, default=0) * 5) / 5)  # the axis begins at a multiple of 20%
    bottom = _ROW * len(rows)

    def x(share: float) -> float:
        return float(_LEFT + _WIDTH * (min(share, 1) - start) / (1 - start))

    parts = []
    for tick in np.linspace(start, 1, 5):
        parts += [
            f'<path d="M{x(tick):.1f} 0V{bottom}" stroke="#ddd"/>',
            _text(x(tick), bottom + 12, f"{tick:.0%}", "middle"),
        ]
    for row, (name, value, span) in enumerate(rows):
        y = _ROW * (row + 0.5)
        parts.append(_text(_LEFT - 10, y, name, "end"))
        if span:
            parts.append(
                f'<path d="M{x(span[0]):.1f} {y}H{x(span[1]):.1f}" stroke="#0072b2" stroke-width="2"/>'
            )
        if value is not None:
            parts.append(f'<circle cx="{x(value):.1f}" cy="{y}" r="4" fill="#0072b2"/>')
            parts.append(_text(_LEFT + _WIDTH + 14, y, f"{value:.1%}"))
    return _svg(_LEFT + _WIDTH + 60, bottom + 24, title, "".join(parts))


def error_plot(title: str, rows: Sequence[tuple[str, dict[Kind, float]]]) -> str:
    """Plot a bar for each method, stacked by the kind of error, as SVG."""
    longest = max((sum(errors.values()) for _, errors in rows), default=0) or 1
    parts = []
    for row, (name, errors) in enumerate(rows):
        x = float(_LEFT)
        y = _ROW * (row + 0.5)
        parts.append(_text(_LEFT - 10, y, name, "end"))
        for kind, value in errors.items():
            width = _WIDTH * value / longest
            parts.append(
                f'<path d="M{x:.1f} {y}h{width:.1f}" stroke="{KIND_COLOURS[kind]}" stroke-width="16"/>'
            )
            x += width
        parts.append(_text(x + 6, y, f"{sum(errors.values()):.2f}"))
    return _svg(_LEFT + _WIDTH + 60, _ROW * len(rows) + 24, title, "".join(parts))


def word_picture(
    title: str, pixels: np.ndarray, segmentation: Segmentation, outcomes: Sequence[CutOutcome] = ()
) -> str:
    """Draw the image with its letters coloured, its cuts, and a mark for each outcome, as SVG."""
    scale = min(np.divide(_PICTURE_SIZE, segmentation.size))
    width, height = (max(1, round(side * scale)) for side in segmentation.size)
    thumbnail = np.array(Image.fromarray(pixels).resize((width, height), reducing_gap=2).convert("RGB"))
    owner = cv2.resize(segmentation.owner, (width, height), interpolation=cv2.INTER_NEAREST_EXACT)
    colour_indices = owner[owner >= 0] % len(LETTER_COLOURS)
    tints = np.array(LETTER_COLOURS)[colour_indices]
    thumbnail = thumbnail // 4 + 192  # faded, so that the colours stand out
    thumbnail[owner >= 0] = tints
    buffer = io.BytesIO()
    Image.fromarray(thumbnail).save(buffer, "JPEG", quality=85, subsampling=0)
    data = base64.b64encode(buffer.getvalue()).decode()
    parts = [f'<image width="{width}" height="{height}" href="data:image/jpeg;base64,{data}"/>']
    for cut in segmentation.cuts:
        points = " ".join(f"{x * scale:.1f},{y * scale:.1f}" for x, y in cut.points)
        parts.append(f'<polyline points="{points}" fill="none" stroke="#222" stroke-width="1.5"/>')
    for outcome in outcomes:
        x, y = outcome.point
        parts.append(marker(outcome.kind, (x * scale, y * scale), size=10))
    return _svg(width, height, title, "".join(parts))
