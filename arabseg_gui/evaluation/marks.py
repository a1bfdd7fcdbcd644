"""Finding the dots and other loose marks that a result gives to the wrong letter."""

from collections.abc import Iterable

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER, Box, label_boxes
from arabseg_gui.evaluation.ink import CutGeometry

_SMALLEST_MARK = 0.5  # in squared stroke widths; a dot is about 1 to 3
_LEAST_RIGHT_SHARE = 0.1
"""A mark is lost if less than this share of it is right. Other preprocessing may only make it thinner."""


def _allowed_letters(
    true_count: int, found_count: int, pairs: Iterable[tuple[int, int]]
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each true letter, the first and the last found letter that may own its marks.

    These are the found letters between the nearest paired cuts on each side of the true letter. `pairs` holds
    the indices of a true cut and a found cut.
    """
    first = np.zeros(true_count, int)
    last = np.full(true_count, found_count - 1)
    for true_cut, found_cut in pairs:
        first[true_cut + 1] = found_cut + 1
        last[true_cut] = found_cut
    # A letter beside an unpaired cut takes the limit of its neighbour on that side.
    return np.maximum.accumulate(first), np.minimum.accumulate(last[::-1])[::-1]


def stray_marks(
    truth: CutGeometry, owner: np.ndarray, count: int, pairs: Iterable[tuple[int, int]]
) -> list[tuple[tuple[int, ...], Box]]:
    """List the marks that went to a wrong letter or were lost, in reading order.

    Each item is the mark's true letter (an empty tuple for noise) and its box. `owner` holds the result's
    `count` letters on the truth's grid, and `pairs` the true and found cuts that were paired. A mark is not
    listed if fixing the cuts would fix it too, so no error counts twice.
    """
    true = truth.segmentation
    is_loose = (true.owner != PAPER) & ~truth.body
    if not (count and truth.count and is_loose.any()):
        return []
    # These arrays have an entry for each loose cell.
    true_owner = true.owner[is_loose]
    found_owner = owner[is_loose]
    _, pieces = cv2.connectedComponents(is_loose.view(np.uint8), connectivity=8)
    # A mark is one letter's part of a piece, so the two are packed into one number.
    letter_and_piece = (true_owner.astype(np.int64) << 32) + pieces[is_loose]
    _, first_cell_of_mark, mark_of_cell = np.unique(letter_and_piece, return_index=True, return_inverse=True)
    first, last = _allowed_letters(truth.count, count, pairs)
    is_noise = true_owner == NOISE
    index = true_owner.clip(0)
    in_allowed_letter = (first[index] <= found_owner) & (found_owner <= last[index])
    is_right = np.where(is_noise, found_owner < 0, in_allowed_letter)
    # A found letter that holds only marks is already counted as an extra cut.
    letters_with_bodies = np.unique(owner[truth.body])
    is_right |= (found_owner >= 0) & ~np.isin(found_owner, letters_with_bodies)
    # These arrays have an entry for each mark.
    areas = np.bincount(mark_of_cell)
    right_areas = np.bincount(mark_of_cell, weights=is_right)
    misassigned_areas = np.bincount(mark_of_cell, weights=~is_right & (found_owner >= 0))
    is_large = areas >= _SMALLEST_MARK * (true.stroke_width / true.step) ** 2
    is_misassigned = misassigned_areas > right_areas
    is_lost = right_areas < _LEAST_RIGHT_SHARE * areas
    wrong_marks = np.flatnonzero(is_large & (is_misassigned | is_lost))
    if not len(wrong_marks):
        return []
    marks = np.full(is_loose.shape, PAPER, np.int32)
    marks[is_loose] = mark_of_cell
    boxes = (label_boxes(marks, len(areas))[wrong_marks] * true.step).tolist()
    true_letters = true_owner[first_cell_of_mark[wrong_marks]].tolist()
    strays: list[tuple[tuple[int, ...], Box]] = []
    for true_letter, box in zip(true_letters, boxes, strict=True):
        letters = () if true_letter == NOISE else (true_letter,)
        strays.append((letters, tuple(box)))
    return strays
