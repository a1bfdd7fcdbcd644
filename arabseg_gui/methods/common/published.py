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

    The frame is the copy of the word, at a standard size, on which a method works.
    `mark_rule` is the paper's way to tell marks from letter bodies. `clean` is what the paper does to the
    scaled ink before anything is measured. The new frame's stages replace the usual ones in the trace.
    """
    ink = otsu_ink(image.flat) & image.ink
    if not ink.any():  # the global threshold has lost all the writing
        ink = image.ink
    frame = Frame(ink, image.step, image.stroke_cells, straighten=False)
    if clean is not None:
        frame.ink = clean(frame.ink)
        frame.stroke = stroke_width(frame.ink)
    ink_per_row = np.count_nonzero(frame.ink, axis=1)
    frame.baseline = int(ink_per_row.argmax())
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
    """Copy the sub-words, and give each mark (such as a dot) to the one whose ink is nearest.

    First the nearest column with ink is chosen, and then the nearest ink in that column.
    """
    copies = [replace(subword, marks=[]) for subword in subwords]
    # A run is an unbroken stretch of ink in one column. These arrays have one entry for each run.
    columns, tops, bottoms, owners = _runs_in_frame(subwords)
    for mark in marks:
        x, y = mark.centre
        column_distances = np.abs(columns - int(x))
        nearest_runs = np.flatnonzero(column_distances == column_distances.min())
        # Limiting y to the rows of a run gives the row of that run that is nearest to the mark.
        nearest_rows = np.clip(int(y), tops[nearest_runs], bottoms[nearest_runs] - 1)
        best = int(np.abs(nearest_rows - y).argmin())
        run = nearest_runs[best]
        owner = copies[owners[run]]
        row_in_owner = int(nearest_rows[best]) - owner.y
        column_in_owner = int(columns[run]) - owner.x
        is_above_baseline = y < owner.y + owner.baseline
        owner.marks.append(replace(mark, above=is_above_baseline, anchor=(row_in_owner, column_in_owner)))
    return copies


def _runs_in_frame(subwords: Sequence[SubWord]) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """List the vertical runs of ink of all the sub-words, as four arrays with one entry for each run.

    They hold the run's column, its first row, the row after its last, and the index of its sub-word.
    """
    columns = []
    tops = []
    bottoms = []
    owners = []
    for index, subword in enumerate(subwords):
        own_columns, own_tops, own_bottoms = subword.runs
        columns.append(own_columns + subword.x)
        tops.append(own_tops + subword.y)
        bottoms.append(own_bottoms + subword.y)
        owners.append(np.full(len(own_columns), index))
    return np.concatenate(columns), np.concatenate(tops), np.concatenate(bottoms), np.concatenate(owners)


def merged(groups: Sequence[Sequence[SubWord]]) -> list[SubWord]:
    """Merge each group of pieces into one sub-word, for the papers that do not tell such pieces apart."""
    wholes = []
    for group in groups:
        x = min(part.x for part in group)
        y = min(part.y for part in group)
        bottom = max(part.y + part.mask.shape[0] for part in group)
        right = max(part.x + part.mask.shape[1] for part in group)
        mask = np.zeros((bottom - y, right - x), bool)
        for part in group:
            moved = replace(part, x=part.x - x, y=part.y - y)  # its position inside the new mask
            mask[moved.window] |= part.mask
        baseline = group[0].y + group[0].baseline - y
        wholes.append(replace(group[0], mask=mask, x=x, y=y, baseline=baseline))
    all_parts = [part for group in groups for part in group]
    return with_marks(wholes, marks_of(all_parts))
