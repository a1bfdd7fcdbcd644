"""Cuts through the white space between neighbouring sub-words."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.proposal import CutProposal

DIAGONALS = (75, 60, 45, 30)
"""Degrees above the baseline. They lean like the tail of ر, which is what usually overlaps."""
_OUTLINE_POINTS = 150
"""The most points of an outline that are compared with another's."""


def baseline_crossing(points: np.ndarray, baseline: float, degrees: float) -> np.ndarray:
    """Find the x at which a line through each point (N x 2, as x and y) meets the baseline.

    The lines rise to the right, at an angle of `degrees`.
    """
    below_baseline = points[:, 1] - baseline
    slope = math.tan(math.radians(degrees))
    return np.asarray(points[:, 0] + below_baseline / slope)


def scan_direction(degrees: float) -> np.ndarray:
    """Compute the unit vector (x, y) that points down a scan line."""
    return np.array([-math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])


def white_gap(line: np.ndarray, degrees: int, width: float) -> CutProposal:
    """Propose a cut along a line through a white gap that is `width` pixels wide."""
    numbers: dict[str, float | str] = {"Angle": degrees, "Gap width": width}
    if degrees == 90:
        return CutProposal(line, "White gap in the vertical histogram", confidence=1.0, numbers=numbers)
    return CutProposal(line, "White gap in a diagonal histogram", confidence=0.95, numbers=numbers)


def _gap(earlier: SubWord, later: SubWord, angles: Sequence[int]) -> CutProposal:
    """Propose a cut between two sub-words, along the first of `angles` that finds white between them.

    `earlier` is the one on the right. Both outlines are projected onto the baseline at the angle, and the
    gap is the space between the two projections.
    """
    baseline = earlier.y + earlier.baseline + 0.5
    half_length = max(2 * earlier.stroke, 0.3 * earlier.letter_height)  # of the cut's line
    for degrees in angles:
        gap_right = baseline_crossing(earlier.outline, baseline, degrees).min()
        gap_left = baseline_crossing(later.outline, baseline, degrees).max()
        # These are centres of ink pixels, which are 1 apart if the pixels touch.
        if gap_right - gap_left > 1.5:
            half_line = half_length * scan_direction(degrees)
            middle = np.array([(gap_left + gap_right) / 2, baseline])
            line = np.array([middle - half_line, middle + half_line])
            return white_gap(line, degrees, width=gap_right - gap_left - 1)
    return _narrowest_gap(earlier, later, half_length)


def _outline_sample(subword: SubWord) -> np.ndarray:
    """Pick at most `_OUTLINE_POINTS` evenly spaced points (x, y) of a sub-word's outline."""
    every = len(subword.outline) // _OUTLINE_POINTS + 1
    return subword.outline[::every]


def _narrowest_gap(earlier: SubWord, later: SubWord, length: float) -> CutProposal:
    """Propose a cut where two overlapping sub-words come nearest to each other."""
    first = _outline_sample(earlier)
    second = _outline_sample(later)
    differences = first[:, None] - second  # points of first x points of second x 2
    distances = np.linalg.norm(differences, axis=2)
    in_first, in_second = np.unravel_index(distances.argmin(), distances.shape)
    distance = distances[in_first, in_second]
    dx, dy = differences[in_first, in_second] / distance
    middle = (first[in_first] + second[in_second]) / 2
    reach = np.array([-dy, dx]) * length / 2  # at a right angle to the line between the two points
    line = np.array([middle - reach, middle + reach])
    return CutProposal(
        line, "Separate pieces that overlap", confidence=0.8, numbers={"Gap width": distance - 1}
    )


def gap_cuts(subwords: Sequence[SubWord], angles: Sequence[int] = (90, *DIAGONALS)) -> list[CutProposal]:
    """Propose a cut between each two neighbours, at the first of `angles` that finds white there."""
    return [_gap(earlier, later, angles) for earlier, later in itertools.pairwise(subwords)]
