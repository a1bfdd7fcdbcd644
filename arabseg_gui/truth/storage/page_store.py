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

_MayGo = Callable[[PageFiles, str], bool]
"""Says whether a confirmed annotation, given by its part, may leave the truth without a report."""


def _part_on(layout: Layout | None, region: Region | None) -> str:
    return part_for(region) if region else page_files.whole_part(layout)


def _reason_to_keep_layout(present: bytes) -> str:
    layouts.decode(present)  # raises for a damaged file, which is then left alone
    return "concurrent"  # a listing reports such a copy, as it does a sync service's


def _keep_pasted_text(path: Path, before: Layout, layout: Layout) -> None:
    """Keep a copy of an earlier release's layout whose text changes. That text may be nowhere else."""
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
            _, entry = self._page(page)
            if entry.layout and new:
                entry.unsaved_proposals = proposals.merged(new, entry.unsaved_proposals, entry.layout)

    def save_proposals(self, page: str) -> None:
        """Write the unsaved proposals of a page whose layout is stored. Raises ArabsegError."""
        _, entry = self._page(page)
        if entry.unsaved_proposals:
            self._before_writing()
            with self._lock:
                self._write_proposals(page)

    def _write_proposals(self, page: str) -> None:
        name, entry = self._page(page)
        if entry.unsaved_proposals and entry.stored:
            path = self._write_path(self._location(name, PROPOSALS))
            proposal_file.save(path, self.proposals(page), entry.layout)
            entry.unsaved_proposals = b""

    def set_unsaved_layout(self, page: str, layout: Layout, over_stored: bool = False) -> Layout:
        """List the words of a layout that was found. It is written once one of them is worked on.

        Returns it with the words' ids. A page that has a stored layout keeps that, unless `over_stored`.
        """
        with self._lock:
            entry = self._entry(Name.of(page))
            has_words = entry.stored and entry.layout and entry.layout.lines
            is_settled = entry.problem or (has_words and not over_stored)
            if not is_settled and layout.turn == entry.turn:
                adopt(entry, numbered(layout, entry))
                entry.stored = False
                self.add_proposals(page, layout.new_proposals)
        self._changed()
        return entry.layout or layout

    def save(
        self,
        page: str,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation] | None = None,
        unmeant: Collection[Region] = (),
    ) -> Layout | None:
        """Store a layout, or remove the page's for None. Returns it with the words' ids. Raises ArabsegError.

        A word whose region is unchanged keeps its name and its annotation. So does one that comes back.
        `carried` are first annotations for new words, or under None for the whole page. They are written
        before the layout, so that a kill leaves the old words with their letters or the new with theirs.
        A confirmed word that goes is reported if it is `unmeant`, or if the user has not seen it confirmed.
        """
        before = self.layout(page)
        regions = before.regions() if before else set()
        meant = {part_for(region) for region in regions if region not in unmeant}

        def may_go(files: PageFiles, part: str) -> bool:
            path = files.paths[part]
            return part in meant and self.seen.get(str(path)) == stamp(path)

        return self._save(page, layout, carried or {}, may_go)

    def restore(
        self, page: str, layout: Layout | None, retired: Mapping[str, str], old_proposals: bytes | None = None
    ) -> Layout | None:
        """Store a layout that the page had before, as `save` does, and any proposals that it had then.

        A confirmed word that goes is reported, unless `retired` has the present revision of its annotation.
        """

        def may_go(files: PageFiles, part: str) -> bool:
            return retired.get(part) == files.revision(part)

        restored = self._save(page, layout, {}, may_go)
        if restored and old_proposals is not None:
            self._replace_proposals(page, old_proposals)
        return restored

    def _replace_proposals(self, page: str, content: bytes) -> None:
        """Write these proposals in place of all the page's. If that fails, the next change saves them."""
        with self._lock, contextlib.suppress(SaveError):
            name, entry = self._page(page)
            entry.unsaved_proposals = content
            path = self._write_path(self._location(name, PROPOSALS))
            proposal_file.save(path, proposals.ProposalSource(unsaved=content), entry.layout)
            entry.unsaved_proposals = b""

    def _save(
        self, page: str, layout: Layout | None, carried: Mapping[Region | None, Annotation], may_go: _MayGo
    ) -> Layout | None:
        self._before_writing()
        name = Name.of(page)
        with self._lock:
            entry = self._entry(name)
            with_ids = numbered(layout, entry) if layout else None
            self._write_layout(name, entry, with_ids, carried=carried, may_go=may_go)
            if layout:
                self.add_proposals(page, layout.new_proposals)
            with contextlib.suppress(SaveError):  # the layout is saved, and the next change tries again
                self._write_proposals(page)
        self._changed()
        return entry.layout

    def _entry(self, name: Name) -> PageState:
        """Return a page's state for a change, which ties its labels to the file as it is now."""
        path = self._root / name.file
        if name.file not in self._files:
            self._files[name.file] = PagedFile(self._count(name.file), stamp(path))
        known = self._files[name.file]
        if known.source is None:
            if known.stamp != stamp(path):
                raise file_changed()
            known.sha256 = Sample(path).sha256()
            known.source = SourceFile(layouts.FORMAT, known.sha256, known.count)
        return known.page(name.page or 1)

    def _write_layout(
        self,
        name: Name,
        entry: PageState,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        may_go: _MayGo | None = None,
    ) -> None:
        """Write a layout, after the annotations that it needs and before the list of retired ones."""
        path = self._write_path(self._location(name, LAYOUT))
        before = entry.layout
        if layout is None and before and self._folders.store:
            layout = replace(before, lines=(), turn=0)  # removing the file could uncover an older one
        data = None if layout is None else layouts.encode(layout)
        if data is not None:
            layouts.decode(data)  # what could not be opened again must not replace what can
        if before and layout and entry.stored:
            _keep_pasted_text(path, before, layout)
        files = self.files_of(str(name))
        retired = files.retired()
        if RETIRED not in files.paths and set(files.annotations()) - page_files.parts_in_use(layout):
            self._write_retired(name, retired)  # with no list, the words that leave would count as retired
        if not self._write_carried(name, layout, carried, occupied=files.displaced(before)):
            may_go = None  # the letters that could not be carried must be reported
        entry.revision, _ = safe_save.save_bytes(path, data, entry.revision, _reason_to_keep_layout)
        entry.stored = layout is not None
        entry.problem = ""
        entry.stamp = stamp(path)
        adopt(entry, layout)
        self._retire(name, before=before, layout=layout, retired=retired, may_go=may_go)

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
            if _part_on(layout, region) in occupied:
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
        may_go: _MayGo | None,
    ) -> None:
        """Write the list of annotations that are no longer in use, without those that must be reported."""
        files = self.files_of(str(name))
        staying = page_files.parts_in_use(layout)
        for part in files.displaced(layout, before):
            if may_go is None or not may_go(files, part):
                staying.add(part)
        now = {part: files.revision(part) for part in files.annotations() if part not in staying}
        if now != retired:
            with contextlib.suppress(SaveError):  # the layout is saved; too much may now be reported
                self._write_retired(name, now)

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
        """Store which pages were found by their ink, in the page folders that there are. Nothing fails."""
        with self._lock:
            for file, known in self._files.items():
                if known.found and self._folders.own(file):
                    with contextlib.suppress(ArabsegError):  # a read-only folder is matched each time
                        self._record_matches(file)

    def _record_matches(self, file: str) -> None:
        """Store the match before any label changes, since other labels might not be found by their ink."""
        known = self._files.get(file)
        if known is None or not known.found or known.found == known.recorded:
            return
        path = Location(self._folders, file, match_file.file_name(known.sha256)).write_path()
        self._make_folder(file, path.parent)
        matches = {key: (number, turn) for number, (key, turn) in known.found.items()}
        match_file.save(path, known.sha256, matches)
        known.recorded = dict(known.found)

    def _make_folder(self, file: str, folder: Path) -> None:
        """Make a file's page folder. One that lies there and was made for another file is set aside."""
        known = self._files[file]
        assert known.source is not None
        owner = page_files.owner_of_folder(folder)
        if owner not in (None, known.source.sha256):
            if stamp(self._root / file) != known.stamp:  # the folder may be the new file's
                raise file_changed()
            safe_save.set_aside(folder, "replaced")
        if owner != known.source.sha256 or not (folder / page_files.SOURCE).exists():
            try:
                folder.mkdir(exist_ok=True)
            except OSError as error:
                raise SaveError("{name} cannot be saved: {cause}", name=folder.name, cause=error) from error
            source = annotation_file.to_text(known.source)
            safe_save.save_bytes(
                folder / page_files.SOURCE, source, seen=None, reason_to_keep=lambda _: "unreadable"
            )
        self._folders.written.note_saved(file, known.source.sha256)

    def save_annotation(
        self, name: str, annotation: Annotation | None, seen: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """Save as `safe_save.save` does, once the word's layout is on disk. Raises ArabsegError."""
        self._before_writing()
        parts, entry, word, location = self.find(name)
        alias = self._annotations.aliases.get(parts.file)
        if annotation and alias and annotation.sha256 == alias.sha256:
            raise file_changed()  # its labels have been found since it was opened, and would be set aside
        with self._lock:
            if location.inside:
                entry = self._entry(parts)
                sample = self.sample(name)  # raises if the word has left its page
                if annotation and annotation.sha256 != sample.labelled_hash():
                    raise ArabsegError("the word {name} is no longer on its page", name=name)
                is_on_disk = entry.stored and stamp(self._location(parts, LAYOUT).read_path()) is not None
                if entry.layout and not is_on_disk:
                    self._write_layout(parts, entry, entry.layout, carried={})
                with contextlib.suppress(SaveError):  # a person's work must not wait for them
                    self._write_proposals(name)
            layout = entry.last_in[word.id] if word else entry.layout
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
        location = self._location(name, _part_on(layout, region))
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
        name, entry = self._page(page)
        with self._lock:
            kept = safe_save.set_aside(Path(self._location(name, LAYOUT).read_path()))
            entry.problem = ""
            entry.stored = entry.layout is not None
        return kept
