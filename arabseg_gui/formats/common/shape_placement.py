"""Laying a file's shapes on the image, which may have been resized or turned since they were drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common import polygons
from arabseg_gui.formats.common.records import Labels
from arabseg_gui.formats.common.shapes import FormatError, Shape
from arabseg_gui.imaging.word import WordImage

Window = tuple[slice, slice]

# By EXIF orientation, from shares of the stored image's sides to those of the upright one's.
_TURNS = {
    2: [[-1, 0, 1], [0, 1, 0]],
    3: [[-1, 0, 1], [0, -1, 1]],
    4: [[1, 0, 0], [0, -1, 1]],
    5: [[0, 1, 0], [1, 0, 0]],
    6: [[0, -1, 1], [1, 0, 0]],
    7: [[0, -1, 1], [-1, 0, 1]],
    8: [[0, 1, 0], [-1, 0, 1]],
}
_MAX_CELLS = 40_000_000
_CLEARLY_BETTER = 0.15


@dataclass(frozen=True, eq=False)
class ShapeMask:
    """The cells of a grid that a shape covers, kept within their bounding box."""

    left: int
    top: int
    mask: np.ndarray

    @property
    def window(self) -> Window:
        return np.s_[self.top : self.top + self.mask.shape[0], self.left : self.left + self.mask.shape[1]]

    @property
    def bounds(self) -> np.ndarray:
        return np.array([self.left, self.top, self.window[1].stop, self.window[0].stop])

    def of(self, grid: np.ndarray) -> np.ndarray:
        """The grid's values in these cells."""
        return np.asarray(grid[self.window][self.mask])

    def where(self, grid: np.ndarray) -> "ShapeMask":
        """Those of its cells that are set in the grid."""
        return trimmed(self.left, self.top, self.mask & grid[self.window])

    def edge(self) -> "ShapeMask":
        inner = cv2.erode(np.pad(self.mask, 1).view(np.uint8), np.ones((3, 3), np.uint8))[1:-1, 1:-1]
        return ShapeMask(self.left, self.top, self.mask & (inner == 0))

    def within(self, window: Window) -> "ShapeMask":
        """Its part in a window, in that window's coordinates."""
        top, left = window[0].start - self.top, window[1].start - self.left
        bottom, right = max(0, window[0].stop - self.top), max(0, window[1].stop - self.left)
        return trimmed(max(0, -left), max(0, -top), self.mask[max(0, top) : bottom, max(0, left) : right])


def trimmed(left: int, top: int, mask: np.ndarray) -> ShapeMask:
    x, y, width, height = cv2.boundingRect(mask.astype(np.uint8)) if mask.size else (0, 0, 0, 0)
    return ShapeMask(left + x, top + y, mask[y : y + height, x : x + width])


def cover_of(regions: Sequence[ShapeMask], grid: tuple[int, ...]) -> np.ndarray:
    """How many of the regions hold each cell."""
    cover = np.zeros(grid, np.int16)
    for region in regions:
        cover[region.window] += region.mask
    return cover


def mapped(points: ArrayLike, affine: np.ndarray) -> np.ndarray:
    return np.asarray(np.reshape(points, (-1, 2)) @ affine[:, :2].T + affine[:, 2])


def mapped_box(box: np.ndarray, affine: np.ndarray) -> np.ndarray:
    return np.sort(mapped(box, affine), axis=0).ravel()


