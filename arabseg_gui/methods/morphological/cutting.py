"""Primitive segmentation points, and the four rules that accept or reject them (section 4.1.5)."""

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
"""Stroke widths."""
_DEEPEST = 0.35
"""Letter heights under the baseline."""
_CLEARANCE = 0.6
"""Stroke widths between a feature and the cut to its right."""
_SAME_POINT = 0.08
"""Letter heights within which two cuts count as one."""


def thin_projection(subword: SubWord, skeleton: np.ndarray) -> np.ndarray:
    """Count skeleton pixels by column, leaving out strokes that hang far above the main one."""
    top, bottom = subword.spine
    rows = np.arange(len(skeleton))[:, None]
    return np.asarray(np.count_nonzero(skeleton & (top <= rows) & (rows < bottom), axis=0))


def primitive_points(
    subword: SubWord, is_plain: np.ndarray, features: list[Feature]
) -> dict[int, list[Feature]]:
    """Find the paper's candidate columns: the first plain column to the right of each feature.

    `is_plain` marks the columns that hold only a thin stroke. Return the features, grouped by their column.
    """
    plain_columns = np.flatnonzero(is_plain)
    points: dict[int, list[Feature]] = {}
    for feature in features:
        index = int(np.searchsorted(plain_columns, feature.right + _CLEARANCE * subword.stroke))
        if index < len(plain_columns) and plain_columns[index] < len(is_plain) - subword.stroke:
            points.setdefault(int(plain_columns[index]), []).append(feature)
    return points


def _judge_point(subword: SubWord, column: int, causes: list[Feature]) -> CutProposal:
    """Propose a cut at a column, and apply rules 1 and 3. `causes` are the features that follow it."""
    top, bottom = subword.spine
    middle = (top[column] + bottom[column]) / 2
    depth = (middle - subword.baseline) / subword.letter_height
    # For the trace, report the nearest feature. Those that mark a letter come before the others.
    nearest = max(causes, key=lambda feature: (feature.kind in _LETTER_FEATURES, feature.right))
    numbers: dict[str, float | str] = {
        "Followed by": nearest.kind,
        "Features": len(causes),
        "Below the baseline": depth,
    }
    confidence = max(0.1, 1 - abs(depth) - 0.2 / len(causes))  # best on the baseline, with many features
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
    """Propose a cut to the right of each feature, apply the four rules, and cut the sub-word."""
    top, bottom = subword.spine
    is_plain = (projection <= 1) & (bottom - top <= _THICKEST * subword.stroke)
    points = primitive_points(subword, is_plain, features)
    proposals = [_judge_point(subword, column, causes) for column, causes in points.items()]
    merge_clusters(proposals, _SAME_POINT * subword.letter_height)
    chain = sever(subword, proposals)
    if script_rules:
        chain = script.reject_plain_strokes(chain)
    chain = script.reject_tail(chain, LAST_END)
    return script.rejoin_teeth(chain, SEEN)
