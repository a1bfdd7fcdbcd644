"""Ink that is not writing: ruled and dotted lines, page edges and specks."""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.ink.measures import stroke_width


def _ruled_lines(ink: np.ndarray) -> np.ndarray:
    """Thin straight lines that cross the whole image, except where a stroke crosses them."""
    height, width = ink.shape
    lines = np.zeros(ink.shape, np.uint8)
    edge = max(2, width // 50)
    if width < 40 or not (ink[:, :edge].any() and ink[:, -edge:].any()):
        return lines.view(bool)
    grey = ink.view(np.uint8)
    near = cv2.dilate(grey, np.ones((3, 1), np.uint8)).view(bool)
    starts = np.flatnonzero(ink[:, :edge].any(axis=1))
    ends = np.flatnonzero(ink[:, -edge:].any(axis=1))
    start, end = np.nonzero(np.abs(starts[:, None] - ends) <= 0.06 * width)
    if not 0 < len(start) <= 20000:
        return lines.view(bool)
    start, end = starts[start], ends[end]
    probes = np.linspace(0, width - 1, 64).astype(int)
    rows = np.rint(start[:, None] + (end - start)[:, None] * probes / (width - 1)).astype(int)
    straight = near[rows, probes].mean(axis=1) >= 0.96
    if not straight.any():
        return lines.view(bool)
    segments = np.stack([0 * start, start, 0 * end + width - 1, end], axis=1)[straight]
    cv2.polylines(lines, list(segments.reshape(-1, 2, 2).astype(np.int32)), False, 1, 1)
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
    """For each piece, whether it is a long sliver lying along a side of the image."""
    height, width = ink.shape
    x, y, w, h, _ = stats.T
    sides = (pieces[0], pieces[-1], pieces[:, 0], pieces[:, -1])
    top, bottom, left, right = (np.bincount(side, minlength=len(stats)) for side in sides)
    level = (w > 0.2 * width) & (w > 8 * h) & ((y < 0.06 * height) | (y + h > 0.94 * height))
    upright = (h > 0.85 * height) & (h > 12 * w) & ((x == 0) | (x + w == width))
    lying = (np.maximum(top, bottom) > 0.7 * w) & (w > 3 * h)
    standing = (np.maximum(left, right) > 0.85 * h) & (h > 3 * w)
    corner = (top + bottom + left + right > 0.7 * (w + h)) & (top + bottom > 0) & (left + right > 0)
    return np.asarray(level | upright | lying | standing | corner)


def find_clutter(ink: np.ndarray) -> np.ndarray:
    """The part of `ink` that is not writing."""
    writing = ink & ~_ruled_lines(ink)
    writing &= ~dotted_lines(writing, stroke_width(writing))
    count, pieces, stats, centres = cv2.connectedComponentsWithStats(writing.view(np.uint8), connectivity=8)
    keep = np.arange(count) > 0
    edges = _page_edges(writing, pieces, stats)
    # In a crop that is tight around the writing, letters lie along the sides too.
    if (keep & ~edges).any() and not _is_tight(stats[keep & ~edges], ink.shape):
        keep &= ~edges
    elif count == 2 and stats[1, 2] > 15 * stats[1, 3]:
        keep[1] = False
    if not keep.any():
        return ink
    x, y, w, h, area = stats.T
    pen = stroke_width(keep.take(pieces))
    # The paper's edge often shows as a broken hairline, a little inside the image and finer than the pen.
    height, width = ink.shape
    beside = (h > 6 * w) & ((x + w < 0.04 * width) | (x > 0.96 * width))
    along = (w > 5 * h) & ((y + h < 0.04 * height) | (y > 0.96 * height))
    keep &= ~((beside | along) & (area < 0.5 * pen * np.maximum(w, h)))
    keep &= area >= max(2.0, 0.15 * pen * pen)
    large = keep & (area >= 0.12 * area[keep].max(initial=0)) & (np.maximum(w, h) > 2.5 * pen)
    if large.any() and large.sum() * count < 4_000_000:
        reach = max(h[large].max(), 6 * pen)
        low = stats[large, :2]
        high = stats[large, :2] + stats[large, 2:4]
        apart = np.maximum(0, np.maximum(low - centres[:, None], centres[:, None] - high))
        gap = np.hypot(apart[..., 0], apart[..., 1]).min(axis=1)
        keep &= (gap < 0.75 * reach) | ((np.maximum(w, h) > 0.3 * reach) & (gap < 3 * reach))
    return np.asarray(ink & ~keep.take(pieces))


def _is_tight(stats: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Whether the pieces reach three sides of the image."""
    low = stats[:, :2].min(axis=0)
    high = (stats[:, :2] + stats[:, 2:4]).max(axis=0)
    return int((low <= 1).sum() + (high >= np.array(shape[::-1]) - 1).sum()) >= 3
