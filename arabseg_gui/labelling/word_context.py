"""A word's letters among the ink around them, which is what a hint can point at."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import cv2
import numpy as np

from arabseg_gui.core.cut import Point
from arabseg_gui.core.segmentation import NOISE, PAPER, Box, Segmentation
from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.morphology import thin
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region, grid_shape

LOOSE = 0
OWN = -2
"""In `WordContext.holders`: ink that no word has, and the word's own."""

MARK_SIZE = 6
"""A piece of ink up to this size, in stroke widths, counts as a dot or a speck."""

_AROUND = (2.5, 1.0)  # letter heights, sideways and upright
_NEAR_MISS = 3  # times the pointer's usual reach
_DROP_REACH = 1.5  # times the pointer's reach or the stroke width, whichever is larger
_SPOT_REACH_STROKES = 10  # other ink gets spots if it is this near to the letters, in stroke widths
_SPOT_GAP_STROKES = 1.5  # the least distance between two spots, in stroke widths
_INK_CONTRAST = 0.6  # loose ink has at least this share of the known ink's contrast with the paper
_FRINGE = np.ones((5, 5), np.uint8)


class Target(NamedTuple):
    """Where some ink should go: to a letter, to another word of the page, or with neither, to noise."""

    letter: int | None = None
    word: int | None = None


