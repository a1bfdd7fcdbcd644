"""The connected pieces of a mask, as lists of cells. A page is mostly paper, so lists are quick."""

from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.imaging.ink.measures import stroke_width


class Pieces:
    """The connected pieces of a mask, with their measures.

    `cells` (flat indices), `rows`, `columns` and `piece` have an entry for each inked cell, row by row.
    `area`, `left`, `top`, `width`, `height` and `extent` have an entry for each piece.
    """

    def __init__(self, ink: np.ndarray) -> None:
        self.ink = ink
        count, labels = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
        self.cells = np.flatnonzero(ink)
        self.rows, self.columns = np.divmod(self.cells, ink.shape[1])
        self.piece = labels.ravel()[self.cells].astype(np.intp) - 1  # OpenCV's label 0 is the paper
        self.count = count - 1
        self.area = np.bincount(self.piece, minlength=self.count)
        self.left = -self.most(-self.columns)  # each piece's smallest column
        self.top = -self.most(-self.rows)
        self.width = self.most(self.columns) + 1 - self.left
        self.height = self.most(self.rows) + 1 - self.top
        self.extent = np.maximum(self.width, self.height)
        self.angle = 0.0
        """The direction of the lines in radians, as set by `turn`."""

    def turn(self, angle: float) -> None:
        """Set the direction of the lines, in radians, and measure each piece's height again across them."""
        across = self.rows * np.cos(angle) - self.columns * np.sin(angle)
        self.angle = angle
        lowest = self.most(across)
        highest = -self.most(-across)
        self.height = lowest - highest + 1
        vars(self).pop("letter_height", None)  # forget the cached value

    def most(self, values: np.ndarray) -> np.ndarray:
        """Take each piece's greatest value, given a value for each cell."""
        greatest = np.full(self.count, values.min(initial=0), values.dtype)
        np.maximum.at(greatest, self.piece, values)
        return greatest

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Take each piece's mean value, given a value for each cell."""
        return np.asarray(np.bincount(self.piece, weights=values, minlength=self.count) / self.area)

    def mask(self, chosen: np.ndarray) -> np.ndarray:
        """Paint the pieces for which `chosen` is true into a mask shaped like `ink`."""
        mask = np.zeros(self.ink.shape, bool)
        is_chosen_cell = chosen[self.piece]
        mask.ravel()[self.cells[is_chosen_cell]] = True
        return mask

    @cached_property
    def stroke(self) -> float:
        return stroke_width(self.ink)

    @cached_property
    def letter_height(self) -> float:
        """The height of a typical sub-word, which is about an alef's. Boxes and dots hardly change it.

        It is the 60th percentile of the pieces' heights, where a piece with more ink counts more.
        """
        least_height = 4 * self.stroke
        bodies = np.flatnonzero(self.extent > 3.5 * self.stroke)  # smaller pieces are dots
        if not len(bodies):
            return least_height
        bodies = bodies[np.argsort(self.height[bodies])]
        areas = self.area[bodies]
        weights = np.minimum(areas, np.percentile(areas, 85))  # so that one huge piece does not decide
        weight_so_far = np.cumsum(weights)
        typical = bodies[np.searchsorted(weight_so_far, 0.6 * weight_so_far[-1])]
        return max(least_height, float(self.height[typical]))
