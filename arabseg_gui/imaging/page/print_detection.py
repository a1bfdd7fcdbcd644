"""Finding printed text among handwriting.

Print keeps to one straight baseline (its evenness) and has upright stems (its uprightness). No handwriting
does both as well. Regularity is the sum of the two measures. A phrase is a part of a line between wide gaps.
"""

from collections.abc import Iterator, Sequence
from itertools import compress

import cv2
import numpy as np

from arabseg_gui.imaging.ink.components import Pieces
from arabseg_gui.imaging.page.straightening import Straightening

_SLOPES = np.tan(np.radians(np.arange(-2.5, 2.6, 0.125)))
_HEIGHT = 60  # every phrase is measured at this size, and blurred, so that the pixels of its scan do not show
_PARALLEL = np.tan(np.radians(0.3))
# These tables give the thresholds for each phrase length. They are higher for short phrases, because a short
# handwritten word may be as regular as print by chance.
_LENGTHS = (2, 4, 8, 12, 18)  # in the phrase's own letter heights
_EVENNESS = (0.52, 0.48, 0.44, 0.41, 0.32)
_REGULARITY = (0.92, 0.85, 0.76, 0.68, 0.56)  # evenness and uprightness together
_FREE_HAND = 0.56  # the regularity that handwriting stays under, on average
_LEAD_OVER_HAND = (0.55, 0.45, 0.3, 0.28, 0.22)  # how much more regular than the handwriting print must be
_MOST_UPRIGHT_LEAN, _MOST_STEEP_LEAN = 4, 30  # degrees
_LEAST_HANDWRITING = 6  # letter heights of length; with less, there is nothing to compare print with
_LONG_PHRASE = 9  # letter heights
_SHORTEST_PROMPT = 8  # letter heights
_PROMPT_EVENNESS, _LABEL_EVENNESS = 0.36, 0.48


def _phrases(line: Straightening, gap: float = 0.9) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
    """Split a line at gaps wider than `gap` letter heights.

    Yield each part's cells on the page, as rows and columns, and an estimate of its letter height.
    """
    rows, columns = line.level_cells
    inked_columns = np.flatnonzero(line.ink.any(axis=0))
    follows_wide_gap = np.diff(inked_columns) > gap * line.letter_height
    starts = inked_columns[1:][follows_wide_gap]  # the first column of each phrase but the first
    phrase_of_cell = np.searchsorted(starts, columns, side="right")
    for index in range(len(starts) + 1):
        cells = phrase_of_cell == index
        top, bottom = np.percentile(rows[cells], (1, 99))  # without a few stray cells
        height = max(4.0, 0.9 * (bottom - top))
        yield line.rows[cells], line.columns[cells], height


