"""Cuts for ink whose ownership is already known: from a network, an import or the synthesiser.

`owner` is a grid that holds a letter's index for each cell of its ink. A cell covers `step` x `step` pixels.
`first` and `second` are the masks of two letters in reading order, and `stroke` is the stroke width in cells.
A line is an array of shape (2, 2): the x and y of its two ends. A cell's centre is at 0.5 past its index.
"""

from collections.abc import Collection, Sequence

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, as_points, oriented
from arabseg_gui.core.junctions import crumbs_beyond, grown, line_between
from arabseg_gui.core.masks import distance_to, pieces_of
from arabseg_gui.core.segmentation import label_boxes
from arabseg_gui.core.splitting import across_stroke

_ONE_JUNCTION = 4  # stroke widths; a contact further from the main one is taken as an accident
# A line through a gap reaches to each side by the larger of these two.
_GAP_LINE_STROKES = 2.0  # stroke widths
_GAP_LINE_SHARE = 0.18  # of the height of the two letters


def _body(letter: np.ndarray) -> np.ndarray:
    """Drop the dots from a letter's mask, keeping the pieces at least half as large as the largest."""
    count, pieces = cv2.connectedComponents(letter.view(np.uint8), connectivity=8)
    if count == 2:  # the paper, and one piece
        return letter
    areas = np.bincount(pieces[letter])  # of each piece
    is_large = 2 * areas >= areas.max()
    return np.asarray(is_large[pieces])


