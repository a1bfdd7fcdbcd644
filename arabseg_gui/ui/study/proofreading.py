"""Proofreading: the texts that are probably wrong, each decided with one key."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QLayout, QPushButton
from shiboken6 import isValid

from arabseg_gui.batch.worker import WORKER, Priority
from arabseg_gui.core.alphabet import as_given
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp, write_atomically
from arabseg_gui.core.task import Task
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.methods.registry import DEFAULT_METHOD
from arabseg_gui.proofreading import deciding, decision_file
from arabseg_gui.proofreading.deciding import Outcome
from arabseg_gui.proofreading.finding import Finding
from arabseg_gui.proofreading.search import LEAST_PROBABILITY, Proofreading, search, search_words
from arabseg_gui.proofreading.text_table import corrected_table
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample_name import page_of
from arabseg_gui.ui.background.threads import run_in_background, workers
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import Drawing, Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.state import review
from arabseg_gui.ui.study.base_view import BaseView, shortcut
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.finding_card import FindingCard
from arabseg_gui.ui.study.numbers import in_order
from arabseg_gui.ui.study.table import Table, TableCell
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_noop

_KINDS = {"line": tr_noop("Line"), "duplicate": tr_noop("Same image"), "word": tr_noop("Word")}
_OUTCOMES = {
    "kept": tr_noop("Kept"),
    "corrected": tr_noop("Corrected"),
    "left out": tr_noop("Left out"),
    "gone": tr_noop("Changed"),
}
_INK_HEIGHT_PER_WIDTH = 0.3
_MOST_CHARACTERS = 26
"""Longer names and texts are shortened in the list, so that all its columns are in view."""


def _with_key(name: str, key: str) -> str:
    return f"{name}  \u2066({key})\u2069"


def _start_of(text: str) -> str:
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}…"


def _end_of(name: str) -> str:
    return name if len(name) <= _MOST_CHARACTERS else f"…{name[-_MOST_CHARACTERS:]}"


def _row(finding: Finding, outcome: Outcome) -> list[TableCell]:
    role = "" if outcome == "open" else "muted"
    return [
        TableCell(in_order(f"{finding.probability:.0%}"), role=role),
        TableCell(tr(_KINDS[finding.kind]), role=role),
        TableCell(_end_of(finding.sample), tip=finding.sample, role=role),
        TableCell(_start_of(finding.text), tip=finding.text, role=role),
        TableCell(_start_of(finding.suggestion or ""), tip=finding.suggestion or "", role=role),
        TableCell("" if outcome == "open" else tr(_OUTCOMES[outcome])),
    ]


class ProofreadingView(BaseView):
    """Shows one finding above the list of all. A decision moves on to the next that is open."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Correct the texts that do not fit their ink, before the audit."))
        self.findings: list[Finding] = []
        self._outcomes: dict[Finding, Outcome] = {}
        """The outcome of each finding that is no longer open."""
        self._share_of_slips = 0.0
        self._is_splitting_again = False
        self._is_split = False
        self.progress = widgets.one_line("muted")
        self.save = widgets.button(tr("Save the texts as a table…"), self._save_table, "table-arrow-down")
        self.controls.addWidget(self.progress, 1)
        self.controls.addWidget(LongTaskBar(context.folder_model.long_task))
        self.controls.addWidget(self.save)
        self.card = FindingCard()
        buttons = self._make_buttons()
        self.table = Table(tr("Texts that are probably wrong"), selectable=True)
        self.table.selectionModel().currentRowChanged.connect(lambda: self._show_current())
        layout = widgets.column(self.card, buttons, self.table, spacing=8)
        layout.setStretch(0, 2)
        layout.setStretch(2, 1)
        self.content.setLayout(layout)
        self.setFocusProxy(self.table)

    def _make_buttons(self) -> QLayout:
        """Make the row of decisions, and bind the view's keys."""
        self.take = widgets.button(tr("Take the suggestion"), self._apply_text, "check", primary=True)
        self.keep = widgets.button(tr("Keep the text"), self._keep)
        self.type = widgets.button(tr("Type the text"), self._type, "pencil-outline")
        self.leave_out = widgets.button(tr("Leave the line out"), self._leave_out, "close")
        self.open = widgets.icon_button("open-in-app", tr("Open the word"), self._open)
        self._bind(self.take, "Enter", "Return")
        self._bind(self.keep, "K")
        self._bind(self.type, "T")
        self._bind(self.leave_out, "X")
        self.open.setToolTip(f"{self.open.accessibleName()}  \u2066(O)\u2069")
        shortcut(self.open, self.open.click, "O")
        shortcut(self.card.field, self._stop_typing, "Escape")
        shortcut(self, partial(self._move_in_history, review.undo), "Ctrl+Z")
        shortcut(self, partial(self._move_in_history, review.redo), "Ctrl+Shift+Z", "Ctrl+Y")
        return widgets.row(self.open, None, self.leave_out, self.type, self.keep, self.take)

    def _bind(self, button: QPushButton, *keys: str) -> None:
        button.setText(_with_key(button.text(), keys[0]))
        shortcut(button, button.click, *keys)

    @property
    def _editor(self) -> Editor:
        assert self.session.editor is not None
        return self.session.editor

    @property
    def current(self) -> Finding | None:
        row = self.table.currentIndex().row()
        return self.findings[row] if 0 <= row < len(self.findings) else None

    @property
    def state(self) -> object:
        return self.context.state, stamp(decision_file.path_of(self.context.dataset))

    def figure(self) -> Figure:
        finding = self.current
        assert finding is not None
        pictures = [Drawing(_INK_HEIGHT_PER_WIDTH, self.card.ink.draw)] if self.card.ink else []
        texts = [
            Text(tr("Text: {text}", text=finding.text)),
            Text(tr("Suggestion: {text}", text=self.card.suggestion.text)),
        ]
        dataset = self.context.dataset
        recipe = self.session.methods.recipe_of(DEFAULT_METHOD).with_text(True)
        notes = [facts.of_words(dataset, len(dataset.names)), conditions.sentences([recipe])]
        return Figure(tr("Proofreading: {name}", name=finding.sample), [*pictures, *texts], [], notes)

    def clear(self) -> None:
        self._is_split = False
        self._is_splitting_again = False
        self.card.clear()
        self._outcomes = {}
        self._show_findings([], None)

    def refresh_if_stale(self) -> None:
        """Reload, unless that would lose what is being typed or stored."""
        if not (self._is_splitting_again or self.card.is_typing):
            super().refresh_if_stale()

    def load(self) -> None:
        """Split the lines and pages into words, the first time, and then search."""
        dataset = self.context.dataset

        def after_splitting() -> None:
            if isValid(self) and dataset is self.session.dataset:
                self._is_split = True
                self.reload()

        self.session.flush()
        if self._is_split:
            recipe = self.session.methods.recipe_of(DEFAULT_METHOD)
            work = partial(search, dataset, recipe, workers(len(dataset.names)))
            self.run(tr("Comparing the texts with the ink"), work, self._show_search_result)
        else:
            self.context.folder_model.pages.find_all(after_splitting)
            text = tr("Lines and pages are split into words first. What is done is kept.")
            self.show_empty("timer-sand", tr("Finding the words"), text, (tr("Start again"), self.reload))

    def _show_search_result(self, result: Proofreading) -> None:
        self._share_of_slips = result.share_of_slips
        # Do not interrupt the typing. The old list is safe, since each decision first checks the stored text.
        if self.card.is_typing:
            return
        shown_finding = self.current
        same_finding = None
        if shown_finding:
            same_finding = next(
                (each for each in result.findings if each.sample == shown_finding.sample), None
            )
        self._outcomes = {}
        self._show_findings(result.findings, same_finding)
        if result.findings:
            self.show_content(self.table)
        elif result.words:
            text = tr(
                "Words looked at: {number}. "
                "A text that is less than {share} likely to be wrong is not listed.",
                number=result.words,
                share=f"\u2066{LEAST_PROBABILITY:.0%}\u2069",
            )
            self.show_empty("check-circle-outline", tr("No text is left to proofread"), text)
        else:
            text = tr("Proofreading needs a text for each image, such as a table in the folder.")
            self.show_empty("text-box-outline", tr("No texts to proofread"), text)

    def _show_findings(self, findings: list[Finding], chosen: Finding | None) -> None:
        """Fill the table, and show the `chosen` finding or else the first that is open."""
        self.findings = findings
        header = [tr("Probability"), tr("Kind"), tr("Name"), tr("Text"), tr("Suggestion"), tr("Decision")]
        self.table.show_rows(header, [_row(each, self._outcomes.get(each, "open")) for each in findings])
        open_findings = [each for each in findings if each not in self._outcomes]
        progress_text = tr(
            "Lines to decide: {lines}. Words to decide: {words}. Likely to be wrong: about {wrong}.",
            lines=sum(each.kind != "word" for each in open_findings),
            words=sum(each.kind == "word" for each in open_findings),
            wrong=round(sum(each.probability for each in open_findings)),
        )
        self.progress.setText(progress_text if findings else "")
        if not findings:
            return
        if chosen is None:
            chosen = open_findings[0] if open_findings else findings[0]
        self.table.choose(findings.index(chosen))
        self.table.scrollTo(self.table.currentIndex(), Table.ScrollHint.PositionAtCenter)

    def _show_current(self) -> None:
        if finding := self.current:
            dataset = self.context.dataset
            corrected = None
            if self._outcomes.get(finding) == "corrected":
                finding = deciding.under_present_name(dataset, finding)
                corrected = deciding.present_text(dataset, finding)
            self.card.show_finding(dataset, finding, corrected)
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        finding = self.current
        is_open = finding is not None and finding not in self._outcomes and not self._is_splitting_again
        has_suggestion = bool(finding and finding.suggestion)
        self.take.setEnabled(is_open and (self.card.is_typing or has_suggestion))
        name = tr("Take this text") if self.card.is_typing else tr("Take the suggestion")
        self.take.setText(_with_key(name, "Enter"))
        for button in (self.keep, self.type, self.leave_out):
            button.setEnabled(is_open and not self.card.is_typing)

    def _update_outcomes(self, pages: Iterable[str]) -> list[Finding]:
        """Read the outcomes of the findings on some pages. Return the findings whose outcome changed."""
        dataset = self.context.dataset
        notes = decision_file.load(dataset)
        pages = set(pages)
        changed = []
        for finding in self.findings:
            if finding.page not in pages:
                continue
            before = self._outcomes.pop(finding, "open")
            outcome = deciding.outcome_of(dataset, finding, notes)
            if outcome != before:
                changed.append(finding)
            if outcome != "open":
                self._outcomes[finding] = outcome
        return changed

    def _finding_to_decide(self) -> Finding | None:
        """Return the current finding if the user may decide it now, or else None.

        Its picture must be visible, and nobody may have changed or decided it since the search.
        """
        self.session.flush()
        finding = self.current
        if finding is None or not self.card.is_shown or self._is_splitting_again:
            return None
        self._update_outcomes([finding.page])
        if finding in self._outcomes:
            self._show_findings(self.findings, finding)
            self.context.show_message(tr("It was changed elsewhere, and is left as it is."))
            return None
        return finding

    def _finish_decision(self, finding: Finding) -> None:
        """Show a decision, and go on to the next finding that is open."""
        self.session.follow_pages(finding.page)
        if finding not in self.findings:  # the view was closed, or has searched again
            return
        self._update_outcomes([finding.page])
        later_findings = self.findings[self.findings.index(finding) :]
        next_open = next(
            (each for each in [*later_findings, *self.findings] if each not in self._outcomes), None
        )
        self._show_findings(self.findings, next_open or finding)
        self.table.setFocus()
        if next_open is None:
            self.context.show_message(tr("No text is left to proofread"))

    def _apply_text(self) -> None:
        """Give the current finding the typed text, or else the suggested one."""
        is_typed = self.card.is_typing
        text = as_given(self.card.field.text() if is_typed else self.card.suggestion.text)
        if not text:
            self.context.show_message(tr("Type a text, or press Esc."))
            return
        finding = self._finding_to_decide()
        if finding is None:
            return
        if text == finding.text:
            self._keep()
        elif deciding.needs_laying(self.context.dataset, finding, text):
            self._split_again_with_text(finding, text)
        else:
            deciding.correct_word(self._editor, finding, text)
            self._finish_decision(finding)

    def _split_again_with_text(self, finding: Finding, text: str) -> None:
        """Find a line's words again with its new text, in the worker process, and then store them."""
        editor = self._editor
        old_splitter = self.context.folder_model.pages.splitter(finding.page)
        splitter = deciding.with_text(old_splitter, finding, text)

        def store(layout: Layout) -> None:
            if editor is not self.session.editor or not self._is_splitting_again:
                return
            end()
            self.session.flush()
            present_splitter = self.context.folder_model.pages.splitter(finding.page)
            if (present_splitter.layout, present_splitter.kept) != (old_splitter.layout, old_splitter.kept):
                self.context.show_message(tr("The page was changed meanwhile, and is left as it is."))
                return
            deciding.correct_line(editor, finding, layout)
            self._finish_decision(finding)
            self._add_word_findings(finding.page)

        def fail(error: Exception) -> None:
            end()
            self.context.show_message(errors.describe(error))

        def end() -> None:
            self._is_splitting_again = False
            self._enable_buttons()
            self.context.show_message("")

        self.stop()
        self._is_splitting_again = True
        self._stop_typing()
        self.context.show_message(tr("Fitting the text to the ink…"))
        run_in_background(
            self, partial(WORKER.wait_for, splitter.run, Priority.ON_SHOW), store, fail, urgent=True
        )

    def _add_word_findings(self, page: str) -> None:
        """Search a page whose text has changed for wrong words, and add them to the list."""
        dataset = self.context.dataset
        recipe = self.session.methods.recipe_of(DEFAULT_METHOD)

        def add(word_findings: list[Finding]) -> None:
            if dataset is not self.session.dataset or not self.findings or self.card.is_typing:
                return
            listed_names = {each.sample for each in self.findings if each.kind == "word"}
            new_findings = [each for each in word_findings if each.sample not in listed_names]
            if new_findings:
                shown = None if self.current in self._outcomes else self.current
                self._show_findings(
                    sorted([*self.findings, *new_findings], key=lambda each: each.rank), shown
                )

        run_in_background(self, partial(search_words, dataset, recipe, page, self._share_of_slips), add)

    def _keep(self) -> None:
        if finding := self._finding_to_decide():
            deciding.keep(self._editor, finding)
            self._finish_decision(finding)
            if finding.kind == "duplicate":  # the identical image must then have the wrong text
                self.reload()

    def _type(self) -> None:
        if finding := self._finding_to_decide():
            text = finding.text
            if finding.kind != "word" and finding.suggestion:  # for a line, this needs less typing
                text = finding.suggestion
            self.card.start_typing(text)
            self._enable_buttons()

    def _stop_typing(self) -> None:
        self.card.stop_typing()
        self._enable_buttons()
        self.table.setFocus()

    def _leave_out(self) -> None:
        if finding := self._finding_to_decide():
            self.session.slicer.run(
                deciding.leave_out(self._editor, finding), lambda _: self._finish_decision(finding)
            )

    def _open(self) -> None:
        if finding := self.current:
            self.context.open_word(finding.sample)

    def _move_in_history(self, undo_or_redo: Callable[..., None]) -> None:
        def show(names: list[str], message: str) -> None:
            self.context.show_message(message)
            if changed := self._update_outcomes(map(page_of, names)):
                self._show_findings(self.findings, changed[0])
            elif names:  # it was decided before the last search, and so is not listed
                self.reload()

        if not self._is_splitting_again:
            undo_or_redo(self.session, show)

    def _save_table(self) -> None:
        """Ask for a path, and save the table of corrected texts there in the background."""
        dataset = self.context.dataset
        # Offer a path outside the data set. Inside it, the table might be read as its transcriptions.
        default_path = dataset.root.parent / f"{dataset.root.name}-proofread.tsv"
        title = tr("Save the texts as a table")
        chosen, _ = QFileDialog.getSaveFileName(self, title, str(default_path), "TSV (*.tsv);;CSV (*.csv)")
        if not chosen:
            return
        path = Path(chosen)

        def write(task: Task) -> None:
            try:
                write_atomically(path, corrected_table(dataset, path.suffix, task))
            except OSError as error:
                raise ArabsegError("{path} cannot be saved: {cause}", path=path, cause=error) from error

        def saved(_: None) -> None:
            if isValid(self):
                self.context.show_message(tr("Saved {name}.", name=path.name))

        self.session.flush()
        self.context.folder_model.long_task.start(title, write, saved)
