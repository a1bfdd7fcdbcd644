"""Cutting where strokes meet. There a line alone cannot say who owns the ink, so connected pieces decide.

Masks and points here are in cells of one crop of the grid, and `stroke` is the stroke width in cells. A line
is an array of shape (2, 2): the x and y of its two ends. A piece is some connected ink, and a crumb is a
piece of only a few cells. A spur is a short branch of a letter. "Earlier" means earlier in reading order.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.core.masks import cells_of, distance_to, is_set_at, pieces_of, under_line
from arabseg_gui.core.rays import RAY_STEP, directions_of, distances_to_paper, lean_factors, longest_ray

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
_UPPER_WEIGHT = 1.6  # in a stack, being higher counts this many times as much as being further right
_REFIT_REACH = 2.5  # stroke widths
_ALLOWED_WRONG_INK = 0.5  # square stroke widths that a straight line may leave with the wrong letter
_WRONG_INK_COST = 2.0  # in stroke widths of a cut's length, for each square stroke width of such ink


def grown(mask: np.ndarray) -> np.ndarray:
    """Add to a mask the cells that touch it."""
    return np.asarray(cv2.dilate(mask.view(np.uint8), _RING).view(bool))


def _joined_to(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """Keep only those connected pieces of a mask that overlap the mask `seeds`."""
    pieces = pieces_of(mask)
    return np.asarray(np.isin(pieces, pieces[seeds & mask]))


def _offsets_around(stroke: float) -> np.ndarray:
    """List the offset (0, 0), and eight offsets (x, y) each at about a half and a whole stroke width."""
    near_ring = _OFFSETS * max(1, round(stroke / 2))
    far_ring = _OFFSETS[1:] * max(2, round(stroke))  # without the offset (0, 0)
    return np.concatenate([near_ring, far_ring])


def _lines_near(ink: np.ndarray, centre: np.ndarray, stroke: float) -> tuple[np.ndarray, np.ndarray]:
    """List straight lines that cross the ink from paper to paper, through and beside the point `centre`.

    Return the lines, of shape (count, 2, 2), and the cost of each. A line costs its length in stroke widths,
    and more if it leans or misses the point.
    """
    # From each start, follow a ray back and a ray forth at each angle, until they meet paper.
    offsets = _offsets_around(stroke)
    starts = centre + offsets
    directions = directions_of(_ANGLES)
    both_ways = np.stack([-directions, directions], axis=1)  # (angle, back or forth, x and y)
    distances = np.arange(0, longest_ray(stroke), RAY_STEP)
    ray_offsets = both_ways[:, :, None] * distances[:, None]  # (angle, back or forth, distance, x and y)
    rays = starts[:, None, None, None] + ray_offsets  # the same, with a first axis for the start
    reach = distances_to_paper(ink, rays, distances)  # (start, angle, back or forth)

    # A line ends one cell clear of the ink.
    end_offsets = both_ways * (reach[..., None] + 1)
    lines = starts[:, None, None] + end_offsets  # (start, angle, end, x and y)

    lengths = reach.sum(axis=-1)  # (start, angle)
    costs = lengths * lean_factors(_ANGLES, _LEAN_COST)
    distances_from_centre = np.hypot(*offsets.T)
    costs += _OFFSET_COST * distances_from_centre[:, None]
    starts_on_ink = lengths > 0  # a ray that starts on paper ends at once
    return lines[starts_on_ink], costs[starts_on_ink] / stroke


def _letter_box(owner: np.ndarray, row: int, column: int, reach: int) -> tuple[int, int, int, int]:
    """Find the box (left, top, right, bottom) of the letter that owns a cell, with a margin of one cell.

    Only the letter's ink within `reach` cells of that cell counts.
    """
    top = max(0, row - reach)
    left = max(0, column - reach)
    window = owner[top : row + reach, left : column + reach]
    letter = window == owner[row, column]
    x, y, width, height = cv2.boundingRect(letter.view(np.uint8))
    x += left
    y += top
    return max(0, x - 1), max(0, y - 1), x + width + 1, y + height + 1


def _cost_of_pieces(
    ink: np.ndarray, line: np.ndarray, way_in: np.ndarray, way_out: np.ndarray, stroke: float
) -> float:
    """Compute a line's extra cost if it cuts off only a branch, or a piece too small for a letter.

    `ink` is one letter. `way_in` marks its ink that touches the letter before, and `way_out` its ink that
    touches the next letter.
    """
    under_cut = under_line(ink.shape, line) & ink
    pieces = pieces_of(ink & ~under_cut)  # the cells under the line are piece 0
    sizes = np.bincount(pieces[ink]).tolist()

    # A good cut leaves two pieces that are both large enough for a letter.
    beside_line = set(pieces[grown(under_cut)].tolist()) - {0}
    largest_first = sorted((sizes[piece] for piece in beside_line), reverse=True)
    second_largest = largest_first[1] if len(largest_first) > 1 else 0
    least_area = _LEAST_LETTER * stroke**2
    missing_share = max(0, 1 - second_largest / least_area)
    cost = _SPUR_COST * missing_share

    # If one piece still touches both neighbouring letters, the line has cut off only a branch.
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
    letter_before = (owner == letter - 1) & (owner >= 0)  # -1 is paper, not a letter before letter 0
    way_in = ink & grown(letter_before)
    way_out = ink & grown(owner == letter + 1)
    centre = np.array([column - left, row - top]) + 0.5
    lines, costs = _lines_near(ink, centre, stroke)

    # Try the cheapest lines first. The pieces can only add to a cost, so the search can stop early.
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


def _cut_into_pieces(first: np.ndarray, second: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut two letters' ink along a line, into connected pieces.

    Return a grid of piece numbers, and two arrays with an entry for each piece: how many of its cells are
    the first letter's, and how many are the second letter's.
    """
    pieces = pieces_of((first | second) & ~under_line(first.shape, line))
    count = int(pieces.max()) + 1
    in_first = np.bincount(pieces[first], minlength=count)
    in_second = np.bincount(pieces[second], minlength=count)
    in_first[0] = 0  # piece 0 is the ink under the line, which does not count
    in_second[0] = 0
    return pieces, in_first, in_second


