"""Corrections to a segmentation. Each returns a new one and changes only the letters concerned.

Points and cuts are in pixels. Masks are in cells of the grid `segmentation.owner`, each `step` pixels wide.
Of a cut's two letters, the "earlier" one is read first. A piece is some connected ink.
"""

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
_GAP_CUT_REACH = 2.5  # stroke widths, to each side
_CLICK_REACH = 1.5  # stroke widths
_LEAST_INK = 0.3  # square stroke widths
_SHORT_CUT = 7  # stroke widths; a longer cut is meant to pass several strokes


class EditError(ArabsegError):
    """The edit makes no sense at that place; nothing was changed."""


def snap_cut(segmentation: Segmentation, point: Point) -> Cut:
    """Make a cut across the stroke at a point, or an upright one if the point is in a gap."""
    cell = segmentation.nearest_ink(point, segmentation.stroke_width)
    if cell is not None:
        row, column = cell
        stroke_in_cells = segmentation.stroke_width / segmentation.step
        line = junctions.dividing_line(segmentation.owner, row, column, stroke_in_cells)
        return Cut(oriented(line * segmentation.step), origin="drawn")
    x, y = point
    half = _GAP_CUT_REACH * segmentation.stroke_width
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
        line_in_cells = np.array(moved.points) / step
        line = junctions.refitted(segmentation.owner >= 0, line_in_cells, stroke=width / step)
        return as_points(line * step)

    # After a larger one it is made anew, facing the same way as before.
    if cut in segmentation.cuts:  # or its old place would count as the edge of the stroke
        segmentation = delete_cut(segmentation, segmentation.cuts.index(cut))
    snapped = snap_cut(segmentation, moved.middle)
    faces_same_way = np.dot(snapped.normal, cut.normal) >= 0
    return snapped.points if faces_same_way else snapped.points[::-1]


