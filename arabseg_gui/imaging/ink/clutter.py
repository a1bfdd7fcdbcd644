"""Ink that is not writing: ruled and dotted lines, page edges and specks."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.ink.measures import stroke_width

_MOST_SLOPE = 0.06  # of a ruled line
_MOST_LINES = 20_000  # that are tried as ruled lines
_MOST_PAIRS = 4_000_000  # of pieces whose distance is measured


def _lines_across(ink: np.ndarray) -> np.ndarray:
    """Find the nearly level lines that are inked from side to side, as N x 2 x 2 end points (x, y)."""
    width = ink.shape[1]
    none = np.empty((0, 2, 2), np.int32)
    edge = max(2, width // 50)
    left_rows = np.flatnonzero(ink[:, :edge].any(axis=1))
    right_rows = np.flatnonzero(ink[:, -edge:].any(axis=1))
    if width < 40 or not len(left_rows) or not len(right_rows):
        return none
    left, right = np.nonzero(np.abs(left_rows[:, None] - right_rows) <= _MOST_SLOPE * width)
    if not 0 < len(left) <= _MOST_LINES:
        return none
    start = left_rows[left]
    end = right_rows[right]
    near = cv2.dilate(ink.view(np.uint8), np.ones((3, 1), np.uint8)).view(bool)
    probes = np.linspace(0, width - 1, 64).astype(int)
    rows = np.rint(start[:, None] + (end - start)[:, None] * probes / (width - 1)).astype(int)
    is_inked = near[rows, probes].mean(axis=1) >= 0.96
    ends = np.stack([np.zeros_like(start), start, np.full_like(end, width - 1), end], axis=1)
    return np.asarray(ends[is_inked].reshape(-1, 2, 2), np.int32)


def _ruled_lines(ink: np.ndarray) -> np.ndarray:
    """Mark the thin straight lines that cross the whole image, except where a stroke crosses them."""
    height, width = ink.shape
    segments = _lines_across(ink)
    if not len(segments):
        return np.zeros(ink.shape, bool)
    grey = ink.view(np.uint8)
    lines = np.zeros(ink.shape, np.uint8)
    cv2.polylines(lines, list(segments), isClosed=False, color=1, thickness=1)
    lines = cv2.dilate(lines, np.ones((3, 1), np.uint8)) & grey
    rest = grey & ~lines
    pen = stroke_width(rest.view(bool))
    thickness = stroke_width(lines.view(bool))
    # A tightly cropped word's own baseline is as thick as its other strokes, and has no bare ends.
    inked = np.flatnonzero(cv2.morphologyEx(rest, cv2.MORPH_OPEN, np.ones((3, 1), np.uint8)).any(axis=0))
    bare = width - np.ptp(inked) if len(inked) else width
    if thickness > 0.75 * pen and bare < 4 * pen + 0.05 * width:
        return np.zeros(ink.shape, bool)
    reach = min(height, 2 * int(thickness) + 5)
    crossed = cv2.dilate(rest, np.ones((reach, 1), np.uint8))
    return np.asarray((lines & ~crossed).view(bool))


def _page_edges(ink: np.ndarray, pieces: np.ndarray, stats: np.ndarray) -> np.ndarray:
    """Tell for each piece whether it is a long, thin strip along a side of the image."""
    height, width = ink.shape
    x, y, w, h, _ = stats.T
    sides = (pieces[0], pieces[-1], pieces[:, 0], pieces[:, -1])
    # How many pixels each piece has on each side of the image.
    top, bottom, left, right = (np.bincount(side, minlength=len(stats)) for side in sides)
    near_top_or_bottom = (y < 0.06 * height) | (y + h > 0.94 * height)
    at_left_or_right = (x == 0) | (x + w == width)
    level_line = (w > 0.2 * width) & (w > 8 * h) & near_top_or_bottom
    upright_line = (h > 0.85 * height) & (h > 12 * w) & at_left_or_right
    lies_on_a_side = (np.maximum(top, bottom) > 0.7 * w) & (w > 3 * h)
    stands_on_a_side = (np.maximum(left, right) > 0.85 * h) & (h > 3 * w)
    touches_two_sides = (top + bottom > 0) & (left + right > 0)
    fills_a_corner = touches_two_sides & (top + bottom + left + right > 0.7 * (w + h))
    return np.asarray(level_line | upright_line | lies_on_a_side | stands_on_a_side | fills_a_corner)


def _edge_hairlines(shape: tuple[int, ...], stats: np.ndarray, pen: float) -> np.ndarray:
    """Tell for each piece whether it is a bit of the paper's edge: near a side, and finer than the pen."""
    height, width = shape
    x, y, w, h, area = stats.T
    beside = (h > 6 * w) & ((x + w < 0.04 * width) | (x > 0.96 * width))
    along = (w > 5 * h) & ((y + h < 0.04 * height) | (y > 0.96 * height))
    is_fine = area < 0.5 * pen * np.maximum(w, h)
    return np.asarray((beside | along) & is_fine)


def _near_the_writing(stats: np.ndarray, centres: np.ndarray, large: np.ndarray, pen: float) -> np.ndarray:
    """Tell for each piece whether it lies near one of the `large` pieces. A small one must lie nearer."""
    _, _, widths, heights, _ = stats.T
    reach = max(heights[large].max(), 6 * pen)
    low = stats[large, :2]
    high = stats[large, :2] + stats[large, 2:4]
    apart = np.maximum(0, np.maximum(low - centres[:, None], centres[:, None] - high))
    gap = np.hypot(apart[..., 0], apart[..., 1]).min(axis=1)
    is_sizeable = np.maximum(widths, heights) > 0.3 * reach
    return np.asarray((gap < 0.75 * reach) | (is_sizeable & (gap < 3 * reach)))


def find_clutter(ink: np.ndarray) -> np.ndarray:
    """Mark the part of `ink` that is not writing."""
    writing = ink & ~_ruled_lines(ink)
    writing &= ~dotted_lines(Pieces(writing), stroke_width(writing))
    count, pieces, stats, centres = cv2.connectedComponentsWithStats(writing.view(np.uint8), connectivity=8)
    keep = np.arange(count) > 0  # piece 0 is the paper
    edges = _page_edges(writing, pieces, stats)
    # In a crop that is tight around the writing, letters lie along the sides too.
    if (keep & ~edges).any() and not _is_tight(stats[keep & ~edges], ink.shape):
        keep &= ~edges
    elif count == 2 and stats[1, cv2.CC_STAT_WIDTH] > 15 * stats[1, cv2.CC_STAT_HEIGHT]:
        keep[1] = False  # the only piece is a line
    if not keep.any():
        return ink
    _, _, w, h, area = stats.T
    pen = stroke_width(keep.take(pieces))
    keep &= ~_edge_hairlines(ink.shape, stats, pen)
    keep &= area >= max(2.0, 0.15 * pen * pen)  # less is a speck
    large = keep & (area >= 0.12 * area[keep].max(initial=0)) & (np.maximum(w, h) > 2.5 * pen)
    if large.any() and large.sum() * count < _MOST_PAIRS:
        keep &= _near_the_writing(stats, centres, large, pen)
    return np.asarray(ink & ~keep.take(pieces))


def _is_tight(stats: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Tell whether the pieces reach three sides of the image."""
    low = stats[:, :2].min(axis=0)
    high = (stats[:, :2] + stats[:, 2:4]).max(axis=0)
    sides_reached = (low <= 1).sum() + (high >= np.array(shape[::-1]) - 1).sum()
    return bool(sides_reached >= 3)
