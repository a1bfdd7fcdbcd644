"""The middle of the window: the word with its strips, or a welcome when there is no word."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QLabel, QSplitter, QStackedWidget, QWidget

from arabseg_gui.ui.dialogs.stored_labels import about_the_folder
from arabseg_gui.ui.main_window.open_folder import FolderOpener
from arabseg_gui.ui.main_window.word_view import WordView
from arabseg_gui.ui.pages.page_panel import PagePanel, Place
from arabseg_gui.ui.panels.banner import Banner
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import widgets
from arabseg_gui.ui.toolkit.i18n import tr

_WORD_INDEX = 0
_WELCOME_INDEX = 1
_PAGE_SHARE = 0.41
_LETTERS_SHARE = 0.53
"""A page's share of the width. It gets more while its letters are in colour, since they are checked there."""


class CentralWidget(QStackedWidget):
    """Lays out the banner, the word and its page, or shows a welcome in their place."""

    def __init__(self, session: Session, opener: FolderOpener) -> None:
        super().__init__()
        self.session, self._opener = session, opener
        self.banner = Banner(session)
        self.banner.add_source(partial(about_the_folder, self.banner))
        self.word = WordView(session)
        self.canvas = self.word.canvas
        self.heading = self.word.heading
        self.letters = self.word.letters
        self.bar = self.word.bar
        self.page = PagePanel(session)
        self.corner = widgets.column(spacing=0)
        """The layout that holds the page in the Inspect workspace. The window puts it over the word list."""
        self._page_placement: tuple[Place, bool] | None = None
        self._strip = widgets.column(spacing=0)
        self._side = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False, handleWidth=3)
        self._side.addWidget(self.word)
        column = widgets.column(self.banner, self._strip, self._side, spacing=0)
        column.setStretch(2, 1)
        self.addWidget(widgets.framed(column))
        self.addWidget(self._welcome())
        session.folder_opened.connect(self._show_word_or_welcome)
        session.requests.focus_wanted.connect(self.focus_canvas)
        opener.changed.connect(self._show_word_or_welcome)
        self._show_word_or_welcome()
        self.page.room_changed.connect(self.place_page)
        session.layers.workspace_changed.connect(self.place_page)

    def place_page(self) -> None:
        """Place the page view: a single line goes over the word, and a page beside it or in a corner."""
        place: Place = "side"
        if self.page.line_count <= 1:
            place = "strip"
        elif self.session.layers.inspecting:
            place = "corner"
        with_letters = self.session.settings.page_letters
        if (place, with_letters) != self._page_placement:
            self._page_placement = (place, with_letters)
            self.page.take_shape(place)
            if place == "strip":
                self._strip.addWidget(self.page)
            elif place == "corner":
                self.corner.addWidget(self.page)
            else:
                self._side.addWidget(self.page)
                share = _LETTERS_SHARE if with_letters else _PAGE_SHARE
                self._side.setSizes([round(10_000 * (1 - share)), round(10_000 * share)])
        self.page.setVisible(self.page.line_count > 0)

    def focus_canvas(self) -> None:
        self.canvas.setFocus()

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

    def _show_word_or_welcome(self) -> None:
        dataset = self.session.dataset
        if dataset:
            self.greeting.setText(tr("This folder has no images"))
        else:
            self.greeting.setText(tr("Open some handwritten words"))
        has_words = bool(dataset and dataset.names)
        self.setCurrentIndex(_WORD_INDEX if has_words or self._opener.busy else _WELCOME_INDEX)
