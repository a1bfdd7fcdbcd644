"""Writing that was cut out along a polygon, with plain black or white outside it."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.measures import hull_of, stroke_width

_FILLS = ((0, 16), (248, 255))
"""The grey levels of a black and of a white fill. JPEG leaves neither quite even."""
_MOST_PIXELS = 8_000_000
_LEAST_BORDER = 0.1
_LEAST_FILL = 0.02
_LEAST_PAPER = 0.15
_INK_LEVEL = 0.75
"""Of the paper's level."""
_LEAST_STEP = 6
"""The grey levels between the paper and the fill, under which the cut is not seen as ink."""
_THICKNESS = 4
_LEAST_THICKNESS = 12
_THICKNESS_SHARE = 0.12
"""A piece of paper is at least so thick: in pen widths, in pixels, and as a share of the image's height."""
_LEAST_SOLIDITY = 0.55
_WHITE_SHARE = 0.05
_RIM = np.ones((5, 5), np.uint8)
"""Reaches two pixels to each side of the cut, where the fill and the paper are mixed."""
_BLACK_SHARE = 0.005
"""Ink of which more is as dark as a black fill may be joined to that fill."""


def _joined_to_border(mask: np.ndarray) -> np.ndarray:
    padded = np.pad(mask, 1, constant_values=True)
    _, pieces = cv2.connectedComponents(padded.view(np.uint8), connectivity=4)
    return np.asarray(pieces == pieces[0, 0])[1:-1, 1:-1]


def _without_strokes(fill: np.ndarray, pen: float) -> np.ndarray:
    """Take the strokes off a fill that they touch. Black ink can be as dark as a black fill."""
    radius = int(pen) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1, 2 * radius + 1))
    margin = 2 * radius + 1
    padded = np.pad(fill, margin, constant_values=True)
    opened = cv2.morphologyEx(padded.view(np.uint8), cv2.MORPH_OPEN, disc).view(bool)
    wide = _joined_to_border(opened[margin:-margin, margin:-margin])
    # The opening has also rounded the fill's own corners.
    return np.asarray(fill & cv2.dilate(wide.astype(np.uint8), disc).view(bool))


def _is_paper(inside: np.ndarray, pen: float) -> bool:
    """Tell a piece of paper from the strokes of a thick grey pen, which also have darker parts."""
    least = max(_THICKNESS * pen, _LEAST_THICKNESS, _THICKNESS_SHARE * min(inside.shape))
    if stroke_width(inside) < least:
        return False
    hull = hull_of(inside)
    return bool(np.count_nonzero(inside) >= _LEAST_SOLIDITY * cv2.contourArea(hull))


def _is_near(level: float, low: int, high: int) -> bool:
    """Say whether a grey level is too near to a fill's levels to be told from them."""
    return low - _LEAST_STEP < level < high + _LEAST_STEP


def _ends_in_a_step(grey: np.ndarray, inside: np.ndarray, low: int, high: int) -> bool:
    """Say whether the paper keeps its own level up to its rim. Glare and a stroke's halo fade instead."""
    core = cv2.erode(inside.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    rim = inside & ~core
    return bool(rim.any()) and not _is_near(float(np.median(grey[rim])), low, high)


def _find_fill(grey: np.ndarray, low: int, high: int) -> tuple[np.ndarray, float] | None:
    """Find the pixels from `low` to `high` that are joined to the border, and the level of the paper.

    Return None if there is too little of either, or if they look alike.
    """
    border = np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])
    if np.mean((border >= low) & (border <= high)) < _LEAST_BORDER:
        return None
    plain = (grey >= low) & (grey <= high)
    if 1 - plain.mean() < _LEAST_PAPER:
        return None
    paper = float(np.median(grey[~plain]))
    if _is_near(paper, low, high):
        return None
    fill = _joined_to_border(plain)
    if fill.mean() < _LEAST_FILL:  # the sliver beside a scanned sheet is left to the rules for clutter
        return None
    return fill, paper


def _outside(grey: np.ndarray, low: int, high: int) -> np.ndarray | None:
    """Find a fill of the grey levels from `low` to `high`, around a piece of paper with writing on it."""
    found = _find_fill(grey, low, high)
    if found is None:
        return None
    fill, paper = found
    inside = cv2.erode((~fill).view(np.uint8), _RIM).view(bool)
    ink = inside & (grey < _INK_LEVEL * paper)
    if not ink.any() or np.count_nonzero(ink) > np.count_nonzero(inside) / 2:
        return None
    pen = stroke_width(ink)
    if not _is_paper(inside, pen) or not _ends_in_a_step(grey, inside, low, high):
        return None
    is_black = low == 0
    if is_black:
        has_black_ink = np.mean(grey[ink] <= high) > _BLACK_SHARE
        return _without_strokes(fill, pen) if has_black_ink else fill
    has_white_loops = np.mean(grey[inside] >= low) > _WHITE_SHARE  # then these are letters on white paper
    return None if has_white_loops else fill


def _paper_around(grey: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Give each pixel the level of the nearest paper, from the pixels that are `known` to be paper or ink."""
    size = max(3, min(grey.shape) // 2) | 1  # an odd number
    is_paper = known & (grey > _INK_LEVEL * np.median(grey[known]))
    # The level of a pixel of paper is the mean of the paper around it, which is `sums / weights`.
    sums = cv2.blur(np.where(is_paper, grey, 0).astype(np.float32), (size, size))
    weights = cv2.blur(is_paper.astype(np.float32), (size, size))
    _, nearest = cv2.distanceTransformWithLabels(
        (~is_paper).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    levels = np.zeros(nearest.max() + 1, np.uint8)
    levels[nearest[is_paper]] = np.rint(sums[is_paper] / weights[is_paper]).clip(0, 255)
    return np.asarray(levels[nearest])


def with_paper_outside(grey: np.ndarray) -> np.ndarray:
    """Put paper in place of the fill around a cut-out, whose edge would else be taken for ink."""
    if grey.size > _MOST_PIXELS or min(grey.shape) < 16:
        return grey
    for low, high in _FILLS:
        outside = _outside(grey, low, high)
        if outside is None:
            continue
        outside = cv2.dilate(outside.astype(np.uint8), _RIM).view(bool)
        if not outside.all():
            return np.where(outside, _paper_around(grey, ~outside), grey)
    return grey
