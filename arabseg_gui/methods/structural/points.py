"""Candidate segmentation points on the skeleton, and the cuts that each of them proposes.

A junction is a point where three strokes meet (a branch) or more (a cross). An arm is the stroke from one
point to the next. A site is a place on an arm where a cut is proposed.
"""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from arabseg_gui.core.splitting import across_stroke
from arabseg_gui.imaging.features.corners import find_corners
from arabseg_gui.imaging.features.frame import LETTER_HEIGHT
from arabseg_gui.imaging.features.guiding_pixels import Path, trace_paths
from arabseg_gui.imaging.features.skeleton import Curve, Kind, skeleton_graph
from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.imaging.ink.morphology import distance_to_paper

_SLIDE = 0.25
"""Letter heights that a cut may slide along the stroke from its point."""
_THIN, _THICK = 1.3, 3.0
"""Stroke widths. A cut's cost grows with the thickness of the ink, but only between these two."""
_UPRIGHT_LIMIT = 2
"""Stroke widths. Thinner ink is cut vertically, and thicker ink along the shortest line across it."""
_JUNCTION_COST = 4.0
"""The extra cost of a cut within one stroke width of a junction."""
_COST_PER_LETTER_HEIGHT = 2
"""The cost of a cut's distance from its point."""
_HEADING_PIXELS = 10
"""An arm's direction is measured over this many pixels."""
_LONGEST_SPUR = 0.15
"""Letter heights. A dead end up to this length is not a joining stroke."""


class Arm(NamedTuple):
    """The skeleton from one point to the next."""

    pixels: np.ndarray
    """N x 2: the x and y of each pixel in the sub-word's mask, in order."""
    target: "Point"
    """The point at its far end."""
    on_loop: bool

    @property
    def heading(self) -> np.ndarray:
        """The direction in which it leaves its point, as a unit vector (x, y). A positive y is down."""
        ahead = min(_HEADING_PIXELS, len(self.pixels) - 1)
        vector = self.pixels[ahead] - self.pixels[0]
        length = max(1e-6, np.hypot(*vector))  # never zero
        return np.asarray(vector / length)


@dataclass(eq=False)
class Point:
    """A point of the skeleton, in its sub-word's mask. Its paths are in the frame."""

    x: int
    y: int
    kind: Kind
    product: float = 0.0
    """For a corner, the product of its curvatures at three chord lengths."""
    angle: float = 0.0
    from_curve_end: int = 0
    """For a corner, the number of pixels to the nearer end of its curve."""
    arms: list[Arm] = field(default_factory=list, repr=False)
    paths: list[Path] = field(default_factory=list, repr=False)

    def count_paths(self, kind: str) -> int:
        """Count its guiding paths of one kind: "top", "bottom" or "loop"."""
        return sum(path.kind == kind for path in self.paths)


class Site(NamedTuple):
    """A cut across one arm of a point."""

    point: Point
    arm: Arm
    offset: int
    """Pixels along the arm."""
    line: np.ndarray
    """In the frame."""


def paper_pixel(subword: SubWord) -> float:
    """Give the size, in this frame, of one pixel of the published method's images, for scaling its limits."""
    return subword.letter_height / LETTER_HEIGHT


def _corners(curve: Curve, chords: list[int]) -> list[tuple[int, Point]]:
    """Find the corners of a curve that is not on a loop, each with its index along the curve.

    `chords` are the lengths, in pixels, over which the curvature is measured.
    """
    if curve.on_loop:
        return []
    corners = []
    for corner in find_corners(curve.points, chords):
        x, y = curve.points[corner.index].tolist()
        from_end = min(corner.index, len(curve.points) - 1 - corner.index)
        point = Point(x, y, "corner", product=corner.product, angle=corner.angle, from_curve_end=from_end)
        corners.append((corner.index, point))
    return corners


def _writing_order(arm: Arm) -> float:
    """Give a sort key that puts first the arms that head right or up. Right counts twice as much as up."""
    rightwards, downwards = arm.heading
    return float(0.5 * downwards - rightwards)


