"""Ink that is not writing: ruled and dotted lines, page edges and specks.

`stats` is OpenCV's table of the connected pieces. Each row holds a piece's left, top, width, height and area.
`pen` is the stroke width in pixels.
"""

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.ink.leaders import dotted_lines
from arabseg_gui.imaging.ink.measures import stroke_width

_MOST_SLOPE = 0.06  # of a ruled line
_MOST_LINES = 20_000  # that are tried as ruled lines
_SHORTEST_LINE = 40  # pixels; a narrower image has no ruled line
_PROBES = 64  # the places at which a possible line is tested for ink
_INKED_SHARE = 0.96  # of those places, on a ruled line
_MOST_PAIRS = 4_000_000  # of pieces whose distance is measured


def _line_ends(ink: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the possible ends of a ruled line, as rows at the image's left side and rows at its right side.

    Every two inked rows that are nearly level with each other make one pair.
    """
    width = ink.shape[1]
    edge = max(2, width // 50)  # the columns that count as a side
    left_rows = np.flatnonzero(ink[:, :edge].any(axis=1))
    right_rows = np.flatnonzero(ink[:, -edge:].any(axis=1))
    rises = np.abs(left_rows[:, None] - right_rows)  # left rows x right rows
    left, right = np.nonzero(rises <= _MOST_SLOPE * width)
    return left_rows[left], right_rows[right]


def _lines_across(ink: np.ndarray) -> np.ndarray:
    """Find the nearly level lines that are inked from side to side, as N x 2 x 2 end points (x, y).

    Each possible line is tested for ink at a few columns, the probes. The ink may be one row off.
    """
    width = ink.shape[1]
    no_lines = np.empty((0, 2, 2), np.int32)
    if width < _SHORTEST_LINE:
        return no_lines
    left_y, right_y = _line_ends(ink)
    if not 0 < len(left_y) <= _MOST_LINES:
        return no_lines
    near_ink = cv2.dilate(ink.view(np.uint8), np.ones((3, 1), np.uint8)).view(bool)
    columns = np.linspace(0, width - 1, _PROBES).astype(int)
    rises = np.outer(right_y - left_y, columns) / (width - 1)  # lines x probes
    rows = np.rint(left_y[:, None] + rises).astype(int)
    is_inked = near_ink[rows, columns].mean(axis=1) >= _INKED_SHARE
    left_ends = np.column_stack([np.zeros_like(left_y), left_y])
    right_ends = np.column_stack([np.full_like(right_y, width - 1), right_y])
    ends = np.stack([left_ends, right_ends], axis=1)
    return np.asarray(ends[is_inked], np.int32)


def _is_own_baseline(rest: np.ndarray, thickness: float) -> bool:
    """Say whether a line across the image is the word's own joining stroke, and not a ruled line.

    `thickness` is the line's, in pixels. `rest` is the other ink, as 0 and 1.
    """
    width = rest.shape[1]
    pen = stroke_width(rest.view(bool))
    without_hairlines = cv2.morphologyEx(rest, cv2.MORPH_OPEN, np.ones((3, 1), np.uint8))
    inked_columns = np.flatnonzero(without_hairlines.any(axis=0))
    # The length by which the line goes on past the other ink.
    bare_length = width - np.ptp(inked_columns) if len(inked_columns) else width
    is_as_thick_as_pen = thickness > 0.75 * pen
    ends_near_writing = bare_length < 4 * pen + 0.05 * width
    return bool(is_as_thick_as_pen and ends_near_writing)


def _ruled_lines(ink: np.ndarray) -> np.ndarray:
    """Mark the thin straight lines that cross the whole image, except where a stroke crosses them."""
    segments = _lines_across(ink)
    if not len(segments):
        return np.zeros(ink.shape, bool)
    lines = np.zeros(ink.shape, np.uint8)
    cv2.polylines(lines, list(segments), isClosed=False, color=1, thickness=1)
    # Widen the drawn lines to three rows, and keep only what is ink.
    lines = cv2.dilate(lines, np.ones((3, 1), np.uint8)) & ink.view(np.uint8)
    rest = ink.view(np.uint8) & ~lines
    thickness = stroke_width(lines.view(bool))
    if _is_own_baseline(rest, thickness):
        return np.zeros(ink.shape, bool)
    # Where other ink is just above or below a line, a stroke crosses it. That part is writing.
    reach = min(len(ink), 2 * int(thickness) + 5)
    near_strokes = cv2.dilate(rest, np.ones((reach, 1), np.uint8))
    return np.asarray((lines & ~near_strokes).view(bool))


def _lines_near_sides(shape: tuple[int, ...], stats: np.ndarray) -> np.ndarray:
    """Tell for each piece whether it is a long, thin line near a side of the image."""
    image_height, image_width = shape
    left, top, width, height, _ = stats.T
    near_top_or_bottom = (top < 0.06 * image_height) | (top + height > 0.94 * image_height)
    is_level_line = (width > 0.2 * image_width) & (width > 8 * height)
    at_left_or_right = (left == 0) | (left + width == image_width)
    is_upright_line = (height > 0.85 * image_height) & (height > 12 * width)
    return np.asarray((is_level_line & near_top_or_bottom) | (is_upright_line & at_left_or_right))


def _strips_on_sides(pieces: np.ndarray, stats: np.ndarray) -> np.ndarray:
    """Tell for each piece whether most of its length touches the image's border.

    `pieces` is an image that holds the number of each pixel's piece.
    """
    _, _, width, height, _ = stats.T
    sides = (pieces[0], pieces[-1], pieces[:, 0], pieces[:, -1])
    # How many pixels each piece has on each side of the image.
    top, bottom, left, right = (np.bincount(side, minlength=len(stats)) for side in sides)
    lies_on_a_side = (np.maximum(top, bottom) > 0.7 * width) & (width > 3 * height)
    stands_on_a_side = (np.maximum(left, right) > 0.85 * height) & (height > 3 * width)
    touches_two_sides = (top + bottom > 0) & (left + right > 0)
    on_border = top + bottom + left + right
    fills_a_corner = touches_two_sides & (on_border > 0.7 * (width + height))
    return np.asarray(lies_on_a_side | stands_on_a_side | fills_a_corner)


def _without_page_edges(pieces: np.ndarray, stats: np.ndarray) -> np.ndarray:
    """Select the pieces of ink that are not the edges of a page. `pieces` gives each pixel's piece."""
    is_ink = np.arange(len(stats)) > 0  # piece 0 is the paper
    is_edge = _lines_near_sides(pieces.shape, stats) | _strips_on_sides(pieces, stats)
    is_other_ink = is_ink & ~is_edge
    # In a crop that is tight around the writing, letters lie along the sides too.
    if is_other_ink.any() and not _is_tight(stats[is_other_ink], pieces.shape):
        return np.asarray(is_other_ink)
    if is_ink.sum() == 1:
        _, _, width, height, _ = stats[1]
        is_straight_line = width > 15 * height
        is_ink[1] = not is_straight_line
    return is_ink


def _edge_hairlines(shape: tuple[int, ...], stats: np.ndarray, pen: float) -> np.ndarray:
    """Tell for each piece whether it is a bit of the paper's edge: near a side, and finer than the pen."""
    image_height, image_width = shape
    left, top, width, height, area = stats.T
    near_left_or_right = (left + width < 0.04 * image_width) | (left > 0.96 * image_width)
    near_top_or_bottom = (top + height < 0.04 * image_height) | (top > 0.96 * image_height)
    is_upright = height > 6 * width
    is_level = width > 5 * height
    follows_a_side = (is_upright & near_left_or_right) | (is_level & near_top_or_bottom)
    is_fine = area < 0.5 * pen * np.maximum(width, height)
    return np.asarray(follows_a_side & is_fine)


def _corners(stats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the top left and the bottom right corner (x, y) of each piece's box."""
    top_left = stats[:, :2]
    size = stats[:, 2:4]
    return top_left, top_left + size


def _near_the_writing(stats: np.ndarray, centres: np.ndarray, is_large: np.ndarray, pen: float) -> np.ndarray:
    """Tell for each piece whether it lies near one of the `is_large` pieces. A small one must lie nearer."""
    _, _, widths, heights, _ = stats.T
    reach = max(heights[is_large].max(), 6 * pen)  # about one letter height
    top_left, bottom_right = _corners(stats[is_large])
    # How far each piece's centre is outside each large piece's box: pieces x large pieces x (x, y).
    centres = centres[:, None]
    outside_by = np.maximum(top_left - centres, centres - bottom_right).clip(min=0)
    gap = np.hypot(outside_by[..., 0], outside_by[..., 1]).min(axis=1)
    is_sizeable = np.maximum(widths, heights) > 0.3 * reach
    return np.asarray((gap < 0.75 * reach) | (is_sizeable & (gap < 3 * reach)))


def find_clutter(ink: np.ndarray) -> np.ndarray:
    """Mark the part of `ink` that is not writing.

    Ruled and dotted lines are found first. Then whole pieces are judged: page edges, specks, and what lies
    far from the large pieces. The arrays named `is_...` have an entry for each piece.
    """
    writing = ink & ~_ruled_lines(ink)
    writing &= ~dotted_lines(Pieces(writing), stroke_width(writing))
    count, pieces, stats, centres = cv2.connectedComponentsWithStats(writing.view(np.uint8), connectivity=8)
    is_writing = _without_page_edges(pieces, stats)
    if not is_writing.any():
        return ink
    _, _, width, height, area = stats.T
    writing_mask = is_writing.take(pieces)
    pen = stroke_width(writing_mask)
    is_speck = area < max(2.0, 0.15 * pen * pen)
    is_writing &= ~is_speck & ~_edge_hairlines(ink.shape, stats, pen)
    largest_area = area[is_writing].max(initial=0)
    is_long = np.maximum(width, height) > 2.5 * pen
    is_large = is_writing & is_long & (area >= 0.12 * largest_area)
    pair_count = is_large.sum() * count
    if is_large.any() and pair_count < _MOST_PAIRS:  # more pairs would take too much memory
        is_writing &= _near_the_writing(stats, centres, is_large, pen)
    return np.asarray(ink & ~is_writing.take(pieces))


def _is_tight(stats: np.ndarray, shape: tuple[int, ...]) -> bool:
    """Tell whether the pieces reach three sides of the image."""
    height, width = shape
    low, high = _corners(stats)
    left, top = low.min(axis=0)
    right, bottom = high.max(axis=0)
    reached = [left <= 1, top <= 1, right >= width - 1, bottom >= height - 1]
    return bool(sum(reached) >= 3)
