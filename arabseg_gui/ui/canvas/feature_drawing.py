"""Diagonal histograms, local minima and guiding-pixel paths, as they are drawn on the canvas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF, QTransform

from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.state.layers import DIAGONALS, MINIMA, PATHS
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop
from arabseg_gui.ui.toolkit.painting import draw_line, draw_mark, faded, pen, polygon

if TYPE_CHECKING:
    from arabseg_gui.methods.word_features import GuidingPath, WordFeatures

ANGLE_COLOURS = {75: "#8a4fb0", 60: "#0072b2", 45: "#009e73", 30: "#d55e00"}
MINIMUM_COLOUR = "#e0245e"
PATH_KINDS = {
    "top": (tr_noop("Top-bound paths"), "#0b57d0"),
    "bottom": (tr_noop("Bottom-bound paths"), "#8a2bc2"),
    "loop": (tr_noop("Closed-loop paths"), "#00875a"),
}

_ROW = 0.36
"""The height of a diagonal histogram, as a share of the writing's."""


@dataclass(frozen=True)
class Diagonal:
    """Holds one diagonal histogram as shapes in the image's pixels. Its bars run along its scan lines."""

    degrees: int
    outline: QPolygonF
    gaps: list[QPolygonF]
    """A band through the writing for each run of empty scan lines."""

    @classmethod
    def of(cls, degrees: int, profile: Profile, above: float, below: float, place: int) -> Diagonal:
        """Lay a histogram out. `place` counts those before it, which go over and under the word by turns."""
        down = np.array(profile.direction) / profile.direction[1]  # one pixel down the image
        tier, under = divmod(place, 2)
        row = _ROW * (above + below)
        base = below + tier * row if under else -above - tier * row
        heights = profile.values / (profile.values.max() or 1) * 0.88 * (row if under else -row)
        tips = profile.positions + np.outer(base + heights, down)
        feet = profile.positions[:: -max(1, len(tips) // 40)] + base * down
        outline = np.vstack([tips, feet, profile.positions[0] + base * down])
        ends = np.outer([min(base, -above), max(base, below)], down)
        edges = np.flatnonzero(np.diff(np.pad(profile.values == 0, 1, constant_values=False))).reshape(-1, 2)
        between = (profile.positions[1:] + profile.positions[:-1]) / 2
        gaps = [
            polygon(np.vstack([between[start - 1] + ends, between[stop - 1] + ends[::-1]]))
            for start, stop in edges.tolist()
            if start > 0 and stop < len(tips)
        ]
        return cls(degrees, polygon(outline), gaps)

    def paint(self, painter: QPainter, scale: float, view: QRectF) -> None:
        colour = ANGLE_COLOURS.get(self.degrees, "#636a73")
        zoom = QTransform.fromScale(scale, scale)
        painter.setPen(pen(faded(colour, 130), 1))
        painter.setBrush(faded(colour, 46))
        for gap in self.gaps:
            painter.drawPolygon(zoom.map(gap))
        painter.setPen(pen(colour, 1))
        painter.setBrush(faded(colour, 105))
        painter.drawPolygon(outline := zoom.map(self.outline))
        tag = outline.last() - QPointF(20, 0)
        tag.setX(max(tag.x(), view.left() + 18))  # a line's histogram begins out of view
        draw_tag(painter, tag, f"\u200e{self.degrees}°", colour)


def diagonals_of(features: WordFeatures, angles: Sequence[int]) -> list[Diagonal]:
    """The word's histograms at some angles. That at 90° is the vertical one, which goes under the word."""
    return [
        Diagonal.of(degrees, features.vertical, features.above, features.below, 1)
        if degrees == 90
        else Diagonal.of(degrees, features.diagonal(degrees), features.above, features.below, place)
        for place, degrees in enumerate(angles)
    ]


def minima_of(features: WordFeatures) -> list[tuple[QPointF, float, bool]]:
    profile = features.vertical
    return [
        (QPointF(x, y), float(profile.positions[index, 0]), profile.is_low(index))
        for (x, y), index in zip(features.minima.tolist(), profile.marked, strict=True)
    ]


@dataclass(frozen=True)
class FeatureDrawing:
    """Holds those features of the word that are switched on."""

    diagonals: Sequence[Diagonal] = ()
    minima: Sequence[tuple[QPointF, float, bool]] = ()
    """Each with the x of its bin in the histogram below, and whether it is under the threshold."""
    drop_lines: bool = False
    """Whether that histogram is on show, for lines to lead to."""
    paths: Sequence[GuidingPath] | None = None
    lit_paths: Sequence[GuidingPath] = ()
    """Those from the stroke under the pointer."""
    path_key: bool = True

    def bounds(self) -> QRectF:
        """What the canvas must fit besides the writing."""
        bounds = QRectF()
        for diagonal in self.diagonals:
            bounds |= diagonal.outline.boundingRect()
        return bounds

    def paint_under(
        self, painter: QPainter, scale: float, opacity: Mapping[str, float], view: QRectF
    ) -> None:
        painter.setOpacity(opacity.get(DIAGONALS, 1))
        for diagonal in self.diagonals:
            diagonal.paint(painter, scale, view)

    def paint_over(self, painter: QPainter, scale: float, opacity: Mapping[str, float], view: QRectF) -> None:
        """Draw the paths and minima. `view` is the visible part, in the painter's units."""
        painter.setOpacity(opacity.get(PATHS, 1) * (0.22 if self.lit_paths else 1))
        _draw_paths(painter, scale, self.paths or (), 1.8, view)
        painter.setOpacity(opacity.get(MINIMA, 1))
        for point, column, low in self.minima:
            if view.left() <= (at := point * scale).x() <= view.right():
                if self.drop_lines and at.y() < view.bottom():
                    painter.setPen(pen(faded(MINIMUM_COLOUR, 150), 1, Qt.PenStyle.DotLine))
                    painter.drawLine(at, QPointF(column * scale, view.bottom()))
                draw_mark(painter, at, MINIMUM_COLOUR, "circle" if low else "ring", 4.5)
        painter.setOpacity(1)
        _draw_paths(painter, scale, self.lit_paths, 3.2, view)
        if self.paths is not None and self.path_key:
            _draw_path_key(painter, view.topLeft() + QPointF(8, 4))


def draw_tag(painter: QPainter, centre: QPointF, text: str, colour: str, size: int = 11) -> None:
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
    painter: QPainter, scale: float, paths: Sequence[GuidingPath], width: float, view: QRectF
) -> None:
    lines = [(PATH_KINDS[path.kind][1], path.kind, polygon(path.points, scale)) for path in paths]
    lines = [each for each in lines if each[2].boundingRect().adjusted(-1, -1, 1, 1).intersects(view)]
    # Every white edge first, so that none cuts a path that runs beside it.
    painter.setPen(pen(faded("white", 225), width + 2.4))
    for _, _, line in lines:
        painter.drawPolyline(line)
    for colour, kind, line in lines:
        painter.setPen(pen(colour, width))
        painter.drawPolyline(line)
        if kind != "loop" and line.count() > 1:
            back = QLineF(line.last(), line.at(line.count() - 2))
            for turn in (-28, 28):
                painter.drawLine(QLineF.fromPolar(4 + 2 * width, back.angle() + turn).translated(back.p1()))
    for _, _, line in lines:
        draw_mark(painter, line.first(), "#1c2127", "circle", 1.4 + width)


def _draw_path_key(painter: QPainter, corner: QPointF) -> None:
    font = painter.font()
    font.setPixelSize(12)
    painter.setFont(font)
    widths = [painter.fontMetrics().horizontalAdvance(tr(name)) + 32 for name, _ in PATH_KINDS.values()]
    box = QRectF(corner.x(), corner.y(), sum(widths) + 4, 20)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded("white", 235))
    painter.drawRoundedRect(box, 5, 5)
    for (name, colour), width in zip(PATH_KINDS.values(), widths, strict=True):
        draw_line(painter, polygon([(8, 10), (20, 10)]).translated(box.topLeft()), pen(colour, 2.4))
        painter.setPen(QColor(colour))
        painter.drawText(
            QRectF(box.left() + 24, box.top(), width - 26, 20), Qt.AlignmentFlag.AlignCenter, tr(name)
        )
        box.setLeft(box.left() + width)
