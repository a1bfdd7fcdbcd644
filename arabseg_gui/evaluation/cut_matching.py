"""Pairing found cuts with true ones, one to one.

The distance between two cuts is the length of stroke that they put on different sides. So it is the
same for an upright, a slanted and a bent cut, is zero anywhere in a gap, and does not depend on a cut's
origin or on the method that drew it. A cut that is further off is still correct on the true cut's join.

Terms: a "join" is the plain stroke that connects two letters, and a "joint" is the point where they meet. A
"span" is a range on both sides of a true cut, in which the annotator accepts any cut. A letter's "body" is
its ink without dots and other loose marks.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from arabseg_gui.core.cut import Point, as_points
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.segmentation import PAPER, Box, Segmentation
from arabseg_gui.evaluation.ink import CutGeometry, nearest_letter, on_grid_of, shared_cells
from arabseg_gui.evaluation.joins import join_cells
from arabseg_gui.evaluation.marks import stray_marks

MATCHING_RULE = "whole-join"
"""The name that reports give this rule. A change that moves the figures needs a new name."""

DEFAULT_TOLERANCE = 2.0
"""In stroke widths."""

_PAST_THE_JOIN = 1.0  # stroke widths; a join has no sharp end, and a cut may cross it at a slant

Kind = Literal["correct", "misplaced", "missed", "extra", "stray"]
ERROR_KINDS: tuple[Kind, ...] = ("misplaced", "missed", "extra", "stray")


@dataclass(frozen=True, slots=True)
class CutOutcome:
    """The verdict on one cut or, if its kind is "stray", on one dot or other loose mark."""

    kind: Kind
    true_cut: int | None
    """An index into the truth's cuts; None for an extra one."""
    found_cut: int | None
    """An index into the result's cuts; None for a missed one."""
    point: Point
    """Where to mark it: on the found cut, or for a missed one on the true cut."""
    letters: tuple[int, ...]
    """The true letters that it lies between, or for an extra cut the one that it divides."""
    distance: float | None = None
    """Between the two cuts, in stroke widths."""
    box: Box | None = None
    """Round a stray mark, which has neither cut; `letters` is then its true letter, or empty for noise."""

    def line(self, truth: Segmentation, found: Segmentation) -> tuple[Point, ...]:
        """Give the points to draw: the found cut, or else the true one, or else a ring round the mark."""
        if self.box is None:
            if self.found_cut is not None:
                return found.cuts[self.found_cut].points
            return truth.cuts[self.true_cut or 0].points
        box_diagonal = math.dist(self.box[:2], self.box[2:])
        radius = box_diagonal / 2 + truth.stroke_width / 2
        angles = np.linspace(0, 2 * np.pi, 17)  # 16 sides; the last point closes the ring
        unit_circle = np.column_stack([np.sin(angles), -np.cos(angles)])
        return as_points(self.point + radius * unit_circle)


@dataclass(frozen=True)
class CutMatch:
    """A result's cuts and letters, paired with the true ones."""

    outcomes: tuple[CutOutcome, ...]
    """Of the cuts, in reading order."""
    strays: tuple[CutOutcome, ...]
    """The marks that went to the wrong letter, or to none."""
    partners: tuple[int | None, ...]
    """For each true letter, the found letter that is paired with it."""
    ious: tuple[float, ...]
    """For each true letter, intersection over union with its partner."""
    geometry: CutGeometry
    """Of the truth."""
    found_geometry: CutGeometry

    @property
    def errors(self) -> tuple[CutOutcome, ...]:
        """All that a person would have to correct."""
        return (*(outcome for outcome in self.outcomes if outcome.kind != "correct"), *self.strays)

    def kinds_in_pair(self, cut: int) -> list[Kind]:
        """List the outcomes of a true cut and of each extra cut in the two letters beside it."""
        kinds = []
        for outcome in self.outcomes:
            is_extra_within = outcome.kind == "extra" and outcome.letters[0] in (cut, cut + 1)
            if outcome.true_cut == cut or is_extra_within:
                kinds.append(outcome.kind)
        return kinds


