"""Cuts for ink whose ownership is already known: from a network, an import or the synthesiser."""

from collections.abc import Collection, Sequence

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, as_points, oriented
from arabseg_gui.core.junctions import crumbs_beyond, grown, line_between
from arabseg_gui.core.segmentation import label_boxes
from arabseg_gui.core.splitting import across_stroke

_ONE_JUNCTION = 4  # stroke widths; letters that also touch further off do so by chance


def _body(letter: np.ndarray) -> np.ndarray:
    """The letter without its dots: the pieces at least half as large as its largest."""
    _, pieces = cv2.connectedComponents(letter.view(np.uint8), connectivity=8)
    areas = np.bincount(pieces[letter])
    return np.asarray((2 * areas >= areas.max())[pieces])


def _contact_centres(contact: np.ndarray) -> np.ndarray:
    """Find the middle cell (row, column) of each place where two letters touch, the largest place first."""
    _, spots = cv2.connectedComponents(contact.view(np.uint8), connectivity=8)
    sizes = np.bincount(spots[contact])[1:]
    centres = []
    for number in 1 + np.argsort(-sizes, kind="stable"):
        cells = np.argwhere(spots == number)
        centres.append(cells[np.hypot(*(cells - cells.mean(axis=0)).T).argmin()])
    return np.array(centres)


def _through_contact(first: np.ndarray, second: np.ndarray, contact: np.ndarray, stroke: float) -> np.ndarray:
    centres = _contact_centres(contact)
    centres = centres[np.hypot(*(centres - centres[0]).T) <= _ONE_JUNCTION * stroke]
    points = centres[:, ::-1] + 0.5
    row, column = centres[0]
    shortest = np.array(across_stroke(first | second, row, column, 1, stroke, upright_bias=0.4))
    line = line_between(first, second, shortest, points, stroke)
    row, column = centres[np.hypot(*(points - line.mean(axis=0)).T).argmin()]
    # Where strokes double back, the letter read first may leave the cut on its left.
    reach = int(stroke) + 2
    window = np.s_[max(0, row - reach) : row + reach + 1, max(0, column - reach) : column + reach + 1]
    dy, dx = np.argwhere(first[window]).mean(axis=0) - np.argwhere(second[window]).mean(axis=0)
    run = line[1] - line[0]
    return line if dx * run[1] - dy * run[0] >= 0 else line[::-1]


def _through_gap(first: np.ndarray, second: np.ndarray, stroke: float) -> np.ndarray:
    first, second = _body(first), _body(second)
    a, b = np.argwhere(first)[:, ::-1] + 0.5, np.argwhere(second)[:, ::-1] + 0.5
    near_a = a[cv2.distanceTransform((~second).view(np.uint8), cv2.DIST_L2, 3)[first].argmin()]
    near_b = b[np.hypot(*(b - near_a).T).argmin()]
    middle = (near_a + near_b) / 2
    half = max(2.0 * stroke, 0.18 * first.shape[0])
    if a[:, 0].min() > b[:, 0].max():
        middle[0] = (a[:, 0].min() + b[:, 0].max()) / 2
        run = np.array([0.0, 1.0])
    else:
        dx, dy = (near_a - near_b) / max(1e-6, float(np.hypot(*(near_a - near_b))))
        run = np.array([-dy, dx])
    return np.array(oriented([middle - half * run, middle + half * run]))


def with_clean_edge(owner: np.ndarray, index: int, stroke: float) -> np.ndarray:
    """Copy a grid, and make a letter and the next meet along their cut. `stroke` is in cells.

    A ragged edge leaves crumbs of one letter in the other's stroke, so that they seem to meet further on.
    """
    owner = owner.copy()
    x, y, width, height = cv2.boundingRect(((owner == index) | (owner == index + 1)).view(np.uint8))
    pair = owner[y : y + height, x : x + width]
    first = pair == index
    second = pair == index + 1
    contact = first & grown(second)
    if contact.any():
        line = _through_contact(first, second, contact, stroke)
        pair[crumbs_beyond(first, second, line, stroke)] = index + 1
        pair[crumbs_beyond(second, first, line, stroke)] = index
    return owner


def cut_after(owner: np.ndarray, index: int, pair: np.ndarray, step: int, stroke_width: float) -> Cut:
    """The cut between a letter and the next, given the two letters' boxes in the grid."""
    x0, y0 = pair[:, :2].min(axis=0)
    x1, y1 = pair[:, 2:].max(axis=0)
    stroke = stroke_width / step
    first = owner[y0:y1, x0:x1] == index
    second = owner[y0:y1, x0:x1] == index + 1
    contact = first & grown(second)
    if contact.any():
        line = _through_contact(first, second, contact, stroke)
    else:
        line = _through_gap(first, second, stroke)
    return Cut(as_points((line + np.array([x0, y0])) * step))


def line_end(box: Sequence[int]) -> Cut:
    """The cut that ends a line, which stands just past the box of its last letter."""
    return Cut(as_points([(box[0], box[1]), (box[0], box[3])]), space=True)


def cuts_between(
    owner: np.ndarray, count: int, step: int, stroke_width: float, line_ends: Collection[int] = ()
) -> list[Cut]:
    """One cut for each pair of neighbours among `count` letters, none of which may be empty."""
    boxes = label_boxes(owner, count)
    return [
        line_end(boxes[index] * step)
        if index in line_ends
        else cut_after(owner, index, boxes[index : index + 2], step, stroke_width)
        for index in range(count - 1)
    ]
