"""What the bidder is shown: a line's letters, and the fragments of ink within each one's reach."""

from collections.abc import Collection, Sequence

import cv2
import numpy as np

from arabseg_gui.core.alphabet import CROSSED_OUT, plain_signs, positions
from arabseg_gui.methods.neural.fragments import PER_LETTER, PICTURE_CELLS, Fragments
from arabseg_gui.methods.neural.symbols import BLANK, SPACE, SYMBOLS

REACH = 56
"""How many fragments a letter bids for."""
PATCH = 14
"""The side of the pictures of a fragment's surroundings."""
SHAPE_FACTS, PLACE_FACTS = 12, 8

_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}
_PATCH_GRID = (np.indices((PATCH, PATCH))[::-1].reshape(2, -1).T - (PATCH - 1) / 2).astype(np.float32)
_LEAST_FOR_A_SLOPE = 14  # letters
_FURTHEST = 3.0  # units above and below a line; the rest of a page is not searched

Inputs = dict[str, np.ndarray]


def symbols_of(labels: Sequence[str | None], ends: Collection[int]) -> np.ndarray:
    """Give each letter three symbols: the one before, its own, and the next. An unknown one is blank."""
    names = [plain_signs(label or "") for label in labels]
    forms = positions([name or "ب" for name in names], set(ends))
    own = np.array(
        [_INDEX.get(symbol, BLANK) if symbol[0] else BLANK for symbol in zip(names, forms, strict=True)]
    )
    own[[name == CROSSED_OUT for name in names]] = _INDEX[CROSSED_OUT, "isolated"]
    last = np.isin(np.arange(len(own)), [*ends, len(own) - 1])
    return np.column_stack(
        [np.where(np.roll(last, 1), SPACE, np.roll(own, 1)), own, np.where(last, SPACE, np.roll(own, -1))]
    ).astype(np.int64)


def level_frame(centres: np.ndarray) -> np.ndarray:
    """Find the 2 x 2 rotation that lays a line level, from the centres of its letters."""
    angle = 0.0
    if len(centres) >= _LEAST_FOR_A_SLOPE:
        (xx, xy), (_, yy) = np.cov(centres.T)
        angle = float(np.clip(0.5 * np.arctan2(2 * xy, xx - yy), -0.6, 0.6))
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def _anchors(centres: np.ndarray) -> np.ndarray:
    """Place each letter at its own x and at the height of its neighbours, which one wrong dot cannot move."""
    weights = np.exp(-0.5 * ((centres[:, None, 0] - centres[:, 0]) / 0.8) ** 2)
    return np.column_stack([centres[:, 0], weights @ centres[:, 1] / weights.sum(axis=1)])


