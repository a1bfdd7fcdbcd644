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
    """Find the x at which a scan line through each point (N x 2) meets the baseline."""
    return np.asarray(points[:, 0] + (points[:, 1] - baseline) / math.tan(math.radians(degrees)))


def scan_direction(degrees: float) -> np.ndarray:
    """Compute the unit vector (x, y) that points down a scan line."""
    return np.array([-math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])


def white_gap(line: np.ndarray, degrees: int, width: float) -> CutProposal:
    numbers: dict[str, float | str] = {"Angle": degrees, "Gap width": width}
    if degrees == 90:
        return CutProposal(line, "White gap in the vertical histogram", 1.0, numbers)
    return CutProposal(line, "White gap in a diagonal histogram", 0.95, numbers)


def _gap(earlier: SubWord, later: SubWord, angles: Sequence[int]) -> CutProposal:
    """Propose a cut between two sub-words, along the first of `angles` that finds white between them."""
    baseline = earlier.y + earlier.baseline + 0.5
    half_length = max(2 * earlier.stroke, 0.3 * earlier.letter_height)
    for degrees in angles:
        right = baseline_crossing(earlier.outline, baseline, degrees).min()
        left = baseline_crossing(later.outline, baseline, degrees).max()
        if right - left > 1.5:  # at least one white pixel lies between them
            reach = half_length * scan_direction(degrees)
            middle = np.array([(left + right) / 2, baseline])
            return white_gap(np.array([middle - reach, middle + reach]), degrees, right - left - 1)
    return _narrowest_gap(earlier, later, half_length)


def _outline_sample(subword: SubWord) -> np.ndarray:
    every = len(subword.outline) // _OUTLINE_POINTS + 1
    return subword.outline[::every]


def _narrowest_gap(earlier: SubWord, later: SubWord, length: float) -> CutProposal:
    """Propose a cut where two overlapping sub-words come nearest to each other."""
    first = _outline_sample(earlier)
    second = _outline_sample(later)
    distances = np.linalg.norm(first[:, None] - second, axis=2)
    in_first, in_second = np.unravel_index(distances.argmin(), distances.shape)
    distance = distances[in_first, in_second]
    dx, dy = (first[in_first] - second[in_second]) / distance
    middle = (first[in_first] + second[in_second]) / 2
    reach = np.array([-dy, dx]) * length / 2  # at a right angle to the line between the two points
    line = np.array([middle - reach, middle + reach])
    return CutProposal(
        line, "Separate pieces that overlap", confidence=0.8, numbers={"Gap width": distance - 1}
    )


def gap_cuts(subwords: Sequence[SubWord], angles: Sequence[int] = (90, *DIAGONALS)) -> list[CutProposal]:
    """Propose a cut between each two neighbours, at the first of `angles` that finds white there."""
    return [_gap(earlier, later, angles) for earlier, later in itertools.pairwise(subwords)]
