"""The pages of a data set's files: their layouts, their samples, and where each one's annotation lies."""

import contextlib
import dataclasses
import math
import os
import threading
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.imaging.io import loader
from arabseg_gui.truth.model import annotation_file, proposals
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.proposals import ProposalSource
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample import Origin, Sample, file_changed
from arabseg_gui.truth.model.sample_name import Name
from arabseg_gui.truth.storage import page_files, proposal_file, safe_save
from arabseg_gui.truth.storage.losses import Loss, confirmed_files, missing_words
from arabseg_gui.truth.storage.page_files import LAYOUT, RETIRED, WHOLE, PageFiles, SourceFile, part_for
from arabseg_gui.truth.storage.proposal_file import PROPOSALS
from arabseg_gui.truth.storage.safe_save import SaveError
from arabseg_gui.truth.storage.sidecar_paths import Location, SidecarPaths


@dataclass
class _Page:
    layout: Layout | None = None
    stored: bool = False
    """False for a layout that was found and that nobody has worked on."""
    revision: bytes | None = None
    stamp: object = None
    problem: str = ""
    """Why the layout's file cannot be read."""
    words: dict[int, PageWord] = field(default_factory=dict)
    """Every word that it has had since it was read, so that no id comes to mean other ink."""
    last_in: dict[int, Layout] = field(default_factory=dict)
    """The latest layout that each of them was in, which says where it lies."""
    unsaved_proposals: bytes = b""


_NO_PAGE = _Page()


@dataclass
class _PagedFile:
    count: int
    stamp: object
    sha256: str = ""
    """Empty until something is known that depends on the file's content."""
    source: SourceFile | None = None
    """The version of the file that its labels were first made on."""
    found: dict[int, tuple[str, int]] = field(default_factory=dict)
    """The key and turn of each page whose stored labels were found by their ink."""
    pages: dict[int, _Page] = field(default_factory=dict)

    def key(self, number: int) -> str:
        if number in self.found:
            return self.found[number][0]
        is_source = self.source is None or self.source.sha256 == self.sha256
        return str(number) if is_source else f"{number}-{self.sha256[:12]}"

    def is_alone(self, number: int) -> bool:
        """Whether the page was a file of its own, whose annotation lies beside the page folder."""
        return self.key(number) == "1" and (self.source.pages if self.source else self.count) == 1

    def origin(self, number: int) -> Origin | None:
        key = "" if self.is_alone(number) else self.key(number)
        turn = self.found.get(number, ("", 0))[1]
        return Origin(self.source.sha256, key, self.sha256, turn) if self.source else None


class Entry(NamedTuple):
    """What a sample's name stands for."""

    name: Name
    page: _Page
    word: PageWord | None
    annotation: Location


