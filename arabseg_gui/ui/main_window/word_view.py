"""The current word with the strips around it. When space is short, the strips give way to the word."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QSplitter

from arabseg_gui.core.trace import Stage
from arabseg_gui.ui.canvas.editing_canvas import EditingCanvas
from arabseg_gui.ui.canvas.feature_overlay import FeatureOverlay
from arabseg_gui.ui.canvas.profile_plot import ProfilePlot
from arabseg_gui.ui.panels.filmstrip import Filmstrip
from arabseg_gui.ui.panels.heading import Heading
from arabseg_gui.ui.panels.histogram_bar import HistogramBar
from arabseg_gui.ui.panels.legend import legend_row
from arabseg_gui.ui.panels.letter_strip import LetterStrip
from arabseg_gui.ui.panels.word_bar import WordBar
from arabseg_gui.ui.state.layers import HISTOGRAM
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.state.settings import HISTOGRAM_HEIGHT
from arabseg_gui.ui.toolkit import painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_WANTED_CANVAS, _LEAST_CANVAS = 220, 110


class WordView(QFrame):
    """Shows the current word's canvas, with the strips around it that there is room for.

    A strip that has given way is still switched on, and comes back with the room, or when asked for.
    """

    rearranged = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.canvas, self.heading = EditingCanvas(session), Heading(session)
        self._features = FeatureOverlay(session, self.canvas)
        self.plot = ProfilePlot(self.canvas)
        self.histograms = HistogramBar(session, self.plot)
        self.filmstrip = Filmstrip(session)
        self.letters, self.bar = LetterStrip(session), WordBar(session)
        self.figure = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=5)
        self.figure.addWidget(self.canvas)
        self.figure.addWidget(self.plot)
        self.figure.setStretchFactor(0, 1)
        self._legend = widgets.row(spacing=14)
        self._legend_shown: object = None
        self._legend.setContentsMargins(12, 4, 12, 0)
        self._legend_band = widgets.framed(self._legend)
        self._legend_band.setMinimumWidth(100)
        self.stages = widgets.framed(widgets.column(self._legend_band, self.filmstrip, spacing=0), "band")
        self._foot = widgets.framed(widgets.column(self.letters, self.bar, spacing=0), "band")
        parts = (self.heading, self.figure, self.histograms, self.stages, self._foot)
        self._column = widgets.column(*parts, spacing=0)
        self._column.setStretch(1, 1)
        # Sized by hand: through a layout, each new label would have the whole window laid out again.
        self._content = widgets.framed(self._column)
        self._content.setParent(self)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self._asked_for: set[str] = set()
        self._arranged: object = None
        self.figure.splitterMoved.connect(self._keep_plot_height)
        self.filmstrip.chosen.connect(self._show_stage)
        self.histograms.changed.connect(self._arrange)
        self._show_stage(self.filmstrip.stage)
        self._arrange()

    def show_filmstrip(self, shown: bool) -> None:
        self.session.settings.filmstrip = shown
        self._asked_for.add("stages")
        self._arrange()

    def show_histogram(self, shown: bool) -> None:
        self._asked_for.add(HISTOGRAM)
        self.session.layers.set_shown(HISTOGRAM, shown)

    @property
    def histogram_on(self) -> bool:
        """Whether the histogram's switch should show as on. It is off once the histogram has given way."""
        return HISTOGRAM in self.session.layers.shown and not (self.histograms.names and self.plot.isHidden())

    def reset_layout(self) -> None:
        settings = self.session.settings
        settings.filmstrip = True
        settings.histogram_height = HISTOGRAM_HEIGHT
        self._asked_for = set()
        self._arranged = None
        self.session.layers.reset()

    def _fixed_height(self) -> int:
        return self.heading.height() + self._foot.sizeHint().height()

    def minimumSizeHint(self) -> QSize:
        return QSize(self._foot.minimumSizeHint().width(), self._fixed_height() + _LEAST_CANVAS)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._content.resize(event.size())
        if event.size().height() < event.oldSize().height():
            self._asked_for = set()
        self._arrange()

    def _arrange(self) -> None:
        settings = self.session.settings
        layers = self.session.layers
        known = bool(self.histograms.names)
        room = self.height() - self._fixed_height() - _WANTED_CANVAS

        def take(name: str, wanted: bool, height: int) -> bool:
            nonlocal room
            shown = wanted and (height <= room or name in self._asked_for)
            room -= height * shown
            return shown

        least = self.plot.minimumHeight()
        bar = self.histograms.sizeHint().height() + self.figure.handleWidth()
        plot = take(HISTOGRAM, known and HISTOGRAM in layers.shown, least + bar)
        # A height that the user has dragged may take from the word; the default only takes what is spare.
        dragged = settings.histogram_height != HISTOGRAM_HEIGHT
        height = (
            settings.histogram_height if dragged else min(settings.histogram_height, least + max(0, room))
        )
        room -= (height - least) * plot
        angles = plot or take("angles", known and bool(layers.angles), bar)
        stages = take("stages", settings.filmstrip, self.filmstrip.height())
        self._features.set_drop_lines(plot and self.histograms.shows_vertical)
        if (plot, angles, stages, height) != self._arranged:
            self._arranged = plot, angles, stages, height
            self.plot.setVisible(plot)
            self.histograms.setVisible(angles)
            self.stages.setVisible(stages)
            self._column.activate()
            self.figure.setSizes([self.figure.height() - self.figure.handleWidth() - height, height])
        if not settings.filmstrip:
            self.filmstrip.setCurrentRow(0)
        self.rearranged.emit()

    def _keep_plot_height(self) -> None:
        self.session.settings.histogram_height = self.plot.height()

    def _show_stage(self, stage: Stage | None) -> None:
        self.canvas.show_stage(stage)
        legend = stage.legend if stage else {}
        if legend == self._legend_shown:
            return
        self._legend_shown = legend
        widgets.clear(self._legend)
        for name, colour in legend.items():
            swatch = painting.mark_image("#{:02x}{:02x}{:02x}".format(*colour), "square")
            self._legend.addLayout(legend_row(swatch, tr(name)))
        self._legend.addStretch(100)
        self._legend_band.setHidden(not legend)
