"""Two methods or parameter sets on one word, and the words that the second gets better or worse."""

from collections import Counter
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QSize
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QSizePolicy

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import statistics
from arabseg_gui.evaluation.cut_matching import match_cuts
from arabseg_gui.evaluation.folder import Evaluation
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.canvas.key import OUTCOME_NAMES
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.blocks import Text
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.panels import conditions, recipes
from arabseg_gui.ui.study import bias, numbers, words
from arabseg_gui.ui.study.base_view import (
    BaseView,
    captioned,
    chooser,
    legend,
    shortcut,
)
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption, CardPicture, Gallery
from arabseg_gui.ui.study.word_pair import Side, WordPair
from arabseg_gui.ui.toolkit import errors, painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_PICTURE = QSize(140, 66)
_LISTS_HEIGHT = 220


class Change(NamedTuple):
    """A word whose number of errors differs between two methods."""

    name: str
    before: int
    """Errors."""
    after: int


_Found = tuple[list[Evaluation], statistics.Comparison, list[Change], list[Change]]


def _side(dataset: DataSet, name: str, recipe: Recipe, true: Segmentation | None, tolerance: float) -> Side:
    try:
        found = words.proposal(dataset, name, recipe).segmentation
        match = None if true is None else match_cuts(true, found, tolerance)
    except ArabsegError as error:
        return Side(conditions.title(recipe), errors.describe(error))
    if true is None or match is None:
        return Side(
            conditions.title(recipe),
            tr("Letters: {count}. The word is not confirmed.", count=len(found.labels)),
            found,
        )
    outcomes = match.outcomes + match.strays
    kinds = Counter(outcome.kind for outcome in outcomes)
    counts: dict[str, Any] = {kind: kinds[kind] for kind in ("correct", "misplaced", "missed", "extra")}
    note = tr("{correct} correct, {misplaced} misplaced, {missed} missed, {extra} extra", **counts)
    if match.strays:
        note = tr("{cuts}. Stray dots: {count}.", cuts=note, count=len(match.strays))
    return Side(
        conditions.title(recipe), note, found, tuple(words.mark(each, true, found) for each in outcomes)
    )


def _draw(dataset: DataSet, recipe: Recipe, tolerance: float, change: Change, size: QSize) -> CardPicture:
    side = _side(dataset, change.name, recipe, words.truth(dataset, change.name), tolerance)
    if side.segmentation is None:
        return CardPicture(QImage(), error=side.note)
    errors = [mark for mark in side.marks if mark[0] != "correct"]
    return CardPicture(painting.word_thumbnail(side.segmentation, size, marks=errors))


def _caption(change: Change) -> Caption:
    tip = tr(
        "Errors: {before} with the first, {after} with the second", before=change.before, after=change.after
    )
    return Caption(f"\u200e{change.before} → {change.after}", change.name, tip=f"{change.name}\n{tip}")