def _distances(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Measure the distance from each of N x 2 points to one point."""
    offsets = points - target
    return np.asarray(np.hypot(offsets[:, 0], offsets[:, 1]))


def _contact_centres(contact: np.ndarray) -> np.ndarray:
    """Find the middle cell (row, column) of each connected piece of a mask, the largest piece first.

    `contact` marks the cells where two letters touch.
    """
    cells = np.argwhere(contact)
    piece_of_cell = pieces_of(contact)[contact] - 1  # numbered from 0, in the order of `cells`
    sizes = np.bincount(piece_of_cell)
    centres = []
    for piece in np.argsort(-sizes, kind="stable"):
        piece_cells = cells[piece_of_cell == piece]
        mean = piece_cells.mean(axis=0)
        nearest = _distances(piece_cells, mean).argmin()
        centres.append(piece_cells[nearest])
    return np.array(centres)


def _centre(mask: np.ndarray) -> np.ndarray:
    """Find the mean x and y of a mask's cells."""
    moments = cv2.moments(mask.view(np.uint8))
    area = moments["m00"]
    return np.array([moments["m10"] / area, moments["m01"] / area])


def _cell_centres(mask: np.ndarray) -> np.ndarray:
    """List the x and y of the centres of a mask's cells, by rows."""
    cells = cv2.findNonZero(mask.view(np.uint8)).reshape(-1, 2)
    return np.asarray(cells + 0.5)


def _facing_first_letter(
    line: np.ndarray, first: np.ndarray, second: np.ndarray, cell: np.ndarray, stroke: float
) -> np.ndarray:
    """Order a line's two ends so that the side which is read first (see `Cut`) faces the `first` letter.

    Only the ink around `cell` (row, column) is used. Where strokes double back, the first letter may lie left
    of the cut.
    """
    row, column = cell
    reach = int(stroke) + 2
    top, left = max(0, row - reach), max(0, column - reach)
    window = np.s_[top : row + reach + 1, left : column + reach + 1]
    right, down = _centre(first[window]) - _centre(second[window])  # the way from the second to the first
    dx, dy = line[1] - line[0]
    faces_first_letter = right * dy - down * dx >= 0  # the sign of a cross product gives the side
    return line if faces_first_letter else line[::-1]


def _line_through_contact(
    first: np.ndarray, second: np.ndarray, contact: np.ndarray, stroke: float
) -> np.ndarray:
    """Find the line between two letters that touch. `contact` marks the cells where they do."""
    # The letters may touch in several places. Keep the largest place, and those near it.
    cells = _contact_centres(contact)
    largest = cells[0]
    is_near = _distances(cells, largest) <= _ONE_JUNCTION * stroke
    cells = cells[is_near]
    points = cells[:, ::-1] + 0.5  # from row and column to the x and y of the cell's centre

    # Try the shortest line across the stroke. If it does not separate the letters, look for a better one.
    row, column = largest
    shortest = across_stroke(first | second, row, column, step=1, stroke_width=stroke, upright_bias=0.4)
    line = line_between(first, second, np.array(shortest), points, stroke)

    line_middle = line.mean(axis=0)
    nearest = _distances(points, line_middle).argmin()
    return _facing_first_letter(line, first, second, cells[nearest], stroke)


def _line_through_gap(first: np.ndarray, second: np.ndarray, stroke: float) -> np.ndarray:
    """Find the line between two letters that do not touch.

    It is upright if the letters stand side by side. Otherwise it lies across the shortest way between them.
    """
    first = _body(first)
    second = _body(second)
    first_points = _cell_centres(first)
    second_points = _cell_centres(second)
    # The two points at which the letters come nearest to each other.
    distances_to_second = distance_to(second)[first]  # in the order of `first_points`
    near_first = first_points[distances_to_second.argmin()]
    near_second = second_points[_distances(second_points, near_first).argmin()]
    middle = (near_first + near_second) / 2
    half_length = max(_GAP_LINE_STROKES * stroke, _GAP_LINE_SHARE * first.shape[0])
    first_left = first_points[:, 0].min()
    second_right = second_points[:, 0].max()
    if first_left > second_right:
        middle[0] = (first_left + second_right) / 2
        direction = np.array([0.0, 1.0])
    else:
        across = near_first - near_second
        distance = max(1e-6, float(np.hypot(*across)))
        dx, dy = across / distance
        direction = np.array([-dy, dx])  # at a right angle to `across`
    half = half_length * direction
    return np.array(oriented([middle - half, middle + half]))


def with_clean_edge(owner: np.ndarray, index: int, stroke: float) -> np.ndarray:
    """Return a copy of `owner` in which letters `index` and `index + 1` meet exactly along their cut.

    A ragged edge leaves a few cells (crumbs) of one letter in the other's stroke. The letters then seem to
    meet in the wrong place. `stroke` is the stroke width in cells.
    """
    owner = owner.copy()
    both_letters = (owner == index) | (owner == index + 1)
    x, y, width, height = cv2.boundingRect(both_letters.view(np.uint8))
    pair = owner[y : y + height, x : x + width]  # a view, so changing it changes `owner`
    first = pair == index
    second = pair == index + 1
    contact = first & grown(second)
    if contact.any():
        line = _line_through_contact(first, second, contact, stroke)
        pair[crumbs_beyond(first, second, line, stroke)] = index + 1
        pair[crumbs_beyond(second, first, line, stroke)] = index
    return owner


def cut_after(owner: np.ndarray, index: int, pair: np.ndarray, step: int, stroke_width: float) -> Cut:
    """Find the cut between letter `index` and the next.

    `pair` has a row for each of the two: its box (x0, y0, x1, y1) in cells. `stroke_width` is in pixels.
    """
    x0, y0 = pair[:, :2].min(axis=0)
    x1, y1 = pair[:, 2:].max(axis=0)
    stroke = stroke_width / step
    first = owner[y0:y1, x0:x1] == index
    second = owner[y0:y1, x0:x1] == index + 1
    contact = first & grown(second)
    if contact.any():
        line = _line_through_contact(first, second, contact, stroke)
    else:
        line = _line_through_gap(first, second, stroke)
    line_in_grid = line + np.array([x0, y0])
    return Cut(as_points(line_in_grid * step))


def line_end(box: Sequence[int]) -> Cut:
    """Make the cut that ends a line, at the left edge of its last letter's box."""
    left, top, _, bottom = box
    return Cut(as_points([(left, top), (left, bottom)]), space=True)


def cuts_between(
    owner: np.ndarray, count: int, step: int, stroke_width: float, line_ends: Collection[int] = ()
) -> list[Cut]:
    """Find a cut between each two neighbours among `count` letters. No letter may be empty.

    `line_ends` holds the indices of the letters that end a line of text. `stroke_width` is in pixels.
    """
    boxes = label_boxes(owner, count)
    cuts = []
    for index in range(count - 1):
        if index in line_ends:
            cuts.append(line_end(boxes[index] * step))
        else:
            cuts.append(cut_after(owner, index, boxes[index : index + 2], step, stroke_width))
    return cuts
