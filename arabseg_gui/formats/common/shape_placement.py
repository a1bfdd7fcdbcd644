"""Mapping a file's shapes onto the image, which may have been resized or rotated since they were drawn."""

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
Size = tuple[float, float]

# For each EXIF orientation, the affine map from the stored image to the upright image.
# Both use fractions of the image's sides as coordinates.
_EXIF_MAPS = {
    2: [[-1, 0, 1], [0, 1, 0]],
    3: [[-1, 0, 1], [0, -1, 1]],
    4: [[1, 0, 0], [0, -1, 1]],
    5: [[0, 1, 0], [1, 0, 0]],
    6: [[0, -1, 1], [1, 0, 0]],
    7: [[0, -1, 1], [-1, 0, 1]],
    8: [[0, 1, 0], [-1, 0, 1]],
}
_MAX_CELLS = 40_000_000
_CLEARLY_BETTER = 0.15  # a difference in `fit_of`
_PROPORTION_TOLERANCE = 0.03  # relative


@dataclass(frozen=True, eq=False)
class ShapeMask:
    """The cells of a grid that a shape covers, kept within their bounding box."""

    left: int
    top: int
    mask: np.ndarray

    @property
    def window(self) -> Window:
        height, width = self.mask.shape
        return np.s_[self.top : self.top + height, self.left : self.left + width]

    @property
    def bounds(self) -> np.ndarray:
        height, width = self.mask.shape
        return np.array([self.left, self.top, self.left + width, self.top + height])

    def of(self, grid: np.ndarray) -> np.ndarray:
        """Return a grid's values in these cells."""
        return np.asarray(grid[self.window][self.mask])

    def where(self, grid: np.ndarray) -> "ShapeMask":
        """Keep only the cells that are set in a grid."""
        return trimmed(self.left, self.top, self.mask & grid[self.window])

    def edge(self) -> "ShapeMask":
        """Keep only the cells on the outline."""
        inner = cv2.erode(np.pad(self.mask, 1).view(np.uint8), np.ones((3, 3), np.uint8))[1:-1, 1:-1]
        return ShapeMask(self.left, self.top, self.mask & (inner == 0))

    def within(self, window: Window) -> "ShapeMask":
        """Return its part in a window, in that window's coordinates."""
        rows, columns = window
        # The window's edges, counted from this mask's corner.
        top = rows.start - self.top
        left = columns.start - self.left
        bottom = max(0, rows.stop - self.top)
        right = max(0, columns.stop - self.left)
        part = self.mask[max(0, top) : bottom, max(0, left) : right]
        return trimmed(max(0, -left), max(0, -top), part)


def trimmed(left: int, top: int, mask: np.ndarray) -> ShapeMask:
    """Make a ShapeMask of a mask at that place, without its empty rows and columns at the sides."""
    x, y, width, height = cv2.boundingRect(mask.astype(np.uint8)) if mask.size else (0, 0, 0, 0)
    return ShapeMask(left + x, top + y, mask[y : y + height, x : x + width])


def cover_of(regions: Sequence[ShapeMask], grid: tuple[int, ...]) -> np.ndarray:
    """Count how many of the regions hold each cell."""
    cover = np.zeros(grid, np.int16)
    for region in regions:
        cover[region.window] += region.mask
    return cover


def mapped(points: ArrayLike, affine: np.ndarray) -> np.ndarray:
    """Apply a 2 x 3 affine map to points, and return them as N x 2."""
    return np.asarray(np.reshape(points, (-1, 2)) @ affine[:, :2].T + affine[:, 2])


