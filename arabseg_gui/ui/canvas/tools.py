"""What the mouse does on the canvas. Points are in pixels of the image."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Point, as_points
from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.ui.canvas import moves
from arabseg_gui.ui.canvas.overlays import ACTIVE_COLOUR, drawn_points, span_handles
from arabseg_gui.ui.canvas.word_canvas import REACH, WordCanvas
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting
from arabseg_gui.ui.toolkit.geometry import distance_to_line
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_LIVE_CELLS = 400_000  # above this, sharing out the ink again would not fit in a frame


class Tool:
    """A press is followed by `click`, or, if `press` returned True, by `drag` and `drop`."""

    hint = ""
    cursor = Qt.CursorShape.CrossCursor

    def __init__(self, canvas: WordCanvas, session: Session) -> None:
        self.canvas, self.session = canvas, session
        self.path: list[Point] = []

    @property
    def reach(self) -> float:
        return REACH / self.canvas.zoom

    def hover(self, segmentation: Segmentation, point: Point) -> None:
        pass

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        """Whether a drag from here is the tool's; if not, it pans."""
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

    def sketch_ink(self, segmentation: Segmentation, image: QImage, shift: QPointF) -> None:
        def sketch(painter: QPainter, scale: float) -> None:
            painter.drawImage(
                QRectF(shift * scale, image.size().toSizeF() * segmentation.step * scale), image
            )

        self.canvas.overlay(sketch=sketch)

    def add(self, cut: Cut) -> None:
        if edits.apply(self.session, tr_noop("Add cut"), editing.add_cut, cut) and self.session.segmentation:
            self.session.selection.select(cut=moves.index_of(self.session.segmentation, cut.points))


class CutTool(Tool):
    """Adds, moves and bends cuts, and sets their spans."""

    hint = tr_noop(
        "Click a stroke to cut it. Drag a cut to move it, or a dot onto its letter. "
        "Right-click a cut to delete it."
    )

    def _grip(self, segmentation: Segmentation, point: Point) -> tuple[int, Callable[[Point], Cut]] | None:
        """The cut under the pointer, and what it becomes when the pointer is dragged to a place."""
        index, zoom = self.session.selection.cut, self.canvas.zoom
        if index is not None:
            held = segmentation.cuts[index]
            corners = drawn_points(held.points, zoom)
            distances = np.hypot(*(np.vstack([corners, span_handles(held, zoom)]) - point).T)
            if distances[grip := int(distances.argmin())] <= 0.8 * self.reach:
                if grip >= len(corners):
                    return index, lambda to: _with_span(held, grip - len(corners), to)
                return index, lambda to: replace(
                    held, points=as_points([*corners[:grip], to, *corners[grip + 1 :]])
                )
        if (index := self.canvas.cut_near(point)) is None:
            return None
        cut = segmentation.cuts[index]
        return index, lambda to: replace(cut, points=editing.slid(segmentation, cut, *np.subtract(to, point)))

    def hover(self, segmentation: Segmentation, point: Point) -> None:
        grip = self._grip(segmentation, point)
        self.canvas.viewport().setCursor(Qt.CursorShape.SizeAllCursor if grip else self.cursor)
        self.canvas.overlay(hovered_cut=grip[0] if grip else None, sketch=None)
        if grip is None and (ghost := moves.clicked_cut(segmentation, point, self.reach)):
            self.sketch_line(ghost.points, 130)

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        self._held = self._grip(segmentation, point)
        if self._held:
            self.session.selection.select(cut=self._held[0])
        return self._held is not None

    def _changed(self, segmentation: Segmentation) -> Segmentation:
        assert self._held is not None
        index = self._held[0]
        if self._cut.span != segmentation.cuts[index].span:
            return editing.set_span(segmentation, index, self._cut.span)
        return editing.move_cut(segmentation, index, self._cut.points)

    def drag(self, segmentation: Segmentation, point: Point) -> None:
        assert self._held is not None
        index, self._cut = self._held[0], self._held[1](point)
        preview = replace(
            segmentation, cuts=(*segmentation.cuts[:index], self._cut, *segmentation.cuts[index + 1 :])
        )
        with contextlib.suppress(editing.EditError):
            preview = self._changed(segmentation) if segmentation.owner.size <= _LIVE_CELLS else preview
        self.canvas.overlay(
            segmentation=preview, cut=moves.index_of(preview, self._cut.points), hovered_cut=None
        )

    def drop(self, segmentation: Segmentation) -> None:
        assert self._held is not None
        moved = self._cut.span == segmentation.cuts[self._held[0]].span
        label = tr_noop("Move cut") if moved else tr_noop("Change span")
        if edits.apply(self.session, label, self._changed) and self.session.segmentation:
            self.session.selection.select(cut=moves.index_of(self.session.segmentation, self._cut.points))

    def click(self, segmentation: Segmentation, point: Point) -> None:
        if self._grip(segmentation, point):
            return
        if cut := moves.clicked_cut(segmentation, point, self.reach):
            self.add(cut)
        else:
            self.session.selection.select()

    def double_click(self, segmentation: Segmentation, point: Point) -> None:
        """On a cut, add a bend or take one out; on bare paper, fit the view."""
        if (index := self.canvas.cut_near(point)) is None:
            self.canvas.fit()
            return
        corners = list(as_points(drawn_points(segmentation.cuts[index].points, self.canvas.zoom)))
        if bend := next((at for at in corners[1:-1] if math.dist(at, point) <= self.reach), None):
            corners.remove(bend)
        else:
            corners.insert(distance_to_line(point, corners)[1] + 1, point)
        edits.apply(self.session, tr_noop("Bend cut"), editing.move_cut, index, tuple(corners))


