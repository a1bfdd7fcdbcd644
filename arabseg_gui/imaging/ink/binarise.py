"""From pixels to ink: grey, light correction and the two thresholds."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.red_rules import erase_red_rules, redness_of, redness_step

_MIN_CONTRAST = 16  # grey levels between ink and paper, below which a page is blank
_LOCAL_SHARE = 0.42  # the local threshold is this share of the way from the paper to the darkest pixel near
_DARK_SHARE = 0.8  # a patch of ink needs a pixel that is this share of the way from the paper to Otsu's level
_WHITE = 235  # a brighter pixel counts as white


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
    if pixels.size <= 12:  # OpenCV would misread a channel of up to four pixels as a single colour value
        return np.ascontiguousarray(pixels[..., 1])
    red = cv2.extractChannel(pixels, 0)
    green = cv2.extractChannel(pixels, 1)
    return np.asarray(cv2.addWeighted(red, 0.5, green, 0.5, gamma=0))


def strokes_are_light(detail: np.ndarray) -> bool:
    """Say whether strokes are lighter than their background.

    `detail` is each pixel's difference from the median around it. Strokes are the few large differences.
    Cubing keeps their sign, and makes them outweigh the many small ones.
    """
    return bool((detail * detail * detail).sum() > 0)


def divide_by_paper(grey: np.ndarray, paper: np.ndarray) -> np.ndarray:
    """Scale each pixel so that the paper's brightness at that place becomes 255."""
    return np.asarray(cv2.divide(cv2.max(grey, 1), cv2.max(paper, 1), scale=255))


def dark_on_light(grey: np.ndarray) -> np.ndarray:
    """Invert the image if its strokes are lighter than what surrounds them."""
    sample = grey[::3, ::3]  # every third row and column is enough
    is_mostly_white = np.count_nonzero(sample > _WHITE) > 0.6 * sample.size
    if is_mostly_white:
        return grey
    # Shrink the shorter side to about 48 pixels. A median over 31 of them then shows only the background.
    small = shrink(grey, max(1, min(grey.shape) // 48))
    background = cv2.medianBlur(small, 31)
    detail = small.astype(np.float32) - background
    return 255 - grey if strokes_are_light(detail) else grey


def correct_light(grey: np.ndarray) -> np.ndarray:
    """Even out the light, by dividing each pixel by the brightness of the paper there.

    That brightness is found by removing the strokes from the image, which leaves the paper and its shadows.
    """
    if grey.size <= 4:  # OpenCV would misread an array this small as a single colour value
        return grey
    height, width = grey.shape
    short_side, long_side = sorted(grey.shape)
    # Shrink the shorter side to about 40 blocks, and keep the brightest pixel of each block.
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
    """Find the paper's grey level and Otsu's threshold, in an image with even light.

    Return None if the image is blank: its dark pixels differ from the paper by little more than noise.
    """
    threshold, _ = cv2.threshold(flat, 0, 255, cv2.THRESH_OTSU)
    counts = cv2.calcHist([flat], channels=[0], mask=None, histSize=[256], ranges=[0, 256]).ravel()
    dark_counts = counts[: int(threshold) + 1]
    if not dark_counts.any() or dark_counts.sum() == counts.sum():
        return None
    # Most pixels are paper. So the median is its level, and the 84th percentile one standard deviation more.
    ranks = np.array([0.5, 0.84]) * counts.sum()
    paper, bright_paper = np.searchsorted(np.cumsum(counts), ranks)
    paper = max(paper, int(threshold) + 1)
    dark_levels = np.arange(len(dark_counts))
    ink = float(dark_counts @ dark_levels / dark_counts.sum())  # the mean level of the dark pixels
    noise = bright_paper - paper
    if paper - ink < max(_MIN_CONTRAST, 2.5 * noise):
        return None
    # Keep the threshold well above the ink. For a two-level image, OpenCV returns the ink's own level.
    lowest_threshold = ink + 0.4 * (paper - ink)
    return float(paper), max(threshold, lowest_threshold)


def otsu_ink(flat: np.ndarray) -> np.ndarray:
    levels = _levels(flat)
    if levels is None:
        return np.zeros(flat.shape, bool)
    _, threshold = levels
    return flat <= threshold


def local_ink(flat: np.ndarray) -> np.ndarray:
    """Mark the ink, with a threshold between the paper and the darkest pixel nearby. It keeps faint strokes.

    A connected patch counts only if some of it is nearly as dark as Otsu's threshold. That leaves out ink
    that shows through from the back of the sheet.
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
    # The limit is never darker than Otsu's threshold, and never very near to the paper.
    lightest_limit = int(paper - _LOCAL_SHARE * contrast)
    limit = np.clip(local_threshold, int(threshold), lightest_limit)
    count, patches = cv2.connectedComponents((flat <= limit).view(np.uint8), connectivity=8)
    is_dark = flat <= paper - _DARK_SHARE * contrast
    has_dark_pixel = np.zeros(count, bool)
    has_dark_pixel[patches[is_dark]] = True
    has_dark_pixel[0] = False  # patch 0 is the paper
    return np.asarray(has_dark_pixel.take(patches))
