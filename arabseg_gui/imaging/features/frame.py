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

_MIN_STROKE = 3.0  # the pen width, in the frame's pixels, that scaling tries to reach
_MARGIN = 6  # pixels of paper around the ink
_BLUR_BELOW_SCALE = 0.7  # ink that shrinks more is blurred first, or thin strokes would break
_BLUR_SIGMA = 0.35  # in the frame's pixels
_PINHOLE_AREA = 0.15  # in squared pen widths; a hole up to this size is a flaw of the stroke
_THINNEST_WITH_PINHOLES = 4  # pixels; with a pen up to this width, a tiny hole may be a real loop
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
    # The corners of the ink's convex hull show how much room the transformed ink needs.
    hull_corners = cv2.convexHull(ink_points).reshape(-1, 2) + 0.5  # N x 2, at the pixels' centres
    moved_corners = hull_corners @ linear.T
    offset = _MARGIN + scale - moved_corners.min(axis=0)
    size = np.ceil(moved_corners.max(axis=0) + offset + _MARGIN + scale).astype(int)
    grey = crop.view(np.uint8) * np.uint8(255)
    if scale < _BLUR_BELOW_SCALE:
        grey = cv2.GaussianBlur(grey, (0, 0), _BLUR_SIGMA / scale, borderType=cv2.BORDER_CONSTANT)
    # The halves are needed because OpenCV puts pixel centres at whole numbers, and the frame at halves.
    opencv_offset = offset + linear @ (0.5, 0.5) - 0.5
    warp = np.column_stack([linear, opencv_offset])  # 2 x 3
    warped = cv2.warpAffine(grey, warp, tuple(size.tolist()))
    # The threshold is well under half of 255, because thin strokes fade as they shrink and must not vanish.
    threshold = min(100, 0.4 * warped.max())
    return warped > threshold, offset


def _writing_height(crop: np.ndarray, stroke: float) -> float:
    """Measure the tallest piece of ink. If all pieces are low, guess from the pen or from the whole crop."""
    _, _, stats, _ = cv2.connectedComponentsWithStats(crop.view(np.uint8), connectivity=8)
    stats_without_background = stats[1:]
    tallest_piece = stats_without_background[:, cv2.CC_STAT_HEIGHT].max(initial=1)
    return float(max(tallest_piece, 4 * stroke, len(crop) / 4))


class Frame:
    """The writing straightened and scaled to a standard size, with the masks that methods work on.

    Masks share one shape. Points are (x, y) with pixel centres at halves, as in the original.
    """

    def __init__(self, ink: np.ndarray, step: int, stroke: float, straighten: bool = True) -> None:
        """Straighten the mask `ink`, with cells of `step` pixels. `stroke` is the pen width in cells."""
        x, y, width, height = cv2.boundingRect(ink.view(np.uint8))
        crop = np.ascontiguousarray(ink[y : y + max(1, height), x : x + max(1, width)])
        tallest = _writing_height(crop, stroke)
        standard_scale = LETTER_HEIGHT / tallest
        # Writing with a thin pen is made up to twice the standard size, so that its strokes are wide enough.
        scale = float(np.clip(_MIN_STROKE / stroke, standard_scale, 2 * standard_scale))
        stride = max(1, min(int(stroke), round(tallest / 40)))  # a coarse sample is enough for angles
        self.skew, self.slant = skew_and_slant(crop[::stride, ::stride]) if straighten else (0.0, 0.0)
        # Undo only half of a negative slant: the tails of ر and و and the bar of ك always lean that way.
        if self.slant < 0:
            self.slant /= 2
        linear = _straightening(self.skew, self.slant, scale)
        self.ink, offset = _warped(crop, linear, scale)
        inverse = np.linalg.inv(linear)
        origin = np.array([x, y]) - inverse @ offset  # the frame's point (0, 0), in cells of `ink`
        self.matrix = np.column_stack([inverse, origin]) * step
        """The 2 x 3 affine map from the frame to the original."""
        self.stroke = stroke_width(self.ink)
        if self.stroke > _THINNEST_WITH_PINHOLES:
            morphology.fill_pinholes(self.ink, _PINHOLE_AREA * self.stroke**2)

    def to_image(self, points: "np.typing.ArrayLike") -> np.ndarray:
        """Map points (x, y) from the frame to the original's pixels."""
        linear, shift = self.matrix[:, :2], self.matrix[:, 2]
        return np.asarray(np.asarray(points, float) @ linear.T + shift)

    def from_image(self, points: "np.typing.ArrayLike") -> np.ndarray:
        """Map points (x, y) from the original's pixels to the frame."""
        linear, shift = self.matrix[:, :2], self.matrix[:, 2]
        shifted = np.asarray(points, float) - shift
        return np.asarray(shifted @ np.linalg.inv(linear).T)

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
        """A mask of the letters without their dots and other marks."""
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
        """The paper inside loops that the pen did not close."""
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
        row_of_pixel, _ = np.indices(self.ink.shape)
        rows_from_baseline = np.abs(row_of_pixel - self.baseline)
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
