"""Finding the dots and other loose marks that a result gives to the wrong letter."""

from collections.abc import Iterable

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER, Box, label_boxes
from arabseg_gui.evaluation.ink import CutGeometry

_SMALLEST_MARK = 0.5  # in squared stroke widths; a dot is about 1 to 3
_LOST = 0.1  # another threshold makes a dot thinner, so it is lost only if less than this share is left


def _allowed(letters: int, found: int, pairs: Iterable[tuple[int, int]]) -> tuple[np.ndarray, np.ndarray]:
    """For each true letter, the first and last found letter between the paired cuts on either side of it."""
    first = np.zeros(letters, int)
    last = np.full(letters, found - 1)
    for true_cut, found_cut in pairs:
        first[true_cut + 1] = found_cut + 1
        last[true_cut] = found_cut
    return np.maximum.accumulate(first), np.minimum.accumulate(last[::-1])[::-1]


def stray_marks(
    truth: CutGeometry, owner: np.ndarray, count: int, pairs: Iterable[tuple[int, int]]
) -> list[tuple[tuple[int, ...], Box]]:
    """Each wrong mark's true letter (none for noise) and box, in reading order.

    `owner` holds the result's `count` letters on the truth's grid, and `pairs` the true and found cuts that
    were paired. A mark is wrong if it would still be so once the cuts were mended: no error counts twice.
    """
    true = truth.segmentation
    loose = (true.owner != PAPER) & ~truth.body
    if not (count and truth.count and loose.any()):
        return []
    letter = true.owner[loose]
    given = owner[loose]
    pieces = cv2.connectedComponents(loose.view(np.uint8), connectivity=8)[1][loose]
    _, cell, mark = np.unique(
        (letter.astype(np.int64) << 32) + pieces, return_index=True, return_inverse=True
    )
    first, last = _allowed(truth.count, count, pairs)
    is_noise = letter == NOISE
    index = letter.clip(0)
    right = np.where(is_noise, given < 0, (first[index] <= given) & (given <= last[index]))
    right |= (given >= 0) & ~np.isin(given, np.unique(owner[truth.body]))  # a letter of marks is an extra cut
    areas = np.bincount(mark)
    kept = np.bincount(mark, right)
    misgiven = np.bincount(mark, ~right & (given >= 0))
    large = areas >= _SMALLEST_MARK * (true.stroke_width / true.step) ** 2
    wrong = np.flatnonzero(large & ((misgiven > kept) | (kept < _LOST * areas)))
    if not len(wrong):
        return []
    marks = np.full(loose.shape, PAPER, np.int32)
    marks[loose] = mark
    boxes = (label_boxes(marks, len(areas))[wrong] * true.step).tolist()
    return [
        (() if each == NOISE else (each,), tuple(box))
        for each, box in zip(letter[cell[wrong]].tolist(), boxes, strict=True)
    ]
