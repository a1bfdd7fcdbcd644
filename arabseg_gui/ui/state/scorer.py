"""Scores of the open folder under any recipe. After an edit, only that word is scored again."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, field

from PySide6.QtCore import QObject, QTimer, Signal

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.worker import WORKER
from arabseg_gui.core.errors import Cancelled
from arabseg_gui.core.files import stamp
from arabseg_gui.core.task import Progress, Task
from arabseg_gui.evaluation.cut_matching import DEFAULT_TOLERANCE
from arabseg_gui.evaluation.folder import Evaluation, Problem, can_be_scored, score_words
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.threads import Job, free_later, run_in_background, workers
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr_message

_START_DELAY_MS = 300
_POLL_SECONDS = 0.05
_KEPT_SCORES = 28  # the benchmark has twelve recipes, each scored by cuts and by texts
_LARGE_BYTES = 1 << 19

_ScoresByName = dict[str, WordScore | Problem]
_Answer = Future[_ScoresByName]


def _is_heavy(dataset: DataSet, name: str) -> bool:
    """Say whether a sample may need a run on its page, or is large enough to double the window's memory."""
    if dataset.pages.word(name):
        return True
    _, size, _ = stamp(dataset.image_path(name)) or (0, 0, 0)
    return size > _LARGE_BYTES


@dataclass(eq=False)
class Scores:
    """Holds one recipe's scores so far. Only the UI thread changes it."""

    recipe: Recipe
    unscored: set[str]
    texts: bool = False
    """True for the scores of samples that have only a text; False for the scores of confirmed words."""
    board: Scoreboard = field(default_factory=Scoreboard)
    problems: dict[str, Problem] = field(default_factory=dict)
    error: Exception | None = None
    job: Job | None = None
    waiting: list[_Answer] = field(default_factory=list)
    """A future for each background job that waits for these scores."""

    def put(self, score: WordScore | Problem) -> None:
        self.remove(score.name)
        if isinstance(score, Problem):
            self.problems[score.name] = score
        else:
            self.board.put(score)

    def remove(self, name: str) -> None:
        self.board.remove(name)
        self.problems.pop(name, None)

    def answer_waiting_jobs(self) -> None:
        """Give each waiting job a copy of all the scores, or the error that stopped the scoring."""
        while self.waiting:
            answer = self.waiting.pop()
            is_still_wanted = answer.set_running_or_notify_cancel()  # False if the job has cancelled it
            if not is_still_wanted:
                continue
            if self.error:
                answer.set_exception(self.error)
            else:
                # The board keeps the words that the model was trained on apart, in `fitted`.
                answer.set_result({**self.board.scores, **self.board.fitted, **self.problems})

    def discard(self) -> None:
        if self.job:
            self.job.cancel()
        for answer in self.waiting:
            answer.cancel()
        free_later(self.board.scores.values())


