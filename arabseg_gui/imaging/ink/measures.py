"""Sizes and angles of a piece of writing, in pixels of the mask given."""

import cv2
import numpy as np

_SKEWS = np.arange(-10, 11, 2)  # in degrees, as are the slants
_SLANTS = np.arange(-20, 21, 5)
_CAUTION = 0.08  # the penalty on the largest angle, as a share of its sharpness; 0 degrees has none
_FEWEST_POINTS = 20  # fewer show no angle
_LARGEST_SAMPLE = 2500  # points; that many are enough to measure an angle


def stroke_width(ink: np.ndarray) -> float:
    """Estimate the pen's width, in pixels.

    A long stroke has an area of width x length, and an outline of 2 x length. So its width is about twice the
    area divided by the outline. The factor is tuned to 2.1.
    """
    outlines, _ = cv2.findContours(ink.view(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    # Add 2 to each outline, because it runs through the pixels' centres. A single pixel would have length 0.
    length = sum(cv2.arcLength(outline, closed=True) + 2 for outline in outlines)
    if not length:
        return 1.0
    return max(1.0, 2.1 * np.count_nonzero(ink) / length)


def _row_histograms(values: np.ndarray) -> np.ndarray:
    """Make a histogram of each row of values, which are not negative, with bins of width 1.

    Each value is shared between its two nearest bins, which keeps the pixel grid from favouring any angle.
    """
    count = len(values)
    width = int(values.max()) + 4  # with a few spare bins at the end
    lower_bin = values.astype(np.intp)
    upper_share = (values - lower_bin).ravel()
    row_starts = width * np.arange(count)[:, None]  # the histograms are laid end to end
    bins = (lower_bin + row_starts).ravel()
    totals = np.bincount(bins, weights=1 - upper_share, minlength=count * width)
    totals += np.bincount(bins + 1, weights=upper_share, minlength=count * width)
    return totals.reshape(count, width)


def _sharpest_shear(along: np.ndarray, across: np.ndarray, degrees: np.ndarray) -> float:
    """Find the angle, out of `degrees`, at which points gather into the fewest lines.

    `along` and `across` are the points' coordinates. For each angle, the points are sheared so that lines of
    that angle become level, and are counted by `across`. A few tall peaks give a large sum of squares.
    """
    if len(along) < _FEWEST_POINTS:
        return 0.0
    stride = len(along) // _LARGEST_SAMPLE + 1
    along = along[::stride] - along.mean()
    across = across[::stride]
    slopes = np.tan(np.radians(degrees))
    sheared = across - np.outer(slopes, along)  # angles x points
    histograms = _row_histograms(sheared - sheared.min())
    histograms = cv2.blur(histograms, (3, 1))
    sharpness = (histograms**2).sum(axis=1)
    penalty = _CAUTION * np.abs(degrees) / np.abs(degrees).max()
    return float(degrees[np.argmax(sharpness * (1 - penalty))])


def skew_and_slant(ink: np.ndarray) -> tuple[float, float]:
    """Return the angles in degrees of the baseline (dy/dx) and of the upright strokes (dx/dy)."""
    rows, columns = np.nonzero(ink)
    if not len(rows):
        return 0.0, 0.0
    is_wide = np.ptp(columns) > 1.5 * np.ptp(rows)  # a short word shows no baseline
    skew = _sharpest_shear(columns, rows, _SKEWS) if is_wide else 0.0
    slant = _sharpest_shear(along=rows, across=columns, degrees=_SLANTS)
    return skew, slant


def baseline_row(bodies: np.ndarray, stroke: float) -> int:
    """Find the middle row of the band that holds the most ink. The band is one stroke thick."""
    ink_per_row = np.count_nonzero(bodies, axis=1).astype(np.float32)
    as_column = ink_per_row[:, None]  # OpenCV needs two dimensions
    smoothed = cv2.GaussianBlur(as_column, (1, 0), 0, sigmaY=max(1.0, stroke / 2))
    return int(smoothed.argmax())


def hull_of(mask: np.ndarray) -> np.ndarray:
    """Find the corners of the convex hull of a mask that is not empty."""
    outlines, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return np.asarray(cv2.convexHull(np.concatenate(outlines)))
