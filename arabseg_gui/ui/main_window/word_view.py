"""The current word with the strips around it. When space is short, the strips shrink or hide."""

from typing import NamedTuple

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QSplitter

from arabseg_gui.core.trace import Stage
from arabseg_gui.ui.canvas import key
from arabseg_gui.ui.canvas.editing_canvas import EditingCanvas
from arabseg_gui.ui.canvas.feature_overlay import FeatureOverlay
from arabseg_gui.ui.canvas.profile_drawing import ProfileDrawing
from arabseg_gui.ui.canvas.profile_plot import ProfilePlot
from arabseg_gui.ui.canvas.stretches import StretchOverlay
from arabseg_gui.ui.panels import letter_strip
from arabseg_gui.ui.panels.filmstrip import Filmstrip
from arabseg_gui.ui.panels.heading import Heading
from arabseg_gui.ui.panels.histogram_bar import HistogramBar
from arabseg_gui.ui.panels.key_band import KeyBand
from arabseg_gui.ui.panels.word_bar import WordBar
from arabseg_gui.ui.state.layers import HISTOGRAM
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.state.settings import HISTOGRAM_HEIGHT
from arabseg_gui.ui.toolkit import widgets

_LABEL_SHARE = 0.5
_INSPECT_SHARE = 0.45
"""The canvas's share of the window's height. Only the room beyond it lets the strips grow."""
_READABLE_CANVAS = 220
"""Under this height, the histogram is hidden."""
_LEAST_CANVAS = 110
_WIDTH_FOR_STAGES = 680
_KEY_MS = 30


class _Arrangement(NamedTuple):
    """Which strips are shown, and the heights that can vary."""

    plot: bool
    histogram_bar: bool
    stages: bool
    letter_pictures: bool
    plot_height: int
    key_height: int


