"""The geometry of gestures and keys: where a cut goes when it is tilted, drawn or asked for."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Point, as_points, oriented
from arabseg_gui.core.segmentation import Segmentation


def tilted(cut: Cut, degrees: float) -> tuple[Point, ...]:
    """A cut's points, turned clockwise about its middle."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return as_points((np.array(cut.points) - cut.middle) @ np.array([[cos, sin], [-sin, cos]]) + cut.middle)


def traced(path: Sequence[Point], tolerance: float) -> Cut:
    """A hand-drawn path as a cut with few bends."""
    corners = cv2.approxPolyDP(np.array(path, np.float32), tolerance, False).reshape(-1, 2)
    return Cut(oriented(corners if len(corners) > 1 else [path[0], path[-1]]), origin="drawn")


def clicked_cut(segmentation: Segmentation, point: Point, reach: float) -> Cut | None:
    """The cut that a click adds: across a stroke within reach, or through a gap inside a letter."""
    if cell := segmentation.nearest_ink(point, max(reach, segmentation.stroke_width)):
        return editing.snap_cut(
            segmentation, ((cell[1] + 0.5) * segmentation.step, (cell[0] + 0.5) * segmentation.step)
        )
    x, y = point
    inside = any(
        x0 < x < x1 and y0 < y < y1 for x0, y0, x1, y1 in (letter.box for letter in segmentation.letters)
    )
    return editing.snap_cut(segmentation, point) if inside else None


def thinnest_cut(segmentation: Segmentation, letter: int) -> Cut:
    """A cut where a letter is thinnest, near its middle: the starting place for nudging by keyboard."""
    ink = segmentation.letter_mask(letter)
    x0, y0, _, _ = segmentation.grid_boxes[letter]
    off_centre = np.abs(np.linspace(-1, 1, ink.shape[1]))
    strokes = ink.sum(axis=0) * segmentation.step / segmentation.stroke_width
    column = int((strokes + off_centre + 6 * off_centre**4).argmin())
    rows = np.flatnonzero(ink[:, column])
    row = rows[np.abs(rows - ink.sum(axis=1).argmax()).argmin()] if len(rows) else ink.shape[0] / 2
    return editing.snap_cut(
        segmentation, ((x0 + column + 0.5) * segmentation.step, (y0 + row + 0.5) * segmentation.step)
    )


def letter_at(segmentation: Segmentation, point: Point, reach: float) -> int | None:
    cell = segmentation.nearest_ink(point, max(reach, 1.5 * segmentation.stroke_width))
    return None if cell is None else int(segmentation.owner[cell])


def index_of(segmentation: Segmentation, points: tuple[Point, ...]) -> int | None:
    """Where a cut ended up: one that is dragged past another changes its place in the order."""
    wanted = as_points(points), as_points(points[::-1])
    return next((index for index, cut in enumerate(segmentation.cuts) if cut.points in wanted), None)
