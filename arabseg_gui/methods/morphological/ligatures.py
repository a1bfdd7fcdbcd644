"""Horizontal cuts through stacked letters (section 4.2). Lengths are in letter heights.

A cavity is paper with ink on three sides, and is named after its open side. The lower feature is a loop or a
cavity of the lower letter. The neck is the narrow stroke just above it, where the cut goes.
"""

from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.segmentation import label_boxes
from arabseg_gui.imaging.features.cavities import cavities
from arabseg_gui.imaging.features.subwords import Piece, SubWord
from arabseg_gui.imaging.ink.morphology import holes, runs, strokes_crossed
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, not_rejected
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.common.slicing import row_part_line
from arabseg_gui.methods.morphological.features import EAST, LOOP, WEST, Feature, patches

STACKED = "A loop or cavity with another letter above it"
NOTHING_ABOVE = "No feature lies above it"
MID_WORD = "Not at the start of its sub-word"
ONE_LETTER = "The features belong to one letter"

_LEAST_RISE = 0.11  # the height of the upper letter
_LEAST_BEAK = 0.1  # how far the tip of ح sticks out to the right of the cut
_LEAST_CAVITY = 0.06  # the side of the smallest cavity that counts
_SAME_CUT = 0.12  # nearer cuts count as one
_KNOT = 1.35
"""Stroke widths. A thicker place in the ink may be the head of م."""
_COST_PER_ROW = 0.7
"""A neck that is one row further from its feature counts as this many pixels wider."""


def _lower_features(mask: np.ndarray, skeleton: np.ndarray, subword: SubWord) -> list[Feature]:
    """Find the heads of ح and م, the letters that go underneath. A loop filled with ink counts too.

    `mask` and `skeleton` show one block. Both searches use a morphological opening, which keeps only
    the places into which a given shape fits.
    """
    least_width = _LEAST_CAVITY * subword.letter_height
    loops = holes(mask)
    cavity_masks = cavities(skeleton)

    # The head of م is a knot: a place that, with its loop filled, is thicker than a stroke.
    disc_size = int(_KNOT * subword.stroke) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (disc_size, disc_size))
    solid = (mask | loops).view(np.uint8)
    knots = cv2.morphologyEx(solid, cv2.MORPH_OPEN, disc, borderType=cv2.BORDER_CONSTANT, borderValue=0)

    # The head of ح is a west cavity. The narrow strip of paper beside a shaky stem is no part of it.
    bar_width = int(least_width)
    if bar_width % 2 == 0:  # an odd width has a centre pixel, so that the result is not shifted
        bar_width += 1
    bar = np.ones((1, bar_width), np.uint8)
    wide_west = cv2.morphologyEx(cavity_masks["west"].view(np.uint8), cv2.MORPH_OPEN, bar)

    # If the head of ح is closed, it is the stroke just under an east cavity that has a loop above it.
    least_area = least_width**2
    closed_heads = []
    for cavity in patches(EAST, cavity_masks["east"], least_area):
        has_loop_above = loops[: cavity.top].any()
        if has_loop_above:
            closed_heads.append(replace(cavity, top=cavity.bottom, bottom=cavity.bottom + disc_size))
    open_heads = patches(WEST, wide_west.view(bool), least_area)
    meem_heads = patches(LOOP, knots.view(bool), least_area=1)
    return closed_heads + open_heads + meem_heads


def _neck(mask: np.ndarray, lower: Feature, subword: SubWord) -> tuple[int, int, int] | None:
    """Find the narrowest single stroke just above a feature: its row, and its start and stop columns.

    Return None if each of the rows there has several strokes, or none.
    """
    last_row = lower.top - 1
    if lower.kind != LOOP:  # a cavity is found on the skeleton, which is half a stroke inside the ink
        last_row -= int(subword.stroke / 2)
    search_height = int(0.06 * subword.letter_height + subword.stroke)
    first_row = max(0, last_row - search_height)
    # Strokes that end further left than this are too far from the feature to count.
    leftmost = lower.left - subword.stroke - 0.1 * subword.letter_height
    options = []
    for row in range(first_row, last_row + 1):
        strokes = [(start, stop) for start, stop in runs(mask[row]) if stop > leftmost]
        if len(strokes) == 1:
            start, stop = strokes[0]
            width = stop - start
            cost = width + _COST_PER_ROW * (last_row - row)
            options.append((cost, row, start, stop))
    if not options:
        return None
    _, row, start, stop = min(options)
    return row, start, stop


