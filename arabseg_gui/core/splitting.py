"""Which ink falls on which side of a cut."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, Point, oriented
from arabseg_gui.core.junctions import grown
from arabseg_gui.core.masks import cells_of, is_set_at, pieces_of, under_line
from arabseg_gui.core.segmentation import Segmentation

_SNAP_ANGLES = np.radians([0, 15, -15, 30, -30, 45, -45, 60, -60, 90])


def _is_mostly(groups: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Say for each group whether most of its cells are flagged. Both arrays have an entry for each cell."""
    return np.asarray(2 * np.bincount(groups, weights=flags) > np.bincount(groups))


def _earlier_half(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Mark the cells right of or above a line. The line's ends are extended straight up and down."""
    height, width = shape
    x, y = line.T
    top = min(-1, y.min() - 1)
    bottom = max(height, y.max() + 1)
    right = max(width, x.max() + 1)
    extended = np.array([(x[0], top), *line, (x[-1], bottom)], np.int32)
    outline = np.array([*extended, (right, bottom), (right, top)], np.int32)
    filled = np.zeros(shape, np.uint8)
    cv2.fillPoly(filled, [outline], 1)
    half = filled.view(bool)
    near_line = np.s_[:, max(0, x.min() - 2) : max(0, x.max() + 3)]
    is_slanted = x.min() < x.max()
    if is_slanted and half[near_line].size:
        # A filled polygon's slanted edge can go a cell past the drawn line, so the drawn line decides.
        sides = pieces_of(~under_line(shape, extended)[near_line])
        is_earlier_side = _is_mostly(sides.ravel(), half[near_line].ravel())
        half[near_line] = np.where(sides > 0, is_earlier_side[sides], half[near_line])
    return half


def split(ink: np.ndarray, cut: Cut, step: int, corner: tuple[int, int] = (0, 0)) -> np.ndarray:
    """Mark the part of `ink` that is read before the cut. `corner` is the x, y of the crop in the grid.

    A piece that the cut separates goes whole to the side where it touches the cut, so a tail stays with its
    letter. A piece that it does not touch goes where most of it lies. A piece that it crosses without
    separating, such as one side of a loop, is divided along the cut and its extension.
    """
    line = cells_of(np.asarray(cut.points) / step - corner)
    under_cut = under_line(ink.shape, line) & ink
    count, pieces = cv2.connectedComponents((ink & ~under_cut).view(np.uint8), connectivity=8)

    # These have an entry for each cell of ink.
    cells = np.flatnonzero(ink)
    piece = pieces.ravel()[cells]
    is_early = _earlier_half(ink.shape, line).ravel()[cells]
    is_beside_cut = grown(under_cut).ravel()[cells]

    # These have an entry for each piece.
    touches_early = np.bincount(piece[is_beside_cut & is_early], minlength=count)
    touches_late = np.bincount(piece[is_beside_cut & ~is_early], minlength=count)
    touches = touches_early + touches_late
    mostly_early = 2 * np.bincount(piece[is_early], minlength=count) > np.bincount(piece, minlength=count)
    whole_early = np.where(touches > 0, touches_early > touches_late, mostly_early)
    is_divided = 4 * np.minimum(touches_early, touches_late) > touches  # it touches both sides of the cut
    is_divided[0] = True  # the cells under the cut
    earlier = np.zeros(ink.shape, bool)
    earlier.ravel()[cells] = np.where(is_divided[piece], is_early, whole_early[piece])
    return earlier


def _falls_earlier(cut: Cut, other: Cut, ink: np.ndarray, earlier: np.ndarray, middle: np.ndarray) -> bool:
    """Tell whether `other` belongs to the ink read before `cut`. `middle` is its x and y in the masks."""
    column, row = np.floor(middle).astype(int)
    height, width = ink.shape
    if 0 <= row < height and 0 <= column < width and ink[row, column]:
        return bool(earlier[row, column])
    # It is on paper, so it is earlier if it is right of the cut.
    x, y = other.middle
    line = np.asarray(cut.points)
    cut_x, cut_y = line[np.argsort(line[:, 1])].T
    return bool(x > np.interp(y, cut_y, cut_x))


def apply_cuts(uncut: Segmentation, cuts: Sequence[Cut]) -> Segmentation:
    """Share the letter ink of `uncut` out by cuts given in any order.

    A cut with no ink on one side is dropped; the others are kept as the same objects.
    """
    owner = uncut.owner.copy()
    used_cuts: list[Cut] = []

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
                    middle = np.asarray(other.middle) / uncut.step - (left, top)
                    if _falls_earlier(cut, other, ink, earlier, middle):
                        earlier_cuts.append(other)
                    else:
                        later_cuts.append(other)
                share(earlier, left, top, earlier_cuts)
                used_cuts.append(cut)
                share(later, left, top, later_cuts)
                return
        owner[top : top + height, left : left + width][ink] = len(used_cuts)

    if not uncut.labels:
        return uncut
    from_the_right = sorted(cuts, key=lambda cut: -cut.middle[0])
    share(owner >= 0, left=0, top=0, pending=from_the_right)
    return replace(uncut, owner=owner, cuts=tuple(used_cuts), labels=(None,) * (len(used_cuts) + 1))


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
    both_ways = np.stack([-directions, directions])
    rays = both_ways[:, :, None] * distances[:, None] + centre
    is_ink = is_set_at(ink, rays)
    is_ink[..., -1] = False  # so that every ray ends
    reach = distances[is_ink.argmin(axis=2)]  # how far each ray goes before it meets paper
    lean_cost = 1 + upright_bias * np.abs(_SNAP_ANGLES) / (np.pi / 2)
    best = (reach.sum(axis=0) * lean_cost).argmin()
    back, forth = reach[:, best] + 1
    direction = directions[best]
    ends = np.array([centre - back * direction, centre + forth * direction])
    return oriented(ends * step)
