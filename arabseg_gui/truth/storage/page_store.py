"""Changing what is stored about a data set's pages."""

import contextlib
import dataclasses
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

from msgspec.structs import replace

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.truth.model import annotation_file, proposals
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample import Sample, file_changed
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.storage import match_file, page_files, proposal_file, safe_save
from arabseg_gui.truth.storage.page_files import LAYOUT, RETIRED, PageFiles, SourceFile, part_for
from arabseg_gui.truth.storage.page_index import PageIndex
from arabseg_gui.truth.storage.page_state import PagedFile, PageState, adopt, numbered
from arabseg_gui.truth.storage.proposal_file import PROPOSALS
from arabseg_gui.truth.storage.safe_save import SaveError
from arabseg_gui.truth.storage.sidecar_paths import Location

_MayRetire = Callable[[PageFiles, str], bool]
"""Says whether a confirmed annotation, given by its part, may be retired: dropped without a report."""


def _annotation_part(layout: Layout | None, region: Region | None) -> str:
    return part_for(region) if region else page_files.whole_part(layout)


def _reason_to_keep_layout(present: bytes) -> str:
    """Return the tag for the copy that is kept of another writer's layout."""
    layouts.decode(present)  # raises for a damaged file, which is then left alone
    return "concurrent"  # a listing reports such a copy, as it does a sync service's


def _keep_pasted_text(path: Path, before: Layout, layout: Layout) -> None:
    """Keep a copy of a layout from an earlier release, if the new layout changes its text.

    A person may have pasted the old text, so it may exist nowhere else.
    """
    if before.seen_text is None and before.text not in ("", layout.text):
        safe_save.overwrite(safe_save.kept_path(path, "resolved"), layouts.encode(before))


