"""Getting the current word and its neighbours ready: in a thread, and for a page's runs, in the worker."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

from PySide6.QtCore import QObject, Signal

from arabseg_gui.batch.explaining import explain
from arabseg_gui.batch.segmenting import Result, segment_image
from arabseg_gui.batch.worker import Priority
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.task import Task
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.io.loader import LARGE_PIXELS
from arabseg_gui.ui.background.threads import Job, ask_worker, jobs_paused, pause_jobs, run_in_background
from arabseg_gui.ui.state import analysis as analysing
from arabseg_gui.ui.state.analysis import Analysis, LoadedImage, Request
from arabseg_gui.ui.state.layers import Layers
from arabseg_gui.ui.toolkit import errors, widgets

_PAUSE_MS = 10
_HURRY_SECONDS = 0.12
"""A user who leaves a word sooner than this is holding a key down, and has no time to read a trace."""


@dataclass
class Prefetched:
    """Holds the parts of one request's answer that are ready so far."""

    request: Request
    opened: LoadedImage | None = None
    analysis: Analysis | None = None
    error: str = ""
    """Why the image cannot be opened."""
    was_left: bool = False
    lacks_proposal: bool = False

    @property
    def has_result(self) -> bool:
        return bool(self.error) or self.analysis is not None

    @property
    def finished(self) -> bool:
        return bool(self.error) or (self.analysis is not None and not self.analysis.preview)

    @property
    def lacks_trace(self) -> bool:
        analysis = self.analysis
        if analysis is None or analysis.recipe is None or not self.request.is_page_word:
            return False
        return not analysis.is_traced and not analysis.is_unrepeatable


def _is_large(loaded: LoadedImage) -> bool:
    return math.prod(loaded.image.size) > LARGE_PIXELS


