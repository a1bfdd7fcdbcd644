"""What the mouse does on the canvas. Points are in pixels of the image."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Point, as_points
from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.labelling.hinting import InkMove
from arabseg_gui.labelling.word_context import Target
from arabseg_gui.ui.canvas import ink_drag, moves
from arabseg_gui.ui.canvas.overlays import ACTIVE_COLOUR, LIVE_CELLS, drawn_points, span_handles
from arabseg_gui.ui.canvas.word_canvas import REACH, WordCanvas
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting
from arabseg_gui.ui.toolkit.geometry import distance_to_line
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_HANDLE_REACH = 0.8  # as a share of the pointer's usual reach
_DRAWING_TOLERANCE = 3  # in screen pixels: smaller bends of a drawn cut are straightened


class Tool:
    """A use of the mouse. A press leads to `click` or, if `press` returned True, to `drag` and `drop`."""

    hint = ""
    cursor = Qt.CursorShape.CrossCursor
    edits = True
    """False for a tool under which no button of the mouse changes the word."""

    def __init__(self, canvas: WordCanvas, session: Session) -> None:
        self.canvas = canvas
        self.session = session
        self.path: list[Point] = []

    @property
    def reach(self) -> float:
        return REACH / self.canvas.zoom

    def hover(self, segmentation: Segmentation, point: Point) -> None:
        pass

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        """Start a drag, and tell whether this tool takes it. If no tool does, the drag pans."""
        self.path = [point]
        return True

    def drag(self, segmentation: Segmentation, point: Point) -> None:
        self.path.append(point)
        self.sketch_line(tuple(self.path))

    def drop(self, segmentation: Segmentation) -> None:
        pass

    def click(self, segmentation: Segmentation, point: Point) -> None:
        pass

    def double_click(self, segmentation: Segmentation, point: Point) -> None:
        self.click(segmentation, point)

    def sketch_line(self, points: tuple[Point, ...], alpha: int = 255) -> None:
        def sketch(painter: QPainter, scale: float) -> None:
            stroke = painting.pen(painting.faded(ACTIVE_COLOUR, alpha), 2)
            painting.draw_line(painter, painting.polygon(drawn_points(points, scale), scale), stroke)

        self.canvas.overlay(sketch=sketch)

    def add(self, cut: Cut) -> None:
        """Add a cut to the word, and select it."""
        if edits.apply(self.session, tr_noop("Add cut"), editing.add_cut, cut) and self.session.segmentation:
            self.session.selection.select(cut=moves.index_of(self.session.segmentation, cut.points))


class _Grip(NamedTuple):
    """A cut that the pointer holds."""

    cut: int
    dragged_to: Callable[[Point], Cut]
    """Gives what the cut becomes when the pointer is dragged to a point."""


class CutTool(Tool):
    """Adds, moves and bends cuts, and sets their spans. While a letter is selected, a click gives it ink."""

    hint = tr_noop(
        "Drag ink onto its letter, or off the word. Click a stroke to cut it. "
        "Drag a cut to move it, or right-click to delete it."
    )

    def _handle_grip(self, segmentation: Segmentation, point: Point) -> _Grip | None:
        """Take hold of the selected cut's corner or span handle at a point, if there is one."""
        index = self.session.selection.cut
        if index is None:
            return None
        cut = segmentation.cuts[index]
        corners = drawn_points(cut.points, self.canvas.zoom)
        handles = np.vstack([corners, span_handles(cut, self.canvas.zoom)])
        distances = np.hypot(*(handles - point).T)
        nearest = int(distances.argmin())
        if distances[nearest] > _HANDLE_REACH * self.reach:
            return None
        if nearest < len(corners):
            return _Grip(index, partial(_with_corner, cut, corners, nearest))
        return _Grip(index, partial(_with_span, cut, nearest - len(corners)))

    def _grip(self, segmentation: Segmentation, point: Point) -> _Grip | None:
        """Take hold of a handle at a point, or else of a whole cut there."""
        if grip := self._handle_grip(segmentation, point):
            return grip
        index = self.canvas.cut_near(point)
        if index is None:
            return None
        cut = segmentation.cuts[index]

        def slid_to(to: Point) -> Cut:
            dx, dy = np.subtract(to, point)
            return replace(cut, points=editing.slid(segmentation, cut, dx, dy))

        return _Grip(index, slid_to)

    def _ink_to_give(self, point: Point) -> InkMove | None:
        """Find the ink at a point, if a letter is selected and does not have that ink."""
        letter = self.session.selection.letter
        move = None if letter is None else edits.ink_move(self.session, point, self.reach)
        return move if move and move.source.letter != letter else None

    def _on_a_minimum(self, segmentation: Segmentation, point: Point) -> bool:
        """Say whether a point is on a minimum's mark, and not on the ink."""
        minimum = self.canvas.overlays.features.minimum_at(QPointF(*point), self.canvas.zoom)
        return minimum is not None and segmentation.nearest_ink(point, 0) is None

    def hover(self, segmentation: Segmentation, point: Point) -> None:
        """Choose the cursor, and show the cut that a click would add."""
        grip = self._grip(segmentation, point)
        ink_move = self._ink_to_give(point)
        cursor = self.cursor
        if ink_move:
            cursor = Qt.CursorShape.PointingHandCursor
        elif grip:
            cursor = Qt.CursorShape.SizeAllCursor
        self.canvas.viewport().setCursor(cursor)
        self.canvas.overlay(hovered_cut=grip.cut if grip else None, sketch=None)
        if grip or ink_move or self._on_a_minimum(segmentation, point):
            return
        if new_cut := moves.clicked_cut(segmentation, point, self.reach):
            self.sketch_line(new_cut.points, alpha=130)

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        self._held_grip = None if self._ink_to_give(point) else self._grip(segmentation, point)
        if self._held_grip:
            self.session.selection.select(cut=self._held_grip.cut)
        return self._held_grip is not None

    def _with_dragged_cut(self, segmentation: Segmentation) -> Segmentation:
        """Return the word with the drag applied. A drag changes either the cut's span or its points."""
        assert self._held_grip is not None
        index = self._held_grip.cut
        if self._dragged_cut.span != segmentation.cuts[index].span:
            return editing.set_span(segmentation, index, self._dragged_cut.span)
        return editing.move_cut(segmentation, index, self._dragged_cut.points)

    def drag(self, segmentation: Segmentation, point: Point) -> None:
        """Show the word as it would be if the cut were dropped here."""
        assert self._held_grip is not None
        index = self._held_grip.cut
        self._dragged_cut = self._held_grip.dragged_to(point)
        preview = replace(
            segmentation,
            cuts=(*segmentation.cuts[:index], self._dragged_cut, *segmentation.cuts[index + 1 :]),
        )
        # So far only the cut's line has moved. If the word is small enough, share out its ink again too.
        if segmentation.owner.size <= LIVE_CELLS:
            with contextlib.suppress(editing.EditError):
                preview = self._with_dragged_cut(segmentation)
        self.canvas.overlay(
            segmentation=preview, cut=moves.index_of(preview, self._dragged_cut.points), hovered_cut=None
        )

    def drop(self, segmentation: Segmentation) -> None:
        assert self._held_grip is not None
        is_move = self._dragged_cut.span == segmentation.cuts[self._held_grip.cut].span
        label = tr_noop("Move cut") if is_move else tr_noop("Change span")
        if edits.apply(self.session, label, self._with_dragged_cut) and self.session.segmentation:
            self.session.selection.select(
                cut=moves.index_of(self.session.segmentation, self._dragged_cut.points)
            )

    def click(self, segmentation: Segmentation, point: Point) -> None:
        """Give ink to the selected letter, or else add a cut, or else clear the selection."""
        if move := self._ink_to_give(point):
            edits.give_ink(self.session, move, Target(self.session.selection.letter))
            return
        if self._grip(segmentation, point):  # the click is on a cut, which `press` has selected already
            return
        if self._on_a_minimum(segmentation, point):
            self.session.requests.show_message(
                tr("This marks a local minimum. To cut, click the stroke itself.")
            )
        elif cut := moves.clicked_cut(segmentation, point, self.reach):
            self.add(cut)
        else:
            self.session.selection.select()

    def double_click(self, segmentation: Segmentation, point: Point) -> None:
        """Add a bend to a cut or take one out. On bare paper, fit the view."""
        index = self.canvas.cut_near(point)
        if index is None:
            self.canvas.fit()
            return
        corners = list(as_points(drawn_points(segmentation.cuts[index].points, self.canvas.zoom)))
        bends_here = [bend for bend in corners[1:-1] if math.dist(bend, point) <= self.reach]
        if bends_here:
            corners.remove(bends_here[0])
        else:
            _, segment = distance_to_line(point, corners)
            corners.insert(segment + 1, point)
        edits.apply(self.session, tr_noop("Bend cut"), editing.move_cut, index, tuple(corners))


