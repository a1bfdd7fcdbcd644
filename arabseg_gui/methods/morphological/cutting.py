"""Primitive segmentation points, and the four rules that accept or reject them (section 4.1.5).

A feature is a loop, a cavity, an end point or a tall or low stroke. A primitive point is the column of a
possible cut, just to the right of a feature. So in reading order, the feature follows the cut.
"""

import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common import script
from arabseg_gui.methods.common.proposal import CutProposal, merge_clusters
from arabseg_gui.methods.common.severing import Chain, sever
from arabseg_gui.methods.morphological import features as kinds
from arabseg_gui.methods.morphological.features import Feature

ACCEPTED = "Rule 1: a letter's feature follows it"
NO_FEATURE = "Rule 1: no letter's feature follows it"
SEEN = "Rule 2: between the teeth of seen or sheen"
IN_DESCENDER = "Rule 3: on a stroke that ends under the baseline"
LAST_END = "Rule 4: only the end of the last letter follows it"

_LETTER_FEATURES = {
    kinds.ASCENDER,
    kinds.LOOP,
    kinds.WEST,
    kinds.EAST,
    kinds.END_ABOVE,
    kinds.SOUTH,
    kinds.DESCENDER,
}
_THICKEST = 1.45
"""The thickest stroke that may be cut, in stroke widths."""
_DEEPEST = 0.35
"""The furthest that a cut may be under the baseline, in letter heights."""
_CLEARANCE = 0.6
"""Stroke widths between a feature and the cut to its right."""
_SAME_POINT = 0.08
"""Letter heights within which two cuts count as one."""


def thin_projection(subword: SubWord, skeleton: np.ndarray) -> np.ndarray:
    """Count the skeleton's pixels in each column, but only those on the main stroke (the spine)."""
    top, bottom = subword.spine  # one entry for each column
    rows = np.arange(len(skeleton))[:, None]
    on_main_stroke = (top <= rows) & (rows < bottom)  # rows x columns
    return np.asarray(np.count_nonzero(skeleton & on_main_stroke, axis=0))


def primitive_points(
    subword: SubWord, is_plain: np.ndarray, features: list[Feature]
) -> dict[int, list[Feature]]:
    """Find the paper's candidate columns: the first plain column to the right of each feature.

    `is_plain` marks the columns that hold only a thin stroke. Return the features, grouped by their column.
    """
    plain_columns = np.flatnonzero(is_plain)
    points: dict[int, list[Feature]] = {}
    column_limit = len(is_plain) - subword.stroke  # no cut lies within a stroke width of the right end
    for feature in features:
        least_column = feature.right + _CLEARANCE * subword.stroke
        index = int(np.searchsorted(plain_columns, least_column))  # of the first plain column from there on
        if index < len(plain_columns) and plain_columns[index] < column_limit:
            column = int(plain_columns[index])
            points.setdefault(column, []).append(feature)
    return points


def _judge_point(subword: SubWord, column: int, causes: list[Feature]) -> CutProposal:
    """Propose a cut at a column. `causes` are the features, just to its left, that led to this column.

    Rule 1 rejects the cut if none of them is typical of a letter. Rule 3 rejects it on a low stroke.
    """
    top, bottom = subword.spine  # the rows of the main stroke in each column
    middle = (top[column] + bottom[column]) / 2
    depth = (middle - subword.baseline) / subword.letter_height
    # For the trace, report the nearest feature. Those that mark a letter come before the others.
    nearest = max(causes, key=lambda feature: (feature.kind in _LETTER_FEATURES, feature.right))
    numbers: dict[str, float | str] = {
        "Followed by": nearest.kind,
        "Features": len(causes),
        "Below the baseline": depth,
    }
    # The confidence is highest on the baseline and with many features. It is never under 0.1.
    few_features_penalty = 0.2 / len(causes)
    confidence = max(0.1, 1 - abs(depth) - few_features_penalty)
    proposal = CutProposal(subword.upright_cut(column), ACCEPTED, confidence, numbers)
    cause_kinds = {feature.kind for feature in causes}
    if depth > _DEEPEST or cause_kinds == {kinds.END_UNDER}:
        proposal.reject(IN_DESCENDER)
    elif cause_kinds.isdisjoint(_LETTER_FEATURES):
        proposal.reject(NO_FEATURE)
    return proposal


def cut_subword(
    subword: SubWord, projection: np.ndarray, features: list[Feature], script_rules: bool
) -> Chain:
    """Propose a cut to the right of each feature, apply the four rules, and cut the sub-word.

    `projection` is the number of skeleton pixels in each column. Only a column with one thin stroke is cut.
    """
    top, bottom = subword.spine  # the rows of the main stroke in each column
    is_thin = bottom - top <= _THICKEST * subword.stroke
    is_plain = (projection <= 1) & is_thin
    points = primitive_points(subword, is_plain, features)
    proposals = [_judge_point(subword, column, causes) for column, causes in points.items()]
    merge_clusters(proposals, _SAME_POINT * subword.letter_height)
    chain = sever(subword, proposals)
    if script_rules:
        chain = script.reject_plain_strokes(chain)
    chain = script.reject_tail(chain, LAST_END)
    return script.rejoin_teeth(chain, SEEN)
