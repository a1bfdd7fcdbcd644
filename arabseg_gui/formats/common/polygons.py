"""Converting between masks and polygons. A polygon holds the cells whose centres lie inside it.

A ring is one closed outline, as N x 2 corners. A bridge is a line of no width that joins two rings.
"""

import cv2
import numpy as np

from arabseg_gui.core.segmentation import PAPER, Segmentation

_MARGIN = 2  # cells of paper round the ink, which leave room to drop most corners
_SIMPLIFY_TOLERANCE = 1.3  # cells that a simplified outline may move
_NEAR_OTHER_INK = 2  # cells


def distance_to(mask: np.ndarray) -> np.ndarray:
    """Return each cell's distance from the nearest cell of a mask."""
    return np.asarray(cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3))


def _first_cell_from(coordinates: np.ndarray, cell_count: int) -> np.ndarray:
    """Return the first row or column whose centre is at or after each coordinate."""
    return np.asarray(np.ceil(coordinates - 0.5).clip(0, cell_count).astype(np.intp))


def _crossings(ring: np.ndarray, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the x of every point at which a ring's edges cross the middle of a row."""
    next_corners = np.roll(ring, -1, axis=0)
    runs_upwards = ring[:, 1:] > next_corners[:, 1:]
    tops = np.where(runs_upwards, next_corners, ring)
    bottoms = np.where(runs_upwards, ring, next_corners)
    first_rows = _first_cell_from(tops[:, 1], height)
    row_counts = _first_cell_from(bottoms[:, 1], height) - first_rows
    # Each edge is listed once for each row that it crosses, and its rows are counted 0, 1, 2, …
    edges = np.repeat(np.arange(len(ring)), row_counts)
    count_in_edge = np.arange(len(edges)) - np.searchsorted(edges, edges)
    rows = first_rows[edges] + count_in_edge
    x0, y0 = tops[edges].T
    x1, y1 = bottoms[edges].T
    crossing_x = x0 + (rows + 0.5 - y0) * (x1 - x0) / (y1 - y0)
    return rows, crossing_x


def fill(ring: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return the mask of a ring: the cells that have an odd number of its edges to their left.

    By this rule a bridge of no width covers nothing.
    """
    height, width = shape[:2]
    rows, x = _crossings(ring, height)
    # Along a row, each crossing flips between outside and inside.
    flips = np.zeros((height, width + 1), np.uint8)
    np.bitwise_xor.at(flips, (rows, _first_cell_from(x, width)), 1)
    return np.bitwise_xor.accumulate(flips, axis=1)[:, :-1].astype(bool)


def _rings(mask: np.ndarray, mode: int) -> list[np.ndarray]:
    """Trace the outlines of a mask along the edges of its cells. `mode` is OpenCV's contour mode.

    OpenCV traces through the centres of cells, so it is given the mask at twice the size.
    """
    doubled = mask.view(np.uint8).repeat(2, axis=0).repeat(2, axis=1)
    contours, _ = cv2.findContours(doubled, mode, cv2.CHAIN_APPROX_SIMPLE)
    rings = []
    for contour in contours:
        ring = (contour[:, 0] + 1) // 2  # from the doubled cells back to the corners of the real ones
        repeats_last_corner = (ring == np.roll(ring, 1, axis=0)).all(axis=1)
        rings.append(ring[~repeats_last_corner])
    return rings


def _simplified(ring: np.ndarray, to_others: np.ndarray) -> np.ndarray:
    """Simplify a ring, but keep every corner that is close to other ink.

    `to_others` is each cell's distance from that ink.
    """
    rough = cv2.approxPolyDP(ring.astype(np.int32), _SIMPLIFY_TOLERANCE, True)[:, 0]
    is_in_rough = (ring[:, None] == rough).all(axis=2).any(axis=1)
    height, width = to_others.shape
    x, y = np.minimum(ring, (width - 1, height - 1)).T
    is_kept = is_in_rough | (to_others[y, x] <= _NEAR_OTHER_INK)
    return ring[is_kept] if is_kept.sum() >= 3 else ring


def _bridged(rings: list[np.ndarray]) -> np.ndarray:
    """Join rings into one, which runs out to each dot and back along the same line."""
    joined_ring, *others = sorted(rings, key=len, reverse=True)
    for ring in others:
        # The bridge joins the two corners that are nearest to each other.
        distances = ((joined_ring[:, None] - ring) ** 2).sum(axis=2)
        bridge_start, bridge_end = np.unravel_index(distances.argmin(), distances.shape)
        once_round = [ring[bridge_end:], ring[: bridge_end + 1]]
        joined_ring = np.concatenate(
            [joined_ring[: bridge_start + 1], *once_round, joined_ring[bridge_start:]]
        )
    return joined_ring


def outline(segmentation: Segmentation, index: int) -> list[list[int]]:
    """Return one polygon, in original pixels, that holds a letter with its dots and no other ink."""
    x0, y0, x1, y1 = segmentation.grid_boxes[index]
    pad = _MARGIN + 2
    left, top = max(0, x0 - pad), max(0, y0 - pad)
    crop = segmentation.owner[top : y1 + pad, left : x1 + pad]
    own_ink = crop == index
    ink = crop != PAPER
    to_own = distance_to(own_ink)
    to_others = distance_to(ink & ~own_ink)
    # The polygon surrounds the letter's ink and a margin of paper, but stops halfway to any other ink.
    area = (to_own <= _MARGIN + 0.5) & (to_own < to_others)
    ring = _bridged([_simplified(ring, to_others) for ring in _rings(area, cv2.RETR_EXTERNAL)])
    holds_wrong_ink = (fill(ring, crop.shape) != own_ink)[ink].any()
    if holds_wrong_ink:  # keep every corner, and the holes too
        ring = _bridged(_rings(area, cv2.RETR_LIST))
    in_original = (ring + np.array([left, top])) * segmentation.step
    return list(np.minimum(in_original, segmentation.size).tolist())


def in_pixels(segmentation: Segmentation, box: tuple[int, int, int, int]) -> np.ndarray:
    """Return the letter of each pixel within a box, at the resolution of the original image."""
    x0, y0, x1, y1 = box
    rows = np.minimum(np.arange(y0, y1) // segmentation.step, segmentation.owner.shape[0] - 1)
    columns = np.minimum(np.arange(x0, x1) // segmentation.step, segmentation.owner.shape[1] - 1)
    return np.asarray(segmentation.owner[rows][:, columns])
