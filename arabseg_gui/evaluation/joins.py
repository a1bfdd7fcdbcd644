"""The plain stroke that joins two letters. A cut anywhere on it is as right as the true cut.

The stroke is followed along its centre line, from the place where the letters meet into each of them.
Only the letters' ink is used, so it does not matter who drew the cut, or how.

A path is an N x 2 array of (row, column) cells that starts at the cut. `stroke` is the stroke width in cells.

A "tooth" is the short upward point of letters such as beh and seen. An "upright" is a long rising stroke. A
"bowl" is a curve that hangs below the line. `way` is 1 for a path into the earlier (right) letter, and -1 for
a path into the later one.
"""

import cv2
import numpy as np

from arabseg_gui.core.alphabet import LETTERS, joins
from arabseg_gui.core.boundaries import with_clean_edge
from arabseg_gui.core.junctions import grown
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.ink import CutGeometry, most_central
from arabseg_gui.imaging.ink.morphology import thin

# In stroke widths.
_MOST_START_DISTANCE = 1.5  # the centre line must come this near to where the letters meet
_LEAST_BRANCH_LENGTH = 1.0  # a shorter branch is only a rough edge of the ink
_MOST_THICKNESS = 1.7  # thicker ink is a filled loop, or a tooth too low to have a branch
_DIRECTION_LENGTH = 1.5  # a direction is measured over this length
_TURN_BACK = 1.0  # a stroke that goes back further has turned round
_UPRIGHT = 3.0  # a steep climb of this length is an upright
_ALEF_HEIGHT = 4.0  # an upright that ends this far above the cut is an alef, and not the far side of a bowl
_MOST_DROP = 1.5  # a last stroke that sinks further is a bowl or a tail
_LEAST_LETTER_LENGTH = 2.5  # an earlier letter that is one plain stroke keeps at least this length

_TOOTH_TURN = np.radians(60)
_STEEP = np.radians(55)


def _follow_centre_line(cells: np.ndarray, start: int, stroke: float) -> tuple[np.ndarray, bool]:
    """Follow a letter's centre line, `cells` (N x 2), from the cell with the index `start`.

    The path ignores short side branches, and stops at a fork of two long ones. Return the path, and whether
    it ends at such a fork.
    """
    rows, columns = cells.T
    width = int(columns.max()) + 2  # with an empty last column, so that no step wraps to the next row
    # Number each cell, so that a neighbour is one addition away.
    cell_ids = (rows * width + columns).tolist()
    neighbour_steps = (1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width)
    # A breadth-first search from the start turns the centre line into a tree.
    unseen = set(cell_ids) - {cell_ids[start]}
    visit_order = [cell_ids[start]]
    children = {}
    for cell in visit_order:  # the list grows while it is read
        children[cell] = [cell + step for step in neighbour_steps if cell + step in unseen]
        unseen.difference_update(children[cell])
        visit_order.extend(children[cell])
    branch_length: dict[int, int] = {}  # the longest path from each cell to an end, in cells
    for cell in reversed(visit_order):
        branch_length[cell] = 1 + max((branch_length[child] for child in children[cell]), default=0)
    path = [cell_ids[start]]
    while branches := children[path[-1]]:
        long_branches = sum(branch_length[branch] > _LEAST_BRANCH_LENGTH * stroke for branch in branches)
        if long_branches > 1:
            break
        path.append(max(branches, key=lambda branch: branch_length[branch]))
    path_rows, path_columns = np.divmod(path, width)
    ends_at_fork = bool(branches)
    return np.column_stack([path_rows, path_columns]), ends_at_fork


def _first_true(flags: np.ndarray) -> int:
    """Return the index of the first true flag, or their number if none is true."""
    return int(flags.argmax()) if flags.any() else len(flags)


