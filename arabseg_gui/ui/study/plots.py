"""Plots of rates with their intervals. They never mirror."""

import html
import math
import textwrap
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import renderSymbol
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QFrame, QGraphicsItem

from arabseg_gui.evaluation.error_bound import ErrorCurve
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.ui.figure import blocks
from arabseg_gui.ui.figure.blocks import Block, KeyEntry, Text
from arabseg_gui.ui.figure.plot import Label, PlotPicture, lay_out
from arabseg_gui.ui.study.numbers import Estimate, rate_name
from arabseg_gui.ui.toolkit import painting, theme
from arabseg_gui.ui.toolkit.i18n import is_right_to_left, tr

SYMBOLS = ("o", "s", "t", "d", "t1", "p", "h")
_LEGEND_COLUMNS = 4
_LEGEND_ROW = 23
_BAR_ROW = 32
_PAPER_BAR_ROW = 22
_PAPER_HEIGHT = 280
_WIDEST_NAME = 300
_SWATCH = 40
_FEW_POINTS = 60
_LONGEST_TICK = 26
_CURVE_POINTS = 1500


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_TICK else text[: _LONGEST_TICK - 1] + "…"


def _wrapped(name: str, metrics: QFontMetrics) -> list[str]:
    """Break a long name into lines."""
    lines = []
    for line in name.splitlines():
        width = max(_WIDEST_NAME, metrics.horizontalAdvance(line))
        lines += textwrap.wrap(line, max(1, len(line) * _WIDEST_NAME // width))
    return lines or [""]


def _columns(key: str, estimates: Sequence[Estimate]) -> np.ndarray:
    """Values, lower and upper ends as they are plotted; NaN where there is no value."""
    rows = [(each.value, *(each.interval or (each.value, each.value))) for each in estimates]
    return np.asarray(np.reshape(np.array(rows, float), (-1, 3)).T * (100 if RATES[key].is_share else 1))


class Plot(pg.PlotWidget):
    """Draws a plot in the theme's colours, and never mirrors. One `for_paper` is light, and never shown."""

    def __init__(self, name: str, for_paper: bool = False) -> None:
        colours = theme.LIGHT if for_paper else theme.current()
        super().__init__(background=colours.panel, enableMenu=False)
        self.colours = colours
        self.key: list[KeyEntry] = []
        """What its marks mean, for a figure."""
        self._for_paper = for_paper
        self._labels: list[Label] = []
        self._font = blocks.font() if for_paper else self.font()
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.plotItem.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName(name)
        self.setAntialiasing(True)
        self.plotItem.setMouseEnabled(False, False)
        self.plotItem.hideButtons()
        self.plotItem.layout.setContentsMargins(4, 10, 14, 4)
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            axis.setPen(colours.faint)
            axis.setTextPen(colours.muted)
            axis.enableAutoSIPrefix(False)
            axis.setTickFont(self._font)
            axis.label.setFont(self._font)
            axis.setStyle(maxTickLevel=0, tickTextOffset=6)

    def _name_axis(self, side: str, text: str) -> None:
        self.plotItem.getAxis(side).setLabel(html.escape(text), color=self.colours.muted)

    def _name_rate(self, side: str, key: str) -> None:
        self._name_axis(side, f"{rate_name(key)} (%)" if RATES[key].is_share else rate_name(key))

    def add_legend(self) -> None:
        """Add a legend above the plot, where it hides no point."""
        legend = pg.LegendItem(labelTextColor=self.colours.text, colCount=_LEGEND_COLUMNS)
        self.plotItem.legend = legend
        legend.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        legend.setEnabled(False)  # a click would hide its series
        legend.setParentItem(self.plotItem)
        legend.anchor((1, 0), (1, 0), (-8, -6))
        self.plotItem.layout.setContentsMargins(4, 32, 14, 4)

    def add_rule(self, place: float, colour: str, text: str = "", height: float = 0.05) -> pg.InfiniteLine:
        """Add an upright line. Its text stands at `height`, a share of the plot's."""
        pen = pg.mkPen(colour, width=1.2, style=Qt.PenStyle.DashLine)
        line = pg.InfiniteLine(
            place,
            pen=pen,
            label=text or None,
            labelOpts={"color": colour, "position": height, "fill": self.colours.panel},
        )
        self.plotItem.addItem(line, ignoreBounds=True)
        if text:
            line.label.setFont(self._font)
        return line

    def block(self) -> Block:
        """Record a plot that was made for paper. It cannot be used afterwards."""
        self.resize(blocks.WIDTH, _PAPER_HEIGHT)  # a plot of a fixed height keeps that
        self.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        self.show()
        lay_out(self)
        self._finish_for_paper()
        picture = PlotPicture.of(self, self._labels)
        self.hide()
        self.deleteLater()
        return picture

    def _finish_for_paper(self) -> None:
        """Add what can be placed only once the plot is laid out."""

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # so that the page around it scrolls


class BarPlot(Plot):
    """A bar with its interval for each name."""

    def show_bars(self, key: str, bars: Sequence[tuple[str, Estimate]], plain: int = 0) -> None:
        """Draw the bars. The first `plain` of them are a reference, and grey."""
        colours = self.colours
        plot = self.plotItem
        rows = -np.arange(len(bars))
        value, low, high = np.nan_to_num(_columns(key, [estimate for _, estimate in bars]))
        brushes = [painting.faded(colours.faint if -row < plain else colours.accent, 150) for row in rows]
        plot.clear()
        plot.addItem(
            pg.BarGraphItem(x0=0, width=value, y=rows, height=0.56, brushes=brushes, pen=pg.mkPen(None))
        )
        whisker = pg.mkPen(colours.text, width=1.3)
        plot.addItem(
            pg.ErrorBarItem(x=value, y=rows, left=value - low, right=high - value, beam=0.22, pen=whisker)
        )
        for row, end, (_, estimate) in zip(rows, high, bars, strict=True):
            text = pg.TextItem(f" {RATES[key].format(estimate.value)}", colours.text, anchor=(0, 0.5))
            text.setFont(self._font)
            text.setPos(end, row)
            plot.addItem(text)
        metrics = QFontMetrics(self._font)
        lines = [_wrapped(name, metrics) for name, _ in bars]
        self._names = lines
        if not self._for_paper:  # not as ticks, which misplace the punctuation of Arabic
            direction = "\u200f" if is_right_to_left() else ""
            for row, name in zip(rows, lines, strict=True):
                text = pg.TextItem(
                    "\n".join(direction + line for line in name), colours.text, anchor=(1, 0.5)
                )
                text.setPos(0, row)
                plot.addItem(text)
        left = plot.getAxis("left")
        left.setTicks([[]])
        left.setWidth(16 + max(map(metrics.horizontalAdvance, chain(*lines))))
        self._name_rate("bottom", key)
        plot.showGrid(x=True, alpha=0.3)
        plot.getAxis("bottom").setStyle(hideOverlappingLabels=False)  # or the 0 at its end is left out
        right = 100 if RATES[key].is_share else high.max() or 1
        plot.setRange(xRange=(0, 1.05 * right), yRange=(0.4 - len(bars), 0.6), padding=0)
        # The names and the values stand in the margins, outside the scale.
        plot.getViewBox().setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape, False)
        plot.layout.setContentsMargins(4, 10, metrics.horizontalAdvance(" 1000.00 ") + 4, 4)
        least = _PAPER_BAR_ROW if self._for_paper else _BAR_ROW
        row_height = max(least, metrics.lineSpacing() * max(map(len, lines)))
        self.setFixedHeight(row_height * len(bars) + 66)
        self.key = [KeyEntry.of(colours.text, "rule", tr("95% interval"))]

    def _finish_for_paper(self) -> None:
        """Place the names, which are written as the figure's own text."""
        view = self.plotItem.getViewBox()
        for row, lines in enumerate(self._names):
            foot = view.mapViewToScene(QPointF(0, -row))
            line_height = self._font.pixelSize() + 2
            top = foot.y() - line_height * len(lines) / 2 - 1
            for text in map(Text, lines):
                width = text.natural_width()
                self._labels.append((text, QRectF(foot.x() - width - 6, top, width, line_height)))
                top += line_height


class PointPlot(Plot):
    """Series of points with their intervals, over numbers or over names."""

    picked = Signal(int)
    """A point was clicked."""

    def start(self, key: str, axis_name: str, places: Sequence[float], names: Sequence[str] | None) -> None:
        """Empty the plot. With `names`, those stand at the places instead of a scale."""
        self._key = key
        self._places = np.asarray(places, float)
        plot = self.plotItem
        plot.clear()
        self.key = [KeyEntry.of(self.colours.muted, "upright rule", tr("95% interval"))]
        self._names = names or []
        self._name_axis("bottom", axis_name)
        self._name_rate("left", key)
        # Names on a minor level are dropped where they would overlap.
        ticks = None if names is None else [[], list(zip(places, map(_short, names), strict=True))]
        plot.getAxis("bottom").setTicks(ticks)
        plot.showGrid(y=True, alpha=0.3)
        pad = 0.5 if names is not None else 0.04 * (np.ptp(self._places) or 1)
        plot.setXRange(self._places.min() - pad, self._places.max() + pad, padding=0)
        plot.enableAutoRange(axis="y")

    def _finish_for_paper(self) -> None:
        """Write the names upright where they do not fit side by side. On screen, the table gives them."""
        metrics = QFontMetrics(self._font)
        names = list(map(_short, self._names))
        longest = max(map(metrics.horizontalAdvance, names), default=0)
        view = self.plotItem.getViewBox()
        if 2 * longest * len(names) < view.width():
            return
        axis = self.plotItem.getAxis("bottom")
        axis.setTicks([[], [(place, "") for place in self._places]])
        axis.setHeight(longest + 2 * metrics.height())
        self.resize(self.width(), self.height() + longest)
        lay_out(self)
        step = math.ceil(len(names) * self._font.pixelSize() / view.width())
        for place, name in zip(self._places[::step], names[::step], strict=True):
            text = self.scene().addSimpleText(name, self._font)
            text.setBrush(pg.mkBrush(self.colours.muted))
            text.setRotation(-90)
            size = text.boundingRect()
            middle = view.mapViewToScene(QPointF(place, 0)).x()
            text.setPos(middle - size.height() / 2, view.sceneBoundingRect().bottom() + size.width() + 4)

    def add_series(
        self,
        estimates: Sequence[Estimate],
        colour: str,
        symbol: str = "o",
        joined: bool = False,
        shift: float = 0,
        name: str = "",
    ) -> None:
        """Draw a series, from the first place on."""
        value, low, high = _columns(self._key, estimates)
        known = np.flatnonzero(np.isfinite(value))
        x = self._places[known] + shift
        value = value[known]
        low = low[known]
        high = high[known]
        if not len(known):
            return
        whisker = pg.mkPen(painting.faded(colour, 150), width=1.4)
        self.addItem(pg.ErrorBarItem(x=x, y=value, top=high - value, bottom=value - low, pen=whisker))
        if joined:
            self.addItem(pg.PlotCurveItem(x, value, pen=pg.mkPen(colour, width=2), antialias=True))
        few = len(self._places) <= _FEW_POINTS
        dots = pg.ScatterPlotItem(
            x,
            value,
            symbol=symbol,
            size=9 if few else 5,
            brush=colour,
            pen=None,
            data=known,
            useCache=not (few or self._for_paper),  # cached symbols are quicker, but are saved as pixels
            antialias=True,
        )
        dots.sigClicked.connect(self._pick)
        self.addItem(dots)
        if name:
            swatch = renderSymbol(symbol, _SWATCH, pg.mkPen("white", width=_SWATCH / 3), pg.mkBrush(colour))
            self.key.append(KeyEntry(swatch, name))
        if name and self.plotItem.legend is not None:
            self.plotItem.legend.addItem(dots, html.escape(_short(name)))
            rows = -(-len(self.plotItem.legend.items) // _LEGEND_COLUMNS)
            self.plotItem.layout.setContentsMargins(4, 9 + rows * _LEGEND_ROW, 14, 4)

    def _pick(self, _dots: object, points: Any) -> None:
        self.picked.emit(int(points[0].data()))


class BoundPlot(Plot):
    """An audit's error rate and its bound, against the share of words accepted."""

    def __init__(self, name: str, for_paper: bool = False) -> None:
        super().__init__(name, for_paper)
        self._name_axis("bottom", tr("Words accepted, surest first (%)"))
        self._name_axis("left", tr("Wrong among the accepted (%)"))
        self.plotItem.showGrid(y=True, alpha=0.3)
        if not for_paper:
            self.add_legend()

    def show_curve(self, curve: ErrorCurve, limit: float, accepted: float) -> None:
        """Draw the curve, with the limit and the accepted words, both given as shares."""
        colours = self.colours
        plot = self.plotItem
        top = 100 * max(2 * limit, 1.5 * curve.bound[-1])
        shown = np.unique(np.linspace(0, len(curve.accepted) - 1, _CURVE_POINTS).astype(int))
        shares = 100 * curve.accepted[shown] / curve.accepted[-1]
        plot.clear()
        self.key = []
        if accepted:
            fill = painting.faded(colours.good, 36)
            self.key.append(KeyEntry.of(fill, "square", tr("Accepted words")))
            plot.addItem(
                pg.BarGraphItem(
                    x0=[0], width=100 * accepted, y0=0, height=100, brush=fill, pen=pg.mkPen(None)
                )
            )
        for values, colour, name in (
            (curve.rate, colours.muted, tr("In the sample")),
            (curve.bound, colours.accent, tr("95% bound")),
        ):
            pen = pg.mkPen(colour, width=2)
            self.key.append(KeyEntry.of(colour, "rule", name))
            lone = {"symbol": "o", "symbolBrush": colour} if len(shown) == 1 else {}
            plot.plot(
                shares, 100 * values[shown], pen=pen, name=name, connect="finite", antialias=True, **lone
            )
        pen = pg.mkPen(colours.warning, width=1.4, style=Qt.PenStyle.DashLine)
        plot.plot([0, 100], [100 * limit] * 2, pen=pen, name=tr("Limit"))
        self.key.append(KeyEntry.of(colours.warning, "dashed rule", tr("Limit")))
        plot.setRange(xRange=(0, 101), yRange=(0, min(101, max(top, 120 * curve.bound.min()))), padding=0)
