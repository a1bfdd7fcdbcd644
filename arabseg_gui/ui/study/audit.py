"""The audit: draw a sample of the unchecked words, judge it, and accept as many as meet a limit."""

import math
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QLocale, QSignalBlocker
from PySide6.QtWidgets import QDoubleSpinBox, QSpinBox, QStackedWidget
from shiboken6 import isValid

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit as auditing
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit import Findings, Standing
from arabseg_gui.evaluation.audit_file import Audit, AuditFileError
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.background.threads import workers
from arabseg_gui.ui.dialogs.import_export import ask_export
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions
from arabseg_gui.ui.panels.long_task_bar import LongTaskBar
from arabseg_gui.ui.study.audit_sample import AuditSample
from arabseg_gui.ui.study.base_view import BaseView, captioned
from arabseg_gui.ui.study.card_block import cards_in_view, key_of_word_cards
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.numbers import in_order
from arabseg_gui.ui.study.plots import BoundPlot
from arabseg_gui.ui.toolkit import errors, widgets
from arabseg_gui.ui.toolkit.i18n import tr, tr_message


class _Loaded(NamedTuple):
    findings: Findings
    standing: Standing
    other_recipe: list[str]


def _read(dataset: DataSet, recipe: Recipe, task: Task) -> _Loaded | AuditFileError | None:
    try:
        audit = audit_file.load(dataset)
    except AuditFileError as error:
        return error
    if audit is None:
        return None
    findings = Findings(audit)
    findings.more_to_judge(audit.limit)  # which calibrates the bound here, off the UI thread
    standing = auditing.standing(dataset, audit, task, recipe, workers(len(audit.words)))
    return _Loaded(findings, standing, auditing.recipe_changes(audit, recipe))


def _percent(share: float, digits: int = 1) -> str:
    return in_order(f"{share:.{digits}%}")


def _draw_curve(plot: BoundPlot, findings: Findings) -> None:
    assert findings.curve is not None
    audit = findings.audit
    accepted = findings.within(audit.limit)
    plot.show_curve(findings.curve, audit.limit, accepted.words / len(audit.words) if accepted else 0)


