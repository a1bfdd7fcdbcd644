"""Giving each fragment to the letter that bids most, on any line, while strokes stay whole.

An owner is a letter's index. The index `len(labels)` means that no letter owns the fragment.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arabseg_gui.core.alphabet import joins
from arabseg_gui.methods.neural.bidding import REACH, bidder_inputs, level_frame, symbols_of
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import connected_groups
from arabseg_gui.methods.neural.marks import MARK_FRAGMENTS, by_need

_CANDIDATES = 5
_NO_CANDIDATE = -40.0
_PASSES = 5
_DRAFT_WEIGHT, _LEAST_BELIEF = 0.6, 0.03
# In log odds: the cost of a change of owner along a stroke, and the bid of a letter that is too far away.
_CHANGE_COST_AT_JOIN = 2.3
_CHANGE_COST_ELSEWHERE = 3.8
_OUT_OF_REACH = -1.0

NO_LETTERS_BID = -2.5
"""The bid for no letter. It is low, as real pages have less stray ink than the bidder's training pages."""


@dataclass(frozen=True)
class Bids:
    """Each bid's fragment, letter and log odds against no letter."""

    fragment: np.ndarray
    letter: np.ndarray
    odds: np.ndarray
    right: np.ndarray
    """For each letter, the bidder's log odds that it got exactly its own ink."""
    named: np.ndarray
    """For each letter, the bidder's log odds that the ink matches the label. An older bidder gives 0."""


@dataclass(frozen=True)
class Shares:
    """The owners that each fragment may have, and their probabilities. `len(labels)` is no letter."""

    owners: np.ndarray
    """Fragments x candidates. The first is always no letter."""
    probs: np.ndarray
    choice: np.ndarray
    """For each fragment, the column that won."""

    def won(self, table: np.ndarray) -> np.ndarray:
        """Take the winning candidate's entry for each fragment, from a fragments x candidates table."""
        return np.asarray(table[np.arange(len(table)), self.choice])

    @cached_property
    def owner(self) -> np.ndarray:
        return self.won(self.owners)

    @cached_property
    def rival(self) -> np.ndarray:
        """Each fragment's likeliest other owner."""
        others = np.where(self.owners == self.owner[:, None], -1, self.probs)
        return np.asarray(self.owners[np.arange(len(others)), others.argmax(axis=1)])


def collect_bids(
    bidder: Any, draft: Draft, hints: Mapping[int, int] | None = None, reach: int = REACH
) -> Bids:
    """Run the bidder on each line. `hints` maps some fragments to their known owners.

    `reach` is the most fragments that one letter bids for.
    """
    fragments = draft.fragments
    offers = []
    hinted_owner = np.full(len(fragments), -1)
    if hints:
        hinted_owner[list(hints)] = list(hints.values())
    for line in draft.lines:
        line_letters = slice(line.start, line.stop)
        symbols = symbols_of(
            draft.labels[line_letters], np.flatnonzero(draft.ends[line_letters][:-1]).tolist()
        )
        centres = draft.centres[line_letters]
        inputs, chosen = bidder_inputs(fragments, symbols, centres, level_frame(centres), reach)
        near = chosen[inputs["near"]]
        letter = np.repeat(line, near.shape[1]).reshape(near.shape)
        # A hint is 1 for the letter that owns the fragment, and -1 for every other letter.
        inputs["hints"][hinted_owner[near] >= 0] = -1
        inputs["hints"][hinted_owner[near] == letter] = 1
        odds, right, *extra_outputs = bidder.run(None, inputs)
        named = extra_outputs[0] if extra_outputs else np.zeros(len(right))
        offers.append((near.ravel(), letter.ravel(), odds.ravel(), right, named))
    return Bids(*map(np.concatenate, zip(*offers, strict=True)))


