"""Undoing visual order, in which some tools list a line's words, or even its letters, from the left."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from arabseg_gui.core.alphabet import LATIN
from arabseg_gui.formats.common.records import Labels, XmlLine, XmlWord
from arabseg_gui.formats.common.shape_placement import mapped

_ARABIC = re.compile("[ء-يﭐ-ﻼ]")  # an Arabic letter, or one of its presentation forms


def _is_listed_from_the_left(line: XmlLine, to_image: np.ndarray) -> bool:
    """Say whether most of a line's Arabic words lie to the right of the one that is listed before them."""
    # A word with no text of its own is judged by its line's text.
    arabic_words = [word for word in line.words if word.polygon and _ARABIC.search(word.text or line.text)]
    middles = [mapped(word.polygon, to_image)[:, 0].mean() for word in arabic_words]
    step_directions = np.sign(np.diff(middles))  # 1 is to the right, and -1 to the left
    return bool(step_directions.sum() > 0)


def _is_latin(word: XmlWord) -> bool:
    return bool(re.match(f"[{LATIN}]", word.text))


def _reversed_words(words: Sequence[XmlWord]) -> tuple[XmlWord, ...]:
    """Reverse the order of some words. A run of Latin words keeps its own order."""
    result: list[XmlWord] = []
    for is_latin, group in groupby(words, _is_latin):
        run = list(group)
        if not is_latin:
            run.reverse()
        result = run + result
    return tuple(result)


def _from_the_right(line: XmlLine, to_image: np.ndarray) -> XmlLine:
    if not _is_listed_from_the_left(line, to_image):
        return line
    words = _reversed_words(line.words)
    text = line.text
    text_as_listed = " ".join(word.text for word in line.words)
    if text.split() == text_as_listed.split():  # the line's text has the same wrong order
        text = " ".join(word.text for word in words if word.text)
    return replace(line, words=words, text=text)


def words_from_the_right(labels: Labels, to_image: np.ndarray) -> Labels:
    """Put in reading order the words of each line that lists them from the left."""
    lines = tuple(_from_the_right(line, to_image) for line in labels.lines)
    if lines == labels.lines:
        return labels
    text = labels.text if labels.has_loose_text else " ".join(line.text for line in lines).strip()
    return replace(labels, lines=lines, text=text)
