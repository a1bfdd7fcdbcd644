"""What is known about the whole folder: statuses, live scores and doubts. An edit updates one word."""

from collections import Counter, deque
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from arabseg_gui.batch.pool import core_count
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.files import stamp
from arabseg_gui.evaluation.doubt import Doubt, doubts
from arabseg_gui.evaluation.folder import Problem, score_words
from arabseg_gui.evaluation.matching import DEFAULT_TOLERANCE
from arabseg_gui.evaluation.scoring import WordScore
from arabseg_gui.evaluation.tally import Scoreboard
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.background.threads import Job, Progress, free_later, run_in_background
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit import errors
from arabseg_gui.ui.toolkit.i18n import tr

_SETTLE_MS = 300
_SCORED = ("confirmed", "damaged")  # the latter, to be reported as problems
_LARGE_BYTES = 1 << 19
_FEW = 60  # words that are done before a worker process would have started


def workers(words: int) -> int:
    """One core is left for the window."""
    return 0 if words <= _FEW else max(1, core_count() - 1)


def _is_large(image: Path) -> bool:
    """Such a photo is decoded in a worker, or it could double the window's peak memory."""
    return (status := stamp(image)) is not None and status[1] > _LARGE_BYTES


def _still_going(progress: Progress, fraction: float, message: str) -> bool:
    """Serves as a batch's `cancelled`, which it polls even while no result arrives; `progress` raises."""
    progress(fraction, message)
    return False