def _directions(path: np.ndarray, stroke: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions in which the path comes to each cell and leaves it, as (down, right)."""
    reach = max(2, round(_DIRECTION_LENGTH * stroke))
    places = np.arange(len(path))
    coming = path - path[np.maximum(places - reach, 0)]
    leaving = path[np.minimum(places + reach, len(path) - 1)] - path
    return coming, leaving


def _first_tooth(path: np.ndarray, stroke: float) -> int:
    """Return the index of the path's first sharp peak, or the path's length if it has none.

    Such a peak is a tooth that the pen drew without going back over its line, so it has no branch.
    """
    coming, leaving = _directions(path, stroke)
    coming_down, coming_right = coming.T
    leaving_down, leaving_right = leaving.T
    rise_angle = np.arctan2(-coming_down, np.abs(coming_right))
    fall_angle = np.arctan2(leaving_down, np.abs(leaving_right))
    least_height = stroke / 3
    is_peak = (-coming_down >= least_height) & (leaving_down >= least_height)
    is_sharp = rise_angle + fall_angle >= _TOOTH_TURN
    return _first_true(is_peak & is_sharp)


def _first_turn_back(path: np.ndarray, stroke: float, way: int) -> int:
    """Return the index where the path turns back towards the other letter, as in the head of a hah.

    Return the path's length if it never does.
    """
    progress = way * path[:, 1]  # the column, with a sign that makes it grow away from the other letter
    distance_back = np.maximum.accumulate(progress) - progress
    turn_index = _first_true(distance_back > _TURN_BACK * stroke)
    if turn_index == len(path):
        return turn_index
    return int(progress[:turn_index].argmax())


def _climbs(path: np.ndarray, stroke: float) -> np.ndarray:
    """Mark the cells at which the path rises steeply."""
    coming, leaving = _directions(path, stroke)
    down, right = (coming + leaving).T
    return np.asarray(np.arctan2(-down, np.abs(right)) > _STEEP)


def _first_upright(path: np.ndarray, stroke: float) -> int:
    """Return the index where the first long climb starts, or the path's length if there is none.

    An example is the side of a loop that was left open.
    """
    run_length = round(_UPRIGHT * stroke) + 1
    # Count the climbing cells among the `run_length` cells that start at each cell.
    window_sums = np.convolve(_climbs(path, stroke), np.ones(run_length, int))
    climbing_cells_ahead = window_sums[run_length - 1 :]
    return _first_true(climbing_cells_ahead == run_length)


def _length_without_landmark(path: np.ndarray, end: int, stroke: float, way: int) -> int:
    """Shorten a join of `end` cells, when no fork, tooth or thick ink shows where the letter begins."""
    rows = path[:, 0]
    upright_start = _first_upright(path, stroke)
    end = min(end, upright_start)
    if upright_start < len(path):
        height_above_cut = rows[0] - rows[upright_start:].min()
        if height_above_cut >= _ALEF_HEIGHT * stroke:  # an alef, which begins at its upright
            return end
    # Leave the letter a part of the path.
    is_earlier_letter = way > 0
    if is_earlier_letter:
        longest_join = len(path) - round(_LEAST_LETTER_LENGTH * stroke)
        return max(0, min(end, longest_join))
    drop_below_highest = rows - np.minimum.accumulate(rows)
    bowl_start = _first_true(drop_below_highest > _MOST_DROP * stroke)
    return min(end, bowl_start, len(path) // 2)


def _plain_length(path: np.ndarray, forks: bool, to_paper: np.ndarray, stroke: float, way: int) -> int:
    """Return how many of a path's first cells belong to the join, and not to the letter itself.

    `forks` says whether the path ends at a fork. `to_paper` is each cell's distance to the paper. A
    "landmark" clearly shows where the letter begins: it is a fork, a tooth or thick ink.
    """
    # The middle cell of a stroke that is w cells thick is (w + 1) / 2 from the paper.
    is_thick = to_paper > (_MOST_THICKNESS * stroke + 1) / 2
    is_thick[: round(stroke)] = False  # thick ink right at the cut belongs to the other letter
    end = min(_first_true(is_thick), _first_tooth(path, stroke))
    has_landmark = forks or end < len(path)
    turn = _first_turn_back(path, stroke, way)
    if turn < end:
        end = turn
        has_landmark = False
    # Leave out a steep climb at the end, which is the side of a tooth or an upright.
    climbs_from_the_end = _climbs(path[:end], stroke)[::-1]
    end -= _first_true(~climbs_from_the_end)
    if has_landmark:
        return end
    return _length_without_landmark(path, end, stroke, way)


def _may_join(segmentation: Segmentation, cut: int) -> bool:
    """Tell whether Arabic writing joins a cut's two letters. Letters that only touch have no join."""
    first = segmentation.labels[cut]
    second = segmentation.labels[cut + 1]
    if segmentation.cuts[cut].space:
        return False
    if first in LETTERS and second in LETTERS:
        return joins(first or "", second or "")
    return True


def _plain_centre_line(
    owner: np.ndarray, centre: np.ndarray, cut: int, joint: np.ndarray, stroke: float
) -> np.ndarray:
    """Return a mask of the centre line's cells that belong to a cut's join.

    `centre` is the mask of the whole centre line. It is followed from `joint`, the cell where the two letters
    meet, into each letter.
    """
    to_paper = cv2.distanceTransform((owner >= 0).view(np.uint8), cv2.DIST_L2, 5)
    plain = np.zeros(owner.shape, bool)
    for letter, way in ((cut, 1), (cut + 1, -1)):
        cells = np.argwhere(centre & (owner == letter))
        down, right = (cells - joint).T
        distances = np.hypot(down, right)
        if not (distances <= _MOST_START_DISTANCE * stroke + 1).any():
            continue
        path, forks = _follow_centre_line(cells, int(distances.argmin()), stroke)
        rows, columns = path.T
        length = _plain_length(path, forks, to_paper[rows, columns], stroke, way)
        plain[rows[:length], columns[:length]] = True
    return plain


def join_cells(geometry: CutGeometry, cut: int) -> np.ndarray:
    """Find the (row, column) cells of one cut's join. There are none if its letters are not joined.

    The work is done in a crop around the two letters. The join is first found on the ink's centre line, and
    then widened to the whole stroke.
    """
    segmentation = geometry.segmentation
    if not geometry.touching(cut) or not _may_join(segmentation, cut):
        return np.empty((0, 2), np.intp)
    stroke = segmentation.stroke_width / segmentation.step
    letter_boxes = geometry.boxes[cut : cut + 2] // segmentation.step
    margin = round(2 * stroke)
    left, top = np.maximum(letter_boxes[:, :2].min(axis=0) - margin, 0)
    right, bottom = letter_boxes[:, 2:].max(axis=0) + margin
    original_owner = segmentation.owner[top:bottom, left:right]
    owner = with_clean_edge(original_owner, cut, stroke)
    contact_cells = np.argwhere((owner == cut) & grown(owner == cut + 1))
    if not len(contact_cells):
        return np.empty((0, 2), np.intp)
    joint = most_central(contact_cells)
    centre_line = thin(owner >= 0)
    plain_line = _plain_centre_line(owner, centre_line, cut, joint, stroke)
    # The join is the ink that is nearer to the plain part of the centre line than to the rest of it.
    # OpenCV measures the distance to the nearest 0, so each mask is passed inverted.
    other_line = centre_line & ~plain_line
    to_plain = cv2.distanceTransform((~plain_line).view(np.uint8), cv2.DIST_L2, 3)
    to_rest = cv2.distanceTransform((~other_line).view(np.uint8), cv2.DIST_L2, 3)
    in_pair = geometry.body[top:bottom, left:right] & ((owner == cut) | (owner == cut + 1))
    in_join = in_pair & (to_plain < to_rest) & (to_plain <= stroke)
    # Add the cells that `with_clean_edge` gave to the other letter.
    in_join |= in_pair & (owner != original_owner)
    return np.asarray(np.argwhere(in_join) + np.array([top, left]))


def accepted_stretches(segmentation: Segmentation) -> tuple[np.ndarray, ...]:
    """Find the stretch of plain stroke that each cut accepts, up to a tooth, a loop or a junction.

    Each is an N x 2 array of (row, column) cells of `segmentation.owner`. It is empty for a cut in a gap.
    """
    geometry = CutGeometry(segmentation)
    return tuple(join_cells(geometry, cut) for cut in range(len(segmentation.cuts)))
