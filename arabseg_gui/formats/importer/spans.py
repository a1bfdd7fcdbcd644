"""How much room an imported cut leaves: a drawn edge marks a joint, not one exact place."""

from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core.segmentation import Segmentation

# Shares of the median letter's width.
_BOX_SLACK = 0.2
_LONGEST_JOIN = 0.45
_PLAIN_THICKNESS = 1.6  # in stroke widths


def _plain_stroke(segmentation: Segmentation, index: int) -> np.ndarray:
    """How far a bare joining stroke runs on from an upright cut: to the right, and to the left."""
    pair = segmentation.grid_boxes[index : index + 2]
    (x0, y0), (x1, y1) = pair[:, :2].min(axis=0), pair[:, 2:].max(axis=0)
    cell = segmentation.nearest_ink(segmentation.cuts[index].middle, 0)
    if cell is None or segmentation.owner[cell] not in (index, index + 1):
        return np.zeros(2)
    ink = np.isin(segmentation.owner[y0:y1, x0:x1], (index, index + 1))
    _, pieces = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
    row, column = cell[0] - y0, cell[1] - x0
    thickness = (pieces == pieces[row, column]).sum(axis=0) * segmentation.step
    plain = (thickness > 0) & (thickness <= _PLAIN_THICKNESS * segmentation.stroke_width)
    runs = [np.cumprod(side).sum() for side in (plain[column:], plain[column::-1])]
    return np.asarray(np.multiply(runs, segmentation.step))


def with_spans(segmentation: Segmentation, boxes: np.ndarray, by_boxes: bool) -> Segmentation:
    """Give each cut a span: between two shapes' facing edges, a little beyond, and along a bare stroke."""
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
        if cut.normal[0] >= 0.5:
            span = np.maximum(span, np.minimum(_plain_stroke(segmentation, index), _LONGEST_JOIN * width))
        cuts.append(replace(cut, span=(round(float(span[0]), 2), round(float(span[1]), 2))))
    return replace(segmentation, cuts=tuple(cuts))
