"""Corrections to a segmentation. Each returns a new one and changes only the letters concerned."""

import math
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core import junctions
from arabseg_gui.core.alphabet import loosely, split_letters
from arabseg_gui.core.cut import Cut, Point, as_points, oriented
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.masks import distance_to, pieces_of, under_line
from arabseg_gui.core.segmentation import NOISE, PAPER, Segmentation
from arabseg_gui.core.splitting import split

_SMALL_MOVE = 1.6  # stroke widths
_SAME_DIRECTION = 0.9  # the cosine of the angle between two cuts
_MARK_SIZE = 4  # stroke widths
_SHORT_CUT = 7  # stroke widths; a longer cut is meant to pass several strokes


class EditError(ArabsegError):
    """The edit makes no sense at that place; nothing was changed."""


def snap_cut(segmentation: Segmentation, point: Point) -> Cut:
    """Make a cut across the stroke at a point, or an upright one if the point is in a gap."""
    cell = segmentation.nearest_ink(point, segmentation.stroke_width)
    if cell is not None:
        line = junctions.dividing_line(
            segmentation.owner, *cell, segmentation.stroke_width / segmentation.step
        )
        return Cut(oriented(line * segmentation.step), origin="drawn")
    x, y = point
    half = 2.5 * segmentation.stroke_width
    return Cut(as_points([(x, y - half), (x, y + half)]), origin="drawn")


def slid(segmentation: Segmentation, cut: Cut, dx: float, dy: float) -> tuple[Point, ...]:
    """Shift a cut by (dx, dy) pixels, and return its new points.

    A short cut that would end inside the ink is adjusted, so that it crosses the whole stroke again.
    """
    moved = cut.shifted(dx, dy)
    width = segmentation.stroke_width
    is_short = len(moved.points) == 2 and math.dist(*moved.points) < _SHORT_CUT * width
    ends_on_ink = any(_on_ink(segmentation, end) for end in moved.points)
    if not (is_short and ends_on_ink):
        return moved.points

    # After a small shift the cut keeps its direction, or it would seem to jump.
    if math.hypot(dx, dy) <= width:
        step = segmentation.step
        line = junctions.refitted(segmentation.owner >= 0, np.array(moved.points) / step, width / step)
        return as_points(line * step)

    # After a larger one it is made anew, facing the same way as before.
    if cut in segmentation.cuts:  # or its old place would count as the edge of the stroke
        segmentation = delete_cut(segmentation, segmentation.cuts.index(cut))
    snapped = snap_cut(segmentation, moved.middle)
    faces_same_way = np.dot(snapped.normal, cut.normal) >= 0
    return snapped.points if faces_same_way else snapped.points[::-1]


