"""Assigning marks (dots and hamzas) to letters, by the marks that each letter's label needs."""

from typing import NamedTuple

import numpy as np

from arabseg_gui.core.alphabet import DOTS
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import Fragments

NEEDS = DOTS | {"أ": 1, "ؤ": 1, "ئ": 1, "آ": 1, "إ": -1, "لأ": 1, "لآ": 1, "لإ": -1}
"""How many marks a letter has; negative for below."""
MARK_FRAGMENTS = 6
"""A piece of so few fragments may be a mark, and cannot hold two joined letters."""

# In log odds: the reward when a letter gets a mark on the proper side, and the cost of the squared distance
# between them. Squaring keeps the marks of two neighbours in their order.
_REWARD, _OFFSET_COST = 6.0, 10.0


class _Parts(NamedTuple):
    """Each letter's share of each piece of ink. `len(labels)` stands for no letter."""

    pieces: np.ndarray
    letters: np.ndarray
    areas: np.ndarray
    heights: np.ndarray
    """The mean y of each share."""


def _parts(draft: Draft, owner: np.ndarray) -> _Parts:
    fragments = draft.fragments
    count = len(draft.labels) + 1
    keys, part = np.unique(fragments.piece * count + owner, return_inverse=True)
    pieces, letters = np.divmod(keys, count)
    areas = np.bincount(part, fragments.area)
    heights = np.bincount(part, fragments.area * fragments.centres[:, 1]) / areas
    return _Parts(pieces, letters, areas, heights)


def _bodies(parts: _Parts, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the body of each of `count` letters, which is its largest share of a piece.

    Return the bodies' pieces, and their mean y.
    """
    by_area = np.argsort(parts.areas)
    largest = np.zeros(count + 1, np.intp)
    largest[parts.letters[by_area]] = by_area  # the largest comes last, so it stays
    return parts.pieces[largest[:-1]], parts.heights[largest[:-1]]


def sides_with_marks(draft: Draft, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find which letters have a loose piece above their body, and which have one below."""
    count = len(draft.labels)
    parts = _parts(draft, owner)
    bodies, body_heights = _bodies(parts, count)
    is_visible = (parts.letters < count) & (parts.areas > draft.fragments.speck_area)
    letters = parts.letters[is_visible]
    is_loose = parts.pieces[is_visible] != bodies[letters]
    is_lower = parts.heights[is_visible] > body_heights[letters]
    above = np.bincount(letters[is_loose & ~is_lower], minlength=count) > 0
    below = np.bincount(letters[is_loose & is_lower], minlength=count) > 0
    return above, below


def _is_mark(fragments: Fragments, bodies: np.ndarray) -> np.ndarray:
    """Say for each piece of ink whether it may be a mark: it is small, and neither a speck nor a body."""
    sizes = np.bincount(fragments.piece)
    areas = np.bincount(fragments.piece, fragments.area)
    is_mark = (sizes <= MARK_FRAGMENTS) & (areas > fragments.speck_area)
    is_mark[bodies] = False
    return np.asarray(is_mark)


def _best_matching(pieces: np.ndarray, letters: np.ndarray, gains: np.ndarray, count: int) -> dict[int, int]:
    """Pair pieces with letters, one to one, for the greatest gain. `count` is more than any letter."""
    # These are slow to import, and the window starts without them.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # The matrix is pieces x letters. Each piece also has an extra column, for staying as it is.
    all_pieces = np.arange(pieces.max() + 1)
    positions = np.array([np.append(pieces, all_pieces), np.append(letters, count + all_pieces)], np.int32)
    gain_matrix = coo_array((np.append(1 + gains, np.ones(len(all_pieces))), positions))
    _, matched_columns = min_weight_full_bipartite_matching(gain_matrix.tocsr(), maximize=True)
    return {piece: letter for piece, letter in enumerate(matched_columns.tolist()) if letter < count}


def by_need(draft: Draft, owners: np.ndarray, odds: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """Reassign the loose marks all together, so that each letter that needs a mark gets one.

    `owners` and `odds` are fragments x candidates. `choice` and the result give each fragment's column.
    """
    fragments = draft.fragments
    count = len(draft.labels) + 1
    needs = np.array([NEEDS.get(label or "", 0) for label in draft.labels] + [0])
    owner = owners[np.arange(len(choice)), choice]
    bodies, body_heights = _bodies(_parts(draft, owner), len(draft.labels))
    in_mark = _is_mark(fragments, bodies)[fragments.piece]
    candidate_needs_mark = needs[owners] != 0
    rows, columns = np.nonzero(in_mark[:, None] & candidate_needs_mark)
    if not len(rows):
        return choice

    # An offer is a pair of a mark and a letter that needs one. `rows` has an entry for each of its fragments.
    offers, offer = np.unique(fragments.piece[rows] * count + owners[rows, columns], return_inverse=True)
    piece, letter = np.divmod(offers, count)
    fragment_counts = np.bincount(offer)
    lost_odds = np.bincount(offer, odds[rows, choice[rows]] - odds[rows, columns]) / fragment_counts
    x = np.bincount(offer, fragments.centres[rows, 0]) / fragment_counts
    y = np.bincount(offer, fragments.centres[rows, 1]) / fragment_counts
    offset = (x - draft.centres[letter, 0]) / fragments.unit
    gain = _REWARD - lost_odds.clip(0) - _OFFSET_COST * offset**2
    on_wrong_side = np.sign(needs[letter]) * (y - body_heights[letter]) > 0.05 * fragments.unit
    has_dot_inside = np.array([label == "ج" for label in draft.labels])[letter]
    is_whole = fragment_counts == np.bincount(fragments.piece)[piece]
    is_good = (gain > 0) & is_whole & (has_dot_inside | ~on_wrong_side)
    if not (is_good[offer] & (columns != choice[rows])).any():  # each good offer has won already
        return choice

    choice = choice.copy()
    for mark, taker in _best_matching(piece[is_good], letter[is_good], gain[is_good], count).items():
        mark_entries = (fragments.piece[rows] == mark) & (owners[rows, columns] == taker)
        choice[rows[mark_entries]] = columns[mark_entries]
    return choice
