"""What the bidder is shown: a line's letters, and the fragments of ink within each one's reach."""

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
_PATCH_GRID = (np.indices((PATCH, PATCH))[::-1].reshape(2, -1).T - (PATCH - 1) / 2).astype(np.float32)
_LEAST_FOR_A_SLOPE = 14  # letters
_STEEPEST_SLOPE = 0.6  # radians
_FURTHEST = 3.0  # units above and below a line; the rest of a page is not searched

Inputs = dict[str, np.ndarray]


def symbols_of(labels: Sequence[str | None], ends: Collection[int]) -> np.ndarray:
    """Give each letter three symbols: the one before, its own, and the next. An unknown one is blank."""
    names = [plain_signs(label or "") for label in labels]
    forms = positions([name or "ب" for name in names], set(ends))
    own_symbols = np.full(len(names), BLANK, np.int64)
    for index, (name, form) in enumerate(zip(names, forms, strict=True)):
        if name == CROSSED_OUT:
            own_symbols[index] = _INDEX[name, "isolated"]
        elif name:
            own_symbols[index] = _INDEX.get((name, form), BLANK)
    ends_word = np.zeros(len(own_symbols), bool)
    ends_word[[*ends, -1]] = True
    before = np.where(np.roll(ends_word, 1), SPACE, np.roll(own_symbols, 1))
    after = np.where(ends_word, SPACE, np.roll(own_symbols, -1))
    return np.column_stack([before, own_symbols, after])


def level_frame(centres: np.ndarray) -> np.ndarray:
    """Find the 2 x 2 rotation that makes a line horizontal, from the centres of its letters."""
    angle = 0.0
    if len(centres) >= _LEAST_FOR_A_SLOPE:
        (xx, xy), (_, yy) = np.cov(centres.T)
        main_axis = 0.5 * np.arctan2(2 * xy, xx - yy)
        angle = float(np.clip(main_axis, -_STEEPEST_SLOPE, _STEEPEST_SLOPE))
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _anchors(centres: np.ndarray) -> np.ndarray:
    """Give each letter a reference point: its own x, and the weighted mean y of the letters near it.

    The mean is used so that one wrongly assigned dot cannot move the point far.
    """
    weights = np.exp(-0.5 * ((centres[:, None, 0] - centres[:, 0]) / 0.8) ** 2)
    return np.column_stack([centres[:, 0], weights @ centres[:, 1] / weights.sum(axis=1)])


def _within_reach(points: np.ndarray, piece: np.ndarray, anchors: np.ndarray, reach: int) -> np.ndarray:
    """List the `reach` nearest fragments for each letter, as letters x reach indices into `points`.

    A fragment counts as nearer if another part of its connected piece comes near the letter.
    """
    if len(points) <= reach:
        return np.tile(np.arange(len(points)), (len(anchors), 1))
    dx, dy = (points.T[:, None] - anchors.T[..., None]).astype(np.float32)
    squared = dx**2 + (0.85 * dy) ** 2
    count = min(len(points), 2 * reach)
    near = np.argpartition(squared, count - 1, axis=1)[:, :count]
    distances = np.sqrt(np.take_along_axis(squared, near, axis=1))
    # A key stands for one letter with one piece of ink, and `piece_distance` is how near that piece comes.
    keys = piece[near] + np.arange(len(anchors))[:, None] * (piece.max() + 1)
    piece_distance = np.full(keys.max() + 1, np.inf, np.float32)
    np.minimum.at(piece_distance, keys.ravel(), distances.ravel())
    distances += 0.6 * piece_distance[keys]
    return np.take_along_axis(near, np.argpartition(distances, reach, axis=1)[:, :reach], axis=1)


