"""Histograms, local minima and guiding-pixel paths: facts about a word, whichever method cuts it."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from arabseg_gui.core.cut import Point
from arabseg_gui.core.messages import Message
from arabseg_gui.core.trace import Profile
from arabseg_gui.imaging.frame import Frame
from arabseg_gui.imaging.guiding import guiding_map, trace_paths
from arabseg_gui.imaging.shapes import runs
from arabseg_gui.imaging.skeleton import skeleton_graph
from arabseg_gui.imaging.word import WordImage
from arabseg_gui.methods.common.gaps import baseline_crossing, scan_direction
from arabseg_gui.methods.common.profiles import column_profile, valleys

_VERTICAL = "Vertical histogram"
_DEPTH = 0.6
"""How far the histogram must rise beside a minimum, in stroke widths."""


def diagonal_profile(frame: Frame, degrees: int) -> Profile:
    """The filled bodies, counted along lines that rise at an angle. Its white gaps are marked."""
    points = np.argwhere(frame.filled)[:, ::-1] + 0.5
    crossing = np.floor(baseline_crossing(points, frame.baseline + 0.5, degrees)).astype(int)
    values = np.bincount(crossing - crossing.min())
    x = np.arange(len(values)) + crossing.min() + 0.5
    dx, dy = frame.matrix[:, :2] @ scan_direction(degrees)
    return Profile(
        Message("{degrees}° histogram", degrees=degrees),
        values,
        frame.to_image(np.column_stack([x, np.full(len(x), frame.baseline + 0.5)])),
        (float(dx / np.hypot(dx, dy)), float(dy / np.hypot(dx, dy))),
        marked=tuple((start + stop - 1) // 2 for start, stop in runs(values == 0)),
    )


class GuidingPath(NamedTuple):
    """A path leads from a point of the skeleton to the top, to the bottom, or round a closed loop."""

    kind: str
    points: np.ndarray
    """N x 2, beginning on the skeleton."""


class WordFeatures:
    """Measures a word or a line that has ink. All points are in the pixels of the original image.

    A histogram among `profiles`, which are a method's, stands in for the one of the same name, so that
    what is shown is what that method decided by.
    """

    def __init__(self, image: WordImage, profiles: Iterable[Profile] = ()) -> None:
        self._line, self._step = image.lines[0], image.step
        self._frame = frame = self._line.image.frame
        self._given = {profile.name: profile for profile in profiles}
        self._scale = float(np.hypot(*frame.matrix[:, 1]))
        self.above = frame.baseline * self._scale
        self.below = (len(frame.ink) - frame.baseline) * self._scale
        """How far the writing reaches from its baseline."""
        self.vertical = self._given.get(_VERTICAL) or self._vertical()
        self.minima = self._on_ink(self.vertical.positions[list(self.vertical.marked)])
        """N x 2: for each marked bin of `vertical`, the middle of the stroke there."""

    def _unbent(self, points: np.ndarray) -> np.ndarray:
        bend = self._line.straightening
        return np.asarray(bend.from_page(points / self._step) * self._step) if bend else points

    def _bent(self, points: np.ndarray) -> np.ndarray:
        bend = self._line.straightening
        return np.asarray(bend.to_page(points / self._step) * self._step) if bend else points

    def _vertical(self) -> Profile:
        frame = self._frame
        columns = [(part, np.count_nonzero(part.filled, axis=0)) for part in frame.subwords]
        profile = column_profile(frame, _VERTICAL, columns)
        marked = []
        for start, stop in valleys(profile.values, _DEPTH * frame.stroke):
            floor = profile.values[start:stop]
            lowest = np.flatnonzero(floor <= (floor.min() + 1 if floor.min() else 0))
            marked.append(start + int(lowest[len(lowest) // 2]))
        positions = self._bent(profile.positions)
        return replace(profile, positions=positions, marked=tuple(marked), stroke=frame.stroke)

    def _on_ink(self, points: np.ndarray) -> np.ndarray:
        if not len(points):
            return points
        frame = self._frame
        places = frame.from_image(self._unbent(points))
        for place in places:
            rows = np.flatnonzero(frame.bodies[:, min(max(int(place[0]), 0), frame.ink.shape[1] - 1)])
            if len(rows):
                nearest = rows[np.abs(rows - frame.baseline).argmin()]
                place[1] = rows[np.abs(rows - nearest) <= 1.5 * frame.stroke].mean() + 0.5
        return self._bent(frame.to_image(places))

    def diagonal(self, degrees: int) -> Profile:
        profile = diagonal_profile(self._frame, degrees)
        return self._given.get(profile.name) or replace(profile, positions=self._bent(profile.positions))

    @cached_property
    def _guides(self) -> np.ndarray:
        return guiding_map(self._frame.skeleton)

    @cached_property
    def _skeleton_pixels(self) -> np.ndarray:
        return np.argwhere(self._frame.skeleton)[:, ::-1]

    @cached_property
    def _rows(self) -> tuple[float, float]:
        """The top and bottom of the writing, with a margin."""
        line = self._line.image
        rows = np.flatnonzero(line.ink.any(axis=1)) * line.step
        margin = 0.08 * np.ptp(rows) + 2 * line.stroke_width
        return rows[0] - margin, rows[-1] + margin

    def _paths_from(self, x: int, y: int) -> list[GuidingPath]:
        paths = []
        for path in trace_paths(self._guides, x, y):
            # A staircase of single pixels is hard to follow once it is enlarged.
            corners = cv2.approxPolyDP(np.array([(x, y), *path.points], np.int32), 0.9, False).reshape(-1, 2)
            if path.kind == "loop":
                corners = np.vstack([corners, (x, y)])
            points = self._frame.to_image(corners + 0.5)
            if path.kind != "loop" and len(points) > 1 and (rise := points[-1, 1] - points[-2, 1]):
                # A straightened frame has corners far from the writing, where an arrow would not be seen.
                end = np.clip(points[-1, 1], *self._rows)
                points[-1] = points[-2] + (points[-1] - points[-2]) * np.clip(
                    (end - points[-2, 1]) / rise, 0.05, 1
                )
            paths.append(GuidingPath(path.kind, self._bent(points)))
        return paths

    def paths_near(self, point: Point, reach: float = 0.0) -> list[GuidingPath]:
        """From the skeleton of the stroke under a point, or within `reach` pixels of it; otherwise none."""
        if not len(pixels := self._skeleton_pixels):
            return []
        place = self._frame.from_image(self._unbent(np.array([point], float)))[0]
        distances = np.hypot(*(pixels + 0.5 - place).T)
        if distances.min() > 0.75 * self._frame.stroke + reach / self._scale:
            return []
        return self._paths_from(*pixels[distances.argmin()].tolist())

    @cached_property
    def paths(self) -> list[GuidingPath]:
        """From every branch and cross point of the skeleton, and from every minimum that lies on a stroke."""
        forks = [
            node for node in skeleton_graph(self._frame.skeleton).nodes if node.kind in ("branch", "cross")
        ]
        paths = [path for node in forks for path in self._paths_from(node.x, node.y)]
        return paths + [path for x, y in self.minima.tolist() for path in self.paths_near((x, y))]


def word_features(image: WordImage, profiles: Iterable[Profile] = ()) -> WordFeatures | None:
    """None for a blank image, and for a page, whose lines' histograms would lie on top of one another."""
    if image.is_page or not image.ink.any() or not image.lines[0].image.frame.subwords:
        return None
    return WordFeatures(image, profiles)
