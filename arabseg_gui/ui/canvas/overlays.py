"""What is drawn over a word. Shapes follow the zoom; line widths and marks keep their size on screen."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from arabseg_gui.core.cut import Cut, Point
from arabseg_gui.core.segmentation import Box, Segmentation
from arabseg_gui.core.trace import Candidate, Layer, Trace
from arabseg_gui.labelling.word_context import WordContext
from arabseg_gui.ui.canvas.feature_drawing import FeatureDrawing, draw_tag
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
KEPT_COLOUR = "#0f6e7c"
REJECTED_COLOUR = "#7b818a"
SCAN_COLOUR = "#2f7fbf"
STRETCH_COLOUR = "#9adbb4"

LIVE_CELLS = 400_000
"""In a larger grid, sharing out the ink again during a drag would not fit in a frame."""

_SHORTEST_CUT = 34  # on screen; a cut across a thin stroke would otherwise be too small to see or grab

Mark = tuple[str, tuple[Point, ...]]
"""An outcome of matching (a key of painting.OUTCOME_MARKS) and the cut's points."""
_LEAST_HANDLE_DISTANCE = 15  # from the cut, in screen pixels


@dataclass(slots=True)
class Overlays:
    """Holds all that is drawn over one word, and paints it."""

    segmentation: Segmentation | None = None
    colours: Sequence[int] = ()
    """Each letter's index in the palette; by default, its index."""
    context: WordContext | None = None
    """The ink around a word of a page."""
    trace: Trace | None = None
    marks: tuple[Mark, ...] = ()
    shown: frozenset[str] = DEFAULT_LAYERS
    """Names from `state.layers`, and the names of the trace's layers."""
    opacity: Mapping[str, float] = field(default_factory=dict)
    features: FeatureDrawing = field(default_factory=FeatureDrawing)
    confirmed: bool = False
    """No cut of a confirmed word is doubtful."""
    doubted_letter: int | None = None
    """The letter that the method's doubt is about."""
    stretches: Sequence[np.ndarray] = ()
    """The outlines of the strokes on which a method's cut is correct."""
    candidate: Candidate | None = None
    cut: int | None = None
    letter: int | None = None
    ink: Point | None = None
    """The ink that was chosen by keyboard."""
    hovered_cut: int | None = None
    scan_line: tuple[Point, Point] | None = None
    """The line along which the bin under the pointer was counted."""
    sketch: Callable[[QPainter, float], None] | None = field(default=None, repr=False)
    """A tool's work in progress."""

    def candidates(self) -> list[Candidate]:
        """List the trace's candidates whose layer is switched on."""
        every = self.trace.candidates if self.trace else []
        return [each for each in every if (KEPT if each.kept else REJECTED) in self.shown]

    def layers(self) -> list[Layer]:
        """List the trace's layers that are switched on."""
        every = self.trace.layers if self.trace else []
        return [layer for layer in every if layer.name in self.shown]

    def is_doubtful(self, cut: Cut) -> bool:
        return not self.confirmed and cut.origin == "proposed" and cut.confidence < painting.DOUBTFUL

    def paint_stretches(self, painter: QPainter) -> None:
        """Paint in the image's pixels, under the letters' colours."""
        if SPANS not in self.shown:
            return
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setOpacity(self.opacity.get(SPANS, 1))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(STRETCH_COLOUR, 190))
        for outline in self.stretches:
            painter.drawPolygon(polygon(outline))
        painter.restore()

    def paint(self, painter: QPainter, scale: float, view: QRectF) -> None:
        """Paint in screen pixels. `view` is the visible part; `scale` is screen pixels per image pixel."""
        if self.segmentation is None:
            return

        def use_opacity_of(name: str, by: float = 1.0) -> None:
            painter.setOpacity(by * self.opacity.get(name, 1))

        self.features.paint_under(painter, scale, self.opacity, view)
        # Fade everything else, so that the inspected candidate's layers stand out.
        other_opacity = 0.3 if self.candidate and self.candidate.layers else 1
        for layer in self.layers():
            use_opacity_of(layer.name, other_opacity)
            _draw_layer(painter, scale, layer)
        for candidate in self.candidates():
            use_opacity_of(KEPT if candidate.kept else REJECTED, other_opacity)
            _draw_candidate(painter, scale, candidate, lit=False)
        painter.setOpacity(1)
        if self.letter is not None and self.letter < len(self.segmentation.labels):
            colour = self.colours[self.letter] if self.letter < len(self.colours) else self.letter
            _draw_letter_box(painter, scale, self.segmentation.letters[self.letter].box, colour)
        if self.doubted_letter is not None and self.doubted_letter < len(self.segmentation.labels):
            _draw_doubt(painter, scale, self.segmentation.letters[self.doubted_letter].box)
        self.features.paint_over(painter, scale, self.opacity, view)
        use_opacity_of(OUTCOMES)
        marks = self.marks if OUTCOMES in self.shown else ()
        for outcome, points in marks:
            # The line of a correct cut is drawn before the true cuts, so a true cut in its place covers it.
            if outcome == "correct":
                stroke = pen(painting.OUTCOME_MARKS[outcome][0], 2, Qt.PenStyle.DotLine)
                draw_line(painter, polygon(drawn_points(points, scale), scale), stroke)
        if CUTS in self.shown:
            for index, cut in enumerate(self.segmentation.cuts):
                self._draw_cut(painter, scale, cut, index)
        use_opacity_of(OUTCOMES)
        for outcome, points in marks:
            painting.draw_outcome(painter, polygon(drawn_points(points, scale), scale), outcome)
        painter.setOpacity(1)
        if self.scan_line is not None:
            draw_line(painter, polygon(self.scan_line, scale), pen(SCAN_COLOUR, 1.6))
        if self.candidate is not None:
            for layer in self.candidate.layers:
                _draw_layer(painter, scale, layer, lit=True)
            _draw_candidate(painter, scale, self.candidate, lit=True)
        if self.ink is not None:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for stroke in (pen("white", 4.5), pen(ACTIVE_COLOUR, 2.5)):
                painter.setPen(stroke)
                painter.drawEllipse(QPointF(*self.ink) * scale, 11, 11)
        if self.sketch is not None:
            self.sketch(painter, scale)

    def _draw_cut(self, painter: QPainter, scale: float, cut: Cut, index: int) -> None:
        """Draw a cut, and its span, handles and confidence where those are on show."""
        assert self.segmentation is not None
        points = drawn_points(cut.points, scale)
        selected = index == self.cut
        line = polygon(points, scale)
        colour = painting.CUT_COLOUR
        if selected:
            colour = ACTIVE_COLOUR
        elif self.is_doubtful(cut):
            colour = painting.DOUBT_COLOUR
        if cut.span and (selected or SPANS in self.shown):
            normal = np.array(cut.normal)
            painter.setOpacity(1 if selected else self.opacity.get(SPANS, 1))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(faded(colour, 45) if selected else faded(STRETCH_COLOUR, 80))
            band = np.vstack([points + normal * cut.span[0], points[::-1] - normal * cut.span[1]])
            painter.drawPolygon(polygon(band, scale))
        painter.setOpacity(1 if selected else self.opacity.get(CUTS, 1))
        draw_line(painter, line, pen(colour, 3 if selected or index == self.hovered_cut else 2))
        if selected:
            for handle in span_handles(cut, scale):
                draw_mark(painter, QPointF(*handle * scale), colour, "diamond", 4.5)
            for corner in (points * scale).tolist():
                draw_mark(painter, QPointF(*corner), colour, "ring", 4)
        if cut.origin == "proposed" and (index == self.hovered_cut or CONFIDENCE in self.shown):
            painter.setOpacity(1 if index == self.hovered_cut else self.opacity.get(CONFIDENCE, 1))
            lower_end = max(line.first(), line.last(), key=QPointF.y)
            draw_tag(painter, lower_end + QPointF(0, 15), f"{cut.confidence:.0%}", colour)


