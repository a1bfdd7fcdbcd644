"""Which ink falls on which side of a cut."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, Point, oriented
from arabseg_gui.core.segmentation import Segmentation

_RING = np.ones((3, 3), np.uint8)
_SNAP_ANGLES = np.radians([0, 15, -15, 30, -30, 45, -45, 60, -60, 90])


def _grid_line(cut: Cut, step: int, corner: tuple[int, int]) -> np.ndarray:
    return np.asarray(np.floor(np.clip(np.asarray(cut.points) / step - corner, -30000, 30000)), np.int32)


def _earlier_half(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Mark all that is right of or above a line, whose ends are extended straight up and down."""
    top = min(-1, line[:, 1].min() - 1)
    bottom = max(shape[0], line[:, 1].max() + 1)
    right = max(shape[1], line[:, 0].max() + 1)
    outline = np.array(
        [(line[0, 0], top), *line, (line[-1, 0], bottom), (right, bottom), (right, top)], np.int32
    )
    half = np.zeros(shape, np.uint8)
    cv2.fillPoly(half, [outline], 1)
    first, last = line[:, 0].min(), line[:, 0].max()
    near = np.s_[:, max(0, first - 2) : max(0, last + 3)]
    if first < last and half[near].size:
        # A filled polygon's slanted edge can stray a cell past the drawn line, so the drawn line decides.
        fence = np.zeros(shape, np.uint8)
        cv2.polylines(fence, [outline[:-2]], False, 1, 1, cv2.LINE_4)
        _, sides = cv2.connectedComponents(1 - fence[near], connectivity=8)
        early = 2 * np.bincount(sides.ravel(), half[near].ravel()) > np.bincount(sides.ravel())
        half[near] = np.where(sides > 0, early[sides], half[near])
    return half.view(bool)


def split(ink: np.ndarray, cut: Cut, step: int, corner: tuple[int, int] = (0, 0)) -> np.ndarray:
    """Mark the part of `ink` that is read before the cut. `corner` is the x, y of the crop in the grid.

    A piece that the cut separates goes whole to the side where it touches the cut, so a tail stays with its
    letter. A piece that it does not touch goes where most of it lies. A piece that it crosses without
    separating, such as one side of a loop, is divided along the cut and its extension.
    """
    line = _grid_line(cut, step, corner)
    half = _earlier_half(ink.shape, line)
    blade = np.zeros(ink.shape, np.uint8)
    cv2.polylines(blade, [line], False, 1, 1, cv2.LINE_4)
    count, pieces = cv2.connectedComponents((ink & ~blade.view(bool)).view(np.uint8), connectivity=8)
    cells = np.flatnonzero(ink)
    piece = pieces.ravel()[cells]
    early = half.ravel()[cells]
    beside = cv2.dilate(blade & ink, _RING).view(bool).ravel()[cells]
    touches_early = np.bincount(piece[beside & early], minlength=count)
    touches_late = np.bincount(piece[beside & ~early], minlength=count)
    touches = touches_early + touches_late
    mostly_early = 2 * np.bincount(piece[early], minlength=count) > np.bincount(piece, minlength=count)
    whole_early = np.where(touches > 0, touches_early > touches_late, mostly_early)
    parted = 4 * np.minimum(touches_early, touches_late) > touches  # it touches both sides of the cut
    parted[0] = True  # the cells under the blade
    earlier = np.zeros(ink.shape, bool)
    earlier.ravel()[cells] = np.where(parted[piece], early, whole_early[piece])
    return earlier


def _falls_earlier(cut: Cut, other: Cut, ink: np.ndarray, earlier: np.ndarray, at: np.ndarray) -> bool:
    """Tell whether `other`, whose middle is the cell `at`, belongs to the ink read before `cut`."""
    column, row = at
    if 0 <= row < ink.shape[0] and 0 <= column < ink.shape[1] and ink[row, column]:
        return bool(earlier[row, column])
    x, y = other.middle
    line = np.asarray(cut.points)
    downwards = line[np.argsort(line[:, 1])]
    return bool(x > np.interp(y, downwards[:, 1], downwards[:, 0]))


def apply_cuts(uncut: Segmentation, cuts: Sequence[Cut]) -> Segmentation:
    """Share the letter ink of `uncut` out by cuts given in any order.

    A cut with no ink on one side is dropped; the others are kept as the same objects.
    """
    owner = uncut.owner.copy()
    kept: list[Cut] = []
    middles = {id(cut): np.asarray(cut.middle) / uncut.step for cut in cuts}

    # Halving keeps a long line's cost near linear, since each half is cropped to its ink.
    def share(ink: np.ndarray, left: int, top: int, pending: list[Cut]) -> None:
        """Split a crop of ink at its middle cut, and do the same in both halves until no cut is left."""
        x, y, width, height = cv2.boundingRect(ink.view(np.uint8))
        ink = np.ascontiguousarray(ink[y : y + height, x : x + width])
        left = left + x
        top = top + y
        while pending:
            cut = pending.pop(len(pending) // 2)
            earlier = split(ink, cut, uncut.step, (left, top))
            later = ink & ~earlier
            if earlier.any() and later.any():
                earlier_cuts = []
                later_cuts = []
                for other in pending:
                    at = np.floor(middles[id(other)] - (left, top)).astype(int)
                    if _falls_earlier(cut, other, ink, earlier, at):
                        earlier_cuts.append(other)
                    else:
                        later_cuts.append(other)
                share(earlier, left, top, earlier_cuts)
                kept.append(cut)
                share(later, left, top, later_cuts)
                return
        owner[top : top + height, left : left + width][ink] = len(kept)

    if not uncut.labels:
        return uncut
    share(owner >= 0, 0, 0, sorted(cuts, key=lambda cut: -middles[id(cut)][0]))
    return replace(uncut, owner=owner, cuts=tuple(kept), labels=(None,) * (len(kept) + 1))


def across_stroke(
    ink: np.ndarray, row: int, column: int, step: int, stroke_width: float, upright_bias: float = 0.6
) -> tuple[Point, ...]:
    """Find the shortest straight cut through an ink cell, ending just clear of the ink on both sides.

    `upright_bias` is how much longer a level cut counts than an upright one of the same length.
    """
    distances = np.arange(0.5, 6 * stroke_width / step + 4, 0.5)
    directions = np.stack([np.sin(_SNAP_ANGLES), np.cos(_SNAP_ANGLES)], axis=1)
    centre = np.array([column + 0.5, row + 0.5])
    # The axes are: way (back or forth), angle, distance, and (x, y).
    rays = np.stack([-directions, directions])[:, :, None, :] * distances[:, None] + centre
    x, y = np.floor(rays[..., 0]).astype(int), np.floor(rays[..., 1]).astype(int)
    inside = (x >= 0) & (x < ink.shape[1]) & (y >= 0) & (y < ink.shape[0])
    inked = inside & ink[y.clip(0, ink.shape[0] - 1), x.clip(0, ink.shape[1] - 1)]
    inked[..., -1] = False  # so that every ray ends
    reach = distances[inked.argmin(axis=2)]  # how far each ray goes before it meets paper
    lean_cost = 1 + upright_bias * np.abs(_SNAP_ANGLES) / (np.pi / 2)
    best = (reach.sum(axis=0) * lean_cost).argmin()
    back, forth = reach[:, best] + 1
    return oriented(np.array([centre - back * directions[best], centre + forth * directions[best]]) * step)
