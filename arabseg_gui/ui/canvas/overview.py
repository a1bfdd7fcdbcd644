"""A small picture of a whole page, on which one part can be chosen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QPolygonF, QTransform
from PySide6.QtWidgets import QWidget

from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import tr


class OverviewRegion(NamedTuple):
    """A part that can be chosen, as N x 2 corners in the image's pixels, with its tint."""

    polygon: np.ndarray
    colour: str = ""


class Overview(QWidget):
    """Shows an image with its regions, the current one, and the part that a canvas has in view."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Overview"))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._picture: QImage | None = None
        self._shrunk: QImage | None = None
        self._extent = QRectF()
        self._regions: list[tuple[QPolygonF, str]] = []
        self._current: int | None = None
        self._visible: QRectF | None = None

    def show_picture(
        self, picture: QImage | None, size: tuple[int, int], regions: Sequence[OverviewRegion]
    ) -> None:
        """Show a picture, which stands for an image of `size`, with its regions."""
        if picture is not self._picture:
            self._picture = picture
            self._shrunk = None
        self._extent = QRectF(0, 0, *size)
        self._regions = [(painting.polygon(region.polygon), region.colour) for region in regions]
        self.update()

    def set_current(self, index: int | None) -> None:
        self._current = index
        self.update()

    def set_visible_rect(self, visible: QRectF | None) -> None:
        self._visible = visible
        self.update()

    def to_screen(self) -> QTransform:
        target = painting.fitted(self._extent, QRectF(self.rect()).adjusted(2, 2, -2, -2))
        scale = target.width() / max(1, self._extent.width())
        return QTransform(scale, 0, 0, scale, target.left(), target.top())

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._picture is None or self._extent.isEmpty():
            return
        to_screen = self.to_screen()
        accent = theme.LIGHT.accent  # it lies on paper in either theme
        whole = to_screen.mapRect(self._extent)
        width = max(1, min(self._picture.width(), round(whole.width() * self.devicePixelRatioF())))
        if self._shrunk is None or self._shrunk.width() != width:  # the painter would drop thin strokes
            self._shrunk = self._picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        with QPainter(self) as painter:
            painter.setRenderHints(painting.SMOOTH)
            painter.setClipRect(whole)
            painter.drawImage(whole, self._shrunk)
            if self._visible is not None:
                outside = QPolygonF(whole).subtracted(QPolygonF(to_screen.mapRect(self._visible)))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(painting.faded("#808080", 50))
                painter.drawPolygon(outside)
            painter.setClipping(False)
            for index, (outline, colour) in enumerate(self._regions):
                current = index == self._current
                painter.setPen(painting.pen(accent, 2) if current else Qt.PenStyle.NoPen)
                painter.setBrush(painting.faded(colour, 60) if colour else Qt.BrushStyle.NoBrush)
                painter.drawPolygon(to_screen.map(outline))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = self.to_screen().inverted()[0].map(event.position())

        def distance(index: int) -> tuple[bool, float]:
            outline = self._regions[index][0]
            away: QPointF = outline.boundingRect().center() - point
            return not outline.containsPoint(point, Qt.FillRule.OddEvenFill), away.manhattanLength()

        if self._regions:
            self.chosen.emit(min(range(len(self._regions)), key=distance))
