"""From cuts in the frame to a segmentation of the original."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, as_points
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common.gaps import gap_cuts
from arabseg_gui.methods.common.proposal import NO_INK, CutProposal
from arabseg_gui.methods.common.severing import Chain

_SPACE = 0.9
"""The white gap, in letter heights, that also ends a word."""


def _nearest_letter(letters: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Look cells up in a map of letters counted from 1; a cell on paper takes the nearest letter."""
    found = letters[rows, columns]
    if not found.all():
        lost = np.flatnonzero(found == 0)
        found[lost] = cv2.dilate(letters, np.ones((3, 3), np.uint8))[rows[lost], columns[lost]]
    if not found.all():
        lost = np.flatnonzero(found == 0)
        paper = letters == 0
        _, nearest = cv2.distanceTransformWithLabels(
            paper.view(np.uint8), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL
        )
        found[lost] = letters[~paper][nearest[rows[lost], columns[lost]] - 1]
    return np.asarray(found.astype(np.intp) - 1)


def _in_frame(image: WordImage, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Map cells of the grid, given by flat index, to rows and columns of the frame."""
    rows = cells // image.ink.shape[-1]
    columns = cells - rows * image.ink.shape[-1]
    height, width = image.frame.ink.shape
    to_frame = cv2.invertAffineTransform(image.frame.matrix / image.step).tolist()
    # (a + b) / 2 moves from a cell's corner to its centre.
    x, y = ((a * columns + b * rows + (c + (a + b) / 2)).astype(np.intp) for a, b, c in to_frame)
    return y.clip(0, height - 1), x.clip(0, width - 1)


def _paint_letters(
    shape: tuple[int, ...], chains: Sequence[Chain], gaps: Sequence[CutProposal]
) -> tuple[np.ndarray, list[CutProposal]]:
    """Paint each block and its marks with a number from 1. Also list the cuts between them, in order."""
    letters = np.zeros(shape, np.uint16)
    joins: list[CutProposal] = []
    for index, unpruned in enumerate(chains):
        if index > 0:
            joins.append(gaps[index - 1])
        chain = unpruned.pruned()
        subword = chain.subword
        first_number = len(joins) + 1
        np.copyto(letters[subword.window], chain.labels + first_number, casting="unsafe", where=subword.mask)
        for mark in subword.marks:
            letters[mark.window][mark.mask] = chain.labels[mark.anchor] + first_number
        joins += chain.joins
    return letters, joins


def assemble(
    image: WordImage, chains: Sequence[Chain], trace: Trace | None, gaps: Sequence[CutProposal] | None = None
) -> Segmentation:
    """Make a letter of each block, give the marks back, and put every proposal in the trace."""
    frame = image.frame
    if gaps is None:
        gaps = gap_cuts([chain.subword for chain in chains])
    letters, joins = _paint_letters(frame.ink.shape, chains, gaps)

    cells = np.flatnonzero(image.ink)
    found = _nearest_letter(letters, *_in_frame(image, cells))
    # In a small image, a block of the enlarged frame can be less than a pixel.
    present = np.bincount(found, minlength=len(joins) + 1) > 0
    ink_before = np.maximum.accumulate(present)[:-1]
    ink_after = present[1:]
    for join, divides in zip(joins, ink_before & ink_after, strict=True):
        if not divides:
            join.reject(NO_INK)
    owner = image.uncut.owner.copy()
    owner.ravel()[cells] = (np.cumsum(present) - 1)[found]

    space = _SPACE * chains[0].subword.letter_height
    cuts = tuple(
        Cut(
            as_points(frame.to_image(join.line).tolist()),
            round(float(join.confidence), 3),
            space=float(join.numbers.get("Gap width", 0)) > space,
        )
        for join in joins
        if join.kept
    )
    if trace is not None:
        every = [*gaps, *(proposal for chain in chains for proposal in chain.proposals)]
        trace.candidates.extend(each.candidate(frame) for each in sorted(every, key=lambda each: -each.x))
    return replace(image.uncut, owner=owner, cuts=cuts, labels=(None,) * (len(cuts) + 1))