class FolderModel(QObject):
    listed = Signal()
    """Every summary has been read, or the doubts have been measured."""
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session, self.long_task = session, LongTask(self)
        self.summaries: dict[str, Summary] = {}
        """In the folder's order, once it has been read; until then, only the words that were edited."""
        self.counts = Counter[str]()
        self.writers: set[str] = set()
        self.doubts: dict[str, Doubt] = {}
        self.board = Scoreboard()
        self.problems: dict[str, str] = {}
        self.scoring_error = ""
        self._jobs: dict[str, Job] = {}
        self._edited: set[str] = set()
        self._stale: set[str] = set()
        self._unread = False
        self._all_later, self._stale_later = self._timer(self._score_all), self._timer(self._score_stale)
        session.folder_opened.connect(self._reset)
        session.recipe_changed.connect(self._forget_results)
        session.annotated.connect(self._word_changed)
        session.word_opened.connect(self._read_after_first_word)
        session.word_changed.connect(self._read_after_first_word)

    def _timer(self, slot: object) -> QTimer:
        timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        timer.timeout.connect(slot)
        return timer

    @property
    def tolerance(self) -> float:
        chosen = self.session.settings.tolerance
        return DEFAULT_TOLERANCE if chosen is None else chosen

    def set_tolerance(self, tolerance: float) -> None:
        self.session.settings.tolerance = tolerance
        self._rescore()

    @property
    def scoring(self) -> bool:
        waiting = self._unread or self._all_later.isActive() or self._stale_later.isActive()
        return waiting or any(job.running for job in self._jobs.values())

    def stop(self) -> None:
        for job in self._jobs.values():
            job.cancel()
        self._all_later.stop()
        self._stale_later.stop()

    def _reset(self) -> None:
        self.stop()
        self._jobs.clear()
        self.summaries, self.counts, self.writers = {}, Counter(), set()
        self._unread = True
        self._forget_results()

    def _forget_results(self) -> None:
        self.doubts = {}
        self._rescore()

    def _rescore(self) -> None:
        for kind in ("all", "stale"):
            if job := self._jobs.pop(kind, None):
                job.cancel()
        free_later(self.board.scores.values())
        self.board, self.problems, self.scoring_error = Scoreboard(), {}, ""
        if not self._unread and self.session.dataset and "read" not in self._jobs:
            self._all_later.start()
        self.changed.emit()

    def _read(self, dataset: DataSet) -> None:
        def work(progress: Progress) -> dict[str, Summary]:
            return {each.name: each for each in dataset.summaries() if not _still_going(progress, 0, "")}

        self._unread = False
        self._jobs["read"] = run_in_background(self, work, self._take_summaries)

    def _take_summaries(self, found: dict[str, Summary]) -> None:
        del self._jobs["read"]
        found.update(self.summaries)  # edits made meanwhile are newer
        self.summaries, self.counts = found, Counter(each.status for each in found.values())
        self.writers = {each.writer for each in found.values()} - {""}
        self.listed.emit()
        self._score_all()

    def _word_changed(self, name: str) -> None:
        assert self.session.dataset is not None
        if name in self.summaries:
            self.counts[self.summaries[name].status] -= 1
        summary = self.summaries[name] = self.session.dataset.summary(name)
        self.counts[summary.status] += 1
        self.writers |= {summary.writer} - {""}
        self._edited.add(name)
        if summary.status == "confirmed":
            self._stale.add(name)
        else:
            self.board.remove(name)
            self.problems.pop(name, None)
        if self._stale:  # scoring waits until the changes pause
            self._stale_later.start()
        self.changed.emit()

    def _score_all(self) -> None:
        self._edited, self._stale = set(), set()
        self._score("all", [name for name, each in self.summaries.items() if each.status in _SCORED])

    def _score_stale(self) -> None:
        if (job := self._jobs.get("stale")) and job.running:
            self._stale_later.start()
        else:
            names, self._stale = sorted(self._stale), set()
            self._score("stale", names)

    def _score(self, kind: str, names: list[str]) -> None:
        dataset, recipe, tolerance = self.session.dataset, self.session.recipe, self.tolerance
        arrived: deque[WordScore | Problem] = deque()

        def work(progress: Progress) -> None:
            if dataset and names:
                stop = partial(_still_going, progress, 0, "")
                jobs = workers(len(names)) or int(any(map(_is_large, map(dataset.image_path, names))))
                for score in score_words(dataset, recipe, names, tolerance, jobs, None, stop):
                    arrived.append(score)

        def take(*_: object) -> None:
            while arrived:
                score = arrived.popleft()
                superseded = kind == "all" and score.name in self._edited
                if not superseded and self.summaries[score.name].status in _SCORED:
                    self._put(score)
            self.changed.emit()

        self._jobs[kind] = run_in_background(self, work, take, self._fail, take)
        self.changed.emit()

    def _put(self, score: WordScore | Problem) -> None:
        if isinstance(score, Problem):
            self.board.remove(score.name)
            self.problems[score.name] = score.cause
        else:
            self.board.put(score)
            self.problems.pop(score.name, None)

    def _fail(self, error: Exception) -> None:
        self.scoring_error = errors.describe(error)
        self.changed.emit()

    def _read_after_first_word(self) -> None:
        if self._unread and not self.session.busy and self.session.dataset:
            self._read(self.session.dataset)

    def segment_folder(self) -> None:
        """Fill the cache and measure each word's doubt, with a second method's opinion."""
        dataset, recipe = self.session.dataset, self.session.recipe
        if dataset is None:
            return
        second = Recipe(
            "histogram" if recipe.method != "histogram" else "sliding-window", {}, recipe.preprocessing
        )

        def work(progress: Progress) -> dict[str, Doubt]:
            found: dict[str, Doubt] = {}
            total = len(dataset.names)

            def report() -> bool:
                return _still_going(progress, len(found) / total, f"\u2066{len(found)} / {total}\u2069")

            for doubt in doubts(dataset, [recipe, second], None, workers(total), None, report):
                found[doubt.name] = doubt
            return found

        def done(found: dict[str, Doubt]) -> None:
            if dataset is self.session.dataset and recipe == self.session.recipe:
                self.doubts = found
                failed = sum(bool(doubt.error) for doubt in found.values())
                self.session.status_message.emit(
                    tr("Segmented: {count}. Failed: {failed}.", count=len(found) - failed, failed=failed)
                )
                self.listed.emit()

        self.long_task.start(tr("Segmenting the folder"), work, done)
