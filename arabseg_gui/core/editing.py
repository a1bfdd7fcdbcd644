"""Corrections to a segmentation. Each returns a new one and changes only the letters concerned."""

import math
from dataclasses import replace

import cv2
import numpy as np

from arabseg_gui.core import junctions
from arabseg_gui.core.alphabet import loosely, split_letters
from arabseg_gui.core.cut import Cut, Point, as_points, oriented
from arabseg_gui.core.errors import ArabsegError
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
        line = junctions.parting_line(
            segmentation.owner, *cell, segmentation.stroke_width / segmentation.step
        )
        return Cut(oriented(line * segmentation.step), origin="drawn")
    x, y = point
    half = 2.5 * segmentation.stroke_width
    return Cut(as_points([(x, y - half), (x, y + half)]), origin="drawn")


def slid(segmentation: Segmentation, cut: Cut, dx: float, dy: float) -> tuple[Point, ...]:
    """Shift a cut's points. A short cut that would end inside the stroke is put across it again."""
    moved = cut.shifted(dx, dy)
    width = segmentation.stroke_width
    short = len(moved.points) == 2 and math.dist(*moved.points) < _SHORT_CUT * width
    if not short or not any(_on_ink(segmentation, end) for end in moved.points):
        return moved.points
    if math.hypot(dx, dy) <= width:  # turning it would make a nudge a jump
        step = segmentation.step
        line = junctions.refitted(segmentation.owner >= 0, np.array(moved.points) / step, width / step)
        return as_points(line * step)
    if cut in segmentation.cuts:  # or its old place would count as the edge of the stroke
        segmentation = delete_cut(segmentation, segmentation.cuts.index(cut))
    snapped = snap_cut(segmentation, moved.middle)
    return snapped.points if np.dot(snapped.normal, cut.normal) >= 0 else snapped.points[::-1]


