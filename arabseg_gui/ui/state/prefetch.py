"""Decoding and segmenting the current word and its neighbours, off the UI thread."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QSize, Signal
from PySide6.QtGui import QImage

from arabseg_gui.batch.page_splitting import may_hold_words
from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import cached
from arabseg_gui.batch.word_proposals import cut_in_line
from arabseg_gui.core import params
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.task import Task
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.io.loader import LARGE_PIXELS
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.ui.background.threads import Job, jobs_paused, pause_jobs, run_in_background
from arabseg_gui.ui.toolkit import errors, painting, widgets

if TYPE_CHECKING:
    from arabseg_gui.methods.word_features import WordFeatures

STAGE_PICTURE = QSize(84, 40)
_PAUSE_MS = 10
_HURRY_SECONDS = 0.12
"""A user who leaves a word sooner than this is holding a key down, and has no time to read a trace."""


@dataclass(frozen=True)
class LoadedImage:
    """Holds a decoded sample: its ink for the methods, and its pictures for the screen."""

    sha256: str
    image: WordImage
    picture: QImage
    thumbnail: QImage


@dataclass(frozen=True)
class Analysis:
    """Holds all that the window shows of one method's run on one word."""

    result: Segmentation
    """The uncut word in blind mode, for a whole page, or where the method failed."""
    trace: Trace
    stage_pictures: list[QImage]
    recipe: Recipe | None
    """None unless `result` is a method's."""
    error: str = ""
    features: "WordFeatures | None" = None
    """None in blind mode, where the minima would suggest cuts."""
    preview: bool = False
    """It has no trace, and the full analysis follows."""
    awaits_words: bool = False
    """The image is a page or a line, and its words are about to take its place."""
    text_given: bool = False


@dataclass(frozen=True)
class Request:
    """Names a sample, and everything that decides its analysis."""

    sample: Sample
    recipe: Recipe
    text: str
    blind: bool
    stamp: object = None
    splittable: bool = False
    """Nobody has worked on the sample, so it is split into words if it turns out to be a line."""

    @property
    def in_line(self) -> bool:
        """Whether the result is a word's part of its line's."""
        return self.sample.region is not None and self.recipe.is_computed

    @property
    def image_key(self) -> object:
        return self.stamp, self.recipe.preprocessing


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
    stale: int = 0
    """How many pages have been segmented since its result was looked up."""

    @property
    def has_result(self) -> bool:
        return bool(self.error) or self.analysis is not None

    @property
    def finished(self) -> bool:
        return bool(self.error) or (self.analysis is not None and not (self.analysis.preview or self.stale))

    @property
    def awaits_line_trace(self) -> bool:
        return self.request.in_line and self.has_result and not (self.finished or self.stale)


def _open(request: Request) -> LoadedImage:
    decoded = request.sample.load(grey=True, preview_pixels=painting.DISPLAY_PIXELS)
    image = request.sample.image(decoded, params.build(Preprocessing, request.recipe.preprocessing))
    assert decoded.preview is not None
    picture = painting.to_qimage(decoded.preview)
    return LoadedImage(decoded.sha256, image, picture, painting.shrunk(picture, STAGE_PICTURE * 2))


def _is_large(loaded: LoadedImage) -> bool:
    return math.prod(loaded.image.size) > LARGE_PIXELS


def _analyse(image: WordImage, request: Request, preview: bool) -> Analysis:
    trace = Trace()
    recipe = request.recipe
    if not image.warnings and (image.is_page or (request.splittable and may_hold_words(image, request.text))):
        return Analysis(image.uncut, trace, [], None, awaits_words=True)
    if request.blind or image.is_page:
        return _without_method(image)
    try:
        result = _segment(image, request, None if preview else trace)
        features = None if preview else _features(image, trace)
    except Exception as error:  # whatever the method does, the word can still be cut by hand
        return _without_method(image, errors.describe(error))
    return Analysis(
        result, trace, _pictures(trace), recipe, "", features, preview, text_given=bool(request.text)
    )


def _segment(image: WordImage, request: Request, trace: Trace | None) -> Segmentation:
    """Return the proposal. A word whose page is not yet segmented is cut in its line, which is quicker."""
    sample, recipe, text = request.sample, request.recipe, request.text
    if not request.in_line:
        return recipe.run(image, text, trace, sample)
    known = cached(sample, recipe, text) if trace is None else None
    return (known and known.segmentation) or cut_in_line(sample, recipe, text, trace)[0]


def _without_method(image: WordImage, error: str = "") -> Analysis:
    trace = Trace(image.stages())
    return Analysis(
        image.uncut, trace, _pictures(trace), None, error, _features(image, trace) if error else None
    )


def _features(image: WordImage, trace: Trace) -> "WordFeatures | None":
    from arabseg_gui.methods.word_features import word_features

    return word_features(image, trace.profiles)


