"""The reading order of imported letters, from where their ink lies."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import cv2
import numpy as np

from arabseg_gui.core.alphabet import LETTERS, joins, loosely, split_letters
from arabseg_gui.core.segmentation import label_boxes

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_STACK_OVERLAP = 0.5  # of the narrower body's width


class _Body:
    """A letter's ink without its dots."""

    def __init__(self, owner: np.ndarray, index: int, box: np.ndarray, label: str | None) -> None:
        # `around` is the owner grid in the letter's box, with a margin of one cell.
        left, top = np.maximum(box[:2] - 1, 0)
        self.around = owner[top : box[3] + 1, left : box[2] + 1]
        ink = self.around == index
        _, pieces = cv2.connectedComponents(ink.view(np.uint8), connectivity=8)
        areas = np.bincount(pieces[ink])
        rows, columns = np.nonzero(ink)
        piece_area_of_cell = areas[pieces[ink]]
        is_body = piece_area_of_cell >= areas.max() / 2  # the smaller pieces are dots
        rows = rows[is_body] + top
        columns = columns[is_body] + left
        self.index = index
        self.label = label
        self.left = columns.min()
        self.right = columns.max() + 1
        self.y = rows.mean()
        # Tails and bowls sweep under their neighbours, so the upper half says best where a letter stands.
        upper_columns = columns[rows <= np.median(rows)]
        self.x = (upper_columns.mean() + upper_columns.max()) / 2

    def overlap(self, other: "_Body") -> float:
        """Return the columns that two bodies share, as a share of the narrower one's width."""
        shared = min(self.right, other.right) - max(self.left, other.left)
        return float(shared / min(self.right - self.left, other.right - other.left))

    def stands_on(self, other: "_Body") -> bool:
        """Say whether this letter is stacked on another: it is above it, can join it, and touches it."""
        # The two share columns, and the other is further away downwards than sideways.
        is_above = self.overlap(other) >= _STACK_OVERLAP and other.y - self.y >= abs(other.x - self.x)
        if not is_above:
            return False
        are_letters = self.label in LETTERS and other.label in LETTERS
        if are_letters and not joins(self.label or "", other.label or ""):
            return False
        touching_cells = cv2.dilate((self.around == self.index).view(np.uint8), _NEIGHBOURS).view(bool)
        return bool((self.around[touching_cells] == other.index).any())


def _correct_by_text(order: list[int], bodies: list[_Body], text: str) -> list[int]:
    """Return the order in which the text spells the letters, as indices into `bodies`.

    Return `order` unchanged if the text has other letters, or if the ink rules out the text's order.
    """
    labels = [loosely(body.label or "") for body in bodies]
    # Punctuation in the text counts only if a shape is labelled with it.
    letters = [letter for letter in split_letters(loosely(text)) if letter.isalnum() or letter in labels]
    if sorted(letters) != sorted(labels):
        return order
    indices_by_label = defaultdict(list)
    for index in order:
        indices_by_label[labels[index]].append(index)
    text_order = [indices_by_label[letter].pop(0) for letter in letters]
    for earlier, later in combinations(text_order, 2):
        if bodies[earlier].right < bodies[later].left:  # it lies wholly to the left, so it cannot come first
            return order
    return text_order


def reading_order(owner: np.ndarray, labels: Sequence[str | None], text: str) -> list[int]:
    """Return the letters' indices in reading order: right to left, and in a stack from the top.

    The `text` may correct that order where letters overlap.
    """
    boxes = label_boxes(owner, len(labels))
    bodies = [_Body(owner, index, boxes[index], label) for index, label in enumerate(labels)]
    order = sorted(range(len(bodies)), key=lambda index: (-bodies[index].x, bodies[index].y))
    for start in range(1, len(order)):  # move each letter ahead of those that it stands on
        for at in range(start, 0, -1):
            body = bodies[order[at]]
            previous_body = bodies[order[at - 1]]
            if not body.stands_on(previous_body):
                break
            order[at - 1], order[at] = order[at], order[at - 1]
    return _correct_by_text(order, bodies, text)


def renumber(owner: np.ndarray, order: Sequence[int]) -> None:
    """Renumber the letters of an owner grid in place, so that letter `order[0]` becomes letter 0."""
    new_numbers = np.argsort(order)
    is_letter = owner >= 0
    owner[is_letter] = new_numbers[owner[is_letter]]