class ComparisonView(BaseView):
    """Shows two methods side by side, with the words that each cuts better."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Two methods or parameter sets, on one word and across the folder."))
        self.name = self._followed = ""
        self._recipes: list[Recipe] = []
        self._scored = 0
        self._test = ""
        """The paired test in words; empty until the folder is scored."""
        self._warnings: list[str] = []
        self._word_job: Job | None = None
        self.first, self.second = (
            chooser(name, {}, self.restart, 20) for name in (tr("First"), tr("Second"))
        )
        self.swap = widgets.icon_button("swap-horizontal", tr("Swap them"), self._swap)
        self.open = widgets.button(tr("Open the word"), self._open, "open-in-app")
        self.open.setToolTip("O")
        shortcut(self.open, self.open.click, "O")
        self.controls.addLayout(captioned(self.first))
        self.controls.addWidget(self.swap)
        self.controls.addLayout(captioned(self.second))
        self.again = widgets.button(tr("Start again"), self.reload, "refresh")
        self.controls.addStretch(1)
        self.controls.addWidget(self.again)
        self.again.hide()
        self.controls.addWidget(self.open)
        self.pair = WordPair()
        self.word_name = widgets.one_line("strong")
        self.summary = widgets.label(wrap=True)
        self.headings = [widgets.one_line("heading"), widgets.one_line("heading")]
        self.better, self.worse = (Gallery(name, _PICTURE, _caption) for name in (tr("Better"), tr("Worse")))
        lists = widgets.row(spacing=8)
        for heading, gallery in zip(self.headings, (self.better, self.worse), strict=True):
            gallery.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
            gallery.reached.connect(self._show_change)
            gallery.chosen.connect(self._show_change)
            gallery.entered_on.connect(self._open)
            gallery.doubleClicked.connect(self._open)
            side = widgets.column(heading, gallery, spacing=2)
            side.setStretch(1, 1)
            lists.addLayout(side, 1)
        self._lists = widgets.framed(lists)
        layout = widgets.column(
            widgets.row(self.word_name, legend()), self.pair, self.summary, self._lists, spacing=8
        )
        layout.setStretch(1, 1)
        layout.setStretch(3, 1)
        self._lists.setMaximumHeight(_LISTS_HEIGHT)
        self.content.setLayout(layout)
        self._choose_first_pair()

    def _choose_first_pair(self) -> None:
        """Start with the tuned method against its defaults, or else against another method."""
        recipe = self.session.methods.recipe
        second = recipes.current_key(self.session)
        first = recipes.defaults_key(recipe)
        if first == second:
            first = "histogram" if recipe.method != "histogram" else "neural"
        recipes.offer_in(self.first, self.session, first)
        recipes.offer_in(self.second, self.session, second)

    def _swap(self) -> None:
        keys = (self.second.currentData(), self.first.currentData())
        for box, key in zip((self.first, self.second), keys, strict=True):
            recipes.offer_in(box, self.session, key)
        self.restart()

    def figure(self) -> Figure:
        key = self.pair.key({kind: tr(name) for kind, name in OUTCOME_NAMES.items()})
        said = [facts.of_words(self.context.dataset, self._scored), *self._conditions()]
        title = tr("Side by side: {word}", word=self.word_name.text())
        return Figure(title, [self.pair.block(), Text(self._test)], key, said)

    def _conditions(self) -> list[str]:
        matching = conditions.matching(self.context.scorer.tolerance)
        return [facts.of_scored(self._recipes), matching, *self._warnings]

    def clear(self) -> None:
        self.name = self._followed = ""
        self._recipes = []
        self._show_lists([], [])
        self._show_word("")

    def refresh_if_stale(self) -> None:
        for box in (self.first, self.second):
            recipes.offer_in(box, self.session)
        if self._followed != self.session.name:
            self._followed = self.session.name
            self._show_word(self._followed)
        super().refresh_if_stale()

    def load(self) -> None:
        chosen = [recipes.recipe_for(self.session, box.currentData()) for box in (self.first, self.second)]
        if chosen != self._recipes:
            self._show_lists([], [])
        self._recipes = chosen
        self._scored = 0
        self._test = ""
        self._warnings = []
        self.again.hide()
        self._show_word(self.name)
        if self.session.settings.blind:
            return self.show_blind()
        evaluate = partial(self.context.scorer.evaluate_each, chosen, texts=self.context.has_only_texts)

        def work(task: Task) -> _Found:
            both = evaluate(task)
            result = statistics.compare(both[0].board, both[1].board)
            first, second = (evaluation.board.scores for evaluation in both)
            better, worse = (
                [Change(name, first[name].counts.errors, second[name].counts.errors) for name, _ in changed]
                for changed in (result.better, result.worse)
            )
            return both, result, better, worse

        self.summary.setText(" ".join([tr("Scoring the folder") + "…", *self._conditions()]))
        self.show_content()
        self.run(tr("Scoring the folder"), work, self._take)

    def stopped(self) -> None:
        self._show_lists([], [])
        self.summary.setText(" ".join([tr("Stopped") + ".", *self._conditions()]))
        self.again.show()

    def _take(self, found: _Found) -> None:
        both, result, better, worse = found
        self._show_lists(better, worse)
        summary = tr(
            "{rate} goes from {first} to {second}: {points} points (95% interval {interval}), {p}. "
            "Words: {count}.",
            rate=numbers.rate_name(result.rate),
            first=numbers.value_text(result.rate, result.first),
            second=numbers.value_text(result.rate, result.second),
            points=numbers.points_text(result.difference),
            interval=numbers.points_interval_text(result.interval) or "–",
            p=numbers.p_text(result.p_value),
            count=result.words,
        )
        self._scored = result.words
        if result.words:
            self._test = summary
            if better or worse:
                summary += " " + tr("The lists below count all of a word's errors, stray dots included.")
        else:
            summary = tr("Confirm or import some words, and methods can be scored on them.")
        fitted = len(both[0].board.fitted.keys() | both[1].board.fitted.keys())
        seen = tr("Left out because the model was fitted on them: {count}.", count=fitted) if fitted else ""
        board = both[0].board
        self._warnings = [
            seen,
            bias.untouched(board.untouched, board.origins.total()),
            conditions.left_out(both[0].problems + both[1].problems),
        ]
        self.summary.setText(" ".join(filter(None, (summary, *self._conditions()))))

    def _show_lists(self, better: list[Change], worse: list[Change]) -> None:
        self._lists.setVisible(bool(better or worse))
        recipe = self._recipes[1] if self._recipes else self.session.methods.recipe
        draw = partial(_draw, self.context.dataset, recipe, self.context.scorer.tolerance)
        self.better.show_items(better, draw, keep_place=True)
        self.worse.show_items(worse, draw, keep_place=True)
        self.headings[0].setText(tr("Better with {method}: {count}", method=recipe.title, count=len(better)))
        self.headings[1].setText(tr("Worse with {method}: {count}", method=recipe.title, count=len(worse)))

    def _show_change(self, change: Change) -> None:
        if change.name != self.name:
            self._show_word(change.name)

    def _show_word(self, name: str) -> None:
        self.name = name
        chosen = self._recipes
        dataset = self.context.dataset
        tolerance = self.context.scorer.tolerance
        if self._word_job:
            self._word_job.cancel()
        if not name or not chosen or self.session.settings.blind:
            return self._take_word("", (None, [Side(), Side()]))

        def work(_: Task) -> tuple[QImage | None, list[Side]]:
            try:
                image, true = words.photograph(dataset, name), words.truth(dataset, name)
            except ArabsegError as error:
                return None, [Side(conditions.title(recipe), errors.describe(error)) for recipe in chosen]
            return image, [_side(dataset, name, recipe, true, tolerance) for recipe in chosen]

        self._word_job = run_in_background(self, work, partial(self._take_word, name), lane="pair")

    def _take_word(self, name: str, found: tuple[QImage | None, list[Side]]) -> None:
        if name:
            self.context.proposal_shown(name)
        self.word_name.setText(name)
        self.open.setEnabled(bool(name))
        self.pair.show_sides(*found)

    def _open(self) -> None:
        self.context.open_word(self.name)
