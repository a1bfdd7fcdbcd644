"""The window's one long job at a time, such as an import or a training, and its progress."""

import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Progress, Task
from arabseg_gui.ui.background.threads import Job, run_in_background
from arabseg_gui.ui.toolkit import errors


class LongTask(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.title = ""
        self.message = ""
        self.fraction = 0.0
        self.host: QWidget | None = None
        """The parent for a task's dialogs: the window may have been replaced since the task began."""
        self._job: Job | None = None
        self._cancelled = threading.Event()
        self._first_report: tuple[float, float] | None = None

    @property
    def running(self) -> bool:
        return self._job is not None and self._job.running

    @property
    def seconds_left(self) -> float | None:
        """The time left, estimated from the speed since the first report. Start-up time is left out."""
        if self._first_report is None:
            return None
        first_time, first_fraction = self._first_report
        elapsed = time.monotonic() - first_time
        progress = self.fraction - first_fraction
        if progress <= 0 or elapsed < 1:
            return None
        return elapsed * (1 - self.fraction) / progress

    def check_idle(self) -> None:
        if self.running:
            raise ArabsegError("Wait for “{task}” to finish, or cancel it.", task=self.title)

    def start(
        self,
        title: str,
        work: Callable[[Task], Any],
        done: Callable[[Any], object],
        ended: Callable[[], object] | None = None,
    ) -> None:
        """Run `work` in the background. `ended` is called before `done`, and after a failure or cancel."""
        self.check_idle()
        cancelled = threading.Event()
        self._cancelled = cancelled

        # The job itself is not cancelled, so that the task counts as running until it has really stopped.
        def cancellable(task: Task) -> Any:
            return work(task.until(cancelled.is_set))

        def finish(callback: Callable[[Any], object], outcome: object) -> None:
            self.changed.emit()
            if ended:
                ended()
            if not cancelled.is_set():
                callback(outcome)

        self.title = title
        self.message = ""
        self.fraction = 0.0
        self._first_report = None
        self._job = run_in_background(
            self, cancellable, partial(finish, done), partial(finish, errors.report), self._report
        )
        self.changed.emit()

    def cancel(self) -> None:
        self._cancelled.set()

    def _report(self, report: Progress) -> None:
        self.fraction = report.fraction
        self.message = report.message
        if report.total and not report.message:
            self.message = f"\u2066{report.done} / {report.total}\u2069"
        if self._first_report is None and self.fraction > 0:
            self._first_report = time.monotonic(), self.fraction
        self.changed.emit()
