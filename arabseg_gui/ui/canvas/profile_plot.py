"""A histogram under the word and in step with it, with its scale, minima and threshold."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPolygonF, QTransform, QWheelEvent
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.canvas.feature_drawing import MINIMUM_COLOUR
from arabseg_gui.ui.canvas.word_canvas import REACH, WordCanvas
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr

_TOP, _BOTTOM = 8, 7
_TICK_SPACING = 22


def _ticks(top: float, most: float) -> list[float]:
    """Round values from 0 up to `top`, with at most `most` steps between them."""
    least = top / max(1, most)
    power = 10 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    return [index * step for index in range(int(top / step + 1e-9) + 1)]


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
        self._curve = QPolygonF()
        self._top = 1.0
        self._opacity, self._minima_opacity = 1.0, 1.0
        self._dragged: float | None = None
        self._limits = (0.0, math.inf)
        canvas.zoomed.connect(self.update)

    @property
    def _unit(self) -> float:
        return (self.profile and self.profile.stroke) or 1.0

    @property
    def threshold(self) -> float | None:
        if self._dragged is not None or self.profile is None or self.profile.threshold is None:
            return self._dragged
        return self.profile.threshold / self._unit

    def show_profile(self, profile: Profile | None, limits: tuple[float, float] = (0.0, math.inf)) -> None:
        """Plot a histogram. `limits` bound its threshold while that is dragged."""
        if profile is self.profile:
            return
        self.profile = profile if profile is not None and len(profile.values) else None
        self._limits = limits
        if self.profile is not None:
            x = self.profile.positions[:, 0]
            values = np.nan_to_num(self.profile.values, posinf=0, neginf=0) / self._unit
            self._curve = painting.polygon(np.column_stack([np.r_[x[0], x, x[-1]], np.r_[0, values, 0]]))
            if self._dragged is None:  # the scale must not move under the pointer
                self._top = max(float(values.max()), self.threshold or 0, 0) or 1.0
        self.update()

    def set_opacity(self, curve: float, minima: float) -> None:
        self._opacity, self._minima_opacity = curve, minima
        self.update()

    def to_screen(self) -> QTransform:
        """The map from x in the image and a value on the scale to the widget's pixels."""
        left = self.canvas.to_screen((0, 0)).x()
        rise = (self.height() - _TOP - _BOTTOM) / self._top
        return QTransform(self.canvas.zoom, 0, 0, -rise, left, self.height() - _BOTTOM)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.panel))
            if (profile := self.profile) is None:
                return
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            to_screen = self.to_screen()
            ticks = _ticks(self._top, (self.height() - _TOP - _BOTTOM) / _TICK_SPACING)
            rows = {value: round(to_screen.map(QPointF(0, value)).y()) for value in ticks}
            for row in rows.values():
                painter.fillRect(0, row, self.width(), 1, QColor(colours.hover))
            curve = to_screen.map(self._curve)
            painter.setOpacity(self._opacity)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(painting.faded(colours.accent, 70))
            painter.drawPolygon(curve)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(colours.accent))
            painter.drawPolyline(curve)
            painter.setOpacity(self._minima_opacity)
            for index in profile.marked:
                if 0 <= (at := curve.at(index + 1)).x() <= self.width():
                    painter.setPen(painting.pen(painting.faded(MINIMUM_COLOUR, 150), 1, Qt.PenStyle.DotLine))
                    painter.drawLine(QPointF(at.x(), 0), at)
                    painting.draw_mark(
                        painter, at, MINIMUM_COLOUR, "circle" if profile.is_low(index) else "ring", 4
                    )
            painter.setOpacity(1)
            self._draw_threshold(painter, to_screen)
            self._draw_scale(painter, rows)

    def _draw_scale(self, painter: QPainter, rows: dict[float, int]) -> None:
        colours = theme.current()
        painter.fillRect(0, 0, 30, self.height(), painting.faded(colours.panel, 225))
        painter.fillRect(30, _TOP, 1, self.height() - _TOP - _BOTTOM + 1, QColor(colours.faint))
        painter.setPen(QColor(colours.muted))
        align = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignAbsolute
        for value, row in rows.items():
            painter.fillRect(27, row, 3, 1, QColor(colours.faint))
            painter.drawText(QRectF(0, row - 8, 24, 16), align, f"{value:.4g}")
        if self.profile and self.profile.stroke:
            left = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignAbsolute
            painter.drawText(QRectF(36, 1, 300, 16), left, tr("stroke widths"))

    def _draw_threshold(self, painter: QPainter, to_screen: QTransform) -> None:
        if (threshold := self.threshold) is None or self.profile is None:
            return
        colours = theme.current()
        y = to_screen.map(QPointF(0, threshold)).y()
        painter.setPen(painting.pen(colours.warning, 1.4, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(30, y), QPointF(self.width(), y))
        text = tr("threshold {value:.3g}", value=threshold) + (" ↕" if self.profile.parameter else "")
        tag = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 12, 17)
        tag.moveTopRight(QPointF(self.width() - 4, min(max(y - 8.5, 0), self.height() - 17)))
        painter.setPen(QColor(colours.warning))
        painter.setBrush(QColor(colours.warning_fill))
        painter.drawRoundedRect(tag, 8, 8)
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)

    def _on_threshold(self, position: QPointF) -> bool:
        if self.profile is None or not self.profile.parameter or (threshold := self.threshold) is None:
            return False
        return abs(self.to_screen().map(QPointF(0, threshold)).y() - position.y()) <= REACH

    def _point_at(self, x: float | None) -> None:
        line = value = None
        if (profile := self.profile) is not None and x is not None:
            index = int(np.abs(profile.positions[:, 0] - x).argmin())
            reach = np.array(profile.direction) * self.canvas.view.viewRect().height()
            line = profile.positions[index] - reach, profile.positions[index] + reach
            value = float(profile.values[index]) / self._unit
        self.canvas.overlay(scan_line=line)
        self.pointed.emit(value)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._on_threshold(event.position()):
            self._dragged = self.threshold
            self._point_at(None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self.to_screen().inverted()[0].map(event.position())
        if self._dragged is not None:
            self._dragged = min(max(round(point.y(), 2), self._limits[0]), self._limits[1])
            self.threshold_dragged.emit(self._dragged)
            self.update()
            return
        grabbing = self._on_threshold(event.position())
        self.setCursor(Qt.CursorShape.SizeVerCursor if grabbing else Qt.CursorShape.ArrowCursor)
        self._point_at(point.x())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragged is not None and self.profile is not None:
            # The line stays where it was dropped while the method's new result is on its way.
            self.profile = replace(self.profile, threshold=self._dragged * self._unit)
        self._dragged = None

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.canvas.wheelEvent(event)
