"""Assigning marks (dots and hamzas) to letters, by the marks that each letter's label needs.

A piece is a connected component of the ink. A letter's body is its largest share of one piece.
"""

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
_SIDE_TOLERANCE = 0.05  # in `Fragments.unit`: how far a mark may lie on the wrong side of a body's centre


class _Parts(NamedTuple):
    """Each letter's share of each piece of ink. `len(labels)` stands for no letter."""

    pieces: np.ndarray
    letters: np.ndarray
    areas: np.ndarray
    heights: np.ndarray
    """The mean y of each share."""


def _parts(draft: Draft, owner: np.ndarray) -> _Parts:
    """Group the fragments that have the same piece and the same `owner`, and measure each group."""
    fragments = draft.fragments
    owner_count = len(draft.labels) + 1
    packed_pairs = fragments.piece * owner_count + owner  # one number for a piece and an owner
    pairs, part_of_fragment = np.unique(packed_pairs, return_inverse=True)
    pieces, letters = np.divmod(pairs, owner_count)
    areas = np.bincount(part_of_fragment, weights=fragments.area)
    y_sums = np.bincount(part_of_fragment, weights=fragments.area * fragments.centres[:, 1])
    return _Parts(pieces, letters, areas, heights=y_sums / areas)


def _bodies(parts: _Parts, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Find the body of each of `count` letters, which is its largest share of a piece.

    Return the bodies' pieces, and their mean y.
    """
    smallest_first = np.argsort(parts.areas)
    largest_part = np.zeros(count + 1, np.intp)  # the last entry is for no letter
    # Where an index is repeated, NumPy keeps the last value. Here that is the letter's largest part.
    largest_part[parts.letters[smallest_first]] = smallest_first
    bodies = largest_part[:-1]
    return parts.pieces[bodies], parts.heights[bodies]


def sides_with_marks(draft: Draft, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Say for each letter whether it has a separate piece of ink above its body, and whether below.

    `owner` holds each fragment's letter. Specks do not count.
    """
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
    areas = np.bincount(fragments.piece, weights=fragments.area)
    is_mark = (sizes <= MARK_FRAGMENTS) & (areas > fragments.speck_area)
    is_mark[bodies] = False
    return np.asarray(is_mark)


def _best_matching(pieces: np.ndarray, letters: np.ndarray, gains: np.ndarray, count: int) -> dict[int, int]:
    """Match pieces with letters, one to one, for the greatest total gain. Return each matched piece's letter.

    The three arrays have an entry for each allowed pair: its piece, its letter, and its positive gain.
    `count` is higher than any letter's index.
    """
    # These are slow to import, and the window starts without them.
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # The matrix is pieces x letters. The solver must match every row, so each piece also gets a
    # spare column of its own, with gain 0. A piece that is matched with that column stays as it is.
    all_pieces = np.arange(pieces.max() + 1)
    spare_columns = count + all_pieces
    rows = np.append(pieces, all_pieces).astype(np.int32)
    columns = np.append(letters, spare_columns).astype(np.int32)
    all_gains = np.append(gains, np.zeros(len(all_pieces)))
    # In a sparse matrix, 0 means that a pair is not allowed. Adding 1 to all gains keeps the best matching.
    matrix = coo_array((all_gains + 1, (rows, columns)))
    _, matched_columns = min_weight_full_bipartite_matching(matrix.tocsr(), maximize=True)
    return {piece: column for piece, column in enumerate(matched_columns.tolist()) if column < count}


def _on_proper_side(draft: Draft, letter: np.ndarray, needs: np.ndarray, drops: np.ndarray) -> np.ndarray:
    """Say for each pair of a mark and a letter whether the mark is on the side where the letter needs it.

    For each pair, `needs` is the letter's value in NEEDS, and `drops` is how far the mark is below its body.
    """
    on_wrong_side = np.sign(needs) * drops > _SIDE_TOLERANCE * draft.fragments.unit
    has_dot_inside = np.array([label == "ج" for label in draft.labels])
    return np.asarray(has_dot_inside[letter] | ~on_wrong_side)


def with_marks_reassigned(
    draft: Draft, candidates: np.ndarray, odds: np.ndarray, choice: np.ndarray
) -> np.ndarray:
    """Reassign the marks all together, so that each letter that needs a mark gets one.

    `candidates` holds each fragment's possible owners, and `odds` their log odds, as fragments x candidates.
    `choice` and the result give each fragment's winning column.
    """
    fragments = draft.fragments
    owner_count = len(draft.labels) + 1
    needs = np.array([NEEDS.get(label or "", 0) for label in draft.labels] + [0])  # "no letter" needs none
    owner = candidates[np.arange(len(choice)), choice]
    bodies, body_heights = _bodies(_parts(draft, owner), len(draft.labels))
    # Find the entries of the tables where a fragment of a mark has a candidate that needs a mark.
    in_mark = _is_mark(fragments, bodies)[fragments.piece]
    candidate_needs_mark = needs[candidates] != 0
    rows, columns = np.nonzero(in_mark[:, None] & candidate_needs_mark)
    if not len(rows):
        return choice

    # Group those entries into pairs of a mark's piece and a letter. A pair is packed into one number.
    entry_piece = fragments.piece[rows]
    entry_letter = candidates[rows, columns]
    pairs, pair_of_entry = np.unique(entry_piece * owner_count + entry_letter, return_inverse=True)
    piece, letter = np.divmod(pairs, owner_count)
    fragment_counts = np.bincount(pair_of_entry)

    def mean_by_pair(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.bincount(pair_of_entry, weights=values) / fragment_counts)

    # Rate each pair. `lost_odds` is how much less this letter bids than the present owner.
    lost_odds = mean_by_pair(odds[rows, choice[rows]] - odds[rows, columns])
    mark_x = mean_by_pair(fragments.centres[rows, 0])
    mark_y = mean_by_pair(fragments.centres[rows, 1])
    offset = (mark_x - draft.centres[letter, 0]) / fragments.unit
    gain = _REWARD - lost_odds.clip(0) - _OFFSET_COST * offset**2
    covers_whole_mark = fragment_counts == np.bincount(fragments.piece)[piece]
    on_proper_side = _on_proper_side(draft, letter, needs[letter], mark_y - body_heights[letter])
    is_good = (gain > 0) & covers_whole_mark & on_proper_side
    would_change_owner = is_good[pair_of_entry] & (columns != choice[rows])
    if not would_change_owner.any():
        return choice

    choice = choice.copy()
    matching = _best_matching(piece[is_good], letter[is_good], gain[is_good], owner_count)
    for mark, new_owner in matching.items():
        mark_entries = (entry_piece == mark) & (entry_letter == new_owner)
        choice[rows[mark_entries]] = columns[mark_entries]
    return choice