def drawn_points(points: tuple[Point, ...], scale: float) -> np.ndarray:
    """Give a cut's points as they are shown: a short straight cut is made longer at both ends."""
    line = np.asarray(points, float)
    length = float(np.hypot(*(line[-1] - line[0]))) * scale
    is_straight = len(line) == 2
    is_too_short = 0 < length < _SHORTEST_CUT
    if not (is_straight and is_too_short):
        return line
    middle = line.mean(axis=0)
    return np.asarray(middle + (line - middle) * _SHORTEST_CUT / length)


def span_handles(cut: Cut, scale: float) -> np.ndarray:
    """Return the positions (2 x 2) of the handles at the two ends of a cut's span, in the image's pixels."""
    distances = np.maximum(cut.span or (0.0, 0.0), _LEAST_HANDLE_DISTANCE / scale)
    offsets = distances * (1, -1)  # one on each side of the cut
    return np.asarray(np.array(cut.middle) + offsets[:, None] * np.array(cut.normal))


def _draw_letter_box(painter: QPainter, scale: float, box: Box, colour: int) -> None:
    x0, y0, x1, y1 = (edge * scale for edge in box)
    painter.setPen(pen(theme.letter_colour(colour), 1.4))
    painter.setBrush(faded(theme.letter_colour(colour), 22))
    painter.drawRoundedRect(QRectF(x0, y0, x1 - x0, y1 - y0).adjusted(-5, -5, 5, 5), 6, 6)


def _draw_doubt(painter: QPainter, scale: float, box: Box) -> None:
    x0, y0, x1, y1 = (edge * scale for edge in box)
    painter.setPen(pen(painting.DOUBT_COLOUR, 1.6, Qt.PenStyle.DotLine))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(QRectF(x0, y0, x1 - x0, y1 - y0).adjusted(-8, -8, 8, 8), 8, 8)


def _draw_layer(painter: QPainter, scale: float, layer: Layer, lit: bool = False) -> None:
    """Draw a layer's points, regions or lines. With `lit`, they are highlighted."""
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
    colour = KEPT_COLOUR if candidate.kept else REJECTED_COLOUR
    if lit:
        colour = ACTIVE_COLOUR
    line = polygon(drawn_points(candidate.points, scale), scale)
    style = Qt.PenStyle.SolidLine if candidate.kept else Qt.PenStyle.DotLine
    draw_line(painter, line, pen(colour, 2.6 if lit else 1.3, style))
    top = min(line.first(), line.last(), key=QPointF.y)
    draw_mark(painter, top, colour, "circle" if candidate.kept else "ring", 5 if lit else 3.5)
