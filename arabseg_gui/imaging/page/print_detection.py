"""Finding print among handwriting: no hand keeps to one baseline, and to upright stems, as type does."""

from collections.abc import Iterator, Sequence
from itertools import compress

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.page.straightening import Straightening

_SLOPES = np.tan(np.radians(np.arange(-2.5, 2.6, 0.125)))
_HEIGHT = 60  # every phrase is measured at this size, and blurred, so that the pixels of its scan do not show
_PARALLEL = np.tan(np.radians(0.3))
# By chance a short word may be as regular as type, so more is asked of it.
_LENGTHS = (2, 4, 8, 12, 18)  # in the phrase's own letter heights
_EVENNESS = (0.52, 0.48, 0.44, 0.41, 0.32)
_REGULARITY = (0.92, 0.85, 0.76, 0.68, 0.56)  # evenness and uprightness together
_FREE_HAND = 0.56  # the regularity that handwriting stays under, on average
_APART = (0.55, 0.45, 0.3, 0.28, 0.22)  # by how much print must be more regular than the hand beside it


def _phrases(line: Straightening, gap: float = 0.9) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Split a line at gaps wider than `gap` letter heights. Yield each part's rows, columns and height."""
    rows, columns = line.level_cells
    inked = np.flatnonzero(line.ink.any(axis=0))
    starts = inked[1:][np.diff(inked) > gap * line.letter_height]
    phrase = np.searchsorted(starts, columns, side="right")
    for index in range(len(starts) + 1):
        cells = phrase == index
        top, bottom = np.percentile(rows[cells], (1, 99))
        yield line.rows[cells], line.columns[cells], max(4.0, 0.9 * (bottom - top))


