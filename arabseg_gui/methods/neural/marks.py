"""Giving out dots and hamzas by what each named letter needs."""

from typing import NamedTuple

import numpy as np

from arabseg_gui.core.alphabet import DOTS
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import Fragments

NEEDS = DOTS | {"أ": 1, "ؤ": 1, "ئ": 1, "آ": 1, "إ": -1, "لأ": 1, "لآ": 1, "لإ": -1}
"""How many marks a letter has; negative for below."""
MARK_FRAGMENTS = 6
"""A piece of so few fragments may be a mark, and cannot hold two joined letters."""

# In log odds: for a letter that gets a mark on its proper side, and against the square of how far off it is.
# That square keeps the marks of two neighbours in their order.
_REWARD, _OFFSET_COST = 6.0, 10.0


class _Parts(NamedTuple):
    """Each letter's share of each piece of ink. `len(labels)` stands for no letter."""

    pieces: np.ndarray
    letters: np.ndarray
    areas: np.ndarray
    heights: np.ndarray


def _parts(draft: Draft, owner: np.ndarray) -> _Parts:
    fragments = draft.fragments
    count = len(draft.labels) + 1
    keys, part = np.unique(fragments.piece * count + owner, return_inverse=True)
    pieces, letters = np.divmod(keys, count)
    areas = np.bincount(part, fragments.area)
    heights = np.bincount(part, fragments.area * fragments.centres[:, 1]) / areas
    return _Parts(pieces, letters, areas, heights)


def _bodies(parts: _Parts, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the largest piece of each of `count` letters, and the height of its ink there."""
    by_area = np.argsort(parts.areas)
    largest = np.zeros(count + 1, np.intp)
    largest[parts.letters[by_area]] = by_area
    return parts.pieces[largest[:-1]], parts.heights[largest[:-1]]


def sides_with_marks(draft: Draft, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find which letters have a loose piece above their body, and which have one below."""
    count = len(draft.labels)
    parts = _parts(draft, owner)
    bodies, levels = _bodies(parts, count)
    visible = (parts.letters < count) & (parts.areas > 0.3 * draft.fragments.stroke**2)
    letters = parts.letters[visible]
    loose = parts.pieces[visible] != bodies[letters]
    lower = parts.heights[visible] > levels[letters]
    above = np.bincount(letters[loose & ~lower], minlength=count) > 0
    below = np.bincount(letters[loose & lower], minlength=count) > 0
    return above, below


def _is_mark(fragments: Fragments, bodies: np.ndarray) -> np.ndarray:
    """Say for each piece of ink whether it may be a mark: it is small, and neither a speck nor a body."""
    sizes = np.bincount(fragments.piece)
    areas = np.bincount(fragments.piece, fragments.area)
    is_mark = (sizes <= MARK_FRAGMENTS) & (areas > 0.3 * fragments.stroke**2)
    is_mark[bodies] = False
    return np.asarray(is_mark)


def _best_matching(pieces: np.ndarray, letters: np.ndarray, gains: np.ndarray, count: int) -> dict[int, int]:
    """Pair pieces with letters, one to one, for the greatest gain. `count` is more than any letter."""
    # These are slow to import, and the window starts without them.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # Each piece may also stay as it is, which is a column of its own.
    every = np.arange(pieces.max() + 1)
    places = np.array([np.append(pieces, every), np.append(letters, count + every)], np.int32)
    worth = coo_array((np.append(1 + gains, np.ones(len(every))), places))
    _, taken = min_weight_full_bipartite_matching(worth.tocsr(), maximize=True)
    return {piece: letter for piece, letter in enumerate(taken.tolist()) if letter < count}


def by_need(draft: Draft, owners: np.ndarray, odds: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """Choose again among the owners of loose marks, all at once, so that each letter gets its own.

    `owners` and `odds` are fragments x candidates. `choice` and the result give each fragment's column.
    """
    fragments = draft.fragments
    count = len(draft.labels) + 1
    needs = np.array([NEEDS.get(label or "", 0) for label in draft.labels] + [0])
    owner = owners[np.arange(len(choice)), choice]
    bodies, levels = _bodies(_parts(draft, owner), len(draft.labels))
    rows, columns = np.nonzero(_is_mark(fragments, bodies)[fragments.piece, None] & (needs[owners] != 0))
    if not len(rows):
        return choice

    # An offer is a mark with a letter that needs one. It has an entry in `rows` for each of its fragments.
    offers, offer = np.unique(fragments.piece[rows] * count + owners[rows, columns], return_inverse=True)
    piece, letter = np.divmod(offers, count)
    entries = np.bincount(offer)
    lost_odds = np.bincount(offer, odds[rows, choice[rows]] - odds[rows, columns]) / entries
    x = np.bincount(offer, fragments.centres[rows, 0]) / entries
    y = np.bincount(offer, fragments.centres[rows, 1]) / entries
    offset = (x - draft.centres[letter, 0]) / fragments.unit
    gain = _REWARD - lost_odds.clip(0) - _OFFSET_COST * offset**2
    on_wrong_side = np.sign(needs[letter]) * (y - levels[letter]) > 0.05 * fragments.unit
    has_dot_inside = np.array([label == "ج" for label in draft.labels])[letter]
    is_whole = entries == np.bincount(fragments.piece)[piece]
    good = (gain > 0) & is_whole & (has_dot_inside | ~on_wrong_side)
    if not (good[offer] & (columns != choice[rows])).any():  # each good offer has won already
        return choice

    choice = choice.copy()
    for mark, taker in _best_matching(piece[good], letter[good], gain[good], count).items():
        taken = (fragments.piece[rows] == mark) & (owners[rows, columns] == taker)
        choice[rows[taken]] = columns[taken]
    return choice