def _patches(fragments: Fragments, chosen: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Cut a level patch around each chosen fragment, from the fine and from the coarse picture."""
    offsets = _PATCH_GRID @ np.linalg.inv(frame)
    patches = []
    for picture, scale, cells in zip(fragments.pictures, fragments.scales, PICTURE_CELLS, strict=True):
        centres = (fragments.centres[chosen] * scale - 0.5).astype(np.float32)
        steps = (offsets * scale / cells).astype(np.float32)
        x = centres[:, None, 0] + steps[:, 0]
        y = centres[:, None, 1] + steps[:, 1]
        patches.append(cv2.remap(picture, x, y, cv2.INTER_LINEAR))
    return np.hstack(patches)


def _shape_facts(fragments: Fragments, points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Describe each chosen fragment: its place in its piece, that piece's size, its width and links."""
    piece = fragments.piece[chosen]
    sizes = np.bincount(fragments.piece)
    piece_min = np.full((2, len(sizes)), np.inf)
    piece_max = np.full((2, len(sizes)), -np.inf)
    for axis in (0, 1):
        np.minimum.at(piece_min[axis], fragments.piece, points[:, axis])
        np.maximum.at(piece_max[axis], fragments.piece, points[:, axis])
    stroke = fragments.stroke
    length = np.maximum(fragments.length[chosen], 1)
    area = np.bincount(fragments.piece, fragments.area)[piece]
    links = np.bincount(fragments.edges.ravel(), minlength=len(fragments))[chosen]
    return np.column_stack(
        [
            1 / sizes[piece],  # its share of the piece's fragments
            np.tanh(2 * (points[chosen] - piece_min.T[piece])),  # from the piece's left and top
            np.tanh(2 * (piece_max.T[piece] - points[chosen])),  # to the piece's right and bottom
            0.5 * np.log(area / stroke / fragments.unit) + 0.5,  # the piece's length
            0.5 * np.log(np.minimum(area / stroke**2, 8)),  # the piece's area, which tells dots apart
            np.log(fragments.area[chosen] / (length + 0.5 * stroke) / stroke),  # its own width
            np.minimum(length * PER_LETTER / fragments.unit, 3) - 1,  # its own length
            links == 1,  # it is the end of a stroke
            links > 2,  # it is a junction
            np.full(len(piece), np.log(25 * stroke / fragments.unit)),  # the pen's width
        ]
    )


def _links(fragments: Fragments, near: np.ndarray) -> np.ndarray:
    """Mark which of the fragments within each letter's reach touch each other: letters x reach x reach."""
    letters, reach = near.shape
    letter = np.arange(letters)[:, None]
    # A fragment's slot is its place in a letter's list. The spare last slot is for those out of reach.
    slot = np.full((letters, len(fragments)), reach, np.int8)
    slot[letter, near] = np.arange(reach)
    neighbour_slots = slot[letter[..., None], fragments.neighbours[near]].astype(np.intp)
    links = np.zeros((letters, reach, reach + 1), np.uint8)
    np.put_along_axis(links, neighbour_slots, 1, axis=2)
    links[:, np.arange(reach), np.arange(reach)] = 1
    return np.ascontiguousarray(links[..., :reach])


def _place_facts(points: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """Describe where each letter's fragments lie, relative to that letter and to its two neighbours."""
    x = anchors[:, 0]
    neighbours_x = np.column_stack([np.append(x[0] + 1, x[:-1]), np.append(x[1:], x[-1] - 1)])
    from_letter = points - anchors[:, None]
    from_neighbours = points[..., :1] - neighbours_x[:, None]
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
    frame = turn / fragments.unit
    points = fragments.centres @ frame
    anchors = _anchors(centres @ frame)
    distance_from_line = np.abs(points[:, 1] - anchors[:, 1].mean())
    band = np.flatnonzero(distance_from_line < _FURTHEST + np.ptp(anchors[:, 1]))
    if len(band) < reach:
        band = np.arange(len(points))
    near = band[_within_reach(points[band], fragments.piece[band], anchors, reach)]
    chosen, index_in_chosen = np.unique(near, return_inverse=True)
    inputs = {
        "patches": _patches(fragments, chosen, frame),
        "shapes": _shape_facts(fragments, points, chosen).astype(np.float32),
        "symbols": symbols,
        "near": index_in_chosen.reshape(near.shape).astype(np.int64),
        "places": _place_facts(points[near], anchors).astype(np.float32),
        "links": _links(fragments, near),
        "hints": np.zeros(near.shape, np.float32),
    }
    return inputs, chosen
