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
"""The dots that each class counts as in the cutting rules. Vowel signs, such as shadda, count as none."""

_TWO_DOTS = 1.5
"""The ratio of width to height that table 1 calls n."""
_BASELINE_REACH = 0.2
"""Letter heights by which a sub-word's baseline may differ from the line's."""
_LEAST_BASELINE_INK = 0.45
"""Letter heights of ink that a row needs to be a baseline."""


def _open_sides(mark: Mark, stroke: float) -> set[str]:
    """Name the sides ("north", "south", "east", "west") to which a mark has a large enough cavity."""
    # A cavity must cover 3 pixels, 7% of the mark's box, and 40% of a square as wide as the pen.
    least_area = max(3.0, 0.07 * mark.mask.size, 0.4 * stroke**2)
    return {side for side, mask in cavities(mark.mask).items() if np.count_nonzero(mask) >= least_area}


def classify_by_table(mark: Mark, stroke: float, letter_height: float) -> str:
    """Classify a mark by table 1 as printed. Where its rules overlap, the cavities are tried first.

    `letter_height` is not used. It is here so that this takes the same arguments as `classify_mark`.
    """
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
    is_long_stroke = mark.dots == 0  # `count_dots` gives no dots for a long stroke
    is_upright_stroke = height > 2 * width and height > 0.3 * letter_height
    if is_long_stroke or is_upright_stroke:
        return ALIF
    if mark.dots == 1:  # too small to have a shape
        return DOT_ABOVE if mark.above else DOT_UNDER
    open_sides = _open_sides(mark, stroke)
    if not mark.above:
        return HAMZA_UNDER if open_sides & {"east", "west"} else TWO_UNDER
    is_wave = "north" in open_sides and "south" in open_sides
    if is_wave and width > 2 * height:
        return MADDA
    is_flat = height <= 0.4 * width
    if is_flat or not open_sides:  # two dots that are written as one dash
        return TWO_ABOVE
    return SHADDA if "north" in open_sides else THREE_OR_HAMZA


def own_baseline(subword: SubWord) -> int:
    """Find the row with most ink near the line's baseline. A lone ا or ر keeps the line's baseline."""
    reach = int(_BASELINE_REACH * subword.letter_height)
    first = max(0, subword.baseline - reach)
    stop = max(0, subword.baseline + reach + 1)
    band = subword.mask[first:stop]
    if not len(band) or band.sum(axis=1).max() < _LEAST_BASELINE_INK * subword.letter_height:
        return subword.baseline
    # `baseline_row` smooths over the rows. Empty rows are added above and below, since the smoothing would
    # otherwise mirror a stroke at the band's edge and count it twice.
    margin = 2 * int(subword.stroke)
    padded_band = np.pad(band, ((margin, margin), (0, 0)))
    row_in_band = baseline_row(padded_band, subword.stroke) - margin
    return first + row_in_band


def prepare(subword: SubWord, as_published: bool = False) -> tuple[SubWord, list[str]]:
    """Copy a sub-word with its own baseline, and with each mark's dots set by its class.

    Also return the class of each mark.
    """
    classify = classify_by_table if as_published else classify_mark
    classes = [classify(mark, subword.stroke, subword.letter_height) for mark in subword.marks]
    marks = [replace(mark, dots=DOTS[name]) for mark, name in zip(subword.marks, classes, strict=True)]
    return replace(subword, baseline=own_baseline(subword), marks=marks), classes
