"""Looking up a data set's pages: their layouts, their samples, and where each one's annotation lies."""

import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.files import stamp
from arabseg_gui.core.messages import Message
from arabseg_gui.imaging.io import loader
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.layout import Layout, PageWord
from arabseg_gui.truth.model.proposals import ProposalSource
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name, word_prefix
from arabseg_gui.truth.storage import match_file, page_files, proposal_file
from arabseg_gui.truth.storage.losses import Loss, confirmed_files, missing_words
from arabseg_gui.truth.storage.page_files import LAYOUT, WHOLE, PageFiles, SourceFile, part_for, whole_part
from arabseg_gui.truth.storage.page_state import NO_PAGE, PagedFile, PageState, read_layout
from arabseg_gui.truth.storage.proposal_file import PROPOSALS
from arabseg_gui.truth.storage.sidecar_paths import Location, SidecarPaths


class Entry(NamedTuple):
    """What a sample's name stands for."""

    name: Name
    page: PageState
    word: PageWord | None
    annotation: Location


class PageIndex:
    """What is known of the pages of a data set's files. It reads them, and writes nothing.

    A page's name is its file's, or `a.pdf#p3` in a file of several. `changed` is called when the samples do.
    """

    def __init__(self, root: Path, changed: Callable[[], None]) -> None:
        self._root = root
        self._changed = changed
        self._files: dict[str, PagedFile] = {}
        self._annotations: SidecarPaths
        self._folders: SidecarPaths
        self._lock = threading.RLock()
        self.seen: dict[str, object] = {}
        """The stamp that each annotation file had when it was last shown to the user."""

    def use(self, annotations: SidecarPaths, folders: SidecarPaths) -> None:
        """Use these places from now on, keeping what is in memory: the disk may be gone."""
        self._annotations = annotations
        self._folders = folders

    def read(self, with_labels: Iterable[str]) -> None:
        """Read what is on disk. A layout that was only found stays, unless its file has changed."""
        with self._lock:
            before = {name: old for name, old in self._files.items() if old.stamp == stamp(self._root / name)}
            files = {name: self._read_file(name, before.get(name)) for name in {*with_labels, *before}}
            self._files = {name: known for name, known in files.items() if known}
        self._changed()

    def _stored(self, file: str, key: str = "") -> dict[str, PageFiles]:
        whole = self._annotations.own(file)
        return page_files.list_pages(self._folders.own(file), whole[-1] if whole else None, key)

    def _read_file(self, file: str, before: PagedFile | None) -> PagedFile | None:
        """Read the layouts of a file's pages. Return None for a plain image that has none."""
        stored = self._stored(file)
        folders = self._folders.own(file)
        known = self._identify(file, folders, before)
        if known is None:
            return None
        numbers = range(1, known.count + 1)
        keys = {known.key(number) for number in numbers}
        if not keys.issuperset(stored):  # some labels were made on another version of the file
            recorded = match_file.read(folders).get(known.sha256, {})
            _match_pages(self._root / file, known, stored, recorded)
        for number in numbers:
            files = stored.get(known.key(number))
            if files or number in known.pages:
                read_layout(known.page(number), files or PageFiles({}))
        return known

    def _identify(self, file: str, folders: list[str], before: PagedFile | None) -> PagedFile | None:
        """Find which version of a file its labels were made on. `before` stays if it is still true."""
        source = _source_of(folders)
        alias = self._folders.aliases.get(file)
        if alias and source is None:
            source = SourceFile(layouts.FORMAT, alias.stands_for, pages=1)
        if source:
            if before and before.source == source:
                return before
            count = self._count(file) if alias else source.pages
            sha256 = alias.sha256 if alias else source.sha256
            return PagedFile(count, stamp(self._root / file), sha256, source)
        if before and (before.source is None or before.source.sha256 == before.sha256):
            return before
        if folders:  # the source is lost; the words' own hashes still guard them
            return PagedFile(self._count(file), stamp(self._root / file))
        return None

    def _count(self, file: str) -> int:
        try:
            return loader.page_count(self._root / file)
        except ArabsegError:  # loading it will name the cause
            return 1

    def count(self, files: Iterable[str]) -> None:
        """Look into files that may hold several pages. Listing a folder does so only for its PDFs."""
        paged = tuple(loader.PAGED_SUFFIXES)
        several = {}
        for file in files:
            if file in self._files or not file.lower().endswith(paged):
                continue
            count = self._count(file)
            if count > 1 and not self._annotations.describes(file):
                several[file] = PagedFile(count, stamp(self._root / file))
        if several:
            with self._lock:
                self._files = several | self._files
            self._changed()

    def page_count(self, file: str) -> int:
        """Return the number of a file's pages, as far as they have been counted."""
        known = self._files.get(file)
        return known.count if known else 1

    def of_file(self, file: str) -> list[str]:
        """Return the names of a file's pages, as far as they have been counted."""
        count = self.page_count(file)
        return [file] if count == 1 else [str(Name(file, number)) for number in range(1, count + 1)]

    def samples_of(self, page: str) -> list[str]:
        """Return the names of a page's words in reading order, or its own name while it has none."""
        layout = self.layout(page)
        if layout is None:
            return [page]
        prefix = word_prefix(page)
        return [f"{prefix}{word.id}" for word in layout.words()] or [page]

    def successor(self, name: str) -> str:
        """Return the sample that stands where this one stood, since a page was split or changed."""
        parts, state = self._page(name)
        layout = state.layout
        if layout and parts.word and layout.place_of(parts.word):
            return name
        pages = self.of_file(parts.file)
        number = min(parts.page or 1, len(pages))  # the file may have lost pages
        page = pages[number - 1]
        names = self.samples_of(page)
        if name in names:
            return name
        old = state.words.get(parts.word or 0)
        if old is None or layout is None or names == [page]:
            return names[0]
        return names[_nearest_word(layout, old)]

    def sample_names(self, files: Iterable[str]) -> Iterator[str]:
        for file in files:
            if file in self._files:
                for page in self.of_file(file):
                    yield from self.samples_of(page)
            else:
                yield file

    def names(self) -> list[str]:
        """Return the pages that have a layout."""
        names = []
        for file in sorted(self._files):
            names += [page for page in self.of_file(file) if self.layout(page)]
        return names

    def _page(self, name: str) -> tuple[Name, PageState]:
        parts = Name.of(name)
        known = self._files.get(parts.file)
        if known is None:
            return parts, NO_PAGE
        return parts, known.pages.get(parts.page or 1, NO_PAGE)

    def find(self, name: str) -> Entry:
        """Look up a file, a page or a word. A word's annotation is named by its ink, and so survives undo."""
        parts, page = self._page(name)
        word = page.words.get(parts.word or 0)
        if word:
            part = part_for(word.region)
        elif parts.word:
            part = "unknown"
        else:
            part = whole_part(page.layout)
        return Entry(parts, page, word, self._location(parts, part))

    def _location(self, name: Name, part: str) -> Location:
        """Return where one of a page's files lies: beside the image, or in its page folder."""
        known = self._files.get(name.file)
        number = name.page or 1
        if part == WHOLE:
            is_alone = known.is_alone(number) if known else name.page is None
            if is_alone:
                return Location(self._annotations, name.file)
        key = known.key(number) if known else str(number)
        return Location(self._folders, name.file, page_files.file_name(key, part))

    def files_of(self, name: str) -> PageFiles:
        """List what is stored of a sample's page."""
        parts = Name.of(name)
        known = self._files.get(parts.file)
        key = known.key(parts.page or 1) if known else "1"
        return self._stored(parts.file, key).get(key) or PageFiles({})

    def layout(self, name: str) -> Layout | None:
        """Return the layout of the page with this name, or of the page that a word is on."""
        _, page = self._page(name)
        return page.layout

    def word(self, name: str) -> PageWord | None:
        """Return the word with this name, or None for the name of a file or a page."""
        parts, page = self._page(name)
        return page.words.get(parts.word or 0)

    def changed_on_disk(self, name: str) -> bool:
        """Say whether another program has written the page's file or its layout since they were read."""
        parts, page = self._page(name)
        known = self._files.get(parts.file)
        if known is None:
            return False
        if stamp(self._root / parts.file) not in (None, known.stamp):
            return True
        layout_file = self._location(parts, LAYOUT).inside
        for folder in reversed(self._folders.own(parts.file)):
            if layout_stamp := stamp(os.path.join(folder, layout_file)):
                return layout_stamp != page.stamp
        return False

    def is_labelled(self, page: str, word: PageWord) -> bool:
        """Say whether a word's ink has an annotation, even if the word is not in the page's layout."""
        location = self._location(Name.of(page), part_for(word.region))
        return os.path.exists(location.read_path())

    def sample(self, name: str) -> Sample:
        """Return a name's sample. Raises ArabsegError for a word that its page does not have."""
        parts, page = self._page(name)
        if not parts.word:
            return self._sample(parts, page.layout, region=None)
        word = page.words.get(parts.word)
        if page.layout is None or word is None or page.last_in[word.id].turn != page.turn:
            raise ArabsegError("the word {name} is no longer on its page", name=name)
        return self._sample(parts, page.layout, word.region)

    def _sample(self, name: Name, layout: Layout | None, region: Region | None) -> Sample:
        known = self._files.get(name.file)
        origin = known.origin(name.page or 1) if known else None
        path = self._root / name.file
        if layout is None:
            return Sample(path, name.page, origin=origin)
        if region is None:
            return Sample(path, name.page, page_size=layout.size, turn=layout.turn, origin=origin)
        return Sample(
            path,
            name.page,
            region,
            page_size=layout.size,
            letter_height=layout.letter_height,
            layout=layout,
            turn=layout.turn,
            origin=origin,
            proposals=self.proposals(str(name)),
        )

    def proposals(self, name: str) -> ProposalSource:
        """Return where the proposals of a sample's page are. `proposal_file.read` reads them."""
        parts, page = self._page(name)
        return ProposalSource(self._location(parts, PROPOSALS).read_path(), page.unsaved_proposals)

    def all_proposals(self, page: str) -> bytes:
        """Encode all of a page's proposals as they are now, for `Pages.restore`."""
        return proposal_file.joined(self.proposals(page), self.layout(page))

    def name_for(self, file: str, stored_file: str) -> str:
        """Return the word or page that a file in a page folder describes; failing that, the image file."""
        start = stored_file.split(".")[0] + "."  # such as "page-3."
        for page in self.of_file(file):
            if not self._location(Name.of(page), LAYOUT).inside.startswith(start):
                continue
            for name in self.samples_of(page):
                if self.find(name).annotation.inside == stored_file:
                    return name
            return page
        return file

    def losses(self, file: str) -> Iterator[Loss]:
        """Yield what is stored for a file's pages and is not among their samples."""
        known = self._files.get(file)
        if known is None:
            return
        stored = self._stored(file)
        for number, page in enumerate(self.of_file(file), 1):
            yield from self.losses_on(page, stored.pop(known.key(number), PageFiles({})))
        for key, files in stored.items():  # no page of the file has claimed these
            yield from missing_words(file, "page missing", confirmed_files([files]), page=key)

    def losses_on(self, page: str, files: PageFiles | None = None) -> Iterator[Loss]:
        """Yield what there is to report about one page that is in its file."""
        _, entry = self._page(page)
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
        origin = self.sample(page).origin
        if origin and origin.turn and confirmed_files([files]):
            text = Message(
                "{name} has been turned since it was labelled, and its labels keep the old way up", name=page
            )
            yield Loss(page, "turned", text)


