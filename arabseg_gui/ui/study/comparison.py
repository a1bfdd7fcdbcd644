"""Two methods or parameter sets on one word, and the words that the second gets better or worse."""

from collections import Counter
from functools import partial
from typing import NamedTuple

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
    """The number of errors of the first method."""
    after: int
    """The number of errors of the second method."""


class _Scores(NamedTuple):
    """Holds the scores of two methods on a folder, and how they differ."""

    first: Evaluation
    second: Evaluation
    comparison: statistics.Comparison
    better: list[Change]
    worse: list[Change]


def _compare(first: Evaluation, second: Evaluation) -> _Scores:
    comparison = statistics.compare(first.board, second.board)

    def change(name: str) -> Change:
        before = first.board.scores[name].counts.errors
        after = second.board.scores[name].counts.errors
        return Change(name, before, after)

    better = [change(name) for name, _ in comparison.better]
    worse = [change(name) for name, _ in comparison.worse]
    return _Scores(first, second, comparison, better, worse)


def _describe_test(result: statistics.Comparison) -> str:
    return tr(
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


def _warnings(first: Evaluation, second: Evaluation) -> list[str]:
    """Say which words were left out, and whether the truth favours a method. A sentence may be empty."""
    warnings = []
    fitted = len(first.board.fitted.keys() | second.board.fitted.keys())
    if fitted:
        warnings.append(tr("Left out because the model was fitted on them: {count}.", count=fitted))
    warnings.append(bias.untouched(first.board.untouched, first.board.origins.total()))
    warnings.append(conditions.left_out(first.problems + second.problems))
    return warnings


def _side(dataset: DataSet, name: str, recipe: Recipe, true: Segmentation | None, tolerance: float) -> Side:
    """Segment a word with one recipe, and mark its cuts as right or wrong if the word is confirmed."""
    title = conditions.title(recipe)
    try:
        found = words.proposal(dataset, name, recipe).segmentation
        if true is None:
            note = tr("Letters: {count}. The word is not confirmed.", count=len(found.labels))
            return Side(title, note, found)
        match = match_cuts(true, found, tolerance)
    except ArabsegError as error:
        return Side(title, errors.describe(error))
    outcomes = match.outcomes + match.strays
    counts = Counter(outcome.kind for outcome in outcomes)
    note = tr(
        "{correct} correct, {misplaced} misplaced, {missed} missed, {extra} extra",
        correct=counts["correct"],
        misplaced=counts["misplaced"],
        missed=counts["missed"],
        extra=counts["extra"],
    )
    if match.strays:
        note = tr("{cuts}. Stray dots: {count}.", cuts=note, count=len(match.strays))
    marks = tuple(words.mark(outcome, true, found) for outcome in outcomes)
    return Side(title, note, found, marks)


def _draw(dataset: DataSet, recipe: Recipe, tolerance: float, change: Change, size: QSize) -> CardPicture:
    side = _side(dataset, change.name, recipe, words.truth(dataset, change.name), tolerance)
    if side.segmentation is None:
        return CardPicture(QImage(), error=side.note)
    error_marks = [(kind, points) for kind, points in side.marks if kind != "correct"]
    return CardPicture(painting.word_thumbnail(side.segmentation, size, marks=error_marks))


def _caption(change: Change) -> Caption:
    tip = tr(
        "Errors: {before} with the first, {after} with the second", before=change.before, after=change.after
    )
    return Caption(f"\u200e{change.before} → {change.after}", change.name, tip=f"{change.name}\n{tip}")


class ComparisonView(BaseView):
    """Shows two methods side by side, with the words that each cuts better."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(context, tr("Two methods or parameter sets, on one word and across the folder."))
        self.name = ""
        self._followed = ""
        """The word that was open in the main window when this view was last refreshed."""
        self._recipes: list[Recipe] = []
        self._word_count = 0
        self._test = ""
        """The paired test in words; empty until the folder is scored."""
        self._warnings: list[str] = []
        self._word_job: Job | None = None
        self._lay_out_controls()
        self._lay_out_content()
        self._choose_first_pair()

    def _lay_out_controls(self) -> None:
        self.first = chooser(tr("First"), {}, self.restart, letters=20)
        self.second = chooser(tr("Second"), {}, self.restart, letters=20)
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

    def _lay_out_content(self) -> None:
        self.pair = WordPair()
        self.word_name = widgets.one_line("strong")
        self.summary = widgets.label(wrap=True)
        self.headings = [widgets.one_line("heading"), widgets.one_line("heading")]
        self.better = Gallery(tr("Better"), _PICTURE, _caption)
        self.worse = Gallery(tr("Worse"), _PICTURE, _caption)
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
        first_key = self.first.currentData()
        second_key = self.second.currentData()
        recipes.offer_in(self.first, self.session, second_key)
        recipes.offer_in(self.second, self.session, first_key)
        self.restart()

    def figure(self) -> Figure:
        key = self.pair.key({kind: tr(name) for kind, name in OUTCOME_NAMES.items()})
        notes = [facts.of_words(self.context.dataset, self._word_count), *self._conditions()]
        title = tr("Side by side: {word}", word=self.word_name.text())
        return Figure(title, [self.pair.block(), Text(self._test)], key, notes)

    def _conditions(self) -> list[str]:
        matching = conditions.matching(self.context.scorer.tolerance)
        return [facts.of_scored(self._recipes), matching, *self._warnings]

    def clear(self) -> None:
        self.name = ""
        self._followed = ""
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
        chosen_recipes = [
            recipes.recipe_for(self.session, box.currentData()) for box in (self.first, self.second)
        ]
        if chosen_recipes != self._recipes:
            self._show_lists([], [])
        self._recipes = chosen_recipes
        self._word_count = 0
        self._test = ""
        self._warnings = []
        self.again.hide()
        self._show_word(self.name)
        if self.session.settings.blind:
            self.show_blind()
            return
        evaluate = partial(
            self.context.scorer.evaluate_each, chosen_recipes, texts=self.context.has_only_texts
        )

        def work(task: Task) -> _Scores:
            first, second = evaluate(task)
            return _compare(first, second)

        self.summary.setText(" ".join([tr("Scoring the folder") + "…", *self._conditions()]))
        self.show_content()
        self.run(tr("Scoring the folder"), work, self._show_scores)

    def stopped(self) -> None:
        self._show_lists([], [])
        self.summary.setText(" ".join([tr("Stopped") + ".", *self._conditions()]))
        self.again.show()

    def _show_scores(self, scores: _Scores) -> None:
        self._show_lists(scores.better, scores.worse)
        self._word_count = scores.comparison.words
        if self._word_count:
            self._test = _describe_test(scores.comparison)
            sentences = [self._test]
            if scores.better or scores.worse:
                sentences.append(tr("The lists below count all of a word's errors, stray dots included."))
        else:
            sentences = [tr("Confirm or import some words, and methods can be scored on them.")]
        self._warnings = _warnings(scores.first, scores.second)
        sentences += self._conditions()
        self.summary.setText(" ".join(filter(None, sentences)))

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
        """Segment a word with both recipes in the background, and then show it."""
        self.name = name
        chosen_recipes = self._recipes
        dataset = self.context.dataset
        tolerance = self.context.scorer.tolerance
        if self._word_job:
            self._word_job.cancel()
        if not name or not chosen_recipes or self.session.settings.blind:
            self._show_sides("", (None, [Side(), Side()]))
            return

        def work(_: Task) -> tuple[QImage | None, list[Side]]:
            try:
                image = words.photograph(dataset, name)
                true = words.truth(dataset, name)
            except ArabsegError as error:
                return None, [
                    Side(conditions.title(recipe), errors.describe(error)) for recipe in chosen_recipes
                ]
            return image, [_side(dataset, name, recipe, true, tolerance) for recipe in chosen_recipes]

        self._word_job = run_in_background(self, work, partial(self._show_sides, name), lane="pair")

    def _show_sides(self, name: str, image_and_sides: tuple[QImage | None, list[Side]]) -> None:
        if name:
            self.context.proposal_shown(name)
        self.word_name.setText(name)
        self.open.setEnabled(bool(name))
        self.pair.show_sides(*image_and_sides)

    def _open(self) -> None:
        self.context.open_word(self.name)
