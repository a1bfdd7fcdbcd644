"""Marks (dots and other small signs), loops, runs and skeletons of boolean ink masks.

`labels` and `stats` come from OpenCV's connected components. Label 0, and so row 0 of `stats`, is the
background. `piece_stats` is `stats` without that row, so a piece's `index` in it is its label minus 1.
"""

import cv2
import numpy as np

_LARGEST_HAMZA_GAP = 0.3  # between a hamza and its alef, as a share of the height of the tallest piece


def with_border(mask: np.ndarray) -> np.ndarray:
    """Copy a mask as 0 and 1, with one pixel of 0 all around it. This is far quicker than `np.pad`."""
    pixels = mask.view(np.uint8)
    return np.asarray(
        cv2.copyMakeBorder(pixels, top=1, bottom=1, left=1, right=1, borderType=cv2.BORDER_CONSTANT)
    )


def distance_to_paper(ink: np.ndarray) -> np.ndarray:
    """Measure how far each pixel is from the paper. All that is outside the mask counts as paper."""
    distances = cv2.distanceTransform(with_border(ink), cv2.DIST_L2, cv2.DIST_MASK_3)
    return np.asarray(distances[1:-1, 1:-1])


def thin(ink: np.ndarray) -> np.ndarray:
    """Thin the ink to a skeleton, by Zhang and Suen's method."""
    from skimage.morphology import skeletonize  # slow to import, and most starts never need it

    return np.asarray(skeletonize(np.array(ink), method="zhang"))


def _larger_ink(labels: np.ndarray, piece_stats: np.ndarray, index: int) -> np.ndarray:
    """Crop the image to the columns of the piece `index`, and mark the ink of clearly larger pieces there."""
    x, _, width, height, area = piece_stats.T
    is_larger = (area > 1.5 * area[index]) | (height > 1.4 * height[index])
    is_larger_by_label = np.concatenate([[False], is_larger])
    labels_in_columns = labels[:, x[index] : x[index] + width[index]]
    return np.asarray(is_larger_by_label[labels_in_columns])


def _just_over_or_under(piece_stats: np.ndarray, index: int, stroke: float) -> np.ndarray:
    """Tell for each piece whether it lies just over or under the piece `index`. `stroke` is the pen width."""
    left, top, width, height, _ = piece_stats.T
    bottom = top + height
    middle_x = left[index] + width[index] / 2
    reaches_middle = (left - stroke <= middle_x) & (middle_x <= left + width + stroke)
    gap_if_under = top - bottom[index]
    gap_if_over = top[index] - bottom
    gap = np.maximum(gap_if_under, gap_if_over)  # in rows; negative if the two pieces share a row
    is_close = (gap >= 0) & (gap < _LARGEST_HAMZA_GAP * height.max())
    return np.asarray(reaches_middle & is_close)


def mark_pieces(labels: np.ndarray, stats: np.ndarray, stroke: float, baseline: int) -> np.ndarray:
    """Tell for each connected piece after the background whether it is a mark, and not a letter body.

    A mark is tiny, or off the baseline and either flat or over or under a larger piece. `stroke` is the pen
    width, and `baseline` is a row. Most sizes are compared with the height of the tallest piece.
    """
    piece_stats = stats[1:]  # leaves out the background
    _, y, width, height, area = piece_stats.T
    tallest = height.max()
    on_line = (y - stroke <= baseline) & (baseline <= y + height + stroke)
    is_upright = (height > 1.8 * width) & (height > 0.4 * tallest)
    is_tiny = np.maximum(width, height) < max(2.2 * stroke, 0.2 * tallest)
    is_small = (height < 0.55 * tallest) & (width < 0.9 * tallest) & ~is_upright
    is_flat = height < 0.3 * tallest
    below_line = y > baseline
    is_mark = is_tiny | (is_small & ~on_line & (is_flat | below_line))

    # The other pieces are marks if larger ink shares enough of their columns.
    for index in np.flatnonzero(~is_mark & (area < area.max())).tolist():
        larger_ink = _larger_ink(labels, piece_stats, index)
        bottom = y[index] + height[index]
        if is_small[index] and not on_line[index]:
            shared_columns = larger_ink.any(axis=0)
            is_mark[index] = shared_columns.mean() > 0.15
        elif bottom < baseline:
            # The stem of ط and the bar of ك stand on their letter; an alef stands only on a tail.
            under_it = larger_ink[bottom : baseline + int(stroke)]
            shared_columns = under_it.any(axis=0)
            is_mark[index] = shared_columns.mean() > 0.6

    # A small piece just over or under an alef is its hamza, even if the baseline runs through it.
    may_be_hamza = (np.maximum(width, height) < 0.75 * tallest) & ~is_upright
    for index in np.flatnonzero(is_upright & ~is_mark).tolist():
        is_mark |= may_be_hamza & _just_over_or_under(piece_stats, index, stroke)
    is_mark[area.argmax()] = False  # the largest piece is always a body
    return np.asarray(is_mark)


def holes(ink: np.ndarray) -> np.ndarray:
    """Mark the paper that ink encloses. It is what a flood fill from outside does not reach."""
    outside = with_border(ink)
    cv2.floodFill(outside, None, (0, 0), 1)
    return np.asarray(outside[1:-1, 1:-1] == 0)


def fill_pinholes(ink: np.ndarray, area: float) -> None:
    """Fill, in place, the holes of at most `area` pixels. A dry pen leaves such holes inside its stroke."""
    outlines, tree = cv2.findContours(ink.view(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    if not outlines:
        return
    for outline, (_, _, _, parent) in zip(outlines, tree[0], strict=True):
        if parent < 0:  # only the outline of a hole has a parent
            continue
        # The outline runs through the ink around the hole, and Pick's theorem gives the pixels inside.
        hole_area = cv2.contourArea(outline) - len(outline) / 2 + 1
        if hole_area <= area:
            cv2.fillPoly(ink.view(np.uint8), [outline], 1)


def open_loops(piece: np.ndarray, opening: float) -> np.ndarray:
    """Mark the paper between two strokes at most `opening` rows apart, as in the heads of ع and ح."""
    reach = int(opening) // 2
    padded = cv2.copyMakeBorder(piece.view(np.uint8), reach, reach, 0, 0, cv2.BORDER_CONSTANT, value=0)
    # A closing with an upright line fills the vertical gaps that are shorter than that line.
    closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((2 * reach + 1, 1), np.uint8))
    without_padding = closed[reach : reach + len(piece)].view(bool)
    return np.asarray(without_padding & ~piece)


def column_runs(ink: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the unbroken vertical runs of ink, column by column.

    Return three arrays with an entry for each run: its column, its first row, and the row after its last.
    """
    height, width = ink.shape
    # Each row of `padded` is one column of the ink, with paper added at both ends.
    padded = np.zeros((width, height + 2), bool)
    padded[:, 1:-1] = ink.T
    changes = np.flatnonzero(padded[:, 1:] != padded[:, :-1])  # a run's start, then its stop, and so on
    columns, rows = np.divmod(changes, height + 1)
    return columns[::2], rows[::2], rows[1::2]


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """List the (start, stop) of each stretch of True."""
    padded = np.concatenate([[False], flags, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def strokes_crossed(ink: np.ndarray) -> np.ndarray:
    """Count the separate runs of ink in each column."""
    starts_a_run = ink[1:] & ~ink[:-1]  # ink with paper above it
    return np.asarray(np.count_nonzero(starts_a_run, axis=0) + ink[0])  # ink in the top row starts one too
