"""What PAGE and ALTO share: a line of words of glyphs, each with a box."""

import contextlib
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.core.segmentation import Box, Segmentation
from arabseg_gui.formats.parsing import split_numbers
from arabseg_gui.formats.records import Labels, TextLine, TrueWord
from arabseg_gui.formats.shapes import FormatError, Shape, check_count, checked_points, left_out

UNREAD = "\ufffd"
"""Stands for a letter with no label, where a character is required."""


def enclosing(points: Iterable[Iterable[int]]) -> Box:
    x, y = zip(*points, strict=True)
    return min(x), min(y), max(x), max(y)


def spelling(segmentation: Segmentation, letters: range) -> str:
    return "".join(segmentation.labels[index] or UNREAD for index in letters)


def baseline_of(word: TrueWord) -> tuple[Point, ...]:
    """The annotation's, or else a level one through the row with the most ink."""
    if len(word.annotation.baseline) > 1:
        return word.annotation.baseline
    segmentation = word.segmentation
    x0, _, x1, _ = enclosing(
        corner for letter in segmentation.letters for corner in (letter.box[:2], letter.box[2:])
    )
    y = (float((segmentation.owner >= 0).sum(axis=1).argmax()) + 0.5) * segmentation.step
    return (x0, y), (x1, y)


def known_text(text: str) -> str:
    return "" if UNREAD in text else text.strip()


def read_points(coordinates: object, least: int) -> tuple[Point, ...]:
    """Empty if they are missing or malformed."""
    with contextlib.suppress(FormatError):
        numbers = split_numbers(coordinates) if isinstance(coordinates, str) else coordinates
        return as_points(checked_points(numbers, least))
    return ()


class GlyphReader:
    """This numbers a page's glyphs, and keeps a note on each that cannot be read."""

    def __init__(self, read: Callable[[Element], Shape]) -> None:
        self._read, self._count = read, 0
        self.strays: list[str] = []

    def glyphs(self, word: Element) -> tuple[Shape, ...]:
        """Glyphs with one outline are one shape, and a hamza or madda of its own joins its letter's label."""
        shapes: list[Shape] = []
        for element in word.iter("Glyph"):
            self._count += 1
            check_count(self._count)
            try:
                shape = replace(self._read(element), number=self._count)
            except FormatError as error:
                self.strays.append(left_out(self._count, error))
                continue
            if shapes:
                both = (shapes[-1].label or "") + (shape.label or "")
                if shapes[-1].geometry == shape.geometry:
                    shapes[-1] = replace(shapes[-1], label=both)
                    continue
                if len(composed := unicodedata.normalize("NFC", both)) < len(both):
                    shapes[-1] = replace(shapes[-1], label=composed)
            shapes.append(shape)
        return tuple(shapes)


def labels_of(
    image: str, size: tuple[float, float], lines: Sequence[TextLine], strays: Sequence[str], document: str
) -> Labels:
    """The text, baseline and shapes are set as well, for an image that is one word or line."""
    return Labels(
        image.strip(),
        tuple(glyph for line in lines for word in line.words for glyph in word.glyphs),
        tuple(strays),
        size,
        literal=True,
        text=" ".join(line.text for line in lines).strip(),
        baseline=lines[0].baseline if len(lines) == 1 else (),
        lines=tuple(lines),
        document=document,
    )


def points_text(points: Iterable[Iterable[float]]) -> str:
    return " ".join(",".join(str(max(0, round(value))) for value in point) for point in points)
