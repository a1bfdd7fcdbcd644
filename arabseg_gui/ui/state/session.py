"""The open folder and its current word. Panels watch these signals, and never each other."""

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from arabseg_gui.core.alphabet import spells, split_letters
from arabseg_gui.core.cut import Point
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.picture import kept_colours
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.labelling.document import Document
from arabseg_gui.labelling.editor import Editor
from arabseg_gui.labelling.word_context import WordContext
from arabseg_gui.methods.registry import short_name
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample_name import Name, page_of
from arabseg_gui.truth.storage.conflicts import Conflict
from arabseg_gui.truth.storage.losses import ON_A_PAGE, Loss
from arabseg_gui.ui.background.time_slicer import TimeSlicer
from arabseg_gui.ui.state.analysis import Analysis, LoadedImage, Request
from arabseg_gui.ui.state.layers import OUTCOMES, Layers
from arabseg_gui.ui.state.methods import MethodChoice
from arabseg_gui.ui.state.prefetch import Prefetcher
from arabseg_gui.ui.state.requests import WindowRequests
from arabseg_gui.ui.state.selection import Selection
from arabseg_gui.ui.state.settings import Settings
from arabseg_gui.ui.toolkit.widgets import CoalescingTimer

_PREFETCH_STEPS = (1, 2, -1)
"""The words to prefetch, as steps from the current word in the direction in which the user last moved."""
_WAIT_MS = 120
"""How long the last word stays on show, so that the next appears whole and not as a blank, then an image."""
_REST_MS, _STEPS_OF_A_RUSH = 120, 3


