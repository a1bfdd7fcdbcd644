"""A line of writing made level. Whole rows and columns slide, so no two cells land on the same place."""

from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.imaging.ink.measures import baseline_row

_SMOOTHING = 2.0  # letter heights along the line over which its centre of ink is averaged
_MARGIN = 4
_WIDE_WEIGHT = 0.05  # of an average that is four times as wide
_SHORTEST_WITH_SLOPE = 6  # letter heights; a shorter line takes the page's slope


def _smooth(values: np.ndarray, sigma: float) -> np.ndarray:
    """Blur a 1-D array. OpenCV needs two dimensions, so it is passed as one row."""
    return np.asarray(cv2.GaussianBlur(values[None], (0, 1), sigma, borderType=cv2.BORDER_CONSTANT)[0])


def _centre_of_ink(x: np.ndarray, y: np.ndarray, slope: float, letter_height: float) -> np.ndarray:
    """Compute the smoothed mean row of the ink, for each column from 0 to the last of `x`.

    `x` and `y` are the inked cells. The mean is a blurred sum of their rows, divided by their blurred count.
    """
    bin_width = max(1, int(letter_height / 4))  # in columns
    bins = x // bin_width
    level_y = y - slope * x  # the slope is taken out here, and put back at the end
    counts = np.bincount(bins).astype(float)
    sums = np.bincount(bins, weights=level_y)
    sigma = _SMOOTHING * letter_height / bin_width
    # The wider average bridges gaps, where the narrow one has no ink to go by.
    total = _smooth(sums, sigma) + _WIDE_WEIGHT * _smooth(sums, 4 * sigma)
    weight = _smooth(counts, sigma) + _WIDE_WEIGHT * _smooth(counts, 4 * sigma)
    # With no ink in reach, the tiny extra weight gives the mean of the whole line.
    centre = (total + 1e-6 * level_y.mean()) / (weight + 1e-6)
    columns = np.arange(x.max() + 1)
    bin_middles = (np.arange(len(centre)) + 0.5) * bin_width
    return np.asarray(np.interp(columns, bin_middles, centre) + slope * columns)


class Straightening:
    """The map between a line's cells on the page and in the straightened `ink`. Points are (x, y) cells."""

    def __init__(
        self, rows: np.ndarray, columns: np.ndarray, letter_height: float, turn: float = 0.0
    ) -> None:
        """Straighten the cells at `rows` and `columns`.

        `turn` is the slope by which the whole page is rotated. The upright strokes lean by the same amount.
        """
        self.rows = rows
        self.columns = columns
        self.letter_height = letter_height
        self.turn = turn
        # Each row slides sideways, so that the uprights stand straight.
        x = columns + np.rint(turn * rows).astype(int)
        self._left = int(x.min()) - _MARGIN
        x -= self._left
        slope = turn / (1 + turn**2)  # what is left of the page's slope after that slide
        if np.ptp(x) > _SHORTEST_WITH_SLOPE * letter_height:
            slope = float(np.mean((x - x.mean()) * rows) / x.var())  # a least-squares fit
        # Then each column slides up by its `_drop`, so that the centre of the ink is level.
        self._drop = np.rint(_centre_of_ink(x, rows, slope, letter_height)).astype(int)
        top = (rows - self._drop[x]).min()
        self._drop += top - _MARGIN  # so that the highest cell lands on the row `_MARGIN`
        y = rows - self._drop[x]
        self.level_cells = (y, x)
        """The row and column in `ink` of each of the page's cells."""
        self.ink = np.zeros((y.max() + 1 + _MARGIN, x.max() + 1 + _MARGIN), bool)
        self.ink[self.level_cells] = True

    def _drop_at(self, x: np.ndarray) -> np.ndarray:
        """Interpolate how far the column at each x was moved up. Column centres are at halves."""
        return np.asarray(np.interp(x, np.arange(len(self._drop)) + 0.5, self._drop))

    def to_page(self, points: "np.typing.ArrayLike") -> np.ndarray:
        """Map points (x, y) from `ink` to the page, by undoing both slides. The last axis holds x and y."""
        x, y = np.moveaxis(np.asarray(points, float), -1, 0)
        page_y = y + self._drop_at(x)
        row = page_y - 0.5  # a row's centre is at a half
        page_x = x + self._left - self.turn * row
        return np.stack([page_x, page_y], axis=-1)

    def from_page(self, points: "np.typing.ArrayLike") -> np.ndarray:
        """Map points (x, y) from the page to `ink`. The last axis holds x and y."""
        page_x, page_y = np.moveaxis(np.asarray(points, float), -1, 0)
        row = page_y - 0.5  # a row's centre is at a half
        x = page_x - self._left + self.turn * row
        y = page_y - self._drop_at(x)
        return np.stack([x, y], axis=-1)

    def _spaced_columns(self, spacing: float) -> np.ndarray:
        """Choose columns of `ink`, about `spacing` cells apart, from its first stroke to its last."""
        last = self.ink.shape[1] - _MARGIN
        count = int((last - _MARGIN) / spacing) + 2
        return np.unique(np.linspace(_MARGIN, last, count).astype(int))

    @cached_property
    def baseline(self) -> np.ndarray:
        """The line's baseline as points on the page, from left to right."""
        x = self._spaced_columns(2 * self.letter_height)
        row = baseline_row(self.ink, self.letter_height / 4) + 0.5
        return self.to_page(np.column_stack([x, np.full(len(x), row)]))

    @cached_property
    def polygon(self) -> np.ndarray:
        """An outline on the page around the line's ink and its baseline."""
        x = self._spaced_columns(self.letter_height / 2)
        top, bottom = self._ink_between(x)
        # Leave two cells of room at both ends.
        x[0] -= 2
        x[-1] += 2
        # Each corner lies outside the ink of both the stretch before it and the stretch after it.
        upper = np.column_stack([x, np.minimum(top[:-1], top[1:])])
        lower = np.column_stack([x, np.maximum(bottom[:-1], bottom[1:])])
        corners = np.concatenate([upper, lower[::-1]])  # along the top, and back along the bottom
        outline = self.to_page(corners).astype(np.float32)
        simpler = cv2.approxPolyDP(outline, epsilon=0.9, closed=True)
        return np.asarray(simpler.reshape(-1, 2), float)

    def _ink_between(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find a row above the ink and a row below it, for each stretch of the line.

        The columns `x` divide the line into `len(x) + 1` stretches. A band around the baseline counts as ink
        too.
        """
        rows, columns = self.level_cells
        baseline = baseline_row(self.ink, self.letter_height / 4)
        top = np.full(len(x) + 1, baseline - 0.3 * self.letter_height)
        bottom = np.full(len(x) + 1, baseline + 0.15 * self.letter_height)
        stretch = np.searchsorted(x, columns, side="right")
        # Leave two rows of room above each cell and below it. A cell's lower edge is at its row + 1.
        np.minimum.at(top, stretch, rows - 2.0)
        np.maximum.at(bottom, stretch, rows + 3.0)
        return top, bottom
