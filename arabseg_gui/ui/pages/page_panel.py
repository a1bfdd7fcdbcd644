"""The page of the current word, with the tools that fix its layout. It is hidden for a single word."""

from functools import partial
from typing import Literal

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QAction, QImage
from PySide6.QtWidgets import QBoxLayout, QFrame, QMenu, QToolButton

from arabseg_gui.imaging.word import Preprocessing
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name, page_of
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.pages.page_letters import PageLetters
from arabseg_gui.ui.pages.page_tools import PAGE_TOOLS, LayoutCanvas
from arabseg_gui.ui.panels.actions import ActionSet
from arabseg_gui.ui.panels.filmstrip import ORIGINAL
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_STAGES = (ORIGINAL, "Light corrected", "Local threshold", "Clutter removed", "Lines", "Straightened")
_BAR_WIDTH = 250
_STRIP_HEIGHT = 58
_LETTERS_HEIGHT = 104
"""The strip's height when its letters are in colour, with their names under them."""
_CORNER_HEIGHT = 250
_ANY_SIZE = 16_777_215  # Qt's own value for no limit

Place = Literal["strip", "side", "corner"]


def _picture(sample: Sample, stage_name: str, settings: Preprocessing) -> QImage:
    """Read the page, or one of the stages by which its lines are found. Each covers the whole page."""
    picture = sample.page_picture()
    if stage_name != ORIGINAL:
        for stage in sample.image(picture, settings).stages():
            if stage.name == stage_name:
                return painting.to_qimage(stage.image)
    return painting.to_qimage(picture.pixels)


