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
    first = np.maximum.accumulate(first)
    last = np.minimum.accumulate(last[::-1])[::-1]  # a running minimum from the end
    return first, last


def _number_marks(is_loose: np.ndarray, true_owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group the cells of the mask `is_loose` into marks. A mark is one letter's part of a connected piece.

    `true_owner` gives the letter of each loose cell. Return the mark of each loose cell, and the letter of
    each mark. The marks are numbered in the order of their letters.
    """
    piece_count, pieces = cv2.connectedComponents(is_loose.view(np.uint8), connectivity=8)
    # Each pair of a letter and a piece gets its own number.
    letter_and_piece = true_owner.astype(np.int64) * piece_count + pieces[is_loose]
    _, first_cell_of_mark, mark_of_cell = np.unique(letter_and_piece, return_index=True, return_inverse=True)
    return mark_of_cell, true_owner[first_cell_of_mark]


def _wrong_marks(
    mark_of_cell: np.ndarray, is_right: np.ndarray, has_letter: np.ndarray, stroke: float
) -> np.ndarray:
    """List the marks that are mostly in a wrong letter, or are lost. Tiny marks are ignored.

    The arrays have an entry for each loose cell. `has_letter` says whether the result gave it to any letter.
    `stroke` is the stroke width in cells.
    """
    areas = np.bincount(mark_of_cell)
    right_areas = np.bincount(mark_of_cell, weights=is_right)
    misassigned_areas = np.bincount(mark_of_cell, weights=~is_right & has_letter)
    is_large = areas >= _SMALLEST_MARK * stroke**2
    is_misassigned = misassigned_areas > right_areas
    is_lost = right_areas < _LEAST_RIGHT_SHARE * areas
    return np.flatnonzero(is_large & (is_misassigned | is_lost))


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
    has_letter = found_owner >= 0
    mark_of_cell, letter_of_mark = _number_marks(is_loose, true_owner)
    first, last = _allowed_letters(truth.count, count, pairs)
    is_noise = true_owner == NOISE
    index = true_owner.clip(0)  # noise has no letter; its result in the next line is not used
    in_allowed_letter = (first[index] <= found_owner) & (found_owner <= last[index])
    is_right = np.where(is_noise, ~has_letter, in_allowed_letter)
    # A found letter that holds only marks is already counted as an extra cut.
    letters_with_bodies = np.unique(owner[truth.body])
    is_right |= has_letter & ~np.isin(found_owner, letters_with_bodies)
    wrong_marks = _wrong_marks(mark_of_cell, is_right, has_letter, stroke=true.stroke_width / true.step)
    if not len(wrong_marks):
        return []
    marks = np.full(is_loose.shape, PAPER, np.int32)
    marks[is_loose] = mark_of_cell
    boxes_in_cells = label_boxes(marks, len(letter_of_mark))[wrong_marks]
    boxes = (boxes_in_cells * true.step).tolist()
    true_letters = letter_of_mark[wrong_marks].tolist()
    strays: list[tuple[tuple[int, ...], Box]] = []
    for true_letter, box in zip(true_letters, boxes, strict=True):
        letters = () if true_letter == NOISE else (true_letter,)
        strays.append((letters, tuple(box)))
    return strays