def _evenness(ink: np.ndarray, angle: float) -> tuple[float, float]:
    """Find the straight line on which most lower edges of strokes lie.

    The result is the share of the inked columns that have an edge on that line, and the line's slope.
    """
    mask = cv2.GaussianBlur(ink, (0, 0), 3.6, sigmaY=0.9) > 0.4
    y, x = np.nonzero(mask[:-1] & ~mask[1:])  # ink with paper under it
    if not len(y):
        return 0.0, 0.0
    slopes = np.tan(angle) + _SLOPES
    across = y - slopes[:, None] * x  # slopes x edges; the edges on one line of a slope have the same value
    bins = (2 * (across - across.min())).astype(int)  # of half a cell
    size = bins.max() + 1
    # The histograms of all the slopes are laid end to end.
    bins += size * np.arange(len(slopes))[:, None]
    edges_on_line = np.convolve(np.bincount(bins.ravel()), np.ones(5))  # a line is five bins thick
    best = min(int(edges_on_line.argmax()) // size, len(slopes) - 1)
    inked_columns = np.count_nonzero(mask.any(axis=0))
    return float(edges_on_line.max() / inked_columns), float(slopes[best])


def _uprightness(ink: np.ndarray, slope: float) -> float:
    """Measure the share of the steep edges that stand at a right angle to the baseline."""
    smooth = cv2.GaussianBlur(ink, (0, 0), 2.8)
    dx = cv2.Scharr(smooth, -1, 1, 0)
    dy = cv2.Scharr(smooth, -1, 0, 1)
    strength = np.hypot(dx, dy)
    edge = strength > 1
    degrees = np.degrees(np.arctan2(dy[edge], dx[edge]) - np.arctan(slope))
    lean = np.abs((degrees + 90) % 180 - 90)  # 0 for an upright edge, and 90 for a level one
    upright = strength[edge][lean < 4].sum()
    steep = strength[edge][lean < 30].sum()
    return float(upright / (steep + 1e-6))


def _measures(rows: np.ndarray, columns: np.ndarray, height: float, angle: float) -> tuple[float, ...]:
    """Measure a phrase's height, length, evenness, regularity and slope."""
    length = np.ptp(columns) / height
    if length < _LENGTHS[0]:
        return height, 0.0, 0.0, 0.0, 0.0
    mask = np.zeros((np.ptp(rows) + 1, np.ptp(columns) + 1), np.float32)
    scale = _HEIGHT / height
    mask[rows - rows.min(), columns - columns.min()] = 1
    mask = np.pad(mask, round(height / 8) + 2)
    interpolation = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    ink = cv2.resize(mask, None, fx=scale, fy=scale, interpolation=interpolation)
    evenness, slope = _evenness(ink, angle)
    regularity = evenness + _uprightness(ink, slope)
    return height, length, evenness, regularity, slope


def _is_regular(length: np.ndarray, evenness: np.ndarray, regularity: np.ndarray) -> np.ndarray:
    even = evenness > np.interp(length, _LENGTHS, _EVENNESS)
    return np.asarray(even & (regularity > np.interp(length, _LENGTHS, _REGULARITY)))


def _cells_set_in_type(lines: Sequence[Straightening], angle: float) -> int:
    """Count the ink of the lines that are regular from end to end, and parallel. A neat hand's are not."""
    whole = [next(_phrases(line, gap=np.inf)) for line in lines]
    _, length, evenness, regularity, slope = np.array([_measures(*line, angle) for line in whole]).T
    sizes = [len(line.rows) for line in lines]
    regular_cells = np.where(_is_regular(length, evenness, regularity), sizes, 0)
    is_parallel = np.abs(slope[:, None] - slope) < _PARALLEL
    parallel_cells = is_parallel @ regular_cells  # for each line, the ink of the regular lines parallel to it
    return int(parallel_cells.max())


def _printed_phrases(
    height: np.ndarray, length: np.ndarray, evenness: np.ndarray, regularity: np.ndarray
) -> np.ndarray:
    """Tell for each phrase, from its measures, whether it is print that stands among handwriting."""
    regular = _is_regular(length, evenness, regularity)
    printed = np.zeros(len(length), bool)
    hand = ~regular & (length > 0)
    if length[hand].sum() <= 6:  # too little handwriting to compare with
        return printed
    small = height < 0.7 * np.percentile(height[hand], 75)
    hand_regularity = np.average(regularity[hand & ~small], weights=length[hand & ~small])
    if hand_regularity < _FREE_HAND:
        least_regularity = hand_regularity + np.interp(length, _LENGTHS, _APART)
        printed = regular & (regularity > least_regularity)
        has_long_phrase = (length[printed] > 9).any()
        if not has_long_phrase and printed.sum() < max(3, 0.25 * len(length)):
            printed[:] = False  # one or two even words in a page of handwriting are chance
    # A small prompt that is long enough to be sure of shows that short labels like it are print too.
    prompts = regular & small & (length > 8) & (evenness > 0.36)
    if prompts.any():
        labels = small & (evenness > 0.48) & (height < 1.3 * height[prompts].max())
        printed |= prompts | labels
    return printed


def find_print(pieces: Pieces, lines: Sequence[Straightening]) -> tuple[np.ndarray, bool]:
    """Mark the printed phrases among handwriting, and tell whether the page is all print instead.

    The best lines of a neat hand could pass for type, so a phrase must also differ from the hand beside it:
    by being far more regular, or much smaller.
    """
    phrases = [phrase for line in lines for phrase in _phrases(line)]
    measures = np.array([_measures(*phrase, pieces.angle) for phrase in phrases])
    height, length, evenness, regularity, _ = measures.T
    printed = _printed_phrases(height, length, evenness, regularity)
    mask = np.zeros(pieces.ink.shape, bool)
    cells = np.array([len(rows) for rows, _, _ in phrases])
    for rows, columns, _ in compress(phrases, printed):
        mask[rows, columns] = True
    may_be_type = np.average(evenness, weights=length + 1e-9) > _EVENNESS[-1]
    in_type = _cells_set_in_type(lines, pieces.angle) if may_be_type else 0
    is_all_print = in_type - cells[printed].sum() > 0.5 * cells.sum()
    return mask, bool(is_all_print)
