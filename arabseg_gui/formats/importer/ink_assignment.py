"""Sharing a word's ink out among imported boxes or polygons.

Drawn boxes overlap, clip tails, and leave dots outside. So a box takes the stroke that it mostly
holds, the stroke is followed past the box's edge, and a tail that only passes through a box stays
with its own letter. A polygon is taken at its word.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER, label_boxes
from arabseg_gui.formats.common.shape_placement import ShapeMask, cover_of
from arabseg_gui.imaging.word import WordImage

# In stroke widths, or their square.
_MARK_AREA = 10
_MARK_LENGTH = 6
_MARK_REACH = 4


def _spread(seeds: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Give each cell of `ink` to the seed (a value of 0 or more) that is nearest along the ink."""
    owner = np.pad(seeds, 1, constant_values=PAPER)
    free = np.pad(ink & (seeds < 0), 1).ravel()
    flat = owner.ravel()
    width = owner.shape[1]
    front = np.flatnonzero(flat >= 0)
    while len(front):
        reached = []
        for step in (-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1):
            sources = front[free[front + step]]
            flat[sources + step] = flat[sources]
            free[sources + step] = False
            reached.append(sources + step)
        front = np.concatenate(reached)
    return owner[1:-1, 1:-1]


def _seeds(ink: np.ndarray, claimants: Mapping[int, ShapeMask]) -> np.ndarray:
    """The ink that only one claimant covers. A claimant inside another keeps all that it covers."""
    seeds = np.full(ink.shape, PAPER, np.int16)
    covered = {index: region.where(ink) for index, region in claimants.items()}
    cover = cover_of(list(covered.values()), ink.shape)
    inner = []
    for index, region in covered.items():
        alone = region.mask & (cover[region.window] == 1)
        seeds[region.window][alone] = index
        inner += [index] if alone.sum() < 0.1 * region.mask.sum() else []
    for index in sorted(inner, key=lambda index: -covered[index].mask.sum()):
        part = seeds[covered[index].window]
        part[covered[index].mask & (part < 0)] = index
    return seeds


def share_by_polygons(image: WordImage, regions: Sequence[ShapeMask]) -> np.ndarray:
    """Share the ink between letters, each a region of the image's grid. Returns an owner grid."""
    inside = cover_of(regions, image.binary.shape) > 0
    fringe = cv2.distanceTransform((~inside).view(np.uint8), cv2.DIST_L2, 3) <= image.stroke_cells / 2
    seeds = _seeds(image.binary, dict(enumerate(regions)))
    owner = _spread(seeds, image.binary & (inside | (fringe & image.ink))).copy()
    owner[image.binary & (owner < 0)] = NOISE
    for index, region in sorted(enumerate(regions), key=lambda pair: pair[1].mask.sum()):
        part = owner[region.window]
        part[region.mask & (part == NOISE)] = index
    return owner


def attach_marks(owner: np.ndarray, count: int, marks: Sequence[ShapeMask]) -> None:
    """Give ink that only a dot's or a vowel's shape holds to the letter that it stands over or under."""
    boxes = label_boxes(owner, count)
    for mark in marks:
        middle = mark.bounds[::2].mean()
        part = owner[mark.window]
        beyond = np.maximum(boxes[:, 0] - middle, middle - boxes[:, 2]).clip(0)
        part[mark.mask & (part == NOISE)] = (
            4 * beyond + np.abs(boxes[:, ::2].mean(axis=1) - middle)
        ).argmin()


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


def share_by_boxes(image: WordImage, regions: Sequence[ShapeMask]) -> np.ndarray:
    ink = image.ink.copy()
    for region in regions:
        if not region.of(ink).any():  # a faint or straight letter that was taken for clutter
            ink[region.window] |= image.binary[region.window] & region.mask
    count, pieces, stats, _ = cv2.connectedComponentsWithStats(ink.view(np.uint8), connectivity=8)
    cover = cover_of(regions, ink.shape)
    stroke = image.stroke_cells
    is_large = stats[:, cv2.CC_STAT_AREA] > _MARK_AREA * stroke**2
    held: dict[int, dict[int, float]] = defaultdict(dict)
    claims: dict[int, list[int]] = defaultdict(list)
    for index, region in enumerate(regions):
        inked = region.where(ink)
        shares = np.bincount(inked.of(pieces), 1 / inked.of(cover).astype(float) ** 2, 1)
        for piece in np.flatnonzero(shares).tolist():
            held[piece][index] = shares[piece]
            if shares[piece] == shares.max() or (is_large[piece] and shares[piece] > 0.6 * shares.max()):
                claims[piece].append(index)
    owner = np.where(image.binary, np.int16(NOISE), np.int16(PAPER))
    loose = []
    for piece in range(1, count):
        x, y, width, height, area = stats[piece].tolist()
        window = np.s_[y : y + height, x : x + width]
        cells = pieces[window] == piece
        claimants = claims[piece]
        holders = held[piece]
        if not claimants and (is_large[piece] or max(width, height) > _MARK_LENGTH * stroke):
            if np.count_nonzero(cover[window][cells]) < area / 2:
                continue  # a page's edge, or other writing
            if all(regions[index].within(window).of(cells).sum() < area for index in holders):
                # It is a broken stroke across several boxes.
                claimants = [index for index in holders if holders[index] > 0.2 * max(holders.values())]
        if claimants:
            seeds = _seeds(cells, {index: regions[index].within(window) for index in claimants})
            owner[window][cells] = _spread(seeds, cells)[cells]
        else:
            loose.append((window, cells, np.array([x, y, x + width, y + height])))
    boxes = np.array([region.bounds for region in regions])
    bodies = label_boxes(owner, len(regions))
    bodies[bodies[:, 2] == 0] = 0
    for window, cells, mark in loose:
        owner[window][cells] = _holder_of_mark(mark, boxes, bodies, stroke)
    return owner
