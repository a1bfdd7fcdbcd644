"""From cuts in the frame to a segmentation of the original.

The frame is the scaled copy of the word on which a method works. The grid is `Segmentation.owner`.
"""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, as_points
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common.gaps import gap_cuts
from arabseg_gui.methods.common.proposal import NO_INK, CutProposal
from arabseg_gui.methods.common.severing import Chain

_SPACE = 0.9
"""The white gap, in letter heights, that also ends a word."""


def _nearest_letter(letters: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Find the index of the letter at each cell. A cell on paper gets the nearest letter.

    `letters` is a picture in which paper is 0 and the letters are numbered from 1. `rows`, `columns` and the
    result have one entry for each cell. The result counts the letters from 0.
    """
    numbers = letters[rows, columns]
    # Most cells on paper touch a letter. Growing the letters by one pixel is a quick way to reach those.
    on_paper = np.flatnonzero(numbers == 0)
    if len(on_paper):
        grown = cv2.dilate(letters, np.ones((3, 3), np.uint8))
        numbers[on_paper] = grown[rows[on_paper], columns[on_paper]]
    # The cells that are left need a slower search.
    on_paper = np.flatnonzero(numbers == 0)
    if len(on_paper):
        paper = letters == 0
        # OpenCV numbers the ink pixels from 1, row by row, and gives each pixel the number of the nearest.
        _, nearest_ink = cv2.distanceTransformWithLabels(
            paper.view(np.uint8), cv2.DIST_L1, maskSize=3, labelType=cv2.DIST_LABEL_PIXEL
        )
        letter_of_ink_pixel = letters[~paper]  # in the same order
        ink_pixels = nearest_ink[rows[on_paper], columns[on_paper]] - 1
        numbers[on_paper] = letter_of_ink_pixel[ink_pixels]
    return np.asarray(numbers.astype(np.intp) - 1)


def _in_frame(image: WordImage, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Map cells of the grid, given by flat index, to rows and columns of the frame."""
    grid_width = image.ink.shape[-1]
    rows = cells // grid_width
    columns = cells - rows * grid_width
    height, width = image.frame.ink.shape

    def mapped(per_column: float, per_row: float, offset: float) -> np.ndarray:
        """Apply one row of an affine matrix to all the cells."""
        offset += (per_column + per_row) / 2  # from a cell's corner to its centre
        return np.asarray((per_column * columns + per_row * rows + offset).astype(np.intp))

    frame_to_grid = image.frame.matrix / image.step
    to_x, to_y = cv2.invertAffineTransform(frame_to_grid).tolist()  # the two rows of a 2 x 3 matrix
    frame_rows = mapped(*to_y).clip(0, height - 1)
    frame_columns = mapped(*to_x).clip(0, width - 1)
    return frame_rows, frame_columns


def _paint_letters(
    shape: tuple[int, ...], chains: Sequence[Chain], gaps: Sequence[CutProposal]
) -> tuple[np.ndarray, list[CutProposal]]:
    """Make a picture of the frame in which each letter and its marks have a number from 1, and paper is 0.

    Each block of a chain is a letter. `gaps` are the cuts between the chains. Also return all the cuts
    between the letters, in reading order.
    """
    letters = np.zeros(shape, np.uint16)
    joins: list[CutProposal] = []
    for index, unpruned in enumerate(chains):
        if index > 0:
            joins.append(gaps[index - 1])
        chain = unpruned.pruned()
        subword = chain.subword
        first_number = len(joins) + 1  # one letter lies before each cut so far
        numbers = chain.labels + first_number
        np.copyto(letters[subword.window], numbers, casting="unsafe", where=subword.mask)
        for mark in subword.marks:
            letters[mark.window][mark.mask] = numbers[mark.anchor]  # the letter that it is attached to
        joins += chain.joins
    return letters, joins


def _drop_empty_letters(letter_of_cell: np.ndarray, joins: Sequence[CutProposal]) -> np.ndarray:
    """Reject a join for each letter that has no ink, and return the cells' letters, numbered anew.

    Join k is the cut between letters k and k + 1. A letter can have no ink because the frame enlarges a
    small image: a block of the frame may then be smaller than one pixel of the image.
    """
    has_ink = np.bincount(letter_of_cell, minlength=len(joins) + 1) > 0
    for index, join in enumerate(joins):
        divides_ink = has_ink[index + 1] and has_ink[: index + 1].any()
        if not divides_ink:
            join.reject(NO_INK)
    new_index = np.cumsum(has_ink) - 1  # for each old letter, counting only the letters with ink
    return np.asarray(new_index[letter_of_cell])


def _as_cut(join: CutProposal, frame: Frame, widest_gap: float) -> Cut:
    """Turn a proposal into a cut of the original. It is a space if its gap is over `widest_gap`."""
    points = as_points(frame.to_image(join.line).tolist())
    gap = float(join.numbers.get("Gap width", 0))
    return Cut(points, round(float(join.confidence), 3), space=gap > widest_gap)


def assemble(
    image: WordImage, chains: Sequence[Chain], trace: Trace | None, gaps: Sequence[CutProposal] | None = None
) -> Segmentation:
    """Turn the chains into a segmentation, with a letter for each block and its marks.

    `gaps` are the cuts between the sub-words, which are found here if they are not given. Every proposal goes
    into the trace, whether it was kept or rejected.
    """
    frame = image.frame
    if gaps is None:
        gaps = gap_cuts([chain.subword for chain in chains])
    letters, joins = _paint_letters(frame.ink.shape, chains, gaps)

    # Each ink cell of the image's grid gets the letter that is painted at its place in the frame.
    cells = np.flatnonzero(image.ink)
    frame_rows, frame_columns = _in_frame(image, cells)
    letter_of_cell = _nearest_letter(letters, frame_rows, frame_columns)
    owner = image.uncut.owner.copy()
    owner.ravel()[cells] = _drop_empty_letters(letter_of_cell, joins)

    widest_gap = _SPACE * chains[0].subword.letter_height
    cuts = tuple(_as_cut(join, frame, widest_gap) for join in joins if join.kept)
    if trace is not None:
        proposals = list(gaps)
        for chain in chains:
            proposals += chain.proposals
        proposals.sort(key=lambda proposal: -proposal.x)
        trace.candidates += [proposal.candidate(frame) for proposal in proposals]
    return replace(image.uncut, owner=owner, cuts=cuts, labels=(None,) * (len(cuts) + 1))
