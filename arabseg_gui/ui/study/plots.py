"""Plots of rates with their intervals. They run left to right in every language."""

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
    if len(text) <= _LONGEST_TICK:
        return text
    return text[: _LONGEST_TICK - 1] + "…"


def _wrapped(name: str, metrics: QFontMetrics) -> list[str]:
    """Break a long name into lines."""
    lines = []
    for line in name.splitlines():
        width = max(_WIDEST_NAME, metrics.horizontalAdvance(line))
        characters_that_fit = len(line) * _WIDEST_NAME // width
        lines += textwrap.wrap(line, max(1, characters_that_fit))
    return lines or [""]


def _values_and_interval_ends(key: str, estimates: Sequence[Estimate]) -> np.ndarray:
    """Return three rows: the values, and their intervals' low and high ends. A missing value is NaN."""
    table = np.empty((len(estimates), 3))
    for index, estimate in enumerate(estimates):
        low, high = estimate.interval or (estimate.value, estimate.value)
        table[index] = (estimate.value, low, high)  # None becomes NaN
    if RATES[key].is_share:
        table *= 100
    return table.T


class Plot(pg.PlotWidget):
    """Draws a plot in the theme's colours. A plot `for_paper` is light, and is saved but never shown."""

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

    def _label_axis(self, side: str, text: str) -> None:
        self.plotItem.getAxis(side).setLabel(html.escape(text), color=self.colours.muted)

    def _label_axis_with_rate(self, side: str, key: str) -> None:
        self._label_axis(side, f"{rate_name(key)} (%)" if RATES[key].is_share else rate_name(key))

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
        """Add a vertical line at x = `place`. Its text is at `height`, a share of the plot's height."""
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
        """Turn a plot that was made `for_paper` into a block of a figure. This deletes the plot."""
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

    def show_bars(self, key: str, bars: Sequence[tuple[str, Estimate]], grey_bars: int = 0) -> None:
        """Draw a bar for each name and estimate. The first `grey_bars` bars are grey, for reference."""
        estimates = [estimate for _, estimate in bars]
        values, lows, highs = np.nan_to_num(_values_and_interval_ends(key, estimates))
        self.plotItem.clear()
        self._add_bars(values, lows, highs, grey_bars)
        for row, estimate in enumerate(estimates):
            text = pg.TextItem(f" {RATES[key].format(estimate.value)}", self.colours.text, anchor=(0, 0.5))
            text.setFont(self._font)
            text.setPos(highs[row], -row)
            self.plotItem.addItem(text)
        metrics = QFontMetrics(self._font)
        self._names = [_wrapped(name, metrics) for name, _ in bars]
        if not self._for_paper:
            self._add_names()
        self._label_axis_with_rate("bottom", key)
        if RATES[key].is_share:
            self._fit_to_bars(longest=100)
        else:
            self._fit_to_bars(longest=highs.max() or 1)
        self.key = [KeyEntry.of(self.colours.text, "rule", tr("95% interval"))]

    def _add_bars(self, values: np.ndarray, lows: np.ndarray, highs: np.ndarray, grey_bars: int) -> None:
        """Add the bars and their intervals. The first bar is at y = 0, the next at y = -1, and so on."""
        y = -np.arange(len(values))
        brushes = []
        for row in range(len(values)):
            colour = self.colours.faint if row < grey_bars else self.colours.accent
            brushes.append(painting.faded(colour, 150))
        bars = pg.BarGraphItem(x0=0, width=values, y=y, height=0.56, brushes=brushes, pen=pg.mkPen(None))
        self.plotItem.addItem(bars)
        pen = pg.mkPen(self.colours.text, width=1.3)
        intervals = pg.ErrorBarItem(
            x=values, y=y, left=values - lows, right=highs - values, beam=0.22, pen=pen
        )
        self.plotItem.addItem(intervals)

    def _add_names(self) -> None:
        """Write each name left of its bar. Axis ticks are not used, as they misplace Arabic punctuation."""
        direction_mark = "\u200f" if is_right_to_left() else ""
        for row, lines in enumerate(self._names):
            name = "\n".join(direction_mark + line for line in lines)
            text = pg.TextItem(name, self.colours.text, anchor=(1, 0.5))
            text.setPos(0, -row)
            self.plotItem.addItem(text)

    def _fit_to_bars(self, longest: float) -> None:
        """Set the scale, and make room for the names and the values, which stand in the margins."""
        plot = self.plotItem
        metrics = QFontMetrics(self._font)
        bar_count = len(self._names)
        widest_name = max(metrics.horizontalAdvance(line) for line in chain(*self._names))
        plot.getAxis("left").setTicks([[]])
        plot.getAxis("left").setWidth(16 + widest_name)
        plot.showGrid(x=True, alpha=0.3)
        plot.getAxis("bottom").setStyle(hideOverlappingLabels=False)  # or the 0 at its end is left out
        plot.setRange(xRange=(0, 1.05 * longest), yRange=(0.4 - bar_count, 0.6), padding=0)
        plot.getViewBox().setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape, False)
        plot.layout.setContentsMargins(4, 10, metrics.horizontalAdvance(" 1000.00 ") + 4, 4)
        most_lines = max(len(lines) for lines in self._names)
        least_height = _PAPER_BAR_ROW if self._for_paper else _BAR_ROW
        row_height = max(least_height, metrics.lineSpacing() * most_lines)
        self.setFixedHeight(row_height * bar_count + 66)

    def _finish_for_paper(self) -> None:
        """Place the names, which are written as the figure's own text."""
        view = self.plotItem.getViewBox()
        for row, lines in enumerate(self._names):
            bar_start = view.mapViewToScene(QPointF(0, -row))
            line_height = self._font.pixelSize() + 2
            top = bar_start.y() - line_height * len(lines) / 2 - 1
            for text in map(Text, lines):
                width = text.natural_width()
                self._labels.append((text, QRectF(bar_start.x() - width - 6, top, width, line_height)))
                top += line_height