def _best_pairs(gain: np.ndarray) -> list[tuple[int, int]]:
    """Choose the (row, column) pairs of greatest total gain that keep both rows and columns in order."""
    # best[i, j] is the greatest gain of the first i rows and the first j columns.
    best = np.zeros((gain.shape[0] + 1, gain.shape[1] + 1))
    for i, row in enumerate(gain):
        without_this_row = best[i, 1:]
        with_new_pair = best[i, :-1] + row  # row i is paired with each column in turn
        # The running maximum lets the last columns stay unpaired.
        best[i + 1, 1:] = np.maximum.accumulate(np.maximum(without_this_row, with_new_pair))
    # Walk back from the last row and column, and note each pair that added to the gain.
    pairs = []
    i, j = gain.shape
    while i and j:
        if best[i, j] == best[i - 1, j]:
            i -= 1
        elif best[i, j] == best[i, j - 1]:
            j -= 1
        else:
            i -= 1
            j -= 1
            pairs.append((i, j))
    return pairs[::-1]


def _within_spans(truth: CutGeometry, found: CutGeometry) -> np.ndarray:
    """Tell for each true cut (row) and found cut (column) whether the found one lies in the true span."""
    within = np.zeros((truth.count - 1, found.count - 1), bool)
    for index, cut in enumerate(truth.segmentation.cuts):
        if cut.span:
            # How far each found cut is from this one, in pixels. It is positive towards the earlier letter.
            offsets_from_cut = (found.joints - cut.middle) @ cut.normal
            letter_boxes = truth.boxes[index : index + 2]  # two rows of left, top, right, bottom
            margin = truth.segmentation.stroke_width
            top_left = letter_boxes[:, :2].min(axis=0) - margin
            bottom_right = letter_boxes[:, 2:].max(axis=0) + margin
            is_near_letters = ((top_left <= found.joints) & (found.joints <= bottom_right)).all(axis=1)
            towards_earlier, towards_later = cut.span
            is_in_span = (-towards_later <= offsets_from_cut) & (offsets_from_cut <= towards_earlier)
            within[index] = is_near_letters & is_in_span
    return within


def _on_join(truth: CutGeometry, found_letter: np.ndarray, true_cut: int, found_cut_count: int) -> np.ndarray:
    """Tell for each found cut whether it lies on a true cut's join.

    A letter's "shape" is its body without the join. A found cut is on the join if it puts almost none of the
    two shapes on the wrong side. `found_letter` holds the found letter at each body cell.
    """
    segmentation = truth.segmentation
    join = join_cells(truth, true_cut)
    if not len(join):
        return np.zeros(found_cut_count, bool)
    letter_boxes = truth.boxes[true_cut : true_cut + 2] // segmentation.step
    left, top = letter_boxes[:, :2].min(axis=0)
    right, bottom = letter_boxes[:, 2:].max(axis=0)
    window = np.s_[top:bottom, left:right]
    shapes = np.where(truth.body[window], segmentation.owner[window], PAPER)
    join_rows, join_columns = join.T
    shapes[join_rows - top, join_columns - left] = PAPER
    # How much of each of the two shapes lies in each found letter.
    first_areas = np.bincount(found_letter[window][shapes == true_cut], minlength=found_cut_count + 1)
    second_areas = np.bincount(found_letter[window][shapes == true_cut + 1], minlength=found_cut_count + 1)
    # For each found cut, the ink of the first shape that is after it, and of the second that is before it.
    first_lost = first_areas.sum() - first_areas.cumsum()[:-1]
    second_lost = second_areas.cumsum()[:-1]
    # An area divided by the squared stroke width is a length of stroke, in stroke widths.
    lost_length = (first_lost + second_lost) / (segmentation.stroke_width / segmentation.step) ** 2
    both_remain = (2 * first_lost < first_areas.sum()) & (2 * second_lost < second_areas.sum())
    return np.asarray((lost_length <= _PAST_THE_JOIN) & both_remain)


