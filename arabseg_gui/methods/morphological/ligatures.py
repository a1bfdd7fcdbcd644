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
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, standing
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.morphological.features import EAST, LOOP, WEST, Feature, patches

STACKED = "A loop or cavity with another letter above it"
NOTHING_ABOVE = "No feature lies above it"
MID_WORD = "Not at the start of its sub-word"
ONE_LETTER = "The features belong to one letter"

_LEAST_RISE = 0.11
_LEAST_BEAK = 0.1
_LEAST_CAVITY = 0.06
_SAME_CUT = 0.12


def _lower_features(mask: np.ndarray, skeleton: np.ndarray, subword: SubWord) -> list[Feature]:
    """Find the heads of ح and م, the letters that go underneath. A loop filled with ink counts too."""
    least_width = _LEAST_CAVITY * subword.letter_height
    loops = holes(mask)
    cavity_masks = cavities(skeleton)

    # The head of م is a knot: a place that, with its loop filled, is thicker than a stroke.
    disc_size = int(1.35 * subword.stroke) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (disc_size, disc_size))
    solid = (mask | loops).view(np.uint8)
    knots = cv2.morphologyEx(solid, cv2.MORPH_OPEN, disc, borderType=cv2.BORDER_CONSTANT, borderValue=0)

    # The head of ح is a west cavity. The narrow strip of paper beside a shaky stem is no part of it.
    wide = np.ones((1, int(least_width) | 1), np.uint8)  # an odd width
    west = cv2.morphologyEx(cavity_masks["west"].view(np.uint8), cv2.MORPH_OPEN, wide).view(bool)

    # Where the beak of ح is shut, it is the floor of an east cavity that has a loop above it.
    floors = []
    for cavity in patches(EAST, cavity_masks["east"], least_width**2):
        if loops[: cavity.top].any():
            floors.append(replace(cavity, top=cavity.bottom, bottom=cavity.bottom + disc_size))
    return floors + patches(WEST, west, least_width**2) + patches(LOOP, knots.view(bool), 1)


def _neck(mask: np.ndarray, lower: Feature, subword: SubWord) -> tuple[int, int, int] | None:
    """Find the narrowest single stroke just above a feature: its row, and its start and stop columns."""
    last_row = lower.top - 1
    if lower.kind != LOOP:
        last_row -= int(subword.stroke / 2)
    first_row = max(0, last_row - int(0.06 * subword.letter_height + subword.stroke))
    leftmost = lower.left - subword.stroke - 0.1 * subword.letter_height
    options = []
    for row in range(first_row, last_row + 1):
        strokes = [(start, stop) for start, stop in runs(mask[row]) if stop > leftmost]
        if len(strokes) == 1:
            start, stop = strokes[0]
            cost = stop - start + 0.7 * (last_row - row)  # narrow, and near the feature
            options.append((cost, row, start, stop))
    if not options:
        return None
    _, row, start, stop = min(options)
    return row, start, stop


def _is_letter(upper: np.ndarray, subword: SubWord, dotted: bool) -> bool:
    """Tell whether the ink over a west cavity is a letter, and not the bar of ك or the hood of ع."""
    if holes(upper).any():
        return True
    width = np.count_nonzero(upper.any(axis=0))
    forked_rows = np.count_nonzero(strokes_crossed(upper.T) > 1)
    is_wide = width > max(0.35 * subword.letter_height, len(upper))
    is_bar = is_wide and forked_rows < 2 and not dotted
    top_columns = upper[: int(subword.stroke)].max(axis=0)
    top_width = max((stop - start for start, stop in runs(top_columns)), default=0)
    is_hood = top_width >= max(2.2 * subword.stroke, 0.55 * width)
    return not is_bar and not is_hood


def _is_lam(upper: np.ndarray, loop: Feature, stem_right: int, subword: SubWord) -> bool:
    """Tell whether the ink over a loop is the stem of ل. `stem_right` is the stem's right edge.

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
    """Propose a horizontal cut above a lower feature, kept or rejected by the rules.

    `first` says that the block starts its sub-word. Return None if there is no neck to cut.
    """
    neck = _neck(block.mask, lower, subword)
    if neck is None:
        return None
    row, left, right = neck
    unit = subword.letter_height
    line = np.array([[left - 1.5, row + 0.5], [right + 1.5, row + 0.5]]) + block.corner
    numbers: dict[str, float | str] = {
        "Lower feature": lower.kind,
        "Its width": lower.width / unit,
        "Height above": row / unit,
    }
    proposal = CutProposal(line, STACKED, 0.7 if lower.kind == WEST else 0.6, numbers)
    upper = block.mask[: row + 1]
    if row < max(_LEAST_RISE * unit, 1.5 * subword.stroke):
        proposal.reject(NOTHING_ABOVE)
    elif not first:
        proposal.reject(MID_WORD)
    elif lower.kind != LOOP:
        # The beak of ح reaches out to the right of the letter that stands on it; a leaning ر or ل does not.
        inked_columns = np.flatnonzero(block.mask[row : lower.bottom].any(axis=0))
        beak_length = inked_columns[-1] - right
        if beak_length < _LEAST_BEAK * unit or not _is_letter(upper, subword, dotted):
            proposal.reject(ONE_LETTER)
    else:
        ends_subword = block.x + lower.left - subword.x < subword.stroke
        if ends_subword or not _is_lam(upper, lower, right, subword):
            proposal.reject(ONE_LETTER)
    return proposal


def cut_ligatures(chain: Chain, skeleton: np.ndarray) -> Chain:
    """Cut the stacked letters in each of a chain's segments apart.

    Features are found anew in each segment, where no neighbour blocks the mouth of a cavity.
    """
    subword = chain.subword
    row_cuts = []
    boxes = label_boxes(chain.labels, len(chain.joins) + 1).tolist()
    for index, (x0, y0, x1, y1) in enumerate(boxes):
        block = Piece(chain.labels[y0:y1, x0:x1] == index, subword.x + x0, subword.y + y0)
        dotted = bool(chain.blocks[index].above or chain.blocks[index].below)
        for lower in _lower_features(block.mask, skeleton[y0:y1, x0:x1] & block.mask, subword):
            if proposal := _judge(block, lower, subword, first=index == 0, dotted=dotted):
                row_cuts.append(proposal)
    merge_clusters(row_cuts, _SAME_CUT * subword.letter_height)
    chain.proposals.extend(row_cuts)
    return sever(subword, chain.proposals) if standing(row_cuts) else chain