def find_points(subword: SubWord, skeleton: np.ndarray, guides: np.ndarray, chord: int) -> list[Point]:
    """Find the end, branch, cross and corner points of a skeleton, and link the neighbours by arms.

    All but the ends also get their guiding paths, traced in `guides`. `chord` is the shortest of the three
    lengths over which curvature is measured, in the paper's pixels.
    """
    graph = skeleton_graph(skeleton)
    shortest_usable = 3  # pixels
    chords = [max(shortest_usable, round(multiple * chord * paper_pixel(subword))) for multiple in (1, 2, 3)]
    at_node = {node: Point(node.x, node.y, node.kind) for node in graph.nodes}
    points = list(at_node.values())
    for curve in graph.curves:
        corners = _corners(curve, chords)
        points += [point for _, point in corners]
        # The curve's points with their indices on it. An arm runs each way between two in a row.
        stops = [(0, at_node[curve.start]), *corners, (len(curve.points) - 1, at_node[curve.stop])]
        for (start, first), (stop, second) in itertools.pairwise(stops):
            pixels = curve.points[start : stop + 1]
            first.arms.append(Arm(pixels, second, curve.on_loop))
            second.arms.append(Arm(pixels[::-1], first, curve.on_loop))
    for point in points:
        point.arms.sort(key=_writing_order)
        if point.kind != "end":
            point.paths = trace_paths(guides, point.x + subword.x, point.y + subword.y)
    return points


def ink_thickness(subword: SubWord) -> np.ndarray:
    """Measure the stroke's width at each pixel. The values are correct only on the stroke's centre line."""
    # The distances to the two sides both include the centre pixel, so 1 is subtracted.
    return np.asarray(2 * distance_to_paper(subword.mask) - 1)


def _site(subword: SubWord, point: Point, arm: Arm) -> Site:
    """Place a cut on an arm, near its point, where the stroke is thin.

    A cut at the point itself would split the junction, so it may slide a little along the arm. Each pixel
    there gets a cost, and the cheapest one is cut.
    """
    longest_slide = int(_SLIDE * subword.letter_height)
    pixels = arm.pixels[: longest_slide + 1]
    top, bottom = subword.spine  # the rows of the main stroke in each column
    # From here on, each array has one entry for each of `pixels`.
    x, y = pixels.T
    on_main_stroke = (top[x] <= y) & (y < bottom[x])
    main_thickness = (bottom[x] - top[x]) / subword.stroke  # in stroke widths
    thickness = np.where(on_main_stroke, main_thickness, _THICK)  # any other stroke counts as thick
    from_point = np.arange(len(pixels))
    in_junction = (from_point < subword.stroke) & (point.kind != "corner")
    junction_cost = np.where(in_junction, _JUNCTION_COST, 0.0)
    distance_cost = _COST_PER_LETTER_HEIGHT * from_point / subword.letter_height
    thickness_cost = np.clip(thickness, _THIN, _THICK)
    offset = int(np.argmin(thickness_cost + junction_cost + distance_cost))
    column, row = pixels[offset].tolist()
    if thickness[offset] < _UPRIGHT_LIMIT:
        return Site(point, arm, offset, subword.upright_cut(column))
    return Site(point, arm, offset, _line_across(subword, row, column))


def _line_across(subword: SubWord, row: int, column: int) -> np.ndarray:
    """Make the shortest line across the stroke at a pixel of the sub-word, in the frame."""
    ends = across_stroke(subword.mask, row, column, step=1, stroke_width=subword.stroke)
    return np.asarray(np.array(ends) + subword.corner)


def find_sites(subword: SubWord, points: list[Point]) -> list[Site]:
    """Place a cut on each arm of a junction that may join two letters.

    A corner, or a junction with no such arm, gets one cut: on the arm that is written first.
    """
    sites = []
    for point in points:
        if point.kind == "end":
            continue
        arms = [arm for arm in point.arms if _may_join(arm, subword)]
        if point.kind == "corner" or not arms:
            arms = point.arms[:1]
        sites += [_site(subword, point, arm) for arm in arms]
    return sites


def point_sites(subword: SubWord, points: list[Point]) -> list[Site]:
    """Place one cut for each point, as published: a stroke width along the first arm that may be a join."""
    sites = []
    for point in points:
        if point.kind == "end":
            continue
        possible_joins = [arm for arm in point.arms if _may_join(arm, subword)]
        arm = possible_joins[0] if possible_joins else point.arms[0]
        offset = min(round(subword.stroke), len(arm.pixels) // 2)  # at most half way along the arm
        column, row = arm.pixels[offset].tolist()
        sites.append(Site(point, arm, offset, _line_across(subword, row, column)))
    return sites


def _may_join(arm: Arm, subword: SubWord) -> bool:
    """Say whether an arm may be the stroke between two letters. A loop or a short dead end cannot."""
    is_short_end = arm.target.kind == "end" and len(arm.pixels) <= _LONGEST_SPUR * subword.letter_height
    return not arm.on_loop and not is_short_end