def _evenness(ink: np.ndarray, angle: float) -> tuple[float, float]:
    """Find the straight line on which most lower edges of strokes lie.

    `ink` runs from 0 to 1. Slopes near the page's `angle`, in radians, are tried. The result is the share of
    the inked columns that have an edge on that line, and the line's slope.
    """
    smooth = cv2.GaussianBlur(ink, (0, 0), sigmaX=3.6, sigmaY=0.9)  # mostly along the line
    mask = smooth > 0.4
    y, x = np.nonzero(mask[:-1] & ~mask[1:])  # ink with paper under it
    if not len(y):
        return 0.0, 0.0
    slopes = np.tan(angle) + _SLOPES
    across = y - slopes[:, None] * x  # slopes x edges; the edges on one line of a slope have the same value
    bins = (2 * (across - across.min())).astype(int)  # of half a cell
    bins_per_slope = bins.max() + 1
    # The histograms of all the slopes are laid end to end.
    bins += bins_per_slope * np.arange(len(slopes))[:, None]
    edges_in_bin = np.bincount(bins.ravel())
    edges_on_line = np.convolve(edges_in_bin, np.ones(5))  # a line is five bins thick
    best_slope_index = min(int(edges_on_line.argmax()) // bins_per_slope, len(slopes) - 1)
    inked_columns = np.count_nonzero(mask.any(axis=0))
    return float(edges_on_line.max() / inked_columns), float(slopes[best_slope_index])


def _uprightness(ink: np.ndarray, slope: float) -> float:
    """Measure the share of the steep edges that stand at a right angle to the baseline."""
    smooth = cv2.GaussianBlur(ink, (0, 0), 2.8)
    dx = cv2.Scharr(smooth, ddepth=-1, dx=1, dy=0)
    dy = cv2.Scharr(smooth, ddepth=-1, dx=0, dy=1)
    strength = np.hypot(dx, dy)
    is_edge = strength > 1
    # The gradient points across an edge. So at an upright edge, it is parallel to the baseline.
    gradient_angle = np.arctan2(dy[is_edge], dx[is_edge])
    degrees = np.degrees(gradient_angle - np.arctan(slope))
    folded_degrees = (degrees + 90) % 180 - 90  # from -90 to 90, so both sides of a stroke are alike
    lean = np.abs(folded_degrees)  # 0 for an upright edge, and 90 for a level one
    edge_strength = strength[is_edge]
    upright = edge_strength[lean < _MOST_UPRIGHT_LEAN].sum()
    steep = edge_strength[lean < _MOST_STEEP_LEAN].sum()
    return float(upright / (steep + 1e-6))


def _measures(rows: np.ndarray, columns: np.ndarray, height: float, angle: float) -> tuple[float, ...]:
    """Return a phrase's height, length (in letter heights), evenness, regularity and slope.

    `rows` and `columns` are its cells. A phrase that is too short to judge gets 0 for all but its height.
    """
    length = np.ptp(columns) / height
    if length < _LENGTHS[0]:
        return height, 0.0, 0.0, 0.0, 0.0
    mask = np.zeros((np.ptp(rows) + 1, np.ptp(columns) + 1), np.float32)
    scale = _HEIGHT / height
    mask[rows - rows.min(), columns - columns.min()] = 1
    mask = np.pad(mask, round(height / 8) + 2)  # room for the blur
    interpolation = cv2.INTER_AREA if scale < 1 else cv2.INTER_LINEAR
    ink = cv2.resize(mask, None, fx=scale, fy=scale, interpolation=interpolation)
    evenness, slope = _evenness(ink, angle)
    regularity = evenness + _uprightness(ink, slope)
    return height, length, evenness, regularity, slope


def _is_regular(length: np.ndarray, evenness: np.ndarray, regularity: np.ndarray) -> np.ndarray:
    """Tell for each phrase whether it is as even and as regular as print of its length must be."""
    even = evenness > np.interp(length, _LENGTHS, _EVENNESS)
    return np.asarray(even & (regularity > np.interp(length, _LENGTHS, _REGULARITY)))


def _cells_in_printed_lines(lines: Sequence[Straightening], angle: float) -> int:
    """Count the ink cells in the largest group of lines that are regular from end to end, and parallel.

    Neat handwriting may be regular too, but its lines are not exactly parallel.
    """
    whole_lines = [next(_phrases(line, gap=np.inf)) for line in lines]  # each line as one phrase
    measures = np.array([_measures(*line, angle) for line in whole_lines])
    _, length, evenness, regularity, slope = measures.T
    sizes = [len(line.rows) for line in lines]
    regular_cells = np.where(_is_regular(length, evenness, regularity), sizes, 0)
    is_parallel = np.abs(slope[:, None] - slope) < _PARALLEL  # lines x lines
    parallel_cells = is_parallel @ regular_cells  # for each line, the ink of the regular lines parallel to it
    return int(parallel_cells.max())


def _printed_phrases(
    height: np.ndarray, length: np.ndarray, evenness: np.ndarray, regularity: np.ndarray
) -> np.ndarray:
    """Tell for each phrase whether it is print that stands among handwriting.

    Each array has an entry for each phrase, from `_measures`. A regular phrase is print if it is far more
    regular than the page's handwriting, or if it is long and much smaller than that handwriting.
    """
    is_regular = _is_regular(length, evenness, regularity)
    is_printed = np.zeros(len(length), bool)
    is_hand = ~is_regular & (length > 0)  # a length of 0 means too short to judge
    if length[is_hand].sum() <= _LEAST_HANDWRITING:
        return is_printed
    hand_height = np.percentile(height[is_hand], 75)
    is_small = height < 0.7 * hand_height
    is_usual_hand = is_hand & ~is_small
    hand_regularity = np.average(regularity[is_usual_hand], weights=length[is_usual_hand])
    if hand_regularity < _FREE_HAND:
        least_regularity = hand_regularity + np.interp(length, _LENGTHS, _LEAD_OVER_HAND)
        is_printed = is_regular & (regularity > least_regularity)
        has_long_phrase = (length[is_printed] > _LONG_PHRASE).any()
        if not has_long_phrase and is_printed.sum() < max(3, 0.25 * len(length)):
            is_printed[:] = False  # one or two even words in a page of handwriting can be chance
    # A prompt is a long phrase in small print, as on a form. Short labels of that size are then print too.
    prompts = is_regular & is_small & (length > _SHORTEST_PROMPT) & (evenness > _PROMPT_EVENNESS)
    if prompts.any():
        labels = is_small & (evenness > _LABEL_EVENNESS) & (height < 1.3 * height[prompts].max())
        is_printed |= prompts | labels
    return is_printed


def find_print(pieces: Pieces, lines: Sequence[Straightening]) -> tuple[np.ndarray, bool]:
    """Return a mask of the printed phrases among handwriting, and whether the whole page is print.

    The best lines of neat handwriting could be mistaken for print. So a phrase must also be far more regular,
    or much smaller, than the handwriting beside it.
    """
    phrases = [phrase for line in lines for phrase in _phrases(line)]
    measures = np.array([_measures(*phrase, pieces.angle) for phrase in phrases])
    height, length, evenness, regularity, _ = measures.T
    is_printed = _printed_phrases(height, length, evenness, regularity)
    mask = np.zeros(pieces.ink.shape, bool)
    phrase_sizes = np.array([len(rows) for rows, _, _ in phrases])
    for rows, columns, _ in compress(phrases, is_printed):
        mask[rows, columns] = True
    # Whole lines are measured only if the page is, on average, as even as a long printed phrase.
    mean_evenness = np.average(evenness, weights=length + 1e-9)
    may_be_all_print = mean_evenness > _EVENNESS[-1]
    printed_line_cells = _cells_in_printed_lines(lines, pieces.angle) if may_be_all_print else 0
    # The page is print if such lines hold over half its ink, not counting the phrases in `mask`.
    masked_cells = phrase_sizes[is_printed].sum()
    is_all_print = printed_line_cells - masked_cells > 0.5 * phrase_sizes.sum()
    return mask, bool(is_all_print)