class FolderScorer(QObject):
    """Keeps the session's recipe scored, as `current`, and scores other recipes when asked."""

    changed = Signal()
    _asked = Signal(object, bool, object, object)

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._started = False
        self.current = Scores(session.methods.scored_recipe, set())
        self._other_scores: dict[object, Scores] = {}
        self._fraction = 0.0
        self.edit_count = 0
        self._start_timer = QTimer(self, singleShot=True, interval=_START_DELAY_MS)
        self._start_timer.timeout.connect(self.start)
        self._asked.connect(self._answer)
        session.folder_opened.connect(self._change_folder)
        session.methods.recipe_changed.connect(self._restart)
        session.annotated.connect(self._word_changed)
        session.samples_changed.connect(self._mark_unscored)

    @property
    def tolerance(self) -> float:
        chosen = self._session.settings.tolerance
        return DEFAULT_TOLERANCE if chosen is None else chosen

    def set_tolerance(self, tolerance: float) -> None:
        self._session.settings.tolerance = tolerance
        self.forget_others()
        self._restart()

    @property
    def busy(self) -> bool:
        return self.current.job is not None or bool(self.current.unscored and not self.current.error)

    def start(self) -> None:
        """Begin scoring. It is called once a folder's first word is on show."""
        self._started = True
        self._advance(self.current)

    def stop(self) -> None:
        self._started = False
        self._start_timer.stop()
        self.current.discard()

    def forget_others(self) -> None:
        while self._other_scores:
            self._other_scores.popitem()[1].discard()

    def evaluate(self, recipe: Recipe, task: Task, texts: bool = False) -> Evaluation:
        """Wait until every word is scored, and return a copy of the scores. Call it in a background job.

        With `texts`, the samples that have only a text count too.
        """
        recipe.build()
        text_flags = (False, True) if texts else (False,)
        while True:
            tolerance = self.tolerance
            edit_count = self.edit_count
            scores = _ScoresByName()
            for index, by_text in enumerate(text_flags):
                part = task.part(index / len(text_flags), (index + 1) / len(text_flags))
                scores |= self._wait_for(recipe, by_text, part)
            # Repeat if a change came between the two parts, because they would not fit together.
            if not texts or (tolerance, edit_count) == (self.tolerance, self.edit_count):
                break
        evaluation = Evaluation(recipe, self.tolerance)
        for name in self._names():
            if name in scores:
                task.check()
                evaluation.add(scores[name])
        return evaluation

    def _wait_for(self, recipe: Recipe, texts: bool, task: Task) -> _ScoresByName:
        """Ask the UI thread for a recipe's scores, and wait for them."""
        while True:
            answer = _Answer()
            self._asked.emit(recipe, texts, (recipe.key("", ""), texts), answer)
            try:
                while not answer.done():
                    task.report(self._fraction)
                    wait([answer], _POLL_SECONDS)
            finally:
                answer.cancel()
            if not answer.cancelled():  # if it is, the scores were discarded meanwhile: ask again
                return answer.result()

    def evaluate_each(self, recipes: Sequence[Recipe], task: Task, texts: bool = False) -> list[Evaluation]:
        evaluations = []
        for index, recipe in enumerate(recipes):
            part = task.part(index / len(recipes), (index + 1) / len(recipes), tr_message(recipe.title))
            evaluations.append(self.evaluate(recipe, part, texts))
        return evaluations

    def _names(self) -> list[str]:
        return self._session.dataset.names if self._session.dataset else []

    def _change_folder(self) -> None:
        self.stop()
        self.forget_others()
        self._restart()

    def _restart(self) -> None:
        self.current.discard()
        self.current = Scores(self._session.methods.scored_recipe, unscored=set(self._names()))
        if self._started:
            self._start_timer.start()
        self.changed.emit()

    def _word_changed(self, name: str) -> None:
        assert self._session.dataset is not None
        is_confirmed = self._session.dataset.summary(name).status == "confirmed"
        self._mark_unscored([name], keep_old_scores=is_confirmed)

    def _mark_unscored(self, names: list[str], keep_old_scores: bool = False) -> None:
        self.edit_count += 1
        for scores in (self.current, *self._other_scores.values()):
            scores.unscored.update(names)
            if not keep_old_scores:
                for name in names:
                    scores.remove(name)
        if self._started:
            self._start_timer.start()  # scoring waits until the changes pause
        self.changed.emit()

    def _answer(self, recipe: Recipe, texts: bool, key: object, answer: _Answer) -> None:
        """Take a background job's request for a recipe's scores. `answer` gets them when they are ready."""
        scores = self.current
        if texts or recipe != scores.recipe:
            if key not in self._other_scores:
                self._other_scores[key] = Scores(recipe, set(self._names()), texts)
            scores = self._other_scores.pop(key)
            self._other_scores[key] = scores  # now the last, so the least recently used come first
            for old in list(self._other_scores)[:-_KEPT_SCORES]:
                self._other_scores.pop(old).discard()
        scores.waiting.append(answer)
        scores.error = None
        self._fraction = 0.0
        self._advance(scores)

    def _advance(self, scores: Scores) -> None:
        """Take the next step: start to score the unscored words, or else hand out the finished scores."""
        is_being_scored = scores.job is not None
        if is_being_scored:
            return
        if scores.unscored and not scores.error:
            self._score(scores)
        else:
            scores.answer_waiting_jobs()

    def _score(self, scores: Scores) -> None:
        dataset = self._session.dataset
        tolerance = self.tolerance
        is_current = scores is self.current
        assert dataset is not None
        batch = scores.unscored
        scores.unscored = set()
        new_scores: deque[WordScore | Problem] = deque()

        def is_needed() -> bool:
            return is_current or not all(answer.cancelled() for answer in scores.waiting)

        def work(task: Task) -> None:
            names = []
            for summary in dataset.summaries([name for name in dataset.names if name in batch]):
                task.check()
                has_only_text = not can_be_scored(summary, by_text=False)
                if can_be_scored(summary) and has_only_text == scores.texts:
                    names.append(summary.name)

            if names:
                stoppable = task.until(lambda: not is_needed())
                jobs = workers(len(names))
                is_small_job = not jobs and scores.recipe.is_computed
                worker = WORKER if is_small_job and any(_is_heavy(dataset, name) for name in names) else None
                for score in score_words(dataset, scores.recipe, names, tolerance, jobs, stoppable, worker):
                    new_scores.append(score)

        def store_new_scores(report: Progress) -> None:
            while new_scores:
                score = new_scores.popleft()
                batch.discard(score.name)
                if score.name not in scores.unscored:  # if it is, the word was edited meanwhile
                    scores.put(score)
            if scores.waiting:
                self._fraction = report.fraction
            self.changed.emit()

        def end(error: Exception | None) -> None:
            scores.job = None
            scores.error = None if isinstance(error, Cancelled) else error
            store_new_scores(Progress(1.0))
            if error:
                scores.unscored |= batch
            if is_needed() and (scores.waiting or not self._start_timer.isActive()):
                self._advance(scores)

        lane = "scores" if is_current else "other scores"
        scores.job = run_in_background(self, work, done=end, failed=end, listener=store_new_scores, lane=lane)
        self.changed.emit()
