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

_VERTICAL_WEIGHT = 4
"""A vertical distance counts this many times, so that a word in the same line is preferred."""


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
        self._paged_files: dict[str, PagedFile] = {}
        self._annotations: SidecarPaths
        self._page_folders: SidecarPaths
        self._lock = threading.RLock()
        self.shown_stamps: dict[str, object] = {}
        """The stamp that each annotation file had when it was last shown to the user."""

    def use(self, annotations: SidecarPaths, folders: SidecarPaths) -> None:
        """Look for sidecars at these paths from now on. Pages in memory stay, as the old disk may be gone."""
        self._annotations = annotations
        self._page_folders = folders

    def read(self, with_labels: Iterable[str]) -> None:
        """Read the stored pages of the files in `with_labels`, and read the known files' pages again.

        What is in memory about a file, such as an unsaved layout, is dropped if the image has changed.
        """
        with self._lock:
            unchanged_files = {
                name: old for name, old in self._paged_files.items() if old.stamp == stamp(self._root / name)
            }
            files = {
                name: self._read_file(name, unchanged_files.get(name))
                for name in {*with_labels, *unchanged_files}
            }
            self._paged_files = {name: paged_file for name, paged_file in files.items() if paged_file}
        self._changed()

    def _stored_pages(self, file: str, key: str = "") -> dict[str, PageFiles]:
        """List a file's stored pages by their keys. With a `key`, list only that page."""
        annotation_paths = self._annotations.existing_paths(file)
        return page_files.list_pages(
            self._page_folders.existing_paths(file), annotation_paths[-1] if annotation_paths else None, key
        )

    def _read_file(self, file: str, before: PagedFile | None) -> PagedFile | None:
        """Describe a file, and read the layouts of its pages. Return None for a plain image that has none.

        `before` is the file's description from the last reading, if the file has not changed since.
        """
        stored_pages = self._stored_pages(file)
        folders = self._page_folders.existing_paths(file)
        paged_file = self._identify(file, folders, before)
        if paged_file is None:
            return None
        numbers = range(1, paged_file.count + 1)
        present_keys = {paged_file.key(number) for number in numbers}
        has_pages_of_another_version = not present_keys.issuperset(stored_pages)
        if has_pages_of_another_version:
            recorded_matches = match_file.read(folders).get(paged_file.sha256, {})
            _match_pages(self._root / file, paged_file, stored_pages, recorded_matches)
        for number in numbers:
            files = stored_pages.get(paged_file.key(number))
            if files or number in paged_file.pages:
                read_layout(paged_file.page(number), files or PageFiles({}))
        return paged_file

    def _identify(self, file: str, folders: list[str], before: PagedFile | None) -> PagedFile | None:
        """Describe a file: its number of pages, its hash, and the version that its labels were made on.

        `folders` are its page folders. `before` is the last description, which is returned if it is still
        true. Return None if nothing is known about the file's pages.
        """
        path = self._root / file
        source = _source_of(folders)  # the version that the labels were made on
        alias = self._page_folders.aliases.get(file)  # exists if the file is a later version than that
        if alias and source is None:  # the labelled version was a plain image, with no page folder
            source = SourceFile(layouts.FORMAT, alias.stands_for, pages=1)
        if source:
            if before and before.source == source:
                return before
            if alias:
                return PagedFile(self._read_page_count(file), stamp(path), alias.sha256, source)
            return PagedFile(source.pages, stamp(path), source.sha256, source)
        # No source is recorded now. So a description that refers to an older version is out of date.
        if before and before.is_source_version:
            return before
        if folders:  # the record of the source is lost, but each annotation's hash is still checked
            return PagedFile(self._read_page_count(file), stamp(path))
        return None

    def _read_page_count(self, file: str) -> int:
        try:
            return loader.page_count(self._root / file)
        except ArabsegError:  # loading the file will report the cause
            return 1

    def count(self, files: Iterable[str]) -> None:
        """Count the pages of those `files` that may hold several, and list each of their pages as a sample.

        A file that has been annotated as one image stays one sample.
        """
        paged_suffixes = tuple(loader.PAGED_SUFFIXES)
        multi_page_files = {}
        for file in files:
            if file in self._paged_files or not file.lower().endswith(paged_suffixes):
                continue
            count = self._read_page_count(file)
            if count > 1 and not self._annotations.describes(file):
                multi_page_files[file] = PagedFile(count, stamp(self._root / file))
        if multi_page_files:
            with self._lock:
                self._paged_files = multi_page_files | self._paged_files
            self._changed()

    def page_count(self, file: str) -> int:
        """Return the number of a file's pages, as far as they have been counted."""
        paged_file = self._paged_files.get(file)
        return paged_file.count if paged_file else 1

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
        """Return the present sample that replaces the sample `name`, after its page was split or changed.

        That is `name` itself if it still exists, or else the nearest word, or else the page's first sample.
        """
        parsed_name, state = self._look_up_page(name)
        layout = state.layout
        is_word_in_layout = layout and parsed_name.word and layout.place_of(parsed_name.word)
        if is_word_in_layout:
            return name
        pages = self.of_file(parsed_name.file)
        number = min(parsed_name.page or 1, len(pages))  # the file may have lost pages
        page = pages[number - 1]
        names = self.samples_of(page)
        if name in names:
            return name
        old_word = state.words.get(parsed_name.word or 0)
        page_has_no_words = names == [page]
        if old_word is None or layout is None or page_has_no_words:
            return names[0]
        return names[_nearest_word(layout, old_word)]

    def sample_names(self, files: Iterable[str]) -> Iterator[str]:
        """Yield the names of the samples in some images: each image itself, or its pages, or their words."""
        for file in files:
            if file in self._paged_files:
                for page in self.of_file(file):
                    yield from self.samples_of(page)
            else:
                yield file

    def names(self) -> list[str]:
        """Return the pages that have a layout."""
        names = []
        for file in sorted(self._paged_files):
            names += [page for page in self.of_file(file) if self.layout(page)]
        return names

    def _look_up_page(self, name: str) -> tuple[Name, PageState]:
        """Parse the name of a file, page or word. Return it with its page's state, or with NO_PAGE."""
        parsed_name = Name.of(name)
        paged_file = self._paged_files.get(parsed_name.file)
        if paged_file is None:
            return parsed_name, NO_PAGE
        return parsed_name, paged_file.pages.get(parsed_name.page or 1, NO_PAGE)

    def find(self, name: str) -> Entry:
        """Look up a file, a page or a word.

        A word's annotation file is named by a hash of the word's ink. So a word that undo brings back finds
        its annotation again.
        """
        parsed_name, page = self._look_up_page(name)
        word = page.words.get(parsed_name.word or 0)
        if word:
            part = part_for(word.region)
        elif parsed_name.word:
            part = "unknown"  # the page has no such word, and no file has this part
        else:
            part = whole_part(page.layout)
        return Entry(parsed_name, page, word, self._location(parsed_name, part))

    def _location(self, name: Name, part: str) -> Location:
        """Return where one of a page's files lies: beside the image, or in its page folder."""
        paged_file = self._paged_files.get(name.file)
        number = name.page or 1
        if part == WHOLE:
            lies_beside_image = paged_file.was_one_page_file(number) if paged_file else name.page is None
            if lies_beside_image:
                return Location(self._annotations, name.file)
        key = paged_file.key(number) if paged_file else str(number)
        return Location(self._page_folders, name.file, page_files.file_name(key, part))

    def files_of(self, name: str) -> PageFiles:
        """List what is stored of a sample's page."""
        parsed_name = Name.of(name)
        paged_file = self._paged_files.get(parsed_name.file)
        key = paged_file.key(parsed_name.page or 1) if paged_file else "1"
        return self._stored_pages(parsed_name.file, key).get(key) or PageFiles({})

    def layout(self, name: str) -> Layout | None:
        """Return the layout of the page with this name, or of the page that a word is on."""
        _, page = self._look_up_page(name)
        return page.layout

    def word(self, name: str) -> PageWord | None:
        """Return the word with this name, or None for the name of a file or a page."""
        parsed_name, page = self._look_up_page(name)
        return page.words.get(parsed_name.word or 0)

    def changed_on_disk(self, name: str) -> bool:
        """Say whether another program has written the page's file or its layout since they were read."""
        parsed_name, page = self._look_up_page(name)
        paged_file = self._paged_files.get(parsed_name.file)
        if paged_file is None:
            return False
        image_stamp = stamp(self._root / parsed_name.file)
        if image_stamp is not None and image_stamp != paged_file.stamp:
            return True
        layout_file = self._location(parsed_name, LAYOUT).in_page_folder
        # Compare the layout file that would be read: the store's, or else the one beside the image.
        for folder in reversed(self._page_folders.existing_paths(parsed_name.file)):
            if layout_stamp := stamp(os.path.join(folder, layout_file)):
                return layout_stamp != page.stamp
        return False

    def is_labelled(self, page: str, word: PageWord) -> bool:
        """Say whether a word's ink has an annotation, even if the word is not in the page's layout."""
        location = self._location(Name.of(page), part_for(word.region))
        return os.path.exists(location.read_path())

    def sample(self, name: str) -> Sample:
        """Return a name's sample. Raises ArabsegError for a word that its page does not have."""
        parsed_name, page = self._look_up_page(name)
        if not parsed_name.word:
            return self._sample(parsed_name, page.layout, region=None)
        word = page.words.get(parsed_name.word)
        page_was_turned_since = word is not None and page.last_layout_with[word.id].turn != page.turn
        if page.layout is None or word is None or page_was_turned_since:
            raise ArabsegError("the word {name} is no longer on its page", name=name)
        return self._sample(parsed_name, page.layout, word.region)

    def _sample(self, name: Name, layout: Layout | None, region: Region | None) -> Sample:
        """Make the sample for the word at `region`, or for the whole page if `region` is None."""
        paged_file = self._paged_files.get(name.file)
        origin = paged_file.origin(name.page or 1) if paged_file else None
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
        parsed_name, page = self._look_up_page(name)
        return ProposalSource(self._location(parsed_name, PROPOSALS).read_path(), page.unsaved_proposals)

    def all_proposals(self, page: str) -> bytes:
        """Encode all of a page's proposals as they are now, for `Pages.restore`."""
        return proposal_file.joined(self.proposals(page), self.layout(page))

    def name_for(self, file: str, stored_file: str) -> str:
        """Return the name of the sample whose annotation is `stored_file`, in the page folder of `file`.

        If it is no sample's annotation, return the page that it belongs to. If there is no such page, return
        `file`.
        """
        prefix = stored_file.split(".")[0] + "."  # such as "page-3."
        for page in self.of_file(file):
            layout_file = self._location(Name.of(page), LAYOUT).in_page_folder
            is_file_of_this_page = layout_file.startswith(prefix)
            if not is_file_of_this_page:
                continue
            for name in self.samples_of(page):
                if self.find(name).annotation.in_page_folder == stored_file:
                    return name
            return page
        return file

    def losses(self, file: str) -> Iterator[Loss]:
        """Yield a report on each stored label of a file that none of its samples uses."""
        paged_file = self._paged_files.get(file)
        if paged_file is None:
            return
        stored_pages = self._stored_pages(file)
        for number, page in enumerate(self.of_file(file), 1):
            yield from self.losses_on(page, stored_pages.pop(paged_file.key(number), PageFiles({})))
        for key, files in stored_pages.items():  # no page of the file has claimed these
            yield from missing_words(file, "page missing", confirmed_files([files]), page=key)

    def losses_on(self, page: str, files: PageFiles | None = None) -> Iterator[Loss]:
        """Yield the reports about a page's labels, such as a lost layout or displaced words."""
        _, state = self._look_up_page(page)
        files = files or self.files_of(page)
        # A stored layout with no revision was not read from its file, but rebuilt from the annotations.
        layout_was_rebuilt = state.layout and state.stored and state.revision is None
        if layout_was_rebuilt:
            cause = state.problem or Message("the file of its lines and words is missing")
            text = Message(
                "{name}: only the labelled words are listed, since {cause}", name=page, cause=cause
            )
            yield Loss(page, "layout", text)
        layout_is_lost = state.problem and not state.layout
        if layout_is_lost:
            yield from missing_words(page, "no layout", confirmed_files([files]))
        else:
            displaced = (files.paths[part] for part in files.displaced(state.layout))
            yield from missing_words(page, "displaced" if state.layout else "no layout", displaced)
        origin = self.sample(page).origin
        if origin and origin.turn and confirmed_files([files]):
            text = Message(
                "{name} has been turned since it was labelled, and its labels keep the old way up", name=page
            )
            yield Loss(page, "turned", text)


