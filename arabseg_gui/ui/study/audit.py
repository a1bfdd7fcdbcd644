"""The audit: draw a sample of the unchecked words, judge it, and accept as many as meet a limit."""

from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QStackedWidget
from shiboken6 import isValid

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file, error_bound
from arabseg_gui.evaluation.audit import Findings, Standing
from arabseg_gui.evaluation.audit_file import DEFAULT_LIMIT, Audit, AuditFileError
from arabseg_gui.evaluation.audit_verdicts import ReadyWords, ready_to_confirm
from arabseg_gui.evaluation.audit_words import expected_word_count
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.background.threads import workers
from arabseg_gui.ui.dialogs.export_dialog import ask_export
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.state import review
from arabseg_gui.ui.study.audit_plan import AuditPlan
from arabseg_gui.ui.study.audit_result import AuditResult, draw_curve
from arabseg_gui.ui.study.audit_sample import AuditSample
from arabseg_gui.ui.study.base_view import Action, BaseView, captioned, shortcut
from arabseg_gui.ui.study.card_block import cards_in_view, key_of_word_cards
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.plots import BoundPlot
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


class _Loaded(NamedTuple):
    findings: Findings
    standing: Standing
    recipe_changes: list[str]


def _read_audit(dataset: DataSet, recipe: Recipe, task: Task) -> _Loaded | AuditFileError | None:
    """Load the audit and compare it with the data set. This runs off the UI thread.

    Return None if there is no audit, and the error if its file cannot be read.
    """
    error_bound.suggested_size(DEFAULT_LIMIT)  # slow the first time, so fill its cache here
    try:
        audit = audit_file.load(dataset)
    except AuditFileError as error:
        return error
    if audit is None:
        return None
    findings = Findings(audit)
    findings.more_to_judge(audit.limit)  # also slow the first time
    standing = auditing.standing(dataset, audit, task, recipe, workers(len(audit.words)))
    return _Loaded(findings, standing, auditing.recipe_changes(audit, recipe))


