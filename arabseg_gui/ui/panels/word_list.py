"""The folder's words, with their pictures and statuses."""

from PySide6.QtCore import QModelIndex, QStringListModel, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QLayout, QLineEdit, QListView, QProgressBar, QWidget

from arabseg_gui.ui.background import threads
from arabseg_gui.ui.panels import word_filter
from arabseg_gui.ui.panels.word_filter import WordFilter
from arabseg_gui.ui.panels.word_row import ROW_HEIGHT, WordRow
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import theme, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_FILES_NAMED = 12


def _translated(names: dict[str, str]) -> dict[str, str]:
    return {key: tr(name) for key, name in names.items()}


def _review_ready_message(order: str) -> str:
    if order == "surest":
        return tr("The list is ready. The surest words come next.")
    return tr("The list is ready. The most doubtful words come next.")


class _OpaqueList(QListView):
    """A list with an opaque background, which Qt scrolls by painting only the rows that come into view."""

    def __init__(self) -> None:
        super().__init__()
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), QColor(theme.current().window))
        super().paintEvent(event)


class WordListPanel(QWidget):
    """Lists the words under their filters. Rows stay where they are until a filter changes."""

    def __init__(self, folder_model: FolderModel) -> None:
        super().__init__()
        self.folder_model = folder_model
        self.session = folder_model.session
        self._accepted = frozenset[str]()
        self._review_pending = False
        """Whether the user has asked for a review, and the list is not yet sorted by doubt."""
        self._name_before_review = ""
        """The word that was open when the user asked for the review."""
        self._awaiting_scores = False
        """Whether the filter needs scores that are still being computed."""
        self._highlighted_name = ""

        head = self._filter_fields()
        self.model = QStringListModel(self)
        self.view = _OpaqueList()
        self._rows = WordRow(folder_model, self.view)
        self._set_up_view()
        self._nothing = widgets.label(tr("No word matches the filters."), "muted", wrap=True)
        self._nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.view.setLayout(widgets.column(self._nothing, None, margin=20))
        self.tally = widgets.label(role="muted")
        self._bar = QProgressBar(textVisible=False)
        self._bar.setAccessibleName(tr("Progress"))
        self.notes = widgets.label(role="muted", wrap=True)
        foot = widgets.framed(widgets.column(self.tally, self._bar, self.notes, margin=9), "band")
        self.setLayout(widgets.column(head, self.view, foot, spacing=0))

        self.session.folder_opened.connect(self._new_folder)
        self.session.word_opened.connect(self._follow_word)
        self.session.samples_changed.connect(self._samples_changed)
        self.session.requests.review_wanted.connect(self.review)
        folder_model.listed.connect(self._folder_listed)
        # A progress bar repaints at once, which would hold up the next word.
        self._tally_soon = widgets.CoalescingTimer(self, self._show_tally)
        folder_model.changed.connect(self._tally_soon.request)
        self._new_folder()

    def _filter_fields(self) -> QLayout:
        """Make the search field, and the four drop-downs under it."""
        self.search = QLineEdit(placeholderText=tr("Search text or file name"), clearButtonEnabled=True)
        self.search.setAccessibleName(tr("Search text or file name"))
        self.search.addAction(theme.icon("magnify", "muted"), QLineEdit.ActionPosition.LeadingPosition)
        self._typing = QTimer(self, singleShot=True, interval=120)
        self._typing.timeout.connect(self._filters_changed)
        self.search.textChanged.connect(lambda: self._typing.start())
        self.search.returnPressed.connect(self._leave_search)

        statuses = {"": tr("Any status"), "to do": tr("To do"), **_translated(word_filter.STATUS_NAMES)}
        self.status = widgets.choice(tr("Status"), statuses)
        self.writer = widgets.choice(tr("Writer"), {"": tr("Any writer")})
        self.error = widgets.choice(tr("Kind of error"), _translated(word_filter.ERRORS))
        self.order = widgets.choice(tr("Order"), _translated(word_filter.ORDERS))
        menus = QGridLayout()
        for place, menu in enumerate((self.status, self.order, self.writer, self.error)):
            row, column = divmod(place, 2)
            menus.addWidget(menu, row, column)
            menu.currentIndexChanged.connect(self._filters_changed)
        return widgets.column(self.search, menus, margin=8)

    def _set_up_view(self) -> None:
        view = self.view
        view.setProperty("role", "flat")
        view.setAccessibleName(tr("Words"))
        view.setModel(self.model)
        view.setItemDelegate(self._rows)
        view.setUniformItemSizes(True)
        view.setMouseTracking(True)
        view.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the keys that move through it work everywhere
        view.setEditTriggers(QListView.EditTrigger.NoEditTriggers)
        view.setVerticalScrollMode(QListView.ScrollMode.ScrollPerPixel)
        view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        view.verticalScrollBar().setSingleStep(ROW_HEIGHT // 2)
        view.verticalScrollBar().valueChanged.connect(lambda: threads.pause_jobs())
        view.pressed.connect(self._open_row)
        repaint_soon = widgets.CoalescingTimer(self, view.viewport().update, 30)
        self._rows.thumbnails.arrived.connect(repaint_soon.request)

    @property
    def filter(self) -> WordFilter:
        return WordFilter(
            search=self.search.text(),
            status=self.status.currentData(),
            writer=self.writer.currentData(),
            error=self.error.currentData(),
            order=self.order.currentData(),
            accepted=self._accepted,
        )

    def set_filter(self, new_filter: WordFilter) -> None:
        self._show_filter(new_filter)
        self._filters_changed()

    def _show_filter(self, new_filter: WordFilter) -> None:
        self._accepted = new_filter.accepted
        self.search.setText(new_filter.search)
        self._typing.stop()
        values = (new_filter.status, new_filter.writer, new_filter.error, new_filter.order)
        for menu, value in zip((self.status, self.writer, self.error, self.order), values, strict=True):
            menu.blockSignals(True)
            menu.setCurrentIndex(max(0, menu.findData(value)))
            menu.blockSignals(False)

    def review(self, accepted: frozenset[str] = frozenset(), order: str = "doubt") -> None:
        """List the words still to do, by their confidence. Leave out those that an audit has accepted."""
        self._review_pending = True
        self._name_before_review = self.session.name
        error = "unaccepted" if accepted else ""
        self.set_filter(WordFilter(status="to do", error=error, order=order, accepted=accepted))

    def list_disagreeing(self) -> None:
        """List the words whose given text has changed since a person worked on them."""
        self.set_filter(WordFilter(error="disagrees"))

    def _new_folder(self) -> None:
        self._rows.thumbnails.clear()
        self._show_filter(WordFilter())
        self._fill_list()
        self._show_tally()
        self._show_notes()

    def _samples_changed(self, _names: list[str]) -> None:
        self._fill_list()

    def _show_notes(self) -> None:
        dataset = self.session.dataset
        notes = []
        details = []
        if dataset and dataset.store:
            notes.append(tr("Annotations are kept in {path}.", path=dataset.store.name))
            details.append(str(dataset.store))
        if dataset and (files := dataset.listing.passed_over):
            notes.append(
                tr(
                    "{count} other file was passed over",
                    plural="{count} other files were passed over",
                    count=len(files),
                )
            )
            details += files[:_FILES_NAMED]
            if len(files) > _FILES_NAMED:
                details.append("…")
        self.notes.setText("\n".join(notes))
        self.notes.setToolTip(widgets.plain_tip("\n".join(details)))
        self.notes.setVisible(bool(notes))

    def _open_row(self, index: QModelIndex) -> None:
        self.session.open_word(index.data())
        self.session.requests.focus_wanted.emit()

    def _leave_search(self) -> None:
        self._filters_changed()
        self.session.requests.focus_wanted.emit()

    def _filters_changed(self) -> None:
        """List the words again, and open the first if the current one is no longer listed.

        If the filter needs doubts that are not measured yet, start to measure them.
        """
        self._typing.stop()
        awaits_doubts = self.filter.needs_doubts and not self.folder_model.doubts
        if awaits_doubts and not self.folder_model.long_task.running:
            self.folder_model.segment_folder()
        needs_scores = bool(self.filter.error) or self.filter.order == "errors"
        self._awaiting_scores = needs_scores and self.folder_model.scorer.busy
        self._fill_list()
        listed_names = self.session.order
        review_is_ready = self._review_pending and not awaits_doubts
        if listed_names and (review_is_ready or self.session.name not in listed_names):
            self.session.open_word(listed_names[0])
        else:
            self.session.refresh()
        if review_is_ready:
            self._review_pending = False

    def _folder_listed(self) -> None:
        """Update the list after the summaries or doubts have come. Start the review, if one was waiting."""
        if self._review_pending and self.folder_model.doubts:
            self._start_pending_review()
        elif self.filter != WordFilter():
            self._fill_list()
        self._show_tally()

    def _start_pending_review(self) -> None:
        """Sort the list for the review, now that the doubts are measured, and tell the user.

        The current word stays open and heads the list. The exception is a "surest first" review: it opens
        the surest word, unless the user has gone to another word while waiting.
        """
        self._review_pending = False
        is_on_same_word = self.session.name == self._name_before_review
        opens_surest = is_on_same_word and self.filter.order == "surest"
        self._fill_list(current_first=not opens_surest)
        if opens_surest and self.session.order:
            self.session.open_word(self.session.order[0])
        self.session.refresh()
        self.session.requests.show_message(_review_ready_message(self.filter.order))

    def _fill_list(self, *, current_first: bool = False) -> None:
        """Apply the filters, and stay on the current word. With `current_first`, it heads the list."""
        threads.pause_jobs()
        dataset = self.session.dataset
        self.session.order = self.filter.apply(dataset, self.folder_model) if dataset else []
        if current_first:
            self.session.order = sorted(self.session.order, key=lambda name: name != self.session.name)
        self.model.setStringList(self.session.order)
        self._nothing.setVisible(bool(dataset and dataset.names and not self.session.order))
        self._show_current()
        self._show_tally()

    def _follow_word(self) -> None:
        """Mark the current word's row, unless it is marked already. `word_opened` may repeat for a word."""
        if self.session.name != self._highlighted_name:
            self._show_current()

    def _show_current(self) -> None:
        """Highlight the current word's row and scroll to it. If the word is not listed, highlight no row."""
        self._highlighted_name = self.session.name
        if self.session.name in self.session.order:
            row = self.session.order.index(self.session.name)
            next_row = min(row + 1, len(self.session.order) - 1)
            self.view.scrollTo(self.model.index(next_row))  # so that the user sees what comes next
            self.view.setCurrentIndex(self.model.index(row))  # this repaints the old row and the new one
            self.view.scrollTo(self.model.index(row))
        else:
            self.view.setCurrentIndex(QModelIndex())

    def _show_tally(self) -> None:
        """Show how many words are confirmed, and update what else changes as the folder is read.

        That is the drop-down of writers, and the list itself if its filter was waiting for scores.
        """
        folder_model = self.folder_model
        total = len(self.session.dataset.names) if self.session.dataset else 0
        offered_writer_count = self.writer.count() - 1  # the first entry is "Any writer"
        if offered_writer_count != len(folder_model.writers):
            writers = sorted(folder_model.writers, key=word_filter.writer_order)
            widgets.set_options(self.writer, {"": tr("Any writer"), **{name: name for name in writers}})
        text = tr("Confirmed: {done} of {total}", done=folder_model.counts["confirmed"], total=total)
        if len(self.session.order) != total:
            text += "  ·  " + tr("shown: {count}", count=len(self.session.order))
        self.tally.setText(text)
        self._bar.setRange(0, max(1, total))
        self._bar.setValue(max(0, folder_model.counts["confirmed"]))
        self.view.viewport().update()
        if self._awaiting_scores and not folder_model.scorer.busy:
            self._awaiting_scores = False
            self._fill_list()
