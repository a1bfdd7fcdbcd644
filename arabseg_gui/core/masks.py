"""Small operations on boolean masks, which the modules that make and move cuts share.

A cell is one entry of a mask. It stands for a small square of the image's pixels.
"""

import cv2
import numpy as np

_FURTHEST_CELL = 30_000  # OpenCV cannot draw a line whose ends are much further out


def pieces_of(mask: np.ndarray) -> np.ndarray:
    """Give each cell the number of its connected piece, from 1. Cells outside the mask get 0."""
    _, pieces = cv2.connectedComponents(mask.view(np.uint8), connectivity=8)
    return np.asarray(pieces)


def distance_to(mask: np.ndarray) -> np.ndarray:
    """Measure roughly how many cells lie between each cell and a mask."""
    return np.asarray(cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_3))


def cells_of(points: np.ndarray) -> np.ndarray:
    """Find the cell (x, y) that holds each point, as the integers that OpenCV draws with."""
    limited = points.clip(-_FURTHEST_CELL, _FURTHEST_CELL)
    return np.asarray(np.floor(limited), np.int32)


def under_line(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Mark the cells that a line of N points (N x 2) passes through.

    The marked cells touch by their sides, not only by their corners. So they also separate a diagonal stroke.
    """
    mask = np.zeros(shape, np.uint8)
    cv2.polylines(mask, [cells_of(line)], isClosed=False, color=1, lineType=cv2.LINE_4)
    return mask.view(bool)


def is_set_at(mask: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Look points up in a mask. Their last axis holds x and y. A point outside the mask gives False."""
    height, width = mask.shape
    cells = np.floor(points).astype(int)
    x, y = cells[..., 0], cells[..., 1]
    inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    # Clipping only keeps the indices valid. `inside` then removes the results of the clipped points.
    is_set = mask[y.clip(0, height - 1), x.clip(0, width - 1)]
    return np.asarray(inside & is_set)
