"""The page above the current word, with the tools that mend its layout. It is hidden for a single word."""

from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QImage
from PySide6.QtWidgets import QFrame, QMenu, QSizePolicy, QSplitter, QToolButton, QWidget

from arabseg_gui.imaging.word import Preprocessing
from arabseg_gui.truth.model.layout import PageWord
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name, page_of
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.overview import Overview, OverviewRegion
from arabseg_gui.ui.pages.page_canvas import status_colour
from arabseg_gui.ui.pages.page_letters import PageLetters
from arabseg_gui.ui.pages.page_tools import PAGE_TOOLS, MendingCanvas
from arabseg_gui.ui.panels.filmstrip import ORIGINAL
from arabseg_gui.ui.state.actions import ActionSet
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_STAGES = (ORIGINAL, "Light corrected", "Local threshold", "Clutter removed", "Lines", "Straightened")
_LINES_IN_VIEW, _OVERVIEW_WIDTH = 7, 130


def _picture(sample: Sample, stage: str, settings: Preprocessing) -> QImage:
    """The page, or one of the stages by which its lines are found. Each covers the whole page."""
    picture = sample.page_picture()
    stages = [] if stage == ORIGINAL else sample.image(picture, settings).stages()
    return painting.to_qimage(next((each.image for each in stages if each.name == stage), picture.pixels))


