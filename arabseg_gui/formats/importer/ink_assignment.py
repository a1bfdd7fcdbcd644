"""Sharing a word's ink out among imported boxes or polygons.

Drawn boxes overlap, clip tails, and leave dots outside. So a box takes the stroke that it mostly
holds, the stroke is followed past the box's edge, and a tail that only passes through a box stays
with its own letter. A polygon takes exactly the ink that it holds.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from arabseg_gui.core.segmentation import NOISE, PAPER, label_boxes
from arabseg_gui.formats.common.polygons import distance_to
from arabseg_gui.formats.common.shape_placement import ShapeMask, Window, cover_of
from arabseg_gui.imaging.word import WordImage

# In stroke widths, or their square.
_MARK_AREA = 10
_MARK_LENGTH = 6
_MARK_REACH = 4


def _spread(seeds: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Give each cell of `ink` to the seed (a value of 0 or more) that is nearest along the ink."""
    # In a padded and flattened grid, each of a cell's eight neighbours is a fixed step away.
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


def _seeds(ink: np.ndarray, regions: Mapping[int, ShapeMask]) -> np.ndarray:
    """Make an owner grid of the ink that only one region covers.

    A region that lies inside another has almost no such ink, so it gets all the ink that it covers.
    """
    seeds = np.full(ink.shape, PAPER, np.int16)
    inked = {index: region.where(ink) for index, region in regions.items()}
    cover = cover_of(list(inked.values()), ink.shape)
    inside_another = []
    for index, region in inked.items():
        alone = region.mask & (cover[region.window] == 1)
        seeds[region.window][alone] = index
        if alone.sum() < 0.1 * region.mask.sum():
            inside_another.append(index)
    for index in sorted(inside_another, key=lambda index: -inked[index].mask.sum()):  # the largest first
        part = seeds[inked[index].window]
        part[inked[index].mask & (part < 0)] = index
    return seeds


def share_by_polygons(image: WordImage, regions: Sequence[ShapeMask]) -> np.ndarray:
    """Share the ink between letters, each a region of the image's grid. Returns an owner grid."""
    inside = cover_of(regions, image.binary.shape) > 0
    fringe = distance_to(inside) <= image.stroke_cells / 2
    seeds = _seeds(image.binary, dict(enumerate(regions)))
    owner = _spread(seeds, image.binary & (inside | (fringe & image.ink))).copy()
    owner[image.binary & (owner < 0)] = NOISE
    # Ink that no seed reached goes to the smallest polygon that holds it.
    for index, region in sorted(enumerate(regions), key=lambda pair: pair[1].mask.sum()):
        part = owner[region.window]
        part[region.mask & (part == NOISE)] = index
    return owner


def attach_marks(owner: np.ndarray, count: int, marks: Sequence[ShapeMask]) -> None:
    """Give ink that only a dot's or a vowel's shape holds to the letter that it stands over or under."""
    lefts, _, rights, _ = label_boxes(owner, count).T
    for mark in marks:
        left, _, right, _ = mark.bounds
        x = (left + right) / 2
        outside = np.maximum(lefts - x, x - rights).clip(0)
        off_centre = np.abs((lefts + rights) / 2 - x)
        part = owner[mark.window]
        part[mark.mask & (part == NOISE)] = (4 * outside + off_centre).argmin()


def _holder_of_mark(mark: np.ndarray, boxes: np.ndarray, bodies: np.ndarray, stroke: float) -> int:
    """Choose the letter of a loose piece of ink, such as a dot. Return NOISE if it is far from them all.

    `mark` is the piece's box, `boxes` are the drawn boxes, and `bodies` the boxes of the letters' strokes.
    """
    # How far the piece sticks out of each drawn box, in x and in y.
    sticks_out = np.maximum(boxes[:, :2] - mark[:2], mark[2:] - boxes[:, 2:]).clip(0)
    gaps = (sticks_out - (mark[2:] - mark[:2])).max(axis=1)
    if gaps.min() > _MARK_REACH * stroke:
        return NOISE
    outside = 2 * sticks_out[:, 0] + sticks_out[:, 1]
    # A box that is larger than its letter's stroke was probably drawn so to take in the piece.
    with_mark = np.hstack([np.minimum(bodies[:, :2], mark[:2]), np.maximum(bodies[:, 2:], mark[2:])])
    better_fit = (np.abs(boxes - bodies) - np.abs(boxes - with_mark)).sum(axis=1)
    off_centre = np.abs(mark[0] + mark[2] - bodies[:, 0] - bodies[:, 2]) / 2
    costs = 3 * outside - 0.5 * better_fit.clip(0, 3 * stroke) + 0.2 * off_centre
    return int(costs.argmin())