def _with_corner(cut: Cut, corners: np.ndarray, index: int, to: Point) -> Cut:
    """Give a cut these corners, with one of them moved to a point."""
    return replace(cut, points=as_points([*corners[:index], to, *corners[index + 1 :]]))


def _with_span(cut: Cut, side: int, to: Point) -> Cut:
    """Stretch one side of a cut's span to a point. Side 0 is towards the earlier letter."""
    towards_earlier = float(np.dot(np.subtract(to, cut.middle), cut.normal))
    span = list(cut.span or (0.0, 0.0))
    span[side] = max(0.0, towards_earlier if side == 0 else -towards_earlier)
    return replace(cut, span=(span[0], span[1]) if any(span) else None)


class InkTool(Tool):
    """Drags ink to a letter, to its card, or off the word. It gets the drags that the cut tool declines."""

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        self._move = edits.ink_move(self.session, point, self.reach)
        self._target: Target | None = None
        return self._move is not None

    def _card_at(self, point: Point) -> int | None:
        """Return the index of the letter whose card, in the strip under the canvas, is at a point."""
        window = self.canvas.window()
        under = window.childAt(self.canvas.mapTo(window, self.canvas.to_screen(point).toPoint()))
        return under.property("letter") if under else None

    def drag(self, segmentation: Segmentation, point: Point) -> None:
        """Show the word as it would be if the ink were dropped here."""
        move = self._move
        card = self._card_at(point)
        assert move is not None
        corner = QPointF(*move.context.corner)
        # The context is the word with the ink around it. `corner` is where the word's image starts in it.
        in_context = QPointF(*point) + corner
        if card is None:
            target = move.context.target_at((in_context.x(), in_context.y()), self.reach)
        else:
            target = Target(card)
        if target != self._target:
            self._target = target
            preview = ink_drag.preview(move, target)
            self.session.selection.select(letter=target.letter)
            self.canvas.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            self.canvas.overlay(segmentation=preview.cropped(), context=preview if preview.region else None)

        def sketch(painter: QPainter, scale: float) -> None:
            start = (QPointF(*move.ink) - corner) * scale
            ink_drag.draw_thread(painter, start, QPointF(*point) * scale, move, target)

        self.canvas.overlay(sketch=sketch, hovered_cut=None)

    def drop(self, segmentation: Segmentation) -> None:
        self.session.selection.select()
        if self._move and self._target:
            edits.give_ink(self.session, self._move, self._target)


