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
from arabseg_gui.ui.pages import mending
from arabseg_gui.ui.pages.page_canvas import PageCanvas
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop


@dataclass(frozen=True)
class PageTool:
    """The title, icon and hint of a tool that mends the layout."""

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


def _box(one: Point, other: Point) -> Box:
    (x0, x1), (y0, y1) = (sorted(map(round, axis)) for axis in zip(one, other, strict=True))
    return x0, y0, x1, y1


class MendingCanvas(PageCanvas):
    """The page under the mouse: a click opens a word and a drag pans, unless a tool is chosen for one use."""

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
        self.session.requests.focus_canvas()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        left = event.button() == Qt.MouseButton.LeftButton
        self._pressed = event.position() if left else None
        self._dragged = False
        if event.button() == Qt.MouseButton.MiddleButton or (left and not self.tool):
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self.to_image(event.position())
        if self._pressed is not None:
            self._dragged |= (
                event.position() - self._pressed
            ).manhattanLength() >= QApplication.startDragDistance()
        if self._pressed is not None and self.tool:
            ends = QPointF(*self.to_image(self._pressed)), QPointF(*point)
            self.words.sketch = QLineF(*ends) if self.tool == "split" else QRectF(*ends).normalized()
            self.viewport().update()
        elif self._grabbed is None:
            self._hover(self.word_at(point))
        elif self._dragged or self._pressed is None:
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
            self.use_tool(tool if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else "")
            self._apply(tool, start, end)
        elif end is None:
            self.open_word(self.word_at(start))

    def _word_near(self, point: Point) -> PageWord:
        if (word := self.word_at(point)) is None:
            raise EditError("There is no word there.")
        return word

    def _ink(self, start: Point, end: Point | None, layout: Layout) -> np.ndarray:
        """The stroke under a click, or those in a box, whether or not a word has them."""
        assert self.session.dataset is not None
        page = self.session.dataset.sample(self.session.name).on_page(layout).page_picture()
        ink = editing.ink_near(layout, _box(start, end or start), page.pixels)
        return (
            editing.strokes_in(layout, _box(start, end), ink)
            if end
            else editing.stroke_at(layout, start, ink)
        )

    def _split(self, start: Point, end: Point | None, layout: Layout, _: int) -> Layout:
        reach = 3 * layout.letter_height
        line = (start, end) if end else ((start[0], start[1] - reach), (start[0], start[1] + reach))
        along = sorted(np.linspace(*line, 21).tolist(), key=partial(math.dist, np.mean(line, axis=0)))
        word = next(filter(None, map(self.word_at, along if end else [start])), None) or self._word_near(
            start
        )
        return editing.split_word(layout, word.id, editing.before_cut(layout, word.id, line))

    def _ignore(self, start: Point, end: Point | None, layout: Layout, _: int) -> Layout:
        if end is None:
            return editing.remove_word(layout, self._word_near(start).id)
        assert self.session.dataset is not None
        return editing.ignore(
            layout, _box(start, end), labelled_words(self.session.dataset, page_of(self.session.name))
        )

    def _apply(self, tool: str, start: Point, end: Point | None) -> None:
        ink: Callable[[Layout], np.ndarray] = partial(self._ink, start, end)
        changes: dict[str, mending.Change] = {
            "split": partial(self._split, start, end),
            "merge": lambda layout, word: editing.merge_words(layout, word, self._word_near(end or start).id),
            "give": lambda layout, word: editing.give(layout, ink(layout), word),
            "ignore": partial(self._ignore, start, end),
        }
        if tool == "draw":
            mending.add_word(self.session, ink)
        else:
            mending.mend(self.session, changes[tool], PAGE_TOOLS[tool].title)
