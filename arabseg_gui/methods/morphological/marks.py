"""A sub-word's own baseline, and the nine classes of marks (the paper's table 1)."""

from dataclasses import replace

import numpy as np

from arabseg_gui.imaging.features.cavities import cavities
from arabseg_gui.imaging.features.subwords import Mark, SubWord
from arabseg_gui.imaging.ink.measures import baseline_row

DOT_ABOVE, DOT_UNDER = "Dot above", "Dot under"
TWO_ABOVE, TWO_UNDER = "Two dots above", "Two dots under"
THREE_OR_HAMZA, HAMZA_UNDER = "Three dots or hamza above", "Hamza under"
MADDA, SHADDA, ALIF = "Madda", "Shadda", "Alif"

DOTS = {
    DOT_ABOVE: 1,
    DOT_UNDER: 1,
    TWO_ABOVE: 2,
    TWO_UNDER: 2,
    THREE_OR_HAMZA: 3,
    HAMZA_UNDER: 1,
    MADDA: 0,
    SHADDA: 0,
    ALIF: 0,
}
"""What each class counts for in the cutting rules. Madda and shadda are vowel signs, which they ignore."""

_TWO_DOTS = 1.5
"""The ratio of width to height that table 1 calls n."""
_BASELINE_REACH = 0.2
"""Letter heights by which a sub-word's baseline may differ from the line's."""
_LEAST_BASELINE_INK = 0.45
"""Letter heights of ink that a row needs to be a baseline."""


def _open_sides(mark: Mark, stroke: float) -> set[str]:
    """Name the sides to which a mark has a cavity that is large enough to count."""
    least_area = max(3.0, 0.07 * mark.mask.size, 0.4 * stroke**2)
    return {side for side, mask in cavities(mark.mask).items() if np.count_nonzero(mask) >= least_area}


def classify_by_table(mark: Mark, stroke: float, letter_height: float) -> str:
    """Classify a mark by table 1 as printed. Where its rules overlap, the cavities are tried first."""
    height, width = mark.mask.shape
    open_sides = _open_sides(mark, stroke)
    if mark.above and "north" in open_sides:
        return MADDA if "south" in open_sides else SHADDA
    if open_sides & {"south", "west"}:
        return THREE_OR_HAMZA if mark.above else HAMZA_UNDER
    if height > 2 * width and not mark.above:
        return ALIF
    if width > _TWO_DOTS * height:
        return TWO_ABOVE if mark.above else TWO_UNDER
    return DOT_ABOVE if mark.above else DOT_UNDER


def classify_mark(mark: Mark, stroke: float, letter_height: float) -> str:
    """Classify a mark by its size and cavities. This is the default mode's version of table 1."""
    height, width = mark.mask.shape
    if mark.dots == 0 or (height > 2 * width and height > 0.3 * letter_height):
        return ALIF
    if mark.dots == 1:  # too small to have a shape
        return DOT_ABOVE if mark.above else DOT_UNDER
    open_sides = _open_sides(mark, stroke)
    if not mark.above:
        return HAMZA_UNDER if open_sides & {"east", "west"} else TWO_UNDER
    if {"north", "south"} <= open_sides and width > 2 * height:
        return MADDA
    if "north" in open_sides and height > 0.4 * width:
        return SHADDA
    return THREE_OR_HAMZA if open_sides - {"north"} and height > 0.4 * width else TWO_ABOVE


def own_baseline(subword: SubWord) -> int:
    """Find the row with most ink near the line's baseline. A lone ا or ر keeps the line's baseline."""
    reach = int(_BASELINE_REACH * subword.letter_height)
    first = max(0, subword.baseline - reach)
    band = subword.mask[first : max(0, subword.baseline + reach + 1)]
    if not len(band) or band.sum(axis=1).max() < _LEAST_BASELINE_INK * subword.letter_height:
        return subword.baseline
    margin = 2 * int(subword.stroke)  # the smoothing would mirror a stroke at the band's edge
    return first - margin + baseline_row(np.pad(band, ((margin, margin), (0, 0))), subword.stroke)


def prepare(subword: SubWord, as_published: bool = False) -> tuple[SubWord, list[str]]:
    """Copy a sub-word with its own baseline, and with each mark's dots set by its class.

    Also return the class of each mark.
    """
    classify = classify_by_table if as_published else classify_mark
    classes = [classify(mark, subword.stroke, subword.letter_height) for mark in subword.marks]
    marks = [replace(mark, dots=DOTS[name]) for mark, name in zip(subword.marks, classes, strict=True)]
    return replace(subword, baseline=own_baseline(subword), marks=marks), classes
