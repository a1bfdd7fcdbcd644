"""Sharing a word's ink out among imported boxes or polygons.

Drawn boxes overlap, clip tails, and leave dots outside. So a box takes the stroke that it mostly
holds, the stroke is followed past the box's edge, and a tail that only passes through a box stays
with its own letter. A polygon is taken at its word.
"""

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.imaging.word import WordImage

# In stroke widths, or their square.
_MARK_AREA = 10
_MARK_LENGTH = 6
_MARK_REACH = 4


def _spread(seeds: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Give each cell of `ink` to the seed (a value of 0 or more) that is nearest along the ink."""
    owner, free = np.pad(seeds, 1, constant_values=PAPER), np.pad(ink & (seeds < 0), 1).ravel()
    flat, width = owner.ravel(), owner.shape[1]
    front = np.flatnonzero(flat >= 0)
    while len(front):
        reached = []
        for step in (-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1):
            sources = front[free[front + step]]
            flat[sources + step], free[sources + step] = flat[sources], False
            reached.append(sources + step)
        front = np.concatenate(reached)
    return owner[1:-1, 1:-1]


def _seeds(ink: np.ndarray, regions: np.ndarray, claimants: np.ndarray) -> np.ndarray:
    """The ink that only one claimant covers. One that lies inside another keeps all that it covers."""
    seeds = np.full(ink.shape, PAPER, np.int16)
    covered = regions[claimants] & ink
    alone = covered & (covered.sum(axis=0) == 1)
    for claimant, cells in zip(claimants, alone, strict=True):
        seeds[cells] = claimant
    areas = covered.sum(axis=(1, 2))
    for at in np.argsort(-areas, kind="stable"):
        if alone[at].sum() < 0.1 * areas[at]:
            seeds[covered[at] & (seeds < 0)] = claimants[at]
    return seeds


def share_by_polygons(image: WordImage, regions: np.ndarray) -> np.ndarray:
    """`regions` is a mask for each letter, on the word's grid. Returns an owner grid."""
    seeds = _seeds(image.binary, regions, np.arange(len(regions)))
    inside = regions.any(axis=0)
    fringe = cv2.distanceTransform((~inside).view(np.uint8), cv2.DIST_L2, 3) <= image.stroke_cells / 2
    owner = _spread(seeds, image.binary & (inside | (fringe & image.ink)))
    for index in np.argsort(-regions.sum(axis=(1, 2)), kind="stable")[::-1]:
        owner[regions[index] & image.binary & (owner < 0)] = index
    return np.where(image.binary & (owner < 0), NOISE, owner).astype(np.int16)


def _holder_of_mark(mark: np.ndarray, boxes: np.ndarray, bodies: np.ndarray, stroke: float) -> int:
    """Among the boxes that hold a loose piece, the one that was drawn out to take it in."""
    beyond = np.maximum(np.maximum(boxes[:, :2] - mark[:2], mark[2:] - boxes[:, 2:]), 0)
    outside = 2 * beyond[:, 0] + beyond[:, 1]
    if (beyond - (mark[2:] - mark[:2])).max(axis=1).min() > _MARK_REACH * stroke:
        return NOISE
    with_mark = np.hstack([np.minimum(bodies[:, :2], mark[:2]), np.maximum(bodies[:, 2:], mark[2:])])
    explained = (np.abs(boxes - bodies) - np.abs(boxes - with_mark)).sum(axis=1)
    off_centre = np.abs(mark[0] + mark[2] - bodies[:, 0] - bodies[:, 2]) / 2
    return int((3 * outside - 0.5 * explained.clip(0, 3 * stroke) + 0.2 * off_centre).argmin())


def _bounds(mask: np.ndarray) -> np.ndarray:
    x, y, width, height = cv2.boundingRect(mask.view(np.uint8))
    return np.array([x, y, x + width, y + height])


def share_by_boxes(image: WordImage, regions: np.ndarray) -> np.ndarray:
    ink = image.ink.copy()
    for region in regions:
        if not (ink & region).any():  # a faint or straight letter that was taken for clutter
            ink |= image.binary & region
    count, pieces, stats, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8), connectivity=8)
    cover, stroke = regions.sum(axis=0, dtype=np.int16), image.stroke_cells
    held = np.array(
        [np.bincount(pieces[region & ink], 1 / cover[region & ink] ** 2, count) for region in regions]
    )
    is_large = stats[:, cv2.CC_STAT_AREA] > _MARK_AREA * stroke**2
    most = held.max(axis=1, keepdims=True)
    claims = (held > 0) & ((held == most) | (is_large & (held > 0.6 * most)))
    owner = np.where(image.binary, NOISE, PAPER).astype(np.int16)
    loose = []
    for piece in range(1, count):
        x, y, width, height, area = stats[piece]
        window = np.s_[y : y + height, x : x + width]
        cells, claimants = pieces[window] == piece, np.flatnonzero(claims[:, piece])
        if not len(claimants) and (is_large[piece] or max(width, height) > _MARK_LENGTH * stroke):
            if np.count_nonzero(cover[window][cells]) < area / 2:
                continue  # a page's edge, or other writing
            if not regions[:, *window][:, cells].all(axis=1).any():  # a broken stroke across several boxes
                claimants = np.flatnonzero(held[:, piece] > 0.2 * held[:, piece].max())
        if len(claimants):
            shared = _spread(_seeds(cells, regions[:, *window], claimants), cells)
            owner[window][cells] = shared[cells]
        else:
            loose.append((window, cells, np.array([x, y, x + width, y + height])))
    boxes = np.array([_bounds(region) for region in regions])
    bodies = np.array([_bounds(owner == index) for index in range(len(regions))])
    for window, cells, mark in loose:
        owner[window][cells] = _holder_of_mark(mark, boxes, bodies, stroke)
    return owner
