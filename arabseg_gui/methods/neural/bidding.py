"""What the bidder is shown: a line's letters, and the fragments of ink within each one's reach.

`points` and `anchors` are on the level line, in `Fragments.unit`. A piece is a connected component of ink.
"""

from collections.abc import Collection, Sequence

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, plain_signs, positions
from arabseg_gui.methods.neural.fragments import PER_LETTER, PICTURE_CELLS, Fragments
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS

REACH = 56
"""How many fragments a letter bids for, at most."""
PATCH = 14
"""The side of the pictures of a fragment's surroundings."""
SHAPE_FACTS, PLACE_FACTS = 12, 8

_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}
_PATCH_Y, _PATCH_X = np.indices((PATCH, PATCH)).reshape(2, -1) - (PATCH - 1) / 2
_PATCH_GRID = np.column_stack([_PATCH_X, _PATCH_Y]).astype(np.float32)
"""The x and y of each point of a patch, from its centre."""
_ANCHOR_SPREAD = 0.8  # the standard deviation of the weights with which letters are averaged
_VERTICAL_WEIGHT = 0.85  # a vertical distance counts a little less than a horizontal one
_PIECE_WEIGHT = 0.6  # of the distance to a fragment's piece, beside the distance to the fragment itself
_LEAST_FOR_A_SLOPE = 14  # letters
_STEEPEST_SLOPE = 0.6  # radians
_FURTHEST = 3.0  # units above and below a line; the rest of a page is not searched

Inputs = dict[str, np.ndarray]


def symbols_of(labels: Sequence[str | None], ends: Collection[int]) -> np.ndarray:
    """Give each letter three indices into SYMBOLS: of the letter before, of itself, and of the next letter.

    `ends` holds the indices of the letters that a space follows. An unknown letter is BLANK, and the
    neighbour beyond the end of a word is SPACE.
    """
    names = [plain_signs(label or "") for label in labels]
    forms = positions([name or "ب" for name in names], set(ends))  # an unknown letter joins as ب does
    own_symbols = np.full(len(names), BLANK, np.int64)
    for index, (name, form) in enumerate(zip(names, forms, strict=True)):
        if name == CROSSED_OUT:
            own_symbols[index] = _INDEX[name, "isolated"]
        elif name:
            own_symbols[index] = _INDEX.get((name, form), BLANK)
    ends_word = np.zeros(len(own_symbols), bool)
    ends_word[list(ends)] = True
    ends_word[-1] = True
    starts_word = np.roll(ends_word, 1)
    before = np.where(starts_word, SPACE, np.roll(own_symbols, 1))
    after = np.where(ends_word, SPACE, np.roll(own_symbols, -1))
    return np.column_stack([before, own_symbols, after])


def level_frame(centres: np.ndarray) -> np.ndarray:
    """Find the 2 x 2 rotation that makes a line horizontal, from the centres of its letters."""
    angle = 0.0
    if len(centres) >= _LEAST_FOR_A_SLOPE:
        # The line's direction is the one in which the centres spread most: their first principal axis.
        (x_variance, covariance), (_, y_variance) = np.cov(centres.T)
        main_axis = 0.5 * np.arctan2(2 * covariance, x_variance - y_variance)
        angle = float(np.clip(main_axis, -_STEEPEST_SLOPE, _STEEPEST_SLOPE))
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _anchors(centres: np.ndarray) -> np.ndarray:
    """Give each letter a reference point: its own x, and the weighted mean y of the letters near it.

    The mean is used so that one wrongly assigned dot cannot move the point far.
    """
    x, y = centres.T
    gaps = x[:, None] - x  # letters x letters
    weights = np.exp(-0.5 * (gaps / _ANCHOR_SPREAD) ** 2)
    mean_y = (weights @ y) / weights.sum(axis=1)
    return np.column_stack([x, mean_y])


