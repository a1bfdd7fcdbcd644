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
            entry = self._page(page)[1]
            if entry.layout and new:
                entry.unsaved_proposals = proposals.merged(new, entry.unsaved_proposals, entry.layout)

    def save_proposals(self, page: str) -> None:
        """Write the unsaved proposals of a page whose layout is stored. Raises ArabsegError."""
        if self._page(page)[1].unsaved_proposals:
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
            entry = self._entry(self._page(page)[0])
            has_words = entry.stored and entry.layout and entry.layout.lines
            is_settled = entry.problem or (has_words and not over_stored)
            if not is_settled and layout.turn == (entry.layout.turn if entry.layout else 0):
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
        meant = (
            {part_for(word.region) for word in before.words() if word.region not in unmeant}
            if before
            else set()
        )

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
        name = self._page(page)[0]
        with self._lock:
            entry = self._entry(name)
            self._write_layout(name, entry, layout and numbered(layout, entry), carried, may_go)
            self.add_proposals(page, layout.new_proposals if layout else b"")
            with contextlib.suppress(SaveError):  # the layout is saved, and the next change tries again
                self._write_proposals(page)
        self._changed()
        return entry.layout

    def _entry(self, name: Name) -> PageState:
        path = self._root / name.file
        if name.file not in self._files:
            self._files[name.file] = PagedFile(self._count(name.file), stamp(path))
        known = self._files[name.file]
        if known.source is None:
            if known.stamp != stamp(path):
                raise file_changed()
            known.sha256 = Sample(path).sha256()
            known.source = SourceFile(layouts.FORMAT, known.sha256, known.count)
        return known.pages.setdefault(name.page or 1, PageState())

    def _write_layout(
        self,
        name: Name,
        entry: PageState,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        may_go: _MayGo | None = None,
    ) -> None:
        def reason_to_keep(present: bytes) -> str:
            layouts.decode(present)
            return "concurrent"  # which a listing reports, as it does a sync service's copy

        path = self._write_path(self._location(name, LAYOUT))
        before = entry.layout
        if layout is None and before and self._folders.store:
            layout = replace(before, lines=(), turn=0)  # removing the file could uncover an older one
        data = None if layout is None else layouts.encode(layout)
        if data is not None:
            layouts.decode(data)  # what could not be opened again must not replace what can
        if (
            before
            and layout
            and entry.stored
            and before.seen_text is None
            and before.text not in ("", layout.text)
        ):
            # An earlier release did not record whether this text was pasted, and so is nowhere else.
            kept = safe_save.kept_path(path, "resolved")
            safe_save.save_bytes(kept, layouts.encode(before), None, lambda _: "")
        files = self.files_of(str(name))
        retired = files.retired()
        if RETIRED not in files.paths and set(files.annotations()) - page_files.parts_in_use(layout):
            self._write_retired(name, retired)
        aside = set(files.displaced(before))
        for region, annotation in carried.items():
            if part_for(region, layout.turn if layout else 0) in aside:
                may_go = None  # other confirmed letters lie there, so these are left behind, and reported
            else:
                sha256 = self._sample(name, layout, region).labelled_hash()
                self._write(
                    name, layout, region, dataclasses.replace(annotation, sha256=sha256), safe_save.OVERWRITE
                )
        entry.revision = safe_save.save_bytes(path, data, entry.revision, reason_to_keep)[0]
        entry.stored = layout is not None
        entry.problem = ""
        entry.stamp = stamp(path)
        adopt(entry, layout)
        self._retire(name, before, layout, retired, may_go)

    def _retire(
        self,
        name: Name,
        before: Layout | None,
        layout: Layout | None,
        retired: dict[str, str],
        may_go: _MayGo | None,
    ) -> None:
        """List the annotations that are no longer in use, but for those whose letters would go unnoticed."""
        files = self.files_of(str(name))
        in_use = page_files.parts_in_use(layout)
        lost = {part for part in files.displaced(layout, before) if not (may_go and may_go(files, part))}
        now = {part: files.revision(part) for part in files.annotations() if part not in in_use | lost}
        if now != retired:
            with contextlib.suppress(SaveError):  # the layout is saved; too much may now be reported
                self._write_retired(name, now)

    def _write_retired(self, name: Name, revisions: dict[str, str]) -> None:
        data = annotation_file.to_text(page_files.RetiredFile(layouts.FORMAT, revisions))
        safe_save.save_bytes(self._write_path(self._location(name, RETIRED)), data, None, lambda _: "")

    def _write_path(self, location: Location) -> Path:
        """Make the page folder if the file lies in one. Raises SaveError."""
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
        match_file.save(
            path, known.sha256, {key: (number, turn) for number, (key, turn) in known.found.items()}
        )
        known.recorded = dict(known.found)

    def _make_folder(self, file: str, folder: Path) -> None:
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
            safe_save.save_bytes(folder / page_files.SOURCE, source, None, lambda _: "unreadable")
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
                if annotation and annotation.sha256 != self.sample(name).labelled_hash():
                    raise ArabsegError("the word {name} is no longer on its page", name=name)
                self.sample(name)
                if entry.layout and not (entry.stored and stamp(self._location(parts, LAYOUT).read_path())):
                    self._write_layout(parts, entry, entry.layout, {})
                with contextlib.suppress(SaveError):  # a person's work must not wait for them
                    self._write_proposals(name)
            layout = entry.last_in[word.id] if word else entry.layout
            return self._write(parts, layout, word.region if word else None, annotation, seen)

    def _write(
        self,
        name: Name,
        layout: Layout | None,
        region: Region | None,
        annotation: Annotation | None,
        seen: bytes | None,
    ) -> tuple[bytes | None, Path | None]:
        location = self._location(name, part_for(region, layout.turn if layout else 0))
        path = self._write_path(location)
        source = self._files[name.file].source if region else None
        place = page_files.place_of(source, layout, region) if source and layout and region else None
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
