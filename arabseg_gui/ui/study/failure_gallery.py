"""The wrong cuts and stray dots of the main window's method, by letter pair or by writer."""

from functools import partial
from itertools import chain

from PySide6.QtCore import QPointF, QRectF, QSize
from PySide6.QtGui import QImage, QPainter

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.cut_matching import ERROR_KINDS, CutOutcome
from arabseg_gui.evaluation.folder import Evaluation
from arabseg_gui.evaluation.scoring import Failure
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.canvas.key import OUTCOME_NAMES
from arabseg_gui.ui.canvas.overlays import Mark, drawn_points
from arabseg_gui.ui.figure import facts
from arabseg_gui.ui.figure.page import Figure
from arabseg_gui.ui.figure.word import key_of_cuts, key_of_letters, key_of_outcomes
from arabseg_gui.ui.panels import conditions, recipes
from arabseg_gui.ui.study import bias, words
from arabseg_gui.ui.study.base_view import BaseView, captioned, chooser, legend
from arabseg_gui.ui.study.card_block import cards_in_view
from arabseg_gui.ui.study.context import StudyContext
from arabseg_gui.ui.study.gallery import Caption, CardPicture, Gallery
from arabseg_gui.ui.study.groups import GroupList
from arabseg_gui.ui.toolkit import painting, widgets
from arabseg_gui.ui.toolkit.i18n import tr

_PICTURE = QSize(150, 112)


def _close_up(segmentation: Segmentation, size: QSize, region: QRectF, marks: list[Mark]) -> QImage:
    """Draw a failure on the method's letters, which are made pale so that the marked cut stands out."""
    image = painting.word_thumbnail(segmentation, size, region)
    target = painting.fitted(region, QRectF(QPointF(), size).adjusted(3, 3, -3, -3))
    scale = target.width() / region.width()
    with QPainter(image) as painter:
        painter.fillRect(image.rect(), painting.faded("white", 140))
        painter.setRenderHints(painting.SMOOTH)
        painter.translate(target.topLeft() - region.topLeft() * scale)
        for kind, points in marks:
            painting.draw_outcome(painter, painting.polygon(drawn_points(points, scale), scale), kind, 7)
    return image


def _marks_and_region(
    outcome: CutOutcome, true: Segmentation, found: Segmentation
) -> tuple[list[Mark], QRectF]:
    """Return the marks that show an error, and the part of the word around it."""
    kind, points = words.mark(outcome, true, found)
    marks: list[Mark] = [(kind, points)]
    region = words.around(true, outcome.letters, margin=0.2)
    if kind == "stray":
        region = region.united(painting.polygon(points).boundingRect())
    if kind == "misplaced" and outcome.true_cut is not None:
        marks.insert(0, ("correct", true.cuts[outcome.true_cut].points))
    return marks, region


def _draw(dataset: DataSet, evaluation: Evaluation, failure: Failure, size: QSize) -> CardPicture:
    true = words.truth(dataset, failure.name)
    found = words.proposal(dataset, failure.name, evaluation.recipe).segmentation
    if true is None:
        raise ArabsegError("The word has changed.")
    try:
        marks, region = _marks_and_region(failure.outcome, true, found)
    except IndexError:  # the cut or letter that was scored is no longer there
        raise ArabsegError("The word has changed.") from None
    return CardPicture(_close_up(found, size, region, marks))


def _notes_on(evaluation: Evaluation) -> tuple[str, ...]:
    """Say how many errors of each kind there are, and how they were counted. A sentence may be empty."""
    total = evaluation.board.total
    counts = tr(
        "{missed} missed, {extra} extra, {misplaced} misplaced. Stray dots: {stray}. Words: {count}.",
        missed=total.missed,
        extra=total.extra,
        misplaced=total.misplaced,
        stray=total.stray,
        count=total.words,
    )
    return (
        counts,
        facts.of_scored([evaluation.recipe]),
        conditions.matching(evaluation.tolerance),
        bias.untouched(evaluation.board.untouched, evaluation.board.origins.total()),
        conditions.left_out(evaluation.problems),
    )