def _on_ink(segmentation: Segmentation, point: Point) -> bool:
    row, column = int(point[1] // segmentation.step), int(point[0] // segmentation.step)
    height, width = segmentation.owner.shape
    return 0 <= row < height and 0 <= column < width and bool(segmentation.owner[row, column] >= 0)


def _blade(segmentation: Segmentation, cut: Cut) -> np.ndarray:
    """Mark the cells that a cut passes through, as a grid mask."""
    blade = np.zeros(segmentation.owner.shape, np.uint8)
    line = np.floor(np.clip(np.asarray(cut.points) / segmentation.step, -30000, 30000)).astype(np.int32)
    return np.asarray(cv2.polylines(blade, [line], False, 1, 1, cv2.LINE_4).view(bool))


def _letters_by_nearness(segmentation: Segmentation, cut: Cut) -> list[int]:
    """List the letters that a cut crosses, most crossed first, or else those whose columns hold it."""
    crossed = segmentation.owner[_blade(segmentation, cut)]
    counts = np.bincount(crossed[crossed >= 0], minlength=len(segmentation.labels))
    if counts.any():
        return [int(index) for index in np.argsort(-counts, kind="stable") if counts[index]]
    x = cut.middle[0] / segmentation.step
    boxes = segmentation.grid_boxes
    depth = np.minimum(x - boxes[:, 0], boxes[:, 2] - x)
    return [int(index) for index in np.argsort(-depth, kind="stable") if depth[index] > 0]


def _sliver(segmentation: Segmentation) -> float:
    """Compute the fewest cells of ink that can be a letter."""
    return max(1, 0.3 * (segmentation.stroke_width / segmentation.step) ** 2)


def _is_read_first(segmentation: Segmentation, index: int, part: np.ndarray) -> bool:
    """Tell whether a part of a letter, cropped like its `letter_mask`, is read before the rest of it."""
    x0, y0, x1, y1 = segmentation.grid_boxes[index]
    around = segmentation.owner[max(0, y0 - 1) : y1 + 1, max(0, x0 - 1) : x1 + 1]
    letter = around == index
    own = np.zeros(around.shape, bool)
    own[letter] = part[segmentation.letter_mask(index)]
    before = (around == index - 1) & (around >= 0)
    after = around == index + 1
    return junctions.is_read_first(own, letter & ~own, before, after)


def add_cut(segmentation: Segmentation, cut: Cut) -> Segmentation:
    """Split the letter under the cut in two. Both halves lose its label.

    The ink decides which half is read first, and the cut's points are reversed where they say otherwise.
    """
    for index in _letters_by_nearness(segmentation, cut):
        x0, y0, x1, y1 = segmentation.grid_boxes[index]
        ink = segmentation.letter_mask(index)
        earlier = split(ink, cut, segmentation.step, (x0, y0))
        later = ink & ~earlier
        # Less than a sliver on one side means that a cut is already there.
        if min(earlier.sum(), later.sum()) < _sliver(segmentation):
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
    straight = len(old.points) == len(new.points) == 2
    return straight and math.dist(old.middle, new.middle) <= _SMALL_MOVE * stroke_width


def _sides_swapped(was_earlier: np.ndarray, earlier: np.ndarray) -> bool:
    """Tell whether the two ends of a stroke have swapped owners.

    A cut that slides along the stroke only adds ink to one letter.
    """
    # Count the cells by their old and new side: 0 is late and late, and 3 is early and early.
    stayed_late, came, went, stayed_early = np.bincount(2 * was_earlier + earlier, minlength=4)
    return bool(min(stayed_early, stayed_late) < min(came, went))


def _beside_changed_ink(pieces: np.ndarray, stroke: np.ndarray, changed: np.ndarray) -> np.ndarray:
    """Tell for each piece whether the part of a stroke that is nearest to it has changed owner."""

    def summed_distances(part: np.ndarray) -> np.ndarray:
        distances = cv2.distanceTransform((~part).view(np.uint8), cv2.DIST_L2, 3)
        return np.bincount(pieces.ravel(), weights=distances.ravel())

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


def _move_between_its_letters(segmentation: Segmentation, index: int, cut: Cut) -> Segmentation:
    """Put `cut` in the place of cut `index`, and share the ink of its two letters out again."""
    old = segmentation.cuts[index]
    pair = segmentation.grid_boxes[index : index + 2]
    x0, y0 = pair[:, :2].min(axis=0)
    x1, y1 = pair[:, 2:].max(axis=0)
    crop = segmentation.owner[y0:y1, x0:x1]
    was_earlier = crop == index
    ink = was_earlier | (crop == index + 1)
    # The ink on the earlier side of the old cut, and of the new one.
    before = split(ink, old, segmentation.step, (x0, y0))
    after = split(ink, cut, segmentation.step, (x0, y0))
    if 2 * np.count_nonzero(before != was_earlier) > np.count_nonzero(ink):  # the left one is read first
        before = ink & ~before
        after = ink & ~after
    count, pieces = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
    contact = junctions.grown(was_earlier) & ink & ~was_earlier
    under_cut = _blade(segmentation, cut)[y0:y1, x0:x1] & ink
    joined = np.isin(pieces, pieces[contact])  # the strokes that the two letters share
    crossed = np.isin(pieces, pieces[under_cut])  # the strokes that the new cut crosses
    crosses_join = (joined & crossed).any()
    small = _is_small_move(old, cut, segmentation.stroke_width)
    redone = np.zeros(count, bool)  # for each piece, whether the new cut decides its owner
    redone[pieces[before != after]] = True
    if crosses_join:
        # Where the stroke doubles back, as in a stack, the same side of the cut faces the other letter.
        nudged = small and np.dot(old.normal, cut.normal) > _SAME_DIRECTION
        if not nudged and _sides_swapped(was_earlier[joined], after[joined]):
            after = ink & ~after
            cut = replace(cut, points=cut.points[::-1])
        redone &= _beside_changed_ink(pieces, joined, after != was_earlier)
        redone[pieces[joined | crossed]] = True
    earlier = np.where(redone[pieces], after, was_earlier)
    if small:
        old_line = np.array(old.points) / segmentation.step - (x0, y0)
        new_line = np.array(cut.points) / segmentation.step - (x0, y0)
        stroke = segmentation.stroke_width / segmentation.step
        local = junctions.after_small_move(was_earlier, ink & ~was_earlier, old_line, new_line, stroke)
        earlier[joined] = local[joined]
    # A cut that only touches a corner of the stroke would leave one letter nothing but its dots.
    crosses_other_ink = (crossed & ~joined).any()
    shared = joined if crosses_join and not crosses_other_ink else ink
    if min((earlier & shared).sum(), (shared & ~earlier).sum()) < _sliver(segmentation):
        raise EditError("A cut there would not divide a letter.")
    owner = segmentation.owner.copy()
    owner[y0:y1, x0:x1][ink] = np.where(earlier[ink], index, index + 1)
    return replace(
        segmentation, owner=owner, cuts=(*segmentation.cuts[:index], cut, *segmentation.cuts[index + 1 :])
    )


def set_span(segmentation: Segmentation, index: int, span: tuple[float, float] | None) -> Segmentation:
    if span is not None:
        span = (round(max(0.0, float(span[0])), 2), round(max(0.0, float(span[1])), 2))
    cut = replace(segmentation.cuts[index], span=span)
    return replace(segmentation, cuts=(*segmentation.cuts[:index], cut, *segmentation.cuts[index + 1 :]))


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
    _, pieces = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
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


def give(segmentation: Segmentation, ink: np.ndarray, target: int) -> Segmentation:
    """Hand the ink in a grid mask to letter `target`, or to NOISE. A letter left empty goes, with a cut.

    In a word that has no letters, target 0 makes the first.
    """
    labels = list(segmentation.labels) or [None]
    cuts = list(segmentation.cuts)
    if target != NOISE and not 0 <= target < len(labels):
        raise EditError("There is no such letter.")
    owner = np.where(ink & (segmentation.owner != PAPER), np.int16(target), segmentation.owner)
    present = np.bincount(owner[owner >= 0], minlength=len(labels)) > 0
    for index in np.flatnonzero(~present)[::-1]:
        del labels[index]
        if cuts:  # the cut that faces the receiver is the one that no longer divides anything
            facing = index if target > index else max(index - 1, 0)
            gone = cuts.pop(min(facing, len(cuts) - 1))
            if gone.space and target == NOISE and 0 < index <= len(cuts):
                cuts[index - 1] = replace(cuts[index - 1], space=True)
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
