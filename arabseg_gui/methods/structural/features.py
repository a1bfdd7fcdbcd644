"""What the verifying networks are told about a candidate: section 4.4, and a coarse look around the cut."""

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
_ZONES = (len(_ZONE_X) - 1) * (_SKELETON_ROWS + _LOOP_ROWS + _MARK_ROWS)

CORNERS = Perceptron("corners", 28 + _ZONES, (96,), "logistic")
JUNCTIONS = Perceptron("junctions", 32 + _ZONES, (96,), "logistic")
PAPER_CORNERS = Perceptron(PAPER + "corners", 16, (32,), "logistic")
PAPER_JUNCTIONS = Perceptron(PAPER + "junctions", 18, (32,), "logistic")


def networks(as_published: bool) -> tuple[Perceptron, Perceptron]:
    return (PAPER_CORNERS, PAPER_JUNCTIONS) if as_published else (CORNERS, JUNCTIONS)


def network_for(site: Site, as_published: bool) -> Perceptron:
    corners, junctions = networks(as_published)
    return corners if site.point.kind == "corner" else junctions


def _encoded(named: dict[str, float | str]) -> list[float]:
    """Turn named features into a list of numbers.

    The first feature, the point's own kind, is left out. A neighbour's kind becomes four values of 0 or 1.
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

    Return its width and the number of skeleton pixels in it, or zeros if there are no two such paths.
    """
    for kind in ("top", "bottom"):
        columns = [path.points[-1][0] - subword.x for path in point.paths if path.kind == kind]
        if len(columns) >= 2:
            rows = slice(0, point.y) if kind == "top" else slice(point.y + 1, None)
            between = skeleton[rows, max(0, min(columns)) : max(0, max(columns) + 1)]
            return max(columns) - min(columns), int(np.count_nonzero(between))
    return 0, 0


class FeatureExtractor:
    """Computes the features of the sites of one sub-word. Lengths are in letter heights."""

    def __init__(self, subword: SubWord, skeleton: np.ndarray) -> None:
        self._subword = subword
        self._skeleton = skeleton
        self._thickness = ink_thickness(subword)
        # The skeleton and the marks' centres look the same whatever the pen.
        self._line_sums = cv2.integral(skeleton.view(np.uint8))
        self._loop_sums = cv2.integral(subword.loops.view(np.uint8))
        self._marks = np.array([(*mark.centre, mark.dots) for mark in subword.marks]).reshape(-1, 3)
        self._marks[:, :2] -= subword.corner

    def named(self, site: Site) -> dict[str, float | str]:
        """Measure the paper's features of a site, by name."""
        point = site.point
        subword = self._subword
        unit = self._subword.letter_height
        features: dict[str, float | str] = {"Point": point.kind}
        if point.kind == "corner":
            features |= {"Curvature product": point.product, "Angle": point.angle}
        else:
            width, pixels = _between_paths(point, subword, self._skeleton)
            features |= {
                "Top-bound paths": point.count("top"),
                "Bottom-bound paths": point.count("bottom"),
                "Closed-loop paths": point.count("loop"),
                "Width between like paths": width / unit,
                "Ink between like paths": pixels / unit,
            }
        earlier = point.arms[0]
        later = point.arms[-1]
        offsets = (self._marks[:, 0] - point.x) / unit
        return features | {
            _THICKNESS: self._thickness.item(point.y, point.x) / subword.stroke,
            "Point before": earlier.target.kind,
            "Distance to the point before": len(earlier.pixels) / unit,
            "Point after": later.target.kind,
            "Distance to the point after": len(later.pixels) / unit,
            "Below the baseline": (point.y - subword.baseline) / unit,
            "Marks on the right": np.count_nonzero((offsets >= 0) & (offsets < _MARK_REACH)),
            "Marks on the left": np.count_nonzero((offsets < 0) & (offsets > -_MARK_REACH)),
        }

    def _zones(self, x: int, y: int) -> np.ndarray:
        """Measure the skeleton, the loops and the marks in each zone around a cut."""
        unit = self._subword.letter_height
        height, width = self._skeleton.shape
        columns = (x + 0.5 + _ZONE_X * unit).astype(int).clip(0, width)
        rows = (y + 0.5 + _ZONE_Y * unit).astype(int).clip(0, height)
        # Differences of these running sums give the sum in each zone.
        lines = self._line_sums[rows[:, None], columns]
        lines = np.diff(np.diff(lines, axis=0), axis=1)
        loops = np.diff(self._loop_sums[-1, columns])
        marks = np.zeros((_MARK_ROWS, len(columns) - 1))
        is_near = np.abs(self._marks[:, 0] - x) < _ZONE_X[-1] * unit
        for mark_x, mark_y, dots in self._marks[is_near].tolist():
            zone = np.searchsorted(_ZONE_X, (mark_x - x) / unit) - 1
            if dots:
                row = 1 if mark_y > y else 0  # dots below, or dots above
                marks[row, zone] += dots
            else:
                marks[2, zone] += 1  # a mark that is no dot
        # A dot that drifts into the next zone should not look like a different word.
        marks = cv2.GaussianBlur(marks, (3, 1), 0)
        zones = [lines.ravel() / unit, loops / unit**2, marks.ravel()]
        return np.asarray(np.sqrt(np.concatenate(zones)))

    def vector(self, site: Site, named: dict[str, float | str]) -> np.ndarray:
        """Make a network's input from the named features, the shape of the cut, and the zones around it."""
        subword = self._subword
        unit = self._subword.letter_height
        height, width = subword.mask.shape
        kind = [] if site.point.kind == "corner" else [site.point.kind == "cross"]
        arm = site.arm
        arm_features = [*arm.heading, site.offset / unit, len(arm.pixels) / unit, arm.target.kind == "end"]
        dx, dy = (site.line[1] - site.line[0]).tolist()
        cut_features = [np.hypot(dx, dy) / subword.stroke, abs(dx) / subword.stroke]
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
