"""What PAGE and ALTO share: a line of words of glyphs, each with a box."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.core.segmentation import Box, Segmentation
from arabseg_gui.formats.parsing import split_numbers
from arabseg_gui.formats.records import FormatError, checked_points

UNREAD = "\ufffd"
"""Stands for a letter with no label, where a character is required."""


def enclosing(points: Iterable[Iterable[int]]) -> Box:
    x, y = zip(*points, strict=True)
    return min(x), min(y), max(x), max(y)


def spelling(segmentation: Segmentation, letters: range) -> str:
    return "".join(segmentation.labels[index] or UNREAD for index in letters)


def only_line(root: Element) -> Element:
    lines = list(root.iter("TextLine"))
    if len(lines) > 1:
        raise FormatError(f"it has {len(lines)} lines of text; give one word or line to an image")
    return lines[0] if lines else Element("TextLine")


def known_text(text: str) -> str:
    return "" if UNREAD in text else text


def read_baseline(text: str | None) -> tuple[Point, ...]:
    numbers = split_numbers(text or "")
    return as_points(checked_points(numbers, 2)) if len(numbers) > 2 else ()


def points_text(points: Iterable[Iterable[float]]) -> str:
    return " ".join(",".join(str(max(0, round(value))) for value in point) for point in points)
