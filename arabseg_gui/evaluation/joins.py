"""The plain stroke that joins two letters. A cut anywhere on it is as right as the true cut.

The stroke is followed along its centre line, from the place where the letters meet into each of them.
Only the letters' ink is used, so it does not matter who drew the cut, or how.

A path is an N x 2 array of (row, column) cells that starts at the cut. `stroke` is the stroke width in cells.
"""

import cv2
import numpy as np

from arabseg_gui.core.alphabet import LETTERS, joins
from arabseg_gui.core.boundaries import with_clean_edge
from arabseg_gui.core.junctions import grown
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.evaluation.ink import CutGeometry
from arabseg_gui.imaging.ink.morphology import thin

# In stroke widths.
_NEAR = 1.5  # from where the letters meet to the centre line
_BRANCH = 1.0  # a shorter one is a rough edge
_THICK = 1.7  # a filled loop, or a tooth too low to have a branch
_CHORD = 1.5  # over which a direction is measured
_TURN_BACK = 1.0
_UPRIGHT = 3.0
_TALL = 4.0  # an upright that ends this far above the cut is an alef, and not the far side of a bowl
_DROP = 1.5  # a last stroke that sinks further is a bowl or a tail
_HEAD = 2.5  # the least that a first letter keeps of its only stroke

_TOOTH_TURN = np.radians(60)
_STEEP = np.radians(55)


def _follow(cells: np.ndarray, start: int, stroke: float) -> tuple[np.ndarray, bool]:
    """Follow a letter's centre line from one of its cells. Return the path, and whether it ends at a fork."""
    width = int(cells[:, 1].max()) + 2
    flat = (cells @ (width, 1)).tolist()
    steps = (1, -1, width, -width, width + 1, width - 1, 1 - width, -1 - width)
    # A search outwards from the start makes the centre line a tree.
    unseen = set(flat) - {flat[start]}
    order = [flat[start]]
    children = {}
    for cell in order:
        children[cell] = [cell + step for step in steps if cell + step in unseen]
        unseen.difference_update(children[cell])
        order.extend(children[cell])
    length: dict[int, int] = {}  # of the longest way on from each cell
    for cell in reversed(order):
        length[cell] = 1 + max((length[child] for child in children[cell]), default=0)
    path = [flat[start]]
    while ways := children[path[-1]]:
        if sum(length[way] > _BRANCH * stroke for way in ways) > 1:
            break
        path.append(max(ways, key=lambda way: length[way]))
    return np.column_stack(np.divmod(path, width)), bool(ways)


def _first(flags: np.ndarray) -> int:
    """Return the index of the first true flag, or their number if none is true."""
    return int(flags.argmax()) if flags.any() else len(flags)