def _cells_on_wrong_side(first: np.ndarray, second: np.ndarray, line: np.ndarray) -> int:
    """Cut along a line, and count the cells that stay in a piece which is mostly the other letter's."""
    _, in_first, in_second = _cut_into_pieces(first, second, line)
    return int(np.minimum(in_first, in_second).sum())


def line_between(
    first: np.ndarray, second: np.ndarray, line: np.ndarray, centres: np.ndarray, stroke: float
) -> np.ndarray:
    """Return `line` if it separates two letters, or else a line near one of `centres` (x, y) that does.

    Where letters meet in a junction, the shortest line often crosses the wrong arm, such as a tooth.
    """
    stroke_area = stroke**2
    wrong_ink = _cells_on_wrong_side(first, second, line) / stroke_area  # in square stroke widths
    if wrong_ink <= _ALLOWED_WRONG_INK:
        return line
    lines_and_costs = [_lines_near(first | second, centre, stroke) for centre in centres]
    lines = np.concatenate([lines for lines, _ in lines_and_costs])
    costs = np.concatenate([costs for _, costs in lines_and_costs])

    # The given line is favoured: it counts as the shortest, and pays only for wrong ink above the allowance.
    best_line = line
    least_cost = costs.min() + _WRONG_INK_COST * (wrong_ink - _ALLOWED_WRONG_INK)
    # Try the cheapest lines first. Wrong ink can only add to a cost, so the search can stop early.
    for index in np.argsort(costs, kind="stable")[:_TRIES]:
        if costs[index] >= least_cost:
            break
        wrong_cells = _cells_on_wrong_side(first, second, lines[index])
        cost = costs[index] + _WRONG_INK_COST * wrong_cells / stroke_area
        if cost < least_cost:
            best_line = lines[index]
            least_cost = cost
    return best_line


def crumbs_beyond(own: np.ndarray, other: np.ndarray, line: np.ndarray, stroke: float) -> np.ndarray:
    """Mark the few cells of `own` that lie just across a line, in the stroke of the `other` letter."""
    pieces, in_own, in_other = _cut_into_pieces(own, other, line)
    largest_crumb = min(_CRUMB * stroke**2, in_own.sum() / 4)  # never over a quarter of the letter
    # For each piece, whether it is mostly the other letter's, with only a few cells of this letter.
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
    """Tell whether the mask `ink` is read before `other`. `before` and `after` are the letters around them.

    The pen comes from the letter before and goes on to the letter after. If neither of those touches the two,
    the one on the right is first, or the upper one of a stack.
    """
    near_ink, near_other = grown(ink), grown(other)
    contacts_if_first = [near_ink & before, near_other & after]
    contacts_if_second = [near_other & before, near_ink & after]
    votes_for_first = sum(contact.any() for contact in contacts_if_first)
    votes_for_second = sum(contact.any() for contact in contacts_if_second)
    if votes_for_first != votes_for_second:
        return bool(votes_for_first > votes_for_second)
    if (near_ink & other).any():  # keep the pieces that touch, since dots would move the centres
        ink = _joined_to(ink, near_other)
        other = _joined_to(other, near_ink)
    return _is_right_of_or_above(ink, other)


def _is_right_of_or_above(ink: np.ndarray, other: np.ndarray) -> bool:
    """Compare the centres of two masks. The more their columns overlap, the more their heights count."""
    cells = np.argwhere(ink)  # the row and the column of each
    other_cells = np.argwhere(other)
    further_down, further_right = cells.mean(axis=0) - other_cells.mean(axis=0)
    overlap = _column_overlap(cells[:, 1], other_cells[:, 1])
    return bool(further_right >= _UPPER_WEIGHT * overlap * further_down)