class Session(QObject):
    folder_opened = Signal()
    leaving = Signal()
    """The word is about to change, or the window to close: fields store what was typed."""
    word_opened = Signal()
    word_changed = Signal()
    """The current word's cuts, labels, text or status have changed."""
    analysed = Signal()
    rested = Signal()
    """`rushing` has ended."""
    annotated = Signal(str)
    """A word, perhaps not the current one, was changed, or an attempt was made to save it."""
    samples_changed = Signal(list)
    """Pages have changed. It gives the names that came, went, or may have another text or status."""
    warned = Signal()
    """`warned_counts` was set."""
    checked = Signal()
    """The whole folder has been read, so its conflicts and losses are known."""

    def __init__(self, settings: Settings, parent: QObject) -> None:
        super().__init__(parent)
        self.settings = settings
        self.layers = Layers(settings)
        self.selection = Selection()
        self.requests = WindowRequests()
        self.methods = MethodChoice(settings, self.requests, self)
        self.methods.recipe_changed.connect(self.refresh)
        self.editor: Editor | None = None
        self.order: list[str] = []
        """The words that next and previous go through."""
        self.kept_versions: list[str] = []
        self.conflicts: list[Conflict] = []
        self.losses: list[Loss] = []
        """The stored labels that cannot be used, each with its cause."""
        self._reading_again = False
        self.page_awaited: str | None = None
        """The page whose words are being found."""
        self.page_failures: dict[str, str] = {}
        """Why a page could not be split."""
        self.left_whole: set[str] = set()
        """The samples that looked like lines, but were not split."""
        self._names: list[str] = []
        self.name = ""
        self.slicer = TimeSlicer(self)
        """Runs the steps that change many words."""
        self.leaving.connect(self.slicer.finish)
        self._prefetcher = Prefetcher(self.layers, self)
        self._prefetcher.progressed.connect(self._show_prefetched)
        self.layers.changed.connect(self._prefetcher.ask_worker)
        self._waiting = CoalescingTimer(self, self._show_prefetched, _WAIT_MS)
        self._direction = 1
        self._quick_steps = 0
        self._rest = QTimer(self, singleShot=True, interval=_REST_MS)
        self._rest.timeout.connect(self._end_rush)
        self._clear_word()

    def _clear_word(self) -> None:
        self.opened: LoadedImage | None = None
        self.analysis: Analysis | None = None
        self.document: Document | None = None
        self.image_error = ""
        self.selection.forget_cuts()
        self.selection.forget_candidate()
        self._point_to_inspect: Point | None = None
        self.warned_counts: tuple[int, int] | None = None
        """The `letter_counts` that the user was warned of on trying to confirm this word."""
        self._context: tuple[Segmentation, Layout | None, WordContext] | None = None
        self._colours: tuple[np.ndarray, list[int]] = np.empty(0), []

    @property
    def dataset(self) -> DataSet | None:
        return self.editor.dataset if self.editor else None

    @property
    def segmentation(self) -> Segmentation | None:
        return self.document.segmentation if self.document else None

    @property
    def word_context(self) -> WordContext | None:
        """The word's letters among the ink around them. It is the same object until either changes."""
        letters = self.segmentation
        if letters is None or self.dataset is None:
            return None
        layout = self.layout
        if self._context is not None:
            cached_letters, cached_layout, context = self._context
            if cached_letters is letters and cached_layout is layout:
                return context
        try:
            context = WordContext.of(self.dataset, self.name, letters)
        except ArabsegError:  # the page's file has gone since the word was opened
            context = WordContext.alone(letters)
        self._context = letters, layout, context
        return context

    @property
    def place(self) -> int:
        """The current word's index in `order`, or -1."""
        return self.order.index(self.name) if self.name in self.order else -1

    @property
    def colours(self) -> list[int]:
        """Each letter's index in the palette, which it keeps through edits while the word is open."""
        shown = self.segmentation
        if shown is None:
            return []
        last_owner, last_colours = self._colours
        colours = kept_colours(last_owner, last_colours, shown.owner, len(shown.labels))
        self._colours = shown.owner, colours
        return colours

    @property
    def layout(self) -> Layout | None:
        """The layout of the page that the word is on. None if the page has only been rotated."""
        layout = self.dataset.pages.layout(self.name) if self.dataset else None
        return layout if layout and (layout.lines or layout.ignored) else None

    @property
    def on_whole_page(self) -> bool:
        """Whether a page is open, or a line about to be split. Neither has a proposal."""
        if self.opened and self.opened.image.is_page:
            return True
        return self.analysis is not None and self.analysis.awaits_words

    @property
    def confirmed(self) -> bool:
        return self.document is not None and self.document.status == "confirmed"

    @property
    def proposal(self) -> Segmentation | None:
        """The method's letters, while they are on show and nobody has changed or confirmed them."""
        if self.document is None or self.document.has_own_cuts or self.confirmed:
            return None
        return self.segmentation

    @property
    def doubted_letter(self) -> int | None:
        return self.proposal.doubted_letter if self.proposal else None

    @property
    def letter_counts(self) -> tuple[int, int]:
        """The number of letters in the segmentation and in the text; equal if only punctuation differs."""
        text = self.document.text if self.document else ""
        labels = self.segmentation.labels if self.segmentation else ()
        if text and spells(labels, text):
            return len(labels), len(labels)
        return len(labels), len(split_letters(text))

    @property
    def trace(self) -> Trace | None:
        return self.analysis.trace if self.analysis else None

    @property
    def busy(self) -> bool:
        """Whether a result for this word is still to come."""
        entry = self._prefetcher.current
        return (entry is not None and not entry.has_result) or self.name == self.page_awaited

    @property
    def rushing(self) -> bool:
        """Whether the user steps quickly through the words. Slow views wait until that ends."""
        return self._quick_steps >= _STEPS_OF_A_RUSH

    def _end_rush(self) -> None:
        was_rushing = self.rushing
        self._quick_steps = 0
        if was_rushing:
            self.rested.emit()

    @property
    def loading(self) -> bool:
        """Whether the result, or else its trace, is still to come."""
        return self.busy or self.rushing or self._prefetcher.is_working

    @property
    def unsaved(self) -> list[str]:
        """The cause, for each word whose last change is not on disk."""
        return [document.save_error for document in self.editor.unsaved.values()] if self.editor else []

    def flush(self) -> None:
        """Store what was typed in a field, and finish any change to many words."""
        self.leaving.emit()

    def stop(self) -> None:
        """Start no more work: the window has closed."""
        self._prefetcher.want([])
        self._waiting.stop()
        self._rest.stop()

    def use_dataset(self, dataset: DataSet, name: str = "") -> None:
        """Switch to a data set. Giving the same one again, after a rescan, keeps the undo history."""
        self.flush()
        if dataset is not self.dataset:
            self.editor = Editor(dataset, self.settings.annotator)
            self.editor.listeners.append(self._document_changed)
            self.kept_versions = []
            self.methods.forget_predictions()  # they were read for the other folder
        self.order = self._names = dataset.names
        self.name = ""
        self.conflicts = []
        self.losses = []
        self._clear_word()
        self.folder_opened.emit()
        if name:
            name = dataset.pages.successor(name)
        self.open_word(name if name in dataset.names else next(iter(self.order), ""))

    def read_again(self) -> None:
        """List the folder again, after what is stored has changed. Raises ArabsegError."""
        dataset = self.dataset
        if dataset is None:
            return
        self.flush()
        name = self.name
        pages = dataset.pages
        self._reading_again = True
        sha256 = pages.sample(name).labelled_hash() if pages.word(name) and pages.layout(name) else None
        try:
            dataset.rescan()
            if sha256:  # find the word again by its hash, because its page may have another number now
                words = filter(pages.word, pages.sample_names([Name.of(name).file]))
                name = next((each for each in words if pages.sample(each).labelled_hash() == sha256), name)
            self.use_dataset(dataset, name)
        finally:
            self._reading_again = False

    def report_problems(self, conflicts: list[Conflict], losses: list[Loss]) -> None:
        self.conflicts = conflicts
        self.losses = losses
        self.checked.emit()

    def follow_pages(self, *pages: str) -> None:
        """Update the session after a change to these pages' layouts, or to the number of a file's pages.

        If the current word is gone, open the word that replaces it.
        """
        dataset = self.dataset
        if dataset is None:
            return
        old_names = self._names
        self._names = dataset.names
        changed_names = {name for page in pages for name in dataset.pages.samples_of(page)}
        if old_names is not self._names:
            changed_names |= set(old_names).symmetric_difference(self._names)
        successor = dataset.pages.successor(self.name) if self.name else ""
        if successor != self.name:
            self.flush()
            self.name = successor
            self._clear_word()
            self.settings.remember(dataset.root, successor)
        if changed_names:
            self.samples_changed.emit(sorted(changed_names))
        page = pages[0] if len(pages) == 1 else page_of(self.name)
        if page in pages:
            other_losses = [each for each in self.losses if each.name != page or each.cause not in ON_A_PAGE]
            self.report_problems(self.conflicts, [*dataset.pages.losses_on(page), *other_losses])
        self.refresh()

    def open_word(self, name: str, at: Point | None = None) -> None:
        """Open a word. With `at`, in the image's pixels, the inspector opens on the candidate there."""
        self.flush()
        if name and self.dataset:
            self.dataset.pages.count([name])
            name = self.dataset.pages.successor(name)  # the caller may have a name that is out of date
        if name != self.name or not name:
            if self.name:
                self._waiting.request()
            self.name = name
            self._clear_word()
        self._point_to_inspect = at
        if at is not None:
            self.layers.set_inspecting(True)
        if self.dataset:
            self.settings.remember(self.dataset.root, name)
        self.follow_pages()

    def step(self, steps: int) -> bool:
        """Move `steps` words forward, or back if negative. Return whether there was a word to go to."""
        place = self.place
        target = min(max(place + steps, 0), len(self.order) - 1)
        if target != place:
            self._direction = -1 if steps == -1 else 1
            if self._rest.isActive():
                self._quick_steps += 1
            self._rest.start()
            self.open_word(self.order[target])
        return target != place

    def refresh(self, from_disk: bool = False) -> None:
        """Ask again for the word and its neighbours; what is ready and still valid is used at once."""
        dataset = self.dataset
        requests = []
        if dataset and self.name:
            if not self._reading_again and dataset.pages.changed_on_disk(self.name):
                self.read_again()
                return
            requests = [self._request(dataset, name) for name in (self.name, *self._neighbours())]
        self._prefetcher.want(requests)
        if from_disk and self.document:
            old_annotation = self.document.annotation
            self.document.reload()
            if self.document.annotation != old_annotation:
                self._document_changed(self.document)
            else:
                self.document.annotation = old_annotation  # the same object, so no gesture is interrupted
        self._show_prefetched()

    def _neighbours(self) -> list[str]:
        """List the words to prefetch."""
        place = self.place
        places = [place + step * self._direction for step in _PREFETCH_STEPS]
        names = [self.order[other] for other in places if 0 <= other < len(self.order)]
        if Name.of(self.name).word:  # skip unsplit pages, which would delay the next word
            return [name for name in names if Name.of(name).word]
        return names

    def _request(self, dataset: DataSet, name: str) -> Request:
        """Build a sample's request. A confirmed file gets its text only if scoring does, so errors match."""
        sample = dataset.sample(name)
        summary = dataset.summary(name)
        recipe = self.methods.recipe
        may_use_text = sample.region or summary.status != "confirmed" or self.methods.scores_use_text
        text = summary.given_text if may_use_text else ""
        if name == self.name and self.document and self.document.save_error:
            text = self.document.text
        splittable = not (sample.region or summary.sha256 or summary.problem or name in self.left_whole)
        if not recipe.use_text:
            text = ""
        return Request(sample, recipe, text, self.settings.blind, stamp=sample.stamp(), splittable=splittable)

    def _show_prefetched(self) -> None:
        """Show what the prefetcher has of the current word, and announce it."""
        if self.busy and self._waiting.isActive():
            return
        self._waiting.stop()
        entry = self._prefetcher.current
        is_new_word = self.document is None
        self.image_error = entry.error if entry else ""
        if entry and entry.opened and self.editor:
            if self.document is None or self.document.sha256 != entry.opened.sha256:
                self.document = self.editor.open(self.name, entry.opened.sha256)
                is_new_word = True
                self.analysis = None
                self.selection.forget_cuts()
                if self.document.image_replaced and not self.editor.dataset.sample(self.name).is_original:
                    self._clear_word()  # its labels were just found: load it again as they describe it
                    self.refresh()
                    return
            self.opened = entry.opened
        analysis = entry.analysis if entry else None
        is_new_analysis = analysis is not None and analysis is not self.analysis
        if analysis and is_new_analysis and self.document:
            self._use_analysis(analysis, self.document)
        if is_new_word:
            self.word_opened.emit()
        else:
            self.word_changed.emit()
        if is_new_analysis:
            self.analysed.emit()
        self._inspect_wanted_point()

    def _use_analysis(self, analysis: Analysis, document: Document) -> None:
        old_segmentation = self.segmentation
        self.analysis = analysis
        recipe = analysis.recipe
        if not self.on_whole_page:
            method = short_name(recipe.method) if recipe else None
            params = recipe.build()[0] if recipe else None
            document.propose(analysis.result, method, params)
        self.selection.forget_candidate()
        if self.segmentation is not old_segmentation:
            self.selection.forget_cuts()

    def _inspect_wanted_point(self) -> None:
        """Open the inspector on the point that `open_word` was given, once the trace has come."""
        point = self._point_to_inspect
        if point is None or self.analysis is None or self.loading:
            return
        self._point_to_inspect = None
        self.layers.set_shown(OUTCOMES, True)
        self.selection.inspect_at(self.analysis.trace, point, 3 * self.analysis.result.stroke_width)
        self.requests.inspector_wanted.emit()

    def _document_changed(self, document: Document) -> None:
        if document.kept_version and document.kept_version.name not in self.kept_versions:
            self.kept_versions.append(document.kept_version.name)
        if document is self.document:
            self.selection.keep_within(len(self.segmentation.labels) if self.segmentation else 0)
            self.word_changed.emit()
        self.annotated.emit(document.name)
