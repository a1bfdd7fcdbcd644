"""How the method does against the confirmed truth: on this word, and on the folder."""

from collections.abc import Iterable

from PySide6.QtCore import QLocale, Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.matching import match_cuts
from arabseg_gui.evaluation.rates import RATES, Counts, Figure, Rate, rates
from arabseg_gui.evaluation.scoring import score_word
from arabseg_gui.truth.annotation import Annotation
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.panels.legend import OUTCOME_NAMES, legend_row
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

Scored = tuple[Counts | None, tuple[Mark, ...]]


def _score(annotation: Annotation, found: Segmentation, tolerance: float, text_given: bool) -> Scored:
    assert annotation.truth is not None
    try:
        outcomes = match_cuts(annotation.truth, found, tolerance).outcomes
    except ArabsegError:
        return None, ()
    marks: list[Mark] = []
    for outcome in outcomes:
        if outcome.found_cut is not None and outcome.kind != "correct":
            marks.append((outcome.kind, found.cuts[outcome.found_cut].points))
        elif outcome.true_cut is not None:
            marks.append((outcome.kind, annotation.truth.cuts[outcome.true_cut].points))
    return score_word("", annotation, found, tolerance, text_given=text_given).counts, tuple(marks)


def _cell(role: str = "") -> QLabel:
    cell = widgets.label(role=role)
    side = Qt.AlignmentFlag.AlignLeft if cell.isRightToLeft() else Qt.AlignmentFlag.AlignRight
    cell.setAlignment(side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter)
    return cell


class _Table(QWidget):
    """A row for each rate or count: the word's, the folder's, and the folder's denominator."""

    def __init__(self) -> None:
        super().__init__()
        self.cells: dict[str, tuple[QLabel, QLabel, QLabel]] = {}
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setVerticalSpacing(3)
        self.grid.setColumnStretch(0, 1)
        for column, title in enumerate((tr("Word"), tr("Folder"), tr("out of")), 1):
            heading = _cell("muted")
            heading.setText(title)
            self.grid.addWidget(heading, 0, column)
            self.grid.setColumnMinimumWidth(column, 44 if column < 3 else 34)

    def _add_cells(self, key: str, row: int) -> None:
        self.cells[key] = _cell(), _cell(), _cell("muted")
        for column, cell in enumerate(self.cells[key], 1):
            self.grid.addWidget(cell, row, column)

    def add_outcomes(self) -> None:
        for outcome, name in OUTCOME_NAMES.items():
            swatch, row = painting.mark_image(*painting.OUTCOME_MARKS[outcome]), self.grid.rowCount()
            self.grid.addLayout(legend_row(swatch, tr(name)), row, 0)
            self._add_cells(outcome, row)

    def add_rates(self, shown: Iterable[Rate]) -> None:
        group = ""
        for rate in shown:
            if rate.group != group:
                group, heading = rate.group, widgets.label(tr(rate.group), "heading", wrap=True)
                heading.setContentsMargins(0, 9, 0, 0)
                self.grid.addWidget(heading, self.grid.rowCount(), 0, 1, 4)
            row = self.grid.rowCount()
            self.grid.addWidget(widgets.label(tr(rate.name), wrap=True), row, 0)
            self._add_cells(rate.key, row)

    def fill(self, word: Counts | None, folder: Counts) -> None:
        for column, counts in enumerate((word or Counts(), folder)):
            figures = rates(counts)
            for key, cells in self.cells.items():
                if key in figures:
                    self._show(figures[key], cells[column], cells[2] if column else None)
                else:
                    cells[column].setText(str(getattr(counts, key)) if counts.words else "–")

    def _show(self, figure: Figure, cell: QLabel, denominator: QLabel | None) -> None:
        unmeasured = figure.rate.key == "cpu_ms" and not figure.numerator
        cell.setText("–" if unmeasured else f"\u200e{figure}")
        share = f"\u2066{round(figure.numerator, 1):g} / {figure.denominator:g}\u2069"
        cell.setToolTip(f"{share} {tr(figure.rate.of)}")
        if denominator is not None:
            denominator.setText(f"{figure.denominator:g}" if figure.denominator else "")
            denominator.setToolTip(tr(figure.rate.of))


