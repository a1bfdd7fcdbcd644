"""The files in a page folder such as `a.pdf.arabseg`, and what can be learnt from them without the image.

Each file is named `page-KEY.PART.arabseg.json`.
The key is the page's number in the file that the folder was made for. If a page is first worked on in a later
version of that file, its key also has the start of that version's hash.
The part says what the file holds, such as `layout`, `whole` (the page's own annotation) or `word-HASH`.
"""

import contextlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.layout import Layout, PageLine, PageWord
from arabseg_gui.truth.model.region import Region
from arabseg_gui.truth.model.turns import turned_box
from arabseg_gui.truth.storage import safe_save
from arabseg_gui.truth.storage.conflicts import last_changed
from arabseg_gui.truth.storage.proposal_file import is_proposal_file
from arabseg_gui.truth.storage.safe_save import SUFFIX

SOURCE = "source" + SUFFIX
LAYOUT = "layout"
RETIRED = "retired"
WHOLE = "whole"
_MOST_OVERLAP = 0.1
"""A recovered word is left out if this share of its ink, or more, belongs to other words."""
_FILE = re.compile(r"page-([1-9][0-9]*(?:-[0-9a-f]+)?)\.(\w+|word-\w+|whole-turned-[123])\.arabseg\.json")


class SourceFile(Struct):
    """The file that a page folder was made for."""

    format: int
    sha256: str
    pages: int


class RetiredFile(Struct):
    """The retired annotations: those whose words a change of layout has removed on purpose.

    `revisions` maps each one's part to the revision that its file had at that time.
    """

    format: int
    revisions: dict[str, str]


class WordPlace(Struct):
    """A word's position on its page. Its annotation records this, so a lost layout can be rebuilt."""

    source: SourceFile
    line: int
    layout: Layout
    """The page's layout, with this word alone."""

    @property
    def word(self) -> PageWord:
        return next(self.layout.words())


class _PlacedFile(Struct):
    format: int
    place: WordPlace | None = None


def file_name(key: str, part: str) -> str:
    return f"page-{key}.{part}{SUFFIX}"


def part_for(region: Region | None, turn: int = 0) -> str:
    """Return the part of a file's name that stands for a word or, with no region, for the whole page."""
    if region:
        return f"word-{region.digest[:16]}"
    return f"{WHOLE}-turned-{turn}" if turn else WHOLE


def whole_part(layout: Layout | None) -> str:
    """Return the part of a file's name for a whole page, in the rotation that its layout has."""
    return part_for(None, layout.turn if layout else 0)


def place_of(source: SourceFile, layout: Layout, region: Region) -> WordPlace | None:
    """Describe where a word lies, for its annotation. Return None if the layout has no such word."""
    for row, line in enumerate(layout.lines):
        words = tuple(word for word in line.words if word.region == region)
        if words:
            lines = (PageLine((), (), words),)
            one_word_layout = replace(layout, lines=lines, text="", ignored=(), imported=None, seen_text=None)
            return WordPlace(source, row, one_word_layout)
    return None


def read_source(folder: Path) -> SourceFile | None:
    """Read which file a page folder was made for. If that record is lost, a word's annotation has a copy."""
    with contextlib.suppress(AnnotationError):
        return annotation_file.parse(safe_save.read_bytes(folder / SOURCE) or b"", SourceFile, layouts.FORMAT)
    for page in list_pages([folder]).values():
        for part in page.annotations():
            if place := page.place(part):
                return place.source
    return None


def owner_of_folder(folder: Path) -> str | None:
    """Return the hash of the file whose pages the folder describes."""
    source = read_source(folder)
    return source.sha256 if source else None


