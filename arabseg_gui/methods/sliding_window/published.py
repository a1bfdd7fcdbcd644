"""The steps of the sliding-window paper that the default replaces with this project's own."""

import numpy as np

from arabseg_gui.imaging.ink.morphology import runs
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.blocks import Block
from arabseg_gui.methods.common.severing import Chain

_SMALL, _LARGEST_MARK = 0.6, 1.2
"""Areas, as lengths of stroke in letter heights."""
_ALEF = 0.4
_OVERLAP = 0.75
_TOOTH_HEIGHT = 0.5
_TOOTH_SPACING = 0.35
"""Letter heights."""


def diacritics(labels: np.ndarray, stats: np.ndarray, stroke: float, baseline: int) -> np.ndarray:
    """Tell for each piece whether it is a diacritic.

    An alef never is. Another piece is a diacritic if it lies off the baseline and is not too large. A small
    piece is also one if it shares most of its columns with a larger piece.
    """
    x, y, width, height, area = stats[1:].T
    stroke_length = area / (stroke * height.max())
    is_alef = (height > 2 * width) & (height > _ALEF * height.max())
    off_baseline = (y > baseline + stroke) | (y + height < baseline - stroke)
    is_mark = ~is_alef & off_baseline & (stroke_length < _LARGEST_MARK)
    for index in np.flatnonzero(~is_alef & ~is_mark & (stroke_length < _SMALL)):
        shared_columns = np.minimum(x + width, x[index] + width[index]) - np.maximum(x, x[index])
        is_mark[index] = ((shared_columns > _OVERLAP * width[index]) & (area > area[index])).any()
    return np.asarray(is_mark)


def decreases(means: np.ndarray, threshold: float) -> list[tuple[int, float]]:
    """Find the blocks that are over `threshold` lower than the one before, with the size of each fall.

    Of several such blocks in a row, only the last is kept.
    """
    falls = means[:-1] - means[1:]
    return [(stop, float(falls[start:stop].max())) for start, stop in runs(falls > threshold)]


def _is_tooth(block: Block) -> bool:
    return not block.loop and block.rise < _TOOTH_HEIGHT


def rebuild_seen(chain: Chain) -> Chain:
    """Rejoin three teeth that stand close together as one letter, whatever their dots."""
    index = 0
    while index + 2 <= len(chain.joins):
        teeth = chain.blocks[index : index + 3]
        spacing = max(teeth[0].width, teeth[1].width)
        if all(map(_is_tooth, teeth)) and spacing < _TOOTH_SPACING:
            for join in chain.joins[index : index + 2]:
                join.reject(script.SEEN, {"Spacing": spacing})
            index += 2
        index += 1
    return chain.pruned()
