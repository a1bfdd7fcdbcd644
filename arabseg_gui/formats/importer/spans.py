"""The spans of imported cuts. A span is the extra room in which another cut also counts as correct.

A drawn edge shows only roughly where two letters meet. A span comes from the shapes alone. The joining stroke
is found later, when scoring, as for any other cut.
"""

from dataclasses import replace

import numpy as np

from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import Segmentation

_BOX_SLACK = 0.2  # of the median letter's width
_SIDE_BY_SIDE = 0.5  # the least x part of a cut's normal; below it the letters are stacked


def _span(cut: Cut, first: np.ndarray, second: np.ndarray, slack: float) -> tuple[float, float]:
    """Return a cut's span in pixels: towards the earlier letter, and towards the later one.

    It reaches the facing edges of the two letters' boxes, `first` and `second`, and `slack` beyond them.
    """
    side_by_side = abs(cut.normal[0]) >= _SIDE_BY_SIDE
    if side_by_side:
        axis = 0
        edges = np.array([first[0], second[2]])  # the first's left edge, and the second's right
    else:
        axis = 1
        edges = np.array([first[3], second[1]])  # the first's bottom edge, and the second's top
    offsets = (edges - cut.middle[axis]) * cut.normal[axis]
    # Limit the span to half of the smaller box, since a tail or dot may push an edge far over a neighbour.
    limit = 0.5 * min(first[axis + 2] - first[axis], second[axis + 2] - second[axis])
    offsets = offsets.clip(-limit, limit)
    along_normal = max(float(offsets.max()), 0) + slack
    against_normal = max(float(-offsets.min()), 0) + slack
    return round(along_normal, 2), round(against_normal, 2)


def with_spans(segmentation: Segmentation, boxes: np.ndarray, by_boxes: bool) -> Segmentation:
    """Give each cut a span: between two shapes' facing edges, and a little beyond."""
    median_width = float(np.median(boxes[:, 2] - boxes[:, 0]))
    slack = _BOX_SLACK * median_width if by_boxes else segmentation.stroke_width
    cuts = []
    for index, cut in enumerate(segmentation.cuts):
        cuts.append(replace(cut, span=_span(cut, boxes[index], boxes[index + 1], slack)))
    return replace(segmentation, cuts=tuple(cuts))
