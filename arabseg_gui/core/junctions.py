"""Cutting where strokes meet. There a line alone cannot say who owns the ink, so connected pieces decide.

Masks and points here are in cells of one crop of the grid, and `stroke` is the stroke width in cells. A crumb
is a piece of only a few cells. A spur is a short branch of a letter.
"""

import cv2
import numpy as np

from arabseg_gui.core.masks import cells_of, distance_to, is_set_at, pieces_of, under_line

_RING = np.ones((3, 3), np.uint8)
_ANGLES = np.radians([0, 15, -15, 30, -30, 45, -45, 60, -60, 75, -75, 90])
_OFFSETS = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_WINDOW = 16  # stroke widths around a click in which a cut is tried out
_TRIES = 60
_LEAST_LETTER = 14.0  # square stroke widths; less is more likely the spur of a letter
_CRUMB = 2.0  # square stroke widths
_CRUMB_REACH = 2.5  # stroke widths
_NEAR_CUT = 4  # stroke widths
_SPUR_COST = 5.0  # in stroke widths of a cut's length, as are the next two
_BRANCH_COST = 5.0
_OFFSET_COST = 1.5
_LEAN_COST = 0.6  # by this share, a level line counts as longer than an upright one
_UPPER_WEIGHT = 0.8
_ALLOWED_WRONG_INK = 0.5  # square stroke widths that a straight line may leave with the wrong letter
_WRONG_INK_COST = 2.0  # in stroke widths of a cut's length, for each square stroke width of such ink


def grown(mask: np.ndarray) -> np.ndarray:
    """Add to a mask the cells that touch it."""
    return np.asarray(cv2.dilate(mask.view(np.uint8), _RING).view(bool))


