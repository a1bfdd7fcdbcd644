"""The main window's canvas: it shows the bench's word, and hands the mouse to a tool."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication

from arabseg_gui.core import editing
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.ui.bench import Bench
from arabseg_gui.ui.canvas.overlays import KEPT, REJECTED
from arabseg_gui.ui.canvas.tools import TOOLS, CarryTool, DrawTool, Tool
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.i18n import later, tr_message
from arabseg_gui.ui.jobs import give_way


class EditingCanvas(WordCanvas):
    tool_changed = Signal(str)

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        self.tool_name = "cut"
        self.tool: Tool = TOOLS[self.tool_name](self)
        self._pressed: QPointF | None = None
        self._dragger: Tool | None = None
        self._dragged = False
        self._word: Segmentation | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.viewport().setCursor(self.tool.cursor)
        bench.word_opened.connect(self._open)
        bench.word_changed.connect(self._word_changed)
        bench.selected.connect(self._show_selection)
        bench.inspected.connect(self._show_candidate)
        bench.layers_changed.connect(self._show_layers)
        self._open()

    def use_tool(self, name: str) -> None:
        self.tool_name = name
        self.abandon()
        self.tool_changed.emit(name)

    def abandon(self) -> None:
        """Drop any gesture that is half done."""
        self._pressed = self._dragger = self._grabbed = None
        self.tool = TOOLS[self.tool_name](self)
        self.viewport().setCursor(self.tool.cursor)
        self._refresh()

    def _open(self) -> None:
        self.show_word(self.bench.opened.image if self.bench.opened else None, self.bench.word)
        self.abandon()

    def _word_changed(self) -> None:
        self.overlay(confirmed=self.bench.confirmed)
        # A gesture belongs to the word as it was when it began.
        if self.bench.word is not self._word:
            first = self._word is None
            self.abandon()
            if first:
                self._keep_fitted()
        else:
            self.overlay(trace=self.bench.trace, candidate=self.bench.candidate)

    def _refresh(self) -> None:
        bench = self.bench
        self._word = bench.word
        self.overlay(word=bench.word, trace=bench.trace, sketch=None, hovered_cut=None)
        self.overlay(cut=bench.cut, letter=bench.letter, candidate=bench.candidate, confirmed=bench.confirmed)
        self._show_layers()

    def _show_layers(self) -> None:
        needed = {KEPT, REJECTED} if self.tool_name == "inspect" else set()
        self.overlay(shown=self.bench.layers | needed)

    def _show_selection(self) -> None:
        self.overlay(cut=self.bench.cut, letter=self.bench.letter)
        if self.bench.cut is not None and self._word is not None and self._pressed is None:
            self.reveal(self._word.cuts[self.bench.cut].middle)

    def _show_candidate(self) -> None:
        self.overlay(candidate=self.bench.candidate)

    def _attempt(self, gesture: Callable[[], None]) -> None:
        try:
            gesture()
        except editing.EditError as error:
            self.bench.said.emit(tr_message(error))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        word, point = self._word, self.to_image(event.position())
        self._pressed, self._dragger, self._dragged = None, None, False
        if word is not None and event.button() == Qt.MouseButton.RightButton:
            if (index := self.cut_near(point)) is not None:
                self.bench.edit(lambda word: editing.delete_cut(word, index), later("Delete cut"))
                self.bench.select()
            return
        if word is not None and event.button() == Qt.MouseButton.LeftButton:
            self._pressed = event.position()
            offered = [self.tool, CarryTool(self)] if self.tool_name == "cut" else [self.tool]
            if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
                offered = [DrawTool(self)]
            self._dragger = next((tool for tool in offered if tool.press(word, point)), None)
        if self._dragger is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        word, point = self._word, self.to_image(event.position())
        if self._pressed is not None and not self._dragged:
            travelled = (event.position() - self._pressed).manhattanLength()
            if travelled < (3 if self._dragger else QApplication.startDragDistance()):
                return
            self._dragged = True
        if word is None or self._grabbed is not None:
            super().mouseMoveEvent(event)
        elif self._dragger is not None:
            give_way()
            self._dragger.drag(word, point)
        else:
            self.tool.hover(word, point)
            self.bench.inspect(self.candidate_near(point))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        word, pressed, dragger = self._word, self._pressed, self._dragger
        self._pressed = self._dragger = None
        if word is None or pressed is None:
            return
        if not self._dragged:
            self._attempt(partial(self.tool.click, word, self.to_image(pressed)))
        elif dragger is not None:
            self.overlay(word=word, sketch=None, cut=self.bench.cut)
            self._attempt(partial(dragger.drop, word))

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._word is not None and event.button() == Qt.MouseButton.LeftButton:
            self._attempt(partial(self.tool.double_click, self._word, self.to_image(event.position())))
        else:
            self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        if self._dragger is None and self.tool_name == "cut":
            self.overlay(sketch=None, hovered_cut=None)
        self.bench.inspect(None)
