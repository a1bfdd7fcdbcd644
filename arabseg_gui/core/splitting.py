"""Which ink falls on which side of a cut.

Arabic runs from right to left, so the "earlier" side is the one that is read first: the right, or the top.
Masks are in cells, and cuts in pixels. A cell covers `step` x `step` pixels. A piece is some connected ink.
"""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut, Point, oriented
from arabseg_gui.core.junctions import grown
from arabseg_gui.core.masks import cells_of, pieces_of, under_line
from arabseg_gui.core.rays import RAY_STEP, directions_of, distances_to_paper, lean_factors, longest_ray
from arabseg_gui.core.segmentation import Segmentation

_SNAP_ANGLES = np.radians([0, 15, -15, 30, -30, 45, -45, 60, -60, 90])


def _is_mostly(groups: np.ndarray, flags: np.ndarray) -> np.ndarray:
    """Say for each group whether most of its cells are flagged.

    `groups` holds each cell's group number, and `flags` a boolean for each cell.
    """
    flagged_counts = np.bincount(groups, weights=flags)
    sizes = np.bincount(groups)
    return np.asarray(2 * flagged_counts > sizes)


def _earlier_half(shape: tuple[int, ...], line: np.ndarray) -> np.ndarray:
    """Mark the cells right of or above a line (N x 2, as x and y).

    The line's first end is extended straight up, and its last end straight down. With the right edge of the
    grid it then makes a polygon, which is filled.
    """
    height, width = shape
    x, y = line.T
    # These are outside both the grid and the line.
    top = min(-1, y.min() - 1)
    bottom = max(height, y.max() + 1)
    right = max(width, x.max() + 1)
    extended = np.array([(x[0], top), *line, (x[-1], bottom)], np.int32)
    outline = np.array([*extended, (right, bottom), (right, top)], np.int32)
    filled = np.zeros(shape, np.uint8)
    cv2.fillPoly(filled, [outline], 1)
    half = filled.view(bool)
    is_slanted = x.min() < x.max()
    if is_slanted:
        _fit_to_drawn_line(half, extended)
    return half


def _fit_to_drawn_line(half: np.ndarray, line: np.ndarray) -> None:
    """Make the edge of the mask `half` follow a line exactly, in place. The line crosses the whole grid.

    OpenCV may fill a polygon's slanted edge one cell past the same line when that is drawn. So the drawn
    line divides the cells into regions, and each region takes the value that most of its cells have.
    """
    x = line[:, 0]
    margin = 2
    columns = slice(max(0, x.min() - margin), max(0, x.max() + margin + 1))
    strip = half[:, columns]
    if not strip.size:
        return
    is_under_line = under_line(half.shape, line)[:, columns]
    regions = pieces_of(~is_under_line)
    value_of_region = _is_mostly(regions.ravel(), strip.ravel())
    half[:, columns] = np.where(is_under_line, strip, value_of_region[regions])


def split(ink: np.ndarray, cut: Cut, step: int, corner: tuple[int, int] = (0, 0)) -> np.ndarray:
    """Mark the part of `ink` that is read before the cut. `corner` is the x, y of the crop in the grid.

    A piece that the cut separates goes whole to the side where it touches the cut, so a tail stays with its
    letter. A piece that it does not touch goes where most of it lies. A piece that it crosses without
    separating, such as one side of a loop, is divided along the cut and its extension.
    """
    line = cells_of(np.asarray(cut.points) / step - corner)
    under_cut = under_line(ink.shape, line) & ink
    rest = ink & ~under_cut
    count, pieces = cv2.connectedComponents(rest.view(np.uint8), connectivity=8)

    # These have an entry for each cell of ink.
    cells = np.flatnonzero(ink)
    piece = pieces.ravel()[cells]
    is_early = _earlier_half(ink.shape, line).ravel()[cells]
    is_beside_cut = grown(under_cut).ravel()[cells]

    # These have an entry for each piece. The touches count its cells beside the cut, on each side.
    touches_early = np.bincount(piece[is_beside_cut & is_early], minlength=count)
    touches_late = np.bincount(piece[is_beside_cut & ~is_early], minlength=count)
    touches = touches_early + touches_late
    early_sizes = np.bincount(piece[is_early], minlength=count)
    sizes = np.bincount(piece, minlength=count)
    mostly_early = 2 * early_sizes > sizes
    whole_early = np.where(touches > 0, touches_early > touches_late, mostly_early)
    # A piece is divided if over a quarter of its touches are on each side of the cut.
    is_divided = 4 * np.minimum(touches_early, touches_late) > touches
    is_divided[0] = True  # piece 0 is the ink under the cut

    # In a divided piece each cell goes to its own side. In any other it goes with its piece.
    earlier = np.zeros(ink.shape, bool)
    earlier.ravel()[cells] = np.where(is_divided[piece], is_early, whole_early[piece])
    return earlier