class WordView(QFrame):
    """Shows the current word's canvas, with the strips of its workspace that there is room for.

    A strip that is hidden for lack of room is still switched on. It comes back when there is room again,
    or when the user asks for it.
    """

    rearranged = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.canvas = EditingCanvas(session)
        self.heading = Heading(session)
        self._features = FeatureOverlay(session, self.canvas)
        StretchOverlay(session, self.canvas)
        self.plot = ProfilePlot(self.canvas)
        self.histograms = HistogramBar(session, self.plot)
        self.key = KeyBand()
        self.filmstrip = Filmstrip(session)
        self.letters = letter_strip.LetterStrip(session)
        self.bar = WordBar(session)
        self._lay_out()
        self._switched_on_by_hand: set[str] = set()
        """The strips that the user has switched on by hand. They are shown even when room is short."""
        self._arranged: _Arrangement | None = None
        self._key_soon = widgets.CoalescingTimer(self, self._show_key, _KEY_MS)
        self.figure.splitterMoved.connect(self._keep_plot_height)
        self.filmstrip.chosen.connect(self._show_stage)
        self.histograms.changed.connect(self._arrange)
        self.key.height_changed.connect(self._arrange)
        self.canvas.overlaid.connect(self._key_soon.request)
        session.layers.changed.connect(self.key.forget_height)
        self._show_stage(self.filmstrip.stage)
        self._arrange()

    def _lay_out(self) -> None:
        self.figure = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=3)
        self.figure.addWidget(self.canvas)
        self.figure.addWidget(self.plot)
        self.figure.setStretchFactor(0, 1)
        word = widgets.column(self.heading, self.figure, self.histograms, spacing=0)
        word.setStretch(1, 1)
        beside = widgets.row(self.filmstrip, word, spacing=0)
        beside.setStretch(1, 1)
        foot = widgets.framed(widgets.column(self.letters, self.bar, spacing=0), "band")
        self._column = widgets.column(beside, self.key, foot, spacing=0)
        self._column.setStretch(0, 1)
        # The content is a plain child, which `resizeEvent` sizes. If it were in a layout of this view,
        # each change to a label inside it would make Qt lay out the whole window again.
        self._content = widgets.framed(self._column)
        self._content.setParent(self)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_filmstrip(self, shown: bool) -> None:
        """Show or hide the stages. Showing them also switches to the Inspect workspace."""
        self.session.settings.filmstrip = shown
        if shown:
            self.session.layers.set_inspecting(True)
        self._switched_on_by_hand.add("stages")
        self._arrange()

    def step_stage(self, steps: int) -> None:
        self.show_filmstrip(True)
        self.filmstrip.step(steps)

    def show_histogram(self, shown: bool) -> None:
        self._switched_on_by_hand.add(HISTOGRAM)
        self.session.layers.set_shown(HISTOGRAM, shown)

    @property
    def histogram_on(self) -> bool:
        """Whether the histogram's switch should show as on. It is off while there is no room for it."""
        lacks_room = bool(self.histograms.names) and self.plot.isHidden()
        return HISTOGRAM in self.session.layers.shown and not lacks_room

    def reset_layout(self) -> None:
        settings = self.session.settings
        settings.filmstrip = True
        settings.histogram_height = HISTOGRAM_HEIGHT
        self._switched_on_by_hand = set()
        self._arranged = None
        self.session.layers.reset()

    def _fixed_height(self) -> int:
        """Add up the heights of the strips that are always shown."""
        foot = letter_strip.NAMES_HEIGHT + self.bar.sizeHint().height() + 1
        return self.heading.height() + self.key.height() + foot

    def minimumSizeHint(self) -> QSize:
        return QSize(self.bar.minimumSizeHint().width(), self._fixed_height() + _LEAST_CANVAS)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._content.resize(event.size())
        has_become_shorter = event.size().height() < event.oldSize().height()
        if has_become_shorter:  # then even the strips that were switched on by hand may be hidden
            self._switched_on_by_hand = set()
        self._arrange()

    @property
    def _wants_stages(self) -> bool:
        return self.session.layers.inspecting and self.session.settings.filmstrip

    def _plan(self) -> _Arrangement:
        """Decide which strips are shown, and how tall the histogram is.

        Room goes first to the histogram at its least height, then to the letters' pictures, and then to
        making the histogram taller.
        """
        settings = self.session.settings
        layers = self.session.layers
        room = self.height() - self._fixed_height()

        has_histograms = bool(self.histograms.names)
        shows_plot = has_histograms and HISTOGRAM in layers.shown
        shows_diagonals = has_histograms and bool(layers.angles)
        shows_bar = layers.inspecting and (shows_plot or shows_diagonals)
        if shows_bar:
            room -= self.histograms.sizeHint().height()
        plot_height = self.plot.minimumHeight()
        plot_leaves_too_little = room - plot_height < _READABLE_CANVAS
        if plot_leaves_too_little and HISTOGRAM not in self._switched_on_by_hand:
            shows_plot = False
            shows_bar = shows_bar and shows_diagonals
        if shows_plot:
            room -= plot_height + self.figure.handleWidth()

        canvas_share = _INSPECT_SHARE if layers.inspecting else _LABEL_SHARE
        spare_height = room - round(canvas_share * self.window().height())
        shows_pictures = not layers.inspecting and spare_height >= letter_strip.PICTURES_HEIGHT
        if shows_pictures:
            spare_height -= letter_strip.PICTURES_HEIGHT
        if settings.histogram_height == HISTOGRAM_HEIGHT:
            plot_height = min(HISTOGRAM_HEIGHT, plot_height + max(0, spare_height))
        else:  # a height that the user has dragged may take room from the word
            plot_height = settings.histogram_height

        stages_fit = self.width() >= _WIDTH_FOR_STAGES or "stages" in self._switched_on_by_hand
        return _Arrangement(
            plot=shows_plot,
            histogram_bar=shows_bar,
            stages=self._wants_stages and stages_fit,
            letter_pictures=shows_pictures,
            plot_height=plot_height,
            key_height=self.key.height(),
        )

    def _arrange(self) -> None:
        """Show, hide and size the strips as `_plan` decides."""
        plan = self._plan()
        self._features.set_drop_lines(plan.plot and self.histograms.shows_vertical)
        if plan != self._arranged:
            self._arranged = plan
            self.plot.setVisible(plan.plot)
            self.histograms.setVisible(plan.histogram_bar)
            self.filmstrip.setVisible(plan.stages)
            self.letters.show_pictures(plan.letter_pictures)
            self._column.activate()
            canvas_height = self.figure.height() - self.figure.handleWidth() - plan.plot_height
            self.figure.setSizes([canvas_height, plan.plot_height])
        if not self._wants_stages:
            self.filmstrip.setCurrentRow(0)  # row 0 is the original image
        self.rearranged.emit()

    def _keep_plot_height(self) -> None:
        self.session.settings.histogram_height = self.plot.height()

    def _show_stage(self, stage: Stage | None) -> None:
        self.canvas.show_stage(stage)
        self._key_soon.request()

    @property
    def plotted(self) -> ProfileDrawing | None:
        """The histogram under the word, if one is on show."""
        return None if self.plot.isHidden() else self.plot.drawing

    def _show_key(self) -> None:
        overlays = self.canvas.overlays
        marks = key.marks_of(overlays) + key.ink_marks(self.canvas.content)
        plotted = None if self.plot.isHidden() else self.plot.profile
        note = key.unused_note(self.session.analysis, overlays.features, plotted)
        self.key.show_key(marks, key.handles_of(overlays), note)
