"""The word as the papers see it: one global threshold, no straightening, and each dot in its own column."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from arabseg_gui.core.trace import Trace
from arabseg_gui.imaging.features.frame import Frame
from arabseg_gui.imaging.features.subwords import Mark, MarkRule, SubWord, find_subwords
from arabseg_gui.imaging.ink.binarise import otsu_ink
from arabseg_gui.imaging.ink.measures import stroke_width
from arabseg_gui.imaging.word import WordImage


def paper_image(
    image: WordImage,
    mark_rule: MarkRule,
    trace: Trace | None,
    clean: Callable[[np.ndarray], np.ndarray] | None = None,
) -> WordImage:
    """Copy an image, and give it a `frame` that is prepared as a paper describes: scaled, not straightened.

    `mark_rule` is the paper's way to tell marks from letter bodies. `clean` is what the paper does to the
    scaled ink before anything is measured. The new frame's stages replace the usual ones in the trace.
    """
    ink = otsu_ink(image.flat) & image.ink
    frame = Frame(ink if ink.any() else image.ink, image.step, image.stroke_cells, straighten=False)
    if clean is not None:
        frame.ink = clean(frame.ink)
        frame.stroke = stroke_width(frame.ink)
    frame.baseline = int(np.count_nonzero(frame.ink, axis=1).argmax())
    subwords = find_subwords(frame.ink, frame.stroke, frame.baseline, mark_rule)
    frame.subwords = with_marks(subwords, marks_of(subwords))
    if trace is not None:
        new_stages = {stage.name: stage for stage in frame.stages()}
        trace.stages[:] = [new_stages.get(stage.name, stage) for stage in trace.stages]
    new_image = copy.copy(image)
    new_image.frame = frame
    return new_image


def marks_of(subwords: Sequence[SubWord]) -> list[Mark]:
    return [mark for subword in subwords for mark in subword.marks]


def with_marks(subwords: Sequence[SubWord], marks: Sequence[Mark]) -> list[SubWord]:
    """Copy the sub-words, giving each mark to the nearest ink in the nearest inked column."""
    copies = [replace(subword, marks=[]) for subword in subwords]
    all_runs = []  # column, top and bottom in the frame, and the index of the sub-word
    for index, subword in enumerate(subwords):
        own_runs = np.column_stack([*subword.runs, np.full(len(subword.runs[0]), index)])
        all_runs.append(own_runs + np.array([subword.x, subword.y, subword.y, 0]))
    columns, tops, bottoms, owners = np.concatenate(all_runs).T
    for mark in marks:
        x, y = mark.centre
        column_distances = np.abs(columns - int(x))
        nearest_runs = np.flatnonzero(column_distances == column_distances.min())
        rows = np.clip(int(y), tops[nearest_runs], bottoms[nearest_runs] - 1)
        best = int(np.abs(rows - y).argmin())
        run = nearest_runs[best]
        owner = copies[owners[run]]
        anchor = (int(rows[best]) - owner.y, int(columns[run]) - owner.x)
        owner.marks.append(replace(mark, above=y < owner.y + owner.baseline, anchor=anchor))
    return copies


def merged(groups: Sequence[Sequence[SubWord]]) -> list[SubWord]:
    """Merge each group of pieces into one sub-word, for the papers that do not tell such pieces apart."""
    wholes = []
    for group in groups:
        x = min(part.x for part in group)
        y = min(part.y for part in group)
        bottom = max(part.window[0].stop for part in group)
        right = max(part.window[1].stop for part in group)
        mask = np.zeros((bottom - y, right - x), bool)
        for part in group:
            moved = replace(part, x=part.x - x, y=part.y - y)
            mask[moved.window] |= part.mask
        baseline = group[0].y + group[0].baseline - y
        wholes.append(replace(group[0], mask=mask, x=x, y=y, baseline=baseline))
    return with_marks(wholes, marks_of([part for group in groups for part in group]))
