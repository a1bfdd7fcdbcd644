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
    """Holds what is ready of one request. `opened` and `analysis` are never those of another."""

    request: Request
    opened: LoadedImage | None = None
    analysis: Analysis | None = None
    error: str = ""
    """Why the image cannot be opened."""
    passed: bool = False
    """The user has been on this word, and has gone on."""
    lacks_proposal: bool = False

    @property
    def has_result(self) -> bool:
        return bool(self.error) or self.analysis is not None

    @property
    def finished(self) -> bool:
        return bool(self.error) or (self.analysis is not None and not self.analysis.preview)

    @property
    def lacks_trace(self) -> bool:
        shown = self.analysis
        if shown is None or shown.recipe is None or not self.request.is_page_word:
            return False
        return not shown.is_traced and not shown.is_unrepeatable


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
        self._asked: tuple[Job, Prefetched] | None = None
        self._cold = True
        self._pause = widgets.CoalescingTimer(self, self._work, _PAUSE_MS)
        self._hurried = False
        self._shown_at = -math.inf

    @property
    def current(self) -> Prefetched | None:
        return self._entries[0] if self._entries else None

    @property
    def is_working(self) -> bool:
        """Whether more of `current` is still to come."""
        entry = self.current
        return entry is not None and (not entry.finished or (self._layers.needs_trace and entry.lacks_trace))

    def want(self, wanted: list[Request]) -> None:
        """Ask for the current word, then those to prefetch."""
        known = {entry.request.sample: entry for entry in self._entries}
        if wanted and self.current and self.current.request.sample != wanted[0].sample:
            self._hurried = self._just_shown()
            self._shown_at = time.monotonic()
            self.current.passed = True
        self._entries = []
        for request in wanted:
            entry = known.get(request.sample)
            # A word's proposal may change with its page's layout, which a sample does not compare.
            if entry is None or entry.request != request or not entry.request.shares_runs_with(request):
                opened = None
                if entry is not None and entry.request.image_key == request.image_key:
                    opened = entry.opened
                entry = Prefetched(request, opened)
            self._entries.append(entry)
        self._pause_others()
        self._work()

    def _pause_others(self) -> None:
        """Pause other jobs, which would slow this word's own job and the frame that shows it."""
        pause_jobs(longer=self.current is not None and not self.current.has_result)

    def _just_shown(self) -> bool:
        return time.monotonic() - self._shown_at < _HURRY_SECONDS

    def _work(self, behind: bool = False) -> None:
        """Start the next job. `behind` says that the last one ended after the user had left its word."""
        if any(entry.opened and _is_large(entry.opened) for entry in self._entries):
            del self._entries[2:]  # decoding such a photo needs the room
        if self.current and self.current.analysis and self.current.analysis.awaits_words:
            del self._entries[1:]  # the page's own words come next, and another page would hold them up
        self.ask_worker()
        if self._job is not None and self._job.running:
            return
        if self.current and self.current.has_result and not self._just_shown():
            self._hurried = False
        entries = self._entries
        if behind and self._hurried:  # or each word would be ready just after it was left
            entries = entries[1:2] + entries
        for entry in entries:
            if entry.finished or entry.lacks_proposal:
                continue
            if entry.has_result and self._hurried:  # its trace can wait
                self._pause.request()
                continue
            if entry is not self.current and jobs_paused() and not self._hurried:
                self._pause.request()
            else:
                self._start(entry)
            return

    def _start(self, entry: Prefetched) -> None:
        """Decode, or analyse. In a hurry one job does both, so that it need not wait for the UI thread."""
        request = entry.request
        opened = entry.opened
        shown = entry.analysis
        hurried = self._hurried
        # The first trace loads slow libraries, which the first word's cuts need not wait for.
        preview = hurried or self._cold
        if opened is not None:
            self._cold = False

        def work(_: Task) -> tuple[LoadedImage, Analysis | None]:
            loaded = opened or analysing.load(request)
            if shown and request.is_page_word:
                return loaded, analysing.completed(shown, loaded.image)
            if opened or request.is_page_word or (hurried and not _is_large(loaded)):
                return loaded, analysing.analyse(loaded, request, preview)
            return loaded, None

        def store(outcome: tuple[LoadedImage, Analysis | None] | Exception) -> None:
            if isinstance(outcome, Exception):
                entry.error = errors.describe(outcome)
            elif entry.analysis is shown:  # or the worker's trace has come meanwhile
                entry.opened, found = outcome
                if found and shown:
                    found = replace(found, result=shown.result)
                entry.analysis = found
                entry.lacks_proposal = found is None and request.is_page_word
            self._go_on(entry)

        self._job = run_in_background(self, work, store, store, lane="word", urgent=True)

    def ask_worker(self) -> None:
        """Ask for the first proposal that is lacking, or else for the first trace."""
        lacking = [entry for entry in self._entries if entry.lacks_proposal]
        if self._layers.needs_trace:  # for which the page is read again
            lacking += [entry for entry in self._entries if entry.lacks_trace]
        if self._asked and self._asked[0].running:
            job, earlier = self._asked
            wanted = lacking[0] if lacking else self.current
            # A run that is under way serves the other words of its page too, but a proposal comes first.
            is_overtaken = wanted is not None and wanted.lacks_proposal and not earlier.lacks_proposal
            if wanted and wanted.request.shares_runs_with(earlier.request) and not is_overtaken:
                return
            job.cancel()
        if not lacking:
            return
        entry = lacking[0]
        word = entry.request.sample, entry.request.recipe, entry.request.text
        if entry.lacks_proposal:
            take = partial(self._take_proposal, entry)
            priority = Priority.ON_SHOW if entry is self.current else Priority.NEARBY
            self._asked = ask_worker(self, partial(segment_image, *word), priority, take), entry
        else:
            take = partial(self._take_trace, entry)
            self._asked = ask_worker(self, partial(explain, *word), Priority.TRACE, take), entry

    def _take_proposal(self, entry: Prefetched, outcome: Result | Exception) -> None:
        assert entry.opened is not None
        entry.lacks_proposal = False
        if isinstance(outcome, Exception):
            entry.analysis = analysing.failed(entry.opened.image, outcome)
        elif outcome.segmentation is None:
            entry.analysis = analysing.failed(entry.opened.image, ArabsegError(outcome.error))
        else:
            entry.analysis = analysing.preview_of(outcome.segmentation, entry.request)
        self._go_on(entry)

    def _take_trace(self, entry: Prefetched, outcome: Trace | Exception | None) -> None:
        assert entry.analysis is not None
        if isinstance(outcome, Trace):
            entry.analysis = replace(entry.analysis, trace=outcome, is_traced=True, preview=True)
        else:
            entry.analysis = replace(entry.analysis, is_unrepeatable=True)
        self._go_on(entry)

    def _go_on(self, entry: Prefetched) -> None:
        if entry is not self.current:
            self._work(behind=entry.passed)
            return
        self._shown_at = time.monotonic()
        self._pause_others()
        self._work()
        self.progressed.emit()
