"""How much room an imported cut leaves: a drawn edge marks a joint, not one exact place.

A span holds only what the shapes say. The joining stroke is worked out when scoring, as for any other cut.
"""

from dataclasses import replace

import numpy as np

from arabseg_gui.core.segmentation import Segmentation

_BOX_SLACK = 0.2  # of the median letter's width


def with_spans(segmentation: Segmentation, boxes: np.ndarray, by_boxes: bool) -> Segmentation:
    """Give each cut a span: between two shapes' facing edges, and a little beyond."""
    width = float(np.median(boxes[:, 2] - boxes[:, 0]))
    cuts = []
    slack = _BOX_SLACK * width if by_boxes else segmentation.stroke_width
    for index, cut in enumerate(segmentation.cuts):
        first, second = boxes[index : index + 2]
        axis = 0 if abs(cut.normal[0]) >= 0.5 else 1
        edges = np.array([first[0], second[2]] if axis == 0 else [first[3], second[1]])
        # An edge that a tail or a dot has carried far over the neighbour says nothing about the joint.
        reach = 0.5 * min(first[axis + 2] - first[axis], second[axis + 2] - second[axis])
        across = ((edges - cut.middle[axis]) * cut.normal[axis]).clip(-reach, reach)
        span = np.maximum([across.max(), -across.min()], 0) + slack
        cuts.append(replace(cut, span=(round(float(span[0]), 2), round(float(span[1]), 2))))
    return replace(segmentation, cuts=tuple(cuts))