def refitted(ink: np.ndarray, line: np.ndarray, stroke: float) -> np.ndarray:
    """Move the ends of a straight line along it, so that it just crosses the stroke nearest to its middle.

    The line is returned unchanged if no ink is near, or if the ink goes on too far, as in a junction.
    """
    middle = line.mean(axis=0)
    direction = line[1] - line[0]
    length = max(1e-6, float(np.hypot(*direction)))
    reach = _REFIT_REACH * stroke
    distances = np.arange(-reach, reach + RAY_STEP, RAY_STEP)  # from the middle, along the line
    points = middle + np.outer(distances, direction) / length
    is_ink = is_set_at(ink, points)
    if not is_ink.any():
        return line

    # From here on, the numbers are indices into `points`.
    on_ink = np.flatnonzero(is_ink)
    on_paper = np.flatnonzero(~is_ink)
    nearest_ink = on_ink[np.abs(distances[on_ink]).argmin()]
    paper_before = on_paper[on_paper < nearest_ink]
    paper_after = on_paper[on_paper > nearest_ink]
    if not len(paper_before) or not len(paper_after):
        return line
    one_cell = round(1 / RAY_STEP)  # the ends stay this far clear of the ink
    start = max(0, paper_before[-1] - one_cell)
    end = min(len(points) - 1, paper_after[0] + one_cell)
    return np.asarray(points[[start, end]])


def _distance_from(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Measure each cell's distance from a line."""
    return distance_to(under_line(shape, line))


def _earlier_side(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Mark the cells on the side of a straight line that is read first."""
    rows, columns = np.indices(shape) + 0.5  # the cells' centres
    x, y = line[0]
    dx, dy = line[-1] - line[0]
    cross_product = (columns - x) * dy - (rows - y) * dx  # its sign gives the side
    return np.asarray(cross_product >= 0)


def _between_lines(shape: tuple[int, ...], old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Mark the cells that a line passes over as it moves, and those that touch them."""
    mask = np.zeros(shape, np.uint8)
    corners = cells_of(np.vstack([old, new]))
    cv2.fillConvexPoly(mask, cv2.convexHull(corners), 1)
    return grown(mask.view(bool))


@dataclass(frozen=True)
class _SmallMove:
    """A small move of a straight cut, described by grids of one shape."""

    swept_ink: np.ndarray
    """Marks the ink that the cut passed over."""
    from_old: np.ndarray
    """Each cell's distance from the old cut."""
    from_new: np.ndarray
    stroke: float


def _cut_off_ink(own: np.ndarray, other: np.ndarray, own_side: np.ndarray, move: _SmallMove) -> np.ndarray:
    """Mark the pieces of the letter `own` that a move has cut off, and that should go to the `other` letter.

    `own_side` marks the cells on this letter's side of the new cut.
    """
    stroke = move.stroke
    crumb_area = _CRUMB * stroke**2
    pieces = pieces_of(own)
    sizes = np.bincount(pieces.ravel())
    contact = own & grown(other)
    pieces_at_cut = np.unique(pieces[move.swept_ink & own])
    keeps_real_stroke = sizes[pieces_at_cut].sum() > crumb_area

    # A piece may be cut off if it touches the other letter near the cut, but not at the cut itself.
    is_near_cut = move.from_new < _NEAR_CUT * stroke
    pieces_near_cut = pieces[contact & is_near_cut]
    cut_off = np.zeros(own.shape, bool)
    for number in np.setdiff1d(pieces_near_cut, pieces_at_cut):
        piece = pieces == number
        root = contact & piece  # where it touches the other letter
        was_at_cut = move.from_old[root].min() <= stroke
        is_far_from_cut = move.from_new[root].min() > stroke
        is_on_wrong_side = not own_side[root].any()
        is_left_behind = was_at_cut and is_far_from_cut and is_on_wrong_side
        is_crumb = sizes[number] < crumb_area
        if is_crumb or (is_left_behind and keeps_real_stroke):
            cut_off |= piece
    return cut_off


def after_small_move(
    earlier: np.ndarray, later: np.ndarray, old: np.ndarray, new: np.ndarray, stroke: float
) -> np.ndarray:
    """Work out the earlier letter's ink after the straight cut between two letters has moved a little.

    `earlier` and `later` are the two letters' masks before the move. `old` and `new` are the cut's lines.
    The ink that the cut passes over changes owner, and so do any crumbs that this cuts off. A branch that is
    cut off, such as a tooth or the arm of a kaf, changes owner only when the cut is over a stroke's width
    past it.
    """
    ink = earlier | later
    swept_ink = _between_lines(ink.shape, old, new) & ink
    earlier_side = _earlier_side(ink.shape, new)
    new_earlier = np.where(swept_ink, earlier_side, earlier)
    new_later = ink & ~new_earlier

    move = _SmallMove(swept_ink, _distance_from(ink.shape, old), _distance_from(ink.shape, new), stroke)
    lost_by_earlier = _cut_off_ink(new_earlier, new_later, earlier_side, move)
    lost_by_later = _cut_off_ink(new_later, new_earlier, ~earlier_side, move)
    return np.asarray((new_earlier & ~lost_by_earlier) | lost_by_later)
