"""The files in a page folder such as `a.pdf.arabseg`, and what can be learnt from them without the image.

Each is named `page-KEY.PART.arabseg.json`. The key is a page's number in the file that the folder was made
for. A page that is first worked on in a later version of the file adds the start of that version's hash.
"""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model import layout as layouts
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.layout import Layout, PageLine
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
    """With this word alone."""


class _PlacedFile(Struct):
    format: int
    place: WordPlace | None = None


def file_name(key: str, part: str) -> str:
    return f"page-{key}.{part}{SUFFIX}"


def part_for(region: Region | None, turn: int = 0) -> str:
    """Return the part of a file's name that stands for a word or, with no region, for the whole page."""
    return f"word-{region.digest[:16]}" if region else f"{WHOLE}-turned-{turn}" if turn else WHOLE


def place_of(source: SourceFile, layout: Layout, region: Region) -> WordPlace | None:
    for row, line in enumerate(layout.lines):
        if words := tuple(word for word in line.words if word.region == region):
            lines = (PageLine((), (), words),)
            alone = replace(layout, lines=lines, text="", ignored=(), imported=None, seen_text=None)
            return WordPlace(source, row, alone)
    return None


def read_source(folder: Path) -> SourceFile | None:
    with contextlib.suppress(AnnotationError):
        return annotation_file.parse(safe_save.read_bytes(folder / SOURCE) or b"", SourceFile, layouts.FORMAT)
    places = (page.place(part) for page in list_pages([folder]).values() for part in page.annotations())
    return next((place.source for place in places if place), None)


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
    pages: dict[str, PageFiles] = {"1": PageFiles({WHOLE: Path(whole)})} if whole else {}
    start = f"page-{key}." if key else ""
    for folder in folders:
        with contextlib.suppress(OSError):
            names = (
                name for name in os.listdir(folder) if name.startswith(start) and not is_proposal_file(name)
            )
            for found in filter(None, map(_FILE.fullmatch, names)):
                pages.setdefault(found[1], PageFiles({})).paths[found[2]] = Path(folder, found[0])
    return pages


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
        return (safe_save.revision(self._bytes(part)) or b"").hex()[:16]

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
        with contextlib.suppress(AnnotationError):
            place = annotation_file.parse(self._bytes(part), _PlacedFile).place
            if place and [part_for(word.region) for word in layouts.checked(place.layout).words()] == [part]:
                return place
        return None

    def retired(self) -> dict[str, str]:
        """Return the revision of each retired annotation. One that has been saved since is not retired."""
        with contextlib.suppress(AnnotationError):
            listed = annotation_file.parse(self._bytes(RETIRED), RetiredFile).revisions
            return {part: revision for part, revision in listed.items() if revision == self.revision(part)}
        if RETIRED in self.paths or not (layout := self.layout()):
            return {}
        # Earlier releases kept no such list, and no places: the words that they left behind are retired.
        words = {part for part in self.annotations() if not part.startswith(WHOLE)}
        left = words - parts_in_use(layout)
        return {part: self.revision(part) for part in left if not self.place(part)}

    def live(self) -> list[str]:
        retired = self.retired()
        return [part for part in self.annotations() if part not in retired]

    def recovered_layout(self) -> Layout | None:
        """Make a layout of the annotated words. Of two that share ink, the confirmed or newer one is used."""
        live = self.live()
        if WHOLE in live and self.is_confirmed(WHOLE):
            return None
        live.sort(key=lambda part: (self.is_confirmed(part), last_changed(self.paths[part])), reverse=True)
        places = [place for part in live if (place := self.place(part))]
        if not places:
            return None
        layout = places[0].layout
        rows = dict[int, list[layouts.PageWord]]()
        ids = set[int]()
        taken = np.empty(0, np.intp)
        spare_id = max(w.id for place in places for w in place.layout.words())
        for place in places:
            (word,) = place.layout.words()
            if (place.layout.size, place.layout.turn) != (layout.size, layout.turn):
                continue
            if np.isin(cells := layout.cells([word]), taken).mean() < 0.1:
                word = replace(word, id=(spare_id := spare_id + 1)) if word.id in ids else word
                taken = np.append(taken, cells)
                ids = ids | {word.id}
                rows.setdefault(place.line, []).append(word)
        return replace(layout, lines=tuple(_line_of(words) for _, words in sorted(rows.items())))

    def _letters(self, part: str, layout: Layout | None) -> Iterator[object]:
        """Yield each confirmed letter's label, with its box on the page as it was before any turn."""
        if not (annotation := self.annotation(part)) or not (truth := annotation.truth):
            return
        if part.startswith(WHOLE):
            corner = (0, 0)
            size = truth.size
            turn = 0 if part == WHOLE else int(part[-1])
        else:
            page = place.layout if (place := self.place(part)) else layout
            word = page and next((word for word in page.words() if part_for(word.region) == part), None)
            if not page or not word:
                yield part  # it lies nobody knows where, so nothing can stand in for it
                return
            corner = word.region.box[:2]
            size = page.size
            turn = page.turn
        for letter in truth.letters:
            x0, y0, x1, y1 = np.add(letter.box, corner * 2).tolist()
            yield letter.text, turned_box((x0, y0, x1, y1), size, -turn)

    def displaced(self, layout: Layout | None, before: Layout | None = None) -> list[str]:
        """Return the confirmed annotations that have letters which the page's samples do not have."""
        in_use = parts_in_use(layout)
        if not set(self.annotations()) - in_use:
            return []
        aside = [part for part in self.live() if part not in in_use and self.is_confirmed(part)]
        truth = {letter for part in in_use for letter in self._letters(part, layout)} if aside else set()
        return [part for part in aside if not truth.issuperset(self._letters(part, before))]


def parts_in_use(layout: Layout | None) -> set[str]:
    words = {part_for(word.region) for word in layout.words()} if layout else set()
    return words or {part_for(None, layout.turn if layout else 0)}


def _line_of(words: list[layouts.PageWord]) -> PageLine:
    boxes = np.array([word.region.ink_box() for word in words], float)
    (x0, y0), (x1, y1) = boxes[:, :2].min(0).tolist(), boxes[:, 2:].max(0).tolist()
    middle = (y0 + y1) / 2
    in_order = tuple(sorted(words, key=lambda word: -word.region.box[2]))
    return PageLine(((x0, y0), (x1, y0), (x1, y1), (x0, y1)), ((x0, middle), (x1, middle)), in_order)
