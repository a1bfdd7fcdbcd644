"""The folder's words, with their pictures and statuses."""

from PySide6.QtCore import (
    QModelIndex,
    QStringListModel,
    Qt,
    QTimer,
)
from PySide6.QtWidgets import (
    QGridLayout,
    QLineEdit,
    QListView,
    QProgressBar,
    QWidget,
)

from arabseg_gui.ui import jobs, theme, widgets
from arabseg_gui.ui.i18n import tr
from arabseg_gui.ui.panels import word_filter
from arabseg_gui.ui.panels.word_filter import WordFilter
from arabseg_gui.ui.panels.word_row import ROW_HEIGHT, WordRow
from arabseg_gui.ui.survey import Survey


class WordList(QWidget):
    """Rows stay where they are as words are confirmed; only a change of filter moves them."""

    def __init__(self, survey: Survey) -> None:
        super().__init__()
        self.survey, self.bench = survey, survey.bench
        self.search = QLineEdit(placeholderText=tr("Search text or file name"), clearButtonEnabled=True)
        self.search.setAccessibleName(tr("Search text or file name"))
        self.search.addAction(theme.icon("magnify", "muted"), QLineEdit.ActionPosition.LeadingPosition)
        statuses = {key: tr(name) for key, name in word_filter.STATUS_NAMES.items()}
        self.status = widgets.choice(tr("Status"), {"": tr("Any status"), "to do": tr("To do"), **statuses})
        self.writer = widgets.choice(tr("Writer"), {"": tr("Any writer")})
        self.error = widgets.choice(
            tr("Kind of error"), {k: tr(name) for k, name in word_filter.ERRORS.items()}
        )
        self.order = widgets.choice(tr("Order"), {key: tr(name) for key, name in word_filter.ORDERS.items()})
        self.model, self.view = QStringListModel(self), QListView()
        self._rows = WordRow(survey, self.view)
        self._set_up_view()
        self._nothing = widgets.label(tr("No word matches the filters."), "muted", wrap=True)
        self._nothing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.view.setLayout(widgets.column(self._nothing, None, margin=20))
        self.tally, self._bar = widgets.label(role="muted"), QProgressBar(textVisible=False)
        self._bar.setAccessibleName(tr("Progress"))
        menus = QGridLayout()
        for place, menu in enumerate((self.status, self.order, self.writer, self.error)):
            menus.addWidget(menu, *divmod(place, 2))
            menu.currentIndexChanged.connect(self._filters_changed)
        head = widgets.column(self.search, menus, margin=8)
        foot = widgets.framed(widgets.column(self.tally, self._bar, margin=9), "band")
        self.setLayout(widgets.column(head, self.view, foot, spacing=0))
        self._typing = QTimer(self, singleShot=True, interval=120)
        self._typing.timeout.connect(self._filters_changed)
        self.search.textChanged.connect(lambda: self._typing.start())
        self.search.returnPressed.connect(self._leave_search)
        self.bench.folder_opened.connect(self._new_folder)
        self.bench.word_opened.connect(self._show_current)
        survey.listed.connect(self._more_is_known)
        # A progress bar repaints at once, which would hold up the next word.
        self._tally_soon = widgets.Soon(self, self._show_tally)
        survey.changed.connect(self._tally_soon.ask)
        self._follow_first = self._awaiting_scores = False
        self._new_folder()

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
        view.verticalScrollBar().valueChanged.connect(lambda: jobs.give_way())
        view.pressed.connect(self._open)
        self._rows.thumbnails.arrived.connect(widgets.Soon(self, view.viewport().update, 30).ask)

    @property
    def filter(self) -> WordFilter:
        menus = (self.status, self.writer, self.error, self.order)
        return WordFilter(self.search.text(), *(menu.currentData() for menu in menus))

    def set_filter(self, wanted: WordFilter) -> None:
        self._show_filter(wanted)
        self._filters_changed()

    def _show_filter(self, wanted: WordFilter) -> None:
        self.search.setText(wanted.search)
        self._typing.stop()
        values = (wanted.status, wanted.writer, wanted.error, wanted.order)
        for menu, value in zip((self.status, self.writer, self.error, self.order), values, strict=True):
            menu.blockSignals(True)
            menu.setCurrentIndex(max(0, menu.findData(value)))
            menu.blockSignals(False)

    def review(self) -> None:
        """The words still to do, the most doubtful first."""
        self._follow_first = True
        self.set_filter(WordFilter(status="to do", order="doubt"))

    def _new_folder(self) -> None:
        self._rows.thumbnails.clear()
        self._show_filter(WordFilter())
        self._list()
        self._show_tally()

    def _open(self, index: QModelIndex) -> None:
        self.bench.open_word(index.data())
        self.bench.focus_wanted.emit()

    def _leave_search(self) -> None:
        self._filters_changed()
        self.bench.focus_wanted.emit()

    def _filters_changed(self) -> None:
        self._typing.stop()
        waiting = self.filter.needs_doubts and not self.survey.doubts
        if waiting and not self.survey.tasks.running:
            self.survey.segment_folder()
        self._awaiting_scores = self.survey.scoring and bool(
            self.filter.error or self.filter.order == "errors"
        )
        self._list()
        order = self.bench.order
        if order and (self.bench.name not in order or (self._follow_first and not waiting)):
            self.bench.open_word(order[0])
        else:
            self.bench.refresh()
        self._follow_first &= waiting

    def _more_is_known(self) -> None:
        if self._follow_first and self.survey.doubts:
            self._filters_changed()
        elif self.filter != WordFilter():
            self._list()
        self._show_tally()

    def _list(self) -> None:
        jobs.give_way()
        dataset = self.bench.dataset
        self.bench.order = self.filter.apply(dataset, self.survey) if dataset else []
        self.model.setStringList(self.bench.order)
        self._nothing.setVisible(bool(dataset and dataset.names and not self.bench.order))
        self._show_current()
        self._show_tally()

    def _show_current(self) -> None:
        if self.bench.name in self.bench.order:
            row = self.bench.order.index(self.bench.name)
            self.view.setCurrentIndex(self.model.index(row))
            self.view.scrollTo(self.model.index(min(row + 1, len(self.bench.order) - 1)))
            self.view.scrollTo(self.model.index(row))
        self.view.viewport().update()

    def _show_tally(self) -> None:
        survey, total = self.survey, len(self.bench.dataset.names) if self.bench.dataset else 0
        if self.writer.count() != len(survey.writers) + 1:
            writers = sorted(survey.writers, key=word_filter.writer_order)
            widgets.set_options(self.writer, {"": tr("Any writer"), **{name: name for name in writers}})
        text = tr("Confirmed: {done} of {total}", done=survey.counts["confirmed"], total=total)
        if len(self.bench.order) != total:
            text += "  ·  " + tr("shown: {count}", count=len(self.bench.order))
        self.tally.setText(text)
        self._bar.setRange(0, max(1, total))
        self._bar.setValue(max(0, survey.counts["confirmed"]))
        self.view.viewport().update()
        if self._awaiting_scores and not survey.scoring:
            self._awaiting_scores = False
            self._list()
