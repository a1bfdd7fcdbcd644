"""The writing straightened and scaled, so that a method's pixel constants hold at any resolution."""

from collections.abc import Iterable
from functools import cached_property

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, oriented
from arabseg_gui.core.trace import Colour, Stage
from arabseg_gui.imaging.features.subwords import Piece, SubWord, find_subwords
from arabseg_gui.imaging.ink import morphology
from arabseg_gui.imaging.ink.measures import baseline_row, skew_and_slant, stroke_width

LETTER_HEIGHT = 64
"""Rows that the tallest piece of ink gets, about its size in a 300 dpi scan."""

_MIN_STROKE = 3.0
_MARGIN = 6
_INK: Colour = (40, 40, 40)
_ACCENT: Colour = (213, 94, 0)
_SECOND: Colour = (0, 114, 178)


def _straightening(skew: float, slant: float, scale: float) -> np.ndarray:
    """Make the 2 x 2 matrix that undoes a skew and a slant, which are in degrees, and then scales."""
    skew_slope, slant_slope = np.tan(np.radians([skew, slant]))
    undo_slant = np.array([[1, -slant_slope], [0, 1]])
    undo_skew = np.array([[1, 0], [-skew_slope, 1]])
    return np.asarray(scale * undo_slant @ undo_skew)