def _source_of(folders: list[str]) -> SourceFile | None:
    """Read which file some page folders were made for. The last folder that records it is used."""
    for folder in reversed(folders):
        if source := page_files.read_source(Path(folder)):
            return source
    return None


def _nearest_word(layout: Layout, old: PageWord) -> int:
    """Return the index of the word that has the most of an old word's ink.

    If no word has any of it, return the word that most likely comes next in reading order.
    """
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
        distances.append(math.hypot(gap, _VERTICAL_WEIGHT * rise))
    if any(shared_cells):
        return int(np.argmax(shared_cells))
    return int(np.argmin(distances))


def _match_pages(
    path: Path,
    paged_file: PagedFile,
    stored_pages: dict[str, PageFiles],
    recorded_matches: match_file.Matches,
) -> None:
    """Find the present page number of each stored page that was labelled in another version of the file.

    The matches that the page folder has recorded are used first. The other pages are found by comparing their
    ink. The results are written into `paged_file`.
    """
    if paged_file.source is None:
        return
    numbers = range(1, paged_file.count + 1)
    free_numbers = {number for number in numbers if paged_file.key(number) not in stored_pages}
    present_keys = {paged_file.key(number) for number in numbers}
    unmatched_pages = {key: files for key, files in stored_pages.items() if key not in present_keys}
    for key, (number, turn) in recorded_matches.items():
        if key in unmatched_pages and number in free_numbers:
            del unmatched_pages[key]
            free_numbers.remove(number)
            paged_file.saved_matches[number] = (key, turn)
            paged_file.matches[number] = (key, turn)
            paged_file.pages[number] = PageState()
    if unmatched_pages and free_numbers:
        from arabseg_gui.truth.storage.ink_matching import find_pages

        for key, (number, turn) in find_pages(
            path, paged_file.source.sha256, unmatched_pages, free_numbers
        ).items():
            paged_file.matches[number] = (key, turn)
            paged_file.pages[number] = PageState()
