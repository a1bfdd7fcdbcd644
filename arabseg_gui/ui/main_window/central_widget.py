"""The middle of the window: the word with its strips, or a welcome when there is no word."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QLabel, QStackedWidget, QWidget

from arabseg_gui.core.trace import Stage
from arabseg_gui.ui.canvas.editing_canvas import EditingCanvas
from arabseg_gui.ui.canvas.profile_plot import Profiles
from arabseg_gui.ui.dialogs.stored_labels import about_the_folder
from arabseg_gui.ui.main_window.open_folder import FolderOpener
from arabseg_gui.ui.pages.page_panel import PagePanel
from arabseg_gui.ui.panels.banner import Banner
from arabseg_gui.ui.panels.filmstrip import Filmstrip
from arabseg_gui.ui.panels.heading import Heading
from arabseg_gui.ui.panels.legend import legend_row
from arabseg_gui.ui.panels.letter_strip import LetterStrip
from arabseg_gui.ui.panels.word_bar import WordBar
from arabseg_gui.ui.state.layers import HISTOGRAM
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

LOW_SCREEN = 640
_HOLD_MS = 60


class CentralWidget(QStackedWidget):
    filmstrip_shown = Signal(bool)

    def __init__(self, session: Session, opener: FolderOpener) -> None:
        super().__init__()
        self.session, self._opener = session, opener
        self.canvas = EditingCanvas(session)
        self.banner = Banner(session)
        self.banner.add_source(partial(about_the_folder, self.banner))
        self.heading = Heading(session)
        self.profiles = Profiles(session, self.canvas)
        self.filmstrip = Filmstrip(session)
        self.letters, self.bar = LetterStrip(session), WordBar(session)
        figure = widgets.column(self.canvas, self.profiles.plot, spacing=0)
        figure.setStretch(0, 1)
        self.figure = widgets.framed(figure)
        self._legend = widgets.row(spacing=14)
        self._legend_shown: object = None
        self._legend.setContentsMargins(12, 4, 12, 0)
        self._legend_band = widgets.framed(self._legend)
        self._legend_band.setMinimumWidth(100)
        self.stages = widgets.framed(widgets.column(self._legend_band, self.filmstrip, spacing=0), "band")
        self.stages.setHidden(not session.settings.filmstrip)
        foot = widgets.framed(widgets.column(self.letters, self.bar, spacing=0), "band")
        word = widgets.column(self.heading, self.figure, self.profiles, self.stages, foot, spacing=0)
        word.setStretch(1, 1)
        self.page = PagePanel(session)
        self.addWidget(
            widgets.framed(widgets.column(self.banner, self.page.above(widgets.framed(word)), spacing=0))
        )
        self.addWidget(self._welcome())
        self.filmstrip.chosen.connect(self._show_stage)
        self._show_stage(None)
        self.profiles.refresh()
        session.folder_opened.connect(self._choose_page)
        session.requests.focus_wanted.connect(self.focus_canvas)
        opener.changed.connect(self._choose_page)
        self._choose_page()
        self._name, self._hold = session.name, widgets.CoalescingTimer(self, self._paint_again, _HOLD_MS)
        session.word_opened.connect(self._wait_for_cuts)
        session.word_changed.connect(self._wait_for_cuts)

    def _wait_for_cuts(self) -> None:
        """A word that is nearly ready appears whole, and not as a blank, an image and then its cuts."""
        before, self._name = self._name, self.session.name
        if not self.session.busy:
            self._paint_again()
        elif before and before != self._name:
            self.setUpdatesEnabled(False)
            self._hold.request()

    def _paint_again(self) -> None:
        self._hold.stop()
        self.setUpdatesEnabled(True)

    def focus_canvas(self) -> None:
        self.canvas.setFocus()

    def show_filmstrip(self, shown: bool) -> None:
        self.session.settings.filmstrip = shown
        self.stages.setVisible(shown)
        if not shown:
            self.filmstrip.setCurrentRow(0)
        self.filmstrip_shown.emit(shown)

    def fit_screen(self) -> None:
        """On a low screen, the stages and the histogram give their room to the word."""
        if self.screen().availableSize().height() < LOW_SCREEN:
            self.show_filmstrip(False)
            self.session.layers.set_shown(HISTOGRAM, False)

    def _welcome(self) -> QWidget:
        picture = QLabel()
        picture.setPixmap(QApplication.windowIcon().pixmap(84, 84))
        self.greeting = widgets.label(role="title", wrap=True)
        hint = tr(
            "Drop a folder or an image here. Subfolders are included, and your images are never changed."
        )
        labels = (picture, self.greeting, widgets.label(hint, "muted", wrap=True))
        for label in labels:
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        buttons = widgets.row(
            None,
            widgets.button(
                tr("Open a folder…"), self._opener.ask_folder, "folder-open-outline", primary=True
            ),
            widgets.button(tr("Open the samples"), lambda: self._opener.open(None)),
            None,
        )
        return widgets.framed(widgets.column(None, *labels, buttons, None, margin=40, spacing=14))

    def _choose_page(self) -> None:
        dataset = self.session.dataset
        empty = not (dataset and dataset.names) and not self._opener.busy
        self.greeting.setText(
            tr("This folder has no images") if dataset else tr("Open some handwritten words")
        )
        self.setCurrentIndex(int(empty))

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
