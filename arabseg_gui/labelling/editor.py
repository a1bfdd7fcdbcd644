"""A labelling sitting on one data set: its documents, its undo stack, and what is still unsaved."""

import getpass
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from weakref import WeakValueDictionary

from arabseg_gui.labelling.document import Document
from arabseg_gui.labelling.history import History, LayoutChange, Step, WordChange
from arabseg_gui.labelling.page_editor import save_layout
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample_name import word_name
from arabseg_gui.truth.storage.page_files import part_for


def default_annotator() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return ""


class Editor:
    """Changes a data set's words and pages, with undo. Use it from one thread.

    A document is freed when its user lets go; its undo steps stay.
    """

    def __init__(self, dataset: DataSet, annotator: str | None = None) -> None:
        self.dataset = dataset
        self.annotator = default_annotator() if annotator is None else annotator
        self.listeners: list[Callable[[Document], None]] = []
        """Called after each change, undo and attempt to save."""
        self.unsaved: dict[tuple[str, str], Document] = {}
        """By name and image hash."""
        self.proposed_for: set[str] = set()
        """Words whose proposal has been shown, and which therefore cannot be labelled blind."""
        self.hints: dict[str, list[tuple[float, float, int | None]]] = {}
        """Each word's hints so far, in the pixels of its page or file."""
        self.history = History()
        self._written: dict[str, tuple[str, bytes | None]] = {}
        """The image hash and the file's revision of each word that was changed."""
        self._open: WeakValueDictionary[tuple[str, str], Document] = WeakValueDictionary()

    def open(self, name: str, sha256: str) -> Document:
        """Open a word, given the hash of its loaded `Picture`. Raises nothing: see `Document.load_error`."""
        if document := self._open.get((name, sha256)):
            document.reload()
            return document
        document = self._open[name, sha256] = Document(self, name, sha256)
        return document

    def confirm_many(self, documents: Iterable[Document]) -> Iterator[str]:
        """Confirm documents, each with its proposal set, as one undo step.

        It works as it is iterated, and yields the name of each word that it has changed.
        """
        step = Step("Confirm")
        for document in documents:
            if document.status != "confirmed" and document.can_be_confirmed:
                document.set_status("confirmed", step)
                yield document.name

    def change_layout(self, page: str, layout: Layout, label: str) -> Layout:
        """Save a page's layout as an undo step, and return it with the words' ids. Raises ArabsegError."""
        before = self.dataset.pages.layout(page)
        step = Step(label)
        # A word whose ink is again what it once was gets new letters in its old file, which undo will need.
        returning = self._returning(page, before, layout)
        saved = save_layout(self.dataset, page, layout)
        self.history.record(step, LayoutChange(page, before, saved))
        for word in saved.words():
            if word.region in returning:
                self._written.pop(name := word_name(page, word.id), None)
                document = self.open(name, self.dataset.sample(name).sha256())
                self._written[name] = document.sha256, document.revision
                snapshot = self.history.snapshots.put(returning[word.region])
                self.history.record(step, WordChange(name, document.sha256, snapshot))
        return saved

    def _returning(self, page: str, before: Layout | None, layout: Layout) -> dict[Region, Annotation | None]:
        """The words that an earlier step took off a page and a new layout brings back, as they are stored."""
        if before is None:
            return {}
        new = {word.region for word in layout.words()} - {word.region for word in before.words()}
        earlier = (
            change.restores
            for step in self.history.done
            for change in step.changes
            if isinstance(change, LayoutChange) and change.name == page
        )
        regions = {word.region for each in earlier if each for word in each.words()} & new
        files = self.dataset.pages.files_of(page)
        return {region: files.annotation(part_for(region, layout.turn)) for region in regions}

    def undo(self, step: Step | None = None) -> Iterator[str]:
        """Take back the latest step as it is iterated, yielding the name of each word or page that changes.

        An earlier `step` is taken back only if no later one has changed the same words.
        """
        done = self.history.done
        step = step or (done[-1] if done else None)
        if step in done:
            later = {change.name for each in done[done.index(step) + 1 :] for change in each.changes}
            if not any(change.name in later for change in step.changes):
                yield from self._reverse(step, done, self.history.undone)

    def redo(self) -> Iterator[str]:
        """Do the last undone step again, in the manner of `undo`."""
        if self.history.undone:
            yield from self._reverse(self.history.undone[-1], self.history.undone, self.history.done)

    def _reverse(self, step: Step, source: list[Step], target: list[Step]) -> Iterator[str]:
        """Move a step to the other stack. A word or page that another writer has changed since is left."""
        opposite = Step(step.label)
        for change in step.changes[::-1]:
            made = (
                self._restore_word(change) if isinstance(change, WordChange) else self._restore_page(change)
            )
            if made:
                target += [] if opposite.changes else [opposite]
                opposite.changes.append(made)
                yield change.name
        if step in source:
            source.remove(step)

    def _restore_word(self, change: WordChange) -> WordChange | None:
        document = self.open(change.name, change.sha256)
        if change.name not in self._written or self.dataset.pages.successor(change.name) != change.name:
            return None
        opposite = document.as_change()
        document.annotation = self.history.snapshots.get(change.restores)
        document.save()
        return opposite

    def _restore_page(self, change: LayoutChange) -> LayoutChange | None:
        """Give a page its layout back. The words that return find their own annotations again."""
        page = self.dataset.pages.find(change.name).page
        only_found = page.layout and not page.stored and change.replaces and not change.replaces.lines
        if page.layout != change.replaces and not only_found:
            return None
        return LayoutChange(
            change.name, change.replaces, self.dataset.pages.save(change.name, change.restores)
        )

    def retry_saves(self) -> bool:
        """Save the unsaved words again, and return whether all are now on disk."""
        for document in list(self.unsaved.values()):
            document.save()
        return not self.unsaved

    def save_elsewhere(self, folder: Path) -> bool:
        """Keep this data set's annotations in another folder from now on, beginning with the unsaved."""
        before = self.dataset.store
        waiting = len(self.unsaved)
        self.dataset.use_store(folder)
        if not self.retry_saves() and len(self.unsaved) == waiting:
            self.dataset.use_store(before)
        return not self.unsaved

    def after_reading(self, document: Document) -> None:
        found = document.sha256, document.revision
        if self._written.get(document.name, found) != found:
            del self._written[document.name]
            self.history.forget(document.name)

    def after_change(self, document: Document) -> None:
        key = (document.name, document.sha256)
        self._written[document.name] = document.sha256, document.revision
        if document.save_error:
            self.unsaved[key] = document
        else:
            self.unsaved.pop(key, None)
        for listener in self.listeners:
            listener(document)
