"""A labelling sitting on one data set: its documents, its undo stack, and what is still unsaved."""

import getpass
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from weakref import WeakValueDictionary

from msgspec.structs import replace

from arabseg_gui.labelling import addresses
from arabseg_gui.labelling.document import Document
from arabseg_gui.labelling.history import Change, History, LayoutChange, Step, WordChange
from arabseg_gui.labelling.page_editor import save_layout
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample_name import page_of, word_name
from arabseg_gui.truth.storage.page_files import part_for, parts_in_use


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
        self._written = defaultdict[str, dict[str, bytes | None]](dict)
        """The file's revision of each word that was changed, by the word's hash and then its name."""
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
        files = self.dataset.pages.files_of(page)
        retired = files.retired()
        coming = parts_in_use(layout) - parts_in_use(before)
        revisions = {part: files.revision(part) for part in coming}
        proposals = self.dataset.pages.all_proposals(page) if layout.new_proposals else None
        saved = save_layout(self.dataset, page, layout)
        files = self.dataset.pages.files_of(page)
        for part in coming:
            if files.revision(part) != revisions[part]:  # this step made it, so undo may drop it
                retired[part] = files.revision(part)
        page_hash = addresses.page_hash(self.dataset, page)
        self.history.record(step, LayoutChange(page, page_hash, before, saved, retired, proposals))
        for word in saved.words():
            if word.region in returning:
                name = word_name(page, word.id)
                sha256 = self.dataset.sample(name).sha256()
                self._written[sha256].pop(name, None)  # or its earlier steps would be forgotten
                self._written[sha256][name] = self.open(name, sha256).revision
                snapshot = self.history.snapshots.put(returning[word.region])
                self.history.record(step, WordChange(name, page_hash, sha256, snapshot))
        return saved

    def _returning(self, page: str, before: Layout | None, layout: Layout) -> dict[Region, Annotation | None]:
        """The words that an earlier step took off a page and a new layout brings back, as they are stored."""
        if before is None:
            return {}
        new = {word.region for word in layout.words()} - {word.region for word in before.words()}
        page_hash = addresses.page_hash(self.dataset, page)
        earlier = (
            change.restores
            for step in self.history.done
            for change in step.changes
            if isinstance(change, LayoutChange) and change.page_hash == page_hash
        )
        regions = {word.region for each in earlier if each for word in each.words()} & new
        files = self.dataset.pages.files_of(page)
        return {region: files.annotation(part_for(region, layout.turn)) for region in regions}

    def undo(self) -> Iterator[str]:
        """Take back the latest step as it is iterated, and yield each word or page that changes."""
        return self._reverse(self.history.done, self.history.undone)

    def redo(self) -> Iterator[str]:
        """Do the last undone step again, in the manner of `undo`."""
        return self._reverse(self.history.undone, self.history.done)

    def _reverse(self, source: list[Step], target: list[Step]) -> Iterator[str]:
        """Move a step to the other stack. A word or page that another writer has changed since is left."""
        if not source:
            return
        step = source[-1]
        opposite = Step(step.label)
        find_page = cache(partial(addresses.find_page, self.dataset))
        for change in step.changes[::-1]:
            made: Change | None = None
            if not isinstance(change, WordChange | LayoutChange):
                made = change.reverse()
            elif page := find_page(page_of(change.name), change.page_hash):
                if isinstance(change, WordChange):
                    made = self._restore_word(page, change)
                else:
                    made = self._restore_page(page, change)
            if made:
                if not opposite.changes:
                    target.append(opposite)
                opposite.changes.append(made)
                yield made.name
        if step in source:
            source.remove(step)

    def _restore_word(self, page: str, change: WordChange) -> WordChange | None:
        name = addresses.find_sample(self.dataset, page, change.name, change.sha256)
        if name is None:
            return None
        document = self.open(name, change.sha256)
        if name not in self._written[change.sha256]:
            return None
        opposite = document.as_change()
        document.annotation = self.history.snapshots.get(change.restores)
        document.save()
        return opposite

    def _restore_page(self, page: str, change: LayoutChange) -> LayoutChange | None:
        """Give a page its layout back. The words that return find their own annotations again."""
        pages = self.dataset.pages
        state = pages.find(page).page
        before = state.layout
        only_found = before and not state.stored and change.replaces and not change.replaces.lines
        if only_found:
            before = change.replaces
        elif _without_ids(before) != _without_ids(change.replaces):
            return None
        retired = pages.files_of(page).retired()
        proposals = None if change.proposals is None else pages.all_proposals(page)
        restored = pages.restore(page, change.restores, change.retired, change.proposals)
        return LayoutChange(page, change.page_hash, before, restored, retired, proposals)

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
        name = document.name
        sha256 = document.sha256
        written = self._written.get(sha256, {})
        for old in list(written):
            if name not in written and not addresses.has_hash(self.dataset, old, sha256):
                written[name] = written.pop(old)
                self.history.rename(old, sha256, name)
        if written.get(name, document.revision) != document.revision:
            del written[name]
            self.history.forget(name, sha256)

    def after_change(self, document: Document) -> None:
        key = (document.name, document.sha256)
        self._written[document.sha256][document.name] = document.revision
        if document.save_error:
            self.unsaved[key] = document
        else:
            self.unsaved.pop(key, None)
        for listener in self.listeners:
            listener(document)


def _without_ids(layout: Layout | None) -> Layout | None:
    """Return a layout in the form in which two are compared: a renamed file's words may get other ids."""
    if layout is None:
        return None
    return layout.with_words({word.region: replace(word, id=0) for word in layout.words()})