class PointPlot(Plot):
    """Series of points with their intervals, over numbers or over names."""

    picked = Signal(int)
    """A point was clicked."""

    def start(self, key: str, axis_name: str, places: Sequence[float], names: Sequence[str] | None) -> None:
        """Empty the plot, and set up its axes for the rate `key`.

        `places` are the x positions of the points. With `names`, the axis shows a name at each place instead
        of numbers.
        """
        self._key = key
        self._places = np.asarray(places, float)
        plot = self.plotItem
        plot.clear()
        self.key = [KeyEntry.of(self.colours.muted, "upright rule", tr("95% interval"))]
        self._names = names or []
        self._label_axis("bottom", axis_name)
        self._label_axis_with_rate("left", key)
        if names is None:
            plot.getAxis("bottom").setTicks(None)
            pad = 0.04 * (np.ptp(self._places) or 1)
        else:
            # The names are minor ticks, because those are dropped where they would overlap.
            minor_ticks = [(place, _short(name)) for place, name in zip(places, names, strict=True)]
            plot.getAxis("bottom").setTicks([[], minor_ticks])
            pad = 0.5
        plot.showGrid(y=True, alpha=0.3)
        plot.setXRange(self._places.min() - pad, self._places.max() + pad, padding=0)
        plot.enableAutoRange(axis="y")

    def _finish_for_paper(self) -> None:
        """Rotate the names on the x axis if they do not fit side by side."""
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
        # If they do not all fit even upright, only every second or third name is written.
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
        """Draw one point for each estimate, from the first place on. `shift` moves them all sideways."""
        value, low, high = _values_and_interval_ends(self._key, estimates)
        indices_with_value = np.flatnonzero(np.isfinite(value))
        x = self._places[indices_with_value] + shift
        value = value[indices_with_value]
        low = low[indices_with_value]
        high = high[indices_with_value]
        if not len(indices_with_value):
            return
        whisker = pg.mkPen(painting.faded(colour, 150), width=1.4)
        self.addItem(pg.ErrorBarItem(x=x, y=value, top=high - value, bottom=value - low, pen=whisker))
        if joined:
            self.addItem(pg.PlotCurveItem(x, value, pen=pg.mkPen(colour, width=2), antialias=True))
        has_few_points = len(self._places) <= _FEW_POINTS
        dots = pg.ScatterPlotItem(
            x,
            value,
            symbol=symbol,
            size=9 if has_few_points else 5,
            brush=colour,
            pen=None,
            data=indices_with_value,
            useCache=not (
                has_few_points or self._for_paper
            ),  # cached symbols are quicker, but are saved as pixels
            antialias=True,
        )
        dots.sigClicked.connect(self._pick)
        self.addItem(dots)
        if name:
            self._add_to_key(dots, name, symbol, colour)

    def _add_to_key(self, dots: pg.ScatterPlotItem, name: str, symbol: str, colour: str) -> None:
        """Add a series to the key of a figure, and to the legend if the plot has one."""
        swatch = renderSymbol(symbol, _SWATCH, pg.mkPen("white", width=_SWATCH / 3), pg.mkBrush(colour))
        self.key.append(KeyEntry(swatch, name))
        legend = self.plotItem.legend
        if legend is not None:
            legend.addItem(dots, html.escape(_short(name)))
            rows = math.ceil(len(legend.items) / _LEGEND_COLUMNS)
            self.plotItem.layout.setContentsMargins(4, 9 + rows * _LEGEND_ROW, 14, 4)

    def _pick(self, _dots: object, points: Any) -> None:
        self.picked.emit(int(points[0].data()))


