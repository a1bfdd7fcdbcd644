"""Valleys of a column histogram, and histograms as parts of a trace."""

from collections.abc import Iterable

import numpy as np

from arabseg_gui.core.messages import Message
from arabseg_gui.core.trace import Profile
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import Piece, SubWord
from arabseg_gui.imaging.ink.morphology import runs
from arabseg_gui.methods.common.gaps import baseline_crossing, scan_direction

_SINKING = 0.12
"""Letter heights below the baseline at which a stroke counts as descending."""


def descent_by_column(subword: SubWord) -> np.ndarray:
    """Measure how far the main stroke hangs under the baseline in each column, in pixels.

    Only the depth beyond `_SINKING` counts, so a stroke near the baseline gives 0.
    """
    stroke_top, _ = subword.spine
    below_baseline = stroke_top - subword.baseline
    return np.asarray(np.maximum(0, below_baseline - _SINKING * subword.letter_height))


def valleys(values: np.ndarray, depth: float) -> list[tuple[int, int]]:
    """Find each minimum that has a rise of `depth` on both sides.

    Return the (start, stop) of each minimum's floor, from left to right. The floor is the stretch around the
    minimum that stays less than `depth` above it.

    The scan switches between two states. It is falling once the values are `depth` under the last peak, and
    rising once they are `depth` over the last minimum. Each switch to rising completes one valley.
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
            start = extreme  # the floor ends at `index`; walk left from the minimum to find its start
            while heights[start - 1] - heights[extreme] < depth:
                start -= 1
            floors.append((start, index))
            falling = False
            extreme = index
    return floors


def _unit_vector(vector: np.ndarray) -> tuple[float, float]:
    """Scale a vector (x, y) to a length of 1."""
    dx, dy = (vector / np.hypot(*vector)).tolist()
    return dx, dy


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
        _, piece_columns = piece.window
        values[piece_columns] += piece_values
    x = np.arange(len(values)) + 0.5  # the centres of the columns
    on_baseline = np.column_stack([x, np.full(len(x), frame.baseline + 0.5)])
    positions = frame.to_image(on_baseline)
    downwards = frame.matrix[:, 1]  # the direction, in the original, of the frame's columns
    dx, dy = _unit_vector(downwards)
    last = len(values) - 1
    bins = {min(max(int(place), 0), last) for place in marked}
    return Profile(
        name, values, positions, direction=(dx, dy), threshold=threshold, marked=tuple(sorted(bins))
    )


def diagonal_profile(frame: Frame, degrees: int) -> Profile:
    """Count the ink along parallel lines that rise at an angle, and mark the white gaps.

    Dots and other marks are left out, and loops count as ink.
    """
    rows, columns = np.nonzero(frame.filled)
    centres = np.column_stack([columns, rows]) + 0.5  # N x 2: the x and y of each ink cell
    baseline = frame.baseline + 0.5
    # Each line is identified by the column at which it crosses the baseline.
    line_of_cell = np.floor(baseline_crossing(centres, baseline, degrees)).astype(int)
    first_line = line_of_cell.min()
    values = np.bincount(line_of_cell - first_line)
    x = np.arange(len(values)) + first_line + 0.5
    on_baseline = np.column_stack([x, np.full(len(x), baseline)])
    direction_in_image = frame.matrix[:, :2] @ scan_direction(degrees)
    dx, dy = _unit_vector(direction_in_image)
    gap_middles = [(start + stop - 1) // 2 for start, stop in runs(values == 0)]
    return Profile(
        Message("{degrees}° histogram", degrees=degrees),
        values,
        positions=frame.to_image(on_baseline),
        direction=(dx, dy),
        marked=tuple(gap_middles),
    )
