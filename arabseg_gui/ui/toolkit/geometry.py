"""Finding what lies under the pointer."""

import numpy as np

from arabseg_gui.core.cut import Point
from arabseg_gui.core.trace import Candidate, Trace


def distance_to_line(point: Point, line: "np.typing.ArrayLike") -> tuple[float, int]:
    """The distance to a polyline, and the index of its nearest segment."""
    corners = np.asarray(line, float)
    starts, runs = (corners[:-1], np.diff(corners, axis=0)) if len(corners) > 1 else (corners, corners * 0)
    along = (((point - starts) * runs).sum(axis=1) / np.maximum((runs**2).sum(axis=1), 1e-9)).clip(0, 1)
    distances = np.hypot(*(starts + along[:, None] * runs - point).T)
    return float(distances.min()), int(distances.argmin())


def candidate_at(trace: Trace, point: Point, reach: float) -> Candidate | None:
    distances = [distance_to_line(point, candidate.points)[0] for candidate in trace.candidates]
    return trace.candidates[int(np.argmin(distances))] if distances and min(distances) <= reach else None