class AuditView(BaseView):
    """Shows the sample until all of it is judged, and then the result."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Judge a random sample, and learn how wrong the unchecked words are."))
        self._loaded: _Loaded | None = None
        self._more = 0
        self._drawing: LongTask | None = None
        self.size_box = QSpinBox(minimum=1, maximum=100_000, singleStep=50, value=auditing.DEFAULT_SIZE)
        self.limit = QDoubleSpinBox(minimum=0.1, maximum=100, decimals=1, singleStep=0.5, suffix="%")
        for box, name in ((self.size_box, tr("Words to judge")), (self.limit, tr("Limit on wrong words"))):
            box.setLocale(QLocale.c())
            widgets.named(box, name)
        self.limit.setKeyboardTracking(False)
        self.limit.valueChanged.connect(self._set_limit)
        self._size_row = widgets.framed(captioned(self.size_box))
        self.progress = widgets.one_line("muted")
        self.redraw = widgets.button(tr("Draw a new sample"), self._draw, "dice-multiple-outline")
        self.revisit = widgets.button(tr("Show the sample"), self._show_sample, "view-grid-outline")
        folder_task = LongTaskBar(context.folder_model.long_task)
        for control in (self.progress, folder_task, self._size_row, self.redraw, self.revisit):
            self.controls.addWidget(control, control is self.progress)
        self.changes = widgets.label(wrap=True)
        self._changes_box = widgets.framed(widgets.column(self.changes, margin=8), "warning")
        self.sample = AuditSample(context)
        self.plot = BoundPlot(tr("Error rate by share accepted"))
        self.headline = widgets.label(role="title")
        self.detail = widgets.label(role="muted", wrap=True)
        self.more = widgets.button(tr("Judge {number} more", number=0), self._enlarge, "plus")
        self.review = widgets.button(tr("Review the rest"), self._review, "sort-descending")
        self.export = widgets.button(tr("Export the accepted…"), self._export, "export", primary=True)
        top = widgets.row(self.headline, None, captioned(self.limit))
        card = widgets.column(top, self.detail, self.plot, margin=14)
        card.setStretch(2, 1)
        actions = widgets.row(self.more, None, self.review, self.export)
        self._result = widgets.framed(widgets.column(widgets.framed(card, "card"), actions))
        self._pages = QStackedWidget()
        self._pages.addWidget(self.sample)
        self._pages.addWidget(self._result)
        self.content.setLayout(widgets.column(self._changes_box, self._pages))
        self.setFocusProxy(self.sample)
        self.sample.judged.connect(self._take_audit)
        self.sample.finished.connect(self.restart)
        self._show_controls()

    def figure(self) -> Figure:
        assert self._loaded is not None
        findings = self._loaded.findings
        said = [
            f"{facts.of_words(self.context.dataset, len(findings.audit.words))} {self.progress.text()}",
            conditions.sentences([self.session.methods.recipe]),
            self.changes.text(),
        ]
        if self._pages.currentWidget() is self.sample:
            cards, which = cards_in_view(self.sample.cards)
            return Figure(tr("The audit's sample"), [cards], key_of_word_cards(), [which, *said])
        plot = BoundPlot("", for_paper=True)
        _draw_curve(plot, findings)
        title = tr("Audit: {result}", result=self.headline.text())
        return Figure(title, [plot.block(), Text(self.detail.text())], plot.key, said)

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
            return self.show_blind()
        work = partial(_read, self.context.dataset, self.session.methods.recipe)
        self.run(tr("Reading the audit"), work, self._take)

    def _take(self, loaded: _Loaded | AuditFileError | None) -> None:
        if not isinstance(loaded, _Loaded):
            self.clear()
            about = tr(
                "The sample is drawn once, and kept with the data set. Choose the model first: "
                "an audit holds only for the model, parameters and texts that it was drawn with."
            )
            offer = tr("Draw the sample"), partial(self._draw, loaded is not None)
            text = errors.describe(loaded) if loaded else about
            return self.show_empty("dice-multiple-outline", tr("No audit yet"), text, offer)
        self._loaded = loaded
        audit = loaded.findings.audit
        if loaded.other_recipe:
            self.sample.clear()
            text = " ".join(
                [*map(tr_message, loaded.other_recipe), tr("Go back to those settings, or draw again.")]
            )
            offer = self.redraw.text(), partial(self._draw, True)
            self.show_empty("alert-outline", tr("The audit is out of date"), text, offer)
        elif audit.judged < len(audit.sample) or (self.has_content and self.sample.isVisible()):
            self._show_sample()
        else:
            self._show_result()
        self._show_controls()

    def _take_audit(self, audit: Audit) -> None:
        assert self._loaded is not None
        self._loaded = self._loaded._replace(findings=Findings(audit))
        self._show_controls()

    def _show_controls(self) -> None:
        loaded = self._loaded
        changes = loaded.standing.changes() if loaded else []
        on_result = self.has_content and self._pages.currentWidget() is self._result
        self.changes.setText(" ".join(map(tr_message, changes)))
        is_stale = bool(loaded and (loaded.standing.retexted or loaded.standing.reproposed))
        self._changes_box.setVisible(bool(changes) and (on_result or is_stale))
        self.redraw.setVisible(bool(changes) and (on_result or is_stale))
        self.revisit.setVisible(on_result)
        self._size_row.setVisible(not loaded or bool(loaded.other_recipe) or self.redraw.isVisibleTo(self))
        self.progress.clear()
        if loaded:
            audit = loaded.findings.audit
            counts = {"judged": audit.judged, "size": len(audit.sample), "words": len(audit.words)}
            self.progress.setText(tr("Judged: {judged} of {size}, drawn from {words}.", **counts))

    def _draw(self, replacing: bool = True) -> None:
        """Split the lines and pages into words, and then draw the sample."""
        dataset = self.context.dataset
        recipe = self.session.methods.recipe
        size = self.size_box.value()

        def work(task: Task) -> None:
            auditing.draw(dataset, recipe, size, replacing, workers(len(dataset.names)), task)

        def split() -> None:
            if isValid(self) and dataset is self.session.dataset:
                self.clear()
                self.show_empty("timer-sand", "")
                self.run(tr("Drawing the sample"), work, lambda _: self.reload())
                self._drawing = self.long_task

        self.session.flush()
        self.context.folder_model.pages.find_all(split)

    def _show_sample(self) -> None:
        assert self._loaded is not None
        self._pages.setCurrentWidget(self.sample)
        self.show_content(self.sample)
        self.sample.show_sample(self._loaded.findings.audit, self._loaded.standing.names)
        self._show_controls()

    def _show_result(self) -> None:
        assert self._loaded is not None
        findings = self._loaded.findings
        limit = findings.audit.limit
        total = len(findings.audit.words)
        curve = findings.curve
        assert curve is not None
        accepted, more = findings.within(limit), findings.more_to_judge(limit)
        with QSignalBlocker(self.limit):
            self.limit.setValue(100 * limit)
        _draw_curve(self.plot, findings)
        said = [
            tr(
                "Wrong in the sample: {wrong} of {size}.",
                wrong=int(curve.wrong[-1]),
                size=int(curve.judged[-1]),
            )
        ]
        if accepted:
            share = _percent(accepted.words / total, 0)
            self.headline.setText(
                tr("Accepted: {number} of {words} ({share})", number=accepted.words, words=total, share=share)
            )
            said.append(
                tr(
                    "Their confidence is {least} or more, and at most {share} of them are wrong (95% bound).",
                    least=accepted.min_confidence,
                    share=_percent(accepted.bound),
                )
            )
        else:
            self.headline.setText(
                tr("No word meets the limit yet") if more else tr("No word meets the limit")
            )
            said.append(
                tr(
                    "The lowest limit that any would meet is {share}.",
                    share=_percent(math.ceil(1000 * curve.bound.min()) / 1000),
                )
            )
        if more:
            said.append(
                tr("For a tenth of the words to meet it, about {number} more must be judged.", number=more)
            )
        elif more is None:
            said.append(tr("Judging more is unlikely to help. Raise the limit, or train the model."))
        self.detail.setText(" ".join(said))
        self._more = min(more or len(findings.audit.sample), total - len(findings.audit.sample))
        self.more.setText(tr("Judge {number} more", number=self._more))
        self.more.setVisible(self._more > 0)
        self.export.setEnabled(accepted is not None)
        self._pages.setCurrentWidget(self._result)
        self.show_content()

    def _set_limit(self, percent: float) -> None:
        if self._loaded:
            self._take_audit(
                auditing.set_limit(self.context.dataset, self._loaded.findings.audit, round(percent / 100, 3))
            )
            self._show_result() if self._loaded.findings.curve else self.restart()

    def _enlarge(self) -> None:
        assert self._loaded is not None
        self._take_audit(auditing.enlarge(self.context.dataset, self._loaded.findings.audit, self._more))
        self._show_sample()
        self.sample.setFocus()

    def _review(self) -> None:
        assert self._loaded is not None
        findings, standing, _ = self._loaded
        accepted = findings.within(findings.audit.limit)
        self.context.review(standing.accepted(findings.audit, accepted.min_confidence) if accepted else ())

    def _export(self) -> None:
        ask_export(self.context.folder_model, self, with_proposals=True)
