"""Finding what lies under the pointer."""

import numpy as np

from arabseg_gui.core.cut import Point
from arabseg_gui.core.trace import Candidate, Trace


def distance_to_line(point: Point, line: "np.typing.ArrayLike") -> tuple[float, int]:
    """Measure the distance from a point to a polyline, and give the index of its nearest segment."""
    corners = np.asarray(line, float)
    if len(corners) > 1:
        starts = corners[:-1]
        segments = np.diff(corners, axis=0)
    else:
        starts = corners
        segments = np.zeros_like(corners)
    squared_lengths = np.maximum((segments**2).sum(axis=1), 1e-9)
    # Project the point onto each segment: 0 is the segment's start, and 1 is its end.
    fractions = (((point - starts) * segments).sum(axis=1) / squared_lengths).clip(0, 1)
    nearest_points = starts + fractions[:, None] * segments
    distances = np.hypot(*(nearest_points - point).T)
    return float(distances.min()), int(distances.argmin())


def candidate_at(trace: Trace, point: Point, reach: float) -> Candidate | None:
    distances = [distance_to_line(point, candidate.points)[0] for candidate in trace.candidates]
    return trace.candidates[int(np.argmin(distances))] if distances and min(distances) <= reach else None
