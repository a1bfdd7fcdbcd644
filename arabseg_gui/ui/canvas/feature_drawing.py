"""Diagonal histograms, local minima and guiding-pixel paths, as they are drawn on the canvas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF, QTransform

from arabseg_gui.core.picture import PATH_COLOURS
from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.state.layers import DIAGONALS, MINIMA, PATHS
from arabseg_gui.ui.toolkit.i18n import tr_noop
from arabseg_gui.ui.toolkit.painting import draw_line, faded, pen, polygon

if TYPE_CHECKING:
    from arabseg_gui.methods.word_features import GuidingPath, WordFeatures

ANGLE_COLOURS = {75: "#8a4fb0", 60: "#0072b2", 45: "#009e73", 30: "#d55e00"}
MINIMUM_COLOUR = "#e0245e"
PATH_KINDS = {
    "top": (tr_noop("Top-bound paths"), QColor(*PATH_COLOURS["top"]).name()),
    "bottom": (tr_noop("Bottom-bound paths"), QColor(*PATH_COLOURS["bottom"]).name()),
    "loop": (tr_noop("Closed-loop paths"), QColor(*PATH_COLOURS["loop"]).name()),
}

_ROW_SHARE = 0.2
"""The height of a diagonal histogram, as a share of the writing's height."""
_SPIKE = ((0, 0), (3.2, 10), (-3.2, 10))
"""The triangle that marks a minimum, in screen pixels. It points up, so it does not look like a handle."""
_TALLEST_BAR = 0.88  # as a share of the row's height
_BASE_POINTS = 40  # about this many points make the base of a histogram's outline
_MARK_OFFSET = 0.7  # from a minimum down to its mark, in stroke widths