def _on_ink(segmentation: Segmentation, point: Point) -> bool:
    row, column = int(point[1] // segmentation.step), int(point[0] // segmentation.step)
    height, width = segmentation.owner.shape
    return 0 <= row < height and 0 <= column < width and bool(segmentation.owner[row, column] >= 0)


def _under_cut(segmentation: Segmentation, cut: Cut) -> np.ndarray:
    """Mark the cells that a cut passes through, as a grid mask."""
    return under_line(segmentation.owner.shape, np.asarray(cut.points) / segmentation.step)


def _letters_by_nearness(segmentation: Segmentation, cut: Cut) -> list[int]:
    """List the letters that a cut crosses, the one with the most crossed cells first.

    If it crosses no ink, list the letters whose range of columns holds the cut's middle.
    """
    crossed = segmentation.owner[_under_cut(segmentation, cut)]
    counts = np.bincount(crossed[crossed >= 0], minlength=len(segmentation.labels))
    if counts.any():
        return [int(index) for index in np.argsort(-counts, kind="stable") if counts[index]]
    x = cut.middle[0] / segmentation.step
    boxes = segmentation.grid_boxes
    depth = np.minimum(x - boxes[:, 0], boxes[:, 2] - x)  # how far inside each box it is
    return [int(index) for index in np.argsort(-depth, kind="stable") if depth[index] > 0]


def _least_ink(segmentation: Segmentation) -> float:
    """Compute the fewest cells of ink that can be a letter."""
    return max(1, 0.3 * (segmentation.stroke_width / segmentation.step) ** 2)


def _is_read_first(segmentation: Segmentation, index: int, part: np.ndarray) -> bool:
    """Tell whether a part of a letter, cropped like its `letter_mask`, is read before the rest of it."""
    x0, y0, x1, y1 = segmentation.grid_boxes[index]
    around = segmentation.owner[max(0, y0 - 1) : y1 + 1, max(0, x0 - 1) : x1 + 1]
    letter = around == index
    part_ink = np.zeros(around.shape, bool)
    part_ink[letter] = part[segmentation.letter_mask(index)]
    before = (around == index - 1) & (around >= 0)
    after = around == index + 1
    return junctions.is_read_first(part_ink, letter & ~part_ink, before, after)


def add_cut(segmentation: Segmentation, cut: Cut) -> Segmentation:
    """Split the letter under the cut in two. Both halves lose its label.

    The ink decides which half is read first, and the cut's points are reversed where they say otherwise.
    """
    for index in _letters_by_nearness(segmentation, cut):
        x0, y0, x1, y1 = segmentation.grid_boxes[index]
        ink = segmentation.letter_mask(index)
        earlier = split(ink, cut, segmentation.step, (x0, y0))
        later = ink & ~earlier
        # Almost no ink on one side means that a cut is already there.
        if min(earlier.sum(), later.sum()) < _least_ink(segmentation):
            continue
        if not _is_read_first(segmentation, index, earlier):
            later = earlier
            cut = replace(cut, points=cut.points[::-1])
        owner = segmentation.owner + (segmentation.owner > index).astype(np.int16)
        owner[y0:y1, x0:x1][later] = index + 1
        cuts = (*segmentation.cuts[:index], cut, *segmentation.cuts[index:])
        labels = (*segmentation.labels[:index], None, None, *segmentation.labels[index + 1 :])
        return replace(segmentation, owner=owner, cuts=cuts, labels=labels)
    raise EditError("A cut there would not divide a letter.")


def delete_cut(segmentation: Segmentation, index: int) -> Segmentation:
    """Merge the two letters beside the cut, which lose their labels."""
    owner = segmentation.owner - (segmentation.owner > index).astype(np.int16)
    cuts = segmentation.cuts[:index] + segmentation.cuts[index + 1 :]
    return replace(
        segmentation,
        owner=owner,
        cuts=cuts,
        labels=(*segmentation.labels[:index], None, *segmentation.labels[index + 2 :]),
    )


def _is_small_move(old: Cut, new: Cut, stroke_width: float) -> bool:
    straight = len(old.points) == 2 and len(new.points) == 2
    return straight and math.dist(old.middle, new.middle) <= _SMALL_MOVE * stroke_width


def _sides_swapped(was_earlier: np.ndarray, earlier: np.ndarray) -> bool:
    """Tell whether the two ends of a stroke have swapped owners.

    The masks say which cells belong to the earlier letter, before and after the move. A cut that slides along
    the stroke only adds ink to one letter.
    """
    # Count the cells by their old and new side: the code is 2 x old + new, where earlier is 1.
    stayed_late, became_early, became_late, stayed_early = np.bincount(2 * was_earlier + earlier, minlength=4)
    return bool(min(stayed_early, stayed_late) < min(became_early, became_late))


def _beside_changed_ink(pieces: np.ndarray, stroke: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Tell for each piece whether it is nearer to the changed part of a stroke than to the rest of it.

    `pieces` numbers the connected pieces. `changed` marks the cells that get a new owner.
    """

    def summed_distances(part: np.ndarray) -> np.ndarray:
        return np.bincount(pieces.ravel(), weights=distance_to(part).ravel())

    return np.asarray(summed_distances(stroke & changed) < summed_distances(stroke & ~changed))


def move_cut(segmentation: Segmentation, index: int, points: tuple[Point, ...]) -> Segmentation:
    """Give a cut new points. A detached piece changes owner only if the cut sweeps over it.

    A cut that is dragged into a third letter is taken out and added there.
    """
    old = segmentation.cuts[index]
    cut = replace(old, points=as_points(points), origin="drawn" if old.origin == "drawn" else "moved")
    if cut.points == old.points:
        return segmentation
    near = _letters_by_nearness(segmentation, cut)
    if near and index not in near and index + 1 not in near:
        return add_cut(delete_cut(segmentation, index), cut)
    return _move_between_its_letters(segmentation, index, cut)


class _Move:
    """The move of a cut between its own two letters. The masks are cropped to those letters."""

    def __init__(self, segmentation: Segmentation, index: int, cut: Cut) -> None:
        self._segmentation = segmentation
        self._old = segmentation.cuts[index]
        self.cut = cut
        self._is_small = _is_small_move(self._old, cut, segmentation.stroke_width)
        boxes = segmentation.grid_boxes[index : index + 2]
        x0, y0 = boxes[:, :2].min(axis=0)
        x1, y1 = boxes[:, 2:].max(axis=0)
        self._corner = (x0, y0)
        self.window = np.s_[y0:y1, x0:x1]
        crop = segmentation.owner[self.window]
        self._was_earlier = crop == index
        self._was_later = crop == index + 1
        self.ink = self._was_earlier | self._was_later
        self._pieces = pieces_of(self.ink)
        # The strokes that the two letters share, and the strokes that the new cut crosses.
        self._joined = self._whole_pieces(junctions.grown(self._was_earlier) & self._was_later)
        self._crossed = self._whole_pieces(_under_cut(segmentation, cut)[self.window] & self.ink)
        self._crosses_join = (self._joined & self._crossed).any()

    def _whole_pieces(self, cells: np.ndarray) -> np.ndarray:
        """Mark all of each piece of ink that holds one of these cells."""
        return np.isin(self._pieces, self._pieces[cells])

    def _earlier_sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Mark the ink on the earlier letter's side of the old cut, and of the new one."""
        step = self._segmentation.step
        old_side = split(self.ink, self._old, step, self._corner)
        new_side = split(self.ink, self.cut, step, self._corner)
        left_is_first = 2 * np.count_nonzero(old_side != self._was_earlier) > np.count_nonzero(self.ink)
        if left_is_first:
            return self.ink & ~old_side, self.ink & ~new_side
        return old_side, new_side

    def _faces_backwards(self, new_side: np.ndarray) -> bool:
        """Say whether the same side of the cut now faces the other letter, as where a stroke doubles back."""
        is_nudge = self._is_small and np.dot(self._old.normal, self.cut.normal) > _SAME_DIRECTION
        return not is_nudge and _sides_swapped(self._was_earlier[self._joined], new_side[self._joined])

    def _after_small_move(self) -> np.ndarray:
        step = self._segmentation.step
        old_line = np.array(self._old.points) / step - self._corner
        new_line = np.array(self.cut.points) / step - self._corner
        stroke = self._segmentation.stroke_width / step
        return junctions.after_small_move(self._was_earlier, self._was_later, old_line, new_line, stroke)

    def share_ink(self) -> np.ndarray:
        """Mark the ink that the earlier letter gets. If `cut` faces backwards, this also turns it around."""
        old_side, new_side = self._earlier_sides()
        # For each piece, whether the new cut decides its owner. The other pieces keep their old owner.
        is_reassigned = np.zeros(self._pieces.max() + 1, bool)
        is_reassigned[self._pieces[old_side != new_side]] = True
        if self._crosses_join:
            if self._faces_backwards(new_side):
                new_side = self.ink & ~new_side
                self.cut = replace(self.cut, points=self.cut.points[::-1])
            is_reassigned &= _beside_changed_ink(self._pieces, self._joined, new_side != self._was_earlier)
            is_reassigned[self._pieces[self._joined | self._crossed]] = True
        earlier = np.where(is_reassigned[self._pieces], new_side, self._was_earlier)
        if self._is_small:
            earlier[self._joined] = self._after_small_move()[self._joined]
        return earlier

    def leaves_two_letters(self, earlier: np.ndarray) -> bool:
        """Say whether both letters keep some ink. A cut at a stroke's corner may leave one only its dots."""
        crosses_other_ink = (self._crossed & ~self._joined).any()
        counted_ink = self._joined if self._crosses_join and not crosses_other_ink else self.ink
        smaller_area = min((counted_ink & earlier).sum(), (counted_ink & ~earlier).sum())
        return bool(smaller_area >= _least_ink(self._segmentation))


def _move_between_its_letters(segmentation: Segmentation, index: int, cut: Cut) -> Segmentation:
    """Put `cut` in the place of cut `index`, and share the ink of its two letters out again."""
    move = _Move(segmentation, index, cut)
    earlier = move.share_ink()
    if not move.leaves_two_letters(earlier):
        raise EditError("A cut there would not divide a letter.")
    owner = segmentation.owner.copy()
    owner[move.window][move.ink] = np.where(earlier[move.ink], index, index + 1)
    return replace(segmentation, owner=owner, cuts=_with_cut(segmentation, index, move.cut))


def _with_cut(segmentation: Segmentation, index: int, cut: Cut) -> tuple[Cut, ...]:
    """List a segmentation's cuts, with one of them replaced."""
    return (*segmentation.cuts[:index], cut, *segmentation.cuts[index + 1 :])


def set_span(segmentation: Segmentation, index: int, span: tuple[float, float] | None) -> Segmentation:
    if span is not None:
        first, second = (round(max(0.0, float(length)), 2) for length in span)
        span = (first, second)
    cut = replace(segmentation.cuts[index], span=span)
    return replace(segmentation, cuts=_with_cut(segmentation, index, cut))


def set_label(segmentation: Segmentation, index: int, label: str | None) -> Segmentation:
    return segmentation.with_labels(
        (*segmentation.labels[:index], label or None, *segmentation.labels[index + 1 :])
    )


def labels_against(segmentation: Segmentation, text: str) -> dict[int, str]:
    """Find the labels that differ from a text, and give the text's letter for each, by index.

    The result is empty if the text has another number of letters.
    """
    letters = split_letters(text)
    if len(letters) != len(segmentation.labels):
        return {}
    pairs = enumerate(zip(segmentation.labels, letters, strict=True))
    return {index: letter for index, (label, letter) in pairs if label and loosely(label) != loosely(letter)}


def connected_to(ink: np.ndarray, cell: tuple[int, int]) -> np.ndarray:
    """Find the connected piece of a mask that holds a cell."""
    pieces = pieces_of(ink)
    return np.asarray(pieces == pieces[cell])


def piece_at(segmentation: Segmentation, point: Point) -> np.ndarray:
    """Find the connected ink of one owner (a dot, a stroke, some noise) at a point, as a grid mask."""
    cell = segmentation.nearest_ink(point, 1.5 * segmentation.stroke_width, noise=True)
    if cell is None:
        raise EditError("There is no ink there.")
    return connected_to(segmentation.owner == segmentation.owner[cell], cell)


def ink_inside(segmentation: Segmentation, outline: tuple[Point, ...]) -> np.ndarray:
    """Find the ink inside a lasso, as a grid mask."""
    inside = np.zeros(segmentation.owner.shape, np.uint8)
    cv2.fillPoly(inside, [np.floor(np.asarray(outline) / segmentation.step).astype(np.int32)], 1)
    return np.asarray(inside.view(bool) & (segmentation.owner != PAPER))


def _drop_cut_of_letter(cuts: list[Cut], index: int, receiver: int) -> None:
    """Remove, in place, one of the two cuts of a letter that gave all its ink to `receiver`."""
    # The cut that faces the receiver is the one that no longer divides anything.
    facing = index if receiver > index else max(index - 1, 0)
    dropped = cuts.pop(min(facing, len(cuts) - 1))
    has_cut_left = 0 < index <= len(cuts)
    if dropped.space and has_cut_left:  # the words on its two sides stay apart
        cuts[index - 1] = replace(cuts[index - 1], space=True)


def give(segmentation: Segmentation, ink: np.ndarray, target: int) -> Segmentation:
    """Give the ink in a grid mask to letter `target`, or to NOISE.

    A letter that loses all its ink is removed, with one of its cuts. If the word has no letters yet, target 0
    creates the first one.
    """
    labels = list(segmentation.labels) or [None]
    cuts = list(segmentation.cuts)
    if target != NOISE and not 0 <= target < len(labels):
        raise EditError("There is no such letter.")
    owner = np.where(ink & (segmentation.owner != PAPER), np.int16(target), segmentation.owner)
    has_ink = np.bincount(owner[owner >= 0], minlength=len(labels)) > 0
    for index in np.flatnonzero(~has_ink)[::-1]:
        del labels[index]
        if cuts:
            _drop_cut_of_letter(cuts, int(index), target)
        owner[owner > index] -= 1
    return replace(segmentation, owner=owner, cuts=tuple(cuts), labels=tuple(labels))


def mark_at(segmentation: Segmentation, point: Point) -> np.ndarray | None:
    """Find the speck, full stop or dot at a point, as a grid mask. A main stroke or paper gives None."""
    cell = segmentation.nearest_ink(point, segmentation.stroke_width)
    if cell is None:
        return None
    index = segmentation.owner[cell]
    letter = segmentation.owner == index
    piece = connected_to(segmentation.owner >= 0, cell)
    _, _, width, height = cv2.boundingRect(piece.view(np.uint8))
    size = max(width, height) * segmentation.step / segmentation.stroke_width
    label = segmentation.labels[index]
    is_sign = label and not label.isalnum()
    is_mark = 2 * piece.sum() < letter.sum() or size <= _MARK_SIZE or is_sign
    is_shared = (piece & ~letter).any()
    return piece if is_mark and not is_shared else None
