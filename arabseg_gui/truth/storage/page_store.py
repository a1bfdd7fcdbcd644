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
from arabseg_gui.truth.storage.page_state import PagedFile, PageState, set_layout, with_word_ids
from arabseg_gui.truth.storage.proposal_file import PROPOSALS
from arabseg_gui.truth.storage.safe_save import SaveError
from arabseg_gui.truth.storage.sidecar_paths import Location

_MayRetire = Callable[[PageFiles, str], bool]
"""Says whether a confirmed annotation, given by its part, may be retired: dropped without a report."""


def _annotation_part(layout: Layout | None, region: Region | None) -> str:
    """Return the part that names a word's annotation file or, with no region, the whole page's."""
    return part_for(region) if region else page_files.whole_part(layout)


def _reason_to_keep_layout(old_data: bytes) -> str:
    """Return the tag for the name of the copy that is kept when another writer's layout is replaced."""
    layouts.decode(old_data)  # raises if the old file is damaged, which stops the save
    return "concurrent"  # a copy with this tag is reported to the user as a conflict


def _back_up_if_text_is_lost(path: Path, old_layout: Layout, new_layout: Layout) -> None:
    """Write a copy of the old layout beside `path`, if the new layout replaces a text of unknown origin.

    A person may have pasted that text, so it may exist nowhere else.
    """
    # `seen_text` records what the folder's text files said. Earlier releases did not record it.
    origin_is_unknown = old_layout.seen_text is None
    text_is_replaced = bool(old_layout.text) and old_layout.text != new_layout.text
    if origin_is_unknown and text_is_replaced:
        backup_path = safe_save.kept_path(path, "resolved")  # this tag is not reported as a conflict
        safe_save.overwrite(backup_path, layouts.encode(old_layout))


