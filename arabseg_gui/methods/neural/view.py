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
_COLUMNS_PER_CROSSING = 40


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
        return (columns + 0.5) * self.scale[0] + self.offset[0], (rows + 0.5) * self.scale[1] + self.offset[1]


def _resized(image: np.ndarray, width: int, height: int) -> np.ndarray:
    shrinks = width < 0.75 * image.shape[1] or height < 0.75 * image.shape[0]
    return np.asarray(
        cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)
    )


def _main_rows(crop: np.ndarray) -> slice:
    """Find the rows that hold the writing. A stray mark far from the line must not shrink it."""
    counts = np.count_nonzero(crop, axis=1)
    rows = np.arange(len(crop))
    mean = counts @ rows / counts.sum()
    spread = np.sqrt(counts @ (rows - mean) ** 2 / counts.sum()) + 0.5
    return slice(max(0, int(mean - 3.6 * spread)), int(mean + 3.6 * spread) + 1)


def _even_width(crop: np.ndarray) -> float:
    """Choose the writing's width in the view, so that all writing gets about the same density of strokes."""
    height, width = crop.shape
    strokes_met = np.count_nonzero(crop[:, 1:] > crop[:, :-1]) + np.count_nonzero(crop[:, 0])
    crossings = strokes_met / height  # in an average row
    natural_width = width * (ROWS - 2) / height
    most_stretch = 1.7 if crossings > 1.5 else 1
    full_stretch = _COLUMNS_PER_CROSSING * crossings / natural_width
    return float(natural_width * np.clip(full_stretch**0.7, 0.3, most_stretch))  # only a part is applied


def view_of(ink: np.ndarray, stretch: float = 1.0) -> View:
    """Scale the ink to ROWS, and widen cramped writing until its strokes are evenly dense."""
    left, top, width, height = cv2.boundingRect(ink.view(np.uint8))
    crop = ink[top : top + height, left : left + width]
    rows = _main_rows(crop)
    crop = crop[rows]
    top += rows.start
    height = len(crop)
    columns = int(np.clip(_even_width(crop) * stretch, 2, MAX_COLUMNS))
    total_columns = math.ceil((columns + 2 * _MARGIN) / FRAME) * FRAME
    # The planes are drawn at twice their size, and mirrored.
    fine = np.zeros((2 * ROWS, 2 * total_columns), np.uint8)
    scaled = _resized(crop.view(np.uint8) * np.uint8(255), 2 * columns, 2 * ROWS - 4)
    fine[2:-2, 2 * _MARGIN : 2 * (_MARGIN + columns)] = scaled[:, ::-1]
    depth = cv2.distanceTransform((fine > 90).view(np.uint8), cv2.DIST_L2, 3)
    # The crest of the distance map stands in for a skeleton, at a tenth of the cost of thinning.
    deepest_nearby = cv2.dilate(depth, np.ones((3, 3), np.uint8))
    crest = ((depth > 0) & (depth > deepest_nearby - 0.7)).view(np.uint8)
    crest = cv2.GaussianBlur(crest * np.uint8(255), (3, 3), 0)
    planes = np.stack(
        [cv2.resize(plane, (total_columns, ROWS), interpolation=cv2.INTER_AREA) for plane in (fine, crest)]
    )
    x_scale = columns / width
    y_scale = (ROWS - 2) / height
    return View(
        planes, scale=(-x_scale, y_scale), offset=(_MARGIN + (left + width) * x_scale, 1 - top * y_scale)
    )
