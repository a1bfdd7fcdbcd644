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

_RESERVED_STEMS = ("classes", "annotations", "transcriptions")  # the stems of files that an export adds


@dataclass(frozen=True, eq=False)
class ExportWord:
    """A sample with all that an export may write of it."""

    name: str
    sample: Sample
    annotation: Annotation | None
    text: str
    """The text that was typed or given. If there is none, what its confirmed letters spell."""
    writer: str
    flag: str = ""
    """Why it is flagged; empty if it is not."""
    page_ink: np.ndarray | None = None
    """The ink of all the page's words, on the grid of the page's layout."""
    text_on_page: str = ""
    """The text that the page's layout has for it."""
    proposal: Segmentation | None = None
    """Letters that nobody has confirmed, to be written as machine-labelled."""
    confidence: float | None = None
    line_text: str = ""
    """For a word of a page, the text of its line."""
    is_left_out: bool = False
    """Its whole line was left out in proofreading, so no format writes it."""

    @property
    def has_letters(self) -> bool:
        return bool(self.proposal or (self.annotation and self.annotation.truth))

    @property
    def machine_fields(self) -> dict[str, object]:
        """The fields that say that the word is machine-labelled, and how sure. Empty for a confirmed word."""
        if not self.proposal:
            return {}
        if self.confidence is None:
            return {MACHINE_KEY: True}
        return {MACHINE_KEY: True, "confidence": self.confidence}

    @property
    def typed_text(self) -> str:
        """The text that a person gave a page's word in place of the page's own; empty if there is none."""
        stored_text = self.annotation.text if self.annotation else ""
        repeats_page_text = stored_text in (self.text_on_page, clean_text(self.text_on_page))
        return "" if repeats_page_text else stored_text

    @cached_property
    def letters(self) -> Segmentation:
        """Its proposal if it has one, or else its truth. Ink that is labelled as a scribble becomes noise."""
        letters = self.proposal or (self.annotation.truth if self.annotation else None)
        assert letters is not None
        # Go backwards, because removing a letter changes the indices of those after it.
        for index, label in reversed(list(enumerate(letters.labels))):
            if label and is_scribble(label):
                letters = give(letters, letters.owner == index, NOISE)
        return letters

    @cached_property
    def positions(self) -> list[str]:
        """Each letter's position, such as "initial". It is "unknown" at or beside a letter with no label."""
        labels = self.letters.labels
        spaces = {index for index, cut in enumerate(self.letters.cuts) if cut.space}
        forms = positions([label or "" for label in labels], spaces)
        positions_of_letters: list[str] = []
        for index, form in enumerate(forms):
            with_neighbours = labels[max(0, index - 1) : index + 2]
            positions_of_letters.append(form if all(with_neighbours) else "unknown")
        return positions_of_letters

    @cached_property
    def _with_neighbours_as_noise(self) -> Segmentation:
        """Its letters, with the ink of the page's other words as noise."""
        letters = self.letters
        if self.page_ink is None:
            return letters
        left, top = (edge // letters.step for edge in self.sample.offset)
        page_ink = self.page_ink[top : top + letters.owner.shape[0], left : left + letters.owner.shape[1]]
        neighbours_ink = page_ink & (letters.owner == PAPER)
        return replace(letters, owner=np.where(neighbours_ink, np.int16(NOISE), letters.owner))

    def polygon(self, index: int) -> np.ndarray:
        """Return a letter's outline on the page. It holds no ink of another letter or word."""
        return np.asarray(np.add(outline(self._with_neighbours_as_noise, index), self.sample.offset))

    @property
    def suffix(self) -> str:
        """What its file names add to the sheet's stem: "_w3" for word 3 of a page, or else nothing."""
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
    def class_fields(self) -> dict[str, object]:
        """The fields to export for the letter's plain class and its position."""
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
    def word_fields(self) -> dict[str, object]:
        """The fields to export about the letter's word.

        They say whether the word is machine-labelled. On a page they also give the word's number, so that an
        import can group the letters into words again.
        """
        word_number = Name.of(self.word.name).word
        if not word_number:
            return self.word.machine_fields
        return {"word_id": word_number, **self.word.machine_fields}


@dataclass(frozen=True)
class ExportImage:
    """An image of one word or line, or a page."""

    name: str
    stem: str
    """The name of its label files, without the extension."""
    image_name: str
    """Where its image is in the export."""
    size: tuple[int, int]
    words: tuple[ExportWord, ...]
    layout: Layout | None = None
    text: str = ""
    """Its whole text, with a newline between lines."""
    writer: str = ""
    needs_new_image: bool = False
    """Its image cannot be a copy of the source file, so it is written as a new PNG."""
    is_painted: bool = False
    """The words that have no letters are painted out of its image."""

    @property
    def painted_out(self) -> int:
        """The number of words that are painted out of its image."""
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
    """Return the stem for a page's files: `a` for a.png, and `a_p3` for page 3 of a.pdf."""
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
    """Choose each page's file names. If two images differ only in their extension, their stems keep it.

    With `flat`, x/a.png becomes x__a.png, unless two images would then have the same name.
    """
    names = {page: readable_name(page) for page in pages}
    flattened = {page: name.replace("/", "__") for page, name in names.items()}
    if flat and len(set(flattened.values())) == len(names):
        names = flattened
    stem_counts = Counter(stem_of(name).lower() for name in names.values())
    stem_counts.update(_RESERVED_STEMS)  # so that classes.png also keeps its extension
    export_names = {}
    for page, name in names.items():
        is_shared = stem_counts[stem_of(name).lower()] > 1
        export_names[page] = ExportName(stem_of(name, with_extension=is_shared), name)
    return export_names
