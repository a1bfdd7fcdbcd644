"""Undoing visual order, in which some tools list a line's words, or even its letters, from the left."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np

from arabseg_gui.core.alphabet import LATIN
from arabseg_gui.formats.common.records import Labels, XmlLine
from arabseg_gui.formats.common.shape_placement import mapped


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
