"""Turning the allographs' notation into dense points."""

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
    dotted: bool


def _spline(points: np.ndarray, corners: list[bool]) -> np.ndarray:
    """Compute Catmull-Rom weights. Tangents are scaled to each segment, so short ones do not overshoot."""
    unit = np.eye(len(points))
    lengths = np.hypot(*np.diff(points, axis=0).T) + 1e-6
    rows = []
    for i, j in pairwise(range(len(points))):
        start = end = unit[j] - unit[i]
        if i > 0 and not corners[i]:
            start = (unit[j] - unit[i - 1]) * lengths[i] / (lengths[i - 1] + lengths[i])
        if j + 1 < len(points) and not corners[j]:
            end = (unit[j + 1] - unit[i]) * lengths[i] / (lengths[i] + lengths[j])
        t = np.linspace(0, 1, int(lengths[i] / SPACING) + 4)[:, None]
        ease = t * t * (3 - 2 * t)
        rows.append((1 - ease) * unit[i] + ease * unit[j] + t * (1 - t) * ((1 - t) * start - t * end))
    return np.concatenate(rows)


@cache
def parse_path(notation: str) -> PenPath:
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
    return PenPath(np.concatenate(strokes), block_diag(*bases), len(bases[0]) - 1, dot_x, notation[0] == "*")


def line(start: np.ndarray, end: np.ndarray, sag: float = 0.0) -> np.ndarray:
    count = int(np.hypot(*(end - start)) / SPACING) + 3
    t = np.arange(count) / (count - 1)
    points = start + t[:, None] * (end - start)
    points[:, 1] -= 4 * sag * t * (1 - t)
    return np.asarray(points)