def _create_page_folder(folder: Path, source: SourceFile) -> None:
    """Create a page folder if it is missing, and write into it which file it is for. Raises SaveError."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise SaveError("{name} cannot be saved: {cause}", name=folder.name, cause=error) from error
    data = annotation_file.to_text(source)
    # A record that is already there could not be read. Keep a copy of it, with "unreadable" in its name.
    safe_save.save_bytes(
        folder / page_files.SOURCE, data, seen_revision=None, reason_to_keep=lambda _: "unreadable"
    )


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
        """Write a page's unsaved proposals, if its layout is stored. The caller holds the lock."""
        name, state = self._look_up_page(page)
        if state.unsaved_proposals and state.stored:
            path = self._write_path(self._location(name, PROPOSALS))
            proposal_file.save(path, self.proposals(page), state.layout)
            state.unsaved_proposals = b""

    def set_unsaved_layout(self, page: str, layout: Layout, over_stored: bool = False) -> Layout:
        """Give a page a layout in memory only. It is written once someone works on one of its words.

        The new layout is ignored if the page's layout file cannot be read, or if the page now has another
        rotation. It is also ignored if the page has a stored layout with lines, unless `over_stored` is true.
        Returns the layout that the page has afterwards, or `layout` itself if the page has none.
        """
        with self._lock:
            state = self._state_for_change(Name.of(page))
            has_stored_lines = state.stored and state.layout and state.layout.lines
            keeps_old_layout = state.problem or (has_stored_lines and not over_stored)
            if not keeps_old_layout and layout.turn == state.turn:
                set_layout(state, with_word_ids(layout, state))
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
            if part not in removable_parts:
                return False
            path = files.paths[part]
            # The stamps are equal if the file has not changed since it was shown to the user.
            return self.shown_stamps.get(str(path)) == stamp(path)

        return self._save(page, layout, carried or {}, may_retire)

    def restore(
        self, page: str, layout: Layout | None, retired: Mapping[str, str], old_proposals: bytes | None = None
    ) -> Layout | None:
        """Store a layout that the page had before, as `save` does, and put back its `old_proposals` if given.

        This may remove confirmed words. `retired` lists the annotations that may be dropped silently, each as
        its part and its revision. Any other confirmed word that is removed is reported as a loss.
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
        """Give a layout's words their ids, and write it with its proposals. Return the page's new layout."""
        self._before_writing()
        name = Name.of(page)
        with self._lock:
            state = self._state_for_change(name)
            with_ids = with_word_ids(layout, state) if layout else None
            self._write_layout(name, state, with_ids, carried=carried, may_retire=may_retire)
            if layout:
                self.add_proposals(page, layout.new_proposals)
            with contextlib.suppress(SaveError):  # the layout is saved, and the next change tries again
                self._write_proposals(page)
        self._changed()
        return state.layout

    def _state_for_change(self, name: Name) -> PageState:
        """Return the state of a page that is about to be changed.

        The first change to a file notes its present hash as `source`: the version that its labels are made
        on. That raises ImageError if the file has changed since it was read.
        """
        path = self._root / name.file
        if name.file not in self._paged_files:
            self._paged_files[name.file] = PagedFile(self._read_page_count(name.file), stamp(path))
        paged_file = self._paged_files[name.file]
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
        """Replace a page's layout, on disk and in `state`. None removes the layout.

        First the `carried` annotations of the new words are written, then the layout, and last the list of
        retired annotations.
        """
        path = self._write_path(self._location(name, LAYOUT))
        before = state.layout
        if layout is None and before and self._page_folders.store:
            # If the store had no layout, an older one beside the image would be read. So store an empty one.
            layout = replace(before, lines=(), turn=0)
        data = None if layout is None else layouts.encode(layout)
        if data is not None:
            layouts.decode(data)  # raises if it could not be read back, before the old file is replaced
        if before and layout and state.stored:
            _back_up_if_text_is_lost(path, before, layout)

        files = self.files_of(str(name))
        retired = files.retired()
        unused_parts = set(files.annotations()) - page_files.parts_in_use(layout)
        if unused_parts and RETIRED not in files.paths:
            # On a page with no retired list, unused annotations of earlier releases count as retired.
            # So write the list before the layout. Otherwise the removed words might not be reported.
            self._write_retired(name, retired)
        all_are_carried = self._write_carried(name, layout, carried, occupied=files.displaced(before))
        if not all_are_carried:
            may_retire = None  # retire no displaced word, so that the letters left behind are reported

        state.revision, _ = safe_save.save_bytes(path, data, state.revision, _reason_to_keep_layout)
        state.stored = layout is not None
        state.problem = ""
        state.stamp = stamp(path)
        set_layout(state, layout)
        self._retire(name, before=before, layout=layout, retired=retired, may_retire=may_retire)

    def _write_carried(
        self,
        name: Name,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        occupied: Collection[str],
    ) -> bool:
        """Write the new words' first annotations, and return whether all were written.

        `occupied` lists the parts whose files already hold other confirmed letters. An annotation that would
        replace one of these files is not written.
        """
        all_are_written = True
        for region, annotation in carried.items():
            if _annotation_part(layout, region) in occupied:
                all_are_written = False
                continue
            sha256 = self._sample(name, layout, region).labelled_hash()
            with_hash = dataclasses.replace(annotation, sha256=sha256)
            self._write_annotation(name, layout, region, with_hash, seen_revision=safe_save.OVERWRITE)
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

        An annotation that the new layout does not use is normally retired. But if confirmed letters would be
        lost, it is retired only if `may_retire` allows that. Otherwise it is later reported as a loss.
        `retired` is the list as it was before the change.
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
        """Prepare for writing a stored file, and return its path. Raises SaveError.

        This makes the page folder if the file belongs in one. It also saves the image's page matches, which
        must be on disk before any label changes.
        """
        path = location.write_path()
        if location.in_page_folder:
            self._make_folder(location.file, path.parent)
        self._record_matches(location.file)
        return path

    def record_matches(self) -> None:
        """Save the page matches of each file that has a page folder. See `_record_matches`. Ignore errors."""
        with self._lock:
            for file, paged_file in self._paged_files.items():
                if paged_file.matches and self._page_folders.existing_paths(file):
                    # If the folder is read-only, the pages are simply matched again next time.
                    with contextlib.suppress(ArabsegError):
                        self._record_matches(file)

    def _record_matches(self, file: str) -> None:
        """Save in a file's page folder which stored page belongs to which of its present pages.

        Such matches exist if the file has changed since it was labelled. They were found by comparing the
        labels' ink with the pages. Edited labels might no longer fit, so call this before any label changes.
        """
        paged_file = self._paged_files.get(file)
        if paged_file is None or not paged_file.matches or paged_file.matches == paged_file.saved_matches:
            return
        path = Location(self._page_folders, file, match_file.file_name(paged_file.sha256)).write_path()
        self._make_folder(file, path.parent)
        matches = {key: (number, turn) for number, (key, turn) in paged_file.matches.items()}
        match_file.save(path, paged_file.sha256, matches)
        paged_file.saved_matches = dict(paged_file.matches)

    def _make_folder(self, file: str, folder: Path) -> None:
        """Make sure that `folder` exists, and records that it is the page folder of the image `file`.

        A folder at that path that was made for another image is set aside first.
        """
        paged_file = self._paged_files[file]
        source = paged_file.source
        assert source is not None
        owner_hash = page_files.owner_of_folder(folder)
        is_for_this_image = owner_hash == source.sha256
        is_for_another_image = owner_hash is not None and not is_for_this_image
        if is_for_another_image:
            image_was_replaced = stamp(self._root / file) != paged_file.stamp
            if image_was_replaced:  # the folder may belong to the image that is there now, so it must stay
                raise file_changed()
            safe_save.set_aside(folder, "replaced")
        is_ready = is_for_this_image and (folder / page_files.SOURCE).exists()
        if not is_ready:
            _create_page_folder(folder, source)
        self._page_folders.for_writing.note_saved(file, source.sha256)

    def save_annotation(
        self, name: str, annotation: Annotation | None, seen_revision: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """Save a sample's annotation, or remove it for None. Raises ArabsegError.

        If the annotation belongs in a page folder, the page's unsaved layout and proposals are written first.
        See `safe_save.save_bytes` for `seen_revision` and for the result.
        """
        self._before_writing()
        parsed_name, state, word, location = self.find(name)
        alias = self._annotations.aliases.get(parsed_name.file)
        if annotation and alias and annotation.sha256 == alias.sha256:
            # The image was opened as a new one. Since then, a scan has found labels for it under an older
            # hash. This annotation has the new hash, so saving it would set those labels aside.
            raise file_changed()
        with self._lock:
            if location.in_page_folder:
                state = self._state_for_change(parsed_name)
                sample = self.sample(name)  # raises if the word has left its page
                if annotation and annotation.sha256 != sample.labelled_hash():
                    raise ArabsegError("the word {name} is no longer on its page", name=name)
                layout_path = self._location(parsed_name, LAYOUT).read_path()
                layout_is_on_disk = state.stored and stamp(layout_path) is not None
                if state.layout and not layout_is_on_disk:
                    self._write_layout(parsed_name, state, state.layout, carried={})
                with contextlib.suppress(SaveError):  # the annotation is saved even if the proposals are not
                    self._write_proposals(name)
            layout = state.last_layout_with[word.id] if word else state.layout
            region = word.region if word else None
            return self._write_annotation(parsed_name, layout, region, annotation, seen_revision)

    def _write_annotation(
        self,
        name: Name,
        layout: Layout | None,
        region: Region | None,
        annotation: Annotation | None,
        seen_revision: bytes | None,
    ) -> tuple[bytes | None, Path | None]:
        """Write the annotation of the word at `region`, or of the whole page if `region` is None.

        A word's file also records its place on the page, so that a lost layout can be rebuilt. See
        `safe_save.save_bytes` for `seen_revision` and for the result.
        """
        location = self._location(name, _annotation_part(layout, region))
        path = self._write_path(location)
        place = None
        if layout and region and (source := self._paged_files[name.file].source):
            place = page_files.place_of(source, layout, region)
        saved = safe_save.save(path, annotation, seen_revision, place)
        self.shown_stamps[str(path)] = stamp(path)
        if annotation and not location.in_page_folder:
            self._annotations.for_writing.note_saved(name.file, annotation.sha256)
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
