"""What the classifiers see of a letter: its pixels, HOG, or SURF descriptors."""

from collections.abc import Callable

import cv2
import numpy as np

SIDE = 32
_SPREADS_PER_SIDE = 4.6  # the image is this many standard deviations of the ink wide and high
_LEAST_VARIANCE = 0.5  # is added, so that a thin line has some spread too
_BLUR_BELOW_SCALE = 0.8
_RAW_SIDE = 20
_QUARTER_SIDE = 20  # more than half of SIDE, so the quarters overlap a little


def normalise(mask: np.ndarray) -> np.ndarray:
    """Centre and scale a letter into a SIDE x SIDE float image, whose strongest ink is 1.

    A long or tall letter is stretched halfway towards a square.
    """
    moments = cv2.moments(mask.astype(np.uint8), binaryImage=True)
    area = moments["m00"]
    if not area:
        return np.zeros((SIDE, SIDE), np.float32)

    # Each of these arrays holds a value for x and a value for y.
    centre = np.array([moments["m10"], moments["m01"]]) / area
    variance = np.array([moments["mu20"], moments["mu02"]]) / area
    spread = np.sqrt(variance + _LEAST_VARIANCE)
    # An axis's own spread would give a square, and the larger spread would keep the shape. Use their
    # geometric mean.
    halfway_spread = np.sqrt(spread * spread.max())
    scale = SIDE / _SPREADS_PER_SIDE / halfway_spread

    image = mask.astype(np.float32)
    if scale.min() < _BLUR_BELOW_SCALE:  # blur first, or thin strokes would be lost in shrinking
        image = cv2.GaussianBlur(image, (0, 0), 0.4 / scale.min(), borderType=cv2.BORDER_CONSTANT)
    image_centre = (SIDE - 1) / 2
    shift = image_centre - scale * centre
    warp = np.array([[scale[0], 0, shift[0]], [0, scale[1], shift[1]]])
    image = cv2.warpAffine(image, warp, (SIDE, SIDE))
    image = cv2.GaussianBlur(image, (0, 0), sigmaX=0.9)
    return np.asarray(image / max(float(image.max()), 1e-6))


def raw(image: np.ndarray) -> np.ndarray:
    """Return the letter's own pixels as features, shrunk to 20 x 20 as in the paper."""
    small = cv2.resize(image, (_RAW_SIDE, _RAW_SIDE), interpolation=cv2.INTER_AREA)
    strengthened = np.sqrt(small.clip(0, 1))  # the root makes faint ink count more
    return np.asarray(strengthened.ravel())


def hog(image: np.ndarray) -> np.ndarray:
    """Compute histograms of oriented gradients: how much of the letter's edge runs in each direction."""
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
    # A Haar response is the difference between the two halves of a small square.
    step = np.array([-1, -1, 1, 1], np.float32)
    flat = np.ones(4, np.float32)
    dx = cv2.sepFilter2D(image, ddepth=-1, kernelX=step, kernelY=flat)
    dy = cv2.sepFilter2D(image, ddepth=-1, kernelX=flat, kernelY=step)
    responses = np.dstack([dx, dy, np.abs(dx), np.abs(dy)])  # (SIDE, SIDE, 4)

    halves = (slice(0, _QUARTER_SIDE), slice(SIDE - _QUARTER_SIDE, SIDE))
    quarters = [responses[rows, columns] for rows in halves for columns in halves]
    windows = [responses, *quarters]
    # Shrinking a window to 4 x 4 averages the responses in each square of the grid.
    grids = [cv2.resize(window, (4, 4), interpolation=cv2.INTER_AREA) for window in windows]
    sums = np.array([grid.ravel() for grid in grids])  # (5 windows, 64 values)
    sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-6  # each window's row gets length 1
    evened = np.sign(sums) * np.abs(sums) ** 0.7  # so that a few large sums do not hide the rest
    return np.asarray(evened.ravel())


FEATURES: dict[str, Callable[[np.ndarray], np.ndarray]] = {"raw": raw, "hog": hog, "surf": surf}