class Pages(PageIndex):
    """A data set's pages, with all that changes them. Get it from `DataSet.pages`.

    `before_writing` must bring each sidecar to its image's present name, which is where changes are written.
    """

    def __init__(self, root: Path, changed: Callable[[], None], before_writing: Callable[[], None]) -> None:
        super().__init__(root, changed)
        self._before_writing = before_writing

    def add_proposals(self, page: str, new: bytes) -> None:
        """Take more proposals for a page's words. They are written with the next change to the page."""
        with self._lock:
            _, state = self._look_up_page(page)
            if state.layout and new:
                state.unsaved_proposals = proposals.merged(new, state.unsaved_proposals, state.layout)

    def save_proposals(self, page: str) -> None:
        """Write the unsaved proposals of a page whose layout is stored. Raises ArabsegError."""
        _, state = self._look_up_page(page)
        if state.unsaved_proposals:
            self._before_writing()
            with self._lock:
                self._write_proposals(page)

    def _write_proposals(self, page: str) -> None:
        name, state = self._look_up_page(page)
        if state.unsaved_proposals and state.stored:
            path = self._write_path(self._location(name, PROPOSALS))
            proposal_file.save(path, self.proposals(page), state.layout)
            state.unsaved_proposals = b""

    def set_unsaved_layout(self, page: str, layout: Layout, over_stored: bool = False) -> Layout:
        """Give a page a layout in memory only. It is written once someone works on one of its words.

        Returns the page's layout with the words' ids. A page whose stored layout has lines keeps that layout,
        unless `over_stored` is true.
        """
        with self._lock:
            state = self._state_for_change(Name.of(page))
            has_words = state.stored and state.layout and state.layout.lines
            keeps_old_layout = state.problem or (has_words and not over_stored)
            if not keeps_old_layout and layout.turn == state.turn:
                adopt(state, numbered(layout, state))
                state.stored = False
                self.add_proposals(page, layout.new_proposals)
        self._changed()
        return state.layout or layout

    def save(
        self,
        page: str,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation] | None = None,
        unmeant: Collection[Region] = (),
    ) -> Layout | None:
        """Store a layout, or remove the page's for None. Returns it with the words' ids. Raises ArabsegError.

        A word whose region is unchanged keeps its name and its annotation. So does a word that comes back.
        `carried` holds the first annotations of new words, by region; the key None means the whole page. They
        are written before the layout, so no letters are lost if the program is killed in between.
        `unmeant` holds the regions that the user did not mean to remove. A confirmed word that is removed is
        reported as a loss if it is among them, or if the user has not seen its present annotation.
        """
        before = self.layout(page)
        regions = before.regions() if before else set()
        removable_parts = {part_for(region) for region in regions if region not in unmeant}

        def may_retire(files: PageFiles, part: str) -> bool:
            path = files.paths[part]
            return part in removable_parts and self.seen.get(str(path)) == stamp(path)

        return self._save(page, layout, carried or {}, may_retire)

    def restore(
        self, page: str, layout: Layout | None, retired: Mapping[str, str], old_proposals: bytes | None = None
    ) -> Layout | None:
        """Store a layout that the page had before, as `save` does, with the proposals that it had then.

        A confirmed word that is removed is reported as a loss, unless `retired` holds the present revision of
        its annotation.
        """

        def may_retire(files: PageFiles, part: str) -> bool:
            return retired.get(part) == files.revision(part)

        restored = self._save(page, layout, {}, may_retire)
        if restored and old_proposals is not None:
            self._replace_proposals(page, old_proposals)
        return restored

    def _replace_proposals(self, page: str, content: bytes) -> None:
        """Write these proposals in place of all the page's. If that fails, the next change saves them."""
        with self._lock, contextlib.suppress(SaveError):
            name, state = self._look_up_page(page)
            state.unsaved_proposals = content
            path = self._write_path(self._location(name, PROPOSALS))
            proposal_file.save(path, proposals.ProposalSource(unsaved=content), state.layout)
            state.unsaved_proposals = b""

    def _save(
        self,
        page: str,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        may_retire: _MayRetire,
    ) -> Layout | None:
        self._before_writing()
        name = Name.of(page)
        with self._lock:
            state = self._state_for_change(name)
            with_ids = numbered(layout, state) if layout else None
            self._write_layout(name, state, with_ids, carried=carried, may_retire=may_retire)
            if layout:
                self.add_proposals(page, layout.new_proposals)
            with contextlib.suppress(SaveError):  # the layout is saved, and the next change tries again
                self._write_proposals(page)
        self._changed()
        return state.layout

    def _state_for_change(self, name: Name) -> PageState:
        """Return the state of a page that is about to be changed.

        The first change records the file's present hash as the source of its labels.
        """
        path = self._root / name.file
        if name.file not in self._files:
            self._files[name.file] = PagedFile(self._read_page_count(name.file), stamp(path))
        paged_file = self._files[name.file]
        if paged_file.source is None:
            if paged_file.stamp != stamp(path):
                raise file_changed()
            paged_file.sha256 = Sample(path).sha256()
            paged_file.source = SourceFile(layouts.FORMAT, paged_file.sha256, paged_file.count)
        return paged_file.page(name.page or 1)

    def _write_layout(
        self,
        name: Name,
        state: PageState,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        may_retire: _MayRetire | None = None,
    ) -> None:
        """Write the `carried` annotations, then the layout, and then the list of retired annotations."""
        path = self._write_path(self._location(name, LAYOUT))
        before = state.layout
        if layout is None and before and self._folders.store:
            layout = replace(before, lines=(), turn=0)  # removing the file could uncover an older one
        data = None if layout is None else layouts.encode(layout)
        if data is not None:
            layouts.decode(data)  # raises if it could not be read back, before the old file is replaced
        if before and layout and state.stored:
            _keep_pasted_text(path, before, layout)
        files = self.files_of(str(name))
        retired = files.retired()
        if RETIRED not in files.paths and set(files.annotations()) - page_files.parts_in_use(layout):
            # Write the list first. Without one, the words that are removed would count as retired.
            self._write_retired(name, retired)
        if not self._write_carried(name, layout, carried, occupied=files.displaced(before)):
            may_retire = None  # the letters that could not be carried must be reported
        state.revision, _ = safe_save.save_bytes(path, data, state.revision, _reason_to_keep_layout)
        state.stored = layout is not None
        state.problem = ""
        state.stamp = stamp(path)
        adopt(state, layout)
        self._retire(name, before=before, layout=layout, retired=retired, may_retire=may_retire)

    def _write_carried(
        self,
        name: Name,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        occupied: Collection[str],
    ) -> bool:
        """Write the new words' first annotations, and return whether all were written.

        The `occupied` parts hold other confirmed letters, and are left alone.
        """
        all_are_written = True
        for region, annotation in carried.items():
            if _annotation_part(layout, region) in occupied:
                all_are_written = False
                continue
            sha256 = self._sample(name, layout, region).labelled_hash()
            with_hash = dataclasses.replace(annotation, sha256=sha256)
            self._write_annotation(name, layout, region, with_hash, seen=safe_save.OVERWRITE)
        return all_are_written

    def _retire(
        self,
        name: Name,
        before: Layout | None,
        layout: Layout | None,
        retired: dict[str, str],
        may_retire: _MayRetire | None,
    ) -> None:
        """Update the list of retired annotations, after the layout has changed from `before` to `layout`.

        Every unused annotation is retired, except a displaced confirmed one that `may_retire` does not allow.
        That one is later reported as a loss. `retired` is the list as it was before the change.
        """
        files = self.files_of(str(name))
        parts_not_retired = page_files.parts_in_use(layout)
        for part in files.displaced(layout, before):
            if may_retire is None or not may_retire(files, part):
                parts_not_retired.add(part)
        now_retired = {
            part: files.revision(part) for part in files.annotations() if part not in parts_not_retired
        }
        if now_retired != retired:
            with contextlib.suppress(SaveError):  # at worst, removed words are reported as losses
                self._write_retired(name, now_retired)

    def _write_retired(self, name: Name, revisions: dict[str, str]) -> None:
        data = annotation_file.to_text(page_files.RetiredFile(layouts.FORMAT, revisions))
        safe_save.overwrite(self._write_path(self._location(name, RETIRED)), data)

    def _write_path(self, location: Location) -> Path:
        """Return the path to write a file to, after making any page folder for it. Raises SaveError."""
        path = location.write_path()
        if location.inside:
            self._make_folder(location.file, path.parent)
        self._record_matches(location.file)
        return path

    def record_matches(self) -> None:
        """Record in the existing page folders which pages were matched by their ink. Ignore errors."""
        with self._lock:
            for file, paged_file in self._files.items():
                if paged_file.found and self._folders.own(file):
                    with contextlib.suppress(ArabsegError):  # a read-only folder is matched each time
                        self._record_matches(file)

    def _record_matches(self, file: str) -> None:
        """Record which of a file's pages were matched by their ink.

        This must happen before any label changes, since the changed labels might no longer match.
        """
        paged_file = self._files.get(file)
        if paged_file is None or not paged_file.found or paged_file.found == paged_file.recorded:
            return
        path = Location(self._folders, file, match_file.file_name(paged_file.sha256)).write_path()
        self._make_folder(file, path.parent)
        matches = {key: (number, turn) for number, (key, turn) in paged_file.found.items()}
        match_file.save(path, paged_file.sha256, matches)
        paged_file.recorded = dict(paged_file.found)

    def _make_folder(self, file: str, folder: Path) -> None:
        """Create a file's page folder. If another file's folder is at that path, set it aside first."""
        paged_file = self._files[file]
        assert paged_file.source is not None
        owner_hash = page_files.owner_of_folder(folder)
        if owner_hash not in (None, paged_file.source.sha256):
            if stamp(self._root / file) != paged_file.stamp:  # the folder may be the new file's
                raise file_changed()
            safe_save.set_aside(folder, "replaced")
        if owner_hash != paged_file.source.sha256 or not (folder / page_files.SOURCE).exists():
            try:
                folder.mkdir(exist_ok=True)
            except OSError as error:
                raise SaveError("{name} cannot be saved: {cause}", name=folder.name, cause=error) from error
            source = annotation_file.to_text(paged_file.source)
            safe_save.save_bytes(
                folder / page_files.SOURCE, source, seen=None, reason_to_keep=lambda _: "unreadable"
            )
        self._folders.written.note_saved(file, paged_file.source.sha256)

    def save_annotation(
        self, name: str, annotation: Annotation | None, seen: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """Save as `safe_save.save` does, once the word's layout is on disk. Raises ArabsegError."""
        self._before_writing()
        parts, state, word, location = self.find(name)
        alias = self._annotations.aliases.get(parts.file)
        if annotation and alias and annotation.sha256 == alias.sha256:
            # The image's old labels were found after it was opened. This save would set them aside.
            raise file_changed()
        with self._lock:
            if location.inside:
                state = self._state_for_change(parts)
                sample = self.sample(name)  # raises if the word has left its page
                if annotation and annotation.sha256 != sample.labelled_hash():
                    raise ArabsegError("the word {name} is no longer on its page", name=name)
                is_on_disk = state.stored and stamp(self._location(parts, LAYOUT).read_path()) is not None
                if state.layout and not is_on_disk:
                    self._write_layout(parts, state, state.layout, carried={})
                with contextlib.suppress(SaveError):  # the annotation is saved even if the proposals are not
                    self._write_proposals(name)
            layout = state.last_in[word.id] if word else state.layout
            region = word.region if word else None
            return self._write_annotation(parts, layout, region, annotation, seen=seen)

    def _write_annotation(
        self,
        name: Name,
        layout: Layout | None,
        region: Region | None,
        annotation: Annotation | None,
        seen: bytes | None,
    ) -> tuple[bytes | None, Path | None]:
        location = self._location(name, _annotation_part(layout, region))
        path = self._write_path(location)
        place = None
        if layout and region and (source := self._files[name.file].source):
            place = page_files.place_of(source, layout, region)
        saved = safe_save.save(path, annotation, seen, place)
        self.seen[str(path)] = stamp(path)
        if annotation and not location.inside:
            self._annotations.written.note_saved(name.file, annotation.sha256)
        return saved

    def set_aside(self, page: str) -> Path:
        """Rename a layout that cannot be read. Raises SaveError."""
        self._before_writing()
        name, state = self._look_up_page(page)
        with self._lock:
            new_path = safe_save.set_aside(Path(self._location(name, LAYOUT).read_path()))
            state.problem = ""
            state.stored = state.layout is not None
        return new_path