def _falls_earlier(cut: Cut, other: Cut, ink: np.ndarray, earlier: np.ndarray, middle: np.ndarray) -> bool:
    """Tell whether the cut `other` lies on the side of `cut` that is read first.

    `earlier` marks the part of `ink` on that side. `middle` is the middle (x, y) of `other` in the masks.
    """
    column, row = np.floor(middle).astype(int)
    height, width = ink.shape
    if 0 <= row < height and 0 <= column < width and ink[row, column]:
        return bool(earlier[row, column])
    # It is on paper, so it is earlier if it is right of the cut.
    x, y = other.middle
    line = np.asarray(cut.points)
    top_first = np.argsort(line[:, 1])
    cut_xs, cut_ys = line[top_first].T
    cut_x_at_same_height = np.interp(y, cut_ys, cut_xs)
    return bool(x > cut_x_at_same_height)


def apply_cuts(uncut: Segmentation, cuts: Sequence[Cut]) -> Segmentation:
    """Divide all the letter ink of `uncut` into new letters, along cuts that are given in any order.

    A cut with no ink on one side is dropped; the others are kept as the same objects.
    """
    owner = uncut.owner.copy()
    used_cuts: list[Cut] = []

    def share(ink: np.ndarray, left: int, top: int, pending: list[Cut]) -> None:
        """Split `ink` at the middle one of the `pending` cuts, and do the same in both halves.

        `ink` is a crop of the grid that starts at `left` and `top`. The earlier half is done first, so
        `used_cuts` and the letters of `owner` are filled in reading order.
        """
        # Cropping each half to its ink keeps a long line fast.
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
        # No cut divides this ink, so it is one letter. Its index is the number of cuts before it.
        crop = owner[top : top + height, left : left + width]
        crop[ink] = len(used_cuts)

    if not uncut.labels:
        return uncut
    from_the_right = sorted(cuts, key=lambda cut: -cut.middle[0])
    share(owner >= 0, left=0, top=0, pending=from_the_right)
    letter_count = len(used_cuts) + 1
    return replace(uncut, owner=owner, cuts=tuple(used_cuts), labels=(None,) * letter_count)


def across_stroke(
    ink: np.ndarray, row: int, column: int, step: int, stroke_width: float, upright_bias: float = 0.6
) -> tuple[Point, ...]:
    """Find the shortest straight cut through an ink cell, ending just clear of the ink on both sides.

    `upright_bias` is the share by which a level cut counts as longer than an upright one. `stroke_width` and
    the result are in pixels.
    """
    directions = directions_of(_SNAP_ANGLES)
    both_ways = np.stack([-directions, directions], axis=1)  # (angle, back or forth, x and y)
    centre = np.array([column + 0.5, row + 0.5])
    distances = np.arange(RAY_STEP, longest_ray(stroke_width, step), RAY_STEP)
    rays = centre + both_ways[:, :, None] * distances[:, None]  # (angle, back or forth, distance, x and y)
    reach = distances_to_paper(ink, rays, distances)  # (angle, back or forth)

    lengths = reach.sum(axis=1)
    costs = lengths * lean_factors(_SNAP_ANGLES, upright_bias)
    best = costs.argmin()
    back, forth = reach[best] + 1  # one cell clear of the ink
    direction = directions[best]
    ends = np.array([centre - back * direction, centre + forth * direction])
    return oriented(ends * step)