class AccuracyPanel(QWidget):
    marked = Signal(object)
    """The outcome of each of the method's cuts on the current word."""
    summarised = Signal(str)

    def __init__(self, folder_model: FolderModel) -> None:
        super().__init__()
        self.folder_model, self.session = folder_model, folder_model.session
        self.word_counts: Counts | None = None
        self._inputs: tuple[object, ...] = (None, None, None)
        self._job: Job | None = None
        self.headline, self.basis = widgets.label(role="title"), widgets.label(role="muted", wrap=True)
        self.notes = widgets.label(role="muted", wrap=True)
        self.table = _Table()
        self.tolerance = QDoubleSpinBox(
            minimum=0, maximum=20, singleStep=0.5, decimals=1, value=folder_model.scorer.tolerance
        )
        self.tolerance.setLocale(QLocale.c())
        self.tolerance.setKeyboardTracking(False)
        self.tolerance.valueChanged.connect(self._set_tolerance)
        widgets.named(self.tolerance, tr("Tolerance, in stroke widths"))
        tolerance = widgets.row(widgets.label(tr("Tolerance, in stroke widths"), wrap=True), self.tolerance)
        tolerance.setStretch(0, 1)
        top = widgets.column(self.headline, self.basis, spacing=0)
        self.setLayout(widgets.column(top, tolerance, self.table, self.notes, None, margin=12, spacing=10))
        self._soon, self._score_soon = (
            widgets.CoalescingTimer(self, self._refresh),
            widgets.CoalescingTimer(self, self._start, 40),
        )
        folder_model.changed.connect(self._soon.request)
        self.session.word_opened.connect(self._reopen)
        self.session.word_changed.connect(self._score_word)
        self._reopen()

    def _set_tolerance(self, tolerance: float) -> None:
        self.folder_model.scorer.set_tolerance(tolerance)
        self._score_word()

    def _reopen(self) -> None:
        self._inputs = (self, None, None)  # unlike any real inputs
        self._score_word()

    def _score_word(self) -> None:
        document, analysis = self.session.document, self.session.analysis
        annotation = document.annotation if document else None
        inputs = (annotation, analysis, self.session.settings.tolerance)
        if all(old is new for old, new in zip(self._inputs, inputs, strict=True)):
            return
        self._inputs = inputs
        if self._job:
            self._job.cancel()
        self._take((None, ()))
        self._score_soon.request()  # not at once: after a confirm, the next word is already on its way

    def _start(self) -> None:
        document, analysis = self.session.document, self.session.analysis
        annotation = document.annotation if document else None
        if annotation and annotation.truth is not None and analysis and (recipe := analysis.recipe):
            tolerance, given = self.folder_model.scorer.tolerance, recipe.use_text and not recipe.reader
            self._job = run_in_background(
                self, lambda _: _score(annotation, analysis.result, tolerance, given), self._take
            )

    def _take(self, scored: Scored) -> None:
        self.word_counts = scored[0]
        self.marked.emit(scored[1])
        self._soon.request()

    def showEvent(self, event: object) -> None:
        self._refresh()

    def _refresh(self) -> None:
        scores = self.folder_model.scorer.current
        board, method = scores.board, self.session.recipe.label
        accuracy = rates(board.total)["cut_accuracy"]
        summary = tr("{method}: cut accuracy {figure}", method=method, figure=accuracy)
        self.summarised.emit(summary if board.total.words else "")
        if not self.isVisible():
            return
        if not self.table.cells:
            self.table.add_outcomes()
            self.table.add_rates(RATES.values())
        basis = tr(
            "Cut accuracy of {method}.\nConfirmed words: {count}.", method=method, count=board.total.words
        )
        if self.session.recipe.use_text:
            given = tr("It is given each word's text, where there is one.")
            basis = f"{basis} {given}"
        if self.folder_model.scorer.busy:
            basis = f"{basis} {tr('Scoring…')}"
        elif not board.total.words:
            basis = tr("Confirm a word, and the method's accuracy appears here.")
        self.headline.setText(f"\u200e{accuracy}")
        self.basis.setText(errors.describe(scores.error) if scores.error else basis)
        self.table.fill(self.word_counts, board.total)
        self.notes.setText("\n\n".join(self._notes()))

    def _notes(self) -> list[str]:
        board, cuts = (
            self.folder_model.scorer.current.board,
            self.folder_model.scorer.current.board.origins.total(),
        )
        notes = [
            tr("True cuts that are untouched proposals of {method}: {count} of {cuts}. They favour it.",
               method=method, count=count, cuts=cuts)
            for method, count in board.untouched.items()
        ]  # fmt: skip
        if board.blind.words:
            figure = rates(board.blind)["cut_accuracy"]
            notes.append(
                tr(
                    "Words labelled blind: {count}, with cut accuracy {figure}.",
                    count=board.blind.words,
                    figure=figure,
                )
            )
        if board.fitted:
            notes.append(
                tr("Left out because the model was fitted on them: {count}.", count=len(board.fitted))
            )
        if problems := self.folder_model.scorer.current.problems:
            first = next(iter(problems.values()))
            notes.append(
                tr(
                    "Could not be scored: {count}. The first is {name}: {cause}",
                    count=len(problems),
                    name=first.name,
                    cause=tr_message(first.cause),
                )
            )
        return notes
