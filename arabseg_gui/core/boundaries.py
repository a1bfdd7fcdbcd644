"""Cuts for ink whose ownership is already known: from a network, an import or the synthesiser."""

from collections.abc import Collection, Sequence

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, as_points, oriented
from arabseg_gui.core.junctions import crumbs_beyond, grown, line_between
from arabseg_gui.core.masks import distance_to, pieces_of
from arabseg_gui.core.segmentation import label_boxes
from arabseg_gui.core.splitting import across_stroke

_ONE_JUNCTION = 4  # stroke widths; a contact further from the main one is taken as an accident


def _body(letter: np.ndarray) -> np.ndarray:
    """Drop the dots from a letter's mask, keeping the pieces at least half as large as the largest."""
    count, pieces = cv2.connectedComponents(letter.view(np.uint8), connectivity=8)
    if count == 2:  # the paper, and one piece
        return letter
    areas = np.bincount(pieces[letter])
    is_large = 2 * areas >= areas.max()
    return np.asarray(is_large[pieces])


def _distances(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Measure the distance from each of N x 2 points to one point."""
    return np.asarray(np.hypot(*(points - target).T))


def _contact_centres(contact: np.ndarray) -> np.ndarray:
    """Find the middle cell (row, column) of each place where two letters touch, the largest place first."""
    cells = np.argwhere(contact)
    place_of_cell = pieces_of(contact)[contact] - 1
    sizes = np.bincount(place_of_cell)
    centres = []
    for place in np.argsort(-sizes, kind="stable"):
        place_cells = cells[place_of_cell == place]
        centres.append(place_cells[_distances(place_cells, place_cells.mean(axis=0)).argmin()])
    return np.array(centres)


def _centre(mask: np.ndarray) -> np.ndarray:
    """Find the mean x and y of a mask's cells."""
    moments = cv2.moments(mask.view(np.uint8))
    area = moments["m00"]
    return np.array([moments["m10"] / area, moments["m01"] / area])


def _cell_centres(mask: np.ndarray) -> np.ndarray:
    """List the x and y of the centres of a mask's cells, by rows."""
    return np.asarray(cv2.findNonZero(mask.view(np.uint8)).reshape(-1, 2) + 0.5)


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
    right, down = _centre(first[window]) - _centre(second[window])
    dx, dy = line[1] - line[0]
    faces_first_letter = right * dy - down * dx >= 0  # the sign of a cross product gives the side
    return line if faces_first_letter else line[::-1]


def _line_through_contact(
    first: np.ndarray, second: np.ndarray, contact: np.ndarray, stroke: float
) -> np.ndarray:
    """Find the line (2 x 2) between two letters that touch. Masks, points and `stroke` are in cells."""
    cells = _contact_centres(contact)
    largest = cells[0]
    cells = cells[_distances(cells, largest) <= _ONE_JUNCTION * stroke]
    points = cells[:, ::-1] + 0.5  # as x and y
    row, column = largest
    shortest = across_stroke(first | second, row, column, step=1, stroke_width=stroke, upright_bias=0.4)
    line = line_between(first, second, np.array(shortest), points, stroke)
    nearest_cell = cells[_distances(points, line.mean(axis=0)).argmin()]
    return _facing_first_letter(line, first, second, nearest_cell, stroke)


def _line_through_gap(first: np.ndarray, second: np.ndarray, stroke: float) -> np.ndarray:
    """Find the line (2 x 2) between two letters that do not touch. It is upright if they do not overlap."""
    first = _body(first)
    second = _body(second)
    first_points = _cell_centres(first)
    second_points = _cell_centres(second)
    # The two points at which the letters come nearest to each other.
    near_first = first_points[distance_to(second)[first].argmin()]
    near_second = second_points[_distances(second_points, near_first).argmin()]
    middle = (near_first + near_second) / 2
    half_length = max(2.0 * stroke, 0.18 * first.shape[0])
    first_left = first_points[:, 0].min()
    second_right = second_points[:, 0].max()
    if first_left > second_right:
        middle[0] = (first_left + second_right) / 2
        direction = np.array([0.0, 1.0])
    else:
        across = near_first - near_second
        dx, dy = across / max(1e-6, float(np.hypot(*across)))
        direction = np.array([-dy, dx])
    return np.array(oriented([middle - half_length * direction, middle + half_length * direction]))


def with_clean_edge(owner: np.ndarray, index: int, stroke: float) -> np.ndarray:
    """Return a copy of `owner` in which letters `index` and `index + 1` meet exactly along their cut.

    A ragged edge leaves a few cells (crumbs) of one letter in the other's stroke. The letters then seem to
    meet in the wrong place. `stroke` is the stroke width in cells.
    """
    owner = owner.copy()
    x, y, width, height = cv2.boundingRect(((owner == index) | (owner == index + 1)).view(np.uint8))
    pair = owner[y : y + height, x : x + width]
    first = pair == index
    second = pair == index + 1
    contact = first & grown(second)
    if contact.any():
        line = _line_through_contact(first, second, contact, stroke)
        pair[crumbs_beyond(first, second, line, stroke)] = index + 1
        pair[crumbs_beyond(second, first, line, stroke)] = index
    return owner


def cut_after(owner: np.ndarray, index: int, pair: np.ndarray, step: int, stroke_width: float) -> Cut:
    """Find the cut between a letter and the next. `pair` holds their two boxes in the grid (2 x 4)."""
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
    return Cut(as_points((line + np.array([x0, y0])) * step))


def line_end(box: Sequence[int]) -> Cut:
    """Make the cut that ends a line, at the left edge of its last letter's box."""
    left, top, _, bottom = box
    return Cut(as_points([(left, top), (left, bottom)]), space=True)


def cuts_between(
    owner: np.ndarray, count: int, step: int, stroke_width: float, line_ends: Collection[int] = ()
) -> list[Cut]:
    """Find a cut between each two neighbours among `count` letters. No letter may be empty."""
    boxes = label_boxes(owner, count)
    cuts = []
    for index in range(count - 1):
        if index in line_ends:
            cuts.append(line_end(boxes[index] * step))
        else:
            cuts.append(cut_after(owner, index, boxes[index : index + 2], step, stroke_width))
    return cuts
