"""What is drawn over a word. Shapes follow the zoom; line widths and marks keep their size on screen."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from arabseg_gui.core.cut import Cut, Point
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Candidate, Layer, Profile, Trace
from arabseg_gui.ui.state.layers import (
    CONFIDENCE,
    CUTS,
    DEFAULT_LAYERS,
    KEPT,
    OUTCOMES,
    REJECTED,
    SPANS,
)
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.painting import draw_line, draw_mark, faded, pen, polygon

ACTIVE_COLOUR = "#d6249f"
KEPT_COLOUR, REJECTED_COLOUR, SCAN_COLOUR = "#0f6e7c", "#7b818a", "#2f7fbf"

_SHORTEST_CUT = 34  # on screen; a cut across a thin stroke would otherwise be too small to see or grab
_SCAN_SPACING = 46

Mark = tuple[str, tuple[Point, ...]]
"""An outcome of matching (a key of painting.OUTCOME_MARKS) and the cut's points."""


@dataclass
class Overlays:
    segmentation: Segmentation | None = None
    trace: Trace | None = None
    marks: tuple[Mark, ...] = ()
    shown: frozenset[str] = DEFAULT_LAYERS
    """The constants above, and names of the trace's layers."""
    confirmed: bool = False
    """No cut of a confirmed word is doubtful."""
    candidate: Candidate | None = None
    cut: int | None = None
    letter: int | None = None
    hovered_cut: int | None = None
    profile: Profile | None = None
    """Whose scan direction to show."""
    scan_bin: int | None = None
    scan_arrows: bool = False
    sketch: Callable[[QPainter, float], None] | None = field(default=None, repr=False)
    """A tool's work in progress."""

    def candidates(self) -> list[Candidate]:
        """Those that are switched on."""
        every = self.trace.candidates if self.trace else []
        return [each for each in every if (KEPT if each.kept else REJECTED) in self.shown]

    def paint(self, painter: QPainter, scale: float) -> None:
        """The painter's units are screen pixels, and `scale` of them make a pixel of the image."""
        if self.segmentation is None:
            return
        if self.profile is not None:
            area = painting.writing_rect(self.segmentation)
            _draw_scan(painter, scale, self.profile, self.scan_bin, self.scan_arrows, area)
        painter.setOpacity(
            0.3 if self.candidate and self.candidate.layers else 1
        )  # so that its own stand out
        for layer in self.trace.layers if self.trace else ():
            if layer.name in self.shown:
                _draw_layer(painter, scale, layer)
        for candidate in self.candidates():
            _draw_candidate(painter, scale, candidate, False)
        painter.setOpacity(1)
        if self.letter is not None and self.letter < len(self.segmentation.labels):
            _draw_letter_box(painter, scale, self.segmentation, self.letter)
        if CUTS in self.shown:
            for index, cut in enumerate(self.segmentation.cuts):
                self._draw_cut(painter, scale, cut, index)
        for outcome, points in self.marks if OUTCOMES in self.shown else ():
            painting.draw_outcome(painter, polygon(drawn_points(points, scale), scale), outcome)
        if self.candidate is not None:
            for layer in self.candidate.layers:
                _draw_layer(painter, scale, layer, lit=True)
            _draw_candidate(painter, scale, self.candidate, True)
        if self.sketch is not None:
            self.sketch(painter, scale)

    def _draw_cut(self, painter: QPainter, scale: float, cut: Cut, index: int) -> None:
        assert self.segmentation is not None
        points, selected = drawn_points(cut.points, scale), index == self.cut
        line = polygon(points, scale)
        doubtful = not self.confirmed and cut.origin == "proposed" and cut.confidence < painting.DOUBTFUL
        colour = ACTIVE_COLOUR if selected else painting.DOUBT_COLOUR if doubtful else painting.CUT_COLOUR
        if cut.span and (selected or SPANS in self.shown):
            normal = np.array(cut.normal)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(faded(colour, 45 if selected else 20))
            band = np.vstack([points + normal * cut.span[0], points[::-1] - normal * cut.span[1]])
            painter.drawPolygon(polygon(band, scale))
        draw_line(painter, line, pen(colour, 3 if selected or index == self.hovered_cut else 2))
        if selected:
            for handle in span_handles(cut, scale):
                draw_mark(painter, QPointF(*handle * scale), colour, "diamond", 4.5)
            for corner in (points * scale).tolist():
                draw_mark(painter, QPointF(*corner), colour, "ring", 4)
        if cut.origin == "proposed" and (index == self.hovered_cut or CONFIDENCE in self.shown):
            foot = max(line.first(), line.last(), key=QPointF.y)
            _draw_tag(painter, foot + QPointF(0, 15), f"{cut.confidence:.0%}", colour)


