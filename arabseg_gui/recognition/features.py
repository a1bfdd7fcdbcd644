"""What the classifiers see of a letter: its pixels, HOG, or SURF descriptors."""

from collections.abc import Callable

import cv2
import numpy as np

SIDE = 32


def normalise(mask: np.ndarray) -> np.ndarray:
    """Centre and scale a letter into a SIDE x SIDE float image, whose strongest ink is 1.

    A long or tall letter is stretched halfway towards a square.
    """
    moments = cv2.moments(mask.astype(np.uint8), binaryImage=True)
    if not moments["m00"]:
        return np.zeros((SIDE, SIDE), np.float32)
    centre = np.array([moments["m10"], moments["m01"]]) / moments["m00"]
    spread = np.sqrt(np.array([moments["mu20"], moments["mu02"]]) / moments["m00"] + 0.5)
    # Each axis uses the geometric mean of its own spread and the larger spread. SIDE is 4.6 times that.
    scale = SIDE / 4.6 / np.sqrt(spread * spread.max())
    image = mask.astype(np.float32)
    if scale.min() < 0.8:  # blur first, or thin strokes would be lost in shrinking
        image = cv2.GaussianBlur(image, (0, 0), 0.4 / scale.min(), borderType=cv2.BORDER_CONSTANT)
    shift = (SIDE - 1) / 2 - scale * centre
    warp = np.column_stack([np.diag(scale), shift])
    image = cv2.warpAffine(image, warp, (SIDE, SIDE))
    image = cv2.GaussianBlur(image, (0, 0), sigmaX=0.9)
    return np.asarray(image / max(float(image.max()), 1e-6))


def raw(image: np.ndarray) -> np.ndarray:
    """Return the letter's own pixels as features, shrunk to 20 x 20 as in the paper."""
    return np.asarray(np.sqrt(cv2.resize(image, (20, 20), interpolation=cv2.INTER_AREA).clip(0, 1)).ravel())


def hog(image: np.ndarray) -> np.ndarray:
    from skimage import feature

    values = feature.hog(
        image, orientations=9, pixels_per_cell=(6, 6), cells_per_block=(2, 2), block_norm="L1-sqrt"
    )
    return np.asarray(values, np.float32)


def surf(image: np.ndarray) -> np.ndarray:
    """Compute upright SURF descriptors at five fixed points: the whole letter and its quarters.

    Each descriptor sums the Haar responses dx, dy, |dx| and |dy| over a 4 x 4 grid. A letter this small has
    too few interest points to detect, and turning it would confuse letters.
    """
    step = np.array([-1, -1, 1, 1], np.float32)
    flat = np.ones(4, np.float32)
    dx = cv2.sepFilter2D(image, -1, step, flat)
    dy = cv2.sepFilter2D(image, -1, flat, step)
    responses = np.dstack([dx, dy, np.abs(dx), np.abs(dy)])
    halves = (slice(0, 20), slice(SIDE - 20, SIDE))  # they overlap a little
    quarters = [responses[rows, columns] for rows in halves for columns in halves]
    windows = [responses, *quarters]
    sums = np.array([cv2.resize(window, (4, 4), interpolation=cv2.INTER_AREA).ravel() for window in windows])
    sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-6
    evened = np.sign(sums) * np.abs(sums) ** 0.7  # so that a few large sums do not hide the rest
    return np.asarray(evened.ravel())


FEATURES: dict[str, Callable[[np.ndarray], np.ndarray]] = {"raw": raw, "hog": hog, "surf": surf}
