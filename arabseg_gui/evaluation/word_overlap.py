"""Pairing two annotators' words on one page by the ink that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arabseg_gui.core.cut import Cut
from arabseg_gui.core.segmentation import NOISE, PAPER, Box, Segmentation
from arabseg_gui.truth.model.region import grid_shape

_LEAST_SHARE = 0.5
"""Two words are linked if they share more than this part of the smaller one's ink."""


@dataclass(frozen=True, eq=False)
class PlacedWord:
    """A confirmed word, with the place of its crop on the page."""

    name: str
    truth: Segmentation
    offset: tuple[int, int]

    @property
    def box(self) -> Box:
        left, top = self.offset
        width, height = self.truth.size
        return left, top, left + width, top + height

    @cached_property
    def area(self) -> int:
        """The letters' ink, in pixels."""
        return int((self.truth.owner >= 0).sum()) * self.truth.step**2

    def owner_in(self, box: Box, step: int) -> np.ndarray:
        """Resample the word's `owner` on a grid over a box of the page. Outside the word, it is paper."""
        left, top, right, bottom = box
        height, width = grid_shape((right - left, bottom - top), step)
        own_left, own_top = self.offset
        padded = np.pad(self.truth.owner, 1, constant_values=PAPER)
        # The cells' centres, in pixels of the word's own crop.
        y = top - own_top + step * np.arange(height) + step // 2
        x = left - own_left + step * np.arange(width) + step // 2
        # Adding 1 skips the padding. Clipping moves a cell outside the word onto the padding.
        rows = (y // self.truth.step + 1).clip(0, padded.shape[0] - 1)
        columns = (x // self.truth.step + 1).clip(0, padded.shape[1] - 1)
        return np.asarray(padded[np.ix_(rows, columns)])


def _shared_area(one: PlacedWord, other: PlacedWord) -> int:
    """Count the pixels that are letter ink in both words."""
    left = max(one.box[0], other.box[0])
    top = max(one.box[1], other.box[1])
    right = min(one.box[2], other.box[2])
    bottom = min(one.box[3], other.box[3])
    if left >= right or top >= bottom:
        return 0
    box = (left, top, right, bottom)
    step = one.truth.step
    both = (one.owner_in(box, step) >= 0) & (other.owner_in(box, step) >= 0)
    return int(both.sum()) * step**2


def overlapping(
    first: Sequence[PlacedWord], second: Sequence[PlacedWord]
) -> list[tuple[list[PlacedWord], list[PlacedWord]]]:
    """Group the words that are mostly the same ink. One annotator's word may be several of the other's."""
    from scipy.sparse.csgraph import connected_components

    shared_areas = np.array([[_shared_area(one, other) for other in second] for one in first])
    smaller_areas = np.minimum.outer([word.area for word in first], [word.area for word in second])
    size = len(first) + len(second)
    links = np.zeros((size, size), bool)  # between all the words, starting with the words in `first`
    links[: len(first), len(first) :] = shared_areas > _LEAST_SHARE * smaller_areas
    group_count, group_of_word = connected_components(links, directed=False)
    groups = []
    for index in range(group_count):
        rows = np.flatnonzero(group_of_word[: len(first)] == index).tolist()
        columns = np.flatnonzero(group_of_word[len(first) :] == index).tolist()
        ours = [first[row] for row in rows]
        theirs = [second[column] for column in columns]
        # Skip a group in which one side has much more ink. For example, one annotator confirmed a whole line,
        # and the other only a few of its words so far. That is not a disagreement.
        larger_area = max(sum(word.area for word in ours), sum(word.area for word in theirs))
        if ours and theirs and shared_areas[np.ix_(rows, columns)].sum() > _LEAST_SHARE / 2 * larger_area:
            groups.append((ours, theirs))
    return groups


def _joined(words: Sequence[PlacedWord], box: Box, step: int) -> Segmentation:
    """Put words together as one segmentation of a box of the page, with a space after each."""
    size = box[2] - box[0], box[3] - box[1]
    owner = np.full(grid_shape(size, step), PAPER, np.int16)
    cuts = list[Cut]()
    labels = list[str | None]()
    for word in words:
        word_owner = word.owner_in(box, step)
        dx, dy = (word.offset[0] - box[0], word.offset[1] - box[1])
        owner[(word_owner == NOISE) & (owner == PAPER)] = NOISE
        owner[word_owner >= 0] = word_owner[word_owner >= 0] + len(labels)
        x, top, _, bottom = word.truth.letters[-1].box
        space_cut = Cut(((x, top), (x, bottom)), origin="drawn", space=True)
        cuts += [cut.shifted(dx, dy) for cut in (*word.truth.cuts, space_cut)]
        labels += word.truth.labels
    stroke_width = words[0].truth.stroke_width
    return Segmentation(owner, step, size, stroke_width, cuts=tuple(cuts[:-1]), labels=tuple(labels))


def in_one_frame(
    first: Sequence[PlacedWord], second: Sequence[PlacedWord]
) -> tuple[Box, Segmentation, Segmentation]:
    """Put both annotators' letters in one box of the page. Return the box and the two segmentations.

    Ink that only one annotator has becomes noise in the other's segmentation.
    """
    x0, y0, x1, y1 = zip(*(word.box for word in (*first, *second)), strict=True)
    box = (min(x0), min(y0), max(x1), max(y1))
    step = min(word.truth.step for word in (*first, *second))
    sides = _joined(first, box, step), _joined(second, box, step)
    ink = (sides[0].owner != PAPER) | (sides[1].owner != PAPER)
    one, other = (
        replace(side, owner=np.where(ink & (side.owner == PAPER), np.int16(NOISE), side.owner))
        for side in sides
    )
    return box, one, other
