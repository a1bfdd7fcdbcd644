"""Telling from the ink how another tool wrote its boxes and points: in what order, and in what unit."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from arabseg_gui.core.messages import Message
from arabseg_gui.formats.common.shapes import FormatError
from arabseg_gui.imaging.word import WordImage

# What x0, y0, x1 and y1 are in terms of a box's four numbers.
_BOX_ORDERS = {
    "x0, y0, x1, y1": np.eye(4),
    "x, y, w, h": np.eye(4) + np.eye(4, k=-2),
    "cx, cy, w, h": np.kron([[1, -0.5], [1, 0.5]], np.eye(2)),
    "y0, x0, y1, x1": np.eye(4)[[1, 0, 3, 2]],
    "x0, x1, y0, y1": np.eye(4)[[0, 2, 1, 3]],
}
_POINT_ORDERS = {"x, y": np.eye(2), "y, x": np.eye(2)[::-1]}
_WHOLE_SIDES = (0, 1, 100, 1000)  # what an image's side measures; 0 stands for its pixels
_USUAL_COVER = 1.4  # boxes over each cell of ink
_FAIR, _CLEARLY_BETTER = 0.7, 0.2


class Convention(NamedTuple):
    """A way to write a box or a point."""

    order: str
    whole_side: int = 0
    y_runs_up: bool = False

    def to_pixels(self, numbers: object, size: tuple[int, int]) -> np.ndarray:
        """Convert N boxes or points to x0, y0, x1, y1 or to x, y, in the pixels of an image of that size."""
        order = (_BOX_ORDERS | _POINT_ORDERS)[self.order]
        points = (np.reshape(np.asarray(numbers, float), (-1, len(order))) @ order.T).reshape(
            -1, len(order) // 2, 2
        )
        points *= np.divide(size, self.whole_side) if self.whole_side else 1
        points[..., 1] = size[1] - points[..., 1] if self.y_runs_up else points[..., 1]
        return np.sort(points, axis=1).reshape(-1, len(order))

    @property
    def title(self) -> str:
        """How the numbers were read, as a condition to show beside the figures."""
        unit = f" (0–{self.whole_side})" * bool(self.whole_side) + " ↑" * self.y_runs_up
        return Message("read as {order}", order=self.order + unit)


BOXES_IN_PIXELS, POINTS_IN_PIXELS = Convention("x0, y0, x1, y1"), Convention("x, y")


def _box_fit(boxes: np.ndarray, image: WordImage) -> tuple[float, float]:
    """The share of the ink that the boxes hold, and the mean share of a box that its ink spans.

    Both count for less where the boxes lie on one another, as any that are far too large do.
    """
    cover = np.zeros(image.ink.shape, np.int16)
    spans = []
    for box in boxes / image.step:
        x0, y0, x1, y1 = np.rint(box).clip(0, 1e7).astype(int)
        cover[y0:y1, x0:x1] += 1
        rows, columns = (np.flatnonzero(image.ink[y0:y1, x0:x1].any(axis=axis)) for axis in (1, 0))
        spanned = (np.ptp(rows) + 1) * (np.ptp(columns) + 1) if len(rows) else 0
        spans.append(min(1, spanned / max(1, np.prod(box[2:] - box[:2]))))
    held = np.count_nonzero(over_ink := cover[image.ink])
    apart = min(1, _USUAL_COVER * held / max(1, over_ink.sum()))
    return apart * held / len(over_ink), apart * float(np.mean(spans))


def box_convention(examples: Sequence[tuple[np.ndarray, WordImage]]) -> Convention:
    """Choose by some images' boxes, N x 4 for each. Raises FormatError if they fit the ink in no way."""
    largest = max(boxes.max() for boxes, _ in examples)
    fits = {
        way: np.mean([_box_fit(way.to_pixels(boxes, image.size), image) for boxes, image in examples], axis=0)
        for way in (Convention(*each) for each in product(_BOX_ORDERS, _WHOLE_SIDES, (False, True)))
        if not way.whole_side or way.whole_side / 10 < largest < 1.1 * way.whole_side
    }
    best = max(fits, key=lambda way: fits[way].prod())
    usual = fits[BOXES_IN_PIXELS]
    if fits[best].prod() > max(_FAIR**2, usual.prod() + _CLEARLY_BETTER):
        return best
    if usual.max() < _FAIR:
        raise FormatError(
            "its boxes do not fit the ink; give them as x0, y0, x1, y1 in the image's own pixels"
        )
    return BOXES_IN_PIXELS


def _cut_fit(points: np.ndarray, image: WordImage) -> float:
    """1 for a steep cut that reaches the writing, less for a level one, and 0 for one that lies apart."""
    low, high = points.min(axis=0), points.max(axis=0)
    corner, far = np.reshape(image.uncut.letters[0].box, (2, 2))
    reaches = (low <= far + image.stroke_width).all() and (high >= corner - image.stroke_width).all()
    return bool(reaches and (high - low).max() >= 1.5) * (1.0 if np.diff(high - low)[0] >= 0 else 0.4)


def point_convention(examples: Sequence[tuple[np.ndarray, WordImage]]) -> Convention:
    """Choose by some cuts, each N x 2 with its image. Raises FormatError if they fit the ink in no way."""
    is_fractions = max(points.max() for points, _ in examples) <= 1.1
    fits = {
        way: np.mean([_cut_fit(way.to_pixels(points, image.size), image) for points, image in examples])
        for way in (Convention(order, int(is_fractions)) for order in _POINT_ORDERS)
    }
    usual, turned = fits
    if fits[turned] > max(_FAIR, fits[usual] + _CLEARLY_BETTER):
        return turned
    if fits[usual] < 0.4:
        raise FormatError(
            "most of its cuts miss the writing; give their points as x, y in the image's own pixels"
        )
    return usual
