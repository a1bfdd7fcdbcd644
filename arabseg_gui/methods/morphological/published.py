"""The morphological method as published: sub-words and segments are runs of whole columns.

A point is a proposed cut, and a segment is the strip between two vertical cuts. A feature is a loop, a tall
stroke, an end point or a cavity. A cavity is paper with ink on three sides, named after its open side.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import Mark, Piece, SubWord
from arabseg_gui.imaging.ink.morphology import runs, thin
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters, not_rejected
from arabseg_gui.methods.common.published import merged
from arabseg_gui.methods.common.severing import Chain
from arabseg_gui.methods.common.slicing import column_line, row_line, slice_columns, slice_rows
from arabseg_gui.methods.morphological import cutting, ligatures, marks
from arabseg_gui.methods.morphological import features as kinds
from arabseg_gui.methods.morphological.features import Feature, find_features
from arabseg_gui.methods.morphological.overlays import SubWordFindings
from arabseg_gui.methods.morphological.params import Params

FIRST_END = "Rule 4: only the tip of the first letter comes before it"

_LETTER_FEATURES = {kinds.ASCENDER, kinds.LOOP, kinds.WEST, kinds.EAST, kinds.END_ABOVE}
"""The kinds of feature that show that a letter is there."""
_ENDS = {kinds.END_ABOVE, kinds.END_UNDER}
_TAIL = 0.5
"""Letter heights by which a tail may run on past its cavity."""
_SAME_POINT = 0.12
"""Letter heights within which the points of two features count as one."""
_CLEAR = 0.15
"""Letter heights by which an end point must clear a row, so as not to be the tip of the letter below."""


def _subwords(frame: Frame) -> list[SubWord]:
    """Make a sub-word of each run of inked columns in the thinned word, with its marks (section 4.1.1)."""
    thinned = frame.skeleton | thin(frame.marks)
    has_ink = thinned.any(axis=0)
    starts = [start for start, _ in runs(has_ink)]
    groups: dict[int, list[SubWord]] = {}
    for piece in frame.subwords:
        skeleton = frame.skeleton[piece.window] & piece.mask
        first_column = piece.x + skeleton.any(axis=0).argmax()  # argmax finds the first True
        run = int(np.searchsorted(starts, first_column, "right"))  # the run that holds it, counted from 1
        groups.setdefault(run, []).append(piece)
    right_to_left = [groups[run] for run in sorted(groups, reverse=True)]
    return merged(right_to_left)


def _is_in_descender(subword: SubWord, column: int, features: list[Feature]) -> bool:
    """Tell whether a column lies in a tail that goes under the baseline, where rule 3 allows no cut.

    Such a tail runs from a low cavity that is open to the west, to an end point under the baseline.
    """
    under_baseline = subword.baseline + subword.stroke
    cavities = [
        feature for feature in features if feature.kind == kinds.WEST and feature.bottom > under_baseline
    ]
    ends = [feature for feature in features if feature.kind == kinds.END_UNDER]
    for cavity, end in itertools.product(cavities, ends):
        is_its_tail = end.left >= cavity.left - _TAIL * subword.letter_height
        if is_its_tail and end.left <= column < cavity.right:
            return True
    return False


def _column_of(mark: Mark) -> int:
    """Give the column, in its sub-word's mask, of the ink that a mark belongs to."""
    _, column = mark.anchor
    return column


def _is_seen(segments: list[set[str]], dots: list[Mark]) -> bool:
    """Tell from their kinds of feature and their dots whether three segments are the teeth of س or ش.

    `segments` holds the set of kinds in each segment. A tooth has only an end point above the baseline.
    """
    first, second, third = segments
    third = third - {kinds.WEST, kinds.EAST}  # the last tooth may have a bowl
    are_teeth = all(segment_kinds == {kinds.END_ABOVE} for segment_kinds in (first, second, third))
    dot_count = sum(mark.dots for mark in dots)
    return are_teeth and dot_count in (0, 3) and all(mark.above for mark in dots)


def _rejoin_seen(subword: SubWord, points: list[CutProposal], features: list[Feature]) -> None:
    """Reject the two cuts inside each س or ش (rule 2, table 2).

    That letter is three segments in a row, with an end point in each, and with three dots or none.
    """
    width = subword.mask.shape[1]
    edges = [width, *(point.x - subword.x for point in points), 0]  # of the segments, from right to left
    segments = []
    for right, left in itertools.pairwise(edges):
        segment_kinds = {feature.kind for feature in features if left < feature.right <= right}
        segments.append(segment_kinds & _LETTER_FEATURES)
    index = 0
    while index + 3 <= len(segments):
        right = edges[index]
        left = edges[index + 3]
        dots = [mark for mark in subword.marks if mark.dots and left <= _column_of(mark) < right]
        if _is_seen(segments[index : index + 3], dots):
            for point in points[index : index + 2]:
                point.reject(cutting.SEEN)
            index += 3
        else:
            index += 1


def _is_beak(subword: SubWord, point: CutProposal, features: list[Feature]) -> bool:
    """Tell whether the ink to the right of a point is only a tip, such as the beak of ح or ع (rule 4).

    A tip holds at most one end point, and no other whole feature. With dots it is a letter of table 2.
    """
    column = point.x - subword.x
    if any(mark.dots and _column_of(mark) > column for mark in subword.marks):
        return False
    kinds_on_right = [feature.kind for feature in features if feature.left > column]
    return len(kinds_on_right) <= 1 and all(kind in _ENDS for kind in kinds_on_right)