def list_pages(
    folders: Iterable[Path | str], whole: Path | str | None = None, key: str = ""
) -> dict[str, "PageFiles"]:
    """List the stored pages by their keys. A later folder hides an earlier one's files of the same name.

    `whole` is the annotation of a file of one page, which lies beside the folder. With a `key`, the
    other pages are passed over.
    """
    paths: dict[str, dict[str, Path]] = defaultdict(dict)
    if whole:
        paths["1"][WHOLE] = Path(whole)
    prefix = f"page-{key}." if key else ""
    for folder in folders:
        for name in _names_in(folder):
            if not name.startswith(prefix) or is_proposal_file(name):
                continue
            if match := _FILE.fullmatch(name):
                page_key, part = match.groups()
                paths[page_key][part] = Path(folder, name)
    return {page_key: PageFiles(by_part) for page_key, by_part in paths.items()}


def _names_in(folder: Path | str) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


class PageFiles:
    """The stored files of one page, by part. One that cannot be read counts as absent."""

    def __init__(self, paths: dict[str, Path]) -> None:
        self.paths = paths

    def _bytes(self, part: str) -> bytes:
        with contextlib.suppress(AnnotationError, KeyError):
            return safe_save.read_bytes(self.paths[part]) or b""
        return b""

    def annotations(self) -> list[str]:
        """List the parts of the page's annotation files."""
        return sorted(part for part in self.paths if part.startswith(("word-", WHOLE)))

    def revision(self, part: str) -> str:
        """Return the start of a file's hash, as the retired list stores it."""
        revision = safe_save.revision(self._bytes(part)) or b""
        return revision.hex()[:16]

    def annotation(self, part: str) -> Annotation | None:
        with contextlib.suppress(AnnotationError):
            return annotation_file.decode(self._bytes(part))
        return None

    def is_confirmed(self, part: str) -> bool:
        with contextlib.suppress(AnnotationError):
            return annotation_file.decode_header(self._bytes(part)).status == "confirmed"
        return False

    def layout(self) -> Layout | None:
        with contextlib.suppress(AnnotationError):
            return layouts.decode(self._bytes(LAYOUT))
        return None

    def place(self, part: str) -> WordPlace | None:
        """Read where on the page an annotation's word lies, as the annotation itself records it.

        Return None if there is no such record, or if it describes another word than the file's name does.
        """
        with contextlib.suppress(AnnotationError):
            place = annotation_file.parse(self._bytes(part), _PlacedFile).place
            if place:
                words = list(layouts.checked(place.layout).words())
                if len(words) == 1 and part_for(words[0].region) == part:
                    return place
        return None

    def retired(self) -> dict[str, str]:
        """Return the revision of each retired annotation, by its part.

        An annotation is retired if its word was removed on purpose, and its file has not been saved since.
        The page's retired list records these annotations.
        """
        with contextlib.suppress(AnnotationError):
            listed_revisions = annotation_file.parse(self._bytes(RETIRED), RetiredFile).revisions
            return {
                part: revision
                for part, revision in listed_revisions.items()
                if revision == self.revision(part)
            }
        if RETIRED in self.paths:  # the list is damaged
            return {}
        layout = self.layout()
        if layout is None:
            return {}
        # There is no list. Earlier releases wrote none, so their unused annotations count as retired.
        # An annotation is from such a release if it does not record its word's place on the page.
        word_parts = {part for part in self.annotations() if not part.startswith(WHOLE)}
        unused_parts = word_parts - parts_in_use(layout)
        return {part: self.revision(part) for part in unused_parts if not self.place(part)}

    def live(self) -> list[str]:
        """List the annotations that are not retired."""
        retired = self.retired()
        return [part for part in self.annotations() if part not in retired]

    def recovered_layout(self) -> Layout | None:
        """Rebuild a lost layout from the positions that the words' annotations record.

        If two words share ink, the confirmed or newer one is used. Return None if no position is recorded, or
        if the page was confirmed as a whole.
        """
        live_parts = self.live()
        if WHOLE in live_parts and self.is_confirmed(WHOLE):
            return None
        live_parts.sort(
            key=lambda part: (self.is_confirmed(part), last_changed(self.paths[part])), reverse=True
        )
        places = [place for part in live_parts if (place := self.place(part))]
        return _layout_of(places) if places else None

    def _confirmed_letters(self, part: str, layout: Layout | None) -> Iterator[object]:
        """Yield the label and the box of each confirmed letter in an annotation.

        The boxes are on the unrotated page, so letters from different layouts can be compared. `layout` gives
        the word's position if the annotation does not record it.
        """
        annotation = self.annotation(part)
        truth = annotation.truth if annotation else None
        if truth is None:
            return
        if part.startswith(WHOLE):
            left, top = 0, 0
            size = truth.size
            turn = 0 if part == WHOLE else int(part[-1])  # such as "whole-turned-3"
        else:
            place = self.place(part)
            page_layout = place.layout if place else layout
            region = _region_for(part, page_layout)
            if page_layout is None or region is None:
                # The word's place is unknown. Yield a value that equals no letter of any other annotation.
                yield part
                return
            left, top = region.box[:2]
            size = page_layout.size
            turn = page_layout.turn
        for letter in truth.letters:
            x0, y0, x1, y1 = letter.box
            yield letter.text, turned_box((x0 + left, y0 + top, x1 + left, y1 + top), size, -turn)

    def displaced(self, layout: Layout | None, before: Layout | None = None) -> list[str]:
        """List the confirmed annotations that `layout` does not use, and whose letters would be lost.

        Letters are not lost if the confirmed samples of `layout` have them too. `before` is the earlier
        layout. It gives the positions of the words whose annotations do not record them.
        """
        used_parts = parts_in_use(layout)
        if used_parts.issuperset(self.annotations()):  # the usual case, in which no file needs to be read
            return []
        unused_parts = [part for part in self.live() if part not in used_parts and self.is_confirmed(part)]
        if not unused_parts:
            return []
        letters_in_use: set[object] = set()
        for part in used_parts:
            letters_in_use.update(self._confirmed_letters(part, layout))
        return [
            part
            for part in unused_parts
            if not letters_in_use.issuperset(self._confirmed_letters(part, before))
        ]


