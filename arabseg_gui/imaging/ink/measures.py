"""Sizes and angles of a piece of writing, in pixels of the mask given."""

import cv2
import numpy as np


def stroke_width(ink: np.ndarray) -> float:
    """Estimate the pen's width as twice the ink's area over its outline, as for a long ribbon."""
    outlines, _ = cv2.findContours(ink.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    length = sum(cv2.arcLength(outline, True) + 2 for outline in outlines)
    return max(1.0, 2.1 * np.count_nonzero(ink) / length) if length else 1.0


def _sharpest_shear(along: np.ndarray, across: np.ndarray, degrees: np.ndarray, caution: float) -> float:
    """Find the shear that piles the points into the fewest lines. `caution` favours no shear."""
    if len(along) < 20:
        return 0.0
    every = len(along) // 2500 + 1
    along = along[::every] - along.mean()
    across = across[::every]
    lines = across - np.tan(np.radians(degrees))[:, None] * along
    lines -= lines.min()
    width = int(lines.max()) + 4
    # Sharing each point between two lines keeps the pixel grid from favouring zero.
    lower = lines.astype(np.intp)
    share = (lines - lower).ravel()
    bins = (lower + width * np.arange(len(degrees))[:, None]).ravel()
    total = width * len(degrees)
    piles = np.bincount(bins, 1 - share, total) + np.bincount(bins + 1, share, total)
    piles = cv2.blur(piles.reshape(len(degrees), width), (3, 1))
    sharpness = (piles**2).sum(axis=1) * (1 - caution * np.abs(degrees) / np.abs(degrees).max())
    return float(degrees[sharpness.argmax()])


def skew_and_slant(ink: np.ndarray) -> tuple[float, float]:
    """Return the angles in degrees of the baseline (dy/dx) and of the upright strokes (dx/dy)."""
    rows, columns = np.nonzero(ink)
    if not len(rows):
        return 0.0, 0.0
    wide = np.ptp(columns) > 1.5 * np.ptp(rows)  # a short word shows no baseline
    skew = _sharpest_shear(columns, rows, np.arange(-10, 11, 2), 0.08) if wide else 0.0
    return skew, _sharpest_shear(rows, columns, np.arange(-20, 21, 5), 0.08)


def baseline_row(bodies: np.ndarray, stroke: float) -> int:
    """Find the middle row of the band that holds the most ink. The band is one stroke thick."""
    counts = np.count_nonzero(bodies, axis=1).astype(np.float32)[:, None]
    return int(cv2.GaussianBlur(counts, (1, 0), 0, sigmaY=max(1.0, stroke / 2)).argmax())


def hull_of(mask: np.ndarray) -> np.ndarray:
    """Find the corners of the convex hull of a mask that is not empty."""
    outlines, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return np.asarray(cv2.convexHull(np.concatenate(outlines)))
