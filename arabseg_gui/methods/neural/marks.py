"""Giving out dots and hamzas by what each named letter needs."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from arabseg_gui.core.alphabet import DOTS, LETTERS
from arabseg_gui.core.segmentation import NOISE, PAPER
from arabseg_gui.methods.neural.inference import NetworkOutput

_NEEDS = DOTS | {"أ": 1, "ؤ": 1, "ئ": 1, "آ": 1, "إ": -1, "لأ": 1, "لآ": 1, "لإ": -1}
_SECOND_STROKES = frozenset([*'كطظ؛:؟!"', *(letter for letter in LETTERS if len(letter) == 2)])
# Costs, in log odds.
_FIRST_MARK, _FURTHER_DOT = 8.0, 2.5
_ON_A_BARE_LETTER, _WRONG_SIDE, _MOST_DOUBT = 2.0, 8.5, 5.0


def share_marks(
    owner: np.ndarray, labels: Sequence[str | None], probs: np.ndarray, output: NetworkOutput, stroke: float
) -> None:
    """Move small loose pieces between letters, or out of the noise, in place.

    `probs` is the network's cells x letters. It is weighed against a
    reward for every letter that gets the marks of its name, on their proper side.
    """
    count, pieces, stats, centres = cv2.connectedComponentsWithStats((owner != PAPER).view(np.uint8))
    written, letters = owner >= 0, len(labels)
    shares = np.bincount(pieces[written] * letters + owner[written], minlength=count * letters).reshape(
        count, -1
    )
    bodies, usual = shares.argmax(axis=0), np.median(shares.sum(axis=0))
    area = stats[:, cv2.CC_STAT_AREA]
    small = (area < 0.55 * usual) & (area > 0.015 * usual) & (np.count_nonzero(shares, axis=1) <= 1)
    small[[0, *bodies]] = False
    marks, needs = np.flatnonzero(small), np.array([_NEEDS.get(label or "", 0) for label in labels])
    if not 0 < len(marks) * letters < 1_000_000 or not needs.any():
        return

    rows, columns = np.nonzero(written & (pieces == bodies[owner.clip(0)]))
    whose = owner[rows, columns]
    level = np.bincount(whose, rows, letters) / np.bincount(whose, minlength=letters)
    left, right = np.full(letters, owner.shape[1]), np.zeros(letters, int)
    np.minimum.at(left, whose, columns)
    np.maximum.at(right, whose, columns)
    size = max(usual / stroke / 3, 2 * stroke)  # about the width of a small letter
    x, y = centres[marks].T[:, :, None]
    distance = np.maximum(0, np.maximum(left - x, x - right)) / size + np.maximum(
        0, np.abs(y - level) / size - 2.5
    )

    piece = pieces.ravel()[output.pixels]
    on_marks = small[piece]
    belief = np.zeros((count, letters))
    np.add.at(belief, piece[on_marks], probs[output.cell_of[on_marks]])
    doubt = -np.log(belief[marks] / area[marks, None] + np.exp(-_MOST_DOUBT))
    cost = doubt + 3 * distance + 3 * distance**2

    # A mark that meets no need stays where it is.
    now = np.where(shares[marks].any(axis=1), shares[marks].argmax(axis=1), NOISE)
    bare = np.array(
        [not need and label not in _SECOND_STROKES for need, label in zip(needs, labels, strict=True)]
    )
    staying = np.where(
        now >= 0, cost[np.arange(len(marks)), now.clip(0)] + _ON_A_BARE_LETTER * bare[now.clip(0)], 2.5
    )
    slots = np.repeat(np.arange(letters), np.abs(needs))
    first = np.diff(slots, prepend=-1) > 0
    either_side = np.array([label == "ج" for label in labels])  # its dot is inside the bowl
    wrong_side = (np.sign(needs) * (y - level) > 0.25 * size) & ~either_side
    width, height = stats[marks, 2:4].T[:, :, None]
    one_dot = np.maximum(width, height) < 2.2 * np.minimum(width, height) + stroke
    reward = np.where(first, _FIRST_MARK, _FURTHER_DOT * one_dot)
    gain = (staying[:, None] - (cost + _WRONG_SIDE * wrong_side)[:, slots] + reward).clip(0)
    for mark, slot in zip(*linear_sum_assignment(gain, maximize=True), strict=True):
        if gain[mark, slot] > 0 and now[mark] != slots[slot]:
            x0, y0, w, h, _ = stats[marks[mark]]
            window = np.s_[y0 : y0 + h, x0 : x0 + w]
            owner[window][pieces[window] == marks[mark]] = slots[slot]