def _within_reach(points: np.ndarray, piece: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """List up to REACH fragments nearest to each letter. All of a stroke that comes near counts as nearer."""
    if len(points) <= REACH:
        return np.tile(np.arange(len(points)), (len(anchors), 1))
    dx, dy = (points.T[:, None] - anchors.T[..., None]).astype(np.float32)
    squared = dx**2 + (0.85 * dy) ** 2
    count = min(len(points), 2 * REACH)
    near = np.argpartition(squared, count - 1, axis=1)[:, :count]
    apart = np.sqrt(np.take_along_axis(squared, near, axis=1))
    keys = piece[near] + np.arange(len(anchors))[:, None] * (piece.max() + 1)
    nearest = np.full(keys.max() + 1, np.inf, np.float32)
    np.minimum.at(nearest, keys.ravel(), apart.ravel())
    apart += 0.6 * nearest[keys]
    return np.take_along_axis(near, np.argpartition(apart, REACH, axis=1)[:, :REACH], axis=1)


def _patches(fragments: Fragments, chosen: np.ndarray, frame: np.ndarray) -> np.ndarray:
    offsets = _PATCH_GRID @ np.linalg.inv(frame)
    patches = []
    for picture, scale, cells in zip(fragments.pictures, fragments.scales, PICTURE_CELLS, strict=True):
        centres = fragments.centres[chosen] * scale - 0.5
        steps = offsets * scale / cells
        x, y = (
            centres[:, None, axis].astype(np.float32) + steps[:, axis].astype(np.float32) for axis in (0, 1)
        )
        patches.append(cv2.remap(picture, x, y, cv2.INTER_LINEAR))
    return np.hstack(patches)


def _shape_facts(fragments: Fragments, points: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Describe each chosen fragment: its place in its piece, that piece's size, its width and links."""
    piece = fragments.piece[chosen]
    sizes = np.bincount(fragments.piece)
    low = np.full((2, len(sizes)), np.inf)
    high = np.full((2, len(sizes)), -np.inf)
    for axis in (0, 1):
        np.minimum.at(low[axis], fragments.piece, points[:, axis])
        np.maximum.at(high[axis], fragments.piece, points[:, axis])
    stroke = fragments.stroke
    length = np.maximum(fragments.length[chosen], 1)
    area = np.bincount(fragments.piece, fragments.area)[piece]
    links = np.bincount(fragments.edges.ravel(), minlength=len(fragments))[chosen]
    return np.column_stack(
        [
            1 / sizes[piece],
            np.tanh(2 * (points[chosen] - low.T[piece])),
            np.tanh(2 * (high.T[piece] - points[chosen])),
            0.5 * np.log(area / stroke / fragments.unit) + 0.5,
            0.5 * np.log(np.minimum(area / stroke**2, 8)),
            np.log(fragments.area[chosen] / (length + 0.5 * stroke) / stroke),
            np.minimum(length * PER_LETTER / fragments.unit, 3) - 1,
            links == 1,
            links > 2,
            np.full(len(piece), np.log(25 * stroke / fragments.unit)),
        ]
    )


def bidder_inputs(
    fragments: Fragments, symbols: np.ndarray, centres: np.ndarray, turn: np.ndarray
) -> tuple[Inputs, np.ndarray]:
    """Make the bidder's inputs for one line. Also return the index in `fragments` of each one listed.

    `centres` are the letters' rough centres, and `turn` takes those and the fragments to a level line.
    """
    frame = turn / fragments.unit
    points = fragments.centres @ frame
    anchors = _anchors(centres @ frame)
    band = np.flatnonzero(np.abs(points[:, 1] - anchors[:, 1].mean()) < _FURTHEST + np.ptp(anchors[:, 1]))
    band = band if len(band) >= REACH else np.arange(len(points))
    near = band[_within_reach(points[band], fragments.piece[band], anchors)]
    chosen, listed = np.unique(near, return_inverse=True)
    letter = np.arange(len(near))[:, None]
    count = near.shape[1]

    slot = np.full((len(near), len(fragments)), count, np.int8)
    slot[letter, near] = np.arange(count)
    links = np.zeros((len(near), count, count + 1), np.uint8)
    np.put_along_axis(links, slot[letter[..., None], fragments.neighbours[near]].astype(np.intp), 1, axis=2)
    links[:, np.arange(count), np.arange(count)] = 1

    x = anchors[:, 0]
    before = np.append(x[0] + 1, x[:-1])
    after = np.append(x[1:], x[-1] - 1)
    own = points[near] - anchors[:, None]
    sides = points[near, :1] - np.column_stack([before, after])[:, None]
    places = np.concatenate([own.clip(-2, 2), np.tanh(5 * own), np.tanh(sides), np.tanh(5 * sides)], axis=2)
    inputs = {
        "patches": _patches(fragments, chosen, frame),
        "shapes": _shape_facts(fragments, points, chosen).astype(np.float32),
        "symbols": symbols,
        "near": listed.reshape(near.shape).astype(np.int64),
        "places": places.astype(np.float32),
        "links": np.ascontiguousarray(links[..., :count]),
        "hints": np.zeros(near.shape, np.float32),
    }
    return inputs, chosen