def _pictures(trace: Trace) -> list[QImage]:
    return [painting.thumbnail(stage.image, STAGE_PICTURE * 2) for stage in trace.stages]


class Prefetcher(QObject):
    """Loads and segments the words that were last asked for, and keeps no others."""

    progressed = Signal()
    """More of `current` is ready."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._entries: list[Prefetched] = []
        self._job: Job | None = None
        self._tracing: Job | None = None
        self._cold = True
        self._pause = widgets.CoalescingTimer(self, self._work, _PAUSE_MS)
        self._hurried = False
        self._shown_at = -math.inf

    @property
    def current(self) -> Prefetched | None:
        return self._entries[0] if self._entries else None

    def want(self, wanted: list[Request]) -> None:
        """Ask for the current word, then those to prefetch."""
        known = {entry.request.sample: entry for entry in self._entries}
        if wanted and self.current and self.current.request.sample != wanted[0].sample:
            self._hurried, self._shown_at = self._just_shown(), time.monotonic()
            self.current.passed = True
        self._entries = []
        for request in wanted:
            entry = known.get(request.sample)
            if entry is None or entry.request != request:
                same_image = entry is not None and entry.request.image_key == request.image_key
                entry = Prefetched(request, entry.opened if entry and same_image else None)
            entry.request = request  # an equal one may have a newer layout
            self._entries.append(entry)
        self._pause_others()
        self._work()

    def check_again(self) -> None:
        """Look up the results for words of pages again, since a page has been segmented."""
        for entry in self._entries:
            entry.stale += entry.request.in_line
        self._work()

    def _pause_others(self) -> None:
        """Pause other jobs, which would slow this word's own job and the frame that shows it."""
        pause_jobs(longer=self.current is not None and not self.current.has_result)

    def _just_shown(self) -> bool:
        return time.monotonic() - self._shown_at < _HURRY_SECONDS

    def _work(self, behind: bool = False) -> None:
        if any(entry.opened and _is_large(entry.opened) for entry in self._entries):
            del self._entries[2:]  # decoding such a photo needs the room
        if self._job is not None and self._job.running:
            return
        if self.current and self.current.has_result and not self._just_shown():
            self._hurried = False
        # Behind a held key, each word would be ready just after it was left, unless one is left out.
        for entry in self._entries[1:2] * (behind and self._hurried) + self._entries:
            if entry.finished or entry.awaits_line_trace:
                continue
            if entry.has_result and self._hurried:  # its trace can wait
                self._pause.request()
                continue
            if entry is not self.current and jobs_paused() and not self._hurried:
                self._pause.request()
            else:
                self._start(entry)
            return
        self._trace_line()

    def _trace_line(self) -> None:
        """Start the next trace of a page's word. It takes as long as its line, so it has its own lane."""
        entry = next((entry for entry in self._entries if entry.awaits_line_trace), None)
        if entry is None or entry.opened is None or (self._tracing and self._tracing.running):
            return
        if self._just_shown() or jobs_paused():
            return self._pause.request()
        opened = entry.opened
        request = entry.request
        store = partial(self._store, entry, 0)
        self._tracing = run_in_background(
            self, lambda _: (opened, _analyse(opened.image, request, False)), store, store, lane="trace"
        )

    def _start(self, entry: Prefetched) -> None:
        """Decode, or analyse. In a hurry one job does both, so that it need not wait for the UI thread."""
        request, opened, hurried = entry.request, entry.opened, self._hurried
        hurried |= request.in_line and not self._cold
        # The first trace loads slow libraries, which the first word's cuts need not wait for.
        preview = hurried or self._cold
        self._cold &= opened is None

        def work(_: Task) -> tuple[LoadedImage, Analysis | None]:
            loaded = opened or _open(request)
            quick = hurried and not _is_large(loaded)
            return loaded, _analyse(loaded.image, request, preview) if opened or quick else None

        store = partial(self._store, entry, entry.stale)
        self._job = run_in_background(self, work, store, store, lane="word", urgent=True)

    def _store(
        self, entry: Prefetched, seen: int, outcome: tuple[LoadedImage, Analysis | None] | Exception
    ) -> None:
        entry.stale -= seen
        if isinstance(outcome, Exception):
            entry.error = errors.describe(outcome)
        else:
            entry.opened, analysis = outcome
            earlier = entry.analysis
            if earlier and analysis and analysis.preview:  # it was looked up again
                same = (
                    analysis.result == earlier.result and analysis.result.verdicts == earlier.result.verdicts
                )
                analysis = earlier if same else replace(earlier, result=analysis.result)
            elif earlier and analysis:
                analysis = replace(analysis, result=earlier.result)
            entry.analysis = analysis
        if entry is not self.current:
            return self._work(behind=entry.passed)
        self._shown_at = time.monotonic()
        self._pause_others()
        self._work()
        self.progressed.emit()
