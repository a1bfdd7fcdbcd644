"""Turning the notation of the letter shapes (see `allographs`) into closely spaced (dense) points."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

SPACING = 0.3  # between points, in units of which an alef has 30


@dataclass(frozen=True)
class PenPath:
    controls: np.ndarray
    basis: np.ndarray
    """Dense points are `basis @ controls`, so that shaking the controls costs one product."""
    exit: int
    """The dense point at which the first stroke ends."""
    dot_x: float | None
    """Where the dots go, if the notation says so."""
    dotted: bool
    """Whether the shape already stands for the dots."""


def _spline(points: np.ndarray, corners: list[bool]) -> np.ndarray:
    """Compute the weights of a Catmull-Rom spline, as a matrix of dense points x control points.

    Tangents are scaled to each segment, so short segments do not overshoot.
    """
    control = np.eye(len(points))  # row i holds the weights that give exactly control point i
    steps = np.diff(points, axis=0)
    lengths = np.hypot(steps[:, 0], steps[:, 1]) + 1e-6
    segments = []
    for start, end in pairwise(range(len(points))):
        length = lengths[start]
        start_tangent = end_tangent = control[end] - control[start]
        if start > 0 and not corners[start]:
            across = control[end] - control[start - 1]
            start_tangent = across * length / (lengths[start - 1] + length)
        if end + 1 < len(points) and not corners[end]:
            across = control[end + 1] - control[start]
            end_tangent = across * length / (length + lengths[end])
        count = int(length / SPACING) + 4
        segments.append(_hermite(control[start], control[end], start_tangent, end_tangent, count))
    return np.concatenate(segments)


def _hermite(
    start: np.ndarray, end: np.ndarray, start_tangent: np.ndarray, end_tangent: np.ndarray, count: int
) -> np.ndarray:
    """Give `count` points of the cubic Hermite curve that has these ends and tangents."""
    done = np.linspace(0, 1, count)[:, None]  # the share of the way
    to_go = 1 - done
    smooth_step = done * done * (3 - 2 * done)
    straight = (1 - smooth_step) * start + smooth_step * end
    bend = done * to_go * (to_go * start_tangent - done * end_tangent)
    return np.asarray(straight + bend)


@cache
def parse_path(notation: str) -> PenPath:
    """Read a path in the notation that `allographs` describes."""
    strokes = []
    bases = []
    dot_x = None
    for stroke in notation.lstrip("* ").split("+"):
        points: list[np.ndarray] = []
        corners = []
        origin = np.zeros(2)
        for token in stroke.split():
            if token == ">":
                origin = points[-1]
            elif token.startswith("@"):
                dot_x = float(token[1:])
            else:
                points.append(origin + np.array(token.rstrip("!").split(","), float))
                corners.append(token.endswith("!"))
        strokes.append(np.array(points))
        bases.append(_spline(strokes[-1], corners))
    return PenPath(
        controls=np.concatenate(strokes),
        basis=block_diag(*bases),
        exit=len(bases[0]) - 1,
        dot_x=dot_x,
        dotted=notation.startswith("*"),
    )


def line(start: np.ndarray, end: np.ndarray, sag: float = 0.0) -> np.ndarray:
    """Give dense points from `start` to `end`. The middle of the line hangs down by `sag`."""
    way = end - start
    count = int(np.hypot(*way) / SPACING) + 3
    done = np.arange(count) / (count - 1)  # the share of the way
    points = start + done[:, None] * way
    points[:, 1] -= 4 * sag * done * (1 - done)
    return np.asarray(points)