def weigh(draft: Draft, bids: Bids) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Combine the bids with the draft's probabilities, and keep each fragment's best candidates.

    Return three tables of fragments x candidates: the owners, their log odds, and the draft's probabilities.
    """
    count = len(draft.labels)
    draft_fragment, draft_letter, belief = draft.beliefs
    # A candidate is a fragment with an owner that has bid for it, or that the draft believes in.
    packed_pairs = np.append(bids.fragment, draft_fragment) * (count + 1) + np.append(
        bids.letter, draft_letter
    )
    keys, candidate = np.unique(packed_pairs, return_inverse=True)
    fragment, letter = np.divmod(keys, count + 1)
    # A letter cannot bid for what is out of its reach, so there only the draft's probability counts.
    odds = np.where(letter == count, NO_LETTERS_BID, _OUT_OF_REACH)
    odds[candidate[: len(bids.odds)]] = bids.odds
    draft_probs = np.zeros(len(keys))
    draft_probs[candidate[len(bids.odds) :]] = belief
    odds += _DRAFT_WEIGHT * np.log(draft_probs + _LEAST_BELIEF)

    # Sort each fragment's candidates: first "no letter", and then the letters from the best down.
    order = np.lexsort((np.where(letter == count, -np.inf, -odds), fragment))
    rank = np.arange(len(keys)) - np.searchsorted(fragment, fragment)  # the position within its fragment
    is_kept = rank < _CANDIDATES

    def table(values: np.ndarray, empty: float) -> np.ndarray:
        filled = np.full((len(draft.fragments), _CANDIDATES), empty)
        filled[fragment[is_kept], rank[is_kept]] = values[order[is_kept]]
        return filled

    return table(letter, count), table(odds, _NO_CANDIDATE), table(draft_probs, 0.0)


def _joined_to_next(draft: Draft) -> np.ndarray:
    """Mark the letters from which the pen runs on into the next. The last entry is for no letter."""
    labels = [label or "ب" for label in draft.labels]
    can_join = np.array([*map(joins, labels, labels[1:]), False, False])
    return np.asarray(can_join & ~np.append(draft.ends, True))


def _edge_factors(draft: Draft, owners: np.ndarray) -> np.ndarray:
    """Rate each pair of owners at the two ends of each directed edge: edges x candidates x candidates."""
    fragments = draft.fragments
    source, target = fragments.directed_edges.T
    at_source = owners[source][:, :, None]
    at_target = owners[target][:, None]
    are_neighbours = np.abs(at_source - at_target) == 1
    are_joined = are_neighbours & _joined_to_next(draft)[np.minimum(at_source, at_target)]
    piece_sizes = np.bincount(fragments.piece)
    is_long = piece_sizes[fragments.piece[source]] > MARK_FRAGMENTS
    change_factors = np.where(
        are_joined & is_long[:, None, None], np.exp(-_CHANGE_COST_AT_JOIN), np.exp(-_CHANGE_COST_ELSEWHERE)
    )
    return np.where(at_source == at_target, 1, change_factors)


def _propagate(draft: Draft, owners: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Spread beliefs along the strokes, which seldom change owner except between joined letters.

    This is loopy belief propagation. It returns new log odds, of which each fragment's best is 0.
    """
    source, target = draft.fragments.directed_edges.T
    factors = _edge_factors(draft, owners)
    width = owners.shape[1]
    flat_targets = (target[:, None] * width + np.arange(width)).ravel()
    messages = np.zeros((len(source), width))
    total = odds
    for _ in range(_PASSES):
        received = np.roll(messages, len(source) // 2, axis=0)  # along the same edge, the other way
        sent = total[source] - received
        sent = np.exp(sent - sent.max(axis=1, keepdims=True))
        messages = np.log(np.einsum("ea,eab->eb", sent, factors))
        total = odds + np.bincount(flat_targets, messages.ravel(), odds.size).reshape(odds.shape)
    return np.asarray(total - total.max(axis=1, keepdims=True))


def _with_whole_joins(draft: Draft, shares: Shares) -> Shares:
    """Find unowned strokes that connect two joined letters, and give each to the first of the two.

    A long joining stroke may be out of the reach of both letters, so that neither bids for it.
    """
    count = len(draft.labels)
    unowned = shares.owner == count
    first, second = draft.fragments.directed_edges.T
    within = unowned[first] & unowned[second]
    group = connected_groups(len(unowned), first[within], second[within])
    touching = unowned[first] & ~unowned[second]
    # For each group of fragments with no owner, these are the first and the last letter that it touches.
    lowest = np.full(len(unowned), count)
    highest = np.full(len(unowned), -1)
    np.minimum.at(lowest, group[first[touching]], shares.owner[second[touching]])
    np.maximum.at(highest, group[first[touching]], shares.owner[second[touching]])
    # A stroke with a loose end is a ruled line or a part of another word, and not a join.
    is_end = np.bincount(first, minlength=len(unowned)) < 2  # it touches one other fragment at most
    loose_ends = np.bincount(group, is_end, len(unowned))
    is_join = (highest == lowest + 1) & _joined_to_next(draft)[lowest] & (loose_ends == 0)
    join_fragments = np.flatnonzero(unowned & is_join[group])
    if not len(join_fragments):
        return shares
    owners = shares.owners.copy()
    probs = shares.probs.copy()
    choice = shares.choice.copy()
    # The letter replaces the last candidate, which then wins with probability 1.
    owners[join_fragments, -1] = lowest[group[join_fragments]]
    probs[join_fragments] = np.eye(owners.shape[1])[-1]
    choice[join_fragments] = owners.shape[1] - 1
    return Shares(owners, probs, choice)


def _with_ink_for_all(owners: np.ndarray, odds: np.ndarray, choice: np.ndarray, count: int) -> np.ndarray:
    """Give one fragment to each letter that won none, and return the new `choice` of columns.

    The letter gets the fragment that costs the least log odds. No other letter loses its last fragment.
    """
    choice = choice.copy()
    owner = owners[np.arange(len(owners)), choice]
    for letter in np.flatnonzero(np.bincount(owner, minlength=count + 1)[:count] == 0):
        fragments_owned = np.bincount(owner, minlength=count + 1)
        is_spare = (fragments_owned[owner] > 1) | (owner == count)
        rows, columns = np.nonzero((owners == letter) & is_spare[:, None] & (odds > _NO_CANDIDATE))
        if len(rows):
            best = (odds[rows, columns] - odds[rows, choice[rows]]).argmax()
            choice[rows[best]] = columns[best]
            owner[rows[best]] = letter
    return choice


def settle(draft: Draft, owners: np.ndarray, odds: np.ndarray) -> Shares:
    """Decide each fragment's owner, from two of the tables that `weigh` makes."""
    total = _propagate(draft, owners, odds)
    choice = _with_ink_for_all(owners, odds, total.argmax(axis=1), len(draft.labels))
    choice = by_need(draft, owners, odds, choice)
    probs = np.exp(total)
    probs /= probs.sum(axis=1, keepdims=True)
    return _with_whole_joins(draft, Shares(owners, probs, choice))
