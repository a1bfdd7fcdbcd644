"""The words that still have the letters that an audit judged wrong, so that every view can mark them."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.files import stamp
from arabseg_gui.core.task import Task
from arabseg_gui.evaluation import audit_file
from arabseg_gui.evaluation.audit_file import AuditFileError, Fault, WrongWord
from arabseg_gui.evaluation.audit_words import sample_hash
from arabseg_gui.evaluation.audit_wrong_words import once_wrong, still_wrong
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.ui.background.threads import Job, run_in_background, workers
from arabseg_gui.ui.state.session import Session
from arabseg_gui.ui.toolkit.i18n import tr
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer


class _Verdicts(NamedTuple):
    file_stamp: object
    """The stamp of the audit's file when it was read. None if there is no such file."""
    hashes: dict[str, str]
    """The words' sample hashes, which are kept so that the next reading is quick."""
    once_wrong: set[str]
    still_wrong: dict[str, WrongWord]


def _file_stamp(dataset: DataSet) -> object:
    return stamp(audit_file.path_of(dataset))


def _read_verdicts(dataset: DataSet, recipe: Recipe, known_hashes: dict[str, str], task: Task) -> _Verdicts:
    file_stamp = _file_stamp(dataset)
    try:
        audit = audit_file.load(dataset)
    except AuditFileError:  # the audit's own view reports it
        audit = None
    if audit is None or not audit.wrong_words():
        return _Verdicts(file_stamp, {}, set(), {})
    hashes = {}
    for name in dataset.names:
        task.check()
        hashes[name] = known_hashes.get(name) or sample_hash(dataset, name)
    verdicts = once_wrong(audit, hashes)
    wrong = still_wrong(dataset, verdicts, recipe, workers(len(verdicts)), task)
    return _Verdicts(file_stamp, hashes, set(verdicts), wrong)


def fault_name(reason: Fault | None) -> str:
    names = {"ink": tr("Wrong ink"), "text": tr("Wrong text"), None: tr("Judged wrong")}
    return names[reason]


class WrongWords(QObject):
    changed = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._job: Job | None = None
        self._verdicts = _Verdicts(None, {}, set(), {})
        self._is_folder_read = False
        self._read_soon = CoalescingTimer(self, self._start_reading, 0)
        session.folder_opened.connect(self._forget)
        session.methods.recipe_changed.connect(self._read_soon.request)
        session.annotated.connect(self._word_changed)
        session.samples_changed.connect(self._samples_changed)
        session.word_changed.connect(self.follow_the_audit)  # an undo may have changed a verdict

    def __contains__(self, name: str) -> bool:
        return name in self._verdicts.still_wrong

    def note(self, name: str) -> str:
        """Return a short label for a wrong word, such as "Wrong ink", or "" for any other word."""
        wrong = self._verdicts.still_wrong.get(name)
        return fault_name(wrong.reason) if wrong else ""

    @property
    def is_ready(self) -> bool:
        """Whether all the stored verdicts have been read."""
        dataset = self._session.dataset
        return dataset is None or _file_stamp(dataset) == self._verdicts.file_stamp

    def start(self) -> None:
        """Start to read the verdicts, now that the folder's words are known."""
        self._is_folder_read = True
        self.follow_the_audit()

    def stop(self) -> None:
        self._is_folder_read = False
        if self._job:
            self._job.cancel()

    def follow_the_audit(self) -> None:
        """Read the verdicts again if their file has changed."""
        is_reading = self._job is not None and self._job.running
        if not is_reading and not self.is_ready:
            self._read_soon.request()

    def _forget(self) -> None:
        self.stop()
        self._verdicts = _Verdicts(None, {}, set(), {})

    def _word_changed(self, name: str) -> None:
        if name in self._verdicts.once_wrong or not self.is_ready:
            self._read_soon.request()

    def _samples_changed(self, names: list[str]) -> None:
        for name in names:
            self._verdicts.hashes.pop(name, None)
        self._read_soon.request()

    def _start_reading(self) -> None:
        dataset = self._session.dataset
        if dataset is None or not self._is_folder_read:
            return
        if self._verdicts.file_stamp is None and self.is_ready:  # there is no audit
            return
        if self._job:
            self._job.cancel()
        work = partial(_read_verdicts, dataset, self._session.methods.recipe, dict(self._verdicts.hashes))
        self._job = run_in_background(self, work, self._use_verdicts)

    def _use_verdicts(self, verdicts: _Verdicts) -> None:
        wrong_before = self._verdicts.still_wrong
        self._verdicts = verdicts
        self._job = None
        if verdicts.still_wrong != wrong_before:
            self.changed.emit()
        self.follow_the_audit()