def _on_ink(segmentation: Segmentation, point: Point) -> bool:
    """Say whether a point is on the ink of a letter."""
    x, y = point
    row = int(y // segmentation.step)
    column = int(x // segmentation.step)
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
    lefts, _, rights, _ = segmentation.grid_boxes.T
    depth = np.minimum(x - lefts, rights - x)  # how far inside each letter's box it is; negative if outside
    return [int(index) for index in np.argsort(-depth, kind="stable") if depth[index] > 0]


def _least_ink(segmentation: Segmentation) -> float:
    """Compute the fewest cells of ink that can be a letter."""
    stroke_in_cells = segmentation.stroke_width / segmentation.step
    return max(1, _LEAST_INK * stroke_in_cells**2)


def _is_read_first(segmentation: Segmentation, index: int, part: np.ndarray) -> bool:
    """Tell whether a part of a letter, cropped like its `letter_mask`, is read before the rest of it."""
    x0, y0, x1, y1 = segmentation.grid_boxes[index]
    # A crop that is one cell larger shows where the neighbouring letters touch this one.
    around = segmentation.owner[max(0, y0 - 1) : y1 + 1, max(0, x0 - 1) : x1 + 1]
    letter = around == index
    part_ink = np.zeros(around.shape, bool)
    # Copy `part` into the larger crop. Both masks select the letter's cells, in the same order.
    part_ink[letter] = part[segmentation.letter_mask(index)]
    before = (around == index - 1) & (around >= 0)  # -1 is paper, not a letter before letter 0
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
            later = earlier  # the halves swap, and only the later one is needed below
            cut = replace(cut, points=cut.points[::-1])
        # The following letters get an index that is one higher, which makes room for the later half.
        is_following = segmentation.owner > index
        owner = segmentation.owner + is_following.astype(np.int16)
        crop = owner[y0:y1, x0:x1]
        crop[later] = index + 1
        cuts = (*segmentation.cuts[:index], cut, *segmentation.cuts[index:])
        labels = (*segmentation.labels[:index], None, None, *segmentation.labels[index + 1 :])
        return replace(segmentation, owner=owner, cuts=cuts, labels=labels)
    raise EditError("A cut there would not divide a letter.")


def delete_cut(segmentation: Segmentation, index: int) -> Segmentation:
    """Merge the two letters beside the cut, which lose their labels."""
    # Every letter after the cut gets an index that is one lower. So the first of them joins letter `index`.
    is_after_cut = segmentation.owner > index
    owner = segmentation.owner - is_after_cut.astype(np.int16)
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

    The arrays say for each cell of the stroke whether it is the earlier letter's, before and after a move.
    When a cut only slides along the stroke, one letter gains cells. In a swap, both letters do.
    """
    stayed_early = np.count_nonzero(was_earlier & earlier)
    stayed_late = np.count_nonzero(~was_earlier & ~earlier)
    became_early = np.count_nonzero(~was_earlier & earlier)
    became_late = np.count_nonzero(was_earlier & ~earlier)
    return bool(min(became_early, became_late) > min(stayed_early, stayed_late))


def _beside_changed_ink(pieces: np.ndarray, stroke: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Tell for each piece whether it is nearer to the changed part of a stroke than to the rest of it.

    `pieces` holds each cell's piece number. `stroke` marks the stroke, and `changed` the cells that get a new
    owner. The result has an entry for each piece number.
    """

    def summed_distances(part: np.ndarray) -> np.ndarray:
        """Add up, for each piece, the distances from its cells to `part`."""
        return np.bincount(pieces.ravel(), weights=distance_to(part).ravel())

    return np.asarray(summed_distances(stroke & changed) < summed_distances(stroke & ~changed))


def move_cut(segmentation: Segmentation, index: int, points: tuple[Point, ...]) -> Segmentation:
    """Give a cut new points. A detached piece changes owner only if the cut sweeps over it.

    A cut that is dragged into a third letter is deleted, and added again in that letter.
    """
    old = segmentation.cuts[index]
    cut = replace(old, points=as_points(points), origin="drawn" if old.origin == "drawn" else "moved")
    if cut.points == old.points:
        return segmentation
    near = _letters_by_nearness(segmentation, cut)
    is_in_own_letters = index in near or (index + 1) in near
    if near and not is_in_own_letters:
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
        contact = junctions.grown(self._was_earlier) & self._was_later
        under_cut = _under_cut(segmentation, cut)[self.window]
        self._shared = self._whole_pieces(contact)
        self._crossed = self._whole_pieces(under_cut & self.ink)
        self._crosses_shared = (self._shared & self._crossed).any()

    def _whole_pieces(self, cells: np.ndarray) -> np.ndarray:
        """Mark all of each piece of ink that holds one of these cells."""
        return np.isin(self._pieces, self._pieces[cells])

    def _earlier_sides(self) -> tuple[np.ndarray, np.ndarray]:
        """Mark the ink on the earlier letter's side of the old cut, and of the new one."""
        step = self._segmentation.step
        old_side = split(self.ink, self._old, step, self._corner)
        new_side = split(self.ink, self.cut, step, self._corner)
        # If the old cut gives most of the ink the wrong owner, the earlier letter is on its other side.
        disagreeing_cells = np.count_nonzero(old_side != self._was_earlier)
        if disagreeing_cells > np.count_nonzero(self.ink) / 2:
            return self.ink & ~old_side, self.ink & ~new_side
        return old_side, new_side

    def _faces_backwards(self, new_side: np.ndarray) -> bool:
        """Say whether the same side of the cut now faces the other letter, as where a stroke doubles back."""
        keeps_direction = np.dot(self._old.normal, self.cut.normal) > _SAME_DIRECTION
        if self._is_small and keeps_direction:
            return False
        return _sides_swapped(self._was_earlier[self._shared], new_side[self._shared])

    def _after_small_move(self) -> np.ndarray:
        """Mark the earlier letter's ink after a small move."""
        step = self._segmentation.step
        old_line = np.array(self._old.points) / step - self._corner
        new_line = np.array(self.cut.points) / step - self._corner
        stroke = self._segmentation.stroke_width / step
        return junctions.after_small_move(self._was_earlier, self._was_later, old_line, new_line, stroke)

    def divide_ink(self) -> np.ndarray:
        """Mark the ink that the earlier letter gets. If `cut` faces backwards, this also turns it around."""
        old_side, new_side = self._earlier_sides()
        # For each piece, whether the new cut decides its owner. The other pieces keep their old owner.
        is_reassigned = np.zeros(self._pieces.max() + 1, bool)
        swept_pieces = self._pieces[old_side != new_side]
        is_reassigned[swept_pieces] = True
        if self._crosses_shared:
            if self._faces_backwards(new_side):
                new_side = self.ink & ~new_side
                self.cut = replace(self.cut, points=self.cut.points[::-1])
            # A swept dot changes owner only if the part of the stroke beside it does.
            changed = new_side != self._was_earlier
            is_reassigned &= _beside_changed_ink(self._pieces, self._shared, changed)
            # The new cut always decides for the shared strokes, and for those that it crosses.
            is_reassigned[self._pieces[self._shared | self._crossed]] = True
        earlier = np.where(is_reassigned[self._pieces], new_side, self._was_earlier)
        if self._is_small:
            earlier[self._shared] = self._after_small_move()[self._shared]
        return earlier

    def leaves_two_letters(self, earlier: np.ndarray) -> bool:
        """Say whether both letters keep enough ink, if the first of them gets the mask `earlier`.

        If the cut crosses only the strokes that the letters share, only those strokes count. Otherwise a cut
        at the corner of a stroke could leave one letter with nothing but its dots.
        """
        crosses_other_ink = (self._crossed & ~self._shared).any()
        counted_ink = self._shared if self._crosses_shared and not crosses_other_ink else self.ink
        smaller_area = min((counted_ink & earlier).sum(), (counted_ink & ~earlier).sum())
        return bool(smaller_area >= _least_ink(self._segmentation))


def _move_between_its_letters(segmentation: Segmentation, index: int, cut: Cut) -> Segmentation:
    """Put `cut` in the place of cut `index`, and divide the ink of its two letters again."""
    move = _Move(segmentation, index, cut)
    earlier = move.divide_ink()
    if not move.leaves_two_letters(earlier):
        raise EditError("A cut there would not divide a letter.")
    owner = segmentation.owner.copy()
    crop = owner[move.window]  # a view, so changing it changes `owner`
    crop[move.ink] = np.where(earlier[move.ink], index, index + 1)
    return replace(segmentation, owner=owner, cuts=_with_cut(segmentation, index, move.cut))


def _with_cut(segmentation: Segmentation, index: int, cut: Cut) -> tuple[Cut, ...]:
    """List a segmentation's cuts, with one of them replaced."""
    return (*segmentation.cuts[:index], cut, *segmentation.cuts[index + 1 :])


def set_span(segmentation: Segmentation, index: int, span: tuple[float, float] | None) -> Segmentation:
    """Set how many pixels a cut may move towards each of its two letters and still be right."""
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
    differences = {}
    for index, (label, letter) in enumerate(zip(segmentation.labels, letters, strict=True)):
        if label and loosely(label) != loosely(letter):
            differences[index] = letter
    return differences


def connected_to(ink: np.ndarray, cell: tuple[int, int]) -> np.ndarray:
    """Find the connected piece of a mask that holds a cell."""
    pieces = pieces_of(ink)
    return np.asarray(pieces == pieces[cell])


def piece_at(segmentation: Segmentation, point: Point) -> np.ndarray:
    """Find the connected ink of one owner (a dot, a stroke, some noise) at a point, as a grid mask."""
    cell = segmentation.nearest_ink(point, _CLICK_REACH * segmentation.stroke_width, noise=True)
    if cell is None:
        raise EditError("There is no ink there.")
    return connected_to(segmentation.owner == segmentation.owner[cell], cell)


def ink_inside(segmentation: Segmentation, outline: tuple[Point, ...]) -> np.ndarray:
    """Find the ink inside a lasso, as a grid mask."""
    inside = np.zeros(segmentation.owner.shape, np.uint8)
    outline_in_cells = np.floor(np.asarray(outline) / segmentation.step).astype(np.int32)
    cv2.fillPoly(inside, [outline_in_cells], color=1)
    return np.asarray(inside.view(bool) & (segmentation.owner != PAPER))


def _drop_cut_of_letter(cuts: list[Cut], index: int, receiver: int) -> None:
    """Remove, in place, one of the cuts of letter `index`, which gave all its ink to letter `receiver`.

    Cut `index - 1` is before the letter, and cut `index` is after it. The one on the receiver's side goes.
    """
    facing = index if receiver > index else index - 1
    # The first and the last letter have only one cut.
    facing = min(max(facing, 0), len(cuts) - 1)
    dropped = cuts.pop(facing)
    has_cut_left = 0 < index <= len(cuts)  # the letter had two cuts, and the other is now at `index - 1`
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
    given_ink = ink & (segmentation.owner != PAPER)
    owner = np.where(given_ink, np.int16(target), segmentation.owner)
    areas = np.bincount(owner[owner >= 0], minlength=len(labels))
    empty_letters = np.flatnonzero(areas == 0)
    for index in empty_letters[::-1]:  # from the last, so that the other indices stay valid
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
    size = max(width, height) * segmentation.step / segmentation.stroke_width  # in stroke widths
    label = segmentation.labels[index]
    is_punctuation = label and not label.isalnum()
    is_minor_part = piece.sum() < letter.sum() / 2
    is_mark = is_minor_part or size <= _MARK_SIZE or is_punctuation
    is_shared = (piece & ~letter).any()  # with another letter
    return piece if is_mark and not is_shared else None
