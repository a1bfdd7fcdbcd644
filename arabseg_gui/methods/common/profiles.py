"""Valleys of a column histogram, and histograms as parts of a trace."""

from collections.abc import Iterable

import numpy as np

from arabseg_gui.core.messages import Message
from arabseg_gui.core.trace import Profile
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import Piece
from arabseg_gui.imaging.ink.morphology import runs
from arabseg_gui.methods.common.gaps import baseline_crossing, scan_direction


def valleys(values: np.ndarray, depth: float) -> list[tuple[int, int]]:
    """Find each minimum that has a rise of `depth` on both sides.

    Return the (start, stop) of each minimum's floor, from left to right. The floor is the stretch around the
    minimum that stays less than `depth` above it.
    """
    heights = values.tolist()
    floors = []
    falling = False
    extreme = 0  # the index of the lowest value so far while falling, and of the highest while rising
    for index, height in enumerate(heights):
        if not falling:
            if height > heights[extreme]:
                extreme = index
            elif heights[extreme] - height >= depth:
                falling = True
                extreme = index
        elif height < heights[extreme]:
            extreme = index
        elif height - heights[extreme] >= depth:
            start = extreme
            while heights[start - 1] - heights[extreme] < depth:
                start -= 1
            floors.append((start, index))
            falling = False
            extreme = index
    return floors


def column_profile(
    frame: Frame,
    name: str,
    columns: Iterable[tuple[Piece, np.ndarray]],
    threshold: float | None = None,
    marked: Iterable[float] = (),
) -> Profile:
    """Add up values by column of the frame, as a profile for the trace.

    `columns` pairs each piece with a value for each of its own columns. `marked` holds x positions in the
    frame.
    """
    values = np.zeros(frame.ink.shape[1])
    for piece, piece_values in columns:
        values[piece.window[1]] += piece_values
    x = np.arange(len(values)) + 0.5
    positions = frame.to_image(np.column_stack([x, np.full(len(x), frame.baseline + 0.5)]))
    downwards = frame.matrix[:, 1]  # the direction, in the original, of the frame's columns
    dx, dy = (downwards / np.hypot(*downwards)).tolist()
    last = len(values) - 1
    bins = {min(max(int(place), 0), last) for place in marked}
    return Profile(
        name, values, positions, direction=(dx, dy), threshold=threshold, marked=tuple(sorted(bins))
    )


def diagonal_profile(frame: Frame, degrees: int) -> Profile:
    """Count the filled bodies' ink along lines that rise at an angle, and mark the white gaps."""
    points = np.argwhere(frame.filled)[:, ::-1] + 0.5  # the cells' centres, as x and y
    baseline = frame.baseline + 0.5
    # Each line is known by the column at which it crosses the baseline.
    columns = np.floor(baseline_crossing(points, baseline, degrees)).astype(int)
    values = np.bincount(columns - columns.min())
    x = np.arange(len(values)) + columns.min() + 0.5
    on_baseline = np.column_stack([x, np.full(len(x), baseline)])
    direction = frame.matrix[:, :2] @ scan_direction(degrees)
    dx, dy = (direction / np.hypot(*direction)).tolist()
    gap_middles = [(start + stop - 1) // 2 for start, stop in runs(values == 0)]
    return Profile(
        Message("{degrees}° histogram", degrees=degrees),
        values,
        positions=frame.to_image(on_baseline),
        direction=(dx, dy),
        marked=tuple(gap_middles),
    )
