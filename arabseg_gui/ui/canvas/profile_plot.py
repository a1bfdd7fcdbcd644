"""A method's histograms, under the word and in step with it."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QButtonGroup, QFrame, QToolButton, QWidget

from arabseg_gui.core.trace import Profile
from arabseg_gui.ui.canvas.word_canvas import WordCanvas
from arabseg_gui.ui.state.layers import HISTOGRAM
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr


class ProfilePlot(pg.GraphicsView):
    """Has no axes, so that it is exactly as wide as the canvas and their x ranges can be the same."""

    def __init__(self, canvas: WordCanvas) -> None:
        colours = theme.current()
        super().__init__(background=colours.canvas)
        self.setLayoutDirection(Qt.LayoutDirection.LeftToRight)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)  # as on the canvas
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAccessibleName(tr("Histograms"))
        self.setAcceptDrops(False)
        self.setFixedHeight(66)
        self.canvas = canvas
        self.profile: Profile | None = None
        self._arrows = False
        self.reading = widgets.label(role="muted")
        self.view = pg.ViewBox(enableMenu=False, enableMouse=False)
        self.view.disableAutoRange()
        self.setCentralItem(self.view)
        fill = painting.faded(colours.accent, 70)
        self._curve = pg.PlotCurveItem(pen=pg.mkPen(colours.accent), fillLevel=0, brush=fill, antialias=True)
        self._marked = pg.ScatterPlotItem(pen=None, brush=theme.LETTER_COLOURS[1], size=6)
        self._threshold = pg.InfiniteLine(angle=0, pen=pg.mkPen(colours.bad, style=Qt.PenStyle.DashLine))
        self._threshold.hide()
        for item in (self._curve, self._threshold, self._marked):
            self.view.addItem(item, ignoreBounds=True)
        canvas.zoomed.connect(self._follow)

    def show_profile(self, profile: Profile | None, arrows: bool = False) -> None:
        before, self._arrows = self.profile, arrows
        self.profile = profile if profile is not None and len(profile.values) else None
        self._point_at(None)
        if self.profile is before:
            return
        self.viewport().update()
        if (profile := self.profile) is None:
            self._curve.clear()
            self._marked.clear()
            self._threshold.hide()
            return
        x, values, marked = profile.positions[:, 0], np.asarray(profile.values, float), list(profile.marked)
        self._curve.setData(x, values)
        self._marked.setData(x[marked], values[marked])
        self._threshold.setVisible(profile.threshold is not None)
        self._threshold.setValue(profile.threshold or 0)
        self.view.setYRange(0, max(values.max(), profile.threshold or 0) or 1, padding=0.08)
        self._follow()

    def scale_lines(self, factor: float) -> None:
        """For a picture at another resolution than the screen's."""
        for item, pen in ((self._curve, self._curve.opts["pen"]), (self._threshold, self._threshold.pen)):
            item.setPen(pg.mkPen(pen.color(), width=pen.widthF() * factor, style=pen.style()))

    def _follow(self) -> None:
        self.view.setXRange(*self.canvas.view.viewRange()[0], padding=0)
        self.viewport().update()

    def _point_at(self, index: int | None) -> None:
        profile, parts = self.profile, []
        if profile is not None and index is not None:
            parts.append(tr("value {value:.3g}", value=float(profile.values[index])))
        if profile is not None and profile.threshold is not None:
            parts.append(tr("threshold {value:.3g}", value=float(profile.threshold)))
        self.reading.setText("  ·  ".join(parts))
        self.canvas.overlay(profile=profile, scan_bin=index, scan_arrows=self._arrows)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.profile is not None:
            x = self.canvas.to_image(QPointF(event.position().x(), 0))[0]
            self._point_at(int(np.abs(self.profile.positions[:, 0] - x).argmin()))

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.canvas.wheelEvent(event)


class Profiles(QWidget):
    """A switch for each histogram. It and its `plot` are hidden when the method has none."""

    def __init__(self, session: Session, canvas: WordCanvas) -> None:
        super().__init__()
        self.session, self.plot = session, ProfilePlot(canvas)
        self._names: list[str] = []
        self._switches, self.buttons = widgets.row(spacing=2), QButtonGroup(self)
        self.buttons.idClicked.connect(self._draw)
        bar = widgets.row(self._switches, None, self.plot.reading)
        bar.setContentsMargins(8, 2, 10, 2)
        self.setLayout(widgets.column(widgets.framed(bar, "band")))
        for signal in (session.word_opened, session.analysed, session.layers.changed):
            signal.connect(self.refresh)

    def _profiles(self) -> list[Profile]:
        return (
            self.session.trace.profiles
            if self.session.trace and HISTOGRAM in self.session.layers.shown
            else []
        )

    def refresh(self) -> None:
        names = [profile.name for profile in self._profiles()]
        # While the next word's result is on its way the plot stays, so that the canvas does not jump.
        if names != self._names and (names or not self.session.busy):
            self._names = names
            for old in self.buttons.buttons():
                self.buttons.removeButton(old)
            widgets.clear(self._switches)
            for index, name in enumerate(names):
                switch = QToolButton()
                switch.setText(tr(name))
                switch.setCheckable(True)
                switch.setChecked(index == 0)
                switch.setMinimumWidth(24)
                self.buttons.addButton(switch, index)
                self._switches.addWidget(switch)
        self.setHidden(not self._names)
        self.plot.setHidden(not self._names)
        self._draw()

    def _draw(self) -> None:
        profiles = self._profiles()
        index = self.buttons.checkedId()
        # The first is on show all day, so it leaves the word bare.
        self.plot.show_profile(profiles[index] if profiles else None, arrows=index > 0)