def _warped(crop: np.ndarray, linear: np.ndarray, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """Transform a mask by the 2 x 2 matrix `linear`, and leave a margin around the ink.

    `scale` is the scaling that `linear` holds. Return the new mask, and the shift (x, y) that was added.
    """
    ink_points = cv2.findNonZero(crop.view(np.uint8)) if crop.any() else np.zeros((1, 2), np.int32)
    hull = (cv2.convexHull(ink_points).reshape(-1, 2) + 0.5) @ linear.T
    offset = _MARGIN + scale - hull.min(axis=0)
    size = np.ceil(hull.max(axis=0) + offset + _MARGIN + scale).astype(int)
    grey = crop.view(np.uint8) * np.uint8(255)
    if scale < 0.7:
        grey = cv2.GaussianBlur(grey, (0, 0), 0.35 / scale, borderType=cv2.BORDER_CONSTANT)
    # The halves are needed because OpenCV puts pixel centres at whole numbers, and the frame at halves.
    warp = np.column_stack([linear, offset + linear @ (0.5, 0.5) - 0.5])
    warped = cv2.warpAffine(grey, warp, tuple(size.tolist()))
    # The threshold is low, because thin strokes fade as they shrink and must not vanish.
    return warped > min(100, 0.4 * warped.max()), offset


class Frame:
    """The writing straightened and scaled to a standard size, with the masks that methods work on.

    Masks share one shape. Points are (x, y) with pixel centres at halves, as in the original.
    """

    def __init__(self, ink: np.ndarray, step: int, stroke: float, straighten: bool = True) -> None:
        x, y, width, height = cv2.boundingRect(ink.view(np.uint8))
        crop = np.ascontiguousarray(ink[y : y + max(1, height), x : x + max(1, width)])
        stats = cv2.connectedComponentsWithStats(crop.view(np.uint8), connectivity=8)[2]
        tallest_piece = stats[1:, cv2.CC_STAT_HEIGHT].max(initial=1)
        tallest = max(tallest_piece, 4 * stroke, height / 4)
        # Writing with a thin pen is made up to twice the standard size, so that its strokes are wide enough.
        scale = float(np.clip(_MIN_STROKE / stroke, LETTER_HEIGHT / tallest, 2 * LETTER_HEIGHT / tallest))
        stride = max(1, min(int(stroke), round(tallest / 40)))  # a coarse sample is enough for angles
        self.skew, self.slant = skew_and_slant(crop[::stride, ::stride]) if straighten else (0.0, 0.0)
        # Undo only half of a negative slant: the tails of ر and و and the bar of ك always lean that way.
        if self.slant < 0:
            self.slant /= 2
        linear = _straightening(self.skew, self.slant, scale)
        self.ink, offset = _warped(crop, linear, scale)
        inverse = np.linalg.inv(linear)
        self.matrix = np.column_stack([inverse, np.array([x, y]) - inverse @ offset]) * step
        """The 2 x 3 affine map from the frame to the original."""
        self.stroke = stroke_width(self.ink)
        if self.stroke > 4:
            morphology.fill_pinholes(self.ink, 0.15 * self.stroke**2)

    def to_image(self, points: "np.typing.ArrayLike") -> np.ndarray:
        return np.asarray(np.asarray(points, float) @ self.matrix[:, :2].T + self.matrix[:, 2])

    def from_image(self, points: "np.typing.ArrayLike") -> np.ndarray:
        shifted = np.asarray(points, float) - self.matrix[:, 2]
        return np.asarray(shifted @ np.linalg.inv(self.matrix[:, :2]).T)

    def cut(self, points: "np.typing.ArrayLike", confidence: float = 1.0) -> Cut:
        """Make a cut in the original's pixels from points in the frame."""
        return Cut(oriented(self.to_image(points)), round(float(confidence), 3))

    @cached_property
    def baseline(self) -> int:
        return baseline_row(self.ink, self.stroke)

    @cached_property
    def subwords(self) -> list[SubWord]:
        """The sub-words in reading order. Methods share them, and must not change them."""
        return find_subwords(self.ink, self.stroke, self.baseline)

    def paint(self, masks: Iterable[tuple[Piece, np.ndarray]]) -> np.ndarray:
        """Paint masks that are cropped like their pieces into one mask of the frame's shape."""
        whole = np.zeros(self.ink.shape, bool)
        for piece, mask in masks:
            whole[piece.window] |= mask
        return whole

    @cached_property
    def bodies(self) -> np.ndarray:
        return self.paint((part, part.mask) for part in self.subwords)

    @cached_property
    def marks(self) -> np.ndarray:
        """Dots, hamzas and vowel marks."""
        return np.asarray(self.ink & ~self.bodies)

    @cached_property
    def closed_loops(self) -> np.ndarray:
        return self.paint((part, part.loops) for part in self.subwords)

    @cached_property
    def open_loops(self) -> np.ndarray:
        return np.asarray(self.filled & ~self.bodies & ~self.closed_loops)

    @cached_property
    def filled(self) -> np.ndarray:
        """The bodies with their closed and open loops filled."""
        return self.paint((part, part.filled) for part in self.subwords)

    @cached_property
    def skeleton(self) -> np.ndarray:
        return morphology.thin(self.bodies)

    def stage(self, name: str, parts: dict[str, tuple[np.ndarray, Colour]]) -> Stage:
        """Paint named masks in their colours, with later ones on top, as a picture for the trace."""
        picture = np.full((*self.ink.shape, 3), 255, np.uint8)
        for mask, colour in parts.values():
            picture[mask] = colour
        return Stage(name, picture, self.matrix, {key: colour for key, (_, colour) in parts.items()})

    def stages(self) -> list[Stage]:
        """Draw the steps of preparing the frame, for the trace."""
        rows_from_baseline = np.abs(np.indices(self.ink.shape)[0] - self.baseline)
        band = {
            "Stroke width": (rows_from_baseline <= self.stroke / 2, (190, 222, 245)),
            "Ink": (self.ink, _INK),
        }
        bodies = {"Bodies": (self.bodies, _INK)}
        loops = {"Closed loops": (self.closed_loops, _SECOND), "Open loops": (self.open_loops, _ACCENT)}
        return [
            Stage("Skew and slant", self.ink, self.matrix),
            self.stage("Baseline", {**band, "Baseline": (rows_from_baseline == 0, _ACCENT)}),
            self.stage("Bodies and dots", {**bodies, "Dots and marks": (self.marks, _ACCENT)}),
            self.stage("Loops filled", {**bodies, **loops}),
            Stage("Thinned", self.skeleton, self.matrix),
        ]
