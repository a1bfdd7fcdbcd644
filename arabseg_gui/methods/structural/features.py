"""The inputs of the networks that check a cut: the features of section 4.4, and the zones around the cut.

A zone is a cell of a coarse grid that is centred on the cut.
"""

import cv2
import numpy as np

from arabseg_gui.imaging.features.subwords import SubWord
from arabseg_gui.methods.common.network import PAPER, Perceptron
from arabseg_gui.methods.structural.points import Point, Site, ink_thickness

_KINDS = ("end", "corner", "branch", "cross")
_THICKNESS = "Thickness in strokes"
_FAR = 2.0  # letter heights; an end of the sub-word that is further away counts as this far
_MARK_REACH = 0.6  # letter heights to each side of a point, in which marks are counted
# Edges of the zones around a cut, in letter heights: fine near it and coarse further off.
_ZONE_X = np.array([-1.5, -1.0, -0.72, -0.5, -0.34, -0.2, -0.09, 0, 0.09, 0.2, 0.34, 0.5, 0.72, 1.0, 1.5])
_ZONE_Y = np.array([-1.0, -0.6, -0.36, -0.2, -0.08, 0.08, 0.22, 0.45, 0.9])
_SKELETON_ROWS = len(_ZONE_Y) - 1
_LOOP_ROWS = 1
_MARK_ROWS = 3
_DOTS_ABOVE_ROW, _DOTS_BELOW_ROW, _OTHER_MARKS_ROW = range(_MARK_ROWS)
_ZONES = (len(_ZONE_X) - 1) * (_SKELETON_ROWS + _LOOP_ROWS + _MARK_ROWS)

# The numbers count the inputs, and the units in the hidden layer.
CORNERS = Perceptron("corners", 28 + _ZONES, (96,), "logistic")
JUNCTIONS = Perceptron("junctions", 32 + _ZONES, (96,), "logistic")
PAPER_CORNERS = Perceptron(PAPER + "corners", 16, (32,), "logistic")
PAPER_JUNCTIONS = Perceptron(PAPER + "junctions", 18, (32,), "logistic")


def networks(as_published: bool) -> tuple[Perceptron, Perceptron]:
    """Return the network for corners, and the one for junctions (branch and cross points)."""
    return (PAPER_CORNERS, PAPER_JUNCTIONS) if as_published else (CORNERS, JUNCTIONS)


def network_for(site: Site, as_published: bool) -> Perceptron:
    corners, junctions = networks(as_published)
    return corners if site.point.kind == "corner" else junctions


def _encoded(named: dict[str, float | str]) -> list[float]:
    """Turn named features into a list of numbers.

    The first feature, the point's own kind, is left out. Any other text is the kind of a neighbouring point.
    It becomes four values, one for each of `_KINDS`: 1 for its own kind, and 0 for the others.
    """
    values: list[float] = []
    for value in list(named.values())[1:]:
        if isinstance(value, str):
            values += [value == kind for kind in _KINDS]
        else:
            values.append(value)
    return values


def paper_vector(named: dict[str, float | str]) -> np.ndarray:
    """Make a network's input from the features of section 4.4 alone. Only a corner has a thickness."""
    if named["Point"] != "corner":
        named = {key: value for key, value in named.items() if key != _THICKNESS}
    return np.array(_encoded(named), float)


def _between_paths(point: Point, subword: SubWord, skeleton: np.ndarray) -> tuple[int, int]:
    """Measure the gap between a point's guiding paths that end on the same side, top or bottom.

    A guiding path runs over the paper from the point to the top or the bottom of the frame. Return the gap's
    width in pixels and the number of skeleton pixels in it, or zeros if there are no two such paths.
    """
    for kind in ("top", "bottom"):
        path_ends = [path.points[-1] for path in point.paths if path.kind == kind]
        if len(path_ends) >= 2:
            end_columns = [x - subword.x for x, _ in path_ends]  # they may lie outside the sub-word
            left = min(end_columns)
            right = max(end_columns)
            rows = slice(0, point.y) if kind == "top" else slice(point.y + 1, None)
            between = skeleton[rows, max(0, left) : max(0, right + 1)]
            return right - left, int(np.count_nonzero(between))
    return 0, 0