def mapped_box(box: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Apply an affine map to a box. The map may swap its corners, so they are sorted again."""
    return np.sort(mapped(box, affine), axis=0).ravel()


def _cell_boxes(shapes: Sequence[Shape], to_grid: np.ndarray, grid: tuple[int, ...]) -> np.ndarray:
    """Return the box of whole cells round each shape, N x 4, within the grid."""
    height, width = grid
    boxes = np.reshape([mapped_box(shape.bounds, to_grid) for shape in shapes], (-1, 4))
    boxes = np.hstack([np.floor(boxes[:, :2]), np.ceil(boxes[:, 2:])])
    return boxes.clip(0, (width, height, width, height)).astype(int)


def _region_of(shape: Shape, box: Sequence[int], to_grid: np.ndarray) -> ShapeMask:
    """Find the cells that a shape's polygons or mask cover, within its `box` of cells."""
    x0, y0, x1, y1 = box
    mask = np.zeros((y1 - y0, x1 - x0), bool)
    for ring in shape.rings:
        mask |= polygons.fill(mapped(ring, to_grid) - (x0, y0), mask.shape)
    if shape.runs and mask.size:
        # Look up the centre of each cell in the file's own mask.
        rows, columns = np.ogrid[y0:y1, x0:x1]
        to_x, to_y = cv2.invertAffineTransform(to_grid)
        x = to_x[0] * (columns + 0.5) + to_x[1] * (rows + 0.5) + to_x[2]
        y = to_y[0] * (columns + 0.5) + to_y[1] * (rows + 0.5) + to_y[2]
        mask = shape.runs.holds(x, y)
    return trimmed(x0, y0, mask)


def regions_of(shapes: Sequence[Shape], to_image: np.ndarray, image: WordImage) -> list[ShapeMask]:
    """Find the cells of each shape. `to_image` is the 2 x 3 map from the file's coordinates to pixels."""
    to_grid = to_image / image.step
    boxes = _cell_boxes(shapes, to_grid, image.binary.shape)
    areas = np.prod(boxes[:, 2:] - boxes[:, :2], axis=1)
    if areas.sum() > _MAX_CELLS:
        raise FormatError("its shapes overlap too much to be letters")
    return [_region_of(shape, box, to_grid) for shape, box in zip(shapes, boxes.tolist(), strict=True)]


def fit_of(regions: Sequence[ShapeMask], image: WordImage) -> float:
    """Score some regions: higher if they hold more ink, and if their edges cross fewer strokes."""
    inside = cover_of(regions, image.ink.shape) > 0
    held_share = np.count_nonzero(image.ink & inside) / max(1, int(image.ink.sum()))
    ink_on_edges = sum(region.edge().of(image.ink).sum() for region in regions)
    crossings_per_region = ink_on_edges / image.stroke_cells / len(regions)
    return float(4 * np.log(0.01 + held_share) - 0.3 * crossings_per_region)


def _have_same_proportions(first: Sequence[float], second: Sequence[float]) -> bool:
    """Say whether two sizes have about the same proportions."""
    return bool(np.isclose(first[0] * second[1], first[1] * second[0], rtol=_PROPORTION_TOLERANCE, atol=0))


def _stated_size(labels: Labels, size: tuple[int, int]) -> Size | None:
    """Return the image size that a file states. Return None if it is missing or not plausible."""
    if not labels.size or not all(1 <= side < 1e7 for side in labels.size):
        return None
    if labels.size_is_guessed and not _have_same_proportions(labels.size, size):
        return None
    return labels.size


def _wrong_size_error(stated: Size, size: tuple[int, int]) -> FormatError:
    sizes = {"stated": f"{stated[0]:g} x {stated[1]:g}", "actual": f"{size[0]} x {size[1]}"}
    if _have_same_proportions(stated[::-1], size):
        return FormatError(
            "it is for an image of {stated}, but the image is {actual}: it has been turned since", **sizes
        )
    return FormatError("it is for an image of {stated}, but the image is {actual}", **sizes)


def _possible_sizes(labels: Labels, size: tuple[int, int], orientation: int) -> tuple[list[Size], list[Size]]:
    """List the sizes that the file's coordinates may refer to. Raises FormatError if none fits.

    The first list is for shapes drawn on the upright image, and the second for shapes drawn on the image
    as it is stored, before its EXIF rotation.
    """
    if labels.fractions:
        return [(1, 1)], [(1, 1)]
    swaps_sides = orientation >= 5  # the EXIF orientations 5 to 8 include a quarter turn
    stored_size = size[::-1] if swaps_sides else size
    stated_size = _stated_size(labels, size)
    if stated_size is None:
        return [size], [stored_size]
    unrotated_sizes = [stated_size] if _have_same_proportions(stated_size, stored_size) else []
    if _have_same_proportions(stated_size, size):
        return [stated_size], unrotated_sizes
    if unrotated_sizes:  # some tools draw on the upright image, but state the size of the stored one
        return [stated_size[::-1], stated_size], unrotated_sizes
    raise _wrong_size_error(stated_size, size)


def _possible_maps(labels: Labels, size: tuple[int, int], orientation: int) -> list[np.ndarray]:
    """List the affine maps from the file's coordinates to the upright image, the likeliest first."""
    upright_sizes, unrotated_sizes = _possible_sizes(labels, size, orientation)
    no_rotation = np.eye(2, 3)
    options = [(no_rotation, file_size) for file_size in upright_sizes]
    if orientation in _EXIF_MAPS:
        options += [(np.array(_EXIF_MAPS[orientation]), file_size) for file_size in unrotated_sizes]
    # Each map divides by the size in the file, rotates, and multiplies by the image's size.
    return [np.reshape(size, (2, 1)) * rotation / [*file_size, 1] for rotation, file_size in options]


def placement(
    labels: Labels, shapes: Sequence[Shape], image: WordImage, orientation: int
) -> tuple[np.ndarray, str]:
    """Return the map from the file's coordinates to the upright image, and a doubt if it is not certain.

    Tools differ on whether they apply a photo's EXIF rotation, and their files do not say. So the map
    that fits the ink best is chosen. Raises FormatError.
    """
    options = _possible_maps(labels, image.size, orientation)
    if len(options) == 1 or not shapes:
        return options[0], ""
    fits = [fit_of(regions_of(shapes, option, image), image) for option in options]
    second_best, best = np.argsort(fits, kind="stable")[-2:]
    if fits[best] > fits[second_best] + _CLEARLY_BETTER:
        return options[best], ""
    return options[best], Message("the image has an EXIF turn, and the shapes fit it with and without that")