def _joined_to(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Keep only the pieces of a mask that hold a seed."""
    pieces = pieces_of(mask)
    return np.asarray(np.isin(pieces, pieces[seeds & mask]))


def _lines_near(ink: np.ndarray, centre: np.ndarray, stroke: float) -> tuple[np.ndarray, np.ndarray]:
    """List straight lines from paper to paper, through and beside a point (n x 2 x 2), with their costs.

    A line costs its length in stroke widths, and more if it leans or misses the point.
    """
    near_ring = _OFFSETS * max(1, round(stroke / 2))
    far_ring = _OFFSETS[1:] * max(2, round(stroke))
    offsets = np.concatenate([near_ring, far_ring])
    directions = np.stack([np.sin(_ANGLES), np.cos(_ANGLES)], axis=1)
    both_ways = np.stack([-directions, directions], axis=1)
    distances = np.arange(0, 6 * stroke + 4, 0.5)

    # Follow a ray from each start. The axes are: start, angle, way (back or forth), distance, and (x, y).
    starts = (centre + offsets)[:, None, None]
    rays = starts[..., None, :] + both_ways[:, :, None] * distances[:, None]
    is_ink = is_set_at(ink, rays)
    is_ink[..., -1] = False  # so that every ray ends
    reach = distances[is_ink.argmin(axis=-1)]  # how far each ray goes before it meets paper
    lines = starts + both_ways * (reach[..., None] + 1)

    lean_cost = 1 + _LEAN_COST * np.abs(_ANGLES) / (np.pi / 2)
    costs = reach.sum(axis=-1) * lean_cost
    costs += _OFFSET_COST * np.hypot(*offsets.T)[:, None]
    starts_on_ink = is_ink[:, :, 0, 0]
    return lines[starts_on_ink], costs[starts_on_ink] / stroke


def _letter_box(owner: np.ndarray, row: int, column: int, reach: int) -> tuple[int, int, int, int]:
    """Find the box (left, top, right, bottom) of a cell's letter within reach, with one cell around it."""
    top = max(0, row - reach)
    left = max(0, column - reach)
    letter = owner[top : row + reach, left : column + reach] == owner[row, column]
    x, y, width, height = cv2.boundingRect(letter.view(np.uint8))
    x += left
    y += top
    return max(0, x - 1), max(0, y - 1), x + width + 1, y + height + 1


def _cost_of_pieces(
    ink: np.ndarray, line: np.ndarray, way_in: np.ndarray, way_out: np.ndarray, stroke: float
) -> float:
    """Compute a line's extra cost if it cuts off only a branch, or a piece too small for a letter.

    `way_in` and `way_out` mark the ink that touches the letter before and the next letter.
    """
    under_cut = under_line(ink.shape, line) & ink
    pieces = pieces_of(ink & ~under_cut)  # the cells under the line are piece 0
    sizes = np.bincount(pieces[ink]).tolist()
    beside_line = set(pieces[grown(under_cut)].tolist()) - {0}
    largest_first = sorted((sizes[piece] for piece in beside_line), reverse=True)
    second_largest = largest_first[1] if len(largest_first) > 1 else 0
    too_small_by = max(0, 1 - second_largest / (_LEAST_LETTER * stroke**2))
    cost = _SPUR_COST * too_small_by
    touching_both_neighbours = set(pieces[way_in].tolist()) & set(pieces[way_out].tolist())
    if touching_both_neighbours - {0}:
        cost += _BRANCH_COST
    return float(cost)


def dividing_line(owner: np.ndarray, row: int, column: int, stroke: float) -> np.ndarray:
    """Find a short line (2 x 2) at or beside an ink cell, if possible one that leaves two whole letters.

    The line should separate the ink that touches the letter before from the ink that touches the next.
    """
    letter = owner[row, column]
    left, top, right, bottom = _letter_box(owner, row, column, reach=int(_WINDOW * stroke) + 2)
    owner = owner[top:bottom, left:right]
    ink = owner == letter
    letter_before = (owner == letter - 1) & (owner >= 0)
    way_in = ink & grown(letter_before)
    way_out = ink & grown(owner == letter + 1)
    centre = np.array([column - left, row - top]) + 0.5
    lines, costs = _lines_near(ink, centre, stroke)
    best_line = lines[0]
    least_cost = np.inf
    for index in np.argsort(costs, kind="stable")[:_TRIES]:
        if costs[index] >= least_cost:
            break
        cost = costs[index] + _cost_of_pieces(ink, lines[index], way_in, way_out, stroke)
        if cost < least_cost:
            best_line = lines[index]
            least_cost = cost
    return np.asarray(best_line + np.array([left, top]))


def _severed(first: np.ndarray, second: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut two letters' ink along a line. Return the pieces, and how many cells each letter has in each."""
    pieces = pieces_of((first | second) & ~under_line(first.shape, line))
    count = int(pieces.max()) + 1
    in_first = np.bincount(pieces[first], minlength=count)
    in_second = np.bincount(pieces[second], minlength=count)
    in_first[0] = 0  # the cells under the line
    in_second[0] = 0
    return pieces, in_first, in_second


def _cells_on_wrong_side(first: np.ndarray, second: np.ndarray, line: np.ndarray) -> int:
    """Cut along a line, and count the cells that stay in a piece which is mostly the other letter's."""
    _, in_first, in_second = _severed(first, second, line)
    return int(np.minimum(in_first, in_second).sum())


def line_between(
    first: np.ndarray, second: np.ndarray, line: np.ndarray, centres: np.ndarray, stroke: float
) -> np.ndarray:
    """Return `line` if it separates two letters, or else a line near one of `centres` (x, y) that does.

    Where letters meet in a junction, the shortest line often crosses the wrong arm, such as a tooth.
    """
    square = stroke**2
    wrong_ink = _cells_on_wrong_side(first, second, line) / square
    if wrong_ink <= _ALLOWED_WRONG_INK:
        return line
    near = [_lines_near(first | second, centre, stroke) for centre in centres]
    lines = np.concatenate([lines for lines, _ in near])
    costs = np.concatenate([costs for _, costs in near])
    least_cost = costs.min() + _WRONG_INK_COST * (wrong_ink - _ALLOWED_WRONG_INK)
    for index in np.argsort(costs, kind="stable")[:_TRIES]:
        if costs[index] >= least_cost:
            break
        cost = costs[index] + _WRONG_INK_COST * _cells_on_wrong_side(first, second, lines[index]) / square
        if cost < least_cost:
            line = lines[index]
            least_cost = cost
    return line


def crumbs_beyond(own: np.ndarray, other: np.ndarray, line: np.ndarray, stroke: float) -> np.ndarray:
    """Mark the few cells of `own` that lie just across a line, in the stroke of the `other` letter."""
    pieces, in_own, in_other = _severed(own, other, line)
    largest_crumb = min(_CRUMB * stroke**2, in_own.sum() / 4)
    holds_crumbs = (in_own <= largest_crumb) & (in_own < in_other)
    crumbs = own & holds_crumbs[pieces]
    if crumbs.any():
        crumbs &= _distance_from(own.shape, line) <= _CRUMB_REACH * stroke
    return np.asarray(crumbs)


def _column_overlap(first: np.ndarray, second: np.ndarray) -> float:
    """Measure how far two sets of columns overlap: 0 for side by side, and 1 for one above the other."""
    shared = min(first.max(), second.max()) - max(first.min(), second.min())
    narrower_width = 1 + min(np.ptp(first), np.ptp(second))
    return float(np.clip(shared / narrower_width, 0, 1))


def is_read_first(ink: np.ndarray, other: np.ndarray, before: np.ndarray, after: np.ndarray) -> bool:
    """Tell whether `ink` is read before `other`, given the ink of the letters before and after the two.

    The pen comes from the letter before and goes on to the letter after. If neither of those touches the two,
    the one on the right is first, or the upper one of a stack.
    """
    near_ink, near_other = grown(ink), grown(other)
    signs_for = [near_ink & before, near_other & after]
    signs_against = [near_other & before, near_ink & after]
    votes = sum(mask.any() for mask in signs_for) - sum(mask.any() for mask in signs_against)
    if votes:
        return bool(votes > 0)
    if (near_ink & other).any():  # leave out the dots, which would move the centres
        ink = _joined_to(ink, near_other)
        other = _joined_to(other, near_ink)
    first, second = np.argwhere(ink), np.argwhere(other)
    down, right = first.mean(axis=0) - second.mean(axis=0)
    stacked = _column_overlap(first[:, 1], second[:, 1])
    return bool(right - 2 * _UPPER_WEIGHT * stacked * down >= 0)


def refitted(ink: np.ndarray, line: np.ndarray, stroke: float) -> np.ndarray:
    """Slide a straight line along itself so that it spans the stroke. In a junction it is left as it is."""
    middle = line.mean(axis=0)
    direction = line[1] - line[0]
    length = max(1e-6, float(np.hypot(*direction)))
    reach = 2.5 * stroke
    distances = np.arange(-reach, reach + 0.5, 0.5)  # distances from the middle, in steps of half a cell
    points = middle + np.outer(distances, direction) / length
    is_ink = is_set_at(ink, points)
    if not is_ink.any():
        return line
    nearest = np.flatnonzero(is_ink)[np.abs(distances[is_ink]).argmin()]
    paper = np.flatnonzero(~is_ink)
    before = paper[paper < nearest]
    after = paper[paper > nearest]
    if not len(before) or not len(after):
        return line
    start = max(0, before[-1] - 2)  # two steps, one cell, clear of the ink
    end = min(len(points) - 1, after[0] + 2)
    return np.asarray(points[[start, end]])


def _distance_from(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    return distance_to(under_line(shape, line))


def _earlier_side(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Mark the cells on the side of a straight line that is read first."""
    rows, columns = np.indices(shape) + 0.5
    x, y = line[0]
    dx, dy = line[-1] - line[0]
    return np.asarray((columns - x) * dy - (rows - y) * dx >= 0)


def _between_lines(shape: tuple[int, ...], old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Mark the cells that a line passes over as it moves, and those that touch them."""
    mask = np.zeros(shape, np.uint8)
    corners = cells_of(np.vstack([old, new]))
    cv2.fillConvexPoly(mask, cv2.convexHull(corners), 1)
    return grown(mask.view(bool))


def after_small_move(
    earlier: np.ndarray, later: np.ndarray, old: np.ndarray, new: np.ndarray, stroke: float
) -> np.ndarray:
    """Work out the earlier letter's ink after the straight cut between two letters has moved a little.

    The ink that the cut passes over changes owner, and so do any crumbs that this cuts off. A branch that is
    cut off, such as a tooth or the arm of a kaf, changes owner only when the cut is over a stroke's width
    past it.
    """
    ink = earlier | later
    swept_ink = _between_lines(ink.shape, old, new) & ink
    earlier_side = _earlier_side(ink.shape, new)
    new_earlier = np.where(swept_ink, earlier_side, earlier)
    from_old = _distance_from(ink.shape, old)
    from_new = _distance_from(ink.shape, new)
    result = new_earlier.copy()
    crumb_area = _CRUMB * stroke**2
    # For each of the two letters, look at the pieces that touch the other near the cut, but not at it.
    for own, own_side in ((new_earlier, earlier_side), (ink & ~new_earlier, ~earlier_side)):
        pieces = pieces_of(own)
        contact = own & grown(ink & ~own)
        sizes = np.bincount(pieces.ravel())
        at_cut = np.unique(pieces[swept_ink & own])
        near_cut = pieces[contact & (from_new < _NEAR_CUT * stroke)]
        for number in np.setdiff1d(near_cut, at_cut):
            piece = pieces == number
            root = contact & piece
            was_at_cut = from_old[root].min() <= stroke
            is_far_from_cut = from_new[root].min() > stroke
            left_behind = was_at_cut and is_far_from_cut and not own_side[root].any()
            if sizes[number] < crumb_area or (left_behind and sizes[at_cut].sum() > crumb_area):
                result[piece] = ~result[piece]  # it goes to the other letter
    return np.asarray(result)