class PagePanel(QFrame):
    """Shows whichever page the current word is on."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.canvas = MendingCanvas(session)
        self.place = widgets.one_line("muted")
        self.stage = widgets.choice(tr("Stages"), {name: tr(name) for name in _STAGES})
        self.stage.setFixedWidth(116)
        self.overview = Overview()
        self.overview.setFixedWidth(_OVERVIEW_WIDTH)
        self._bar = widgets.row(self.place, self.stage, spacing=2)
        self._bar.setStretch(0, 1)
        self._bar.setContentsMargins(12, 2, 6, 2)
        page = widgets.framed(widgets.row(self.canvas, self.overview, spacing=0), "canvas")
        self.setLayout(column := widgets.column(widgets.framed(self._bar, "band"), page, spacing=0))
        column.setStretch(1, 1)
        self._shown: tuple[Sample, object] | None = None
        self._image: QImage | None = None
        self._words: list[PageWord] = []
        self._overview_soon = widgets.CoalescingTimer(self, self._fill_overview)  # the next word comes first
        self._job: Job | None = None
        self.stage.currentIndexChanged.connect(self._read_picture)
        self.overview.chosen.connect(lambda index: self.canvas.open_word(self._words[index]))
        self.canvas.zoomed.connect(lambda: self.overview.set_visible_rect(self.canvas.view.viewRect()))
        session.word_opened.connect(self._refresh)
        session.samples_changed.connect(self._refresh)
        session.rested.connect(self._refresh)
        session.annotated.connect(self._show_status)
        self._refresh()
        self.letters = PageLetters(session, self.canvas)

    def above(self, word: QWidget) -> QSplitter:
        """The page over the word's own widgets, with a handle between them."""
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=3)
        splitter.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        for part in (self, word):
            splitter.addWidget(part)
        splitter.setSizes([2000, 3400])
        return splitter

    def add_commands(self, action_set: ActionSet, menu: QMenu) -> None:
        add = partial(action_set.add, menu, needs="layout")
        menu.addSeparator()
        show: QAction = add(
            "page-letters",
            tr("Show the letters"),
            lambda: self.letters.show(show.isChecked()),
            "B",
            icon="palette-outline",
            checked=self.session.settings.page_letters,
        )

        def confirm_line() -> None:
            """Confirm the line or, if it is not yet in colour and so cannot have been checked, show it."""
            if show.isChecked():
                return self.letters.confirm_line()
            show.trigger()
            self.session.requests.show_message(tr("Check the line's colours, then confirm it."))

        add(
            "confirm-line",
            tr("Confirm the line"),
            confirm_line,
            "Shift+Return",
            "Shift+Enter",
            icon="check-all",
        )
        show.setIconText(tr("Letters"))
        for name in (
            "page-letters",
            "confirm-line",
            "page-text",
            *(f"page-tool:{tool}" for tool in PAGE_TOOLS),
        ):
            button = QToolButton()
            button.setDefaultAction(action_set[name])
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            if name in ("page-letters", "page-text"):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
            self._bar.addWidget(button)
        self.canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.canvas.customContextMenuRequested.connect(partial(self._pop_up, menu))

    def _pop_up(self, menu: QMenu, position: QPoint) -> None:
        self.canvas.open_word(self.canvas.word_at(self.canvas.to_image(position.toPointF())))
        menu.popup(self.canvas.mapToGlobal(position))

    def _refresh(self) -> None:
        session = self.session
        dataset = self.session.dataset
        layout = self.session.layout
        canvas = self.canvas
        if session.rushing and layout is not canvas.words.layout:
            return canvas.show_current(None) if canvas.words.current else None
        self.setHidden(layout is None)
        if dataset is None or layout is None:
            self._shown = None
            self._image = None
            self._words = []
            self._read_picture()
            return canvas.show_page(None, None)
        sample = dataset.sample(page_of(session.name)).on_page(layout)
        another = self._shown != (sample, sample.stamp())
        if another:
            self._shown = (sample, sample.stamp())
            self._image = None
            self._read_picture()
            canvas.use_tool("")
        if another or layout is not canvas.words.layout:
            canvas.show_page(self._image, layout)
            names = dataset.pages.samples_of(page_of(session.name))
            canvas.words.statuses = {Name.of(name).word or 0: dataset.summary(name).status for name in names}
            self._words = list(layout.words())
            self.overview.setVisible(len(layout.lines) > _LINES_IN_VIEW)
            self._fill_overview()
        word = dataset.pages.word(session.name)
        canvas.show_current(word)
        self.overview.set_current(self._words.index(word) if word in self._words else None)
        if another:
            canvas.fit()
        self._show_place()

    def _read_picture(self) -> None:
        if self._job:
            self._job.cancel()
        if self._shown is None:
            return
        read = partial(
            _picture, self._shown[0], self.stage.currentData(), self.session.methods.recipe.build()[1]
        )
        # If the page cannot be read, neither can its word, whose banner says why.
        self._job = run_in_background(
            self, lambda _: read(), self._show_picture, errors.describe, urgent=True
        )

    def _show_picture(self, image: QImage) -> None:
        self._image = image
        self.canvas.show_page(image, self.canvas.words.layout)
        self._fill_overview()

    def _fill_overview(self) -> None:
        shown = self.canvas.words
        regions = []
        for word in self._words:
            status = shown.statuses.get(word.id, "new")
            box = shown.boxes[word.region]
            x0, y0, x1, y1 = box.left(), box.top(), box.right(), box.bottom()
            corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
            regions.append(OverviewRegion(corners, "" if status == "new" else status_colour(status).name()))
        if shown.layout:
            self.overview.show_picture(self._image, shown.layout.size, regions)

    def _show_status(self, name: str) -> None:
        if (
            self.session.dataset
            and (word := Name.of(name).word)
            and page_of(name) == page_of(self.session.name)
        ):
            self.canvas.words.statuses[word] = self.session.dataset.summary(name).status
            self.canvas.viewport().update()
            self._overview_soon.request()
            self._show_place()

    def _show_place(self) -> None:
        dataset = self.session.dataset
        layout = self.session.layout
        name = Name.of(self.session.name)
        assert dataset is not None and layout is not None
        facts = []
        statuses = list(self.canvas.words.statuses.values())
        if name.page:
            facts.append(
                tr("Page {page} of {total}", page=name.page, total=len(dataset.pages.of_file(name.file)))
            )
        if place := layout.place_of(name.word or 0):
            facts.append(tr("Line {line}, word {word}", line=place[0] + 1, word=place[1] + 1))
            facts.append(
                tr("Confirmed: {done} of {total}", done=statuses.count("confirmed"), total=len(statuses))
            )
        if flagged := statuses.count("flagged"):
            facts.append(tr("Flagged: {count}", count=flagged))
        self.place.setText("  ·  ".join(facts))
        self.place.setToolTip(widgets.plain_tip("\n".join(facts)))