@dataclass(frozen=True, eq=False)
class WordContext:
    """A word on a grid that also holds the ink near it on its page. Points are in this grid's pixels."""

    letters: Segmentation
    """Ink that is not of the word's letters is NOISE here."""
    holders: np.ndarray
    """For each cell: PAPER, LOOSE, OWN, or the id of the neighbouring word that has it."""
    origin: tuple[int, int] = (0, 0)
    """Where the grid's corner lies on the page."""
    region: Region | None = None
    """The word's region on its page. None if the grid covers only the sample itself."""

    @classmethod
    def alone(cls, segmentation: Segmentation) -> Self:
        """Make the context of a word that is on no page."""
        return cls(segmentation, np.where(segmentation.owner == PAPER, np.int8(PAPER), np.int8(OWN)))

    @classmethod
    def of(cls, dataset: DataSet, name: str, segmentation: Segmentation) -> Self:
        """Make the context of a sample's letters, with the nearby ink of its page. Raises ArabsegError."""
        sample = dataset.sample(name)
        layout = dataset.pages.layout(name)
        region = sample.region
        if layout is None or region is None:
            return cls.alone(segmentation)
        if not _on_grid(region, layout) or segmentation.step != region.step:
            return cls.alone(segmentation)
        box = _box_around(region, layout)
        left, top, right, bottom = box
        # On a grid over that box, mark the neighbours' ink, then the word's own, then the ink of no word.
        holders = _neighbours_in(box, layout, region)
        dx = region.box[0] - left
        dy = region.box[1] - top
        owner = _moved(segmentation.owner, (dx, dy), layout.step, holders.shape, fill=PAPER)
        holders[owner != PAPER] = OWN
        pixels = sample.page_picture().pixels[top:bottom, left:right]
        holders[_loose_ink(pixels, layout.step, known=holders != PAPER)] = LOOSE
        # Move the letters and cuts onto that grid. All the ink around the word counts as noise there.
        owner[(owner == PAPER) & (holders != PAPER)] = NOISE
        cuts = tuple(cut.shifted(dx, dy) for cut in segmentation.cuts)
        letters = replace(segmentation, owner=owner, size=(right - left, bottom - top), cuts=cuts)
        return cls(letters, holders, (left, top), region)

    @property
    def corner(self) -> tuple[int, int]:
        """Where the sample's own corner lies in this grid."""
        x, y = self.region.box[:2] if self.region else self.origin
        return x - self.origin[0], y - self.origin[1]

    def cropped(self, region: Region | None = None) -> Segmentation:
        """Return the letters cropped to the word's own region, or to another `region` if one is given."""
        region = region or self.region
        if region is None:
            return self.letters
        mask = region.mask()
        dx = self.origin[0] - region.box[0]
        dy = self.origin[1] - region.box[1]
        owner = _moved(self.letters.owner, (dx, dy), region.step, mask.shape, fill=PAPER)
        owner[~mask] = PAPER
        cuts = tuple(cut.shifted(dx, dy) for cut in self.letters.cuts)
        return replace(self.letters, owner=owner, size=region.size, cuts=cuts)

    def on_page(self, mask: np.ndarray, layout: Layout) -> np.ndarray:
        """Return a mask's cells as flat indices into the page's grid."""
        rows, columns = np.nonzero(mask)
        left, top = self.origin
        page_rows = rows + top // layout.step
        page_columns = columns + left // layout.step
        return page_rows * layout.grid_shape[1] + page_columns

    def _centre(self, cell: tuple[int, int]) -> Point:
        return (cell[1] + 0.5) * self.letters.step, (cell[0] + 0.5) * self.letters.step

    @cached_property
    def _dots(self) -> Segmentation:
        """The segmentation with only its dots and specks."""
        letters = self.letters
        _, pieces, stats, _ = cv2.connectedComponentsWithStats((letters.owner != PAPER).view(np.uint8))
        sizes = np.maximum(stats[:, cv2.CC_STAT_WIDTH], stats[:, cv2.CC_STAT_HEIGHT]) * letters.step
        is_small = sizes <= MARK_SIZE * letters.stroke_width
        return replace(letters, owner=np.where(is_small[pieces], letters.owner, np.int16(PAPER)))

    def ink_near(self, point: Point, reach: float) -> Point | None:
        """Return the point of ink that a mouse press is aimed at, or None if there is none within `reach`.

        A dot is a small target, so it may be further away.
        """
        candidates = []
        for ink, reach_factor in ((self.letters, 1), (self._dots, _NEAR_MISS)):
            if cell := ink.nearest_ink(point, reach_factor * reach, noise=True):
                centre = self._centre(cell)
                candidates.append((math.dist(centre, point) / reach_factor, centre))
        if not candidates:
            return None
        _, nearest = min(candidates)
        return nearest

    def owner_of(self, ink: Point) -> Target:
        """Return the letter or the word that has the ink at a point now."""
        cell = self.letters.nearest_ink(ink, self.letters.step, noise=True)
        if cell and self.letters.owner[cell] >= 0:
            return Target(letter=int(self.letters.owner[cell]))
        if cell and self.holders[cell] > 0:  # a positive holder is the id of a neighbouring word
            return Target(word=int(self.holders[cell]))
        return Target()

    def target_at(self, point: Point, reach: float) -> Target:
        """Find where ink that is dropped at a point should go: to a word, to a nearby letter, or to noise."""
        letters = self.letters
        cell = letters.nearest_ink(point, reach, noise=True)
        # A neighbouring word (a positive holder) wins only if none of this word's letters is within reach.
        if cell and self.holders[cell] > 0 and not letters.nearest_ink(point, reach):
            return Target(word=int(self.holders[cell]))
        letter_reach = _DROP_REACH * max(reach, letters.stroke_width)
        if self._is_among_letters(point):
            letter_reach = max(letters.size)  # no limit: take the nearest letter
        cell = letters.nearest_ink(point, letter_reach)
        return Target(letter=int(letters.owner[cell])) if cell else Target()

    def _is_among_letters(self, point: Point) -> bool:
        """Say whether a point lies in the box around all the word's letters."""
        boxes = self.letters.grid_boxes * self.letters.step
        if not len(boxes):
            return False
        left, top = boxes[:, :2].min(axis=0)
        right, bottom = boxes[:, 2:].max(axis=0)
        x, y = point
        return bool(left <= x <= right and top <= y <= bottom)

    @cached_property
    def spots(self) -> list[Point]:
        """A point on each dot and each branch of a stroke in or beside the word, from right to left."""
        letters = self.letters
        stroke = letters.stroke_width / letters.step
        distance_to_letters = cv2.distanceTransform((letters.owner < 0).view(np.uint8), cv2.DIST_L2, 3)
        is_near = (distance_to_letters < _SPOT_REACH_STROKES * stroke) | (self.holders == OWN)
        skeleton = thin((letters.owner != PAPER) & is_near)
        cells_around = cv2.boxFilter(skeleton.view(np.uint8), -1, (3, 3), normalize=False)
        branches = skeleton & (cells_around <= 3)  # the cell and two neighbours; a fork has more
        spots: list[Point] = []
        for owner in np.unique(letters.owner[skeleton]):
            for cell in _middles(branches & (letters.owner == owner)):
                spot = self._centre(cell)
                if all(math.dist(spot, other) > _SPOT_GAP_STROKES * letters.stroke_width for other in spots):
                    spots.append(spot)
        return sorted(spots, reverse=True)


