"""How the method does against the confirmed truth: on this word, and on the folder."""

import html
from collections.abc import Iterable, Iterator
from dataclasses import replace

from PySide6.QtCore import QLocale, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox, QGridLayout, QLabel, QLayout, QWidget

from arabseg_gui.batch.segmenting import segment_with_worker
from arabseg_gui.batch.worker import Priority
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.evaluation.rates import OF_CUTS, RATES, Counts, Figure, Rate, rates
from arabseg_gui.evaluation.scoring import score_word
from arabseg_gui.evaluation.statistics import Interval, intervals
from arabseg_gui.methods.registry import short_name
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.background.time_slicer import TimeSlicer
from arabseg_gui.ui.canvas.key import OUTCOME_NAMES
from arabseg_gui.ui.canvas.overlays import Mark
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.default_figure import DefaultFigure
from arabseg_gui.ui.panels.legend import legend_row
from arabseg_gui.ui.state.folder_model import FolderModel
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

Scored = tuple[Counts | None, tuple[Mark, ...]]

_NOT_SCORED: Scored = (None, ())
_MAIN_RATES = ("cut_accuracy", "precision", "recall", "words_exact", "words_clean")


def _score(annotation: Annotation, result: Segmentation, tolerance: float, text_given: bool) -> Scored:
    """Return one word's counts, and a mark for the outcome of each cut."""
    truth = annotation.truth
    assert truth is not None
    try:
        match = match_cuts(truth, result, tolerance)
    except ArabsegError:
        return _NOT_SCORED
    outcomes = match.outcomes + match.strays
    marks = tuple((outcome.kind, outcome.line(truth, result)) for outcome in outcomes)
    score = score_word("", annotation, result, tolerance, text_given)
    return score.counts, marks


def _formula(counts: Counts) -> str:
    """Write out how the cut accuracy follows from the outcomes."""
    return tr(
        "{figure} = {correct} correct ÷ ({correct} + 2 × {misplaced} misplaced + {missed} missed "
        "+ {extra} extra). A misplaced cut is both missed and extra.",
        figure=rates(counts)["cut_accuracy"],
        correct=counts.correct,
        misplaced=counts.misplaced,
        missed=counts.missed,
        extra=counts.extra,
    )


def _link(text: str) -> QLabel:
    link = QLabel(f'<a href="#">{html.escape(text)}</a>')
    link.setTextInteractionFlags(
        Qt.TextInteractionFlag.LinksAccessibleByMouse | Qt.TextInteractionFlag.LinksAccessibleByKeyboard
    )
    link.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    link.setAccessibleName(text)
    return link


def _cell(role: str = "") -> QLabel:
    cell = widgets.label(role=role)
    side = Qt.AlignmentFlag.AlignLeft if cell.isRightToLeft() else Qt.AlignmentFlag.AlignRight
    cell.setAlignment(side | Qt.AlignmentFlag.AlignAbsolute | Qt.AlignmentFlag.AlignVCenter)
    return cell


def _show_count(cell: QLabel, counts: Counts, outcome: str) -> None:
    cell.setText(str(getattr(counts, outcome)) if counts.words else "–")


def _show_figure(cell: QLabel, figure: Figure) -> None:
    """Show a rate in a cell, with its fraction as the tooltip. The marks keep numbers left to right."""
    unmeasured = figure.rate.key == "cpu_ms" and not figure.numerator
    cell.setText("–" if unmeasured else f"\u200e{figure}")
    share = f"\u2066{round(figure.numerator, 1):g} / {figure.denominator:g}\u2069"
    cell.setToolTip(f"{share} {tr(figure.rate.of)}")


