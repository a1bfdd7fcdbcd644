"""Reassigning nearby fragments after the user gives one to a letter.

Here `old_owner` holds each fragment's owner before the click, and `target` is the letter that gets the
`clicked` fragment. The donor is the letter that loses it. `other_words` lists the fragments of other words.
"""

from collections.abc import Collection, Mapping

import numpy as np

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.methods.neural import auction
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import Fragments, connected_groups
from arabseg_gui.methods.neural.inference import load_bidder

_MARK_FRAGMENTS, _STROKE_FRAGMENTS = 4, 16
# Added to the bids, in log odds: for the old owner, for the target on the clicked branch or
# loose piece, and for a hinted owner.
_STAY_BONUS = 0.4
_BRANCH_BONUS = 2.0
_LOOSE_BONUS = 25.0
_HINT_BONUS = 60.0
_OUT_OF_REACH = -8.0
_LEAST_GAIN = 0.5


def _joined_with(fragments: Fragments, among: np.ndarray, seeds: int | np.ndarray) -> np.ndarray:
    """Select the fragments that are connected to the `seeds`, using only those in the mask `among`."""
    inner_edges = fragments.edges[among[fragments.edges].all(axis=1)]
    group = connected_groups(len(fragments), *inner_edges.T)
    return np.asarray(among & np.isin(group, group[seeds]))


def _is_loose(draft: Draft, old_owner: np.ndarray, clicked: int, target: int) -> bool:
    """Say whether the clicked piece of ink is a dot or a stroke of its own, which moves as a whole."""
    piece = draft.fragments.piece == draft.fragments.piece[clicked]
    no_letter = len(draft.labels)
    size = int(piece.sum())
    owners = set(old_owner[piece].tolist())
    donor = old_owner[clicked]
    if size <= _MARK_FRAGMENTS:
        return True
    if owners - {donor, no_letter}:  # several letters share it
        return size <= _STROKE_FRAGMENTS / 2 and owners <= {donor, target, no_letter}
    if donor == no_letter:
        return size <= _STROKE_FRAGMENTS
    donor_elsewhere = int(((old_owner == donor) & ~piece).sum())
    return donor_elsewhere > _MARK_FRAGMENTS  # with less other ink, this piece is the donor's body


def _branch(draft: Draft, old_owner: np.ndarray, clicked: int, target: int) -> np.ndarray:
    """Select the clicked stroke as far as its junctions, or all of a loose piece."""
    fragments = draft.fragments
    same_owner = old_owner == old_owner[clicked]
    if _is_loose(draft, old_owner, clicked, target):
        return np.asarray(fragments.piece == fragments.piece[clicked])
    is_not_junction = np.bincount(fragments.edges.ravel(), minlength=len(old_owner)) <= 2
    is_not_junction[clicked] = True
    return _joined_with(fragments, same_owner & is_not_junction, clicked)


def _by_geometry(draft: Draft, old_owner: np.ndarray, clicked: int, target: int) -> np.ndarray:
    """Give the clicked branch to the target, without the network. Return each fragment's new owner.

    If the branch is most of the donor, only its part between the target and the click moves.
    """
    fragments = draft.fragments
    no_letter = len(draft.labels)
    moving = _branch(draft, old_owner, clicked, target)
    in_donor = old_owner == old_owner[clicked]
    own, other = fragments.directed_edges.T
    contacts = own[(old_owner[own] == target) & moving[other]]
    takes_all = not (in_donor & ~moving).any()
    takes_most = 2 * moving.sum() > in_donor.sum()
    between_letters = no_letter not in (old_owner[clicked], target)
    if between_letters and takes_most and (len(contacts) or takes_all):
        start = fragments.centres[contacts].mean(axis=0) if len(contacts) else draft.centres[target]
        distance = np.hypot(*(fragments.centres - start).T)
        moving &= distance <= distance[clicked] + 0.1 * fragments.unit
    return np.where(moving, target, old_owner)