class FeatureExtractor:
    """Computes the features of the sites of one sub-word. Lengths are in letter heights."""

    def __init__(self, subword: SubWord, skeleton: np.ndarray) -> None:
        self._subword = subword
        self._skeleton = skeleton
        self._thickness = ink_thickness(subword)
        # The zones use the skeleton and the marks' centres, since these do not depend on the pen's width.
        # An integral image holds, at each position, the sum of all the pixels above it and to its left.
        self._skeleton_integral = cv2.integral(skeleton.view(np.uint8))
        self._loop_integral = cv2.integral(subword.loops.view(np.uint8))
        # A row for each mark: the x and y of its centre in the sub-word's mask, and its number of dots.
        self._marks = np.array([(*mark.centre, mark.dots) for mark in subword.marks]).reshape(-1, 3)
        self._marks[:, :2] -= subword.corner

    def named(self, site: Site) -> dict[str, float | str]:
        """Measure the paper's features of a site, by name. The networks depend on their order."""
        point = site.point
        subword = self._subword
        unit = self._subword.letter_height
        features: dict[str, float | str] = {"Point": point.kind}
        if point.kind == "corner":
            features |= {"Curvature product": point.product, "Angle": point.angle}
        else:
            width, pixels = _between_paths(point, subword, self._skeleton)
            features |= {
                "Top-bound paths": point.count_paths("top"),
                "Bottom-bound paths": point.count_paths("bottom"),
                "Closed-loop paths": point.count_paths("loop"),
                "Width between like paths": width / unit,
                "Ink between like paths": pixels / unit,
            }
        # The arms are the strokes that leave the point, in the order of writing.
        earlier = point.arms[0]
        later = point.arms[-1]
        mark_x = self._marks[:, 0]
        mark_offsets = (mark_x - point.x) / unit
        is_on_right = (mark_offsets >= 0) & (mark_offsets < _MARK_REACH)
        is_on_left = (mark_offsets < 0) & (mark_offsets > -_MARK_REACH)
        return features | {
            _THICKNESS: self._thickness.item(point.y, point.x) / subword.stroke,
            "Point before": earlier.target.kind,
            "Distance to the point before": len(earlier.pixels) / unit,
            "Point after": later.target.kind,
            "Distance to the point after": len(later.pixels) / unit,
            "Below the baseline": (point.y - subword.baseline) / unit,
            "Marks on the right": np.count_nonzero(is_on_right),
            "Marks on the left": np.count_nonzero(is_on_left),
        }

    def _zones(self, x: int, y: int) -> np.ndarray:
        """Measure the skeleton, the loops and the marks in each zone around a cut at (x, y) of the mask.

        Return `_ZONES` values in one flat array.
        """
        unit = self._subword.letter_height
        height, width = self._skeleton.shape
        column_edges = (x + 0.5 + _ZONE_X * unit).astype(int).clip(0, width)
        row_edges = (y + 0.5 + _ZONE_Y * unit).astype(int).clip(0, height)
        # Differences of an integral image between the zones' corners give the sum in each zone.
        at_corners = self._skeleton_integral[np.ix_(row_edges, column_edges)]
        between_rows = np.diff(at_corners, axis=0)
        skeleton_pixels = np.diff(between_rows, axis=1)  # rows of zones x columns of zones
        # Loops are summed over the whole height, which the integral image's last row covers.
        loop_pixels = np.diff(self._loop_integral[-1, column_edges])
        marks = self._marks_by_zone(x, y)
        values = np.concatenate([skeleton_pixels.ravel() / unit, loop_pixels / unit**2, marks.ravel()])
        return np.asarray(np.sqrt(values))

    def _marks_by_zone(self, x: int, y: int) -> np.ndarray:
        """Count the marks around a cut at (x, y). The result is `_MARK_ROWS` x columns of zones."""
        unit = self._subword.letter_height
        marks = np.zeros((_MARK_ROWS, len(_ZONE_X) - 1))
        reach = _ZONE_X[-1] * unit
        is_near = np.abs(self._marks[:, 0] - x) < reach
        for mark_x, mark_y, dots in self._marks[is_near].tolist():
            zone = np.searchsorted(_ZONE_X, (mark_x - x) / unit) - 1
            if not dots:
                marks[_OTHER_MARKS_ROW, zone] += 1
            elif mark_y > y:
                marks[_DOTS_BELOW_ROW, zone] += dots
            else:
                marks[_DOTS_ABOVE_ROW, zone] += dots
        # Blur sideways, so that the input changes little when a dot moves into the next zone.
        return np.asarray(cv2.GaussianBlur(marks, ksize=(3, 1), sigmaX=0))

    def vector(self, site: Site, named: dict[str, float | str]) -> np.ndarray:
        """Make a network's input from the named features, the shape of the cut, and the zones around it."""
        subword = self._subword
        unit = self._subword.letter_height
        height, width = subword.mask.shape
        # Only the network for junctions sees two kinds of point, so only it has an input for the kind.
        kind = [] if site.point.kind == "corner" else [site.point.kind == "cross"]
        arm = site.arm  # the stroke that is cut, `site.offset` pixels from its point
        arm_features = [*arm.heading, site.offset / unit, len(arm.pixels) / unit, arm.target.kind == "end"]
        dx, dy = (site.line[1] - site.line[0]).tolist()
        cut_length = np.hypot(dx, dy)
        cut_features = [cut_length / subword.stroke, abs(dx) / subword.stroke]
        x, y = arm.pixels[site.offset].tolist()
        from_left = min(_FAR, x / unit)
        from_right = min(_FAR, (width - x) / unit)
        position_features = [(y - subword.baseline) / unit, from_left, from_right]
        subword_features = [subword.stroke / unit, height / unit]
        values = [
            *kind,
            *_encoded(named),
            *arm_features,
            *cut_features,
            *position_features,
            *subword_features,
        ]
        return np.concatenate([values, self._zones(x, y)])
