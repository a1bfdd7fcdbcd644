"""The steps of the sliding-window paper that the default replaces with this project's own."""

import numpy as np

from arabseg_gui.imaging.ink.morphology import runs
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.blocks import Block
from arabseg_gui.methods.common.severing import Chain

_SMALL, _LARGEST_MARK = 0.6, 1.2
"""Amounts of ink, as lengths of stroke in letter heights."""
_ALEF = 0.4
"""The least height of an alef, in letter heights."""
_OVERLAP = 0.75
"""The share of its columns that a small mark has in common with a larger piece."""
_TOOTH_HEIGHT, _TOOTH_SPACING = 0.5, 0.35
"""The limits for the teeth of س, in letter heights."""


def diacritics(labels: np.ndarray, stats: np.ndarray, stroke: float, baseline: int) -> np.ndarray:
    """Tell for each piece whether it is a diacritic.

    An alef never is. Another piece is a diacritic if it lies off the baseline and is not too large. A small
    piece is also one if it shares most of its columns with a larger piece.

    This is a `MarkRule`. `stats` is OpenCV's table: a row for the background, and then one for each piece.
    """
    stats_without_background = stats[1:]
    left, top, width, height, area = stats_without_background.T  # each has one entry for each piece
    right = left + width
    letter_height = height.max()
    stroke_length = area / (stroke * letter_height)  # in letter heights
    is_alef = (height > 2 * width) & (height > _ALEF * letter_height)
    is_below = top > baseline + stroke
    is_above = top + height < baseline - stroke
    is_mark = ~is_alef & (is_below | is_above) & (stroke_length < _LARGEST_MARK)
    is_small_and_undecided = ~is_alef & ~is_mark & (stroke_length < _SMALL)
    for index in np.flatnonzero(is_small_and_undecided):
        shared_columns = np.minimum(right, right[index]) - np.maximum(left, left[index])
        covers_it = shared_columns > _OVERLAP * width[index]
        is_larger = area > area[index]
        is_mark[index] = (covers_it & is_larger).any()
    return np.asarray(is_mark)


def decreases(means: np.ndarray, threshold: float) -> list[tuple[int, float]]:
    """Find the blocks that are over `threshold` lower than the one before, with the size of each fall.

    `means` is the mean ink in each position of the sliding window (a block). Of several such blocks in a
    row, only the last is listed, with the largest of their falls.
    """
    # Fall k is from block k to block k + 1. So the `stop` of a run of falls is the index of its last block.
    falls = means[:-1] - means[1:]
    return [(stop, float(falls[start:stop].max())) for start, stop in runs(falls > threshold)]


def _is_tooth(block: Block) -> bool:
    return not block.loop_width and block.rise < _TOOTH_HEIGHT


def rebuild_seen(chain: Chain) -> Chain:
    """Rejoin three teeth that stand close together as one letter, س or ش, whatever their dots.

    A tooth is a short upright stroke. The two cuts between the three are rejected.
    """
    index = 0
    block_count = len(chain.joins) + 1
    while index + 3 <= block_count:
        teeth = chain.blocks[index : index + 3]
        spacing = max(teeth[0].width, teeth[1].width)
        if all(map(_is_tooth, teeth)) and spacing < _TOOTH_SPACING:
            for join in chain.joins[index : index + 2]:
                join.reject(script.SEEN, {"Spacing": spacing})
            index += 3
        else:
            index += 1
    return chain.pruned()
