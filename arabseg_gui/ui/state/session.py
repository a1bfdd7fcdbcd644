"""The current word and all that can be done to it. Panels watch its signals and never each other."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.core.alphabet import split_letters
from arabseg_gui.core.cut import Point
from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Candidate, Trace
from arabseg_gui.truth.annotation import Status
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.document import Document
from arabseg_gui.truth.editor import Editor
from arabseg_gui.ui.background.time_slicer import Done, TimeSlicer
from arabseg_gui.ui.state.layers import DEFAULT_LAYERS, OUTCOMES
from arabseg_gui.ui.state.prefetch import Analysis, LoadedImage, Prefetcher
from arabseg_gui.ui.state.settings import Settings
from arabseg_gui.ui.toolkit.geometry import candidate_at
from arabseg_gui.ui.toolkit.i18n import tr, tr_message

_PREFETCHED = (1, 2, -1)


class Session(QObject):
    folder_opened = Signal()
    leaving = Signal()
    """The word is about to change, or the window to close: fields store what was typed."""
    word_opened = Signal()
    word_changed = Signal()
    """Its cuts, labels, text or status."""
    analysed = Signal()
    annotated = Signal(str)
    """A word, perhaps not the one in hand, was changed, or an attempt was made to save it."""
    selected = Signal()
    inspected = Signal()
    layers_changed = Signal()
    recipe_changed = Signal()
    status_message = Signal(str)
    focus_wanted = Signal()
    inspector_wanted = Signal()

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings, self.recipe = settings, settings.recipe()
        self.layers = DEFAULT_LAYERS if settings.layers is None else frozenset(settings.layers)
        self.editor: Editor | None = None
        self.order: list[str] = []
        """The words that next and previous go through."""
        self.kept_versions: list[str] = []
        self.name = ""
        self._judged: list[str] = []
        self.slicer = TimeSlicer(self)
        """Runs the steps that change many words."""
        self.leaving.connect(self.slicer.finish)
        self._prefetcher = Prefetcher(self)
        self._prefetcher.progressed.connect(self._take)
        self._clear_word()

    def _clear_word(self) -> None:
        self.opened: LoadedImage | None = None
        self.analysis: Analysis | None = None
        self.document: Document | None = None
        self.image_error = self.inspector_note = ""
        self.cut: int | None = None
        self.letter: int | None = None
        self.candidate: Candidate | None = None
        self._pinned: Candidate | None = None
        self._look_at: Point | None = None

    @property
    def dataset(self) -> DataSet | None:
        return self.editor.dataset if self.editor else None

    @property
    def segmentation(self) -> Segmentation | None:
        return self.document.segmentation if self.document else None

    @property
    def confirmed(self) -> bool:
        return self.document is not None and self.document.status == "confirmed"

    @property
    def letter_counts(self) -> tuple[int, int]:
        """Of the word as it is cut, and of its text."""
        text = self.document.text if self.document else ""
        return len(self.segmentation.labels) if self.segmentation else 0, len(split_letters(text))

    @property
    def trace(self) -> Trace | None:
        return self.analysis.trace if self.analysis else None

    @property
    def busy(self) -> bool:
        """A result for this word is still to come."""
        entry = self._prefetcher.current
        return entry is not None and not entry.finished

    @property
    def unsaved(self) -> list[str]:
        """The cause, for each word whose last change is not on disk."""
        return [document.save_error for document in self.editor.unsaved.values()] if self.editor else []

    def use_dataset(self, dataset: DataSet, name: str = "") -> None:
        """Giving the same data set again, after a rescan, keeps the undo history."""
        self.leaving.emit()
        if dataset is not self.dataset:
            self.editor = Editor(dataset, self.settings.annotator)
            self.editor.listeners.append(self._document_changed)
            self._judged, self.kept_versions = [], []
        self.order, self.name = dataset.names, ""
        self._clear_word()
        self.folder_opened.emit()
        self.open_word(name if name in dataset.names else next(iter(self.order), ""))

    def open_word(self, name: str, at: Point | None = None) -> None:
        """With `at`, in the image's pixels, the inspector opens on the candidate there."""
        self.leaving.emit()
        if name != self.name or not name:
            self.name = name
            self._clear_word()
        self._look_at = at
        if self.dataset:
            self.settings.remember(self.dataset.root, name)
        self.refresh()

    def step(self, steps: int) -> bool:
        """Whether there was a word to go to."""
        place = self.order.index(self.name) if self.name in self.order else -1
        target = min(max(place + steps, 0), len(self.order) - 1)
        if target != place:
            self.open_word(self.order[target])
        return target != place

    def refresh(self, from_disk: bool = False) -> None:
        """Ask again for the word and its neighbours; what is ready and still valid is used at once."""
        dataset, wanted = self.dataset, []
        if dataset and self.name:
            place = self.order.index(self.name) if self.name in self.order else -1
            near = [self.order[place + step] for step in _PREFETCHED if 0 <= place + step < len(self.order)]
            wanted = [(dataset.image_path(name), dataset.summary(name).text) for name in (self.name, *near)]
            if self.document and self.document.save_error:
                wanted[0] = wanted[0][0], self.document.text
        self._prefetcher.want(wanted, self.recipe, self.settings.blind)
        if from_disk and self.document:
            shown = self.document.annotation
            self.document.reload()
            if self.document.annotation != shown:
                self._document_changed(self.document)
            else:
                self.document.annotation = shown  # the same object, so that no gesture is interrupted
        self._take()

    def _take(self) -> None:
        entry = self._prefetcher.current
        fresh = self.document is None
        self.image_error = entry.error if entry else ""
        if entry and entry.opened and self.editor:
            if self.document is None or self.document.sha256 != entry.opened.sha256:
                self.document, fresh = self.editor.open(self.name, entry.opened.sha256), True
                self.analysis = self.cut = self.letter = None
            self.opened = entry.opened
        arrived = entry is not None and entry.analysis is not None and entry.analysis is not self.analysis
        if arrived and entry and entry.analysis and self.document:
            shown, self.analysis, recipe = self.segmentation, entry.analysis, entry.analysis.recipe
            self.document.propose(
                self.analysis.result, recipe.method if recipe else None, recipe and recipe.build()[0]
            )
            self.candidate = self._pinned = None
            if self.segmentation is not shown:
                self.cut = self.letter = None
        (self.word_opened if fresh else self.word_changed).emit()
        if arrived:
            self.analysed.emit()
        if self._look_at is not None and self.analysis and not self.busy:
            self._inspect_at(self._look_at, self.analysis)

    def _inspect_at(self, point: Point, analysis: Analysis) -> None:
        self._look_at, self.inspector_note = None, tr("The method never weighed a cut at this place.")
        self._pinned = self.candidate = candidate_at(analysis.trace, point, 3 * analysis.result.stroke_width)
        self.show_layers(self.layers | {OUTCOMES})
        self.inspected.emit()
        self.inspector_wanted.emit()

    def use_recipe(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.settings.keep(recipe)
        self.refresh()
        self.recipe_changed.emit()

    def use_method(self, method: str) -> None:
        """With the parameters that it last had."""
        self.use_recipe(self.settings.recipe(method))

    def set_blind(self, blind: bool) -> None:
        self.settings.blind = blind
        self.use_recipe(self.recipe)

    def show_layers(self, layers: frozenset[str]) -> None:
        self.layers, self.settings.layers = layers, sorted(layers)
        self.layers_changed.emit()

    def select(self, cut: int | None = None, letter: int | None = None) -> None:
        self.cut, self.letter = cut, letter
        self.selected.emit()

    def inspect(self, candidate: Candidate | None, pin: bool = False) -> None:
        """A pinned candidate comes back when the pointer leaves the others."""
        self._pinned = candidate if pin else self._pinned
        if (candidate or self._pinned) is not self.candidate:
            self.candidate, self.inspector_note = candidate or self._pinned, ""
            self.inspected.emit()

    def edit(self, change: Callable[[Segmentation], Segmentation], label: str, merge: bool = False) -> bool:
        """Apply a function of `core.editing`. Where it makes no sense, say so and return False."""
        if self.document is None or self.segmentation is None:
            return False
        try:
            self.document.edit(change(self.segmentation), label, merge)
        except EditError as error:
            self.status_message.emit(tr_message(error))
            return False
        return True

    def set_text(self, text: str) -> None:
        if self.document:
            self.document.set_text(text)
            self.refresh()

    def set_writer(self, writer: str) -> None:
        if self.document:
            self.document.set_writer(writer)

    def judge(self, status: Status) -> None:
        """Confirm, flag or skip, and go on. A word that could not be saved stays in view."""
        self.leaving.emit()
        document = self.document
        if self.busy and not (document and (document.has_own_cuts or status != "confirmed")):
            self.status_message.emit(tr("The result for this word is not ready yet."))
            return
        if document is not None and document.status != status:
            document.set_status(status)
            self._judged.append(self.name)
        found, wanted = self.letter_counts
        if document and document.save_error:
            return
        if not self.step(1):
            self.status_message.emit(tr("That was the last word in the list."))
        if status == "confirmed" and document and wanted and found != wanted:
            self.status_message.emit(
                tr("That word was confirmed with {found} letters, but its text has {wanted}.",
                   found=found, wanted=wanted)
            )  # fmt: skip

    def confirm_many(
        self, words: Iterable[tuple[str, str, Segmentation]], recipe: Recipe, done: Done
    ) -> None:
        """Confirm (name, image hash, `recipe`'s result) together, as one undo step. Own cuts are kept."""

        def steps(editor: Editor) -> Iterator[str]:
            documents, params = [], recipe.build()[0]
            for name, sha256, result in words:
                documents.append(editor.open(name, sha256))
                documents[-1].propose(result, recipe.method, params)
                yield ""
            yield from editor.confirm_many(documents)

        def confirmed(names: list[str]) -> None:
            self._judged += names[:1]
            self.word_changed.emit()  # there is now something to undo
            done(names)

        assert self.editor is not None
        self.slicer.run(steps(self.editor), confirmed)

    def undo(self) -> None:
        """On a word with nothing to undo, go back to the last verdict and undo that."""
        self.leaving.emit()
        document = self.document
        while self.editor and self._judged and not (document and document.undo_label):
            document = self.editor.reopen(self._judged.pop())
        if self.editor and document and (label := document.undo_label):
            self._judged = [name for name in self._judged if name != document.name]
            self.open_word(document.name)
            self._travel(self.editor.travel(document, forwards=False), tr("Undone: {step}", step=tr(label)))

    def redo(self) -> None:
        self.slicer.finish()
        if self.editor and self.document and (label := self.document.redo_label):
            self._travel(
                self.editor.travel(self.document, forwards=True), tr("Redone: {step}", step=tr(label))
            )

    def _travel(self, steps: Iterator[str], message: str) -> None:
        def arrived(names: list[str]) -> None:
            self.refresh()  # the text may have changed
            if names:
                self.status_message.emit(message)

        self.slicer.run(steps, arrived)

    @property
    def can_undo(self) -> bool:
        return bool(self._judged or (self.document and self.document.undo_label))

    def discard_cuts(self) -> None:
        if self.document:
            self.document.discard_cuts()

    def save_again(self, elsewhere: Path | None = None) -> None:
        if self.editor is None or not self.unsaved:
            return
        if self.editor.save_elsewhere(elsewhere) if elsewhere else self.editor.retry_saves():
            self.status_message.emit(tr("Everything is saved."))

    def set_aside(self) -> None:
        if self.document:
            self.status_message.emit(
                tr("The unreadable file is kept as {name}.", name=self.document.set_aside().name)
            )

    def _document_changed(self, document: Document) -> None:
        if document.kept_version and document.kept_version.name not in self.kept_versions:
            self.kept_versions.append(document.kept_version.name)
        if document is self.document:
            letters = len(self.segmentation.labels) if self.segmentation else 0
            self.cut = self.cut if self.cut is not None and self.cut < letters - 1 else None
            self.letter = self.letter if self.letter is not None and self.letter < letters else None
            self.word_changed.emit()
        self.annotated.emit(document.name)
