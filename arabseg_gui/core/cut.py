"""A cut: the polyline between two letters."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Point = tuple[float, float]
Origin = Literal["proposed", "moved", "drawn", "imported", "synthetic"]

_FLAT_SLOPE = math.tan(math.radians(25))


@dataclass(frozen=True)
class Cut:
    """A polyline in pixels of the upright original image; pixel (0, 0) covers [0, 1) x [0, 1).

    The order of the points says which side is read first: the right of a cut that runs downwards,
    and so the top of one that runs from left to right. `oriented` puts points in that order.
    """

    points: tuple[Point, ...]
    confidence: float = 1.0
    span: tuple[float, float] | None = None
    """How many pixels the cut may move along `normal` and stay right: to the earlier letter, to the later."""
    origin: Origin = "proposed"
    source: str | None = None
    """The method that proposed it, or the format that it was imported from."""
    space: bool = False
    """Whether it also ends a word."""

    @property
    def middle(self) -> Point:
        """The point halfway along the polyline."""
        points = np.asarray(self.points, float)
        dx, dy = np.diff(points, axis=0).T
        segment_lengths = np.hypot(dx, dy)
        along = np.concatenate([[0], np.cumsum(segment_lengths)])  # the length up to each point
        half = along[-1] / 2
        xs, ys = points.T
        return float(np.interp(half, along, xs)), float(np.interp(half, along, ys))

    @property
    def normal(self) -> Point:
        """The unit vector across the cut, pointing at the earlier letter."""
        x0, y0 = self.points[0]
        x1, y1 = self.points[-1]
        length = math.hypot(x1 - x0, y1 - y0)
        if not length:
            return 1.0, 0.0
        return (y1 - y0) / length, (x0 - x1) / length  # the cut's direction, turned by a right angle

    def shifted(self, dx: float, dy: float) -> "Cut":
        return replace(self, points=as_points((x + dx, y + dy) for x, y in self.points))


def as_points(points: Iterable[Iterable[float]]) -> tuple[Point, ...]:
    """Round points to plain floats in hundredths of a pixel, which survive JSON unchanged."""
    return tuple((round(float(x), 2), round(float(y), 2)) for x, y in points)


def oriented(points: Iterable[Iterable[float]]) -> tuple[Point, ...]:
    """Order a polyline downwards, or from left to right where it is within 25° of level."""
    line = as_points(points)
    dx = line[-1][0] - line[0][0]
    dy = line[-1][1] - line[0][1]
    is_level = abs(dy) < _FLAT_SLOPE * abs(dx)
    forwards = dx > 0 if is_level else dy >= 0
    return line if forwards else line[::-1]
