"""The geometry of gestures and keys: where a cut goes when it is tilted, drawn or asked for."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Point, as_points, oriented
from arabseg_gui.core.segmentation import Segmentation

_LETTER_REACH = 1.5  # in stroke widths: a point this near to a letter's ink is always on that letter


def tilted(cut: Cut, degrees: float) -> tuple[Point, ...]:
    """Turn a cut's points clockwise about its middle."""
    cos = math.cos(math.radians(degrees))
    sin = math.sin(math.radians(degrees))
    rotation = np.array([[cos, sin], [-sin, cos]])
    return as_points((np.array(cut.points) - cut.middle) @ rotation + cut.middle)


def traced(path: Sequence[Point], tolerance: float) -> Cut:
    """Simplify a path that was drawn by hand into a cut with few bends."""
    corners = cv2.approxPolyDP(np.array(path, np.float32), tolerance, False).reshape(-1, 2)
    return Cut(oriented(corners if len(corners) > 1 else [path[0], path[-1]]), origin="drawn")


def clicked_cut(segmentation: Segmentation, point: Point, reach: float) -> Cut | None:
    """Make the cut that a click adds: across a stroke within reach, or through a gap inside a letter."""
    if cell := segmentation.nearest_ink(point, max(reach, segmentation.stroke_width)):
        row, column = cell
        centre = ((column + 0.5) * segmentation.step, (row + 0.5) * segmentation.step)
        return editing.snap_cut(segmentation, centre)
    x, y = point
    for letter in segmentation.letters:
        left, top, right, bottom = letter.box
        if left < x < right and top < y < bottom:
            return editing.snap_cut(segmentation, point)
    return None


def thinnest_cut(segmentation: Segmentation, letter: int) -> Cut:
    """Make a cut where a letter is thinnest, near its middle. The keyboard then moves it from there."""
    ink = segmentation.letter_mask(letter)
    x0, y0, _, _ = segmentation.grid_boxes[letter]
    off_centre = np.abs(np.linspace(-1, 1, ink.shape[1]))
    thickness_in_strokes = ink.sum(axis=0) * segmentation.step / segmentation.stroke_width
    # The last term rises steeply near the letter's ends, which keeps the cut away from them.
    costs = thickness_in_strokes + off_centre + 6 * off_centre**4
    column = int(costs.argmin())
    # In that column, take the ink nearest to the row with the most ink, which is usually the baseline.
    rows = np.flatnonzero(ink[:, column])
    fullest_row = ink.sum(axis=1).argmax()
    row = rows[np.abs(rows - fullest_row).argmin()] if len(rows) else ink.shape[0] / 2
    return editing.snap_cut(
        segmentation, ((x0 + column + 0.5) * segmentation.step, (y0 + row + 0.5) * segmentation.step)
    )


def letter_at(segmentation: Segmentation, point: Point, reach: float) -> int | None:
    cell = segmentation.nearest_ink(point, max(reach, _LETTER_REACH * segmentation.stroke_width))
    return None if cell is None else int(segmentation.owner[cell])


def index_of(segmentation: Segmentation, points: tuple[Point, ...]) -> int | None:
    """Find the cut with these points. It is needed because moving a cut past another changes its index."""
    both_orders = as_points(points), as_points(points[::-1])
    return next((index for index, cut in enumerate(segmentation.cuts) if cut.points in both_orders), None)