def _is_letter(upper: np.ndarray, subword: SubWord, dotted: bool) -> bool:
    """Tell whether the ink over a west cavity is a letter, and not the bar of ك or the top curve of ع.

    `upper` is the mask of that ink. `dotted` says that its block has dots. Ink with a loop is a letter.
    """
    if holes(upper).any():
        return True
    height = len(upper)
    width = np.count_nonzero(upper.any(axis=0))
    # The bar of ك is one wide stroke with no dots.
    strokes_per_row = strokes_crossed(upper.T)
    forked_rows = np.count_nonzero(strokes_per_row > 1)
    is_wide = width > max(0.35 * subword.letter_height, height)
    is_bar = is_wide and forked_rows < 2 and not dotted
    # The top curve of ع (its hood) is wide at the very top. A tooth or a stem is narrow there.
    top_rows = upper[: int(subword.stroke)]
    top_columns = np.asarray(top_rows.any(axis=0))
    top_width = max((stop - start for start, stop in runs(top_columns)), default=0)
    is_hood = top_width >= max(2.2 * subword.stroke, 0.55 * width)
    return not is_bar and not is_hood


def _is_lam(upper: np.ndarray, loop: Feature, stem_right: int, subword: SubWord) -> bool:
    """Tell whether the ink over a loop is the stem of ل. `upper` is the mask of that ink.

    `stem_right` is the column of the stem's right edge.

    The small loop of م sticks out to the right of that stem; a wide loop beside a stem is ط.
    """
    unit = subword.letter_height
    height = len(upper)
    width = np.count_nonzero(upper.any(axis=0))
    is_stem = height >= 0.4 * unit and width < 0.5 * height
    is_small_loop = loop.width <= 0.35 * unit
    sticks_out = loop.right - stem_right >= 0.6 * subword.stroke
    return bool(is_stem and is_small_loop and sticks_out)


def _judge(block: Piece, lower: Feature, subword: SubWord, first: bool, dotted: bool) -> CutProposal | None:
    """Propose a horizontal cut above `lower`, which is a loop or cavity that may belong to a lower letter.

    The cut is rejected if too little ink is above it, if the block is not the `first` of its sub-word, or if
    both parts look like one letter. `dotted` says that the block has dots. Return None if there is no single
    stroke to cut above `lower`.
    """
    neck = _neck(block.mask, lower, subword)
    if neck is None:
        return None
    row, left, right = neck
    unit = subword.letter_height
    line = row_part_line(block, row, start=left, stop=right)
    numbers: dict[str, float | str] = {
        "Lower feature": lower.kind,
        "Its width": lower.width / unit,
        "Height above": row / unit,
    }
    confidence = 0.7 if lower.kind == WEST else 0.6
    proposal = CutProposal(line, STACKED, confidence, numbers)
    upper = block.mask[: row + 1]
    least_upper_height = max(_LEAST_RISE * unit, 1.5 * subword.stroke)
    if row < least_upper_height:
        proposal.reject(NOTHING_ABOVE)
    elif not first:
        proposal.reject(MID_WORD)
    elif lower.kind != LOOP:
        # The beak of ح reaches out to the right of the letter that stands on it; a leaning ر or ل does not.
        under_cut = block.mask[row : lower.bottom]
        inked_columns = np.flatnonzero(under_cut.any(axis=0))
        beak_length = inked_columns[-1] - right
        if beak_length < _LEAST_BEAK * unit or not _is_letter(upper, subword, dotted):
            proposal.reject(ONE_LETTER)
    else:
        from_left_end = block.x + lower.left - subword.x  # from the sub-word's left end to the loop
        ends_subword = from_left_end < subword.stroke
        if ends_subword or not _is_lam(upper, lower, right, subword):
            proposal.reject(ONE_LETTER)
    return proposal


def cut_ligatures(chain: Chain, skeleton: np.ndarray) -> Chain:
    """Cut between the stacked letters in each block of a chain. The new cuts are added to its proposals.

    Features are found again in each block alone, so that no neighbour closes the open side of a cavity.
    """
    subword = chain.subword
    row_cuts = []
    boxes = label_boxes(chain.labels, len(chain.joins) + 1).tolist()
    for index, (x0, y0, x1, y1) in enumerate(boxes):
        block = Piece(chain.labels[y0:y1, x0:x1] == index, subword.x + x0, subword.y + y0)
        measures = chain.blocks[index]
        dotted = bool(measures.dots_above or measures.dots_below)
        block_skeleton = skeleton[y0:y1, x0:x1] & block.mask
        for lower in _lower_features(block.mask, block_skeleton, subword):
            if proposal := _judge(block, lower, subword, first=index == 0, dotted=dotted):
                row_cuts.append(proposal)
    merge_clusters(row_cuts, _SAME_CUT * subword.letter_height)
    chain.proposals.extend(row_cuts)
    return sever(subword, chain.proposals) if not_rejected(row_cuts) else chain
