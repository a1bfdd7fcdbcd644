"""Work off the UI thread, with its result handed back on the UI thread."""

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache, partial
from typing import Any, TypeVar

import shiboken6
from PySide6.QtCore import QObject, Qt, Signal

from arabseg_gui.batch.pool import core_count
from arabseg_gui.batch.worker import WORKER, Priority
from arabseg_gui.core.task import Progress, Task

T = TypeVar("T")

_REPORT_SECONDS = 0.05
_GENERAL_THREADS = 4
_FREED_AT_ONCE = 500
_FEW_WORDS = 60  # done before a worker process would have started
_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.04, 1.0
_LATE_SECONDS, _LONGEST_WAIT_SECONDS = 0.008, 0.3
_pending: set["Job"] = set()
_paused_until = 0.0


def pause_jobs(longer: bool = False) -> None:
    """Make jobs pause briefly when they next check their task. Call it before drawing a response to the user.

    A job that shares the interpreter lock with the UI thread makes each frame take twice as long.
    """
    global _paused_until
    _paused_until = time.monotonic() + _PAUSE_SECONDS * (3 if longer else 1)


def jobs_paused() -> bool:
    return time.monotonic() < _paused_until


def workers(words: int) -> int:
    """Return how many processes a batch of this size gets. One core is left for the window."""
    if words <= _FEW_WORDS:
        return 0
    return max(1, core_count() - 1)


class _Relay(QObject):
    """Carries a call from any thread to the UI thread."""

    posted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.posted.connect(self._call, Qt.ConnectionType.QueuedConnection)
        self._asked_at = 0.0
        self._answered = threading.Event()
        self._answered.set()

    def wait_while_busy(self) -> None:
        """Send the UI thread a signal, and make the calling job wait while the last one is unanswered."""
        seconds_since_asked = time.monotonic() - self._asked_at
        if seconds_since_asked <= _LATE_SECONDS:
            return
        has_answered = self._answered.wait(max(0.0, _LONGEST_WAIT_SECONDS - seconds_since_asked))
        if has_answered:
            self._answered.clear()
            self._asked_at = time.monotonic()
            self.posted.emit(self._answered.set)

    def _call(self, function: Callable[[], None]) -> None:
        function()


@cache
def _relay() -> _Relay:
    return _Relay()


@cache
def _lane(name: str) -> ThreadPoolExecutor:
    """Return a lane's thread pool. A named lane has one thread; the lane "" has several."""
    return ThreadPoolExecutor(1 if name else _GENERAL_THREADS, f"arabseg-{name}")


class Job:
    """Work on another thread. After `cancel`, or once its owner is deleted, no callback is called."""

    def __init__(self, owner: QObject, listener: Callable[[Progress], object] | None) -> None:
        self._owner = owner
        self._listener = listener
        self._cancelled = threading.Event()
        self._reported_at = 0.0
        self._future: Future[Any] = Future()

    @property
    def wanted(self) -> bool:
        return not self._cancelled.is_set() and shiboken6.isValid(self._owner)

    @property
    def running(self) -> bool:
        return self in _pending and self.wanted

    def cancel(self) -> None:
        self._cancelled.set()
        if self._future.cancel():
            _pending.discard(self)

    def wait(self) -> None:
        """Block until the work is done. Its callbacks still come through the event loop."""
        if not self._future.cancelled():
            wait([self._future])

    def _pause_and_check(self) -> bool:
        """Wait while the UI thread needs the time, then return whether the job was cancelled."""
        resume_by = time.monotonic() + _LONGEST_PAUSE_SECONDS
        while jobs_paused() and time.monotonic() < resume_by and not self._cancelled.is_set():
            time.sleep(_PAUSE_SECONDS / 4)
        _relay().wait_while_busy()
        return not self.wanted

    def _report(self, report: Progress) -> None:
        if self._listener and time.monotonic() - self._reported_at > _REPORT_SECONDS:
            self._reported_at = time.monotonic()
            _relay().posted.emit(partial(self._deliver, self._listener, report))

    def _deliver(self, callback: Callable[..., Any], *values: Any) -> None:
        if self.wanted:
            callback(*values)

    def _finish(self, callback: Callable[..., Any], value: Any) -> None:
        _pending.discard(self)
        self._deliver(callback, value)

    def _run(
        self,
        work: Callable[[Task], Any],
        done: Callable[..., Any],
        failed: Callable[..., Any],
        urgent: bool,
    ) -> None:
        task = Task(self._report, self._pause_and_check)
        try:
            if not urgent:
                task.check()
            outcome = partial(self._finish, done, work(task))
        except Exception as error:
            outcome = partial(self._finish, failed, error)
        _relay().posted.emit(outcome)


def ignore(_outcome: object) -> None:
    """Do nothing with a job's result or error."""


def _raise(error: Exception) -> None:
    raise error


def run_in_background(
    owner: QObject,
    work: Callable[[Task], T],
    done: Callable[[T], object],
    failed: Callable[[Exception], object] = _raise,
    listener: Callable[[Progress], object] | None = None,
    lane: str = "",
    urgent: bool = False,
) -> Job:
    """Run `work`, which must not touch widgets. Jobs in one named `lane` run one at a time, in order.

    The job pauses for a busy UI thread at each check of its task. Unless `urgent`, it does so at the start.
    With no `failed`, an error is raised on the UI thread, where the application shows it.
    """
    _relay()  # made here so that it belongs to the UI thread
    job = Job(owner, listener)
    _pending.add(job)
    job._future = _lane(lane).submit(job._run, work, done, failed, urgent)
    return job


def ask_worker(
    owner: QObject, call: Callable[[], T], priority: Priority, done: Callable[[T | Exception], object]
) -> Job:
    """Run a picklable call in the worker process. `done` is given its result, or else its error."""
    relay = _relay()
    job = Job(owner, None)

    def pass_on(future: Future[T]) -> None:
        if future.cancelled():
            _pending.discard(job)
        else:
            relay.posted.emit(partial(job._finish, done, future.exception() or future.result()))

    _pending.add(job)
    job._future = WORKER.ask(call, priority)
    job._future.add_done_callback(pass_on)
    return job


def free_later(things: Iterable[object]) -> None:
    """Free many plain objects in the background, a few at a time. Freeing all at once stalls the window."""

    def work(task: Task) -> None:
        while objects:
            task.check()
            del objects[-_FREED_AT_ONCE:]

    objects = list(things)
    if len(objects) > _FREED_AT_ONCE:
        pause_jobs()  # so that the caller drops its own references first
        run_in_background(_relay(), work, ignore)


def idle() -> bool:
    """Say whether every job has ended; scripts that drive the window wait for this."""
    return not _pending


def stop_all() -> None:
    """Cancel every job, and wait for those under way to notice."""
    jobs = list(_pending)
    for job in jobs:
        job.cancel()
    WORKER.stop()  # which frees the threads that wait for it
    wait([job._future for job in jobs if not job._future.cancelled()])
    WORKER.stop()  # a job may have started it again
    _pending.difference_update(jobs)