class _Piece(NamedTuple):
    """One connected piece of ink."""

    box: np.ndarray
    window: Window
    cells: np.ndarray
    """Its mask within the window."""


class _BoxedInk:
    """Finds which boxes each connected piece of a word's ink belongs to."""

    def __init__(self, image: WordImage, regions: Sequence[ShapeMask]) -> None:
        self._regions = regions
        self._stroke = image.stroke_cells
        ink = image.ink.copy()
        for region in regions:
            if not region.of(ink).any():  # a faint or straight letter that was taken for clutter
                ink[region.window] |= image.binary[region.window] & region.mask
        self.count, self._labels, self._stats, _ = cv2.connectedComponentsWithStats(
            ink.view(np.uint8), connectivity=8
        )
        self._cover = cover_of(regions, ink.shape)
        self._is_large = self._stats[:, cv2.CC_STAT_AREA] > _MARK_AREA * self._stroke**2
        self._held: dict[int, dict[int, float]] = defaultdict(dict)
        """For each piece, how much of it each box holds."""
        self._claims: dict[int, list[int]] = defaultdict(list)
        """For each piece, the boxes whose main stroke it is."""
        for index, region in enumerate(regions):
            self._note_box(index, region.where(ink))

    def _note_box(self, index: int, ink: ShapeMask) -> None:
        weights = 1 / ink.of(self._cover).astype(float) ** 2  # ink that other boxes cover too counts less
        amounts = np.bincount(ink.of(self._labels), weights, minlength=1)
        most = amounts.max()
        for label in np.flatnonzero(amounts).tolist():
            self._held[label][index] = amounts[label]
            if amounts[label] == most or (self._is_large[label] and amounts[label] > 0.6 * most):
                self._claims[label].append(index)

    def piece(self, label: int) -> _Piece:
        x, y, width, height, _ = self._stats[label].tolist()
        window = np.s_[y : y + height, x : x + width]
        return _Piece(np.array([x, y, x + width, y + height]), window, self._labels[window] == label)

    def boxes_of(self, label: int, piece: _Piece) -> list[int] | None:
        """List the boxes that share a piece. The list is empty for a dot, and None for ink of no letter."""
        if self._claims[label]:
            return self._claims[label]
        is_long = max(piece.cells.shape) > _MARK_LENGTH * self._stroke
        if not self._is_large[label] and not is_long:
            return []
        area = self._stats[label, cv2.CC_STAT_AREA]
        if np.count_nonzero(self._cover[piece.window][piece.cells]) < area / 2:
            return None  # a page's edge, or other writing
        held = self._held[label]
        for index in held:
            is_whole_in_box = self._regions[index].within(piece.window).of(piece.cells).sum() >= area
            if is_whole_in_box:
                return []
        # It is a broken stroke across several boxes.
        return [index for index, amount in held.items() if amount > 0.2 * max(held.values())]


def share_by_boxes(image: WordImage, regions: Sequence[ShapeMask]) -> np.ndarray:
    """Share the ink between letters, each given by a box: first the strokes, and then the dots.

    Returns an owner grid.
    """
    ink = _BoxedInk(image, regions)
    owner = np.where(image.binary, np.int16(NOISE), np.int16(PAPER))
    dots = []
    for label in range(1, ink.count):
        piece = ink.piece(label)
        sharing = ink.boxes_of(label, piece)
        if sharing is None:
            continue
        if sharing:
            seeds = _seeds(piece.cells, {index: regions[index].within(piece.window) for index in sharing})
            owner[piece.window][piece.cells] = _spread(seeds, piece.cells)[piece.cells]
        else:
            dots.append(piece)
    boxes = np.array([region.bounds for region in regions])
    bodies = label_boxes(owner, len(regions))
    bodies[bodies[:, 2] == 0] = 0  # the letters that have no stroke
    for dot in dots:
        owner[dot.window][dot.cells] = _holder_of_mark(dot.box, boxes, bodies, image.stroke_cells)
    return owner
