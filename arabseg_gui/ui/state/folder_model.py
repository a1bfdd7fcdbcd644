"""The open folder's summaries, doubts, scorer and long task. An edit updates only one word."""

from collections import Counter

from PySide6.QtCore import QObject, Signal

from arabseg_gui.core.task import Task
from arabseg_gui.evaluation.doubt import Doubt, doubts
from arabseg_gui.truth.dataset import DataSet, Summary
from arabseg_gui.truth.storage.conflicts import Conflict
from arabseg_gui.truth.storage.losses import Loss
from arabseg_gui.ui.background.long_task import LongTask
from arabseg_gui.ui.background.threads import Job, run_in_background, workers
from arabseg_gui.ui.state.page_finder import PageFinder
from arabseg_gui.ui.state.scorer import FolderScorer
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.state.wrong_words import WrongWords
from arabseg_gui.ui.toolkit.i18n import tr


class FolderModel(QObject):
    listed = Signal()
    """Every summary has been read, or the doubts have been measured."""
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session = session
        self.long_task = LongTask(self)
        self.summaries: dict[str, Summary] = {}
        """In the folder's order, once it has been read; until then, only the words that were edited."""
        self.counts = Counter[str]()
        self.writers: set[str] = set()
        self.doubts: dict[str, Doubt] = {}
        self.scorer = FolderScorer(session, self)
        self.pages = PageFinder(session, self.long_task, self)
        self._reading_job: Job | None = None
        self._needs_reading = False
        self.wrong_words = WrongWords(session, self)
        self.wrong_words.changed.connect(self.changed)
        self.listed.connect(self.wrong_words.start)
        self.scorer.changed.connect(self.changed)
        session.folder_opened.connect(self._reset)
        session.methods.recipe_changed.connect(self._forget_doubts)
        session.annotated.connect(self._word_changed)
        session.samples_changed.connect(self._samples_changed)
        session.word_opened.connect(self._read_after_first_word)
        session.word_changed.connect(self._read_after_first_word)

    def stop(self) -> None:
        if self._reading_job:
            self._reading_job.cancel()
        self.scorer.stop()
        self.pages.stop()
        self.wrong_words.stop()

    def _reset(self) -> None:
        self.stop()
        self.summaries = {}
        self.counts = Counter()
        self.writers = set()
        self.doubts = {}
        self._needs_reading = True
        self.changed.emit()

    def _forget_doubts(self) -> None:
        self.doubts = {}

    def _read_summaries(self, dataset: DataSet) -> None:
        def work(task: Task) -> tuple[dict[str, Summary], list[Conflict], list[Loss]]:
            dataset.repair(task)
            summaries = {each.name: each for each in dataset.summaries(task=task)}
            return summaries, dataset.conflicts(), dataset.losses(task)

        self._needs_reading = False
        self._reading_job = run_in_background(self, work, self._take_summaries)

    def _take_summaries(self, outcome: tuple[dict[str, Summary], list[Conflict], list[Loss]]) -> None:
        summaries, conflicts, losses = outcome
        self._set_summaries(summaries | self.summaries)  # edits made meanwhile are newer
        self._reading_job = None
        self.session.follow_pages()  # the job has counted the pages of TIFF files
        self.session.refresh(from_disk=True)  # the job may have relinked renamed images' annotations
        self.session.report_problems(conflicts, losses)
        self.listed.emit()
        self.scorer.start()

    def _set_summaries(self, summaries: dict[str, Summary]) -> None:
        dataset = self.session.dataset
        assert dataset is not None
        self.summaries = {name: summaries.get(name) or dataset.summary(name) for name in dataset.names}
        self.counts = Counter(each.status for each in self.summaries.values())
        self.writers = {each.writer for each in self.summaries.values()} - {""}

    def _samples_changed(self, names: list[str]) -> None:
        assert self.session.dataset is not None
        new_summaries = {name: self.session.dataset.summary(name) for name in names}
        for name in self.doubts.keys() & names:  # a word that got a new name keeps its doubt
            self.doubts.setdefault(self.session.dataset.pages.successor(name), self.doubts[name])
        if self._needs_reading or self._reading_job:
            self.summaries |= new_summaries
        else:
            self._set_summaries(self.summaries | new_summaries)
        self.changed.emit()

    def _word_changed(self, name: str) -> None:
        assert self.session.dataset is not None
        if name in self.summaries:
            self.counts[self.summaries[name].status] -= 1
        summary = self.session.dataset.summary(name)
        self.summaries[name] = summary
        self.counts[summary.status] += 1
        if summary.writer:
            self.writers.add(summary.writer)
        self.changed.emit()

    def _read_after_first_word(self) -> None:
        if self._needs_reading and not self.session.busy and self.session.dataset:
            self._read_summaries(self.session.dataset)

    def segment_folder(self) -> None:
        """Fill the cache and measure each word's doubt. In a folder of pages, their words are found first."""
        if self.session.layout or self.session.on_whole_page:
            self.pages.find_all(self._measure_doubts)
        else:
            self._measure_doubts()

    def _measure_doubts(self) -> None:
        dataset = self.session.dataset
        recipe = self.session.methods.recipe
        if dataset is None:
            return

        def work(task: Task) -> dict[str, Doubt]:
            jobs = workers(len(dataset.names))
            return {doubt.name: doubt for doubt in doubts(dataset, [recipe], None, jobs, task)}

        def done(new_doubts: dict[str, Doubt]) -> None:
            if dataset is self.session.dataset and recipe == self.session.methods.recipe:
                self.doubts = new_doubts
                failed = sum(bool(doubt.error) for doubt in new_doubts.values())
                self.session.requests.show_message(
                    tr("Segmented: {count}. Failed: {failed}.", count=len(new_doubts) - failed, failed=failed)
                )
                self.listed.emit()

        self.long_task.start(tr("Segmenting the folder"), work, done)
