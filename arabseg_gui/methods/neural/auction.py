"""Giving each fragment to the letter that bids most, on any line, while strokes stay whole.

An owner is a letter's index. The index `len(labels)` means that no letter owns the fragment.
A fragment's candidates are the few owners that it may get. Scores are in log odds.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from arabseg_gui.core.alphabet import joins
from arabseg_gui.methods.neural.bidding import REACH, bidder_inputs, level_frame, symbols_of
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import connected_groups
from arabseg_gui.methods.neural.marks import MARK_FRAGMENTS, with_marks_reassigned

_CANDIDATES = 5
_NO_CANDIDATE = -40.0  # the log odds in an empty place of a table of candidates
_PASSES = 5
_DRAFT_WEIGHT = 0.6  # of the draft's log probability, where a bid has weight 1
_LEAST_BELIEF = 0.03  # added to the draft's probability, so that a 0 does not rule an owner out
# In log odds: the cost of a change of owner along a stroke, and the bid of a letter that is too far away.
_CHANGE_COST_AT_JOIN = 2.3
_CHANGE_COST_ELSEWHERE = 3.8
_OUT_OF_REACH = -1.0

NO_LETTERS_BID = -2.5
"""The bid for no letter. It is low, as real pages have less stray ink than the bidder's training pages."""


@dataclass(frozen=True)
class Bids:
    """The bidder's scores. The first three arrays have an entry for each bid."""

    fragment: np.ndarray
    letter: np.ndarray
    odds: np.ndarray
    """The log odds that the letter owns the fragment, against no letter owning it."""
    own_ink_odds: np.ndarray
    """For each letter, the bidder's log odds that it got exactly its own ink."""
    label_odds: np.ndarray
    """For each letter, the bidder's log odds that the ink matches the label. An older bidder gives 0."""


@dataclass(frozen=True)
class Shares:
    """The owners that each fragment may have, and their probabilities. `len(labels)` is no letter."""

    candidates: np.ndarray
    """The possible owners, as fragments x candidates."""
    probs: np.ndarray
    """Their probabilities, in the same layout."""
    choice: np.ndarray
    """For each fragment, the column that won."""

    def of_winners(self, table: np.ndarray) -> np.ndarray:
        """Take the winning candidate's entry for each fragment, from a fragments x candidates table."""
        return np.asarray(table[np.arange(len(table)), self.choice])

    @cached_property
    def owner(self) -> np.ndarray:
        """Each fragment's owner."""
        return self.of_winners(self.candidates)

    @cached_property
    def rival(self) -> np.ndarray:
        """Each fragment's likeliest other owner."""
        is_winner = self.candidates == self.owner[:, None]
        other_probs = np.where(is_winner, -1, self.probs)  # -1 is below any probability
        columns = other_probs.argmax(axis=1)
        return np.asarray(self.candidates[np.arange(len(columns)), columns])


def collect_bids(
    bidder: Any, draft: Draft, hints: Mapping[int, int] | None = None, reach: int = REACH
) -> Bids:
    """Run the bidder network on each line, so that each letter scores the fragments near it.

    `hints` maps some fragments to their known owners. `reach` is the most fragments that one letter scores.
    """
    fragments = draft.fragments
    hinted_owner = np.full(len(fragments), -1)  # -1 where there is no hint
    if hints:
        hinted_owner[list(hints)] = list(hints.values())
    bids_by_line = []
    for line in draft.lines:
        line_letters = slice(line.start, line.stop)
        ends_word = draft.ends[line_letters]
        before_spaces = np.flatnonzero(ends_word[:-1]).tolist()
        symbols = symbols_of(draft.labels[line_letters], before_spaces)
        centres = draft.centres[line_letters]
        inputs, chosen = bidder_inputs(fragments, symbols, centres, level_frame(centres), reach)
        # The fragment and the letter of each bid, as letters x reach.
        fragment = chosen[inputs["near"]]
        letter = np.repeat(line, fragment.shape[1]).reshape(fragment.shape)
        # A hint is 1 for the letter that owns the fragment, and -1 for every other letter.
        inputs["hints"][hinted_owner[fragment] >= 0] = -1
        inputs["hints"][hinted_owner[fragment] == letter] = 1
        odds, own_ink_odds, *newer_outputs = bidder.run(None, inputs)
        label_odds = newer_outputs[0] if newer_outputs else np.zeros(len(own_ink_odds))
        bids_by_line.append((fragment.ravel(), letter.ravel(), odds.ravel(), own_ink_odds, label_odds))
    joined_fields = [np.concatenate(field) for field in zip(*bids_by_line, strict=True)]
    return Bids(*joined_fields)


