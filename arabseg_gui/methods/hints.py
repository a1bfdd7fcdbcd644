"""Correcting a segmentation from hints that say which letter some ink belongs to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from arabseg_gui.core import editing
from arabseg_gui.core.boundaries import cut_after
from arabseg_gui.core.cut import Cut, Origin
from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, WordSpan, label_boxes
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.reassigning import follow_hint

Hint = tuple[float, float, int | None]
"""A point in the original's pixels, and the index of the letter whose ink it is. None is no letter."""

_AROUND = 12  # stroke widths of other ink that are shown with the words


@dataclass(frozen=True)
class _Pin:
    """A hint, tied to the cell of ink that it points at."""

    cell: tuple[int, int]
    owner: int
    barred: range
    """For a hint of no letter, the letters of the word that had the ink. They may not own the cell."""

    def holds(self, owner: np.ndarray) -> bool:
        if self.barred:
            return owner[self.cell] not in self.barred
        return bool(owner[self.cell] == self.owner)


def _pin(segmentation: Segmentation, words: Sequence[WordSpan], hint: Hint) -> _Pin:
    """Check a hint, and find the cell of ink that it points at."""
    try:
        x, y, letter = hint
        cell = segmentation.nearest_ink((float(x), float(y)), 1.5 * segmentation.stroke_width, noise=True)
    except (TypeError, ValueError, OverflowError):
        raise EditError("A hint must be (x, y, letter), and not {hint!r}.", hint=hint) from None
    if cell is None:
        raise EditError("There is no ink there.")
    if letter is None:
        for word in words:
            letters = range(word.first, word.stop)
            if segmentation.owner[cell] in letters:
                return _Pin(cell, NOISE, barred=letters)
        return _Pin(cell, NOISE, barred=range(0))
    if letter not in range(max(1, len(segmentation.labels))):
        raise EditError("There is no such letter.")
    return _Pin(cell, int(letter), barred=range(0))


def _crop_box(
    segmentation: Segmentation, words: Sequence[WordSpan], cell: tuple[int, int]
) -> tuple[int, int, int, int]:
    """Find the box (left, top, right, bottom) in the grid around some words and a cell, with a margin."""
    row, column = cell
    step = segmentation.step
    boxes = np.vstack([(column, row, column + 1, row + 1), np.divide([word.box for word in words], step)])
    margin = _AROUND * segmentation.stroke_width / step
    left, top = (np.min(boxes, axis=0)[:2] - margin).clip(0).astype(int)
    right, bottom = (np.max(boxes, axis=0)[2:] + margin).astype(int)
    return left, top, right, bottom


def _letter_runs(words: Sequence[WordSpan], letters: np.ndarray) -> list[range]:
    """Split the indices into `letters` into runs. A run holds letters that follow each other on one line."""
    starts = (np.flatnonzero(np.diff(letters) > 1) + 1).tolist()
    if len(words) == 2 and words[1].box[2] > words[0].box[2]:  # the second begins another line
        starts = [words[0].stop - words[0].first]
    return [range(start, stop) for start, stop in pairwise([0, *starts, len(letters)])]


def _draft_of(
    segmentation: Segmentation,
    crop: np.ndarray,
    corner: tuple[int, int],
    words: Sequence[WordSpan],
    letters: np.ndarray,
) -> tuple[Draft, np.ndarray]:
    """Make a `Draft` of some words as they are now. Also return each fragment's letter.

    `crop` is the part of the grid whose top left is `corner`. `letters` holds the indices of the words'
    letters in the segmentation. In the results they are numbered from 0.
    """
    count = len(letters)
    local_owner = _local_numbers(segmentation, letters)[crop]
    fragments = find_fragments(crop != PAPER, np.where(local_owner == count, NOISE, local_owner), apart=crop)
    owners = fragments.tally(local_owner, count)
    boxes = segmentation.grid_boxes[letters]
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2 - corner
    ends = np.isin(letters + 1, [word.stop for word in words])
    beliefs = (np.arange(len(owners)), owners, np.ones(len(owners)))  # each fragment surely has its owner
    labels = [segmentation.labels[letter] for letter in letters]
    draft = Draft(fragments, labels, ends, _letter_runs(words, letters), centres, beliefs)
    return draft.centred_on(owners), owners


def _local_numbers(segmentation: Segmentation, letters: np.ndarray) -> np.ndarray:
    """Make a table, indexed by owner, that numbers `letters` from 0. All other ink gets the next number."""
    numbers = np.full(len(segmentation.labels) + 2, len(letters), np.int16)  # NOISE and PAPER are at the end
    numbers[letters] = np.arange(len(letters))
    numbers[PAPER] = PAPER
    return numbers


def _pinned_fragments(
    pins: list[_Pin], fragment_at: np.ndarray, corner: tuple[int, int], numbers: np.ndarray
) -> dict[int, int]:
    """Map the fragment under each pin in a crop to the local number of the pin's letter."""
    left, top = corner
    height, width = fragment_at.shape
    pinned = {}
    for pin in pins:
        row = pin.cell[0] - top
        column = pin.cell[1] - left
        if 0 <= row < height and 0 <= column < width:
            pinned[int(fragment_at[row, column])] = int(numbers[pin.owner])
    return pinned


