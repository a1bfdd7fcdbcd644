"""The main window's canvas: it shows the session's word, and hands the mouse to a tool."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QEnterEvent, QMouseEvent
from PySide6.QtWidgets import QApplication

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Point
from arabseg_gui.core.segmentation import NOISE, Segmentation
from arabseg_gui.labelling.word_context import WordContext
from arabseg_gui.ui.background.threads import pause_jobs
from arabseg_gui.ui.canvas import ink_drag
from arabseg_gui.ui.canvas.tools import TOOLS, DrawTool, InkTool, LassoTool, Tool
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.state import edits
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr_message, tr_noop

_LEAST_DRAG = 3
"""Screen pixels that start a drag with the chosen tool. It is small, so that a cut can move a little."""


class EditingCanvas(WordCanvas):
    tool_changed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.tool_name = "cut"
        self.tool: Tool = TOOLS[self.tool_name](self, self.session)
        self._press_position: QPointF | None = None
        self._drag_tool: Tool | None = None
        self._has_dragged = False
        self._segmentation: Segmentation | None = None
        self._context: WordContext | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.viewport().setCursor(self.tool.cursor)
        session.word_opened.connect(self._show_new_word)
        session.word_changed.connect(self._word_changed)
        session.rested.connect(self._word_changed)
        session.selection.changed.connect(self._show_selection)
        session.selection.inspected.connect(self._show_candidate)
        session.layers.changed.connect(self._show_layers)
        self._show_new_word()

    def use_tool(self, name: str) -> None:
        self.tool_name = name
        self.abandon()
        self.tool_changed.emit(name)

    def abandon(self) -> None:
        """Drop any gesture that is half done, and show the session's word again."""
        self._press_position = None
        self._drag_tool = None
        self._grabbed = None
        self.tool = TOOLS[self.tool_name](self, self.session)
        self.viewport().setCursor(self.tool.cursor)
        self._refresh()

    def _show_new_word(self) -> None:
        self.show_word(
            self.session.opened.picture if self.session.opened else None, self.session.segmentation
        )
        self.abandon()
        if self.overlays.context:
            self.fit()

    def _word_changed(self) -> None:
        self.overlay(confirmed=self.session.confirmed, doubted_letter=self.session.doubted_letter)
        # The session makes a new context (the word with the ink around it) whenever the letters change.
        # While the user steps quickly through the words, the context is not asked for, because that is slow.
        needs_redrawing = self.session.rushing or self.session.word_context is not self._context
        if needs_redrawing:
            had_no_context = self._context is None
            self.abandon()  # a gesture that began on the old letters cannot go on
            if had_no_context:  # the ink around the word may have just appeared, and needs room
                self._keep_fitted()
        else:
            self.overlay(trace=self.session.trace, candidate=self.session.selection.candidate)

    def _refresh(self) -> None:
        """Show the session's word and selection again, without any preview of a gesture."""
        session = self.session
        self._segmentation = session.segmentation
        self.overlay(segmentation=session.segmentation, trace=session.trace, sketch=None, hovered_cut=None)
        context = None if session.rushing else session.word_context
        self._context = context
        self.overlay(
            colours=session.colours,
            context=context if context and context.region else None,  # only a word of a page has a region
            ink=session.selection.ink,
            cut=session.selection.cut,
            letter=session.selection.letter,
            candidate=session.selection.candidate,
            confirmed=session.confirmed,
            doubted_letter=session.doubted_letter,
        )
        self._show_layers()

    def _show_layers(self) -> None:
        self.overlay(shown=self.session.layers.shown)

    def _show_selection(self) -> None:
        selection = self.session.selection
        self.overlay(cut=selection.cut, letter=selection.letter, ink=selection.ink)
        if selection.ink:
            self.reveal(selection.ink)
        is_dragging = self._press_position is not None
        if selection.cut is not None and self._segmentation is not None and not is_dragging:
            self.reveal(self._segmentation.cuts[selection.cut].middle)

    def _show_candidate(self) -> None:
        self.overlay(candidate=self.session.selection.candidate)

    def _run_gesture(self, gesture: Callable[[], None]) -> None:
        try:
            gesture()
        except editing.EditError as error:
            self.session.requests.show_message(tr_message(error))

    def _remove_at(self, segmentation: Segmentation, point: Point) -> None:
        """Remove the mark or the cut at a point. A mark, such as a dot, becomes noise. A cut is deleted."""
        mark = editing.mark_at(segmentation, point)
        cut_index = self.cut_near(point)
        if mark is not None and cut_index is not None:
            # Both are near. The user means the mark only if the point is right on ink.
            is_on_ink = segmentation.nearest_ink(point, reach=0) is not None
            if not is_on_ink:
                mark = None
        if mark is not None:
            edits.apply(self.session, tr_noop("Mark noise"), editing.give, mark, NOISE)
        elif cut_index is not None:
            edits.apply(self.session, tr_noop("Delete cut"), editing.delete_cut, cut_index)
            self.session.selection.select(cut=None, letter=None)

    def _tools_for(self, modifiers: Qt.KeyboardModifier) -> list[Tool]:
        """List the tools that may take a drag, in the order in which they are asked."""
        if modifiers & Qt.KeyboardModifier.ShiftModifier:
            return [DrawTool(self, self.session)]
        if modifiers & Qt.KeyboardModifier.ControlModifier:
            return [LassoTool(self, self.session)]
        if self.tool_name == "cut":
            return [self.tool, InkTool(self, self.session)]
        return [self.tool]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Offer a left press to the tools, and remove what is under a right press.

        A press that no tool takes goes to the base class, which starts to pan.
        """
        segmentation = self._segmentation
        point = self.to_image(event.position())
        self._press_position = None
        self._drag_tool = None
        self._has_dragged = False
        if segmentation is not None and not self.tool.edits:
            if event.button() == Qt.MouseButton.LeftButton:
                self._press_position = event.position()
            super().mousePressEvent(event)
            return
        if segmentation is not None and event.button() == Qt.MouseButton.RightButton:
            self._remove_at(segmentation, point)
            return
        if segmentation is not None and event.button() == Qt.MouseButton.LeftButton:
            self._press_position = event.position()
            for tool in self._tools_for(event.modifiers()):
                if tool.press(segmentation, point):
                    self._drag_tool = tool
                    break
        if self._drag_tool is None:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Go on with a pan or a tool's drag. With neither, show what is under the pointer."""
        segmentation = self._segmentation
        point = self.to_image(event.position())
        if self._press_position is not None and not self._has_dragged:
            travelled = (event.position() - self._press_position).manhattanLength()
            least_drag = _LEAST_DRAG if self._drag_tool is self.tool else QApplication.startDragDistance()
            if travelled < least_drag:
                return
            self._has_dragged = True
        is_panning = self._grabbed is not None
        if segmentation is None or is_panning:
            super().mouseMoveEvent(event)
        elif self._drag_tool is not None:
            pause_jobs()
            self._drag_tool.drag(segmentation, point)
        else:
            self.tool.hover(segmentation, point)
            self.session.selection.inspect(self.candidate_near(point, hidden_too=not self.tool.edits))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """End the gesture: as a click if the pointer has hardly moved, or else as the drop of a drag."""
        super().mouseReleaseEvent(event)
        segmentation = self._segmentation
        press_position = self._press_position
        drag_tool = self._drag_tool
        self._press_position = None
        self._drag_tool = None
        if segmentation is None or press_position is None:
            return
        if not self._has_dragged:
            self._run_gesture(partial(self.tool.click, segmentation, self.to_image(press_position)))
        elif drag_tool is not None:
            self.overlay(sketch=None)
            self.viewport().repaint()  # show the preview now, since saving the result takes a moment
            self._run_gesture(partial(drag_tool.drop, segmentation))
            if self.session.document:  # with no document, the word is being reopened under a new name
                self.abandon()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._segmentation is not None and event.button() == Qt.MouseButton.LeftButton:
            self._run_gesture(
                partial(self.tool.double_click, self._segmentation, self.to_image(event.position()))
            )
        else:
            self.mousePressEvent(event)

    def enterEvent(self, event: QEnterEvent) -> None:
        ink_drag.get_ready()

    def leaveEvent(self, event: QEvent) -> None:
        if self._drag_tool is None and self.tool_name == "cut":
            self.overlay(sketch=None, hovered_cut=None)
        self.session.selection.inspect(None)
