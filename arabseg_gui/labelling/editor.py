"""Labelling one data set: its documents, its undo stack, and what is still unsaved."""

import getpass
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace as replace_fields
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
        self._saved_revisions = defaultdict[str, dict[str, bytes | None]](dict)
        """The revision that this editor last wrote for each word, by the word's hash and then its name."""
        self._open_documents: WeakValueDictionary[tuple[str, str], Document] = WeakValueDictionary()

    def open(self, name: str, sha256: str) -> Document:
        """Open a word, given the hash of its loaded `Picture`. Raises nothing: see `Document.load_error`."""
        if document := self._open_documents.get((name, sha256)):
            document.reload()
            return document
        document = Document(self, name, sha256)
        self._open_documents[name, sha256] = document
        return document

    def confirm_many(self, documents: Iterable[Document]) -> Iterator[str]:
        """Confirm documents, each with its proposal set, as one undo step.

        This is a generator, so nothing happens until it is iterated. It yields each changed word's name.
        """
        step = Step("Confirm")
        for document in documents:
            if document.status != "confirmed" and document.can_be_confirmed:
                document.set_status("confirmed", step)
                yield document.name

    def change_layout(self, page: str, layout: Layout, label: str) -> Layout:
        """Save a page's layout as an undo step, and return it with the words' ids. Raises ArabsegError."""
        pages = self.dataset.pages
        old_layout = pages.layout(page)
        # A word may get back exactly the ink that it had before. The save then overwrites its old
        # annotation, so read that first, for undo.
        old_annotations = self._returning_words(page, old_layout, layout)
        old_proposals = pages.all_proposals(page) if layout.new_proposals else None
        saved_layout, retired = self._save_layout(page, old_layout, layout)
        change = LayoutChange(
            name=page,
            page_hash=addresses.page_hash(self.dataset, page),
            restores=old_layout,
            replaces=saved_layout,
            retired=retired,
            proposals=old_proposals,
        )
        step = Step(label)
        self.history.record(step, change)
        for word in saved_layout.words():
            if word.region in old_annotations:
                name = word_name(page, word.id)
                self._record_old_annotation(step, name, change.page_hash, old_annotations[word.region])
        return saved_layout

    def _save_layout(self, page: str, before: Layout | None, layout: Layout) -> tuple[Layout, dict[str, str]]:
        """Save a layout. Return it, and the annotation files that an undo may drop without reporting a loss.

        Those files are given as their revisions, by "part": the name of a word's file in its page's folder.
        There are two kinds. A "retired" file is of a word that was removed on purpose before this save.
        The other kind is made by this save, when it carries letters over to a new word.
        """
        files = self.dataset.pages.files_of(page)
        retired = files.retired()
        new_parts = parts_in_use(layout) - parts_in_use(before)
        old_revisions = {part: files.revision(part) for part in new_parts}
        saved = save_layout(self.dataset, page, layout)
        files = self.dataset.pages.files_of(page)
        for part in new_parts:
            if files.revision(part) != old_revisions[part]:  # this save has made it
                retired[part] = files.revision(part)
        return saved, retired

    def _record_old_annotation(self, step: Step, name: str, page_hash: str, old: Annotation | None) -> None:
        """Add a word's `old` annotation to an undo step, after a change of layout overwrote it."""
        sha256 = self.dataset.sample(name).sha256()
        # `open` compares the file with the revision that this editor last saved. They differ now, so it would
        # conclude that another program changed the word, and drop its undo steps. Forget that revision first.
        self._saved_revisions[sha256].pop(name, None)
        self._saved_revisions[sha256][name] = self.open(name, sha256).revision
        self.history.record(step, WordChange(name, page_hash, sha256, self.history.snapshots.put(old)))

    def _returning_words(
        self, page: str, before: Layout | None, layout: Layout
    ) -> dict[Region, Annotation | None]:
        """Read the annotations of the words that an earlier step removed, and `layout` brings back."""
        if before is None:
            return {}
        new_regions = layout.regions() - before.regions()
        earlier_regions: set[Region] = set()
        for earlier in self.history.earlier_layouts(addresses.page_hash(self.dataset, page)):
            earlier_regions |= earlier.regions()
        files = self.dataset.pages.files_of(page)
        returning_regions = new_regions & earlier_regions
        return {region: files.annotation(part_for(region, layout.turn)) for region in returning_regions}

    def undo(self) -> Iterator[str]:
        """Undo the latest step, and yield each word or page that changes. Nothing happens until iterated."""
        return self._reverse(self.history.done, self.history.undone)

    def redo(self) -> Iterator[str]:
        """Do the last undone step again, in the manner of `undo`."""
        return self._reverse(self.history.undone, self.history.done)

    def _reverse(self, source: list[Step], target: list[Step]) -> Iterator[str]:
        """Reverse the last step of the stack `source`, and put the opposite step on the stack `target`.

        Yield the name of each word or page that changes. One that another writer has changed is skipped.
        """
        if not source:
            return
        step = source[-1]
        opposite_step = Step(step.label)
        find_page = cache(partial(addresses.find_page, self.dataset))
        for change in step.changes[::-1]:
            opposite_change = self._take_back(change, find_page)
            if opposite_change is None:
                continue
            if not opposite_step.changes:
                target.append(opposite_step)
            opposite_step.changes.append(opposite_change)
            yield opposite_change.name
        if step in source:
            source.remove(step)

    def _take_back(self, change: Change, find_page: Callable[[str, str], str | None]) -> Change | None:
        """Undo one change, and return the change that would redo it. Return None if it is skipped."""
        if not isinstance(change, WordChange | LayoutChange):
            return change.reverse()
        page = find_page(page_of(change.name), change.page_hash)
        if not page:
            return None
        if isinstance(change, WordChange):
            return self._restore_word(page, change)
        return self._restore_page(page, change)

    def _restore_word(self, page: str, change: WordChange) -> WordChange | None:
        """Give a word its earlier annotation, and return the opposite change, or None if that is skipped."""
        name = addresses.find_sample(self.dataset, page, change.name, change.sha256)
        if name is None:
            return None
        document = self.open(name, change.sha256)
        # `open` has just removed the saved revision if the file no longer matches it.
        was_changed_by_another_writer = name not in self._saved_revisions[change.sha256]
        if was_changed_by_another_writer:
            return None
        opposite = document.as_change()
        document.annotation = self.history.snapshots.get(change.restores)
        document.save()
        return opposite

    def _restore_page(self, page: str, change: LayoutChange) -> LayoutChange | None:
        """Give a page its earlier layout, and return the opposite change.

        Return None if someone has changed the layout since. Words that come back find their annotations
        again.
        """
        pages = self.dataset.pages
        state = pages.find(page).page
        present_layout = state.layout
        has_unsaved_words = present_layout is not None and not state.stored
        was_left_without_words = change.replaces is not None and not change.replaces.lines
        if has_unsaved_words and was_left_without_words:
            # The window has found these words by itself since the change. No person's work is in them, so
            # treat the page as still being without words.
            present_layout = change.replaces
        elif _without_ids(present_layout) != _without_ids(change.replaces):
            return None
        retired = pages.files_of(page).retired()
        proposals = None if change.proposals is None else pages.all_proposals(page)
        restored = pages.restore(page, change.restores, change.retired, change.proposals)
        return replace_fields(
            change,
            name=page,
            restores=present_layout,
            replaces=restored,
            retired=retired,
            proposals=proposals,
        )

    def retry_saves(self) -> bool:
        """Save the unsaved words again, and return whether all are now on disk."""
        for document in list(self.unsaved.values()):
            document.save()
        return not self.unsaved

    def save_elsewhere(self, folder: Path) -> bool:
        """Keep this data set's annotations in another folder from now on, and save the unsaved words there.

        If none of them can be saved there, go back to the old folder. Return whether all are now saved.
        """
        old_store = self.dataset.store
        unsaved_count = len(self.unsaved)
        self.dataset.use_store(folder)
        all_are_saved = self.retry_saves()
        none_was_saved = len(self.unsaved) == unsaved_count
        if not all_are_saved and none_was_saved:
            self.dataset.use_store(old_store)
        return not self.unsaved

    def after_reading(self, document: Document) -> None:
        """Update the undo history after a word's annotation was read.

        If the word was renamed, its steps get the new name. If another writer has changed it, they are
        dropped.
        """
        name = document.name
        sha256 = document.sha256
        revision_of_name = self._saved_revisions.get(sha256, {})
        # Look at each name under which this editor has saved these pixels. If such a name no longer stands
        # for the pixels, the word was renamed.
        for old_name in list(revision_of_name):
            if name not in revision_of_name and not addresses.has_hash(self.dataset, old_name, sha256):
                revision_of_name[name] = revision_of_name.pop(old_name)
                self.history.rename(old_name, sha256, name)
        was_changed_by_another_writer = (
            name in revision_of_name and revision_of_name[name] != document.revision
        )
        if was_changed_by_another_writer:
            del revision_of_name[name]
            self.history.forget(name, sha256)

    def after_change(self, document: Document) -> None:
        """Note whether a changed word is saved, and tell the listeners."""
        key = (document.name, document.sha256)
        self._saved_revisions[document.sha256][document.name] = document.revision
        if document.save_error:
            self.unsaved[key] = document
        else:
            self.unsaved.pop(key, None)
        for listener in self.listeners:
            listener(document)


def _without_ids(layout: Layout | None) -> Layout | None:
    """Return a layout with all ids set to 0, for comparison. A renamed file's words may get new ids."""
    if layout is None:
        return None
    return layout.with_words({word.region: replace(word, id=0) for word in layout.words()})