def _within_reach(points: np.ndarray, piece: np.ndarray, anchors: np.ndarray, reach: int) -> np.ndarray:
    """List the `reach` nearest fragments for each letter, as letters x reach indices into `points`.

    `points` and `piece` hold each fragment's centre and connected piece. `anchors` holds each letter's point.
    A fragment counts as nearer if another part of its piece comes near the letter.
    """
    if len(points) <= reach:  # every letter gets all the fragments
        return np.tile(np.arange(len(points)), (len(anchors), 1))
    offsets = points.T[:, None] - anchors.T[..., None]  # 2 x letters x fragments
    dx, dy = offsets.astype(np.float32)
    squared_distances = dx**2 + (_VERTICAL_WEIGHT * dy) ** 2
    # First make a short list for each letter, by plain distance, of twice as many as are needed.
    count = min(len(points), 2 * reach)
    short_list = np.argpartition(squared_distances, count - 1, axis=1)[:, :count]
    distances = np.sqrt(np.take_along_axis(squared_distances, short_list, axis=1))
    # Then find how near each piece comes to each letter. A pair of the two is packed into one number.
    letter = np.arange(len(anchors))[:, None]
    pairs = letter * (piece.max() + 1) + piece[short_list]
    piece_distance = np.full(pairs.max() + 1, np.inf, np.float32)
    np.minimum.at(piece_distance, pairs.ravel(), distances.ravel())
    distances += _PIECE_WEIGHT * piece_distance[pairs]
    nearest = np.argpartition(distances, reach, axis=1)[:, :reach]
    return np.take_along_axis(short_list, nearest, axis=1)


def _patches(fragments: Fragments, chosen: np.ndarray, to_line: np.ndarray) -> np.ndarray:
    """Cut a small square around each chosen fragment, from the fine and from the coarse picture of the ink.

    `to_line` is the 2 x 2 map from the grid to the level line, so the squares are turned with the line.
    Return a row for each fragment, with the PATCH x PATCH values of both squares.
    """
    offsets = _PATCH_GRID @ np.linalg.inv(to_line)
    patches = []
    for picture, scale, per_unit in zip(fragments.pictures, fragments.scales, PICTURE_CELLS, strict=True):
        # Both are in the picture's pixels. For OpenCV, a pixel's centre is at a whole number.
        centres = (fragments.centres[chosen] * scale - 0.5).astype(np.float32)
        steps = (offsets * scale / per_unit).astype(np.float32)
        x = centres[:, None, 0] + steps[:, 0]  # fragments x points of a square
        y = centres[:, None, 1] + steps[:, 1]
        patches.append(cv2.remap(picture, x, y, cv2.INTER_LINEAR))
    return np.hstack(patches)