def _show_denominator(cell: QLabel, figure: Figure) -> None:
    cell.setText(f"{figure.denominator:g}" if figure.denominator else "")
    cell.setToolTip(tr(figure.rate.of))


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

    def add_outcomes(self) -> Iterator[str]:
        """Add a row for each outcome, yielding after each."""
        for outcome, name in OUTCOME_NAMES.items():
            swatch = painting.mark_image(*painting.OUTCOME_MARKS[outcome])
            row = self.grid.rowCount()
            self.grid.addLayout(legend_row(swatch, tr(name)), row, 0)
            self._add_cells(outcome, row)
            yield ""

    def add_rates(self, shown: Iterable[Rate]) -> Iterator[str]:
        """Add a row for each rate, yielding after each."""
        group = OF_CUTS  # the first group needs no heading
        for rate in shown:
            if rate.group != group:
                group = rate.group
                heading = widgets.label(tr(rate.group), "heading", wrap=True)
                heading.setContentsMargins(0, 9, 0, 0)
                self.grid.addWidget(heading, self.grid.rowCount(), 0, 1, 4)
            row = self.grid.rowCount()
            self.grid.addWidget(widgets.label(tr(rate.name), wrap=True), row, 0)
            self._add_cells(rate.key, row)
            yield ""

    def fill(self, word: Counts | None, folder: Counts) -> None:
        word = word or Counts()
        word_figures = rates(word)
        folder_figures = rates(folder)
        for key, (word_cell, folder_cell, denominator_cell) in self.cells.items():
            if key in folder_figures:
                _show_figure(word_cell, word_figures[key])
                _show_figure(folder_cell, folder_figures[key])
                _show_denominator(denominator_cell, folder_figures[key])
            else:
                _show_count(word_cell, word, key)
                _show_count(folder_cell, folder, key)


