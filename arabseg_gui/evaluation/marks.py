"""Finding the dots and other loose marks that a result gives to the wrong letter."""

from collections.abc import Iterable

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER, Box, label_boxes
from arabseg_gui.evaluation.ink import CutGeometry

_SMALLEST_MARK = 0.5  # in squared stroke widths; a dot is about 1 to 3
_LOST = 0.1  # another threshold makes a dot thinner, so it is lost only if less than this share is left


def _allowed(letters: int, found: int, pairs: Iterable[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Find, for each true letter, the first and last found letter between the paired cuts beside it."""
    first = np.zeros(letters, int)
    last = np.full(letters, found - 1)
    for true_cut, found_cut in pairs:
        first[true_cut + 1] = found_cut + 1
        last[true_cut] = found_cut
    return np.maximum.accumulate(first), np.minimum.accumulate(last[::-1])[::-1]


def stray_marks(
    truth: CutGeometry, owner: np.ndarray, count: int, pairs: Iterable[tuple[int, int]]
) -> list[tuple[tuple[int, ...], Box]]:
    """List each wrong mark's true letter (none for noise) and box, in reading order.

    `owner` holds the result's `count` letters on the truth's grid, and `pairs` the true and found cuts that
    were paired. A mark is wrong if it would still be so once the cuts were fixed: no error counts twice.
    """
    true = truth.segmentation
    loose = (true.owner != PAPER) & ~truth.body
    if not (count and truth.count and loose.any()):
        return []
    # These arrays have an entry for each loose cell.
    letter = true.owner[loose]
    given = owner[loose]
    _, pieces = cv2.connectedComponents(loose.view(np.uint8), connectivity=8)
    # A mark is one letter's part of a piece, so the two are packed into one number.
    letter_and_piece = (letter.astype(np.int64) << 32) + pieces[loose]
    _, cell, mark = np.unique(letter_and_piece, return_index=True, return_inverse=True)
    first, last = _allowed(truth.count, count, pairs)
    is_noise = letter == NOISE
    index = letter.clip(0)
    in_allowed_letter = (first[index] <= given) & (given <= last[index])
    right = np.where(is_noise, given < 0, in_allowed_letter)
    # A found letter that holds only marks is already counted as an extra cut.
    letters_with_bodies = np.unique(owner[truth.body])
    right |= (given >= 0) & ~np.isin(given, letters_with_bodies)
    areas = np.bincount(mark)
    kept = np.bincount(mark, weights=right)
    misgiven = np.bincount(mark, weights=~right & (given >= 0))
    large = areas >= _SMALLEST_MARK * (true.stroke_width / true.step) ** 2
    wrong = np.flatnonzero(large & ((misgiven > kept) | (kept < _LOST * areas)))
    if not len(wrong):
        return []
    marks = np.full(loose.shape, PAPER, np.int32)
    marks[loose] = mark
    boxes = (label_boxes(marks, len(areas))[wrong] * true.step).tolist()
    true_letters = letter[cell[wrong]].tolist()
    strays: list[tuple[tuple[int, ...], Box]] = []
    for true_letter, box in zip(true_letters, boxes, strict=True):
        letters = () if true_letter == NOISE else (true_letter,)
        strays.append((letters, tuple(box)))
    return strays
