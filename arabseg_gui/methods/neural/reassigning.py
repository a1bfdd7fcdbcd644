"""Reassigning nearby fragments after the user gives one to a letter.

Here `old_owner` holds each fragment's owner before the click, and `target` is the letter that gets the
`clicked` fragment. The donor is the letter that loses it. `other_words` lists the fragments of other words.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from arabseg_gui.core.alphabet import LETTERS
from arabseg_gui.methods.neural import auction
from arabseg_gui.methods.neural.draft import Draft
from arabseg_gui.methods.neural.fragments import Fragments, connected_groups
from arabseg_gui.methods.neural.inference import load_bidder

_MARK_FRAGMENTS, _STROKE_FRAGMENTS = 4, 16  # the most fragments in a dot, and in a stroke that moves whole
_PAST_THE_CLICK = 0.1  # in `Fragments.unit`
# Added to the bids, in log odds: for the old owner, for the target on the clicked branch or
# loose piece, and for a hinted owner.
_STAY_BONUS = 0.4
_BRANCH_BONUS = 2.0
_LOOSE_BONUS = 25.0
_HINT_BONUS = 60.0
_OUT_OF_REACH = -8.0
_LEAST_GAIN = 0.5  # the log odds by which a hint must favour a fragment's new owner over its old one


def _joined_with(fragments: Fragments, among: np.ndarray, seeds: int | np.ndarray) -> np.ndarray:
    """Select the fragments that are connected to the `seeds`, using only those in the mask `among`."""
    has_both_ends_among = among[fragments.edges].all(axis=1)
    inner_edges = fragments.edges[has_both_ends_among]
    group = connected_groups(len(fragments), *inner_edges.T)
    return np.asarray(among & np.isin(group, group[seeds]))


def _is_loose(draft: Draft, old_owner: np.ndarray, clicked: int, target: int) -> bool:
    """Say whether the clicked piece of ink is a dot or a stroke of its own, which moves as a whole."""
    in_piece = draft.fragments.piece == draft.fragments.piece[clicked]
    no_letter = len(draft.labels)
    size = int(in_piece.sum())
    donor = old_owner[clicked]  # the owner that loses the clicked fragment to `target`
    if size <= _MARK_FRAGMENTS:
        return True
    other_owners = set(old_owner[in_piece].tolist()) - {donor, no_letter}
    if other_owners:  # a shared piece moves whole only if it is short, and shared with the target alone
        return size <= _STROKE_FRAGMENTS / 2 and other_owners == {target}
    if donor == no_letter:
        return size <= _STROKE_FRAGMENTS
    donor_elsewhere = int(((old_owner == donor) & ~in_piece).sum())
    return donor_elsewhere > _MARK_FRAGMENTS  # with less other ink, this piece is the donor's body


def _branch(draft: Draft, old_owner: np.ndarray, clicked: int, target: int) -> np.ndarray:
    """Select the clicked stroke as far as its junctions, or all of a loose piece."""
    fragments = draft.fragments
    same_owner = old_owner == old_owner[clicked]
    if _is_loose(draft, old_owner, clicked, target):
        return np.asarray(fragments.piece == fragments.piece[clicked])
    neighbour_counts = np.bincount(fragments.edges.ravel(), minlength=len(old_owner))
    is_not_junction = neighbour_counts <= 2
    is_not_junction[clicked] = True
    return _joined_with(fragments, same_owner & is_not_junction, clicked)


def _by_geometry(draft: Draft, old_owner: np.ndarray, clicked: int, target: int) -> np.ndarray:
    """Give the clicked stroke to the letter `target`, without the network. Return each fragment's new owner.

    The donor is the stroke's old owner. If the stroke is most of the donor's ink, only its part between the
    target and the click moves.
    """
    fragments = draft.fragments
    no_letter = len(draft.labels)
    moving = _branch(draft, old_owner, clicked, target)
    in_donor = old_owner == old_owner[clicked]
    own, other = fragments.directed_edges.T
    contacts = own[(old_owner[own] == target) & moving[other]]  # the target's fragments that touch the stroke
    takes_all = not (in_donor & ~moving).any()
    takes_most = 2 * moving.sum() > in_donor.sum()
    between_letters = no_letter not in (old_owner[clicked], target)
    if between_letters and takes_most and (len(contacts) or takes_all):
        start = fragments.centres[contacts].mean(axis=0) if len(contacts) else draft.centres[target]
        dx, dy = (fragments.centres - start).T
        distance = np.hypot(dx, dy)
        moving &= distance <= distance[clicked] + _PAST_THE_CLICK * fragments.unit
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
    # Every owner is a candidate for every fragment, so a column of the result is also an owner.
    candidates = np.broadcast_to(np.arange(no_letter + 1), odds.shape)
    return auction.choose_owners(draft, candidates, odds)


def _with_hints_applied(
    draft: Draft, owner: np.ndarray, hints: Mapping[int, int], other_words: Collection[int]
) -> np.ndarray:
    """Copy each fragment's `owner`, with the hinted owners set, and with no letter for other words' ink."""
    owner = owner.copy()
    owner[list(other_words)] = len(draft.labels)
    owner[list(hints)] = list(hints.values())
    return owner


def _is_moved_by_hint(before: auction.Shares, after: auction.Shares, old_owner: np.ndarray) -> np.ndarray:
    """Say for each fragment whether a hint changed its winner, and clearly favours it over the old owner.

    `before` and `after` are the auctions without and with the hint. Their tables are fragments x owners.
    """
    each_fragment = np.arange(len(old_owner))
    gains = np.log(after.probs + 1e-9) - np.log(before.probs + 1e-9)
    gain_over_old_owner = gains[each_fragment, after.owner] - gains[each_fragment, old_owner]
    return np.asarray((gain_over_old_owner > _LEAST_GAIN) & (before.owner != after.owner))


def _with_ink_given_back(
    owner: np.ndarray, letters: Sequence[int], probs: np.ndarray, fixed: Sequence[int]
) -> np.ndarray:
    """Copy each fragment's `owner`, and give each of the `letters` its likeliest spare fragment.

    `probs` is fragments x owners. A fragment is spare if it is not in `fixed`, and is not its owner's last.
    """
    owner = owner.copy()
    may_move = ~np.isin(np.arange(len(owner)), fixed)
    for letter in letters:
        owner_has_others = np.bincount(owner)[owner] > 1
        is_spare = may_move & owner_has_others
        if is_spare.any():
            spare_probs = np.where(is_spare, probs[:, letter], -1)
            owner[spare_probs.argmax()] = letter
    return owner


def _by_bidding(
    draft: Draft, old_owner: np.ndarray, hints: Mapping[int, int], clicked: int, other_words: Collection[int]
) -> np.ndarray:
    """Find each fragment's new owner by two auctions, one with the new hint and one without it.

    `hints` maps fragments to owners, and the one on `clicked` is new. Only fragments whose result differs
    because of that hint change owner, along with the stroke that was clicked.
    """
    no_letter = len(draft.labels)
    target = hints[clicked]
    is_loose = _is_loose(draft, old_owner, clicked, target)  # a dot or a stroke that moves as a whole
    is_old_owner = np.eye(no_letter + 1)[old_owner]  # fragments x owners, of 0 and 1
    bonus = _STAY_BONUS * is_old_owner
    earlier_hints = {fragment: owner for fragment, owner in hints.items() if fragment != clicked}
    before = _run_auction(draft, earlier_hints, bonus)
    clicked_stroke = _branch(draft, old_owner, clicked, target)
    bonus[clicked_stroke, target] += _LOOSE_BONUS if is_loose else _BRANCH_BONUS
    after = _run_auction(draft, hints, bonus)

    moved_by_hint = _is_moved_by_hint(before, after, old_owner)
    if is_loose:  # a person who moves a dot does not expect noise to take its place
        moved_by_hint &= old_owner != no_letter
    won_by_target = (after.owner == target) & (old_owner != target)
    joined_to_click = _joined_with(draft.fragments, won_by_target, clicked)
    new_owner = np.where(moved_by_hint | joined_to_click, after.owner, old_owner)
    new_owner = _with_hints_applied(draft, new_owner, hints, other_words)

    # An Arabic letter that lost all its ink gets a fragment back, unless the user moved it as a whole.
    emptied = set(old_owner.tolist()) - set(new_owner.tolist()) - {no_letter}
    if is_loose:
        emptied.discard(old_owner[clicked])
    emptied_letters = [letter for letter in sorted(emptied) if draft.labels[letter] in LETTERS]
    return _with_ink_given_back(new_owner, emptied_letters, after.probs, fixed=[*other_words, *hints])


def follow_hint(
    draft: Draft, hints: Mapping[int, int], clicked: int, other_words: Collection[int]
) -> np.ndarray:
    """Find each fragment's new owner, so that the hint on `clicked` and the earlier hints all hold.

    `hints` maps fragments to owners. The draft's beliefs must be the present owners.
    """
    _, old_owner, _ = draft.beliefs
    no_letter = len(draft.labels)
    # The bidder needs labels. It is not used to take ink from a digit or punctuation, which may lose it all.
    donor = old_owner[clicked]
    donor_is_a_sign = donor != no_letter and draft.labels[donor] not in LETTERS
    if all(draft.labels) and not donor_is_a_sign:
        return _by_bidding(draft, old_owner, hints, clicked, other_words)
    new_owner = _by_geometry(draft, old_owner, clicked, hints[clicked])
    return _with_hints_applied(draft, new_owner, hints, other_words)