class BoundPlot(Plot):
    """An audit's error rate and its bound, against the share of words accepted."""

    def __init__(self, name: str, for_paper: bool = False) -> None:
        super().__init__(name, for_paper)
        self._label_axis("bottom", tr("Words accepted, surest first (%)"))
        self._label_axis("left", tr("Wrong among the accepted (%)"))
        self.plotItem.showGrid(y=True, alpha=0.3)
        if not for_paper:
            self.add_legend()

    def show_curve(self, curve: ErrorCurve, limit: float, accepted_share: float) -> None:
        """Draw the curve, with the limit and the accepted words, both given as shares."""
        self.plotItem.clear()
        self.key = []
        if accepted_share:
            self._shade_accepted(accepted_share)
        # A long curve is drawn through a limited number of evenly spaced points.
        shown_indices = np.unique(np.linspace(0, len(curve.accepted) - 1, _CURVE_POINTS).astype(int))
        x = 100 * curve.accepted[shown_indices] / curve.accepted[-1]
        self._add_line(x, 100 * curve.rate[shown_indices], self.colours.muted, tr("In the sample"))
        self._add_line(x, 100 * curve.bound[shown_indices], self.colours.accent, tr("95% bound"))
        self._add_limit(100 * limit)
        # The y axis leaves room above the limit, above the bound for all words, and above the lowest bound.
        top = 100 * max(2 * limit, 1.5 * curve.bound[-1], 1.2 * curve.bound.min())
        self.plotItem.setRange(xRange=(0, 101), yRange=(0, min(101, top)), padding=0)

    def _shade_accepted(self, share: float) -> None:
        fill = painting.faded(self.colours.good, 36)
        self.key.append(KeyEntry.of(fill, "square", tr("Accepted words")))
        area = pg.BarGraphItem(x0=[0], width=100 * share, y0=0, height=100, brush=fill, pen=pg.mkPen(None))
        self.plotItem.addItem(area)

    def _add_line(self, x: np.ndarray, y: np.ndarray, colour: str, name: str) -> None:
        self.key.append(KeyEntry.of(colour, "rule", name))
        dot = {}
        if len(x) == 1:  # a line through one point cannot be seen
            dot = {"symbol": "o", "symbolBrush": colour}
        pen = pg.mkPen(colour, width=2)
        self.plotItem.plot(x, y, pen=pen, name=name, connect="finite", antialias=True, **dot)

    def _add_limit(self, percent: float) -> None:
        pen = pg.mkPen(self.colours.warning, width=1.4, style=Qt.PenStyle.DashLine)
        self.plotItem.plot([0, 100], [percent, percent], pen=pen, name=tr("Limit"))
        self.key.append(KeyEntry.of(self.colours.warning, "dashed rule", tr("Limit")))
