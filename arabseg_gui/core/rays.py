"""Following straight rays through ink, to find where a cut is short. Lengths are in cells of the grid."""

import numpy as np

from arabseg_gui.core.masks import is_set_at

RAY_STEP = 0.5  # between the points of a ray
_RAY_STROKES = 6  # a ray is this many stroke widths long,
_RAY_EXTRA = 4  # plus this many cells


def longest_ray(stroke_width: float, step: int = 1) -> float:
    """Say how many cells to follow a ray. `stroke_width` is in pixels, and a cell is `step` pixels wide."""
    return _RAY_STROKES * stroke_width / step + _RAY_EXTRA


def directions_of(angles: np.ndarray) -> np.ndarray:
    """Give a unit vector (x, y) for each angle in radians. The angle 0 points straight down."""
    return np.stack([np.sin(angles), np.cos(angles)], axis=1)


def lean_factors(angles: np.ndarray, level_cost: float) -> np.ndarray:
    """Give a cost factor for each angle in radians: from 1 if it is upright to `1 + level_cost` if level."""
    right_angle = np.pi / 2
    return np.asarray(1 + level_cost * np.abs(angles) / right_angle)


def distances_to_paper(ink: np.ndarray, rays: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Measure how far each ray goes before it first leaves the mask `ink`.

    `rays` has shape (..., points, 2): the x and y of each ray's points. `distances` says how far along its
    ray each of those points is. The result has shape (...).
    """
    is_ink = is_set_at(ink, rays)
    is_ink[..., -1] = False  # a ray that never leaves the ink ends at its last point
    first_on_paper = is_ink.argmin(axis=-1)  # the index of the first False
    return np.asarray(distances[first_on_paper])
