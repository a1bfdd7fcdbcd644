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
    """For each point, the sum of its distances to every chord of that length that spans it."""
    chord = min(chord, len(points) - 1)
    plane = points[:, 0] + 1j * points[:, 1]
    starts = np.arange(len(points) - chord)
    spanned = starts[:, None] + np.arange(1, chord)
    run = plane[chord:] - plane[starts]
    across = (
        np.conj(run / np.maximum(np.abs(run), 1e-9))[:, None] * (plane[spanned] - plane[starts, None])
    ).imag
    return np.bincount(spanned.ravel(), np.abs(across).ravel(), len(points))


def find_corners(curve: np.ndarray, chords: Sequence[int] = (10, 20, 30)) -> list[Corner]:
    """The maxima of the product of the chords' curvatures along N x 2 points, in order."""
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
    peaks = (np.flatnonzero((middle > product[:-2]) & (middle >= product[2:]) & (middle > 1e-3)) + 1).tolist()
    corners = []
    plane = points[:, 0] + 1j * points[:, 1]
    reach = min(chords)
    for index in peaks:
        back, forth = (
            plane[end] - plane[index] for end in (max(0, index - reach), min(len(plane) - 1, index + reach))
        )
        corners.append(
            Corner(index, float(product[index]), abs(float(np.angle(back * np.conj(forth), deg=True))))
        )
    return corners