def _separates(truth: CutGeometry, found_letter: np.ndarray, true_cut: int, found_cut: int) -> bool:
    """Tell whether a found cut leaves most of a true cut's two letters on their own sides.

    Lying in the span is not enough, because a span may be wider than a thin letter. A letter passes if most
    of its ink is on the right side, or most of its ink away from the joining stroke is. The second test is
    for small letters that are mostly joining stroke. `found_letter` holds the found letter at each body cell.
    """
    segmentation = truth.segmentation
    x, y = truth.joints[true_cut]
    for letter in (true_cut, true_cut + 1):
        x0, y0, x1, y1 = truth.boxes[letter] // segmentation.step
        window = np.s_[y0:y1, x0:x1]
        cells = truth.body[window] & (segmentation.owner[window] == letter)
        # Change from (row, column) in the window to (x, y) in the image's pixels.
        cells_xy = np.argwhere(cells)[:, ::-1]
        cell_centres = (cells_xy + np.array([x0, y0]) + 0.5) * segmentation.step
        offsets_from_joint = cell_centres - (x, y)
        across, down = segmentation.cuts[true_cut].normal
        # The cut crosses the joining stroke. So ink that lies far along the cut is away from that stroke.
        cut_direction = (-down, across)
        offsets_along_cut = offsets_from_joint @ cut_direction
        off_stroke = np.abs(offsets_along_cut) > segmentation.stroke_width
        is_before_cut = found_letter[window][cells] <= found_cut
        on_own_side = is_before_cut if letter == true_cut else ~is_before_cut
        has_shape = off_stroke.sum() > (segmentation.stroke_width / segmentation.step) ** 2
        shape_is_kept = has_shape and on_own_side[off_stroke].mean() > 0.5
        if not shape_is_kept and on_own_side.mean() <= 0.5:
            return False
    return True


def _marker_point(geometry: CutGeometry, cut: int) -> Point:
    """Choose where to mark a cut: where its letters touch, or else at its middle."""
    x, y = geometry.joints[cut] if geometry.touching(cut) else geometry.segmentation.cuts[cut].middle
    return round(float(x), 2), round(float(y), 2)


