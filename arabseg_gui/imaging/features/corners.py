"""Corners of a curve by chord-to-point distance accumulation (Awrangjeb and Lu, 2008)."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True)
class Corner:
    index: int
    product: float
    """The curvature product, from 0 to 1 within its curve."""
    angle: float
    """Degrees between the two tangents; 180 is straight."""


def _smoothed(values: np.ndarray, sigma: float) -> np.ndarray:
    return np.asarray(cv2.GaussianBlur(values, (1, 0), 0, sigmaY=sigma, borderType=cv2.BORDER_REPLICATE))


def chord_distances(points: np.ndarray, chord: int) -> np.ndarray:
    """Sum, for each point of a curve, its distances to every chord that spans it.

    A chord is a straight line between two points of the curve that are `chord` indices apart.
    """
    chord = min(chord, len(points) - 1)
    positions = points[:, 0] + 1j * points[:, 1]  # as complex numbers, so that a product rotates them
    starts = np.arange(len(points) - chord)
    spanned_indices = starts[:, None] + np.arange(1, chord)
    chord_vectors = positions[chord:] - positions[starts]
    direction = chord_vectors / np.maximum(np.abs(chord_vectors), 1e-9)
    from_start = positions[spanned_indices] - positions[starts, None]
    across = (np.conj(direction)[:, None] * from_start).imag  # the y when the chord is rotated level
    return np.bincount(spanned_indices.ravel(), weights=np.abs(across).ravel(), minlength=len(points))


def _angle_at(points: np.ndarray, index: int, reach: int) -> float:
    """Measure the angle in degrees at a point of a curve, towards the points `reach` before and after it."""
    before = points[max(0, index - reach)]
    after = points[min(len(points) - 1, index + reach)]
    # As complex numbers, two directions give their angle by one product.
    back = complex(*(before - points[index]))
    forth = complex(*(after - points[index]))
    return abs(float(np.angle(back * np.conj(forth), deg=True)))


def find_corners(curve: np.ndarray, chords: Sequence[int] = (10, 20, 30)) -> list[Corner]:
    """Find the corners of a curve (N x 2) in order, as the maxima of the product of its curvatures."""
    if len(curve) < 7:
        return []
    points = _smoothed(curve.astype(float), 2.0)
    product = np.ones(len(points))
    for chord in chords:
        curvature = chord_distances(points, chord)
        if curvature.max() < 1e-6:
            return []
        product *= curvature / curvature.max()
    product = _smoothed(product[:, None], 1.5).ravel()
    middle = product[1:-1]
    is_peak = (middle > product[:-2]) & (middle >= product[2:]) & (middle > 1e-3)
    peaks = (np.flatnonzero(is_peak) + 1).tolist()
    return [Corner(index, float(product[index]), _angle_at(points, index, min(chords))) for index in peaks]
