"""The dotted lines that are printed on forms."""

import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

_LEAST_DOTS = 12
_MOST_CANDIDATES = 20_000
_SLOPES = np.linspace(-0.05, 0.05, 41)
_EVEN = 0.15
"""By what share of the spacing a printed dot may be out of its place."""
_MOST_TRIES = 40
_MOST_DOTS = 2000  # in one row
_AREA_RATIO = 1.7  # by which a printed dot may be larger or smaller than the usual one
_WIDEST_SPACING = 5  # in dot widths
_LEAST_EVEN_SHARE = 0.6  # of the gaps in a row, which must have the usual spacing


def _evenly_spaced(x: np.ndarray, dot_width: float) -> np.ndarray:
    """Mark the dots of a row that are evenly and closely spaced, as printed dots are.

    `x` holds the sorted positions of the dots.
    """
    gaps = np.diff(x)
    spacing = float(np.median(gaps))
    no_dots = np.zeros(len(x), bool)
    if not dot_width < spacing < _WIDEST_SPACING * dot_width:
        return no_dots
    even_share = np.mean(np.abs(gaps / spacing - 1) < _EVEN)
    if even_share < _LEAST_EVEN_SHARE:
        return no_dots
    # A dot is in step if at least two near dots are a whole number of spacings away.
    # A dot that touches the writing is missing from the row, so a gap may be several steps.
    steps = np.abs(x[:, None] - x) / spacing  # dots x dots
    is_whole_number = np.abs(steps - np.rint(steps)) < _EVEN
    is_neighbour = (steps > 0.5) & (steps < 6.5)  # from one to six steps away
    is_in_step = np.count_nonzero(is_whole_number & is_neighbour, axis=1) >= 2
    return np.asarray(is_in_step) if is_in_step.sum() >= _LEAST_DOTS else no_dots


def _fullest_row(centres: np.ndarray, reach: float) -> np.ndarray:
    """Find the nearly level line that has the most points within `reach` of it.

    `centres` is N x 2, as (x, y). Return the indices of those points, from left to right.
    """
    x, y = centres.T
    best_indices = np.empty(0, np.intp)
    for slope in _SLOPES:
        heights = y - slope * x  # the same for all the points on one line of this slope
        order = np.argsort(heights)
        heights = heights[order]
        # Try a band that starts at each point.
        stops = np.searchsorted(heights, heights + 2 * reach)
        counts = stops - np.arange(len(order))
        start = int(counts.argmax())
        if counts[start] > len(best_indices):
            best_indices = order[start : stops[start]]
    return np.asarray(best_indices[np.argsort(x[best_indices])])


def _is_usual_size(areas: np.ndarray) -> np.ndarray:
    """Tell for each area whether it is near the median: at most `_AREA_RATIO` times larger or smaller."""
    ratios = areas / np.median(areas)
    return np.asarray(np.abs(np.log(ratios)) < np.log(_AREA_RATIO))


def dotted_lines(pieces: Pieces, pen: float) -> np.ndarray:
    """Mark the rows of equal dots at an even spacing. A dot that touches a stroke is left to that stroke.

    Each round takes the straight row with the most dot-sized pieces. The search ends at the first row that
    does not look printed. `pen` is the stroke width in pixels.
    """
    widths = pieces.width
    heights = pieces.height
    areas = pieces.area
    centres = np.column_stack([pieces.mean(pieces.columns), pieces.mean(pieces.rows)])
    is_low = heights < 2.5 * pen + 1
    is_short = widths < 3 * heights
    is_speck = areas < 3
    candidates = np.flatnonzero(is_low & is_short & ~is_speck)
    is_printed = np.zeros(pieces.count, bool)
    for _ in range(_MOST_TRIES):
        if not _LEAST_DOTS <= len(candidates) <= _MOST_CANDIDATES:
            break
        reach = max(0.75, 0.3 * np.median(heights[candidates]))  # pixels that a dot may be off its row
        row = candidates[_fullest_row(centres[candidates], reach)]
        similar_dots = row[_is_usual_size(areas[row])]
        if not _LEAST_DOTS <= len(similar_dots) <= _MOST_DOTS:
            break
        dot_width = float(np.median(widths[similar_dots]))
        dots = similar_dots[_evenly_spaced(centres[similar_dots, 0], dot_width)]
        if not len(dots):
            break
        is_printed[dots] = True
        candidates = np.setdiff1d(candidates, row)
    return pieces.mask(is_printed)
