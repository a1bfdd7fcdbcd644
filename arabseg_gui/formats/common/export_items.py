"""What an export writes: sheets, each an image or a page with its words."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from arabseg_gui.core.alphabet import clean_text, is_scribble, plain_class, positions
from arabseg_gui.core.editing import give
from arabseg_gui.core.files import readable_name
from arabseg_gui.core.segmentation import NOISE, PAPER, Box, Segmentation
from arabseg_gui.formats.common.polygons import outline
from arabseg_gui.formats.common.records import MACHINE_KEY, UNLABELLED
from arabseg_gui.truth.model.annotation import Annotation
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.sample import Sample
from arabseg_gui.truth.model.sample_name import Name

_OWN_FILES = ("classes", "annotations", "transcriptions")


@dataclass(frozen=True, eq=False)
class ExportWord:
    """A sample with all that an export may write of it."""

    name: str
    sample: Sample
    annotation: Annotation | None
    text: str
    """As it was typed or given; failing that, what its confirmed letters spell."""
    writer: str
    flag: str = ""
    """Why it is flagged; empty if it is not."""
    page_ink: np.ndarray | None = None
    """That of all the page's words, on the grid of its layout."""
    text_on_page: str = ""
    """The text that the page's layout has for it."""
    proposal: Segmentation | None = None
    """Letters that nobody has confirmed, to be written as machine-labelled."""
    confidence: float | None = None
    line_text: str = ""
    """That of the line which a page's word is on."""
    is_left_out: bool = False
    """Its whole line was left out in proofreading, so no format writes it."""

    @property
    def has_letters(self) -> bool:
        return bool(self.proposal or (self.annotation and self.annotation.truth))

    @property
    def marks(self) -> dict[str, object]:
        """The keys that tell a machine-labelled word's letters from confirmed ones."""
        if not self.proposal:
            return {}
        if self.confidence is None:
            return {MACHINE_KEY: True}
        return {MACHINE_KEY: True, "confidence": self.confidence}

    @property
    def typed_text(self) -> str:
        """The text that a person gave a page's word in place of the page's own; empty if there is none."""
        own = self.annotation.text if self.annotation else ""
        return "" if own in (self.text_on_page, clean_text(self.text_on_page)) else own

    @cached_property
    def letters(self) -> Segmentation:
        """Its truth, or else its proposal. Ink that is labelled with a scribble's sign is noise."""
        letters = self.proposal or (self.annotation.truth if self.annotation else None)
        assert letters is not None
        for index, label in reversed(list(enumerate(letters.labels))):
            if label and is_scribble(label):
                letters = give(letters, letters.owner == index, NOISE)
        return letters

    @cached_property
    def positions(self) -> list[str]:
        """Each letter's form, which is unknown beside an unlabelled one."""
        labels = self.letters.labels
        spaces = {index for index, cut in enumerate(self.letters.cuts) if cut.space}
        forms = positions([label or "" for label in labels], spaces)
        known: list[str] = []
        for index, form in enumerate(forms):
            with_neighbours = labels[max(0, index - 1) : index + 2]
            known.append(form if all(with_neighbours) else "unknown")
        return known

    @cached_property
    def _among_neighbours(self) -> Segmentation:
        """Its letters, with the ink of the page's other words as noise."""
        own = self.letters
        if self.page_ink is None:
            return own
        left, top = (edge // own.step for edge in self.sample.offset)
        ink = self.page_ink[top : top + own.owner.shape[0], left : left + own.owner.shape[1]]
        return replace(own, owner=np.where(ink & (own.owner == PAPER), np.int16(NOISE), own.owner))

    def polygon(self, index: int) -> np.ndarray:
        """Return a letter's outline on the page. It holds no ink of another letter or word."""
        return np.asarray(np.add(outline(self._among_neighbours, index), self.sample.offset))

    @property
    def suffix(self) -> str:
        """What its files add to its sheet's stem."""
        number = Name.of(self.name).word
        return f"_w{number}" if number else ""


@dataclass(frozen=True)
class SheetLetter:
    """A letter, with its place on the exported image."""

    word: ExportWord
    index: int

    @property
    def label(self) -> str | None:
        return self.word.letters.labels[self.index]

    @property
    def plain_class(self) -> str:
        return plain_class(self.label or "")

    @property
    def position(self) -> str:
        return self.word.positions[self.index]

    @property
    def forms(self) -> dict[str, object]:
        """The keys for its plain class and its position."""
        return {"plain_class": self.plain_class or UNLABELLED, "position": self.position}

    @property
    def box(self) -> Box:
        x0, y0, x1, y1 = self.word.letters.letters[self.index].box
        left, top = self.word.sample.offset
        return x0 + left, y0 + top, x1 + left, y1 + top

    @property
    def polygon(self) -> list[list[int]]:
        return list(self.word.polygon(self.index).tolist())

    @property
    def word_fact(self) -> dict[str, object]:
        """Its word's marks and, on a page, its number, by which an import groups the letters again."""
        number = Name.of(self.word.name).word
        if not number:
            return self.word.marks
        return {"word_id": number, **self.word.marks}


@dataclass(frozen=True)
class ExportImage:
    """An image of one word or line, or a page."""

    name: str
    stem: str
    """For its files."""
    image_name: str
    """Where its image is in the export."""
    size: tuple[int, int]
    words: tuple[ExportWord, ...]
    layout: Layout | None = None
    text: str = ""
    """All of it, with a newline between lines."""
    writer: str = ""
    is_drawn: bool = False
    """Its image is not simply that of a file, so it is written as a PNG."""
    is_painted: bool = False
    """The words that have no letters are painted out of its image."""

    @property
    def painted_out(self) -> int:
        return len(self.words) - len(self.labelled) if self.is_painted else 0

    @property
    def image_file(self) -> str:
        return PurePosixPath(self.image_name).name

    @property
    def labelled(self) -> list[ExportWord]:
        return [word for word in self.words if word.has_letters]

    def letters(self) -> Iterator[SheetLetter]:
        """Yield the letters of all its words, in reading order."""
        for word in self.labelled:
            for index in range(len(word.letters.labels)):
                yield SheetLetter(word, index)


def stem_of(page: str, with_extension: bool = False) -> str:
    """Name a page's files, without their extension: `a` for a.png, and `a_p3` for page 3 of a.pdf."""
    file, number, _ = Name.of(page)
    stem = file
    if not with_extension:
        stem = file.rpartition(".")[0] or file
    return f"{stem}_p{number}" if number else stem


class ExportName(NamedTuple):
    """What an image's or a page's files are called in an export."""

    stem: str
    image: str
    """The name of a copy of its file."""


def names_of(pages: Collection[str], flat: bool) -> dict[str, ExportName]:
    """Name each page's files. A stem keeps its extension where two images differ only in that.

    With `flat`, x/a.png becomes x__a.png, unless two images would then have one name.
    """
    names = {page: readable_name(page) for page in pages}
    flattened = {page: name.replace("/", "__") for page, name in names.items()}
    if flat and len(set(flattened.values())) == len(names):
        names = flattened
    stem_counts = Counter(stem_of(name).lower() for name in names.values())
    stem_counts.update(_OWN_FILES)
    export_names = {}
    for page, name in names.items():
        is_shared = stem_counts[stem_of(name).lower()] > 1
        export_names[page] = ExportName(stem_of(name, with_extension=is_shared), name)
    return export_names