class FailureGallery(BaseView):
    """Shows the method's errors in groups."""

    def __init__(self, context: StudyContext) -> None:
        super().__init__(
            context, tr("A click opens the word with the inspector on the rule that lost the cut.")
        )
        self._evaluation: Evaluation | None = None
        self._failures: dict[str, list[Failure]] = {}
        self._notes: tuple[str, ...] = ()
        kinds: dict[str, str] = {kind: tr(OUTCOME_NAMES[kind]) for kind in ERROR_KINDS}
        self.method = chooser(tr("Method"), {}, self._use_method, letters=22)
        self.kind = chooser(tr("Error"), {"": tr("Every kind"), **kinds}, self.reload, letters=10)
        groupings = {"pair": tr("Letter pair"), "writer": tr("Writer")}
        self.by = chooser(tr("Group by"), groupings, self.reload, letters=10)
        for control in (self.method, self.kind, self.by):
            self.controls.addLayout(captioned(control))
        self.controls.addStretch(1)
        self.groups = GroupList(tr("Groups"))
        self.summary = widgets.label(role="muted", wrap=True)
        self.gallery = Gallery(tr("Failure gallery"), _PICTURE, self._caption)
        self._marks = kinds | {"correct": tr("Where it belongs")}
        foot = widgets.row(self.summary, legend(self._marks))
        foot.setStretch(0, 1)
        layout = widgets.column(widgets.row(self.groups, self.gallery), foot)
        layout.setStretch(0, 1)
        self.content.setLayout(layout)
        self.setFocusProxy(self.groups)
        self.groups.picked.connect(self._show_group)
        self.gallery.chosen.connect(self._open)
        self.gallery.entered_on.connect(self._open)

    def figure(self) -> Figure:
        assert self._evaluation is not None
        cards, which_cards = cards_in_view(self.gallery)
        group = self.groups.currentItem().text()
        title = tr("Failure gallery: {kind}, {group}", kind=self.kind.currentText(), group=group)
        key = [key_of_letters(), key_of_cuts(), *key_of_outcomes(self._marks)]
        scored = facts.of_words(self.context.dataset, self._evaluation.board.total.words)
        return Figure(title, [cards], key, [f"{scored} {which_cards}", *self._notes])

    def clear(self) -> None:
        self._evaluation = None
        self._failures = {}
        self.gallery.show_items([])

    def _forms(self) -> dict[str, Recipe]:
        """Return every method's recipe by key. A paper's method also has a second one, as published."""
        forms: dict[str, Recipe] = {}
        for method in self.session.methods.names:
            forms |= recipes.forms(self.session, method)
        return forms

    def _use_method(self) -> None:
        """Choose the method in the main window too, since that is where the inspector is."""
        self.session.methods.use_recipe(self._forms()[self.method.currentData()])
        self.restart()

    def load(self) -> None:
        titles = {key: conditions.title(recipe) for key, recipe in self._forms().items()}
        widgets.set_options(self.method, titles, recipes.defaults_key(self.session.methods.recipe))
        evaluate = partial(self.context.scorer.evaluate_each, [self.session.methods.scored_recipe])
        by = self.by.currentData()
        kind = self.kind.currentData() or None

        def work(task: Task) -> tuple[Evaluation, dict[str, list[Failure]]]:
            (evaluation,) = evaluate(task)
            return evaluation, evaluation.board.failures(by, kind)

        self.run(tr("Scoring the folder"), work, self._show_failures)

    def _show_failures(self, result: tuple[Evaluation, dict[str, list[Failure]]]) -> None:
        evaluation, failures = result
        self._evaluation = evaluation
        self._failures = failures
        if not evaluation.board.total.words:
            self.show_no_truth(evaluation.problems, len(evaluation.board.fitted))
            return
        self._notes = _notes_on(evaluation)
        self.summary.setText(" ".join(filter(None, self._notes)))
        if not failures:
            self.show_empty("check-decagram-outline", tr("No such errors"), self.summary.text())
            return
        failure_count = sum(len(group) for group in failures.values())
        groups: dict[str | None, tuple[str, int]] = {None: (tr("All"), failure_count)}
        for key, group in failures.items():
            groups[key] = (key or tr("Unknown"), len(group))
        is_same_group = self.groups.show_groups(groups)
        self._show_group(keep_place=is_same_group)
        self.show_content(self.groups)

    def _show_group(self, keep_place: bool = False) -> None:
        if self._evaluation is None:
            return
        if self.groups.key is None:  # the group "All"
            failures = list(chain(*self._failures.values()))
        else:
            failures = self._failures[self.groups.key]
        draw = partial(_draw, self.context.dataset, self._evaluation)
        self.gallery.show_items(failures, draw, keep_place)

    def _caption(self, failure: Failure) -> Caption:
        tip_lines = [failure.name, failure.writer]
        if failure.outcome.distance is not None:
            tip_lines.append(tr("{distance:.1f} stroke widths away", distance=failure.outcome.distance))
        kind = tr(OUTCOME_NAMES[failure.outcome.kind])
        return Caption(failure.pair, note=kind, tip="\n".join(filter(None, tip_lines)))

    def _open(self, failure: Failure) -> None:
        self.context.open_word(failure.name, at=failure.outcome.point)
