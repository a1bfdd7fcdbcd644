"""Corners of a curve by chord-to-point distance accumulation (Awrangjeb and Lu, 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

_FEWEST_POINTS = 7  # a shorter curve has no corners
_CURVE_SIGMA = 2.0  # of the blur along the curve, in points
_PRODUCT_SIGMA = 1.5  # the same for the curvature product
_LEAST_PRODUCT = 1e-3  # a lower peak is no corner
_ALMOST_ZERO = 1e-6


@dataclass(frozen=True)
class Corner:
    index: int
    product: float
    """The curvature product, from 0 to 1 within its curve."""
    angle: float
    """Degrees between the two tangents; 180 is straight."""


def _smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    """Blur each column of a 2-D array by itself."""
    return np.asarray(cv2.GaussianBlur(values, (1, 0), 0, sigmaY=sigma, borderType=cv2.BORDER_REPLICATE))


def chord_distances(points: np.ndarray, chord: int) -> np.ndarray:
    """Sum, for each point of a curve, its distances to every chord that spans it.

    `points` is N x 2. A chord is a straight line between two points that are `chord` indices apart. The sum
    is large where the curve bends, so it serves as the curvature.
    """
    chord = min(chord, len(points) - 1)
    positions = points[:, 0] + 1j * points[:, 1]  # as complex numbers, so that a product rotates them
    starts = np.arange(len(points) - chord)
    chord_vectors = positions[chord:] - positions[starts]
    directions = chord_vectors / np.maximum(np.abs(chord_vectors), 1e-9)  # of length 1
    # These arrays have a row for each chord, and a column for each point between its ends.
    spanned_indices = starts[:, None] + np.arange(1, chord)
    from_start = positions[spanned_indices] - positions[starts, None]
    # Rotate each chord onto the x axis. A point's distance from the chord is then the size of its y.
    rotated = np.conj(directions)[:, None] * from_start
    distances = np.abs(rotated.imag)
    return np.bincount(spanned_indices.ravel(), weights=distances.ravel(), minlength=len(points))


def _angle_at(points: np.ndarray, index: int, reach: int) -> float:
    """Measure the angle in degrees at a point of a curve, towards the points `reach` before and after it."""
    before = points[max(0, index - reach)]
    after = points[min(len(points) - 1, index + reach)]
    # As complex numbers, two directions give their angle by one product.
    back = complex(*(before - points[index]))
    forth = complex(*(after - points[index]))
    return abs(float(np.angle(back * np.conj(forth), deg=True)))


def find_corners(curve: np.ndarray, chords: Sequence[int] = (10, 20, 30)) -> list[Corner]:
    """Find the corners of a curve (N x 2), in their order along it.

    The curvature is measured once for each length in `chords`. A corner is a peak of the product of those
    curvatures, so the curve must bend there at every scale.
    """
    if len(curve) < _FEWEST_POINTS:
        return []
    points = _smoothed(curve.astype(float), _CURVE_SIGMA)
    product = np.ones(len(points))
    for chord in chords:
        curvature = chord_distances(points, chord)
        if curvature.max() < _ALMOST_ZERO:  # a straight line
            return []
        product *= curvature / curvature.max()
    product = _smoothed(product[:, None], _PRODUCT_SIGMA).ravel()
    before, middle, after = product[:-2], product[1:-1], product[2:]
    is_peak = (middle > before) & (middle >= after) & (middle > _LEAST_PRODUCT)
    peaks = (np.flatnonzero(is_peak) + 1).tolist()  # `middle` starts at point 1
    return [Corner(index, float(product[index]), _angle_at(points, index, min(chords))) for index in peaks]
