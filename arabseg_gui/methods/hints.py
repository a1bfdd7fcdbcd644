"""Correcting a segmentation from hints that say which letter some ink belongs to.

An owner grid holds each cell's letter, or NOISE or PAPER. A fragment is a small piece of ink that always
moves as a whole. A pin is a hint together with the cell that it points at.
"""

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

_AROUND = 12  # stroke widths; the margin of the crop around the hinted words
_HINT_REACH = 1.5  # stroke widths; how far from the ink a hint may point


@dataclass(frozen=True)
class _Pin:
    """A hint, tied to the cell of ink that it points at."""

    cell: tuple[int, int]
    owner: int
    barred: range
    """For a hint of no letter, the letters of the word that had the ink. They may not own the cell."""

    def holds(self, owner: np.ndarray) -> bool:
        """Tell whether an owner grid agrees with the hint."""
        if self.barred:
            return owner[self.cell] not in self.barred
        return bool(owner[self.cell] == self.owner)


def _pin(segmentation: Segmentation, words: Sequence[WordSpan], hint: Hint) -> _Pin:
    """Check a hint, and find the cell of ink that it points at."""
    try:
        x, y, letter = hint
        reach = _HINT_REACH * segmentation.stroke_width
        cell = segmentation.nearest_ink((float(x), float(y)), reach, noise=True)
    except (TypeError, ValueError, OverflowError):
        raise EditError("A hint must be (x, y, letter), and not {hint!r}.", hint=hint) from None
    if cell is None:
        raise EditError("There is no ink there.")
    if letter is None:  # the ink must leave the word that has it now, if any
        for word in words:
            letters = range(word.first, word.stop)
            if segmentation.owner[cell] in letters:
                return _Pin(cell, NOISE, barred=letters)
        return _Pin(cell, NOISE, barred=range(0))
    letter_count = max(1, len(segmentation.labels))  # with no letter yet, a hint may create letter 0
    if letter not in range(letter_count):
        raise EditError("There is no such letter.")
    return _Pin(cell, int(letter), barred=range(0))


def _crop_box(
    segmentation: Segmentation, words: Sequence[WordSpan], cell: tuple[int, int]
) -> tuple[int, int, int, int]:
    """Find the box (left, top, right, bottom) in the grid around some words and a cell, with a margin."""
    row, column = cell
    step = segmentation.step
    cell_box = (column, row, column + 1, row + 1)
    word_boxes = np.array([word.box for word in words]) / step
    lefts, tops, rights, bottoms = np.vstack([cell_box, word_boxes]).T
    margin = _AROUND * segmentation.stroke_width / step
    left = max(0, int(lefts.min() - margin))
    top = max(0, int(tops.min() - margin))
    right = int(rights.max() + margin)
    bottom = int(bottoms.max() + margin)
    return left, top, right, bottom


def _letter_runs(words: Sequence[WordSpan], letters: np.ndarray) -> list[range]:
    """Split the positions in `letters` into runs. A run holds letters that follow each other on one line.

    `letters` holds the indices, in the segmentation, of all the letters of one or two `words`.
    """
    gaps = np.flatnonzero(np.diff(letters) > 1)  # where other words lie between them
    starts = (gaps + 1).tolist()
    right_edges = [word.box[2] for word in words]
    # Reading goes to the left. So if the second word lies further right, it is on another line.
    if len(words) == 2 and right_edges[1] > right_edges[0]:
        letters_in_first_word = words[0].stop - words[0].first
        starts = [letters_in_first_word]
    return [range(start, stop) for start, stop in pairwise([0, *starts, len(letters)])]


def _draft_of(
    segmentation: Segmentation,
    crop: np.ndarray,
    corner: tuple[int, int],
    words: Sequence[WordSpan],
    letters: np.ndarray,
) -> tuple[Draft, np.ndarray]:
    """Describe some words as a `Draft`, which `follow_hint` needs. Also return each fragment's letter.

    `crop` is the part of the owner grid whose top left is `corner`. `letters` holds the indices of the words'
    letters in the segmentation. In the results they are numbered from 0, and `len(letters)` is any other ink.
    """
    count = len(letters)
    local_owner = _local_numbers(segmentation, letters)[crop]
    ink = crop != PAPER
    other_ink_as_noise = np.where(local_owner == count, NOISE, local_owner)
    fragments = find_fragments(ink, other_ink_as_noise, apart=crop)
    owners = fragments.tally(local_owner, count)
    boxes = segmentation.grid_boxes[letters]  # letters x 4: left, top, right and bottom
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2 - corner
    ends_word = np.isin(letters, [word.stop - 1 for word in words])
    # Beliefs are three parallel arrays: fragment, letter and probability. Here each probability is 1.
    beliefs = (np.arange(len(owners)), owners, np.ones(len(owners)))
    labels = [segmentation.labels[letter] for letter in letters]
    draft = Draft(fragments, labels, ends_word, _letter_runs(words, letters), centres, beliefs)
    return draft.centred_on(owners), owners


