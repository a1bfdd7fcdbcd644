"""Pictures of line finding and straightening, for the trace."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core.trace import Stage
from arabseg_gui.imaging.page.straightening import Straightening

_COLOURS = ((0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167))
_BASELINE = (170, 170, 170)


def line_stages(lines: Sequence[Straightening], shape: tuple[int, ...], step: int) -> list[Stage]:
    """Each line's ink in a colour of its own: where it was written, and then level about its middle."""
    found, level = (np.full((*shape, 3), 255, np.uint8) for _ in range(2))
    for index, line in enumerate(lines):
        colour = _COLOURS[index % len(_COLOURS)]
        thickness = max(1, round(line.letter_height / 25))
        cv2.polylines(found, [line.baseline.astype(np.int32)], False, _BASELINE, thickness)
        found[line.rows, line.columns] = colour
        rows, columns = (
            (cells + round(on_page.mean() - cells.mean())).clip(0, size - 1)
            for cells, on_page, size in zip(line.level_cells, (line.rows, line.columns), shape, strict=True)
        )
        level[rows, columns] = colour
    to_image = np.eye(2, 3) * step
    return [Stage("Lines", found, to_image, {"Baseline": _BASELINE}), Stage("Straightened", level, to_image)]
