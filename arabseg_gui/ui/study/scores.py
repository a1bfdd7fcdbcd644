"""Evaluations of the folder, kept between views. After an edit only that word is scored again."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QObject

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.evaluation.folder import Evaluation, Problem, score_words
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.threads import Progress, free_later
from arabseg_gui.ui.state.folder_model import FolderModel, workers

_KEPT = 7
_POLL_SECONDS = 0.1


def part_of(progress: Progress, index: int, parts: int, message: str = "") -> Progress:
    """The progress of one of several equal parts."""
    return lambda fraction, own: progress((index + fraction) / parts, message or own)


def poll(progress: Progress, fraction: Callable[[], float]) -> bool:
    """Serves as a batch's `cancelled`, which is asked even while no result arrives; `progress` raises."""
    progress(fraction(), "")
    return False


def score(
    dataset: DataSet, evaluation: Evaluation, names: Sequence[str] | None, progress: Progress
) -> Evaluation:
    """Add the confirmed words among `names` (default: all) to an evaluation."""
    wanted, done = [], 0
    for summary in dataset.summaries(names):
        progress(0, "")
        if summary.status in ("confirmed", "damaged"):
            wanted.append(summary.name)
    stop = partial(poll, progress, lambda: done / len(wanted))
    recipe, tolerance, jobs = evaluation.recipe, evaluation.tolerance, workers(len(wanted))
    recipe.build()
    for result in score_words(dataset, recipe, wanted, tolerance, jobs, None, stop):
        done += 1
        if isinstance(result, Problem):
            evaluation.problems.append(result)
        else:
            evaluation.board.put(result)
    return evaluation


class Scores(QObject):
    def __init__(self, folder_model: FolderModel, parent: QObject) -> None:
        super().__init__(parent)
        self._folder_model, self._session = folder_model, folder_model.session
        self._edited: list[str] = []
        self._kept: dict[object, tuple[int, Evaluation]] = {}
        """Each with the number of edits that it takes into account."""
        self._survey_done = threading.Event()
        self._session.annotated.connect(self._note_edit)
        self._session.folder_opened.connect(self.forget)
        folder_model.changed.connect(self._watch_survey)

    @property
    def edit_count(self) -> int:
        return len(self._edited)

    def edited_since(self, count: int) -> set[str]:
        return set(self._edited[count:])

    def forget(self) -> None:
        for _, evaluation in list(self._kept.values()):
            free_later(evaluation.board.scores.values())
        self._kept = {}

    def _note_edit(self, name: str) -> None:
        self._edited.append(name)

    def _watch_survey(self) -> None:
        (self._survey_done.clear if self._folder_model.scoring else self._survey_done.set)()

    def work(self, recipes: Sequence[Recipe]) -> Callable[[Progress], list[Evaluation]]:
        """A background job that evaluates the recipes on the folder as it is now."""
        dataset, tolerance, kept, edits = (
            self._session.dataset,
            self._folder_model.tolerance,
            self._kept,
            self.edit_count,
        )
        assert dataset is not None
        self._watch_survey()

        def one(recipe: Recipe, progress: Progress) -> Evaluation:
            if live := self._from_survey(Evaluation(recipe, tolerance), progress):
                return live
            key = recipe.key("", ""), tolerance
            evaluation, names = Evaluation(recipe, tolerance), None
            if earlier := kept.get(key):
                stale, board = self.edited_since(earlier[0]), earlier[1].board
                every = (board.scores | board.fitted).values()
                evaluation.board = Scoreboard(each for each in every if each.name not in stale)
                evaluation.problems = [each for each in earlier[1].problems if each.name not in stale]
                names = sorted(stale)
            score(dataset, evaluation, names, progress)
            kept.pop(key, None)
            kept[key] = edits, evaluation
            for old in list(kept)[:-_KEPT]:
                kept.pop(old, None)
            return evaluation

        return lambda progress: [
            one(recipe, part_of(progress, index, len(recipes), recipe.label))
            for index, recipe in enumerate(recipes)
        ]

    def _from_survey(self, evaluation: Evaluation, progress: Progress) -> Evaluation | None:
        """The main window scores its own recipe anyway, so wait for that and copy it."""
        folder_model = self._folder_model
        while (self._session.recipe, folder_model.tolerance) == (evaluation.recipe, evaluation.tolerance):
            board = folder_model.board
            progress(min(1, len(board.scores) / max(1, folder_model.counts["confirmed"])), "")
            if self._survey_done.wait(_POLL_SECONDS) and board is folder_model.board:
                if folder_model.scoring_error:
                    break
                evaluation.board = Scoreboard((board.scores | board.fitted).values())
                evaluation.problems = [Problem(*problem) for problem in folder_model.problems.copy().items()]
                return evaluation
        return None
