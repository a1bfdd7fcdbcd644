"""The histogram method as published: only straight scan lines separate the ink."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.gaps import DIAGONALS, baseline_crossing, white_gap
from arabseg_gui.methods.common.profiles import valleys
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, not_rejected
from arabseg_gui.methods.common.published import merged
from arabseg_gui.methods.common.severing import Chain
from arabseg_gui.methods.common.slicing import column_line, slice_columns
from arabseg_gui.methods.histogram.minima import judge_minimum
from arabseg_gui.methods.histogram.params import Params

_MARK_HEIGHT, _MARK_WIDTH = 0.3, 0.5
"""The box that a dot or a punctuation mark fits in, in letter heights."""
_LEAST_INK = 0.25
"""The least ink on each side of a cut, as a length of stroke in letter heights."""


def small_pieces(labels: np.ndarray, stats: np.ndarray, stroke: float, baseline: int) -> np.ndarray:
    """Tell for each piece of ink whether it is a mark, such as a dot. The paper judges that by size alone.

    This is a `MarkRule`, so some arguments are not used. `stats` is OpenCV's table: a row for the background,
    and then one for each piece.
    """
    stats_without_background = stats[1:]
    _left, _top, width, height, _area = stats_without_background.T
    letter_height = height.max()
    is_low = height < _MARK_HEIGHT * letter_height
    is_narrow = width < _MARK_WIDTH * letter_height
    return np.asarray(is_low & is_narrow)


def _white_gaps(frame: Frame, degrees: int) -> Iterator[tuple[float, float, set[SubWord]]]:
    """Find the white gaps along scan lines at one angle.

    Each piece of ink is projected onto the baseline at that angle. A gap is a stretch of the baseline that no
    piece covers. Yield each gap's left and right x, and the pieces to the right of it.
    """
    spans = {}
    for piece in frame.subwords:  # a piece is connected, so it covers all between its two extremes
        crossing = baseline_crossing(piece.outline, frame.baseline + 0.5, degrees)
        spans[piece] = (float(crossing.min()), float(crossing.max()))
    # How much of the baseline one pixel covers. The extra 0.01 allows for rounding errors.
    pixel_span = 1.01 + 1 / math.tan(math.radians(degrees))
    pieces = sorted(spans, key=lambda piece: -spans[piece][1])  # by their right ends, the rightmost first
    gap_right = math.inf  # the leftmost x of the pieces so far
    for index, piece in enumerate(pieces):
        piece_left, piece_right = spans[piece]
        if index > 0 and gap_right - piece_right > pixel_span:
            yield piece_right, gap_right, set(pieces[:index])
        gap_right = min(gap_right, piece_left)


def split_at_gaps(frame: Frame, angles: Sequence[int]) -> tuple[list[list[SubWord]], list[CutProposal]]:
    """Group the sub-words between white gaps, from right to left, and propose a cut in each gap.

    All the sub-words start in one group. Each gap splits the groups that have pieces on both of its sides.
    So a gap is cut at the first of `angles` that finds it.
    """
    groups = [list(frame.subwords)]
    gaps: list[CutProposal] = []  # gap k lies between groups k and k + 1
    for degrees in angles:
        for left, right, right_of_gap in _white_gaps(frame, degrees):
            # Go backwards, so that a split does not move the groups that are still to be checked.
            for index in reversed(range(len(groups))):
                group = groups[index]
                before = [piece for piece in group if piece in right_of_gap]
                after = [piece for piece in group if piece not in right_of_gap]
                if before and after:
                    groups[index : index + 1] = [before, after]
                    line = _scan_line(group, (left + right) / 2, frame.baseline + 0.5, degrees)
                    gaps.insert(index, white_gap(line, degrees, width=right - left - 1))
    return groups, gaps


def _scan_line(group: Sequence[SubWord], x: float, y: float, degrees: int) -> np.ndarray:
    """Make a line (two points) through (x, y) at an angle, from the top of a group's ink to its bottom."""
    top = min(piece.y for piece in group)
    bottom = max(piece.y + len(piece.mask) for piece in group)
    rows = np.array([top, bottom], float)
    slope = math.tan(math.radians(degrees))
    columns = x - (rows - y) / slope
    return np.column_stack([columns, rows])


def _density(whole: SubWord, pieces: Sequence[SubWord]) -> np.ndarray:
    """Count the ink in each column of `whole`, which was merged from `pieces`. Their loops count as ink."""
    density = np.zeros(whole.mask.shape[1], int)
    for piece in pieces:
        start = piece.x - whole.x
        density[start : start + piece.mask.shape[1]] += np.count_nonzero(piece.filled, axis=0)
    return density


def _cut_part(part: SubWord, density: np.ndarray, params: Params) -> Chain:
    """Cut the ink between two white gaps at the minima of its histogram, `density`."""
    minima = []
    for start, stop in reversed(valleys(density, params.depth * part.stroke)):  # from right to left
        line = column_line(part, (start + stop) // 2)
        minima.append(judge_minimum(part, line, density[start:stop], params))
    merge_clusters(minima, params.cluster * part.letter_height)
    ink_up_to_column = np.cumsum(density)
    least_ink = _LEAST_INK * part.letter_height * part.stroke
    remaining_ink = ink_up_to_column[-1]  # the ink to the left of the last cut that was kept
    for point in not_rejected(minima):
        ink_left_of_cut = ink_up_to_column[int(point.x) - part.x]
        ink_since_last_cut = remaining_ink - ink_left_of_cut
        if min(ink_left_of_cut, ink_since_last_cut) < least_ink:
            point.reject("It cuts off too little ink")
        else:
            remaining_ink = ink_left_of_cut
    return slice_columns(part, minima)


def cut_word(frame: Frame, params: Params) -> tuple[list[Chain], list[CutProposal]]:
    """Cut the ink between each two white gaps into a chain. Also return the cuts in those gaps."""
    angles = (90, *sorted(DIAGONALS)) if params.diagonals else (90,)
    groups, gaps = split_at_gaps(frame, angles)
    chains = []
    for whole, pieces in zip(merged(groups), groups, strict=True):
        chains.append(_cut_part(whole, _density(whole, pieces), params))
    return chains, gaps