def _chords(path: np.ndarray, stroke: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the directions in which the path comes to each cell and leaves it, as (down, right)."""
    reach = max(2, round(_CHORD * stroke))
    places = np.arange(len(path))
    coming = path - path[np.maximum(places - reach, 0)]
    leaving = path[np.minimum(places + reach, len(path) - 1)] - path
    return coming, leaving


def _first_tooth(path: np.ndarray, stroke: float) -> int:
    """Find the first sharp peak: a tooth that the pen drew without going back over its line."""
    coming, leaving = _chords(path, stroke)
    rise = np.arctan2(-coming[:, 0], np.abs(coming[:, 1]))
    fall = np.arctan2(leaving[:, 0], np.abs(leaving[:, 1]))
    is_peak = (-coming[:, 0] >= stroke / 3) & (leaving[:, 0] >= stroke / 3)
    return _first(is_peak & (rise + fall >= _TOOTH_TURN))


def _first_turn_back(path: np.ndarray, stroke: float, way: int) -> int:
    """Find where the stroke turns back towards the other letter, as in the head of a hah."""
    progress = way * path[:, 1]
    turned = _first(np.maximum.accumulate(progress) - progress > _TURN_BACK * stroke)
    if turned == len(path):
        return turned
    return int(progress[:turned].argmax())


def _climbs(path: np.ndarray, stroke: float) -> np.ndarray:
    """Mark the cells at which the path rises steeply."""
    coming, leaving = _chords(path, stroke)
    down, right = (coming + leaving).T
    return np.asarray(np.arctan2(-down, np.abs(right)) > _STEEP)


def _first_upright(path: np.ndarray, stroke: float) -> int:
    """Find the foot of the first long climb, such as the side of a loop that was left open."""
    run = round(_UPRIGHT * stroke) + 1
    ahead = np.convolve(_climbs(path, stroke), np.ones(run, int))[run - 1 :]
    return _first(ahead == run)


def _plain_length(path: np.ndarray, forks: bool, to_paper: np.ndarray, stroke: float, way: int) -> int:
    """Count the cells of a path that are join. `way` is 1 into the earlier letter and -1 into the later."""
    is_thick = to_paper > (_THICK * stroke + 1) / 2
    is_thick[: round(stroke)] = False  # the other letter's tooth or loop
    end = min(_first(is_thick), _first_tooth(path, stroke))
    has_landmark = forks or end < len(path)
    turn = _first_turn_back(path, stroke, way)
    if turn < end:
        end = turn
        has_landmark = False
    # Leave out a steep climb at the end, which is the side of a tooth or an upright.
    climbs_from_the_end = _climbs(path[:end], stroke)[::-1]
    end -= _first(~climbs_from_the_end)
    if has_landmark:
        return end
    upright = _first_upright(path, stroke)
    if upright < len(path) and path[0, 0] - path[upright:, 0].min() >= _TALL * stroke:
        return min(end, upright)
    # The stroke runs on into the letter's own shape, with nothing to mark the place.
    end = min(end, upright)
    if way > 0:
        return max(0, min(end, len(path) - round(_HEAD * stroke)))
    sunk = _first(path[:, 0] - np.minimum.accumulate(path[:, 0]) > _DROP * stroke)
    return min(end, sunk, len(path) // 2)


def _may_join(segmentation: Segmentation, cut: int) -> bool:
    """Tell whether the script allows a join. A tail that only touches the next letter is none."""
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
    """Mark the part of the centre line that is plain, from the joint into each of a cut's two letters."""
    to_paper = cv2.distanceTransform((owner >= 0).view(np.uint8), cv2.DIST_L2, 5)
    plain = np.zeros(owner.shape, bool)
    for letter, way in ((cut, 1), (cut + 1, -1)):
        cells = np.argwhere(centre & (owner == letter))
        distances = np.hypot(*(cells - joint).T)
        if not (distances <= _NEAR * stroke + 1).any():
            continue
        path, forks = _follow(cells, int(distances.argmin()), stroke)
        rows, columns = path.T
        length = _plain_length(path, forks, to_paper[rows, columns], stroke, way)
        plain[rows[:length], columns[:length]] = True
    return plain


def join_cells(geometry: CutGeometry, cut: int) -> np.ndarray:
    """Find the (row, column) cells of one cut's join."""
    segmentation = geometry.segmentation
    if not geometry.touching(cut) or not _may_join(segmentation, cut):
        return np.empty((0, 2), np.intp)
    stroke = segmentation.stroke_width / segmentation.step
    pair = geometry.boxes[cut : cut + 2] // segmentation.step
    margin = round(2 * stroke)
    left, top = np.maximum(pair[:, :2].min(axis=0) - margin, 0)
    right, bottom = pair[:, 2:].max(axis=0) + margin
    stored = segmentation.owner[top:bottom, left:right]
    owner = with_clean_edge(stored, cut, stroke)
    contact = np.argwhere((owner == cut) & grown(owner == cut + 1))
    if not len(contact):
        return np.empty((0, 2), np.intp)
    joint = contact[np.hypot(*(contact - np.median(contact, axis=0)).T).argmin()]
    centre = thin(owner >= 0)
    plain = _plain_centre_line(owner, centre, cut, joint, stroke)
    # The join is the ink that is nearer to the plain part of the centre line than to the rest of it.
    to_plain = cv2.distanceTransform((~plain).view(np.uint8), cv2.DIST_L2, 3)
    to_rest = cv2.distanceTransform((plain | ~centre).view(np.uint8), cv2.DIST_L2, 3)
    in_pair = geometry.body[top:bottom, left:right] & ((owner == cut) | (owner == cut + 1))
    covered = in_pair & (to_plain < to_rest) & (to_plain <= stroke)
    covered |= in_pair & (owner != stored)
    return np.asarray(np.argwhere(covered) + np.array([top, left]))


def accepted_stretches(segmentation: Segmentation) -> tuple[np.ndarray, ...]:
    """Find the stretch of plain stroke that each cut accepts, up to a tooth, a loop or a junction.

    Each is an N x 2 array of (row, column) cells of `segmentation.owner`. It is empty for a cut in a gap.
    """
    geometry = CutGeometry(segmentation)
    return tuple(join_cells(geometry, cut) for cut in range(len(segmentation.cuts)))
