"""Mending a segmentation from hints that say whose some ink is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from arabseg_gui.core import editing
from arabseg_gui.core.boundaries import cut_after
from arabseg_gui.core.cut import Origin
from arabseg_gui.core.editing import EditError
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation, WordSpan, label_boxes
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import find_fragments
from arabseg_gui.methods.neural.mending import follow_hint

Hint = tuple[float, float, int | None]
"""A point in the original's pixels, and the index of the letter whose ink it is. None is no letter."""

_AROUND = 12  # stroke widths of other ink that are shown with the words


@dataclass(frozen=True)
class _Pin:
    """A hint on its cell."""

    cell: tuple[int, int]
    owner: int
    barred: range
    """For a hint of no letter, the word that had the ink."""

    def holds(self, owner: np.ndarray) -> bool:
        return bool(owner[self.cell] not in self.barred if self.barred else owner[self.cell] == self.owner)


def _pin(segmentation: Segmentation, words: Sequence[WordSpan], hint: Hint) -> _Pin:
    try:
        x, y, letter = hint
        cell = segmentation.nearest_ink((float(x), float(y)), 1.5 * segmentation.stroke_width, noise=True)
    except (TypeError, ValueError, OverflowError):
        raise EditError("A hint must be (x, y, letter), and not {hint!r}.", hint=hint) from None
    if cell is None:
        raise EditError("There is no ink there.")
    if letter is None:
        spans = (range(word.first, word.stop) for word in words)
        return _Pin(cell, NOISE, next((span for span in spans if segmentation.owner[cell] in span), range(0)))
    if letter not in range(max(1, len(segmentation.labels))):
        raise EditError("There is no such letter.")
    return _Pin(cell, int(letter), range(0))


def _solve(
    segmentation: Segmentation, owner: np.ndarray, words: Sequence[WordSpan], pins: list[_Pin]
) -> None:
    """Make the last pin hold in `owner`, by solving again the words that give and take its ink."""
    row, column = pins[-1].cell
    step = segmentation.step
    concerned = (pins[-1].owner, owner[row, column])
    words = [word for word in words if any(word.first <= letter < word.stop for letter in concerned)]
    letters = np.concatenate([np.arange(word.first, word.stop) for word in words])
    inked = np.vstack([(column, row, column + 1, row + 1), np.divide([word.box for word in words], step)])
    margin = _AROUND * segmentation.stroke_width / step
    left, top = (np.min(inked, axis=0)[:2] - margin).clip(0).astype(int)
    right, bottom = (np.max(inked, axis=0)[2:] + margin).astype(int)
    crop = owner[top:bottom, left:right]
    count = len(letters)
    index = np.full(len(segmentation.labels) + 2, count, np.int16)
    index[letters] = np.arange(count)
    index[PAPER] = PAPER
    local = index[crop]
    fragments = find_fragments(crop != PAPER, np.where(local == count, NOISE, local), apart=crop)
    now = fragments.tally(local, count)
    boxes = segmentation.grid_boxes[letters] - (left, top, left, top)
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    ends = np.isin(letters + 1, [word.stop for word in words])
    apart = [0, *(np.flatnonzero(np.diff(letters) > 1) + 1).tolist(), count]
    if len(words) == 2 and words[1].box[2] > words[0].box[2]:  # the second begins another line
        apart = [0, words[0].stop - words[0].first, count]
    beliefs = (np.arange(len(now)), now, np.ones(len(now)))
    labels = [segmentation.labels[letter] for letter in letters]
    draft = Draft(fragments, labels, ends, list(map(range, apart, apart[1:])), centres, beliefs).centred_on(
        now
    )

    grid = np.full(crop.shape, -1, np.int32)
    grid.ravel()[fragments.cells] = fragments.of_cell
    pinned = {}
    for pin in pins:
        y, x = pin.cell[0] - top, pin.cell[1] - left
        if 0 <= y < crop.shape[0] and 0 <= x < crop.shape[1]:
            pinned[int(grid[y, x])] = int(index[pin.owner])
    # The ink of the words that take no part is not there to be taken.
    theirs = np.unique(grid[(local == count) & (crop >= 0)]).tolist()
    solved = follow_hint(draft, pinned, int(grid[row - top, column - left]), theirs)
    moved = np.append(solved != now, False)[grid]
    crop[moved] = np.append(letters, NOISE)[solved[grid[moved]]]


def _with_owner(segmentation: Segmentation, owner: np.ndarray) -> Segmentation:
    """The segmentation with other owners. A cut moves only if its letters now meet elsewhere."""
    changed = owner != segmentation.owner
    count = len(segmentation.labels)
    present = np.bincount(owner[owner >= 0], minlength=count) > 0
    touched = np.isin(np.arange(count), [owner[changed], segmentation.owner[changed]])
    cuts = list(segmentation.cuts)
    boxes = label_boxes(owner, count)
    line_ends = [line.stop - 1 for line in segmentation.lines]
    sizes = segmentation.step, segmentation.stroke_width
    for at in np.flatnonzero((touched[:-1] | touched[1:]) & present[:-1] & present[1:]).tolist():
        if at not in line_ends:
            was = cut_after(segmentation.owner, at, segmentation.grid_boxes[at : at + 2], *sizes)
            now = cut_after(owner, at, boxes[at : at + 2], *sizes)
            if np.hypot(*np.subtract(was.middle, now.middle)) > segmentation.step:
                origin: Origin = "drawn" if cuts[at].origin == "drawn" else "moved"
                cuts[at] = replace(cuts[at], points=now.points, span=None, origin=origin)
    mended = replace(segmentation, owner=owner, cuts=tuple(cuts))
    return mended if present.all() else editing.give(mended, np.zeros(owner.shape, bool), NOISE)


def apply_hints(segmentation: Segmentation, hints: Sequence[Hint]) -> Segmentation:
    """Solve the hinted words again, so that every hint holds; of two on the same ink, the later does.

    Hints that hold already only pin their ink, so a caller may pass the latest result with all hints so far.
    The letters keep their indices, unless one is left with no ink. Raises `EditError` for a point with no
    ink near it, or a letter that does not exist.
    """
    words = segmentation.words()
    pins = [_pin(segmentation, words, hint) for hint in hints]
    if not words and (given := [hint[:2] for hint in hints if hint[2] is not None]):
        first = editing.give(segmentation, editing.piece_at(segmentation, given[0]), 0)
        return apply_hints(first, hints)
    owner = segmentation.owner.copy()
    for stop, pin in enumerate(pins, 1):
        if not pin.holds(owner):
            _solve(segmentation, owner, words, pins[:stop])
    return segmentation if np.array_equal(owner, segmentation.owner) else _with_owner(segmentation, owner)
