"""A pyqtgraph plot in a figure."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter, QPainterPath, QPen, QPicture
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsView

from arabseg_gui.ui.figure.blocks import Text

Label = tuple[Text, QRectF]


def _scaling_pen(pen: QPen) -> QPen:
    """Copy a pen so that it grows with the picture. A plot's own pens have a fixed width in pixels."""
    copied = QPen(pen)
    copied.setCosmetic(False)
    return copied


def _redraw_line(view: pg.ViewBox, item: pg.GraphicsObject, path: QPainterPath, pen: QPen) -> None:
    """Hide a plot's line, and draw it again in the picture's units instead of the data's.

    In the data's units, x and y have different scales, so a pen's width would depend on its direction.
    """
    line = QGraphicsPathItem(item.mapToItem(view, path), view)
    line.setPen(_scaling_pen(pen))
    item.setFlag(item.GraphicsItemFlag.ItemHasNoContents)


def _fix_line_widths(plot: pg.PlotWidget) -> None:
    """Make all of a plot's lines grow with the picture."""
    view = plot.getViewBox()
    for item in plot.scene().items():
        if isinstance(item, pg.AxisItem):
            text_pen = item.textPen()
            item.setTickPen(_scaling_pen(item.pen()))
            item.setPen(_scaling_pen(item.pen()))
            item.setTextPen(text_pen)  # setPen recolours the label
        elif isinstance(item, pg.ErrorBarItem):
            item.drawPath()
            _redraw_line(view, item, item.path, item.opts["pen"])
        elif isinstance(item, pg.PlotCurveItem):
            _redraw_line(view, item, item.getPath(), item.opts["pen"])
        elif isinstance(item, pg.InfiniteLine):
            bounds = item.boundingRect()
            path = QPainterPath(QPointF(bounds.left(), 0))
            path.lineTo(bounds.right(), 0)
            _redraw_line(view, item, path, item.pen)


def lay_out(plot: pg.PlotWidget) -> None:
    """Lay out a plot. It is painted twice, because an axis learns its size only when it is painted."""
    for _ in range(2):
        _record(plot)
        plot.plotItem.layout.activate()
    plot.scene().prepareForPaint()


def _record(plot: pg.PlotWidget) -> QPicture:
    picture = QPicture()
    plot.scene().prepareForPaint()
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        QGraphicsView.render(plot, painter, QRectF(plot.rect()), plot.rect())
    return picture


@dataclass(frozen=True)
class PlotPicture:
    """A block with a plot as vectors, at the size that the plot had."""

    picture: QPicture
    plot_height: float
    labels: Sequence[Label]
    """Texts that are painted over the plot, because a recording misplaces Arabic punctuation."""

    @classmethod
    def of(cls, plot: pg.PlotWidget, labels: Sequence[Label] = ()) -> "PlotPicture":
        """Record a plot that has been laid out. This changes its lines, so never pass a plot on screen."""
        _fix_line_widths(plot)
        return cls(_record(plot), plot.height(), labels)

    def height(self, width: float) -> float:
        return self.plot_height

    def paint(self, painter: QPainter, box: QRectF) -> None:
        painter.drawPicture(box.topLeft(), self.picture)
        for text, place in self.labels:
            text.paint(painter, place.translated(box.topLeft()))