def candidate_tables(draft: Draft, bids: Bids) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Combine the bids with the draft's probabilities, and keep each fragment's best few owners.

    Return three tables of fragments x candidates: the owners, their log odds, and the draft's probabilities.
    The first column is always for no letter.
    """
    no_letter = len(draft.labels)
    owner_count = no_letter + 1
    draft_fragment, draft_letter, draft_belief = draft.beliefs
    # List each pair of a fragment and an owner that occurs in the bids or in the draft, once.
    # A pair is packed into one number for this, and the pairs come out sorted by fragment.
    all_fragments = np.append(bids.fragment, draft_fragment)
    all_letters = np.append(bids.letter, draft_letter)
    pairs, pair_index = np.unique(all_fragments * owner_count + all_letters, return_inverse=True)
    fragment, letter = np.divmod(pairs, owner_count)
    pair_of_bid = pair_index[: len(bids.odds)]
    pair_of_belief = pair_index[len(bids.odds) :]

    odds = np.where(letter == no_letter, NO_LETTERS_BID, _OUT_OF_REACH)  # for the pairs that have no bid
    odds[pair_of_bid] = bids.odds
    draft_probs = np.zeros(len(pairs))
    draft_probs[pair_of_belief] = draft_belief
    odds += _DRAFT_WEIGHT * np.log(draft_probs + _LEAST_BELIEF)

    # Sort each fragment's pairs: first "no letter", and then the letters from the best down.
    sort_key = np.where(letter == no_letter, -np.inf, -odds)
    order = np.lexsort((sort_key, fragment))
    first_pair_of_fragment = np.searchsorted(fragment, fragment)
    column = np.arange(len(pairs)) - first_pair_of_fragment
    is_kept = column < _CANDIDATES

    def table(values: np.ndarray, empty: float) -> np.ndarray:
        """Lay out the pairs' values as fragments x candidates, with `empty` in the unused places."""
        filled = np.full((len(draft.fragments), _CANDIDATES), empty)
        filled[fragment[is_kept], column[is_kept]] = values[order[is_kept]]
        return filled

    return table(letter, no_letter), table(odds, _NO_CANDIDATE), table(draft_probs, 0.0)


def _joined_to_next(draft: Draft) -> np.ndarray:
    """Say for each letter whether it is joined to the next. An extra last entry, False, is for no letter."""
    labels = [label or "ب" for label in draft.labels]  # an unknown letter counts as ب, which joins both ways
    pair_joins = [joins(first, second) for first, second in pairwise(labels)]
    can_join = np.array([*pair_joins, False, False])  # these two are for the last letter, and for no letter
    ends_word = np.append(draft.ends, True)
    return np.asarray(can_join & ~ends_word)


def _edge_factors(draft: Draft, candidates: np.ndarray) -> np.ndarray:
    """Rate how well the owners of two touching fragments go together, for each pair of their candidates.

    An edge leads from a source fragment to a target fragment that touches it. Return an array of
    edges x the source's candidates x the target's candidates. The factor is 1 for the same owner. It is lower
    at a join, and lowest for any other change of owner. A join needs two letters that are joined in the text,
    and a piece of ink that is larger than a mark.
    """
    fragments = draft.fragments
    source, target = fragments.directed_edges.T
    source_owner = candidates[source][:, :, None]  # edges x candidates x 1
    target_owner = candidates[target][:, None]  # edges x 1 x candidates
    are_neighbours = np.abs(source_owner - target_owner) == 1
    earlier_letter = np.minimum(source_owner, target_owner)
    is_joined_to_next = _joined_to_next(draft)
    are_joined = are_neighbours & is_joined_to_next[earlier_letter]

    fragments_per_piece = np.bincount(fragments.piece)
    piece_of_edge = fragments.piece[source]  # the two fragments touch, so they are in the same piece
    is_larger_than_mark = fragments_per_piece[piece_of_edge] > MARK_FRAGMENTS
    is_join = are_joined & is_larger_than_mark[:, None, None]
    change_factors = np.where(is_join, np.exp(-_CHANGE_COST_AT_JOIN), np.exp(-_CHANGE_COST_ELSEWHERE))
    return np.where(source_owner == target_owner, 1, change_factors)