class AccuracyPanel(QWidget):
    """Shows the scores of the current word and of the folder, and gives the status bar its summary."""

    marked = Signal(object)
    """The outcome of each of the method's cuts on the current word."""
    summarised = Signal(str)
    compare_requested = Signal()

    def __init__(self, folder_model: FolderModel) -> None:
        super().__init__()
        self.folder_model = folder_model
        self.session = folder_model.session
        self.word_counts: Counts | None = None
        self._word_score_inputs: tuple[object, ...] | None = None
        """What the current word was last scored from."""
        self._job: Job | None = None
        self._interval_state: object = None
        self._interval_job: Job | None = None
        self._lay_out()
        self._refresh_soon = widgets.CoalescingTimer(self, self._refresh)
        self._score_soon = widgets.CoalescingTimer(self, self._start_scoring, 40)
        folder_model.changed.connect(self._refresh_soon.request)
        self.session.word_opened.connect(self._reopen)
        self.session.word_changed.connect(self._request_word_score)
        self._reopen()

    def _lay_out(self) -> None:
        top = self._top_part()
        self.notes = widgets.label(role="muted", wrap=True)
        self.table = _Table()
        self.more = _Table()
        self.papers = _Table()
        tolerance = self._tolerance_row()
        self.use_text = QCheckBox(tr("Score with the text"))
        tip = tr("With the text given, labels are not a reading, and recognition is not scored.")
        widgets.named(self.use_text, self.use_text.text(), tip)
        self.use_text.clicked.connect(self.session.methods.score_with_text)
        folds = widgets.column(
            widgets.Fold(tr("More rates"), self.more),
            widgets.Fold(tr("The papers' own rates"), self.papers),
            spacing=0,
        )
        parts = (top, self.table, self.use_text, tolerance, folds, self.notes)
        self.setLayout(widgets.column(*parts, None, margin=12, spacing=8))

    def _top_part(self) -> QLayout:
        """Make the folder's cut accuracy, with the labels that explain it."""
        self.headline = widgets.label(role="title")
        self.basis = widgets.label(role="muted", wrap=True)
        self.interval = widgets.label(role="muted")
        self.default = DefaultFigure(self.folder_model.scorer)
        self.sum = widgets.label(wrap=True)
        self.compare = _link(tr("Compare methods"))
        self.compare.linkActivated.connect(self.compare_requested)
        self.bias = widgets.label(wrap=True)
        self._bias_box = widgets.framed(widgets.column(self.bias, margin=8), "warning")
        headline = widgets.row(self.headline, self.interval, None, spacing=10)
        link = widgets.row(self.compare, None)
        return widgets.column(headline, self.default, self.sum, self._bias_box, self.basis, link, spacing=4)

    def _tolerance_row(self) -> QLayout:
        self.tolerance = QDoubleSpinBox(
            minimum=0, maximum=20, singleStep=0.5, decimals=1, value=self.folder_model.scorer.tolerance
        )
        self.tolerance.setLocale(QLocale.c())
        self.tolerance.setKeyboardTracking(False)
        self.tolerance.valueChanged.connect(self._set_tolerance)
        name = tr("Tolerance, in stroke widths")
        widgets.named(self.tolerance, name)
        row = widgets.row(widgets.label(name, wrap=True), self.tolerance)
        row.setStretch(0, 1)
        return row

    def _set_tolerance(self, tolerance: float) -> None:
        self.folder_model.scorer.set_tolerance(tolerance)
        self._request_word_score()

    def _reopen(self) -> None:
        self._word_score_inputs = None
        self._request_word_score()

    def _request_word_score(self) -> None:
        """Score the current word again soon, if anything that its score depends on has changed."""
        session = self.session
        annotation = session.document.annotation if session.document else None
        inputs = (annotation, session.analysis, session.settings.tolerance, session.methods.scores_use_text)
        last_inputs = self._word_score_inputs
        if last_inputs and all(old is new for old, new in zip(last_inputs, inputs, strict=True)):
            return
        self._word_score_inputs = inputs
        if self._job:
            self._job.cancel()
        self._show_word_score(_NOT_SCORED)
        # Confirming a word opens the next one at once. A short delay avoids scoring the word that is left.
        self._score_soon.request()

    def _start_scoring(self) -> None:
        """Score the method on the current word in the background, if the word has confirmed truth."""
        dataset = self.session.dataset
        document = self.session.document
        analysis = self.session.analysis
        if not (dataset and document and document.annotation and document.annotation.truth):
            return
        if not (analysis and analysis.recipe):
            return
        recipe = self.session.methods.scored_recipe
        sample = dataset.sample(document.name)
        tolerance = self.folder_model.scorer.tolerance
        annotation = replace(document.annotation, text=document.text)
        given_text = document.text if recipe.use_text else ""

        def work(_: Task) -> Scored:
            result: Segmentation | None = analysis.result
            # The result on show may have used the word's text. Scores have their own switch for the text,
            # so a word with a text is segmented again, as that switch says.
            if annotation.text:
                result = segment_with_worker(sample, recipe, given_text, Priority.LATER).segmentation
            if not result:
                return _NOT_SCORED
            labels_come_from_text = bool(given_text) and not recipe.reader  # a reader is a letter classifier
            return _score(annotation, result, tolerance, text_given=labels_come_from_text)

        self._job = run_in_background(self, work, self._show_word_score)

    def _show_word_score(self, scored: Scored) -> None:
        counts, marks = scored
        changed = counts != self.word_counts
        self.word_counts = counts
        self.marked.emit(marks)
        if changed and self.isVisible():
            self._refresh_soon.request()

    def showEvent(self, event: object) -> None:
        self._refresh()

    def _summary(self, accuracy: Figure) -> str:
        """Write the status bar's summary. It has no figure while words are still being scored."""
        scorer = self.folder_model.scorer
        scores = scorer.current
        if scores.error or not scores.board.total.words:
            return ""
        if scorer.busy:
            return tr("{method}: scoring…", method=scores.recipe.title)
        text = tr("{method}: cut accuracy {figure}", method=scores.recipe.title, figure=accuracy)
        # A word is left out if it could not be scored, or if the model was trained ("fitted") on it.
        left_out_count = len(scores.problems) + len(scores.board.fitted)
        notes = [conditions.of_score(scores.recipe)]
        if left_out_count:
            notes.append(tr("left out: {count}", count=left_out_count))
        return f"{text} ({conditions.joined(notes)})"

    def _refresh(self) -> None:
        """Send the status bar its summary. If the panel is visible, also show all its figures again."""
        scorer = self.folder_model.scorer
        scores = scorer.current
        total = scores.board.total
        accuracy = rates(total)["cut_accuracy"]
        self.summarised.emit(self._summary(accuracy))
        self.use_text.setChecked(scores.recipe.use_text)
        self.use_text.setEnabled(scores.recipe.is_computed)
        if not self.isVisible():
            return
        if not self.table.cells:  # on first showing, add the rows a few at a time, then refresh again
            TimeSlicer(self).run(self._add_rows(), lambda _: self._refresh_soon.request())
        ellipsis = "…" if scorer.busy and total.words else ""
        self.headline.setText(f"\u200e{accuracy}{ellipsis}")
        self.basis.setText(self._basis())
        self.sum.setText(_formula(total))
        self.sum.setVisible(bool(accuracy.denominator))
        self.default.refresh()
        self._show_bias()
        self._find_interval()
        for table in (self.table, self.more, self.papers):
            table.fill(self.word_counts, total)
        self.notes.setText("\n\n".join(self._notes()))

    def _basis(self) -> str:
        """Say how the folder's figure was measured, or why there is none."""
        scorer = self.folder_model.scorer
        scores = scorer.current
        if scores.error:
            return errors.describe(scores.error).partition("\n")[0]
        count = scores.board.total.words
        if not count:
            return (
                tr("Scoring…")
                if scorer.busy
                else tr("Confirm a word, and the method's accuracy appears here.")
            )
        if scorer.busy:
            words = tr(
                "Still scoring: {count} word so far.",
                plural="Still scoring: {count} words so far.",
                count=count,
            )
        else:
            words = tr(
                "Cut accuracy on {count} confirmed word.",
                plural="Cut accuracy on {count} confirmed words.",
                count=count,
            )
        method = conditions.sentence(conditions.title(scores.recipe), conditions.of_score(scores.recipe))
        return f"{words} {method} {conditions.matching(scorer.tolerance)}"

    def _add_rows(self) -> Iterator[str]:
        yield from self.table.add_outcomes()
        yield from self.table.add_rates(RATES[key] for key in _MAIN_RATES)
        others = [rate for rate in RATES.values() if rate.key not in _MAIN_RATES]
        yield from self.more.add_rates(rate for rate in others if not rate.is_from_paper)
        yield from self.papers.add_rates(rate for rate in others if rate.is_from_paper)

    def _show_bias(self) -> None:
        """Warn if true cuts are a method's proposals that nobody changed, since they favour that method."""
        scores = self.folder_model.scorer.current
        true_cuts = scores.board.origins.total()
        warnings = []
        for method, count in scores.board.untouched.items():
            is_under_one_percent = 100 * count < true_cuts
            percentage = "<1%" if is_under_one_percent else f"{count / true_cuts:.0%}"
            share = f"\u2066{percentage}\u2069"  # these marks keep it left to right in an Arabic sentence
            if method == short_name(scores.recipe.method):
                warning = tr(
                    "This figure favours the method: "
                    "{share} of the true cuts are its own untouched proposals.",
                    share=share,
                )
            else:
                warning = tr(
                    "{share} of the true cuts are untouched proposals of {method}. "
                    "So {method} has an advantage in a comparison.",
                    share=share,
                    method=method,
                )
            warnings.append(warning)
        self.bias.setText("\n".join(warnings))
        self._bias_box.setVisible(bool(warnings))

    def _find_interval(self) -> None:
        """Compute the accuracy's 95% interval in the background, once the scores are complete."""
        scorer = self.folder_model.scorer
        board = scorer.current.board
        state = (board, board.total, scorer.busy)
        if state == self._interval_state:
            return
        self._interval_state = state
        self.interval.clear()
        if self._interval_job:
            self._interval_job.cancel()
        if not scorer.busy:
            scores = list(board.scores.values())
            self._interval_job = run_in_background(self, lambda _: intervals(scores), self._show_interval)

    def _show_interval(self, by_rate: dict[str, Interval | None]) -> None:
        if interval := by_rate["cut_accuracy"]:
            low, high = interval
            ends = f"\u2066{100 * low:.1f}–{high:.1%}\u2069"
            self.interval.setText(tr("95% interval {ends}", ends=ends))

    def _notes(self) -> list[str]:
        board = self.folder_model.scorer.current.board
        notes = []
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
            notes.append(conditions.left_out(problems.values()))
        return notes