@dataclass(frozen=True)
class Diagonal:
    """Holds one diagonal histogram as shapes in the image's pixels. Its bars run along its scan lines."""

    degrees: int
    outline: QPolygonF
    gaps: list[QPolygonF]
    """A band through the writing for each run of empty scan lines."""
    scan_lines: np.ndarray
    """N x 2 x 2: for each bin, the tip of its bar and the far side of the writing."""

    @classmethod
    def of(cls, degrees: int, profile: Profile, above: float, below: float, place: int) -> Diagonal:
        """Work out the shapes of one histogram.

        `above` and `below` say how far the writing reaches from the profile's positions, in pixels. `place`
        is the histogram's index: even ones go over the word, odd ones under it, each pair further out.
        """
        down = np.array(profile.direction) / profile.direction[1]  # along a scan line, one pixel down
        tier = place // 2
        is_under = place % 2 == 1
        row_height = _ROW_SHARE * (above + below)
        # `base` is how far below the profile's positions the bars start. Over the word, it is negative.
        base = below + tier * row_height if is_under else -above - tier * row_height
        signed_height = row_height if is_under else -row_height  # the bars grow away from the word
        heights = profile.values / (profile.values.max() or 1) * _TALLEST_BAR * signed_height
        tips = profile.positions + np.outer(base + heights, down)
        base_step = max(1, len(tips) // _BASE_POINTS)
        base_points = profile.positions[::-base_step] + base * down  # in reverse, to close the outline
        outline = np.vstack([tips, base_points, profile.positions[0] + base * down])

        band_ends = np.outer([min(base, -above), max(base, below)], down)
        is_empty = np.pad(profile.values == 0, 1, constant_values=False)
        empty_runs = np.flatnonzero(np.diff(is_empty)).reshape(-1, 2)  # the start and stop of each empty run
        bin_borders = (profile.positions[1:] + profile.positions[:-1]) / 2
        gaps = [
            polygon(np.vstack([bin_borders[start - 1] + band_ends, bin_borders[stop - 1] + band_ends[::-1]]))
            for start, stop in empty_runs.tolist()
            if start > 0 and stop < len(tips)  # an empty run at either end is a margin, and not a gap
        ]
        far_side = profile.positions + (-above if is_under else below) * down
        return cls(degrees, polygon(outline), gaps, np.stack([tips, far_side], axis=1))

    @property
    def colour(self) -> str:
        return ANGLE_COLOURS.get(self.degrees, "#636a73")

    def scan_line_at(self, point: QPointF, reach: float) -> np.ndarray | None:
        """Find the scan line through a point that is on or near this histogram, or in one of its gaps."""
        tips = self.scan_lines[:, 0]
        near_a_tip = np.hypot(*(tips - point.toTuple()).T).min() <= reach
        inside = any(
            shape.containsPoint(point, Qt.FillRule.OddEvenFill) for shape in (self.outline, *self.gaps)
        )
        if not (near_a_tip or inside):
            return None
        dx, dy = self.scan_lines[0, 1] - tips[0]
        across = (dy, -dx)  # at a right angle to the scan lines
        distances = np.abs((tips - point.toTuple()) @ across)
        return np.asarray(self.scan_lines[distances.argmin()])

    def paint(self, painter: QPainter, scale: float, view: QRectF, lit: bool) -> None:
        colour = self.colour
        zoom = QTransform.fromScale(scale, scale)
        painter.setPen(pen(faded(colour, 220 if lit else 90), 1))
        painter.setBrush(faded(colour, 70 if lit else 24))
        for gap in self.gaps:
            painter.drawPolygon(zoom.map(gap))
        painter.setPen(pen(colour, 1))
        painter.setBrush(faded(colour, 150 if lit else 60))
        outline = zoom.map(self.outline)
        painter.drawPolygon(outline)
        tag = outline.last() - QPointF(20, 0)
        tag.setX(max(tag.x(), view.left() + 18))  # keep the tag in view when the histogram starts outside it
        draw_tag(painter, tag, f"\u200e{self.degrees}°", colour)


def diagonals_of(features: WordFeatures, angles: Sequence[int]) -> list[Diagonal]:
    """Lay out the word's histograms at some angles. The vertical one, at 90°, goes under the word."""
    diagonals = []
    for place, degrees in enumerate(angles):
        if degrees == 90:
            diagonal = Diagonal.of(degrees, features.vertical, features.above, features.below, place=1)
        else:
            diagonal = Diagonal.of(degrees, features.diagonal(degrees), features.above, features.below, place)
        diagonals.append(diagonal)
    return diagonals


class Minimum(NamedTuple):
    """A local minimum of the vertical histogram."""

    point: QPointF
    """Just under the stroke."""
    column: float
    """The x of its bin in the histogram below."""
    low: bool
    """Whether it is under the threshold."""


def minima_of(features: WordFeatures) -> list[Minimum]:
    profile = features.vertical
    below = _MARK_OFFSET * features.stroke
    return [
        Minimum(QPointF(x, y + below), float(profile.positions[index, 0]), profile.is_low(index))
        for (x, y), index in zip(features.minima.tolist(), profile.marked, strict=True)
    ]


@dataclass(frozen=True)
class FeatureDrawing:
    """Holds those features of the word that are switched on."""

    diagonals: Sequence[Diagonal] = ()
    minima: Sequence[Minimum] = ()
    drop_lines: bool = False
    """Whether to draw a dotted line from each minimum down to the vertical histogram."""
    paths: Sequence[GuidingPath] | None = None
    lit_paths: Sequence[GuidingPath] = ()
    """The highlighted paths: the one under the pointer, or those that start from the stroke under it."""
    lit_scan: tuple[Diagonal, np.ndarray] | None = None
    """The diagonal histogram under the pointer, and its scan line there."""

    def at_rest(self) -> FeatureDrawing:
        """Return a copy without the pointer's highlights, and without the lines down to the histogram."""
        return replace(self, drop_lines=False, lit_paths=(), lit_scan=None)

    def minimum_at(self, point: QPointF, scale: float) -> Minimum | None:
        """Find the minimum whose mark is under a point of the image."""
        mark = polygon(_SPIKE).boundingRect().adjusted(-3, 0, 3, 3)
        return next((each for each in self.minima if mark.contains((point - each.point) * scale)), None)

    def bounds(self) -> QRectF:
        """Find the area that the canvas must show besides the writing."""
        bounds = QRectF()
        for diagonal in self.diagonals:
            bounds |= diagonal.outline.boundingRect()
        return bounds

    def paint_under(
        self, painter: QPainter, scale: float, opacity: Mapping[str, float], view: QRectF
    ) -> None:
        for diagonal in self.diagonals:
            lit = self.lit_scan is not None and self.lit_scan[0] is diagonal
            painter.setOpacity(1 if lit else opacity.get(DIAGONALS, 1))
            diagonal.paint(painter, scale, view, lit)

    def paint_over(self, painter: QPainter, scale: float, opacity: Mapping[str, float], view: QRectF) -> None:
        """Draw the paths and minima. `view` is the visible part, in the painter's units."""
        painter.setOpacity(opacity.get(PATHS, 1) * (0.25 if self.lit_paths else 0.75))
        _draw_paths(painter, scale, self.paths or (), view, lit=False)
        painter.setOpacity(opacity.get(MINIMA, 1))
        for point, column, low in self.minima:
            at = point * scale
            if view.left() <= at.x() <= view.right():
                if self.drop_lines and at.y() < view.bottom():
                    painter.setPen(pen(faded(MINIMUM_COLOUR, 90), 1, Qt.PenStyle.DotLine))
                    painter.drawLine(at, QPointF(column * scale, view.bottom()))
                draw_minimum(painter, at, low)
        painter.setOpacity(1)
        _draw_paths(painter, scale, self.lit_paths, view, lit=True)
        if self.lit_scan is not None:
            diagonal, line = self.lit_scan
            draw_line(painter, polygon(line, scale), pen(diagonal.colour, 2.4))


def draw_minimum(painter: QPainter, tip: QPointF, low: bool, from_above: bool = False) -> None:
    """Draw a spike that points at a minimum. It is hollow for one that is above the threshold."""
    spike = polygon(_SPIKE, -1 if from_above else 1)
    painter.setPen(pen(MINIMUM_COLOUR, 1))
    painter.setBrush(QColor(MINIMUM_COLOUR if low else "white"))
    painter.drawPolygon(spike.translated(tip))


def draw_tag(painter: QPainter, centre: QPointF, text: str, colour: str, size: int = 11) -> None:
    """Draw a short text on a white, rounded background."""
    font = painter.font()
    font.setPixelSize(size)
    painter.setFont(font)
    box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 8, 1.4 * size)
    box.moveCenter(centre)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded("white", 225))
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _draw_paths(
    painter: QPainter, scale: float, paths: Sequence[GuidingPath], view: QRectF, lit: bool
) -> None:
    width = 2.8 if lit else 1.0
    for path in paths:
        line = polygon(path.points, scale)
        if not line.boundingRect().adjusted(-1, -1, 1, 1).intersects(view):
            continue
        colour = PATH_KINDS[path.kind][1]
        if lit:
            draw_line(painter, line, pen(colour, width))
        else:
            painter.setPen(pen(colour, width))
            painter.drawPolyline(line)
        if path.kind != "loop" and line.count() > 1:  # an arrowhead
            tip = line.last()
            backwards_degrees = QLineF(tip, line.at(line.count() - 2)).angle()
            for turn_degrees in (-25, 25):
                barb = QLineF.fromPolar(3 + 2 * width, backwards_degrees + turn_degrees)
                painter.drawLine(barb.translated(tip))
