"""Between masks and polygons. A polygon holds the cells whose centres lie inside it."""

import cv2
import numpy as np

from arabseg_gui.core.segmentation import PAPER, Segmentation

_MARGIN = 2  # cells of paper round the ink, which leave room to drop most corners


def fill(ring: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Rasterise a ring by the even-odd rule, so that a bridge of no width covers nothing."""
    start = ring
    end = np.roll(ring, -1, axis=0)
    upwards = start[:, 1:] > end[:, 1:]
    start, end = np.where(upwards, end, start), np.where(upwards, start, end)
    first, last = (np.ceil(points[:, 1] - 0.5).clip(0, shape[0]).astype(np.intp) for points in (start, end))
    edge = np.repeat(np.arange(len(ring)), last - first)
    rows = first[edge] + np.arange(len(edge)) - np.searchsorted(edge, edge)
    (x0, y0), (x1, y1) = start[edge].T, end[edge].T
    columns = np.ceil(x0 + (rows + 0.5 - y0) * (x1 - x0) / (y1 - y0) - 0.5).clip(0, shape[1]).astype(np.intp)
    crossings = np.zeros((shape[0], shape[1] + 1), np.uint8)
    np.bitwise_xor.at(crossings, (rows, columns), 1)
    return np.bitwise_xor.accumulate(crossings, axis=1)[:, :-1].astype(bool)


def _rings(mask: np.ndarray, mode: int) -> list[np.ndarray]:
    """Trace outlines along the cells' edges. OpenCV goes through centres, so it gets half-size cells."""
    doubled = mask.view(np.uint8).repeat(2, axis=0).repeat(2, axis=1)
    rings = [(found[:, 0] + 1) // 2 for found in cv2.findContours(doubled, mode, cv2.CHAIN_APPROX_SIMPLE)[0]]
    return [ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)] for ring in rings]


def _simplified(ring: np.ndarray, to_others: np.ndarray) -> np.ndarray:
    """Simplify a ring, keeping every corner that is close to other ink."""
    rough = cv2.approxPolyDP(ring.astype(np.int32), 1.3, True)[:, 0]
    x, y = np.minimum(ring, np.array(to_others.shape[::-1]) - 1).T
    kept = (to_others[y, x] <= 2) | (ring[:, None] == rough).all(axis=2).any(axis=1)
    return ring[kept] if kept.sum() >= 3 else ring


def _bridged(rings: list[np.ndarray]) -> np.ndarray:
    """Join rings into one, which runs out to each dot and back along the same line."""
    whole, *others = sorted(rings, key=len, reverse=True)
    for ring in others:
        i, j = divmod(int(((whole[:, None] - ring) ** 2).sum(axis=2).argmin()), len(ring))
        whole = np.concatenate([whole[: i + 1], ring[j:], ring[: j + 1], whole[i:]])
    return whole


def outline(segmentation: Segmentation, index: int) -> list[list[int]]:
    """One polygon, in original pixels, that holds a letter with its dots and no other ink."""
    x0, y0, x1, y1 = segmentation.grid_boxes[index]
    left, top = max(0, x0 - _MARGIN - 2), max(0, y0 - _MARGIN - 2)
    crop = segmentation.owner[top : y1 + _MARGIN + 2, left : x1 + _MARGIN + 2]
    own, ink = crop == index, crop != PAPER
    to_own, to_others = (
        cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3) for mask in (own, ink & ~own)
    )
    territory = (to_own <= _MARGIN + 0.5) & (to_own < to_others)
    ring = _bridged([_simplified(ring, to_others) for ring in _rings(territory, cv2.RETR_EXTERNAL)])
    if (fill(ring, crop.shape) != own)[ink].any():
        ring = _bridged(_rings(territory, cv2.RETR_LIST))
    return list(np.minimum((ring + np.array([left, top])) * segmentation.step, segmentation.size).tolist())


def in_pixels(segmentation: Segmentation, box: tuple[int, int, int, int]) -> np.ndarray:
    """`owner` at the original's resolution, within a box."""
    x0, y0, x1, y1 = box
    rows = np.minimum(np.arange(y0, y1) // segmentation.step, segmentation.owner.shape[0] - 1)
    columns = np.minimum(np.arange(x0, x1) // segmentation.step, segmentation.owner.shape[1] - 1)
    return np.asarray(segmentation.owner[rows][:, columns])
