"""From pixels to ink: grey, light correction and the two thresholds."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.red_rules import erase_red_rules, redness_of, redness_step

_MIN_CONTRAST = 16  # grey levels between ink and paper, below which a page is blank
_LOCAL_SHARE = 0.42  # the local threshold is this share of the way from the paper to the darkest pixel near


def shrink(pixels: np.ndarray, step: int) -> np.ndarray:
    """Average `step` x `step` blocks; the last row and column of blocks may be partial."""
    if step == 1:
        return pixels
    height, width = pixels.shape[:2]
    missing_rows = -height % step
    missing_columns = -width % step
    if missing_rows or missing_columns:
        pixels = cv2.copyMakeBorder(pixels, 0, missing_rows, 0, missing_columns, cv2.BORDER_REPLICATE)
    size = (pixels.shape[1] // step, pixels.shape[0] // step)
    return np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA))


def to_grey(pixels: np.ndarray) -> np.ndarray:
    """Convert to grey, without any red margin or rules."""
    if pixels.ndim == 2:
        return pixels
    grey = mean_of_red_and_green(pixels)
    step = redness_step(pixels.shape[1], pixels.shape[0])
    erase_red_rules(grey, redness_of(pixels, step), step)
    return grey


def mean_of_red_and_green(pixels: np.ndarray) -> np.ndarray:
    """Convert RGB to grey, as the mean of red and green.

    The blue channel is left out, because blue ink is bright in it and yellowed paper is dark.
    """
    if pixels.size <= 12:  # OpenCV takes a channel of up to four pixels for a scalar
        return np.ascontiguousarray(pixels[..., 1])
    red = cv2.extractChannel(pixels, 0)
    green = cv2.extractChannel(pixels, 1)
    return np.asarray(cv2.addWeighted(red, 0.5, green, 0.5, gamma=0))


def strokes_are_light(detail: np.ndarray) -> bool:
    """Say whether strokes are lighter than their ground, given each pixel's difference from the local median.

    Strokes are the few large differences, so the sum of the cubes has their sign.
    """
    return bool((detail * detail * detail).sum() > 0)


def divide_by_paper(grey: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Scale each pixel so that the paper's brightness at that place becomes 255."""
    return np.asarray(cv2.divide(cv2.max(grey, 1), cv2.max(paper, 1), scale=255))


def dark_on_light(grey: np.ndarray) -> np.ndarray:
    """Invert the image if its strokes are lighter than what surrounds them."""
    sample = grey[::3, ::3]
    if np.count_nonzero(sample > 235) > 0.6 * sample.size:  # mostly white paper
        return grey
    small = shrink(grey, max(1, min(grey.shape) // 48))
    detail = small.astype(np.float32) - cv2.medianBlur(small, 31)
    return 255 - grey if strokes_are_light(detail) else grey


def correct_light(grey: np.ndarray) -> np.ndarray:
    """Even out the light, by dividing each pixel by the brightness of the paper there.

    That brightness is found by removing the strokes from the image, which leaves the paper and its shadows.
    """
    if grey.size <= 4:  # OpenCV takes an array this small for a scalar
        return grey
    height, width = grey.shape
    short_side, long_side = sorted(grey.shape)
    # Shrink the image to the brightest pixel of each block.
    step = max(1, short_side // 40)
    brightest = cv2.dilate(grey, np.ones((step, step), np.uint8))
    middle = step // 2
    small = cv2.blur(brightest[middle::step, middle::step], (3, 3))
    # A closing removes whatever is dark and narrower than its reach.
    wider_than_strokes = max(15, short_side // 4, min(long_side // 12, 100))
    reach = (wider_than_strokes // step) | 1  # an odd number
    paper = cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((reach, reach), np.uint8))
    paper = cv2.resize(paper, (width, height), interpolation=cv2.INTER_LINEAR)
    return divide_by_paper(grey, paper)


def _levels(flat: np.ndarray) -> tuple[float, float] | None:
    """Find the paper's grey level and Otsu's threshold. Return None if the darker class is only grain."""
    threshold, _ = cv2.threshold(flat, 0, 255, cv2.THRESH_OTSU)
    counts = cv2.calcHist([flat], channels=[0], mask=None, histSize=[256], ranges=[0, 256]).ravel()
    dark_counts = counts[: int(threshold) + 1]
    if not dark_counts.any() or dark_counts.sum() == counts.sum():
        return None
    # The paper's median, and one standard deviation above it.
    paper, bright_paper = np.searchsorted(np.cumsum(counts), np.array([0.5, 0.84]) * counts.sum())
    paper = max(paper, int(threshold) + 1)
    # The mean level of the dark pixels.
    ink = float(dark_counts @ np.arange(len(dark_counts)) / dark_counts.sum())
    grain = bright_paper - paper
    if paper - ink < max(_MIN_CONTRAST, 2.5 * grain):
        return None
    # Keep the threshold well above the ink. For a two-level image, OpenCV returns the ink's own level.
    return float(paper), max(threshold, ink + 0.4 * (paper - ink))


def otsu_ink(flat: np.ndarray) -> np.ndarray:
    levels = _levels(flat)
    if levels is None:
        return np.zeros(flat.shape, bool)
    _, threshold = levels
    return flat <= threshold


def local_ink(flat: np.ndarray) -> np.ndarray:
    """Threshold between the paper and the darkest pixel nearby, so that faint joins survive.

    A faint patch counts only if some of it nearly reaches Otsu's level, which leaves show-through out.
    """
    levels = _levels(flat)
    if levels is None:
        return np.zeros(flat.shape, bool)
    paper, threshold = levels
    darkest = cv2.erode(flat, np.ones((5, 5), np.uint8))
    paper_part = (1 - _LOCAL_SHARE) * paper
    # This is _LOCAL_SHARE * darkest + paper_part, in 8 bits.
    local_threshold = cv2.addWeighted(darkest, _LOCAL_SHARE, darkest, 0, paper_part)
    contrast = paper - threshold
    limit = np.clip(local_threshold, int(threshold), int(paper - _LOCAL_SHARE * contrast))
    count, patches = cv2.connectedComponents((flat <= limit).view(np.uint8), connectivity=8)
    is_dark = flat <= paper - 0.8 * contrast
    has_dark_pixel = np.zeros(count, bool)
    has_dark_pixel[patches[is_dark]] = True
    has_dark_pixel[0] = False  # patch 0 is the paper
    return np.asarray(has_dark_pixel.take(patches))