class Pages:
    """What is known of the pages of a data set's files. Get it from `DataSet.pages`.

    A page's name is its file's, or `a.pdf#p3` in a file of several. `changed` is called when the samples do.
    """

    def __init__(self, root: Path, changed: Callable[[], None]) -> None:
        self._root, self._changed = root, changed
        self._files: dict[str, _PagedFile] = {}
        self._annotations: SidecarPaths
        self._folders: SidecarPaths
        self._lock = threading.RLock()
        self.seen: dict[str, object] = {}
        """The stamp that each annotation file had when it was last shown to the user."""

    def use(self, annotations: SidecarPaths, folders: SidecarPaths) -> None:
        """Write to these places from now on, keeping what is in memory: the disk may be gone."""
        self._annotations, self._folders = annotations, folders

    def read(self, with_labels: Iterable[str]) -> None:
        """Take up what is on disk. A layout that was only found stays, unless its file has changed."""
        with self._lock:
            before = {name: old for name, old in self._files.items() if old.stamp == stamp(self._root / name)}
            files = {name: self._read_file(name, before.get(name)) for name in {*with_labels, *before}}
            self._files = {name: known for name, known in files.items() if known}
        self._changed()

    def _stored(self, file: str, key: str = "") -> dict[str, PageFiles]:
        whole = self._annotations.own(file)
        return page_files.list_pages(self._folders.own(file), whole[-1] if whole else None, key)

    def _read_file(self, file: str, known: _PagedFile | None) -> _PagedFile | None:
        path = self._root / file
        stored = self._stored(file)
        folders = self._folders.own(file)
        source = next(filter(None, (page_files.read_source(Path(each)) for each in folders[::-1])), None)
        if alias := self._folders.aliases.get(file):
            source = source or SourceFile(layouts.FORMAT, alias.stands_for, 1)
        if source is None and (known and known.source and known.source.sha256 != known.sha256):
            known = None
        if source and not (known and known.source == source):
            count = self._count(file) if alias else source.pages
            known = _PagedFile(count, stamp(path), alias.sha256 if alias else source.sha256, source)
        if known is None and folders:  # the source is lost; the words' own hashes still guard them
            known = _PagedFile(self._count(file), stamp(path))
        if known is None:
            return None
        numbers = range(1, known.count + 1)
        if known.source and (astray := stored.keys() - map(known.key, numbers)):
            from arabseg_gui.truth.storage.ink_matching import find_pages

            free = {number for number in numbers if known.key(number) not in stored}
            wanted = {key: stored[key] for key in astray}
            for key, (number, turn) in find_pages(path, known.source.sha256, wanted, free).items():
                known.found[number] = (key, turn)
                known.pages[number] = _Page()
        for number in numbers:
            files = stored.get(known.key(number))
            if files or number in known.pages:
                _read_layout(known.pages.setdefault(number, _Page()), files or PageFiles({}))
        return known

    def _count(self, file: str) -> int:
        try:
            return loader.page_count(self._root / file)
        except ArabsegError:  # loading it will name the cause
            return 1

    def count(self, files: Iterable[str]) -> None:
        """Look into files that may hold several pages. Listing a folder does so only for its PDFs."""
        paged = tuple(loader.PAGED_SUFFIXES)
        new = (file for file in files if file not in self._files and file.lower().endswith(paged))
        several = {
            file: _PagedFile(count, stamp(self._root / file))
            for file in new
            if (count := self._count(file)) > 1 and not self._annotations.describes(file)
        }
        if several:
            with self._lock:
                self._files = several | self._files
            self._changed()

    def of_file(self, file: str) -> list[str]:
        """Return the names of a file's pages, as far as they have been counted."""
        count = known.count if (known := self._files.get(file)) else 1
        return [file] if count == 1 else [str(Name(file, number)) for number in range(1, count + 1)]

    def samples_of(self, page: str) -> list[str]:
        """Return the names of a page's words in reading order, or its own name while it has none."""
        parts, entry = self._page(page)
        words = entry.layout.words() if entry.layout else ()
        return [str(Name(parts.file, parts.page, word.id)) for word in words] or [page]

    def successor(self, name: str) -> str:
        """Return the sample that stands where this one stood, since a page was split or changed."""
        parts, entry = self._page(name)
        layout = entry.layout
        old = entry.words.get(parts.word or 0)
        if layout and parts.word and layout.place_of(parts.word):
            return name
        pages = self.of_file(parts.file)
        page = pages[min(parts.page or 1, len(pages)) - 1]
        names = self.samples_of(page)
        if name in names or old is None or layout is None or names == [page]:
            return name if name in names else names[0]
        ink = layout.cells([old])
        x0, y0, x1, y1 = old.region.box

        def distance(word: PageWord) -> float:
            left, top, right, bottom = word.region.box
            near = left < x1 and x0 < right and top < y1 and y0 < bottom
            if near and (shared := int(np.isin(layout.cells([word]), ink).sum())):
                return -shared
            return math.hypot(right - x0, 2 * (top + bottom - y0 - y1))  # the word to its left is nearest

        return names[int(np.argmin([distance(word) for word in layout.words()]))]

    def sample_names(self, files: Iterable[str]) -> Iterator[str]:
        for file in files:
            if file in self._files:
                yield from (name for page in self.of_file(file) for name in self.samples_of(page))
            else:
                yield file

    def names(self) -> list[str]:
        """Return the pages that have a layout."""
        return [page for file in sorted(self._files) for page in self.of_file(file) if self.layout(page)]

    def _page(self, name: str) -> tuple[Name, _Page]:
        parts = Name.of(name)
        known = self._files.get(parts.file)
        return parts, (known and known.pages.get(parts.page or 1)) or _NO_PAGE

    def find(self, name: str) -> Entry:
        """Look up a file, a page or a word. A word's annotation is named by its ink, and so survives undo."""
        parts, page = self._page(name)
        word = page.words.get(parts.word or 0)
        part = part_for(word.region if word else None, page.layout.turn if page.layout else 0)
        return Entry(parts, page, word, self._location(parts, "unknown" if parts.word and not word else part))

    def _location(self, name: Name, part: str) -> Location:
        known = self._files.get(name.file)
        number = name.page or 1
        if part == WHOLE and (known.is_alone(number) if known else name.page is None):
            return Location(self._annotations, name.file)
        key = known.key(number) if known else str(number)
        return Location(self._folders, name.file, page_files.file_name(key, part))

    def files_of(self, name: str) -> PageFiles:
        """List what is stored of a sample's page."""
        parts = self._page(name)[0]
        key = known.key(parts.page or 1) if (known := self._files.get(parts.file)) else "1"
        return self._stored(parts.file, key).get(key) or PageFiles({})

    def layout(self, name: str) -> Layout | None:
        """Return the layout of the page with this name, or of the page that a word is on."""
        return self._page(name)[1].layout

    def word(self, name: str) -> PageWord | None:
        """Return the word with this name, or None for the name of a file or a page."""
        parts, page = self._page(name)
        return page.words.get(parts.word or 0)

    def changed_on_disk(self, name: str) -> bool:
        """Whether another program has written the page's file or its layout since they were read."""
        parts, page = self._page(name)
        if not (known := self._files.get(parts.file)):
            return False
        if stamp(self._root / parts.file) not in (None, known.stamp):
            return True
        inside = self._location(parts, LAYOUT).inside
        stamps = (stamp(os.path.join(folder, inside)) for folder in reversed(self._folders.own(parts.file)))
        return next(filter(None, stamps), page.stamp) != page.stamp

    def is_labelled(self, page: str, word: PageWord) -> bool:
        """Whether there is an annotation for a word's ink, be the word in the page's layout or not."""
        return os.path.exists(self._location(self._page(page)[0], part_for(word.region)).read_path())

    def sample(self, name: str) -> Sample:
        """Return a name's sample. Raises ArabsegError for a word that its page does not have."""
        parts, page = self._page(name)
        word = page.words.get(parts.word or 0)
        if parts.word and not (page.layout and word and page.last_in[word.id].turn == page.layout.turn):
            raise ArabsegError("the word {name} is no longer on its page", name=name)
        return self._sample(parts, page.layout, word.region if word else None)

    def _sample(self, name: Name, layout: Layout | None, region: Region | None) -> Sample:
        known = self._files.get(name.file)
        whole = Sample(
            self._root / name.file, name.page, origin=known.origin(name.page or 1) if known else None
        )
        sample = whole.on_page(layout, region) if layout else whole
        if region is None:
            return sample.whole_page
        return dataclasses.replace(sample, proposals=self.proposals(str(name)))

    def proposals(self, name: str) -> ProposalSource:
        """Return where the proposals of a sample's page are. `proposal_file.read` reads them."""
        parts, page = self._page(name)
        return ProposalSource(self._location(parts, PROPOSALS).read_path(), page.unsaved_proposals)

    def add_proposals(self, page: str, new: bytes) -> None:
        """Take more proposals for a page's words. They are written with the next change to the page."""
        with self._lock:
            entry = self._page(page)[1]
            if entry.layout and new:
                entry.unsaved_proposals = proposals.merged(new, entry.unsaved_proposals, entry.layout)

    def save_proposals(self, page: str) -> None:
        """Write the unsaved proposals of a page whose layout is stored. Raises ArabsegError."""
        name, entry = self._page(page)
        with self._lock:
            if entry.unsaved_proposals and entry.stored:
                path = self._write_path(self._location(name, PROPOSALS))
                proposal_file.save(path, self.proposals(page), entry.layout)
                entry.unsaved_proposals = b""

    def set_unsaved_layout(self, page: str, layout: Layout) -> Layout:
        """List the words of a layout that was found. It is written once one of them is worked on.

        Returns it with the words' ids. A page that has a stored layout keeps that.
        """
        with self._lock:
            entry = self._entry(self._page(page)[0])
            is_settled = entry.problem or (entry.stored and entry.layout and entry.layout.lines)
            if not is_settled and layout.turn == (entry.layout.turn if entry.layout else 0):
                _adopt(entry, _numbered(layout, entry))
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
        name = self._page(page)[0]
        with self._lock:
            entry = self._entry(name)
            self._write_layout(name, entry, layout and _numbered(layout, entry), carried or {}, unmeant)
            self.add_proposals(page, layout.new_proposals if layout else b"")
            with contextlib.suppress(SaveError):  # the layout is saved, and the next change tries again
                self.save_proposals(page)
        self._changed()
        return entry.layout

    def _entry(self, name: Name) -> _Page:
        path = self._root / name.file
        if name.file not in self._files:
            self._files[name.file] = _PagedFile(self._count(name.file), stamp(path))
        known = self._files[name.file]
        if known.source is None:
            if known.stamp != stamp(path):
                raise file_changed()
            known.sha256 = Sample(path).sha256()
            known.source = SourceFile(layouts.FORMAT, known.sha256, known.count)
        return known.pages.setdefault(name.page or 1, _Page())

    def _write_layout(
        self,
        name: Name,
        entry: _Page,
        layout: Layout | None,
        carried: Mapping[Region | None, Annotation],
        unmeant: Collection[Region] = (),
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
        files = self.files_of(str(name))
        retired = files.retired()
        if RETIRED not in files.paths and set(files.annotations()) - page_files.parts_in_use(layout):
            self._write_retired(name, retired)
        aside = set(files.displaced(before))
        for region, annotation in carried.items():
            if part_for(region, layout.turn if layout else 0) not in aside:
                sha256 = self._sample(name, layout, region).labelled_hash()
                self._write(
                    name, layout, region, dataclasses.replace(annotation, sha256=sha256), safe_save.OVERWRITE
                )
        entry.revision = safe_save.save_bytes(path, data, entry.revision, reason_to_keep)[0]
        entry.stored = layout is not None
        entry.problem = ""
        entry.stamp = stamp(path)
        _adopt(entry, layout)
        self._retire(name, before, layout, retired, unmeant)

    def _retire(
        self,
        name: Name,
        before: Layout | None,
        layout: Layout | None,
        retired: dict[str, str],
        unmeant: Collection[Region],
    ) -> None:
        """List the annotations that are no longer in use, but for those whose letters would go unnoticed."""
        files = self.files_of(str(name))
        in_use = page_files.parts_in_use(layout)
        meant = (
            {part_for(word.region) for word in before.words() if word.region not in unmeant}
            if before
            else set()
        )
        lost = {
            part
            for part in files.displaced(layout, before)
            if part not in meant or self.seen.get(str(files.paths[part])) != stamp(files.paths[part])
        }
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
        if not location.inside:
            return path
        known = self._files[location.file]
        folder = path.parent
        assert known.source is not None
        owner = page_files.owner_of_folder(folder)
        if owner not in (None, known.source.sha256):
            if stamp(self._root / location.file) != known.stamp:  # the folder may be the new file's
                raise file_changed()
            safe_save.set_aside(folder, "replaced")
        if owner != known.source.sha256 or not (folder / page_files.SOURCE).exists():
            try:
                folder.mkdir(exist_ok=True)
            except OSError as error:
                raise SaveError("{name} cannot be saved: {cause}", name=folder.name, cause=error) from error
            source = annotation_file.to_text(known.source)
            safe_save.save_bytes(folder / page_files.SOURCE, source, None, lambda _: "unreadable")
        self._folders.written.note_saved(location.file, known.source.sha256)
        return path

    def save_annotation(
        self, name: str, annotation: Annotation | None, seen: bytes | None
    ) -> tuple[bytes | None, Path | None]:
        """Save as `safe_save.save` does, once the word's layout is on disk. Raises ArabsegError."""
        parts, entry, word, location = self.find(name)
        with self._lock:
            if location.inside:
                entry = self._entry(parts)
                if annotation and annotation.sha256 != self.sample(name).labelled_hash():
                    raise ArabsegError("the word {name} is no longer on its page", name=name)
                self.sample(name)
                if entry.layout and not (entry.stored and stamp(self._location(parts, LAYOUT).read_path())):
                    self._write_layout(parts, entry, entry.layout, {})
                with contextlib.suppress(SaveError):  # a person's work must not wait for them
                    self.save_proposals(name)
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
        name, entry = self._page(page)
        with self._lock:
            kept = safe_save.set_aside(Path(self._location(name, LAYOUT).read_path()))
            entry.problem = ""
            entry.stored = entry.layout is not None
        return kept

    def name_for(self, file: str, stored_file: str) -> str:
        """Return the word or page that a file in a page folder describes; failing that, the image file."""
        for page in self.of_file(file):
            if self._location(self._page(page)[0], LAYOUT).inside.startswith(stored_file.split(".")[0] + "."):
                words = self.samples_of(page)
                return next(
                    (name for name in words if self.find(name).annotation.inside == stored_file), page
                )
        return file

    def losses(self, file: str) -> Iterator[Loss]:
        """Yield what is stored for a file's pages and is not among their samples."""
        if known := self._files.get(file):
            stored = self._stored(file)
            for number, page in enumerate(self.of_file(file), 1):
                yield from self.losses_on(page, stored.pop(known.key(number), PageFiles({})))
            for key, own in stored.items():
                yield from missing_words(file, "page missing", confirmed_files([own]), key)

    def losses_on(self, page: str, files: PageFiles | None = None) -> Iterator[Loss]:
        """Yield what there is to report about one page that is in its file."""
        entry = self._page(page)[1]
        files = files or self.files_of(page)
        if entry.layout and entry.stored and entry.revision is None:
            cause = entry.problem or Message("the file of its lines and words is missing")
            text = Message(
                "{name}: only the labelled words are listed, since {cause}", name=page, cause=cause
            )
            yield Loss(page, "layout", text)
        if entry.problem and not entry.layout:
            yield from missing_words(page, "no layout", confirmed_files([files]))
        else:
            displaced = (files.paths[part] for part in files.displaced(entry.layout))
            yield from missing_words(page, "displaced" if entry.layout else "no layout", displaced)
        if (origin := self.sample(page).origin) and origin.turn and confirmed_files([files]):
            text = Message(
                "{name} has been turned since it was labelled, and its labels keep the old way up", name=page
            )
            yield Loss(page, "turned", text)


def _read_layout(page: _Page, files: PageFiles) -> None:
    path = files.paths.get(LAYOUT)
    data = None
    page.stamp = path and stamp(path)
    try:
        data = safe_save.read_bytes(path) if path else None
        if data is not None and (safe_save.revision(data) != page.revision or page.problem):
            _adopt(page, layouts.decode(data))
            page.unsaved_proposals = b""  # whoever wrote this layout has stored its own
            page.stored = True
        page.problem = ""
    except AnnotationError as error:
        data = None
        page.problem = str(error)
    page.revision = safe_save.revision(data)
    if data is None and ((recovered := files.recovered_layout()) or page.stored or page.problem):
        _adopt(page, recovered)
        page.stored = bool(recovered or page.problem)


def _adopt(page: _Page, layout: Layout | None) -> None:
    page.words.update({word.id: word for word in layout.words()} if layout else {})
    page.last_in.update({word.id: layout for word in layout.words()} if layout else {})
    page.layout = layout


def _numbered(layout: Layout, page: _Page) -> Layout:
    ids = {word.region: word.id for word in page.words.values()}
    last = max(page.words, default=0)
    for word in layout.words():
        if word.region not in ids:
            ids[word.region] = last = last + 1
    layout = replace(layout, new_proposals=b"")
    return layout.with_words({word.region: replace(word, id=ids[word.region]) for word in layout.words()})
