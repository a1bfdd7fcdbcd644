"""Guiding pixels, and the paths that they lead from a point of a skeleton (Bahashwan et al., section 4.3).

A guide is a pixel of paper that says which way leads out of the word: TOP, BOTTOM, LEFT or RIGHT.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

INK, LEFT, RIGHT, BOTTOM, TOP, ENCLOSED = 0, 2, 4, 8, 16, 255

_RING = ((1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0))
"""Steps (x, y) anticlockwise from the upper right."""


@dataclass(frozen=True)
class Path:
    kind: Literal["top", "bottom", "loop"]
    points: list[tuple[int, int]]
    """Pixels (x, y). A straight run to the edge is given by its two ends."""


def _sees_guide_on_left(guides: np.ndarray) -> np.ndarray:
    """Mark the ENCLOSED pixels from which a walk to the left meets a guide before it meets ink."""
    column_numbers = np.arange(guides.shape[1], dtype=np.int32)
    columns = np.where(guides != ENCLOSED, column_numbers, 0)
    # A running maximum gives each pixel the nearest column on its left that is not ENCLOSED.
    nearest_column = np.maximum.accumulate(columns, axis=1)
    nearest = np.take_along_axis(guides, nearest_column, axis=1)
    return np.asarray((guides == ENCLOSED) & (nearest != INK) & (nearest != ENCLOSED))


def guiding_map(skeleton: np.ndarray) -> np.ndarray:
    """Label each pixel of paper with the way that leads out to the top or the bottom, or ENCLOSED."""
    guides = np.where(skeleton, INK, ENCLOSED).astype(np.uint8)
    has_ink_below = np.logical_or.accumulate(skeleton[::-1], axis=0)[::-1]
    has_ink_above = np.logical_or.accumulate(skeleton, axis=0)
    guides[~has_ink_below] = BOTTOM
    guides[~has_ink_above] = TOP
    sees_guide_on_right = _sees_guide_on_left(guides[:, ::-1])[:, ::-1]  # the same test, mirrored
    guides[sees_guide_on_right] = RIGHT
    guides[_sees_guide_on_left(guides)] = LEFT
    return guides


def _value(guides: np.ndarray, x: int, y: int) -> int:
    """Return the guide at (x, y). Beyond the sides of the image the way up is clear."""
    if y >= len(guides):
        return BOTTOM
    if y < 0 or not 0 <= x < guides.shape[1]:
        return TOP
    return int(guides.item(y, x))


def _follow(guides: np.ndarray, x: int, y: int, dx: int, dy: int) -> Path:
    """Walk along a wall of ink, and then follow the guides out of the word.

    The walk starts on paper at (x, y). (dx, dy) is the step from there to the wall: one pixel left, right, up
    or down. The walk always ends, because it either meets a guide or comes back to its start.
    """
    points = [(x, y)]
    start = (x, y, dx, dy)
    while (value := _value(guides, x, y)) == ENCLOSED:
        # The way ahead is the step to the wall, turned by a right angle.
        ahead_x = -dy
        ahead_y = dx
        if _value(guides, x + ahead_x, y + ahead_y) == INK:  # an inner corner: turn to follow the new wall
            dx, dy = ahead_x, ahead_y
        else:
            x, y = x + ahead_x, y + ahead_y
            points.append((x, y))
            if _value(guides, x, y) == ENCLOSED and _value(guides, x + dx, y + dy) != INK:
                # An outer corner: the wall has ended, so step around it.
                x = x + dx
                y = y + dy
                dx = -ahead_x
                dy = -ahead_y
                points.append((x, y))
        if (x, y, dx, dy) == start:
            return Path("loop", points)
    # A guide was met. Follow it sideways if need be, and then go straight up or down.
    while value in (LEFT, RIGHT):
        x += 1 if value == RIGHT else -1
        value = _value(guides, x, y)
    points.append((x, y))
    if value == TOP:
        return Path("top", [*points, (x, 0)])
    return Path("bottom", [*points, (x, len(guides) - 1)])


def trace_paths(guides: np.ndarray, x: int, y: int) -> list[Path]:
    """Trace one path for each group of paper pixels around the skeleton pixel (x, y).

    Going anticlockwise around the pixel, each path starts at the last paper before ink, and follows that ink.
    """
    is_ink = [_value(guides, x + dx, y + dy) == INK for dx, dy in _RING]
    paths = []
    for index, (dx, dy) in enumerate(_RING):
        following = (index + 1) % len(_RING)
        if not is_ink[index] and is_ink[following]:
            ink_dx, ink_dy = _RING[following]
            paths.append(_follow(guides, x + dx, y + dy, ink_dx - dx, ink_dy - dy))
    return paths
