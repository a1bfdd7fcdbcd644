"""Giving each fragment to the letter that bids most, of whichever line, while strokes stay whole."""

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
# In log odds: what it costs for a stroke to change hands, and the bid of a letter that is out of reach.
_AT_A_JOIN = 2.3
_ELSEWHERE = 3.8
_OUT_OF_REACH = -1.0

NO_LETTERS_BID = -2.5
"""Real ink is a letter's more often than that of the crowded pages which the bidder learnt from."""


@dataclass(frozen=True)
class Bids:
    """Each bid's fragment, letter and log odds against no letter."""

    fragment: np.ndarray
    letter: np.ndarray
    odds: np.ndarray
    right: np.ndarray
    """For each letter, the bidder's log odds that it has just its own ink."""
    named: np.ndarray
    """For each letter, its log odds that the ink is the letter of that name. Zero from an older bidder."""


@dataclass(frozen=True)
class Shares:
    """The owners that each fragment may have, and their probabilities. `len(labels)` is no letter."""

    owners: np.ndarray
    """Fragments x candidates. The first is always no letter."""
    probs: np.ndarray
    choice: np.ndarray
    """For each fragment, the column that won."""

    def won(self, table: np.ndarray) -> np.ndarray:
        """Take each fragment's entry for its winner, from a table like `owners`."""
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
    """Let the letters bid, a line at a time. `hints` gives the owners of some fragments."""
    fragments = draft.fragments
    offers = []
    known = np.full(len(fragments), -1)
    if hints:
        known[list(hints)] = list(hints.values())
    for line in draft.lines:
        own = slice(line.start, line.stop)
        symbols = symbols_of(draft.labels[own], np.flatnonzero(draft.ends[own][:-1]).tolist())
        centres = draft.centres[own]
        inputs, chosen = bidder_inputs(fragments, symbols, centres, level_frame(centres), reach)
        near = chosen[inputs["near"]]
        letter = np.repeat(line, near.shape[1]).reshape(near.shape)
        inputs["hints"][known[near] >= 0] = -1
        inputs["hints"][known[near] == letter] = 1
        odds, right, *more = bidder.run(None, inputs)
        named = more[0] if more else np.zeros(len(right))
        offers.append((near.ravel(), letter.ravel(), odds.ravel(), right, named))
    return Bids(*map(np.concatenate, zip(*offers, strict=True)))


def weigh(draft: Draft, bids: Bids) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Make three tables of fragments x candidates: owners, their log odds, and the draft's beliefs."""
    count = len(draft.labels)
    draft_fragment, draft_letter, belief = draft.beliefs
    # A candidate is a fragment with an owner that has bid for it, or that the draft believes in.
    offered = np.append(bids.fragment, draft_fragment) * (count + 1) + np.append(bids.letter, draft_letter)
    keys, candidate = np.unique(offered, return_inverse=True)
    fragment, letter = np.divmod(keys, count + 1)
    # A letter cannot bid for what is out of its reach, so there the draft alone speaks.
    odds = np.where(letter == count, NO_LETTERS_BID, _OUT_OF_REACH)
    odds[candidate[: len(bids.odds)]] = bids.odds
    believed = np.zeros(len(keys))
    believed[candidate[len(bids.odds) :]] = belief
    odds += _DRAFT_WEIGHT * np.log(believed + _LEAST_BELIEF)

    # Each fragment keeps no letter first, and then its best few letters.
    order = np.lexsort((np.where(letter == count, -np.inf, -odds), fragment))
    rank = np.arange(len(keys)) - np.searchsorted(fragment, fragment)
    is_kept = rank < _CANDIDATES

    def table(values: np.ndarray, empty: float) -> np.ndarray:
        filled = np.full((len(draft.fragments), _CANDIDATES), empty)
        filled[fragment[is_kept], rank[is_kept]] = values[order[is_kept]]
        return filled

    return table(letter, count), table(odds, _NO_CANDIDATE), table(believed, 0.0)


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
    is_long = np.bincount(fragments.piece)[fragments.piece[source]] > MARK_FRAGMENTS
    changed = np.where(are_joined & is_long[:, None, None], np.exp(-_AT_A_JOIN), np.exp(-_ELSEWHERE))
    return np.where(at_source == at_target, 1, changed)


def _propagate(draft: Draft, owners: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """Spread beliefs along the strokes, which seldom change owner except between joined letters.

    This is loopy belief propagation. It returns new log odds, of which each fragment's best is 0.
    """
    source, target = draft.fragments.directed_edges.T
    factors = _edge_factors(draft, owners)
    width = owners.shape[1]
    places = (target[:, None] * width + np.arange(width)).ravel()
    messages = np.zeros((len(source), width))
    total = odds
    for _ in range(_PASSES):
        received = np.roll(messages, len(source) // 2, axis=0)  # along the same edge, the other way
        sent = total[source] - received
        sent = np.exp(sent - sent.max(axis=1, keepdims=True))
        messages = np.log(np.einsum("ea,eab->eb", sent, factors))
        total = odds + np.bincount(places, messages.ravel(), odds.size).reshape(odds.shape)
    return np.asarray(total - total.max(axis=1, keepdims=True))


def _with_whole_joins(draft: Draft, shares: Shares) -> Shares:
    """Give the first of two joined letters any stroke between them that was out of the reach of both."""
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
    # A stroke with a loose end is a ruled line or a neighbour's, and no join.
    loose_ends = np.bincount(group, np.bincount(first, minlength=len(unowned)) < 2, len(unowned))
    is_join = (highest == lowest + 1) & _joined_to_next(draft)[lowest] & (loose_ends == 0)
    taken = np.flatnonzero(unowned & is_join[group])
    if not len(taken):
        return shares
    owners = shares.owners.copy()
    probs = shares.probs.copy()
    choice = shares.choice.copy()
    owners[taken, -1] = lowest[group[taken]]
    probs[taken] = np.eye(owners.shape[1])[-1]
    choice[taken] = owners.shape[1] - 1
    return Shares(owners, probs, choice)


def _with_ink_for_all(owners: np.ndarray, odds: np.ndarray, choice: np.ndarray, count: int) -> np.ndarray:
    """Give each letter that won nothing the fragment that suits it best, if its owner can spare it."""
    choice = choice.copy()
    owner = owners[np.arange(len(owners)), choice]
    for letter in np.flatnonzero(np.bincount(owner, minlength=count + 1)[:count] == 0):
        is_spare = (np.bincount(owner, minlength=count + 1)[owner] > 1) | (owner == count)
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
