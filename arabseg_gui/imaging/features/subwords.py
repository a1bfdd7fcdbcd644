"""Connected pieces of writing sorted into sub-words and their marks, in the pixels of a `Frame`.

A run is an unbroken stretch of ink in one column. A sub-word's spine is the run nearest the baseline in each
of its columns. `stroke` is the width of the pen.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.imaging.ink import morphology

# In letter heights.
_WIDEST_LOOP_OPENING = 0.3
_LOWER_PART = 0.3  # the lower part of a sub-word reaches this far above the baseline
_THIN_COLUMN_PENALTY = 0.08

_OFF_BASELINE_PENALTY = 0.4  # for each row between a column's spine and the baseline

MarkRule = Callable[[np.ndarray, np.ndarray, float, int], np.ndarray]
"""Tells marks from letter bodies, with the arguments of `morphology.mark_pieces`."""


@dataclass(eq=False)
class Piece:
    """A mask cropped to its ink, and the frame position of its top left corner."""

    mask: np.ndarray
    x: int
    y: int

    @property
    def window(self) -> tuple[slice, slice]:
        return np.s_[self.y : self.y + self.mask.shape[0], self.x : self.x + self.mask.shape[1]]

    @property
    def corner(self) -> np.ndarray:
        return np.array([self.x, self.y])

    @property
    def centre(self) -> tuple[float, float]:
        return self.x + self.mask.shape[1] / 2, self.y + self.mask.shape[0] / 2

    @cached_property
    def outline(self) -> np.ndarray:
        """The pixel centres along its outer edge, in the frame."""
        contours, _ = cv2.findContours(self.mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        pixels = np.concatenate(contours).reshape(-1, 2)  # N x 2, as (x, y) in the mask
        return np.asarray(pixels + self.corner + 0.5)


@dataclass(eq=False)
class Mark(Piece):
    """Dots, a hamza, a vowel, or a detached stroke such as the stem of ط."""

    above: bool = True
    dots: int = 1
    """How many dots it stands for: a dash is two, a caret three, a detached stroke none."""
    anchor: tuple[int, int] = (0, 0)
    """Row and column, in its sub-word's mask, of the ink that it belongs to."""


@dataclass(eq=False)
class SubWord(Piece):
    """A run of joined letters. Its arrays are indexed by the rows and columns of `mask`."""

    baseline: int
    """The writing's baseline as a row of `mask`; it may lie outside."""
    stroke: float
    letter_height: float
    marks: list[Mark] = field(default_factory=list)

    @cached_property
    def loops(self) -> np.ndarray:
        return morphology.holes(self.mask)

    @cached_property
    def filled(self) -> np.ndarray:
        """The mask with its closed and open loops filled."""
        solid = self.mask | self.loops
        solid |= morphology.open_loops(solid, _WIDEST_LOOP_OPENING * self.letter_height)
        return np.asarray(solid | morphology.holes(solid))

    @cached_property
    def runs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The column, the first row and the row after the last, of each vertical run of ink."""
        return morphology.column_runs(self.mask)

    @cached_property
    def run_list(self) -> list[tuple[int, int, int, bool]]:
        """Each vertical run's column, top and bottom, and whether a closed loop lies directly under it."""
        columns, tops, bottoms = self.runs
        rows_under = np.minimum(bottoms, len(self.mask) - 1)  # a bottom is the row after the run's last
        is_over_loop = self.loops[rows_under, columns]
        return list(
            zip(columns.tolist(), tops.tolist(), bottoms.tolist(), is_over_loop.tolist(), strict=True)
        )

    @cached_property
    def spine(self) -> tuple[np.ndarray, np.ndarray]:
        """The spine's first row in each column, and the row after its last. Loops count as ink.

        The spine is the run nearest the baseline. So the bar of a kaf that hangs over a join is left out.
        """
        columns, tops, bottoms = morphology.column_runs(self.filled)
        distance = np.maximum(tops - self.baseline, self.baseline - bottoms)
        # Sort the runs by column, and then by distance. The first run of each column is then its nearest.
        order = np.lexsort((distance, columns))
        first_of_column = np.searchsorted(columns, np.arange(self.mask.shape[1]))
        first_of_column = first_of_column.clip(max=len(order) - 1)
        nearest = order[first_of_column]
        return tops[nearest], bottoms[nearest]

    def upright_cut(self, column: int) -> np.ndarray:
        """Make a line (2 x 2) in the frame that runs down through the spine at a column."""
        top, bottom = self.spine
        x = column + 0.5  # the middle of the column
        overshoot = 1.5  # pixels; both ends must lie on paper
        ends = [[x, top[column] - overshoot], [x, bottom[column] + overshoot]]
        return np.asarray(ends + self.corner)


