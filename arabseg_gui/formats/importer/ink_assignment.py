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

# A mark is a small loose piece of ink, such as a dot.
_MARK_AREA = 10  # the largest, in squared stroke widths
_MARK_LENGTH = 6  # the longest, in stroke widths
_MARK_REACH = 4  # how far from a box it may be, in stroke widths
_NESTED_SHARE = 0.1  # a region lies inside another if less than this share of its ink is in it alone
_MAIN_STROKE_SHARE = 0.6  # of the ink that a box holds of its main stroke
_BROKEN_STROKE_SHARE = 0.2  # of the most ink that any box holds of that stroke


def _spread(seeds: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Grow the letters of the owner grid `seeds` along the ink, and return the new owner grid.

    Each cell of `ink` goes to the letter that reaches it first.
    """
    # In a padded and flattened grid, each of a cell's eight neighbours is a fixed step away.
    owner = np.pad(seeds, 1, constant_values=PAPER)
    is_free = np.pad(ink & (seeds < 0), 1).ravel()
    flat_owner = owner.ravel()
    width = owner.shape[1]
    front = np.flatnonzero(flat_owner >= 0)
    while len(front):
        reached = []
        for step in (-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1):
            sources = front[is_free[front + step]]
            flat_owner[sources + step] = flat_owner[sources]
            is_free[sources + step] = False
            reached.append(sources + step)
        front = np.concatenate(reached)
    return owner[1:-1, 1:-1]


def _seeds(ink: np.ndarray, regions: Mapping[int, ShapeMask]) -> np.ndarray:
    """Make an owner grid of the ink that only one region covers.

    A region that lies inside another has almost no such ink, so it gets all the ink that it covers.
    """
    seeds = np.full(ink.shape, PAPER, np.int16)
    ink_of_region = {index: region.where(ink) for index, region in regions.items()}
    cover = cover_of(list(ink_of_region.values()), ink.shape)
    inside_another = []
    for index, region in ink_of_region.items():
        not_shared = region.mask & (cover[region.window] == 1)
        seeds[region.window][not_shared] = index
        if not_shared.sum() < _NESTED_SHARE * region.mask.sum():
            inside_another.append(index)
    largest_first = sorted(inside_another, key=lambda index: -ink_of_region[index].mask.sum())
    for index in largest_first:
        part = seeds[ink_of_region[index].window]
        part[ink_of_region[index].mask & (part < 0)] = index
    return seeds


def share_by_polygons(image: WordImage, regions: Sequence[ShapeMask]) -> np.ndarray:
    """Share the ink between letters, each a region of the image's grid. Returns an owner grid."""
    inside = cover_of(regions, image.binary.shape) > 0
    fringe = distance_to(inside) <= image.stroke_cells / 2
    # Each letter grows from the ink that only its polygon holds, up to half a stroke beyond the polygons.
    seeds = _seeds(image.binary, dict(enumerate(regions)))
    owner = _spread(seeds, image.binary & (inside | (fringe & image.ink))).copy()
    owner[image.binary & (owner < 0)] = NOISE
    # Ink that no seed reached goes to the smallest polygon that holds it.
    for index, region in sorted(enumerate(regions), key=lambda pair: pair[1].mask.sum()):
        part = owner[region.window]
        part[region.mask & (part == NOISE)] = index
    return owner


def attach_marks(owner: np.ndarray, count: int, marks: Sequence[ShapeMask]) -> None:
    """Give the unowned ink in each mark's shape to the letter above or below it. Changes `owner` in place.

    A mark is a dot or a vowel sign that has its own shape. `count` is the number of letters.
    """
    lefts, _, rights, _ = label_boxes(owner, count).T
    for mark in marks:
        left, _, right, _ = mark.bounds
        x = (left + right) / 2
        gap_to_letter = np.maximum(lefts - x, x - rights).clip(0)
        off_centre = np.abs((lefts + rights) / 2 - x)
        nearest_letter = (4 * gap_to_letter + off_centre).argmin()
        part = owner[mark.window]
        part[mark.mask & (part == NOISE)] = nearest_letter


def _letter_of_mark(mark: np.ndarray, boxes: np.ndarray, bodies: np.ndarray, stroke_width: float) -> int:
    """Choose the letter of a loose piece of ink, such as a dot. Return NOISE if it is far from them all.

    `mark` is the piece's box, `boxes` are the drawn boxes, and `bodies` the boxes of the letters' strokes.
    """
    # How far the piece sticks out of each drawn box, in x and in y.
    sticks_out = np.maximum(boxes[:, :2] - mark[:2], mark[2:] - boxes[:, 2:]).clip(0)
    mark_size = mark[2:] - mark[:2]
    gaps = (sticks_out - mark_size).max(axis=1)  # between the piece and each drawn box
    if gaps.min() > _MARK_REACH * stroke_width:
        return NOISE
    outside_cost = 2 * sticks_out[:, 0] + sticks_out[:, 1]
    # Prefer a letter whose drawn box fits its stroke better when the piece is added to that stroke.
    bodies_with_mark = np.hstack([np.minimum(bodies[:, :2], mark[:2]), np.maximum(bodies[:, 2:], mark[2:])])
    fit_gain = (np.abs(boxes - bodies) - np.abs(boxes - bodies_with_mark)).sum(axis=1)
    off_centre = np.abs(mark[0] + mark[2] - bodies[:, 0] - bodies[:, 2]) / 2
    costs = 3 * outside_cost - 0.5 * fit_gain.clip(0, 3 * stroke_width) + 0.2 * off_centre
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
        self._ink_in_boxes: dict[int, dict[int, float]] = defaultdict(dict)
        """For each piece, how much of it each box holds."""
        self._main_boxes: dict[int, list[int]] = defaultdict(list)
        """For each piece, the boxes whose main stroke it is."""
        for index, region in enumerate(regions):
            self._measure_box(index, region.where(ink))

    def _measure_box(self, index: int, ink: ShapeMask) -> None:
        """Record how much of each piece the box `index` holds, and which pieces are its main strokes.

        `ink` is the ink inside that box.
        """
        weights = 1 / ink.of(self._cover).astype(float) ** 2  # ink that other boxes cover too counts less
        amounts = np.bincount(ink.of(self._labels), weights, minlength=1)
        largest_amount = amounts.max()
        for label in np.flatnonzero(amounts).tolist():
            self._ink_in_boxes[label][index] = amounts[label]
            is_nearly_as_much = amounts[label] > _MAIN_STROKE_SHARE * largest_amount
            if amounts[label] == largest_amount or (self._is_large[label] and is_nearly_as_much):
                self._main_boxes[label].append(index)

    def piece(self, label: int) -> _Piece:
        x, y, width, height, _ = self._stats[label].tolist()
        window = np.s_[y : y + height, x : x + width]
        return _Piece(np.array([x, y, x + width, y + height]), window, self._labels[window] == label)

    def boxes_of(self, label: int, piece: _Piece) -> list[int] | None:
        """List the indices of the boxes that share a piece. `label` is the piece's number.

        Return an empty list for a mark, whose letter is chosen later. Return None for ink of no letter.
        """
        if self._main_boxes[label]:
            return self._main_boxes[label]
        is_long = max(piece.cells.shape) > _MARK_LENGTH * self._stroke
        if not self._is_large[label] and not is_long:  # a mark, such as a dot
            return []
        area = self._stats[label, cv2.CC_STAT_AREA]
        cells_in_boxes = np.count_nonzero(self._cover[piece.window][piece.cells])
        if cells_in_boxes < area / 2:
            return None  # a page's edge, or other writing
        amount_by_box = self._ink_in_boxes[label]
        for index in amount_by_box:
            is_whole_in_box = self._regions[index].within(piece.window).of(piece.cells).sum() >= area
            if is_whole_in_box:  # it is large, but is treated as a mark
                return []
        # It is a broken stroke across several boxes.
        least_amount = _BROKEN_STROKE_SHARE * max(amount_by_box.values(), default=0)
        return [index for index, amount in amount_by_box.items() if amount > least_amount]


def share_by_boxes(image: WordImage, regions: Sequence[ShapeMask]) -> np.ndarray:
    """Share the ink between letters, each given by a box: first the strokes, and then the dots.

    Returns an owner grid.
    """
    ink = _BoxedInk(image, regions)
    owner = np.where(image.binary, np.int16(NOISE), np.int16(PAPER))
    dots = []
    for label in range(1, ink.count):
        piece = ink.piece(label)
        box_indices = ink.boxes_of(label, piece)
        if box_indices is None:  # the piece belongs to no letter
            continue
        if box_indices:
            seeds = _seeds(piece.cells, {index: regions[index].within(piece.window) for index in box_indices})
            owner[piece.window][piece.cells] = _spread(seeds, piece.cells)[piece.cells]
        else:
            dots.append(piece)
    boxes = np.array([region.bounds for region in regions])
    bodies = label_boxes(owner, len(regions))
    has_no_stroke = bodies[:, 2] == 0  # the right edge is 0 only for a letter with no ink yet
    bodies[has_no_stroke] = 0
    for dot in dots:
        owner[dot.window][dot.cells] = _letter_of_mark(dot.box, boxes, bodies, image.stroke_cells)
    return owner
