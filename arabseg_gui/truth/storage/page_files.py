"""The files in a page folder such as `a.pdf.arabseg`, and what can be learnt from them without the image.

Each is named `page-KEY.PART.arabseg.json`. The key is a page's number in the file that the folder was made
for. A page that is first worked on in a later version of the file adds the start of that version's hash.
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
_FILE = re.compile(r"page-([1-9][0-9]*(?:-[0-9a-f]+)?)\.(\w+|word-\w+|whole-turned-[123])\.arabseg\.json")


class SourceFile(Struct):
    """The file that a page folder was made for."""

    format: int
    sha256: str
    pages: int


class RetiredFile(Struct):
    """The annotations that a change of layout has done away with on purpose, each with its revision then."""

    format: int
    revisions: dict[str, str]


class WordPlace(Struct):
    """What a word's annotation records of its page, so that it can do without the page's other files."""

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
    """Return the part for a whole page, as its layout has turned it."""
    return part_for(None, layout.turn if layout else 0)


def place_of(source: SourceFile, layout: Layout, region: Region) -> WordPlace | None:
    """Describe where a word lies, for its annotation. Return None if the layout has no such word."""
    for row, line in enumerate(layout.lines):
        words = tuple(word for word in line.words if word.region == region)
        if words:
            lines = (PageLine((), (), words),)
            alone = replace(layout, lines=lines, text="", ignored=(), imported=None, seen_text=None)
            return WordPlace(source, row, alone)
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
    start = f"page-{key}." if key else ""
    for folder in folders:
        for name in _names_in(folder):
            if not name.startswith(start) or is_proposal_file(name):
                continue
            if found := _FILE.fullmatch(name):
                page_key, part = found.groups()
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
        return sorted(part for part in self.paths if part.startswith(("word-", WHOLE)))

    def revision(self, part: str) -> str:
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
        """Read the place that a word's annotation records, if it is really that of this word."""
        with contextlib.suppress(AnnotationError):
            place = annotation_file.parse(self._bytes(part), _PlacedFile).place
            if place:
                words = list(layouts.checked(place.layout).words())
                if len(words) == 1 and part_for(words[0].region) == part:
                    return place
        return None

    def retired(self) -> dict[str, str]:
        """Return the revision of each retired annotation. One that has been saved since is not retired."""
        with contextlib.suppress(AnnotationError):
            listed = annotation_file.parse(self._bytes(RETIRED), RetiredFile).revisions
            return {part: revision for part, revision in listed.items() if revision == self.revision(part)}
        if RETIRED in self.paths:  # the list is damaged
            return {}
        layout = self.layout()
        if layout is None:
            return {}
        # Earlier releases kept no such list, and no places: the words that they left behind are retired.
        words = {part for part in self.annotations() if not part.startswith(WHOLE)}
        left = words - parts_in_use(layout)
        return {part: self.revision(part) for part in left if not self.place(part)}

    def live(self) -> list[str]:
        """List the annotations that are not retired."""
        retired = self.retired()
        return [part for part in self.annotations() if part not in retired]

    def recovered_layout(self) -> Layout | None:
        """Make a layout of the annotated words. Of two that share ink, the confirmed or newer one is used."""
        live = self.live()
        if WHOLE in live and self.is_confirmed(WHOLE):
            return None
        live.sort(key=lambda part: (self.is_confirmed(part), last_changed(self.paths[part])), reverse=True)
        places = list(filter(None, map(self.place, live)))
        return _layout_of(places) if places else None

    def _letters(self, part: str, layout: Layout | None) -> Iterator[object]:
        """Yield each confirmed letter's label, with its box on the page as it was before any turn."""
        annotation = self.annotation(part)
        truth = annotation.truth if annotation else None
        if truth is None:
            return
        if part.startswith(WHOLE):
            left, top = 0, 0
            size = truth.size
            turn = 0 if part == WHOLE else int(part[-1])
        else:
            place = self.place(part)
            page = place.layout if place else layout
            region = _region_for(part, page)
            if page is None or region is None:
                yield part  # its place is unknown, so no other letter can equal it
                return
            left, top = region.box[:2]
            size = page.size
            turn = page.turn
        for letter in truth.letters:
            x0, y0, x1, y1 = letter.box
            yield letter.text, turned_box((x0 + left, y0 + top, x1 + left, y1 + top), size, -turn)

    def displaced(self, layout: Layout | None, before: Layout | None = None) -> list[str]:
        """Return the confirmed annotations that have letters which the page's samples do not have."""
        in_use = parts_in_use(layout)
        if not set(self.annotations()) - in_use:
            return []
        aside = [part for part in self.live() if part not in in_use and self.is_confirmed(part)]
        if not aside:
            return []
        truth: set[object] = set()
        for part in in_use:
            truth.update(self._letters(part, layout))
        return [part for part in aside if not truth.issuperset(self._letters(part, before))]


def parts_in_use(layout: Layout | None) -> set[str]:
    """Return the parts of a page's samples: its words, or else the whole page."""
    words = {part_for(word.region) for word in layout.words()} if layout else set()
    return words or {whole_part(layout)}


def _region_for(part: str, layout: Layout | None) -> Region | None:
    regions = layout.regions() if layout else ()
    return next((region for region in regions if part_for(region) == part), None)


def _layout_of(places: list[WordPlace]) -> Layout:
    """Put words' places together. Of two words that share ink, the earlier in the list is used."""
    layout = places[0].layout
    rows: dict[int, list[PageWord]] = defaultdict(list)
    used_ids = set()
    last_id = max(place.word.id for place in places)
    taken = np.empty(0, np.intp)
    for place in places:
        if place.layout.size != layout.size or place.layout.turn != layout.turn:
            continue
        word = place.word
        cells = layout.cells([word])
        if np.isin(cells, taken).mean() >= 0.1:
            continue
        if word.id in used_ids:
            last_id += 1
            word = replace(word, id=last_id)
        used_ids.add(word.id)
        taken = np.append(taken, cells)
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
