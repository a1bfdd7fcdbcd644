"""Pictures of line finding and straightening, for the trace."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core.trace import Stage
from arabseg_gui.imaging.page.straightening import Straightening

_COLOURS = ((0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167))
_BASELINE = (170, 170, 170)


def _moved_onto(level: np.ndarray, on_page: np.ndarray, size: int) -> np.ndarray:
    """Shift the rows (or columns) of a straightened line, so that their mean is the same as on the page."""
    shift = round(on_page.mean() - level.mean())
    return np.asarray((level + shift).clip(0, size - 1))


def line_stages(lines: Sequence[Straightening], shape: tuple[int, ...], step: int) -> list[Stage]:
    """Draw each line's ink in a colour of its own: once where it was written, and once straightened."""
    as_written = np.full((*shape, 3), 255, np.uint8)
    straightened = as_written.copy()
    for index, line in enumerate(lines):
        colour = _COLOURS[index % len(_COLOURS)]
        thickness = max(1, round(line.letter_height / 25))
        cv2.polylines(as_written, [line.baseline.astype(np.int32)], False, _BASELINE, thickness)
        as_written[line.rows, line.columns] = colour
        level_rows, level_columns = line.level_cells
        rows = _moved_onto(level_rows, line.rows, shape[0])
        columns = _moved_onto(level_columns, line.columns, shape[1])
        straightened[rows, columns] = colour
    to_image = np.eye(2, 3) * step  # the affine map that only scales
    return [
        Stage("Lines", as_written, to_image, {"Baseline": _BASELINE}),
        Stage("Straightened", straightened, to_image),
    ]