def _apply_last_pin(
    segmentation: Segmentation, owner: np.ndarray, words: Sequence[WordSpan], pins: list[_Pin]
) -> None:
    """Change `owner` in place so that the last pin holds.

    The ink is shared out again in the word that loses the pinned cell and in the word that gets it.
    """
    row, column = pins[-1].cell
    taker = pins[-1].owner
    giver = owner[row, column]
    words = [word for word in words if word.first <= taker < word.stop or word.first <= giver < word.stop]
    letters = np.concatenate([np.arange(word.first, word.stop) for word in words])
    left, top, right, bottom = _crop_box(segmentation, words, (row, column))
    crop = owner[top:bottom, left:right]
    draft, old_owners = _draft_of(segmentation, crop, (left, top), words, letters)

    fragment_at = np.full(crop.shape, -1, np.int32)
    fragment_at.ravel()[draft.fragments.cells] = draft.fragments.of_cell
    local_numbers = _local_numbers(segmentation, letters)
    hinted_owners = _pinned_fragments(pins, fragment_at, (left, top), local_numbers)
    hinted_fragment = int(fragment_at[row - top, column - left])
    # The ink of the other words must stay with them.
    in_other_words = (crop >= 0) & (local_numbers[crop] == len(letters))
    new_owners = follow_hint(
        draft, hinted_owners, hinted_fragment, np.unique(fragment_at[in_other_words]).tolist()
    )

    fragment_moved = np.append(new_owners != old_owners, False)  # paper, -1, takes the last entry
    moved = fragment_moved[fragment_at]
    owner_by_number = np.append(letters, NOISE)
    crop[moved] = owner_by_number[new_owners[fragment_at[moved]]]


def _cut_for_new_owner(segmentation: Segmentation, index: int, owner: np.ndarray, boxes: np.ndarray) -> Cut:
    """Return cut `index`, moved if its two letters meet elsewhere in the new `owner` grid.

    `boxes` are the letters' boxes in the new grid.
    """
    step, stroke_width = segmentation.step, segmentation.stroke_width
    pair = slice(index, index + 2)
    old_border = cut_after(segmentation.owner, index, segmentation.grid_boxes[pair], step, stroke_width)
    new_border = cut_after(owner, index, boxes[pair], step, stroke_width)
    cut = segmentation.cuts[index]
    if math.dist(old_border.middle, new_border.middle) <= step:
        return cut
    origin: Origin = "drawn" if cut.origin == "drawn" else "moved"
    return replace(cut, points=new_border.points, span=None, origin=origin)


def _with_owner(segmentation: Segmentation, owner: np.ndarray, receiver: int) -> Segmentation:
    """Copy a segmentation with a new `owner` grid. A cut moves only if its letters meet elsewhere.

    A letter with no ink left is dropped, and so is its cut on the side of the letter `receiver`.
    """
    count = len(segmentation.labels)
    changed = owner != segmentation.owner
    # These have an entry for each letter.
    has_ink = np.bincount(owner[owner >= 0], minlength=count) > 0
    has_changed = np.isin(np.arange(count), [owner[changed], segmentation.owner[changed]])
    boxes = label_boxes(owner, count)
    # These have an entry for each cut.
    touches_a_change = has_changed[:-1] | has_changed[1:]
    has_both_letters = has_ink[:-1] & has_ink[1:]
    cuts = list(segmentation.cuts)
    line_ends = [line.stop - 1 for line in segmentation.lines]
    for index in np.flatnonzero(touches_a_change & has_both_letters).tolist():
        if index not in line_ends:
            cuts[index] = _cut_for_new_owner(segmentation, index, owner, boxes)
    result = replace(segmentation, owner=owner, cuts=tuple(cuts))
    if has_ink.all():
        return result
    return editing.give(result, np.zeros(owner.shape, bool), receiver)  # this moves no ink


def apply_hints(segmentation: Segmentation, hints: Sequence[Hint]) -> Segmentation:
    """Share out the ink of the hinted words again, so that every hint holds.

    If two hints are on the same ink, the later one wins. A hint that already holds only keeps its ink in
    place, so a caller may pass the latest result with all the hints so far. The letters keep their indices,
    unless one is left with no ink. Raises `EditError` for a point with no ink near it, or a letter that does
    not exist.
    """
    words = segmentation.words()
    pins = [_pin(segmentation, words, hint) for hint in hints]
    letter_points = [(x, y) for x, y, letter in hints if letter is not None]
    if not words and letter_points:  # there is no letter yet, so the hinted piece becomes the first
        first = editing.give(segmentation, editing.piece_at(segmentation, letter_points[0]), 0)
        return apply_hints(first, hints)
    owner = segmentation.owner.copy()
    for stop, pin in enumerate(pins, 1):
        if not pin.holds(owner):
            _apply_last_pin(segmentation, owner, words, pins[:stop])
    if np.array_equal(owner, segmentation.owner):
        return segmentation
    return _with_owner(segmentation, owner, receiver=pins[-1].owner)
