"""The structural features of a thinned sub-word: end points, loops, ascenders and the four cavities.

An ascender is a tall upright stroke. A cavity is paper with ink on three sides, named after its open side.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from arabseg_gui.imaging.features.cavities import cavities
from arabseg_gui.imaging.features.skeleton import skeleton_graph
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.imaging.ink.morphology import holes, runs

END_ABOVE, END_UNDER = "End point above the baseline", "End point under the baseline"
LOOP, ASCENDER, DESCENDER = "Loop", "Ascender", "Descender"
NORTH, SOUTH, EAST, WEST = "North cavity", "South cavity", "East cavity", "West cavity"

_CAVITIES = {"north": NORTH, "south": SOUTH, "east": EAST, "west": WEST}
# In letter heights.
_ASCENDER_HEIGHT = 0.4  # of its tip, above the baseline
_SHORTEST_STEM = 0.25
_DESCENDER_DEPTH = 0.12  # of the stroke's middle, under the baseline
_NARROWEST_DESCENDER = 0.1


@dataclass(frozen=True)
class Feature:
    """A structural feature's kind and bounds in the sub-word's mask; `right` and `bottom` are exclusive."""

    kind: str
    left: int
    top: int
    right: int
    bottom: int

    @property
    def width(self) -> int:
        return self.right - self.left

    @property
    def height(self) -> int:
        return self.bottom - self.top


def patches(kind: str, mask: np.ndarray, least_area: float) -> list[Feature]:
    """Make a feature of each connected patch of a mask that has at least `least_area` pixels."""
    _, _, stats, _ = cv2.connectedComponentsWithStats(mask.view(np.uint8), connectivity=4)
    stats_without_background = stats[1:].tolist()
    return [
        Feature(kind, x, y, x + width, y + height)
        for x, y, width, height, area in stats_without_background
        if area >= least_area
    ]


def _bounds(kind: str, points: np.ndarray) -> Feature:
    """Make a feature from the box around some points (N x 2, as x and y)."""
    left, top = points.min(axis=0).tolist()
    right, bottom = (points.max(axis=0) + 1).tolist()
    return Feature(kind, left, top, right, bottom)


def areas(skeleton: np.ndarray) -> dict[str, np.ndarray]:
    """Find the loops and the four kinds of cavity, as a mask for each."""
    masks = {LOOP: holes(skeleton)}
    for side, mask in cavities(skeleton).items():
        masks[_CAVITIES[side]] = mask
    return masks


def find_features(subword: SubWord, skeleton: np.ndarray, least_cavity: float) -> list[Feature]:
    """Find a sub-word's loops, cavities, end points and ascenders (tall upright strokes).

    `least_cavity` is the side of the smallest cavity that counts, in letter heights.
    """
    unit = subword.letter_height
    baseline = subword.baseline
    features = []
    for kind, mask in areas(skeleton).items():
        least_area = 1 if kind == LOOP else (least_cavity * unit) ** 2  # a loop of any size counts
        features += patches(kind, mask, least_area)
    for node in skeleton_graph(skeleton).nodes:
        if node.kind != "end" or not node.curves:
            continue
        points = node.curves[0].points  # of the stroke, from this end point on
        above = node.y <= baseline + subword.stroke / 2
        features.append(_bounds(END_ABOVE if above else END_UNDER, points[:1]))
        # The stroke is an ascender if its end is high, and the part next to that end is upright.
        stem_length = int(_ASCENDER_HEIGHT * unit) + 1
        stem = _bounds(ASCENDER, points[:stem_length])
        is_high = node.y < baseline - _ASCENDER_HEIGHT * unit
        is_upright = stem.height > max(2 * stem.width, _SHORTEST_STEM * unit)
        if is_high and is_upright:
            features.append(stem)
    return features


def find_descenders(subword: SubWord) -> list[Feature]:
    """Find the strokes that only go down, as ر and ى do. The paper has no feature for them."""
    unit = subword.letter_height
    baseline = subword.baseline
    features = []
    stroke_top, stroke_bottom = subword.spine  # the rows of the main stroke in each column
    is_low = stroke_top > baseline + _DESCENDER_DEPTH * unit - subword.stroke / 2
    for left, right in runs(is_low):
        if right - left >= _NARROWEST_DESCENDER * unit:
            bottom = int(stroke_bottom[left:right].max())
            features.append(Feature(DESCENDER, left, baseline, right, bottom))
    return features
