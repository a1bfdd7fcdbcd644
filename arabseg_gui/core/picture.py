"""A segmentation as a picture, without the window."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut

PATH_COLOURS = {"top": (11, 87, 208), "bottom": (138, 43, 194), "loop": (0, 135, 90)}
"""Those of the guiding-pixel paths, by their kind."""

# After Okabe and Ito, ordered so that neighbours differ under every kind of colour blindness.
LETTER_COLOURS = (
    (0, 114, 178), (230, 159, 0), (138, 79, 176), (0, 158, 115), (213, 94, 0), (63, 167, 227), (201, 98, 155),
)  # fmt: skip

_WORD_HEIGHT, _LONGEST_SIDE = 160, 1200


def kept_colours(before: np.ndarray, colours: Sequence[int], after: np.ndarray, count: int) -> list[int]:
    """Choose an index into `LETTER_COLOURS` for each letter of an edited grid, so that it keeps its colour.

    Of the two halves of a letter the larger keeps it. A new letter's colour is not that of its neighbours.
    """
    if len(colours) == count and before.shape == after.shape:
        return list(colours)
    palette = range(len(LETTER_COLOURS))
    kept = [-1] * count
    if before.shape != after.shape or not colours:
        return [index % len(palette) for index in range(count)]
    both = (before >= 0) & (after >= 0)
    # Each pair of an old and a new letter is packed into one number, to count the cells that they share.
    pairs, shared = np.unique(before[both].astype(int) * count + after[both], return_counts=True)
    passed_on = set()
    for pair in pairs[np.argsort(-shared, kind="stable")].tolist():
        old, new = divmod(pair, count)
        beside = kept[max(0, new - 1) : new + 2]
        if old not in passed_on and kept[new] < 0 and colours[old] not in beside:
            kept[new] = colours[old]
            passed_on.add(old)
    for index in range(count):
        if kept[index] < 0:
            beside = kept[max(0, index - 1) : index + 2]
            near = kept[max(0, index - 6) : index + 7]
            free = [colour for colour in palette if colour not in beside]
            kept[index] = min(free, key=near.count)
    return kept


def as_png(owner: np.ndarray, noise: np.ndarray, cuts: Sequence[Cut], step: int) -> bytes:
    """Draw a PNG of each letter's ink in a colour of its own, noise in grey, and the cuts."""
    colours = np.full((*owner.shape, 3), 255, np.uint8)
    colours[noise] = 200
    colours[owner >= 0] = np.array(LETTER_COLOURS)[owner[owner >= 0] % len(LETTER_COLOURS), ::-1]
    scale = min(max(1.0, _WORD_HEIGHT / owner.shape[0]), _LONGEST_SIDE / max(owner.shape))
    size = [max(1, round(side * scale)) for side in owner.shape[::-1]]
    picture = cv2.resize(colours, size, interpolation=cv2.INTER_AREA)
    lines = [np.rint(np.array(cut.points) * scale / step).astype(np.int32) for cut in cuts]
    cv2.polylines(picture, lines, False, (40, 40, 40), 1, cv2.LINE_AA)
    return bytes(cv2.imencode(".png", picture)[1])
