"""Finding the machine-labelled words of a file that equal the data set's present proposals.

An import leaves these words alone. If it stored their letters, the audit would no longer cover them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.batch.segmenting import segment_image
from arabseg_gui.core.alphabet import is_scribble
from arabseg_gui.core.segmentation import Segmentation
from arabseg_gui.formats.common.records import UNLABELLED
from arabseg_gui.formats.common.shape_placement import mapped_box, regions_of
from arabseg_gui.formats.common.shapes import Shape
from arabseg_gui.truth.model.sample import Sample

_BOX_TOLERANCE = 0.5  # in pixels
_INK_TOLERANCE = 0.02  # of a letter's ink


class UncheckedWord(NamedTuple):
    """A word of the data set that has no stored letters, with its given text."""

    sample: Sample
    text: str


class ConfirmedWord(NamedTuple):
    """A confirmed word of the data set, with its letters."""

    sample: Sample
    truth: Segmentation


def _has_same_label(shape: Shape, label: str | None) -> bool:
    if label is None:  # the formats write a missing label in these four ways
        return shape.label in (None, "", UNLABELLED, "\ufffd")
    return shape.label == label


def _holds_same_ink(
    shapes: dict[int, Shape], segmentation: Segmentation, sample: Sample, to_word: np.ndarray
) -> bool:
    """Say whether each polygon or mask holds its own letter's ink, and no other letter's.

    `shapes` has a shape for each letter's index. `to_word` maps the shapes to the word's own image.
    """
    regions = regions_of(list(shapes.values()), to_word, sample.image())
    for (index, shape), region in zip(shapes.items(), regions, strict=True):
        if shape.is_box:  # a box may hold a neighbour's ink too, so the caller compares its edges instead
            continue
        owners = region.of(segmentation.owner)
        own_cells = np.count_nonzero(segmentation.owner == index)
        missed_cells = own_cells - np.count_nonzero(owners == index)
        foreign_cells = np.count_nonzero((owners >= 0) & (owners != index))
        if missed_cells + foreign_cells > _INK_TOLERANCE * own_cells:
            return False
    return True


def _shapes_that_repeat(
    segmentation: Segmentation, sample: Sample, shapes: Sequence[Shape], to_image: np.ndarray
) -> list[Shape]:
    """Return the shapes that repeat a word's letters. The list is empty unless every letter has one."""
    to_word = to_image.copy()
    to_word[:, 2] -= sample.offset  # the map now leads to the pixels of the word's own image
    boxes = np.array([mapped_box(shape.bounds, to_word) for shape in shapes])
    shape_of_letter = {}
    for index, (label, letter) in enumerate(zip(segmentation.labels, segmentation.letters, strict=True)):
        if label and is_scribble(label):  # an export does not write it
            continue
        distances = np.abs(boxes - letter.box).max(axis=1)
        nearest = int(distances.argmin())
        shape = shapes[nearest]
        box_has_moved = shape.is_box and distances[nearest] > _BOX_TOLERANCE
        if box_has_moved or not _has_same_label(shape, label):
            return []
        shape_of_letter[index] = shape
    if not shape_of_letter or not _holds_same_ink(shape_of_letter, segmentation, sample, to_word):
        return []
    return list(shape_of_letter.values())


def words_with_same_proposal(
    words: Sequence[UncheckedWord], recipe: Recipe, letters: Sequence[Shape], to_image: np.ndarray
) -> dict[Sample, list[Shape]]:
    """Return the words whose proposal is repeated by machine-labelled `letters`, each with those shapes."""
    machine_shapes = [shape for shape in letters if shape.machine]
    if not machine_shapes:
        return {}
    shapes_of_word = {}
    for sample, text in words:
        proposal = segment_image(sample, recipe, text).segmentation
        if proposal and (shapes := _shapes_that_repeat(proposal, sample, machine_shapes, to_image)):
            shapes_of_word[sample] = shapes
    return shapes_of_word


def repeat_confirmed_words(
    shapes: Sequence[Shape], words: Sequence[ConfirmedWord], to_image: np.ndarray
) -> bool:
    """Say whether each of the shapes only repeats a letter of one of these words."""
    if not shapes:
        return True
    new_shapes = set(shapes)
    for sample, truth in words:
        new_shapes.difference_update(_shapes_that_repeat(truth, sample, shapes, to_image))
    return not new_shapes
