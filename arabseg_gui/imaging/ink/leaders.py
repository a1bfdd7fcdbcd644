"""The dotted lines that are printed on forms."""

import numpy as np

from arabseg_gui.imaging.ink.components import Pieces

_LEAST_DOTS = 12
_MOST_CANDIDATES = 20_000
_SLOPES = np.linspace(-0.05, 0.05, 41)
_EVEN = 0.15
"""By what share of the spacing a printed dot may be out of its place."""
_MOST_TRIES = 40


def _in_step(x: np.ndarray, size: float) -> np.ndarray:
    """Mark the dots of a row that keep one short spacing, as printed ones do. `x` is sorted."""
    gaps = np.diff(x)
    spacing = float(np.median(gaps))
    none = np.zeros(len(x), bool)
    if not size < spacing < 5 * size:
        return none
    even_share = np.mean(np.abs(gaps / spacing - 1) < _EVEN)
    if even_share < 0.6:
        return none
    # A dot that touches the writing is missing from the row, so a gap may be several steps.
    steps = np.abs(x[:, None] - x) / spacing
    on_the_beat = (np.abs(steps - np.rint(steps)) < _EVEN) & (steps > 0.5) & (steps < 6.5)
    in_step = on_the_beat.sum(axis=1) >= 2
    return np.asarray(in_step) if in_step.sum() >= _LEAST_DOTS else none


def _fullest_row(centres: np.ndarray, reach: float) -> np.ndarray:
    """Find the indices of the most points that lie within `reach` of one nearly level line."""
    best = np.empty(0, np.intp)
    for slope in _SLOPES:
        heights = centres[:, 1] - slope * centres[:, 0]
        order = np.argsort(heights)
        stops = np.searchsorted(heights[order], heights[order] + 2 * reach)
        start = int((stops - np.arange(len(order))).argmax())
        if stops[start] - start > len(best):
            best = order[start : stops[start]]
    return np.asarray(best[np.argsort(centres[best, 0])])


def dotted_lines(pieces: Pieces, pen: float) -> np.ndarray:
    """Mark the rows of like dots at an even spacing. A dot that touches a stroke is left to that stroke."""
    widths = pieces.width
    heights = pieces.height
    areas = pieces.area
    centres = np.column_stack([pieces.mean(pieces.columns), pieces.mean(pieces.rows)])
    small = (heights < 2.5 * pen + 1) & (widths < 3 * heights) & (areas >= 3)
    candidates = np.flatnonzero(small)
    printed = np.zeros(pieces.count, bool)
    for _ in range(_MOST_TRIES):
        if not _LEAST_DOTS <= len(candidates) <= _MOST_CANDIDATES:
            break
        reach = max(0.75, 0.3 * np.median(heights[candidates]))
        row = candidates[_fullest_row(centres[candidates], reach)]
        like = row[np.abs(np.log(areas[row] / np.median(areas[row]))) < np.log(1.7)]  # of similar area
        if len(like) < _LEAST_DOTS or len(like) > 2000:
            break
        dots = like[_in_step(centres[like, 0], float(np.median(widths[like])))]
        if not len(dots):
            break
        printed[dots] = True
        candidates = np.setdiff1d(candidates, row)
    return pieces.mask(printed)
