"""The histogram method as published: only straight scan lines separate the ink."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.gaps import DIAGONALS, baseline_crossing, white_gap
from arabseg_gui.methods.common.profiles import valleys
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, standing
from arabseg_gui.methods.common.published import merged
from arabseg_gui.methods.common.severing import Chain
from arabseg_gui.methods.common.slicing import column_line, slice_columns
from arabseg_gui.methods.histogram.minima import judge_minimum
from arabseg_gui.methods.histogram.params import Params

_MARK_HEIGHT, _MARK_WIDTH = 0.3, 0.5
"""The box that a dot or a punctuation mark fits in, in letter heights."""
_LEAST_INK = 0.25
"""What a point must cut off, as a length of stroke in letter heights."""


def small_pieces(labels: np.ndarray, stats: np.ndarray, stroke: float, baseline: int) -> np.ndarray:
    """Tell for each piece whether it is a mark. The paper judges that by size alone."""
    _, _, width, height, _ = stats[1:].T
    return np.asarray((height < _MARK_HEIGHT * height.max()) & (width < _MARK_WIDTH * height.max()))


def _white_gaps(frame: Frame, degrees: int) -> Iterator[tuple[float, float, set[SubWord]]]:
    """Find the white gaps along scan lines at one angle.

    Each gap is its left and right x on the baseline, and the pieces to the right of it.
    """
    spans = {}
    for piece in frame.subwords:  # connected ink leaves no line empty between its first and its last
        crossing = baseline_crossing(piece.outline, frame.baseline + 0.5, degrees)
        spans[piece] = (float(crossing.min()), float(crossing.max()))
    pixel_span = 1.01 + 1 / math.tan(math.radians(degrees))  # how much of the baseline one pixel covers
    pieces = sorted(spans, key=lambda piece: -spans[piece][1])
    gap_right = math.inf
    for index, piece in enumerate(pieces):
        piece_left, piece_right = spans[piece]
        if index > 0 and gap_right - piece_right > pixel_span:
            yield piece_right, gap_right, set(pieces[:index])
        gap_right = min(gap_right, piece_left)


def split_at_gaps(frame: Frame, angles: Sequence[int]) -> tuple[list[list[SubWord]], list[CutProposal]]:
    """Group the sub-words between white gaps, from right to left, and propose a cut in each gap.

    A gap is cut at the first of `angles` that finds it.
    """
    groups = [list(frame.subwords)]
    baseline = frame.baseline + 0.5
    gaps: list[CutProposal] = []
    for degrees in angles:
        for left, right, right_of_gap in _white_gaps(frame, degrees):
            for index, group in reversed(list(enumerate(groups))):
                before = [piece for piece in group if piece in right_of_gap]
                after = [piece for piece in group if piece not in right_of_gap]
                if before and after:
                    groups[index : index + 1] = [before, after]
                    top = min(piece.y for piece in group)
                    bottom = max(piece.window[0].stop for piece in group)
                    rows = np.array([top, bottom], float)
                    columns = (left + right) / 2 - (rows - baseline) / math.tan(math.radians(degrees))
                    gaps.insert(index, white_gap(np.column_stack([columns, rows]), degrees, right - left - 1))
    return groups, gaps


def _density(whole: SubWord, pieces: Sequence[SubWord]) -> np.ndarray:
    density = np.zeros(whole.mask.shape[1], int)
    for piece in pieces:
        start = piece.x - whole.x
        density[start : start + piece.mask.shape[1]] += np.count_nonzero(piece.filled, axis=0)
    return density


def _cut_part(part: SubWord, density: np.ndarray, params: Params) -> Chain:
    """Cut the ink between two white gaps at the minima of its histogram."""
    minima = [
        judge_minimum(part, column_line(part, (start + stop) // 2), density[start:stop], params)
        for start, stop in reversed(valleys(density, params.depth * part.stroke))
    ]
    merge_clusters(minima, params.cluster * part.letter_height)
    ink_up_to_column = np.cumsum(density)
    least_ink = _LEAST_INK * part.letter_height * part.stroke
    remaining_ink = ink_up_to_column[-1]
    for point in standing(minima):
        ink_left_of_cut = ink_up_to_column[int(point.x) - part.x]
        if min(ink_left_of_cut, remaining_ink - ink_left_of_cut) < least_ink:
            point.reject("It cuts off too little ink")
        else:
            remaining_ink = ink_left_of_cut
    return slice_columns(part, minima)


def cut_word(frame: Frame, params: Params) -> tuple[list[Chain], list[CutProposal]]:
    """Cut the ink between each two white gaps into a chain. Also return the cuts in those gaps."""
    angles = (90, *sorted(DIAGONALS)) if params.diagonals else (90,)
    groups, gaps = split_at_gaps(frame, angles)
    parts = zip(merged(groups), groups, strict=True)
    return [_cut_part(part, _density(part, pieces), params) for part, pieces in parts], gaps