def parts_in_use(layout: Layout | None) -> set[str]:
    """Return the parts of a page's samples: its words, or else the whole page."""
    words = {part_for(word.region) for word in layout.words()} if layout else set()
    return words or {whole_part(layout)}


def _region_for(part: str, layout: Layout | None) -> Region | None:
    regions = layout.regions() if layout else ()
    return next((region for region in regions if part_for(region) == part), None)


def _layout_of(places: list[WordPlace]) -> Layout:
    """Build a layout from words' recorded positions. If two share ink, the earlier in the list is used."""
    layout = places[0].layout
    rows: dict[int, list[PageWord]] = defaultdict(list)
    used_ids = set()
    last_id = max(place.word.id for place in places)
    used_cells = np.empty(0, np.intp)
    for place in places:
        if place.layout.size != layout.size or place.layout.turn != layout.turn:
            continue
        word = place.word
        cells = layout.cells([word])
        overlap_share = np.isin(cells, used_cells).mean()
        if overlap_share >= _MOST_OVERLAP:
            continue
        if word.id in used_ids:
            last_id += 1
            word = replace(word, id=last_id)
        used_ids.add(word.id)
        used_cells = np.append(used_cells, cells)
        rows[place.line].append(word)
    return replace(layout, lines=tuple(_line_of(rows[row]) for row in sorted(rows)))


def _line_of(words: list[PageWord]) -> PageLine:
    """Make a line of some words, with the box around them as its outline."""
    boxes = np.array([word.region.ink_box() for word in words], float)
    x0, y0 = boxes[:, :2].min(axis=0).tolist()
    x1, y1 = boxes[:, 2:].max(axis=0).tolist()
    middle = (y0 + y1) / 2
    return PageLine(
        polygon=((x0, y0), (x1, y0), (x1, y1), (x0, y1)),
        baseline=((x0, middle), (x1, middle)),
        words=tuple(sorted(words, key=lambda word: -word.region.box[2])),
    )
