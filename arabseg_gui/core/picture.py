"""A segmentation as a picture, without the window."""

from collections.abc import Sequence

import cv2
import numpy as np

from arabseg_gui.core.cut import Cut

PATH_COLOURS = {"top": (11, 87, 208), "bottom": (138, 43, 194), "loop": (0, 135, 90)}
"""The colours of the guiding-pixel paths, by their kind."""

# After Okabe and Ito, ordered so that neighbours differ under every kind of colour blindness.
LETTER_COLOURS = (
    (0, 114, 178), (230, 159, 0), (138, 79, 176), (0, 158, 115), (213, 94, 0), (63, 167, 227), (201, 98, 155),
)  # fmt: skip

_NO_COLOUR = -1
_NOISE_GREY = 200
_CUT_COLOUR = (40, 40, 40)
_WORD_HEIGHT, _LONGEST_SIDE = 160, 1200


def _overlaps(before: np.ndarray, after: np.ndarray, count: int) -> list[tuple[int, int]]:
    """List the pairs (old letter, new letter) that share ink. Those that share most come first.

    `before` and `after` hold each cell's letter before and after an edit. `count` is the new letter count.
    """
    both = (before >= 0) & (after >= 0)
    # Each cell's pair is packed into one number, so that equal pairs can be counted. `divmod` unpacks it.
    packed = before[both].astype(int) * count + after[both]
    pairs, shared_cells = np.unique(packed, return_counts=True)
    most_first = np.argsort(-shared_cells, kind="stable")
    return [divmod(pair, count) for pair in pairs[most_first].tolist()]


def _around(colours: list[int], index: int, reach: int) -> list[int]:
    """List the colours of letter `index`, and of up to `reach` letters on each side of it."""
    return colours[max(0, index - reach) : index + reach + 1]


def _fresh_colour(colours: list[int], index: int) -> int:
    """Choose a colour that a letter's neighbours do not have, and that is rare near it."""
    neighbour_colours = _around(colours, index, reach=1)
    nearby_colours = _around(colours, index, reach=len(LETTER_COLOURS) - 1)
    free_colours = [colour for colour in range(len(LETTER_COLOURS)) if colour not in neighbour_colours]
    return min(free_colours, key=nearby_colours.count)


def kept_colours(before: np.ndarray, colours: Sequence[int], after: np.ndarray, count: int) -> list[int]:
    """Choose a colour for each of the `count` letters after an edit, so that letters keep their colours.

    `before` and `after` are the owner grids, and `colours` are the old indices into `LETTER_COLOURS`. When a
    letter is split, the larger half keeps the colour. A new letter gets a colour that its neighbours do not
    have.
    """
    if len(colours) == count and before.shape == after.shape:
        return list(colours)  # no letter was added or removed
    if before.shape != after.shape or not colours:  # nothing can be kept
        return [index % len(LETTER_COLOURS) for index in range(count)]
    new_colours = [_NO_COLOUR] * count
    passed_on = set()  # the old letters whose colour a new letter has taken
    for old, new in _overlaps(before, after, count):
        neighbour_has_it = colours[old] in _around(new_colours, new, reach=1)
        if old not in passed_on and new_colours[new] == _NO_COLOUR and not neighbour_has_it:
            new_colours[new] = colours[old]
            passed_on.add(old)
    for index in range(count):
        if new_colours[index] == _NO_COLOUR:
            new_colours[index] = _fresh_colour(new_colours, index)
    return new_colours


def as_png(owner: np.ndarray, noise: np.ndarray, cuts: Sequence[Cut], step: int) -> bytes:
    """Draw a PNG of each letter's ink in a colour of its own, noise in grey, and the cuts.

    `owner` holds a letter's index for each cell of its ink. A cell is `step` pixels wide; cuts are in pixels.
    """
    colours = np.full((*owner.shape, 3), 255, np.uint8)
    colours[noise] = _NOISE_GREY
    palette = np.array(LETTER_COLOURS)[:, ::-1]  # OpenCV wants blue first
    is_letter = owner >= 0
    colour_indices = owner[is_letter] % len(palette)
    colours[is_letter] = palette[colour_indices]

    # Enlarge a small word, and shrink a large page.
    height, width = owner.shape
    enlargement = max(1.0, _WORD_HEIGHT / height)
    scale = min(enlargement, _LONGEST_SIDE / max(width, height))
    size = [max(1, round(side * scale)) for side in (width, height)]
    picture = cv2.resize(colours, size, interpolation=cv2.INTER_AREA)
    lines = [np.rint(np.array(cut.points) * scale / step).astype(np.int32) for cut in cuts]
    cv2.polylines(picture, lines, isClosed=False, color=_CUT_COLOUR, lineType=cv2.LINE_AA)
    _, png = cv2.imencode(".png", picture)
    return bytes(png)