def count_dots(mask: np.ndarray, stroke: float, letter_height: float) -> int:
    """Count the dots that a mark stands for: a dash is two, a caret (^) three, and a long stroke none.

    `mask` is cropped to the mark. `stroke` and `letter_height` are in pixels.
    """
    height, width = mask.shape
    largest_dot = max(1.9 * stroke, 0.13 * letter_height)
    is_long_stroke = max(height, width) > 0.55 * letter_height and height > 0.36 * letter_height
    if is_long_stroke:
        return 0
    if width <= largest_dot:
        return 1
    is_tall = height > max(largest_dot, 0.55 * width)
    is_hollow = np.count_nonzero(mask) < 0.6 * mask.size
    return 3 if is_tall and is_hollow else 2


def _reading_edge(subword: SubWord) -> int:
    """Return the x of the right edge of a sub-word's lower part, by which sub-words are put in order.

    The upper part is left out, because a tall stroke may lean back over the sub-word before.
    """
    first_row = max(0, int(subword.baseline - _LOWER_PART * subword.letter_height))
    inked_columns = np.flatnonzero(subword.mask[first_row:].any(axis=0))
    if not len(inked_columns):
        return subword.x + int(subword.mask.shape[1]) - 1
    return subword.x + int(inked_columns[-1])


def _attach(mark: Mark, subword: SubWord, column: int) -> None:
    """Give a mark to a sub-word, and anchor it to the nearest ink of the spine in one of its columns."""
    tops, bottoms = subword.spine
    top = int(tops[column])
    inked_rows = np.flatnonzero(subword.mask[top : bottoms[column], column])
    nearest_ink = inked_rows[0] if mark.above else inked_rows[-1]
    mark.anchor = (top + int(nearest_ink), column)
    subword.marks.append(mark)


def _column_penalties(top: np.ndarray, bottom: np.ndarray, baseline: int, sample: SubWord) -> np.ndarray:
    """Say how many pixels further from any mark each column counts, given the rows of its spine.

    `sample` is any sub-word. It gives the pen width and the letter height, which all share.
    """
    off_baseline = np.maximum(top - baseline, baseline - bottom).clip(min=0)
    penalty = _OFF_BASELINE_PENALTY * off_baseline
    # A thin column is a joining stroke. A dot more likely belongs to the small peak (tooth) beside it.
    is_thin = bottom - top < 2 * sample.stroke
    penalty[is_thin] += _THIN_COLUMN_PENALTY * sample.letter_height
    return np.asarray(penalty)


def attach_marks(subwords: list[SubWord], marks: list[Mark]) -> None:
    """Add each mark to the sub-word that has the nearest column, and set the mark's `above` and `anchor`.

    The distance is measured sideways. A column counts as further away if it is thin or off the baseline.
    """
    if not marks:
        return
    # These arrays have an entry for each column of each sub-word.
    owner = np.concatenate([np.full(part.mask.shape[1], index) for index, part in enumerate(subwords)])
    x = np.concatenate([part.x + np.arange(part.mask.shape[1]) for part in subwords])
    top = np.concatenate([part.spine[0] + part.y for part in subwords])
    bottom = np.concatenate([part.spine[1] + part.y for part in subwords])
    baseline = subwords[0].y + subwords[0].baseline
    penalty = _column_penalties(top, bottom, baseline, subwords[0])
    order = np.argsort(x, kind="stable")
    sorted_x = x[order]
    reach = 2 * subwords[0].letter_height
    for mark in marks:
        centre_x, centre_y = mark.centre
        first, last = np.searchsorted(sorted_x, (centre_x - reach, centre_x + reach))
        # Take one more column on each side, so that a mark far from all ink still finds one.
        near_columns = order[max(0, first - 1) : last + 1]
        distances = np.abs(x[near_columns] + 0.5 - centre_x) + penalty[near_columns]
        best_column = near_columns[distances.argmin()]
        part = subwords[owner[best_column]]
        lower_edge = max(bottom[best_column], baseline)
        mark.above = bool(centre_y < lower_edge - part.stroke / 2)
        _attach(mark, part, column=int(x[best_column]) - part.x)


def find_subwords(
    ink: np.ndarray, stroke: float, baseline: int, mark_rule: MarkRule = morphology.mark_pieces
) -> list[SubWord]:
    """Sort the connected pieces of ink into sub-words, in reading order, and give each its marks."""
    count, labels, stats, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8), connectivity=8)
    if count < 2:  # label 0, and so row 0 of `stats`, is the paper
        return []
    is_mark = mark_rule(labels, stats, stroke, baseline)
    stats_without_background = stats[1:]
    largest_piece = stats_without_background[:, cv2.CC_STAT_AREA].argmax()
    is_mark[largest_piece] = False  # the largest piece is always a body
    letter_height = float(max(stats_without_background[:, cv2.CC_STAT_HEIGHT].max(), 4 * stroke))
    subwords = []
    marks = []
    for index, (x, y, width, height, _) in enumerate(stats_without_background.tolist()):
        mask = labels[y : y + height, x : x + width] == index + 1
        if is_mark[index]:
            marks.append(Mark(mask, x, y, dots=count_dots(mask, stroke, letter_height)))
        else:
            subwords.append(SubWord(mask, x, y, baseline - y, stroke=stroke, letter_height=letter_height))
    subwords.sort(key=_reading_edge, reverse=True)
    attach_marks(subwords, marks)
    return subwords