def _ink_on_wrong_side(shared_areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Count the cells that each true cut (row) and each found cut (column) put on different sides.

    `shared_areas[i, j]` counts the cells that true letter i shares with found letter j. The first result is
    the ink before the true cut but after the found one. The second is the opposite.
    """
    # ink_before[i, j] is the ink in the true letters up to i that is also in the found letters up to j.
    ink_before = shared_areas.cumsum(axis=0).cumsum(axis=1)
    before_both = ink_before[:-1, :-1]
    before_true_cut = ink_before[:-1, -1:]
    before_found_cut = ink_before[-1:, :-1]
    return before_true_cut - before_both, before_found_cut - before_both


def _pair_cuts(is_correct: np.ndarray, is_near: np.ndarray, distance: np.ndarray) -> list[tuple[int, int]]:
    """Pair true cuts (rows) with found cuts (columns), in order. A pair must be correct or near.

    The gains prefer first the most correct pairs, then the most pairs, and then the smallest distances.
    """
    weight = len(distance) + 2  # more than the number of pairs, so each aim outweighs the next
    nearness = 1 / (1 + distance)  # at most 1
    gain = np.where(is_correct, weight**2, 0) + weight + nearness
    return _best_pairs(np.where(is_correct | is_near, gain, 0))


def _found_outcomes(
    truth: CutGeometry, found: CutGeometry, owner: np.ndarray, tolerance: float
) -> list[CutOutcome]:
    """Judge each found cut as correct, misplaced or extra. `owner` is the result on the truth's grid.

    The tables here have a row for each true cut and a column for each found cut.
    """
    found_cuts = range(found.count - 1)
    found_letter = owner.copy()
    found_letter[truth.body] = nearest_letter(owner, truth.body)
    true_letter = truth.segmentation.owner
    shared_areas = shared_cells(true_letter[truth.body], found_letter[truth.body], (truth.count, found.count))
    too_early, too_late = _ink_on_wrong_side(shared_areas)
    # An area divided by the squared stroke width is a length of stroke, in stroke widths.
    stroke = truth.segmentation.stroke_width / truth.segmentation.step
    distance = (too_early + too_late) / stroke**2

    is_correct = distance <= tolerance
    for i, j in np.argwhere(_within_spans(truth, found) & ~is_correct).tolist():
        is_correct[i, j] = _separates(truth, found_letter, i, j)
    letter_areas = shared_areas.sum(axis=1, keepdims=True)
    # True where the found cut lies inside one of the two letters beside the true cut.
    in_its_letters = (too_early < letter_areas[:-1]) & (too_late < letter_areas[1:])
    # Finding a join is slow. Skip it for a true cut if some found cut is correct for that cut alone.
    fits_one_true_cut = is_correct.sum(axis=0) == 1
    has_own_partner = (is_correct & fits_one_true_cut).any(axis=1)
    for i in np.flatnonzero(in_its_letters.any(axis=1) & ~has_own_partner).tolist():
        is_correct[i] |= in_its_letters[i] & _on_join(truth, found_letter, i, len(found_cuts))

    pairs = _pair_cuts(is_correct, in_its_letters, distance)

    outcomes = []
    for i, j in pairs:
        kind: Kind = "correct" if is_correct[i, j] else "misplaced"
        point = _marker_point(found, j)
        rounded_distance = round(float(distance[i, j]), 2)
        outcomes.append(CutOutcome(kind, i, j, point, letters=(i, i + 1), distance=rounded_distance))
    # The ink from the start of the word to the end of each true letter, and to each found cut.
    ink_to_letter_end = letter_areas.cumsum()
    ink_to_found_cut = shared_areas.sum(axis=0).cumsum()
    for j in sorted(set(found_cuts) - {j for _, j in pairs}):
        letter = int(np.searchsorted(ink_to_letter_end, ink_to_found_cut[j]))  # the letter that it divides
        outcomes.append(CutOutcome("extra", None, j, _marker_point(found, j), letters=(letter,)))
    return outcomes


def _outcomes(
    truth: CutGeometry, found: CutGeometry, owner: np.ndarray, tolerance: float
) -> list[CutOutcome]:
    """Judge every found cut, add the true cuts that were missed, and sort them into reading order."""
    if not truth.count:
        return [CutOutcome("extra", None, j, _marker_point(found, j), ()) for j in range(found.count - 1)]
    outcomes = _found_outcomes(truth, found, owner, tolerance) if found.count > 1 else []
    paired = {outcome.true_cut for outcome in outcomes}
    for i in range(truth.count - 1):
        if i not in paired:
            outcomes.append(CutOutcome("missed", i, None, _marker_point(truth, i), letters=(i, i + 1)))
    # The mean of its letters' indices puts a cut between letters 1 and 2 after an extra cut in letter 1.
    return sorted(outcomes, key=lambda outcome: sum(outcome.letters) / len(outcome.letters))


def _letter_ious(truth: Segmentation, owner: np.ndarray, found_count: int) -> np.ndarray:
    """Compute intersection over union for each true letter (row) and each found letter (column).

    `owner` holds the found letters on the truth's grid.
    """
    true_count = len(truth.labels)
    shared = shared_cells(truth.owner, owner, (true_count, found_count))
    true_areas = np.bincount(truth.owner[truth.owner >= 0], minlength=true_count)
    found_areas = np.bincount(owner[owner >= 0], minlength=found_count)
    union = true_areas[:, None] + found_areas - shared
    return np.asarray(shared / union)


def match_cuts(truth: Segmentation, found: Segmentation, tolerance: float = DEFAULT_TOLERANCE) -> CutMatch:
    """Pair found cuts with true ones, and judge each cut.

    A found cut is correct if it is within `tolerance` stroke widths of the true cut. It is also correct on
    the true cut's join or within its span, if it separates the same two letters. It is misplaced if it is
    further off, but still in one of the two letters beside the true cut.
    """
    if truth.size != found.size:
        raise ArabsegError("the two segmentations are of images of different sizes")
    owner = on_grid_of(truth, found)
    geometry = CutGeometry(truth)
    true_count = len(truth.labels)
    found_count = len(found.labels)
    iou = _letter_ious(truth, owner, found_count)
    partner = dict(_best_pairs(iou))  # from a true letter to its found letter
    found_geometry = CutGeometry(found)
    outcomes = _outcomes(geometry, found_geometry, owner, tolerance)
    pairs = [
        (outcome.true_cut, outcome.found_cut)
        for outcome in outcomes
        if outcome.true_cut is not None and outcome.found_cut is not None
    ]
    strays = []
    for letters, box in stray_marks(geometry, owner, found_count, pairs):
        left, top, right, bottom = box
        centre = ((left + right) / 2, (top + bottom) / 2)
        strays.append(CutOutcome("stray", None, None, centre, letters, box=box))
    return CutMatch(
        outcomes=tuple(outcomes),
        strays=tuple(strays),
        partners=tuple(partner.get(i) for i in range(true_count)),
        ious=tuple(float(iou[i, partner[i]]) if i in partner else 0.0 for i in range(true_count)),
        geometry=geometry,
        found_geometry=found_geometry,
    )
