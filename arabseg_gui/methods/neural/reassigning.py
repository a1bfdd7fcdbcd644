"""Reassigning nearby fragments after the user gives one to a letter.

Here `now` is each fragment's present owner, and `target` is the letter that gets the `clicked` fragment.
"""

from collections.abc import Collection, Mapping

import numpy as np

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.methods.neural import auction
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import Fragments, connected_groups
from arabseg_gui.methods.neural.inference import load_bidder

_MARK_FRAGMENTS, _STROKE_FRAGMENTS = 4, 16
# In log odds: for the present owner, for the hinted one on the clicked branch or piece, and for a hint.
_STAYING = 0.4
_BRANCH = 2.0
_LOOSE = 25.0
_CERTAIN = 60.0
_OUT_OF_REACH = -8.0
_LEAST_SWING = 0.5


def _joined_with(fragments: Fragments, among: np.ndarray, seeds: int | np.ndarray) -> np.ndarray:
    """Select those of the fragments `among` that can be reached from some seeds through others of them."""
    inner_edges = fragments.edges[among[fragments.edges].all(axis=1)]
    group = connected_groups(len(fragments), *inner_edges.T)
    return np.asarray(among & np.isin(group, group[seeds]))


def _is_loose(draft: Draft, now: np.ndarray, clicked: int, target: int) -> bool:
    """Say whether the clicked piece of ink is a dot or a stroke of its own, which moves as a whole."""
    piece = draft.fragments.piece == draft.fragments.piece[clicked]
    none = len(draft.labels)
    size = int(piece.sum())
    owners = set(now[piece].tolist())
    donor = now[clicked]
    if size <= _MARK_FRAGMENTS:
        return True
    if owners - {donor, none}:  # several letters share it
        return size <= _STROKE_FRAGMENTS / 2 and owners <= {donor, target, none}
    if donor == none:
        return size <= _STROKE_FRAGMENTS
    return int(((now == donor) & ~piece).sum()) > _MARK_FRAGMENTS  # or it is the letter's body


def _branch(draft: Draft, now: np.ndarray, clicked: int, target: int) -> np.ndarray:
    """Select the clicked stroke as far as its junctions, or all of a loose piece."""
    fragments = draft.fragments
    same = now == now[clicked]
    if _is_loose(draft, now, clicked, target):
        return np.asarray(fragments.piece == fragments.piece[clicked])
    plain = np.bincount(fragments.edges.ravel(), minlength=len(now)) <= 2
    plain[clicked] = True
    return _joined_with(fragments, same & plain, clicked)


def _by_geometry(draft: Draft, now: np.ndarray, clicked: int, target: int) -> np.ndarray:
    """Hand over the clicked branch. If that is all of a letter, it keeps what is further from the target."""
    fragments = draft.fragments
    none = len(draft.labels)
    moving = _branch(draft, now, clicked, target)
    donor = now == now[clicked]
    own, other = fragments.directed_edges.T
    contacts = own[(now[own] == target) & moving[other]]
    takes_all = not (donor & ~moving).any()
    takes_most = 2 * moving.sum() > donor.sum()
    between_letters = none not in (now[clicked], target)
    if between_letters and takes_most and (len(contacts) or takes_all):
        start = fragments.centres[contacts].mean(axis=0) if len(contacts) else draft.centres[target]
        distance = np.hypot(*(fragments.centres - start).T)
        moving &= distance <= distance[clicked] + 0.1 * fragments.unit
    return np.where(moving, target, now)


def _winners(draft: Draft, hints: Mapping[int, int], leaning: np.ndarray) -> auction.Shares:
    """Hold an auction under some hints. `leaning` is fragments x owners, and is added to the bids."""
    bids = auction.collect_bids(load_bidder().session, draft, hints)
    none = len(draft.labels)
    odds = np.full(leaning.shape, _OUT_OF_REACH)
    odds[bids.fragment, bids.letter] = bids.odds
    odds[:, none] = auction.NO_LETTERS_BID
    odds += leaning
    odds[list(hints), list(hints.values())] += _CERTAIN
    return auction.settle(draft, np.broadcast_to(np.arange(none + 1), odds.shape), odds)


def _pinned(draft: Draft, owner: np.ndarray, hints: Mapping[int, int], theirs: Collection[int]) -> np.ndarray:
    """Make the hints hold in `owner`, and leave other words' ink to them."""
    owner[list(theirs)] = len(draft.labels)
    owner[list(hints)] = list(hints.values())
    return owner


def _by_bidding(
    draft: Draft, now: np.ndarray, hints: Mapping[int, int], clicked: int, theirs: Collection[int]
) -> np.ndarray:
    """Hold an auction with the new hint and one without. Only what the hint causes may change."""
    target = hints[clicked]
    leaning = _STAYING * np.eye(len(draft.labels) + 1)[now]
    earlier_hints = {fragment: owner for fragment, owner in hints.items() if fragment != clicked}
    before = _winners(draft, earlier_hints, leaning)
    loose = _is_loose(draft, now, clicked, target)
    leaning[_branch(draft, now, clicked, target), target] += _LOOSE if loose else _BRANCH
    after = _winners(draft, hints, leaning)
    rows = np.arange(len(now))
    gains = np.log(after.probs + 1e-9) - np.log(before.probs + 1e-9)
    swung = (gains[rows, after.owner] - gains[rows, now] > _LEAST_SWING) & (before.owner != after.owner)
    if loose:  # a person who moves a dot does not expect noise to take its place
        swung &= now != len(draft.labels)
    along = _joined_with(draft.fragments, (after.owner == target) & (now != target), clicked)
    solved = _pinned(draft, np.where(swung | along, after.owner, now), hints, theirs)
    is_free = ~np.isin(rows, [*theirs, *hints])
    # A letter that loses all its ink was only in the wrong place, unless it was dragged whole.
    emptied = set(now.tolist()) - set(solved.tolist()) - {len(draft.labels)}
    if loose:
        emptied.discard(now[clicked])
    for letter in sorted(emptied):
        spare = is_free & (np.bincount(solved)[solved] > 1)
        if spare.any() and draft.labels[letter] in LETTERS:
            solved[np.where(spare, after.probs[:, letter], -1).argmax()] = letter
    return solved


def follow_hint(draft: Draft, hints: Mapping[int, int], clicked: int, theirs: Collection[int]) -> np.ndarray:
    """Find each fragment's owner when the hint on `clicked` holds, along with the earlier hints.

    The draft's beliefs are the present owners. `theirs` are fragments of words that are not in the draft.
    """
    _, now, _ = draft.beliefs
    none = len(draft.labels)
    # A sign has no shape to be solved for, and may lose all its ink.
    if all(draft.labels) and (now[clicked] == none or draft.labels[now[clicked]] in LETTERS):
        return _by_bidding(draft, now, hints, clicked, theirs)
    return _pinned(draft, _by_geometry(draft, now, clicked, hints[clicked]), hints, theirs)
