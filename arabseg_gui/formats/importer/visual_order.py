"""Undoing visual order, in which some tools list a line's words, or even its letters, from the left."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from arabseg_gui.core.alphabet import LATIN, bare, letters_turned
from arabseg_gui.formats.common.records import Labels, XmlLine
from arabseg_gui.formats.common.shape_placement import mapped

_CLEARLY_NEARER = 0.75  # of the edit distance of the text as it stands


def _words_turned(text: str) -> str:
    return " ".join(text.split()[::-1])


def _each_word_turned(text: str) -> str:
    return " ".join(map(letters_turned, text.split()))


def best_turning(texts: Sequence[str], readings: Sequence[str]) -> Callable[[str], str] | None:
    """The reversal that brings the lines' texts clearly nearer to what is read in their ink, if one does."""
    from rapidfuzz.distance import Levenshtein

    def distance(turn: Callable[[str], str]) -> int:
        pairs = zip(texts, readings, strict=True)
        return sum(Levenshtein.distance(bare(turn(text)), bare(reading)) for text, reading in pairs if text)

    best = min((letters_turned, _each_word_turned, _words_turned), key=distance)
    return best if distance(best) < _CLEARLY_NEARER * distance(str) else None


def _from_the_right(line: XmlLine, to_image: np.ndarray) -> XmlLine:
    arabic = [word for word in line.words if word.polygon and re.search("[ء-يﭐ-ﻼ]", word.text or line.text)]
    steps = np.diff([mapped(word.polygon, to_image)[:, 0].mean() for word in arabic])
    if np.sign(steps).sum() <= 0:
        return line
    runs = [
        list(run) for _, run in groupby(line.words, lambda w: bool(re.match(f"[{LATIN}]", w.text)) or id(w))
    ]
    words = tuple(word for run in runs[::-1] for word in run)
    as_listed = line.text.split() == " ".join(word.text for word in line.words).split()
    text = " ".join(word.text for word in words if word.text) if as_listed else line.text
    return replace(line, words=words, text=text)


def words_from_the_right(labels: Labels, to_image: np.ndarray) -> Labels:
    """Put in reading order the words of each line that lists them from the left."""
    lines = tuple(_from_the_right(line, to_image) for line in labels.lines)
    if lines == labels.lines:
        return labels
    text = labels.text if labels.has_loose_text else " ".join(line.text for line in lines).strip()
    return replace(labels, lines=lines, text=text)
