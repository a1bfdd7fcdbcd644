"""The morphological method's pictures."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from arabseg_gui.core.trace import Layer, Stage, Trace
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


def _is_vertical(line: np.ndarray) -> bool:
    (x0, _), (x1, _) = line
    return bool(x0 == x1)


def overlapping_ink(chain: Chain) -> np.ndarray:
    """Mark the ink that would go to another letter if each vertical cut ran down its whole column.

    A slice is the strip of columns between two such cuts.
    """
    subword = chain.subword
    vertical_cuts = [join for join in chain.joins if _is_vertical(join.line)]
    # Slices are numbered from the right. A block's slice is the number of vertical cuts before it.
    starts_new_slice = [join in vertical_cuts for join in chain.joins]
    slice_of_block = np.cumsum([0, *starts_new_slice])
    # A column's slice is the number of vertical cuts to its right.
    cut_columns = np.sort([join.x - subword.x for join in vertical_cuts])
    centres = np.arange(subword.mask.shape[1]) + 0.5
    cuts_on_left = np.searchsorted(cut_columns, centres, "right")
    slice_of_column = len(cut_columns) - cuts_on_left
    in_other_slice = slice_of_block[chain.labels] != slice_of_column  # rows x columns
    return np.asarray(subword.mask & in_other_slice)


def _mark_classes_stage(frame: Frame, analyses: list[SubWordFindings]) -> Stage:
    """Make a picture in which each class of mark has its own colour."""
    marks_by_class = defaultdict(list)
    for findings in analyses:
        for mark, name in zip(findings.chain.subword.marks, findings.mark_classes, strict=True):
            marks_by_class[name].append((mark, mark.mask))
    parts = {"Bodies": (frame.bodies, drawing.GREY)}
    for name, colour in _MARKS.items():
        parts[name] = (frame.paint(marks_by_class[name]), colour)
    return frame.stage("Classes of marks", parts)


def _cavities_stage(frame: Frame, analyses: list[SubWordFindings]) -> Stage:
    """Make a picture of the skeleton, in which the loops and each kind of cavity have their own colour."""
    areas = [(findings.chain.subword, kinds.areas(findings.skeleton)) for findings in analyses]
    parts = {}
    for kind, colour in _AREAS.items():
        mask = frame.paint((subword, by_kind[kind]) for subword, by_kind in areas)
        parts[kind] = (mask, colour)
    parts["Skeleton"] = (frame.skeleton, drawing.BLACK)
    return frame.stage("Loops and cavities", parts)


def _overlaps_stage(frame: Frame, analyses: list[SubWordFindings]) -> Stage:
    """Make a picture of the ink that reaches into the columns of another letter."""
    moved = frame.paint((findings.chain.subword, overlapping_ink(findings.chain)) for findings in analyses)
    parts = {"Bodies": (frame.bodies, drawing.GREY), "Kept with its own letter": (moved, drawing.RED)}
    return frame.stage("Overlaps cleaned", parts)


def _baseline_layers(frame: Frame, analyses: list[SubWordFindings]) -> tuple[Layer, ...]:
    """Make a layer with a horizontal line along each sub-word's own baseline."""
    lines = []
    for findings in analyses:
        subword = findings.chain.subword
        y = subword.y + subword.baseline + 0.5
        lines.append([(subword.x, y), (subword.x + subword.mask.shape[1], y)])
    return drawing.layers(frame, "Baselines of the sub-words", "paths", lines, drawing.RED)


def _feature_layers(frame: Frame, analyses: list[SubWordFindings]) -> list[Layer]:
    """Make a layer for each kind of feature. End points are drawn as points, and the others as boxes."""
    boxes = defaultdict(list)
    for findings in analyses:
        for feature in findings.features:
            box = drawing.box(feature.left, feature.top, feature.right, feature.bottom)
            boxes[feature.kind].append(box + findings.chain.subword.corner)
    layers: list[Layer] = []
    for kind, colour in _BOXES.items():
        layers += drawing.layers(frame, kind, "regions", boxes[kind], colour)
    for kind, colour in _ENDS.items():
        centres = [box.mean(axis=0) for box in boxes[kind]]
        layers += drawing.layers(frame, kind, "points", [centres], colour)
    return layers


def draw(frame: Frame, analyses: list[SubWordFindings], trace: Trace) -> None:
    """Add the stages, the baselines, the features and the skeleton's projection to the trace."""
    trace.stages.append(_mark_classes_stage(frame, analyses))
    trace.stages.append(_cavities_stage(frame, analyses))
    trace.stages.append(_overlaps_stage(frame, analyses))
    trace.layers += _baseline_layers(frame, analyses)
    trace.layers += _feature_layers(frame, analyses)
    columns = [(findings.chain.subword, findings.projection) for findings in analyses]
    proposals = [proposal for findings in analyses for proposal in findings.chain.proposals]
    # Only the vertical cuts record the feature that follows them.
    upright_cuts = [proposal.x for proposal in proposals if "Followed by" in proposal.numbers]
    profile = column_profile(frame, "Projection of the skeleton", columns, threshold=1.0, marked=upright_cuts)
    trace.profiles.append(profile)