def _with_span(cut: Cut, side: int, to: Point) -> Cut:
    span = list(cut.span or (0.0, 0.0))
    span[side] = max(0.0, float(np.dot(np.subtract(to, cut.middle), cut.normal)) * (1, -1)[side])
    return replace(cut, span=(span[0], span[1]) if any(span) else None)


class CarryTool(Tool):
    """Not on the toolbar: the canvas offers it any drag that the cut tool does not want."""

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        self.path, self._mark = [point], moves.mark_near(segmentation, point, self.reach)
        self._image = (
            QImage() if self._mark is None else painting.mask_image(self._mark, QColor(ACTIVE_COLOUR))
        )
        return self._mark is not None

    def drag(self, segmentation: Segmentation, point: Point) -> None:
        self._target = moves.letter_at(segmentation, point, self.reach)
        self.sketch_ink(segmentation, self._image, QPointF(*point) - QPointF(*self.path[0]))
        self.canvas.overlay(letter=self._target)

    def drop(self, segmentation: Segmentation) -> None:
        mark, target = self._mark, self._target
        if mark is not None and target is not None:
            edits.apply(self.session, tr_noop("Give ink"), editing.give, mark, target)
        self.session.selection.select()


class DrawTool(Tool):
    """Makes a cut from a line drawn freehand."""

    hint = tr_noop("Drag to draw a cut of any shape, such as between stacked letters.")

    def drop(self, segmentation: Segmentation) -> None:
        self.add(moves.traced(self.path, 3 / self.canvas.zoom))


class GiveTool(Tool):
    """Gives a piece of ink to another letter."""

    hint = tr_noop("Click a dot, or draw round some ink, then click the letter that it belongs to.")
    cursor = Qt.CursorShape.PointingHandCursor
    _ink: np.ndarray | None = None

    def _pick(self, segmentation: Segmentation, ink: np.ndarray) -> None:
        self._ink = ink
        self.sketch_ink(segmentation, painting.mask_image(ink, QColor(ACTIVE_COLOUR)), QPointF())
        self.session.requests.show_message(tr("Now click the letter that it belongs to, or press Esc."))

    def _piece(self, segmentation: Segmentation, point: Point) -> np.ndarray:
        return editing.piece_at(segmentation, point)

    def _hand_over(self, ink: np.ndarray, target: int) -> None:
        edits.apply(self.session, tr_noop("Give ink"), editing.give, ink, target)

    def hover(self, segmentation: Segmentation, point: Point) -> None:
        if self._ink is not None:
            self.canvas.overlay(letter=moves.letter_at(segmentation, point, self.reach))

    def click(self, segmentation: Segmentation, point: Point) -> None:
        if self._ink is None:
            self._pick(segmentation, self._piece(segmentation, point))
        elif (target := moves.letter_at(segmentation, point, self.reach)) is not None:
            self._hand_over(self._ink, target)
            self._ink = None
            self.canvas.overlay(sketch=None, letter=self.session.selection.letter)

    def drop(self, segmentation: Segmentation) -> None:
        if (ink := editing.ink_inside(segmentation, tuple(self.path))).any():
            self._pick(segmentation, ink)


class JoinTool(GiveTool):
    """Joins two pieces into one letter."""

    hint = tr_noop("Click one piece of a letter, then the other, to join them.")

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        return False

    def _piece(self, segmentation: Segmentation, point: Point) -> np.ndarray:
        letter = moves.letter_at(segmentation, point, self.reach)
        return (
            editing.piece_at(segmentation, point)
            if letter is None
            else np.asarray(segmentation.owner == letter)
        )

    def _hand_over(self, ink: np.ndarray, target: int) -> None:
        edits.apply(self.session, tr_noop("Join letters"), editing.give, ink, target)


class NoiseTool(Tool):
    """Marks ink as noise, or brings it back."""

    hint = tr_noop("Click ink, or draw round it, to mark it as noise. Do the same to noise to bring it back.")

    def _toggle(self, segmentation: Segmentation, ink: np.ndarray) -> None:
        if (segmentation.owner[ink] >= 0).any():
            edits.apply(self.session, tr_noop("Mark noise"), editing.give, ink, NOISE)
        elif ink.any():
            y, x = (np.argwhere(ink).mean(axis=0) + 0.5) * segmentation.step
            nearest = moves.letter_at(segmentation, (x, y), math.hypot(*segmentation.size)) or 0
            edits.apply(self.session, tr_noop("Restore ink"), editing.give, ink, nearest)

    def click(self, segmentation: Segmentation, point: Point) -> None:
        self._toggle(segmentation, editing.piece_at(segmentation, point))

    def drop(self, segmentation: Segmentation) -> None:
        self._toggle(segmentation, editing.ink_inside(segmentation, tuple(self.path)))


class InspectTool(Tool):
    """Pins the candidate under the pointer in the inspector."""

    hint = tr_noop("Point at a candidate to read what decided it. Click to keep it selected.")
    cursor = Qt.CursorShape.ArrowCursor

    def press(self, segmentation: Segmentation, point: Point) -> bool:
        return False

    def click(self, segmentation: Segmentation, point: Point) -> None:
        self.session.selection.inspect(self.canvas.candidate_near(point), pin=True)


TOOLS: dict[str, type[Tool]] = {
    "cut": CutTool,
    "draw": DrawTool,
    "give": GiveTool,
    "join": JoinTool,
    "noise": NoiseTool,
    "inspect": InspectTool,
}
