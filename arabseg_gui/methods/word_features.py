"""Histograms, local minima and guiding-pixel paths: facts about a word, whichever method cuts it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from arabseg_gui.core.cut import Point
from arabseg_gui.core.trace import Profile
from arabseg_gui.imaging.features.guiding_pixels import guiding_map, trace_paths
from arabseg_gui.imaging.features.skeleton import skeleton_graph
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common.profiles import column_profile, diagonal_profile, valleys
from arabseg_gui.methods.page_trace import points_on_page

_VERTICAL = "Vertical histogram"
_CROWDED = 3.0
"""The distance, in stroke widths, under which two paths would be hard to tell apart."""
_DEPTH = 0.6
"""How far the histogram must rise beside a minimum, in stroke widths."""
_PATH_TOLERANCE = 0.9
"""The pixels of the frame by which a simplified path may differ from the traced one."""
_ON_STROKE = 0.75
"""Stroke widths from the skeleton within which a point counts as lying on the stroke."""


class GuidingPath(NamedTuple):
    """A path from a point of the skeleton to the top, to the bottom, or round a closed loop."""

    kind: str
    points: np.ndarray
    """N x 2, beginning on the skeleton."""


class WordFeatures:
    """Measures a word or a line that has ink. All points are in the pixels of the original image.

    `profiles` are a method's own histograms. Each replaces the computed histogram of the same name, so that
    the user sees what that method used.
    """

    def __init__(self, image: WordImage, profiles: Iterable[Profile] = ()) -> None:
        self._line = image.lines[0]
        self._step = image.step
        frame = self._line.image.frame
        self._frame = frame
        self._given = {profile.name: profile for profile in profiles}
        one_row_down = frame.matrix[:, 1]  # as a vector in the original
        self._scale = float(np.hypot(*one_row_down))  # pixels of the original per pixel of the frame
        self.above = frame.baseline * self._scale
        self.below = (len(frame.ink) - frame.baseline) * self._scale
        """How far the writing reaches from its baseline."""
        self.stroke = frame.stroke * self._scale
        self.vertical = self._given.get(_VERTICAL) or self._vertical()
        marked_positions = self.vertical.positions[list(self.vertical.marked)]
        self.minima = self._on_ink(marked_positions)
        """N x 2: for each marked bin of `vertical`, the middle of the stroke there."""

    def _to_straight_line(self, points: np.ndarray) -> np.ndarray:
        """Map points (N x 2) from the original to the straightened line, if the line was straightened."""
        straightening = self._line.straightening
        if straightening is None:
            return points
        cells = points / self._step  # a `Straightening` works in cells of the grid
        return np.asarray(straightening.from_page(cells) * self._step)

    def _to_original(self, points: np.ndarray) -> np.ndarray:
        """Map points (N x 2) from the straightened line to the original, if the line was straightened."""
        straightening = self._line.straightening
        if straightening is None:
            return points
        return points_on_page(points, straightening, self._step)

    def _vertical(self) -> Profile:
        """Count the ink in each column, with loops counted as ink, and mark the middle of each minimum."""
        frame = self._frame
        columns = [(part, np.count_nonzero(part.filled, axis=0)) for part in frame.subwords]
        profile = column_profile(frame, _VERTICAL, columns)
        marked = []
        for start, stop in valleys(profile.values, _DEPTH * frame.stroke):
            floor = profile.values[start:stop]
            # Columns within one pixel of the minimum count as lowest. In a white gap, only white columns do.
            is_white_gap = floor.min() == 0
            limit = 0 if is_white_gap else floor.min() + 1
            lowest = np.flatnonzero(floor <= limit)
            marked.append(start + int(lowest[len(lowest) // 2]))
        positions = self._to_original(profile.positions)
        return replace(profile, positions=positions, marked=tuple(marked), stroke=frame.stroke)

    def _on_ink(self, points: np.ndarray) -> np.ndarray:
        """Move each point (N x 2) up or down to the middle of the stroke nearest to the baseline."""
        if not len(points):
            return points
        frame = self._frame
        frame_points = frame.from_image(self._to_straight_line(points))
        for point in frame_points:
            column = min(max(int(point[0]), 0), frame.ink.shape[1] - 1)
            rows = np.flatnonzero(frame.bodies[:, column])
            if len(rows):
                nearest_row = rows[np.abs(rows - frame.baseline).argmin()]
                is_same_stroke = np.abs(rows - nearest_row) <= 1.5 * frame.stroke
                point[1] = rows[is_same_stroke].mean() + 0.5  # this changes the y in `frame_points`
        return self._to_original(frame.to_image(frame_points))

    def diagonal(self, degrees: int) -> Profile:
        """Return the histogram along lines at an angle: the method's own if it gave one."""
        profile = diagonal_profile(self._frame, degrees)
        if profile.name in self._given:
            return self._given[profile.name]
        return replace(profile, positions=self._to_original(profile.positions))

    @cached_property
    def _guides(self) -> np.ndarray:
        return guiding_map(self._frame.skeleton)

    @cached_property
    def _skeleton_pixels(self) -> np.ndarray:
        """N x 2: the x and y of each pixel of the skeleton, in the frame."""
        rows, columns = np.nonzero(self._frame.skeleton)
        return np.column_stack([columns, rows])

    @cached_property
    def _y_limits(self) -> tuple[float, float]:
        """The top and bottom of the letters' bodies, with a margin."""
        _, y = self._frame.to_image(self._skeleton_pixels).T
        height = y.max() - y.min()
        margin = 0.06 * height + 2.5 * self._frame.stroke * self._scale  # 6% plus 2.5 stroke widths
        return y.min() - margin, y.max() + margin

    def _paths_from(self, x: int, y: int) -> list[GuidingPath]:
        """Trace the paths from a skeleton pixel of the frame, and simplify them for drawing."""
        paths = []
        for path in trace_paths(self._guides, x, y):
            # A staircase of single pixels is hard to follow once it is enlarged.
            pixels = np.array([(x, y), *path.points], np.int32)
            corners = cv2.approxPolyDP(pixels, epsilon=_PATH_TOLERANCE, closed=False).reshape(-1, 2)
            if path.kind == "loop":  # close it, by going back to its start
                corners = np.vstack([corners, (x, y)])
            points = self._frame.to_image(corners + 0.5)
            if path.kind != "loop":
                self._shorten(points)
            paths.append(GuidingPath(path.kind, self._to_original(points)))
        return paths

    def _shorten(self, points: np.ndarray) -> None:
        """Shorten the last segment of a path (N x 2) in place, so that it ends near the writing.

        A straightened frame has corners far from the writing, where an arrow would not be seen.
        """
        if len(points) < 2:
            return
        start = points[-2]
        end = points[-1]
        segment = end - start
        segment_height = segment[1]
        if segment_height == 0:
            return
        wanted_y = np.clip(end[1], *self._y_limits)
        share = (wanted_y - start[1]) / segment_height
        share = np.clip(share, 0.05, 1)  # a little always stays, to give the arrow its direction
        points[-1] = start + segment * share

    def paths_near(self, point: Point, reach: float = 0.0) -> list[GuidingPath]:
        """Return the paths from the stroke under a point or within `reach` pixels of it, if there is one."""
        pixels = self._skeleton_pixels
        if not len(pixels):
            return []
        on_line = self._to_straight_line(np.array([point], float))
        frame_point = self._frame.from_image(on_line)[0]
        dx, dy = (pixels + 0.5 - frame_point).T  # to the centre of each skeleton pixel
        distances = np.hypot(dx, dy)
        reach_in_frame = _ON_STROKE * self._frame.stroke + reach / self._scale
        if distances.min() > reach_in_frame:
            return []
        x, y = pixels[distances.argmin()].tolist()
        return self._paths_from(x, y)

    @cached_property
    def paths(self) -> list[GuidingPath]:
        """The paths from the skeleton's branch and cross points, and from the minima that lie on a stroke.

        If start points lie close together, only the first gets its paths. If one point's paths end close
        together, only the simplest is kept. Loops are always kept.
        """
        nodes = skeleton_graph(self._frame.skeleton).nodes
        least_distance = _CROWDED * self._frame.stroke * self._scale
        at_forks = [self._paths_from(node.x, node.y) for node in nodes if node.kind in ("branch", "cross")]
        starts: list[np.ndarray] = []
        kept_paths: list[GuidingPath] = []
        at_minima = [self.paths_near((x, y)) for x, y in self.minima.tolist()]
        for paths in at_forks + at_minima:  # the paths from one start point
            if not paths:
                continue
            start = paths[0].points[0]
            crowded = any(math.dist(start, other) < least_distance for other in starts)
            if not crowded:
                starts.append(start)
            ends: list[np.ndarray] = []
            for path in sorted(paths, key=lambda path: len(path.points)):
                if path.kind == "loop":
                    kept_paths.append(path)
                elif not crowded and all(math.dist(path.points[-1], end) >= least_distance for end in ends):
                    kept_paths.append(path)
                    ends.append(path.points[-1])
        return kept_paths


def word_features(image: WordImage, profiles: Iterable[Profile] = ()) -> WordFeatures | None:
    """Measure a word or a line.

    Return None for a blank image, and for a page, whose lines' histograms would lie on top of one another.
    """
    if image.is_page or not image.ink.any() or not image.lines[0].image.frame.subwords:
        return None
    return WordFeatures(image, profiles)