def drawn_points(points: tuple[Point, ...], scale: float) -> np.ndarray:
    """A cut's points as they are shown: a short straight cut is run on at both ends."""
    line = np.asarray(points, float)
    length = float(np.hypot(*(line[-1] - line[0]))) * scale
    if len(line) != 2 or not 0 < length < _SHORTEST_CUT:
        return line
    return np.asarray(line.mean(axis=0) + (line - line.mean(axis=0)) * _SHORTEST_CUT / length)


def span_handles(cut: Cut, scale: float) -> np.ndarray:
    """The grips for the two sides of the span, kept clear of the cut itself."""
    reach = np.maximum(cut.span or (0.0, 0.0), 15 / scale) * (1, -1)
    return np.asarray(np.array(cut.middle) + reach[:, None] * np.array(cut.normal))


def _draw_tag(painter: QPainter, centre: QPointF, text: str, colour: str) -> None:
    font = painter.font()
    font.setPixelSize(11)
    painter.setFont(font)
    box = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 8, 15)
    box.moveCenter(centre)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(faded("white", 225))
    painter.drawRoundedRect(box, 4, 4)
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _draw_letter_box(painter: QPainter, scale: float, segmentation: Segmentation, index: int) -> None:
    x0, y0, x1, y1 = (edge * scale for edge in segmentation.letters[index].box)
    painter.setPen(pen(theme.letter_colour(index), 1.4))
    painter.setBrush(faded(theme.letter_colour(index), 22))
    painter.drawRoundedRect(QRectF(x0, y0, x1 - x0, y1 - y0).adjusted(-5, -5, 5, 5), 6, 6)


def _draw_layer(painter: QPainter, scale: float, layer: Layer, lit: bool = False) -> None:
    colour = QColor(*layer.colour)
    for shape in layer.shapes:
        if not len(shape):
            continue
        if layer.kind == "points":
            for point in (np.asarray(shape) * scale).tolist():
                draw_mark(painter, QPointF(*point), colour, "circle", 5 if lit else 4)
        elif layer.kind == "regions":
            painter.setPen(pen(colour, 2 if lit else 1))
            painter.setBrush(faded(colour, 90 if lit else 48))
            painter.drawPolygon(polygon(shape, scale))
        elif lit:
            draw_line(painter, polygon(shape, scale), pen(colour, 3.2))
        else:
            painter.setPen(pen(faded(colour, 215), 1.6))
            painter.drawPolyline(polygon(shape, scale))


def _draw_candidate(painter: QPainter, scale: float, candidate: Candidate, lit: bool) -> None:
    colour = ACTIVE_COLOUR if lit else KEPT_COLOUR if candidate.kept else REJECTED_COLOUR
    line = polygon(drawn_points(candidate.points, scale), scale)
    style = Qt.PenStyle.SolidLine if candidate.kept else Qt.PenStyle.DotLine
    draw_line(painter, line, pen(colour, 2.6 if lit else 1.3, style))
    top = min(line.first(), line.last(), key=QPointF.y)
    draw_mark(painter, top, colour, "circle" if candidate.kept else "ring", 5 if lit else 3.5)


def _draw_scan(
    painter: QPainter, scale: float, profile: Profile, lit: int | None, arrows: bool, area: QRectF
) -> None:
    """Arrows in the direction of a scan, its marked bins, and the bin that is pointed at."""
    if not len(profile.positions):
        return
    run = np.array(profile.direction) / np.hypot(*profile.direction)
    corners = np.array([[area.left(), area.top()], [area.right(), area.bottom()]])

    def chord(index: int) -> np.ndarray:
        start = profile.positions[index]
        steps = np.sort((corners - start) / np.where(np.abs(run) < 1e-6, 1e-6, run), axis=0)
        return np.asarray(start + np.array([[steps[0].max()], [steps[1].min()]]) * run)

    if arrows:
        extent = float(np.hypot(*(profile.positions[-1] - profile.positions[0]))) * scale
        barbs = np.array([[run[1], -run[0]], [0, 0], [-run[1], run[0]]]) * 3.5 - np.outer([7, 0, 7], run)
        painter.setPen(pen(faded(SCAN_COLOUR, 110), 1))
        for index in np.linspace(0, len(profile.positions) - 1, 2 + int(min(extent / _SCAN_SPACING, 200))):
            line = chord(int(index)) * scale
            if (line[1] - line[0]) @ run > 12:
                painter.drawPolyline(polygon(line))
                painter.drawPolyline(polygon(line[1] + barbs))
        painter.setPen(pen(faded(theme.LETTER_COLOURS[1], 150), 1.5))
        for index in profile.marked:
            painter.drawPolyline(polygon(chord(index), scale))
    if lit is not None:
        draw_line(painter, polygon(chord(lit), scale), pen(SCAN_COLOUR, 1.6))