class AuditView(BaseView):
    """Asks for the limit, shows the sample until all of it is judged, and then shows the result."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Judge a random sample, and learn how wrong the unchecked words are."))
        self._loaded: _Loaded | None = None
        self._drawing: LongTask | None = None
        self.plan = AuditPlan()
        self.empty.add_before_button(self.plan)
        self.plan.hide()
        self.sample = AuditSample(context)
        self.result = self._make_result()
        self._pages = QStackedWidget()
        self._pages.addWidget(self.sample)
        self._pages.addWidget(self.result)
        self.changes = widgets.label(wrap=True)
        self._changes_box = widgets.framed(widgets.column(self.changes, margin=8), "warning")
        self.content.setLayout(widgets.column(self._changes_box, self._pages))
        self._make_controls()
        self.setFocusProxy(self.sample)
        self.sample.judged.connect(self._set_audit)
        self.sample.finished.connect(self.restart)
        self._show_controls()

    def _make_result(self) -> AuditResult:
        self.more = widgets.button(tr("Judge {number} more", number=0), self._enlarge, "plus")
        self.confirm = widgets.button(tr("Confirm the judged"), self._confirm, "check-all")
        self.confirm.setToolTip(tr("Confirm the words that you judged right or fixed, as a test set."))
        orders = {"surest": tr("Surest first"), "doubt": tr("By doubt")}
        self.review_order = widgets.choice(tr("Order of the review"), orders)
        self.review_order.setMinimumContentsLength(10)
        self.review = widgets.button(tr("Review the rest"), self._review, "sort-descending")
        self.export = widgets.button(tr("Export the accepted…"), self._export, "export", primary=True)
        result = AuditResult([self.more, None, self.confirm, self.review, self.review_order, self.export])
        result.limit.valueChanged.connect(self._set_limit)
        shortcut(result, partial(review.undo, self.session, self._undone), "Ctrl+Z")
        shortcut(result, partial(review.redo, self.session, self._undone), "Ctrl+Y", "Ctrl+Shift+Z")
        return result

    def _make_controls(self) -> None:
        self.progress = widgets.one_line("muted")
        card_controls = self.sample.card_controls
        self._card_size_and_undo = widgets.framed(
            widgets.row(captioned(card_controls.sizes), card_controls.undo)
        )
        self.redraw = widgets.button(tr("Draw a new sample"), self._ask_to_redraw, "dice-multiple-outline")
        self.revisit = widgets.button(tr("Show the sample"), self._show_sample, "view-grid-outline")
        self.back = widgets.button(tr("Keep the present sample"), self.reload)
        self.controls.addWidget(self.progress, 1)
        folder_task = LongTaskBar(self.context.folder_model.long_task)
        for control in (folder_task, self.redraw, self.revisit, self.back, self._card_size_and_undo):
            self.controls.addWidget(control)

    def figure(self) -> Figure:
        assert self._loaded is not None
        findings = self._loaded.findings
        notes = [
            f"{facts.of_words(self.context.dataset, len(findings.audit.words))} {self.progress.text()}",
            conditions.sentences([self.session.methods.recipe]),
            tr_message(auditing.WHAT_IS_WRONG),
            self.changes.text(),
        ]
        if self._pages.currentWidget() is self.sample:
            cards, which_cards = cards_in_view(self.sample.cards)
            return Figure(tr("The audit's sample"), [cards], key_of_word_cards(), [which_cards, *notes])
        plot = BoundPlot("", for_paper=True)
        draw_curve(plot, findings)
        title = tr("Audit: {result}", result=self.result.headline.text())
        return Figure(title, [plot.block(), Text(self.result.detail.text())], plot.key, notes)

    def clear(self) -> None:
        self._loaded = None
        self.sample.clear()
        self._show_controls()

    def refresh_if_stale(self) -> None:
        """Reload, unless that would abandon a draw."""
        if self.long_task is None or self.long_task is not self._drawing:
            super().refresh_if_stale()

    def load(self) -> None:
        if self.session.settings.blind:
            self.clear()
            self.show_blind()
            return
        dataset = self.context.dataset
        recipe = self.session.methods.recipe

        def work(task: Task) -> tuple[_Loaded | AuditFileError | None, int | None]:
            return _read_audit(dataset, recipe, task), expected_word_count(dataset, task)

        self.run(tr("Reading the audit"), work, lambda result: self._show_loaded(*result))

    def show_empty(self, icon: str, title: str, text: str = "", action: Action | None = None) -> None:
        super().show_empty(icon, title, text, action)
        self.plan.hide()
        self._show_controls()

    def _show_loaded(self, loaded: _Loaded | AuditFileError | None, word_count: int | None) -> None:
        """Show the step that the audit has reached: the draw, the sample or the result."""
        self.plan.word_count = word_count
        if not isinstance(loaded, _Loaded):
            self._offer_first_draw(loaded)
            return
        self._loaded = loaded
        audit = loaded.findings.audit
        was_on_sample = self.has_content and self._pages.currentWidget() is self.sample
        if loaded.recipe_changes:
            self.sample.clear()
            sentences = [
                *map(tr_message, loaded.recipe_changes),
                tr("Go back to those settings, or draw again."),
            ]
            self._offer_draw(tr("The audit is out of date"), " ".join(sentences), replacing=True)
        elif audit.judged < len(audit.sample) or loaded.standing.restored or was_on_sample:
            self._show_sample()
        else:
            self._show_result()

    def _offer_first_draw(self, error: AuditFileError | None) -> None:
        self.clear()
        about = tr(
            "The sample is drawn once, and kept with the data set. Choose the model first: "
            "an audit holds only for the model, parameters and texts that it was drawn with."
        )
        text = errors.describe(error) if error else about
        self._offer_draw(tr("No audit yet"), text, replacing=error is not None)

    def _ask_to_redraw(self) -> None:
        text = tr("The present audit is kept beside the new one. Words that were judged wrong stay marked.")
        self._offer_draw(tr("Draw a new sample"), text, replacing=True)

    def _offer_draw(self, title: str, text: str, replacing: bool) -> None:
        """Show the form that asks for the limit and the sample's size, with the button that draws."""
        action = tr("Draw the sample"), partial(self._draw_sample, replacing)
        self.show_empty("dice-multiple-outline", title, text, action)
        self.plan.start_at(self._loaded.findings.audit.limit if self._loaded else DEFAULT_LIMIT)
        self.plan.show()
        self._show_controls()

    def _set_audit(self, audit: Audit) -> None:
        assert self._loaded is not None
        self._loaded = self._loaded._replace(findings=Findings(audit))
        self._show_controls()

    def _show_controls(self) -> None:
        loaded = self._loaded
        on_result = self.has_content and self._pages.currentWidget() is self.result
        on_sample = self.has_content and not on_result
        changes = loaded.standing.changes() if loaded else []
        is_stale = loaded is not None and loaded.standing.is_stale
        shows_changes = bool(changes) and (on_result or (on_sample and is_stale))
        self.changes.setText(" ".join(map(tr_message, changes)))
        self._changes_box.setVisible(shows_changes)
        self.redraw.setVisible(shows_changes)
        self.revisit.setVisible(on_result)
        self._card_size_and_undo.setVisible(on_sample)
        is_planning = not self.has_content and not self.plan.isHidden()
        self.back.setVisible(is_planning and loaded is not None and not loaded.recipe_changes)
        self.progress.clear()
        if loaded:
            audit = loaded.findings.audit
            counts = {"judged": audit.judged, "size": len(audit.sample), "words": len(audit.words)}
            self.progress.setText(tr("Judged: {judged} of {size}, drawn from {words}.", **counts))

    def _draw_sample(self, replacing: bool) -> None:
        """Split the lines and pages into words, and then draw the sample."""
        dataset = self.context.dataset
        recipe = self.session.methods.recipe
        self.plan.limit.interpretText()  # a click on the button does not end the typing
        size = self.plan.size_box.value()
        limit = self.plan.limit.share

        def work(task: Task) -> None:
            jobs = workers(len(dataset.names))
            auditing.draw(dataset, recipe, size, replacing=replacing, jobs=jobs, task=task, limit=limit)

        def after_splitting() -> None:
            if isValid(self) and dataset is self.session.dataset:
                self.clear()
                self.show_empty("timer-sand", "")
                self.run(tr("Drawing the sample"), work, lambda _: self.reload())
                self._drawing = self.long_task

        self.session.flush()
        self.context.folder_model.pages.find_all(after_splitting)

    def _show_sample(self) -> None:
        assert self._loaded is not None
        self._pages.setCurrentWidget(self.sample)
        self.show_content(self.sample)
        self.sample.show_sample(self._loaded.findings.audit, self._loaded.standing)
        self._show_controls()

    def _number_to_add(self) -> int:
        """Return how many words "Judge more" adds: the estimate, or else as many as the sample has."""
        assert self._loaded is not None
        findings = self._loaded.findings
        audit = findings.audit
        wanted_count = findings.more_to_judge(audit.limit) or len(audit.sample)
        return min(wanted_count, len(audit.words) - len(audit.sample))

    def _show_result(self) -> None:
        assert self._loaded is not None
        findings = self._loaded.findings
        self.result.show_findings(findings)
        more = self._number_to_add()
        self.more.setText(tr("Judge {number} more", number=more))
        self.more.setVisible(more > 0)
        self.export.setEnabled(findings.within(findings.audit.limit) is not None)
        self._pages.setCurrentWidget(self.result)
        self.show_content()
        self._show_controls()

    def _set_limit(self) -> None:
        if self._loaded is None:
            return
        audit = auditing.set_limit(self.context.dataset, self._loaded.findings.audit, self.result.limit.share)
        self._set_audit(audit)
        if self._loaded.findings.curve:
            self._show_result()
        else:  # someone else has taken a verdict back
            self.restart()

    def _enlarge(self) -> None:
        assert self._loaded is not None
        audit = auditing.enlarge(self.context.dataset, self._loaded.findings.audit, self._number_to_add())
        self._set_audit(audit)
        self._show_sample()
        self.sample.setFocus()

    def _confirm(self) -> None:
        """Confirm the words that were judged right or fixed, as one undo step."""
        assert self._loaded is not None
        recipe = self.session.methods.recipe
        audit = self._loaded.findings.audit

        def store(ready: ReadyWords) -> None:
            words = [(name, found.sha256, found.segmentation) for name, found in ready.letters.items()]
            review.confirm_many(self.session, words, recipe, partial(self._report_confirmed, ready))

        self.session.flush()
        work = partial(ready_to_confirm, self.context.dataset, audit, self._loaded.standing.names, recipe)
        self.run(tr("Confirming"), work, store)

    def _report_confirmed(self, ready: ReadyWords, names: list[str]) -> None:
        if not isValid(self):
            return
        message = tr("{count} word was confirmed.", plural="{count} words were confirmed.", count=len(names))
        if ready.left_out:
            message += " " + tr_message(ready.about_left_out())
        if unsaved := self.session.unsaved:
            message += " " + tr("Not saved: {cause}", cause=tr_message(unsaved[0]))
        self.context.show_message(message)

    def _undone(self, _names: list[str], message: str) -> None:
        self.context.show_message(message)
        self.reload()

    def _review(self) -> None:
        assert self._loaded is not None
        accepted = auditing.accepted_words(self._loaded.findings, self._loaded.standing)
        self.context.review(accepted, self.review_order.currentData())

    def _export(self) -> None:
        ask_export(self.context.folder_model, self, words="accepted")
