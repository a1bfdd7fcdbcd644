"""What the mouse does on the page."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from arabseg_gui.core.cut import Point
from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import Box
from arabseg_gui.labelling import layout_editing as editing
from arabseg_gui.labelling.page_editor import labelled_words
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.sample_name import page_of, word_name
from arabseg_gui.ui.pages import layout_commands
from arabseg_gui.ui.pages.page_canvas import PageCanvas
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop


@dataclass(frozen=True)
class PageTool:
    """The title, icon and hint of a tool that fixes the layout."""

    title: str
    icon: str
    hint: str


PAGE_TOOLS = {
    "split": PageTool(
        tr_noop("Split a word"),
        "arrow-split-vertical",
        tr_noop("Click where a word should end, or drag a line through it."),
    ),
    "merge": PageTool(
        tr_noop("Merge with a word"),
        "arrow-collapse-horizontal",
        tr_noop("Click the word to merge with the current one."),
    ),
    "give": PageTool(
        tr_noop("Take a stroke or dot"),
        "gesture-tap",
        tr_noop("Click a stroke or dot, or drag a box around it, to give it to the current word."),
    ),
    "draw": PageTool(tr_noop("Draw a word"), "shape-rectangle-plus", tr_noop("Drag a box around the word.")),
    "ignore": PageTool(
        tr_noop("Ignore a region"),
        "eye-off-outline",
        tr_noop("Drag a box around what is not handwriting, or click it."),
    ),
}


_LINE_SAMPLES = 21
"""How many points along a dragged line are tried, to find the word that it crosses."""


def _box(one: Point, other: Point) -> Box:
    """Make the box that has these two corners."""
    x0, x1 = sorted((round(one[0]), round(other[0])))
    y0, y1 = sorted((round(one[1]), round(other[1])))
    return x0, y0, x1, y1


class LayoutCanvas(PageCanvas):
    """The page canvas with mouse input. A click opens a word and a drag pans, unless a tool is chosen."""

    tool_changed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.tool = ""
        self._pressed: QPointF | None = None
        self._dragged = False

    def use_tool(self, name: str) -> None:
        self.tool = name
        self._pressed = None
        self.words.sketch = None
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if name else Qt.CursorShape.ArrowCursor)
        self.viewport().update()
        self.tool_changed.emit(name)
        if name:
            self.session.requests.show_message(tr(PAGE_TOOLS[name].hint))

    def open_word(self, word: PageWord | None) -> None:
        if word is not None:
            self.session.open_word(word_name(page_of(self.session.name), word.id))
        self.session.requests.focus_wanted.emit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        is_left_button = event.button() == Qt.MouseButton.LeftButton
        self._pressed = event.position() if is_left_button else None
        self._dragged = False
        if event.button() == Qt.MouseButton.MiddleButton or (is_left_button and not self.tool):
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self.to_image(event.position())
        if self._pressed is not None:
            moved = event.position() - self._pressed
            if moved.manhattanLength() >= QApplication.startDragDistance():
                self._dragged = True
        if self._pressed is not None and self.tool:
            start = QPointF(*self.to_image(self._pressed))
            end = QPointF(*point)
            self.words.sketch = (
                QLineF(start, end) if self.tool == "split" else QRectF(start, end).normalized()
            )
            self.viewport().update()
        elif self._grabbed is None:
            self._hover(self.word_at(point))
        elif self._dragged or self._pressed is None:  # a pan, with the left or the middle button
            super().mouseMoveEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self._hover(None)

    def _hover(self, word: PageWord | None) -> None:
        if word != self.words.hovered:
            self.words.hovered = word
            self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        pressed = self._pressed
        tool = self.tool
        self._pressed = None
        if pressed is None:
            return
        start = self.to_image(pressed)
        end = self.to_image(event.position()) if self._dragged else None
        if tool:
            keeps_tool = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            self.use_tool(tool if keeps_tool else "")
            self._apply(tool, start, end)
        elif end is None:
            self.open_word(self.word_at(start))

    def _require_word_at(self, point: Point) -> PageWord:
        word = self.word_at(point)
        if word is None:
            raise EditError("There is no word there.")
        return word

    def _ink_at(self, start: Point, end: Point | None, layout: Layout) -> np.ndarray:
        """Find the stroke under a click, or the strokes in a box, whether or not a word has them."""
        assert self.session.dataset is not None
        page = self.session.dataset.sample(self.session.name).on_page(layout).page_picture()
        box = _box(start, end or start)
        ink = editing.ink_near(layout, box, page.pixels)
        if end is None:
            return editing.stroke_at(layout, start, ink)
        return editing.strokes_in(layout, box, ink)

    def _word_crossed(self, start: Point, end: Point) -> PageWord:
        """Find the word that a dragged line crosses nearest to its middle."""
        middle = np.mean([start, end], axis=0)
        points = np.linspace(start, end, _LINE_SAMPLES).tolist()
        for point in sorted(points, key=lambda point: math.dist(point, middle)):
            if word := self.word_at(point):
                return word
        return self._require_word_at(start)

    def _split(self, start: Point, end: Point | None, layout: Layout, _: int) -> Layout:
        """Split a word along a dragged line, or along an upright line through a click."""
        if end is None:
            word = self._require_word_at(start)
            x, y = start
            reach = 3 * layout.letter_height
            line = ((x, y - reach), (x, y + reach))
        else:
            word = self._word_crossed(start, end)
            line = (start, end)
        return editing.split_word(layout, word.id, editing.before_cut(layout, word.id, line))

    def _ignore(self, start: Point, end: Point | None, layout: Layout, _: int) -> Layout:
        """Remove the word under a click, or ignore the region in a dragged box."""
        if end is None:
            return editing.remove_word(layout, self._require_word_at(start).id)
        assert self.session.dataset is not None
        labelled = labelled_words(self.session.dataset, page_of(self.session.name))
        return editing.ignore(layout, _box(start, end), labelled)

    def _apply(self, tool: str, start: Point, end: Point | None) -> None:
        """Use a tool on a click at `start`, or on a drag from there to `end`."""
        ink: Callable[[Layout], np.ndarray] = partial(self._ink_at, start, end)
        changes: dict[str, layout_commands.Change] = {
            "split": partial(self._split, start, end),
            "merge": lambda layout, word: editing.merge_words(
                layout, word, self._require_word_at(end or start).id
            ),
            "give": lambda layout, word: editing.give(layout, ink(layout), word),
            "ignore": partial(self._ignore, start, end),
        }
        if tool == "draw":
            layout_commands.add_word(self.session, ink)
        else:
            layout_commands.change_layout(self.session, changes[tool], PAGE_TOOLS[tool].title)