def _run_auction(draft: Draft, hints: Mapping[int, int], bonus: np.ndarray) -> auction.Shares:
    """Hold an auction under some hints. `bonus` is fragments x owners, and is added to the bids."""
    bids = auction.collect_bids(load_bidder().session, draft, hints)
    no_letter = len(draft.labels)
    odds = np.full(bonus.shape, _OUT_OF_REACH)
    odds[bids.fragment, bids.letter] = bids.odds
    odds[:, no_letter] = auction.NO_LETTERS_BID
    odds += bonus
    odds[list(hints), list(hints.values())] += _HINT_BONUS
    return auction.choose_owners(draft, np.broadcast_to(np.arange(no_letter + 1), odds.shape), odds)


def _with_hints_applied(
    draft: Draft, owner: np.ndarray, hints: Mapping[int, int], other_words: Collection[int]
) -> np.ndarray:
    """Set the hinted owners in `owner`, in place, and give the fragments of other words to no letter."""
    owner[list(other_words)] = len(draft.labels)
    owner[list(hints)] = list(hints.values())
    return owner


def _by_bidding(
    draft: Draft, old_owner: np.ndarray, hints: Mapping[int, int], clicked: int, other_words: Collection[int]
) -> np.ndarray:
    """Find each fragment's new owner by two auctions, one with the new hint and one without it.

    Only fragments whose result differs because of the hint change owner, along with the stroke that was
    clicked.
    """
    target = hints[clicked]
    is_old_owner = np.eye(len(draft.labels) + 1)[old_owner]  # fragments x owners, of 0 and 1
    bonus = _STAY_BONUS * is_old_owner
    earlier_hints = {fragment: owner for fragment, owner in hints.items() if fragment != clicked}
    before = _run_auction(draft, earlier_hints, bonus)
    loose = _is_loose(draft, old_owner, clicked, target)
    bonus[_branch(draft, old_owner, clicked, target), target] += _LOOSE_BONUS if loose else _BRANCH_BONUS
    after = _run_auction(draft, hints, bonus)
    rows = np.arange(len(old_owner))
    gains = np.log(after.probs + 1e-9) - np.log(before.probs + 1e-9)
    gain_over_old_owner = gains[rows, after.owner] - gains[rows, old_owner]
    moved_by_hint = (gain_over_old_owner > _LEAST_GAIN) & (before.owner != after.owner)
    if loose:  # a person who moves a dot does not expect noise to take its place
        moved_by_hint &= old_owner != len(draft.labels)
    joined_to_click = _joined_with(draft.fragments, (after.owner == target) & (old_owner != target), clicked)
    new_owner = np.where(moved_by_hint | joined_to_click, after.owner, old_owner)
    new_owner = _with_hints_applied(draft, new_owner, hints, other_words)
    is_free = ~np.isin(rows, [*other_words, *hints])
    # A letter that lost all its ink gets its likeliest free fragment, unless the user moved it as a whole.
    emptied = set(old_owner.tolist()) - set(new_owner.tolist()) - {len(draft.labels)}
    if loose:
        emptied.discard(old_owner[clicked])
    for letter in sorted(emptied):
        owner_has_others = np.bincount(new_owner)[new_owner] > 1
        is_spare = is_free & owner_has_others
        if is_spare.any() and draft.labels[letter] in LETTERS:
            new_owner[np.where(is_spare, after.probs[:, letter], -1).argmax()] = letter
    return new_owner


def follow_hint(
    draft: Draft, hints: Mapping[int, int], clicked: int, other_words: Collection[int]
) -> np.ndarray:
    """Find each fragment's new owner, so that the hint on `clicked` and the earlier hints all hold.

    `hints` maps fragments to owners. The draft's beliefs must be the present owners.
    """
    _, old_owner, _ = draft.beliefs
    no_letter = len(draft.labels)
    # The bidder needs labels. It is not used to take ink from a digit or punctuation, which may lose it all.
    if all(draft.labels) and (old_owner[clicked] == no_letter or draft.labels[old_owner[clicked]] in LETTERS):
        return _by_bidding(draft, old_owner, hints, clicked, other_words)
    new_owner = _by_geometry(draft, old_owner, clicked, hints[clicked])
    return _with_hints_applied(draft, new_owner, hints, other_words)
