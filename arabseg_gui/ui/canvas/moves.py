"""The geometry of gestures and keys: where a cut goes when it is tilted, drawn or asked for."""

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core import editing
from arabseg_gui.core.cut import Cut, Point, as_points, oriented
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation

_NEAR_MISS = 3  # times the pointer's usual reach
_NEARER_BODIES = 3
_MARK_SHARE = 0.75  # of its letter; the stroke of a kaf can outweigh a tooth that it was given to


def tilted(cut: Cut, degrees: float) -> tuple[Point, ...]:
    """Turned clockwise about its middle."""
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
    ink, (x0, y0, _, _) = segmentation.letter_mask(letter), segmentation.grid_boxes[letter]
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


def mark_at(segmentation: Segmentation, point: Point, reach: float) -> np.ndarray | None:
    """The dot, noise or other loose piece at a point, as a grid mask: ink that is no letter's body."""
    if (cell := segmentation.nearest_ink(point, reach, noise=True)) is None:
        return None
    ink = segmentation.owner >= 0
    sizes = np.bincount(segmentation.owner[ink], minlength=len(segmentation.labels))

    def loose(piece: np.ndarray) -> bool:
        return bool(
            (np.bincount(segmentation.owner[piece & ink], minlength=len(sizes)) < _MARK_SHARE * sizes).all()
        )

    # A stroke that was partly taken for noise goes whole, but a dot does not bring a ruled line along.
    whole = editing.connected_to(segmentation.owner != PAPER, cell)
    if loose(whole) and 2 * np.count_nonzero(whole & ink) > np.count_nonzero(whole):
        return whole
    piece = editing.connected_to(ink if ink[cell] else segmentation.owner == NOISE, cell)
    return piece if loose(piece) else None


def mark_near(segmentation: Segmentation, point: Point, reach: float) -> np.ndarray | None:
    """The mark that a drag from a point means: a dot is a small target, so a near miss counts.

    A press on a letter's body means none, and so does one that is far from any mark.
    """
    if segmentation.nearest_ink(point, 0, noise=True) is not None:
        return mark_at(segmentation, point, 0)
    others, reach = segmentation, max(_NEAR_MISS * reach, 1.5 * segmentation.stroke_width)
    for _ in range(_NEARER_BODIES):
        if (cell := others.nearest_ink(point, reach, noise=True)) is None:
            break
        at = (cell[1] + 0.5) * segmentation.step, (cell[0] + 0.5) * segmentation.step
        if (mark := mark_at(segmentation, at, 0)) is not None:
            return mark
        body = editing.connected_to(others.owner != PAPER, cell)
        others = replace(others, owner=np.where(body, np.int16(PAPER), others.owner))
    return None


def index_of(segmentation: Segmentation, points: tuple[Point, ...]) -> int | None:
    """Where a cut ended up: one that is dragged past another changes its place in the order."""
    wanted = as_points(points), as_points(points[::-1])
    return next((index for index, cut in enumerate(segmentation.cuts) if cut.points in wanted), None)