def _shape_facts(fragments: Fragments, points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Describe the shape of each chosen fragment and of its connected piece, as chosen x SHAPE_FACTS.

    `points` are the centres of all fragments. The constants and the logarithms only bring each value near
    the range from -1 to 1. The bidder was trained with them, so they must not change.
    """
    piece = fragments.piece[chosen]
    piece_sizes = np.bincount(fragments.piece)  # in fragments
    # Find the box around the centres in each piece, as 2 x pieces.
    piece_min = np.full((2, len(piece_sizes)), np.inf)
    piece_max = np.full((2, len(piece_sizes)), -np.inf)
    for axis in (0, 1):
        np.minimum.at(piece_min[axis], fragments.piece, points[:, axis])
        np.maximum.at(piece_max[axis], fragments.piece, points[:, axis])
    from_left_and_top = points[chosen] - piece_min.T[piece]
    to_right_and_bottom = piece_max.T[piece] - points[chosen]

    pen = fragments.stroke  # the pen's width, in cells
    piece_area = np.bincount(fragments.piece, weights=fragments.area)[piece]
    piece_length = piece_area / pen / fragments.unit
    piece_area_in_dots = piece_area / pen**2
    length = np.maximum(fragments.length[chosen], 1)
    width_in_pens = fragments.area[chosen] / (length + 0.5 * pen) / pen
    relative_length = length * PER_LETTER / fragments.unit  # about 1 for an average fragment
    neighbour_count = np.bincount(fragments.edges.ravel(), minlength=len(fragments))[chosen]
    return np.column_stack(
        [
            1 / piece_sizes[piece],
            np.tanh(2 * from_left_and_top),
            np.tanh(2 * to_right_and_bottom),
            0.5 * np.log(piece_length) + 0.5,
            0.5 * np.log(np.minimum(piece_area_in_dots, 8)),
            np.log(width_in_pens),
            np.minimum(relative_length, 3) - 1,
            neighbour_count == 1,  # it is the end of a stroke
            neighbour_count > 2,  # it is a junction
            np.full(len(piece), np.log(25 * pen / fragments.unit)),
        ]
    )


def _links(fragments: Fragments, near: np.ndarray) -> np.ndarray:
    """Mark which of each letter's fragments touch each other, as letters x reach x reach, of 0 and 1.

    `near` lists each letter's fragments, as letters x reach. A fragment also counts as touching itself.
    """
    letter_count, reach = near.shape
    letter = np.arange(letter_count)[:, None]
    # A fragment's slot is its position in a letter's list. One extra slot is for all that are not listed.
    slots = np.arange(reach)
    slot_of = np.full((letter_count, len(fragments)), reach, np.int8)
    slot_of[letter, near] = slots
    neighbours = fragments.neighbours[near]  # letters x reach x neighbours
    neighbour_slots = slot_of[letter[..., None], neighbours].astype(np.intp)
    links = np.zeros((letter_count, reach, reach + 1), np.uint8)
    np.put_along_axis(links, neighbour_slots, 1, axis=2)
    links[:, slots, slots] = 1
    return np.ascontiguousarray(links[..., :reach])  # without the extra slot


def _place_facts(points: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """Describe where each letter's fragments lie, relative to that letter and to its two neighbours.

    `points` is letters x reach x 2, and `anchors` is letters x 2. Return letters x reach x PLACE_FACTS.
    """
    x = anchors[:, 0]
    # The line runs from right to left. At each of its ends, a neighbour is imagined one unit away.
    previous_x = np.append(x[0] + 1, x[:-1])
    next_x = np.append(x[1:], x[-1] - 1)
    neighbours_x = np.column_stack([previous_x, next_x])
    from_letter = points - anchors[:, None]  # in x and in y
    from_neighbours = points[..., :1] - neighbours_x[:, None]  # in x, from each of the two
    # Each distance is given twice: once coarsely, and once magnified 5 times for what is close.
    return np.concatenate(
        [
            from_letter.clip(-2, 2),
            np.tanh(5 * from_letter),
            np.tanh(from_neighbours),
            np.tanh(5 * from_neighbours),
        ],
        axis=2,
    )


def bidder_inputs(
    fragments: Fragments, symbols: np.ndarray, centres: np.ndarray, turn: np.ndarray, reach: int = REACH
) -> tuple[Inputs, np.ndarray]:
    """Make the bidder's inputs for one line. Also return the indices of the fragments that they describe.

    `centres` are the letters' rough centres, and `turn` is the 2 x 2 rotation that makes the line horizontal.
    """
    to_line = turn / fragments.unit
    points = fragments.centres @ to_line
    anchors = _anchors(centres @ to_line)
    # Search only the fragments in a band around the line, unless it holds too few.
    distance_from_line = np.abs(points[:, 1] - anchors[:, 1].mean())
    in_band = np.flatnonzero(distance_from_line < _FURTHEST + np.ptp(anchors[:, 1]))
    if len(in_band) < reach:
        in_band = np.arange(len(points))
    near_in_band = _within_reach(points[in_band], fragments.piece[in_band], anchors, reach)
    near = in_band[near_in_band]  # letters x reach: the fragments that each letter bids for
    # A fragment is described only once, even if it is near several letters.
    chosen, index_in_chosen = np.unique(near, return_inverse=True)
    inputs = {
        "patches": _patches(fragments, chosen, to_line),
        "shapes": _shape_facts(fragments, points, chosen).astype(np.float32),
        "symbols": symbols,
        "near": index_in_chosen.reshape(near.shape).astype(np.int64),
        "places": _place_facts(points[near], anchors).astype(np.float32),
        "links": _links(fragments, near),
        "hints": np.zeros(near.shape, np.float32),
    }
    return inputs, chosen
