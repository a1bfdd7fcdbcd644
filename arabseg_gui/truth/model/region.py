"""A region: one word's own ink on a page, and the crop in which it is shown."""

import hashlib
import math
from typing import Annotated, Self

import numpy as np
from msgspec import Meta, Struct

from arabseg_gui.core.segmentation import Box
from arabseg_gui.truth.model.run_lengths import from_runs, parse_runs, runs_text

_MARGIN_STROKES = 4
_HALO_STROKES = 0.6

_Pixel = Annotated[int, Meta(ge=0, le=1_000_000)]


def grid_shape(size: tuple[int, int], step: int) -> tuple[int, int]:
    """Return the rows and columns of the grid that covers a width and height."""
    width, height = size
    return math.ceil(height / step), math.ceil(width / step)


class Region(Struct, frozen=True):
    """A word's ink and crop.

    The word's pixels depend only on its region. So a change to a neighbouring word cannot move its letters.
    """

    box: tuple[_Pixel, _Pixel, _Pixel, _Pixel]
    """The crop, with its margin: x0, y0, x1, y1 in the page's pixels."""
    step: Annotated[int, Meta(ge=1, le=1000)]
    """Each cell of the mask covers `step` x `step` pixels."""
    halo: Annotated[int, Meta(ge=0, le=1000)]
    """The pixels within this distance of the mask are kept, and the rest of the crop becomes paper."""
    runs: str
    """The mask over the whole crop, as run lengths."""

    @classmethod
    def of(cls, cells: np.ndarray, size: tuple[int, int], step: int, stroke_width: float) -> Self:
        """Make the region of some ink. Its crop is the box round the ink, with a margin.

        `cells` is the ink, as one or more flat indices into the page's grid. `size` is the page's size.
        """
        _, page_columns = grid_shape(size, step)
        rows, columns = np.divmod(cells, page_columns)
        margin = math.ceil(_MARGIN_STROKES * stroke_width / step)
        first_column = max(0, int(columns.min()) - margin)
        first_row = max(0, int(rows.min()) - margin)
        left = first_column * step
        top = first_row * step
        right = min(size[0], (int(columns.max()) + 1 + margin) * step)
        bottom = min(size[1], (int(rows.max()) + 1 + margin) * step)
        mask = np.zeros(grid_shape((right - left, bottom - top), step), bool)
        mask[rows - first_row, columns - first_column] = True
        halo = max(step, math.ceil(_HALO_STROKES * stroke_width))
        return cls(box=(left, top, right, bottom), step=step, halo=halo, runs=runs_text(mask))

    @property
    def size(self) -> tuple[int, int]:
        return self.box[2] - self.box[0], self.box[3] - self.box[1]

    @property
    def digest(self) -> str:
        facts = " ".join(map(str, (*self.box, self.step, self.halo, self.runs)))
        return hashlib.sha256(facts.encode()).hexdigest()

    def is_whole(self) -> bool:
        """Say whether the runs fill the crop and hold some ink."""
        try:
            runs = parse_runs(self.runs)
        except ValueError:
            return False
        cells = math.prod(grid_shape(self.size, self.step))
        has_ink = any(runs[1::2])  # every second run is of ink
        has_negative_run = "-" in self.runs
        return has_ink and not has_negative_run and sum(runs) == cells

    def cell_count(self) -> int:
        """Count the cells of the word's ink."""
        return sum(parse_runs(self.runs)[1::2])

    def mask(self) -> np.ndarray:
        """Return the word's ink, with one value for each cell of the crop."""
        return from_runs(parse_runs(self.runs), *grid_shape(self.size, self.step))

    def pixel_mask(self) -> np.ndarray:
        """Return the word's ink, with one value for each pixel of the crop."""
        width, height = self.size
        return self.mask().repeat(self.step, 0).repeat(self.step, 1)[:height, :width]

    def cells(self, size: tuple[int, int], step: int) -> np.ndarray:
        """Return the word's ink as sorted flat indices into the grid of a page with this `size` and `step`.

        If the page's step differs from the region's, the ink is mapped pixel by pixel.
        """
        if step == self.step:
            mask = self.mask()
            cell_size = step
        else:
            mask = self.pixel_mask()
            cell_size = 1
        rows, columns = np.nonzero(mask)
        # Map each cell's centre onto the page's grid. The two grids may be offset on a rotated page.
        x = self.box[0] + columns * cell_size + cell_size // 2
        y = self.box[1] + rows * cell_size + cell_size // 2
        _, page_columns = grid_shape(size, step)
        return np.unique(y // step * page_columns + x // step)

    def ink_box(self) -> Box:
        """Return x0, y0, x1, y1 around the ink, in the page's pixels."""
        mask = self.mask()
        left, top, right, bottom = self.box
        rows = np.flatnonzero(mask.any(axis=1)).tolist()
        columns = np.flatnonzero(mask.any(axis=0)).tolist()
        return (
            left + columns[0] * self.step,
            top + rows[0] * self.step,
            min(right, left + (columns[-1] + 1) * self.step),
            min(bottom, top + (rows[-1] + 1) * self.step),
        )

    def cut_from(self, page: np.ndarray) -> np.ndarray:
        """Crop a grey or RGB page, and paint over all but the word in the paper's colour."""
        import cv2

        left, top, right, bottom = self.box
        crop = page[top:bottom, left:right]
        distance = cv2.distanceTransform((~self.pixel_mask()).view(np.uint8), cv2.DIST_L2, 3)
        is_word = distance <= self.halo
        # The paper is measured just outside the word, so that it follows stains and shadows.
        rim = ~is_word & (distance <= 3 * self.halo + 1)
        paper_colour = np.median(crop[rim], axis=0) if rim.any() else 255
        if crop.ndim == 3:
            is_word = is_word[..., None]
        return np.where(is_word, crop, np.asarray(paper_colour).astype(np.uint8))