class PagePanel(QFrame):
    """Shows whichever page the current word is on."""

    room_changed = Signal()
    """The panel may need another place or size: its number of lines changed, or letters were switched."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.canvas = LayoutCanvas(session)
        self.place = widgets.one_line("muted")
        self.stage = widgets.choice(tr("Stages"), {name: tr(name) for name in _STAGES})
        self.stage.setFixedWidth(116)
        self.line_count = 0
        """The number of lines on the page shown, or 0 if no page is shown."""
        self._named_buttons: list[QToolButton] = []
        self._buttons = widgets.row(None, spacing=0)
        facts = widgets.row(self.place, self.stage, spacing=2)
        facts.setStretch(0, 1)
        rows = widgets.column(facts, self._buttons, None, spacing=0)
        rows.setContentsMargins(8, 1, 4, 1)
        self._bar = widgets.framed(rows)
        self._box = widgets.column(self._bar, self.canvas, spacing=0)
        self._box.setStretch(1, 1)
        self.setLayout(self._box)
        self._shown_page: tuple[Sample, object] | None = None
        self._image: QImage | None = None
        self._job: Job | None = None
        self.stage.currentIndexChanged.connect(self._read_picture)
        session.word_opened.connect(self._refresh)
        session.samples_changed.connect(self._refresh)
        session.rested.connect(self._refresh)
        session.annotated.connect(self._show_status)
        self._refresh()
        self.letters = PageLetters(session, self.canvas)

    def take_shape(self, place: Place) -> None:
        """Fit the panel to its place: a strip over the word, a side of it, or a corner of the window."""
        direction = QBoxLayout.Direction
        if place == "strip":
            self._box.setDirection(direction.RightToLeft)
            self._bar.setFixedWidth(_BAR_WIDTH)
            self.setFixedHeight(_LETTERS_HEIGHT if self.session.settings.page_letters else _STRIP_HEIGHT)
        else:
            self._box.setDirection(direction.TopToBottom)
            self._bar.setMinimumWidth(1)
            self._bar.setMaximumWidth(_ANY_SIZE)
            self.setMinimumHeight(0)
            self.setMaximumHeight(_CORNER_HEIGHT if place == "corner" else _ANY_SIZE)
        # Offer the stages only at the side. A strip would repeat the word's; a corner is small.
        self.stage.setVisible(place == "side")
        if place != "side":
            self.stage.setCurrentIndex(0)
        style = Qt.ToolButtonStyle
        for button in self._named_buttons:
            button.setToolButtonStyle(
                style.ToolButtonTextBesideIcon if place == "side" else style.ToolButtonIconOnly
            )

    def add_commands(self, action_set: ActionSet, menu: QMenu) -> None:
        add = partial(action_set.add, menu, needs="layout")
        menu.addSeparator()
        show: QAction = add(
            "page-letters",
            tr("Show the letters"),
            lambda: self._show_letters(show.isChecked()),
            "B",
            icon="palette-outline",
            checked=self.session.settings.page_letters,
        )

        def confirm_line() -> None:
            """Confirm the line. If its letters are not in colour yet, only colour them for checking."""
            if show.isChecked():
                self.letters.confirm_line()
            else:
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
        self._add_buttons(action_set)
        self.canvas.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.canvas.customContextMenuRequested.connect(partial(self._pop_up, menu))

    def _add_buttons(self, action_set: ActionSet) -> None:
        tools = [f"page-tool:{tool}" for tool in PAGE_TOOLS]
        for name in ["page-letters", "confirm-line", "page-text", *tools]:
            button = QToolButton()
            button.setDefaultAction(action_set[name])
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            if name in ("page-letters", "page-text"):
                self._named_buttons.append(button)
            self._buttons.insertWidget(self._buttons.count() - 1, button)  # before the stretch

    def _show_letters(self, shown: bool) -> None:
        self.letters.show(shown)
        self.room_changed.emit()

    def _pop_up(self, menu: QMenu, position: QPoint) -> None:
        point = self.canvas.to_image(position.toPointF())
        self.canvas.open_word(self.canvas.word_at(point))
        menu.popup(self.canvas.mapToGlobal(position))

    def _refresh(self) -> None:
        dataset = self.session.dataset
        layout = self.session.layout
        if self.session.rushing and layout is not self.canvas.words.layout:
            # The user is stepping fast through the words, so the next page is not worth drawing yet.
            if self.canvas.words.current:
                self.canvas.show_current(None)
            return
        line_count = 0 if layout is None else max(1, len(layout.lines))
        if line_count != self.line_count:
            self.line_count = line_count
            self.room_changed.emit()
        if dataset is None or layout is None:
            self._use_page(None)
            self.canvas.show_page(None, None)
        else:
            self._show_layout(dataset, layout)

    def _show_layout(self, dataset: DataSet, layout: Layout) -> None:
        canvas = self.canvas
        page = page_of(self.session.name)
        sample = dataset.sample(page).on_page(layout)
        stamped_page = (sample, sample.stamp())
        is_new_page = stamped_page != self._shown_page
        if is_new_page:
            self._use_page(stamped_page)
            canvas.use_tool("")
        is_new_layout = layout is not canvas.words.layout
        if is_new_page or is_new_layout:
            canvas.show_page(self._image, layout)
            names = dataset.pages.samples_of(page)
            canvas.words.statuses = {Name.of(name).word or 0: dataset.summary(name).status for name in names}
        canvas.show_current(dataset.pages.word(self.session.name))
        if is_new_page or (is_new_layout and canvas.fitted):  # more lines may have been found
            canvas.fit()
        self._show_position()

    def _use_page(self, page: tuple[Sample, object] | None) -> None:
        """Drop the old picture, and start to read the new one. `page` is a sample and its file's stamp."""
        self._shown_page = page
        self._image = None
        self._read_picture()

    def _read_picture(self) -> None:
        if self._job:
            self._job.cancel()
        if self._shown_page is None:
            return
        sample, _stamp = self._shown_page
        _params, preprocessing = self.session.methods.recipe.build()
        read = partial(_picture, sample, self.stage.currentData(), preprocessing)
        is_line = self.line_count <= 1  # a line is read at once; a whole page is slow, so the word goes first
        # No error is shown here: the word fails too, and its banner says why.
        self._job = run_in_background(
            self, lambda _: read(), done=self._show_picture, failed=errors.describe, urgent=is_line
        )

    def _show_picture(self, image: QImage) -> None:
        self._image = image
        self.canvas.show_page(image, self.canvas.words.layout)

    def _show_status(self, name: str) -> None:
        dataset = self.session.dataset
        word_id = Name.of(name).word
        if dataset and word_id and page_of(name) == page_of(self.session.name):
            self.canvas.words.statuses[word_id] = dataset.summary(name).status
            self.canvas.update_line_of(dataset.pages.word(name))
            self._show_position()

    def _show_position(self) -> None:
        """Show where the current word is, and how many of the page's words are confirmed or flagged."""
        dataset = self.session.dataset
        layout = self.session.layout
        name = Name.of(self.session.name)
        assert dataset is not None and layout is not None
        facts = []
        statuses = list(self.canvas.words.statuses.values())
        if name.page:
            facts.append(
                tr("Page {page} of {total}", page=name.page, total=dataset.pages.page_count(name.file))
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