def _source_of(folders: list[str]) -> SourceFile | None:
    """Read which file some page folders were made for. The last folder that says so counts."""
    for folder in reversed(folders):
        if source := page_files.read_source(Path(folder)):
            return source
    return None


def _nearest_word(layout: Layout, old: PageWord) -> int:
    """Return the index of the word that has the most of an old word's ink or, if none has any, follows it."""
    ink = layout.cells([old])
    x0, y0, x1, y1 = old.region.box
    shared_cells = []
    distances = []
    for word in layout.words():
        left, top, right, bottom = word.region.box
        overlaps = left < x1 and x0 < right and top < y1 and y0 < bottom
        shared_cells.append(int(np.isin(layout.cells([word]), ink).sum()) if overlaps else 0)
        gap = right - x0  # the next word lies to the left
        rise = (top + bottom - y0 - y1) / 2
        distances.append(math.hypot(gap, 4 * rise))
    if any(shared_cells):
        return int(np.argmax(shared_cells))
    return int(np.argmin(distances))


def _match_pages(
    path: Path, known: PagedFile, stored: dict[str, PageFiles], recorded: match_file.Matches
) -> None:
    """Place the stored pages that are of another version of the file: as recorded, or else by their ink."""
    if known.source is None:
        return
    numbers = range(1, known.count + 1)
    free = {number for number in numbers if known.key(number) not in stored}
    placed = {known.key(number) for number in numbers}
    wanted = {key: files for key, files in stored.items() if key not in placed}
    for key, (number, turn) in recorded.items():
        if key in wanted and number in free:
            del wanted[key]
            free.remove(number)
            known.recorded[number] = (key, turn)
            known.found[number] = (key, turn)
            known.pages[number] = PageState()
    if wanted and free:
        from arabseg_gui.truth.storage.ink_matching import find_pages

        for key, (number, turn) in find_pages(path, known.source.sha256, wanted, free).items():
            known.found[number] = (key, turn)
            known.pages[number] = PageState()
