"""A word's letters among the ink around them, which is what a hint can point at."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import cv2
import numpy as np

from arabseg_gui.core.cut import Point
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.imaging.ink import binarise
from arabseg_gui.imaging.ink.morphology import thin
from arabseg_gui.truth.dataset import DataSet
from arabseg_gui.truth.model.layout import Layout
from arabseg_gui.truth.model.region import Region

LOOSE = 0
OWN = -2
"""In `WordContext.holders`: ink that no word has, and the word's own."""

_AROUND = (2.5, 1.0)  # letter heights, sideways and upright
_MARK_SIZE = 6  # stroke widths
_NEAR_MISS = 3  # times the pointer's usual reach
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
    """The word's, or None where the grid is just the sample's."""

    @classmethod
    def alone(cls, segmentation: Segmentation) -> Self:
        return cls(segmentation, np.where(segmentation.owner == PAPER, np.int8(PAPER), np.int8(OWN)))

    @classmethod
    def of(cls, dataset: DataSet, name: str, segmentation: Segmentation) -> Self:
        """Place a sample's letters on its page, if it is on one. Raises ArabsegError."""
        sample = dataset.sample(name)
        layout = dataset.pages.layout(name)
        region = sample.region
        if not (layout and region and _on_grid(region, layout) and segmentation.step == region.step):
            return cls.alone(segmentation)
        step = layout.step
        margin = np.ceil(np.multiply(_AROUND, layout.letter_height) / step).astype(int) * step
        left, top = np.maximum(region.box[:2] - margin, 0).tolist()
        right, bottom = np.minimum(region.box[2:] + margin, layout.size).tolist()
        holders = np.full((-(-(bottom - top) // step), -(-(right - left) // step)), PAPER, np.int32)
        for word in layout.words():
            x0, y0, x1, y1 = word.region.box
            near = x0 < right and left < x1 and y0 < bottom and top < y1
            if near and word.region != region and _on_grid(word.region, layout):
                holders[_moved(word.region.mask(), x0 - left, y0 - top, step, holders.shape, 0)] = word.id
        dx, dy = region.box[0] - left, region.box[1] - top
        owner = _moved(segmentation.owner, dx, dy, step, holders.shape, PAPER)
        holders[owner != PAPER] = OWN
        holders[_loose_ink(sample.page_picture().pixels[top:bottom, left:right], step, holders != PAPER)] = (
            LOOSE
        )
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
        """The letters as the sample's own segmentation, or as that of the word that has another region."""
        if (region := region or self.region) is None:
            return self.letters
        mask = region.mask()
        dx = self.origin[0] - region.box[0]
        dy = self.origin[1] - region.box[1]
        owner = _moved(self.letters.owner, dx, dy, region.step, mask.shape, PAPER)
        owner[~mask] = PAPER
        cuts = tuple(cut.shifted(dx, dy) for cut in self.letters.cuts)
        return replace(self.letters, owner=owner, size=region.size, cuts=cuts)

    def on_page(self, mask: np.ndarray, layout: Layout) -> np.ndarray:
        """A mask's cells as flat indices into the page's grid."""
        rows, columns = np.nonzero(mask)
        left, top = self.origin
        return (rows + top // layout.step) * layout.grid_shape[1] + columns + left // layout.step

    def _centre(self, cell: tuple[int, int]) -> Point:
        return (cell[1] + 0.5) * self.letters.step, (cell[0] + 0.5) * self.letters.step

    @cached_property
    def _marks(self) -> Segmentation:
        """The segmentation with only its dots and specks."""
        letters = self.letters
        _, pieces, stats, _ = cv2.connectedComponentsWithStats((letters.owner != PAPER).view(np.uint8))
        small = stats[:, 2:4].max(axis=1) * letters.step <= _MARK_SIZE * letters.stroke_width
        return replace(letters, owner=np.where(small[pieces], letters.owner, np.int16(PAPER)))

    def ink_near(self, point: Point, reach: float) -> Point | None:
        """The ink that a press at a point means. A dot is a small target, so a near miss of one counts."""
        found = []
        for ink, leeway in ((self.letters, 1), (self._marks, _NEAR_MISS)):
            if cell := ink.nearest_ink(point, leeway * reach, noise=True):
                found.append((np.hypot(*np.subtract(self._centre(cell), point)) / leeway, self._centre(cell)))
        return min(found)[1] if found else None

    def owner_of(self, ink: Point) -> Target:
        """Who has the ink at a point now."""
        cell = self.letters.nearest_ink(ink, self.letters.step, noise=True)
        if cell and self.letters.owner[cell] >= 0:
            return Target(int(self.letters.owner[cell]))
        return Target(word=int(self.holders[cell])) if cell and self.holders[cell] > 0 else Target()

    def target_at(self, point: Point, reach: float) -> Target:
        """What a drop at a point means: the letter or word under it, a letter close by, or else noise."""
        letters = self.letters
        cell = letters.nearest_ink(point, reach, noise=True)
        if cell and self.holders[cell] > 0 and not letters.nearest_ink(point, reach):
            return Target(word=int(self.holders[cell]))
        boxes = letters.grid_boxes * letters.step
        inside = len(boxes) and (boxes[:, :2].min(0) <= point).all() and (point <= boxes[:, 2:].max(0)).all()
        cell = letters.nearest_ink(
            point, max(letters.size) if inside else 1.5 * max(reach, letters.stroke_width)
        )
        return Target(int(letters.owner[cell])) if cell else Target()

    @cached_property
    def spots(self) -> list[Point]:
        """A point on each dot and each branch of a stroke in or beside the word, from right to left."""
        letters = self.letters
        stroke = self.letters.stroke_width / self.letters.step
        away = cv2.distanceTransform((letters.owner < 0).view(np.uint8), cv2.DIST_L2, 3)
        skeleton = thin((letters.owner != PAPER) & ((away < 10 * stroke) | (self.holders == OWN)))
        forks = skeleton & (cv2.boxFilter(skeleton.view(np.uint8), -1, (3, 3), normalize=False) > 3)
        spots: list[Point] = []
        for owner in np.unique(letters.owner[skeleton]):
            part = skeleton & ~forks & (letters.owner == owner)
            count, branches, _, centres = cv2.connectedComponentsWithStats(part.view(np.uint8))
            cells = np.argwhere(part)
            branch = branches[part]
            for index in sorted(range(1, count), key=lambda index: -np.count_nonzero(branch == index)):
                own = cells[branch == index]
                spot = self._centre(own[np.hypot(*(own - centres[index, ::-1]).T).argmin()].tolist())
                if all(np.hypot(*np.subtract(spot, other)) > 1.5 * letters.stroke_width for other in spots):
                    spots.append(spot)
        return sorted(spots, reverse=True)


def _on_grid(region: Region, layout: Layout) -> bool:
    return region.step == layout.step and not region.box[0] % layout.step and not region.box[1] % layout.step


def _moved(grid: np.ndarray, dx: int, dy: int, step: int, shape: tuple[int, ...], fill: int) -> np.ndarray:
    """A grid laid on another of this shape, with its corner at dx, dy pixels."""
    moved = np.full(shape, fill, grid.dtype)
    left = dx // step
    top = dy // step
    part = grid[max(0, -top) : max(0, shape[0] - top), max(0, -left) : max(0, shape[1] - left)]
    moved[max(0, top) :, max(0, left) :][: part.shape[0], : part.shape[1]] = part
    return moved


def _loose_ink(pixels: np.ndarray, step: int, known: np.ndarray) -> np.ndarray:
    """The ink in a crop of a page that is neither known, nor just the edge of a known stroke."""
    grey = binarise.shrink(binarise.to_grey(np.ascontiguousarray(pixels)), step)
    paper = float(np.median(grey[::2, ::2]))
    contrast = float(np.median(grey[known])) - paper if known.any() else 0
    found = (grey > paper + 0.6 * contrast if contrast > 0 else grey < paper + 0.6 * contrast) & ~known
    clear = found & ~cv2.dilate(known.view(np.uint8), _FRINGE).view(bool)
    return np.asarray(found & cv2.dilate(clear.view(np.uint8), _FRINGE).view(bool) & bool(contrast))