def _local_numbers(segmentation: Segmentation, letters: np.ndarray) -> np.ndarray:
    """Make a table, indexed by owner, that numbers `letters` from 0. All other ink gets the next number."""
    # NOISE and PAPER are negative, so as indices they pick the two extra entries at the end.
    numbers = np.full(len(segmentation.labels) + 2, len(letters), np.int16)
    numbers[letters] = np.arange(len(letters))
    numbers[PAPER] = PAPER
    return numbers


def _pinned_fragments(
    pins: list[_Pin], fragment_at: np.ndarray, corner: tuple[int, int], numbers: np.ndarray
) -> dict[int, int]:
    """Map the fragment under each pin in a crop to the local number of the pin's letter.

    `fragment_at` holds the fragment of each cell of the crop, whose top left is `corner` (x, y). `numbers`
    is the table from `_local_numbers`. Pins outside the crop are left out.
    """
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

    The ink is shared out again in the word that loses the pinned cell and in the word that gets it. The
    work is done on a crop around those words, in which their letters are numbered from 0.
    """
    row, column = pins[-1].cell
    taker = pins[-1].owner
    giver = owner[row, column]
    words = [word for word in words if word.first <= taker < word.stop or word.first <= giver < word.stop]
    letters = np.concatenate([np.arange(word.first, word.stop) for word in words])
    left, top, right, bottom = _crop_box(segmentation, words, (row, column))
    crop = owner[top:bottom, left:right]  # a view, so writing to it changes `owner`
    draft, old_owners = _draft_of(segmentation, crop, (left, top), words, letters)

    fragment_at = np.full(crop.shape, -1, np.int32)  # each cell's fragment, or -1 on paper
    fragment_at.ravel()[draft.fragments.cells] = draft.fragments.of_cell
    local_numbers = _local_numbers(segmentation, letters)
    hinted_owners = _pinned_fragments(pins, fragment_at, (left, top), local_numbers)
    hinted_fragment = int(fragment_at[row - top, column - left])
    # The ink of the other words must stay with them.
    in_other_words = (crop >= 0) & (local_numbers[crop] == len(letters))
    fragments_of_other_words = np.unique(fragment_at[in_other_words]).tolist()
    new_owners = follow_hint(draft, hinted_owners, hinted_fragment, fragments_of_other_words)

    # Write the fragments whose letter has changed back into the grid.
    fragment_moved = np.append(new_owners != old_owners, False)  # the index -1 (paper) picks the added entry
    cell_moved = fragment_moved[fragment_at]
    new_numbers = new_owners[fragment_at[cell_moved]]
    owner_by_number = np.append(letters, NOISE)  # the number after the last letter means no letter
    crop[cell_moved] = owner_by_number[new_numbers]


def _cut_for_new_owner(segmentation: Segmentation, index: int, owner: np.ndarray, boxes: np.ndarray) -> Cut:
    """Return cut `index`, moved if its two letters meet elsewhere in the new `owner` grid.

    `boxes` are the letters' boxes in the new grid.
    """
    step = segmentation.step
    stroke_width = segmentation.stroke_width
    pair = slice(index, index + 2)  # the letters on the two sides of the cut
    old_border = cut_after(segmentation.owner, index, segmentation.grid_boxes[pair], step, stroke_width)
    new_border = cut_after(owner, index, boxes[pair], step, stroke_width)
    cut = segmentation.cuts[index]
    if math.dist(old_border.middle, new_border.middle) <= step:  # it has moved by one cell at most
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
    takers_and_givers = [owner[changed], segmentation.owner[changed]]
    has_changed = np.isin(np.arange(count), takers_and_givers)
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
    # `give` removes the letters that have no ink. With an empty mask, that is all it does.
    no_ink = np.zeros(owner.shape, bool)
    return editing.give(result, no_ink, receiver)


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
    for index, pin in enumerate(pins):
        if not pin.holds(owner):
            pins_so_far = pins[: index + 1]
            _apply_last_pin(segmentation, owner, words, pins_so_far)
    if np.array_equal(owner, segmentation.owner):
        return segmentation
    return _with_owner(segmentation, owner, receiver=pins[-1].owner)
