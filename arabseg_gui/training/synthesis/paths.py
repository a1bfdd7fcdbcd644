"""Turning the notation of the letter shapes (see `allographs`) into closely spaced (dense) points.

A point is an x and a y. Lengths are in units: an alef is 30 units tall.
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

SPACING = 0.3  # the usual distance between dense points
FULL_TURN = 6.3  # in radians, roughly
_FEWEST_CURVE_POINTS = 4
_FEWEST_LINE_POINTS = 3


@dataclass(frozen=True)
class PenPath:
    """One shape, as a smooth curve through a few control points."""

    controls: np.ndarray
    """The control points, of shape (count, 2)."""
    basis: np.ndarray
    """The dense points are `basis @ controls`. So the curve is quick to compute after the controls move."""
    exit: int
    """The dense point at which the first stroke ends."""
    dot_x: float | None
    """Where the dots go, if the notation says so."""
    dotted: bool
    """Whether the shape already stands for the dots."""


def _spline(points: np.ndarray, corners: list[bool]) -> np.ndarray:
    """Compute the weights of a Catmull-Rom spline, which is a smooth curve through the control `points`.

    The result has shape (dense points, control points), and `result @ points` gives the curve. To get
    weights and not positions, the formulas are applied to the rows of an identity matrix.
    `corners` says for each control point whether the curve turns sharply there.
    """
    weights = np.eye(len(points))  # row i gives exactly control point i
    dx, dy = np.diff(points, axis=0).T
    lengths = np.hypot(dx, dy) + 1e-6  # of each segment between two control points; never zero
    segments = []
    for start, end in pairwise(range(len(points))):
        length = lengths[start]
        # At a corner or an end of the curve, the tangent follows the segment itself.
        start_tangent = end_tangent = weights[end] - weights[start]
        # Elsewhere it runs from the point before to the point after. It is scaled to this segment's
        # length, so that a short segment does not swing out.
        if start > 0 and not corners[start]:
            across = weights[end] - weights[start - 1]
            start_tangent = across * length / (lengths[start - 1] + length)
        if end + 1 < len(points) and not corners[end]:
            across = weights[end + 1] - weights[start]
            end_tangent = across * length / (length + lengths[end])
        count = int(length / SPACING) + _FEWEST_CURVE_POINTS
        segments.append(_hermite(weights[start], weights[end], start_tangent, end_tangent, count))
    return np.concatenate(segments)


def _hermite(
    start: np.ndarray, end: np.ndarray, start_tangent: np.ndarray, end_tangent: np.ndarray, count: int
) -> np.ndarray:
    """Give `count` points of the cubic Hermite curve that has these ends and tangents.

    The four arrays are vectors of one length, and the result has one such vector in each row.
    """
    done = np.linspace(0, 1, count)[:, None]  # a column, from 0 at the start to 1 at the end
    to_go = 1 - done
    smooth_step = done * done * (3 - 2 * done)
    straight = (1 - smooth_step) * start + smooth_step * end
    bend = done * to_go * (to_go * start_tangent - done * end_tangent)
    return np.asarray(straight + bend)


@cache
def parse_path(notation: str) -> PenPath:
    """Read a path in the notation that `allographs` describes, such as "@4 0,0 3,2! > 1,-5 + 2,9 4,9"."""
    strokes = []
    bases = []
    dot_x = None
    for stroke in notation.lstrip("* ").split("+"):
        points: list[np.ndarray] = []
        corners = []
        origin = np.zeros(2)
        for token in stroke.split():
            if token == ">":  # the next points are relative to the last one
                origin = points[-1]
            elif token.startswith("@"):  # where the dots go
                dot_x = float(token[1:])
            else:  # a point "x,y", with "!" for a corner
                x, y = token.rstrip("!").split(",")
                points.append(origin + np.array([x, y], float))
                corners.append(token.endswith("!"))
        strokes.append(np.array(points))
        bases.append(_spline(strokes[-1], corners))
    return PenPath(
        controls=np.concatenate(strokes),
        basis=block_diag(*bases),  # each stroke depends only on its own control points
        exit=len(bases[0]) - 1,
        dot_x=dot_x,
        dotted=notation.startswith("*"),
    )


def line(start: np.ndarray, end: np.ndarray, sag: float = 0.0) -> np.ndarray:
    """Give dense points from `start` to `end`. The middle of the line hangs down by `sag`."""
    way = end - start
    count = int(np.hypot(*way) / SPACING) + _FEWEST_LINE_POINTS
    done = np.arange(count) / (count - 1)  # from 0 at the start to 1 at the end
    points = start + done[:, None] * way
    points[:, 1] -= 4 * sag * done * (1 - done)  # a parabola: 0 at both ends, and `sag` in the middle
    return np.asarray(points)