def _sum_per_fragment(messages: np.ndarray, slots: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Add up the messages that each fragment receives, into a table of this `shape`: fragments x candidates.

    `slots` says where each number in `messages` is added, as an index into the flattened table.
    """
    sums = np.bincount(slots.ravel(), weights=messages.ravel(), minlength=shape[0] * shape[1])
    return sums.reshape(shape)


def _propagate(draft: Draft, candidates: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Let touching fragments influence each other, since a stroke seldom changes owner.

    This is loopy belief propagation. In each pass, each fragment sends each neighbour a message: a log score
    for each of that neighbour's candidates. The arguments and the result are fragments x candidates. The
    result holds new log odds, of which each fragment's best is 0.
    """
    source, target = draft.fragments.directed_edges.T
    factors = _edge_factors(draft, candidates)
    edge_count = len(source)
    candidate_count = candidates.shape[1]
    messages = np.zeros((edge_count, candidate_count))  # each row goes from an edge's source to its target
    # A message is added to its target's row of `odds`. These are that row's indices in the flattened table.
    target_slots = target[:, None] * candidate_count + np.arange(candidate_count)
    new_odds = odds
    for _ in range(_PASSES):
        # The second half of the edges is the first half reversed, so this finds each opposite message.
        from_target = np.roll(messages, edge_count // 2, axis=0)
        source_odds = new_odds[source] - from_target  # a fragment must not get its own message back
        source_weights = np.exp(source_odds - source_odds.max(axis=1, keepdims=True))
        # Sum over the source's candidates: e is the edge, s the source's candidate and t the target's.
        messages = np.log(np.einsum("es,est->et", source_weights, factors))
        new_odds = odds + _sum_per_fragment(messages, target_slots, odds.shape)
    return np.asarray(new_odds - new_odds.max(axis=1, keepdims=True))


def _unowned_joins(draft: Draft, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the strokes that have no owner, and that connect two joined letters.

    Return their fragments, and for each of those the first of the two letters.
    """
    no_letter = len(draft.labels)
    count = len(owner)
    unowned = owner == no_letter
    source, target = draft.fragments.directed_edges.T
    # Unowned fragments that touch each other make up one stroke.
    is_inner_edge = unowned[source] & unowned[target]
    stroke_of = connected_groups(count, source[is_inner_edge], target[is_inner_edge])

    # Find the first and the last letter that each stroke touches.
    leads_to_letter = unowned[source] & ~unowned[target]
    touching_strokes = stroke_of[source[leads_to_letter]]
    touched_letters = owner[target[leads_to_letter]]
    first_letter = np.full(count, no_letter)
    last_letter = np.full(count, -1)
    np.minimum.at(first_letter, touching_strokes, touched_letters)
    np.maximum.at(last_letter, touching_strokes, touched_letters)

    # A stroke with a free end is a ruled line or a part of another word, and not a join.
    is_free_end = np.bincount(source, minlength=count) < 2  # it touches one other fragment at most
    free_end_counts = np.bincount(stroke_of, weights=is_free_end, minlength=count)
    links_neighbours = last_letter == first_letter + 1
    is_joined_to_next = _joined_to_next(draft)
    is_join = links_neighbours & is_joined_to_next[first_letter] & (free_end_counts == 0)
    join_fragments = np.flatnonzero(unowned & is_join[stroke_of])
    return join_fragments, first_letter[stroke_of[join_fragments]]


def _with_whole_joins(draft: Draft, shares: Shares) -> Shares:
    """Give each unowned stroke that connects two joined letters to the first of the two.

    A long joining stroke may be so far from both letters that neither bids for it.
    """
    join_fragments, letters = _unowned_joins(draft, shares.owner)
    if not len(join_fragments):
        return shares
    candidates = shares.candidates.copy()
    probs = shares.probs.copy()
    choice = shares.choice.copy()
    # The letter replaces the last candidate, which then wins with probability 1.
    last_column = candidates.shape[1] - 1
    candidates[join_fragments, last_column] = letters
    probs[join_fragments] = 0
    probs[join_fragments, last_column] = 1
    choice[join_fragments] = last_column
    return Shares(candidates, probs, choice)


def _with_ink_for_all(candidates: np.ndarray, odds: np.ndarray, choice: np.ndarray, count: int) -> np.ndarray:
    """Give one fragment to each of the `count` letters that won none, and return the new `choice`.

    `candidates` and `odds` are fragments x candidates, and `choice` is each fragment's winning column.
    The letter gets the fragment that costs the least log odds. No other letter loses its last fragment.
    """
    no_letter = count
    choice = choice.copy()
    owner = candidates[np.arange(len(candidates)), choice]
    has_no_ink = np.bincount(owner, minlength=count + 1)[:count] == 0
    for letter in np.flatnonzero(has_no_ink):
        fragments_owned = np.bincount(owner, minlength=count + 1)
        is_spare = (fragments_owned[owner] > 1) | (owner == no_letter)
        is_candidate = (candidates == letter) & (odds > _NO_CANDIDATE)
        rows, columns = np.nonzero(is_candidate & is_spare[:, None])
        if len(rows):
            gains = odds[rows, columns] - odds[rows, choice[rows]]
            best = gains.argmax()
            choice[rows[best]] = columns[best]
            owner[rows[best]] = letter
    return choice


def choose_owners(draft: Draft, candidates: np.ndarray, odds: np.ndarray) -> Shares:
    """Decide each fragment's owner, from its possible owners and their log odds (fragments x candidates)."""
    smoothed_odds = _propagate(draft, candidates, odds)
    choice = smoothed_odds.argmax(axis=1)  # each fragment's winning column
    choice = _with_ink_for_all(candidates, odds, choice, len(draft.labels))
    choice = with_marks_reassigned(draft, candidates, odds, choice)
    probs = np.exp(smoothed_odds)
    probs /= probs.sum(axis=1, keepdims=True)
    return _with_whole_joins(draft, Shares(candidates, probs, choice))