def _middles(mask: np.ndarray) -> Iterator[tuple[int, int]]:
    """Yield the row and column of the cell nearest to the centre of each piece, the largest piece first."""
    count, pieces, stats, centres = cv2.connectedComponentsWithStats(mask.view(np.uint8))
    cells = np.argwhere(mask)
    piece_of_cell = pieces[mask]
    for piece in sorted(range(1, count), key=lambda piece: -stats[piece, cv2.CC_STAT_AREA]):
        rows, columns = cells[piece_of_cell == piece].T
        x, y = centres[piece]
        nearest = np.hypot(rows - y, columns - x).argmin()
        yield int(rows[nearest]), int(columns[nearest])


def _on_grid(region: Region, layout: Layout) -> bool:
    """Say whether a region's cells are cells of the page's grid."""
    left, top = region.box[:2]
    return region.step == layout.step and left % layout.step == 0 and top % layout.step == 0


def _box_around(region: Region, layout: Layout) -> Box:
    """Return the part of the page that a word's context covers."""
    margin_in_cells = np.ceil(np.multiply(_AROUND, layout.letter_height) / layout.step).astype(int)
    margin = margin_in_cells * layout.step
    left, top = np.maximum(region.box[:2] - margin, 0).tolist()
    right, bottom = np.minimum(region.box[2:] + margin, layout.size).tolist()
    return left, top, right, bottom


def _neighbours_in(box: Box, layout: Layout, own: Region) -> np.ndarray:
    """Return a grid over a box of the page. It has each other word's id on its ink, and else PAPER."""
    left, top, right, bottom = box
    holders = np.full(grid_shape((right - left, bottom - top), layout.step), PAPER, np.int32)
    for word in layout.words():
        x0, y0, x1, y1 = word.region.box
        overlaps = x0 < right and left < x1 and y0 < bottom and top < y1
        if overlaps and word.region != own and _on_grid(word.region, layout):
            ink = _moved(word.region.mask(), (x0 - left, y0 - top), layout.step, holders.shape, fill=0)
            holders[ink] = word.id
    return holders


def _moved(
    grid: np.ndarray, corner: tuple[int, int], step: int, shape: tuple[int, ...], fill: int
) -> np.ndarray:
    """Copy a grid into a new grid of this `shape`, which is otherwise filled with `fill`.

    `corner` is where its top left corner goes, as x, y in pixels. Whatever lies outside is cut off.
    """
    moved = np.full(shape, fill, grid.dtype)
    left = corner[0] // step
    top = corner[1] // step
    part = grid[max(0, -top) : max(0, shape[0] - top), max(0, -left) : max(0, shape[1] - left)]
    row = max(0, top)
    column = max(0, left)
    moved[row : row + part.shape[0], column : column + part.shape[1]] = part
    return moved


def _loose_ink(pixels: np.ndarray, step: int, known: np.ndarray) -> np.ndarray:
    """Find the ink in a crop of a page that no word has.

    `known` is the mask of the words' ink. The soft edges of their strokes do not count as loose ink.
    """
    grey = binarise.shrink(binarise.to_grey(np.ascontiguousarray(pixels)), step)
    paper = float(np.median(grey[::2, ::2]))
    contrast = float(np.median(grey[known])) - paper if known.any() else 0
    if contrast == 0:
        return np.zeros_like(known)
    threshold = paper + _INK_CONTRAST * contrast
    is_ink = grey > threshold if contrast > 0 else grey < threshold
    new_ink = is_ink & ~known
    # A soft edge lies wholly in the fringe around known ink. Keep only new ink at or near a cell outside it.
    away_from_known = new_ink & ~_with_fringe(known)
    return np.asarray(new_ink & _with_fringe(away_from_known))


def _with_fringe(mask: np.ndarray) -> np.ndarray:
    return np.asarray(cv2.dilate(mask.view(np.uint8), _FRINGE).view(bool))
