"""The network's view of the ink: the same for real and synthetic words."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

ROWS = 48
FRAME = 4
"""Columns to one step of the reading."""
CELL = 2
"""Rows and columns to one cell of the ownership map."""
MAX_COLUMNS = 16_000

_MARGIN = 4
_COLUMNS_PER_CROSSING = 40  # the wanted width for each stroke that an average row crosses
_WRITING_ROWS = ROWS - 2  # one row above the writing and one below it stay empty
_KEPT_DEVIATIONS = 3.6
_INK_LEVEL = 90  # of 255
_CREST_TOLERANCE = 0.7  # pixels


@dataclass(frozen=True)
class View:
    """The ink as the network is shown it, and the mapping from the grid to that picture."""

    planes: np.ndarray
    """2 x ROWS x width, uint8: the ink, and its centre lines. Mirrored, so that reading runs with x."""
    scale: tuple[float, float]
    offset: tuple[float, float]
    """A grid point (x, y) is at (x, y) * scale + offset in the view."""

    def locate(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the x and y in the view of the centres of some grid cells."""
        x = (columns + 0.5) * self.scale[0] + self.offset[0]
        y = (rows + 0.5) * self.scale[1] + self.offset[1]
        return x, y


def _resized(image: np.ndarray, width: int, height: int) -> np.ndarray:
    """Resize a picture. If it shrinks by more than a quarter, average over areas, to keep thin strokes."""
    shrinks = width < 0.75 * image.shape[1] or height < 0.75 * image.shape[0]
    interpolation = cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(image, (width, height), interpolation=interpolation))


def _main_rows(crop: np.ndarray) -> slice:
    """Find the rows that hold the writing: those within a few standard deviations of the ink's mean row.

    This leaves out a stray mark far from the line, which would make the writing smaller in the view.
    """
    ink_per_row = np.count_nonzero(crop, axis=1)
    rows = np.arange(len(crop))
    mean = (ink_per_row @ rows) / ink_per_row.sum()
    variance = (ink_per_row @ (rows - mean) ** 2) / ink_per_row.sum()
    reach = _KEPT_DEVIATIONS * (np.sqrt(variance) + 0.5)  # the half row keeps it above 0
    return slice(max(0, int(mean - reach)), int(mean + reach) + 1)


def _even_width(crop: np.ndarray) -> float:
    """Choose the writing's width in the view, so that all writing gets about the same density of strokes."""
    height, width = crop.shape
    # A row enters a stroke where ink follows paper, or where it begins with ink.
    stroke_entries = np.count_nonzero(crop[:, 1:] > crop[:, :-1]) + np.count_nonzero(crop[:, 0])
    strokes_per_row = stroke_entries / height
    natural_width = width * _WRITING_ROWS / height  # this would keep the proportions
    full_stretch = _COLUMNS_PER_CROSSING * strokes_per_row / natural_width
    partial_stretch = full_stretch**0.7  # a power under 1 moves the factor towards 1
    least_stretch = 0.3
    has_several_strokes = strokes_per_row > 1.5
    most_stretch = 1.7 if has_several_strokes else 1
    return float(natural_width * np.clip(partial_stretch, least_stretch, most_stretch))


def _centre_lines(picture: np.ndarray) -> np.ndarray:
    """Draw the centre lines of the strokes in a grey picture, in which ink is bright.

    They are the pixels that are about as far from the paper as any of their neighbours. This is like a
    skeleton, at a tenth of the cost of thinning.
    """
    is_ink = picture > _INK_LEVEL
    depth = cv2.distanceTransform(is_ink.view(np.uint8), cv2.DIST_L2, 3)
    deepest_nearby = cv2.dilate(depth, np.ones((3, 3), np.uint8))
    is_centre = (depth > 0) & (depth > deepest_nearby - _CREST_TOLERANCE)
    return np.asarray(cv2.GaussianBlur(is_centre.view(np.uint8) * np.uint8(255), (3, 3), 0))


def view_of(ink: np.ndarray, stretch: float = 1.0) -> View:
    """Make the network's picture of a mask of ink: ROWS high, mirrored, and with evenly dense strokes.

    `stretch` multiplies the picture's width.
    """
    left, top, width, height = cv2.boundingRect(ink.view(np.uint8))
    crop = ink[top : top + height, left : left + width]
    rows = _main_rows(crop)
    crop = crop[rows]
    top += rows.start
    height = len(crop)
    columns = int(np.clip(_even_width(crop) * stretch, 2, MAX_COLUMNS))
    total_columns = math.ceil((columns + 2 * _MARGIN) / FRAME) * FRAME  # a whole number of frames

    # Draw both planes at twice their size, with margins, and then shrink them.
    large_ink = np.zeros((2 * ROWS, 2 * total_columns), np.uint8)
    writing = _resized(crop.view(np.uint8) * np.uint8(255), 2 * columns, 2 * _WRITING_ROWS)
    mirrored_writing = writing[:, ::-1]
    large_ink[2:-2, 2 * _MARGIN : 2 * (_MARGIN + columns)] = mirrored_writing
    large_planes = (large_ink, _centre_lines(large_ink))
    size = (total_columns, ROWS)
    planes = np.stack([cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in large_planes])

    # The ink's right edge goes to the left margin, and its top goes to row 1.
    x_scale = columns / width
    y_scale = _WRITING_ROWS / height
    x_offset = _MARGIN + (left + width) * x_scale
    y_offset = 1 - top * y_scale
    return View(planes, scale=(-x_scale, y_scale), offset=(x_offset, y_offset))
