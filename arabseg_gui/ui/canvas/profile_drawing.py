"""A histogram as it is painted, with its scale, minima and threshold: in the window, and in a figure."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF, QTransform

from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.canvas.feature_drawing import MINIMUM_COLOUR, draw_minimum
from arabseg_gui.ui.toolkit import painting
from arabseg_gui.ui.toolkit.i18n import tr
from arabseg_gui.ui.toolkit.theme import Theme

_TOP = 16
_BOTTOM = 6
_AXIS = 30
_TICK_SPACING = 22


def _ticks(top: float, most_steps: float) -> list[float]:
    """List round values from 0 up to `top`, with at most `most_steps` steps between them."""
    least_step = top / max(1, most_steps)
    power = 10 ** math.floor(math.log10(least_step))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least_step)
    return [index * step for index in range(int(top / step + 1e-9) + 1)]


@dataclass(frozen=True)
class ProfileDrawing:
    """Holds a histogram, ready for painting. Its values are on the scale that is shown."""

    profile: Profile
    curve: QPolygonF
    top: float
    threshold: float | None
    opacity: float = 1.0
    minima_opacity: float = 1.0
    draggable: bool = False
    """Whether to show that the threshold can be dragged."""

    @classmethod
    def of(cls, profile: Profile) -> "ProfileDrawing":
        """Prepare a profile for painting. Its values are shown in stroke widths, if it has a stroke width."""
        unit = profile.stroke or 1.0
        x = profile.positions[:, 0]
        values = np.nan_to_num(profile.values, posinf=0, neginf=0) / unit
        # The curve starts and ends at 0, so that it can be filled.
        curve = painting.polygon(np.column_stack([np.pad(x, 1, mode="edge"), np.pad(values, 1)]))
        threshold = None if profile.threshold is None else profile.threshold / unit
        highest_value = max(float(values.max()), threshold or 0, 0)
        top = highest_value or 1.0  # the scale of an empty histogram still needs a height
        return cls(profile, curve, top, threshold, draggable=bool(profile.parameter))

    def to_screen(self, height: float, left: float, zoom: float) -> QTransform:
        """Map (x in the image, value on the scale) to the plot's pixels. `left` is the position of x = 0."""
        pixels_per_value = (height - _TOP - _BOTTOM) / self.top
        return QTransform(zoom, 0, 0, -pixels_per_value, left, height - _BOTTOM)

    def paint(self, painter: QPainter, size: QSizeF, to_screen: QTransform, colours: Theme) -> None:
        font = painter.font()
        font.setPixelSize(11)
        painter.setFont(font)
        ticks = _ticks(self.top, (size.height() - _TOP - _BOTTOM) / _TICK_SPACING)
        rows = {value: round(to_screen.map(QPointF(0, value)).y()) for value in ticks}
        for row in rows.values():
            painter.fillRect(QRectF(0, row, size.width(), 1), QColor(colours.hover))
        curve = to_screen.map(self.curve)
        painter.setOpacity(self.opacity)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(painting.faded(colours.accent, 70))
        painter.drawPolygon(curve)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(colours.accent))
        painter.drawPolyline(curve)
        painter.setOpacity(self.minima_opacity)
        for index in self.profile.marked:
            at = curve.at(index + 1)  # the curve has one extra point at its start
            if 0 <= at.x() <= size.width():
                painter.setPen(painting.pen(painting.faded(MINIMUM_COLOUR, 90), 1, Qt.PenStyle.DotLine))
                painter.drawLine(QPointF(at.x(), 0), at)
                draw_minimum(painter, at, self.profile.is_low(index), from_above=True)
        painter.setOpacity(1)
        self._draw_threshold(painter, size, to_screen, colours)
        self._draw_scale(painter, size, rows, colours)

    def _draw_scale(self, painter: QPainter, size: QSizeF, rows: dict[float, int], colours: Theme) -> None:
        painter.fillRect(QRectF(0, 0, _AXIS, size.height()), painting.faded(colours.panel, 225))
        painter.fillRect(QRectF(_AXIS, _TOP, 1, size.height() - _TOP - _BOTTOM + 1), QColor(colours.faint))
        painter.setPen(QColor(colours.muted))
        align = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignAbsolute
        for value, row in rows.items():
            painter.fillRect(_AXIS - 3, row, 3, 1, QColor(colours.faint))
            painter.drawText(QRectF(0, row - 8, _AXIS - 6, 16), align, f"{value:.4g}")
        title = tr(self.profile.name)
        if self.profile.stroke:
            title = tr("{histogram}, in stroke widths", histogram=title)
        left = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignAbsolute
        painter.drawText(QRectF(_AXIS + 6, 0, 400, 16), left, title)

    def _draw_threshold(self, painter: QPainter, size: QSizeF, to_screen: QTransform, colours: Theme) -> None:
        if self.threshold is None:
            return
        y = to_screen.map(QPointF(0, self.threshold)).y()
        painter.setPen(painting.pen(colours.warning, 1.4, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(_AXIS, y), QPointF(size.width(), y))
        text = tr("threshold {value:.3g}", value=self.threshold)
        if self.draggable:
            text += " ↕"
        tag = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 12, 15)
        tag.moveTopRight(QPointF(size.width() - 4, 0.5))  # beside the title, where it hides no minimum
        painter.setPen(QColor(colours.warning))
        painter.setBrush(QColor(colours.warning_fill))
        painter.drawRoundedRect(tag, 7, 7)
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, text)
