"""A page's lines and words, and their file, which docs/annotation-format.md describes."""

from collections.abc import Iterable, Iterator
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import replace

from arabseg_gui.core.cut import Point
from arabseg_gui.core.messages import Message
from arabseg_gui.core.segmentation import Box
from arabseg_gui.truth.model import annotation_file
from arabseg_gui.truth.model.annotation_file import AnnotationError
from arabseg_gui.truth.model.region import Region, grid_shape

FORMAT = 1
_MAX_PIXELS = 400_000_000

_Size = Annotated[int, Meta(ge=1, le=1_000_000)]


class PageWord(Struct, frozen=True, omit_defaults=True):
    """A word of a page: its region, and what the page's text says of it."""

    region: Region
    id: Annotated[int, Meta(ge=0)] = 0
    """The number in its sample's name, such as 17 in `a.png#w17`. It is 0 until `Pages` numbers the words."""
    text: str = ""
    """It comes from a given text, and never from what a method has recognised."""
    misfit: bool = False
    """The given text does not fit the ink here, so the word starts out flagged."""
    mended: bool = False
    """A person or an imported file chose its ink, so finding the words again leaves it alone."""
    source_id: str = ""
    """Its id in the imported file."""


class PageLine(Struct, frozen=True, omit_defaults=True):
    """A line of writing, with its words in reading order. An imported one may have none."""

    polygon: tuple[Point, ...]
    baseline: tuple[Point, ...]
    words: tuple[PageWord, ...] = ()
    text: str = ""
    """As it was given for the whole line; empty where only the words have texts."""
    source_id: str = ""


class Imported(Struct, frozen=True):
    """The whole file that a layout came from, so that an export can preserve what is not used."""

    format: str
    content: str


class Layout(Struct, frozen=True, omit_defaults=True):
    """A page's ink, divided between lines and words. Coordinates are pixels of the upright page."""

    size: tuple[_Size, _Size]
    step: Annotated[int, Meta(ge=1, le=1000)]
    """The size of a cell, in pixels, of the grid on which new regions are made."""
    stroke_width: Annotated[float, Meta(gt=0, le=1000)]
    letter_height: Annotated[float, Meta(gt=0, le=100_000)]
    """The height of a typical sub-word."""
    lines: tuple[PageLine, ...] = ()
    text: str = ""
    """The page's text, as it was given."""
    ignored: tuple[Box, ...] = ()
    """What lies in these boxes is not handwriting."""
    imported: Imported | None = None
    turn: Annotated[int, Meta(ge=0, le=3)] = 0
    """The user's rotation of the page, in anticlockwise quarter turns. All coordinates are after it."""
    seen_text: str | None = None
    """The page's text in the folder's files at the time when its words were last found. None if unknown."""
    new_proposals: bytes = b""
    """The proposals of the run that found these words. `Pages` moves them into their own file."""

    @property
    def given_text(self) -> str:
        """The text of the whole page. If there is none, the texts of its lines, each on a new line."""
        return self.text or "\n".join(line.text for line in self.lines if line.text)

    @property
    def is_finished(self) -> bool:
        """Whether every line has been split into words. An imported line (with a `source_id`) needs none."""
        return all(line.words or line.source_id for line in self.lines)

    def words(self) -> Iterator[PageWord]:
        """Yield the words in reading order."""
        return (word for line in self.lines for word in line.words)

    def regions(self) -> set[Region]:
        return {word.region for word in self.words()}

    def word_with(self, region: Region | None) -> PageWord | None:
        return next((word for word in self.words() if word.region == region), None)

    def region(self, cells: np.ndarray) -> Region:
        """Make a word's region from its ink, given as flat indices into the page's grid."""
        return Region.of(cells, self.size, self.step, self.stroke_width)

    def cells(self, words: Iterable[PageWord]) -> np.ndarray:
        """Return the ink of some words, as flat indices into the page's grid."""
        cells = [word.region.cells(self.size, self.step) for word in words]
        return np.concatenate(cells) if cells else np.empty(0, np.intp)

    @property
    def grid_shape(self) -> tuple[int, int]:
        return grid_shape(self.size, self.step)

    def place_of(self, word_id: int) -> tuple[int, int] | None:
        """Return the index of a word's line, and its index in that line."""
        for row, line in enumerate(self.lines):
            for column, word in enumerate(line.words):
                if word.id == word_id:
                    return row, column
        return None

    def with_words(self, changed: dict[Region, PageWord]) -> "Layout":
        """Return the layout with new words in place of those that have these regions."""
        lines = []
        for line in self.lines:
            words = tuple(changed.get(word.region, word) for word in line.words)
            lines.append(replace(line, words=words))
        return replace(self, lines=tuple(lines))


class _LayoutFile(Struct):
    format: int
    layout: Layout


def encode(layout: Layout) -> bytes:
    return annotation_file.to_text(_LayoutFile(FORMAT, replace(layout, new_proposals=b"")))


def decode(data: bytes) -> Layout:
    """Read a layout file. Raises AnnotationError, naming the cause."""
    return checked(annotation_file.parse(data, _LayoutFile, FORMAT).layout)


def checked(layout: Layout) -> Layout:
    """Check the ids and the regions of a layout's words, and return the layout. Raises AnnotationError."""
    width, height = layout.size
    ids = [word.id for word in layout.words()]
    boxes = [word.region.box for word in layout.words()]
    all_are_inside = all(x0 < x1 <= width and y0 < y1 <= height for x0, y0, x1, y1 in boxes)
    has_unnumbered_word = 0 in ids
    has_repeated_id = len(set(ids)) < len(ids)
    if has_unnumbered_word or has_repeated_id:
        cause = Message("each word needs an id of its own")
    elif width * height > _MAX_PIXELS or not all_are_inside:
        cause = Message("a mask lies outside the image")
    elif not all(word.region.is_whole() for word in layout.words()):
        cause = Message("a mask's runs do not fill its box")
    else:
        return layout
    raise AnnotationError("the annotation is damaged: {cause}", cause=cause)