def _points(subword: SubWord, projection: np.ndarray, features: list[Feature]) -> list[CutProposal]:
    """Propose a vertical cut to the right of each feature, and apply the four rules (section 4.1.5).

    `projection` is the number of skeleton pixels in each column. The cuts are listed from right to left.
    A cut is rejected if no typical feature of a letter follows it (rule 1), inside س (rule 2), in a low tail
    (rule 3), or if it cuts off only a tip at either end of the sub-word (rule 4).
    """
    points = []
    followed_by = {}  # for each point, the kinds of letter's feature after it
    primitive = cutting.primitive_points(subword, projection <= 1, features)
    for column, causes in sorted(primitive.items(), reverse=True):
        # For the trace, report the nearest feature. Those that mark a letter come before the others.
        nearest = max(causes, key=lambda feature: (feature.kind in _LETTER_FEATURES, feature.right))
        numbers: dict[str, float | str] = {"Followed by": nearest.kind, "Features": len(causes)}
        point = CutProposal(column_line(subword, column), cutting.ACCEPTED, numbers=numbers)
        points.append(point)
        followed_by[point] = {feature.kind for feature in causes} & _LETTER_FEATURES
        if _is_in_descender(subword, column, features):
            point.reject(cutting.IN_DESCENDER)
        elif not followed_by[point]:
            point.reject(cutting.NO_FEATURE)
    merge_clusters(points, _SAME_POINT * subword.letter_height)
    _rejoin_seen(subword, not_rejected(points), features)

    # Rule 4 is about the last point that is left, and then about the first.
    kept_points = not_rejected(points)
    if kept_points and followed_by[kept_points[-1]].issubset({kinds.EAST, kinds.END_ABOVE}):
        kept_points.pop().reject(cutting.LAST_END)
    if kept_points and _is_beak(subword, kept_points[0], features):
        kept_points[0].reject(FIRST_END)
    return points


def _with_overlaps_cleaned(chain: Chain) -> Chain:
    """Keep each segment's largest piece (section 4.1.6). Give other ink to the segment that it touches.

    A cut down a whole column also cuts any stroke that hangs over it. This returns that ink to its letter.
    """
    from skimage.segmentation import watershed

    seeds = np.zeros(chain.labels.shape, np.int32)  # each segment's index + 1 on its largest piece
    for index in range(len(chain.joins) + 1):
        segment = chain.labels == index
        _, pieces = cv2.connectedComponents(segment.view(np.uint8), connectivity=8)
        piece_sizes = np.bincount(pieces[segment])
        largest_piece = piece_sizes.argmax()
        seeds[pieces == largest_piece] = index + 1
    if np.array_equal(seeds > 0, chain.subword.mask):  # each segment is in one piece already
        return chain
    # On a flat image, a watershed just grows the seeds along the ink.
    spread = watershed(np.zeros(seeds.shape), seeds, connectivity=2, mask=chain.subword.mask)
    was_reached = spread > 0
    return replace(chain, labels=np.where(was_reached, spread - 1, chain.labels))


def _is_above(feature: Feature, row: int, subword: SubWord) -> bool:
    """Tell whether a feature lies wholly above a row. An end point must be some way above it."""
    if feature.kind in _ENDS:
        return feature.bottom <= row - _CLEAR * subword.letter_height
    return feature.bottom <= row


def _level_points(segment: Piece, subword: SubWord, features: list[Feature]) -> Iterator[CutProposal]:
    """Propose a horizontal cut above each loop and west cavity that shares columns with another feature.

    The cut is rejected if no feature lies above it (section 4.2).
    """
    for lower in sorted(features, key=lambda feature: feature.top):
        others = [feature for feature in features if feature is not lower]
        shares_columns = any(other.left < lower.right and lower.left < other.right for other in others)
        if lower.kind in (kinds.LOOP, kinds.WEST) and shares_columns:
            # Cut just above the stroke that covers the feature. That stroke's skeleton is its middle.
            skeleton_row = lower.top - 1
            top_of_stroke = skeleton_row - int(subword.stroke / 2)
            row = top_of_stroke - 1
            numbers: dict[str, float | str] = {"Lower feature": lower.kind, "Features": len(features)}
            point = CutProposal(row_line(segment, row), ligatures.STACKED, numbers=numbers)
            if not any(_is_above(feature, row, subword) for feature in features):
                point.reject(ligatures.NOTHING_ABOVE)
            yield point


def _cut_ligatures(chain: Chain, skeleton: np.ndarray, least_cavity: float) -> Chain:
    """Cut between the stacked letters in each segment of a chain.

    Features are found again in each segment alone, so that no neighbour closes the open side of a cavity.
    """
    subword = chain.subword
    by_segment = []
    cut_columns = [int(join.x) - subword.x for join in chain.joins]
    edges = [subword.mask.shape[1], *cut_columns, 0]  # of the segments, from right to left
    for index, (right, left) in enumerate(itertools.pairwise(edges)):
        segment = Piece(subword.mask[:, left:right], subword.x + left, subword.y)
        features = find_features(subword, skeleton & (chain.labels == index), least_cavity)
        row_cuts = list(_level_points(segment, subword, features))
        merge_clusters(row_cuts, subword.stroke)
        by_segment.append(row_cuts)
    return slice_rows(chain, by_segment)


def analyse(frame: Frame, params: Params) -> Iterator[SubWordFindings]:
    """Find each sub-word's features and cut it, as published."""
    for piece in _subwords(frame):
        subword, classes = marks.prepare(piece, as_published=True)
        skeleton = frame.skeleton[subword.window] & subword.mask
        features = find_features(subword, skeleton, params.least_cavity)
        projection = np.count_nonzero(skeleton, axis=0)
        points = _points(subword, projection, features)
        chain = _with_overlaps_cleaned(slice_columns(subword, points))
        if params.ligatures:
            chain = _cut_ligatures(chain, skeleton, params.least_cavity)
        yield SubWordFindings(chain, skeleton, projection, features, classes)
