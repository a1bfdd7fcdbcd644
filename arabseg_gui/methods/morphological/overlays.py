"""The morphological method's pictures."""

from dataclasses import dataclass

import numpy as np

from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.methods.common import drawing
from arabseg_gui.methods.common.profiles import column_profile
from arabseg_gui.methods.common.severing import Chain
from arabseg_gui.methods.morphological import features as kinds
from arabseg_gui.methods.morphological import marks
from arabseg_gui.methods.morphological.features import Feature

_AREAS = {
    kinds.NORTH: drawing.pale(drawing.SKY),
    kinds.SOUTH: drawing.YELLOW,
    kinds.EAST: drawing.PURPLE,
    kinds.WEST: drawing.ORANGE,
    kinds.LOOP: drawing.GREEN,
}
_BOXES = {**_AREAS, kinds.NORTH: drawing.SKY, kinds.ASCENDER: drawing.BLUE, kinds.DESCENDER: drawing.GREY}
_ENDS = {kinds.END_ABOVE: drawing.BLUE, kinds.END_UNDER: drawing.RED}
_MARKS = {
    marks.DOT_ABOVE: drawing.BLUE,
    marks.DOT_UNDER: drawing.SKY,
    marks.TWO_ABOVE: drawing.RED,
    marks.TWO_UNDER: drawing.ORANGE,
    marks.THREE_OR_HAMZA: drawing.GREEN,
    marks.HAMZA_UNDER: drawing.pale(drawing.GREEN),
    marks.MADDA: drawing.YELLOW,
    marks.SHADDA: drawing.PURPLE,
    marks.ALIF: drawing.BLACK,
}


@dataclass(frozen=True)
class SubWordFindings:
    """What was found in one sub-word."""

    chain: Chain
    skeleton: np.ndarray
    projection: np.ndarray
    features: list[Feature]
    mark_classes: list[str]


def overlapping_ink(chain: Chain) -> np.ndarray:
    """Mark the ink that cuts down whole columns would have given to another letter."""
    subword = chain.subword
    upright = [join for join in chain.joins if join.line[0, 0] == join.line[1, 0]]
    slice_of_block = np.cumsum([0, *(join in upright for join in chain.joins)])
    cut_columns = np.sort([join.x - subword.x for join in upright])
    centres = np.arange(subword.mask.shape[1]) + 0.5
    slice_of_column = len(cut_columns) - np.searchsorted(cut_columns, centres, "right")  # from the right
    return np.asarray(subword.mask & (slice_of_block[chain.labels] != slice_of_column))


def _stages(frame: Frame, analyses: list[SubWordFindings], trace: Trace) -> None:
    """Add pictures of the marks' classes, the loops and cavities, and the overlaps to the trace."""
    classed = [
        (mark, name)
        for each in analyses
        for mark, name in zip(each.chain.subword.marks, each.mark_classes, strict=True)
    ]
    bodies = {"Bodies": (frame.bodies, drawing.GREY)}
    by_class = {
        name: (frame.paint((mark, mark.mask) for mark, its in classed if its == name), colour)
        for name, colour in _MARKS.items()
    }
    trace.stages.append(frame.stage("Classes of marks", bodies | by_class))
    areas = [(each.chain.subword, kinds.areas(each.skeleton)) for each in analyses]
    by_kind = {
        kind: (frame.paint((part, own[kind]) for part, own in areas), colour)
        for kind, colour in _AREAS.items()
    }
    trace.stages.append(
        frame.stage("Loops and cavities", by_kind | {"Skeleton": (frame.skeleton, drawing.BLACK)})
    )
    moved = frame.paint((each.chain.subword, overlapping_ink(each.chain)) for each in analyses)
    trace.stages.append(
        frame.stage("Overlaps cleaned", bodies | {"Kept with its own letter": (moved, drawing.RED)})
    )


def draw(frame: Frame, analyses: list[SubWordFindings], trace: Trace) -> None:
    """Add the stages, the baselines, the features and the skeleton's projection to the trace."""
    _stages(frame, analyses, trace)
    subwords = [each.chain.subword for each in analyses]
    lines = (
        [(part.x + x, part.y + part.baseline + 0.5) for x in (0, part.mask.shape[1])] for part in subwords
    )
    trace.layers += drawing.layers(frame, "Baselines of the sub-words", "paths", lines, drawing.RED)
    boxes = [
        (
            found.kind,
            drawing.box(found.left, found.top, found.right, found.bottom) + each.chain.subword.corner,
        )
        for each in analyses
        for found in each.features
    ]
    for kind, colour in _BOXES.items():
        trace.layers += drawing.layers(
            frame, kind, "regions", (box for its, box in boxes if its == kind), colour
        )
    for kind, colour in _ENDS.items():
        trace.layers += drawing.layers(
            frame, kind, "points", [[box.mean(axis=0) for its, box in boxes if its == kind]], colour
        )
    columns = [(each.chain.subword, each.projection) for each in analyses]
    points = (
        point.x for each in analyses for point in each.chain.proposals if "Followed by" in point.numbers
    )
    trace.profiles.append(column_profile(frame, "Projection of the skeleton", columns, 1.0, points))