class Prefetcher(QObject):
    """Loads and segments the words that were last asked for, and keeps no others."""

    progressed = Signal()
    """More of `current` is ready."""

    def __init__(self, layers: Layers, parent: QObject) -> None:
        super().__init__(parent)
        self._entries: list[Prefetched] = []
        self._layers = layers
        self._job: Job | None = None
        self._worker_request: tuple[Job, Prefetched] | None = None
        self._is_first_word = True
        self._retry_soon = widgets.CoalescingTimer(self, self._start_next_job, _PAUSE_MS)
        self._is_hurried = False
        self._shown_at = -math.inf

    @property
    def current(self) -> Prefetched | None:
        return self._entries[0] if self._entries else None

    @property
    def is_working(self) -> bool:
        """Whether more of `current` is still to come."""
        entry = self.current
        return entry is not None and (not entry.finished or (self._layers.needs_trace and entry.lacks_trace))

    def want(self, requests: list[Request]) -> None:
        """Set the words to get ready: the current word first, then those to prefetch."""
        old_entries = {entry.request.sample: entry for entry in self._entries}
        if requests and self.current and self.current.request.sample != requests[0].sample:
            self._is_hurried = self._just_shown()
            self._shown_at = time.monotonic()
            self.current.was_left = True
        self._entries = []
        for request in requests:
            entry = old_entries.get(request.sample)
            # Equal samples may have different page layouts, and so different proposals. Compare those too.
            if entry is None or entry.request != request or not entry.request.shares_runs_with(request):
                opened = None
                if entry is not None and entry.request.image_key == request.image_key:
                    opened = entry.opened
                entry = Prefetched(request, opened)
            self._entries.append(entry)
        self._pause_other_jobs()
        self._start_next_job()

    def _pause_other_jobs(self) -> None:
        """Pause other jobs, which would slow this word's own job and the frame that shows it."""
        pause_jobs(longer=self.current is not None and not self.current.has_result)

    def _just_shown(self) -> bool:
        return time.monotonic() - self._shown_at < _HURRY_SECONDS

    def _start_next_job(self, is_behind: bool = False) -> None:
        """Start the next job. `is_behind` means that the user left the last job's word before it ended."""
        if any(entry.opened and _is_large(entry.opened) for entry in self._entries):
            del self._entries[2:]  # keep only two words, because a large photo takes much memory
        if self.current and self.current.analysis and self.current.analysis.awaits_words:
            del self._entries[1:]  # the page's own words come next, and another page would hold them up
        self.ask_worker()
        if self._job is not None and self._job.running:
            return
        if self.current and self.current.has_result and not self._just_shown():
            self._is_hurried = False
        entries = self._entries
        if is_behind and self._is_hurried:  # do the next word first, to get ahead of the user
            entries = entries[1:2] + entries
        for entry in entries:
            if entry.finished or entry.lacks_proposal:
                continue
            if entry.has_result and self._is_hurried:  # its trace can wait
                self._retry_soon.request()
                continue
            if entry is not self.current and jobs_paused() and not self._is_hurried:
                self._retry_soon.request()
            else:
                self._start_job(entry)
            return

    def _start_job(self, entry: Prefetched) -> None:
        """Decode the image, or analyse it if it is decoded. When the user is in a hurry, do both at once."""
        request = entry.request
        opened = entry.opened
        old_analysis = entry.analysis
        hurried = self._is_hurried
        # The first trace loads slow libraries, which the first word's cuts need not wait for.
        preview = hurried or self._is_first_word
        if opened is not None:
            self._is_first_word = False

        def work(_: Task) -> tuple[LoadedImage, Analysis | None]:
            loaded = opened or analysing.load(request)
            if old_analysis and request.is_page_word:
                return loaded, analysing.completed(old_analysis, loaded.image)
            if opened or request.is_page_word or (hurried and not _is_large(loaded)):
                return loaded, analysing.analyse(loaded, request, preview)
            return loaded, None

        def store(outcome: tuple[LoadedImage, Analysis | None] | Exception) -> None:
            if isinstance(outcome, Exception):
                entry.error = errors.describe(outcome)
            elif entry.analysis is old_analysis:  # otherwise the worker's trace has replaced it meanwhile
                entry.opened, new_analysis = outcome
                if new_analysis and old_analysis:
                    new_analysis = replace(new_analysis, result=old_analysis.result)
                entry.analysis = new_analysis
                entry.lacks_proposal = new_analysis is None and request.is_page_word
            self._continue_after(entry)

        self._job = run_in_background(self, work, store, store, lane="word", urgent=True)

    def ask_worker(self) -> None:
        """Ask the worker process for the first missing proposal, or else for the first missing trace."""
        incomplete = [entry for entry in self._entries if entry.lacks_proposal]
        if self._layers.needs_trace:  # a trace is slow: the method runs on the page again
            incomplete += [entry for entry in self._entries if entry.lacks_trace]
        if self._worker_request and self._worker_request[0].running:
            job, asked_entry = self._worker_request
            next_entry = incomplete[0] if incomplete else self.current
            # Keep a running job on the same page, unless it makes a trace while a proposal is missing.
            is_more_urgent = next_entry and next_entry.lacks_proposal and not asked_entry.lacks_proposal
            if next_entry and next_entry.request.shares_runs_with(asked_entry.request) and not is_more_urgent:
                return
            job.cancel()
        if not incomplete:
            return
        entry = incomplete[0]
        arguments = entry.request.sample, entry.request.recipe, entry.request.text
        if entry.lacks_proposal:
            done = partial(self._take_proposal, entry)
            priority = Priority.ON_SHOW if entry is self.current else Priority.NEARBY
            self._worker_request = ask_worker(self, partial(segment_image, *arguments), priority, done), entry
        else:
            done = partial(self._take_trace, entry)
            self._worker_request = ask_worker(self, partial(explain, *arguments), Priority.TRACE, done), entry

    def _take_proposal(self, entry: Prefetched, outcome: Result | Exception) -> None:
        assert entry.opened is not None
        entry.lacks_proposal = False
        if isinstance(outcome, Exception):
            entry.analysis = analysing.failed(entry.opened.image, outcome)
        elif outcome.segmentation is None:
            entry.analysis = analysing.failed(entry.opened.image, ArabsegError(outcome.error))
        else:
            entry.analysis = analysing.preview_of(outcome.segmentation, entry.request)
        self._continue_after(entry)

    def _take_trace(self, entry: Prefetched, outcome: Trace | Exception | None) -> None:
        assert entry.analysis is not None
        if isinstance(outcome, Trace):
            entry.analysis = replace(entry.analysis, trace=outcome, is_traced=True, preview=True)
        else:
            entry.analysis = replace(entry.analysis, is_unrepeatable=True)
        self._continue_after(entry)

    def _continue_after(self, entry: Prefetched) -> None:
        if entry is not self.current:
            self._start_next_job(is_behind=entry.was_left)
            return
        self._shown_at = time.monotonic()
        self._pause_other_jobs()
        self._start_next_job()
        self.progressed.emit()
