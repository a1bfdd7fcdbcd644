"""Finding out from the ink how another tool wrote its boxes and points: in what order, and in what unit."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.shapes import FormatError
from arabseg_gui.imaging.word import WordImage

# For each order, the matrix that turns a box's four numbers into x0, y0, x1, y1.
_BOX_ORDERS = {
    "x0, y0, x1, y1": np.eye(4),
    "x, y, w, h": np.array([[1, 0, 0, 0], [0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1]], float),
    "cx, cy, w, h": np.array([[1, 0, -0.5, 0], [0, 1, 0, -0.5], [1, 0, 0.5, 0], [0, 1, 0, 0.5]]),
    "y0, x0, y1, x1": np.eye(4)[[1, 0, 3, 2]],
    "x0, x1, y0, y1": np.eye(4)[[0, 2, 1, 3]],
}
_POINT_ORDERS = {"x, y": np.eye(2), "y, x": np.eye(2)[::-1]}
_WHOLE_SIDES = (0, 1, 100, 1000)  # the length of an image's side in each unit; 0 means pixels
_OVERHANG = 1.1  # a coordinate may reach this many times the length of a side
_USUAL_COVER = 1.4  # the mean number of boxes over a cell of ink
_SHORTEST_CUT = 1.5  # pixels
# A fit is a score from 0 to 1.
_FAIR_FIT = 0.7
_CLEARLY_BETTER = 0.2
_LEVEL_CUT_FIT = 0.4


class Convention(NamedTuple):
    """A way to write a box or a point."""

    order: str
    whole_side: int = 0
    """The length of the image's side in the unit: 1 for fractions, 100 for percent. 0 means pixels."""
    y_runs_up: bool = False

    def to_pixels(self, numbers: object, size: tuple[int, int]) -> np.ndarray:
        """Convert N boxes or points to x0, y0, x1, y1 or to x, y, in the pixels of an image of that size."""
        order = (_BOX_ORDERS | _POINT_ORDERS)[self.order]
        count = len(order)  # four numbers for a box, and two for a point
        rows = np.asarray(numbers, float).reshape(-1, count) @ order.T
        points = rows.reshape(-1, count // 2, 2)
        if self.whole_side:
            points *= np.divide(size, self.whole_side)
        if self.y_runs_up:
            points[..., 1] = size[1] - points[..., 1]
        return np.sort(points, axis=1).reshape(-1, count)

    @property
    def title(self) -> str:
        """How the numbers were read, as a condition to show beside the figures."""
        order = self.order
        if self.whole_side:
            order += f" (0–{self.whole_side})"
        if self.y_runs_up:
            order += " ↑"
        return Message("read as {order}", order=order)


BOXES_IN_PIXELS = Convention("x0, y0, x1, y1")
POINTS_IN_PIXELS = Convention("x, y")


def spanned_area(ink: np.ndarray) -> int:
    """Return the area of the smallest box that holds all the ink of a mask."""
    rows = np.flatnonzero(ink.any(axis=1))
    columns = np.flatnonzero(ink.any(axis=0))
    if not len(rows):
        return 0
    return int((np.ptp(rows) + 1) * (np.ptp(columns) + 1))


def _box_fit(boxes: np.ndarray, image: WordImage) -> tuple[float, float]:
    """Return the share of the ink that the boxes hold, and the mean share of a box that its ink spans.

    Both are lowered if the boxes overlap much, which happens when they are far too large.
    """
    cover = np.zeros(image.ink.shape, np.int16)
    spanned_shares = []
    for box in boxes / image.step:
        x0, y0, x1, y1 = np.rint(box).clip(0, 1e7).astype(int)
        cover[y0:y1, x0:x1] += 1
        box_area = max(1, np.prod(box[2:] - box[:2]))
        spanned_shares.append(min(1, spanned_area(image.ink[y0:y1, x0:x1]) / box_area))
    boxes_over_ink = cover[image.ink]
    ink_in_boxes = np.count_nonzero(boxes_over_ink)
    overlap_factor = min(1, _USUAL_COVER * ink_in_boxes / max(1, boxes_over_ink.sum()))
    held_share = overlap_factor * ink_in_boxes / len(boxes_over_ink)
    spanned_share = overlap_factor * float(np.mean(spanned_shares))
    return held_share, spanned_share


def _possible_box_conventions(largest: float) -> list[Convention]:
    """List the conventions whose unit suits the largest number in the boxes."""
    conventions = []
    for order, whole_side, y_runs_up in product(_BOX_ORDERS, _WHOLE_SIDES, (False, True)):
        if whole_side == 0 or whole_side / 10 < largest < _OVERHANG * whole_side:
            conventions.append(Convention(order, whole_side, y_runs_up))
    return conventions


def box_convention(examples: Sequence[tuple[np.ndarray, WordImage]]) -> Convention:
    """Choose the convention under which the boxes fit the ink best. Pixels win unless another is far better.

    Each example is an image's boxes, N x 4, and that image. Raises FormatError if no convention fits.
    """
    largest = max(boxes.max() for boxes, _ in examples)
    fits = {}
    for convention in _possible_box_conventions(largest):
        example_fits = [_box_fit(convention.to_pixels(boxes, image.size), image) for boxes, image in examples]
        fits[convention] = np.mean(example_fits, axis=0)
    best_convention = max(fits, key=lambda convention: fits[convention].prod())
    usual_fit = fits[BOXES_IN_PIXELS]
    if fits[best_convention].prod() > max(_FAIR_FIT**2, usual_fit.prod() + _CLEARLY_BETTER):
        return best_convention
    if usual_fit.max() < _FAIR_FIT:
        raise FormatError(
            "its boxes do not fit the ink; give them as x0, y0, x1, y1 in the image's own pixels"
        )
    return BOXES_IN_PIXELS


def _cut_fit(points: np.ndarray, image: WordImage) -> float:
    """Return 1 for a steep cut that reaches the writing, less for a level one, and 0 for any other."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    width, height = high - low
    ink_low, ink_high = np.reshape(image.uncut.letters[0].box, (2, 2))
    margin = image.stroke_width
    reaches_the_writing = (low <= ink_high + margin).all() and (high >= ink_low - margin).all()
    if not reaches_the_writing or max(width, height) < _SHORTEST_CUT:
        return 0.0
    return 1.0 if height >= width else _LEVEL_CUT_FIT


def point_convention(examples: Sequence[tuple[np.ndarray, WordImage]]) -> Convention:
    """Choose the convention under which the points of some cuts fit the ink.

    Each example is a cut's points, N x 2, and its image. Raises FormatError if no convention fits.
    """
    is_fractions = max(points.max() for points, _ in examples) <= _OVERHANG
    whole_side = 1 if is_fractions else 0
    usual = Convention("x, y", whole_side)
    swapped = Convention("y, x", whole_side)

    def fit(convention: Convention) -> float:
        fits = [_cut_fit(convention.to_pixels(points, image.size), image) for points, image in examples]
        return float(np.mean(fits))

    if fit(swapped) > max(_FAIR_FIT, fit(usual) + _CLEARLY_BETTER):
        return swapped
    if fit(usual) < _LEVEL_CUT_FIT:
        raise FormatError(
            "most of its cuts miss the writing; give their points as x, y in the image's own pixels"
        )
    return usual
