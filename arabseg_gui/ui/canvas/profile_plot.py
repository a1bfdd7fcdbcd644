"""A histogram under the word and in step with it, with its scale, minima and threshold."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QTransform, QWheelEvent
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.canvas.profile_drawing import ProfileDrawing
from arabseg_gui.ui.canvas.word_canvas import REACH, WordCanvas
from arabseg_gui.ui.toolkit import theme
from arabseg_gui.ui.toolkit.i18n import tr


class ProfilePlot(QWidget):
    """Plots a histogram exactly as wide as the canvas, so that each bin lies under its ink."""

    threshold_dragged = Signal(float)
    """Its new value, on the scale shown."""
    pointed = Signal(object)
    """The value under the pointer, or None."""

    def __init__(self, canvas: WordCanvas) -> None:
        super().__init__()
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setAccessibleName(tr("Histograms"))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMouseTracking(True)
        self.setMinimumHeight(56)
        self.canvas = canvas
        self.profile: Profile | None = None
        self._drawing: ProfileDrawing | None = None
        self._opacity = 1.0
        self._minima_opacity = 1.0
        self._dragged_threshold: float | None = None
        self._limits = (0.0, math.inf)
        canvas.zoomed.connect(self.update)

    @property
    def _unit(self) -> float:
        """The profile's value that is shown as 1: the stroke width, if the profile has one."""
        if self.profile is None:
            return 1.0
        return self.profile.stroke or 1.0

    @property
    def threshold(self) -> float | None:
        if self._dragged_threshold is not None:
            return self._dragged_threshold
        if self.profile is None or self.profile.threshold is None:
            return None
        return self.profile.threshold / self._unit

    def show_profile(self, profile: Profile | None, limits: tuple[float, float] = (0.0, math.inf)) -> None:
        """Plot a histogram. `limits` bound its threshold while that is dragged."""
        if profile is self.profile:
            return
        self.profile = profile if profile is not None and len(profile.values) else None
        self._limits = limits
        before = self._drawing
        self._drawing = ProfileDrawing.of(self.profile) if self.profile else None
        # Dragging the threshold brings new profiles. Keep the old scale, or the line would leave the pointer.
        if self._drawing and before and self._dragged_threshold is not None:
            self._drawing = replace(self._drawing, top=before.top)
        self.update()

    @property
    def drawing(self) -> ProfileDrawing | None:
        """What is on show."""
        if self._drawing is None:
            return None
        return replace(
            self._drawing,
            threshold=self.threshold,
            opacity=self._opacity,
            minima_opacity=self._minima_opacity,
        )

    def set_opacity(self, curve: float, minima: float) -> None:
        self._opacity = curve
        self._minima_opacity = minima
        self.update()

    def to_screen(self) -> QTransform:
        """Map x in the image and a value on the scale to the widget's pixels."""
        if self._drawing is None:
            return QTransform()
        return self._drawing.to_screen(self.height(), self.canvas.to_screen((0, 0)).x(), self.canvas.zoom)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.panel))
            if drawing := self.drawing:
                drawing.paint(painter, QSizeF(self.size()), self.to_screen(), colours)

    def _on_threshold(self, position: QPointF) -> bool:
        """Return whether a position is on the threshold's line, and that threshold can be dragged."""
        threshold = self.threshold
        if self.profile is None or not self.profile.parameter or threshold is None:
            return False
        return abs(self.to_screen().map(QPointF(0, threshold)).y() - position.y()) <= REACH

    def _point_at(self, x: float | None) -> None:
        """Show the scan line and the value of the bin at `x`, in the image's pixels. None hides them."""
        line = None
        value = None
        profile = self.profile
        if profile is not None and x is not None:
            index = int(np.abs(profile.positions[:, 0] - x).argmin())
            reach = np.array(profile.direction) * self.canvas.view.viewRect().height()
            line = profile.positions[index] - reach, profile.positions[index] + reach
            value = float(profile.values[index]) / self._unit
        self.canvas.overlay(scan_line=line)
        self.pointed.emit(value)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._on_threshold(event.position()):
            self._dragged_threshold = self.threshold
            self._point_at(None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self.to_screen().inverted()[0].map(event.position())
        if self._dragged_threshold is not None:
            low, high = self._limits
            self._dragged_threshold = min(max(round(point.y(), 2), low), high)
            self.threshold_dragged.emit(self._dragged_threshold)
            self.update()
            return
        grabbing = self._on_threshold(event.position())
        self.setCursor(Qt.CursorShape.SizeVerCursor if grabbing else Qt.CursorShape.ArrowCursor)
        self._point_at(point.x())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragged_threshold is not None and self.profile is not None:
            # The line stays where it was dropped while the method's new result is on its way.
            self.profile = replace(self.profile, threshold=self._dragged_threshold * self._unit)
        self._dragged_threshold = None

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.canvas.wheelEvent(event)