def regions_of(shapes: Sequence[Shape], to_image: np.ndarray, image: WordImage) -> list[ShapeMask]:
    """Rasterise shapes. `to_image` is the 2 x 3 affine map from the file's coordinates to pixels."""
    to_grid = to_image / image.step
    regions = []
    boxes = np.reshape([mapped_box(shape.bounds, to_grid) for shape in shapes], (-1, 4))
    boxes = np.hstack([np.floor(boxes[:, :2]), np.ceil(boxes[:, 2:])])
    boxes = boxes.clip(0, image.binary.shape[::-1] * 2).astype(int)
    if np.prod(boxes[:, 2:] - boxes[:, :2], axis=1).sum() > _MAX_CELLS:
        raise FormatError("its shapes overlap too much to be letters")
    for shape, (x0, y0, x1, y1) in zip(shapes, boxes.tolist(), strict=True):
        mask = np.zeros((y1 - y0, x1 - x0), bool)
        for ring in shape.rings:
            mask |= polygons.fill(mapped(ring, to_grid) - (x0, y0), mask.shape)
        if shape.runs and mask.size:
            rows, columns = np.ogrid[y0:y1, x0:x1]
            back = cv2.invertAffineTransform(to_grid)
            mask = shape.runs.holds(*(a * (columns + 0.5) + b * (rows + 0.5) + c for a, b, c in back))
        regions.append(trimmed(x0, y0, mask))
    return regions


def fit_of(regions: Sequence[ShapeMask], image: WordImage) -> float:
    """A score that is higher where the regions hold more ink, and their edges cross fewer strokes."""
    held = np.count_nonzero(image.ink & (cover_of(regions, image.ink.shape) > 0))
    crossed = sum(region.edge().of(image.ink).sum() for region in regions) / image.stroke_cells / len(regions)
    return float(4 * np.log(0.01 + held / max(1, int(image.ink.sum()))) - 0.3 * crossed)


def _alike(first: Sequence[float], second: Sequence[float]) -> bool:
    return bool(np.isclose(first[0] * second[1], first[1] * second[0], rtol=0.03, atol=0))


def _placements(labels: Labels, size: tuple[int, int], orientation: int) -> list[np.ndarray]:
    """The maps from the file to the upright image that its stated size allows, the likeliest first."""
    stored = size[::-1] if orientation >= 5 else size
    stated = labels.size if labels.size and all(1 <= side < 1e7 for side in labels.size) else None
    if stated and labels.size_is_guessed and not _alike(stated, size):
        stated = None
    upright: list[Sequence[float]]
    if labels.fractions:
        upright, unturned = [(1, 1)], [(1.0, 1.0)]
    elif stated is None:
        upright, unturned = [size], [stored]
    else:
        # Some tools draw on the upright image, and state the size that is in the file's header.
        upright = [stated] * _alike(stated, size) or [stated[::-1], stated] * _alike(stated, stored)
        unturned = [stated] * _alike(stated, stored)
        if not upright:
            sizes = {"stated": f"{stated[0]:g} x {stated[1]:g}", "actual": f"{size[0]} x {size[1]}"}
            if _alike(stated[::-1], size):
                raise FormatError(
                    "it is for an image of {stated}, but the image is {actual}: it has been turned since",
                    **sizes,
                )
            raise FormatError("it is for an image of {stated}, but the image is {actual}", **sizes)
    options = [(np.eye(2, 3), frame) for frame in upright]
    options += [(np.array(_TURNS[orientation]), frame) for frame in unturned if orientation in _TURNS]
    return [np.reshape(size, (2, 1)) * turn / [*frame, 1] for turn, frame in options]


def placement(
    labels: Labels, shapes: Sequence[Shape], image: WordImage, orientation: int
) -> tuple[np.ndarray, str]:
    """The map from the file's coordinates to the upright image, and a doubt if the ink cannot settle it.

    Tools differ on whether they apply a photo's EXIF turn, and their files do not say. Raises FormatError.
    """
    options = _placements(labels, image.size, orientation)
    if len(options) == 1 or not shapes:
        return options[0], ""
    fits = [fit_of(regions_of(shapes, option, image), image) for option in options]
    second, best = np.argsort(fits, kind="stable")[-2:]
    if fits[best] > fits[second] + _CLEARLY_BETTER:
        return options[best], ""
    return options[best], Message("the image has an EXIF turn, and the shapes fit it with and without that")