class DrawTool(Tool):
    """Makes a cut from a line drawn freehand."""

    hint = tr_noop("Drag to draw a cut of any shape, such as between stacked letters.")

    def drop(self, segmentation: Segmentation) -> None:
        self.add(moves.traced(self.path, _DRAWING_TOLERANCE / self.canvas.zoom))


class LassoTool(Tool):
    """Gives the ink inside a drawn loop to the selected letter.

    With no letter selected, letter ink in the loop becomes noise. If there is only noise, it joins a letter.
    """

    def drop(self, segmentation: Segmentation) -> None:
        ink = editing.ink_inside(segmentation, tuple(self.path))
        letter = self.session.selection.letter
        has_letter_ink = (segmentation.owner[ink] >= 0).any()
        if letter is None and has_letter_ink:
            edits.apply(self.session, tr_noop("Mark noise"), editing.give, ink, NOISE)
        elif ink.any():
            if letter is None:  # the noise goes back to the nearest letter
                y, x = (np.argwhere(ink).mean(axis=0) + 0.5) * segmentation.step  # the ink's centre
                any_distance = math.hypot(*segmentation.size)
                letter = moves.letter_at(segmentation, (x, y), any_distance) or 0
            edits.apply(self.session, tr_noop("Give ink"), editing.give, ink, letter)


class LookTool(Tool):
    """Shows the clicked candidate, or the clicked minimum of the histogram, in the inspector."""

    hint = tr_noop("Point at a cut or a candidate to read what decided it. Press C to correct the cuts.")
    cursor = Qt.CursorShape.ArrowCursor
    edits = False

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        return False

    def click(self, segmentation: Segmentation, point: Point) -> None:
        selection = self.session.selection
        minimum = self.canvas.overlays.features.minimum_at(QPointF(*point), self.canvas.zoom)
        if minimum is not None and self.session.trace is not None:
            place = (minimum.point.x(), minimum.point.y())
            selection.inspect_at(self.session.trace, place, reach=2 * segmentation.stroke_width)
        else:
            selection.inspect(self.canvas.candidate_near(point, hidden_too=True), pin=True)
        if minimum is not None or selection.candidate is not None:
            self.session.requests.inspector_wanted.emit()

    def double_click(self, segmentation: Segmentation, point: Point) -> None:
        self.canvas.fit()


TOOLS: dict[str, type[Tool]] = {
    "cut": CutTool,
    "draw": DrawTool,
    "inspect": LookTool,
}
