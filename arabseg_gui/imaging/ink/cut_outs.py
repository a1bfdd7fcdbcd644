"""Writing that was cut out along a polygon. The plain black or white outside it is called the fill."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.measures import hull_of, stroke_width

_FILLS = ((0, 16), (248, 255))
"""The grey levels of a black and of a white fill. JPEG leaves neither quite even."""
_MOST_PIXELS = 8_000_000
_LEAST_BORDER = 0.1  # the share of the image's border that must have the fill's level
_LEAST_FILL = 0.02  # of the image's area
_LEAST_PAPER = 0.15  # of the image's area
_INK_LEVEL = 0.75
"""A pixel that is darker than this share of the paper's level is ink."""
_LEAST_STEP = 6
"""If the paper and the fill differ by fewer grey levels, the cut edge is not mistaken for ink."""
_THICKNESS = 4
_LEAST_THICKNESS = 12
_THICKNESS_SHARE = 0.12
"""A piece of paper is at least so thick: in pen widths, in pixels, and as a share of the image's height."""
_LEAST_SOLIDITY = 0.55  # the share of its convex hull that a piece of paper covers
_WHITE_SHARE = 0.05  # if more of the inside is white, the white around it is paper and no fill
_RIM = np.ones((5, 5), np.uint8)
"""Reaches two pixels to each side of the cut, where the fill and the paper are mixed."""
_BLACK_SHARE = 0.005
"""If more than this share of the ink is as dark as a black fill, strokes may be joined to the fill."""


def _joined_to_border(mask: np.ndarray) -> np.ndarray:
    """Keep the parts of a mask that touch the image's border. An added frame joins them into one piece."""
    padded = np.pad(mask, 1, constant_values=True)
    _, pieces = cv2.connectedComponents(padded.view(np.uint8), connectivity=4)
    return np.asarray(pieces == pieces[0, 0])[1:-1, 1:-1]


def _without_strokes(fill: np.ndarray, pen: float) -> np.ndarray:
    """Remove from the mask `fill` the strokes that touch it. Black ink can be as dark as a black fill.

    An opening with a disc that is wider than the `pen` removes the strokes, and leaves the wide areas.
    """
    radius = int(pen) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1, 2 * radius + 1))
    margin = 2 * radius + 1
    padded = np.pad(fill, margin, constant_values=True)
    opened = cv2.morphologyEx(padded.view(np.uint8), cv2.MORPH_OPEN, disc).view(bool)
    wide_fill = _joined_to_border(opened[margin:-margin, margin:-margin])
    # Grow it again, because the opening has also rounded the fill's own corners.
    return np.asarray(fill & cv2.dilate(wide_fill.astype(np.uint8), disc).view(bool))


def _is_paper(inside: np.ndarray, pen: float) -> bool:
    """Say whether the area `inside` the fill is thick and solid enough to be a piece of paper.

    Otherwise it may be the strokes of a thick grey pen, which also have darker parts.
    """
    least_thickness = max(_THICKNESS * pen, _LEAST_THICKNESS, _THICKNESS_SHARE * min(inside.shape))
    if stroke_width(inside) < least_thickness:
        return False
    hull = hull_of(inside)
    return bool(np.count_nonzero(inside) >= _LEAST_SOLIDITY * cv2.contourArea(hull))


def _is_near(level: float, low: int, high: int) -> bool:
    """Say whether a grey level is too near to a fill's levels to be told from them."""
    return low - _LEAST_STEP < level < high + _LEAST_STEP


def _ends_in_a_step(grey: np.ndarray, inside: np.ndarray, low: int, high: int) -> bool:
    """Say whether the outermost pixels of `inside` differ clearly from the fill's levels, `low` to `high`.

    They do at a cut edge. Glare, and the light border around a stroke, fade slowly instead.
    """
    core = cv2.erode(inside.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool)
    rim = inside & ~core
    return bool(rim.any()) and not _is_near(float(np.median(grey[rim])), low, high)


def _find_fill(grey: np.ndarray, low: int, high: int) -> tuple[np.ndarray, float] | None:
    """Find the fill: the pixels with levels from `low` to `high` that are joined to the image's border.

    Return its mask and the paper's grey level. Return None if there is too little fill or too little paper,
    or if their levels are alike.
    """
    border = np.concatenate([grey[0], grey[-1], grey[:, 0], grey[:, -1]])
    if np.mean((border >= low) & (border <= high)) < _LEAST_BORDER:
        return None
    has_fill_level = (grey >= low) & (grey <= high)
    if 1 - has_fill_level.mean() < _LEAST_PAPER:
        return None
    paper = float(np.median(grey[~has_fill_level]))
    if _is_near(paper, low, high):
        return None
    fill = _joined_to_border(has_fill_level)
    if fill.mean() < _LEAST_FILL:  # a thin strip beside a scanned sheet is removed later, as clutter
        return None
    return fill, paper


def _fill_around_writing(grey: np.ndarray, low: int, high: int) -> np.ndarray | None:
    """Find a fill of the grey levels from `low` to `high`, around a piece of paper with writing on it."""
    fill_and_paper = _find_fill(grey, low, high)
    if fill_and_paper is None:
        return None
    fill, paper = fill_and_paper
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


def _paper_around(grey: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Give each pixel the grey level of the nearest paper. `inside` marks the pixels that are not fill."""
    size = max(3, min(grey.shape) // 2) | 1  # an odd number
    is_paper = inside & (grey > _INK_LEVEL * np.median(grey[inside]))
    # The level of a pixel of paper is the mean of the paper around it, which is `sums / weights`.
    sums = cv2.blur(np.where(is_paper, grey, 0).astype(np.float32), (size, size))
    weights = cv2.blur(is_paper.astype(np.float32), (size, size))
    # OpenCV gives each pixel of paper its own label, and every other pixel the label of the nearest one.
    _, nearest_label = cv2.distanceTransformWithLabels(
        (~is_paper).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    level_of_label = np.zeros(nearest_label.max() + 1, np.uint8)
    level_of_label[nearest_label[is_paper]] = np.rint(sums[is_paper] / weights[is_paper]).clip(0, 255)
    return np.asarray(level_of_label[nearest_label])


def with_paper_outside(grey: np.ndarray) -> np.ndarray:
    """Paint paper over the fill around a cut-out, so that the cut edge is not mistaken for ink."""
    if grey.size > _MOST_PIXELS or min(grey.shape) < 16:
        return grey
    for low, high in _FILLS:
        outside = _fill_around_writing(grey, low, high)
        if outside is None:
            continue
        outside = cv2.dilate(outside.astype(np.uint8), _RIM).view(bool)
        if not outside.all():
            return np.where(outside, _paper_around(grey, ~outside), grey)
    return grey
